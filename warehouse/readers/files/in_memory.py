"""Tables that are held whole: a sheet, or a table that had to be rearranged."""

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

    @classmethod
    def made_from(cls, table: Table, cells: pl.DataFrame, remark: str) -> "Cells":
        """The `cells` of a table that was rearranged, with what is known of its file."""
        result = cls(cells, f"{table.description}, {remark}", table.sheet)
        result.delimiter = table.delimiter
        result.is_encoding_guessed = table.is_encoding_guessed
        result.is_named_export = table.is_named_export
        return result

    def head(self, rows: int) -> list[list[str]]:
        return as_text(self._cells.head(rows))

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        step = max(CHUNK_CELLS // width, 1)
        for first in range(skip, self._cells.height, step):
            yield Chunk(first + 1, self._cells.slice(first, step).get_columns()[:width])


def whole_text(table: Table, skip: int, width: int, why: str) -> pl.DataFrame:
    """A table's cells as text, from its row `skip` on. `why` tells a user why size is limited."""
    frames = []
    rows = 0
    for chunk in table.chunks(skip, width):
        texts = {str(i): column.cast(pl.String) for i, column in enumerate(chunk.columns)}
        frames.append(pl.DataFrame(texts))
        rows += len(chunk)
        if rows * width > MAX_WORKBOOK_CELLS:
            raise Refusal(
                f"{why}, and such a table is limited to {MAX_WORKBOOK_CELLS:,} cells. Split it, or "
                "export a row per reading."
            )
    return pl.concat(frames)


def turned(table: Table, skip: int, width: int) -> Cells:
    """The table transposed, from its row `skip` on and `width` columns wide."""
    cells = whole_text(table, skip, width, "Its dates head its columns")
    check_columns(cells.height)
    cells = cells.transpose()
    cells[0, 0] = "date"
    return Cells.made_from(table, cells, "with dates across the top")
