"""The account of an event log: no column is passed over, and no row left out, without a word."""

from collections import defaultdict

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.events.columns import EventColumns
from warehouse.readers.events.kinds import is_cut
from warehouse.readers.events.times import Cells
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.refusal import listed, numbered_rows, shown

DAY_WORDS = {"day", "of", "week", "weekday", "dow", "month", "year"}


def _is_incidental(column: FileColumn) -> bool:
    """Whether a column is known to say nothing of an event, as a weekday or a date of entry."""
    name = column.name
    is_calendar = bool(name.words) and name.is_only(DAY_WORDS)
    return is_calendar or (column.kind == "dated" and name.has(words.BOOKKEEPING))


class LogAccount:
    """Gathers what became of a log's rows and columns, and reports it at the end.

    Attributes:
        unused: The columns that have no role, and that the user has not told us to ignore.
        left_out: The numbers of the rows that were left out, by the reason.
        excluded_types: The types that made rows periods to exclude, with their columns.
    """

    def __init__(self, grid: CellGrid, columns: EventColumns, options: SourceOptions) -> None:
        self._columns = columns
        self._options = options
        used = {column for role in columns.by_role().values() for column in role}
        self.unused = [c for c in grid.columns if c not in used and c not in grid.ignored]
        self.left_out: dict[str, list[int]] = defaultdict(list)
        self.excluded_types: dict[str, FileColumn] = {}
        # The distinct cells of each watched column, in the order of the rows.
        self._seen: dict[FileColumn, dict[str, None]] = defaultdict(dict)

    def note_row(self, cells: Cells, is_event: bool) -> None:
        """Note what a row that counts holds, wherever that might have kept it out."""
        watched = [*self._columns.types, self._columns.program] if is_event else []
        for column in filter(None, (*self.unused, *watched)):
            self._seen[column][cells[column.index]] = None

    def report(self, findings: Findings) -> None:
        """Record each column's role, and a warning for each thing that was left out or trusted."""
        for reason, numbers in self.left_out.items():
            findings.assume(f"Left out as {reason}: {numbered_rows(numbers)}.")
        self._report_types(findings)
        self._report_programs(findings)
        self._report_columns(findings)

    def _values(self, column: FileColumn) -> list[str]:
        return [text for text in self._seen[column] if not is_blank(text)]

    def _report_types(self, findings: Findings) -> None:
        if self.excluded_types:
            headings = list(dict.fromkeys(self.excluded_types.values()))
            findings.assume(
                f"Rows marked {listed(list(self.excluded_types))} under {listed(headings)} are not "
                "events: they are not paid, and their days set no baseline. See type_column and "
                "excluded_types."
            )
        for column in self._columns.types if self._options.excluded_types is None else ():
            unknown = [text for text in self._values(column) if not is_cut(text)]
            if unknown and column not in self._columns.statuses:
                findings.assume(
                    f"Rows marked {listed(unknown)} under {shown(column)} were read as calls to "
                    "cut use. List any that are not in excluded_types."
                )

    def _report_programs(self, findings: Findings) -> None:
        column = self._columns.program
        programs = self._values(column) if column else []
        if len(programs) > 1 and not self._options.programs:
            findings.assume(
                f"{shown(column)} has several programs, {listed(programs)}, and the events of all "
                f"were counted. To read only one, set programs = [{shown(programs[0])}]."
            )

    def _report_columns(self, findings: Findings) -> None:
        facts = findings.understanding
        roles = self._columns.by_role().items()
        facts["columns"] = "; ".join(f"{role} from {listed(found)}" for role, found in roles)
        if unused := [column for column in self.unused if self._values(column)]:
            facts["not used"] = listed(unused, len(unused))
        doubtful = [column for column in unused if not _is_incidental(column)]
        if examples := [f"{shown(c)} ({listed(self._values(c), 3)})" for c in doubtful]:
            findings.assume(
                f"Not used: {', '.join(examples)}. To give a column a role, see id_column, "
                "time_column, end_column, price_column, status_column, type_column or "
                "program_column; or else list it in ignore_columns."
            )
