"""What a household's page shows: its own rows, and of the fleet only its place in it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import duckdb

from pipelines.reports.charts import load_shape_plot, season_plots
from pipelines.reports.event_days import (
    BASELINE_STYLES,
    MOST_DAYS,
    event_day_plot,
    one_for_each_rule,
)
from pipelines.reports.evidence import counted_days_plot
from pipelines.reports.measured import distinct_baselines
from pipelines.reports.pages import run_settings
from pipelines.reports.rows import Row, report_rows
from pipelines.reports.tactics import tactic_sentence
from warehouse.catalog.query import records

HOUSEHOLDS_PER_QUERY = 125
# Keeps a page small enough to send; the catalog has every settlement.
MOST_SETTLEMENTS = 330
RULES = "SELECT *, design = name_of_design_in_use() AS is_in_use FROM designs ORDER BY position"
# Tables that a page shows as they are, each with the order of its rows.
OWN_TABLES = {
    "households": "household_id",
    "household_fits": "household_id",
    "household_response": "household_id",
    "load_shapes": "hour",
    "screening": "household_id",
    "screened_days": "date",
    "household_tactics": "device <> 'none', device",
}


def _by_household(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row["household_id"]].append(row)
    return groups


def _charted_designs(in_use: str, ranked: list[Row]) -> dict[str, str]:
    """The design in use and the most gameable, each with the words that introduce it."""
    roles = {in_use: "the design in use"}
    if ranked:
        worst = max(ranked, key=lambda design: design["total_manipulation_pct"] or 0)
        roles.setdefault(worst["design"], "the design most open to gaming")
    return roles


def _own_rows(
    connection: duckdb.DuckDBPyConnection,
    ids: list[str],
    charted: list[str],
    drawn: list[str],
    events_shown: int,
) -> dict[str, dict[str, list[Row]]]:
    """The rows that these households' pages show, by table and then by household."""
    mine = "WHERE household_id IN (SELECT unnest($1))"
    tables = {
        name: records(connection, f"FROM {name} {mine} ORDER BY {order}", ids)
        for name, order in OWN_TABLES.items()
    }
    accuracy = f"FROM household_accuracy {mine} AND day_set = 'peak' AND days > 0"
    traces = f"FROM household_traces {mine} AND design IN (SELECT unnest($2)) ORDER BY date"
    tables |= {
        "accuracy": records(connection, accuracy, ids),
        "traces": records(connection, traces, ids, charted),
        "exposure": report_rows(connection, "exposure", ids),
        "settlements": report_rows(connection, "settlements", ids, events_shown),
        "event_days": report_rows(connection, "event_days", ids, drawn, MOST_DAYS),
    }
    return {name: _by_household(rows) for name, rows in tables.items()}


def _simulated_season(own: dict[str, list[Row]], run: Row, design: str, role: str) -> Row:
    """The tactics that would pay one household under a design, and the charts of them."""
    tactics = [row for row in own["household_tactics"] if row["design"] == design]
    days = [row for row in own["traces"] if row["design"] == design]
    is_noisy = run_settings(run["configuration"])["customer"]["true_loads"] == "noisy"
    return {
        "tactics": [tactic_sentence(row, run["currency"]) for row in tactics],
        "plots": season_plots(design, role, days, is_noisy) if days else [],
    }


def household_contexts(
    connection: duckdb.DuckDBPyConnection, run: Row, household_ids: list[str]
) -> Iterator[dict[str, Any]]:
    """Yield, for each household in turn, the values that the template `household.html` shows.

    Args:
        run: The latest row of the table `runs`.
    """
    ranked = report_rows(connection, "designs")
    ranks = {design["design"]: design["rank"] for design in ranked}
    rules = records(connection, RULES)
    in_use = next(rule["design"] for rule in rules if rule["is_in_use"])
    baselines = distinct_baselines(rules)
    charted = _charted_designs(in_use, ranked)
    drawn = [rule["design"] for rule in one_for_each_rule(rules, [*charted, *ranks])]
    drawn = drawn[: len(BASELINE_STYLES)]
    events_shown = max(MOST_SETTLEMENTS // len(rules), 1)
    shared = {
        "rules": rules,
        "in_use": in_use,
        "chosen": {d["design"] for d in ranked if d["is_recommended"] or d["is_tied"]},
        "assumptions": records(connection, "FROM assumptions"),
    }
    for first in range(0, len(household_ids), HOUSEHOLDS_PER_QUERY):
        ids = household_ids[first : first + HOUSEHOLDS_PER_QUERY]
        tables = _own_rows(connection, ids, list(charted), drawn, events_shown)
        for household_id in ids:
            own = {name: rows[household_id] for name, rows in tables.items()}
            (household,) = own["households"]
            shape = own["load_shapes"]
            tested = {row["design"]: row for row in own["accuracy"]}
            yield shared | {
                "household": household,
                "fit": next(iter(own["household_fits"]), None),
                "response": next(iter(own["household_response"]), None),
                "screen": next(iter(own["screening"]), None),
                "evidence_plot": own["screened_days"] and counted_days_plot(own["screened_days"]),
                "accuracy": [
                    (b["name"], tested[b["design"]]) for b in baselines if b["design"] in tested
                ],
                "lead_accuracy": tested.get(in_use),
                "exposure": sorted(own["exposure"], key=lambda row: ranks[row["design"]]),
                "settlements": own["settlements"],
                "event_plots": [event_day_plot(row, drawn) for row in own["event_days"]],
                "event_days": own["event_days"][0]["days"] if own["event_days"] else 0,
                "shape_plot": load_shape_plot(shape, household["event_window"]) if shape else None,
                "seasons": [
                    _simulated_season(own, run, design, role)
                    for design, role in charted.items()
                    if own["exposure"]
                ],
            }
