"""The fleet's back-test as tables: by design, set of days, size of group and interval."""

import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Floats, Ints
from drcore.baselines.accuracy import (
    PASS_MARK,
    backtest_rrmse,
    bias,
    bias_interval,
    groups_of,
    share_of,
)
from drcore.baselines.backtest import BASELINE, METERED, WINDOW, Backtest, total_windfall_kwh
from drcore.baselines.rule import Rule
from pipelines.config.designs import Design
from pipelines.days.calendar import Window
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.scope import Scope
from pipelines.stages.backtest import BacktestSums, RuleSums, day_sets
from pipelines.stages.backtest.validation import validation_table
from warehouse.results import TableRows

GROUP_SIZES = (1, 10, 100)


def _percent_of_load(kwh: float, result: Backtest) -> float:
    return float(100 * share_of(np.array(kwh), result.kwh[..., METERED, WINDOW].sum()))


def _expected_cut_pct(sums: RuleSums, price: float) -> float:
    return 100 * sums.cut_kwh[price] / sums.modelled_kwh if sums.modelled_kwh > 0 else np.nan


def _in_order_of_draw(sums: RuleSums) -> Backtest:
    draws, parts = zip(*sums.sample, strict=True)
    order = np.argsort(np.concatenate(draws), kind="stable")
    return Backtest(*(np.concatenate(each)[order] for each in zip(*parts, strict=True)))


def _by_group_size(
    rule: Rule, sums: RuleSums, fleet_size: int, seasons: Ints
) -> Iterator[dict[str, Any]]:
    """A rule's accuracy for each size of group, as rows of `baseline_accuracy`.

    Each row also has `by_interval`: each interval's bias in percent and its RRMSE.
    """

    def windfall_kwh(kwh: Floats) -> float:
        return float(total_windfall_kwh(rule, kwh, seasons).sum())

    sample = _in_order_of_draw(sums)
    total = sums.total
    low, high = bias_interval(total, sample, sums.households)
    pooled = sum(map(windfall_kwh, sums.portfolios.values()))
    biases = 100 * bias(total.kwh)
    shared = {
        "households": sums.households,
        "days": int((total.scored > 0).sum()),
        "bias_pct": biases[WINDOW],
        "bias_low_pct": 100 * low,
        "bias_high_pct": 100 * high,
        "paid_pct": _percent_of_load(
            pooled if rule.floor == "portfolio" else sums.windfall_kwh, total
        ),
    }
    sizes = [n for n in GROUP_SIZES if n < fleet_size and n <= max(len(sample.kwh), 1)]
    for size in (*sizes, fleet_size):
        is_fleet = size == fleet_size
        groups = (
            Backtest(total.kwh[None], total.scored[None]) if is_fleet else groups_of(size, sample)
        )
        errors = backtest_rrmse(groups)
        known = errors[np.isfinite(errors[:, WINDOW])]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            medians: Floats = np.nanmedian(known, axis=0)
        windfall = _percent_of_load(windfall_kwh(groups.kwh), groups)
        yield shared | {
            "group_size": size,
            "is_fleet": is_fleet,
            "groups": len(known),
            "rrmse": medians[WINDOW],
            "passing_pct": 100 * np.mean(known[:, WINDOW] < PASS_MARK) if len(known) else np.nan,
            "windfall_pct": _percent_of_load(sums.windfall_kwh, total) if size == 1 else windfall,
            "by_interval": list(zip(biases[1:], medians[1:], strict=True)),
        }


def _single_homes(household_accuracy: pl.LazyFrame) -> dict[tuple[str, str], dict[str, Any]]:
    """The accuracy of single homes, over every household rather than the sums' sample."""
    error = pl.col("rrmse")
    found = household_accuracy.group_by("design", "day_set").agg(
        groups=error.count(), rrmse=error.median(), passing_pct=100 * (error < PASS_MARK).mean()
    )
    rows = found.collect().fill_null(np.nan).iter_rows(named=True)
    return {(row["design"], row["day_set"]): row for row in rows}


def _days_table(scope: Scope, sums: BacktestSums) -> Iterator[pl.DataFrame]:
    is_logged = scope.calendar.flags(scope.log.dates)
    for name, days in day_sets(scope).items():
        kwh, homes = sums.metered[name]
        columns = {
            "day_set": name,
            "date": scope.calendar.dates[days],
            "households": homes,
            "mean_kwh": share_of(kwh, homes),
            "temperature_c": scope.temperature(scope.window)[days] if scope.window else None,
        }
        yield pl.DataFrame(columns).filter((homes > 0) | ~is_logged[days])


def _peak_day_loads(
    scope: Scope, window: Window, designs: Sequence[Design], sums: BacktestSums
) -> Iterator[pl.DataFrame]:
    def rows(design: str | None, span: Window, kwh: Floats, homes: Floats) -> pl.DataFrame:
        columns = {"date": scope.calendar.dates[scope.peak_days], "households": homes, "kwh": kwh}
        span_columns = {"start_minute": span.start, "end_minute": span.end}
        return pl.DataFrame(columns | span_columns | {"design": design}).filter(homes > 0)

    kwh, homes = np.asarray(sums.hourly)
    for hour in range(max(24, math.ceil(window.end / 60))):
        yield rows(None, Window.hour(hour), kwh[hour], homes[hour])
    for design in designs:
        total = sums.rules[design.rule(), "peak"].total
        for place, part in enumerate(window.split(design.rule().shown_minutes), 1):
            yield rows(design.name, part, total.kwh[:, BASELINE, place], total.scored)


def add_accuracy_tables(
    scope: Scope,
    designs: Sequence[Design],
    pool: ControlPool | None,
    sums: BacktestSums,
    household_accuracy: pl.LazyFrame,
    rows: TableRows,
) -> None:
    """Add `backtest_days`, `backtest_loads`, `baseline_accuracy` and `interval_accuracy`.

    Args:
        scope: The program's days and window.
        designs: The designs that were back-tested.
        pool: The homes of any control group, which `control_validation` then judges.
        sums: The sum of all the shards' back-tests.
        household_accuracy: That table's rows, from all the shards.
        rows: Receives the tables.
    """
    if not sums.rules:
        return
    for days in _days_table(scope, sums):
        rows.add("backtest_days", days)
    if scope.window and scope.peak_days.size:
        for loads in _peak_day_loads(scope, scope.window, designs, sums):
            rows.add("backtest_loads", loads)
    seasons = {name: scope.paid_season_of(days) for name, days in day_sets(scope).items()}
    by_size = {
        (rule, day_set): list(_by_group_size(rule, each, sums.households, seasons[day_set]))
        for (rule, day_set), each in sums.rules.items()
    }
    singles = _single_homes(household_accuracy)
    window_rows, interval_rows = [], []
    for design, day_set in product(designs, sums.metered):
        rule = design.rule()
        parts = scope.window.split(rule.shown_minutes) if scope.window else ()
        own = sums.rules[rule, day_set]
        cut_pct = _expected_cut_pct(own, design.rebate_price)
        for figures in by_size[rule, day_set]:
            key = {"design": design.name, "day_set": day_set, "group_size": figures["group_size"]}
            row = key | figures
            if row["group_size"] == 1:
                row |= singles[design.name, day_set]
            for place, (bias_pct, error) in enumerate(row.pop("by_interval")):
                hours = str(parts[place]) if parts else None
                interval = {"interval_number": place + 1, "interval_window": hours}
                interval_rows.append(key | interval | {"bias_pct": bias_pct, "rrmse": error})
            over_cut = 100 * row["rrmse"] / cut_pct if cut_pct > 0 else np.nan
            window_rows.append(row | {"expected_cut_pct": cut_pct, "error_over_cut": over_cut})
    if pool and "all" in sums.metered:
        controlled = (design for design in designs if design.rule().needs_control_group)
        totals = {design.name: sums.rules[design.rule(), "all"].total for design in controlled}
        rows.add("control_validation", validation_table(totals, pool))
    rows.add("baseline_accuracy", pl.DataFrame(window_rows, infer_schema_length=None))
    rows.add("interval_accuracy", pl.DataFrame(interval_rows, infer_schema_length=None))
