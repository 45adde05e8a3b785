"""The start and the end of every ingest, whatever kind of file it reads."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from warehouse.ingest import event_logs, meters, participants, weather
from warehouse.ingest.discovery import InputFile, discover
from warehouse.ingest.file_reading import FileOutcome, Progress
from warehouse.ingest.report import FileReport
from warehouse.ingest.revising import AS_USUAL, Revising
from warehouse.ingest.sharing import Map
from warehouse.ingest.transaction import IngestCall, Transaction
from warehouse.options import IngestOptions
from warehouse.store.state import Kind
from warehouse.store.store import Store

STEPS: dict[Kind, Callable[[Transaction, list[InputFile]], Sequence[FileOutcome[Any]]]] = {
    "meter": meters.add_readings,
    "weather": weather.add_temperatures,
    "events": event_logs.take_events,
    "participants": participants.replace_participants,
    "exclude": event_logs.replace_exclusions,
}


def ingest_files(
    kind: Kind,
    store: Store | None,
    paths: Sequence[str | Path | InputFile],
    options: IngestOptions,
    *,
    dry_run: bool = False,
    on_progress: Progress | None = None,
    workers: Map | None = None,
    revising: Revising = AS_USUAL,
) -> list[FileReport]:
    """Read files of one kind into the store, and return a report on each file.

    Readings and temperatures are added to those in the store, and where they overlap the later
    file wins. Files of any other kind replace the earlier ones of that kind. The store changes
    once, at the end, so an interrupted call changes nothing.

    Args:
        kind: What the files hold.
        store: The store to change. Only a dry run may have none.
        paths: Files, folders, patterns and addresses.
        options: How to read the files.
        dry_run: Whether only to report what would be read, and write nothing.
        on_progress: Called with the number of files that are done, and the number in all.
        workers: Runs work in other processes, which gives the same store and reports. Only
            meter files use it.
        revising: The user's choices on how the files revise what the store holds.
    """
    call = IngestCall(kind, store, options, on_progress, workers, revising)
    if dry_run:
        outcomes = STEPS[kind](Transaction(call, scratch=None), discover(paths))
    elif store is None:
        raise ValueError("only a dry run can do without a store")
    else:
        store.refresh()
        with store.scratch() as scratch:
            changes = Transaction(call, scratch)
            try:
                outcomes = STEPS[kind](changes, discover(paths))
            except BaseException:
                store.discard(changes.written)
                raise
    return [outcome.report(kind) for outcome in outcomes]


ingest_meters = partial(ingest_files, "meter")
ingest_weather = partial(ingest_files, "weather")
ingest_events = partial(ingest_files, "events")
ingest_participants = partial(ingest_files, "participants")
ingest_exclusions = partial(ingest_files, "exclude")
