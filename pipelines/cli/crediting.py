"""The command that lists what each household is due, and records it."""

import re
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import say, show
from pipelines.cli.reconciling import settings_of_last_run
from pipelines.cli.rows import print_rows
from warehouse.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from pipelines.credits.due import Due
    from warehouse.workspace import Workspace

PAYMENT = ["batch", "household_id", "event_date", "kind", "amount", "currency", "cause"]
SYNTHETIC = "SYNTHETIC DATA: these households are made up."


def _print(rows: "pl.DataFrame", decimals: int, output: str, lines: list[str]) -> None:
    """Print the rows and then the sentences, which stay out of the way of CSV and JSON."""
    from warehouse.export import FORMULA_START

    def cell(name: str, value: Any) -> Any:
        if name == "amount" and value is not None:
            return Decimal(f"{value:.{decimals}f}")
        is_formula = isinstance(value, str) and re.match(FORMULA_START, value)
        return f"'{value}" if is_formula and output == "csv" else value

    if rows.height or output != "table":
        cells = (tuple(map(cell, rows.columns, row)) for row in rows.iter_rows())
        print_rows(rows.columns, cells, output)
    if output == "csv" and rows["household_id"].str.contains(FORMULA_START).any():
        lines.append("Ids that a spreadsheet would run have a leading '. JSON keeps them exactly.")
    if output == "table":
        show("\n".join(["", *lines] if rows.height else lines))
    else:
        say("\n".join(lines))


def _print_batch(workspace: "Workspace", number: int, output: str, notes: list[str]) -> None:
    from pipelines.credits.wording import totals

    count = len(workspace.manifest.issued)
    if number > count:
        choice = f"The last is {count}." if count else "None has been issued: use --issue."
        raise InputError(f"{workspace.path} has no batch {number}. {choice}")
    rows = workspace.issued_credits().filter(batch=number)
    first = rows.row(0, named=True)
    lines = [
        f"Batch {number}, issued {first['issued_utc']:%Y-%m-%d %H:%M} UTC under "
        f"{first['design']!r}: {totals(rows)}.",
        *notes,
    ]
    if first["is_synthetic"]:
        lines.insert(0, SYNTHETIC)
    _print(rows.select(PAYMENT), first["decimals"], output, lines)


def _notes(workspace: "Workspace", due: "Due") -> Iterator[str]:
    from pipelines.credits.wording import waiting_lines

    yield from waiting_lines(due)
    if due.design.is_seasonal and not due.design.season_ranges:
        yield "This design pays when the season ends. To say when that is, set program.season."
    store = workspace.store()
    run = workspace.require_run()
    if store.events().is_empty():
        yield "The workspace has no event log. Give it with: draudit run --events FILE"
    if run.store_version not in ("", store.version):
        yield f"Check: files were ingested after run {run.run_id}. Run again to settle with them."


def _print_due(workspace: "Workspace", due: "Due", output: str, lists_waiting: bool) -> None:
    import polars as pl

    from pipelines.credits.wording import totals

    run = workspace.run()
    lines = [f"Due under {due.design.name!r}, by run {run['run_id']}: {totals(due.payments)}."]
    if due.payments.height:
        lines.append("Nothing was recorded. To record these as a batch, add --issue.")
    elif last := len(workspace.manifest.issued):
        lines.append(f"To print the last batch again: draudit credits --batch {last}")
    if run["is_synthetic"]:
        lines.insert(0, SYNTHETIC)
    payments = due.payments.with_columns(batch=pl.lit(None, pl.Int32)).select(PAYMENT)
    rows = due.waiting if lists_waiting else payments
    _print(rows, due.decimals, output, [*lines, *_notes(workspace, due)])


def credits(
    workspace: opt.ExistingFolder = None,
    through: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="DATE",
            help="Only events up to this day, and seasons that have ended by then.",
        ),
    ] = None,
    is_issue: Annotated[
        bool, typer.Option("--issue", help="Record what is due as a numbered batch.")
    ] = False,
    batch: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Print an issued batch again.")
    ] = None,
    lists_waiting: Annotated[
        bool, typer.Option("--waiting", help="List what is held back, with the reasons.")
    ] = False,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="For [credits]; by default the run's."),
    ] = None,
    output: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print the rows.")
    ] = "table",
) -> None:
    """List the credits and true-ups that are due under the design in use."""
    from pipelines.credits.due import credits_due, issue

    if batch and (is_issue or through or lists_waiting):
        raise InputError(
            "--batch prints a batch as it was. Leave out --issue, --through, --waiting."
        )
    if is_issue and lists_waiting:
        raise InputError("--waiting lists what is not issued. Leave out --waiting or --issue.")
    source = opt.open_workspace(workspace)
    source.require_run()
    if batch:
        _print_batch(source, batch, output, [])
        return
    last_day: date | None = through.date() if through else None
    with source.writing() if is_issue else nullcontext():
        due = credits_due(source, settings_of_last_run(source, config, None).credits, last_day)
        issued = issue(source, due) if is_issue and due.payments.height else None
    if issued:
        _print_batch(source, issued, output, list(_notes(source, due)))
    else:
        _print_due(source, due, output, lists_waiting)
