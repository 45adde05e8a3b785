"""An event log: a date, and perhaps a start, an end and a household.

A lost event would put a curtailed day into baselines, so any unreadable row refuses the log.
"""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.dates import DAY, Clock, is_dated, parse_clock, split_stamp
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.stamps import NONE, find_order, read_stamps
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.events import find_event_columns
from warehouse.readers.layout.grid import Column, Grid
from warehouse.readers.layout.timing import UTC_WORDS
from warehouse.readers.refusal import OtherContent, Refusal, listed, shown
from warehouse.readers.tally import check_ids

EVERYONE = ("", "all", "*", "everyone")
NOT_HELD = re.compile(r"(?i)(cancell?ed|called off|withdrawn)\.?")
NOTE = re.compile(r"(?i)[#`]|(grand )?(totals?|sum|source|notes?)\b")
MOST_EVENTS_A_DAY = 12


class Event(NamedTuple):
    event_date: date
    start_minute: int | None
    end_minute: int | None
    household_id: str | None


class Time(NamedTuple):
    """Seconds since 1970 as written, their offset from UTC, and the length if it was a range."""

    wall: int
    offset: int | None = None
    length: int | None = None


class EventLog:
    def __init__(self, table: Table, options: SourceOptions, findings: Findings) -> None:
        self._grid, self._options, self._findings = Grid(table, options), options, findings
        self._columns = columns = find_event_columns(self._grid, options)
        dated = {c for c in columns[:4] if c and c.kind == "dated"} | {columns.date}
        cells = (
            pl.concat([chunk.columns[c.index].cast(pl.String) for c in dated])
            for chunk in self._grid.chunks()
        )
        self._order = options.date_order or find_order(cells, columns.date.example, False)[0]
        self._stamps: dict[tuple[str, Column], Time] = {}

    def read(self) -> list[Event]:
        events: list[Event] = []
        for chunk in self._grid.chunks():
            texts = [column.cast(pl.String).fill_null("").to_list() for column in chunk.columns]
            for number, row in enumerate(zip(*texts, strict=True), chunk.first_row):
                try:
                    events += self._events(row)
                except ValueError as error:
                    raise Refusal(f"Row {number:,}: {error}") from None
            days = len({(event.event_date, event.household_id) for event in events})
            if (
                len({event.start_minute for event in events}) >= 24
                and len(events) > MOST_EVENTS_A_DAY * days
            ):
                raise OtherContent("It looks like meter or weather data, not an event log.")
        distinct = list(dict.fromkeys(events))
        check_ids(self._grid.table, (e.household_id or "" for e in distinct), self._findings)
        self._findings.add("duplicate", len(events) - len(distinct))
        self._describe(has_repeats=len(distinct) < len(events))
        return distinct

    def _describe(self, has_repeats: bool) -> None:
        roles = {k.replace("_", " "): shown(c) for k, c in self._columns._asdict().items() if c}
        roles["date"] += "" if self._order == "year-first" else f", {self._order}"
        if unused := [c for c in self._grid.columns if c not in self._columns and c.cells]:
            roles["not used"] = listed(unused)
            if has_repeats and self._columns.ids is None:
                self._findings.assume(
                    f"Events apply to all, whatever {listed(unused)} says; see id_column."
                )
        self._findings.understanding |= {"format": self._grid.description, **roles}

    def _events(self, row: Sequence[str]) -> list[Event]:
        columns, cells = self._columns, [plain(cell) for cell in row]
        first_filled = next(filter(None, cells), None)
        is_aside = first_filled is None or NOTE.match(first_filled) or cells == self._grid.header
        if is_aside and (not is_dated(cells[columns.date.index]) or cells[0].startswith("# ")):
            return []
        if columns.status and NOT_HELD.fullmatch(cells[columns.status.index]):
            self._findings.assume("Cancelled events were left out.")
            return []
        stamp = self._stamp(cells[columns.date.index], columns.date)
        day = last_day = stamp.wall // DAY * DAY
        if columns.end_date and not is_blank(text := cells[columns.end_date.index]):
            last_day = self._stamp(text, columns.end_date).wall // DAY * DAY
        start, end = self._time(cells, columns.start, day), self._time(cells, columns.end, last_day)
        # Midnight with no end is how a spreadsheet writes a mere date.
        is_timed = (
            stamp.wall != day or stamp.length or (end and split_stamp(cells[columns.date.index])[1])
        )
        first = self._local(start, columns.start) if start else None
        if start is None and is_timed:
            start, first = stamp, self._local(stamp, columns.date)
        last = self._local(end, columns.end) if end else None
        if start and first and last is None and (length := start.length or self._length(cells)):
            last = first + length
        if last and last % 900 == 840:  # 19:59 stands for 20:00.
            last += 60
        if first and last and last <= first:
            if last % DAY and first - last < DAY / 2:
                raise ValueError("the event does not end after it starts. Correct its times.")
            last += DAY
        name = clean_id(row[columns.ids.index]) if columns.ids else ""
        household = None if name.lower() in EVERYONE else name
        return _by_day(first // DAY * DAY if first else day, first, last, last_day, household)

    def _stamp(self, text: str, column: Column) -> Time:
        if (text, column) not in self._stamps:
            example = text if is_dated(text) else column.example
            stamps = read_stamps(pl.Series([text]), self._order, example)
            if not stamps.is_valid[0]:
                raise ValueError(f"{shown(text)} is not a date. Write it as 2024-07-31.")
            wall, offset, end = (int(part[0]) for part in stamps[:3])
            length = None if end == NONE else (end - wall) % DAY
            self._stamps[text, column] = Time(wall, None if offset == NONE else offset, length)
        return self._stamps[text, column]

    def _time(self, cells: list[str], column: Column | None, day: int) -> Time | None:
        text = cells[column.index] if column else ""
        if column is None or is_blank(text):
            return None
        if is_dated(text):
            return self._stamp(text, column) if split_stamp(text)[1] else None
        if column.kind == "dated" and not parse_clock(text):
            return self._stamp(text, column)
        clock = _numbered_clock(text) or parse_clock(text)
        if clock is None or clock.seconds > DAY:
            raise ValueError(
                f"{shown(text)} under {shown(column)} is not a time. Write it as 17:00."
            )
        length = None if clock.end is None else (clock.end - clock.seconds - 1) % DAY + 1
        return Time(day + clock.seconds, clock.offset, length)

    def _local(self, time: Time, column: Column | None) -> int:
        """Events are kept by the program's clock."""
        is_utc = self._options.clock == "utc" or (column and column.name.has(UTC_WORDS))
        offset = 0 if time.offset is None and is_utc else time.offset
        if offset is None or (offset and not self._options.timezone):
            return time.wall
        if not self._options.timezone:
            raise ValueError(
                "its times are in UTC, and events are kept by the local clock. Add --timezone "
                "with the program's zone, such as America/New_York."
            )
        moment = datetime.fromtimestamp(time.wall - offset, ZoneInfo(self._options.timezone))
        return int(moment.replace(tzinfo=UTC).timestamp())

    def _length(self, cells: list[str]) -> int | None:
        column = self._columns.length
        if column is None or is_blank(text := cells[column.index]):
            return None
        if ":" in text and (clock := parse_clock(text)):
            return clock.seconds
        match = re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?) ?([a-z]*)", text.lower())
        if match is None:
            raise ValueError(f"{shown(text)} is not a duration. Write it as 2 h or 90 min.")
        number, unit = float(match[1].replace(",", ".")), match[2] or str(column).lower()
        is_hours = re.search(r"\bh|hour|hr", unit) or (
            number <= 12 and not re.search(r"\bm|min", unit)
        )
        return round(number * (3600 if is_hours else 60))


def _numbered_clock(text: str) -> Clock | None:
    """17, 17.5, 1730, 17-20, or a spreadsheet's fraction of a day."""
    if span := re.fullmatch(r"([0-9]{1,2}) ?- ?([0-9]{1,2})", text):
        return Clock(int(span[1]) * 3600, None, int(span[2]) * 3600)
    if not re.fullmatch(r"[0-9]{1,4}([.,]\d|[.,][27]5)?|0[.,]\d+", text):
        return None
    number = float(text.replace(",", "."))
    if number >= 100:
        return parse_clock(f"{number // 100:.0f}:{number % 100:02.0f}")
    return Clock(round(number * (1440 if number < 1 else 60)) * 60)


def _by_day(
    day: int, first: int | None, last: int | None, last_day: int, household: str | None
) -> list[Event]:
    """An event of more than a day is an event on each of its days."""
    final = max(day, last_day if last is None else (last - 1) // DAY * DAY)
    if final - day > 31 * DAY or last_day < day - DAY or (first and last and last <= first):
        raise ValueError("the event's end is not within a month after its start. Correct it.")
    if first is not None and last is not None and last - first < DAY:
        start, end = (first - day) // 60, -(-(last - day) // 60)
        return [Event(date(1970, 1, 1) + timedelta(seconds=day), start, end, household)]
    return [
        Event(
            date(1970, 1, 1) + timedelta(seconds=midnight),
            None if first is None else max(first - midnight, 0) // 60,
            None if last is None else -(-min(last - midnight, DAY) // 60),
            household,
        )
        for midnight in range(day, final + 1, DAY)
    ]
