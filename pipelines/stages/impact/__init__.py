"""The impact stage: what the real program did, measured on the meters against a reference load.

It passes over the shards twice. The first pass sums the fleet's load and reference. The second
holds each home against what the first found, since an error that all homes share is no evidence
about any one of them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.measurement.reference import DECAY_DAYS, REACH
from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.fleet.scope import Scope
from pipelines.stages.impact.baseline_days import BaselineDays, BaselineDaySums, baseline_day_rows
from pipelines.stages.impact.events import MeasuredEvents
from pipelines.stages.impact.homes import HomeResults, measure_homes, window_errors
from pipelines.stages.impact.hours import hourly_tables
from pipelines.stages.impact.periods import HOURS, FleetSums, correction_of
from pipelines.stages.impact.planning import control_precision, forecast_table
from pipelines.stages.impact.responses import dominant_meter_notes, household_responses
from pipelines.text.wording import counted
from warehouse.results import RunTables, TableRows

# Homes pre-heat and rebound, so load this close to any event says nothing of the weather.
CLEAR_HOURS = 3


def _has_comparison(scope: Scope) -> bool:
    return bool(scope.participants.first_day or scope.participants.outside)


def _hourly_load(scope: Scope, shard: Shard) -> Floats:
    """(3, 24, days): the homes' kWh, the usual kWh of those read, and the homes near an event."""
    sums = np.zeros((3, len(HOURS), scope.calendar.size))
    # Later days are behind no reference load, so they must not move its scale either.
    beyond_reach = scope.references.days.max(initial=0) + int(REACH * DECAY_DAYS) + 2
    around_hours = [hour.relative([(-CLEAR_HOURS, 1 + CLEAR_HOURS)])[0] for hour in HOURS]
    for household_id, meter in shard.meters():
        household = Household(household_id, meter, scope)
        kwh = np.array([household.net_kwh(hour) for hour in HOURS])
        kwh[:, beyond_reach:] = np.nan
        is_read = np.isfinite(kwh)
        usual = is_read * np.abs(kwh[is_read]).sum() / max(is_read.sum(), 1)
        sums += np.nan_to_num(kwh), usual, [household.is_in_event(each) for each in around_hours]
    return sums


def _with_fleet_load(scope: Scope, shards: list[Shard], executor: Executor) -> Scope:
    """Where some days lack weather, the scope with the fleet's hourly load to stand in for it."""
    around_day = scope.temperature(Window(-DAY_MINUTES, 2 * DAY_MINUTES))
    if np.isfinite(around_day[scope.references.days]).all():
        return scope
    parts = executor.map("fleet load", partial(_hourly_load, scope), shards)
    kwh, usual, near_event = sum(parts, np.zeros(1))
    is_excluded = np.array([scope.excluded.of_fleet.in_period(hour) for hour in HOURS])
    is_untouched = (usual > 0) & (near_event == 0) & ~is_excluded
    # Over the usual load of the homes that were read, so that a missing home is no mild day.
    return replace(scope, fleet_kw=(kwh / np.where(is_untouched, usual, np.nan)).T)


def _sum_shard(
    scope: Scope, run_id: int, shard: Shard
) -> tuple[FleetSums, BaselineDaySums, dict[str, bytes]]:
    sums = FleetSums()
    baseline_days = BaselineDays(scope)
    rows = TableRows(run_id)
    for household_id, meter in shard.meters():
        household = Household(household_id, meter, scope)
        if scope.logged_days.size:
            rows.add("household_impacts", sums.add(household))
        if _has_comparison(scope):
            baseline_days.add(household)
    return sums, baseline_days.sums, rows.as_parquet()


def _corrections(scope: Scope, sums: FleetSums) -> dict[Window, Floats]:
    corrections = {window: np.ones(scope.calendar.size) for window in sums.around_events}
    for window, own in sums.around_events.items():
        corrections[window][scope.references.days] = correction_of(own[0])
    return corrections


def _unmeasured(events: MeasuredEvents) -> Iterator[str]:
    scope = events.scope
    if outside := scope.logged_days.size - scope.measured_days.size:
        yield (
            f"The impact leaves out {counted(outside, 'logged day')} outside program.season. Those "
            "are still settled."
        )
    missed = []
    for window, days in scope.references.events.items():
        # With household-peak, the log's window stands for each home's own.
        own = [at for each, at in events.places.items() if each == window or not scope.window]
        measured = scope.references.days[np.concatenate([np.zeros(0, np.int64), *own])]
        # An outage has a note of its own.
        days = days[~scope.excluded.of_fleet.in_outage(window)[days]]
        missed += np.setdiff1d(np.intersect1d(days, scope.measured_days), measured).tolist()
    if missed:
        yield (
            f"The impact leaves out {counted(len(missed), 'logged event')}, such as one on "
            f"{scope.calendar.day(min(missed))}: no called home has clean readings in the event "
            "and on enough like days around it, or the clocks changed during it."
        )


def _with_uncorrected(program: pl.DataFrame, lifted_kwh: float) -> pl.DataFrame:
    """Add what the impact would have seemed, had the lifts stayed in the reference load."""
    change = 100 * (pl.col("actual_kwh") / (pl.col("reference_kwh") + lifted_kwh) - 1)
    return program.with_columns(
        uncorrected_cut_kwh=pl.col("cut_kwh") + lifted_kwh,
        uncorrected_change_pct=pl.when(pl.col("change_pct").is_not_nan()).then(change),
    )


def measure_impact(plan: Plan, shards: list[Shard], executor: Executor, tables: RunTables) -> Plan:
    """Measure the real events, and add their tables to `tables`.

    Returns:
        The plan, with what later stages need of the measurement.
    """
    if not (plan.scope.logged_days.size or _has_comparison(plan.scope)):
        return plan
    scope = _with_fleet_load(plan.scope, shards, executor)
    sums = FleetSums()
    baseline_days = BaselineDaySums()
    for part in executor.map("impact", partial(_sum_shard, scope, tables.run_id), shards):
        sums += part[0]
        baseline_days += part[1]
        tables.add_parts(part[2])
    tables.add("baseline_day_use", pl.DataFrame(list(baseline_day_rows(scope, baseline_days))))
    events = MeasuredEvents(scope, sums.around_events)
    plan = replace(
        plan,
        scope=replace(scope, corrections=_corrections(scope, sums)),
        notes=(*plan.notes, *_unmeasured(events)),
    )
    if not events.places:
        return plan
    work = partial(measure_homes, scope, window_errors(events))
    homes = sum(executor.map("response", work, shards), HomeResults())
    found = events.tables(homes.controls if homes.controls.variance else None)
    found["program_impact"] = _with_uncorrected(found["program_impact"], sums.lifted_kwh)
    for name, table in (found | hourly_tables(events, sums.by_hour)).items():
        tables.add(name, table)
    tables.add("impact_forecast", forecast_table(found["event_impacts"], found["season_impacts"]))
    program = found["program_impact"].fill_nan(None).row(0, named=True)
    responses = household_responses(homes.participants, program)
    tables.add("control_precision", control_precision(responses))
    notes = (*plan.notes, *dominant_meter_notes(responses))
    return replace(plan, impact=program, responses=responses, notes=notes)
