"""A run that solves nothing keeps the modelled tables of the last one that did."""

from typing import Any

import polars as pl

from warehouse.catalog import schema
from warehouse.manifest import TableFiles
from warehouse.results import RunTables
from warehouse.workspace import Workspace

# The columns of `runs` that describe this run. The others describe the modelled tables.
OWN_COLUMNS = (
    *("version", "configuration", "fingerprint", "program", "is_synthetic", "is_measured_only"),
    *("timezone", "currency", "event_window", "season_start", "season_end", "season_days"),
    *("peak_days_by", "design_in_use", "is_design_in_use_named", "notes"),
    *("results_solved", "results_reused", "solve_seconds"),
)
# Under a capacity price, the price of a kWh moves with each event, while the design stays the same.
PRICE = pl.coalesce("capacity_price", "rebate_price")
DESIGN = ("design", "description", PRICE, "penalty_price", "rebate_cap")


def has_model_of(workspace: Workspace, designs: pl.DataFrame) -> bool:
    """Whether the latest run has modelled tables, and of just these rows of `designs`."""
    if not (workspace.latest_run and workspace.run()["households_audited"]):
        return False
    earlier = workspace.table("designs")
    designs = schema.tables()["designs"].conform(designs)
    return set(earlier.select(DESIGN).rows()) == set(designs.select(DESIGN).rows())


def modelled_files(workspace: Workspace) -> dict[str, TableFiles]:
    """The files of the latest run's modelled tables, for the next run to list as its own."""
    names = {name for name, table in schema.tables().items() if table.basis == "modelled"}
    return workspace.require_run().carried_over(names)


def with_last_model(record: dict[str, Any], workspace: Workspace) -> dict[str, Any]:
    """A new row of `runs`, with what the latest run recorded of its modelled tables."""
    last = workspace.run()
    households = record["households_audited"] + record["households_excluded"]
    own = {name: value for name, value in record.items() if name in OWN_COLUMNS}
    return {
        **last,
        **own,
        "modelled_utc": last["modelled_utc"] or last["finished_utc"],
        "households_excluded": max(households - last["households_audited"], 0),
    }


def mark_modelled_households(tables: RunTables, workspace: Workspace) -> None:
    """In the new run's `households`, mark as audited those that the modelled tables hold."""
    audited = workspace.table("households", pl.col("status") == "audited")["household_id"]
    is_audited = pl.col("household_id").is_in(audited.implode())
    status = pl.when(is_audited).then(pl.lit("audited")).otherwise("status")
    reasons = pl.when(~is_audited).then(pl.col("reason", "reason_code"))
    tables.revise("households", lambda rows: rows.with_columns(reasons, status=status))
