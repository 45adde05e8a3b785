"""The season's ranges of program days: as configured, around logged events, or the busiest."""

from datetime import date

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from pipelines.config.settings import Program
from pipelines.days.calendar import Calendar
from warehouse.errors import InputError

# A longer lull in a log is taken to be the break between two seasons.
LONGEST_LULL_DAYS = 90
# A season starts early enough to hold the days that set its first event's baseline.
DAYS_BEFORE_EVENTS, DAYS_AFTER_EVENTS = 28, 7


def configured_ranges(
    program: Program, calendar: Calendar, is_program_day: Flags, readings: tuple[date, date]
) -> tuple[Ints, ...]:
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
    """The possible days around each run of events, and more after one on the very first days."""
    events, day = events[is_possible[events]], np.arange(is_possible.size)
    runs = np.split(events, np.flatnonzero(np.diff(events) > LONGEST_LULL_DAYS) + 1)
    earliest_end = is_possible.argmax() + DAYS_BEFORE_EVENTS
    spans = (
        (run[0] - DAYS_BEFORE_EVENTS, max(run[-1], earliest_end) + DAYS_AFTER_EVENTS)
        for run in runs
        if run.size
    )
    ranges = (day[is_possible & (day >= first) & (day <= last)] for first, last in spans)
    return tuple(days for days in ranges if days.size > 1)


def busiest_days(load: Floats, is_program_day: Flags, length: int) -> Ints:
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
