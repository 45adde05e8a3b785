"""Commands that read files into a workspace and audit them."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import options as opt
from pipelines.console import say, show
from warehouse.errors import InputError

if TYPE_CHECKING:
    from pipelines.audit.job import Job


def _job(
    workspace: Path,
    inputs: tuple[list[str] | None, ...],
    config: Path | None,
    timezone: str | None,
    dask: str | None = None,
) -> "Job":
    """Mistakes in the settings are reported before anything starts."""
    from pipelines.audit.job import Job
    from pipelines.config.loading import find_config, load_config

    if dask and not find_spec("prefect_dask"):
        raise InputError(
            '--dask needs the dask extra. In a checkout of draudit, run: pip install ".[dask]" '
            "(or, anywhere: pip install prefect-dask)"
        )
    found = find_config(config, workspace)
    load_config(found, timezone)
    if found and not config:
        say(f"Using the configuration {found}")
    meters, weather, events = (tuple(paths or ()) for paths in inputs)
    return Job(workspace, meters, weather, events, found, timezone, dask)


def _audit(job: "Job", direct: bool) -> None:
    if direct:
        from pipelines.audit.stages import run_direct
        from pipelines.summary import Summary
        from warehouse.workspace import Workspace

        refused = run_direct(job)
        summary = Summary.of(Workspace(job.workspace), refused)
        summary.show()
        summary.require_success()
    else:
        from pipelines.flows.audit import run_flow

        run_flow(job)


def demo(workspace: opt.Folder = opt.DEMO_WORKSPACE, direct: opt.Direct = False) -> None:
    """Make up a small fleet, with weather and events, and audit it."""
    from pipelines.demo import write_demo

    _audit(write_demo(workspace), direct)


def run(
    paths: opt.Paths = None,
    workspace: opt.Folder = opt.WORKSPACE,
    config: opt.ConfigFile = None,
    timezone: opt.Timezone = None,
    weather: opt.Weather = None,
    events: opt.Events = None,
    direct: opt.Direct = False,
    dask: opt.Dask = None,
) -> None:
    """Read any new files, and audit every household in the workspace."""
    from warehouse.workspace import Workspace

    if direct and dask:
        raise InputError("--dask runs through Prefect. Leave out --direct or --dask.")
    target = Workspace(workspace)
    if not paths and target.store().households().is_empty():
        raise InputError(f"{workspace} holds no readings. Give meter files: draudit run PATH...")
    job = _job(workspace, (paths, weather, events), config, timezone, dask)
    earlier = target.latest_run and json.loads(target.run()["inputs"])["configuration"]
    if earlier and not job.config_file:
        say(f"The last run used {earlier}. This one has no -c, so it uses the defaults.")
    _audit(job, direct)


def ingest(
    paths: opt.Paths = None,
    workspace: opt.Folder = opt.WORKSPACE,
    config: opt.ConfigFile = None,
    timezone: opt.Timezone = None,
    weather: opt.Weather = None,
    events: opt.Events = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show how each file is understood; store nothing.")
    ] = False,
) -> None:
    """Read files into the workspace, without auditing."""
    from pipelines.ingest_summary import summary_lines
    from pipelines.ingesting import read_files, refused_files, require_all_read
    from warehouse.workspace import Workspace

    if not (paths or weather or events):
        raise InputError("Name the files to read: draudit ingest PATH...")
    job, target = _job(workspace, (paths, weather, events), config, timezone), Workspace(workspace)
    if dry_run:
        reports = read_files(target.store(), job, dry_run=True)
    else:
        with target.writing():
            reports = read_files(target.store(), job)
            target.publish_readings()
    show("\n".join(summary_lines(reports, dry_run)))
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
    dask: opt.Dask = None,
) -> None:
    """Serve a Prefect deployment that audits new files on a schedule."""
    job = _job(workspace, (paths, weather, events), config, timezone, dask)
    from pipelines.flows.schedule import serve

    serve(job, cron)
