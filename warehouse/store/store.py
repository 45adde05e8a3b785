"""Parquet files that never change, and a state file that says which of them count."""

import copy
import io
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import polars as pl

from warehouse.catalog import schema
from warehouse.durable import replace_file, sync
from warehouse.errors import InputError
from warehouse.hashing import short_hash
from warehouse.store.state import State

BATCH_READINGS = 1_500_000
ROW_GROUP = 125_000
SMALL_TABLES = (
    "weather",
    "events",
    "participants",
    "participant_labels",
    "ingest_issues",
    "sources",
)


def write_rows(path: Path, rows: pl.DataFrame) -> None:
    """A file for a store, which counts only once a committed state lists it."""
    # Through memory, so that a full disk is Python's own OSError.
    content = io.BytesIO()
    rows.write_parquet(content, compression="zstd", compression_level=1, row_group_size=ROW_GROUP)
    path.write_bytes(content.getbuffer())
    sync(path)


class Store:
    """The store in `root`, as it was when this object was made or last written through."""

    def __init__(self, root: Path) -> None:
        self.root = Path(root)
        self.refresh()

    def refresh(self) -> None:
        self.state = State.read(self.root / "state.json")

    @property
    def version(self) -> str:
        """Changes exactly when the readings, their zones, the weather or the events do."""
        homes = [(k, h.timezone, h.digest) for k, h in sorted(self.state.households.items())]
        content = ascii((homes, sorted(self.state.digests.items())))
        return short_hash(content)

    def files(self) -> dict[str, list[str]]:
        """Each table is the plain union of its files, which are named relative to the root."""
        parts = dict.fromkeys(home.part for _, home in sorted(self.state.households.items()))
        listed = self.state.tables
        return {"readings": list(parts)} | {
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
        """A row per household: `last_utc` is its last reading's start, `interval_s` its usual."""
        rows = [
            (name, h.timezone, h.first_s * 10**6, h.last_s * 10**6, h.readings, h.kwh, h.interval_s)
            for name, h in sorted(self.state.households.items())
        ]
        columns = pl.Schema(
            {
                "household_id": pl.String(),
                "timezone": pl.String(),
                "first_utc": pl.Int64(),
                "last_utc": pl.Int64(),
                "readings": pl.Int64(),
                "kwh": pl.Float64(),
                "interval_s": pl.Int32(),
            }
        )
        frame = pl.DataFrame(rows, schema=columns, orient="row")
        return frame.with_columns(pl.col("first_utc", "last_utc").cast(pl.Datetime("us")))

    def batches(self) -> list[list[str]]:
        """All ids in order, in groups that are small enough to read at once."""
        batches: list[list[str]] = []
        size = 0
        for name, home in sorted(self.state.households.items()):
            if not batches or size + home.readings > BATCH_READINGS:
                batches.append([])
                size = 0
            batches[-1].append(name)
            size += home.readings
        return batches

    def only(self, ids: Sequence[str]) -> Self:
        """These households' readings alone: small enough to send to another process."""
        part = copy.copy(self)
        part.root = self.root.absolute()
        homes, channels = self.state.households, self.state.channels
        part.state = State(
            {name: homes[name] for name in ids if name in homes},
            channels={name: channels[name] for name in ids if name in channels},
        )
        return part

    def read(self, ids: Sequence[str]) -> pl.DataFrame:
        """These households' readings, sorted by household and time."""
        homes = self.state.households
        wanted = sorted(homes.keys() & set(ids))
        found: dict[str, pl.DataFrame] = {}
        for part in dict.fromkeys(homes[name].part for name in wanted):
            names = [name for name in wanted if homes[name].part == part]
            is_wanted = pl.col("household_id").is_between(pl.lit(names[0]), pl.lit(names[-1]))
            rows = self._load(part, is_wanted & pl.col("household_id").is_in(names))
            offset = 0
            for name in names:  # A part holds its households in order.
                found[name] = rows.slice(offset, homes[name].readings)
                offset += homes[name].readings
        if not found:
            return pl.DataFrame(schema=schema.tables()["readings"].polars_schema)
        return pl.concat([found[name] for name in wanted], rechunk=True)

    def read_channels(self, ids: Sequence[str]) -> list[pl.DataFrame]:
        """The channels behind these households' readings, for those that have them kept."""
        files = self.state.channels
        return [
            self._load(file, pl.col("household_id").is_in([n for n in ids if files.get(n) == file]))
            for file in dict.fromkeys(files[name] for name in ids if name in files)
        ]

    def weather(self) -> pl.DataFrame:
        return self.table("weather").select("time_utc", "temperature_c")

    def events(self) -> pl.DataFrame:
        return self.table("events")

    def table(self, name: str) -> pl.DataFrame:
        """Any table but the readings, whole."""
        empty = pl.DataFrame(schema=schema.tables()[name].polars_schema)
        if name not in self.state.tables:
            return empty
        # A file of an earlier format lacks the newer columns.
        return pl.concat([empty, self._load(self.state.tables[name], pl.lit(True))], how="diagonal")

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
        return f"{table}-{uuid.uuid4().hex}.parquet"

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A new folder for the one writer. Any that a killed writer left is removed."""
        for left in self.root.glob("scratch-*"):
            shutil.rmtree(left, ignore_errors=True)
        folder = self.root.absolute() / f"scratch-{uuid.uuid4().hex}"
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def commit(self, state: State) -> None:
        self.root.mkdir(parents=True, exist_ok=True)
        replace_file(self.root / "state.json", state.to_bytes())
        self.state = state

    def discard(self, names: Iterable[str]) -> None:
        """Delete files of an ingest that failed, unless its state reached the disk after all."""
        self.refresh()
        for name in set(names) - self._own_files():
            (self.root / name).unlink(missing_ok=True)
