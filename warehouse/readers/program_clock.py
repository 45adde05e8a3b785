"""The times of an event log or a bill, put on the program's own clock."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from warehouse.options import SourceOptions, share_standard_time
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import parse_offset
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.layout.time_columns import offset_in_headings
from warehouse.readers.layout.zones import StatedClock, clock_in_text, stated_clock
from warehouse.readers.local_time import is_own_abbreviation, offset_at, wall_time
from warehouse.readers.refusal import setting, shown

LOCAL = StatedClock()
CLOCK_SETTINGS = {
    "local": LOCAL,
    "standard": StatedClock(is_standard=True),
    "utc": StatedClock("UTC"),
}
ABBREVIATION = re.compile(r"(?<![A-Za-z])[A-Z]{2,3}T(?![A-Za-z])")


class WrittenTime(NamedTuple):
    """A time as a file has it.

    Attributes:
        wall: Seconds since 1970, by whichever clock the file keeps.
        offset: Its own offset from UTC in seconds, if it has one.
        text: Its cell.
        column: Its column.
    """

    wall: int
    offset: int | None
    text: str
    column: FileColumn


def _clock_in_cell(text: str) -> StatedClock | None:
    """The clock that a cell names. `GMT Standard Time` and `(UTC+01:00) Paris` change in summer."""
    if text.lower() in ("local", "local time"):
        return LOCAL
    clock = clock_in_text(text)
    is_fixed = clock and (clock.offset_s is not None or clock.zone == "UTC")
    return None if is_fixed and re.search(r"[ )][A-Za-z]", text) else clock


def _holds_zones(column: FileColumn) -> bool:
    name = column.name
    if name.has(words.ZONE - {"zone", "offset"}) or {"time", "zone"} <= name.words:
        return True
    # A bare `zone` may be a market's, such as West or Central.
    clocks = list(map(_clock_in_cell, column.cells))
    are_plain = all(c and c != LOCAL and not (c.abbreviation or c.is_region) for c in clocks)
    are_hours = name.has(words.ZONE) and not name.has({"min", "minutes", "seconds"})
    return are_plain and (are_hours or column.kind == "text")


def find_zone_column(columns: Sequence[FileColumn]) -> FileColumn | None:
    """The column that gives each row's time zone, by its heading or by its cells."""
    return next((c for c in columns if c.kind not in ("empty", "dated") and _holds_zones(c)), None)


class ProgramClock:
    """Converts times to the clock of the program's `zone`, and reports each kind of conversion.

    A time follows the first of these that names a clock: its own cell, the `clock` setting, its
    column's heading, the column of zones, the date's heading, and the `notes` around the table.
    """

    def __init__(
        self,
        zone: str | None,
        date_column: FileColumn,
        zone_column: FileColumn | None,
        notes: Sequence[Sequence[str]],
        options: SourceOptions,
        findings: Findings,
    ) -> None:
        self._zone = zone
        self._zone_column = zone_column
        self._setting = CLOCK_SETTINGS[options.clock] if options.clock else None
        self._findings = findings
        self._headings: dict[FileColumn, StatedClock | None] = {}
        in_notes = stated_clock("", notes)
        self._usual = self._setting or self._in_heading(date_column) or in_notes

    def local(self, time: WrittenTime, cells: Sequence[str]) -> int:
        """A time of the row `cells` on the program's clock. Raises ValueError if unknown."""
        clock = self._clock_of(time, cells)
        if clock == LOCAL:
            return time.wall
        if self._zone is None:
            if clock.zone == "UTC" or clock.offset_s == 0:
                raise ValueError(
                    "its times are in UTC, and events are kept by the local clock. Give --timezone "
                    "with the program's zone, such as America/New_York."
                )
            self._findings.assume(
                f"Times in {clock} were kept as written. If the program's clock is another, give "
                "--timezone."
            )
            return time.wall
        local = wall_time(self._instant(time.wall, clock, self._zone), self._zone)
        if local != time.wall:
            self._findings.convert(f"times from {clock} to {self._zone}")
        return local

    def hours_between(self, earlier: int, later: int) -> float:
        """The hours that pass between two local times, counting any change of the clocks."""
        zone = self._zone or "UTC"
        return (_instant_in(zone, later) - _instant_in(zone, earlier)) / 3600

    def _clock_of(self, time: WrittenTime, cells: Sequence[str]) -> StatedClock:
        if time.offset is not None:
            word = ABBREVIATION.search(time.text)
            if word and time.offset:
                return self._setting or StatedClock(abbreviation=word[0])
            return StatedClock(offset_s=time.offset)
        if self._setting:
            return self._setting
        heading = self._in_heading(time.column)
        if heading and heading != LOCAL:
            return heading
        return self._in_zone_column(cells) or heading or self._usual

    def _in_heading(self, column: FileColumn) -> StatedClock | None:
        if column not in self._headings:
            heading = column.name.text
            clock = stated_clock(heading, [])
            if (offset := offset_in_headings([column])) is not None:
                clock = StatedClock(offset_s=offset)
            word = ABBREVIATION.search(heading)
            if clock == LOCAL and word and not heading.isupper():
                self._findings.assume(
                    f"{shown(word[0])} in {shown(column)} is no known clock, so its times were "
                    "read as local. If they are not, add a column timezone that names their zone."
                )
            is_said = clock != LOCAL or column.name.has({"local"})
            self._headings[column] = clock if is_said else None
        return self._headings[column]

    def _in_zone_column(self, cells: Sequence[str]) -> StatedClock | None:
        column = self._zone_column
        if column is None:
            return None
        text = cells[column.index]
        if is_blank(text):
            self._findings.assume(f"Rows with nothing under {shown(column)} are in {self._usual}.")
            return None
        clock = _clock_in_cell(text)
        if clock is None:
            raise ValueError(
                f"{shown(text)} under {shown(column)} is not a time zone. Write it as "
                "America/New_York or UTC-5. " + setting('clock = "local", if times are local,')
            )
        return clock

    def _instant(self, wall: int, clock: StatedClock, zone: str) -> int:
        """The Unix second at which `clock` shows `wall`. `zone` is the program's."""
        if clock.offset_s is not None:
            return wall - clock.offset_s
        if clock.is_standard:
            return wall - offset_at(clock.zone or zone, wall, is_standard=True)
        if clock.zone:
            is_own = clock.is_region and share_standard_time(clock.zone, zone)
            return _instant_in(zone if is_own else clock.zone, wall)
        named = parse_offset(clock.abbreviation) or 0
        if not is_own_abbreviation(clock.abbreviation, zone, wall):
            return wall - named
        # People also write EST for New York's clock in summer.
        instant = _instant_in(zone, wall)
        if instant != wall - named:
            self._findings.assume(
                f"It says {clock}, but times were read by the clock of {zone}, with daylight "
                'saving. If they never change, set clock = "standard".'
            )
        return instant


def _instant_in(zone: str, wall: int) -> int:
    return int(datetime.fromtimestamp(wall, UTC).replace(tzinfo=ZoneInfo(zone)).timestamp())
