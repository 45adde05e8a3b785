"""Parquet files that never change, and a state file that says which of them count."""

import copy
import io
import shutil
import uuid
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import polars as pl

from warehouse.catalog import schema
from warehouse.durable import replace_file, write_synced
from warehouse.errors import InputError
from warehouse.hashing import short_hash
from warehouse.store.state import State

BATCH_READINGS = 1_500_000
ROW_GROUP = 125_000
INPUT_TABLES = ("weather", "events", "participants", "participant_labels", "listed_periods")
SMALL_TABLES = (*INPUT_TABLES, "ingest_issues", "sources")


def parquet_bytes(rows: pl.DataFrame, **options: Any) -> bytes:
    """Rows as a Parquet file in memory, so that a full disk later raises Python's own OSError."""
    content = io.BytesIO()
    rows.write_parquet(content, **options)
    return content.getvalue()


def write_rows(path: Path, rows: pl.DataFrame) -> None:
    """Write a Parquet file for a store. The file counts only once a committed state lists it."""
    content = parquet_bytes(rows, compression="zstd", compression_level=1, row_group_size=ROW_GROUP)
    write_synced(path, content)


def in_batches(readings: Mapping[str, int], limit: int) -> list[list[str]]:
    """Cut households, in the order given, into batches of at most `limit` readings.

    Args:
        readings: Each household's number of readings. A larger household is a batch by itself.
        limit: The most readings in a batch.
    """
    batches: list[list[str]] = []
    size = 0
    for name, count in readings.items():
        if not batches or size + count > limit:
            batches.append([])
            size = 0
        batches[-1].append(name)
        size += count
    return batches


class Store:
    """The ingested readings, weather, events and participants in the folder `root`.

    The object shows the store as it was when the object was made, refreshed or last committed to.
    """

    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self.refresh()

    def refresh(self) -> None:
        """Read the state again, to see what another writer has committed."""
        self.state = State.read(self.root / "state.json")

    @property
    def version(self) -> str:
        """A hash that changes when the readings, their zones or any other input does."""
        homes = [(k, h.timezone, h.digest) for k, h in sorted(self.state.households.items())]
        return short_hash(ascii((homes, sorted(self.state.digests.items()))))

    def files(self) -> dict[str, list[str]]:
        """The Parquet files that make up each table, named relative to the root."""
        homes = sorted(self.state.households.items())
        parts = dict.fromkeys(part for _, home in homes for part in home.readings_by_part())
        listed = self.state.tables
        return {"readings": list(parts), "superseded_readings": self.state.superseded} | {
            table: [listed[table]] if table in listed else [] for table in SMALL_TABLES
        }

    def _own_files(self) -> set[str]:
        return set(self.state.channels.values()).union(*self.files().values())

    def remove_unreferenced(self, keep: set[str]) -> None:
        """Delete the data files that are in neither the state nor `keep`."""
        wanted = keep | self._own_files()
        for file in self.root.glob("*.parquet"):
            if file.name not in wanted:
                file.unlink()

    def households(self) -> pl.DataFrame:
        """A row for each household, in order of id.

        The columns are `household_id`, `timezone`, `first_utc` and `last_utc` (the starts of its
        first and last readings), `readings` (their number), `kwh` (their total) and `interval_s`
        (their commonest length).
        """
        rows = [
            (name, h.timezone, h.first_s * 10**6, h.last_s * 10**6, h.readings, h.kwh, h.interval_s)
            for name, h in sorted(self.state.households.items())
        ]
        columns: dict[str, Any] = {
            "household_id": pl.String,
            "timezone": pl.String,
            "first_utc": pl.Datetime("us"),
            "last_utc": pl.Datetime("us"),
            "readings": pl.Int64,
            "kwh": pl.Float64,
            "interval_s": pl.Int32,
        }
        return pl.DataFrame(rows, schema=columns, orient="row")

    def batches(self) -> list[list[str]]:
        """All household ids in order, in groups whose readings are few enough to read at once."""
        homes = sorted(self.state.households.items())
        return in_batches({name: home.readings for name, home in homes}, BATCH_READINGS)

    def only(self, ids: Sequence[str]) -> Self:
        """A view of the store with only these households, small enough to send to a worker."""
        part = copy.copy(self)
        part.root = self.root.absolute()
        homes = self.state.households
        channels = self.state.channels
        part.state = State(
            {name: homes[name] for name in ids if name in homes},
            channels={name: channels[name] for name in ids if name in channels},
        )
        return part

    def read(self, ids: Sequence[str], with_sealed: bool = True) -> pl.DataFrame:
        """These households' rows of `readings`, by household and time. Unknown ids are ignored.

        Args:
            ids: The households.
            with_sealed: Whether to read their sealed history too, or only their recent readings.
        """
        homes = self.state.households
        wanted = sorted(homes.keys() & set(ids))
        counts: dict[str, dict[str, int]] = defaultdict(dict)  # By part and household.
        order = []
        for name in wanted:
            for part, count in homes[name].readings_by_part().items():
                if with_sealed or part == homes[name].part:
                    counts[part][name] = count
                    order.append((part, name))
        found = {}
        for part, own in counts.items():
            names = list(own)
            is_wanted = pl.col("household_id").is_between(pl.lit(names[0]), pl.lit(names[-1]))
            rows = self._load(part, is_wanted & pl.col("household_id").is_in(names))
            offset = 0
            for name, count in own.items():  # A part holds its households in order.
                found[part, name] = rows.slice(offset, count)
                offset += count
        if not found:
            return pl.DataFrame(schema=schema.tables()["readings"].polars_schema)
        return pl.concat([found[key] for key in order], rechunk=True)

    def read_channels(self, ids: Sequence[str]) -> list[pl.DataFrame]:
        """The import, export and register rows that are kept for these households, by file."""
        files = self.state.channels
        return [
            self._load(file, pl.col("household_id").is_in([n for n in ids if files.get(n) == file]))
            for file in dict.fromkeys(files[name] for name in ids if name in files)
        ]

    def weather(self) -> pl.DataFrame:
        """The stored temperatures in order of time: `time_utc`, `temperature_c`, `station`."""
        return self.table("weather").select("time_utc", "temperature_c", "station")

    def events(self) -> pl.DataFrame:
        """The stored event log, as the rows of the table `events`."""
        return self.table("events")

    def table(self, name: str) -> pl.DataFrame:
        """All rows of one of SMALL_TABLES, with no rows if nothing was ingested into it."""
        empty = pl.DataFrame(schema=schema.tables()[name].polars_schema)
        if name not in self.state.tables:
            return empty
        # A file of an earlier format lacks the newer columns.
        return pl.concat([empty, self._load(self.state.tables[name], pl.lit(True))], how="diagonal")

    def superseded(self, condition: pl.Expr) -> pl.DataFrame:
        """The rows of `superseded_readings` that meet a condition, oldest revision first."""
        empty = pl.DataFrame(schema=schema.tables()["superseded_readings"].polars_schema)
        return pl.concat([empty, *(self._load(file, condition) for file in self.state.superseded)])

    def _load(self, file: str, condition: pl.Expr) -> pl.DataFrame:
        try:
            rows = pl.scan_parquet(self.root / file, glob=False, hive_partitioning=False)
            return rows.filter(condition).collect()
        except (FileNotFoundError, pl.exceptions.PolarsError):
            raise InputError(
                f"{self.root / file} is missing or damaged. Restore the workspace from a copy, "
                "or ingest into a new one."
            ) from None

    @staticmethod
    def new_name(table: str) -> str:
        """A file name for this table that has never been used."""
        return f"{table}-{uuid.uuid4().hex}.parquet"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield a temporary folder for the writer, first removing any that a killed writer left."""
        for left in self.root.glob("scratch-*"):
            shutil.rmtree(left, ignore_errors=True)
        folder = self.root.absolute() / f"scratch-{uuid.uuid4().hex}"
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def commit(self, state: State) -> None:
        """Replace `state.json`, which is the moment at which an ingest takes effect."""
        self.root.mkdir(parents=True, exist_ok=True)
        replace_file(self.root / "state.json", state.to_bytes())
        self.state = state

    def discard(self, names: Iterable[str]) -> None:
        """Delete these files of a failed ingest, unless its state was committed after all."""
        self.refresh()
        for name in set(names) - self._own_files():
            (self.root / name).unlink(missing_ok=True)
