"""Commands that read files into a workspace and audit them."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import progress, say, show, width
from pipelines.cli.signals import beside_main_thread
from pipelines.config.inputs import InputPaths
from pipelines.flows.environment import require_dask_extra, use_private_defaults
from warehouse.errors import InputError

if TYPE_CHECKING:
    from pipelines.config.job import Job


def _input_paths(*kinds: list[str] | None) -> InputPaths:
    return InputPaths(*(tuple(paths or ()) for paths in kinds))


def _checked_job(
    workspace: Path,
    inputs: InputPaths,
    config: Path | None,
    timezone: str | None,
    dask: str | None = None,
    program: str | None = None,
    choices: dict[str, Any] | None = None,
) -> "Job":
    from pipelines.config.job import Job

    if dask:
        require_dask_extra()
    job = Job(workspace, config_file=config, timezone=timezone, dask=dask, program=program)
    return replace(job, **choices or {}).with_inputs(inputs).checked()


def _audit(job: "Job", direct: bool) -> None:
    if direct:
        from pipelines.execution.executors import Local
        from pipelines.run import run

        with Local(job.config.workers, has_processes=True) as executor:
            summary = run(job, executor, progress)
    else:
        use_private_defaults()
        from pipelines.flows.command import run_with_server

        summary = beside_main_thread(run_with_server, job, progress)
    show(f"\n{summary.text(width())}")
    summary.require_success()


def demo(
    workspace: opt.Folder = opt.DEMO_WORKSPACE,
    direct: opt.Direct = False,
    program: opt.Program = None,
) -> None:
    """Make up a small fleet, with weather and events, and audit it."""
    from pipelines.demo.program import write_demo

    _audit(write_demo(workspace, program or "peak-time-rebate"), direct)


def run(
    paths: opt.Paths = None,
    workspace: opt.Folder = opt.WORKSPACE,
    config: opt.ConfigFile = None,
    timezone: opt.Timezone = None,
    weather: opt.Weather = None,
    events: opt.Events = None,
    participants: opt.Participants = None,
    exclude: opt.Exclude = None,
    direct: opt.Direct = False,
    dask: opt.Dask = None,
    program: opt.Program = None,
    add_events: opt.AddEvents = False,
    drop_issued: opt.DropIssued = False,
    measured_only: opt.MeasuredOnly = False,
) -> None:
    """Read any new files, and audit every household in the workspace."""
    from warehouse.workspace import Workspace

    if direct and dask:
        raise InputError("--dask runs through Prefect. Leave out --direct or --dask.")
    target = Workspace(workspace)
    if not paths and target.store().households().is_empty():
        raise InputError(f"{workspace} holds no readings. Give meter files: draudit run PATH...")
    inputs = _input_paths(paths, weather, events, participants, exclude)
    choices = {"add_events": add_events, "drop_issued": drop_issued, "measured_only": measured_only}
    job = _checked_job(workspace, inputs, config, timezone, dask, program, choices)
    if target.latest_run:
        last = target.run()
        last_file = json.loads(last["inputs"])["configuration"]
        if last_file and not job.config_file:
            say(f"The last run used {last_file}. This one has no -c, so it uses the defaults.")
        elif last["program"] and not job.config.program.preset:
            say(f"The last run had --program {last['program']}. This one has none.")
    _audit(job, direct)


def ingest(
    paths: opt.Paths = None,
    workspace: opt.Folder = opt.WORKSPACE,
    config: opt.ConfigFile = None,
    timezone: opt.Timezone = None,
    weather: opt.Weather = None,
    events: opt.Events = None,
    participants: opt.Participants = None,
    exclude: opt.Exclude = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file is understood; store nothing.")
    ] = False,
    prefer: Annotated[
        bool,
        typer.Option("--prefer", help="Let these files win, even if they were read before."),
    ] = False,
    add_events: opt.AddEvents = False,
    drop_issued: opt.DropIssued = False,
) -> None:
    """Read files into the workspace, without auditing."""
    from pipelines.execution.executors import Local
    from pipelines.reports.summary import require_all_read
    from pipelines.stages.ingest import read_files, refused_files
    from pipelines.stages.ingest.dropped_events import revising
    from pipelines.stages.ingest.summary import summary_lines
    from warehouse.ingest import stored_file_notes
    from warehouse.workspace import Workspace

    inputs = _input_paths(paths, weather, events, participants, exclude)
    if not any(inputs):
        raise InputError("Name the files to read: draudit ingest PATH...")
    settings = _checked_job(workspace, inputs, config, timezone).config
    options = settings.ingest_options()
    target = Workspace(workspace)
    choices = revising(target, add_events, drop_issued, prefer)
    if dry_run:
        reports = read_files(
            target.store(), inputs, options, progress, dry_run=True, revising=choices
        )
    else:
        with target.writing(), Local(settings.workers, has_processes=True) as executor:
            reports = read_files(
                target.store(), inputs, options, progress, executor, revising=choices
            )
            target.publish_readings()
    notes = stored_file_notes(target.store(), options, reports)
    show("\n".join(summary_lines(reports, dry_run, notes)))
    require_all_read(refused_files(reports))


def schedule(
    paths: Annotated[list[str], typer.Argument(metavar="PATH...", help=opt.PATHS_HELP)],
    cron: Annotated[
        str, typer.Option(help="When to run, in the configuration's time zone or else in UTC.")
    ] = "0 2 * * *",
    workspace: opt.Folder = opt.WORKSPACE,
    config: opt.ConfigFile = None,
    timezone: opt.Timezone = None,
    weather: opt.Weather = None,
    events: opt.Events = None,
    participants: opt.Participants = None,
    exclude: opt.Exclude = None,
    dask: opt.Dask = None,
    program: opt.Program = None,
    add_events: opt.AddEvents = False,
    measured_only: opt.MeasuredOnly = False,
    full_cron: Annotated[
        str | None, typer.Option(help="With --measured-only, when to run the full audit too.")
    ] = None,
) -> None:
    """Serve a Prefect deployment that audits new files on a schedule."""
    if full_cron and not measured_only:
        raise InputError("--full-cron is for a schedule with --measured-only. Add that option.")
    inputs = _input_paths(paths, weather, events, participants, exclude)
    choices = {"add_events": add_events, "measured_only": measured_only}
    job = _checked_job(workspace, inputs, config, timezone, dask, program, choices)
    use_private_defaults()
    from pipelines.flows.schedule import serve

    beside_main_thread(serve, job, cron, show, full_cron)
