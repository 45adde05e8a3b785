"""What a season is, and which days the audit covers.

A season is a run of events with no long lull in it. The audit's days may hold several: they are the
configured ranges, or those around a log's runs of events, or else the busiest days.
"""

from datetime import date
from itertools import pairwise

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from pipelines.config.settings import Program
from pipelines.days.calendar import Calendar
from warehouse.errors import InputError

# A longer lull in a log is taken to be the break between two seasons.
LONGEST_LULL_DAYS = 90
# A season starts early enough to hold the days that set its first event's baseline.
DAYS_BEFORE_EVENTS = 28
DAYS_AFTER_EVENTS = 7
YEAR_DAYS = 365.25


def _runs(events: Ints) -> list[Ints]:
    runs = np.split(events, np.flatnonzero(np.diff(events) > LONGEST_LULL_DAYS) + 1)
    return [run for run in runs if run.size]


def in_long_lull(is_read: Flags) -> Flags:
    """Which days lie in a long lull between two days that have readings, (days,)."""
    is_lull = np.zeros(is_read.size, np.bool_)
    for earlier, later in pairwise(_runs(np.flatnonzero(is_read))):
        is_lull[earlier[-1] + 1 : later[0]] = True
    return is_lull


def seasons_of(events: Ints) -> list[Ints]:
    """Split rising event days into seasons, at each long lull.

    Events that go on for years without a lull start a new season each year, but a last part of
    under half a year stays with the season before it.

    >>> [season.tolist() for season in seasons_of(np.array([10, 40, 370, 380]))]
    [[10, 40], [370, 380]]
    """
    seasons = []
    for run in _runs(events):
        anniversaries = run[0] + YEAR_DAYS * np.arange(1, round((run[-1] - run[0]) / YEAR_DAYS))
        seasons += np.split(run, np.searchsorted(run, anniversaries))
    return seasons


def years_of(events: Ints) -> float:
    """How many years' events these rising days are. A summer and the next winter share a year."""
    runs = _runs(events)
    if not runs:
        return 1
    years_apart = (runs[-1][[0, -1]].mean() - runs[0][[0, -1]].mean()) / YEAR_DAYS
    # The same season comes back nine months later at the soonest.
    years: float = min(len(runs), 1 + int(years_apart + 0.25))
    for run in runs:
        # A run within a quarter of whole years is that many, and between them it goes up evenly.
        whole, part = divmod(max((run[-1] - run[0]) / YEAR_DAYS, 1), 1)
        years += whole - 1 + min(max(2 * part - 0.5, 0), 1)
    return years


def configured_ranges(
    program: Program, calendar: Calendar, is_program_day: Flags, readings: tuple[date, date]
) -> tuple[Ints, ...]:
    """The program days of each range in `program.season`, cut to the first and last `readings`."""
    ranges = []
    for first, last in program.season:
        shared = max(first, readings[0]), min(last, readings[1])
        days = np.arange(calendar.index(shared[0]), calendar.index(shared[1]) + 1)
        ranges.append(days[is_program_day[days]])
    if program.season and sum(days.size for days in ranges) < 2:
        raise InputError(
            f"program.season holds fewer than two program days ({program.days}) with readings, "
            f"which run from {readings[0]} to {readings[1]}. Choose dates in that span, or leave "
            "the season out to take the days of highest load."
        )
    return tuple(days for days in ranges if days.size)


def logged_ranges(events: Ints, is_possible: Flags) -> tuple[Ints, ...]:
    """The possible days around each run of events: the days that a log's seasons cover.

    Args:
        events: The logged days, rising.
        is_possible: (days,), the program days that have readings.
    """
    day = np.arange(is_possible.size)
    # Events on the very first days have no baseline, so go on until there is room for one.
    earliest_end = is_possible.argmax() + DAYS_BEFORE_EVENTS
    ranges = []
    for run in _runs(events[is_possible[events]]):
        last = max(run[-1], earliest_end) + DAYS_AFTER_EVENTS
        ranges.append(day[is_possible & (day >= run[0] - DAYS_BEFORE_EVENTS) & (day <= last)])
    return tuple(days for days in ranges if days.size > 1)


def busiest_days(load: Floats, is_program_day: Flags, length: int) -> Ints:
    """The `length` consecutive program days with the highest total of the daily `load`."""
    days = np.flatnonzero(is_program_day & np.isfinite(load))
    if days.size < 2:
        raise InputError(
            "Fewer than two program days have a complete, clean event window. An audit needs "
            "some weeks of readings: add files, or check `select * from ingest_issues`."
        )
    length = min(length, days.size)
    first = int(np.convolve(load[days], np.ones(length), "valid").argmax())
    span = np.arange(days[first], days[first + length - 1] + 1)
    return span[is_program_day[span]]
