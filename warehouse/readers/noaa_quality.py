"""NOAA's verdicts on its own temperatures, which each of its formats writes in its own way."""

from typing import NamedTuple

import numpy as np
import polars as pl

from warehouse.readers.cells.text import Flags
from warehouse.readers.files.table import Chunk
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.known_exports import (
    NOAA_GLOBAL_HOURLY,
    NOAA_LCD,
    TENTHS,
    KnownExport,
)

SUSPECT = ("2", "6")
ERRONEOUS = ("3", "7")
# In GHCNh the code 5 means "removed" from these sources, and "passed all checks" from the others.
SOURCES_THAT_REMOVE = ("220", "221", "222", "223", "347", "348")


class JudgedCells(NamedTuple):
    """A column's cells without their quality codes, and what the codes say of each, (rows,)."""

    cells: pl.Series
    is_suspect: Flags
    is_erroneous: Flags


def _flags(condition: pl.Series) -> Flags:
    return condition.fill_null(False).to_numpy()


def _codes_beside(grid: CellGrid, chunk: Chunk, heading: str) -> pl.Series | None:
    """The cells under a heading as text, even where Parquet holds them as numbers."""
    for column in grid.columns:
        if column.name.text.lower() == heading.lower():
            cells = chunk.columns[column.index].cast(pl.String)
            return cells.str.strip_chars().str.strip_suffix(".0")
    return None


def judged_cells(
    grid: CellGrid, chunk: Chunk, column: FileColumn, known: KnownExport
) -> JudgedCells:
    """A chunk's temperatures, apart from any quality codes that come with them.

    Global Hourly writes `+0215,5` for 21.5 °C with the code 5. Local Climatological Data writes
    `76s` for a suspect 76. GHCNh has a column of codes, and another of the source that gave them.
    """
    cells = chunk.columns[column.index]
    none = np.zeros(len(cells), np.bool_)
    if known is NOAA_GLOBAL_HOURLY:
        tenths = cells.str.extract(f"^{TENTHS.pattern}$", 1).cast(pl.Float64)
        code = cells.str.extract(f"^{TENTHS.pattern}$", 2)
        celsius = (tenths / 10).cast(pl.String).fill_null(cells)
        return JudgedCells(celsius, _flags(code.is_in(SUSPECT)), _flags(code.is_in(ERRONEOUS)))
    if known is NOAA_LCD and cells.dtype == pl.String:
        return JudgedCells(cells.str.strip_chars_end("s*"), _flags(cells.str.ends_with("s")), none)
    codes = _codes_beside(grid, chunk, f"{column.name.text}_Quality_Code")
    if codes is None:
        return JudgedCells(cells, none, none)
    is_erroneous = _flags(codes.is_in(ERRONEOUS))
    sources = _codes_beside(grid, chunk, f"{column.name.text}_Source_Code")
    if sources is not None:
        is_erroneous = is_erroneous | _flags((codes == "5") & sources.is_in(SOURCES_THAT_REMOVE))
    # A small letter names one of GHCNh's own checks, which the value failed.
    is_suspect = _flags(codes.is_in(SUSPECT) | codes.str.contains("^[a-z]$"))
    return JudgedCells(cells, is_suspect, is_erroneous)
