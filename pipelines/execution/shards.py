"""The unit of work: a shard is a fixed group of households.

How a fleet is cut never depends on the number of workers, and results come back in order, so
every executor gives the same sums.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from drcore.measurement.metering import Meter
from pipelines.days.calendar import meters
from warehouse.store import Store

# Enough shards to keep a few cores busy on a small fleet.
LEAST_SHARDS = 12
# Enough work to hide a task's overhead, and little to lose when a run is stopped.
MOST_HOUSEHOLDS = 200


@dataclass(frozen=True, eq=False)
class Shard:
    """`ids` are in order. `readings` is where theirs are kept, or the readings themselves.

    `saved` holds bundles of earlier runs' solved results, by number.
    """

    ids: list[str]
    readings: Store | pl.DataFrame
    saved: Mapping[int, bytes] = field(default_factory=dict)

    def is_within_reach(self) -> bool:
        """Whether this machine can read the readings."""
        store = self.readings
        return not isinstance(store, Store) or (store.root / store.files()["readings"][0]).exists()

    def with_readings(self) -> Self:
        """The shard as it travels to a machine that shares no disk with this one."""
        return replace(self, readings=self._read())

    def _read(self) -> pl.DataFrame:
        return self.readings.read(self.ids) if isinstance(self.readings, Store) else self.readings

    def meters(self) -> Iterator[tuple[str, Meter]]:
        return meters(self._read())


def cut_into_shards(store: Store) -> list[Shard]:
    batches = store.batches()
    size = min(math.ceil(sum(map(len, batches)) / LEAST_SHARDS), MOST_HOUSEHOLDS)
    groups = []
    for batch in batches:
        count = math.ceil(len(batch) / size)
        groups += [
            batch[len(batch) * part // count : len(batch) * (part + 1) // count]
            for part in range(count)
        ]
    return [Shard(ids, store.only(ids)) for ids in groups]
