"""Weather files into the store."""

from itertools import combinations
from pathlib import PurePath

import numpy as np
import polars as pl

from warehouse.addresses import differ_only_in_query
from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.meter_file import span_text
from warehouse.ingest.transaction import Transaction
from warehouse.options import SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import listed, shown
from warehouse.readers.weather_table import read_weather

# Two series are of different places if they share a day or more, and differ by this on average.
LEAST_DIFFERENCE_C = 0.3
LEAST_OVERLAP_S = 24 * 3600


def add_temperatures(
    changes: Transaction, files: list[InputFile]
) -> list[FileOutcome[pl.DataFrame]]:
    """Add these files' temperatures to the store's. At a station's instant, the later file wins."""

    def read(content: Content, options: SourceOptions, findings: Findings) -> pl.DataFrame:
        def read_sheet(
            table: Table, options: SourceOptions, findings: Findings
        ) -> tuple[str, pl.DataFrame]:
            return table.sheet, read_weather(table, options, findings, content.path)

        sheets = dict(read_tables(content, options, findings, read_sheet, changes.scratch))
        if options.station_column != "":
            sheets |= _named_by_sheet(sheets, findings)
        rows = pl.concat(sheets.values())
        rows = rows.select(pl.from_epoch("time").alias("time_utc"), "temperature_c", "station")
        _describe(rows, findings)
        return rows

    reader = changes.file_reader(read)
    outcomes = reader.outcomes(files, changes.call.on_progress)
    outcomes = changes.register_all(outcomes, reader.outcomes, _register)
    if changes.store and (changes.reread or any(o.status == "ingested" for o in outcomes)):
        _merge(changes.store.table("weather"), changes, outcomes)
    changes.finish(outcomes)
    return outcomes


def _describe(rows: pl.DataFrame, findings: Findings) -> None:
    time = rows["time_utc"].dt.epoch("s").to_numpy()
    celsius = rows["temperature_c"].to_numpy()
    if stations := rows["station"].drop_nulls().unique(maintain_order=True).to_list():
        findings.understanding["stations"] = listed(stations)
        if unnamed := rows["station"].null_count():
            findings.assume(f"{unnamed:,} temperatures name no station. Fill in each row's.")
    findings.understanding["readings"] = (
        f"{rows.height:,}, from {celsius.min():.1f} to {celsius.max():.1f} °C; "
        + span_text(time.min(), time.max())
    )


def _differ(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Whether two series, each in order of `time`, give other temperatures for the same days."""
    if other.is_empty():
        return False
    shared = one.filter(pl.col("time").is_between(other["time"][0], other["time"][-1]))
    if shared.is_empty() or shared["time"][-1] - shared["time"][0] < LEAST_OVERLAP_S:
        return False
    beside = np.interp(shared["time"], other["time"], other["temperature_c"])
    return bool(np.abs(shared["temperature_c"].to_numpy() - beside).mean() > LEAST_DIFFERENCE_C)


def _named_by_sheet(sheets: dict[str, pl.DataFrame], findings: Findings) -> dict[str, pl.DataFrame]:
    """The sheets that name no station, each as a station, if they differ over the same days."""
    unnamed = {name: rows for name, rows in sheets.items() if rows["station"].is_null().all()}
    if not any(_differ(one, other) for one, other in combinations(unnamed.values(), 2)):
        return {}
    findings.assume(
        f"The sheets {listed(list(unnamed))} cover the same days, so each was read as a station; "
        "see sheet."
    )
    return {name: rows.with_columns(station=pl.lit(name.strip())) for name, rows in unnamed.items()}


def _register(changes: Transaction, outcome: FileOutcome[pl.DataFrame]) -> None:
    assert outcome.payload is not None
    changes.register(outcome, outcome.payload.height)


def _check_mixed_places(
    rows: pl.DataFrame, changes: Transaction, outcome: FileOutcome[pl.DataFrame]
) -> None:
    """Warn if a file that names no station joins a series that has other values on its days."""
    assert outcome.source and outcome.payload is not None
    if not outcome.payload["station"].is_null().all():
        return
    rows = rows.with_columns(time=pl.col("time_utc").dt.epoch("s"))
    own = rows.filter(source_id=outcome.source.source_id)
    earlier = rows.filter(
        pl.col("source_id") < outcome.source.source_id,
        pl.col("station").eq_missing(own["station"][0]),
        pl.col("time").is_between(own["time"][0], own["time"][-1]),
    )
    for (source_id,), other in earlier.group_by("source_id", maintain_order=True):
        path = changes.state.sources[source_id].path
        if path != outcome.path and _differ(other, own):
            fix = 'set station = "{file}"'
            if differ_only_in_query(path, outcome.path):
                fix = "give each address a [[sources]] entry with its own station"
            outcome.findings.assume(
                f"It names no station, so was read as a correction of {shown(PurePath(path).name)}"
                f", from which it differs. If each file is a station, {fix}."
            )
            return


def _merge(
    old: pl.DataFrame, changes: Transaction, outcomes: list[FileOutcome[pl.DataFrame]]
) -> None:
    layers = [old.filter(~pl.col("source_id").is_in(list(changes.reread)))]
    added = []
    for outcome in outcomes:
        if outcome.source and outcome.payload is not None:
            new = outcome.payload.with_columns(source_id=outcome.source.source_id)
            layers.append(new.select(old.columns).cast(old.schema))
            added.append(outcome)
    rows = pl.concat(layers)
    # Beside a single station, files that name none are more of its series.
    if len(stations := rows["station"].drop_nulls().unique()) == 1:
        rows = rows.with_columns(station=pl.lit(stations[0]))
    key = ("time_utc", "station")
    rows = rows.sort(*key, "source_id", maintain_order=True)
    for outcome in added:
        _check_mixed_places(rows, changes, outcome)
    pairs = rows.select(pl.col("source_id").last().over(key).alias("winner"), "source_id")
    for winner, loser in pairs.filter(pl.col("winner") != pl.col("source_id")).unique().rows():
        changes.note_overwrite(winner, loser)
    rows = rows.unique(key, keep="last", maintain_order=True)
    changes.replace_input("weather", rows, unhashed=["source_id"])
