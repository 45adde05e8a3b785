"""The screen: did any household really raise its baseline, and what did that cost?

Each shard tests its own homes. Only the whole fleet's results can be calibrated and flagged. The
screen runs before the impact is measured, so that lifted days are not counted as savings.
"""

from dataclasses import replace
from functools import partial

from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.screen.homes import HomeScreen, Screened
from pipelines.stages.screen.verdicts import Verdicts
from warehouse.results import RunTables, TableRows


def _screen_shard(plan: Plan, run_id: int, shard: Shard) -> tuple[Screened, dict[str, bytes]]:
    screen = HomeScreen(plan)
    for household_id, meter in shard.meters():
        screen.add(Household(household_id, meter, plan.scope))
    rows = TableRows(run_id)
    rows.add("screened_days", screen.days())
    return screen.found, rows.as_parquet()


def screen_fleet(plan: Plan, shards: list[Shard], executor: Executor, tables: RunTables) -> Plan:
    """Test every participant, and add `screening` and `gaming_evidence` to `tables`.

    Returns:
        The plan, whose scope has the lifts that the measurement must leave out.
    """
    if not (plan.scope.logged_days.size or plan.scope.participants.first_day):
        return plan
    found = Screened()
    for own, parts in executor.map("screen", partial(_screen_shard, plan, tables.run_id), shards):
        found += own
        tables.add_parts(parts)
    if not found.homes:
        return plan
    verdicts = Verdicts(found, plan.config)
    tables.add("screening", verdicts.screening())
    tables.add("gaming_evidence", verdicts.evidence())
    return replace(plan, scope=replace(plan.scope, lifts=verdicts.lifts()))
