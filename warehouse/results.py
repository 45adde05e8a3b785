"""A run's tables: each a folder of Parquet parts, invisible until the manifest lists it."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from warehouse.catalog import schema
from warehouse.durable import write_synced
from warehouse.manifest import TableFiles
from warehouse.store.store import parquet_bytes

FOLDER = "results"


class TableRows:
    """Rows for the declared tables of one run, gathered in memory."""

    def __init__(self, run_id: int) -> None:
        self._run_id = run_id
        self._frames: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def add(self, table: str, rows: pl.DataFrame) -> None:
        """Append rows to a table of `warehouse/sql/tables`. Extra columns are dropped later."""
        if not rows.is_empty():
            self._frames[table].append(rows)

    def tables(self) -> dict[str, pl.DataFrame]:
        """Each table's rows so far, with exactly the declared columns and types."""
        tables = {}
        for table, frames in self._frames.items():
            rows = pl.concat(frames, how="diagonal_relaxed", rechunk=True)
            tables[table] = schema.tables()[table].conform(rows)
        return tables

    def as_parquet(self) -> dict[str, bytes]:
        """Each table's rows so far as the bytes of a Parquet file, with a `run_id` column."""
        run_id = pl.lit(self._run_id, pl.Int32)
        tables = self.tables().items()
        return {table: parquet_bytes(rows.with_columns(run_id=run_id)) for table, rows in tables}


class RunTables:
    """The tables of one run on disk, written a Parquet part at a time and not yet published.

    Attributes:
        root: The workspace's folder.
        run_id: The run that the rows belong to.
        files: Each table's files so far, which a manifest needs to publish them.
    """

    def __init__(self, root: Path, run_id: int) -> None:
        self.root = root
        self.run_id = run_id
        self.files: dict[str, TableFiles] = {}

    def add_parts(self, parts: Mapping[str, bytes]) -> None:
        """Write one more part of each table, from the bytes that `TableRows.as_parquet` gave."""
        for table, content in parts.items():
            files = self.files.get(table) or TableFiles(
                f"{FOLDER}/{table}-{uuid.uuid4().hex}", 0, schema.tables()[table].layout
            )
            (self.root / files.path).mkdir(parents=True, exist_ok=True)
            self.files[table] = files = replace(files, parts=files.parts + 1)
            write_synced(self.root / files.names()[-1], content)

    def add(self, table: str, frame: pl.DataFrame) -> None:
        """Write these rows as one more part of a table. An empty frame writes nothing."""
        rows = TableRows(self.run_id)
        rows.add(table, frame)
        self.add_parts(rows.as_parquet())

    def _parts(self, table: str) -> list[Path]:
        names = self.files[table].names() if table in self.files else []
        return [self.root / name for name in names]

    def scan(self, table: str) -> pl.LazyFrame:
        """A lazy frame of the rows that have been written to a table so far."""
        if parts := self._parts(table):
            return pl.scan_parquet(parts, glob=False, hive_partitioning=False)
        return pl.LazyFrame(schema=schema.tables()[table].polars_schema)

    def revise(self, table: str, change: Callable[[pl.DataFrame], pl.DataFrame]) -> None:
        """Replace each part of a table with `change(part)`. Safe only before it is published."""
        for file in self._parts(table):
            write_synced(file, parquet_bytes(change(pl.read_parquet(file.read_bytes()))))
