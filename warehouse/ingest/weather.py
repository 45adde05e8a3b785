"""Weather files into the store."""

from functools import partial

import polars as pl

from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.meter_file import span_text
from warehouse.ingest.transaction import Transaction
from warehouse.options import SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import Findings
from warehouse.readers.weather_table import read_weather


def add_temperatures(
    changes: Transaction, files: list[InputFile]
) -> list[FileOutcome[pl.DataFrame]]:
    """Add these files' temperatures to the store's. At the same instant, the later file wins."""

    def read(content: Content, options: SourceOptions, findings: Findings) -> pl.DataFrame:
        read_sheet = partial(read_weather, path=content.path)
        sheets = read_tables(content, options, findings, read_sheet, changes.scratch)
        rows = pl.concat(pl.DataFrame({"time": t, "temperature_c": c}) for t, c in sheets)
        time, celsius = (column.to_numpy() for column in rows)
        findings.understanding["readings"] = (
            f"{rows.height:,}, from {celsius.min():.1f} to {celsius.max():.1f} °C; "
            + span_text(time.min(), time.max())
        )
        return rows.select(pl.from_epoch("time").alias("time_utc"), "temperature_c")

    reader = changes.file_reader(read)
    outcomes = reader.outcomes(files, changes.call.on_progress)
    outcomes = changes.register_all(outcomes, reader.outcomes, _register)
    if changes.store and (changes.reread or any(o.status == "ingested" for o in outcomes)):
        _merge(changes.store.table("weather"), changes, outcomes)
    changes.finish(outcomes)
    return outcomes


def _register(changes: Transaction, outcome: FileOutcome[pl.DataFrame]) -> None:
    assert outcome.payload is not None
    changes.register(outcome, outcome.payload.height)


def _merge(
    old: pl.DataFrame, changes: Transaction, outcomes: list[FileOutcome[pl.DataFrame]]
) -> None:
    layers = [old.filter(~pl.col("source_id").is_in(list(changes.reread)))]
    for outcome in outcomes:
        if outcome.source and outcome.payload is not None:
            new = outcome.payload.with_columns(source_id=outcome.source.source_id)
            layers.append(new.cast(old.schema))
    rows = pl.concat(layers).sort("time_utc", "source_id", maintain_order=True)
    pairs = rows.select(pl.col("source_id").last().over("time_utc").alias("winner"), "source_id")
    for winner, loser in pairs.filter(pl.col("winner") != pl.col("source_id")).unique().rows():
        changes.note_overwrite(winner, loser)
    rows = rows.unique("time_utc", keep="last", maintain_order=True)
    changes.replace_input("weather", rows, unhashed=["source_id"])
