"""A reconciliation as a list of differences and a few sentences."""

from collections.abc import Iterator

import polars as pl

from pipelines.billing import Reconciliation
from pipelines.credits.causes import REVISED
from pipelines.text.wording import counted, money, number

MOST_DAYS = 10


def differences(result: Reconciliation) -> pl.DataFrame:
    """A row for each event on which the bill and the design differ, with any known cause.

    A difference is the bill's figure less ours. `baseline_days` are the dates behind our baseline.
    """
    note = (
        pl.when(pl.col("revised").is_not_null())
        .then(pl.lit(f"{REVISED}: ") + pl.col("revised"))
        .when("is_explained")
        .then(pl.lit(result.causes[0].subject if result.causes else ""))
        .when(~pl.col("household_id").is_in(list(result.metered)))
        .then(pl.lit("no readings"))
        .when(pl.col("bill_rows").is_null())
        .then(pl.lit("not in the bill"))
        .when(pl.col("credited_kwh").is_null())
        .then(pl.col("reason").str.replace_all("_", " ").fill_null("no such event for this home"))
    )
    figures: list[str | pl.Expr] = []
    for is_billed, theirs, ours, gap in (
        (result.bill.has_kwh, "billed_kwh", "credited_kwh", "difference_kwh"),
        (result.bill.has_money, "billed_rebate", "rebate", "difference"),
    ):
        if is_billed:
            apart = pl.col(theirs).fill_null(0) - pl.col(ours).fill_null(0)
            figures += [theirs, ours, apart.round(6).alias(gap)]
    days = pl.col("days")
    older = days.list.len().cast(pl.Int64) - MOST_DAYS
    listed = days.list.head(MOST_DAYS).cast(pl.List(pl.String)).list.join(" ")
    return result.events.filter("is_different").select(
        *("household_id", "event_date", "event_window", *figures, "baseline_kwh", "actual_kwh"),
        cause=note,
        baseline_days=listed
        + pl.when(older > 0).then(pl.format(" and {} more", older)).otherwise(pl.lit("")),
    )


def _totals(result: Reconciliation, currency: str) -> Iterator[str]:
    events = result.events
    if result.bill.has_kwh:
        theirs = number(float(events["billed_kwh"].sum()), 2)
        ours = number(float(events["credited_kwh"].sum()), 2)
        yield f"The bill credits {theirs} kWh, and the design {ours} kWh."
    if result.bill.has_money:
        theirs = money(float(events["billed_rebate"].sum()), currency)
        ours = money(float(events["rebate"].sum()), currency)
        yield f"The bill pays {theirs}, and the design {ours}."


def conclusion(result: Reconciliation, currency: str) -> Iterator[str]:
    """The sentences that sum up a reconciliation. `currency` is the sign for money."""
    events, bill = result.events, result.bill
    count = events["is_different"].sum()
    compared = f"{counted(events.height, 'household event')} from {bill.first} to {bill.last}"
    if count:
        yield f"{count:,} of {compared} differ from the design {result.design.name!r}."
    else:
        yield f"The bill agrees with the design {result.design.name!r} in {compared}."
    yield " ".join(_totals(result, currency))
    for theirs, ours in (("billed_kwh", "credited_kwh"), ("billed_rebate", "rebate")):
        if events[theirs].sum() < 0 < events[ours].sum() and not (events[theirs] > 0).any():
            yield "The bill's figures are all negative. If that marks a credit, drop the signs."
            break
    if bill.added_rows:
        yield f"Rows that share an event were added up: {bill.added_rows:,} of them."
    for lack, kind, names in (
        ("readings", "billed", sorted(bill.households - result.metered)),
        ("row in the bill", "credited", result.unbilled),
    ):
        if names:
            yield f"No {lack} for {counted(len(names), f'{kind} household')}, such as {names[0]!r}."
    if revised := events["revised"].count():
        yield (
            f"Revised readings explain {revised:,} of the {counted(int(count), 'difference')}: the "
            "bill agrees with the readings as they were before. superseded_readings has those."
        )
    if result.causes:
        best, *equals = result.causes
        explained = events["is_explained"].sum()
        caveat = f", though {result.broken:,} that now agree would then differ"
        yield (
            f"One change explains {explained:,} of the {counted(int(count), 'difference')}: "
            f"{best.subject}. The bill fits {best.settings}{caveat if result.broken else ''}."
        )
        if equals:
            yield f"These events cannot tell it from: {'; '.join(e.settings for e in equals[:3])}."
    elif result.tried:
        yield (
            f"None of {result.tried} single changes to the rule explains most of "
            f"{'the rest' if revised else 'them'}. Look for "
            "other readings, events missing from the log, or more than one change."
        )
