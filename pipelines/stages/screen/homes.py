"""Every test that can be run on one home."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.baselines.rule import Rule
from drcore.measurement.lifts import LIFTS
from drcore.measurement.patterns import LEAST_DAYS_IN_PATTERN, LEAST_OTHER_DAYS, Effect
from pipelines.days.calendar import Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.lifts import LiftedDays
from pipelines.fleet.plan import Plan
from pipelines.fleet.responses import periods_of
from pipelines.stages.screen.counted_days import (
    LOWER_BY,
    CountedDays,
    counted_days,
    rebates_lost,
    tested_windows,
)
from pipelines.stages.screen.enrolment import EnrolmentChanges, change_since_enrolment
from pipelines.stages.screen.hours import HoursUnderTest
from pipelines.stages.settle.events import SettledEvents, settle_household

# A home with events at several times of day is tested in this many of its windows.
MOST_WINDOWS = 2
# The solver's plan is tried too, unless it is this like the plain contrast.
LIKE_PATTERNS = 0.95
# It replaces the contrast only from this score, so that chance does not pick the higher estimate.
LEAST_SCORE_OF_PLAN = 2.0
TOO_FEW_DAYS = (
    f"Too little to tell: it takes {LEAST_DAYS_IN_PATTERN} such days with some use, and "
    f"{LEAST_OTHER_DAYS} others."
)


class Finding(NamedTuple):
    """What one test found in one home.

    Attributes:
        effect: The lift, or a sentence on why the test could not be run.
        days: How many days it would have been on.
        kwh: The home's mean use in the tested hours on those days.
    """

    effect: Effect | str
    days: int = 0
    kwh: float = np.nan


class CountedDaysFinding(NamedTuple):
    """What the test of the days that count found in one home.

    Attributes:
        pattern: The days and sizes of the lift that was looked for.
        is_plan: Whether that is the solver's plan, and not the plain contrast.
        likeness: The correlation of the two, if both were tried, and otherwise 1.
        amounts: (2, lifts): the kWh added and the rebates gained, were its lift each of `LIFTS`.
    """

    finding: Finding
    pattern: tuple[LiftedDays, ...] = ()
    is_plan: bool = False
    likeness: float = 1.0
    amounts: Floats = np.zeros((2, LIFTS.size))


class ScreenedHome(NamedTuple):
    """One participant's findings, but for the test since enrolment.

    Attributes:
        baseline_kwh: Its mean baseline under the design in use, before any adjustment.
        kwh_per_adjustment_kwh: What that gains for each kWh in that design's adjustment hours.
        rebates_lost: What it would not have been paid, were its baselines `LOWER_BY` each share.
    """

    household_id: str
    counted_days: CountedDaysFinding
    loading: Finding
    emptying: Finding
    baseline_kwh: float = np.nan
    kwh_per_adjustment_kwh: float = 0.0
    rebates_lost: Floats = np.zeros(LOWER_BY.size)


@dataclass
class Screened(Addable):
    """What the screen found in some households. Both fields have the participants in one order."""

    homes: list[ScreenedHome] = field(default_factory=list)
    since_enrolment: EnrolmentChanges = field(default_factory=EnrolmentChanges)


def _pooled(effects: Sequence[Effect | None]) -> Effect | None:
    """One effect from those of several windows, each weighted by how sure it is."""
    known = [each for each in effects if each]
    if not known:
        return None
    lifts, errors = np.transpose(known)
    precision = errors**-2.0
    return Effect(float(precision @ lifts / precision.sum()), float(precision.sum() ** -0.5))


def _finding(hours: HoursUnderTest, is_marked: Flags) -> Finding:
    kwh = hours.kwh[is_marked & np.isfinite(hours.kwh)]
    effect = hours.effect(is_marked.astype(np.float64))
    return Finding(effect, kwh.size, kwh.mean()) if effect else Finding(TOO_FEW_DAYS, kwh.size)


def _loaded_rule(plan: Plan) -> Rule | None:
    """The rule whose adjustment hours are tested for loading.

    It is the one in use. If that has no adjustment, loading earns nothing, and the least capped
    design's hours are tested only where the user gave the program's first day.
    """
    config = plan.config
    if config.design_in_use.rule().adjustment:
        return config.design_in_use.rule()
    if plan.scope.participants.first_day is None:
        return None
    rules = [design.rule() for design in sorted(config.all_designs(), key=lambda each: each.name)]
    caps = {rule: rule.adjustment.max_ratio for rule in rules if rule.adjustment}
    return max(caps, key=caps.__getitem__, default=None)


class HomeScreen:
    """Tests one shard's households, and keeps the results in `found`."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._rule = plan.config.design_in_use.rule()
        self._terms = plan.config.design_in_use.terms()
        self._loaded_rule = _loaded_rule(plan)
        self._days: list[tuple[str, Floats]] = []
        self.found = Screened()

    def add(self, household: Household) -> None:
        is_participant = household.id not in self._plan.scope.participants.outside
        self.found.since_enrolment.add(change_since_enrolment(household), is_participant)
        if is_participant:
            self.found.homes.append(self._screen(household))

    def _screen(self, household: Household) -> ScreenedHome:
        if not household.had_event.any():
            none = Finding("No logged events.")
            return ScreenedHome(household.id, CountedDaysFinding(none), none, none)
        windows = tested_windows(list(household.event_days_by_window), MOST_WINDOWS)
        loading = self._test_loading(household, windows[0])
        if self._rule.needs_control_group:
            none = Finding("Under the design in use, none of its own days sets its baseline.")
            return ScreenedHome(household.id, CountedDaysFinding(none), loading, none)
        settled = list(settle_household(household, self._rule, self._terms, self._plan.pool))
        retail_price = self._plan.config.program.retail_price
        terms = self._rule, self._terms, household.scope.is_weekend, retail_price
        by_window = {w: [each for each in settled if each.window.overlaps(w)] for w in windows}
        counted = {window: counted_days(own, *terms) for window, own in by_window.items()}
        moved = [
            *windows,
            *(part for each in windows for part in each.adjustment_hours(self._rule)),
        ]
        lost = {w: rebates_lost(own, self._rule, self._terms) for w, own in by_window.items()}
        usual = windows[0]
        emptying = Finding("The design in use has no same-day adjustment.")
        if around := usual.adjustment_hours(self._rule):
            emptying = _finding(HoursUnderTest(household, around, moved), counted[usual].is_counted)
        return ScreenedHome(
            household.id,
            self._test_counted_days(household, counted, moved, lost),
            loading,
            emptying,
            *self._baseline_figures(by_window[usual], usual),
            lost[usual],
        )

    def _baseline_figures(
        self, settled: list[SettledEvents], window: Window
    ) -> tuple[float, float]:
        """The mean baseline, and the kWh that it gains for each kWh in the adjustment hours."""
        kwh = np.hstack(
            [
                [each.figures.unadjusted_kwh, each.figures.adjustment_baseline_kwh]
                for each in settled
            ]
        )
        kwh = kwh[:, np.isfinite(kwh[0])]
        baseline_kwh, around_kwh = kwh.mean(axis=1) if kwh.size else (np.nan, np.nan)
        adjustment = self._rule.starting_at(window.start).adjustment
        if adjustment and adjustment.kind == "additive":
            return baseline_kwh, window.hours / adjustment.total_hours
        return baseline_kwh, baseline_kwh / around_kwh if adjustment and around_kwh > 0 else 0.0

    def _test_loading(self, household: Household, window: Window) -> Finding:
        if self._loaded_rule is None:
            return Finding("The design in use has no same-day adjustment.")
        is_event = np.zeros(household.had_event.size, np.bool_)
        is_event[household.event_days_by_window[window]] = True
        moved = [part for each in household.event_days_by_window for part in periods_of(each)]
        around = window.adjustment_hours(self._loaded_rule)
        return _finding(HoursUnderTest(household, around, moved, is_event), is_event)

    def _test_counted_days(
        self,
        household: Household,
        counted: dict[Window, CountedDays],
        moved: list[Window],
        lost: dict[Window, Floats],
    ) -> CountedDaysFinding:
        hours = {window: HoursUnderTest(household, [window], moved) for window in counted}
        usual = next(iter(counted))
        self._keep_days(household, hours[usual].kwh, counted[usual])
        patterns = {window: own.is_counted.astype(np.float64) for window, own in counted.items()}
        effect = _pooled([hours[window].effect(own) for window, own in patterns.items()])
        likeness = _likeness(counted[usual], hours[usual].kwh)
        is_plan = False
        if likeness < LIKE_PATTERNS:
            planned = _pooled([hours[window].effect(own.plan) for window, own in counted.items()])
            if planned and (not effect or planned.score > max(effect.score, LEAST_SCORE_OF_PLAN)):
                effect, is_plan = planned, True
                patterns = {window: own.plan for window, own in counted.items()}
        else:
            likeness = 1.0
        days = int((counted[usual].is_counted & np.isfinite(hours[usual].kwh)).sum())
        if effect is None:
            return CountedDaysFinding(Finding(TOO_FEW_DAYS, days))
        lifted = []
        amounts = np.zeros((2, LIFTS.size))
        for window, sizes in patterns.items():
            own_days = np.flatnonzero((sizes > 0) & np.isfinite(hours[window].kwh))
            lifted.append(LiftedDays(window, own_days, sizes[own_days]))
            added = hours[window].kwh[own_days] * -np.expm1(-LIFTS[:, None] * sizes[own_days])
            weights = counted[window].weights
            all_kwh = np.nansum(weights * hours[window].kwh)
            lower_by = added @ weights[own_days] / all_kwh if all_kwh > 0 else 0 * LIFTS
            amounts += added.sum(axis=1), np.interp(lower_by, LOWER_BY, lost[window])
        return CountedDaysFinding(Finding(effect, days), tuple(lifted), is_plan, likeness, amounts)

    def _keep_days(self, household: Household, kwh: Floats, counted: CountedDays) -> None:
        scope = household.scope
        days = scope.season[np.isfinite(kwh[scope.season])]
        series = kwh, counted.is_counted, counted.plan
        self._days.append((household.id, np.array([days, *(each[days] for each in series)])))

    def days(self) -> pl.DataFrame:
        """The shard's rows of `screened_days`."""
        if not self._days:
            return pl.DataFrame()
        ids, columns = zip(*self._days, strict=True)
        days, kwh, is_counted, plan = np.hstack(columns)
        homes = np.repeat(np.arange(len(ids)), [each.shape[1] for each in columns])
        return pl.DataFrame(
            {
                "household_id": pl.Series(ids).gather(homes),
                "date": self._plan.scope.calendar.dates[days.astype(np.int64)],
                "kwh": kwh,
                "is_counted": is_counted > 0,
                "planned_lift": plan,
            }
        )


def _likeness(counted: CountedDays, kwh: Floats) -> float:
    """The correlation of the plain contrast with the solver's plan, over the days with readings."""
    patterns = np.array([counted.is_counted, counted.plan])[:, np.isfinite(kwh)]
    if not (patterns.size and patterns.std(axis=1).all()):
        return 1.0
    return max(float(np.corrcoef(patterns)[0, 1]), 0.0)
