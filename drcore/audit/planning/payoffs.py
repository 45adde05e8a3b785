"""What an event is worth to a customer under a design's full terms, as solvers take it.

The event is played by the simulator's own kernels, so a plan answers to whatever they pay: caps,
penalties, floors and the adjustment.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.adjustment_game import best_extra_kwh
from drcore.baselines.worksheet import PackedRule, Unadjusted
from drcore.customer.response import Terms, usual_cut
from drcore.customer.utility import Curve
from drcore.solvers.season import Payoff

# Rows of a situation: the unadjusted baseline of the window and of the adjustment hours, and
# what was added to today's adjustment hours before any notice. All are kWh.
BASELINE, ADJUSTMENT_BASELINE, ADDED_EARLY = range(3)


class EventDays(NamedTuple):
    """The event that a customer expects on each day, if one is called."""

    rule: PackedRule
    terms: Terms
    window: Curve  # The cost of moving use in the window
    around: Curve  # The same in the adjustment hours, after notice
    can_be_paid: Flags  # (days,)
    loads: Floats  # Equally likely kWh in the window, (days, values)
    adjustment_loads: Floats  # The kWh in the adjustment hours that go with them
    room: Floats  # The most kWh that can be added to those after notice


@kernel(_nrt=False)
def _mean_gains(events: EventDays, situations: Floats, gains: Floats) -> None:
    values = events.loads.shape[1]
    cut = usual_cut(events.window, events.terms)
    for day in range(gains.shape[0]):
        for knot in range(gains.shape[1] if events.can_be_paid[day] else 0):
            kwh, around_kwh, added = situations[:, day, knot]
            base = Unadjusted(0, kwh, around_kwh, 0, 0)
            for value in range(values):
                _, gain = best_extra_kwh(
                    events.rule,
                    base,
                    events.terms,
                    events.window,
                    cut,
                    events.loads[day, value],
                    events.around,
                    max(events.adjustment_loads[day, value] + added, 0.0),
                    events.room[day, value],
                )
                gains[day, knot] += gain / values


def payoff_along(events: EventDays, situation: Floats, row: int, knots: Floats) -> Payoff:
    """What each day's event is worth, as a piecewise linear function of one of its kWh figures.

    Args:
        events: The events that the customer expects.
        situation: The three figures that an event on each day meets, (3, days).
        row: The figure that varies: BASELINE, ADJUSTMENT_BASELINE or ADDED_EARLY.
        knots: The rising kWh at which the worth is worked out, (knots,) or (days, knots).
    """
    situations = np.repeat(situation[..., None], knots.shape[-1], axis=2)
    situations[row] = knots
    gains = np.zeros(situations.shape[1:])
    _mean_gains(events, situations, gains)
    kwh = situations[row]
    slopes = (gains[:, 1:] - gains[:, :-1]) / (kwh[:, 1:] - kwh[:, :-1])
    slopes[:, 1:] -= slopes[:, :-1].copy()  # A hinge holds the change in slope.
    # Rounding must not make a straight payoff look bent.
    slopes[np.abs(slopes) < 1e-7 * np.abs(slopes).max()] = 0
    return Payoff(kwh[:, :-1].copy(), slopes)
