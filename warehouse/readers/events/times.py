"""When one row of an event log starts and ends, on the program's clock."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from warehouse.options import DateOrder
from warehouse.readers.cells.dates import (
    DAY,
    Clock,
    duration_unit_in,
    has_meridiem,
    is_dated,
    lacks_meridiem,
    parse_clock,
    parse_duration,
    split_stamp,
    with_shared_meridiem,
)
from warehouse.readers.cells.numbers import is_blank, is_number
from warehouse.readers.cells.stamps import NONE, read_stamps
from warehouse.readers.events.time_columns import TimeColumns, is_hour_ending
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.program_clock import ProgramClock, WrittenTime
from warehouse.readers.refusal import listed, shown

HOUR = 3600
HOUR_ENDING = re.compile(r"(?i)\bhe ?(?=\d)")
LONGEST_EVENT_DAYS = 31
LONGEST_PERIOD_DAYS = 366
Cells = Sequence[str]


class DayPart(NamedTuple):
    """One day's part of a span: its midnight in seconds, and minutes after it; None if unsaid."""

    midnight: int
    start_minute: int | None
    end_minute: int | None


class EventSpan(NamedTuple):
    """When a row starts and ends, all in seconds since 1970 on the program's clock.

    `start` and `end` are None where the row gives only days. `first_day` and `last_day` are the
    midnights at which those days begin.
    """

    first_day: int
    last_day: int
    start: int | None
    end: int | None

    def by_day(self, is_event: bool) -> list[DayPart]:
        """The span, split at midnights if it lasts a day or more."""
        first_day, last_day, start, end = self
        if end is not None:
            last_day = _midnight(end - 1)
        longest = DAY * (LONGEST_EVENT_DAYS if is_event else LONGEST_PERIOD_DAYS)
        if not 0 <= last_day - first_day <= longest:
            noun, limit = ("event", "month") if is_event else ("period", "year")
            raise ValueError(
                f"the {noun}'s end is not within a {limit} after its start. Correct it."
            )
        if start is not None and end is not None and end - start < DAY:
            return [
                DayPart(first_day, (start - first_day) // 60, math.ceil((end - first_day) / 60))
            ]
        return [
            DayPart(
                midnight,
                None if start is None else max(start - midnight, 0) // 60,
                None if end is None else math.ceil(min(end - midnight, DAY) / 60),
            )
            for midnight in range(first_day, last_day + 1, DAY)
        ]


class TimeCell(NamedTuple):
    """A cell's time, and its length in seconds if the cell is a range such as `2-6 pm`."""

    time: WrittenTime
    length: int | None = None


def _midnight(wall: int) -> int:
    return wall // DAY * DAY


def _moved(time: WrittenTime, seconds: int) -> WrittenTime:
    return time._replace(wall=time.wall + seconds)


def _numbered_clock(text: str) -> Clock | None:
    """Parse a time such as 17, 17.5, 1730 or 17-20, or a spreadsheet's fraction of a day."""
    if span := re.fullmatch(r"([0-9]{1,2}) ?- ?([0-9]{1,2})", text):
        return Clock(int(span[1]) * HOUR, None, int(span[2]) * HOUR)
    if not re.fullmatch(r"[0-9]{1,4}([.,]\d|[.,][27]5)?|0[.,]\d+", text):
        return None
    number = float(text.replace(",", "."))
    if number >= 100:
        return parse_clock(f"{number // 100:.0f}:{number % 100:02.0f}")
    return Clock(round(number * (1440 if number < 1 else 60)) * 60)


class EventTimes:
    """Reads the times in a log's rows. A time that cannot be read raises ValueError."""

    def __init__(
        self, columns: TimeColumns, order: DateOrder, clock: ProgramClock, findings: Findings
    ) -> None:
        self.clock = clock
        self._columns = columns
        self._order = order
        self._findings = findings
        self._stamps: dict[tuple[str, FileColumn], TimeCell] = {}
        self._spans: dict[tuple[str, ...], EventSpan] = {}  # A log by household repeats its times.
        self._uses_meridiem = False
        self._without_meridiem: list[str] = []

    def span(self, cells: Cells) -> EventSpan:
        """When the row starts and ends."""
        key = tuple(cells[column.index] for column in self._columns if column)
        if key not in self._spans:
            self._spans[key] = self._read_span(cells)
        return self._spans[key]

    def day_in_minutes(self, cells: Cells) -> DayPart:
        """A row of draudit's own `events` table, which is one day's already."""
        minutes = []
        for column in filter(None, (self._columns.start, self._columns.end)):
            text = cells[column.index]
            if not is_blank(text) and not re.fullmatch(r"[0-2]?\d{1,3}(\.0*)?", text):
                raise ValueError(f"{shown(text)} under {shown(column)} is not a count of minutes.")
            minutes.append(None if is_blank(text) else int(float(text)))
        start, end = minutes
        if start is not None and end is not None and end <= start:
            raise ValueError("the event does not end after it starts. Correct its times.")
        return DayPart(_midnight(self.stamp(cells, self._columns.date).time.wall), start, end)

    def stamp(self, cells: Cells, column: FileColumn) -> TimeCell:
        """A cell's date, with its time of day if it has one."""
        text = cells[column.index]
        if (text, column) not in self._stamps:
            example = text if is_dated(text) else column.example
            stamps = read_stamps(pl.Series([HOUR_ENDING.sub("", text)]), self._order, example)
            if not stamps.is_valid[0]:
                raise ValueError(f"{shown(text)} is not a date. Write it as 2024-07-31.")
            wall, offset, end = (int(part[0]) for part in stamps[:3])
            time = WrittenTime(wall, None if offset == NONE else offset, text, column)
            self._stamps[text, column] = TimeCell(time, None if end == NONE else (end - wall) % DAY)
        return self._stamps[text, column]

    def time_of_day(self, cells: Cells, column: FileColumn | None, day: int) -> TimeCell | None:
        """A cell's time, on `day` unless it has a date of its own; None if it gives no time."""
        if column is None or is_blank(cell := cells[column.index]):
            return None
        text = HOUR_ENDING.sub("", cell)
        if is_dated(text):
            return self.stamp(cells, column) if split_stamp(text)[1] else None
        if column.kind == "dated" and not parse_clock(text):
            return self.stamp(cells, column)
        clock = _numbered_clock(text) or parse_clock(text)
        if clock is None or clock.seconds > DAY:
            raise ValueError(
                f"{shown(text)} under {shown(column)} is not a time. Write it as 17:00."
            )
        length = None if clock.end is None else (clock.end - clock.seconds - 1) % DAY + 1
        return TimeCell(
            WrittenTime(_midnight(day) + clock.seconds, clock.offset, cell, column), length
        )

    def report(self) -> None:
        """Question times with no AM or PM, once all rows are read, if other rows have them."""
        if self._uses_meridiem and self._without_meridiem:
            self._findings.assume(
                f"Unlike other times, {listed(self._without_meridiem)} lack AM or PM, and were "
                "read on the 24-hour clock. Add PM where it is meant."
            )

    def _read_span(self, cells: Cells) -> EventSpan:
        columns = self._columns
        stamp = self.stamp(cells, columns.date)
        start = self.time_of_day(cells, columns.start, stamp.time.wall)
        first_day = last_day = _midnight((start or stamp).time.wall)
        if columns.end_date and not is_blank(cells[columns.end_date.index]):
            last_day = _midnight(self.stamp(cells, columns.end_date).time.wall)
        elif columns.end and is_dated(cells[columns.end.index]):
            last_day = _midnight(self.stamp(cells, columns.end).time.wall)
        end = self.time_of_day(cells, columns.end, last_day)
        length = None if end else self._length(cells)
        if start is None and _has_start(stamp, has_end=bool(end or length)):
            start = stamp
        if start is None:
            return EventSpan(
                first_day, last_day, None, self.clock.local(end.time, cells) if end else None
            )
        if end:
            first, last = self._between(start.time, end.time, cells)
            self._check_length(cells, last - first)
            return EventSpan(_midnight(first), last_day, first, last)
        time = start.time
        length = start.length or length
        if _is_hour_ending(time):
            time = _moved(time, -HOUR)
            length = (start.length + HOUR) if start.length else (length or HOUR)
        first = self.clock.local(time, cells)
        last_day += _midnight(first) - first_day
        return EventSpan(_midnight(first), last_day, first, length and _rounded_end(first + length))

    def _between(self, start: WrittenTime, end: WrittenTime, cells: Cells) -> tuple[int, int]:
        """A start and an end on the program's clock. What only one of them says holds for both."""
        if _is_hour_ending(start):
            start = _moved(start, -HOUR)
        elif _midnight(start.wall) == _midnight(end.wall):
            start, end = self._on_24_hour_clock(start, end)
        if end.column.name.has({"hb"}):
            end = _moved(end, HOUR)
        if start.offset is None and end.offset is not None:
            start = end._replace(wall=start.wall)
        elif end.offset is None and start.offset is not None:
            end = start._replace(wall=end.wall)
        first = self.clock.local(start, cells)
        last = _rounded_end(self.clock.local(end, cells))
        is_overnight = _rounded_end(end.wall) % DAY == 0 or first - last >= DAY / 2
        if last <= first and is_overnight:
            last += DAY
        if last <= first:
            raise ValueError("the event does not end after it starts. Correct its times.")
        return first, last

    def _on_24_hour_clock(
        self, start: WrittenTime, end: WrittenTime
    ) -> tuple[WrittenTime, WrittenTime]:
        texts = [split_stamp(time.text)[1] or time.text for time in (start, end)]
        self._uses_meridiem |= any(map(has_meridiem, texts))
        if all(map(lacks_meridiem, texts)):
            self._without_meridiem.append(f"{start.text} to {end.text}")
        day = _midnight(start.wall)
        written = (start.wall - day, end.wall - day)
        first, last = meant = with_shared_meridiem(texts[0], texts[1], *written)
        if meant != written:
            self._findings.assume(
                "Where only a start or only an end has AM or PM, the event was "
                "read as the shorter of the two that it could be."
            )
        return start._replace(wall=day + first), end._replace(wall=day + last)

    def _length(self, cells: Cells) -> int | None:
        column = self._columns.length
        if column is None or is_blank(text := cells[column.index]):
            return None
        seconds = parse_duration(text, str(column))
        if seconds is None:
            raise ValueError(f"{shown(text)} is not a duration. Write it as 2 h or 90 min.")
        if seconds == 0:
            raise ValueError(
                f"{shown(text)} under {shown(column)} is a duration of zero, so the event is "
                "open-ended or was never held. Write how long it lasted, or delete the row."
            )
        if is_number(text) and not duration_unit_in(str(column)):
            self._findings.assume(
                f"{shown(column)} has no unit, so numbers up to 12 were read as hours, and larger "
                "ones as minutes. Put the unit in the heading, as in duration (min)."
            )
        return seconds

    def _check_length(self, cells: Cells, seconds: int) -> None:
        column = self._columns.length
        if column is None or is_blank(text := cells[column.index]):
            return
        if abs((parse_duration(text, str(column)) or 0) - seconds) > 60:
            self._findings.assume(
                f"{shown(column)} does not always agree with the start and end, which were used."
            )


def _has_start(stamp: TimeCell, has_end: bool) -> bool:
    """Whether the date's cell holds the start too. A spreadsheet writes a mere date as midnight."""
    time = stamp.time
    if time.wall % DAY or stamp.length:
        return True
    is_named_start = time.offset is not None and time.column.side is not None
    has_clock = split_stamp(time.text)[1] or (time.column.side and not is_dated(time.text))
    return bool(has_clock) and (has_end or is_named_start)


def _is_hour_ending(time: WrittenTime) -> bool:
    is_numbered = not is_dated(time.text) or time.column.name.has({"he"})
    return (is_numbered and is_hour_ending(time.column)) or bool(HOUR_ENDING.search(time.text))


def _rounded_end(wall: int) -> int:
    """19:59 stands for 20:00."""
    return wall + 60 if wall % 900 == 840 else wall
