"""Did the fleet use more in the window on the days that set baselines?

The screen asks this of each home, and misses a small rise in all of them. Here each home gives its
use in the window on those days, and what its days before enrolment would lead one to expect.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.fleet_change import against_placebo_windows, between_groups, moments
from drcore.measurement.reference import ReferenceModel
from pipelines.days.calendar import Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.reference_models import weather_model
from pipelines.fleet.scope import Scope

# Most rules look back this many days of the event's type.
BASELINE_DAYS = 10
# The days before enrolment may be a year away, so the weather counts for more than the date.
DECAY_DAYS = 120
LEAST_DAYS = 10
LEAST_HOMES = 5
# Use in the window is held against what was expected of it, or against the hours beside it.
EXPECTED, BESIDE = range(2)


def _whole_hours(window: Window) -> int:
    """Rounded up, so that no part of the window is among the hours that it is compared with."""
    return math.ceil(window.hours)


@dataclass
class BaselineDaySums(Addable):
    """Some households' use on the days that set baselines.

    Attributes:
        hours: (2, 24): participants' actual and expected kWh, by hour from the window's start.
        groups: (basis, participants or not, `moments`). The basis is `EXPECTED` or `BESIDE`: what
            use in the window is held against.
        home_days: (basis,): how many days of participants' use are behind each.
    """

    hours: Floats = field(default_factory=lambda: np.zeros((2, 24)))
    groups: Floats = field(default_factory=lambda: np.zeros((2, 2, 6)))
    home_days: Floats = field(default_factory=lambda: np.zeros(2))


class BaselineDays:
    """Adds households' use on the days that set their baselines to `sums`."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.sums = BaselineDaySums()
        self._models: dict[tuple[Window, str | None], ReferenceModel] = {}
        self._targets = self._setting_baselines(
            scope.measured_days, np.ones(scope.calendar.size, bool)
        )
        if scope.log.named_households and scope.measured_days.size and self._targets.size:
            self._targets = np.arange(self._targets[0], scope.measured_days[-1])

    def _setting_baselines(self, events: Ints, is_quiet: Flags) -> Ints:
        """The quiet days that set these events' baselines; with no log, all of the season's."""
        scope = self._scope
        is_quiet = is_quiet & ~np.isin(np.arange(scope.calendar.size), events)
        if not scope.logged_days.size:
            return np.compress(is_quiet[scope.season], scope.season)
        kinds = [np.flatnonzero(is_quiet & (scope.is_weekend == kind)) for kind in (False, True)]
        before = [kinds[int(scope.is_weekend[event])] for event in events]
        chosen = [days[days < e][-BASELINE_DAYS:] for days, e in zip(before, events, strict=True)]
        return np.unique(np.concatenate([np.empty(0, np.int64), *chosen]))

    def _expected(self, hour: Window, station: str | None, kwh_before_enrolment: Floats) -> Floats:
        scope = self._scope
        if (hour, station) not in self._models:
            self._models[hour, station] = weather_model(
                scope.weather, scope.is_weekend, hour, self._targets, station, DECAY_DAYS
            )
        return self._models[hour, station].predict(kwh_before_enrolment)

    def add(self, household: Household) -> None:
        scope = self._scope
        window = household.window
        day = np.arange(scope.calendar.size)
        is_outside = household.id in scope.participants.outside
        enrolled = scope.participants.enrolled_from(household.id)
        first = scope.calendar.index(enrolled) if enrolled else 0
        last = scope.calendar.index(scope.participants.own_dates(household.id)[1])
        had_event = scope.is_usual_event if is_outside else household.had_event
        days = self._setting_baselines(np.flatnonzero(had_event), (day >= first) & (day <= last))
        hours = [Window(window.start + 60 * n, window.start + 60 * n + 60) for n in range(24)]
        hours = [Window(h.start - 1440, h.end - 1440) if h.start >= 1440 else h for h in hours]
        kwh = np.maximum([household.quiet_kwh(hour) for hour in hours], 0)
        is_whole = np.isfinite(kwh.sum(axis=0))
        is_tested = np.isin(self._targets, days) & is_whole[self._targets]
        if not is_tested.any():
            return
        actual = kwh[:, self._targets[is_tested]].sum(axis=1)
        length = _whole_hours(window)
        beside = actual[[-2, -1, length % 24, (length + 1) % 24]].sum()
        self.sums.groups[BESIDE, int(is_outside)] += moments(actual[:length].sum(), beside)
        self.sums.home_days[BESIDE] += is_tested.sum() * (not is_outside)
        if (is_before := is_whole & (day < first)).sum() < LEAST_DAYS:
            return
        earlier = np.where(is_before, kwh, np.nan)
        station = scope.weather.station_of(household.id)
        pairs = zip(hours, earlier, strict=True)
        expected = np.array([self._expected(hour, station, own) for hour, own in pairs])
        if (is_tested := is_tested & np.isfinite(expected).all(axis=0)).any():
            daily = np.array([kwh[:, self._targets], np.maximum(expected, 0)])
            both = daily[..., is_tested].sum(axis=2)
            self.sums.groups[EXPECTED, int(is_outside)] += moments(*both[:, :length].sum(axis=1))
            self.sums.hours += both * (not is_outside)
            self.sums.home_days[EXPECTED] += is_tested.sum() * (not is_outside)


def baseline_day_rows(scope: Scope, sums: BaselineDaySums) -> Iterator[dict[str, Any]]:
    """The rows of `baseline_day_use`: one for each comparison that the fleet allows."""

    def row(comparison: str, basis: int, change: tuple[float, float, float]) -> dict[str, Any]:
        homes, kwh = sums.groups[basis, 0, :2]
        return {
            "comparison": comparison,
            "households": homes,
            "days": sums.home_days[basis] / homes,
            "actual_kwh": kwh,
            "extra_kwh": kwh - kwh / (1 + change[0] / 100),
            **dict(zip(("rise_pct", "rise_low_pct", "rise_high_pct"), change, strict=True)),
        }

    if sums.groups[EXPECTED, 0, 0]:
        length = _whole_hours(scope.usual_window)
        yield row(
            "before_enrolment",
            EXPECTED,
            against_placebo_windows(sums.hours[0], sums.hours[1], length),
        )
    for basis, name in enumerate(("non_participants", "non_participants_by_shape")):
        if sums.groups[basis, :, 0].min() >= LEAST_HOMES:
            yield row(name, basis, between_groups(*sums.groups[basis]))
            break
