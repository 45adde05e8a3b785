"""Event logs into the store."""

import polars as pl

from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.transaction import Transaction, table_frame
from warehouse.options import SourceOptions
from warehouse.readers.event_log import EventRow, read_events
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import Findings

TERMS = ("rebate_price", "notice_hours", "is_opted_in")


def replace_events(
    changes: Transaction, files: list[InputFile]
) -> list[FileOutcome[list[EventRow]]]:
    """Make these logs the store's events. If a log is refused, the earlier events stay as well."""

    def read(content: Content, options: SourceOptions, findings: Findings) -> list[EventRow]:
        if options.timezone is None and (earlier := changes.known.get(content.path)):
            options = options.model_copy(update={"timezone": earlier.timezone})
        sheets = read_tables(content, options, findings, read_events, changes.scratch)
        events = [event for sheet in sheets for event in sheet]
        distinct = {(e.event_date, e.start_minute, e.end_minute, e.household_id) for e in events}
        if len(distinct) < len(set(events)):
            findings.assume("An event is listed with differing terms; the last row's are kept.")
        if days := sorted({event.event_date for event in events}):
            findings.understanding["events"] = f"{len(events):,}, from {days[0]} to {days[-1]}"
        return events

    outcomes = changes.read_together(read, files)
    logs = [outcome for outcome in outcomes if outcome.payload is not None]
    changes.register_whole(logs)
    if logs and changes.store:
        rows = table_frame("events", [event for log in logs for event in log.payload or ()])
        if any(outcome.status == "refused" for outcome in outcomes):
            rows = pl.concat([changes.store.events(), rows])
        else:
            changes.keep_only(logs)
        # An event that is listed again takes the last price, notice and choice that were given.
        key = [name for name in rows.columns if name not in TERMS]
        rows = rows.group_by(key).agg(pl.col(*TERMS).drop_nulls().last()).sort(key)
        unsaid = [name for name in TERMS if rows[name].is_null().all()]
        changes.replace_input("events", rows, unhashed=unsaid)
    changes.finish(outcomes)
    return outcomes
