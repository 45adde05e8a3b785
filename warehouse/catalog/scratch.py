"""The catalog's views and macros, run on data frames that are in no workspace."""

from collections.abc import Mapping
from functools import cache

import duckdb
import polars as pl

from warehouse.catalog import schema


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """An empty database, kept since opening one takes as long as a small query."""
    return duckdb.connect(config={"threads": 1})


def query_frames(sql: str, frames: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """The rows of one of our own queries, with each frame standing as the table of its name.

    A frame may stand for a view too. A declared table that is not given is empty, and a column that
    its frame lacks is NULL.
    """
    needed = schema.needed_by(sql, given=frames.keys())
    tables = dict(frames)
    for name in needed & schema.tables().keys():
        empty = pl.DataFrame(schema=schema.tables()[name].polars_schema)
        whole = pl.concat([empty, frames.get(name, empty)], how="diagonal_relaxed")
        tables[name] = schema.tables()[name].conform(whole)
    with _database().cursor() as connection:  # Temporary objects end with it.
        for name, frame in tables.items():
            connection.register(name, frame.to_arrow())
        for name, definition in schema.definitions().items():
            if name in needed and name not in frames:
                connection.execute(definition.replace("\nCREATE ", "\nCREATE TEMP ", 1))
        # Through a table, as `sql` would plan the query twice.
        connection.execute(f"CREATE TEMP TABLE answer AS {sql}")
        rows: pl.DataFrame = connection.sql("FROM answer").pl()
    return rows
