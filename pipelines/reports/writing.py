"""Keeps the `reports` folder in step with the latest run."""

import difflib
from collections.abc import Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path

import duckdb

from pipelines.execution.executors import Executor, Local
from pipelines.reports.fleet import fleet_context
from pipelines.reports.household import household_contexts
from pipelines.reports.pages import page_name, render, run_settings, write_page
from pipelines.reports.rows import report_rows
from pipelines.reports.statement import statement_contexts
from pipelines.text.messages import Advance
from warehouse.catalog.query import records
from warehouse.errors import InputError
from warehouse.workspace import Workspace

PAGES_PER_TASK = 20
UNFINISHED = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>The report is not finished</title>
<p>The tables have been published, and this report is not finished. If no run is under way, write
it with <code>draudit report</code>.</p></html>
"""


def _pages_folder(workspace: Workspace) -> Path:
    folder = workspace.reports / "households"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def withdraw_reports(workspace: Workspace) -> None:
    """Take down the pages, so that a stopped run leaves no old figures beside new tables."""
    workspace.report_stamp.unlink(missing_ok=True)
    folder = _pages_folder(workspace)
    write_page(workspace.reports / "index.html", UNFINISHED)
    for page in (*folder.glob("*.html*"), *workspace.reports.glob("statements/*.html*")):
        page.unlink()


def _write_index(workspace: Workspace, connection: duckdb.DuckDBPyConnection) -> Path:
    run = workspace.run()
    path = workspace.reports / "index.html"
    pages = {page.name for page in _pages_folder(workspace).iterdir()}
    write_page(path, *render("fleet.html", run, [fleet_context(connection, run, pages)]))
    return path


def write_index(workspace: Workspace) -> Path:
    """Write the fleet's page again, and return its path."""
    with workspace.connect_for_reports() as connection:
        return _write_index(workspace, connection)


def write_reports(
    workspace: Workspace,
    connection: duckdb.DuckDBPyConnection,
    executor: Executor,
    advance: Advance,
    named: Sequence[str] = (),
    is_forced: bool = False,
) -> Path:
    """Write the pages of the flagged homes, the most exposed and the fleet. Returns the last.

    Args:
        connection: The workspace's catalog.
        named: Ids of households whose pages are written too, however little they are exposed.
        is_forced: Write even the pages that already show the latest results.
    """
    run = workspace.run()
    folder = _pages_folder(workspace)
    limit = run_settings(run["configuration"])["reports"]["max_pages"]
    if is_forced or not workspace.has_current_report():
        withdraw_reports(workspace)
    rows = report_rows(connection, "households", limit)
    rows += report_rows(connection, "flagged") if limit else []
    due = [
        name
        for name in (row["household_id"] for row in rows)
        if not (folder / page_name(name)).exists()
    ]
    due = sorted({*due, *named})
    contexts = household_contexts(connection, run, due) if due else iter(())
    batches = iter(lambda: list(islice(contexts, PAGES_PER_TASK)), [])
    pages = executor.map("pages", partial(render, "household.html", run), batches)
    for done, (name, page) in enumerate(zip(due, chain.from_iterable(pages), strict=True), 1):
        write_page(folder / page_name(name), page)
        advance(done, len(due))
    index = _write_index(workspace, connection)
    workspace.report_stamp.write_text(run["fingerprint"])
    return index


def _require_known(workspace: Workspace, named: list[str]) -> None:
    known = workspace.table("households")["household_id"].to_list()
    if unknown := sorted(set(named) - set(known)):
        close = difflib.get_close_matches(unknown[0], known, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else "The table `households` lists the ids."
        raise InputError(f"The latest run has no household {unknown[0]!r}. {hint}")


def write_statements(workspace: Workspace, named: list[str], advance: Advance) -> list[Path]:
    """Write the named customers' statements or, with none named, those of all who had an event.

    Returns the named customers' pages, or else the folder.
    """
    _require_known(workspace, named)
    run = workspace.run()
    folder = workspace.reports / "statements"
    with workspace.connect_for_reports() as connection:
        settled = records(connection, "SELECT DISTINCT household_id FROM settlements ORDER BY 1")
        if not settled:
            raise InputError("A statement needs real events. Run again with --events FILE.")
        ids = named or [row["household_id"] for row in settled]
        folder.mkdir(parents=True, exist_ok=True)
        for done, context in enumerate(statement_contexts(connection, run, ids), 1):
            (page,) = render("statement.html", run, [context])
            write_page(folder / page_name(context["household_id"]), page)
            advance(done, len(ids))
    return [folder / page_name(name) for name in named] or [folder]


def rewrite_reports(workspace: Workspace, named: list[str], advance: Advance) -> list[Path]:
    """Write the named households' pages or, with none named, the whole report.

    Returns the paths of the pages to open: the named households', or else the fleet's.
    """
    _require_known(workspace, named)
    with workspace.connect_for_reports() as connection:
        index = write_reports(workspace, connection, Local(1), advance, named, is_forced=not named)
    return [_pages_folder(workspace) / page_name(name) for name in named] or [index]
