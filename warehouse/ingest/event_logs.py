"""Event logs, and lists of periods to exclude, into the store. One reader reads both."""

from functools import partial

import polars as pl

from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.transaction import Transaction, table_frame
from warehouse.options import SourceOptions
from warehouse.readers.events.kinds import is_outage
from warehouse.readers.events.log import read_events
from warehouse.readers.events.review import review
from warehouse.readers.events.rows import EventRow
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import Findings

TERMS = ("rebate_price", "notice_hours", "is_opted_in")
Outcomes = list[FileOutcome[list[EventRow]]]


def _events(rows: list[EventRow]) -> list[EventRow]:
    return [row for row in rows if row.excluded_as is None]


def _periods(rows: list[EventRow]) -> list[EventRow]:
    return [row for row in rows if row.excluded_as is not None]


def _read(
    changes: Transaction, content: Content, options: SourceOptions, findings: Findings
) -> list[EventRow]:
    if options.timezone is None and (earlier := changes.known.get(content.path)):
        options = options.model_copy(update={"timezone": earlier.timezone})
    read = partial(read_events, excludes_all=changes.call.kind == "exclude")
    sheets = read_tables(content, options, findings, read, changes.scratch)
    rows = [row for sheet in sheets for row in sheet]
    review(rows, findings)
    return rows


def _has_refusal(outcomes: Outcomes) -> bool:
    return any(outcome.status == "refused" for outcome in outcomes)


def _store_events(changes: Transaction, outcomes: Outcomes) -> None:
    assert changes.store
    events = [event for each in outcomes for event in _events(each.payload or [])]
    rows = table_frame("events", [event[:-1] for event in events])
    if _has_refusal(outcomes):
        rows = pl.concat([changes.store.events(), rows])
    # An event that is listed again takes the last price, notice and choice that were given.
    key = [name for name in rows.columns if name not in TERMS]
    rows = rows.group_by(key).agg(pl.col(*TERMS).drop_nulls().last()).sort(key)
    unsaid = [name for name in TERMS if rows[name].is_null().all()]
    changes.replace_input("events", rows, unhashed=unsaid)


def _store_periods(changes: Transaction, outcomes: Outcomes, origin: str) -> None:
    """Replace the rows of `listed_periods` that have this `origin`."""
    assert changes.store
    periods = [
        (*row[:4], row.excluded_as or None, is_outage(row.excluded_as or ""), origin)
        for each in outcomes
        for row in _periods(each.payload or [])
    ]
    stored = changes.store.table("listed_periods")
    kept = stored if _has_refusal(outcomes) else stored.filter(pl.col("origin") != origin)
    rows = pl.concat([kept, table_frame("listed_periods", periods)]).unique().sort(pl.all())
    if not rows.equals(stored):
        changes.replace_input("listed_periods", rows)


def replace_events(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Make these logs the store's events. If a log is refused, the earlier events stay as well.

    Rows that are no call to cut use go to `listed_periods`.
    """
    outcomes = changes.read_together(partial(_read, changes), files)
    logs = [outcome for outcome in outcomes if outcome.payload is not None]
    changes.register_whole(logs, count=lambda rows: len(_events(rows)))
    if logs and changes.store:
        if not _has_refusal(outcomes):
            changes.keep_only(logs)
        _store_events(changes, outcomes)
        _store_periods(changes, outcomes, "event_log")
    changes.finish(outcomes)
    return outcomes


def replace_exclusions(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Make these files the store's periods to exclude. If one is refused, earlier ones stay."""
    outcomes = changes.read_together(partial(_read, changes), files)
    lists = [outcome for outcome in outcomes if outcome.payload is not None]
    changes.register_whole(lists)
    if lists and changes.store:
        if not _has_refusal(outcomes):
            changes.keep_only(lists)
        _store_periods(changes, outcomes, "exclude_file")
    changes.finish(outcomes)
    return outcomes
