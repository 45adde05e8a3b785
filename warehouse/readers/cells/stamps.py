"""Whole columns of dates and times. Each distinct text is parsed once."""

import re
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import polars as pl

from warehouse.options import DateOrder
from warehouse.readers.cells.dates import (
    CLOCK_TAIL,
    DAY,
    ORDERS,
    Clock,
    counted_scale,
    is_dated,
    parse_clock,
    parse_date,
    parse_offset,
    split_stamp,
)
from warehouse.readers.cells.text import PADDING, Flags, Ints, factorize
from warehouse.readers.refusal import Refusal, setting, shown

NONE = -(2**40)
SHEET_EPOCH_DAYS = 25_569
ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(Z?)")
TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}
LAST_SECOND = 4_133_980_800


class Stamps(NamedTuple):
    """Seconds as written, the offset from UTC, and a range's end; NONE for what is not there."""

    wall: Ints
    offset: Ints
    end: Ints
    has_hour_24: bool = False

    @property
    def is_valid(self) -> Flags:
        return self.wall > NONE // 2

    def take(self, rows: Ints) -> "Stamps":
        return Stamps(self.wall[rows], self.offset[rows], self.end[rows], self.has_hour_24)


# A fleet's files, one to a meter, mostly have the very same stamps.
REMEMBERED_ROWS = range(500, 120_000)
_recent: deque[tuple[object, pl.Series, Stamps]] = deque(maxlen=2)


def filled(size: int, value: int) -> Ints:
    return np.broadcast_to(np.int64(value), size)


def _or_none(values: Iterable[int | None]) -> Ints:
    return np.array([NONE if value is None else value for value in values], np.int64)


def _checked(wall: Ints, offset: int) -> Stamps:
    if len(wall) and not 365 * DAY < wall.min() <= wall.max() < LAST_SECOND:
        wall = np.where((wall > 365 * DAY) & (wall < LAST_SECOND), wall, NONE)
    return Stamps(wall, filled(len(wall), offset), filled(len(wall), NONE))


def _from_datetimes(column: pl.Series, offset: int) -> Stamps:
    assert isinstance(column.dtype, pl.Datetime)
    per_second, ticks = TICKS[column.dtype.time_unit], column.to_physical()
    counts = (ticks.fill_null(0) if ticks.null_count() else ticks).to_numpy()
    return _checked((counts + per_second // 2) // per_second, offset)


def _from_counts(column: pl.Series, scale: float) -> Stamps:
    if not column.dtype.is_numeric():
        column = column.str.strip_chars(PADDING).str.replace(",", ".", literal=True)
    counts = column.cast(pl.Float64, strict=False).to_numpy()
    seconds = (counts - SHEET_EPOCH_DAYS) * DAY if scale == DAY else counts * scale
    seconds = np.where((seconds > 6e8) & (seconds < LAST_SECOND), np.rint(seconds), 0)
    return _checked(seconds.astype(np.int64), NONE if scale == DAY else 0)


def _are_offsets(ranges: dict[str, Clock]) -> bool:
    """In 04:00-05:00 the second half is an offset if it stays the same while the first moves."""
    starts, ends = {c.seconds for c in ranges.values()}, {c.end for c in ranges.values()}
    is_long = any(((c.end or 0) - c.seconds) % DAY > DAY / 3 for c in ranges.values())
    is_iso = any(re.match(r"T|\W*\d\d:\d\d:\d\d[.\d]*-\d\d:\d\d$", text) for text in ranges)
    return is_iso or len(ends) < len(starts) * 0.75 or (is_long and len(starts) < 3)


def read_clocks(column: pl.Series, is_in_stamp: bool = False) -> Stamps:
    texts, codes = factorize(column)
    spelled = [text or ("0:00" if is_in_stamp else "") for text in texts.to_list()]
    clocks = [parse_clock(text) for text in spelled]
    ranges = {
        text: clock
        for text, clock in zip(spelled, clocks, strict=True)
        if clock and clock.end is not None
    }
    if ranges and _are_offsets(ranges):
        clocks = [parse_clock(text, is_offset_first=True) for text in spelled]
    parts = [_or_none(clock[i] if clock else None for clock in clocks) for i in range(3)]
    return Stamps(parts[0], parts[1], parts[2], DAY in parts[0]).take(codes)


def read_offsets(column: pl.Series) -> Ints:
    texts, codes = factorize(column)
    return _or_none(parse_offset(text) for text in texts)[codes]


def _halves(stamps: pl.Series) -> tuple[pl.Series, Ints, pl.Series]:
    """The distinct dates, each stamp's place among them, and each stamp's clock time."""
    whole = pl.col("stamp")
    tail = whole.str.extract(CLOCK_TAIL, 0).fill_null("")
    frame = stamps.to_frame("stamp").with_columns(clock=tail)
    clocks, dates = frame["clock"], frame["stamp"].str.strip_suffix(frame["clock"])
    texts, codes = factorize(dates)
    is_odd = np.array([parse_date(text) == (None,) * 3 for text in texts])[codes]
    if is_odd.any():
        rows = np.flatnonzero(is_odd)
        halves = [split_stamp(text) for text in stamps.gather(rows)]
        texts, codes = factorize(dates.scatter(rows, [day for day, _ in halves]))
        clocks = clocks.clone().scatter(rows, [clock for _, clock in halves])
    return texts, codes, clocks


def read_stamps(column: pl.Series, order: DateOrder, example: str) -> Stamps:
    """Dates, with or without clock times. `example` is a typical cell. Do not change the result."""
    if len(column) not in REMEMBERED_ROWS:
        return _read_stamps(column, order, example)
    for key, cells, stamps in list(_recent):
        if key == (order, example, column.dtype) and cells.equals(column):
            return stamps
    stamps = _read_stamps(column, order, example)
    _recent.append(((order, example, column.dtype), column, stamps))
    return stamps


def _read_stamps(column: pl.Series, order: DateOrder, example: str) -> Stamps:
    if isinstance(column.dtype, pl.Datetime):
        return _from_datetimes(column, 0 if column.dtype.time_zone else NONE)
    if not is_dated(example) and (scale := counted_scale(example)):
        return _from_counts(column, scale)
    column = column.cast(pl.String)
    if iso := ISO.fullmatch(example):
        form = f"%Y-%m-%d{iso[1]}%H:%M{':%S' if iso[2] else ''}{iso[3]}"
        parsed = column.str.to_datetime(form, time_unit="ms", strict=False, cache=False)
        if parsed.null_count() == column.null_count():
            return _from_datetimes(parsed, 0 if iso[3] else NONE)
    distinct, rows = factorize(column)
    texts, codes, clock_texts = _halves(distinct)
    index = ORDERS.index(order)
    days = _or_none(parse_date(text)[index] for text in texts)[codes]
    clocks = read_clocks(clock_texts, is_in_stamp=True)
    return clocks._replace(wall=on_days(days * DAY, clocks.wall)).take(rows)


def on_days(midnight: Ints, seconds: Ints) -> Ints:
    return np.where((midnight > NONE // 2) & (seconds > NONE // 2), midnight + seconds, NONE)


def find_order(
    columns: Iterable[pl.Series], example: str, is_daily: bool
) -> tuple[DateOrder, bool]:
    """Which of day and month comes first, and whether only a run of days says so.

    Reads on only while both remain possible. `is_daily` means that days should follow each other.
    """
    if not is_dated(example) or (
        len(set(parse_date(split_stamp(example)[0]))) == 1
        and not re.match(r"\W*\d\d?\W+\d", example)
    ):
        return "year-first", False
    seen: dict[str, tuple[int | None, ...]] = {}
    for column in columns:
        texts = _halves(column.cast(pl.String).drop_nulls().unique(maintain_order=True))[0]
        seen |= {text: days for text in texts if any(days := parse_date(text))}
        misses = [sum(days[i] is None for days in seen.values()) for i in range(3)]
        possible = [i for i in range(3) if misses[i] == min(misses)]
        if len(possible) == 1 and (len(seen) > 12 or not min(misses)):
            return ORDERS[possible[0]], False
    if not seen:
        return "year-first", False
    readings = {i: sorted({d for days in seen.values() if (d := days[i])}) for i in possible}
    if len({tuple(days[i] for days in seen.values()) for i in possible}) == 1:
        return ORDERS[possible[0]], False
    runs = {i: int((np.diff(days) == 1).sum()) for i, days in readings.items()}
    best, second = sorted(possible, key=lambda i: -runs[i])[:2]
    if is_daily and runs[best] >= 2 and runs[best] > 2 * runs[second]:
        return ORDERS[best], {0, 1} <= set(possible)
    if 0 in possible and re.match(r"\W*\d+\.", example):
        return "day-first", False
    if (possible == [1, 2] and "/" in example) or (possible == [0, 2] and "/" in example):
        return ORDERS[possible[0]], False
    choices = setting(*(f'date_order = "{ORDERS[i]}"' for i in possible))
    doubtful = next(text for text, days in seen.items() if len({days[i] for i in possible}) > 1)
    raise Refusal(f"The date {shown(doubtful)} may have the day or the month first. {choices}")
