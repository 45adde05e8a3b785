"""An audit in the caller's own process."""

from pathlib import Path

from draudit.inputs import PathLike, Sources, input_paths
from draudit.results import Results
from pipelines.config import DEFAULT_WORKSPACE
from pipelines.config.job import Job
from pipelines.run import run
from warehouse.workspace import Workspace


def audit(
    meters: Sources = None,
    *,
    weather: Sources = None,
    events: Sources = None,
    participants: Sources = None,
    config: PathLike | None = None,
    workspace: PathLike = DEFAULT_WORKSPACE,
    timezone: str | None = None,
    program: str | None = None,
    exclude: Sources = None,
    add_events: bool = False,
    drop_issued: bool = False,
    measured_only: bool = False,
) -> Results:
    """Read new data into a workspace, audit every household in it, and write the report.

    This is `draudit run --direct`. Each input is a file, folder or pattern, a data frame (anything
    with the Arrow stream interface), or a list of these. A frame is read as a file with the same
    columns would be, and a copy is kept in the workspace.

    Args:
        meters: Interval readings in kWh, or in a unit that their columns name. Leave it out to
            audit what the workspace already holds.
        weather: Temperatures, in °C or in a unit that their columns name.
        events: The log of real events: dates and, if known, hours and households.
        participants: Who takes part and between which dates, with any columns to group by.
        config: A TOML file. By default `draudit.toml` in the workspace or in this folder, if any.
        workspace: The folder for data and results. It is made if need be.
        timezone: The program's clock, such as "America/Chicago", and that of stamps with no offset.
        program: Settings to start from: "peak-time-rebate" or "wang-tang".
        exclude: Periods to keep out of every baseline, such as outages, in the form of `events`.
        add_events: Add `events` to the stored log, which they would otherwise replace.
        drop_issued: Let `events` leave out events whose credits have been issued.
        measured_only: Measure, settle and screen, and keep the last full run's modelled tables.

    Returns:
        The workspace's results.

    Raises:
        InputError: A file or setting cannot be used. If only some files were refused, the rest
            have been audited, and `draudit.open` reads the results.

    Example:
        >>> import draudit, polars as pl
        >>> from datetime import datetime
        >>> hours = pl.datetime_range(datetime(2025, 6, 1), datetime(2025, 8, 1), "1h", eager=True)
        >>> meters = pl.DataFrame({"household_id": "synthetic-1", "start_utc": hours}).with_columns(
        ...     kwh=1 + (pl.col("start_utc").dt.hour() == 18) + pl.col("start_utc").dt.day() / 100
        ... )
        >>> results = draudit.audit(meters, workspace="example", timezone="UTC")
        >>> results.table("runs")["event_window"][0]
        '18:00-19:00'
    """
    folder = Path(workspace)
    job = Job(
        folder,
        config_file=Path(config) if config else None,
        timezone=timezone,
        program=program,
        add_events=add_events,
        drop_issued=drop_issued,
        measured_only=measured_only,
    ).checked()
    with Workspace(folder).writing():
        inputs = input_paths(folder / "frames", meters, weather, events, participants, exclude)
        run(job.with_inputs(inputs)).require_success()
    return Results(folder)
