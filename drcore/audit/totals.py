"""What a played season adds up to. The sums add across households, so a fleet is one more customer.

An array called `totals` has up to five axes, always in this order:

    kind         Who owns what: `NO_DEVICE` first, then the owner of each device.
    variant      `AS_FITTED` first, then any less flexible customer, and any calculating one.
    behaviour    A `Behaviour`.
    quantity     The fields of `SeasonSums`.
    calendar     Each simulated calendar of events.

Read one behaviour by name with `sums_of(totals, behaviour)`. Amounts are for one season: where a
log holds several, `Tally.mean_season` takes their mean.
"""

import math
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.audit.case import Case, Customer
from drcore.customer.response import Terms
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
    # Over the events that are counted: all, or those on which designs are compared.
    counted_load_kwh: Floats
    real_kwh: Floats  # That load less what was used.
    credited_kwh: Floats
    rebates: Floats
    penalties: Floats
    # Over all days. Counted events bear their share of what is wasted and moved.
    wasted_kwh: Floats
    moved_kwh: Floats
    gain: Floats
    # Over every event whose load is known, with a baseline or without.
    called_events: Floats
    called_load_kwh: Floats
    # From a home's whole season, which is what a customer receives.
    underpayment: Floats  # How far its pay fell short of the rebate price times `real_kwh`.
    underpaid_load_kwh: Floats  # Its `counted_load_kwh`, if its pay fell short.

    @classmethod
    def along(cls, sums: Floats, axis: int) -> Self:
        """Name the quantities that lie along this axis. The fields are views of `sums`."""
        return cls(*np.moveaxis(sums, axis, 0))


class DaySums(NamedTuple):
    """The sums that are also kept for each day, so that event days can be resampled."""

    real_kwh: Floats
    paid: Floats  # Rebates less penalties.
    underpayment: Floats  # The day's part of the season's, with either sign.
    called_events: Floats


QUANTITIES = len(SeasonSums._fields)
DAY_QUANTITIES = len(DaySums._fields)


def sums_of(totals: Floats, behaviour: Behaviour) -> SeasonSums:
    """One behaviour's sums, each (..., calendars), from (..., behaviour, quantity, calendar)."""
    return SeasonSums.along(totals[..., behaviour, :, :], axis=-2)


class Counting(NamedTuple):
    """Which events of a case are added up, and in which season.

    Attributes:
        is_scored: (calendars, days), the events that are added up.
        is_counted: Those of them whose cut and pay count.
        season: (days,), each day's season, from 0.
        share: The share of the events that is counted.
    """

    is_scored: Flags
    is_counted: Flags
    season: Ints
    share: float

    @classmethod
    def of(cls, case: Case, is_compared: Flags | None = None) -> Self:
        """The case's scored events, of which only those that `is_compared` marks may count."""
        is_event = case.customer.is_event
        is_scored = is_event if case.is_scored is None else is_event & case.is_scored
        is_counted = is_scored if is_compared is None else is_scored & is_compared
        season = case.customer.season_of_each_day
        share = float(is_counted.sum() / is_event.sum()) if is_event.any() else 1.0
        return cls(np.ascontiguousarray(is_scored), np.ascontiguousarray(is_counted), season, share)


@kernel(_nrt=False)
def _add_up(
    series: tuple[Floats, ...], counting: Counting, first: int, sums: SeasonSums, days: DaySums
) -> None:
    loads, use, baseline, rebate, penalty, gain, wasted, moved, credited = series
    for calendar in range(sums.gain.shape[1]):
        for day in range(loads.shape[1]):
            at = (first + calendar, day)
            place = (counting.season[day], calendar)
            sums.gain[place] += gain[at]
            sums.wasted_kwh[place] += counting.share * wasted[at]
            sums.moved_kwh[place] += counting.share * moved[at]
            if not counting.is_scored[at] or math.isnan(loads[at]):
                continue
            sums.called_events[place] += 1
            sums.called_load_kwh[place] += loads[at]
            days.called_events[day] += 1
            if not math.isnan(baseline[at]):
                sums.events[place] += 1
                sums.load_kwh[place] += loads[at]
                sums.error_kwh[place] += baseline[at] - loads[at]
                sums.squared_error[place] += (baseline[at] - loads[at]) ** 2
            if counting.is_counted[at]:
                sums.counted_load_kwh[place] += loads[at]
                sums.real_kwh[place] += loads[at] - use[at]
                sums.credited_kwh[place] += credited[at]
                sums.rebates[place] += rebate[at]
                sums.penalties[place] += penalty[at]
                days.real_kwh[day] += loads[at] - use[at]
                days.paid[day] += rebate[at] - penalty[at]


def settle_seasons(totals: Floats, terms: Terms) -> SeasonSums:
    """Fill in what follows from each whole season of one home, and return the sums by name.

    `totals` is (..., quantity, season, calendar), and is changed in place.
    """
    sums = SeasonSums.along(totals, axis=-3)
    shortfall = terms.rebate_price * sums.real_kwh - (sums.rebates - sums.penalties)
    sums.underpayment[:] = np.maximum(shortfall, 0)
    sums.underpaid_load_kwh[:] = sums.counted_load_kwh * (shortfall > 0)
    return sums


class Tally:
    """Adds up the seasons that one home played, over all of its windows.

    Args:
        customer: Gives the number of seasons, calendars and days.
        shape: The leading axes, such as those of kind, variant and behaviour.

    Attributes:
        totals: (*shape, the fields of `SeasonSums`, season, calendar).
    """

    def __init__(self, customer: Customer, *shape: int) -> None:
        calendars, days = customer.is_event.shape
        self._customer = customer
        self.totals = np.zeros((*shape, QUANTITIES, customer.seasons, calendars))
        self._by_day = np.zeros((*shape, DAY_QUANTITIES, days))
        self._views: dict[tuple[int, ...], tuple[SeasonSums, DaySums]] = {}

    def add(
        self, place: tuple[int, ...], outcome: Outcome, counting: Counting, first: int = 0
    ) -> None:
        """Add an outcome at this `place` of the leading axes, from its `first` calendar on."""
        if place not in self._views:
            self._views[place] = SeasonSums(*self.totals[place]), DaySums(*self._by_day[place])
        metered = (outcome.loads, outcome.consumption, outcome.baseline)
        money = (outcome.rebate, outcome.penalty, outcome.gain)
        series = (*metered, *money, outcome.wasted, outcome.moved, outcome.credited)
        _add_up(series, counting, first, *self._views[place])

    def mean_season(self, terms: Terms) -> tuple[Floats, Floats]:
        """Settle each season as a whole, once everything is added, and take their mean.

        Returns:
            The `SeasonSums` as (*shape, quantity, calendar), and the `DaySums` of the mean
            calendar as (*shape, quantity, day).
        """
        is_underpaid = settle_seasons(self.totals, terms).underpayment > 0
        seasons, calendars = is_underpaid.shape[-2:]
        by_day = self._by_day / (seasons * calendars)
        days = DaySums(*np.moveaxis(by_day, -2, 0))
        chance_underpaid = is_underpaid.mean(axis=-1)[..., self._customer.season_of_each_day]
        days.underpayment[:] = chance_underpaid * (terms.rebate_price * days.real_kwh - days.paid)
        return self.totals.mean(axis=-2), by_day
