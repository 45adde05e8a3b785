"""The solve stage: each household's cases, solved or taken from the cache, and tabulated."""

from collections.abc import Mapping

from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Exclusion, Fitted
from pipelines.stages.solve.by_design import ResultsByHousehold, ResultsByShard
from pipelines.stages.solve.design_totals import DesignTotals
from pipelines.stages.solve.household_cases import HouseholdCases
from pipelines.stages.solve.saved import SavedResults
from warehouse.results import TableRows


class ShardSolver:
    """Plays a shard's households under every design, and adds their results to `rows`.

    `bundles` are the shard's saved results from earlier runs, by number.
    """

    def __init__(self, plan: Plan, bundles: Mapping[int, bytes], rows: TableRows) -> None:
        self._plan = plan
        self.saved = SavedResults(bundles)
        is_large = plan.scope.households > plan.config.large_fleet
        kind = ResultsByShard if is_large else ResultsByHousehold
        self._designs = [kind(each, plan, self.saved, rows) for each in plan.config.all_designs()]

    def add(self, household: Household, fitted: Fitted) -> Exclusion | None:
        """Solve a household. If any design fails, it is left out of all, with this reason."""
        cases = HouseholdCases(household, fitted, self._plan)
        entries = [results.entry(cases) for results in self._designs]
        if errors := [entry.result for entry in entries if isinstance(entry.result, str)]:
            return Exclusion("solver_failed", f"Its problem could not be solved: {errors[0]}.")
        for results, entry in zip(self._designs, entries, strict=True):
            results.add(entry)
        return None

    def finish(self) -> dict[str, DesignTotals]:
        """Add the last households' rows, and return the shard's sums by design."""
        return {each.design.name: sums for each in self._designs if (sums := each.finish())}
