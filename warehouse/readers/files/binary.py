"""Workbooks and Parquet, as tables."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.text import PADDING
from warehouse.readers.files.archives import reading
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.refusal import (
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_CELLS,
    Refusal,
    check_columns,
    check_unpacked,
    listed,
    shown,
)

CHUNK_CELLS = 2_000_000


def _as_text(frame: pl.DataFrame) -> list[list[str]]:
    rows = frame.cast(pl.String).iter_rows()
    return [[(cell or "").strip(PADDING) for cell in row] for row in rows]


class Cells(Table):
    """A table that is all in memory."""

    def __init__(self, cells: pl.DataFrame, description: str, sheet: str) -> None:
        self._cells, self._description, self.sheet = cells, description, sheet

    @property
    def description(self) -> str:
        return self._description

    def head(self, rows: int) -> list[list[str]]:
        return _as_text(self._cells.head(rows))

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        step = max(CHUNK_CELLS // width, 1)
        for first in range(skip, self._cells.height, step):
            yield Chunk(first + 1, self._cells.slice(first, step).get_columns()[:width])


def turned(table: Table, skip: int, width: int) -> Cells:
    """The table with its columns as rows."""
    frames, rows = [], 0
    for chunk in table.chunks(skip, width):
        frames.append(
            pl.DataFrame({str(i): c.cast(pl.String) for i, c in enumerate(chunk.columns)})
        )
        rows += len(chunk)
        check_columns(rows)
        if rows * width > MAX_WORKBOOK_CELLS:
            raise Refusal(
                f"Its dates head its columns, and such a table is limited to "
                f"{MAX_WORKBOOK_CELLS:,} cells. Split it, or export a row per reading."
            )
    cells = pl.concat(frames).transpose()
    cells[0, 0] = "date"
    result = Cells(cells, f"{table.description}, with dates across the top", table.sheet)
    result.delimiter, result.is_encoding_guessed = table.delimiter, table.is_encoding_guessed
    return result


def _check_extent(file: IO[bytes], size: int) -> None:
    """A sheet is loaded as a full rectangle, so one far cell can ask for all the memory."""
    with reading(), zipfile.ZipFile(file) as book:
        unpacked = sum(part.file_size for part in book.infolist())
        check_unpacked(unpacked, size)
        if unpacked > MAX_WORKBOOK_BYTES:
            raise Refusal(
                f"It unpacks to more than the limit of {MAX_WORKBOOK_BYTES >> 30} GB for a "
                "workbook. Save it as CSV."
            )
        for name in book.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            rows = columns = 0
            with book.open(name) as part:
                while block := part.read(8 << 20):
                    cells = re.findall(rb'c r="([A-Z]{1,3})([0-9]{1,9})"[^>/]*>', block)
                    for letters in {letters for letters, _ in cells}:
                        number = sum((c - 64) * 26**i for i, c in enumerate(letters[::-1]))
                        columns = max(columns, number)
                    rows = max([rows, *(int(row) for _, row in cells)])
            if rows * columns > MAX_WORKBOOK_CELLS:
                raise Refusal(
                    f"A sheet spans {rows:,} rows by {columns:,} columns, over the limit of "
                    f"{MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def sheets(file: IO[bytes], options: SourceOptions) -> Iterator[Cells]:
    """The visible sheets that have cells, or the one that the options name."""
    import fastexcel

    content = file.read()
    if content.startswith(b"PK"):
        _check_extent(file, len(content))
    try:
        book = fastexcel.read_excel(content)
        wanted = (options.sheet or "").strip().casefold()
        names = [name for name in book.sheet_names if wanted in ("", name.strip().casefold())]
        if not names:
            raise Refusal(
                f"It has no sheet {shown(options.sheet)}, only {listed(book.sheet_names)}."
            )
        for name in names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.height and sheet.width and (wanted or sheet.visible == "visible"):
                yield Cells(sheet.to_polars(), f"workbook, sheet {shown(name)}", name)
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise Refusal(
            "It is damaged, has a password or is not a workbook. Save it again, as xlsx or CSV."
        ) from None


class ParquetTable(Table):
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

    @property
    def description(self) -> str:
        return "Parquet"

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
        return [self._names, *([] if first is None else _as_text(first))]

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        row = 1
        if not skip:
            yield Chunk(0, [pl.Series([name]) for name in self._names])
        for frame in self._frames(max(CHUNK_CELLS // width, 1)):
            cut = max(skip - row, 0)
            yield Chunk(row + cut, frame.slice(cut).get_columns())
            row += frame.height


def _plain(column: pl.Series) -> pl.Series:
    """Numbers and stamps keep their type; all else is read as the text that a CSV would hold."""
    if column.dtype == pl.Float32:  # By way of text, so that 0.1 stays 0.1.
        return column.cast(pl.String).cast(pl.Float64)
    if column.dtype == pl.Duration:
        return (column.dt.total_seconds() / 60).alias(column.name)
    if column.dtype == pl.Time:
        return column.dt.to_string("%H:%M:%S")
    is_kept = column.dtype.is_numeric() or column.dtype == pl.Datetime
    return column if is_kept else column.cast(pl.String)
