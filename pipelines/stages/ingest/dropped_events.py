"""What is lost when a new event log leaves out events of the stored one."""

from functools import partial

import polars as pl

from pipelines.credits.settled import ACCOUNT, PaidDesign
from pipelines.days.calendar import Window
from pipelines.text.messages import log
from pipelines.text.wording import counted, listed, money
from warehouse.ingest import Revising
from warehouse.ingest.event_logs import overlapping
from warehouse.workspace import Workspace

MOST_DAYS_NAMED = 12


def _uncalled(rows: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The `rows` that overlap none of the `events` for everyone, or for their own household."""
    for_all = events.filter(pl.col("household_id").is_null())
    called = pl.concat(
        [overlapping(rows, for_all, ["event_date"]), overlapping(rows, events, ACCOUNT)]
    )
    return rows.join(called, on=rows.columns, how="anti", nulls_equal=True)


def _dropped(rows: pl.DataFrame, stored: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """The `rows`, each with an `event_window`, that the stored log calls and the new does not."""
    windows = {text: Window.parse(text) for text in rows["event_window"].unique()}
    text = pl.col("event_window")
    rows = rows.with_columns(
        start_minute=text.replace_strict({k: w.start for k, w in windows.items()}, default=None),
        end_minute=text.replace_strict({k: w.end for k, w in windows.items()}, default=None),
    ).cast({"start_minute": pl.Int32, "end_minute": pl.Int32})
    gone_before = _uncalled(rows, stored)
    return _uncalled(rows, new).join(gone_before, on=[*ACCOUNT, "event_window"], how="anti")


def _days(rows: pl.DataFrame) -> str:
    days = [str(day) for day in rows["event_date"].unique().sort()]
    named = days[:MOST_DAYS_NAMED]
    if len(days) > len(named):
        named.append(f"{len(days) - len(named):,} more")
    return f"{counted(len(days), 'day')} ({listed(named)})"


def _objection(
    workspace: Workspace, drops_issued: bool, stored: pl.DataFrame, new: pl.DataFrame
) -> str:
    """Why the `new` events must not replace the `stored`; or "", after a warning of any loss."""
    gone = _uncalled(stored, new)
    if gone.is_empty():
        return ""
    issued = workspace.issued_credits()
    windows = issued.select(*ACCOUNT, pl.col("event_window").str.split(" ")).explode("event_window")
    paid = issued.join(_dropped(windows.drop_nulls(), stored, new), on=ACCOUNT, how="semi")
    if paid.height and not drops_issued:
        total = money(float(paid["amount"].sum()), paid["currency"][0], paid["decimals"][0])
        return (
            f"It leaves out events of {_days(paid)} for which {total} of credits were issued. To "
            "add it to the stored log, use --add-events. To drop those events, and have their "
            "credits fall due as true-ups, use --drop-issued."
        )
    worth = ""
    if workspace.latest_run:
        design = PaidDesign.of(workspace)
        settled = design.own_rows(workspace, "settlements")
        lost = _dropped(settled.select(*ACCOUNT, "event_window", "rebate"), stored, new)
        total = money(float(lost["rebate"].sum()), workspace.run()["currency"], 2)
        worth = f", which settled for {total} under {design.name!r}"
    log.warning(
        f"Check: the new event log replaces the stored one, and drops events of {_days(gone)}"
        f"{worth}. Later baselines may move. To keep them, give the earlier log again with "
        "--add-events."
    )
    return ""


def revising(
    workspace: Workspace, adds_events: bool, drops_issued: bool, prefers_files: bool = False
) -> Revising:
    """The user's choices for an ingest, with the guard on events that would be dropped."""
    return Revising(prefers_files, adds_events, partial(_objection, workspace, drops_issued))
