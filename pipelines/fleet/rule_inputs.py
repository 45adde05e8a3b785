"""What the engine reads for one household under one rule."""

import math
from typing import Any, NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.baselines.accuracy import ELIGIBILITY_DAYS, eligibility_rrmse
from drcore.baselines.backtest import backtest
from drcore.baselines.engine import Days, Failure, pack
from drcore.baselines.rule import Rule
from drcore.measurement.metering import Meter
from pipelines.days.calendar import Window
from pipelines.days.metered import adjustment_kwh, counted_kwh
from pipelines.fleet.controls import ControlPool, Controls
from pipelines.fleet.scope import Scope


class Metered(NamedTuple):
    """Each day's use in a window as a rule counts it; NaN where the readings are too long."""

    kwh: Floats
    interval_kwh: Floats
    interval_hours: Floats
    is_too_coarse: Flags


class RuleInputs:
    """Designs share most of their series, and stages share designs, so each is made once."""

    def __init__(self, household_id: str, meter: Meter, scope: Scope, had_event: Flags) -> None:
        self._id, self._meter, self._scope, self._had_event = household_id, meter, scope, had_event
        self._net: dict[Window, Floats] = {}
        self._metered: dict[Any, Metered] = {}
        self._days: dict[Any, tuple[Days, Controls | None]] = {}
        self._entry: dict[Rule, float] = {}

    def net_kwh(self, window: Window) -> Floats:
        if window not in self._net:
            self._net[window] = self._scope.calendar.net_kwh(self._meter, window)
        return self._net[window]

    def metered(self, rule: Rule, window: Window) -> Metered:
        key = window, rule.settled_minutes, rule.counts_export
        if key not in self._metered:
            calendar, minutes = self._scope.calendar, rule.shown_minutes
            parts, whole = window.split(minutes), self.net_kwh(window)
            net = calendar.interval_kwh(self._meter, parts) if len(parts) > 1 else whole[:, None]
            is_coarse = np.zeros(calendar.size, np.bool_)
            for part in parts if minutes < 60 else ():
                is_coarse |= self._meter.seconds_at(calendar.instants(part.start)) > 60 * minutes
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
        """For events in `window`, adjusted around `span`, whether or not the home is eligible."""
        key = rule, window, span, program_start if rule.needs_control_group and pool else None
        if key in self._days:
            return self._days[key]
        scope, metered, controls = self._scope, self.metered(rule, window), None
        series: dict[str, Any] = {
            "is_saturday": scope.calendar.is_saturday,
            "is_clock_change": scope.calendar.is_clock_change,
            "refusal": metered.is_too_coarse * Failure.METER_TOO_COARSE.value,
            "interval_kwh": metered.interval_kwh,
            "interval_hours": metered.interval_hours,
        }
        if around := span.adjustment_hours(rule):
            net = np.sum([self.net_kwh(part) for part in around], axis=0)
            series["adjustment_kwh"] = adjustment_kwh(rule, net)
        if rule.rank_by == "day":
            series["rest_of_day_kwh"] = scope.calendar.day_kwh(self._meter) - metered.kwh
        if rule.low_usage_test == "running":
            series["peak_ratio"] = self._peak_ratio(rule, window)
        if rule.needs_temperature:
            series["temperature"] = scope.temperature(window)
            series["lagged_temperature"] = scope.temperature(window.last_24_hours)
        if rule.needs_control_group and pool:
            own = np.where(self._had_event, np.nan, metered.kwh)
            controls = pool.match(self._id, rule, own, (window, around), program_start)
            series["control_kwh"] = controls.weighted(controls.kwh)
            series["control_adjustment_kwh"] = controls.weighted(controls.adjustment_kwh)
            series["control_interval_kwh"] = controls.weighted(controls.interval_kwh)
        self._days[key] = Days.of(scope.calendar.day_type, **series), controls
        return self._days[key]

    def entry_rrmse(self, rule: Rule, window: Window, pool: ControlPool | None) -> float:
        """The back-test that `max_rrmse` is held against; NaN without one, or too few days.

        It ends before the season, or before a later enrolment, and never reaches an event.
        """
        if rule.max_rrmse is None:
            return math.nan
        if rule not in self._entry:
            scope = self._scope
            enrolled = scope.calendar.index(scope.participants.own_dates(self._id)[0])
            first_events = np.flatnonzero(self._had_event)[:1]
            end = int(min(max(scope.season[0], enrolled), scope.calendar.size, *first_events))
            start = max(end - ELIGIBILITY_DAYS, 0)
            result = backtest(
                pack(rule.starting_at(window.start), window.hours),
                self.days(rule, window, window, pool, start)[0],
                self.metered(rule, window).kwh,
                self._had_event,
                start + np.flatnonzero(scope.is_program_day[start:end]),
            )
            self._entry[rule] = eligibility_rrmse(result)
        return self._entry[rule]
