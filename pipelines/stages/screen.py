"""The `screening` table: two tests per participant, calibrated on untouched windows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.baselines.rule import Rule
from drcore.measurement.screening import (
    PLACEBO_MARGIN,
    WindowChange,
    discoveries,
    measure_change,
    p_values,
)
from pipelines.config.settings import Config
from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope

NEIGHBOUR_HOURS = 1
DAYS_BEFORE = 120
LIKE_DAYS = 25
LEAST_DAYS = 10
LEAST_EVENTS = 4
# With fewer untouched scores, a p-value under 0.05 means little.
LEAST_NULL_SCORES = 39
# Fewer non-participants give p-values too coarse to flag anyone; placebo windows do better.
LEAST_NON_PARTICIPANTS = 100


def _overlap(first: Window, second: Window) -> bool:
    """Whether two windows share a time of day, whichever day each falls on."""
    ahead = (second.start - first.start) % DAY_MINUTES
    return ahead < first.end - first.start or DAY_MINUTES - ahead < second.end - second.start


def _placebo_shifts(read: Sequence[Window], touched: Sequence[Window]) -> list[int]:
    """The moves in hours that take all of `read` clear of what a customer might have changed."""
    return [
        hours
        for hours in range(-12, 12)
        if not any(
            _overlap(Window(part.start + 60 * hours, part.end + 60 * hours), other)
            for part in read
            for other in touched
        )
    ]


def _in_like_weather(quiet: Flags, events: Flags, temperature: Floats) -> Flags:
    """Events come in extreme weather, which reshapes a day: keep the quiet days most like them."""
    distance = np.abs(temperature - np.median(temperature[events]))
    days = np.flatnonzero(quiet & np.isfinite(distance))
    nearest = days[np.argsort(distance[days], kind="stable")[:LIKE_DAYS]]
    return np.isin(np.arange(quiet.size), nearest) if nearest.size >= LEAST_DAYS else quiet


@dataclass
class _Test(Addable):
    """Each participant's own change, and the scores of untouched windows."""

    _own: list[Floats] = field(default_factory=list)
    _notes: list[str | None] = field(default_factory=list)
    _placebo_scores: list[Floats] = field(default_factory=list)
    _outsider_scores: list[float] = field(default_factory=list)

    def add(self, change: WindowChange | str, is_participant: bool) -> None:
        """Add a home's change in the real window and its placebos, or why there is none."""
        if isinstance(change, WindowChange) and np.isnan(change.score[0]):
            change = "Too little use in these hours to tell."
        if isinstance(change, WindowChange):
            self._placebo_scores.append(PLACEBO_MARGIN * change.score[1:])
            self._outsider_scores += [] if is_participant else [change.score[0]]
        if is_participant:
            is_note = isinstance(change, str)
            self._own.append(np.full(3, np.nan) if is_note else np.array(change)[:, 0].copy())
            self._notes.append(change if isinstance(change, str) else None)

    def columns(self, rate: float) -> dict[str, Any]:
        """This test's columns of `screening`, at this false discovery rate."""
        has_outsiders = len(self._outsider_scores) >= LEAST_NON_PARTICIPANTS
        null = np.hstack(self._outsider_scores if has_outsiders else [[], *self._placebo_scores])
        null = null[np.isfinite(null)]
        own = WindowChange(*np.reshape(self._own, (-1, 3)).T)
        p = np.full(len(self._own), np.nan)
        low, middle, high = np.nan, 0.0, np.nan
        limit: str | None = "The fleet is too small to tell a change from chance."
        if null.size >= LEAST_NULL_SCORES:
            p = p_values(own.score, null)
            low, middle, high = np.quantile(null, [0.025, 0.5, 0.975])
            fewest = int(np.ceil(np.isfinite(p).sum() / (rate * (null.size + 1))))
            limit = f"A fleet of this size can flag {fewest} or more homes, but not fewer."
            limit = limit if fewest > 1 else None
        flags = discoveries(p, rate)
        is_limited = np.isnan(p) | (~flags & (p * (null.size + 1) < 1.5))
        pairs = zip(self._notes, is_limited, strict=True)
        notes = [note or (limit if at_limit else None) for note, at_limit in pairs]
        return {
            "lift_kwh": own.lift_kwh(middle if has_outsiders else 0.0),
            "lift_low_kwh": own.lift_kwh(high),
            "lift_high_kwh": own.lift_kwh(low),
            "p_value": p,
            "is_flagged": flags,
            "note": pl.Series(notes, dtype=pl.String),
            "calibration": "non_participants" if has_outsiders else "placebo_windows",
        }


@dataclass
class Changes(Addable):
    """What the screen measured in some households. Only the whole fleet's can be calibrated."""

    window: _Test = field(default_factory=_Test)
    adjustment: _Test = field(default_factory=_Test)
    counts: list[tuple[str, int, int, int]] = field(default_factory=list)

    def table(self, false_discovery_rate: float) -> pl.DataFrame:
        """The rows of `screening`, for the whole fleet."""
        if not self.counts:
            return pl.DataFrame()
        names = ["household_id", "days_before", "days_after", "event_days"]
        adjustment = {
            "is_adjustment_flagged" if name == "is_flagged" else f"adjustment_{name}": values
            for name, values in self.adjustment.columns(false_discovery_rate).items()
        }
        counts = pl.DataFrame(self.counts, names, orient="row").to_dict()
        return pl.DataFrame(counts | self.window.columns(false_discovery_rate) | adjustment)


def _adjusted_rule(config: Config) -> Rule | None:
    """The rule whose adjustment hours are tested: the one in use, or else the least capped."""
    if config.design_in_use.rule().adjustment:
        return config.design_in_use.rule()
    rules = [design.rule() for design in sorted(config.all_designs(), key=lambda each: each.name)]
    caps = {rule: rule.adjustment.max_ratio for rule in rules if rule.adjustment}
    return max(caps, key=caps.__getitem__, default=None)


class Screen:
    """Measures each household's changes since enrolment; nothing without an enrolment date."""

    def __init__(self, scope: Scope, config: Config) -> None:
        self._scope = scope
        self._adjusted_rule = _adjusted_rule(config)
        self.changes = Changes()

    def _periods(self, household_id: str) -> tuple[Flags, Flags, Flags]:
        """The program days before the home's enrolment, those to test, and all days in it."""
        scope = self._scope
        day = np.arange(scope.calendar.size)
        first = scope.calendar.index(scope.participants.enrolled_from(household_id) or date.max)
        last = scope.calendar.index(scope.participants.own_dates(household_id)[1])
        is_since = (day >= first) & (day <= last)
        is_after = scope.is_program_day & is_since
        in_season = is_after & np.isin(day, scope.season)
        if scope.program.season and in_season.sum() >= LEAST_DAYS:
            is_after = in_season
        return scope.is_program_day & (day < first), is_after, is_since

    def _measure(
        self,
        household: Household,
        hours: tuple[Sequence[Window], Sequence[Window]],
        touched: Sequence[Window],
        days: tuple[Flags, Flags],
    ) -> WindowChange:
        shifts = [0, *_placebo_shifts([*hours[0], *hours[1]], touched)]
        shifted = self._scope.calendar.shifted_kwh
        window, reference = (
            np.maximum(
                np.sum([shifted(household.meter, part, shifts) for part in parts], axis=0), 0
            )
            for parts in hours
        )
        return measure_change(window, reference, *days)

    def _test_window(self, household: Household) -> tuple[WindowChange | str, int, int]:
        window = household.window
        near = window.relative(
            [(-NEIGHBOUR_HOURS, 0), (window.hours, window.hours + NEIGHBOUR_HOURS)]
        )
        is_usable = np.isfinite(household.quiet_load(window, *near))
        before, after, _ = (is_usable & period for period in self._periods(household.id))
        before[np.flatnonzero(before)[:-DAYS_BEFORE]] = False
        counts = int(before.sum()), int(after.sum())
        if min(counts) < LEAST_DAYS:
            return (
                f"Too little history to tell: {counts[0]} usable quiet days before enrolment and "
                f"{counts[1]} since; {LEAST_DAYS} of each are needed."
            ), *counts
        return self._measure(household, ([window], near), [window], (before, after)), *counts

    def _test_adjustment(
        self, household: Household, is_participant: bool
    ) -> tuple[WindowChange | str, int]:
        events = self._scope.log.of(household.id if is_participant else None)
        if self._adjusted_rule is None:
            return "No design has a same-day adjustment.", 0
        if not events:
            return "No logged events.", 0
        window = Counter(sorted(e.window(household.window) for e in events)).most_common(1)[0][0]
        dates = (event.date for event in events if event.window(household.window) == window)
        is_event = self._scope.calendar.flags(dates)
        around = window.adjustment_hours(self._adjusted_rule)
        start, end = ((edge - window.start) / 60 for edge in (around[0].start, around[0].end))
        beside = [(start - NEIGHBOUR_HOURS, start), (end, end + NEIGHBOUR_HOURS)]
        near = [part for part in window.relative(beside) if not _overlap(part, window)]
        _, is_after, is_since = self._periods(household.id)
        is_usable = np.isfinite(household.load(*around, *near)) & is_since
        is_usable &= ~household.excluded.set_aside(*around, *near)
        tested = is_usable & is_event
        compared = is_usable & is_after & ~is_event & ~household.had_event
        count = int(tested.sum())
        if count < LEAST_EVENTS or compared.sum() < LEAST_DAYS:
            return (
                f"Too little history to tell: {count} usable events and {compared.sum()} quiet "
                f"days since enrolment; {LEAST_EVENTS} and {LEAST_DAYS} are needed."
            ), count
        compared = _in_like_weather(compared, tested, self._scope.temperature(around[0]))
        change = self._measure(household, (around, near), [*around, window], (compared, tested))
        return change, count

    def add(self, household: Household) -> None:
        """Measure the home's changes in the window and in the adjustment hours."""
        if self._scope.participants.first_day is None:
            return
        is_participant = household.id not in self._scope.participants.outside
        change, before, after = self._test_window(household)
        self.changes.window.add(change, is_participant)
        change, events = self._test_adjustment(household, is_participant)
        self.changes.adjustment.add(change, is_participant)
        if is_participant:
            self.changes.counts.append((household.id, before, after, events))
