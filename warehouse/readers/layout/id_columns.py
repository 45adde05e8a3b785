"""The column that says whose a row is."""

import re

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.numbers import is_number
from warehouse.readers.cells.text import clean_id
from warehouse.readers.layout.grid import CellGrid, FileColumn

ACCOUNT_RANK = 3


def _has_fractions(column: FileColumn) -> bool:
    return any(is_number(cell) and re.search(r"[.,]\d*[1-9]\d*$", cell) for cell in column.cells)


def other_id_rank(column: FileColumn) -> int | None:
    """Rank an id that only tells meters apart: 0 for a metering point, 1 for others, or None."""
    name = column.name
    ids = (words.OTHER_ID_PLACE, words.OTHER_ID, *words.ID_RANKS)
    fillers = (words.ID_FILLER, words.OTHER_ID_FILLER, words.FILLER)
    if name.unit or not (name.has(*ids) and name.is_only(*ids, *fillers)):
        return None
    if not name.has(*ids[:2], words.OTHER_ID_FILLER, words.FILLER) or _has_fractions(column):
        return None
    if name.has(words.FILLER - {"de", "du", "la", "der", "di"}, {"usage"}):
        return None
    return 0 if name.has(words.OTHER_ID_PLACE, words.ID_RANKS[1]) else 1


def _varies(grid: CellGrid, column: FileColumn) -> bool:
    """Whether a column has several ids, not counting a footer or a repeated header."""
    found: set[str] = set()
    for chunk in grid.chunks():
        cells = chunk.columns[column.index]
        counts = cells.drop_nulls().cast(pl.String).alias("id").value_counts().rows()
        found |= {clean_id(text) for text, rows in counts if rows > 1 or len(cells) < 100}
        if len(found - {"", clean_id(column.name.text)}) > 1:
            return True
    return False


def metering_point(grid: CellGrid, columns: list[FileColumn]) -> str:
    """The metering point that these columns give for every row; "" if there is not just one."""
    points = [c for c in columns if c.cells and other_id_rank(c) == 0]
    return clean_id(points[0].cells[0]) if points and not _varies(grid, points[0]) else ""


def id_rank(column: FileColumn) -> int | None:
    """How well a column's name says that it holds households' ids: lower is better; or None."""
    name = column.name
    if name.unit or not name.is_only(*words.ID_RANKS, words.ID_FILLER):
        return None
    if name.words == {"hh", "id"} or (name.words == {"hh"} and column.kind == "text"):
        return 0
    ranks = [rank for rank, group in enumerate(words.ID_RANKS) if name.has(group)]
    if not ranks or ("usage" in name.words and "point" not in name.words):
        return None
    if _has_fractions(column):
        return None
    # A name or a place is an id only for want of a better one.
    return ranks[0] + (10 if name.has({"name", "location", "building"}) else 0)


def find_id(grid: CellGrid, options: SourceOptions, taken: set[FileColumn]) -> FileColumn | None:
    """The column of household ids among those not `taken`, or None if there is none."""
    if options.id_column is not None:
        return grid.named(options.id_column, "id_column") if options.id_column else None
    if options.household_id:
        return None
    free = [column for column in grid.columns if column not in taken]
    if grid.header_row is None:
        others = [column for column in free if column.kind != "empty"]
        is_whole = others and all(cell.isdigit() for cell in others[0].cells)
        is_first = len(others) == 2 and others[0].index == 0
        return others[0] if is_first and (others[0].kind == "text" or is_whole) else None
    ranked = [(rank, c) for c in free if (rank := id_rank(c)) is not None and c.kind != "empty"]
    ids = (c for _, c in sorted(ranked, key=lambda pair: pair[0]) if not _numbers_rows(grid, c))
    best = next(ids, None)
    ranks = {c: rank for c in free if (rank := other_id_rank(c)) is not None and c.cells}
    if best and (not ranks or (id_rank(best) or 0) < ACCOUNT_RANK or _varies(grid, best)):
        return best
    # One metering point is one home, whatever its meters.
    others = [column for column in ranks if ranks[column] == 0][:1] or list(ranks)
    return next((column for column in others if _varies(grid, column)), best)


def _numbers_rows(grid: CellGrid, column: FileColumn) -> bool:
    """Whether a column named `id` only numbers the rows, and names no household."""
    if not column.name.is_only(words.ID_RANKS[-1] - {"dataid"}):
        return False
    cells = grid.first_cells(column).drop_nulls()
    return len(cells) > 1 and cells.n_unique() == len(cells)
