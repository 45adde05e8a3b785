"""Portfolios: households that are settled on their sum.

Each member keeps its own baseline and counts in full, with either sign. A portfolio spans shards,
so its floor, minimum and cap are applied afterwards, and then shared out among its members.
"""

from collections.abc import Sequence
from typing import Any

import polars as pl

from drcore.baselines.crediting import portfolio_terms
from drcore.customer.response import Terms, payable_kwh, rebate_and_penalty
from pipelines.config.designs import Design

EVENT = ("design", "portfolio", "event_date", "event_window")


def member_sums(settlements: pl.DataFrame) -> pl.DataFrame:
    """Sum rows of `settlements` by portfolio and event. An unsettled member adds nothing."""
    is_settled = pl.col("reason").is_null()
    earned = pl.col("credited_kwh")
    members = settlements.filter(pl.col("portfolio").is_not_null())
    return members.group_by(EVENT, maintain_order=True).agg(
        pl.col("baseline_kwh", "actual_kwh").filter(is_settled).sum(),
        households=is_settled.sum(),
        unsettled=(~is_settled).sum(),
        earned_kwh=earned.sum(),
        earned=(earned * pl.col("rebate_price")).sum(),
    )


def _payment(terms: Terms, sums: dict[str, Any]) -> dict[str, float]:
    """One portfolio's credit, rebate and penalty in one event. Each member adds to its cap."""
    credited = payable_kwh(terms, sums["earned_kwh"])
    # The event log may give each member its own price.
    mean_price = max(sums["earned"] / credited, 0.0) if credited > 0 else 0.0
    pooled = terms._replace(rebate_cap=terms.rebate_cap * max(sums["households"], 1))
    excess = sums["actual_kwh"] - sums["baseline_kwh"]
    rebate, penalty = rebate_and_penalty(pooled, credited, excess, mean_price)
    return {"credited_kwh": credited, "rebate": rebate, "penalty": penalty}


def settle_portfolios(parts: Sequence[pl.DataFrame], designs: Sequence[Design]) -> pl.DataFrame:
    """The rows of `portfolio_settlements`: what each portfolio is paid in each event.

    Args:
        parts: Each shard's `member_sums`.
        designs: The designs that the parts name.
    """
    sums = pl.concat(parts).group_by(EVENT, maintain_order=True).sum().sort(EVENT)
    terms = {design.name: portfolio_terms(design.rule(), design.terms()) for design in designs}
    payments = [_payment(terms[row["design"]], row) for row in sums.iter_rows(named=True)]
    schema = dict.fromkeys(("credited_kwh", "rebate", "penalty"), pl.Float64)
    return sums.hstack(pl.DataFrame(payments, schema))


def share_out(settlements: pl.DataFrame, portfolios: pl.DataFrame) -> pl.DataFrame:
    """Scale members' credits, rebates and penalties so that they add up to their portfolio's.

    Args:
        settlements: Rows of `settlements`. Those in no portfolio are returned as they are.
        portfolios: What `settle_portfolios` returned.
    """

    def share(paid: str, whole: pl.Expr) -> pl.Expr:
        return pl.when(pl.col(paid) > 0).then(pl.col(paid) / whole).otherwise(0.0)

    excess = pl.col("actual_kwh") - pl.col("baseline_kwh")
    credited = pl.col("credited_kwh")
    shares = portfolios.select(
        *EVENT,
        credit_share=share("credited_kwh", pl.col("earned_kwh")),
        rebate_share=share("rebate", pl.col("earned")),
        penalty_share=share("penalty", excess),
    )
    scaled = {
        "credited_kwh": credited * pl.col("credit_share"),
        "rebate": credited * pl.col("rebate_price") * pl.col("rebate_share"),
        "penalty": excess * pl.col("penalty_share"),
    }
    is_member = pl.col("portfolio").is_not_null() & pl.col("reason").is_null()
    joined = settlements.join(shares, on=EVENT, how="left", maintain_order="left")
    return joined.with_columns(
        # A negative figure times a share of nothing would print as -0.0.
        pl.when(is_member).then(each.replace(0.0, 0.0)).otherwise(name).alias(name)
        for name, each in scaled.items()
    ).select(settlements.columns)
