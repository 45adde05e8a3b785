"""Each column that varies is used, known to be irrelevant, or named to the user."""

import re
from collections.abc import Sequence

import polars as pl

from warehouse.readers.cells import words
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.text import Flags
from warehouse.readers.files.table import Chunk
from warehouse.readers.findings import Findings
from warehouse.readers.layout.column_roles import could_be_energy, is_generic, is_irrelevant
from warehouse.readers.layout.column_values import FEWEST_ROWS, ColumnValues
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.wide_tables import MOST_QUANTITIES, ColumnGroup
from warehouse.readers.refusal import Refusal, listed, setting, shown
from warehouse.readers.rows import Stream

CODE = re.compile(r"(?=(?:\D*\d){3})[\w/ -]{4,}")


def _may_say_whose(column: FileColumn) -> bool:
    """Whether a column could tell homes apart, as an address can in a table with no ids."""
    name = column.name
    is_number = name.has(words.ID_FILLER) and name.is_only(words.ID_FILLER, words.FILLER)
    return is_number or name.has(words.ADDRESS) or not is_irrelevant(column)


def refuse_hidden_ids(
    grid: CellGrid, unused: Sequence[FileColumn], labels: Sequence[FileColumn], values: ColumnValues
) -> None:
    """Refuse a table with no ids if an unused column seems to keep several meters apart."""
    for column in unused[: 4 * MOST_QUANTITIES]:
        if column.kind not in ("text", "number") or column.name.unit or not _may_say_whose(column):
            continue
        cells = grid.first_cells(column).drop_nulls()
        distinct = cells.n_unique()
        if not 1 < distinct <= len(cells) / 4:
            continue
        name = shown(column).replace("'", '"')
        if values.tells_repeats_apart(column, labels):
            choices = (f"id_column = {name} if it holds ids", "direction_column and export_labels")
            raise Refusal(
                f"Its times repeat, and only {shown(column)} tells those rows apart. "
                + setting(*choices)
            )
        runs = cells.rle().struct.field("len")
        runs = runs.filter(runs >= FEWEST_ROWS)
        is_in_blocks = 1 < len(runs) <= distinct and runs.sum() > 0.9 * len(cells)
        are_ids = column.name.has(words.ADDRESS) or all(map(CODE.fullmatch, column.cells))
        if is_in_blocks and are_ids:
            choices = (f"id_column = {name} if it holds ids", 'id_column = "" if it is one home')
            raise Refusal(
                f"{shown(column)} changes from one block of rows to the next, as the ids of "
                f"several meters would. {setting(*choices)}"
            )


class UnplacedColumns:
    """Watches the unused columns that nothing explains, and names those that turn out to vary."""

    def __init__(
        self, unused: Sequence[FileColumn], groups: Sequence[ColumnGroup], values: ColumnValues
    ) -> None:
        self._values = values
        self._groups = groups
        self._uses = [c for g in groups if g.stream != Stream.EXPORT for c in g.columns]
        self._exports = [c for g in groups if g.stream == Stream.EXPORT for c in g.columns]
        self._seen: dict[FileColumn, set[str]] = {c: set() for c in unused if not is_irrelevant(c)}

    def watch(self, chunk: Chunk, is_dated: Flags) -> None:
        """Note whether each watched column varies in the dated rows of this chunk."""
        for column, seen in self._seen.items():
            if len(seen) < 2:
                cells = chunk.columns[column.index].filter(pl.Series(is_dated)).drop_nulls()
                texts = cells.unique().head(8).cast(pl.String)
                seen.update(text.strip() for text in texts if not is_blank(text))

    def _is_explained(self, column: FileColumn) -> bool:
        """Whether a column only repeats what the columns in use say."""
        values = self._values
        name = column.name
        if not could_be_energy(column, has_header=True) or not self._uses:
            return False
        has_figures = any(re.search("[1-9]", cell) for cell in self._seen[column])
        if values.is_all_zero(column) and not has_figures:
            return True
        is_net = self._groups[0].stream == Stream.NET
        is_part_of_net = is_net and name.has(words.USE, words.IMPORT, words.EXPORT)
        is_demand = name.unit in ("kW", "W") and self._uses[0].name.unit not in ("kW", "W")
        if is_generic(column) and (is_part_of_net or (is_demand and not values.is_solar(column))):
            return True
        read = [*self._uses, *self._exports][:MOST_QUANTITIES]
        if any(values.is_sum_of(column, self._uses, less) for less in ([], self._exports)):
            return True
        return any(
            values.is_multiple_of(column, c) or values.is_register_of(column, c) for c in read
        )

    def report(self, findings: Findings, is_one_series: bool) -> None:
        """Warn of each watched column that varies and that nothing explains.

        Args:
            findings: Where the warnings go.
            is_one_series: Whether the columns in use are one home's, with a row per interval.
        """
        values = self._values
        said = findings.assumptions
        varying = [c for c, seen in self._seen.items() if len(seen) > 1 and shown(c) not in said]
        varying = [column for column in varying if not self._is_explained(column)]
        numeric = [column for column in varying if could_be_energy(column, has_header=True)]
        if len(self._uses) == 1 and len(numeric) > 1 and values.is_sum_of(self._uses[0], numeric):
            varying = [column for column in varying if column not in numeric]
            numeric = []
        if is_one_series and numeric and self._uses and all(map(values.is_all_zero, self._uses)):
            numeric = [c for c in self._seen if c.kind == "number" and not values.is_all_zero(c)]
            findings.assume(
                f"{listed(self._uses)} is zero, though {listed(numeric)} are not. If those are the "
                "home's use or its circuits, set value_columns to the ones to add up."
            )
            varying = [column for column in varying if column not in numeric]
        elif solar := [
            c for c in numeric[: 4 * MOST_QUANTITIES] if is_one_series and values.is_solar(c)
        ]:
            findings.assume(
                f"{listed(solar)}: next to zero every night, as solar is, and not subtracted. "
                "If that is exported energy, set export_column."
            )
            varying = [column for column in varying if column not in solar]
        if varying:
            findings.assume(
                f"{listed(varying)}: not understood, and not used; see value_columns, "
                "export_column, id_column, quality_column or ignore_columns."
            )
