"""Queries on the catalog. A user's query may read, and never write."""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import duckdb
import polars as pl

from warehouse.catalog.database import literal
from warehouse.errors import InputError

ROWS_PER_FETCH = 10_000
DATA_FOLDERS = ("store", "results", "credits")
READ_FROM = re.compile(r"(?i)(?:\bfrom|\bjoin|[(\[,])\s*'((?:[^']|'')+)'")
EXPLAIN = re.compile(r"(?i)\Aexplain\b\s*(analy[sz]e\b|\(\s*(analy[sz]e|format)\b[^()]*\))?")
REFUSALS = re.compile("must be at the top level|configuration has been locked")
ONLY_READS = (
    "draudit sql only reads: use SELECT, PIVOT, EXPLAIN, DESCRIBE, SUMMARIZE or SHOW. To keep a "
    "result, add --format csv and send it to a file, or use draudit export."
)


@contextmanager
def _explaining_errors() -> Iterator[None]:
    try:
        yield
    except duckdb.PermissionException as error:
        raise InputError(f"{error}\nName a file of your own in quotes: FROM 'a.csv'.") from None
    except duckdb.InvalidInputException as error:
        raise InputError(str(error)) from None
    except duckdb.Error as error:
        raise InputError(f'{error}\n"show tables" lists the tables, "describe NAME" one.') from None


def _rows(connection: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    with _explaining_errors():
        while rows := connection.fetchmany(ROWS_PER_FETCH):
            yield from rows


def _named_files(sql: str) -> list[str]:
    """The user's own files that the query reads, as in FROM 'costs.csv'."""
    patterns = [text.replace("''", "'") for text in READ_FROM.findall(sql)]
    files = [file for pattern in patterns for file in glob.glob(pattern, recursive=True)]  # noqa: PTH207
    return [*files, *(pattern for pattern in patterns if glob.has_magic(pattern))] if files else []


def _lock(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Stop the connection from changing settings, or opening any file but the data and `sql`'s."""
    if records(connection, "SELECT current_setting('lock_configuration') AS is_on")[0]["is_on"]:
        return
    pattern = records(connection, "SELECT workspace_file('') AS root")[0]["root"]
    roots = {pattern, re.sub(r"\[(.)\]", r"\1", pattern)}
    folders = [f"{root}{name}/" for root in roots for name in DATA_FOLDERS]
    for name, paths in (("allowed_directories", folders), ("allowed_paths", _named_files(sql))):
        connection.execute(f"SET {name} = [{', '.join(map(literal, paths))}]")
    connection.execute("SET enable_external_access = false; SET lock_configuration = true")


def _as_subquery(statement: str) -> str:
    """The statement less any EXPLAIN before it, and its semicolon, in brackets."""
    content = statement.encode()  # The tokens' places count bytes.
    starts = [
        start for start, kind in duckdb.tokenize(statement) if kind != duckdb.token_type.comment
    ]
    end = next((start for start in starts if content[start : start + 1] == b";"), len(content))
    return f"FROM (\n{EXPLAIN.sub('', content[starts[0] : end].decode())}\n)"


def _require_reading(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Raise InputError unless every statement in `sql` only reads.

    A statement's type says little: a SELECT can hold a COPY, which would overwrite a file that may
    be read. So each is tried as a subquery, where DuckDB binds nothing that writes.
    """
    statements = connection.extract_statements(sql)
    if not statements:
        raise InputError('The query is empty. Try "show tables".')
    _lock(connection, sql)
    for statement in statements:
        try:
            connection.sql(_as_subquery(statement.query))
        except duckdb.Error as error:
            if isinstance(error, duckdb.ParserException) or REFUSALS.search(str(error)):
                raise InputError(ONLY_READS) from None
            raise


def rows_of(
    connection: duckdb.DuckDBPyConnection, sql: str
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """Run trusted SQL, and return the column names and rows of its last statement."""
    with _explaining_errors():
        connection.execute(sql)
    return [column[0] for column in connection.description], _rows(connection)


def run_query(
    connection: duckdb.DuckDBPyConnection, sql: str
) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
    """Run a user's SQL, and return the column names and rows of its last statement.

    SQL that would write raises InputError. The connection can only read afterwards.
    """
    with _explaining_errors():
        _require_reading(connection, sql)
    return rows_of(connection, sql)


def query_frame(connection: duckdb.DuckDBPyConnection, sql: str) -> pl.DataFrame:
    """Run a user's SQL, and return the result as a frame.

    SQL that would write raises InputError. The connection can only read afterwards.
    """
    with _explaining_errors():
        _require_reading(connection, sql)
        frame: pl.DataFrame = connection.sql(sql).pl()
    return frame


def records(
    connection: duckdb.DuckDBPyConnection, sql: str, *parameters: Any
) -> list[dict[str, Any]]:
    """Run a trusted query, and return each row as a dict. `parameters` fill its `?` marks."""
    names = [column[0] for column in connection.execute(sql, parameters).description]
    return [dict(zip(names, row, strict=True)) for row in connection.fetchall()]
