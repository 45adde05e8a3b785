"""The catalog's tables as files for other programs."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any

import duckdb
import xlsxwriter

from warehouse.catalog import schema
from warehouse.catalog.database import literal
from warehouse.catalog.query import rows_of
from warehouse.durable import replacing
from warehouse.errors import InputError
from warehouse.filing import add_filing
from warehouse.workspace import Workspace

# A spreadsheet runs a CSV cell that starts like this as a formula.
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
SHEET_ROWS = 1_048_575
# Measured tables come before modelled ones, and these first among each.
FIRST = (
    *("program_impact", "event_impacts", "credit_against_impact", "baseline_accuracy"),
    *("design_ranking", "what_if_ranking", "design_audit", "household_audit", "assumptions"),
)
BASES = ("measured", "both", "modelled", "input")
CONTENTS = "contents"
log = logging.getLogger("draudit")


@contextmanager
def _whole_or_absent(target: Path) -> Iterator[Path]:
    try:
        with replacing(target) as partial:
            yield partial
    except (duckdb.IOException, xlsxwriter.exceptions.FileCreateError) as error:
        raise OSError(str(error)) from error


def _copy(connection: duckdb.DuckDBPyConnection, query: str, target: Path) -> Path:
    kind = target.suffix[1:]
    table = connection.sql(query)
    columns = [
        f"regexp_replace(\"{name}\", {literal(FORMULA_START)}, '''\\1') AS \"{name}\""
        if kind == "csv" and sql_type == "VARCHAR"
        else f'"{name}"'
        for name, sql_type in zip(table.columns, table.types, strict=True)
    ]
    with _whole_or_absent(target) as partial:
        source = f"SELECT {', '.join(columns)} FROM ({query})"
        connection.execute(f"COPY ({source}) TO {literal(partial.absolute())} (FORMAT {kind})")
    return target


class _Workbook:
    """An xlsx file being written. Text stays text, never a formula, a number or a link."""

    def __init__(self, path: Path) -> None:
        # Without Zip64, a sheet of over 2 GB could not be written.
        options = {"constant_memory": True, "nan_inf_to_errors": True, "use_zip64": True}
        self.book = xlsxwriter.Workbook(path, options)
        self._bold = self.book.add_format({"bold": True})
        self._formats = {
            date: self.book.add_format({"num_format": "yyyy-mm-dd"}),
            datetime: self.book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
        }

    def add(self, name: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        sheet = self.book.add_worksheet(name[:31])
        sheet.write_row(0, 0, columns, self._bold)
        sheet.freeze_panes(1, 1)
        for place, column in enumerate(columns):
            sheet.set_column(place, place, max(len(column) + 3, 20))
        for number, row in enumerate(rows, 1):
            for place, value in enumerate(row):
                if isinstance(value, str):
                    sheet.write_string(number, place, value)
                elif value is not None:
                    sheet.write(number, place, value, self._formats.get(type(value)))


def _write_workbook(
    connection: duckdb.DuckDBPyConnection, queries: dict[str, str], target: Path
) -> Path:
    glossary = [
        (name, column.name, column.unit, column.description)
        for name in queries
        if name != CONTENTS
        for column in _relations()[name].columns
    ]
    with _whole_or_absent(target) as partial:
        workbook = _Workbook(partial)
        for name, query in queries.items():
            if connection.sql(query).shape[0] > SHEET_ROWS:
                log.warning("%s has more rows than a sheet holds: use CSV or Parquet.", name)
                note = f"{name} has too many rows for a sheet. Export it as CSV or Parquet."
                workbook.add(name, ["note"], [[note]])
            else:
                workbook.add(name, *rows_of(connection, query))
            if name == CONTENTS:
                add_filing(workbook.book, connection)
        workbook.add("columns", ["table", "column", "unit", "meaning"], glossary)
        workbook.book.close()
    return target


def _relations() -> dict[str, schema.Relation]:
    return schema.views() | schema.tables()


def _contents(names: Sequence[str]) -> str:
    """SQL for a list of these tables, which says of each whether it is measured or modelled."""
    entries = [(name, _relations()[name].basis, _relations()[name].description) for name in names]
    rows = ", ".join(f"({', '.join(map(literal, entry))})" for entry in entries)
    return f'(VALUES {rows}) AS contents ("table", basis, description)'


def export_tables(
    workspace: Workspace, folder: Path, formats: Sequence[str], names: Sequence[str] = ()
) -> list[Path]:
    """Write the workspace's tables as files, and return the files' paths.

    Args:
        workspace: The workspace to export.
        folder: Where to write. It is created if need be.
        formats: Any of "csv" and "parquet" (a file for each table) and "xlsx" (one workbook).
        names: The tables and views to write. By default, a list of contents and every table that
            has rows, except the readings; a workbook then has the filing as its second sheet.
    """
    relations = _relations()
    has_contents = not names
    known = list(dict.fromkeys([*FIRST, *relations]))
    known.sort(key=lambda name: BASES.index(relations[name].basis))
    if unknown := [name for name in names if name not in known]:
        choices = ", ".join(sorted(known))
        raise InputError(f"There is no table {unknown[0]!r}. Choose from {choices}.")
    with workspace.connect() as connection:
        names = names or [
            name
            for name in known
            if name != "readings" and connection.sql(f"FROM {name} LIMIT 1").fetchall()
        ]
        is_synthetic = workspace.latest_run and workspace.run()["is_synthetic"]
        label = ", true AS is_synthetic" if is_synthetic else ""
        queries = {name: f"SELECT *{'' if name == 'runs' else label} FROM {name}" for name in names}
        if has_contents and names:
            queries = {CONTENTS: f"SELECT *{label} FROM {_contents(names)}"} | queries
        folder.mkdir(parents=True, exist_ok=True)
        files = [
            _copy(connection, query, folder / f"{name}.{kind}")
            for kind in formats
            if kind != "xlsx"
            for name, query in queries.items()
        ]
        if "xlsx" in formats:
            files.append(_write_workbook(connection, queries, folder / "audit.xlsx"))
    return files
