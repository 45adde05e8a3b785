"""The ingest stage."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from pipelines.config.job import Job
from pipelines.execution.executors import Executor
from pipelines.stages.ingest.summary import summary_lines
from pipelines.text.messages import Progress, log
from warehouse.errors import InputError
from warehouse.ingest import (
    FileReport,
    ingest_changed,
    ingest_events,
    ingest_meters,
    ingest_participants,
    ingest_weather,
    stored_file_notes,
)
from warehouse.store import Store

# From this many batches of files or groups of households, worker processes repay their start.
ITEMS_FOR_WORKERS = 8


def _on_workers(
    executor: Executor, job: Job, work: Callable[[Any], Any], items: Sequence[Any]
) -> Iterable[Any]:
    if len(items) < ITEMS_FOR_WORKERS and not job.dask:
        return [None] * len(items)
    executor.start_workers()
    return executor.map("read", work, items)


def read_files(
    store: Store,
    job: Job,
    progress: Progress,
    executor: Executor | None = None,
    dry_run: bool = False,
) -> list[FileReport]:
    reports, options = [], job.config.ingest_options()
    workers = partial(_on_workers, executor, job) if executor else None
    meters: Callable[..., list[FileReport]] = partial(ingest_meters, workers=workers)
    if not job.has_paths:
        with progress("Reading files whose settings changed") as advance:
            reports = ingest_changed(store, options, advance, workers)
    for name, read, paths in (
        ("meters", meters, job.meters),
        ("weather", ingest_weather, job.weather),
        ("events", ingest_events, job.events),
        ("participants", ingest_participants, job.participants),
    ):
        # Reading no meter files still applies changed quality settings to the store.
        if paths or read is meters:
            with progress(f"Reading {name}") as advance:
                reports += read(store, paths, options, dry_run=dry_run, on_progress=advance)
    return reports


def refused_files(reports: list[FileReport]) -> dict[str, str]:
    """The reason for each."""
    return {str(report.path): report.message for report in reports if report.status == "refused"}


def ingest(store: Store, job: Job, progress: Progress, executor: Executor) -> dict[str, str]:
    """Read the job's files into the store, say how it went, and return those refused."""
    reports = read_files(store, job, progress, executor)
    notes = stored_file_notes(store, job.config.ingest_options(), reports)
    for line in summary_lines(reports, dry_run=False, checks=notes):
        log.log(logging.WARNING if line.startswith(("Refused", "Check")) else logging.INFO, line)
    refused = refused_files(reports)
    if refused and not job.has_paths:
        # The run would record new settings beside numbers that were read with the old.
        path, reason = next(iter(refused.items()))
        raise InputError(f"Nothing was audited, as {path} could not be read again: {reason}")
    return refused
