"""A workspace's published results."""

from pathlib import Path

import polars as pl

from draudit.inputs import PathLike
from pipelines.config import DEFAULT_WORKSPACE
from pipelines.reports.summary import Summary
from warehouse.catalog import schema
from warehouse.catalog.query import query_frame
from warehouse.errors import InputError
from warehouse.workspace import Workspace


class Results:
    """What `audit` and `open` return. Each call sees the latest run, and none can change it.

    Printing it gives the summary that the command line shows.

    Example:
        >>> import draudit
        >>> results = draudit.open("example")
        >>> "design_audit" in results.tables, results.report.name
        (True, 'index.html')
    """

    def __init__(self, workspace: PathLike) -> None:
        self._folder = Path(workspace).absolute()
        Workspace(self._folder).require_published()

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes. docs/reference/tables.md explains their columns."""
        return sorted(schema.tables() | schema.views())

    @property
    def report(self) -> Path:
        """The fleet's HTML page."""
        return Workspace(self._folder).reports / "index.html"

    def table(self, name: str) -> pl.DataFrame:
        """A whole table or view of the latest run.

        Args:
            name: One of `tables`, such as "design_audit".

        Example:
            >>> draudit.open("example").table("households")["status"].to_list()
            ['audited']
        """
        if name not in self.tables:
            raise InputError(f"There is no table {name!r}. Choose from {', '.join(self.tables)}.")
        return self.sql(f"FROM {name}")

    def sql(self, query: str) -> pl.DataFrame:
        """The rows of a query that only reads.

        Args:
            query: DuckDB's SQL. The schema `history` has every kept run.

        Example:
            >>> draudit.open("example").sql("SELECT count(*) FROM households").item()
            1
        """
        with Workspace(self._folder).connect(has_comments=True, for_sql=query) as connection:
            return query_frame(connection, query)

    def __repr__(self) -> str:
        return f"draudit.open({str(self._folder)!r})"

    def __str__(self) -> str:
        workspace = Workspace(self._folder)
        if not workspace.latest_run:
            return repr(self)
        with workspace.connect_for_reports() as catalog:
            return Summary.of(workspace, catalog, {}).text()


def open(workspace: PathLike = DEFAULT_WORKSPACE) -> Results:
    """The results in a workspace that exists. It takes no lock, so a run may be under way.

    Args:
        workspace: The folder that `audit`, or a command's `-w`, named.

    Example:
        >>> import draudit
        >>> draudit.open("example").table("designs").height
        9
    """
    return Results(workspace)
