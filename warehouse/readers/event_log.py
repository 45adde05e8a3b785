"""An event log: a date, and perhaps a start, an end, a household and the event's terms.

A list of periods to exclude has the same form, and a log may hold such periods among its events.
A lost event would put a curtailed day into baselines, so any unreadable row refuses the log.
"""

import math
import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.dates import (
    DAY,
    Clock,
    counted_scale,
    day_of,
    is_dated,
    parse_clock,
    parse_duration,
    split_stamp,
)
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.stamps import NONE, find_order, read_stamps
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.event_terms import (
    choice_in,
    is_excluded_type,
    is_opted_in,
    is_outage,
    notice_hours,
    price_per_kwh,
)
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.event_columns import (
    find_event_columns,
    find_type_columns,
    is_description,
    is_hour_ending,
)
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.time_columns import UTC_WORDS
from warehouse.readers.local_time import wall_time
from warehouse.readers.own_tables import as_own_name, own_header
from warehouse.readers.refusal import OtherContent, Refusal, listed, setting, shown
from warehouse.readers.unreadable import check_ids

EVERYONE = ("", "all", "*", "everyone")
NOT_HELD = re.compile(r"(?i)(cancell?ed|called off|withdrawn)\.?")
NOTE = re.compile(r"(?i)[#`]|(grand )?(totals?|sum|source|notes?)\b")
MOST_EVENTS_A_DAY = 12
HOUR_ENDING = re.compile(r"(?i)\bhe ?(?=\d)")
HEADING = re.compile(r"(?i)\D*(date|day|start|from)\D*")
LENGTH_WORDS = frozenset(["hours", "lead", "period", "duration", "length"])
OWN_COLUMNS = {"start_minute", "end_minute"}
LONGEST_EVENT_DAYS = 31
LONGEST_PERIOD_DAYS = 366


class EventRow(NamedTuple):
    """An event, or a period to exclude. Minutes count from local midnight; None means unsaid.

    The fields are the columns of `events`, and then `excluded_as`: None for an event, and for a
    period whatever the file calls it, or "".
    """

    event_date: date
    start_minute: int | None
    end_minute: int | None
    household_id: str | None
    rebate_price: float | None = None
    notice_hours: float | None = None
    is_opted_in: bool | None = None
    excluded_as: str | None = None


class Time(NamedTuple):
    """A time in a log: seconds since 1970 as written, any UTC offset, and any range's length."""

    wall: int
    offset: int | None = None
    length: int | None = None


def read_events(
    table: Table, options: SourceOptions, findings: Findings, excludes_all: bool = False
) -> list[EventRow]:
    """Read the distinct rows of a log, or raise Refusal.

    An export of draudit's own `events` table is a log too, even if it has no rows. With
    `excludes_all`, every row is a period to exclude, and a heading alone lists none.
    """
    header_row = own_header(table, OWN_COLUMNS)[0]
    if header_row and len(table.head(header_row + 1)) == header_row:
        return []
    if excludes_all and _is_heading_alone(table):
        return []
    return EventLogReader(table, options, findings, excludes_all).read()


def _is_heading_alone(table: Table) -> bool:
    rows = ["".join(cell or "" for cell in row).strip() for row in table.head(20)]
    filled = list(filter(None, rows))
    return len(rows) < 20 and len(filled) == 1 and bool(HEADING.fullmatch(filled[0]))


class EventLogReader:
    """Finds the columns of an event log, and turns its rows into events."""

    def __init__(
        self, table: Table, options: SourceOptions, findings: Findings, excludes_all: bool
    ) -> None:
        if excludes_all:  # Nothing is paid for a period, so its prices need no telling apart.
            options = options.model_copy(update={"price_column": ""})
        self._grid = CellGrid(table, options)
        self._excludes_all = excludes_all
        self._type_columns = find_type_columns(self._grid, options, with_reasons=excludes_all)
        # The types that made rows of a log no events, with their columns.
        self._excluded_types: dict[str, FileColumn] = {}
        self._options = options
        self._findings = findings
        self._columns = columns = find_event_columns(self._grid, options)
        named = {as_own_name(column.name.text): column for column in self._grid.columns}
        self._is_in_minutes = named.keys() >= OWN_COLUMNS
        if self._is_in_minutes:
            start = named["start_minute"]
            end = named["end_minute"]
            self._columns = columns = columns._replace(start=start, end=end, length=None)
        timed = (columns.start, columns.end_date, columns.end, columns.notice)
        dated = {columns.date, *(column for column in timed if column and column.kind == "dated")}
        cells = (
            pl.concat([chunk.columns[c.index].cast(pl.String) for c in dated])
            for chunk in self._grid.chunks()
        )
        self._order = options.date_order or find_order(cells, columns.date.example, False)[0]
        self._stamps: dict[tuple[str, FileColumn], Time] = {}

    def read(self) -> list[EventRow]:
        events: list[EventRow] = []
        for chunk in self._grid.chunks():
            for number, row in chunk.text_rows():
                try:
                    events += self._events(row)
                except ValueError as error:
                    raise Refusal(f"Row {number:,}: {error}") from None
            days = len({(event.event_date, event.household_id) for event in events})
            starts = len({event.start_minute for event in events})
            if starts >= 24 and len(events) > MOST_EVENTS_A_DAY * days:
                raise OtherContent("It looks like meter or weather data, not an event log.")
        distinct = list(dict.fromkeys(events))
        check_ids(self._grid.table, (e.household_id or "" for e in distinct), self._findings)
        self._findings.add("duplicate", len(events) - len(distinct))
        self._describe(has_repeats=len(distinct) < len(events))
        if is_hour_ending(self._columns.start) and not self._columns.end:
            distinct = _joined_hours(distinct)
        return distinct

    def _describe(self, has_repeats: bool) -> None:
        roles = {k.replace("_", " "): shown(c) for k, c in self._columns._asdict().items() if c}
        roles["date"] += "" if self._order == "year-first" else f", {self._order}"
        types = self._type_columns if self._excludes_all else [*self._excluded_types.values()]
        if types:
            roles["type"] = listed(list(dict.fromkeys(types)))
        if self._excluded_types:
            self._findings.assume(
                f"Rows marked {', '.join(map(shown, self._excluded_types))} under {roles['type']} "
                "are not events: they are not paid, and their days set no baseline. See "
                "type_column and excluded_types."
            )
        taken = (*self._columns, *types, *self._grid.ignored)
        if unused := [c for c in self._grid.columns if c not in taken and c.cells]:
            roles["not used"] = listed(unused)
            if has_repeats and self._columns.ids is None:
                self._findings.assume(
                    f"Events apply to all, whatever {listed(unused)} says; see id_column."
                )
            elif unplaced := [c for c in unused if len(c.cells) > 1 and not is_description(c)]:
                self._findings.assume(
                    f"{listed(unplaced)}: not understood, and not used; see time_column, "
                    "end_column, id_column, price_column or ignore_columns."
                )
        self._findings.understanding |= {"format": self._grid.description, **roles}

    def _events(self, row: Sequence[str]) -> list[EventRow]:
        columns = self._columns
        cells = [plain(cell) for cell in row]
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
        start = self._time(cells, columns.start, day)
        end = self._time(cells, columns.end, last_day)
        # Midnight with no end is how a spreadsheet writes a mere date.
        is_start = end or self._length(cells) or (stamp.offset is not None and columns.date.side)
        has_clock = split_stamp(cells[columns.date.index])[1]
        is_timed = stamp.wall != day or stamp.length or (is_start and has_clock)
        if start and self._counts_hours_by_end(cells):
            length = start.length or (None if end else self._length(cells))
            is_span = start.length or not length
            start = Time(start.wall - 3600, start.offset, (length or 0) + (3600 if is_span else 0))
        if end and columns.end and "hb" in columns.end.name.words:
            end = end._replace(wall=end.wall + 3600)
        first = self._local(start, columns.start) if start else None
        if start is None and is_timed:
            start = stamp
            first = self._local(stamp, columns.date)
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
        day = first // DAY * DAY if first else day
        choice = self._choice(cells, household)
        excluded_as = self._excluded_as(cells)
        if self._is_in_minutes:  # Each row is one day's already, and may end on the next.
            minutes = (time and (time.wall - stamp.wall) // 60 for time in (start, end))
            events = [EventRow(day_of(stamp.wall), *minutes, household)]  # type: ignore[call-arg, arg-type]
        else:
            events = _by_day(day, first, last, last_day, household, excluded_as is None)
        if excluded_as is not None:
            # A home that declined a turn-up had an ordinary day.
            return [] if choice is False else [e._replace(excluded_as=excluded_as) for e in events]
        price = price_per_kwh(cells[columns.price.index], columns.price) if columns.price else None
        notice = self._notice(cells, first)
        events = [e._replace(rebate_price=price, is_opted_in=choice) for e in events]
        return [e._replace(notice_hours=_later_by_days(notice, e, events[0])) for e in events]

    def _excluded_as(self, cells: list[str]) -> str | None:
        """What the row calls its period to exclude, which may be ""; None if it is an event."""
        types = {cells[column.index]: column for column in self._type_columns}
        if self._excludes_all:
            named = [text for text in types if not is_blank(text)]
            return max(named, key=is_outage, default="")
        for text, column in types.items():
            if is_excluded_type(text, column, self._options.excluded_types):
                self._excluded_types[text] = column
                self._findings.add("not_an_event", 1)
                return text
        return None

    def _counts_hours_by_end(self, cells: list[str]) -> bool:
        column = self._columns.start
        return bool(column and (is_hour_ending(column) or HOUR_ENDING.match(cells[column.index])))

    def _notice(self, cells: list[str], first: int | None) -> float | None:
        column = self._columns.notice
        clock_column = self._columns.notice_time
        if column is None or is_blank(text := cells[column.index]):
            return None
        is_time_of_day = column.kind == "clock" and not column.name.has(LENGTH_WORDS)
        # A spreadsheet's serial date, or Unix time, is far more than any notice.
        is_counted = counted_scale(text) and not column.name.has(LENGTH_WORDS, {"seconds", "s"})
        if column.kind != "dated" and not (is_dated(text) or is_counted or is_time_of_day):
            return notice_hours(text, column)
        given = None if is_time_of_day else self._stamp(text, column)
        if given and clock_column:
            given = self._time(cells, clock_column, given.wall // DAY * DAY)
        elif is_dated(text) and not split_stamp(text)[1]:
            given = None
        if given is None or first is None:
            self._findings.assume(
                f"{shown(column)} gives no notice where it lacks a date or a time of day, or the "
                "event has no start; see notice_column."
            )
            return None
        zone = ZoneInfo(self._options.timezone or "UTC")
        start, notified = (
            datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone).timestamp()
            for wall in (first, self._local(given, column))
        )
        if notified > start:
            self._findings.assume("Notice that was given after an event's start counts as none.")
        return max(start - notified, 0) / 3600

    def _choice(self, cells: list[str], household: str | None) -> bool | None:
        column = self._columns.opt_in
        status = self._columns.status
        if column:
            choice = is_opted_in(cells[column.index], column)
        elif status and household and self._options.opt_in_column is None:
            choice = choice_in(cells[status.index])
        else:
            return None
        if choice is False and household is None:
            raise ValueError(
                f"{shown(column)} says that the event was declined, but no household is named. "
                + setting("id_column", 'opt_in_column = ""')
            )
        return choice if household else None

    def _stamp(self, text: str, column: FileColumn) -> Time:
        if (text, column) not in self._stamps:
            example = text if is_dated(text) else column.example
            stamps = read_stamps(pl.Series([text]), self._order, example)
            if not stamps.is_valid[0]:
                raise ValueError(f"{shown(text)} is not a date. Write it as 2024-07-31.")
            wall, offset, end = (int(part[0]) for part in stamps[:3])
            length = None if end == NONE else (end - wall) % DAY
            self._stamps[text, column] = Time(wall, None if offset == NONE else offset, length)
        return self._stamps[text, column]

    def _time(self, cells: list[str], column: FileColumn | None, day: int) -> Time | None:
        text = cells[column.index] if column else ""
        if column is None or is_blank(text):
            return None
        if self._is_in_minutes and column is not self._columns.notice_time:
            if not re.fullmatch(r"[0-2]?\d{1,3}(\.0*)?", text):
                raise ValueError(f"{shown(text)} under {shown(column)} is not a count of minutes.")
            return Time(day + int(float(text)) * 60)
        text = HOUR_ENDING.sub("", text)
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

    def _local(self, time: Time, column: FileColumn | None) -> int:
        """The time by the program's clock, which is how events are kept."""
        is_utc = self._options.clock == "utc" or (column and column.name.has(UTC_WORDS))
        offset = 0 if time.offset is None and is_utc else time.offset
        if offset is None or (offset and not self._options.timezone):
            return time.wall
        if not self._options.timezone:
            raise ValueError(
                "its times are in UTC, and events are kept by the local clock. Add --timezone "
                "with the program's zone, such as America/New_York."
            )
        return wall_time(time.wall - offset, self._options.timezone)

    def _length(self, cells: list[str]) -> int | None:
        column = self._columns.length
        if column is None or is_blank(text := cells[column.index]):
            return None
        if (seconds := parse_duration(text, str(column))) is None:
            raise ValueError(f"{shown(text)} is not a duration. Write it as 2 h or 90 min.")
        return seconds


def _later_by_days(notice: float | None, event: EventRow, first: EventRow) -> float | None:
    """The hours of notice for one day of a long event, whose later days were known longer."""
    days = (event.event_date - first.event_date).days
    minutes = (event.start_minute or 0) - (first.start_minute or 0)
    return None if notice is None else notice + days * 24 + minutes / 60


def _joined_hours(events: list[EventRow]) -> list[EventRow]:
    """Join the rows of a log by the hour: consecutive hours on like terms are one event."""
    joined: dict[EventRow, EventRow] = {}
    for event in sorted(events, key=lambda each: each.start_minute or 0):
        key = event._replace(start_minute=None, end_minute=event.start_minute, notice_hours=None)
        whole = joined.pop(key, event)._replace(end_minute=event.end_minute)
        joined[key._replace(end_minute=event.end_minute)] = whole
    return list(joined.values())


def _numbered_clock(text: str) -> Clock | None:
    """Parse a time such as 17, 17.5, 1730 or 17-20, or a spreadsheet's fraction of a day."""
    if span := re.fullmatch(r"([0-9]{1,2}) ?- ?([0-9]{1,2})", text):
        return Clock(int(span[1]) * 3600, None, int(span[2]) * 3600)
    if not re.fullmatch(r"[0-9]{1,4}([.,]\d|[.,][27]5)?|0[.,]\d+", text):
        return None
    number = float(text.replace(",", "."))
    if number >= 100:
        return parse_clock(f"{number // 100:.0f}:{number % 100:02.0f}")
    return Clock(round(number * (1440 if number < 1 else 60)) * 60)


def _by_day(
    day: int,
    first: int | None,
    last: int | None,
    last_day: int,
    household: str | None,
    is_event: bool,
) -> list[EventRow]:
    """Split an event at midnights if it lasts a day or more. Times are local seconds."""
    final = max(day, last_day if last is None else (last - 1) // DAY * DAY)
    longest = DAY * (LONGEST_EVENT_DAYS if is_event else LONGEST_PERIOD_DAYS)
    if final - day > longest or last_day < day - DAY or (first and last and last <= first):
        noun, limit = ("event", "month") if is_event else ("period", "year")
        raise ValueError(f"the {noun}'s end is not within a {limit} after its start. Correct it.")
    if first is not None and last is not None and last - first < DAY:
        end_minute = math.ceil((last - day) / 60)
        return [EventRow(day_of(day), (first - day) // 60, end_minute, household)]
    events = []
    for midnight in range(day, final + 1, DAY):
        start = None if first is None else max(first - midnight, 0) // 60
        end = None if last is None else math.ceil(min(last - midnight, DAY) / 60)
        events.append(EventRow(day_of(midnight), start, end, household))
    return events
