"""Where the files and the settings do not fit each other, in words."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from drcore.arrays import Floats
from pipelines.config.settings import FLEET_PEAK, HOUSEHOLD_PEAK, Program
from pipelines.days.calendar import DAY_MINUTES, Window, regional_holidays
from pipelines.fleet.scope import Scope
from pipelines.stages.plan.outages import Outages
from pipelines.text.wording import counted, listed

MOST_NAMED = 5
# A window that runs through midnight for longer than this was probably written backwards.
LONGEST_NIGHT_HOURS = 12


def _strangers(named: list[str], known: set[str], place: str) -> Iterator[str]:
    if unknown := [name for name in named if name not in known]:
        example = ", ".join(map(repr, unknown[:3]))
        yield f"{place} names {counted(len(unknown), 'household')} with no readings: {example}."


def _some(things: Sequence[object]) -> str:
    """The first few of some dates or times, and how many more there are."""
    more = [f"{len(things) - MOST_NAMED:,} more"] if len(things) > MOST_NAMED else []
    return listed([*map(str, things[:MOST_NAMED]), *more])


def far_event_notes(far: pl.DataFrame, readings: tuple[date, date]) -> Iterator[str]:
    """A sentence on the rows of `events` that are too `far` from the readings to be kept."""
    if days := sorted(set(far["event_date"])):
        yield (
            f"The event log has {counted(len(days), 'day')} over a year from the readings "
            f"({readings[0]} to {readings[1]}), which the audit leaves out: {_some(days)}. "
            "Is a year mistyped?"
        )


def enrolment_notes(
    program: Program, early: pl.DataFrame, readings: tuple[date, date]
) -> Iterator[str]:
    """Sentences on an enrolment that follows the readings, or the `early` rows of `events`."""
    if program.enrolled_from and program.enrolled_from > readings[1]:
        yield (
            f"program.enrolled_from is {program.enrolled_from}, after the last reading, on "
            f"{readings[1]}. Is the year mistyped?"
        )
    if days := sorted(set(early["event_date"])):
        yield (
            f"The event log has {counted(len(days), 'day')} before program.enrolled_from, "
            f"{program.enrolled_from}: {_some(days)}. Nobody was enrolled, so no such event is "
            "settled or measured. If they count, set an earlier date."
        )


def service_limit_notes(limit_kw: float, over: Floats, metered: Floats) -> Iterator[str]:
    """A sentence on a service limit that is below real use.

    Args:
        limit_kw: The limit.
        over: How many homes used more in the window, on each day of the season.
        metered: How many homes were read on each of those days.
    """
    if over.any():
        yield (
            f"customer.service_limit_kw = {limit_kw:g} is below real use: homes drew more in the "
            f"window on {over.sum():,.0f} of their {metered.sum():,.0f} days in the season. A "
            "modelled customer cannot raise such a day, so gaming is understated. Raise the "
            "limit, or leave it out."
        )


def _window_notes(program: Program) -> Iterator[str]:
    if "window" not in program.model_fields_set or program.window in (FLEET_PEAK, HOUSEHOLD_PEAK):
        return
    window = Window.parse(program.window)
    if window.end > DAY_MINUTES and window.hours > LONGEST_NIGHT_HOURS:
        meant = Window(window.end - DAY_MINUTES, window.start)
        yield (
            f"The window {window} runs through midnight and lasts {window.hours:g} hours. If you "
            f'meant the hours between, set program.window = "{meant}".'
        )


def _holiday_notes(program: Program, readings: tuple[date, date]) -> Iterator[str]:
    years = range(readings[0].year, readings[1].year + 1)
    names, regions = regional_holidays(program.holidays, years)
    if names:
        yield (
            f'program.holidays = "{program.holidays}" has only the holidays that the whole country '
            f"shares, so it takes {_some(names)} for working days. Name your region: "
            f"{listed(regions, 'or')}."
        )


def outage_notes(outages: Outages, scope: Scope) -> Iterator[str]:
    """Sentences on the times at which nearly every meter read zero."""
    if outages.found:
        yield (
            f"Nearly every meter reads zero from {_some(outages.found)}: taken as "
            f"{counted(len(outages.found), 'outage')} of the power or the metering. Such a day "
            "sets no baseline, and an event in those hours is neither measured nor paid. If the "
            "zeros are true use, set program.find_outages = false."
        )
    is_listed = scope.excluded.of_fleet.in_outage(Window(0, DAY_MINUTES))
    index = scope.calendar.index
    if spans := [s for s in outages.within_events if not is_listed[index(s.start.date())]]:
        yield (
            f"Nearly every meter reads zero from {_some(spans)}. That keeps to the hours of "
            "events, so it counts as a response, as from batteries. If the power was off, list "
            'those hours in --exclude with the type "outage".'
        )


def _excluded_notes(scope: Scope) -> Iterator[str]:
    rows = scope.excluded.rows
    if far := scope.excluded.dates_beyond:
        yield f"There are no readings on {counted(len(far), 'excluded day')}: {_some(far)}."
    if rows.is_empty():
        return
    days = counted(rows["date"].n_unique(), "day")
    for_all = rows.filter(pl.col("household_id").is_null())["date"].n_unique()
    partly = rows["date"].n_unique() - for_all
    whose = f" ({partly:,} for the named households alone)" if partly else ""
    yield (
        f"Excluded periods keep {days}{whose} out of every baseline and reference load. The "
        "table excluded_periods lists them."
    )
    lost = int(scope.is_set_aside[scope.season].sum())
    if 2 * lost > scope.season.size:
        yield (
            f"Excluded periods take {lost} of the season's {counted(scope.season.size, 'day')}, so "
            "baselines reach far back or fail, and the back-test and the fits rest on few days."
        )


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
            f"{scope.calendar.day(outside[0])}: those are settled, but not simulated. "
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


def why_no_temperatures(scope: Scope) -> str | None:
    """Why no day of the season has a temperature, as a clause; None if any day has one."""
    if np.isfinite(scope.temperature(scope.usual_window)[scope.season]).any():
        return None
    if scope.weather.span is None:
        return "there is no weather"
    first, last = scope.weather.span
    return (
        f"the weather, from {first} to {last}, covers no day of the season, from "
        f"{scope.calendar.day(scope.season[0])} to {scope.calendar.day(scope.season[-1])}"
    )


def _weather_notes(scope: Scope) -> Iterator[str]:
    if scope.weather.span is None:
        return
    days = scope.season[np.isnan(scope.temperature(scope.usual_window)[scope.season])]
    if why := why_no_temperatures(scope):
        yield f"The season is audited without temperatures: {why}. Check the file's dates."
    elif days.size:
        outcome = "peak days go by load" if scope.peaks_by == "load" else "none can be a peak day"
        yield (
            f"The weather misses {days.size} of the season's {counted(scope.season.size, 'day')}, "
            f"such as {scope.calendar.day(days[0])}: {outcome}."
        )


def _quoted(names: list[str]) -> str:
    return ", ".join(map(repr, names))


def _station_notes(scope: Scope, known: set[str]) -> Iterator[str]:
    weather = scope.weather
    if weather.is_empty():
        return
    given = {home: name for home, name in scope.participants.stations.items() if home in known}
    unplaced = [name for home, name in given.items() if weather.station_of(home) is None]
    named = [station for station in weather.stations if station]
    if unplaced:
        there = f"It has {_quoted(named)}" if named else "Its files name none; see station_column"
        yield (
            f"The weather has nothing from {_quoted(sorted(set(unplaced)))} on the days of the "
            f"readings, so the fleet's temperature serves {counted(len(unplaced), 'home')} that "
            f"the participants file places there. {there}."
        )
    if len(weather.stations) > 1:
        placed = len(given) - len(unplaced)
        how = (
            f"weighted by their homes; {placed:,} of {counted(len(known), 'home')} have their own"
            if placed
            else "each counting equally. A station column in the participants file gives each "
            "home its own"
        )
        names = _quoted([station or "unnamed" for station in weather.stations])
        yield f"The fleet's temperature is the mean of the stations {names}, {how}."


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
    yield from _strangers(sorted(scope.excluded.named_households), known, "An excluded period")
    yield from scope.participants.notes(known)
    if others := sorted(set(households["timezone"].drop_nulls()) - {timezone}):
        yield f"The audit keeps {timezone} time, but meters were read in {others[0]}."
    yield from _window_notes(program)
    yield from _holiday_notes(program, readings)
    yield from _log_notes(scope)
    yield from _excluded_notes(scope)
    yield from _never_called(scope, known)
    yield from _weather_notes(scope)
    yield from _station_notes(scope, known)
    season = program.season
    if season and (season[0][0] < readings[0] or season[-1][1] > readings[1]):
        yield f"The season was cut to the readings, from {readings[0]} to {readings[1]}."
