"""Keeps the `reports` folder in step with the latest run."""

import difflib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import duckdb

from pipelines.reports.fleet import fleet_context
from pipelines.reports.household import household_contexts
from pipelines.reports.pages import page_name, render, write_page
from pipelines.reports.rows import report_rows
from warehouse.errors import InputError
from warehouse.workspace import Workspace

OnProgress = Callable[[int, int], None]
# Like `map`, which it may do on other processes.
Spread = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
PAGES_PER_TASK = 20


def _pages_folder(workspace: Workspace) -> Path:
    folder = workspace.reports / "households"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _write_index(workspace: Workspace, connection: duckdb.DuckDBPyConnection) -> Path:
    run, path = workspace.run(), workspace.reports / "index.html"
    pages = {page.name for page in _pages_folder(workspace).iterdir()}
    write_page(path, *render("fleet.html", run, [fleet_context(connection, run, pages)]))
    return path


def write_index(workspace: Workspace) -> Path:
    with workspace.connect() as connection:
        return _write_index(workspace, connection)


def _rendered(run: dict[str, Any], contexts: Iterable[Any], spread: Spread) -> Iterator[str]:
    waiting = iter(contexts)
    batches = iter(lambda: list(islice(waiting, PAGES_PER_TASK)), [])
    return chain.from_iterable(spread(partial(render, "household.html", run), batches))


def write_reports(
    workspace: Workspace,
    connection: duckdb.DuckDBPyConnection,
    on_progress: OnProgress,
    spread: Spread = map,
    named: Sequence[str] = (),
    is_forced: bool = False,
) -> Path:
    """The most exposed households and those named. Pages of the same results are kept."""
    run, folder = workspace.run(), _pages_folder(workspace)
    limit = json.loads(run["configuration"])["reports"]["max_pages"]
    stamp = workspace.reports / ".fingerprint"
    is_current = not is_forced and stamp.exists() and stamp.read_text() == run["fingerprint"]
    if not is_current:
        stamp.unlink(missing_ok=True)
    ranked = [row["household_id"] for row in report_rows(connection, "households", None, limit)]
    due = [name for name in ranked if not (is_current and (folder / page_name(name)).exists())]
    due = sorted({*due, *named})
    contexts = household_contexts(connection, run, due) if due else ()
    pages = _rendered(run, contexts, spread)
    for done, (name, page) in enumerate(zip(due, pages, strict=True), 1):
        write_page(folder / page_name(name), page)
        on_progress(done, len(due))
    if not is_current:
        for stale in set(folder.iterdir()) - {folder / page_name(name) for name in due}:
            stale.unlink()
        stamp.write_text(run["fingerprint"])
    return _write_index(workspace, connection)


def rewrite_reports(workspace: Workspace, named: list[str], on_progress: OnProgress) -> list[Path]:
    """Write the named households' pages or, with none, the whole report. Returns what to open."""
    known = workspace.table("households")["household_id"].to_list()
    if unknown := sorted(set(named) - set(known)):
        close = difflib.get_close_matches(unknown[0], known, n=1)
        hint = f"Did you mean {close[0]!r}?" if close else "The table `households` lists the ids."
        raise InputError(f"The latest run has no household {unknown[0]!r}. {hint}")
    with workspace.connect() as connection:
        index = write_reports(workspace, connection, on_progress, named=named, is_forced=not named)
    return [_pages_folder(workspace) / page_name(name) for name in named] or [index]
