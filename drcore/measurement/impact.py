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
LONGEST_LAG = 20


class LoadSums(NamedTuple):
    """kWh summed over the homes that count on each day. Every field is (days,).

    Attributes:
        size: The load that errors are in proportion to. It is the reference, but a home that
            exports adds its deepest export, since its net load may be near zero.
        noise: The sum of the homes' own mean squared errors.
    """

    reference: Floats
    actual: Floats
    size: Floats
    noise: Floats
    homes: Floats

    def on(self, days: Ints) -> "LoadSums":
        return LoadSums(*(each[days] for each in self))

    @property
    def relative_error(self) -> Floats:
        """Actual less reference load, over the size; NaN with no homes."""
        return (self.actual - self.reference) / np.where(self.size > 0, self.size, np.nan)

    @property
    def own_variance(self) -> Floats:
        """The variance of `relative_error` if homes erred independently."""
        return self.noise / np.square(np.where(self.size > 0, self.size, np.nan))


class Errors(NamedTuple):
    """The reference's relative error on some events.

    Attributes:
        shared: (events, days): how much of each day's noise reaches each event.
        bias: (events,): the size of the error that is common to all events.
        mean: (events,): the mean error on all the placebo days, with its sign.
        own: (events,): the variance that a smaller group of homes adds to each.
        placebo_days: (events,): how many days these rest on.
    """

    shared: Floats
    bias: Floats
    mean: Floats
    own: Floats
    placebo_days: Ints


class Uncertainty(NamedTuple):
    """Standard errors, with the degrees of freedom of their Student's t."""

    error: Floats
    freedom: Floats

    def quantile(self, probability: float) -> Floats:
        value: Floats = stdtrit(self.freedom, probability) * self.error
        return value


def _variance(rows: Floats) -> Floats:
    """The variance of each row's weighted sum of days, whose noise has a variance of one."""
    variance: Floats = (rows**2).sum(axis=-1)
    for lag in range(1, LONGEST_LAG):
        variance += 2 * PERSISTENCE**lag * (rows[..., lag:] * rows[..., :-lag]).sum(axis=-1)
    return variance


def placebo_days(quiet: LoadSums, unlikeness: Floats) -> Ints:
    """The days on which to test the reference: those most like the events that most homes have."""
    days = np.flatnonzero((quiet.size > 0) & (2 * quiet.homes >= quiet.homes.max(initial=0)))
    return days[np.argsort(unlikeness[days], kind="stable")[:PLACEBO_DAYS]]


def reference_errors(
    placebo: LoadSums, placebo_contrast: Floats, called: LoadSums, called_contrast: Floats
) -> Errors:
    """The reference's error on event days, from its error on placebo days.

    Args:
        placebo: The fleet on its `placebo_days`, in their order.
        placebo_contrast: c for each of those days, (placebo days, the calendar's days).
        called: The called homes on the event days.
        called_contrast: c for each of those.
    """
    days = np.flatnonzero(np.isfinite(placebo_contrast).all(axis=1))
    events = len(called_contrast)
    if days.size < LEAST_PLACEBO_DAYS:
        unknown = np.full(events, np.nan)
        return Errors(
            called_contrast * np.nan, unknown, unknown, unknown, np.zeros(events, np.int64)
        )
    errors = placebo.relative_error[days]
    deviation = np.sqrt(np.mean(errors**2 / _variance(placebo_contrast[days])))
    return Errors(
        shared=deviation * called_contrast,
        bias=np.full(events, abs(errors[:EXTREME_DAYS].mean())),
        mean=np.full(events, errors.mean()),
        own=np.maximum(called.own_variance - placebo.own_variance[days].mean(), 0),
        placebo_days=np.full(events, days.size),
    )


def error_of_sums(errors: Errors, shares: Floats) -> Uncertainty:
    """The reference's relative error on sums of events.

    Each row of `shares` (sums, events) says how a sum's size falls on the events. An event whose
    error is unknown is taken to be like the others in its sum.
    """
    is_known = np.isfinite(errors.shared).all(axis=1) & np.isfinite(errors.bias + errors.own)
    shares = shares[:, is_known]
    total = shares.sum(axis=1, keepdims=True)
    shares = shares / np.where(total > 0.5, total, np.nan)
    shared, bias, _, own, days = (part[is_known] for part in errors)
    variance = _variance(shares @ shared) + (shares @ bias) ** 2 + shares**2 @ own
    return Uncertainty(np.sqrt(variance), shares @ days - 1)


class ControlErrors(NamedTuple):
    """Sums over the controls, with r a home's kWh beyond its corrected reference in each event.

    Attributes:
        products: (events, events), Σ r r'.
        variance: Σ v, with v the variance that placebo days lead one to expect of a home's Σ r.
        squared_variance: Σ v².
    """

    products: Floats
    variance: float
    squared_variance: float


def error_with_controls(
    errors: ControlErrors,
    called: LoadSums,
    controls: LoadSums,
    placebo_error: Floats,
    shares: Floats,
) -> Uncertainty:
    """The reference's relative error on sums of events, where controls have corrected it.

    The correction removes what a day does to all homes. What is left is each group's own noise,
    which is clustered by home, since a home errs alike from event to event. The participants'
    noise is hidden by their response, so it is scaled from the controls'.

    Args:
        errors: The controls' own errors in the events.
        called: The participants in each event.
        controls: The controls in each event.
        placebo_error: (events,), the corrected reference's mean error on placebo days. Where that
            is more than noise explains, the groups differ, and the interval widens.
        shares: (sums, events), as `error_of_sums` takes them.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        both_groups = 1 + called.own_variance / controls.own_variance
        scale = np.sqrt(both_groups * controls.homes / (controls.homes - 1)) / controls.size
    weights = shares * np.where(np.isfinite(scale), scale, 0)
    variance = (weights @ errors.products * weights).sum(axis=1)
    variance = np.maximum(variance, (shares @ np.nan_to_num(placebo_error)) ** 2)
    # A few large homes among the controls count as fewer homes.
    homes = errors.variance**2 / (errors.squared_variance or 1)
    return Uncertainty(np.sqrt(variance), np.full(len(shares), max(homes, 2)))


def change_pct(reference: Floats, actual: Floats) -> Floats:
    """Actual over reference load, less one, in percent; NaN unless the reference is positive."""
    return 100 * (actual / np.where(reference > 0, reference, np.nan) - 1)
