"""A group of households, from what is held and what is new to a part of the store."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from warehouse.ingest.spool import Spool, Spooled
from warehouse.ingest.stored_rows import channel_rows, channels_of, reading_rows, series_of
from warehouse.options import QualityOptions
from warehouse.quality.channels import Channel, Channels, net_readings, split
from warehouse.quality.flags import flag, history_counts, unusable_codes
from warehouse.quality.overlay import Revisions, overlay
from warehouse.quality.series import KwhSeries, commonest
from warehouse.readers.cells.text import repeated
from warehouse.store.state import StoredHousehold
from warehouse.store.store import Store, write_rows

# A household's readings from some source: its net use, or else its channels.
Layer = KwhSeries | Channels


class NewReadings(NamedTuple):
    """One household's readings from one new source, waiting on the spool."""

    source_id: int
    timezone: str | None
    readings: int
    net: Spooled | None
    channels: dict[Channel, Spooled]


class HouseholdChange(NamedTuple):
    """What an ingest changes for one household.

    Attributes:
        new: The readings to add, in order of source id.
        taken_back: The ids of the sources whose stored readings are dropped, to be read again.
        exporting: The ids of the sources that give this household's export.
    """

    new: Sequence[NewReadings]
    taken_back: Sequence[int]
    exporting: Sequence[int]


class MergeGroup(NamedTuple):
    """The households that are written to one part of the store.

    Attributes:
        held: A view of the store with only these households.
        changes: Each household's change, in order of id.
    """

    held: Store
    changes: dict[str, HouseholdChange]


@dataclass
class WrittenPart:
    """A merged group: its `files`, still in the scratch folder, and its entries for the state."""

    files: list[str] = field(default_factory=list)
    households: dict[str, StoredHousehold] = field(default_factory=dict)
    channels: dict[str, str] = field(default_factory=dict)
    revisions: dict[str, Revisions] = field(default_factory=dict)
    history: list[tuple[int, str, str, int]] = field(default_factory=list)


@dataclass(frozen=True)
class PartWriter:
    """Merges a group's stored and new readings, flags them, and writes them to `scratch`."""

    spool: Spool
    quality: QualityOptions
    scratch: Path

    def write(self, group: MergeGroup) -> WrittenPart:
        """Merge one group. Each call names new files, so a group may be tried twice at once."""
        part = WrittenPart()
        file = Store.new_name("readings")
        old = _stored(group)
        merged = {}
        with_channels = {}
        for name, change in group.changes.items():
            layers = _kept(old.pop(name, None), change.taken_back)
            earlier = group.held.state.households.get(name)
            timezone = earlier.timezone if earlier and layers else None
            for new in change.new:
                timezone = new.timezone or timezone
            layers += filter(None, map(self._fetched, change.new))
            revisions = Revisions()
            net, channels = _overlaid(layers, set(change.exporting), revisions)
            if revisions:
                part.revisions[name] = revisions
            if channels:
                with_channels[name] = channels
            if net is not None and len(net.start):
                series = merged[name] = flag(net, self.quality)
                part.history += [(s, name, code, n) for s, code, n in history_counts(series)]
                part.households[name] = self._household(file, timezone, series)
        if merged:
            write_rows(self.scratch / file, reading_rows(merged, unusable_codes(self.quality)))
            part.files.append(file)
        if with_channels:
            file = Store.new_name("channels")
            write_rows(self.scratch / file, channel_rows(with_channels))
            part.files.append(file)
            part.channels = dict.fromkeys(with_channels, file)
        return part

    def _fetched(self, new: NewReadings) -> Layer:
        def series(spooled: Spooled) -> KwhSeries:
            found = KwhSeries(*self.spool.get(spooled))
            return found._replace(source=repeated(new.source_id, len(found.start), np.int32))

        return series(new.net) if new.net else {c: series(s) for c, s in new.channels.items()}

    def _household(self, file: str, timezone: str | None, series: KwhSeries) -> StoredHousehold:
        return StoredHousehold(
            part=file,
            timezone=timezone,
            first_s=int(series.start[0]),
            last_s=int(series.start[-1]),
            readings=len(series.start),
            kwh=series.total_kwh,
            interval_s=commonest(series.length),
            digest=self._digest(series),
        )

    def _digest(self, series: KwhSeries) -> str:
        digest = hashlib.sha1(usedforsecurity=False)
        is_unusable = series.flagged(unusable_codes(self.quality))
        values = series.kwh + 0.0  # One zero and one NaN, whatever their bits were.
        values[np.isnan(values)] = np.inf
        exports = [series.export] if series.export.any() else []
        flags = series.flags.astype(np.uint8)  # The higher bit shows in `is_unusable`.
        for column in (series.start, series.length, values, flags, is_unusable, *exports):
            digest.update(np.ascontiguousarray(column).data)
        return digest.hexdigest()[:20]


def _stored(group: MergeGroup) -> dict[str, Layer]:
    held = group.held
    homes = group.held.state.households
    found: dict[str, Layer] = {**channels_of(held.read_channels(list(group.changes)))}
    rest = [name for name in homes if name not in found]
    whole = series_of(held.read(rest))
    first = 0
    for name in rest:
        stop = first + homes[name].readings
        found[name] = whole.take(slice(first, stop))
        first = stop
    return found


def _kept(old: Layer | None, taken_back: Sequence[int]) -> list[Layer]:
    """The stored readings without those of the sources `taken_back`: one layer, or none."""

    def kept(series: KwhSeries) -> KwhSeries:
        return series.take(~np.isin(series.source, taken_back)) if taken_back else series

    if isinstance(old, dict):
        left = {channel: kept(series) for channel, series in old.items()}
        left = {channel: series for channel, series in left.items() if len(series.start)}
        return [left] if left else []
    net = kept(old) if old else None
    return [net] if net and len(net.start) else []


def _overlaid(
    layers: list[Layer], exporting: set[int], revisions: Revisions
) -> tuple[KwhSeries | None, Channels]:
    """Lay the layers over each other. Returns the net readings, and any channels to keep."""
    if not layers:
        return None, {}
    nets = [layer for layer in layers if isinstance(layer, KwhSeries)]
    if len(nets) == len(layers) and (len(nets) == 1 or _are_alike(nets, exporting)):
        return overlay(nets, revisions), {}
    by_channel = defaultdict(list)
    for layer in layers:
        own = split(layer, exporting) if isinstance(layer, KwhSeries) else layer
        for channel, series in own.items():
            by_channel[channel].append(series)
    channels = {channel: overlay(found, revisions) for channel, found in by_channel.items()}
    return net_readings(channels), channels


def _are_alike(nets: list[KwhSeries], exporting: set[int]) -> bool:
    """Whether the layers can replace each other whole: all give export, or none does."""
    if not exporting:
        return not any(net.export.any() for net in nets)
    return all(np.isin(net.source, list(exporting)).all() for net in nets)
