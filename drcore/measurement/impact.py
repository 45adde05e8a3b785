"""What events achieved: a fleet's actual load against its reference, and how sure that is.

A day's weather gives every home the same error, so more homes do not average it away. It is
measured on placebo days, which had no event, as the reference's relative error there. With w the
reference's weights, a day's error is Σ_d c_d ε_d, where c = w less the day itself and ε is each
day's own noise. That makes an extreme day less certain than a mild one, and events that lean on
the same days err together.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from drcore.arrays import Floats, Ints

PLACEBO_DAYS = 20
LEAST_PLACEBO_DAYS = 5
# The reference can be wrong in one direction on all extreme days. This many placebo days, the most
# like the events, show how far.
EXTREME_DAYS = 10
# How much of a day's noise lasts into the next.
PERSISTENCE = 0.3


class Sums(NamedTuple):
    """Over the homes that count on each day. `noise` adds up their own mean squared errors."""

    reference: Floats
    actual: Floats
    noise: Floats
    homes: Floats


class Errors(NamedTuple):
    """The reference's relative error on some events.

    `shared` is (events, days): how much of each day's noise reaches each event. `bias` is common to
    all events, and `own` is the variance that a smaller group of homes adds to each.
    """

    shared: Floats
    bias: Floats
    own: Floats
    placebo_days: Ints


def _variance(rows: Floats) -> Floats:
    days = np.arange(rows.shape[-1])
    variance: Floats = (rows @ PERSISTENCE ** np.abs(days[:, None] - days) * rows).sum(axis=-1)
    return variance


def reference_errors(
    contrast: Floats, placebo: Sums, unlikeness: Floats, events: Ints, called: Sums
) -> Errors:
    """`contrast` is c, (targets, days). The other arrays run over the targets, and `events` index
    them. `unlikeness` puts the placebo days in order, the most like the events first.
    """
    is_placebo = (placebo.reference > 0) & np.isfinite(contrast).all(axis=1)
    is_placebo &= 2 * placebo.homes >= placebo.homes.max(initial=0)
    days = np.flatnonzero(is_placebo)
    days = days[np.argsort(unlikeness[days], kind="stable")[:PLACEBO_DAYS]]
    if days.size < LEAST_PLACEBO_DAYS:
        unknown = np.full(events.size, np.nan)
        return Errors(contrast[events] * np.nan, unknown, unknown, np.zeros(events.size, np.int64))
    errors = placebo.actual[days] / placebo.reference[days] - 1
    deviation = np.sqrt(np.mean(errors**2 / _variance(contrast[days])))
    usual = np.mean(placebo.noise[days] / placebo.reference[days] ** 2)
    reference = called.reference[events]
    own = called.noise[events] / np.where(reference > 0, reference, np.nan) ** 2
    return Errors(
        deviation * contrast[events],
        np.full(events.size, abs(errors[:EXTREME_DAYS].mean())),
        np.maximum(own - usual, 0),
        np.full(events.size, days.size),
    )


def margin(errors: Errors, shares: Floats) -> Floats:
    """The half-width of a 95% interval for the true load, as a share of the reference.

    Each row of `shares` (sums, events) says how a sum's reference falls on the events. An event
    whose error is unknown is taken to be like the others in its sum.
    """
    is_known = np.isfinite(errors.shared).all(axis=1) & np.isfinite(errors.bias + errors.own)
    shares = shares[:, is_known]
    total = shares.sum(axis=1, keepdims=True)
    shares = shares / np.where(total > 0.5, total, np.nan)
    shared, bias, own, days = (part[is_known] for part in errors)
    variance = _variance(shares @ shared) + (shares @ bias) ** 2 + shares**2 @ own
    width: Floats = stdtrit(shares @ days - 1, 0.975) * np.sqrt(variance)
    return width


def change_pct(reference: Floats, actual: Floats, error: Floats | float = 0.0) -> Floats:
    """Actual over true load, less one, were the true load `error` above the reference."""
    true = reference * (1 + error)
    return 100 * (actual / np.where(true > 0, true, np.nan) - 1)
