"""The payments that would bring what was issued up to the latest run's settlements.

An account is one home on one event day. The hours are no part of its key, so correcting an event's
hours cannot pay it twice. Amounts are added as whole millionths, which is exact.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime

import polars as pl

from pipelines.config.credits import Credits
from pipelines.credits.causes import with_causes
from pipelines.credits.falling_due import due_dates, last_day_read
from pipelines.credits.settled import ACCOUNT, PaidDesign, millionths, settled_accounts
from warehouse.workspace import Workspace

# The reasons for having no settlement that later files can remove. Any other is final.
WAITS_FOR = {
    "no_event_readings": "readings are missing in the event's hours",
    "no_adjustment_readings": "readings are missing in the adjustment's hours",
    "too_few_days": "too few earlier days have readings for a baseline",
    "no_temperature": "temperatures are missing",
    "no_control_group": "the control group has no readings",
}
NEGATIVE = "the true-up is negative, and negative_true_ups is false"
SMALL = "the true-up is less than least_true_up"


@dataclass(frozen=True, eq=False)
class Due:
    """What is due under the design in use.

    Attributes:
        design: That design.
        decimals: The decimal places that amounts are rounded to.
        payments: Rows for `issued_credits`, all but their `batch` and `issued_utc`.
        waiting: The accounts that are held back: `household_id`, `event_date`, the `amount` if it
            is known, and the `reason`.
    """

    design: PaidDesign
    decimals: int
    payments: pl.DataFrame
    waiting: pl.DataFrame


def _issued_accounts(issued: pl.DataFrame) -> pl.DataFrame:
    """Each account's total `paid`, and its last payment's figures as `…_then`."""
    figures = ("design", "rule_hash", "event_window", "rebate_price", "baseline_kwh", "actual_kwh")
    return issued.group_by(ACCOUNT).agg(
        pl.col(*figures, "readings_revision").last().name.suffix("_then"),
        paid=millionths(pl.col("amount"), decimals=6).sum(),
    )


def _reason_to_wait(settings: Credits, last_day: date, today: date) -> pl.Expr:
    """Why an account's `difference` is not paid now; NULL if it is."""
    is_true_up = pl.col("kind") == "true_up"
    # A season that is netted falls due on one day, so its true-ups are judged on their sum.
    true_up = pl.col("difference").filter(is_true_up).sum().over("household_id", "due_on")
    is_taken_back = (true_up < 0) & (not settings.negative_true_ups)
    return (
        pl.when(pl.col("lacking").is_not_null(), pl.col("event_date") > last_day)
        .then(pl.lit(f"the readings end on {last_day}"))
        .when(pl.col("lacking").is_not_null())
        .then("lacking")
        .when(pl.col("due_on") > today, pl.col("due_on") > pl.col("event_date"))
        .then(pl.format("it falls due when its season ends, on {}", "due_on"))
        .when(is_true_up & is_taken_back)
        .then(pl.lit(NEGATIVE))
        .when(is_true_up & (true_up.abs() < round(settings.least_true_up * 1e6)))
        .then(pl.lit(SMALL))
    )


def credits_due(workspace: Workspace, settings: Credits, through: date | None = None) -> Due:
    """Work out what is due from the workspace's latest run. Nothing is written.

    Args:
        workspace: A workspace with a run.
        settings: How settlements become payments.
        through: The last event day to pay, and the day by which a season must have ended. By
            default every event is paid, and a season must have ended by the last day of readings.
    """
    run = workspace.run()
    design = PaidDesign.of(workspace)
    decimals = settings.decimals_of(run["currency"])
    is_open = pl.col("event_date").is_between(settings.first_event or date.min, through or date.max)
    settled = settled_accounts(workspace, design, decimals, list(WAITS_FOR))
    issued = _issued_accounts(workspace.issued_credits())
    accounts = settled.join(issued, on=ACCOUNT, how="full", coalesce=True)
    logged = workspace.store().events()["event_date"]
    due_on = due_dates(design, sorted({*logged, *accounts["event_date"]}))
    is_lacking = pl.col("lacking").is_not_null()
    accounts = accounts.filter(is_open).with_columns(
        pl.col("lacking").replace_strict(WAITS_FOR, default=None, return_dtype=pl.String),
        due_on=pl.col("event_date").replace_strict(due_on, default=None, return_dtype=pl.Date),
        kind=pl.when(pl.col("paid").is_null()).then(pl.lit("credit")).otherwise(pl.lit("true_up")),
        difference=pl.when(~is_lacking).then(
            pl.col("owed").fill_null(0) - pl.col("paid").fill_null(0)
        ),
    )
    last_day = last_day_read(workspace.store(), run["timezone"])
    accounts = accounts.filter(is_lacking | (pl.col("difference") != 0)).sort(ACCOUNT)
    accounts = accounts.with_columns(
        amount=(pl.col("difference") / 1e6).round(decimals),
        reason=_reason_to_wait(settings, last_day, through or last_day),
    )
    payments = accounts.filter(pl.col("reason").is_null()).with_columns(
        design=pl.lit(design.name),
        rule_hash=pl.lit(design.rule_hash),
        currency=pl.lit(run["currency"]),
        decimals=decimals,
        settled_by_run=run["run_id"],
        readings_revision=workspace.require_run().readings_revision,
        is_synthetic=run["is_synthetic"],
    )
    waiting = accounts.drop_nulls("reason").select(*ACCOUNT, "amount", "reason")
    return Due(design, decimals, with_causes(payments, workspace, design), waiting)


def issue(workspace: Workspace, due: Due) -> int:
    """Record the payments as the next batch, and return its number.

    Work out `due` inside the same `workspace.writing()`, so that no other issue comes between.
    """
    now = datetime.now(UTC).replace(tzinfo=None)
    workspace.publish_batch(due.payments.with_columns(issued_utc=now))
    return len(workspace.manifest.issued)
