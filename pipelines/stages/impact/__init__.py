"""The impact stage: what the real program did, measured on the meters against a reference load."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.fleet.scope import Scope
from pipelines.stages.impact.baseline_days import BaselineDays, BaselineDaySums, baseline_day_rows
from pipelines.stages.impact.events import EventSums, impacts_of
from pipelines.text.wording import counted
from warehouse.results import RunTables, TableRows


def _has_comparison(scope: Scope) -> bool:
    return bool(scope.participants.first_day or scope.participants.outside)


def _measure(
    scope: Scope, run_id: int, shard: Shard
) -> tuple[EventSums, BaselineDaySums, dict[str, bytes]]:
    events, baseline_days, rows = EventSums(), BaselineDays(scope), TableRows(run_id)
    for household_id, meter in shard.meters():
        household = Household(household_id, meter, scope)
        if scope.logged_days.size:
            events.add(household, rows)
        if _has_comparison(scope):
            baseline_days.add(household)
    return events, baseline_days.sums, rows.as_parquet()


def _unmeasured(scope: Scope, events: pl.DataFrame, exporters: set[str]) -> Iterator[str]:
    if exporters:
        yield (
            f"The impact leaves out {counted(len(exporters), 'home')} in the hours when they "
            "mostly export power: a share of such a net load means nothing."
        )
    measured = set(events["event_date"]) if events.height else set()
    if days := [day for day in map(scope.calendar.day, scope.logged_days) if day not in measured]:
        yield (
            f"The impact leaves out {counted(len(days), 'logged day')}, such as {days[0]}: no "
            "called home has clean readings in the event and on enough like days around it."
        )


def measure_impact(plan: Plan, shards: list[Shard], executor: Executor, tables: RunTables) -> Plan:
    """Add the impact tables. The plan comes back with what later stages need of them."""
    scope, events, baseline_days = plan.scope, EventSums(), BaselineDaySums()
    if not (scope.logged_days.size or _has_comparison(scope)):
        return plan
    for more_events, more_days, parts in executor.map(
        "impact", partial(_measure, scope, tables.run_id), shards
    ):
        events, baseline_days = events + more_events, baseline_days + more_days
        tables.add_parts(parts)
    impacts = impacts_of(scope, events)
    tables.add("event_impacts", impacts.events)
    tables.add("program_impact", impacts.program)
    tables.add("baseline_day_use", pl.DataFrame(list(baseline_day_rows(scope, baseline_days))))
    return replace(
        plan,
        scope=replace(scope, corrections=impacts.corrections),
        notes=(*plan.notes, *_unmeasured(scope, impacts.events, events.exporters)),
        impact=next(iter(impacts.program.fill_nan(None).rows(named=True)), None),
    )
