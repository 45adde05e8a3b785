"""The command that searches for the best design."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli import options as opt
from pipelines.cli.console import progress, say, show, width
from pipelines.cli.reconciling import settings_of_last_run
from pipelines.text.tables import format_table
from pipelines.text.wording import money, number
from warehouse.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from pipelines.config.settings import Config
    from warehouse.workspace import Workspace

LIMITS = {"design_search", "recommendation"}
NAMES = ("held out", "net value", "rebates", "real kWh", "manipulation", "")


def _settings(workspace: "Workspace", given: Path | None) -> "Config":
    """The search's settings: the file's own, or the last run's with a file of limits laid over."""
    from pipelines.config.loading import config_of, read_table

    last = settings_of_last_run(workspace, None, None)
    if given is None:
        return last
    table = read_table(given)
    match table:
        # The name is one of the last run's designs, which the file does not list.
        case {"program": {"design_in_use": name, **others}, **rest} if (
            not others and rest.keys() <= LIMITS and isinstance(rest.get("design_search", {}), dict)
        ):
            table = rest | {"design_search": rest.get("design_search", {}) | {"current": name}}
    own = config_of(table, given)
    if not own.model_fields_set <= LIMITS:
        return own.model_copy(update={"timezone": own.timezone or last.timezone})
    changed = own.recommendation.model_dump(exclude_unset=True)
    if changed.keys() & {"value_per_kwh", "value_per_kw_year"}:
        changed = {"value_per_kwh": None, "value_per_kw_year": None} | changed
    worth = last.recommendation.model_copy(update=changed)
    in_use = None if own.design_search.current else last.design_in_use.name
    program = last.program.model_copy(update={"design_in_use": in_use})
    laid_over = {"design_search": own.design_search, "recommendation": worth, "program": program}
    return last.model_copy(update=laid_over)


def _table(designs: "pl.DataFrame", rival: str | None, sign: str) -> str:
    rows = []
    for row in designs.filter(sample="held_out").fill_nan(None).iter_rows(named=True):
        roles = {
            "choice": row["is_choice"],
            f"best {row['best_at']}".replace("_", " "): row["best_at"] and not row["is_choice"],
            "front": row["is_on_front"],
            "rival": row["design"] == rival,
            "current": row["is_current"],
            "one change": row["is_single_change"],
        }
        if notes := [name for name, holds in roles.items() if holds]:
            amounts = money(row["net_value"], sign), money(row["rebates"], sign)
            exposure = number(row["real_kwh"]), number(row["total_manipulation_pct"], 0, " pts")
            note = ", ".join(filter(None, (*notes, row["reason"])))
            rows.append((row["design"], *amounts, *exposure, note))
    return format_table(NAMES, rows, [False, True, True, True, True, False], width())


def design(
    workspace: opt.ExistingFolder = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="By default, the last run's settings."),
    ] = None,
) -> None:
    """Search for the best design, and print it as [[designs]] entries."""
    from pipelines.reports import write_index
    from pipelines.search.study import search_designs

    source = opt.open_workspace(workspace)
    source.require_run()
    # Held throughout, so that results are attached to the run that they came from.
    with source.writing():
        settings = _settings(source, config)
        is_synthetic = source.run()["is_synthetic"]
        results = search_designs(source, settings, progress)
        tables = results.tables()
        source.publish_study(tables)
        index = write_index(source)
    label = "SYNTHETIC DATA: these households are made up.\n" if is_synthetic else ""
    table = _table(tables["design_search"], results.summary["rival"], settings.currency)
    say(f"\n{label}{table}\n")
    say("\n".join([*results.findings(), f"Tables: {', '.join(tables)}. Report: {index}\n"]))
    if not results.found.choice:
        raise InputError(
            "There is no design to print. The column `reason` of design_search says which limits "
            "bind: raise design_search.budget, or lower recommendation.min_paid_pct."
        )
    if is_synthetic:
        show("# Found on synthetic data.")
    show(results.entries().rstrip())
