"""Why a true-up is due: what differs between its last payment and the latest settlement."""

import polars as pl

from pipelines.credits.revisions import of_households, revisions_behind
from pipelines.credits.settled import ACCOUNT, PaidDesign
from warehouse.workspace import Workspace

# A baseline passes over these days whatever their readings are.
NEVER_READ = ("other_day_type", "holiday", "event_day", "day_before_event", "clock_change")
REVISED = "revised readings"


def _differs(column: str) -> pl.Expr:
    return pl.col(column) != pl.col(f"{column}_then")


def _moved(column: str) -> pl.Expr:
    return (pl.col(column) - pl.col(f"{column}_then")).abs() > 1e-9


def _from_to(subject: str, column: str) -> pl.Expr:
    return pl.format(f"{subject} went from {{}} to {{}}", f"{column}_then", column)


def _revised(true_ups: pl.DataFrame, workspace: Workspace, design: PaidDesign) -> pl.DataFrame:
    is_read = (pl.col("design") == design.name) & ~pl.col("reason").is_in(NEVER_READ)
    is_own = of_households(set(true_ups["household_id"]))
    ledger = workspace.table("baseline_ledger", is_read & is_own)
    days = ledger.group_by(ACCOUNT).agg(days="candidate_date")
    events = true_ups.select(*ACCOUNT, since="readings_revision_then")
    events = events.join(days, on=ACCOUNT, how="left")
    return revisions_behind(events, workspace.store(), workspace.run()["timezone"])


def _otherwise(design: PaidDesign) -> pl.Expr:
    """The cause where the home's readings, the event and the design are all as they were."""
    if design.is_seasonal:
        unmoved = "other events of the season changed"
    elif design.is_pooled:
        unmoved = "other homes of the portfolio changed"
    else:
        unmoved = "the rounding or the home's terms changed"
    moved = "the baseline moved: other events, exclusions, weather, controls or settings changed"
    return pl.when(_moved("baseline_kwh")).then(pl.lit(moved)).otherwise(pl.lit(unmoved))


def with_causes(payments: pl.DataFrame, workspace: Workspace, design: PaidDesign) -> pl.DataFrame:
    """Add the column `cause`, which is NULL but for true-ups.

    `payments` has each account's figures as they are now, and as `…_then` when it was last paid.
    """
    is_true_up = pl.col("kind") == "true_up"
    true_ups = payments.filter(is_true_up)
    if true_ups.is_empty():
        return payments.with_columns(cause=pl.lit(None, pl.String))
    causes = pl.concat_list(
        pl.when(pl.col("event_window").is_null()).then(
            pl.lit("the home no longer has this event, by the event log or its enrolment")
        ),
        pl.lit("the event is no longer settled: ") + pl.col("refusal").str.replace_all("_", " "),
        pl.when(_differs("rule_hash") & _differs("design"))
        .then(_from_to("the design", "design"))
        .when(_differs("rule_hash"))
        .then(pl.lit("the design's rule or terms changed")),
        pl.when(_differs("event_window")).then(_from_to("the event's hours", "event_window")),
        pl.when(_moved("rebate_price")).then(_from_to("the price", "rebate_price")),
        pl.lit(f"{REVISED}: ") + pl.col("revised"),
    ).list.drop_nulls()
    cause = (
        pl.when(causes.list.len() > 0).then(causes.list.join("; ")).otherwise(_otherwise(design))
    )
    revised = _revised(true_ups, workspace, design)
    joined = payments.join(revised, on=ACCOUNT, how="left", maintain_order="left")
    return joined.with_columns(cause=pl.when(is_true_up).then(cause))
