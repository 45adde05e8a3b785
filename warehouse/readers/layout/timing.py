"""Which columns say when a row is, and reading them."""

import re
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY, is_dated, parse_clock, parse_offset, split_stamp
from warehouse.readers.cells.stamps import (
    NONE,
    Stamps,
    filled,
    find_order,
    on_days,
    read_clocks,
    read_offsets,
    read_stamps,
)
from warehouse.readers.cells.text import Floats, Ints
from warehouse.readers.files.table import Chunk
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import TIME_WORDS, Column, Grid
from warehouse.readers.refusal import Refusal, listed, setting, shown

Side = Literal["start", "end"]
UTC_WORDS = frozenset(["utc", "gmt", "zulu"])
# A day's count of periods, with the longer one of the autumn clock change.
PERIODS = {3600: (23, 25), 1800: (46, 50), 900: (92, 100), 600: (138, 150), 300: (276, 300)}


def _numbers(column: pl.Series) -> Floats:
    if not column.dtype.is_numeric():
        text = column.cast(pl.String).str.replace(",", ".", literal=True)
        column = text.str.extract(r"^\s*(?:[A-Za-z]{1,2} ?)?([0-9.]+(?:[eE]-?\d+)?)[xX*]?\s*$")
    return column.cast(pl.Float64, strict=False).to_numpy()


@dataclass(frozen=True)
class Numbering:
    """A time of day given as a number: an hour or period, 1330, or a fraction of the day."""

    form: Literal["period", "digits", "fraction"]
    step_s: int = 0
    first: int = 0

    def seconds(self, column: pl.Series) -> Ints:
        numbers = _numbers(column)
        if self.form == "digits":
            seconds = numbers // 100 * 3600 + numbers % 100 * 60
        else:
            seconds = (numbers - self.first) * (self.step_s or DAY)
        return np.where((seconds >= 0) & (seconds <= DAY + 3600), np.rint(seconds), NONE).astype(
            int
        )


@dataclass
class Moment:
    """The columns of one instant: a date or stamp, or its parts; and perhaps a time of day."""

    date: Column | None
    clock: Column | None = None
    numbering: Numbering | None = None
    parts: dict[str, Column] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column]:
        return list(filter(None, (self.date, *self.parts.values(), self.clock)))

    def __str__(self) -> str:
        return " + ".join(shown(column) for column in self.columns)

    def read(self, chunk: Chunk, order: DateOrder) -> tuple[Stamps, Ints | None]:
        """The stamps and, if a clock column made them, its seconds after midnight."""
        none = filled(len(chunk), NONE)
        if self.date:
            stamps = read_stamps(chunk.columns[self.date.index], order, self.date.example)
        else:
            stamps = Stamps(
                self._from_parts(chunk) if self.parts else filled(len(chunk), 0), none, none
            )
        clocks = None
        if self.clock:
            cells = chunk.columns[self.clock.index]
            if self.numbering:
                seconds = self.numbering.seconds(cells)
                clocks = Stamps(seconds, none, none, DAY in seconds)
            else:
                clocks = read_clocks(cells)
            stamps = clocks._replace(wall=on_days(stamps.wall // DAY * DAY, clocks.wall))
        if minute := self.parts.get("minute"):
            seconds = Numbering("period", 60).seconds(chunk.columns[minute.index])
            stamps = stamps._replace(wall=on_days(stamps.wall, seconds))
        if any(column.name.has(UTC_WORDS) for column in self.columns):
            named = re.search(r"(?i)(utc|gmt) ?[-+]\d[\d:]*", " ".join(map(str, self.columns)))
            offset = (parse_offset(named[0]) if named else None) or 0
            stamps = stamps._replace(offset=np.where(stamps.offset == NONE, offset, stamps.offset))
        return stamps, None if clocks is None else clocks.wall

    def _from_parts(self, chunk: Chunk) -> Ints:
        year, month, day = (
            pl.Series(_numbers(chunk.columns[self.parts[part].index])).cast(pl.Int64, strict=False)
            for part in ("year", "month", "day")
        )
        text = (year * 10_000 + month * 100 + day).cast(pl.String)
        return read_stamps(text, "year-first", "20000101").wall


@dataclass
class Timing:
    start: Moment
    end: Moment | None
    zone: Column | None
    side: Side | None
    order: DateOrder = "year-first"

    @property
    def columns(self) -> list[Column]:
        return [
            *self.start.columns,
            *(self.end.columns if self.end else ()),
            *filter(None, [self.zone]),
        ]

    @property
    def period_s(self) -> int:
        """The length of a numbered period, if rows are numbered."""
        numbering = self.start.numbering
        return numbering.step_s if numbering and "minute" not in self.start.parts else 0

    def read(self, chunk: Chunk) -> tuple[Stamps, Ints, Ints | None]:
        """Stamps, each row's length by the clock (0 if not given), and its time of day if apart."""
        stamps, of_day = self.start.read(chunk, self.order)
        if self.zone:
            offsets = read_offsets(chunk.columns[self.zone.index])
            stamps = stamps._replace(offset=np.where(stamps.offset == NONE, offsets, stamps.offset))
        end, length = stamps.end, filled(len(chunk), 0)
        is_clock_only = not (self.end and self.end.date)
        if self.end:
            ends = self.end.read(chunk, self.order)[0]
            has_offsets = (ends.offset != NONE) & (stamps.offset != NONE)
            end = ends.wall - np.where(has_offsets, ends.offset - stamps.offset, 0)
        if (is_given := end > NONE // 2).any():
            length = end - stamps.wall
            is_wrapped = is_clock_only | (length <= 0)
            length = np.where(is_given, np.where(is_wrapped, (length - 1) % DAY + 1, length), 0)
        return stamps, length, of_day


def _side(column: Column) -> Side | None:
    is_start, is_end = column.name.has(words.START), column.name.has(words.END)
    return None if is_start == is_end else "start" if is_start else "end"


def _has_clock(column: Column) -> bool:
    return not is_dated(column.example) or any(split_stamp(cell)[1] for cell in column.cells)


def _is_absolute(column: Column) -> bool:
    clock = parse_clock(split_stamp(column.example)[1], True)
    is_epoch = not is_dated(column.example) and len(column.example.partition(".")[0]) > 8
    return is_epoch or column.name.has(UTC_WORDS) or bool(clock and clock.offset is not None)


def _varies_in_day(grid: Grid, column: Column) -> bool:
    """Whether stamps have times other than midnight, which a spreadsheet adds to mere dates."""
    if not _has_clock(column):
        return False
    cells = next(grid.chunks()).columns[column.index].unique(maintain_order=True).head(500)
    for order in ("day-first", "month-first"):
        stamps = read_stamps(cells, order, column.example)
        if len(set(stamps.wall[stamps.is_valid] % DAY) - {0}) > 0:
            return True
    return False


def _best_date(candidates: list[Column]) -> Column | None:
    def rank(column: Column) -> tuple[int | bool, ...]:
        is_named = column.name.has(TIME_WORDS)
        return (
            len(column.cells),
            _has_clock(column),
            _is_absolute(column),
            _side(column) is not None,
            is_named,
        )

    ranked = sorted(candidates, key=rank, reverse=True)
    if len(ranked) > 1 and rank(ranked[0]) == rank(ranked[1]):
        is_same = ranked[0].cells == ranked[1].cells or _is_absolute(ranked[0])
        if not is_same:
            raise Refusal(
                f"Any of {listed(ranked)} may give a row's time. {setting('date_column')}"
            )
    return ranked[0] if ranked else None


def _best_clock(candidates: list[Column], date: Column | None) -> Column | None:
    is_utc = bool(date and date.name.has(UTC_WORDS))
    return max(
        candidates,
        key=lambda c: (c.kind == "clock", c.name.has(UTC_WORDS) == is_utc, len(c.cells)),
        default=None,
    )


def _is_time_of_day(column: Column) -> bool:
    name = column.name
    if name.has(words.BOOKKEEPING, words.DURATION) or name.unit:
        return False
    is_counted = column.kind == "number" or (
        column.kind == "text" and all(re.fullmatch(r"[A-Za-z]{1,2} ?\d+", c) for c in column.cells)
    )
    return column.kind == "clock" or (
        is_counted
        and name.has(words.HOUR, words.PERIOD, words.TIME, words.START, words.END)
        and name.is_only(
            TIME_WORDS, words.ID_FILLER, words.FILLER, {"settlement", "trading", "id", "index"}
        )
    )


def _find_numbering(grid: Grid, column: Column, options: SourceOptions) -> Numbering | None:
    seen: set[float] = set()
    for chunk in grid.chunks():
        numbers = _numbers(chunk.columns[column.index].unique())
        seen.update(numbers[np.isfinite(numbers)].tolist())
    if not seen or (len(seen) == 1 and not column.name.has(words.HOUR) and min(seen) > 1):
        return None  # Such as an "interval" of 15 on every row.
    low, high = min(seen), max(seen)
    if any(number % 1 for number in seen):
        if high <= 1:
            return Numbering("fraction")
        is_digits = all(round(number % 1 * 100) < 60 for number in seen) and any(
            round(number % 1 * 100) in (15, 30, 45) for number in seen
        )
        return None if is_digits else Numbering("fraction", 3600)
    if high >= 100 and all(number % 100 < 60 for number in seen):
        return Numbering("digits")
    if high > 1000 and high <= 1440:
        return Numbering("fraction", 60)
    side = options.stamp or _side(column)
    step = next((step for step, (least, most) in PERIODS.items() if least <= high <= most), 0)
    if column.name.has(words.HOUR) and high <= 25 and "half" not in column.name.words:
        step = 3600
    elif options.interval_minutes:
        step = round(options.interval_minutes * 60)
    if not step:
        raise Refusal(
            f"{shown(column)} counts from {low:g} to {high:g}, which does not tell how long a "
            f"period is. {setting('interval_minutes')}"
        )
    if low > 0 and high < DAY // step and side is None and step == 3600:
        choices = setting('stamp = "start"', 'stamp = "end"')
        raise Refusal(f"Hour {low:g} in {shown(column)} may start or end at {low:g}:00. {choices}")
    is_from_one = low > 0 and (side != "start" or high >= DAY // step)
    return Numbering("period", step, int(is_from_one or side == "end"))


def _parts(grid: Grid) -> dict[str, Column]:
    names = ("year", "month", "day", "minute")
    return {n: c for c in grid.columns for n in names if c.name.words == {n} and c.kind == "number"}


def find_timing(
    grid: Grid,
    options: SourceOptions,
    findings: Findings,
    taken: frozenset[Column] = frozenset(),
    is_daily: bool = True,
) -> Timing:
    """`is_daily` says that the rows' days should follow each other."""
    free = [column for column in grid.columns if column not in taken]
    dated = [column for column in free if column.kind == "dated"]
    dated = [c for c in dated if not c.name.has(words.BOOKKEEPING)] or dated[:1]
    clocks = [column for column in free if _is_time_of_day(column)]
    if options.end_column is not None:
        ends = [grid.named(options.end_column, "end_column")] if options.end_column else []
    else:
        ends = [column for column in (*dated, *clocks) if _side(column) == "end"]
    end_date = _best_date([column for column in ends if column.kind == "dated"])
    end_clock = _best_clock([column for column in ends if column.kind != "dated"], end_date)
    if options.date_column:
        date: Column | None = grid.named(options.date_column, "date_column")
    else:
        date = _best_date([c for c in dated if c not in ends and _side(c) != "end"])
    if options.time_column:
        clock: Column | None = grid.named(options.time_column, "time_column")
    else:
        clock = _best_clock([c for c in clocks if c not in ends and _side(c) != "end"], date)
        if clock and date and _varies_in_day(grid, date):
            clock = None
    if end_date and end_clock and _varies_in_day(grid, end_date):
        end_clock = None
    parts = _parts(grid)
    if date or end_date:
        has_minutes = "minute" in parts and clock and clock.name.has(words.HOUR)
        parts = {"minute": parts["minute"]} if has_minutes else {}
    elif not {"year", "month", "day"} <= parts.keys():
        raise Refusal(
            f"None of the columns {listed(grid.columns)} is plainly the date. "
            + setting("date_column")
        )
    start, end = Moment(date, clock, parts=parts), Moment(end_date, end_clock)
    sides = [_side(column) for column in start.columns]
    side = next(filter(None, sides), None)
    has_start = clock or (
        date and _has_clock(date) and (side or not end.columns or _varies_in_day(grid, date))
    )
    if clock and not date and end_date:
        start.date, end.date = end_date, None
    elif not has_start and (end_clock or (end_date and (_has_clock(end_date) or not date))):
        start, end, side = Moment(end_date or date, end_clock, parts=parts), Moment(None), "end"
    for moment in (start, end):
        if moment.clock and moment.clock.kind != "clock":
            moment.numbering = _find_numbering(grid, moment.clock, options)
            is_dotted = all(re.fullmatch(r"\d+\.\d\d", cell) for cell in moment.clock.cells)
            if not (moment.numbering or is_dotted):
                moment.clock = None
    if start.numbering and start.numbering.form == "period":
        side, end = "start", Moment(None)
    else:
        side = options.stamp or side
    has_end = side != "end" and bool(
        end.clock or (end.date and (_has_clock(end.date) or not has_start))
    )
    zones = [
        c for c in free if c.name.has(words.ZONE) or (c.kind == "text" and c.name.has(words.TIME))
    ]
    zone = next(
        (c for c in zones if c.cells and all(parse_offset(x) is not None for x in c.cells)), None
    )
    timing = Timing(start, end if has_end else None, zone, "start" if has_end else side)
    _settle_order(timing, grid, options, findings, is_daily)
    return timing


def _settle_order(
    timing: Timing, grid: Grid, options: SourceOptions, findings: Findings, is_daily: bool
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
    timing.order, is_by_sequence = find_order(cells, date.example, is_daily)
    if is_by_sequence:
        findings.assume(
            f"Dates were read {timing.order}, as only then do the days follow each other."
        )
