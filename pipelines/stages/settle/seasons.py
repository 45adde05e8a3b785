"""Pay that depends on a home's whole season: capacity pay, and a floor on the season's sum."""

import numpy as np
import polars as pl

from drcore.baselines.crediting import is_in_credit
from pipelines.config.designs import Design
from pipelines.days.calendar import Window
from pipelines.fleet.scope import Scope

HOME_SEASON = ("household_id", "season")


def _with_capacity_pay(rows: pl.DataFrame, capacity_price: float, cap: float) -> pl.DataFrame:
    """An event that cannot be settled keeps its hours, and so counts as no cut."""
    own_hours = pl.col("hours").sum().over(HOME_SEASON)
    return rows.with_columns(rebate_price=capacity_price / own_hours).with_columns(
        rebate=(pl.col("credited_kwh") * pl.col("rebate_price")).clip(upper_bound=cap)
    )


def _with_floor(rows: pl.DataFrame, min_credit_kwh: float) -> pl.DataFrame:
    """Rows keep their signs in a season that ends in credit, and are zero in any other."""
    amounts = ("rebate", "credited_kwh")
    rebates, credited_kwh = rows.select(pl.col(amounts).sum().over(HOME_SEASON)).to_numpy().T
    is_kept = pl.Series(is_in_credit(rebates, credited_kwh, min_credit_kwh))
    return rows.with_columns(
        pl.when(pl.col(name).is_null() | is_kept).then(name).otherwise(0.0) for name in amounts
    )


def settle_by_season(rows: pl.DataFrame, design: Design, scope: Scope) -> pl.DataFrame:
    """Revise rows of `settlements`, which must hold all the events of each of their homes."""
    rule = design.rule()
    if not (design.capacity_price or rule.floor == "season"):
        return rows
    days = (rows["event_date"].to_numpy() - scope.calendar.dates[0]).astype(np.int64)
    rows = rows.with_columns(season=scope.paid_season_of(days))
    if design.capacity_price:
        windows = rows["event_window"]
        elapsed = {w: scope.calendar.elapsed_hours(Window.parse(w)) for w in windows.unique()}
        rows = rows.with_columns(
            hours=pl.Series([elapsed[w][d] for w, d in zip(windows, days, strict=True)])
        )
        rows = _with_capacity_pay(rows, design.capacity_price, design.terms().rebate_cap)
    if rule.floor == "season":
        rows = _with_floor(rows, rule.min_credit_kwh)
    return rows.drop("season", "hours", strict=False)
