"""Which columns say when a row is, and reading them."""

import re
from collections.abc import Set
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import (
    DAY,
    is_dated,
    parse_clock,
    parse_iso_duration,
    parse_offset,
    split_stamp,
)
from warehouse.readers.cells.stamps import (
    NONE,
    Stamps,
    find_order,
    on_days,
    read_clocks,
    read_offsets,
    read_stamps,
)
from warehouse.readers.cells.text import Ints, factorize, repeated
from warehouse.readers.files.table import Chunk
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import TIME_WORDS, CellGrid, FileColumn, Side
from warehouse.readers.layout.numbered_times import Numbering, as_numbers, find_numbering
from warehouse.readers.refusal import Refusal, listed, none_fits, setting, shown

UTC_WORDS = frozenset(["utc", "gmt", "zulu"])
CODED_PERIOD = re.compile(r"[A-Za-z]{1,2} ?\d+|\d\d? ?- ?\d\d?")  # HE17, or 17-18.
PERIOD_FILLER = frozenset(["settlement", "trading", "id", "index"])
DATE_PARTS = {
    "year": {"year"},
    "month": {"month", "mo"},
    "day": {"day", "dy"},
    "minute": {"minute"},
}


def offset_in_headings(columns: list[FileColumn]) -> int | None:
    """The offset in seconds under headings such as `start_utc` or `Time (GMT+2)`; else None."""
    if not any(column.name.has(UTC_WORDS) for column in columns):
        return None
    named = re.search(r"(?i)(utc|gmt) ?[-+]\d[\d:]*", " ".join(map(str, columns)))
    return (parse_offset(named[0]) if named else None) or 0


@dataclass
class Moment:
    """The columns of one instant: a date or stamp, or its parts; and perhaps a time of day."""

    date: FileColumn | None
    clock: FileColumn | None = None
    numbering: Numbering | None = None
    parts: dict[str, FileColumn] = field(default_factory=dict)

    @property
    def columns(self) -> list[FileColumn]:
        return list(filter(None, (self.date, *self.parts.values(), self.clock)))

    def __str__(self) -> str:
        return " + ".join(shown(column) for column in self.columns)

    def read(self, chunk: Chunk, order: DateOrder) -> tuple[Stamps, Ints | None]:
        """A chunk's stamps, and their seconds after midnight if a clock column gives them."""
        none = repeated(NONE, len(chunk))
        if self.date:
            stamps = read_stamps(chunk.columns[self.date.index], order, self.date.example)
        else:
            days = self._from_parts(chunk) if "year" in self.parts else repeated(0, len(chunk))
            stamps = Stamps(days, none, none)
        clocks = None
        if self.clock:
            cells = chunk.columns[self.clock.index]
            if self.numbering:
                seconds = self.numbering.seconds(cells)
                clocks = Stamps(seconds, none, none, DAY in seconds)
            else:
                if meridiem := self.parts.get("meridiem"):
                    cells = cells + " " + chunk.columns[meridiem.index]
                clocks = read_clocks(cells)
            stamps = clocks._replace(wall=on_days(stamps.wall // DAY * DAY, clocks.wall))
        if minute := self.parts.get("minute"):
            seconds = Numbering("period", 60).seconds(chunk.columns[minute.index])
            stamps = stamps._replace(wall=on_days(stamps.wall, seconds))
        if (offset := offset_in_headings(self.columns)) is not None:
            stamps = stamps._replace(offset=np.where(stamps.offset == NONE, offset, stamps.offset))
        return stamps, None if clocks is None else clocks.wall

    def _from_parts(self, chunk: Chunk) -> Ints:
        cells = (chunk.columns[self.parts[part].index] for part in ("year", "month", "day"))
        year, month, day = (pl.Series(as_numbers(c)).cast(pl.Int64, strict=False) for c in cells)
        text = (year * 10_000 + month * 100 + day).cast(pl.String)
        return read_stamps(text, "year-first", "20000101").wall


@dataclass
class Timing:
    """The columns that say when each row is: its stamp, and any end, offset or length.

    `side` is the end of its interval that the stamp marks, if the table or the options say.
    """

    start: Moment
    end: Moment | None
    zone: FileColumn | None
    side: Side | None
    order: DateOrder = "year-first"
    length: FileColumn | None = None  # Of ISO 8601 durations, such as PT15M.

    @property
    def columns(self) -> list[FileColumn]:
        ends = self.end.columns if self.end else []
        return [*self.start.columns, *ends, *filter(None, [self.zone, self.length])]

    @property
    def period_s(self) -> int:
        """The seconds in a numbered period, if rows give their time by number; else 0."""
        numbering = self.start.numbering
        return numbering.step_s if numbering and "minute" not in self.start.parts else 0

    def read(self, chunk: Chunk) -> tuple[Stamps, Ints, Ints | None]:
        """Read a chunk's times, each (rows,).

        Returns:
            The stamps; each row's length in seconds by the clock, 0 if not given; and its seconds
                after midnight, if those have a column of their own.
        """
        stamps, of_day = self.start.read(chunk, self.order)
        if self.zone:
            offsets = read_offsets(chunk.columns[self.zone.index])
            stamps = stamps._replace(offset=np.where(stamps.offset == NONE, offsets, stamps.offset))
        end = stamps.end
        length = repeated(0, len(chunk))
        is_clock_only = not (self.end and self.end.date)
        if self.end:
            ends = self.end.read(chunk, self.order)[0]
            has_offsets = (ends.offset != NONE) & (stamps.offset != NONE)
            end = ends.wall - np.where(has_offsets, ends.offset - stamps.offset, 0)
        if (is_given := end > NONE // 2).any():
            length = np.minimum(end - stamps.wall, 2**30)
            is_wrapped = is_clock_only | (length <= 0)
            length = np.where(is_given, np.where(is_wrapped, (length - 1) % DAY + 1, length), 0)
        elif self.length:
            texts, codes = factorize(chunk.columns[self.length.index])
            length = np.array([min(parse_iso_duration(t) or 0, 2**30) for t in texts])[codes]
        return stamps, length, of_day


def _has_clock(column: FileColumn) -> bool:
    return not is_dated(column.example) or any(split_stamp(cell)[1] for cell in column.cells)


def _is_absolute(column: FileColumn) -> bool:
    clock = parse_clock(split_stamp(column.example)[1], is_offset_first=True)
    is_epoch = not is_dated(column.example) and len(column.example.partition(".")[0]) > 8
    return is_epoch or column.name.has(UTC_WORDS) or bool(clock and clock.offset is not None)


def _varies_in_day(grid: CellGrid, column: FileColumn) -> bool:
    """Whether stamps have times other than midnight, which a spreadsheet adds to mere dates."""
    if not _has_clock(column):
        return False
    cells = grid.first_cells(column).unique(maintain_order=True).head(500)
    for order in ("day-first", "month-first"):
        stamps = read_stamps(cells, order, column.example)
        if (stamps.wall[stamps.is_valid] % DAY).any():
            return True
    return False


def _best_date(candidates: list[FileColumn]) -> FileColumn | None:
    def rank(column: FileColumn) -> tuple[int | bool, ...]:
        is_named = column.name.has(TIME_WORDS)
        has_side = column.side is not None
        return len(column.cells), _has_clock(column), _is_absolute(column), has_side, is_named

    ranked = sorted(candidates, key=rank, reverse=True)
    if len(ranked) > 1 and rank(ranked[0]) == rank(ranked[1]):
        is_same = ranked[0].cells == ranked[1].cells or _is_absolute(ranked[0])
        if not is_same:
            fix = setting("date_column")
            raise Refusal(f"Any of {listed(ranked)} may give a row's time. {fix}")
    return ranked[0] if ranked else None


def _best_clock(candidates: list[FileColumn], date: FileColumn | None) -> FileColumn | None:
    is_utc = bool(date and date.name.has(UTC_WORDS))
    return max(
        candidates,
        key=lambda c: (c.kind == "clock", c.name.has(UTC_WORDS) == is_utc, len(c.cells)),
        default=None,
    )


def _is_time_of_day(column: FileColumn) -> bool:
    name = column.name
    if name.has(words.BOOKKEEPING, words.DURATION) or name.unit:
        return False
    if column.kind == "clock":
        return True
    is_coded = column.kind == "text" and all(map(CODED_PERIOD.fullmatch, column.cells))
    is_named = name.has(words.HOUR, words.PERIOD, words.TIME, words.START, words.END)
    is_plain = name.is_only(TIME_WORDS, words.ID_FILLER, words.FILLER, PERIOD_FILLER)
    return (column.kind == "number" or is_coded) and is_named and is_plain


def _parts(grid: CellGrid) -> dict[str, FileColumn]:
    numbers = [c for c in grid.columns if c.kind == "number" and len(c.name.words) == 1]
    return {part: c for c in numbers for part, names in DATE_PARTS.items() if c.name.has(names)}


def _find_moments(
    grid: CellGrid, options: SourceOptions, free: list[FileColumn]
) -> tuple[Moment, Moment]:
    """The columns of a row's stamp, and those named as its end. Either may be empty."""
    dated = [column for column in free if column.kind == "dated"]
    dated = [column for column in dated if not column.name.has(words.BOOKKEEPING)] or dated[:1]
    clocks = [column for column in free if _is_time_of_day(column)]
    ends = [column for column in (*dated, *clocks) if column.side == "end"]
    not_starts = set(ends)
    if options.end_column is not None:
        ends = [grid.named(options.end_column, "end_column")] if options.end_column else []
        not_starts.update(ends)
    dated = [column for column in dated if column not in not_starts]
    clocks = [column for column in clocks if column not in not_starts]
    if options.date_column:
        dated = [grid.named(options.date_column, "date_column")]
    start = _moment(grid, options, dated, [] if options.time_column else clocks)
    if options.time_column:
        start.clock = grid.named(options.time_column, "time_column")
        start.numbering = find_numbering(grid, start.clock, options)
    ends = [column for column in ends if column not in start.columns]
    end_dates = [column for column in ends if column.kind == "dated"]
    return start, _moment(grid, options, end_dates, [c for c in ends if c not in end_dates])


def _moment(
    grid: CellGrid, options: SourceOptions, dates: list[FileColumn], clocks: list[FileColumn]
) -> Moment:
    date = _best_date(dates)
    clock = _best_clock(clocks, date)
    if clock is None or (date and _varies_in_day(grid, date)):
        return Moment(date)
    numbering = find_numbering(grid, clock, options)
    is_dotted = all(re.fullmatch(r"\d+\.\d\d", cell) for cell in clock.cells)
    is_usable = numbering or is_dotted or clock.kind == "clock"
    return Moment(date, clock, numbering) if is_usable else Moment(date)


def find_timing(
    grid: CellGrid, options: SourceOptions, findings: Findings, taken: Set[FileColumn] = frozenset()
) -> Timing:
    """Find the columns that give each row's time, among those not `taken`, or raise Refusal."""
    free = [column for column in grid.columns if column not in taken]
    start, end = _find_moments(grid, options, free)
    parts = _parts(grid)
    if start.date or end.date:
        has_minutes = "minute" in parts and start.clock and start.clock.name.has(words.HOUR)
        start.parts = {"minute": parts["minute"]} if has_minutes else {}
    elif {"year", "month", "day"} <= parts.keys():
        start.parts = parts
    elif any(column.example and column.kind != "number" for column in grid.columns):
        raise none_fits(grid.columns, "the date", "date_column", "the columns ")
    else:
        raise Refusal(
            f"None of the columns {listed(grid.columns)} plainly holds dates. If a date is spread "
            "over several, head them year, month, day and hour, as no setting joins them. If one "
            f"holds Unix time or a spreadsheet's dates: {setting('date_column')}"
        )
    halves = (c for c in free if c.cells and {cell.lower() for cell in c.cells} <= {"am", "pm"})
    if start.clock and (meridiem := next(halves, None)):
        start.parts["meridiem"] = meridiem
        start.numbering = None
    side = next(filter(None, (column.side for column in start.columns)), None)
    end_is_timed = end.clock or (end.date and _has_clock(end.date))
    start_is_timed = start.clock or (
        start.date
        and _has_clock(start.date)
        and (side or not end_is_timed or _varies_in_day(grid, start.date))
    )
    if start.clock and end.date and not start.date:
        start.date = end.date
        end.date = None
    elif not start_is_timed and (end_is_timed or not start.columns):
        start = Moment(end.date or start.date, end.clock, end.numbering, start.parts)
        end = Moment(None)
        side = "end"
    side = options.stamp or side
    if start.numbering and start.numbering.form == "period":
        end = Moment(None)
        side = "start"
    # An end date with no time of day says nothing about a reading that starts at one.
    has_end = side != "end" and bool(end.columns and (end_is_timed or not start_is_timed))
    stamp_side = "start" if has_end else side
    timing = Timing(start, end if has_end else None, _offset_column(free), stamp_side)
    durations = (c for c in free if c.kind == "text" and all(map(parse_iso_duration, c.cells)))
    timing.length = None if options.interval_minutes else next(durations, None)
    _settle_order(timing, grid, options, findings)
    if timing.end and timing.end.numbering and timing.end.numbering.form == "period":
        _settle_by_hour_ending(timing, timing.end, grid, side)
    return timing


def _settle_by_hour_ending(
    timing: Timing, hours: Moment, grid: CellGrid, side: Side | None
) -> None:
    """Use a numbered hour beside whole stamps to tell which end of the interval they mark."""
    assert hours.clock is not None
    chunk = next(grid.chunks())
    timing.end = None
    stamps = timing.read(chunk)[0]
    numbers = as_numbers(chunk.columns[hours.clock.index])
    is_on_hour = stamps.is_valid & (stamps.wall % 3600 == 0)
    is_own = stamps.wall[is_on_hour] % DAY // 3600 == numbers[is_on_hour] % 24
    timing.side = side or ("end" if 2 * is_own.sum() > len(is_own) else "start")


def _offset_column(columns: list[FileColumn]) -> FileColumn | None:
    for column in columns:
        name = column.name
        is_named = name.has(words.ZONE) or (name.has(words.TIME) and column.kind == "text")
        if is_named and column.cells and None not in map(parse_offset, column.cells):
            return column
    return None


def _settle_order(
    timing: Timing, grid: CellGrid, options: SourceOptions, findings: Findings
) -> None:
    date = timing.start.date
    if date is None:
        return
    if not date.example:
        raise Refusal(f"The column {shown(date)} holds no dates. {setting('date_column')}")
    if options.date_order:
        timing.order = options.date_order
        return
    cells = (chunk.columns[date.index] for chunk in grid.chunks())
    timing.order, is_by_sequence = find_order(cells, date.example, is_daily=True)
    if is_by_sequence:
        findings.assume(
            f"Dates were read {timing.order}, as only then do the days follow each other."
        )
