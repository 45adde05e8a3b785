"""Has a home's use in the window risen since it enrolled? This finds a lift on every day alike."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.measurement.screening import PLACEBO_MARGIN, WindowChange, measure_change, p_values
from pipelines.days.calendar import Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household

NEIGHBOUR_HOURS = 1
DAYS_BEFORE = 120
LEAST_DAYS = 10
# With fewer untouched scores, a p-value under 0.05 means little.
LEAST_NULL_SCORES = 39
# Fewer non-participants give p-values too coarse to flag anyone; placebo windows do better.
LEAST_NON_PARTICIPANTS = 100


class EnrolmentChange(NamedTuple):
    """One home's change in its window and then in each placebo window, or a note on why none."""

    change: WindowChange | str
    days_before: int = 0
    days_after: int = 0


def _placebo_shifts(read: Sequence[Window], window: Window) -> list[int]:
    """The moves in hours that take all of `read` clear of the window."""
    return [
        hours
        for hours in range(-12, 12)
        if not any(window.overlaps(part.moved(60 * hours)) for part in read)
    ]


def _periods(household: Household, enrolled: date) -> tuple[Flags, Flags]:
    """The program days before the home's enrolment, and those since that are tested."""
    scope = household.scope
    is_since = scope.calendar.between((enrolled, scope.participants.own_dates(household.id)[1]))
    is_after = scope.is_program_day & is_since
    in_season = is_after & np.isin(np.arange(is_after.size), scope.season)
    if scope.program.season and in_season.sum() >= LEAST_DAYS:
        is_after = in_season
    return scope.is_program_day & (scope.calendar.dates < np.datetime64(enrolled)), is_after


def change_since_enrolment(household: Household) -> EnrolmentChange:
    """Measure the home's change in the window, against the hours beside it."""
    enrolled = household.scope.participants.enrolled_from(household.id)
    if enrolled is None:
        return EnrolmentChange("Its first day in the program is not known.")
    window = household.window
    near = window.relative([(-NEIGHBOUR_HOURS, 0), (window.hours, window.hours + NEIGHBOUR_HOURS)])
    is_usable = np.isfinite(household.quiet_load(window, *near))
    before, after = (is_usable & period for period in _periods(household, enrolled))
    before[np.flatnonzero(before)[:-DAYS_BEFORE]] = False
    counts = int(before.sum()), int(after.sum())
    if min(counts) < LEAST_DAYS:
        note = (
            f"Too little history to tell: {counts[0]} usable quiet days before enrolment and "
            f"{counts[1]} since; {LEAST_DAYS} of each are needed."
        )
        return EnrolmentChange(note, *counts)
    shifts = [0, *_placebo_shifts([window, *near], window)]

    def kwh(*parts: Window) -> Floats:
        shifted = household.scope.calendar.shifted_kwh
        net = np.sum([shifted(household.meter, part, shifts) for part in parts], axis=0)
        imported: Floats = np.maximum(net, 0)
        return imported

    change = measure_change(kwh(window), kwh(*near), before, after)
    if np.isnan(change.score[0]):
        return EnrolmentChange("Too little use in these hours to tell.", *counts)
    return EnrolmentChange(change, *counts)


@dataclass
class EnrolmentChanges(Addable):
    """Each participant's own change, in order, and the scores of untouched windows."""

    _own: list[Floats] = field(default_factory=list)
    _notes: list[str | None] = field(default_factory=list)
    _days: list[tuple[int, int]] = field(default_factory=list)
    _placebo_scores: list[Floats] = field(default_factory=list)
    _outsider_scores: list[float] = field(default_factory=list)

    def add(self, found: EnrolmentChange, is_participant: bool) -> None:
        change = found.change
        if isinstance(change, WindowChange):
            self._placebo_scores.append(PLACEBO_MARGIN * change.score[1:])
            self._outsider_scores += [] if is_participant else [change.score[0]]
        if is_participant:
            is_note = isinstance(change, str)
            self._own.append(np.full(3, np.nan) if is_note else np.array(change)[:, 0].copy())
            self._notes.append(change if isinstance(change, str) else None)
            self._days.append((found.days_before, found.days_after))

    def columns(self) -> dict[str, Any]:
        """This test's columns of `screening`, but for its flags, and `is_least_p_value`."""
        has_outsiders = len(self._outsider_scores) >= LEAST_NON_PARTICIPANTS
        null = np.hstack(self._outsider_scores if has_outsiders else [[], *self._placebo_scores])
        null = null[np.isfinite(null)]
        own = WindowChange(*np.reshape(self._own, (-1, 3)).T)
        p = np.full(len(self._own), np.nan)
        low, middle, high = np.nan, 0.0, np.nan
        notes = self._notes
        if null.size >= LEAST_NULL_SCORES:
            p = p_values(own.score, null)
            low, middle, high = np.quantile(null, [0.025, 0.5, 0.975])
        else:
            notes = [
                note or "The fleet is too small to tell a change from chance." for note in notes
            ]
        days_before, days_after = np.transpose(self._days)
        return {
            "lift_kwh": own.lift_kwh(middle if has_outsiders else 0.0),
            "lift_low_kwh": own.lift_kwh(high),
            "lift_high_kwh": own.lift_kwh(low),
            "p_value": p,
            "is_least_p_value": p * (null.size + 1) < 1.5,
            "note": pl.Series(notes, dtype=pl.String),
            "days_before": days_before,
            "days_after": days_after,
            "calibration": "non_participants" if has_outsiders else "placebo_windows",
        }
