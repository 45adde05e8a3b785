"""Which parts of the store new readings touch, and the groups in which they are rewritten."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from warehouse.ingest.meter_file import HouseholdReadings
from warehouse.ingest.parts import HouseholdChange, MergeGroup, NewReadings, PartWriter, WrittenPart
from warehouse.ingest.sharing import handed_out
from warehouse.ingest.spool import Spool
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
    """

    def __init__(self, changes: Transaction, spool: Spool) -> None:
        assert changes.store and changes.scratch
        self._store = changes.store
        self._changes = changes
        self._writer = PartWriter(spool, changes.call.options.quality, changes.scratch)
        self._new: dict[str, list[NewReadings]] = defaultdict(list)
        self.revisions: dict[str, Revisions] = {}
        self.history: list[tuple[int, str, str, int]] = []

    def add(self, source_id: int, pieces: Sequence[HouseholdReadings]) -> None:
        """Queue one source's readings for `merge`. Sources must be added in order of id."""
        for piece in pieces:
            self._new[piece.household].append(
                NewReadings(source_id, piece.timezone, piece.readings, piece.net, piece.channels)
            )

    def households_to_rewrite(self, is_everything: bool) -> list[str]:
        """The households whose readings change, and all that share a Parquet part with them."""
        homes = self._store.state.households
        touched = {*self._new, *(h for s in self._changes.reread.values() for h in s.households)}
        parts = {homes[name].part for name in touched if name in homes}
        sizes: Counter[str] = Counter()
        for home in homes.values():
            sizes[home.part] += home.readings
        if touched:  # Small parts are folded in, or files ingested one by one would pile up.
            parts |= {part for part, size in sizes.items() if size < BATCH_READINGS // 8}
        rewritten = [name for name, home in homes.items() if is_everything or home.part in parts]
        return sorted({*touched, *rewritten})

    def merge(self, households: list[str]) -> None:
        """Write new parts for these households, and record the parts in the transaction."""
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

        groups = [
            MergeGroup(self._store.only(names), {name: change(name) for name in names})
            for names in in_batches({name: self._size(name) for name in households}, BATCH_READINGS)
        ]
        write = self._writer.write
        done = list(handed_out(self._changes.call.workers, self._changes.scratch, write, groups))
        with ThreadPoolExecutor(THREADS) as pool:
            parts = list(pool.map(lambda part, group: part or write(group), done, groups))
        for group, part in zip(groups, parts, strict=True):
            self._take_up(group, part)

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
        self.history += part.history

    def _size(self, name: str) -> int:
        """The household's number of readings, stored and new."""
        stored = self._store.state.households.get(name)
        new = sum(each.readings for each in self._new.get(name, ()))
        return new + (stored.readings if stored else 0)
