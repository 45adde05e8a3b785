"""The commands, in the order in which help lists them."""

from importlib.metadata import version
from typing import Annotated

import typer

from pipelines.cli import auditing, crediting, designing, reconciling, results, studies, workspace

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(auditing.demo, auditing.run, designing.design, auditing.ingest, auditing.schedule),
    *(results.sql, results.report, results.export, crediting.credits, reconciling.reconcile),
    *(workspace.init, workspace.status, workspace.prune),
):
    app.command()(command)
app.add_typer(studies.app, name="study")


@app.callback(invoke_without_command=True)
def draudit(
    wants_version: Annotated[bool, typer.Option("--version", help="Show the release.")] = False,
) -> None:
    """Audit demand-response baselines for bias and gameability. Start with: draudit demo"""
    if wants_version:
        print(f"draudit {version('draudit')}")
        raise typer.Exit
