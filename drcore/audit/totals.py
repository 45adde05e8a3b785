"""What a played season adds up to. The sums add across households, so a fleet is one more customer.

An array called `totals` has up to five axes, always in this order:

    kind         Who owns what: `NO_DEVICE` first, then the owner of each device.
    flexibility  `AS_FITTED` first, then any less flexible customer.
    behaviour    A `Behaviour`.
    quantity     The fields of `SeasonSums`.
    calendar     Each simulated calendar of events.

Read one behaviour by name with `sums_of(totals, behaviour)`.
"""

import math
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.simulation import Outcome

BEHAVIOUR_AXIS = 2
NO_DEVICE = 0
AS_FITTED = 0


class Behaviour(IntEnum):
    """How a modelled customer meets the program."""

    PASSIVE = 0  # Changes nothing.
    HONEST = 1  # Cuts its use in events, and does nothing else.
    LOOK_BACK = 2  # Also raises its use on the days that set baselines.
    SAME_DAY = 3  # Is honest on those days, but games the adjustment hours.
    ALL_GAMES = 4  # Plays the look-back and the same-day games together.


class SeasonSums(NamedTuple):
    """A season's sums, in kWh or money. All the fields are arrays of one shape."""

    # Over the events that have a baseline.
    events: Floats
    load_kwh: Floats  # What would have been used with no program.
    error_kwh: Floats  # The baseline less that load.
    squared_error: Floats
    real_kwh: Floats  # That load less what was used.
    credited_kwh: Floats
    rebates: Floats
    penalties: Floats
    underpayment: Floats  # How far payments fell short of the rebate price times `real_kwh`.
    # Over all days.
    wasted_kwh: Floats
    moved_kwh: Floats
    gain: Floats
    # Over every event whose load is known, with a baseline or without.
    called_events: Floats
    called_load_kwh: Floats

    @classmethod
    def along(cls, sums: Floats, axis: int) -> Self:
        """Name the quantities that lie along this axis. The fields are views of `sums`."""
        return cls(*np.moveaxis(sums, axis, 0))


class DaySums(NamedTuple):
    """The sums that are also kept for each day, so that event days can be resampled."""

    real_kwh: Floats
    paid: Floats  # Rebates less penalties.
    underpayment: Floats
    called_events: Floats


QUANTITIES = len(SeasonSums._fields)
DAY_QUANTITIES = len(DaySums._fields)


def sums_of(totals: Floats, behaviour: Behaviour) -> SeasonSums:
    """One behaviour's sums, each (..., calendars), from (..., behaviour, quantity, calendar)."""
    return SeasonSums.along(totals[..., behaviour, :, :], axis=-2)


@kernel(_nrt=False, forceinline=True)
def add_event(
    sums: SeasonSums,
    place: int,
    load_kwh: float,
    use_kwh: float,
    baseline_kwh: float,
    rebate: float,
    penalty: float,
    rebate_price: float,
) -> float:
    """Add an event that has a baseline to entry `place` of the sums. Returns its underpayment."""
    real_kwh = load_kwh - use_kwh
    underpayment = max(rebate_price * real_kwh - (rebate - penalty), 0.0)
    sums.events[place] += 1
    sums.load_kwh[place] += load_kwh
    sums.error_kwh[place] += baseline_kwh - load_kwh
    sums.squared_error[place] += (baseline_kwh - load_kwh) ** 2
    sums.real_kwh[place] += real_kwh
    sums.rebates[place] += rebate
    sums.penalties[place] += penalty
    sums.underpayment[place] += underpayment
    return underpayment


@kernel(_nrt=False)
def _add_up(
    series: tuple[Floats, ...], is_event: Flags, price: float, sums: SeasonSums, days: DaySums
) -> None:
    loads, use, baseline, rebate, penalty, gain, wasted, moved, credited = series
    for path in range(loads.shape[0]):
        all_gain = all_wasted = all_moved = 0.0
        for day in range(loads.shape[1]):
            at = (path, day)
            all_gain += gain[at]
            all_wasted += wasted[at]
            all_moved += moved[at]
            if not is_event[at] or math.isnan(loads[at]):
                continue
            sums.called_events[path] += 1
            sums.called_load_kwh[path] += loads[at]
            days.called_events[day] += 1
            if math.isnan(baseline[at]):
                continue
            days.underpayment[day] += add_event(
                sums, path, loads[at], use[at], baseline[at], rebate[at], penalty[at], price
            )
            sums.credited_kwh[path] += credited[at]
            days.real_kwh[day] += loads[at] - use[at]
            days.paid[day] += rebate[at] - penalty[at]
        sums.gain[path] = all_gain
        sums.wasted_kwh[path] = all_wasted
        sums.moved_kwh[path] = all_moved


def season_totals(
    outcome: Outcome, is_event: Flags, rebate_price: float, is_scored: Flags | None = None
) -> tuple[Floats, Floats]:
    """Add up played seasons, for each calendar and for each day.

    Args:
        outcome: The seasons as one customer played them.
        is_event: (calendars, days).
        rebate_price: Money per kWh, which sets the fair pay for a real reduction.
        is_scored: (days,), the days whose events count; by default all. Energy that is wasted or
            moved serves all events, so the scored ones bear their share of it.

    Returns:
        The `SeasonSums` as (quantity, calendar), and the mean `DaySums` as (quantity, day).
    """
    calendars, days = is_event.shape
    totals = np.zeros((QUANTITIES, calendars))
    by_day = np.zeros((DAY_QUANTITIES, days))
    sums = SeasonSums(*totals)
    metered = (outcome.loads, outcome.consumption, outcome.baseline)
    money = (outcome.rebate, outcome.penalty, outcome.gain)
    series = (*metered, *money, outcome.wasted, outcome.moved, outcome.credited)
    counted = is_event if is_scored is None else is_event & is_scored
    _add_up(series, counted, rebate_price, sums, DaySums(*by_day))
    if is_scored is not None:
        share = counted.sum() / max(is_event.sum(), 1)
        sums.wasted_kwh[:] *= share
        sums.moved_kwh[:] *= share
    return totals, by_day / calendars
