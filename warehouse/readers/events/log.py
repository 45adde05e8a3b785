"""An event log: a date, and perhaps a start, an end, a household and the event's terms.

A list of periods to exclude has the same form, and a log may hold such periods among its events.
A lost event would put a curtailed day into baselines, so any unreadable row refuses the log.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells.dates import day_of, is_dated
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.stamps import find_order
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.cells.words import squeezed
from warehouse.readers.events.account import LogAccount
from warehouse.readers.events.columns import find_event_columns
from warehouse.readers.events.kinds import is_excluded_type, is_outage, is_phase
from warehouse.readers.events.revisions import latest_rows
from warehouse.readers.events.rows import EventRow, LogRow
from warehouse.readers.events.statuses import choice_in, is_opted_in, says_cancelled, was_held
from warehouse.readers.events.terms import EventTerms
from warehouse.readers.events.time_columns import OWN_COLUMNS, is_hour_ending
from warehouse.readers.events.times import Cells, DayPart, EventTimes
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import CellGrid
from warehouse.readers.own_tables import own_header
from warehouse.readers.program_clock import ProgramClock
from warehouse.readers.refusal import (
    OtherContent,
    Refusal,
    listed,
    setting,
    shown,
)
from warehouse.readers.unreadable import check_ids

EVERYONE = ("", "all", "*", "everyone")
NOTE = re.compile(r"(?i)[#`]|(grand )?(totals?|sum|source|notes?|all times)\b")
HEADING = re.compile(r"(?i)\D*(date|day|start|from)\D*")
MOST_EVENTS_A_DAY = 12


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
    """Turns the rows of an event log into events, and accounts for what it leaves out."""

    def __init__(
        self, table: Table, options: SourceOptions, findings: Findings, excludes_all: bool
    ) -> None:
        self._options = options
        self._findings = findings
        self._excludes_all = excludes_all
        self._grid = grid = CellGrid(table, options)
        grid.sample_more()
        self._columns = columns = find_event_columns(grid, options, excludes_all)
        self._account = LogAccount(grid, columns, options)
        self._order = options.date_order or self._find_order()
        order = "" if self._order == "year-first" else f"; dates {self._order}"
        findings.understanding["format"] = grid.description + order
        asides = [row for _, row in next(grid.chunks()).text_rows() if self._is_aside(row)]
        times = columns.times
        notes = [*grid.title_rows, *asides]
        clock = ProgramClock(options.timezone, times.date, times.zone, notes, options, findings)
        self._times = EventTimes(times, self._order, clock, findings)
        self._terms = EventTerms(columns, self._times, options, findings)

    def read(self) -> list[EventRow]:
        rows: list[LogRow] = []
        for chunk in self._grid.chunks():
            for number, cells in chunk.text_rows():
                try:
                    if not self._is_aside(cells) and (row := self._read_row(number, cells)):
                        rows.append(row)
                except ValueError as error:
                    raise Refusal(f"Row {number:,}: {error}") from None
            _refuse_readings([event for row in rows if row.is_held for event in row.events])
        if self._options.programs and not rows and (column := self._columns.program):
            raise Refusal(
                f"No row is of the programs {listed(self._options.programs)}: {shown(column)} has "
                f"{listed(column.cells)}. Correct programs."
            )
        rows = latest_rows(rows, self._columns, self._findings)
        if cancelled := [row.number for row in rows if not row.is_held]:
            self._account.left_out["cancelled"] = cancelled
        events = [event for row in rows if row.is_held for event in row.events]
        distinct = list(dict.fromkeys(events))
        check_ids(self._grid.table, (e.household_id or "" for e in distinct), self._findings)
        self._findings.add("duplicate", len(events) - len(distinct))
        self._times.report()
        self._account.report(self._findings)
        times = self._columns.times
        return (
            _joined_hours(distinct) if is_hour_ending(times.start) and not times.end else distinct
        )

    def _find_order(self) -> DateOrder:
        columns = self._columns
        timed = filter(None, (*columns.times, columns.notice, columns.revision))
        dated = {columns.times.date, *(column for column in timed if column.kind == "dated")}
        cells = (
            pl.concat([chunk.columns[column.index].cast(pl.String) for column in dated])
            for chunk in self._grid.chunks()
        )
        return find_order(cells, columns.times.date.example, False)[0]

    def _is_aside(self, row: Sequence[str]) -> bool:
        """Whether a row is blank, a note, a total or the header again."""
        first_filled = next(filter(None, map(plain, row)), None)
        if first_filled is None or first_filled.startswith("# "):
            return True
        is_note = NOTE.match(first_filled) or list(map(plain, row)) == self._grid.header
        return bool(is_note) and not is_dated(plain(row[self._columns.times.date.index]))

    def _read_row(self, number: int, row: Sequence[str]) -> LogRow | None:
        """One row of the table; None if it is no part of the program's events."""
        columns = self._columns
        cells = [plain(cell) for cell in row]
        if reason := self._why_left_out(cells):
            self._account.left_out[reason].append(number)
            return None
        name = clean_id(row[columns.household.index]) if columns.household else ""
        household = None if name.lower() in EVERYONE else name
        excluded_as = self._excluded_as(cells)
        events = []
        if is_held := self._was_held(cells, excluded_as):
            events = self._events(cells, household, excluded_as)
            self._account.note_row(cells, is_event=excluded_as is None)
        else:
            with suppress(ValueError):  # A cancelled event needs no times.
                events = _plain_rows(self._days(cells, is_event=True), household)
        event_id = cells[columns.event_id.index] if columns.event_id else ""
        event_id = "" if is_blank(event_id) else event_id
        return LogRow(number, event_id, household, self._revision(cells), is_held, events)

    def _why_left_out(self, cells: Cells) -> str:
        program = self._columns.program
        wanted = self._options.programs
        if program and wanted and squeezed(cells[program.index]) not in map(squeezed, wanted):
            return "of other programs"
        types = (cells[column.index] for column in self._columns.types)
        if not self._excludes_all and (phase := next(filter(is_phase, types), None)):
            return f"{shown(phase)}, which is no part of an event's hours"
        return ""

    def _was_held(self, cells: Cells, excluded_as: str | None) -> bool:
        """Whether the row's event was held, by its statuses and by any remark beside them."""
        statuses = [c for c in self._columns.statuses if cells[c.index] != excluded_as]
        if self._excludes_all:  # A period needs no status to count, and its reason is no remark.
            return not any(says_cancelled(cells[column.index]) for column in statuses)
        answers = [was_held(cells[column.index], column, self._options) for column in statuses]
        if self._options.status_column is None:
            remarks = [c for c in self._account.unused + self._columns.types if c not in statuses]
            answers += [not says_cancelled(cells[column.index]) for column in remarks]
        return all(answers)

    def _excluded_as(self, cells: Cells) -> str | None:
        """What the row calls its period to exclude, which may be ""; None if it is an event."""
        types = {cells[column.index]: column for column in self._columns.types}
        if self._excludes_all:
            named = [text for text in types if not is_blank(text) and not says_cancelled(text)]
            return max(named, key=is_outage, default="")
        for text, column in types.items():
            if is_excluded_type(text, column, self._options.excluded_types):
                self._account.excluded_types[text] = column
                self._findings.add("not_an_event", 1)
                return text
        return None

    def _revision(self, cells: Cells) -> tuple[int, ...]:
        column = self._columns.revision
        if column is None or is_blank(cells[column.index]):
            return ()
        if column.kind != "dated":
            return tuple(map(int, re.findall(r"\d+", cells[column.index])))
        time = self._times.stamp(cells, column).time
        return (time.wall - (time.offset or 0),)

    def _days(self, cells: Cells, is_event: bool) -> list[DayPart]:
        if self._columns.times.count_minutes:
            return [self._times.day_in_minutes(cells)]
        return self._times.span(cells).by_day(is_event)

    def _events(
        self, cells: Cells, household: str | None, excluded_as: str | None
    ) -> list[EventRow]:
        days = self._days(cells, is_event=excluded_as is None)
        rows = _plain_rows(days, household)
        choice = self._choice(cells, household)
        if excluded_as is not None:
            # A home that declined a turn-up had an ordinary day.
            return [] if choice is False else [e._replace(excluded_as=excluded_as) for e in rows]
        starts = [day.midnight + 60 * (day.start_minute or 0) for day in days]
        price = self._terms.price(cells)
        notice = self._terms.notice_hours(
            cells, None if days[0].start_minute is None else starts[0]
        )
        # The later days of a long event were known for longer.
        notices = [None if notice is None else notice + (s - starts[0]) / 3600 for s in starts]
        return [
            row._replace(rebate_price=price, notice_hours=hours, is_opted_in=choice)
            for row, hours in zip(rows, notices, strict=True)
        ]

    def _choice(self, cells: Cells, household: str | None) -> bool | None:
        """Whether the row's household accepted the event; None if the row does not say."""
        options = self._options
        held = list(map(squeezed, options.held_statuses or ()))
        texts = [cells[c.index] for c in self._columns.statuses if options.opt_in_column is None]
        choices = [choice_in(text) for text in texts if squeezed(text) not in held]
        if column := self._columns.opt_in:
            choices.append(is_opted_in(cells[column.index], column))
        if False in choices and household is None:
            raise ValueError(
                "it says that the event was declined, but no household is named. "
                + setting("id_column", 'opt_in_column = "" to count such rows as events')
            )
        said = [choice for choice in choices if choice is not None]
        return all(said) if said and household else None


def _plain_rows(days: list[DayPart], household: str | None) -> list[EventRow]:
    return [EventRow(day_of(midnight), start, end, household) for midnight, start, end in days]


def _refuse_readings(events: list[EventRow]) -> None:
    days = len({(event.event_date, event.household_id) for event in events})
    starts = len({event.start_minute for event in events})
    if starts >= 24 and len(events) > MOST_EVENTS_A_DAY * days:
        raise OtherContent("It looks like meter or weather data, not an event log.")


def _joined_hours(events: list[EventRow]) -> list[EventRow]:
    """Join the rows of a log by the hour: consecutive hours on like terms are one event."""
    joined: dict[EventRow, EventRow] = {}
    for event in sorted(events, key=lambda each: each.start_minute or 0):
        key = event._replace(start_minute=None, end_minute=event.start_minute, notice_hours=None)
        whole = joined.pop(key, event)._replace(end_minute=event.end_minute)
        joined[key._replace(end_minute=event.end_minute)] = whole
    return list(joined.values())
