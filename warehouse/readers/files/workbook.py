"""A workbook's sheets, as tables."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.file_names import is_export_of_pair
from warehouse.readers.files.archives import reading
from warehouse.readers.files.in_memory import Cells
from warehouse.readers.refusal import (
    MAX_WORKBOOK_BYTES,
    MAX_WORKBOOK_CELLS,
    Refusal,
    check_unpacked,
    listed,
    shown,
)


def _check_extent(file: IO[bytes], size: int) -> None:
    """Refuse an oversized workbook. One far cell would load a sheet as a huge rectangle."""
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
            present = listed(book.sheet_names)
            raise Refusal(f"It has no sheet {shown(options.sheet)}, only {present}.")
        for name in names:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            if sheet.height and sheet.width and (wanted or sheet.visible == "visible"):
                cells = Cells(sheet.to_polars(), f"workbook, sheet {shown(name)}", name)
                others = set(map(str.lower, book.sheet_names))
                cells.is_named_export = is_export_of_pair(name, others)
                yield cells
    except (fastexcel.FastExcelError, pl.exceptions.PolarsError):
        raise Refusal(
            "It is damaged, has a password or is not a workbook. Save it again, as xlsx or CSV."
        ) from None
