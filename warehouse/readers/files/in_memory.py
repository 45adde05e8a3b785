"""Tables that are held whole: a sheet, or a table turned on its side."""

from collections.abc import Iterator

import polars as pl

from warehouse.readers.cells.text import PADDING
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.refusal import MAX_WORKBOOK_CELLS, Refusal, check_columns

CHUNK_CELLS = 2_000_000


def as_text(frame: pl.DataFrame) -> list[list[str]]:
    """The frame's rows as trimmed text, with "" for NULL."""
    rows = frame.cast(pl.String).iter_rows()
    return [[(cell or "").strip(PADDING) for cell in row] for row in rows]


class Cells(Table):
    """A table that is all in memory."""

    description = ""

    def __init__(self, cells: pl.DataFrame, description: str, sheet: str) -> None:
        self._cells = cells
        self.description = description
        self.sheet = sheet

    def head(self, rows: int) -> list[list[str]]:
        return as_text(self._cells.head(rows))

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        step = max(CHUNK_CELLS // width, 1)
        for first in range(skip, self._cells.height, step):
            yield Chunk(first + 1, self._cells.slice(first, step).get_columns()[:width])


def turned(table: Table, skip: int, width: int) -> Cells:
    """The table transposed, from its row `skip` on and `width` columns wide."""
    frames = []
    rows = 0
    for chunk in table.chunks(skip, width):
        texts = {str(i): column.cast(pl.String) for i, column in enumerate(chunk.columns)}
        frames.append(pl.DataFrame(texts))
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
    result.delimiter = table.delimiter
    result.is_encoding_guessed = table.is_encoding_guessed
    return result
