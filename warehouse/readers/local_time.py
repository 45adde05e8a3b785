"""Local stamps to UTC, through both clock changes as exports really write them."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import pairwise
from statistics import median_high, median_low
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from warehouse.readers.cells.dates import DAY, parse_offset
from warehouse.readers.cells.text import Flags, Ints
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import Refusal, setting
from warehouse.readers.rows import Conventions, Mark, Rows

YEAR = 365 * DAY
SUMMER_TIMES = ("bst", "west", "cest", "mesz", "eest")


class ClockChange(NamedTuple):
    """A change of a zone's offset from UTC, all in seconds.

    `instant` is Unix time, and `before` and `after` are the offsets. Clock times from `low` up to
    `high` are skipped or repeated.
    """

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


def wall_time(instant: int, zone: str) -> int:
    """What the zone's clocks show at a Unix second, as seconds since 1970."""
    return instant + offset_at(zone, instant)


def is_own_abbreviation(name: str, zone: str, instant: int) -> bool:
    """Whether a name such as EST is the zone's own, in the year from a Unix second.

    CDT is not New York's, though it has the offset of New York's winter.
    """
    offsets = [offset_at(zone, instant + season * YEAR // 4) for season in range(4)]
    is_summer = name.lower().endswith("dt") or name.lower() in SUMMER_TIMES
    return parse_offset(name) == (max(offsets) if is_summer else min(offsets))


def offset_at(zone: str, instant: int, is_standard: bool = False) -> int:
    """The zone's offset from UTC at a Unix second, in seconds, or that of its standard time."""
    moment = datetime.fromtimestamp(instant, ZoneInfo(zone))
    saving = (moment.dst() if is_standard else None) or timedelta()
    return int(((moment.utcoffset() or timedelta()) - max(saving, timedelta())).total_seconds())


@cache
def _changes(zone: str, year: int, is_standard: bool) -> list[ClockChange]:
    found = []
    instants = range(year * YEAR, (year + 1) * YEAR + 1, 5 * DAY)
    offsets = [(instant, offset_at(zone, instant, is_standard)) for instant in instants]
    for (early, before), (late, after) in pairwise(offsets):
        if before != after:
            while late - early > 1:
                middle = (early + late) // 2
                is_before = offset_at(zone, middle, is_standard) == before
                early, late = (middle, late) if is_before else (early, middle)
            found.append(ClockChange(late, before, after))
    return found


def _changes_between(zone: str, first: int, last: int, is_standard: bool) -> list[ClockChange]:
    years = range(first // YEAR, last // YEAR + 1)
    return [c for y in years for c in _changes(zone, y, is_standard) if first < c.instant < last]


def oldest_first(rows: Rows) -> Rows:
    """The rows reversed if the file lists them newest first; otherwise as they are."""
    later, earlier = rows.time[1:], rows.time[:-1]
    falls = np.count_nonzero(later < earlier)
    is_reversed = falls and falls > np.count_nonzero(later > earlier)
    return rows.take(slice(None, None, -1)) if is_reversed else rows


def close_days(rows: Rows) -> tuple[Rows, bool]:
    """Move each 00:00 that follows 23:45 under the same date to the next day.

    Returns the rows, and whether the file closes its days so, which shows that stamps mark ends.
    """
    is_new = np.append(True, rows.time[1:] != rows.time[:-1])[: len(rows.time)]
    time = rows.time if is_new.all() else rows.time[is_new]  # A row may be listed twice.
    steps = np.diff(time)
    moved = np.flatnonzero((steps <= 3600 - DAY) & (steps > -DAY)) + 1
    moved = moved[time[moved] % DAY == 0]
    # If 00:15 of the same date comes next, the day is only being listed again.
    moved = moved[(moved == len(steps)) | (np.append(steps, 0)[moved] > DAY)]
    if not len(moved) or len(moved) < (time % DAY == 0).sum() / 2:
        return rows, False
    time = time.copy()
    time[moved] += DAY
    return rows._replace(time=time[np.cumsum(is_new) - 1]), True


def to_utc(
    rows: Rows, conventions: Conventions, is_end: bool, findings: Findings, household: str | None
) -> Rows:
    """Convert one channel's times to UTC, dropping rows at clock times that did not exist.

    Args:
        rows: The rows, in the file's order.
        conventions: The clock that their stamps follow.
        is_end: Whether stamps mark the ends of their intervals.
        findings: Where assumptions and dropped values are recorded.
        household: The household that dropped values are counted against.
    """
    is_placed = np.zeros(len(rows.time), bool)
    if conventions.clock == "utc" or rows.marked(Mark.UTC).all():
        return _without_spare(rows, is_placed, findings, household)
    zone = conventions.stamp_zone or conventions.timezone
    if (fixed := _fixed_offset(rows, zone, conventions, findings)) is not None:
        rows = rows._replace(time=rows.time - fixed * ~rows.marked(Mark.UTC))
        return _without_spare(rows, is_placed, findings, household)
    is_standard = conventions.clock == "standard"
    if zone is None:
        raise Refusal(
            "Its times have no offset, so their zone cannot be known. Add --timezone with the "
            "meters' zone, such as --timezone America/New_York, or set timezone in the "
            "configuration."
        )
    rows = oldest_first(rows)
    is_local = ~rows.marked(Mark.UTC)
    wall = rows.time
    first, last = int(wall.min()) - 2 * DAY, int(wall.max()) + 2 * DAY
    changes = _changes_between(zone, first, last, is_standard)
    springs = [c for c in _changes_between(zone, first, last, False) if c.after > c.before]
    if conventions.clock != "local" and is_local.all() and (mended := _sprang_back(rows, springs)):
        if not is_standard:
            findings.assume(
                "Its clock skips the spring hour and then repeats the next, so it was read as "
                "standard time throughout; see clock."
            )
        return to_utc(mended, replace(conventions, clock="standard"), is_end, findings, household)
    changes = [_as_the_file_has_it(change, rows, is_end) for change in changes]
    time = wall - offset_at(zone, first, is_standard)
    for change in changes:
        np.subtract(time, change.after - change.before, out=time, where=wall >= change.high)
    length = rows.length.copy()
    is_kept = np.ones(len(wall), bool)
    filled_gap = unrepeated = None
    has_repeat = has_skip = False
    reach = DAY + 7200 if rows.marked(Mark.NUMBERED).any() else 4 * 3600
    for change in changes if not is_standard else ():
        near = np.flatnonzero((wall > change.low - reach) & (wall < change.high + reach) & is_local)
        if not len(near):
            continue
        day = _ChangeDay(change, rows.take(near), time[near], is_end)
        day.settle()
        time[near] = day.time
        length[near] = day.length
        is_kept[near] = day.is_kept
        is_placed[near] = day.is_placed
        has_repeat |= day.has_repeat
        is_spanned = day.is_spanned()
        has_skip |= is_spanned and change.after > change.before and not day.is_gap_filled
        unrepeated = change if is_spanned and change.after < change.before else unrepeated
        filled_gap = change if day.is_gap_filled else filled_gap
        findings.add("skipped_hour", day.dropped_values, household)
    if filled_gap and not has_repeat and conventions.clock is None:
        moment = datetime.fromtimestamp(filled_gap.low, UTC)
        choices = setting('clock = "utc"', '"standard"', '"local" (to leave that hour out)')
        raise Refusal(
            f"It has readings in the hour from {moment:%Y-%m-%d %H:%M}, which clocks in {zone} "
            f"skipped, so its stamps are not that zone's clock time. Check the zone. {choices}"
        )
    if unrepeated and not (has_repeat or has_skip) and conventions.clock is None:
        moment = datetime.fromtimestamp(unrepeated.low, UTC)
        findings.assume(
            f"The hour that clocks in {zone} repeated on {moment:%Y-%m-%d} is there only once, as "
            "it would also be in standard time or UTC. Stamps were read as local time; see clock."
        )
    time = time if is_local.all() else np.where(is_local, time, wall)
    rows = rows._replace(time=time, length=length)
    if not is_kept.all():
        rows = rows.take(is_kept)
        is_placed = is_placed[is_kept]
    return _without_spare(rows, is_placed, findings, household)


def _fixed_offset(
    rows: Rows, zone: str | None, conventions: Conventions, findings: Findings
) -> int | None:
    """The one offset in seconds that the file gives for all stamps, or None to use the zone.

    People also write `EST` for New York's clock in summer, so that alone fixes nothing.
    """
    name = conventions.zone_abbreviation
    if not (name and zone and len(rows.time)):
        return conventions.stamp_offset_s
    named = parse_offset(name)
    first = int(rows.time.min())
    last = int(rows.time.max())
    if not is_own_abbreviation(name, zone, first):
        findings.assume(f"Stamps were read as {name} all year, as the file says; see clock.")
        return named
    if any(offset_at(zone, instant) != named for instant in (*range(first, last, 30 * DAY), last)):
        findings.assume(
            f"It says {name}, but stamps were read by the clock of {zone}, with daylight saving. "
            'If they never change, set clock = "standard".'
        )
    return None


def _second_pass(wall: Ints, low: int, shift: int) -> Flags | None:
    """Which rows repeat the hour from `low`; None unless just that hour comes twice."""
    near = np.flatnonzero((wall >= low - 3 * shift) & (wall < low + 3 * shift))
    inside = near[(wall[near] >= low) & (wall[near] < low + shift)]
    half = len(inside) // 2
    if not half or not np.array_equal(wall[inside[:half]], wall[inside[half:]]):
        return None
    if len(np.unique(wall[near])) != len(near) - half:
        return None
    is_second = np.zeros(len(wall), bool)
    is_second[inside[half:]] = True
    return is_second


def _repeats_after(change: ClockChange, rows: Rows) -> Flags | None:
    """The rows of the first pass, if the hour after the change comes twice with other values."""
    is_second = _second_pass(rows.time, change.high, change.shift)
    if is_second is None:
        return None
    is_first = (rows.time >= change.high) & (rows.time < change.high + change.shift) & ~is_second
    return None if np.array_equal(rows.value[is_first], rows.value[is_second]) else is_first


def _sprang_back(rows: Rows, springs: list[ClockChange]) -> Rows | None:
    """Mend the rows of a logger that jumped in spring and was set back an hour later; or None."""
    time = None
    for change in springs:
        is_skipped = not ((rows.time >= change.low) & (rows.time < change.high)).any()
        if is_skipped and (is_first := _repeats_after(change, rows)) is not None:
            time = (rows.time if time is None else time) - change.shift * is_first
    return None if time is None else rows._replace(time=time)


def _as_the_file_has_it(change: ClockChange, rows: Rows, is_end: bool) -> ClockChange:
    """Move an autumn change by an hour, if the file repeats the hour before or after it."""
    if change.after < change.before and not is_end:
        for hours in (1, -1):
            moved = change._replace(instant=change.instant + hours * change.shift)
            earlier = moved._replace(instant=moved.instant - change.shift)
            if _repeats_after(earlier, rows) is not None:
                return moved
    return change


def _without_spare(rows: Rows, is_placed: Flags, findings: Findings, household: str | None) -> Rows:
    """Drop rows that belong only on a day of 25 hours, unless they were placed on such a day."""
    is_spare = (rows.marks & np.uint16(Mark.PAST_MIDNIGHT | Mark.REPEAT) != 0) & ~is_placed
    if not is_spare.any():
        return rows
    findings.add("skipped_hour", (np.abs(rows.value[is_spare]) > 0).sum(), household)
    return rows.take(~is_spare)


class _ChangeDay:
    """Places the rows near one clock change in UTC. `time` starts as if all were before it."""

    def __init__(self, change: ClockChange, rows: Rows, time: Ints, is_end: bool) -> None:
        self._change = change
        self._rows = rows
        self._is_end = is_end
        self._wall = rows.time.copy()
        self._has_value = ~np.isnan(rows.value)
        self.time = time
        self.length = rows.length.copy()
        self.is_kept = np.ones(len(time), bool)
        self.is_placed = np.zeros(len(time), bool)
        self.has_repeat = self.is_gap_filled = False
        self.dropped_values = 0

    def settle(self) -> None:
        """Work out each row's `time` in UTC, its `length`, and whether it `is_kept`."""
        if self._rows.marked(Mark.NUMBERED).any() and self._count_from_midnight():
            return
        self._mend_lengths()
        if self._change.after > self._change.before:
            self._skip()
        else:
            self._repeat()

    def is_spanned(self) -> bool:
        """Whether there are readings just before the change's hour and just after it."""
        change = self._change
        wall = self._wall[self._has_value]
        is_before = (wall < change.low) & (wall >= change.low - 3600)
        is_after = (wall >= change.high) & (wall <= change.high + 3600)
        return bool(is_before.any() and is_after.any())

    def _count_from_midnight(self) -> bool:
        """Place periods 1 to 46, or 1 to 50, that run through the change. Returns if they do."""
        change = self._change
        rows = self._rows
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
            self.is_placed = is_today
            self.has_repeat = change.after < change.before
        return bool(is_counted)

    def _mend_lengths(self) -> None:
        """Correct the lengths that were taken from two clock times across the change."""
        change = self._change
        usual = median_high(self.length.tolist())
        if not 0 < usual <= 3600:
            return
        # Smart Meter Texas starts the second pass with "02:00 to 01:15".
        is_backward = (self._wall == change.high) & (self.length > DAY - change.shift)
        if change.after < change.before:
            self._wall[is_backward] = change.low
        is_across = (self._wall >= change.low - usual) & (self._wall <= change.high)
        self.length[is_across & (self.length != usual)] = usual

    def _within(self, is_shifted: bool) -> Flags:
        """Which rows are in the skipped or repeated hour. `is_shifted` takes stamps as ends."""
        low, high = self._change.low + is_shifted, self._change.high + is_shifted
        return (self._wall >= low) & (self._wall < high)

    def _skip(self) -> None:
        change = self._change
        wall = self._wall
        is_nonzero = np.abs(self._rows.value) > 0
        inside = self._within(self._is_end and bool((is_nonzero & (wall == change.low)).any()))
        if not inside.any():
            return
        self.time[inside] = wall[inside] - change.before
        # 02:00 with no 03:00 after it is only the next hour under the old clock's name.
        collides = inside & np.isin(self.time, self.time[~inside & self._has_value])
        self.is_kept &= ~(collides | (inside & ~self._has_value))
        self.dropped_values = int((collides & is_nonzero).sum())
        since = self.time - (change.instant + self._is_end)
        following = (since >= 0) & (since < change.shift)
        slots = len(set(self.time[following & ~inside & self._has_value]))
        self.is_gap_filled = 0 < slots <= len(set(wall[collides & is_nonzero]))

    def _repeat(self) -> None:
        change = self._change
        wall = self._wall
        values = np.where(self._has_value, self._rows.value, np.inf)
        is_spare = self._rows.marked(Mark.PAST_MIDNIGHT)
        is_shifted = self._is_end and (wall == change.low).sum() <= (wall == change.high).sum()
        inside = self._within(is_shifted) & ~is_spare
        rows = np.flatnonzero(inside)
        if not len(rows):
            return
        # A file that lists everything twice has each stamp of this hour up to four times.
        outside = Counter(wall[~inside & ~self._rows.marked(Mark.REPEAT)].tolist())
        copies = median_low(outside.values()) if outside else 1
        places: dict[int, list[int]] = defaultdict(list)
        for place, stamp in enumerate(wall[rows].tolist()):
            places[stamp].append(place)
        backward = np.flatnonzero(wall[rows[1:]] < wall[rows[:-1]]).tolist()
        found = values[rows].tolist()
        is_second = np.zeros(len(rows), bool)
        for same in places.values():
            if len(same) > copies:
                differing = [place for place in same if found[place] != found[same[0]]]
                is_second[differing or same[(len(same) + 1) // 2 :]] = True
            elif copies == 1 and len(backward) == 1:
                is_second[same] = same[0] > backward[0]
        self.time[rows] = wall[rows] - np.where(is_second, change.after, change.before)
        self.is_placed[rows] = self._has_value[rows]
        self.has_repeat = bool((is_second & self._has_value[rows]).any())
