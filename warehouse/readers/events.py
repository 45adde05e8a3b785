"""An event log: a date, and perhaps a start, an end and a household.

A lost event would put a curtailed day into baselines, so any unreadable row refuses the log.
"""

import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY, Clock, is_dated, parse_clock, split_stamp
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.stamps import NONE, find_order, read_stamps
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import Column, Grid
from warehouse.readers.layout.labels import id_rank
from warehouse.readers.refusal import OtherContent, Refusal, listed, setting, shown

MAX_ROWS = 5_000_000
EVERYONE = ("all", "*", "everyone")
NOT_HELD = re.compile(r"(?i)\s*(cancell?ed|called off|withdrawn)\.?\s*")


class Event(NamedTuple):
    event_date: date
    start_minute: int | None
    end_minute: int | None
    household_id: str | None


class EventLog:
    def __init__(self, table: Table, options: SourceOptions, findings: Findings) -> None:
        self._grid = grid = Grid(table, options)
        self._options, self._findings = options, findings
        columns = [c for c in grid.columns if not c.name.has(words.BOOKKEEPING)] or grid.columns
        dated = [c for c in columns if c.kind == "dated" and not c.name.has(words.END)]
        dated.sort(key=lambda column: not column.name.has(words.DATE))
        self._date = self._column("date_column", dated)
        if self._date is None or not self._date.example:
            raise Refusal(
                f"None of {listed(grid.columns)} is plainly the date. {setting('date_column')}"
            )
        if len(dated) > 1 and not options.date_column:
            same = [
                c
                for c in dated
                if c.name.has(words.DATE) and not c.name.has(words.START, words.TIME)
            ]
            if len(same) > 1:
                raise Refusal(
                    f"Any of {listed(same)} may be the event's date. {setting('date_column')}"
                )
        others = [c for c in columns if c is not self._date and not c.name.unit]
        timed = [c for c in others if c.kind != "text" or not c.name.has(words.QUALITY)]
        clocks = [c for c in timed if c.kind == "clock" and not c.name.has(words.DURATION)]
        ends = [c for c in timed if c.name.has(words.END) and c.name.is_only(words.KNOWN)]
        starts = [c for c in timed if c.name.has(words.START) and c.name.is_only(words.KNOWN)]
        starts += [c for c in clocks if c not in ends]
        starts += [c for c in timed if c.name.words in ({"hour"}, {"time"}, {"window"})]
        self._end_date = next(
            (c for c in ends if c.kind == "dated" and c.name.has(words.DATE)), None
        )
        for group in (starts, ends):
            group.sort(key=lambda column: column.kind == "dated" and column.name.has(words.DATE))
        self._start = self._column("time_column", starts)
        unnamed = [c for c in clocks if c is not self._start and not c.name.text]
        self._end = self._column("end_column", ends + unnamed)
        lengths = [
            c
            for c in others
            if c.name.has(words.DURATION) or c.name.words in ({"hours"}, {"minutes"})
        ]
        self._length = None if self._end else next(iter(lengths), None)
        ranks = [
            (rank, c) for c in others if (rank := id_rank(c)) is not None and c.name.words != {"id"}
        ]
        self._ids = self._column(
            "id_column", [c for _, c in sorted(ranks, key=lambda pair: pair[0])]
        )
        self._statuses = [column for column in others if "status" in column.name.words]
        self._order: DateOrder = "year-first"
        self._stamps: dict[tuple[str, Column], tuple[int, int]] = {}

    def _column(self, option: str, candidates: list[Column]) -> Column | None:
        name = getattr(self._options, option)
        if name is None:
            return next(iter(candidates), None)
        return self._grid.named(name, option) if name else None

    def read(self) -> list[Event]:
        assert self._date is not None
        dated = [c for c in (self._date, self._start, self._end) if c and c.kind == "dated"]
        cells = (chunk.columns[c.index] for chunk in self._grid.chunks() for c in dated)
        self._order = self._options.date_order or find_order(cells, self._date.example, False)[0]
        events: list[Event] = []
        for chunk in self._grid.chunks():
            texts = [column.cast(pl.String).fill_null("") for column in chunk.columns]
            for number, row in enumerate(zip(*texts, strict=True), chunk.first_row):
                try:
                    events += self._events([plain(cell) for cell in row], row)
                except ValueError as error:
                    raise Refusal(f"Row {number:,}: {error}") from None
            if len(events) > MAX_ROWS:
                raise Refusal(
                    f"It has more than the limit of {MAX_ROWS:,} events. Is it meter data?"
                )
        distinct = list(dict.fromkeys(events))
        if len(distinct) >= 24 and any(column.name.unit for column in self._grid.columns):
            if len({(e.event_date, e.household_id) for e in distinct}) < len(distinct) / 12:
                raise OtherContent("It looks like meter data, not an event log.")
        self._findings.add("duplicate", len(events) - len(distinct))
        roles = {
            "date": self._date,
            "start": self._start,
            "end": self._end or self._length,
            "ids": self._ids,
        }
        self._findings.understanding |= {"format": self._grid.table.description} | {
            role: shown(column) for role, column in roles.items() if column
        }
        if self._order != "year-first":
            self._findings.understanding["date"] += f", {self._order}"
        return distinct

    def _events(self, cells: list[str], raw: tuple[str, ...]) -> list[Event]:
        assert self._date is not None
        text = cells[self._date.index]
        is_note = not re.search(r"\d", text) and not any(
            is_dated(cell) or (":" in cell and parse_clock(cell)) for cell in cells
        )
        is_lone_note = text.startswith(("#", "`")) or re.match(r"(?i)(total|source|note)s?\b", text)
        if (
            is_note
            and (
                is_blank(text)
                or cells == self._grid.header
                or re.match(r"(?i)(total|sum)", "".join(cells))
            )
        ) or is_lone_note:
            if not (
                self._ids
                and cells[self._ids.index]
                and is_blank(text)
                and "total" not in "".join(cells).lower()
            ):
                return []
        if any(NOT_HELD.fullmatch(cells[column.index]) for column in self._statuses):
            self._findings.assume("Cancelled events were left out.")
            return []
        stamp, offset = self._stamp(text, self._date)
        day = stamp // DAY * DAY
        has_time = stamp != day or (offset != NONE and self._end is not None)
        start = self._instant(cells, self._start, day) or (
            (stamp, offset, None)
            if has_time or (self._end and not self._start and split_stamp(text)[1])
            else None
        )
        last_day = day
        if self._end_date and not is_blank(cells[self._end_date.index]):
            last_day = self._stamp(cells[self._end_date.index], self._end_date)[0] // DAY * DAY
        end = self._instant(cells, self._end, last_day)
        first = None if start is None else self._local(*start[:2], self._start or self._date)
        last = None if end is None else self._local(*end[:2], self._end)
        if (
            start is None
            and " " in text
            and (clock := parse_clock(split_stamp(text)[1], True))
            and clock.end
        ):
            start, first = (stamp, offset, clock.end), stamp
        if last is None and start and first is not None:
            last = first + start[2] - start[0] % DAY if start[2] else self._after(first, cells)
        if first is not None and last is not None and last <= first:
            if last % DAY and (last == first or first - last < DAY / 2):
                raise ValueError("the event does not end after it starts. Correct its times.")
            last += DAY
        name = clean_id(raw[self._ids.index]) if self._ids else ""
        household = None if name.lower() in ("", *EVERYONE) else name
        return _by_day(
            day if first is None else first // DAY * DAY, first, last, last_day, household
        )

    def _stamp(self, text: str, column: Column) -> tuple[int, int]:
        if (text, column) not in self._stamps:
            stamps = read_stamps(pl.Series([text]), self._order, column.example)
            if not stamps.is_valid[0]:
                raise ValueError(
                    f"{shown(text)} in column {shown(column)} is not a date. Write it as 2024-07-31."
                )
            self._stamps[text, column] = int(stamps.wall[0]), int(stamps.offset[0])
        return self._stamps[text, column]

    def _instant(
        self, cells: list[str], column: Column | None, day: int
    ) -> tuple[int, int, int | None] | None:
        """Seconds as written, their offset, and the end if the cell is a range."""
        text = cells[column.index] if column else ""
        if column is None or is_blank(text):
            return None
        if column.kind == "dated":
            if is_dated(text) and not split_stamp(text)[1]:
                return None
            return *self._stamp(text, column), None
        clock = parse_clock(text) if not re.fullmatch(r"0[.,]\d+", text) else None
        clock = clock or _numbered_clock(text)
        if clock is None or clock.seconds > DAY:
            raise ValueError(
                f"{shown(text)} in column {shown(column)} is not a time. Write it as 17:00."
            )
        return day + clock.seconds, NONE if clock.offset is None else clock.offset, clock.end

    def _local(self, wall: int, offset: int, column: Column | None) -> int:
        is_utc = self._options.clock == "utc" or (column and column.name.words & {"utc", "gmt"})
        offset = 0 if offset == NONE and is_utc else offset
        if offset == NONE or (offset and not self._options.timezone):
            return wall
        if not self._options.timezone:
            raise ValueError(
                "its times are in UTC, and events are kept by the local clock. Add --timezone "
                "with the program's zone, such as America/New_York."
            )
        moment = datetime.fromtimestamp(wall - offset, ZoneInfo(self._options.timezone))
        return int(moment.replace(tzinfo=UTC).timestamp())

    def _after(self, start: int, cells: list[str]) -> int | None:
        if self._length is None or is_blank(text := cells[self._length.index]):
            return None
        if ":" in text and (clock := parse_clock(text)):
            return start + clock.seconds
        match = re.fullmatch(r"(\d{1,4}(?:[.,]\d+)?) ?([a-z]*)", text.lower())
        if match is None:
            raise ValueError(f"{shown(text)} is not a duration. Write it as 2 h or 90 min.")
        number, said = float(match[1].replace(",", ".")), f"{match[2]} {self._length}".lower()
        is_minutes = (
            "min" in said
            or match[2] == "m"
            or (number > 24 and not re.search(r"\bh|hour|hr", said))
        )
        return start + round(number * (60 if is_minutes else 3600))


def _numbered_clock(text: str) -> Clock | None:
    """17, 1730, 17-20, or a spreadsheet's fraction of a day."""
    if span := re.fullmatch(r"(\d\d?) ?- ?(\d\d?)", text):
        return Clock(int(span[1]) * 3600, None, int(span[2]) * 3600)
    if not re.fullmatch(r"\d{1,4}([.,]\d+)?", text):
        return None
    number = float(text.replace(",", "."))
    if number >= 100:
        return parse_clock(f"{number // 100:.0f}:{number % 100:02.0f}")
    return Clock(round(number * (1440 if number < 1 else 60)) * 60)


def _by_day(
    day: int, first: int | None, last: int | None, last_day: int, household: str | None
) -> list[Event]:
    """An event that passes midnight is an event on each of its days."""
    final = max(day, last_day if last is None else (last - 1) // DAY * DAY)
    if final - day > 31 * DAY or (last is None and last_day < day - DAY):
        raise ValueError("the event's end is not within a month after its start. Correct it.")
    return [
        Event(
            date(1970, 1, 1) + timedelta(seconds=midnight),
            None if first is None else max(first - midnight, 0) // 60,
            None if last is None else -(-min(last - midnight, DAY) // 60),
            household,
        )
        for midnight in range(day, final + 1, DAY)
    ]
