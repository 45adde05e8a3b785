"""Who responded: each home's shrunk response, and what that says of the fleet."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri, stdtrit

from drcore.arrays import Floats
from drcore.measurement.response import HomeSums, RawCuts, shrink_beside, shrink_cuts
from pipelines.fleet.draws import draw_of
from pipelines.fleet.plan import Plan
from pipelines.stages.impact.periods import has_percentage
from warehouse.catalog import schema
from warehouse.results import TableRows

# No home's load is taken to be known better than this share of it.
LEAST_NOISE = 0.01
# One meter dominates if it has this share of the load, and this many times the others' mean.
DOMINANT_SHARE = 0.25
DOMINANT_MULTIPLE = 5


def _beside(sums: HomeSums, cut_kwh: Floats, is_cut_sure: bool) -> Floats:
    """Each home's kWh beyond its reference in the hours before its events, or in those after."""
    kwh = np.full(cut_kwh.size, np.nan)
    known = (sums.size > 0) & np.isfinite(sums.noise)
    # Homes that cut more move more. Without a sure cut, only their size says how much.
    pattern = (np.maximum(cut_kwh, 0) if is_cut_sure else sums.size)[known]
    if pattern.sum() > 0:
        noise = np.maximum(sums.noise, LEAST_NOISE * sums.size)[known]
        kwh[known] = shrink_beside((sums.actual - sums.reference)[known], noise, pattern)
    return kwh


def _shrunk(periods: Floats, program: Mapping[str, Any]) -> dict[str, Any]:
    """The shrunk columns, from (periods, the fields of `HomeSums`, homes)."""
    during, before, after = (HomeSums(*each) for each in periods)
    common_error = program["relative_error"]
    if common_error is None:  # Too few placebo days: take the fleet to be as unsure as a home.
        common_error = float(np.median(during.noise / during.size))
    raw = (during.reference - during.actual) / during.size
    noise = np.maximum(during.noise / during.size, LEAST_NOISE)
    cuts = shrink_cuts(RawCuts(raw, noise, during.freedom), during.size, common_error)
    raw_margin = stdtrit(during.freedom, 0.975) * np.hypot(noise, common_error)
    is_cut_sure = (program["cut_low_kwh"] or 0) > 0
    cut_kwh = cuts.cut * during.size
    # A share is hardly moved by the fleet's error in the reference load, but the kWh are.
    in_reference = ndtri(0.975) * common_error * np.maximum(cuts.cut, 0)
    low = np.maximum(
        cuts.cut - np.hypot(cuts.cut - cuts.low, in_reference), np.minimum(cuts.low, 0)
    )
    high = cuts.cut + np.hypot(cuts.high - cuts.cut, in_reference)
    preheat_kwh = _beside(before, cut_kwh, is_cut_sure)
    rebound_kwh = _beside(after, cut_kwh, is_cut_sure)

    def percent(kwh: Floats, sums: HomeSums) -> Floats:
        return (
            100 * kwh / np.where(has_percentage(sums.reference, sums.size), sums.reference, np.nan)
        )

    changes = {
        "change_pct": cuts.cut,
        "change_low_pct": cuts.high,
        "change_high_pct": cuts.low,
        "raw_change_pct": raw,
        "raw_change_low_pct": raw + raw_margin,
        "raw_change_high_pct": raw - raw_margin,
    }
    return {
        **{name: percent(0 - cut * during.size, during) for name, cut in changes.items()},
        "cut_kwh": cut_kwh,
        "cut_low_kwh": low * during.size,
        "cut_high_kwh": high * during.size,
        "response_chance": cuts.chance,
        "is_responder": cuts.low > 0,
        "preheat_kwh": preheat_kwh,
        "rebound_kwh": rebound_kwh,
        "before_change_pct": percent(preheat_kwh, before),
        "after_change_pct": percent(rebound_kwh, after),
    }


def household_responses(homes: Mapping[str, Floats], program: Mapping[str, Any]) -> pl.DataFrame:
    """A row of `household_response` for each participant, but for what it was paid.

    Args:
        homes: `HomeResults.participants`.
        program: The row of `program_impact`, as `MeasuredEvents.tables` gives it.
    """
    ids = sorted(homes, key=draw_of)
    periods = np.array([homes[name] for name in ids]).T
    during = HomeSums(*periods[0])
    table = pl.DataFrame(
        {
            "household_id": ids,
            "events": during.events,
            "reference_kwh": during.reference,
            "actual_kwh": during.actual,
            "size_kwh": during.size,
            "noise_kwh": during.noise,
        }
    )
    can_shrink = (during.size > 0) & np.isfinite(during.noise)
    shrunk = pl.DataFrame(schema=schema.tables()["household_response"].polars_schema).drop(
        "design", "rebates", "credited_kwh"
    )
    if can_shrink.any():
        shrunk = table.filter(can_shrink).with_columns(**_shrunk(periods[..., can_shrink], program))
    # A home with no load, or no like days, keeps its raw kWh, so that the cuts still add up.
    raw_kwh = pl.when(pl.col("events") > 0).then(pl.col("reference_kwh") - pl.col("actual_kwh"))
    others = table.filter(~can_shrink).with_columns(cut_kwh=raw_kwh)
    return pl.concat([shrunk, others], how="diagonal_relaxed").sort("household_id")


def dominant_meter_notes(responses: pl.DataFrame) -> Iterator[str]:
    """Say so if the fleet's figures are mostly one meter's."""
    homes = responses.filter(pl.col("size_kwh") > 0).sort("size_kwh", descending=True)
    if homes.height < 2:
        return
    sizes = homes["size_kwh"].to_numpy()
    share = sizes[0] / sizes.sum()
    if share >= DOMINANT_SHARE and sizes[0] >= DOMINANT_MULTIPLE * sizes[1:].mean():
        yield (
            f"One meter has {share:.0%} of the load in the events, so the fleet's figures are "
            "largely its own. It has the highest reference_kwh in household_response. If it is no "
            "home, audit it apart."
        )


def _summary(responses: pl.DataFrame, is_cut_sure: bool) -> pl.DataFrame:
    """The row of `response_summary`, from `household_response`."""
    homes = responses.drop_nulls("response_chance")
    chance = pl.col("response_chance")
    best_tenth = pl.col("cut_kwh").top_k(math.ceil(homes.height / 10)).sum()
    # Where nothing shows a cut, the homes' chances are only what was assumed before looking.
    is_found = is_cut_sure or homes["is_responder"].any()
    cut_kwh, credited_kwh = pl.col("cut_kwh").clip(lower_bound=0), pl.col("credited_kwh")
    beyond_cut = pl.when(credited_kwh > cut_kwh).then(1 - cut_kwh / credited_kwh).otherwise(0)
    return homes.select(
        pl.first("design"),
        households=pl.len(),
        responders=pl.sum("is_responder"),
        responding_share=pl.when(is_found).then(chance.mean()),
        best_tenth_share=pl.when(is_cut_sure).then(best_tenth / pl.sum("cut_kwh")),
        rebates=pl.sum("rebates"),
        rebates_beyond_cut=(beyond_cut * pl.col("rebates")).sum(),
        uncredited_kwh=(cut_kwh - credited_kwh).clip(lower_bound=0).sum(),
        rebates_for_no_cut_share=pl.when(is_found).then(
            (1 - chance).dot("rebates") / pl.sum("rebates")
        ),
    )


def add_response_tables(
    plan: Plan, settlements: pl.LazyFrame, impacts: pl.LazyFrame, rows: TableRows
) -> None:
    """Add `household_response` and `response_summary`, with what the design in use paid.

    Args:
        plan: Holds each home's response, if there were real events to measure.
        settlements: The run's `settlements`.
        impacts: Its `household_impacts`. Only the pay for these events counts.
        rows: Takes the tables.
    """
    if plan.impact is None or plan.responses is None:
        return
    design = plan.config.design_in_use.name
    keys = ["household_id", "event_date", "event_window"]
    measured = settlements.filter(design=design).join(impacts, on=keys, how="semi")
    paid = (
        measured.group_by("household_id")
        .agg(pl.sum("credited_kwh"), rebates=pl.sum("rebate"))
        .collect()
    )
    responses = plan.responses.join(paid, on="household_id", how="left", maintain_order="left")
    responses = responses.with_columns(design=pl.lit(design))
    rows.add("household_response", responses)
    rows.add("response_summary", _summary(responses, (plan.impact["cut_low_kwh"] or 0) > 0))
