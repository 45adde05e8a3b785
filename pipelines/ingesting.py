"""The ingest stage."""

from pipelines.audit.job import Job
from pipelines.console import progress, say
from pipelines.ingest_summary import summary_lines
from warehouse.errors import InputError
from warehouse.ingest import FileReport, ingest_events, ingest_meters, ingest_weather
from warehouse.store import Store


def read_files(store: Store, job: Job, dry_run: bool = False) -> list[FileReport]:
    reports = []
    for name, read, paths in (
        ("meters", ingest_meters, job.meters),
        ("weather", ingest_weather, job.weather),
        ("events", ingest_events, job.events),
    ):
        # Reading no meter files still applies changed quality settings to the store.
        if paths or read is ingest_meters:
            with progress(f"Reading {name}") as advance:
                options = job.config.ingest_options()
                reports += read(store, paths, options, dry_run=dry_run, on_progress=advance)
    return reports


def refused_files(reports: list[FileReport]) -> list[str]:
    return [str(report.path) for report in reports if report.status == "refused"]


def ingest(store: Store, job: Job) -> list[str]:
    """Read the job's files into the store, say how it went, and return those refused."""
    reports = read_files(store, job)
    for line in summary_lines(reports, dry_run=False) if reports else []:
        say(line)
    return refused_files(reports)


def require_all_read(refused: list[str]) -> None:
    if refused:
        files = "1 file was" if len(refused) == 1 else f"{len(refused)} files were"
        more = ", ..." if len(refused) > 3 else ""
        raise InputError(f"{files} refused, for the reasons above: {', '.join(refused[:3])}{more}")
