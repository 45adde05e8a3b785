"""Which parts of the store new readings touch, and the groups in which they are rewritten."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from warehouse.ingest.meter_file import HouseholdReadings
from warehouse.ingest.parts import HouseholdChange, MergeGroup, NewReadings, PartWriter, WrittenPart
from warehouse.ingest.sharing import handed_out
from warehouse.ingest.spool import Spool
from warehouse.ingest.superseded import keep_superseded
from warehouse.ingest.transaction import Transaction
from warehouse.quality.overlay import Revisions
from warehouse.store.store import BATCH_READINGS, in_batches

# One group is merged while another is written.
THREADS = 2


class Merger:
    """Merges new readings with those in the store, and writes the parts that change.

    Attributes:
        revisions: After `merge`, the readings that sources overwrote, by household.
        history: After `merge`, the source id, household, code and count of the HISTORY_CODES.
        recounted: After `merge`, the households whose `history` replaces their stored counts. That
            of the others adds to theirs, and may be negative.
    """

    def __init__(self, changes: Transaction, spool: Spool) -> None:
        assert changes.store and changes.scratch
        self._store = changes.store
        self._changes = changes
        self._writer = PartWriter(spool, changes.call.options.quality, changes.scratch)
        self._new: dict[str, list[NewReadings]] = defaultdict(list)
        self._pieces: dict[str, list[HouseholdReadings]] = defaultdict(list)
        self.revisions: dict[str, Revisions] = {}
        self.recounted: list[str] = []
        self.history: list[tuple[int, str, str, int]] = []

    def add(self, source_id: int, pieces: Sequence[HouseholdReadings]) -> None:
        """Queue one source's readings for `merge`. Sources must be added in order of id."""
        for piece in pieces:
            self._pieces[piece.household].append(piece)
            self._new[piece.household].append(
                NewReadings(source_id, piece.timezone, piece.readings, piece.net, piece.channels)
            )

    def _follows_seal(self, name: str) -> bool:
        """Whether a household's new readings lie after its sealed history, and not long after."""
        sealed = self._store.state.households[name].sealed
        return sealed is None or all(
            sealed.end_s <= piece.first_s and piece.end_s <= sealed.renew_s
            for piece in self._pieces.get(name, ())
        )

    def _households_to_write(self, is_everything: bool) -> tuple[list[list[str]], list[str]]:
        """The households whose readings change, with all that share a Parquet part with them.

        Returns the parts' households that can keep their sealed history, and then all the others.
        """
        homes = self._store.state.households
        reread = {name for source in self._changes.reread.values() for name in source.households}
        touched = reread | self._new.keys()
        members = defaultdict(list)
        for name, home in sorted(homes.items()):
            members[home.part].append(name)
        appended = []
        rewritten = touched - homes.keys()
        for names in members.values():
            if not is_everything and touched.isdisjoint(names):
                continue
            has_seal = any(homes[name].sealed for name in names)
            is_read_anew = is_everything or not reread.isdisjoint(names)
            if has_seal and not is_read_anew and all(map(self._follows_seal, names)):
                appended.append(names)
            else:
                rewritten.update(names)
        if rewritten:  # Small parts are folded in, or files ingested one by one would pile up.
            for names in members.values():
                if sum(homes[name].readings for name in names) < BATCH_READINGS // 8:
                    rewritten.update(names)
        return [names for names in appended if names[0] not in rewritten], sorted(rewritten)

    def merge(self, is_everything: bool) -> None:
        """Write the parts that change, or all of them, and record them in the transaction."""
        appended, rewritten = self._households_to_write(is_everything)
        taken_back = defaultdict(list)
        exporting = defaultdict(list)
        for source in self._changes.reread.values():
            for name in source.households:
                taken_back[name].append(source.source_id)
        for source in self._changes.state.sources.values():
            for name in source.exporting:
                exporting[name].append(source.source_id)

        def change(name: str) -> HouseholdChange:
            new = self._new.get(name, ())
            return HouseholdChange(new, taken_back.get(name, ()), exporting.get(name, ()))

        def group_of(names: list[str], is_appended: bool) -> MergeGroup:
            changes = {name: change(name) for name in names}
            return MergeGroup(self._store.only(names), changes, is_appended)

        batches = in_batches({name: self._size(name) for name in rewritten}, BATCH_READINGS)
        groups = [group_of(names, is_appended=True) for names in appended]
        groups += [group_of(names, is_appended=False) for names in batches]
        write = self._writer.write
        done = list(handed_out(self._changes.call.workers, self._changes.scratch, write, groups))
        with ThreadPoolExecutor(THREADS) as pool:
            parts = list(pool.map(lambda part, group: part or write(group), done, groups))
        for group, part in zip(groups, parts, strict=True):
            self._take_up(group, part)
        scratch = self._writer.scratch
        keep_superseded(
            self._changes, [scratch / p.superseded_file for p in parts if p.superseded_file]
        )

    def _take_up(self, group: MergeGroup, part: WrittenPart) -> None:
        state = self._changes.state
        for name in group.changes:
            state.households.pop(name, None)
            state.channels.pop(name, None)
        for file in part.files:
            self._changes.take_up(file)
        state.households |= part.households
        state.channels |= part.channels
        self.revisions |= part.revisions
        self.history += [(*key, count) for key, count in part.history.items() if count]
        self.recounted += part.recounted

    def _size(self, name: str) -> int:
        """The household's number of readings, stored and new."""
        stored = self._store.state.households.get(name)
        new = sum(each.readings for each in self._new.get(name, ()))
        return new + (stored.readings if stored else 0)
