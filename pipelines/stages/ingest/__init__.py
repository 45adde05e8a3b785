"""The ingest stage: reads a run's files into the workspace's store."""

import logging
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from pipelines.config.inputs import InputPaths
from pipelines.execution.executors import Executor
from pipelines.stages.ingest.summary import summary_lines
from pipelines.text.messages import Progress, log
from warehouse.errors import InputError
from warehouse.ingest import (
    AS_USUAL,
    FileReport,
    Revising,
    ingest_changed,
    ingest_events,
    ingest_exclusions,
    ingest_meters,
    ingest_participants,
    ingest_weather,
    stored_file_notes,
)
from warehouse.options import IngestOptions
from warehouse.store import Store

# From this many batches of files or groups of households, worker processes repay their start.
ITEMS_FOR_WORKERS = 8


def _on_workers(
    executor: Executor, work: Callable[[Any], Any], items: Sequence[Any]
) -> Iterable[Any]:
    """Each item's result, or None for each item that is left to this process."""
    if len(items) < ITEMS_FOR_WORKERS and not executor.is_cluster:
        return [None] * len(items)
    executor.start_workers()
    return executor.map("read", work, items)


def read_files(
    store: Store,
    inputs: InputPaths,
    options: IngestOptions,
    progress: Progress,
    executor: Executor | None = None,
    dry_run: bool = False,
    revising: Revising = AS_USUAL,
) -> list[FileReport]:
    """Read the input files into the store, and return a report on each file.

    Args:
        inputs: With no paths at all, the stored files whose settings changed are read again.
        executor: Shares out the meter files. With None, this process reads them all.
        dry_run: Work out how each file is understood, and store nothing.
        revising: The user's choices on how the files revise what the store holds.
    """
    reports = []
    workers = partial(_on_workers, executor) if executor else None
    if not any(inputs):
        with progress("Reading files whose settings changed") as advance:
            reports += ingest_changed(store, options, advance, workers, revising)
    # Even with no meter files, this applies changed quality settings to the store.
    with progress("Reading meters") as advance:
        reports += ingest_meters(
            store,
            inputs.meters,
            options,
            dry_run=dry_run,
            on_progress=advance,
            workers=workers,
            revising=revising,
        )
    for name, read, paths in (
        ("weather", ingest_weather, inputs.weather),
        ("events", ingest_events, inputs.events),
        ("participants", ingest_participants, inputs.participants),
        ("periods to exclude", ingest_exclusions, inputs.exclude),
    ):
        if paths:
            with progress(f"Reading {name}") as advance:
                reports += read(
                    store, paths, options, dry_run=dry_run, on_progress=advance, revising=revising
                )
    return reports


def refused_files(reports: list[FileReport]) -> dict[str, str]:
    """The reason why each refused file was refused, by its path."""
    return {str(report.path): report.message for report in reports if report.status == "refused"}


def ingest(
    store: Store,
    inputs: InputPaths,
    options: IngestOptions,
    revising: Revising,
    progress: Progress,
    executor: Executor,
) -> dict[str, str]:
    """Read the input files into the store and log how it went.

    Returns the reason why each refused file was refused, by its path.
    """
    reports = read_files(store, inputs, options, progress, executor, revising=revising)
    notes = stored_file_notes(store, options, reports)
    for line in summary_lines(reports, dry_run=False, checks=notes):
        log.log(logging.WARNING if line.startswith(("Refused", "Check")) else logging.INFO, line)
    refused = refused_files(reports)
    if refused and not any(inputs):
        # The run would record new settings beside numbers that were read with the old.
        path, reason = next(iter(refused.items()))
        raise InputError(f"Nothing was audited, as {path} could not be read again: {reason}")
    return refused
