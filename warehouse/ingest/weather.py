"""Weather files into the store."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from warehouse.hashing import short_hash
from warehouse.ingest.discovery import Found, discover
from warehouse.ingest.file_reading import Outcome, Progress
from warehouse.ingest.meter_file import each_sheet, span_text
from warehouse.ingest.report import FileReport
from warehouse.ingest.transaction import Transaction, transaction
from warehouse.options import IngestOptions, SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import tables
from warehouse.readers.findings import Findings
from warehouse.readers.weather_table import read_weather
from warehouse.store import Store


def ingest_weather(
    store: Store | None,
    paths: Sequence[str | Path | Found],
    options: IngestOptions,
    *,
    dry_run: bool = False,
    on_progress: Progress | None = None,
) -> list[FileReport]:
    """Add temperatures to those in the store. At the same instant, the later file wins."""
    with transaction(store, "weather", dry_run) as changes:

        def read(content: Content, own: SourceOptions, findings: Findings) -> pl.DataFrame:
            found = tables(content, own, changes.scratch)
            sheets = each_sheet(
                found, lambda table, notes: read_weather(table, content.path, own, notes), findings
            )
            rows = pl.concat(pl.DataFrame({"time": t, "temperature_c": c}) for t, c in sheets)
            time, celsius = (column.to_numpy() for column in rows)
            findings.understanding["readings"] = (
                f"{rows.height:,}, from {celsius.min():.1f} to {celsius.max():.1f} °C; "
                + span_text(time.min(), time.max())
            )
            return rows.select(pl.from_epoch("time").alias("time_utc"), "temperature_c")

        files = changes.file_reader(read, options)
        outcomes = changes.register_all(
            files.outcomes(discover(paths), on_progress), files.outcomes, _register
        )
        if changes.store and (changes.reread or any(o.status == "ingested" for o in outcomes)):
            _merge(changes.store.table("weather"), changes, outcomes)
        changes.finish(outcomes)
    return [outcome.report("weather") for outcome in outcomes]


def _register(changes: Transaction, outcome: Outcome[pl.DataFrame]) -> None:
    assert outcome.payload is not None
    changes.register(outcome, outcome.payload.height)


def content_digest(rows: pl.DataFrame) -> str:
    return short_hash(rows.write_csv())


def _merge(old: pl.DataFrame, changes: Transaction, outcomes: list[Outcome[pl.DataFrame]]) -> None:
    layers = [old.filter(~pl.col("source_id").is_in(list(changes.reread)))]
    for outcome in outcomes:
        if outcome.source and outcome.payload is not None:
            layers.append(
                outcome.payload.with_columns(source_id=outcome.source.source_id).cast(old.schema)
            )
    rows = pl.concat(layers).sort("time_utc", "source_id", maintain_order=True)
    pairs = rows.select(pl.col("source_id").last().over("time_utc").alias("winner"), "source_id")
    overwrote = defaultdict(set)
    for winner, loser in pairs.filter(pl.col("winner") != pl.col("source_id")).unique().rows():
        overwrote[winner].add(loser)
    changes.note_overwrites(overwrote)
    rows = rows.unique("time_utc", keep="last", maintain_order=True)
    changes.replace_table("weather", rows)
    changes.state.digests["weather"] = content_digest(rows.drop("source_id"))
