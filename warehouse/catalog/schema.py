"""The tables and views, read from `warehouse/sql`, where each column has a comment and a unit.

A column that means the same in several tables has its comment once, in `shared_columns.sql`.
"""

import re
from dataclasses import dataclass, replace
from functools import cache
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
    name: str
    sql_type: str | None
    description: str
    unit: str

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]"


@dataclass(frozen=True)
class Relation:
    name: str
    description: str
    columns: tuple[Column, ...]
    sql: str

    @property
    def polars_schema(self) -> pl.Schema:
        return pl.Schema({c.name: POLARS_TYPES[c.sql_type or ""] for c in self.columns})

    @property
    def basis(self) -> str:
        """Whether it is measured or modelled, as its description opens by saying, or an input."""
        return BASES.get(self.description.partition(":")[0], "input")

    @property
    def layout(self) -> str:
        """Changes with the columns' names and types."""
        return short_hash(repr(list(self.polars_schema.items())), digits=8)

    def conform(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Exactly this table's columns and types, with NULL for what is not a finite number."""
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
    return {path.stem: _parse(path) for path in sorted(SQL_FOLDER.glob("tables/*.sql"))}


@cache
def views() -> dict[str, Relation]:
    return {path.stem: _parse(path) for path in sorted(SQL_FOLDER.glob("views/*.sql"))}


@cache
def definitions() -> dict[str, str]:
    """The SQL of each view and macro, after those that it reads."""
    paths = sorted([*SQL_FOLDER.glob("views/*.sql"), *SQL_FOLDER.glob("macros/*.sql")])
    found = {path.stem: path.read_text(encoding="utf-8") for path in paths}
    reads = {
        name: [read for read in re.findall(r"(?:FROM|JOIN) (\w+)", sql) if read in found]
        for name, sql in found.items()
    }
    return {name: found[name] for name in TopologicalSorter(reads).static_order()}
