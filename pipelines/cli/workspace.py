"""Commands that set up, describe and tidy a workspace."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import show, show_table
from warehouse.errors import InputError

RUNS_SHOWN = 10
LAST_RUNS = f"""
    SELECT run_id AS run, strftime(finished_utc, '%Y-%m-%d %H:%M') AS "finished (UTC)",
        epoch(finished_utc - started_utc)::INTEGER AS seconds, households_audited AS audited,
        households_excluded AS "left out", results_solved AS solved, results_reused AS reused,
        if(is_synthetic, 'synthetic', 'real') AS data
    FROM runs ORDER BY run_id DESC LIMIT {RUNS_SHOWN}
"""


def init(
    file: Annotated[Path | None, typer.Argument(help="By default draudit.toml.")] = None,
    workspace: Annotated[
        Path, typer.Option("--workspace", "-w", metavar="DIR", help="Write it in this folder.")
    ] = Path(),
    program: opt.Program = None,
) -> None:
    """Write a commented configuration."""
    from pipelines.config.loading import FILE_NAME
    from pipelines.config.programs import REALISTIC
    from pipelines.config.template import commented_configuration

    target = workspace / (file or "")
    if file is None or target.is_dir():
        target /= FILE_NAME
    if target.exists():
        raise InputError(f"{target} already exists. Edit it, or name a new file: draudit init FILE")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(commented_configuration(program or REALISTIC), encoding="utf-8")
    show(f"Wrote {target}")


def status(workspace: opt.ExistingFolder = None) -> None:
    """Show what the workspace holds, and its last runs."""
    from warehouse.ingest import stored_file_notes

    target = opt.open_workspace(workspace)
    if not target.exists:
        target.require_published()
    store = target.store()
    meters = store.households()
    megabytes = target.size_in_bytes() / 1e6
    show(f"Workspace {target.path}: format {target.manifest.format}, {megabytes:,.0f} MB")
    span = ""
    if meters.height:
        span = f", {min(meters['first_utc']):%Y-%m-%d} to {max(meters['last_utc']):%Y-%m-%d}"
    show(f"Households: {meters.height:,}, with {meters['readings'].sum():,} readings{span}")
    event_days = store.events()["event_date"].n_unique()
    show(f"Temperatures: {store.weather().height:,}. Event days: {event_days}.")
    for note in stored_file_notes(store, None):
        show(f"Check: {note}")
    if target.is_being_written():
        show("Another draudit is writing to it now.")
    if target.failure_file.exists():
        show(f"The last run failed at {target.failure_file.read_text(encoding='utf-8')}")
    if target.latest_run is None:
        show("No audit yet.")
        return
    if not target.has_current_report():
        show("The last run's report is not finished. Write it with: draudit report")
    if batches := len(target.manifest.issued):
        show(f"Batches of credits issued: {batches:,}.")
    with target.connect(for_sql=LAST_RUNS) as connection:
        runs = connection.sql(LAST_RUNS)
        rows = [[str(value) for value in row] for row in runs.fetchall()]
        show()
        show_table(runs.columns, rows, [True] * len(runs.columns))


def prune(
    keep: Annotated[int, typer.Option(min=1, help="How many of the latest runs to keep.")],
    workspace: opt.ExistingFolder = None,
) -> None:
    """Delete old runs, and the saved solutions that the latest does not use."""
    from warehouse.cache import ResultCache

    target = opt.open_workspace(workspace)
    target.require_published()
    with target.writing():
        removed = target.prune(keep)
        ResultCache(target.cache_file, target.next_run_id).drop_stale(kept_for_runs=1)
    show(f"Runs removed: {removed}. Kept: {len(target.manifest.runs)}.")
