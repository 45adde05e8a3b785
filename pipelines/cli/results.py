"""Commands that read a workspace's results."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import progress, show


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='Start with "show tables".')],
    workspace: opt.ExistingFolder = None,
    output: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print the rows.")
    ] = "table",
) -> None:
    """Query the workspace, which this never changes."""
    from pipelines.cli.rows import print_rows
    from warehouse.catalog.query import run_query

    with opt.open_workspace(workspace).connect(has_comments=True, for_sql=query) as connection:
        columns, rows = run_query(connection, query)
        if output == "table" and columns == ["explain_key", "explain_value"]:
            show("\n".join(plan for _, plan in rows))
        else:
            print_rows(columns, rows, output)


def report(
    households: Annotated[
        list[str] | None, typer.Argument(metavar="[HOUSEHOLD]...", help="Ids; by default all.")
    ] = None,
    workspace: opt.ExistingFolder = None,
    statement: Annotated[
        bool, typer.Option("--statement", help="Write pages that can be sent to customers.")
    ] = False,
) -> None:
    """Write the report again, some households' pages, or customers' statements."""
    from pipelines.reports import rewrite_reports, write_statements

    target = opt.open_workspace(workspace)
    target.require_run()
    with target.writing(), progress("Writing reports") as advance:
        write = write_statements if statement else rewrite_reports
        pages = write(target, households or [], advance)
    show("\n".join(map(str, pages)))


def export(
    tables: Annotated[
        list[str] | None,
        typer.Argument(metavar="[TABLE]...", help="By default, every table but readings."),
    ] = None,
    workspace: opt.ExistingFolder = None,
    output: Annotated[
        Literal["csv", "parquet", "xlsx", "all"], typer.Option("--format", help="What to write.")
    ] = "all",
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="By default WORKSPACE/export.")
    ] = None,
) -> None:
    """Write the tables as CSV, Parquet and one xlsx workbook."""
    from warehouse.addresses import address_in
    from warehouse.export import export_tables
    from warehouse.remote import upload

    source = opt.open_workspace(workspace)
    formats = ("csv", "parquet", "xlsx") if output == "all" else (output,)
    if out and (address := address_in(out)):
        with TemporaryDirectory() as folder:
            names = upload(export_tables(source, Path(folder), formats, tables or []), address)
    else:
        files = export_tables(source, out or source.path / "export", formats, tables or [])
        names = list(map(str, files))
    show("\n".join(names))
