"""What the fleet page shows. Every figure is read from the catalog."""

from collections import defaultdict
from collections.abc import Container
from typing import Any

import duckdb

from pipelines.reports.answers import answers
from pipelines.reports.charts import accuracy_plot, lever_plots
from pipelines.reports.exclusions import tally_of_causes
from pipelines.reports.measured import measured_context
from pipelines.reports.pages import page_name
from pipelines.reports.rows import Row, report_rows
from pipelines.reports.search import search_context
from pipelines.reports.verdict import run_verdict
from pipelines.reports.what_if import what_if_answers, what_if_data
from warehouse.catalog.query import records

MOST_HOUSEHOLD_ROWS = 20_000
MONEY_PARTS = ("real_reduction_pay", "natural_overpayment", "gaming_overpayment")


def _scenarios(rows: list[Row], ranks: dict[str, int]) -> dict[tuple[str, float], list[Row]]:
    """The rows of `design_scenarios` in order of rank, by flexibility and share that games."""
    groups: dict[tuple[str, float], list[Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: ranks[row["design"]]):
        groups[row["flexibility"], row["strategic_share"]].append(
            row | {"rank": ranks[row["design"]]}
        )
    return dict(sorted(groups.items()))


def _with_pages(rows: list[Row], pages: Container[str]) -> list[Row]:
    for row in rows:
        name = page_name(row["household_id"])
        row["page"] = name if name in pages else None
    return rows


def fleet_context(
    connection: duckdb.DuckDBPyConnection, run: Row, pages: Container[str]
) -> dict[str, Any]:
    """The values that the template `fleet.html` shows.

    Args:
        run: The latest row of the table `runs`.
        pages: The file names of the household pages that exist, which the fleet's page links to.
    """
    designs = report_rows(connection, "designs")
    ranks = {design["design"]: design["rank"] for design in designs}
    scenarios = _scenarios(records(connection, "FROM design_scenarios"), ranks)
    mechanisms = records(connection, "FROM mechanism_comparison")
    households = report_rows(connection, "households", MOST_HOUSEHOLD_ROWS)
    exclusions = report_rows(connection, "exclusions")
    verdict = run_verdict(connection, run)
    return measured_context(connection, run, list(ranks)) | {
        "designs": designs,
        "in_use": next((design for design in designs if design["is_in_use"]), None),
        "answers": answers(connection, run, verdict),
        "verdict": verdict,
        "what_ifs": list(what_if_answers(verdict, run)) if verdict else [],
        "what_if": verdict and what_if_data(connection, run, verdict),
        "search": search_context(connection, run["currency"]),
        "assumptions": records(connection, "FROM assumptions"),
        "scenarios": scenarios,
        "headline": scenarios.get(("fitted", run["strategic_share"]), []),
        "money_parts": MONEY_PARTS,
        "accuracy_plot": accuracy_plot(designs),
        "lever_plots": lever_plots(designs, run["currency"]),
        "failed_controls": records(
            connection, "FROM control_validation WHERE NOT is_valid ORDER BY 1"
        ),
        "devices": report_rows(connection, "devices"),
        "households": _with_pages(households, pages),
        "causes": tally_of_causes(exclusions),
        "totals": report_rows(connection, "totals")[0],
        "flagged": _with_pages(report_rows(connection, "flagged"), pages),
        "issues": report_rows(connection, "issues"),
        "mechanisms": mechanisms if any(m["mechanism"] != "baseline" for m in mechanisms) else [],
        "inputs": records(connection, "SELECT DISTINCT * FROM run_inputs ORDER BY kind, path"),
    }
