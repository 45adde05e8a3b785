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

EVENT = ("event_date", "start_minute", "end_minute", "household_id")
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


def _event_rows(outcomes: Outcomes) -> pl.DataFrame:
    events = [event for each in outcomes for event in _events(each.payload or [])]
    return table_frame("events", [event[:-1] for event in events])


def _merged(*logs: pl.DataFrame) -> pl.DataFrame:
    """The logs' events. One that is listed again takes the last price, notice and choice given."""
    rows = pl.concat(logs)
    key = [name for name in rows.columns if name not in TERMS]
    return rows.group_by(key).agg(pl.col(*TERMS).drop_nulls().last()).sort(key)


def _store_events(changes: Transaction, rows: pl.DataFrame) -> None:
    unsaid = [name for name in TERMS if rows[name].is_null().all()]
    changes.replace_input("events", rows, unhashed=unsaid)


def _store_periods(changes: Transaction, outcomes: Outcomes, origin: str, adds: bool) -> None:
    """Replace the rows of `listed_periods` that have this `origin`, or only add to them."""
    assert changes.store
    periods = [
        (*row[:4], row.excluded_as or None, is_outage(row.excluded_as or ""), origin)
        for each in outcomes
        for row in _periods(each.payload or [])
    ]
    stored = changes.store.table("listed_periods")
    kept = stored if adds else stored.filter(pl.col("origin") != origin)
    rows = pl.concat([kept, table_frame("listed_periods", periods)]).unique().sort(pl.all())
    if not rows.equals(stored):
        changes.replace_input("listed_periods", rows)


def overlapping(rows: pl.DataFrame, others: pl.DataFrame, on: list[str]) -> pl.DataFrame:
    """The `rows` whose minutes overlap those of a row of `others` with the same values `on`.

    A missing start or end overlaps everything on its side.
    """
    spans = others.select(*on, other_start="start_minute", other_end="end_minute")
    pairs = rows.join(spans, on=on, nulls_equal=True).filter(
        (pl.col("start_minute") < pl.col("other_end")).fill_null(True),
        (pl.col("other_start") < pl.col("end_minute")).fill_null(True),
    )
    return pairs.select(rows.columns).unique()


def take_events(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Add these logs to the store's events, or replace its events, as the user chose.

    Rows that are no call to cut use go to `listed_periods`.
    """
    step = _add_events if changes.call.revising.adds_events else _replace_events
    outcomes = step(changes, files)
    changes.finish(outcomes)
    return outcomes


def _add_events(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Add each new log's events. One that overlaps a stored event in other hours corrects it."""
    outcomes = changes.file_reader(partial(_read, changes)).outcomes(files)
    for outcome in outcomes:
        if outcome.payload is not None:
            changes.register(outcome, len(_events(outcome.payload)))
    logs = [outcome for outcome in outcomes if outcome.payload is not None]
    if logs and changes.store:
        rows = changes.store.events()
        for added in (_event_rows([log]) for log in logs):
            restated = overlapping(rows, added, on=["event_date", "household_id"])
            corrected = restated.join(added, on=EVENT, how="anti", nulls_equal=True)
            rows = _merged(rows.join(corrected, on=EVENT, how="anti", nulls_equal=True), added)
        _store_events(changes, rows)
        _store_periods(changes, logs, "event_log", adds=True)
    return outcomes


def _replace_events(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Make these logs the store's events. If a log is refused, the earlier events stay as well."""
    outcomes = changes.read_together(partial(_read, changes), files)
    logs = [outcome for outcome in outcomes if outcome.payload is not None]
    if not logs:
        return outcomes
    keeps_earlier = _has_refusal(outcomes)
    store = changes.call.store  # A dry run has it too, and so gives the same warnings.
    stored = store.events() if store else _event_rows([])
    rows = _merged(stored if keeps_earlier else stored.clear(), _event_rows(logs))
    objection = changes.call.revising.objection
    if reason := objection and objection(stored, rows):
        for log in logs:
            log.refuse(reason)
        return outcomes
    changes.register_whole(logs, count=lambda rows: len(_events(rows)))
    if changes.store:
        if not keeps_earlier:
            changes.keep_only(logs)
        _store_events(changes, rows)
        _store_periods(changes, outcomes, "event_log", adds=keeps_earlier)
    return outcomes


def replace_exclusions(changes: Transaction, files: list[InputFile]) -> Outcomes:
    """Make these files the store's periods to exclude. If one is refused, earlier ones stay."""
    outcomes = changes.read_together(partial(_read, changes), files)
    lists = [outcome for outcome in outcomes if outcome.payload is not None]
    changes.register_whole(lists)
    if lists and changes.store:
        if not _has_refusal(outcomes):
            changes.keep_only(lists)
        _store_periods(changes, outcomes, "exclude_file", adds=_has_refusal(outcomes))
    changes.finish(outcomes)
    return outcomes
