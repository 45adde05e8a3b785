"""A shard's households under one design, solved or taken from the cache, and tabulated.

An ordinary fleet keeps each household's result, which is several times the size of its readings.
A large one keeps only the shard's rows and sums, which serve if none of its households has changed.
"""

import math
from typing import Any, NamedTuple

import polars as pl

from drcore.audit.assess import Exposure
from pipelines.config.designs import Design
from pipelines.config.devices import device_shares
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.design_totals import DesignTotals, tabulate
from pipelines.stages.solve.household_cases import HouseholdCases
from pipelines.stages.solve.packing import pack, unpack
from pipelines.stages.solve.saved import SavedResults, key_of, tables_release
from warehouse.results import TableRows

# Households are tabulated together, but a result is 100 to 300 kB until then.
MOST_HOUSEHOLDS_HELD = 50
MOST_RESULTS_HELD = 800
# A large fleet keeps the traces of this many households at least.
LEAST_TRACED = 250


class Entry(NamedTuple):
    """A household under one design.

    `result` is its exposure, or the error that prevented one, or None if it has not been solved
    because the shard's saved rows may still serve.
    """

    key: str
    cases: HouseholdCases
    result: Exposure | str | None


class ResultsByHousehold:
    """One design's results in a shard of an ordinary fleet, saved household by household."""

    def __init__(self, design: Design, plan: Plan, saved: SavedResults, rows: TableRows) -> None:
        self.design = design
        self._plan = plan
        self._saved = saved
        self._rows = rows
        designs = len(plan.config.all_designs())
        self._most_held = min(MOST_HOUSEHOLDS_HELD, math.ceil(MOST_RESULTS_HELD / designs))
        self._fitted: dict[str, Fitted] = {}
        self._results: list[Exposure] = []
        self._sums: DesignTotals | None = None

    def _solve(self, cases: HouseholdCases) -> Exposure | str:
        """The exposure, or the error's text: a case that cannot be solved stops no other."""
        self._saved.solved += 1
        try:
            return cases.exposure(self.design)
        except (ValueError, ArithmeticError) as error:
            return str(error)

    def entry(self, cases: HouseholdCases) -> Entry:
        """Find the household's result in the cache, or solve it. It counts once given to `add`."""
        key = cases.key(self.design)
        if found := self._saved.find(key):
            self._saved.reuse(key)
            return Entry(key, cases, unpack(found, Exposure))
        result = self._solve(cases)
        self._saved.keep(key, pack(result))
        return Entry(key, cases, result)

    def add(self, entry: Entry) -> None:
        assert isinstance(entry.result, Exposure)
        self._fitted[entry.cases.household.id] = entry.cases.fitted
        self._results.append(entry.result)
        if len(self._results) == self._most_held:
            self._tabulate()

    def _tabulate(self) -> None:
        if self._results:
            sums = tabulate(self.design, self._fitted, self._results, self._plan, self._rows)
            self._sums = self._sums + sums if self._sums else sums
            self._fitted.clear()
            self._results.clear()

    def finish(self) -> DesignTotals | None:
        """Add the last households' rows, and return the sums of all; None if there were none."""
        self._tabulate()
        return self._sums


class ResultsByShard(ResultsByHousehold):
    """One design's results in a shard of a large fleet, saved as the whole shard's rows and sums.

    While households match the saved shard's, in order, they wait unsolved. At the first that
    differs, all that waited are solved.
    """

    def __init__(self, design: Design, plan: Plan, saved: SavedResults, rows: TableRows) -> None:
        self._shard_rows = rows
        self._own_rows = TableRows(0)
        super().__init__(design, plan, saved, self._own_rows)
        config = plan.config
        dates = plan.scope.calendar.dates[plan.scope.season]
        shares = tuple(device_shares(config.devices).items())
        # What the rows depend on, beside the cases.
        self._setting = key_of(
            tables_release(),
            *(design.name, shares, dates, config.program.days, self._most_held, LEAST_TRACED),
        )
        self._keys: list[str] = []
        self._waiting: list[Entry] = []
        self._earlier: dict[str, Any] | None = None

    def entry(self, cases: HouseholdCases) -> Entry:
        key = key_of(self._setting, cases.household.id, cases.fitted.odds, cases.key(self.design))
        place = len(self._keys)
        if not place:
            found = self._saved.find(key)
            self._earlier = unpack(found, DesignTotals) if found else None
        if self._earlier and self._earlier["keys"][place : place + 1] == [key]:
            return Entry(key, cases, None)
        return Entry(key, cases, self._solve(cases))

    def add(self, entry: Entry) -> None:
        self._keys.append(entry.key)
        if entry.result is None:
            self._waiting.append(entry)
        else:
            self._solve_waiting()
            super().add(entry)

    def _solve_waiting(self) -> None:
        for entry in self._waiting:
            super().add(entry._replace(result=self._solve(entry.cases)))
        self._waiting = []
        self._earlier = None

    def _traced(self) -> int:
        """How many households keep traces: a power of two, which a growing fleet seldom moves."""
        share = math.ceil(LEAST_TRACED * len(self._keys) / self._plan.scope.households)
        return 1 << (share - 1).bit_length()

    def _solved_shard(self) -> dict[str, Any]:
        self._solve_waiting()
        sums = super().finish()
        tables = self._own_rows.tables()
        exposed = tables["household_audit"].sort(
            "total_overpayment", descending=True, nulls_last=True, maintain_order=True
        )
        is_traced = pl.col("household_id").is_in(
            exposed["household_id"][: self._traced()].implode()
        )
        tables["household_traces"] = tables["household_traces"].filter(is_traced)
        return {"keys": self._keys, "traced": self._traced(), "sums": sums, "tables": tables}

    def finish(self) -> DesignTotals | None:
        if not self._keys:
            return None
        shard = self._earlier
        if shard and (shard["keys"], shard["traced"]) == (self._keys, self._traced()):
            self._saved.reuse(self._keys[0], len(self._keys))
        else:
            shard = self._solved_shard()
            self._saved.keep(self._keys[0], pack(shard))
        for table, rows in shard["tables"].items():
            self._shard_rows.add(table, rows)
        sums: DesignTotals = shard["sums"]
        return sums
