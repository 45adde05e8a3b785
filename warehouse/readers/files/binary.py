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


class Sheet(Table):
    def __init__(self, name: str, cells: pl.DataFrame) -> None:
        self.sheet, self._cells = name, cells

    @property
    def description(self) -> str:
        return f"workbook, sheet {shown(self.sheet)}"

    def head(self, rows: int) -> list[list[str]]:
        return _as_text(self._cells.head(rows))

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        step = max(CHUNK_CELLS // width, 1)
        for first in range(skip, self._cells.height, step):
            yield Chunk(first + 1, self._cells.slice(first, step).get_columns()[:width])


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


def sheets(file: IO[bytes], options: SourceOptions) -> Iterator[Sheet]:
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
                yield Sheet(name, sheet.to_polars())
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
