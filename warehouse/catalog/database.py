"""Builds the catalog from a manifest: in a file for analysts, or in memory for a query.

In the file, the latest run is real tables. Readings and the `history` schema stay in Parquet,
behind views that find the workspace from the open file's own place, so it can be moved. So do
a large fleet's tables of households, which a copy would more than double.
"""

import re
from collections import defaultdict
from collections.abc import Container
from itertools import accumulate
from pathlib import Path

import duckdb
import pyarrow.parquet as pq

from warehouse.catalog import schema
from warehouse.catalog.schema import Column, Relation
from warehouse.manifest import Manifest, PublishedRun, TableFiles

RUN_ID = Column("run_id", "INTEGER", "The run that the row belongs to.", "id")
MOST_HOUSEHOLDS_COPIED = 1000
NOT_IN_REPORTS = {"history", "audit_changes", "results_by_label"}
# Such a query may reach tables that it does not name.
READS_CATALOG = re.compile(
    r"\b(show|tables|query|information_schema|duckdb_|pragma|pg_|sqlite_)", re.I
)
NO_DOWNLOADS: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}


def literal(text: object) -> str:
    """The text as a quoted SQL string."""
    return "'" + str(text).replace("'", "''") + "'"


def _comments(kind: str, name: str, description: str, columns: tuple[Column, ...]) -> list[str]:
    return [
        f"COMMENT ON {kind} {name} IS {literal(description)}",
        *(f'COMMENT ON COLUMN {name}."{c.name}" IS {literal(c.comment)}' for c in columns),
    ]


def _sources(tables: list[TableFiles]) -> list[list[str]]:
    """The tables' files as SQL, in groups that have the same columns."""
    groups = defaultdict(list)
    for files in tables:
        pattern = "" if files.is_one_file else " || '/[0-9]*.parquet'"
        groups[files.layout].append(f"workspace_file({literal(files.path)}){pattern}")
    return list(groups.values())


def _rows(table: Relation, columns: tuple[Column, ...], tables: list[TableFiles]) -> str:
    """A query of these columns of Parquet files. One that is newer than a file is NULL there."""
    nulls = ", ".join(f'NULL::{column.sql_type} AS "{column.name}"' for column in columns)
    parts = [
        f"FROM read_parquet([{', '.join(paths)}], hive_partitioning = false)"
        for paths in _sources(tables)
    ]
    if {files.layout for files in tables} != {table.layout}:
        parts.insert(0, f"SELECT {nulls} WHERE false")
    names = ", ".join(f'"{column.name}"' for column in columns)
    return f"SELECT {names} FROM ({' UNION ALL BY NAME '.join(parts)})"


def _create(kind: str, table: Relation, tables: list[TableFiles]) -> list[str]:
    """The statements that create a TABLE or VIEW over Parquet files, and comment on it."""
    return [
        f"CREATE {kind} {table.name} AS {_rows(table, table.columns, tables)}",
        *_comments(kind, table.name, table.description, table.columns),
    ]


def _create_history(table: Relation, runs: list[PublishedRun]) -> list[str]:
    """The statements that create a table's view in `history`, and comment on it."""
    kept = {run.run_id: run.tables[table.name] for run in runs if table.name in run.tables}
    distinct = {files.path: files for files in kept.values()}
    columns = (RUN_ID, *table.columns)
    rows = _rows(table, columns, list(distinct.values()))
    if any(files.made_by for files in kept.values()):
        # Files that several runs share hold the id of the run that wrote them.
        pairs = ", ".join(f"({run}, {files.made_by or run})" for run, files in kept.items())
        names = ", ".join(f'stored."{column.name}"' for column in table.columns)
        rows = f"""SELECT kept.run_id, {names} FROM ({rows}) AS stored
            JOIN (VALUES {pairs}) AS kept(run_id, made_by) ON stored.run_id = kept.made_by"""
    name = f"history.{table.name}"
    return [f"CREATE VIEW {name} AS {rows}", *_comments("VIEW", name, table.description, columns)]


def _is_large(root: Path, manifest: Manifest) -> bool:
    files = manifest.runs[-1].tables.get("households") if manifest.runs else None
    counts = (pq.read_metadata(root / name).num_rows for name in (files.names() if files else ()))
    return any(total > MOST_HOUSEHOLDS_COPIED for total in accumulate(counts))


def _needed_by(sql: str | None) -> set[str]:
    """The tables, views and macros that a query may read, and `history` if it may read that."""
    needed = schema.needed_by(sql or "")
    if needed and not READS_CATALOG.search(sql or ""):
        return needed
    return {"history", *schema.tables(), *schema.definitions()}


def _tables_of_households() -> set[str]:
    return {name for name, each in schema.tables().items() if "household_id" in each.polars_schema}


def _statements(
    root: Path, manifest: Manifest, needed: set[str], copied: Container[str] = ()
) -> list[str]:
    """The statements that create and comment on what is `needed`.

    A table or view that is `copied` holds its own rows. Any other is a view.
    """
    macro = (schema.SQL_FOLDER / "workspace_file.sql").read_text(encoding="utf-8")
    statements = [macro.replace("$root", literal(f"{root.resolve()}/")), "CREATE SCHEMA history"]
    outside_runs = manifest.outside_runs()
    for name, table in schema.tables().items():
        if name not in needed:
            continue
        kind = "TABLE" if name in copied else "VIEW"
        if name in outside_runs:
            statements += _create(kind, table, [TableFiles(file) for file in outside_runs[name]])
            continue
        shown = manifest.runs if name == "runs" else manifest.runs[-1:]
        statements += _create(
            kind, table, [run.tables[name] for run in shown if name in run.tables]
        )
        if "history" in needed and name != "runs":
            statements += _create_history(table, manifest.runs)
    for name, sql in schema.definitions().items():
        if name in copied:
            statements.append(sql.replace("\nCREATE VIEW", "\nCREATE TABLE", 1))
        elif name in needed:
            statements.append(sql)
    for name, view in schema.views().items():
        if name in needed:
            statements += _comments("VIEW", name, view.description, view.columns)
    return statements


def _execute(
    connection: duckdb.DuckDBPyConnection, statements: list[str], has_comments: bool
) -> None:
    """Carry out the statements as one transaction, with the comments last or left out."""
    script = [each for each in statements if not each.startswith("COMMENT")]
    if has_comments:
        comments = [each for each in statements if each.startswith("COMMENT")]
        # Each of a thousand comments would wake the other threads for nothing.
        script += ["SET threads = 1", *comments, "RESET threads"]
    connection.execute("SET enable_progress_bar = false")
    connection.execute(";\n".join(["BEGIN", *script, "COMMIT"]))


def write_file(path: Path, root: Path, manifest: Manifest) -> None:
    """Write the catalog in the format that DuckDB 1.0 and later can open."""
    config = {**NO_DOWNLOADS, "storage_compatibility_version": "v1.0.0", "memory_limit": "1GB"}
    copied = schema.tables().keys() - {"readings", "superseded_readings"}
    if _is_large(root, manifest):
        copied -= _tables_of_households() - manifest.outside_runs().keys()
    statements = _statements(root, manifest, _needed_by(None), copied)
    try:
        with duckdb.connect(path, config=config) as connection:
            _execute(connection, statements, has_comments=True)
            connection.execute("CHECKPOINT")
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(str(error)) from error


def open_in_memory(
    root: Path, manifest: Manifest, has_comments: bool, for_sql: str | None
) -> duckdb.DuckDBPyConnection:
    """Build the catalog in memory, as views on the Parquet files. No lock is taken.

    Args:
        root: The workspace's folder.
        manifest: The publication to show.
        has_comments: Whether to add the comments on tables and columns.
        for_sql: A query, to create only the tables and views that it may read.
    """
    connection = duckdb.connect(config=NO_DOWNLOADS)
    _execute(connection, _statements(root, manifest, _needed_by(for_sql)), has_comments)
    return connection


def open_for_reports(root: Path, manifest: Manifest) -> duckdb.DuckDBPyConnection:
    """Build the catalog in memory, with the rows of the views and of the fleet's tables kept.

    A ranking has few rows, but takes long to plan, and the reports read it many times.
    """
    needed = _needed_by(None) - NOT_IN_REPORTS
    copied = {*schema.tables(), *schema.views()} - _tables_of_households() - NOT_IN_REPORTS
    connection = duckdb.connect(config=NO_DOWNLOADS)
    _execute(connection, _statements(root, manifest, needed, copied), has_comments=False)
    return connection


def is_open_for_writing(path: Path) -> bool:
    """Whether a DuckDB file cannot be opened to read, as when a writer holds it."""
    try:
        duckdb.connect(path, read_only=True, config=NO_DOWNLOADS).close()
    except duckdb.Error:
        return True
    return False
