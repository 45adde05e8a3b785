"""The summary of a `--measured-only` run: what has changed since the run before."""

from collections.abc import Collection, Iterator
from datetime import date

import polars as pl
import polars.selectors as cs

from pipelines.config.credits import Credits
from pipelines.credits.due import credits_due
from pipelines.credits.revisions import revised_days
from pipelines.credits.settled import PaidDesign
from pipelines.credits.wording import totals, waiting_lines
from pipelines.reports.summary import Summary, SummarySection
from pipelines.text.wording import counted, listed
from warehouse.workspace import Workspace

SILENT_AFTER_DAYS = 2
MOST_NAMED = 5


def _some(things: Collection[str] | Collection[date]) -> str:
    named = sorted(map(str, things))[:MOST_NAMED]
    if len(things) > len(named):
        named.append(f"{len(things) - len(named):,} more")
    return listed(named)


def _settled_days(workspace: Workspace) -> set[date]:
    if not workspace.latest_run:
        return set()
    rows = PaidDesign.of(workspace).own_rows(workspace, "settlements")
    return set(rows.filter(pl.col("reason").is_null())["event_date"].unique())


def _events(before: Workspace, now: Workspace) -> str:
    earlier = _settled_days(before)
    days = _settled_days(now)
    changes = [
        f"{counted(len(own), 'day')} {verb} ({_some(own)})"
        for verb, own in (("newly settled", days - earlier), ("no longer settled", earlier - days))
        if own
    ]
    return f"Events: {'; '.join(changes) or 'none new'}."


def _revisions(before: Workspace, now: Workspace) -> str:
    since = before.latest_run.readings_revision if before.latest_run else 0
    days = revised_days(now.store(), now.run()["timezone"], pl.col("revision") > since)
    if days.is_empty():
        return "Revised readings: none."
    homes = counted(days["household_id"].n_unique(), "household")
    return (
        f"Revised readings: {days['readings'].sum():,} of {homes}, on {_some(set(days['day']))}, "
        f"by {_some(set(days['file']))}."
    )


def _flagged(workspace: Workspace) -> set[str]:
    if not workspace.latest_run:
        return set()
    is_flagged = pl.any_horizontal(cs.boolean() & cs.ends_with("flagged"))
    return set(workspace.table("screening").filter(is_flagged)["household_id"])


def _flags(before: Workspace, now: Workspace) -> str:
    if not (new := _flagged(now) - _flagged(before)):
        return "New flags: none."
    return (
        f"New flags: {counted(len(new), 'household')} ({_some(new)}). A flag marks a change in "
        "use, which can have many causes."
    )


def _silent_meters(before: Workspace, now: Workspace) -> str:
    def silent_by(workspace: Workspace) -> set[str]:
        run = workspace.latest_run
        limit_s = (run.last_reading_s if run else 0) - SILENT_AFTER_DAYS * 86_400
        return {name for name, home in homes.items() if home.last_s <= limit_s}

    homes = now.store().state.households
    silent = silent_by(now)
    new = silent - silent_by(before)
    text = f"{len(new):,} ({_some(new)})" if new else "none"
    still = f"; {len(silent - new):,} still silent" if silent - new else ""
    return f"Meters gone silent for {SILENT_AFTER_DAYS} days: {text}{still}."


def _heading(workspace: Workspace) -> Iterator[str]:
    run = workspace.run()
    if run["is_synthetic"]:
        yield "SYNTHETIC DATA: these households are made up."
    homes = counted(run["households_audited"] + run["households_excluded"], "household")
    yield f"Run {run['run_id']}: {homes} measured, and nothing solved."


def _closing(workspace: Workspace) -> Iterator[str]:
    run = workspace.run()
    if run["households_audited"]:
        made = run["modelled_utc"] or run["finished_utc"]
        yield f"The modelled tables are those of the full run of {made:%Y-%m-%d %H:%M} UTC."
    else:
        yield "These designs have no modelled tables. For those, run without --measured-only."
    yield f"Report: {workspace.reports / 'index.html'}"
    yield f"Tables: {workspace.catalog_file}"


def night_summary(
    before: Workspace, now: Workspace, settings: Credits, refused: dict[str, str]
) -> Summary:
    """Say what has changed between two publications of one workspace.

    Args:
        before: The workspace as it was opened before the run.
        now: The same, with the run published.
        settings: How settlements become payments.
        refused: The reason for each refused file, by path.
    """
    due = credits_due(now, settings)
    lines = [
        f"SINCE RUN {before.latest_run.run_id}" if before.latest_run else "SO FAR",
        _events(before, now),
        _revisions(before, now),
        _flags(before, now),
        _silent_meters(before, now),
        f"Due under {due.design.name!r}: {totals(due.payments)}.",
        *waiting_lines(due),
    ]
    notes = (now.run()["notes"] or "").splitlines()
    sections = [SummarySection(lines, (), ())]
    return Summary(list(_heading(now)), sections, list(_closing(now)), notes, refused, None)
