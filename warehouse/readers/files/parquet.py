"""A Parquet file, as a table."""

from collections.abc import Iterator
from typing import IO

import polars as pl

from warehouse.readers.files.in_memory import CHUNK_CELLS, as_text
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.refusal import Refusal, check_columns, shown


class ParquetTable(Table):
    """A Parquet file as a table under its column names. Nested columns are left out."""

    description = "Parquet"
    has_typed_header = True

    def __init__(self, file: IO[bytes]) -> None:
        import pyarrow
        import pyarrow.parquet

        self._errors = (pyarrow.ArrowException, OSError, ValueError, pl.exceptions.PolarsError)
        try:
            self._file = pyarrow.parquet.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
            fields = list(self._file.schema_arrow)
        except self._errors as error:
            raise self._damaged(error) from None
        check_columns(len(fields))
        fields = [field for field in fields if not pyarrow.types.is_nested(field.type)]
        self._names = [field.name for field in fields]
        self.zones = {i: tz for i, f in enumerate(fields) if (tz := getattr(f.type, "tz", None))}

    @staticmethod
    def _damaged(error: Exception) -> Refusal:
        return Refusal(f"It is damaged or cut short ({shown(error)}). Fetch it again.")

    def _frames(self, rows: int) -> Iterator[pl.DataFrame]:
        try:
            for batch in self._file.iter_batches(rows, columns=self._names, use_threads=False):
                yield pl.DataFrame([_plain(column) for column in pl.DataFrame(batch)])
        except self._errors as error:
            raise self._damaged(error) from None

    def head(self, rows: int) -> list[list[str]]:
        first = next(self._frames(rows), None)
        return [self._names, *([] if first is None else as_text(first))]

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        row = 1
        if not skip:
            yield Chunk(0, [pl.Series([name]) for name in self._names])
        for frame in self._frames(max(CHUNK_CELLS // width, 1)):
            cut = max(skip - row, 0)
            yield Chunk(row + cut, frame.slice(cut).get_columns())
            row += frame.height


def _plain(column: pl.Series) -> pl.Series:
    """The column as numbers or stamps if it is those, and otherwise as a CSV's text."""
    if column.dtype == pl.Float32:  # By way of text, so that 0.1 stays 0.1.
        return column.cast(pl.String).cast(pl.Float64)
    if column.dtype == pl.Duration:
        return (column.dt.total_seconds() / 60).alias(column.name)
    if column.dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S")
    is_kept = column.dtype.is_numeric() or column.dtype == pl.Datetime
    return column if is_kept else column.cast(pl.String)
