"""One household's rows from one file, made into readings."""

from collections import defaultdict
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from warehouse.quality import intervals
from warehouse.quality.channels import (
    EXPORT,
    IMPORT,
    Channel,
    Channels,
    is_told_by_net,
    net_readings,
)
from warehouse.quality.overlay import first_overlap
from warehouse.quality.series import KwhSeries, commonest, in_order, runs
from warehouse.readers.cells.text import Flags, Floats, Ints, repeated
from warehouse.readers.findings import Findings
from warehouse.readers.local_time import close_days, oldest_first, to_utc
from warehouse.readers.refusal import Refusal, setting
from warehouse.readers.rows import LONGEST_S, STORED_MARKS, Conventions, Mark, Rows, Stream

COUNTED_MARKS = (Mark.ERROR, Mark.CONFLICT, Mark.QUESTIONABLE, Mark.ESTIMATED, Mark.SNAPPED)
# Rows with values, in UTC and in order, one per stamp; and their flags.
Cleaned = dict[Channel, tuple[Rows, np.ndarray]]


class Assembled(NamedTuple):
    """One household's readings from one table.

    Attributes:
        net: Its net use; None if the table has only export.
        channels: Its channels; empty if they can be recovered from `net`.
        has_export: Whether the table gives its export.
    """

    net: KwhSeries | None
    channels: Channels
    has_export: bool


class Assembler:
    """Turns each household's raw rows into readings, and gathers facts about the whole table."""

    def __init__(self, conventions: Conventions, findings: Findings) -> None:
        self._conventions = conventions
        self._findings = findings
        self._household = ""
        self._is_end = False
        self.usual_interval = conventions.interval_s
        self.coarse_interval = 0
        self.is_cumulative = False
        self.times = self.conflicts = 0
        self.first_conflict = ""

    def _count(self, code: str, count: int | np.integer, example: str = "") -> None:
        self._findings.add(code, int(count), self._household, example)

    def assemble(self, household: str, rows: Rows) -> Assembled | None:
        """Make one household's readings, with source id 0; None if no row has a usable value."""
        self._household = household
        cleaned = {c: self._clean(c.stream, part) for c, part in self._split(rows).items()}
        cleaned = {channel: found for channel, found in cleaned.items() if len(found[0].time)}
        is_register = any([self._is_register(part) for part, _ in cleaned.values()])  # noqa: C419
        self.is_cumulative |= is_register
        channels: Channels = {}
        for group in _by_interval(cleaned):
            channels |= self._readings(group, is_register)
        if not channels:
            return None
        has_export = any(channel.stream == Stream.EXPORT for channel in channels)
        if self._conventions.is_already_clean:
            net = _with_export_beside(channels)
            channels = {}
        else:
            if not self._conventions.has_whole_channels:
                channels = _with_idle_import(channels)
            net = net_readings(channels)
        if net:
            self.usual_interval = self.usual_interval or commonest(net.length)
            for mark in COUNTED_MARKS if net.flags.any() else ():
                self._count(mark.code, net.flagged(mark).sum())
        return Assembled(net, {} if is_told_by_net(channels) else channels, has_export)

    def _readings(self, group: Cleaned, is_register: bool) -> Channels:
        """Make readings for channels that share stamps, so that sparse ones get an interval."""
        times = [rows.time for rows, _ in group.values()]
        time = times[0]
        for other in times[1:]:
            time = time if np.array_equal(time, other) else np.union1d(time, other)
        places = [slice(None) if len(t) == len(time) else np.searchsorted(time, t) for t in times]
        stated = np.zeros(len(time), np.int64)
        for at, (rows, _) in zip(places, group.values(), strict=True):
            stated[at] = np.maximum(stated[at], rows.length)
        is_end = self._is_end and not is_register
        lengths, is_placed, overlaps = self._lengths(time, stated, is_end)
        channels = {}
        for at, (channel, (rows, flags)) in zip(places, group.items(), strict=True):
            length = lengths[at]
            is_kept = is_placed[at]
            kwh = rows.value
            if is_register:
                kwh = _differences(rows, length, flags)
                is_kept = is_kept & ~np.isnan(kwh)
            elif (is_power := rows.marked(Mark.POWER)).any():
                kwh = np.where(is_power, kwh * (length / 3600), kwh)
            flags |= overlaps[at] * np.uint16(Mark.CONFLICT)
            kwh = np.abs(kwh) if channel.stream == Stream.EXPORT else kwh
            if (is_failed := flags & np.uint16(Mark.ERROR) != 0).any():
                kwh = np.where(is_failed, np.nan, kwh)
            series = KwhSeries(
                rows.time - length if is_end else rows.time,
                length.astype(np.int32),
                kwh,
                repeated(0, len(kwh), np.float64),
                flags,
                repeated(0, len(kwh), np.int32),
                rows.updated,
            )
            if is_kept.any():
                channels[channel] = series if is_kept.all() else series.take(is_kept)
        return channels

    def _split(self, rows: Rows) -> dict[Channel, Rows]:
        """Group rows by channel, dropping rows of power where energy is given for the same time."""
        is_power = rows.marked(Mark.POWER)
        if is_power.any() and not is_power.all():
            is_spare = _is_spare_power(rows, is_end=self._conventions.side == "end")
            self._count("other_quantity", is_spare.sum())
            rows = rows.take(~is_spare)
        names = list(self._conventions.registers)
        if len(names) == 1 and rows.stream.min() == rows.stream.max() != Stream.CONTROLLED:
            return {Channel(Stream(rows.stream[0])): rows}
        keys = rows.register.astype(np.int64) * 8 + rows.stream
        has_controlled = bool((rows.stream == Stream.CONTROLLED).any())
        found: dict[Channel, list[int]] = defaultdict(list)
        for key in np.flatnonzero(np.bincount(keys)).tolist():
            stream = Stream(key % 8)
            register = names[key // 8]
            # General supply and controlled load are numbered as in NEM12.
            if stream == Stream.CONTROLLED:
                stream = Stream.IMPORT
                register = register or "2"
            elif stream == Stream.IMPORT and has_controlled:
                register = register or "1"
            found[Channel(stream, register)].append(key)
        return {channel: rows.take(np.isin(keys, own)) for channel, own in found.items()}

    def _clean(self, kind: Stream, rows: Rows) -> tuple[Rows, np.ndarray]:
        """One channel's rows in UTC, sorted and one to a stamp, and the rows' flags."""
        is_end = self._conventions.side == "end"
        if self._conventions.side != "start":
            rows, closes = close_days(oldest_first(rows))
            lack = intervals.inclusive_end(rows.time)
            rows = rows._replace(time=rows.time + lack)
            is_end = is_end or closes or lack > 0
        self._is_end = is_end
        is_raw = not self._conventions.is_already_clean
        if is_raw and rows.length.any():
            length = intervals.rounded_lengths(rows.length)
            is_late = (length - rows.length == 60) & (rows.time % 300 == 60)  # 00:01 to 00:15
            rows = rows._replace(time=rows.time - 60 * is_late, length=length)
        if is_raw:
            rows = self._respaced(rows)
            time, is_snapped = intervals.snap(rows.time)
            rows = rows._replace(time=time, marks=rows.marks | is_snapped * np.uint16(Mark.SNAPPED))
        rows = to_utc(rows, self._conventions, is_end, self._findings, self._household)
        is_blank = np.isnan(rows.value)
        is_coarse = rows.length > LONGEST_S
        if (is_blank | is_coarse).any():
            if kind != Stream.EXPORT:
                self._count("missing_value", (is_blank & ~rows.marked(Mark.ERROR)).sum())
            self._note_coarse(rows.length[is_coarse & ~is_blank])
            rows = rows.take(~(is_blank | is_coarse))
        flags = rows.marks & np.uint16(STORED_MARKS | Mark.NULL)
        if is_raw:
            flags |= _is_minus_one(rows.value, kind) * np.uint16(Mark.ERROR)
        return self._one_per_stamp(rows, flags)

    def _respaced(self, rows: Rows) -> Rows:
        """Spread out rows that a logger stamped a second apart, if their interval is given."""
        time = rows.time
        interval = self._conventions.interval_s
        if len(time) < 24 or time[-1] - time[0] != len(time) - 1 or (np.diff(time) != 1).any():
            return rows
        if interval:
            return rows._replace(time=time[0] + np.arange(len(time)) * interval)
        if len(time) < 86_400:
            self._findings.assume(
                f"Its {len(time):,} rows are stamped a second apart, and so cover only "
                f"{len(time) / 60:,.0f} minutes. If each is longer, set interval_minutes."
            )
        return rows

    def _one_per_stamp(self, rows: Rows, flags: np.ndarray) -> tuple[Rows, np.ndarray]:
        """Sort by time and keep one row a stamp, counting and flagging duplicates and conflicts.

        It prefers a row with no error, then the latest revision, then one that is not estimated,
        then the last that was read.
        """
        if (rows.time[1:] < rows.time[:-1]).any():
            order = np.argsort(rows.time, kind="stable")
            rows = rows.take(order)
            flags = flags[order]
        if (rows.time[1:] > rows.time[:-1]).all():
            self.times += len(flags)
            return rows, flags
        worth = (flags & Mark.ERROR == 0) * 2**34 + rows.updated.astype(np.int64) * 2
        worth += flags & (Mark.ESTIMATED | Mark.QUESTIONABLE) == 0
        order = np.lexsort((worth, rows.time))
        rows = rows.take(order)
        flags = flags[order]
        worth = worth[order]
        first, size = runs(rows.time)
        last = first + size - 1
        is_equal = rows.value == np.repeat(rows.value[last], size)
        is_rival = ~is_equal & (worth == np.repeat(worth[last], size))
        is_conflict = np.logical_or.reduceat(is_rival, first)
        copies = np.add.reduceat(is_equal, first, dtype=np.int64) - 1
        self._count("duplicate", copies.sum())
        self._count("revised", (~is_equal & ~is_rival).sum())
        self.times += len(first)
        self.conflicts += int(is_conflict.sum())
        if is_conflict.any():
            moment = datetime.fromtimestamp(rows.time[last[is_conflict.argmax()]], UTC)
            self.first_conflict = self.first_conflict or f"{moment:%Y-%m-%d %H:%M} UTC"
            self._findings.examples.setdefault("conflict", f"at {self.first_conflict}")
        found = is_conflict * np.uint16(Mark.CONFLICT) | (copies > 0) * np.uint16(Mark.DUPLICATE)
        return rows.take(last), flags[last] | found

    def _lengths(self, time: Ints, stated: Ints, is_end: bool) -> tuple[Ints, Flags, Flags]:
        """Each reading's length in seconds, whether it is kept, and whether it overran the next."""
        if is_end:  # Seen backwards in time, an end is a start.
            length, is_kept, overlaps = self._lengths(-time[::-1], stated[::-1], False)
            return length[::-1], is_kept[::-1], overlaps[::-1]
        is_kept = np.ones(len(time), bool)
        steps = time[1:] - time[:-1]
        step = int(steps[0]) if len(steps) > intervals.NEW_INTERVAL_RUN else 0
        is_plain = self._conventions.interval_s in (0, step) and stated.max() in (0, step)
        is_plain = is_plain and stated.min() == stated.max()
        if 0 < step <= LONGEST_S and is_plain and (steps == step).all():
            return np.full(len(time), step), is_kept, ~is_kept
        length = np.where(stated == 0, self._conventions.interval_s, stated)
        if not length.all():
            is_kept = ~intervals.strays(time) | (stated > 0)
            self._count("off_grid", (~is_kept).sum())
            if len(time) == 1 and not self.usual_interval:
                fix = setting("interval_minutes")
                raise Refusal(f"One reading does not show its interval. {fix}")
            inferred = np.ones(len(time), np.int64)
            inferred[is_kept] = intervals.infer_lengths(time[is_kept], self.usual_interval)
            length = np.where(length > 0, length, inferred)
        is_coarse = length > LONGEST_S
        self._note_coarse(length[is_coarse])
        is_kept &= ~is_coarse
        room = np.append(steps, length[-1])
        if not is_kept.all():
            kept = np.flatnonzero(is_kept)
            room = length.copy()
            room[kept[:-1]] = np.diff(time[kept])
        overlaps = length > room
        if overlaps.sum() > len(time) / 2 and self._conventions.interval_s:
            raise Refusal("Its readings are closer together than interval_minutes. Correct that.")
        return np.minimum(length, room), is_kept, overlaps

    def _note_coarse(self, lengths: np.ndarray) -> None:
        if len(lengths):
            self._count("too_coarse", len(lengths))
            self.coarse_interval = commonest(lengths)

    def _is_register(self, rows: Rows) -> bool:
        """Whether the values are a running total. Raises Refusal if only their rising says so."""
        conventions = self._conventions
        if conventions.cumulative is not None:
            return conventions.cumulative
        if rows.marks[0] & Mark.POWER:
            return False
        values = rows.value[~rows.marked(Mark.ERROR)]
        if len(values) < 6:
            return False
        rises = np.diff(values)
        if _falls_often(values) or (rises > 0).sum() < len(rises) / 4:
            return False
        is_far_above_rises = np.median(values) > max(20 * np.median(rises[rises > 0]), 50)
        is_irregular = len(rises) >= 23 and len(np.unique(rises.round(6))) > 3
        if not (is_far_above_rises or is_irregular):
            return False
        if conventions.may_be_register:
            self._findings.assume(
                "Values only rise, but for any reset, so were read as a running total; see "
                "cumulative."
            )
            return True
        choices = setting("cumulative = true", "false")
        raise Refusal(
            f"Its values only rise, but for any reset, as a running total does. {choices}"
        )


def _falls_often(values: Floats) -> bool:
    """Whether values fall more often than a running total can.

    A total may be reset to nearly nothing even a few times a day. Other falls are rare: a new
    meter, or a wrong reading.
    """
    is_fall = values[1:] < values[:-1]
    resets = np.count_nonzero(is_fall & (values[1:] < values[:-1] / 4))
    others = np.count_nonzero(is_fall) - resets
    steps = len(is_fall)
    return bool(resets > steps // 10 or others > max(steps // 100, steps >= 24))


def _is_spare_power(rows: Rows, is_end: bool) -> Flags:
    """Which rows give power for a time that a row of energy of the same flow covers."""
    is_power = rows.marked(Mark.POWER)
    is_export = rows.stream == Stream.EXPORT
    is_spare = np.zeros(len(is_power), bool)
    if rows.length[~is_power].max() > LONGEST_S:
        return is_spare
    time = -rows.time if is_end else rows.time  # Seen backwards in time, an end is a start.
    for is_flow in (is_export, ~is_export):
        starts = np.unique(time[is_flow & ~is_power])
        if len(starts):
            step = intervals.usual_step(starts)
            since = time - starts[starts.searchsorted(time, "right") - 1]
            is_within = (since >= 0) & (since < (step if 0 < step <= LONGEST_S else 1))
            is_spare |= is_flow & is_power & is_within
    return is_spare


def _by_interval(cleaned: Cleaned) -> list[Cleaned]:
    """Group the channels that share an interval. A channel with a longer interval stands alone."""
    if len(cleaned) < 2 or all(rows.length.all() for rows, _ in cleaned.values()):
        return [{channel: found} for channel, found in cleaned.items()]
    own = {}
    for channel, (rows, _) in cleaned.items():
        if len(steps := np.diff(rows.time)) >= intervals.NEW_INTERVAL_RUN:
            step = commonest(steps)
            own[channel] = step if step <= LONGEST_S and (steps == step).mean() > 0.9 else 0
    finest = min((commonest(np.diff(cleaned[channel][0].time)) for channel in own), default=0)
    apart = [channel for channel, step in own.items() if step > finest]
    rest = {channel: found for channel, found in cleaned.items() if channel not in apart}
    return [rest, *({channel: cleaned[channel]} for channel in apart)]


def _with_idle_import(channels: Channels) -> Channels:
    """Fill in zero import where a file leaves it out while the home exports, unless rarely."""
    uses = [channel for channel in channels if channel.stream != Stream.EXPORT]
    for channel in [channel for channel in channels if uses and channel not in uses]:
        exports = channels[channel]
        main = channels[uses[0]]
        if np.array_equal(exports.start, main.start):
            continue
        has_use = np.logical_or.reduce([first_overlap(exports, channels[use])[1] for use in uses])
        if np.count_nonzero(~has_use) > len(main.start) / 19:
            idle = exports.take(~has_use & (exports.kwh > 0))
            idle = idle._replace(kwh=np.zeros(len(idle.start)))
            channels = channels | {uses[0]: in_order([main, idle])}
    return channels


def _with_export_beside(channels: Channels) -> KwhSeries | None:
    """The import channel, which is net of export already, with the export noted beside it."""
    net = channels.get(IMPORT)
    exports = channels.get(EXPORT)
    if net is None or exports is None:
        return net
    at, has_export = first_overlap(net, exports)
    return net._replace(export=np.where(has_export, np.nan_to_num(exports.kwh[at]), 0))


def _is_minus_one(values: Floats, kind: Stream) -> Flags:
    """Which values are a -1 that means no reading: the only negative value among fractions."""
    is_negative = values < 0
    is_code = kind == Stream.IMPORT and is_negative.any() and (values[is_negative] == -1).all()
    return is_negative & bool(is_code and (values % 1 != 0).any())


def _differences(rows: Rows, length: Ints, flags: np.ndarray) -> Floats:
    """The kWh up to each next register reading; NaN over a gap. Marks any fall in `flags`."""
    is_next = np.append(np.diff(rows.time), 0) == length
    energy = np.append(np.diff(rows.value), 0).round(9)
    is_failed = np.append(rows.marked(Mark.ERROR)[1:], False) | (energy < 0)
    # After a dip, the climb back is as false as the fall.
    is_failed[1:] |= (energy[:-1] < 0) & (energy[1:] >= -energy[:-1])
    flags |= is_failed * np.uint16(Mark.ERROR)
    return np.where(is_next, energy, np.nan)
