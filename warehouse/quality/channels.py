"""A household's channels, and the net readings that they add up to.

    net use = every import + every net channel - every export

Channels that measure the same energy are rivals, and only one of them counts at any time: a net
channel and the import and export behind it, or a whole home's import and one register of it.
"""

from collections.abc import Set
from itertools import combinations
from typing import NamedTuple

import numpy as np

from warehouse.quality.overlay import first_overlap, uncovered
from warehouse.quality.series import KwhSeries, in_order, joined
from warehouse.readers.cells.text import Flags
from warehouse.readers.rows import LONGEST_S, STORED_MARKS, Mark, Stream

# Use that is negative this often has had its export taken off already.
NET_SHARE = 0.01


class Channel(NamedTuple):
    """One flow of energy that a meter records.

    `register` is "" for the whole home, or names a part: NEM12's E2 and B2 are both "2".
    """

    stream: Stream
    register: str = ""

    def rivals(self, other: "Channel") -> bool:
        """Whether the two channels measure some of the same energy."""
        is_same_place = self.register == other.register or not (self.register and other.register)
        streams = {self.stream, other.stream}
        return is_same_place and (len(streams) == 1 or Stream.NET in streams)

    @property
    def breadth(self) -> tuple[bool, bool]:
        """A sort key: between rivals of the same age, the channel with the higher key counts."""
        return not self.register, self.stream == Stream.NET


# Each series has the channel's own energy as `kwh`, which for export is positive.
Channels = dict[Channel, KwhSeries]
IMPORT, EXPORT, NET = (Channel(stream) for stream in (Stream.IMPORT, Stream.EXPORT, Stream.NET))


def net_readings(channels: Channels) -> KwhSeries | None:
    """Add up a household's channels into its net use; None if there is only export.

    A null reading counts only where no channel has use.
    """
    if len(channels) == 1 and IMPORT in channels and not channels[IMPORT].flagged(Mark.NULL).any():
        return channels[IMPORT]
    live = _without_rivals({c: s.take(~s.flagged(Mark.NULL)) for c, s in sorted(channels.items())})
    uses = [series for channel, series in live.items() if channel.stream != Stream.EXPORT]
    exports = [
        series._replace(kwh=-series.kwh, export=np.nan_to_num(series.kwh))
        for channel, series in live.items()
        if channel.stream == Stream.EXPORT
    ]
    net = _added_up(uses, exports) if uses else None
    for channel, series in channels.items():
        nulls = series.take(series.flagged(Mark.NULL))
        if channel.stream != Stream.EXPORT and len(nulls.start):
            net = in_order([net, nulls.take(~first_overlap(nulls, net)[1])]) if net else nulls
    return net and net._replace(flags=net.flags & np.uint16(STORED_MARKS))


def is_told_by_net(channels: Channels) -> bool:
    """Whether `split` can recover the channels from their net readings, so none need be kept."""
    if IMPORT not in channels or channels.keys() - {IMPORT, EXPORT}:
        return False
    imports = channels[IMPORT]
    exports = channels.get(EXPORT)
    if imports.updated.any():
        return False
    if exports is None:
        return True
    at = np.minimum(np.searchsorted(imports.start, exports.start), len(imports.start) - 1)
    is_twin = (imports.start[at] == exports.start) & (imports.length[at] == exports.length)
    return bool(is_twin.all() and not (exports.flags & ~imports.flags[at]).any())


def split(net: KwhSeries, exporting_sources: Set[int]) -> Channels:
    """Recover the import, export and net channels from net readings.

    Args:
        net: A household's stored readings.
        exporting_sources: The ids of the sources that gave export, even if all of it was 0.
    """
    exporting = np.isin(net.source, [*exporting_sources, *np.unique(net.source[net.export > 0])])
    sources, which = np.unique(net.source, return_inverse=True)
    is_signed = np.bincount(which, net.kwh < 0, len(sources)) > NET_SHARE * np.bincount(which)
    is_net = is_signed[which] & ~exporting
    plain = net._replace(export=np.zeros(len(net.start)))
    is_failed = net.flagged(Mark.ERROR)
    exports = plain._replace(
        kwh=np.where(is_failed, np.nan, net.export), flags=is_failed * np.uint16(Mark.ERROR)
    )
    found = {
        IMPORT: plain._replace(kwh=net.kwh + net.export).take(~is_net),
        EXPORT: exports.take(exporting),
        NET: plain.take(is_net),
    }
    return {channel: series for channel, series in found.items() if len(series.start)}


def _without_rivals(channels: Channels) -> Channels:
    """Trim the channels so that no energy is counted twice.

    Export is settled last: it gives way to a net channel that counts, and never displaces one.
    """
    live = dict(channels)
    pairs = [
        sorted(pair, key=lambda channel: channel.breadth)
        for pair in combinations(live, 2)
        if pair[0].rivals(pair[1])
    ]
    for a, b in pairs:
        if (a.stream == Stream.EXPORT) == (b.stream == Stream.EXPORT):
            live[a], live[b] = _contest(live[a], live[b])
    for pair in pairs:
        if {channel.stream for channel in pair} == {Stream.EXPORT, Stream.NET}:
            export, net = sorted(pair)
            live[export] = uncovered(live[export], live[net])
    return {channel: series for channel, series in live.items() if len(series.start)}


def _contest(narrow: KwhSeries, broad: KwhSeries) -> tuple[KwhSeries, KwhSeries]:
    """Trim two rivals where they overlap: a value beats an error code, and then the newer wins."""
    at, is_contested = first_overlap(broad, narrow)
    if not is_contested.any():
        return narrow, broad
    rival = narrow.take(at)
    is_dated = (rival.updated > 0) & (broad.updated > 0)
    is_newer = np.where(is_dated, rival.updated > broad.updated, rival.source > broad.source)
    has_failed = broad.flagged(Mark.ERROR)
    has_rival_failed = rival.flagged(Mark.ERROR)
    is_beaten = is_contested & np.where(has_failed == has_rival_failed, is_newer, has_failed)
    narrow = uncovered(narrow, broad.take(~is_beaten))
    return narrow, uncovered(broad, narrow)


def _added_up(uses: list[KwhSeries], exports: list[KwhSeries]) -> KwhSeries:
    """Sum channels over the shortest spans that cut no interval, wherever there is use."""
    main = max(uses, key=lambda series: len(series.start))
    parts = [*uses, *exports]
    if all(
        np.array_equal(part.start, main.start) and np.array_equal(part.length, main.length)
        for part in parts
    ):
        return main._replace(
            kwh=np.add.reduce([part.kwh for part in parts]),
            export=np.add.reduce([part.export for part in parts]),
            flags=np.bitwise_or.reduce([part.flags for part in parts]),
            source=np.maximum.reduce([part.source for part in parts]),
        )
    net, has_use = _by_span(parts, len(uses))
    if (net.length > LONGEST_S).any():  # Their intervals straddle each other, without end.
        edges = np.union1d(main.start, main.end)
        net, has_use = _by_span([part.cut_at(edges) for part in parts], len(uses))
    return net.take(has_use & (net.length <= LONGEST_S))


def _by_span(parts: list[KwhSeries], uses: int) -> tuple[KwhSeries, Flags]:
    whole = joined(parts)
    order = np.argsort(whole.start, kind="stable")
    part = np.repeat(np.arange(len(parts)), [len(each.start) for each in parts])[order]
    whole = whole.take(order)
    is_first = np.append(True, whole.start[1:] >= np.maximum.accumulate(whole.end)[:-1])
    first = np.flatnonzero(is_first)
    span = np.cumsum(is_first) - 1
    length = np.maximum.reduceat(whole.end, first) - whole.start[first]
    covered = np.array([np.bincount(span, whole.length * (part == n)) for n in range(uses)])
    is_partial = ((covered > 0) & (covered < length)).any(axis=0)
    net = KwhSeries(
        whole.start[first],
        length.astype(np.int32),
        np.add.reduceat(whole.kwh, first),
        np.add.reduceat(whole.export, first),
        np.bitwise_or.reduceat(whole.flags, first) | is_partial * np.uint16(Mark.TRIMMED),
        np.maximum.reduceat(whole.source, first),
        whole.updated[first],
    )
    return net, np.asarray(covered.any(axis=0))
