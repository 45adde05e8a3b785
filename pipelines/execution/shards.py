"""The unit of work: a shard is a fixed group of households.

How a fleet is cut never depends on the number of workers, and results come back in order, so
every executor gives the same sums.
"""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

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
    """A fixed group of households that is worked on as one piece.

    Attributes:
        ids: The households' ids, in order.
        readings: The store that keeps their readings, or the readings themselves.
        saved: Bundles of results that earlier runs solved, by the bundle's number.
        findings: What an earlier pass over the fleet found of its households, by id.
    """

    ids: list[str]
    readings: Store | pl.DataFrame
    saved: Mapping[int, bytes] = field(default_factory=dict)
    findings: Mapping[str, Any] = field(default_factory=dict)

    def knowing(self, findings: Mapping[str, Any]) -> Self:
        """A copy that carries its own households' part of these findings, which are by id."""
        return replace(
            self, findings={name: findings[name] for name in self.ids if name in findings}
        )

    def is_within_reach(self) -> bool:
        """Whether this machine has the shard's readings, in memory or on its disk."""
        store = self.readings
        if not isinstance(store, Store):
            return True
        return os.access(store.root / store.files()["readings"][0], os.R_OK)

    def with_readings(self) -> Self:
        """A copy that holds its readings in memory, to send to a machine with no shared disk."""
        return replace(self, readings=self.read())

    def read(self) -> pl.DataFrame:
        """The households' rows of `readings`, by household and time."""
        return self.readings.read(self.ids) if isinstance(self.readings, Store) else self.readings

    def meters(self) -> Iterator[tuple[str, Meter]]:
        """Yield each household's id and meter, in order of id."""
        return meters(self.read())


def cut_into_shards(store: Store) -> list[Shard]:
    """Divide the store's households into shards of about equal size, in order of id."""
    batches = store.batches()
    size = min(math.ceil(sum(map(len, batches)) / LEAST_SHARDS), MOST_HOUSEHOLDS)
    groups = []
    for batch in batches:
        count = math.ceil(len(batch) / size)
        edges = [len(batch) * part // count for part in range(count + 1)]
        groups += [batch[start:end] for start, end in pairwise(edges)]
    return [Shard(ids, store.only(ids)) for ids in groups]
