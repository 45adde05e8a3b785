"""One shard, from its readings to its rows of every table and a summary that adds up."""

import time
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import polars as pl

from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.backtest import BacktestSums, ShardBacktest
from pipelines.stages.fit import Exclusion, Fitter
from pipelines.stages.fit.rows import FitRows
from pipelines.stages.settle import ShardSettler, finish_portfolios
from pipelines.stages.solve import ShardSolver
from pipelines.stages.solve.design_totals import DesignTotals
from pipelines.stages.solve.other_events import OtherEvents, under_other_events
from pipelines.stages.solve.portfolios import with_portfolio_floors
from pipelines.text.messages import Advance
from warehouse.cache import ResultCache
from warehouse.results import RunTables, TableRows
from warehouse.workspace import Workspace

NOT_SOLVED = Exclusion("not_solved", "It has been measured, and waits for a full run to model it.")


@dataclass
class AuditSummary(Addable):
    """What the fleet's tables need of some households. Every field adds across shards."""

    totals: dict[str, DesignTotals] = field(default_factory=dict)
    households: int = 0
    audited: int = 0
    usable_days: int = 0
    windows_cutting_readings: int = 0
    solved: int = 0
    reused: int = 0
    seconds: float = 0.0
    backtest: BacktestSums = field(default_factory=BacktestSums)
    other_events: OtherEvents = field(default_factory=OtherEvents)
    portfolios: list[pl.DataFrame] = field(default_factory=list)


@dataclass(frozen=True)
class ShardResult:
    """What auditing a shard returns.

    `parts` are its rows as Parquet, by table. `solved` is a new bundle of results for the cache,
    and `bundles_used` numbers the earlier ones that served.
    """

    summary: AuditSummary
    parts: dict[str, bytes]
    solved: bytes | None
    bundles_used: set[int]


def _status(household: Household, usable_days: int, exclusion: Exclusion | None) -> dict[str, Any]:
    return {
        "household_id": household.id,
        "status": "excluded" if exclusion else "audited",
        "reason": exclusion and exclusion.reason,
        "reason_code": exclusion and exclusion.code,
        "usable_days": usable_days,
        "event_window": str(household.window),
    }


def audit_shard(plan: Plan, run_id: int, shard: Shard) -> ShardResult:
    """Fit, solve, back-test and settle each of a shard's households.

    It touches no file but the readings, so it runs on any machine.
    """
    designs = plan.config.all_designs()
    rows = TableRows(run_id)
    fitter = Fitter(plan, shard.findings)
    fits = FitRows(plan)
    solver = ShardSolver(plan, shard.saved, rows)
    backtest = ShardBacktest(plan.scope, designs, plan.pool)
    settler = ShardSettler(plan.scope, designs, plan.pool)
    summary = AuditSummary(households=len(shard.ids))
    statuses = []
    for household_id, meter in shard.meters():
        household = Household(household_id, meter, plan.scope)
        days = fitter.usable_days(household)
        exclusion = fitter.exclusion(household)
        fitted = None
        if not exclusion:
            fitted = fitter.fit(household)
            fits.add(household, fitted, days)
            exclusion = NOT_SOLVED if plan.is_measured_only else solver.add(household, fitted)
        if fitted and not exclusion:
            summary.other_events += under_other_events(household, fitted, plan)
            summary.audited += 1
            # A day that is left out on purpose is no gap in the readings.
            is_unusual = household.had_event | household.excluded.set_aside()
            summary.usable_days += days.size + int(is_unusual[plan.scope.season].sum())
            summary.windows_cutting_readings += household.window_cuts_readings(days)
        statuses.append(_status(household, days.size, exclusion))
        # What is measured does not depend on whether the home can be modelled.
        backtest.add(household, fitted)
        settler.add(household)
    rows.add("households", pl.DataFrame(statuses, infer_schema_length=None))
    fits.finish(rows)
    summary.backtest = backtest.finish(rows)
    summary.portfolios = settler.finish(rows)
    summary.totals = solver.finish()
    saved = solver.saved
    summary.solved = saved.solved
    summary.reused = saved.reused
    return ShardResult(summary, rows.as_parquet(), saved.new_bundle(), saved.bundles_used)


def audit_shards(
    workspace: Workspace,
    plan: Plan,
    shards: list[Shard],
    executor: Executor,
    tables: RunTables,
    advance: Advance,
) -> AuditSummary:
    """Audit every shard, keep its rows and solved results as they arrive, and add up the rest."""
    clock = time.monotonic()
    cache = ResultCache(workspace.cache_file, tables.run_id)
    responses = plan.home_responses()
    if not plan.is_measured_only:
        plan = with_portfolio_floors(plan, shards, executor)

    def saved(shard: Shard) -> dict[int, bytes]:
        return {} if plan.is_measured_only else cache.bundles(shard.ids[0], shard.ids[-1])

    with_saved = (replace(shard.knowing(responses), saved=saved(shard)) for shard in shards)
    results = executor.map("audit", partial(audit_shard, plan, tables.run_id), with_saved)
    summary = AuditSummary()
    total = sum(len(shard.ids) for shard in shards)
    advance(0, total)
    for result, shard in zip(results, shards, strict=True):
        cache.record(shard.ids[0], shard.ids[-1], result.solved, result.bundles_used)
        tables.add_parts(result.parts)
        summary += result.summary
        advance(summary.households, total)
    cache.drop_stale()
    finish_portfolios(summary.portfolios, plan.config.all_designs(), tables)
    return replace(summary, seconds=time.monotonic() - clock)
