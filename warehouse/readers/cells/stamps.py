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
from warehouse.readers.cells.text import PADDING, Flags, Ints, factorize, repeated
from warehouse.readers.refusal import Refusal, setting, shown

NONE = -(2**40)
SHEET_EPOCH_DAYS = 25_569
ISO = re.compile(r"\d{4}-\d\d-\d\d([ T])\d\d:\d\d(:\d\d)?(Z?)")
TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}
LAST_SECOND = 4_133_980_800


class Stamps(NamedTuple):
    """A parsed column of times, each array (rows,), with NONE for what a row does not give.

    Attributes:
        wall: The time as written, in seconds since 1970 or, for clock times, since midnight.
        offset: Its offset from UTC, in seconds.
        end: The end of a range such as 13:00-13:30, in seconds since midnight.
        has_hour_24: Whether any time is written as 24:00.
    """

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


def _or_none(values: Iterable[int | None]) -> Ints:
    return np.array([NONE if value is None else value for value in values], np.int64)


def _checked(wall: Ints, offset: int) -> Stamps:
    if len(wall) and not 365 * DAY < wall.min() <= wall.max() < LAST_SECOND:
        wall = np.where((wall > 365 * DAY) & (wall < LAST_SECOND), wall, NONE)
    return Stamps(wall, repeated(offset, len(wall)), repeated(NONE, len(wall)))


def _from_datetimes(column: pl.Series, offset: int) -> Stamps:
    assert isinstance(column.dtype, pl.Datetime)
    per_second = TICKS[column.dtype.time_unit]
    ticks = column.to_physical()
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
    """Whether the second half of times like 04:00-05:00 is an offset, and not a range's end."""
    starts = {c.seconds for c in ranges.values()}
    ends = {c.end for c in ranges.values()}
    is_long = any(((c.end or 0) - c.seconds) % DAY > DAY / 3 for c in ranges.values())
    is_iso = any(re.match(r"T|\W*\d\d:\d\d:\d\d[.\d]*-\d\d:\d\d$", text) for text in ranges)
    return is_iso or len(ends) < len(starts) * 0.75 or (is_long and len(starts) < 3)


def read_clocks(column: pl.Series, is_in_stamp: bool = False) -> Stamps:
    """Parse a column of times of day. With `is_in_stamp`, a blank means midnight."""
    texts, codes = factorize(column)
    spelled = [text or ("0:00" if is_in_stamp else "") for text in texts.to_list()]
    clocks = [parse_clock(text) for text in spelled]
    parsed = zip(spelled, clocks, strict=True)
    ranges = {text: clock for text, clock in parsed if clock and clock.end is not None}
    if ranges and _are_offsets(ranges):
        clocks = [parse_clock(text, is_offset_first=True) for text in spelled]
    seconds = _or_none(clock.seconds if clock else None for clock in clocks)
    offsets = _or_none(clock.offset if clock else None for clock in clocks)
    ends = _or_none(clock.end if clock else None for clock in clocks)
    return Stamps(seconds, offsets, ends, DAY in seconds).take(codes)


def read_offsets(column: pl.Series) -> Ints:
    """Parse a column of offsets from UTC into seconds, with NONE where a cell is not one."""
    texts, codes = factorize(column)
    return _or_none(parse_offset(text) for text in texts)[codes]


def _halves(stamps: pl.Series) -> tuple[pl.Series, Ints, pl.Series]:
    """The distinct dates, each stamp's place among them, and each stamp's clock time."""
    whole = pl.col("stamp")
    tail = whole.str.extract(CLOCK_TAIL, 0).fill_null("")
    frame = stamps.to_frame("stamp").with_columns(clock=tail)
    clocks = frame["clock"]
    dates = frame["stamp"].str.strip_suffix(frame["clock"])
    texts, codes = factorize(dates)
    is_odd = np.array([parse_date(text) == (None,) * 3 for text in texts])[codes]
    if is_odd.any():
        rows = np.flatnonzero(is_odd)
        halves = [split_stamp(text) for text in stamps.gather(rows)]
        texts, codes = factorize(dates.scatter(rows, [day for day, _ in halves]))
        clocks = clocks.clone().scatter(rows, [clock for _, clock in halves])
    return texts, codes, clocks


def read_stamps(column: pl.Series, order: DateOrder, example: str) -> Stamps:
    """Parse a column of dates, with or without clock times. The result is shared: read only.

    Args:
        column: Text, numbers that count time, or typed datetimes.
        order: How to read a date such as 01/02/03.
        example: A typical cell, which decides the format to try.
    """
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
    """Add seconds to midnights, giving NONE where either is NONE."""
    return np.where((midnight > NONE // 2) & (seconds > NONE // 2), midnight + seconds, NONE)


def find_order(
    columns: Iterable[pl.Series], example: str, is_daily: bool
) -> tuple[DateOrder, bool]:
    """Find whether dates have the day, the month or the year first, or raise Refusal.

    Args:
        columns: The dates, in chunks, which are read only until the order is plain.
        example: A typical cell.
        is_daily: Whether the dates should follow each other day by day.

    Returns:
        The order, and whether only a run of consecutive days showed it.
    """
    if not is_dated(example) or (
        len(set(parse_date(split_stamp(example)[0]))) == 1
        and not re.match(r"\W*\d\d?\W+\d", example)
    ):
        return "year-first", False
    seen: dict[str, dict[DateOrder, int | None]] = {}  # Each date's day, under each order.
    for column in columns:
        texts = _halves(column.cast(pl.String).drop_nulls().unique(maintain_order=True))[0]
        for text in texts:
            if any(parse_date(text)):
                seen[text] = dict(zip(ORDERS, parse_date(text), strict=True))
        misses = {order: sum(days[order] is None for days in seen.values()) for order in ORDERS}
        possible = [order for order in ORDERS if misses[order] == min(misses.values())]
        if len(possible) == 1 and (len(seen) > 12 or not misses[possible[0]]):
            return possible[0], False
    if not seen:
        return "year-first", False
    doubtful = [text for text, days in seen.items() if len({days[o] for o in possible}) > 1]
    if not doubtful:
        return possible[0], False
    runs = {}
    for order in possible:
        in_sequence = sorted({days[order] or 0 for days in seen.values()} - {0})
        runs[order] = int((np.diff(in_sequence) == 1).sum())
    best, second = sorted(possible, key=lambda order: -runs[order])[:2]
    may_be_either = "day-first" in possible and "month-first" in possible
    if is_daily and runs[best] >= 2 and runs[best] > 2 * runs[second]:
        return best, may_be_either
    if "day-first" in possible and re.match(r"\W*\d+\.", example):
        return "day-first", False
    if not may_be_either and "/" in example:  # With slashes, a two-digit year rarely leads.
        return possible[0], False
    choices = setting(*(f'date_order = "{order}"' for order in possible))
    raise Refusal(f"The date {shown(doubtful[0])} may have the day or the month first. {choices}")
