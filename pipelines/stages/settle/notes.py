"""What a reader should know about how the designs were settled and simulated."""

from collections.abc import Iterator

import polars as pl

from drcore.baselines.presets import REVISIONS
from pipelines.fleet.plan import Plan
from pipelines.text.wording import counted, listed, money, price
from warehouse.results import RunTables
from warehouse.workspace import Workspace

EVENT = ("household_id", "design", "event_date", "event_window")


def _corrected_presets(
    plan: Plan, settlements: pl.LazyFrame, workspace: Workspace
) -> Iterator[str]:
    """Notes on the settlements that moved because a preset was corrected since the last run."""
    if not workspace.latest_run:
        return
    designs = workspace.table("designs").select("design", "baseline", "preset_revision")
    earlier = {(name, baseline): revision or 1 for name, baseline, revision in designs.iter_rows()}
    for design in plan.config.all_designs():
        revision = REVISIONS.get(design.baseline, 0)
        if earlier.get((design.name, design.baseline), revision) >= revision:
            continue
        before = workspace.table("settlements").lazy().filter(design=design.name)
        both = before.join(settlements, on=EVENT, suffix="_now").collect()
        was, now = pl.col("baseline_kwh"), pl.col("baseline_kwh_now")
        is_moved = (was.is_null() != now.is_null()) | ((was - now).abs() > 1e-6)
        is_moved |= (pl.col("credited_kwh") - pl.col("credited_kwh_now")).abs() > 1e-6
        if moved := both.filter(is_moved).height:
            old, new = (
                money(float(both[c].sum()), plan.config.currency) for c in ("rebate", "rebate_now")
            )
            yield (
                f"The preset {design.baseline} has been corrected since the last run. Under "
                f"{design.name!r}, {moved:,} of {counted(both.height, 'stored settlement')} moved, "
                f"and their rebates go from {old} to {new}. history.settlements keeps the old "
                "figures, and docs/reference/upgrading.md has the keys that restore the old rule."
            )


def _refused_homes(plan: Plan, tables: RunTables) -> Iterator[str]:
    coarse = tables.scan("settlements").filter(reason="meter_too_coarse")
    homes = coarse.group_by("design").agg(pl.col("household_id").n_unique()).sort("design")
    for design, count in homes.collect().iter_rows():
        yield (
            f"Under {design!r}, events of {counted(count, 'household')} are not settled: their "
            "readings are longer than its intervals. A longer interval_minutes would include them."
        )
    for design in plan.config.all_designs():
        if limit := design.rule().max_rrmse:
            own = tables.scan("household_accuracy").filter(design=design.name, day_set="all")
            errors = own.select("entry_rrmse").collect().to_series()
            untested = errors.null_count()
            aside = f"; {untested:,} had too few earlier days to be tested" if untested else ""
            yield (
                f"Under {design.name!r}, {(errors < limit).sum():,} of "
                f"{counted(errors.len(), 'household')} may take part, with an RRMSE under "
                f"{limit:g} before the season{aside}."
            )


def _lost_to_exclusions(plan: Plan, tables: RunTables) -> Iterator[str]:
    """Notes on the events that an outage, or a want of days that were excluded, left unpaid."""
    if plan.scope.excluded.rows.is_empty():
        return
    settlements = tables.scan("settlements")
    in_outage = settlements.filter(reason="outage").select("event_date").unique().collect()
    if days := sorted(in_outage["event_date"]):
        yield (
            f"An outage overlaps an event or its adjustment hours on {counted(len(days), 'day')}, "
            f"such as {days[0]}. Those settlements have the reason outage, and pay nothing."
        )
    passed_over = tables.scan("baseline_ledger").filter(reason="excluded_period")
    lost = settlements.filter(reason="too_few_days").join(passed_over, on=EVENT, how="semi")
    counts = lost.group_by("design").len().sort("design").collect()
    if counts.height:
        designs = listed([f"{count:,} under {name!r}" for name, count in counts.iter_rows()])
        yield (
            "Some settlements have too few days for a baseline after passing over excluded ones: "
            f"{designs}. Exclude fewer days, give earlier readings, or raise lookback_days."
        )


def settlement_notes(plan: Plan, tables: RunTables, workspace: Workspace) -> Iterator[str]:
    """Sentences for the run's notes, on what a reader should know of its settlements.

    `tables` are this run's results, while `workspace` still shows the run before.
    """
    yield from _corrected_presets(plan, tables.scan("settlements"), workspace)
    yield from _refused_homes(plan, tables)
    yield from _lost_to_exclusions(plan, tables)
    if plan.scope.log.prices:
        yield (
            "Real events are settled at the prices in the event log. A design's own rebate_price "
            "holds where the log gives none, and in the simulation."
        )
    if overlap := min(plan.scope.log.overlapping_prices(plan.scope.usual_window), default=None):
        day, prices = overlap
        both = listed([price(each, plan.config.currency) for each in prices])
        yield (
            f"Some rows of the event log overlap at two prices, such as {both} on {day}. They are "
            "settled as one event, at the mean over its hours of the shorter row's price where "
            "both apply. To pay each part by itself, give rows that do not overlap."
        )
    designs = plan.config.all_designs()
    if pooled := [repr(design.name) for design in designs if design.rule().floor == "portfolio"]:
        yield (
            f"Under {', '.join(pooled)} the what-ifs with other events leave out the portfolio's "
            "floor, so their rebates are too low where baselines run low."
        )
