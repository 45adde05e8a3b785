"""What the engine reads for one household under one rule."""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.baselines.accuracy import ELIGIBILITY_DAYS, eligibility_rrmse
from drcore.baselines.backtest import backtest
from drcore.baselines.engine import Days, Failure, pack
from drcore.baselines.rule import Rule
from drcore.measurement.metering import Meter
from pipelines.days.calendar import Calendar, Window
from pipelines.days.metered import adjustment_kwh, counted_kwh
from pipelines.fleet.controls import ControlPool, Controls
from pipelines.fleet.excluded_periods import HomePeriods
from pipelines.fleet.scope import Scope


class Metered(NamedTuple):
    """Each day's use in a window, as a rule counts it. It is NaN on days that are too coarse."""

    kwh: Floats  # (days,)
    interval_kwh: Floats  # (days, intervals)
    interval_hours: Floats  # (days, intervals)
    is_too_coarse: Flags  # Whether the day's readings are longer than the rule's intervals


def _net_kwh(calendar: Calendar, meter: Meter, excluded: HomePeriods, window: Window) -> Floats:
    return np.where(excluded.in_outage(window), np.nan, calendar.net_kwh(meter, window))


class RuleInputs:
    """Makes the series that rules read from one household's meter, and keeps them for reuse."""

    def __init__(
        self, household_id: str, meter: Meter, scope: Scope, had_event: Flags, excluded: HomePeriods
    ) -> None:
        self._id = household_id
        self._meter = meter
        self._scope = scope
        self._had_event = had_event
        self._excluded = excluded
        # Each day's kWh in a window, net of export; NaN in an outage.
        self.net_kwh = cache(partial(_net_kwh, scope.calendar, meter, excluded))
        self._metered: dict[Any, Metered] = {}
        self._days: dict[Any, tuple[Days, Controls | None]] = {}
        self._entry: dict[Rule, float] = {}

    def metered(self, rule: Rule, window: Window) -> Metered:
        """The household's use in this window on every day, as the rule counts it."""
        key = window, rule.settled_minutes, rule.counts_export
        if key in self._metered:
            return self._metered[key]
        calendar = self._scope.calendar
        parts = window.split(rule.shown_minutes)
        whole = self.net_kwh(window)
        net = calendar.interval_kwh(self._meter, parts) if len(parts) > 1 else whole[:, None]
        is_coarse = np.zeros(calendar.size, np.bool_)
        for part in parts if rule.shown_minutes < 60 else ():
            reading_seconds = self._meter.seconds_at(calendar.instants(part.start))
            is_coarse |= reading_seconds > 60 * rule.shown_minutes
        hours = np.tile([part.hours for part in parts], (calendar.size, 1))
        kwh = counted_kwh(rule, np.where(is_coarse, np.nan, whole), net)
        self._metered[key] = Metered(*kwh, hours, is_coarse & np.isfinite(whole))
        return self._metered[key]

    def _peak_ratio(self, rule: Rule, window: Window) -> Floats:
        hourly = self.metered(Rule.plain(rule.weekday.days), window)
        highest = (hourly.interval_kwh / hourly.interval_hours).max(axis=1)
        ratio: Floats = highest * window.hours / np.where(hourly.kwh > 0, hourly.kwh, np.nan)
        return ratio

    def days(
        self, rule: Rule, window: Window, span: Window, pool: ControlPool | None, program_start: int
    ) -> tuple[Days, Controls | None]:
        """The series that a rule reads, and the household's control group if the rule needs one.

        Whether the household may take part is not checked here.

        Args:
            rule: Decides which series are made.
            window: The events' hours.
            span: The hours around which the adjustment is read: all of that day's events.
            pool: The homes from which a control group is drawn, if there are any.
            program_start: The day of the calendar before which a control group is matched.
        """
        key = rule, window, span, program_start if rule.needs_control_group and pool else None
        if key in self._days:
            return self._days[key]
        scope = self._scope
        metered = self.metered(rule, window)
        controls = None
        around = span.adjustment_hours(rule)
        refusal = np.where(metered.is_too_coarse, Failure.METER_TOO_COARSE.value, 0)
        refusal[self._excluded.in_outage(window, *around)] = Failure.OUTAGE.value
        series: dict[str, Any] = {
            "is_saturday": scope.calendar.is_saturday,
            "is_clock_change": scope.calendar.is_clock_change,
            "refusal": refusal,
            "interval_kwh": metered.interval_kwh,
            "interval_hours": metered.interval_hours,
        }
        if around:
            net = np.sum([self.net_kwh(part) for part in around], axis=0)
            series["adjustment_kwh"] = adjustment_kwh(rule, net)
        if rule.rank_by == "day":
            series["rest_of_day_kwh"] = scope.calendar.day_kwh(self._meter) - metered.kwh
        if rule.low_usage_test == "running":
            series["peak_ratio"] = self._peak_ratio(rule, window)
        if rule.needs_temperature:
            station = scope.weather.station_of(self._id)
            series["temperature"] = scope.weather.temperature(window, station)
            series["lagged_temperature"] = scope.weather.temperature(window.last_24_hours, station)
        if rule.needs_control_group and pool:
            is_unusual = self._had_event | self._excluded.set_aside(window, *around)
            own = np.where(is_unusual, np.nan, metered.kwh)
            controls = pool.match(self._id, rule, own, window, around, program_start)
            series["control_kwh"] = controls.weighted(controls.kwh)
            series["control_adjustment_kwh"] = controls.weighted(controls.adjustment_kwh)
            series["control_interval_kwh"] = controls.weighted(controls.interval_kwh)
        self._days[key] = Days.of(scope.calendar.day_type, **series), controls
        return self._days[key]

    def entry_rrmse(self, rule: Rule, window: Window, pool: ControlPool | None) -> float:
        """The household's RRMSE before it takes part, which must be under the rule's `max_rrmse`.

        The days tested end before the season, or before a later enrolment, and never reach an
        event. The result is NaN if they are too few, or if the rule has no `max_rrmse`.
        """
        if rule.max_rrmse is None:
            return math.nan
        if rule not in self._entry:
            scope = self._scope
            enrolled = scope.calendar.index(scope.participants.own_dates(self._id)[0])
            first_events = np.flatnonzero(self._had_event)[:1]
            end = int(min(max(scope.season[0], enrolled), scope.calendar.size, *first_events))
            start = max(end - ELIGIBILITY_DAYS, 0)
            is_set_aside = self._excluded.set_aside(window, *window.adjustment_hours(rule))
            result = backtest(
                pack(rule.starting_at(window.start), window.hours),
                self.days(rule, window, window, pool, start)[0],
                np.where(is_set_aside, np.nan, self.metered(rule, window).kwh),
                self._had_event,
                start + np.flatnonzero(scope.is_program_day[start:end]),
            )
            self._entry[rule] = eligibility_rrmse(result)
        return self._entry[rule]
