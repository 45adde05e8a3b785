"""A run's tables as Parquet, written a batch at a time and invisible until published."""

import uuid
from collections import Counter
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from warehouse.catalog import schema
from warehouse.durable import sync

FOLDER = "results"
ROWS_PER_GROUP = 100_000
# Even a frame of one row takes about the memory of this many.
ROWS_PER_FRAME = 100


class RunTables:
    """Collects rows for the declared tables of one run."""

    def __init__(self, root: Path, run_id: int) -> None:
        self.root, self.run_id = root, run_id
        self._files: dict[str, str] = {}
        self._writers: dict[str, pq.ParquetWriter] = {}
        self._waiting: dict[str, list[pl.DataFrame]] = {}
        self._backlog: Counter[str] = Counter()

    def add(self, table: str, rows: pl.DataFrame) -> None:
        if rows.is_empty():
            return
        self._waiting.setdefault(table, []).append(rows)
        self._backlog[table] += max(rows.height, ROWS_PER_FRAME)
        if self._backlog[table] >= ROWS_PER_GROUP:
            self._flush(table)

    def add_copy(self, table: str, file: str) -> None:
        """Repeat an earlier run's table."""
        with pq.ParquetFile(self.root / file) as earlier:
            for batch in earlier.iter_batches(ROWS_PER_GROUP):
                self.add(table, pl.DataFrame(batch))

    def _flush(self, table: str) -> None:
        del self._backlog[table]
        frame = pl.concat(self._waiting.pop(table), how="diagonal_relaxed", rechunk=True)
        run_id = pl.lit(self.run_id, pl.Int32)
        rows = schema.tables()[table].conform(frame).with_columns(run_id=run_id).to_arrow()
        if table not in self._writers:
            (self.root / FOLDER).mkdir(exist_ok=True)
            self._files[table] = f"{FOLDER}/{table}-{uuid.uuid4().hex}.parquet"
            path = self.root / self._files[table]
            self._writers[table] = pq.ParquetWriter(path, rows.schema, compression="zstd")
        self._writers[table].write_table(rows)

    def finish(self) -> dict[str, str]:
        """Close the files, and return each table's, relative to the workspace."""
        for table in list(self._waiting):
            self._flush(table)
        for table, writer in self._writers.items():
            writer.close()
            sync(self.root / self._files[table])
        return self._files
