"""A group of households, from what is held and what is new to a part of the store."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from warehouse.ingest import sealing
from warehouse.ingest.spool import Spool, Spooled
from warehouse.ingest.stored_rows import channel_rows, channels_of, reading_rows, series_of
from warehouse.ingest.superseded import Superseded, superseded, superseded_rows
from warehouse.options import QualityOptions
from warehouse.quality.channels import Channel, Channels, net_readings, split
from warehouse.quality.flags import flag, history_counts, unusable_codes
from warehouse.quality.overlay import Revisions, overlay
from warehouse.quality.series import KwhSeries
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
        is_appended: Whether every new reading comes after its household's sealed history.
    """

    held: Store
    changes: dict[str, HouseholdChange]
    is_appended: bool


@dataclass
class WrittenPart:
    """A merged group: its files, still in the scratch folder, and its entries for the state.

    Attributes:
        files: The files for the store.
        superseded_file: Its `superseded_rows`, if it changed readings that were held.
        history: By how much each count of HISTORY_CODES grows, by source id, household and code.
        recounted: The households whose counts start again from nothing.
    """

    files: list[str] = field(default_factory=list)
    superseded_file: str | None = None
    households: dict[str, StoredHousehold] = field(default_factory=dict)
    channels: dict[str, str] = field(default_factory=dict)
    revisions: dict[str, Revisions] = field(default_factory=dict)
    history: Counter[tuple[int, str, str]] = field(default_factory=Counter)
    recounted: list[str] = field(default_factory=list)


class MergedHousehold(NamedTuple):
    """One household's readings before and after the merge. None stands for no readings."""

    old: KwhSeries | None
    new: KwhSeries | None
    channels: Channels
    timezone: str | None
    revisions: Revisions


@dataclass(frozen=True)
class PartWriter:
    """Merges a group's stored and new readings, flags them, and writes them to `scratch`."""

    spool: Spool
    quality: QualityOptions
    scratch: Path

    def write(self, group: MergeGroup) -> WrittenPart:
        """Merge one group. Each call names new files, so a group may be tried twice at once."""
        if group.is_appended:
            merged = self._merged(group, with_sealed=False)
            held = group.held.state.households
            if all(self._can_follow_seal(merged[name]) for name in held if held[name].sealed):
                return self._written(group, merged, keeps_sealed=True)
        return self._written(group, self._merged(group, with_sealed=True), keeps_sealed=False)

    def _can_follow_seal(self, home: MergedHousehold) -> bool:
        return not (
            home.channels or not home.new or sealing.may_have_spikes(home.new, self.quality)
        )

    def _merged(self, group: MergeGroup, with_sealed: bool) -> dict[str, MergedHousehold]:
        stored = _stored_series(group.held, with_sealed)
        stored_channels = channels_of(group.held.read_channels(list(group.changes)))
        merged = {}
        for name, change in group.changes.items():
            old = stored.get(name)
            layers = _kept(stored_channels.get(name) or old, change.taken_back)
            timezone = group.held.state.households[name].timezone if old and layers else None
            for new in change.new:
                timezone = new.timezone or timezone
            layers += filter(None, map(self._fetched, change.new))
            revisions = Revisions()
            net, channels = _overlaid(layers, set(change.exporting), revisions)
            flagged = flag(net, self.quality) if net is not None and len(net.start) else None
            merged[name] = MergedHousehold(old, flagged, channels, timezone, revisions)
        return merged

    def _written(
        self, group: MergeGroup, merged: dict[str, MergedHousehold], keeps_sealed: bool
    ) -> WrittenPart:
        part = WrittenPart()
        part.revisions = {name: home.revisions for name, home in merged.items() if home.revisions}
        _count_history(part, merged, keeps_sealed)
        self._write_readings(part, merged, group.held.state.households if keeps_sealed else {})
        if channels := {name: home.channels for name, home in merged.items() if home.channels}:
            file = Store.new_name("channels")
            self._add_file(part, file, channel_rows(channels))
            part.channels = dict.fromkeys(channels, file)
        unusable = unusable_codes(self.quality)
        changed: dict[str, Superseded] = {}
        for name, home in merged.items():
            sources = [new.source_id for new in group.changes[name].new]
            if home.old and (found := superseded(home.old, home.new, sources, unusable)):
                changed[name] = found
        if changed:
            part.superseded_file = Store.new_name("superseded")
            write_rows(self.scratch / part.superseded_file, superseded_rows(changed, unusable))
        return part

    def _write_readings(
        self,
        part: WrittenPart,
        merged: dict[str, MergedHousehold],
        kept: dict[str, StoredHousehold],
    ) -> None:
        """Write the recent readings, and seal the older ones unless earlier seals are `kept`."""
        sealed_file = Store.new_name("readings")
        recent_file = Store.new_name("readings")
        older = {}
        recent = {}
        for name, home in merged.items():
            if not (series := home.new):
                continue
            sealed = kept[name].sealed if name in kept else None
            first_s = kept[name].first_s if sealed else int(series.start[0])
            count = 0 if kept or home.channels else sealing.readings_to_seal(series, self.quality)
            if count:
                older[name] = series.take(slice(count))
                last_s = int(series.start[-1])
                sealed = sealing.sealed_history(sealed_file, older[name], last_s, self.quality)
            recent[name] = series.take(slice(count, None))
            part.households[name] = sealing.household_record(
                recent_file, home.timezone, first_s, sealed, recent[name], self.quality
            )
        for file, homes in ((sealed_file, older), (recent_file, recent)):
            if homes:
                self._add_file(part, file, reading_rows(homes, unusable_codes(self.quality)))

    def _add_file(self, part: WrittenPart, file: str, rows: pl.DataFrame) -> None:
        write_rows(self.scratch / file, rows)
        part.files.append(file)

    def _fetched(self, new: NewReadings) -> Layer:
        def series(spooled: Spooled) -> KwhSeries:
            found = KwhSeries(*self.spool.get(spooled))
            return found._replace(source=repeated(new.source_id, len(found.start), np.int32))

        return series(new.net) if new.net else {c: series(s) for c, s in new.channels.items()}


def _stored_series(held: Store, with_sealed: bool) -> dict[str, KwhSeries]:
    homes = held.state.households
    whole = series_of(held.read(list(homes), with_sealed))
    found = {}
    first = 0
    for name, home in sorted(homes.items()):
        stop = first + (home.readings if with_sealed else home.readings_by_part()[home.part])
        found[name] = whole.take(slice(first, stop))
        first = stop
    return found


def _count_history(
    part: WrittenPart, merged: dict[str, MergedHousehold], keeps_sealed: bool
) -> None:
    """Count the HISTORY_CODES afresh or, beside sealed history, by how much they have changed."""
    for name, home in merged.items():
        for source, code, count in history_counts(home.new) if home.new else ():
            part.history[source, name, code] += count
        if not keeps_sealed:
            part.recounted.append(name)
        elif home.old:
            for source, code, count in history_counts(home.old):
                part.history[source, name, code] -= count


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
