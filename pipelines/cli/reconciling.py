"""The command that checks a billing system against a design."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import progress, say, show
from warehouse.errors import InputError

if TYPE_CHECKING:
    from pipelines.config.designs import Design
    from pipelines.config.settings import Config
    from warehouse.workspace import Workspace


def settings_of_last_run(
    workspace: "Workspace", given: Path | None, timezone: str | None
) -> "Config":
    """The settings that the workspace's last run used, so that its settlements can be redone.

    Args:
        given: A configuration file to read instead.
        timezone: Replaces the time zone of `given`, or of a workspace that has no run.
    """
    from pipelines.config.designs import EARLIER_RUN
    from pipelines.config.job import Job
    from pipelines.config.loading import find_config, load_config
    from pipelines.config.settings import Config

    if given or not workspace.latest_run:
        return Job(workspace.path, config_file=given, timezone=timezone).checked().config
    run = workspace.run()
    saved = json.loads(run["configuration"]) | {"search": None}
    saved["program"]["window"] = run["event_window"]
    saved["timezone"] = run["timezone"]
    # A [[sources]] entry for the bill, or [credits], may have been written since that run.
    used = json.loads(run["inputs"])["configuration"]
    file = Path(used) if used and Path(used).is_file() else find_config(None, workspace.path)
    if file:
        now = load_config(file, context=EARLIER_RUN)
        saved |= {"sources": now.sources, "credits": now.credits}
    return Config.model_validate(saved, context=EARLIER_RUN)


def _chosen(config: "Config", name: str | None) -> "Design":
    """The design called `name`; else the only one with that baseline; else the bare baseline."""
    from pipelines.config.designs import Design

    designs = config.all_designs()
    named = [design for design in designs if name in (None, design.name)]
    if not named:
        try:
            bare = Design(baseline=name or "")
        except ValueError:
            pass
        else:
            named = [design for design in designs if design.baseline == bare.baseline] or [bare]
    if len(named) == 1:
        return named[0]
    problem = "Say which design the bill should follow" if named else f"There is no design {name!r}"
    choices = ", ".join(repr(design.name) for design in (named or designs)[:12])
    raise InputError(f"{problem}. Give --design one of {choices}, or a baseline such as pjm.")


def reconcile(
    file: Annotated[
        str,
        typer.Argument(metavar="FILE", help="kWh credited or money paid, by household and event."),
    ],
    design: Annotated[
        str | None,
        typer.Option(
            "--design",
            "-d",
            metavar="NAME",
            help="A design's name, or a baseline; by default design_in_use.",
        ),
    ] = None,
    workspace: opt.ExistingFolder = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="By default, the last run's settings."),
    ] = None,
    timezone: opt.Timezone = None,
    tolerance: Annotated[
        float,
        typer.Option(min=0, help="kWh or money to overlook, if more than the bill's rounding."),
    ] = 0,
    output: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print differences.")
    ] = "table",
) -> None:
    """List where a billing system's credits differ from a design's, and say why."""
    from pipelines import billing as stage
    from pipelines.billing.wording import conclusion, differences
    from pipelines.cli.rows import print_rows
    from pipelines.execution.executors import Local
    from warehouse.ingest.bills import load_bill

    source = opt.open_workspace(workspace)
    source.require_published()
    settings = settings_of_last_run(source, config, timezone)
    in_use = settings.design_in_use.name
    is_named = in_use in (settings.program.design_in_use, settings.design_search.current)
    chosen = _chosen(settings, design or (in_use if is_named else None))
    billed, understanding = load_bill(file, settings.ingest_options())
    say(understanding)
    with progress("Settling"):
        executor = Local(settings.workers)
        result = stage.reconcile(source.store(), settings, chosen, billed, tolerance, executor)
    rows = differences(result)
    if rows.height or output != "table":
        print_rows(rows.columns, rows.iter_rows(), output)
    text = "\n".join(conclusion(result, settings.currency))
    if output == "table":
        show(f"\n{text}" if rows.height else text)
    else:
        say(text)
