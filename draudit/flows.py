"""The audit as a Prefect flow. Only this import loads Prefect, and it changes no setting."""

from functools import partial
from pathlib import Path

from draudit.inputs import input_paths
from pipelines.config import DEFAULT_WORKSPACE
from pipelines.config.job import Job
from pipelines.flows.audit import ManyPathsFlow, run_unattended

__all__ = ["audit_flow"]

Paths = str | Path | list[str | Path] | None


@partial(ManyPathsFlow, name="draudit")
def audit_flow(
    meters: Paths = None,
    weather: Paths = None,
    events: Paths = None,
    config: str | Path | None = None,
    workspace: str | Path = str(DEFAULT_WORKSPACE),
    timezone: str | None = None,
    dask: str | None = None,
    participants: Paths = None,
    program: str | None = None,
    exclude: Paths = None,
    add_events: bool = False,
    measured_only: bool = False,
) -> str:
    """Read new files into a workspace, audit every household in it, and write the report.

    Deploy it as `draudit.flows.audit_flow`, or call it as a subflow. Messages go to the run's log,
    and the summary to the artifact `draudit-summary`. A refused file fails the run, after the
    rest is published.

    Args:
        meters: Files, folders or patterns of interval readings.
        weather: The same, of temperatures.
        events: The same, of real events.
        config: A TOML file. By default `draudit.toml` in the workspace or in this folder, if any.
        workspace: The folder for data and results. Give a worker an absolute path that lasts.
        timezone: The program's clock, such as "America/Chicago".
        dask: A Dask scheduler's address, to run the shards on its workers.
        participants: Files of who takes part and between which dates, with any columns to group by.
        program: Settings to start from: "peak-time-rebate" or "wang-tang".
        exclude: Files of periods to keep out of every baseline, such as outages.
        add_events: Add `events` to the stored log, which they would otherwise replace.
        measured_only: Measure, settle and screen, and keep the last full run's modelled tables.

    Returns:
        The workspace's absolute path, for `draudit.open`.

    Example:
        >>> import draudit
        >>> from draudit.flows import audit_flow
        >>> folder = audit_flow(workspace="example", timezone="UTC")
        >>> draudit.open(folder).table("households").height
        1
    """
    folder = Path(workspace).absolute()
    job = Job(
        folder,
        config_file=Path(config) if config else None,
        timezone=timezone,
        dask=dask,
        program=program,
        add_events=add_events,
        measured_only=measured_only,
    )
    inputs = input_paths(folder, meters, weather, events, participants, exclude)
    run_unattended(job.with_inputs(inputs).checked())
    return str(folder)
