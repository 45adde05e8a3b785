"""The tables and views, read from `warehouse/sql`, where each column has a comment and a unit.

A column that means the same in several tables has its comment once, in `shared_columns.sql`.
"""

import re
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cache, cached_property
from graphlib import TopologicalSorter
from pathlib import Path

import polars as pl

from warehouse.hashing import short_hash

SQL_FOLDER = Path(__file__).parents[1] / "sql"
COLUMN_LINE = re.compile(r'\s+"?(\w+)"?(?: (\w+))?,?(?: +-- (.+) \[([^\]]+)\])?')
BASES = {
    "Measured on the meters": "measured",
    "Measured and modelled": "both",
    "Modelled": "modelled",
}
POLARS_TYPES: dict[str, pl.DataType] = {
    "VARCHAR": pl.String(),
    "DOUBLE": pl.Float64(),
    "INTEGER": pl.Int32(),
    "BIGINT": pl.Int64(),
    "BOOLEAN": pl.Boolean(),
    "DATE": pl.Date(),
    "TIMESTAMP": pl.Datetime("us"),
}


@dataclass(frozen=True)
class Column:
    """A declared column. Those of views have no `sql_type`."""

    name: str
    sql_type: str | None
    description: str
    unit: str

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]"


@dataclass(frozen=True)
class Relation:
    """A declared table or view, with the `sql` that creates it."""

    name: str
    description: str
    columns: tuple[Column, ...]
    sql: str

    @cached_property
    def polars_schema(self) -> pl.Schema:
        return pl.Schema({c.name: POLARS_TYPES[c.sql_type or ""] for c in self.columns})

    @property
    def basis(self) -> str:
        """Whether its figures are "measured", "modelled", "both" or "input"."""
        return BASES.get(self.description.partition(":")[0], "input")

    @cached_property
    def layout(self) -> str:
        """A hash of the columns' names and types."""
        return short_hash(repr(list(self.polars_schema.items())), digits=8)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame with exactly this table's columns and types, and NULL for NaN and infinity."""
        typed = frame.select(pl.col(name).cast(kind) for name, kind in self.polars_schema.items())
        numbers = pl.col(pl.Float64)
        return typed.with_columns(pl.when(numbers.is_finite()).then(numbers))


def _parse(path: Path) -> Relation:
    sql = path.read_text(encoding="utf-8")
    heading, _, body = sql.partition("\nCREATE ")
    columns = []
    for line in body[: body.index("\n)")].splitlines()[1:]:
        match = COLUMN_LINE.fullmatch(line)
        if match and match[3]:
            columns.append(Column(match[1], match[2], match[3], match[4]))
        elif match and match[1] in shared_columns():
            columns.append(replace(shared_columns()[match[1]], sql_type=match[2]))
        else:
            raise ValueError(f"{path.name}: a column needs `-- comment [unit]`: {line!r}")
    description = " ".join(line.removeprefix("-- ") for line in heading.splitlines())
    return Relation(path.stem, description, tuple(columns), sql)


@cache
def shared_columns() -> dict[str, Column]:
    return {column.name: column for column in _parse(SQL_FOLDER / "shared_columns.sql").columns}


@cache
def tables() -> dict[str, Relation]:
    """Every declared table, by name."""
    return {path.stem: _parse(path) for path in sorted(SQL_FOLDER.glob("tables/*.sql"))}


@cache
def views() -> dict[str, Relation]:
    """Every declared view, by name."""
    return {path.stem: _parse(path) for path in sorted(SQL_FOLDER.glob("views/*.sql"))}


def _names_in(sql: str) -> set[str]:
    return set(re.findall(r"\w+", re.sub("--.*", "", sql)))


@cache
def definitions() -> dict[str, str]:
    """The SQL of each view and macro by name, each after those that it uses."""
    paths = sorted([*SQL_FOLDER.glob("views/*.sql"), *SQL_FOLDER.glob("macros/*.sql")])
    found = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    uses = {name: sorted(_names_in(sql) & found.keys() - {name}) for name, sql in found.items()}
    return {name: found[name] for name in TopologicalSorter(uses).static_order()}


def needed_by(sql: str, given: Container[str] = ()) -> set[str]:
    """The tables, views and macros that a query names, with all that those use in turn.

    What a `given` view uses is left out. The set holds `history` if the query may read that schema.
    """
    known = {"history", *tables(), *definitions()}
    needed = known.intersection(re.findall(r"\w+", sql.lower()))
    for name, definition in reversed(definitions().items()):
        if name in needed and name not in given:
            needed |= known & _names_in(definition)
    return needed
