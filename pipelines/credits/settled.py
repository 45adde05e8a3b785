"""The latest run's settlements under the design in use, as money owed to each home on each day."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Self

import polars as pl

from warehouse.hashing import short_hash
from warehouse.workspace import Workspace

ACCOUNT = ["household_id", "event_date"]
# With the price of a kWh, which each event has by itself, these decide what a design pays.
RULE_AND_TERMS = ("description", "penalty_price", "rebate_cap", "capacity_price")


@dataclass(frozen=True)
class PaidDesign:
    """The design that credits are paid under, as the latest run recorded it.

    Attributes:
        name: Its name.
        rule_hash: Changes when its rule or its terms do.
        is_seasonal: Whether what an event pays depends on the other events of its season.
        is_pooled: Whether what a home is paid depends on the other homes of its portfolio.
        season_ranges: The first and last day of each range of `program.season`, if that is set.
    """

    name: str
    rule_hash: str
    is_seasonal: bool
    is_pooled: bool
    season_ranges: list[tuple[date, date]]

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        run = workspace.run()
        designs = workspace.table("designs").sort("position").to_dicts()
        # Runs before release 0.3.0 did not record the design in use, and took the first.
        row = next((each for each in designs if each["design"] == run["design_in_use"]), designs[0])
        season = json.loads(run["configuration"])["program"]["season"] or []
        if season and isinstance(season[0], str):  # The first releases took a single range.
            season = [season]
        return cls(
            name=row["design"],
            rule_hash=short_hash(json.dumps([row[name] for name in RULE_AND_TERMS])),
            is_seasonal=row["floor"] == "season" or bool(row["capacity_price"]),
            is_pooled=row["floor"] == "portfolio",
            season_ranges=[(date.fromisoformat(a), date.fromisoformat(b)) for a, b in season],
        )

    def own_rows(self, workspace: Workspace, table: str) -> pl.DataFrame:
        """This design's rows of a table of the latest run."""
        return workspace.table(table, pl.col("design") == self.name)


def millionths(money: pl.Expr, decimals: int) -> pl.Expr:
    """Money rounded to so many decimal places, with halves away from zero, in whole millionths."""
    # 1.005 is a hair less as a float, and would otherwise round down.
    units: pl.Expr = (money.abs() * 10**decimals + 0.5 + 1e-7).floor() * money.sign()
    return units.cast(pl.Int64).mul(10 ** (6 - decimals))


def settled_accounts(
    workspace: Workspace, design: PaidDesign, decimals: int, passing_reasons: list[str]
) -> pl.DataFrame:
    """A row for each home and event day, with its figures and the millionths that it is `owed`.

    Each event's rebate less its penalty is rounded by itself. `refusal` is a reason why one of the
    day's events is not settled, and `lacking` is one that is among `passing_reasons`.
    """
    reason = pl.col("reason")
    events = design.own_rows(workspace, "settlements").sort("event_window")
    return events.group_by(ACCOUNT).agg(
        pl.col("event_window").str.join(" "),
        pl.col("baseline_kwh", "actual_kwh").sum(),
        pl.col("rebate_price").mean(),
        owed=millionths(pl.col("rebate") - pl.col("penalty").fill_null(0), decimals).sum(),
        lacking=reason.filter(reason.is_in(passing_reasons)).first(),
        refusal=reason.drop_nulls().first(),
    )
