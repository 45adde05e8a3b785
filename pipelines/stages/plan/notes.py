"""Where the files and the settings do not fit each other, in words."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from pipelines.config.settings import FLEET_PEAK, HOUSEHOLD_PEAK
from pipelines.fleet.scope import Scope
from pipelines.text.wording import counted


def _strangers(named: list[str], known: set[str], place: str) -> Iterator[str]:
    if unknown := [name for name in named if name not in known]:
        example = ", ".join(map(repr, unknown[:3]))
        yield f"{place} names {counted(len(unknown), 'household')} with no readings: {example}."


def _log_notes(scope: Scope) -> Iterator[str]:
    log = scope.log
    logged = len(log.dates)
    windows = log.count_windows(scope.usual_window, timed_only=True)
    hours = scope.window or "each household's own peak hours"
    if log.lacks_starts and windows:
        yield f"Some logged events have no hours, and are taken to have been at {hours}."
    elif log.lacks_starts and scope.program.window in (FLEET_PEAK, HOUSEHOLD_PEAK):
        yield (
            "The event log gives no hours and program.window is not set, so real events are "
            f"taken to have been at the peak: {hours}. If they were not, their measured impact is "
            "wrong."
        )
    if log.lacks_ends:
        yield (
            f"Logged events with no end are taken to last {scope.usual_window.hours:g} h. "
            "Add an end column to the log, or set program.window."
        )
    if unread := logged - scope.logged_days.size:
        yield f"There are no readings on {unread} of the log's {counted(logged, 'day')}."
    if (outside := np.setdiff1d(scope.logged_days, scope.season)).size:
        yield (
            f"The season leaves out {outside.size} of the log's {counted(logged, 'day')}, such as "
            f"{scope.calendar.day(outside[0])}: those are settled and measured, but not simulated. "
            "See program.season and program.days."
        )
    if windows and scope.window and scope.window not in windows:
        yield (
            f"The back-test and the screen look at {scope.window}, but the logged events are "
            f"mostly at {max(windows, key=windows.__getitem__)}. Set program.window to look there."
        )


def _never_called(scope: Scope, known: set[str]) -> Iterator[str]:
    if scope.log.usual_household is None:
        return
    inside = known - scope.participants.outside - scope.participants.listed
    if idle := sorted(inside - set(scope.log.named_households)):
        yield (
            f"The event log never calls {counted(len(idle), 'metered home')}, such as {idle[0]!r}. "
            "Any that are outside the program belong in program.non_participants, where they "
            "serve as a comparison and are not audited."
        )


def _weather_notes(scope: Scope) -> Iterator[str]:
    days = scope.season[np.isnan(scope.temperature(scope.usual_window)[scope.season])]
    if days.size and not scope.weather.is_empty():
        outcome = "peak days go by load" if scope.peaks_by == "load" else "none can be a peak day"
        yield (
            f"The weather misses {days.size} of the season's {counted(scope.season.size, 'day')}, "
            f"such as {scope.calendar.day(days[0])}: {outcome}."
        )


def scope_notes(
    scope: Scope, households: pl.DataFrame, readings: tuple[date, date]
) -> Iterator[str]:
    """Sentences for `runs.notes`, given the store's `households` and their span of `readings`."""
    program = scope.program
    known = set(households["household_id"])
    timezone = scope.calendar.timezone
    yield from _strangers(scope.log.named_households, known, "The event log")
    yield from _strangers(list(program.non_participants), known, "program.non_participants")
    yield from _strangers(sorted(scope.participants.listed), known, "The participants file")
    yield from scope.participants.notes(known)
    if others := sorted(set(households["timezone"].drop_nulls()) - {timezone}):
        yield f"The audit keeps {timezone} time, but meters were read in {others[0]}."
    yield from _log_notes(scope)
    yield from _never_called(scope, known)
    yield from _weather_notes(scope)
    season = program.season
    if season and (season[0][0] < readings[0] or season[-1][1] > readings[1]):
        yield f"The season was cut to the readings, from {readings[0]} to {readings[1]}."
