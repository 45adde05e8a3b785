"""Local stamps to UTC, through both clock changes as exports really write them."""

from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.text import Flags, Ints
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import Refusal, setting
from warehouse.readers.rows import Conventions, Mark, Rows

YEAR = 365 * DAY


class Change(NamedTuple):
    """A clock change. Clock times from `low` up to `high` are skipped or repeated."""

    instant: int
    before: int
    after: int

    @property
    def low(self) -> int:
        return self.instant + min(self.before, self.after)

    @property
    def high(self) -> int:
        return self.instant + max(self.before, self.after)

    @property
    def shift(self) -> int:
        return abs(self.after - self.before)


def _offset(zone: str, instant: int, is_standard: bool = False) -> int:
    moment = datetime.fromtimestamp(instant, ZoneInfo(zone))
    saving = (moment.dst() if is_standard else None) or timedelta()
    return int(((moment.utcoffset() or timedelta()) - max(saving, timedelta())).total_seconds())


@cache
def _changes(zone: str, year: int, is_standard: bool) -> list[Change]:
    found = []
    offsets = [
        (t, _offset(zone, t, is_standard))
        for t in range(year * YEAR, (year + 1) * YEAR + 1, 5 * DAY)
    ]
    for (early, before), (late, after) in pairwise(offsets):
        if before != after:
            while late - early > 1:
                middle = (early + late) // 2
                is_before = _offset(zone, middle, is_standard) == before
                early, late = (middle, late) if is_before else (early, middle)
            found.append(Change(late, before, after))
    return found


def oldest_first(rows: Rows) -> Rows:
    steps = np.diff(rows.time)
    return rows.take(slice(None, None, -1)) if (steps < 0).sum() > (steps > 0).sum() else rows


def close_days(rows: Rows) -> tuple[Rows, bool]:
    """Move a 00:00 that follows 23:45 under the same date to the next, and say if days end so."""
    time = rows.time
    steps = np.diff(time)
    moved = np.flatnonzero((steps <= 3600 - DAY) & (steps > -DAY)) + 1
    moved = moved[time[moved] % DAY == 0]
    # If 00:15 of the same date comes next, the day is only being listed again.
    moved = moved[(moved == len(steps)) | (np.append(steps, 0)[moved] > DAY)]
    if not len(moved) or len(moved) < (time % DAY == 0).sum() / 2:
        return rows, False
    time = time.copy()
    time[moved] += DAY
    return rows._replace(time=time), True


def to_utc(
    rows: Rows, conventions: Conventions, is_end: bool, findings: Findings, household: str | None
) -> Rows:
    """One stream's rows with their times in UTC, less those at times that did not exist."""
    is_local = ~rows.marked(Mark.UTC)
    if not is_local.any() or conventions.clock == "utc":
        return _without_spare(rows, np.zeros(len(is_local), bool), findings, household)
    zone = conventions.stamp_zone or conventions.timezone
    is_standard = conventions.clock == "standard"
    if zone is None:
        raise Refusal(
            "Its times have no offset, so their zone cannot be known. Add --timezone with the "
            "meters' zone, such as --timezone America/New_York, or set timezone in the "
            "configuration."
        )
    rows = oldest_first(rows)
    is_local, wall = ~rows.marked(Mark.UTC), rows.time
    first, last = int(wall.min()) - 2 * DAY, int(wall.max()) + 2 * DAY
    years = range(first // YEAR, last // YEAR + 1)
    changes = [c for y in years for c in _changes(zone, y, is_standard) if first < c.instant < last]
    offsets = np.array([_offset(zone, first, is_standard), *(change.after for change in changes)])
    time = wall - offsets[np.searchsorted([c.high for c in changes], wall, side="right")]
    length, is_kept = rows.length.copy(), np.ones(len(wall), bool)
    is_placed = np.zeros(len(wall), bool)
    filled_gap, has_repeat = None, False
    for change in changes if not is_standard else ():
        near = np.flatnonzero((wall > change.low - 2 * DAY) & (wall < change.high + 2 * DAY))
        day = _ChangeDay(
            change, rows.take(near[is_local[near]]), time[near[is_local[near]]], is_end
        )
        near = near[is_local[near]]
        if not len(near):
            continue
        day.settle()
        time[near], length[near], is_kept[near] = day.time, day.length, day.is_kept
        is_placed[near] = day.is_placed
        has_repeat |= day.has_repeat
        filled_gap = change if day.is_gap_filled else filled_gap
        findings.add("skipped_hour", day.dropped_values, household)
    if filled_gap and not has_repeat and conventions.clock is None:
        moment = datetime.fromtimestamp(filled_gap.low, UTC)
        choices = setting('clock = "utc"', '"standard"', '"local" (to leave that hour out)')
        raise Refusal(
            f"It has readings in the hour from {moment:%Y-%m-%d %H:%M}, which clocks in {zone} "
            f"skipped, so its stamps are not that zone's clock time. Check the zone. {choices}"
        )
    rows = rows._replace(time=np.where(is_local, time, wall), length=length)
    if not is_kept.all():
        rows, is_placed = rows.take(is_kept), is_placed[is_kept]
    return _without_spare(rows, is_placed, findings, household)


def _without_spare(rows: Rows, is_placed: Flags, findings: Findings, household: str | None) -> Rows:
    """Drop the cells that only the day of 25 hours has a use for."""
    is_spare = (rows.marks & np.uint8(Mark.PAST_MIDNIGHT | Mark.REPEAT) != 0) & ~is_placed
    if not is_spare.any():
        return rows
    findings.add("skipped_hour", (np.abs(rows.value[is_spare]) > 0).sum(), household)
    return rows.take(~is_spare)


class _ChangeDay:
    """The rows about one clock change. `time` starts as if each were on the first pass."""

    def __init__(self, change: Change, rows: Rows, time: Ints, is_end: bool) -> None:
        self._change, self._rows, self._is_end = change, rows, is_end
        self._wall, self._has_value = rows.time.copy(), ~np.isnan(rows.value)
        self.time, self.length = time, rows.length.copy()
        self.is_kept, self.is_placed = np.ones(len(time), bool), np.zeros(len(time), bool)
        self.has_repeat = self.is_gap_filled = False
        self.dropped_values = 0

    def settle(self) -> None:
        if self._rows.marked(Mark.NUMBERED).any() and self._count_from_midnight():
            return
        self._mend_lengths()
        if self._change.after > self._change.before:
            self._skip()
        else:
            self._repeat()

    def _count_from_midnight(self) -> bool:
        """Periods 1 to 46, or 1 to 50, run straight through the change."""
        change, rows = self._change, self._rows
        midnight = (change.instant + change.before - 1) // DAY * DAY
        is_late = rows.marked(Mark.PAST_MIDNIGHT)
        is_today = (self._wall - DAY * is_late) // DAY * DAY == midnight
        is_nonzero = is_today & (np.abs(rows.value) > 0)
        if change.after < change.before:
            is_counted = (is_nonzero & is_late).any()
        else:
            is_skipped = (self._wall >= change.low) & (self._wall < change.high)
            is_last = self._wall >= midnight + DAY - change.shift
            is_counted = (is_nonzero & is_skipped).any() and not (is_nonzero & is_last).any()
            if is_counted:
                self.is_kept &= ~(is_today & is_last)
        if is_counted:
            self.time[is_today] = self._wall[is_today] - change.before
            self.is_placed, self.has_repeat = is_today, change.after < change.before
        return bool(is_counted)

    def _mend_lengths(self) -> None:
        """A length taken from two clock times is wrong across the change."""
        change, usual = self._change, int(np.median(self.length))
        if not 0 < usual <= 3600:
            return
        # Smart Meter Texas starts the second pass with "02:00 to 01:15".
        is_backward = (self._wall == change.high) & (self.length > DAY - change.shift)
        if change.after < change.before:
            self._wall[is_backward] = change.low
        is_across = (self._wall >= change.low - usual) & (self._wall <= change.high)
        self.length[is_across & (self.length != usual)] = usual

    def _within(self, is_shifted: bool) -> Flags:
        """Rows in the skipped or repeated hour. An end stamp may be by the clock at its start."""
        low, high = self._change.low + is_shifted, self._change.high + is_shifted
        return (self._wall >= low) & (self._wall < high)

    def _skip(self) -> None:
        change, wall = self._change, self._wall
        is_nonzero = np.abs(self._rows.value) > 0
        inside = self._within(self._is_end and bool((is_nonzero & (wall == change.low)).any()))
        self.time[inside] = wall[inside] - change.before
        # 02:00 with no 03:00 after it is only the next hour under the old clock's name.
        collides = inside & np.isin(self.time, self.time[~inside & self._has_value])
        self.is_kept &= ~(collides | (inside & ~self._has_value))
        self.dropped_values = int((collides & is_nonzero).sum())
        following = (self.time >= change.instant + self._is_end) & (
            self.time < change.instant + change.shift + self._is_end
        )
        slots = len(set(self.time[following & ~inside & self._has_value]))
        self.is_gap_filled = 0 < slots <= len(set(wall[collides & is_nonzero]))

    def _repeat(self) -> None:
        change, wall, values = self._change, self._wall, np.nan_to_num(self._rows.value, nan=np.inf)
        is_spare = self._rows.marked(Mark.PAST_MIDNIGHT)
        is_shifted = self._is_end and (wall == change.low).sum() <= (wall == change.high).sum()
        inside = self._within(is_shifted) & ~is_spare
        rows = np.flatnonzero(inside)
        if not len(rows):
            return
        # A file that lists everything twice has each stamp of this hour up to four times.
        outside = np.unique(wall[~inside & ~self._rows.marked(Mark.REPEAT)], return_counts=True)[1]
        copies = int(np.median(outside)) if len(outside) else 1
        # Late stamps of the two passes differ by seconds.
        slot = wall[rows] // 60 if np.median(np.abs(np.diff(wall, append=0))) >= 45 else wall[rows]
        backward = np.flatnonzero(np.diff(slot) < 0)
        is_second = np.zeros(len(rows), bool)
        for each in np.unique(slot):
            same = np.flatnonzero(slot == each)
            if len(same) > copies:
                differs = values[rows[same]] != values[rows[same[0]]]
                is_second[same] = (
                    differs if differs.any() else np.arange(len(same)) >= len(same) / 2
                )
            elif copies == 1 and len(backward) == 1:
                is_second[same] = same > backward[0]
        self.time[rows] = wall[rows] - np.where(is_second, change.after, change.before)
        self.is_placed[rows] = self._has_value[rows]
        self.has_repeat = bool((is_second & self._has_value[rows]).any())
