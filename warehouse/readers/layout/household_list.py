"""A table with a row for each household, or each household and day, under a named header."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import polars as pl

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells.dates import counted_scale, is_dated
from warehouse.readers.cells.stamps import Stamps, find_order, read_stamps
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.cells.words import name_of
from warehouse.readers.files.table import HEAD_ROWS, Table
from warehouse.readers.layout.grid import FileColumn, Row, column_named, ignored_columns, is_units
from warehouse.readers.layout.id_columns import id_rank
from warehouse.readers.refusal import (
    NoTable,
    Refusal,
    none_fits,
    setting,
    several_fit,
    shown,
)

TOTALS = ("total", "totals", "grand total", "sum")


def described_roles(roles: Mapping[str, FileColumn | None]) -> str:
    """Which column plays each role, in words."""
    return "; ".join(f"{role} from {shown(column)}" for role, column in roles.items() if column)


class HouseholdList:
    """A small table with a column of household ids, read whole: participants or a bill.

    Its header is the first row that names a column of ids.
    """

    def __init__(self, table: Table, options: SourceOptions) -> None:
        self.table = table
        self._options = options
        head = table.head(HEAD_ROWS + (options.header_row or 0))
        at = self._find_header(head)
        self._header = head[at]
        self.title_rows = head[:at]
        self.description = f"{table.description}; header in row {at + 1}"
        self.rows = list(self._filled_rows(at + 1))
        if not self.rows:
            raise NoTable("It has no rows under its header. Export it again.")
        cells = zip(*(row for _, row in self.rows), strict=True)
        self._all_columns = [
            FileColumn(index, name_of(name), list(column))
            for index, (name, column) in enumerate(zip(self._header, cells, strict=True))
        ]
        ignored = ignored_columns(self._all_columns, self._header, options)
        self.columns = [column for column in self._all_columns if column not in ignored]

    def _find_header(self, head: list[Row]) -> int:
        given = self._options.header_row
        if self.table.has_typed_header:
            return 0
        if given and given <= len(head):
            return given - 1
        wanted = (self._options.id_column or "").casefold()

        def names_ids(cell: str) -> bool:
            if wanted and not wanted.startswith("#"):
                return cell.casefold() == wanted
            return bool(wanted) or id_rank(FileColumn(0, name_of(cell), [])) is not None

        # A title such as "Customer" is narrower than the rows that follow it.
        width = max((len(row) - row.count("") for row in head), default=0)
        for number, row in enumerate(head):
            if len(row) - row.count("") >= min(width, 2) and any(map(names_ids, row)):
                return number
        raise NoTable(
            "No row names a column of households, such as household_id. Add that header, or "
            + setting("id_column").replace("Set", "set", 1)
        )

    def _filled_rows(self, skip: int) -> Iterator[tuple[int, Row]]:
        for chunk in self.table.chunks(skip, len(self._header)):
            for number, row in chunk.text_rows():
                cells = [cell.strip() for cell in row]
                first = next(filter(None, cells), "")
                is_aside = first.lower().rstrip(":") in TOTALS or first.startswith(("# ", "```"))
                is_aside |= number == skip + 1 and cells[0][:1] in "([-" and is_units(cells, 0)
                if first and not is_aside and cells != self._header:
                    yield number, cells

    def choose(
        self, option: str, role: str, fits: Callable[[FileColumn], object]
    ) -> FileColumn | None:
        """The column that `option` names, or else the only one that `fits`; None if none does.

        If several fit, the file is refused, with `role` saying what was looked for.
        """
        if (name := getattr(self._options, option)) is not None:
            return column_named(self._all_columns, self._header, name, option) if name else None
        found = list(filter(fits, self.columns))
        if len(found) > 1:
            raise several_fit(found, role, option)
        return next(iter(found), None)

    def ids(self, taken: Sequence[FileColumn | None]) -> tuple[FileColumn, list[str]]:
        """The column that best names a home, of those not `taken`, and each row's id."""
        ranks = {c: r for c in self.columns if c not in taken and (r := id_rank(c)) is not None}
        best = min(ranks, key=lambda column: ranks[column], default=None)
        column = self.choose("id_column", "the household", lambda each: each is best)
        if column is None:
            raise none_fits(self.columns, "the household", "id_column")
        ids = [clean_id(cell) for cell in column.sample]
        if "" in ids:
            raise self.fault(ids.index(""), column, "is no household's id. Fill it in.")
        return column, ids

    def fault(self, row: int, column: FileColumn, problem: str) -> Refusal:
        """A refusal that names the cell and its row, as an editor numbers it."""
        number, cells = self.rows[row]
        cell = shown(cells[column.index])
        return Refusal(f"Row {number:,}: {cell} under {shown(column)} {problem}")

    def date_order(self, columns: Sequence[FileColumn]) -> DateOrder:
        """The order of day, month and year in these columns, from the options or the dates."""
        cells = pl.Series([plain(cell) for column in columns for cell in column.sample])
        example = next(filter(None, (column.example for column in columns)), "")
        return self._options.date_order or find_order([cells], example, False)[0]

    def stamps(self, column: FileColumn, order: DateOrder) -> Stamps:
        """The column's dates and times, parsed."""
        cells = [plain(cell) for cell in column.sample]
        example = next((cell for cell in cells if is_dated(cell) or counted_scale(cell)), "")
        return read_stamps(pl.Series(cells), order, example)
