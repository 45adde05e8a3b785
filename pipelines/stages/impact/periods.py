"""The fleet's load against its reference, summed over homes: around each event, and by the hour.

Arrays here run over `Scope.references.days`: the days of events, and the ordinary days like them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.impact import Errors, LoadSums, placebo_days, reference_errors
from pipelines.days.calendar import Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.responses import periods_of
from pipelines.fleet.scope import Scope

HOURS = [Window.hour(hour) for hour in range(24)]
# With fewer, their own noise would be larger than the error that they correct.
LEAST_NON_PARTICIPANTS = 5
# A larger correction than this, either way, is a fault of the controls' and not the day's.
MOST_CORRECTION = 3
# A percentage is given only of a net load that is at least this share of the load's size.
LEAST_NET_SHARE = 0.5


class Group(IntEnum):
    """What a home is on some day."""

    CALLED = 0  # A participant with an event.
    QUIET = 1  # A participant without one.
    OUTSIDE = 2  # A non-participant.


class HomeLoads(NamedTuple):
    """One home's net kWh. Each field is (periods, days), and NaN where it is unknown.

    `quiet` is NaN on days that are not ordinary too. `size` is as in `LoadSums`.
    """

    reference: Floats
    actual: Floats
    quiet: Floats
    size: Floats

    @classmethod
    def of(cls, household: Household, periods: Sequence[Window], reference: Floats) -> "HomeLoads":
        days = household.scope.references.days
        actual = np.array([household.net_kwh(period)[days] for period in periods])
        quiet = np.array([household.ordinary_kwh(period)[days] for period in periods])
        deepest_export = -np.fmin.reduce(quiet, axis=1, keepdims=True, initial=0)
        return cls(reference, actual, quiet, reference + deepest_export)

    @classmethod
    def around(cls, household: Household, window: Window) -> "HomeLoads":
        """In the `periods_of` an event's window."""
        days = household.scope.references.days
        periods = periods_of(window)
        reference = np.array([household.reference.kwh(window, each)[days] for each in periods])
        loads = cls.of(household, periods, reference)
        for period, actual in zip(periods[1:], loads.actual[1:], strict=True):
            actual[household.is_in_event(period)[days]] = np.nan  # It lies in another event.
        return loads

    def as_sums(self, is_called: Flags, is_outside: bool) -> Floats:
        """The home's part of the fleet's sums, in the shape that `FleetSums` has."""
        errors = self.quiet - self.reference
        days_known = np.maximum(np.isfinite(errors).sum(axis=1, keepdims=True), 1)
        noise = np.nansum(errors**2, axis=1, keepdims=True) / days_known
        actual = np.where(is_called | is_outside, self.actual, self.quiet)
        terms = np.stack(np.broadcast_arrays(self.reference, actual, self.size, noise, 1.0), axis=1)
        terms = np.where(np.isfinite(actual + self.reference)[:, None], terms, 0)
        group = np.where(is_called, Group.CALLED, Group.OUTSIDE if is_outside else Group.QUIET)
        sums: Floats = terms[:, None] * (group == np.array(list(Group))[:, None, None])
        return sums


def events_of(household: Household) -> dict[Window, Flags]:
    """The days on which the home was called in each window; a non-participant never is."""
    scope = household.scope
    days = scope.references.days
    if household.id in scope.participants.outside:
        return dict.fromkeys(scope.references.events, np.zeros(days.size, np.bool_))
    return {window: np.isin(days, own) for window, own in household.event_days_by_window.items()}


@dataclass
class FleetSums(Addable):
    """Sums over homes, each (periods, `Group`, the fields of `LoadSums`, days).

    Attributes:
        around_events: For each window of events, in its `periods_of`.
        by_hour: In the 24 hours of the day.
        lifted_kwh: One number: what lifts would have added to the measured events' reference load.
    """

    around_events: dict[Window, Floats] = field(default_factory=dict)
    by_hour: Floats = field(default_factory=lambda: np.zeros(1))
    lifted_kwh: float = 0.0

    def add(self, household: Household) -> pl.DataFrame:
        """Add a home, and return its rows of `household_impacts`."""
        scope = household.scope
        days = scope.references.days
        is_outside = household.id in scope.participants.outside
        is_measured = np.isin(days, scope.measured_days)
        rows = []
        for window, is_called in events_of(household).items():
            loads = HomeLoads.around(household, window)
            earlier = self.around_events.get(window, 0)
            self.around_events[window] = earlier + loads.as_sums(is_called, is_outside)
            fitted, actual = loads.reference[0], loads.actual[0]
            measured = np.flatnonzero(is_called & is_measured & np.isfinite(fitted + actual))
            if household.lift:
                self.lifted_kwh += household.lifted_reference_kwh(window)[days[measured]].sum()
            for day in measured:
                rows.append((scope.calendar.day(days[day]), str(window), fitted[day], actual[day]))
        if is_outside or household.had_event.any():
            reference = np.full((len(HOURS), days.size), np.nan)
            for window, is_own in scope.references.window_of_each_day.items():
                reference[:, is_own] = household.reference.by_hour(window, HOURS)[:, days[is_own]]
            is_called = household.is_in_event(Window(0, 24 * 60))[days]
            hourly = HomeLoads.of(household, HOURS, reference)
            self.by_hour = self.by_hour + hourly.as_sums(is_called, is_outside)
        names = ["event_date", "event_window", "fitted_kwh", "actual_kwh"]
        table = pl.DataFrame(rows, names, orient="row")
        return table.with_columns(household_id=pl.lit(household.id))


def has_percentage(reference: Floats, size: Floats) -> Flags:
    """Whether a net load is far enough above zero for a share of it to mean something."""
    is_clear: Flags = (reference > 0) & (reference >= LEAST_NET_SHARE * size)
    return is_clear


def correction_of(sums: Floats) -> Floats:
    """Each day's non-participants' load over their reference; 1 where they cannot say.

    `sums` is one period's, (`Group`, the fields of `LoadSums`, days).
    """
    outside = LoadSums(*sums[Group.OUTSIDE])
    is_known = outside.homes >= LEAST_NON_PARTICIPANTS
    is_known &= has_percentage(outside.reference, outside.size)
    factor = outside.actual / np.where(is_known, outside.reference, np.nan)
    return np.where((factor >= 1 / MOST_CORRECTION) & (factor <= MOST_CORRECTION), factor, 1.0)


def corrected(sums: Floats, group: Group) -> LoadSums:
    """A group's part of one period's `sums`, with its reference scaled by `correction_of`."""
    own = LoadSums(*sums[group])
    added = (correction_of(sums) - 1) * own.reference
    return own._replace(reference=own.reference + added, size=own.size + added)


def errors_on(
    scope: Scope, event: Window | None, period: Window, sums: Floats, events: Ints
) -> Errors:
    """The error of the fleet's reference on some event days.

    Args:
        scope: What the audit covers.
        event: The events' window, or None for each day's own.
        period: The hours whose reference is meant.
        sums: That period's, (`Group`, the fields of `LoadSums`, days).
        events: The places of the event days among the days.
    """
    references = scope.references
    days = references.days
    quiet = corrected(sums, Group.QUIET)
    temperature = scope.temperature(period)[days]
    if np.isfinite(temperature[events]).any():
        unlikeness = np.abs(temperature - np.nanmedian(temperature[events]))
        unlikeness += np.abs(days[:, None] - days[events]).min(axis=1) / 7
    else:  # Events were presumably called on days of high load.
        unlikeness = -quiet.actual / np.maximum(quiet.homes, 1)
    placebo = placebo_days(quiet, unlikeness)
    return reference_errors(
        quiet.on(placebo),
        references.contrast(period, event, days[placebo]),
        corrected(sums, Group.CALLED).on(events),
        references.contrast(period, event, days[events]),
    )
