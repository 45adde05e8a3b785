"""What `draudit design` found, where it has been run."""

from typing import Any

import duckdb

from pipelines.reports.plot import Axis, Plot, Point, dots
from pipelines.reports.rows import Row
from warehouse.catalog.query import records

HELD_OUT = """
    FROM design_search
    WHERE sample = 'held_out' AND (
        is_choice OR is_on_front OR is_current OR is_single_change OR best_at IS NOT NULL
        OR design IN (SELECT rival FROM design_search_summary)
    )
    ORDER BY is_choice DESC, net_value DESC, design
"""
LEVELS = {"plain": "Best plain X of Y", "on_paper": "Best on paper", "any": "Best of all"}


def _roles(row: Row, rival: str | None) -> list[str]:
    """The words that say why a design is in the search's table."""
    roles = []
    if row["is_choice"]:
        roles.append("The choice")
    elif row["best_at"]:
        roles.append(LEVELS[row["best_at"]])
    if row["is_current"]:
        roles.append("In use")
    if row["is_single_change"]:
        roles.append("Best single change")
    if row["design"] == rival:
        roles.append("Best preset or default")
    return roles


def _front_plot(designs: list[Row], currency: str) -> Plot | None:
    points = [Point(d["real_kwh"], d["rebates"], d["design"]) for d in designs]
    if len(points) < 2:
        return None
    front = {design["design"] for design in designs if design["is_on_front"]}
    series = [
        *dots("On the front in the search", "c1", [p for p in points if p.tip in front]),
        *dots("Other", "hollow", [p for p in points if p.tip not in front]),
    ]
    plot = Plot(
        "Cost against real reduction, held out: lower right is better",
        Axis.around(
            "Real reduction (kWh a season)", (p.x * m for p in points for m in (0.98, 1.02))
        ),
        Axis.from_zero(f"Rebates ({currency} a season)", series),
        series,
    )
    for place, point in enumerate(points, 1):
        plot.label(point, str(place))
    return plot


def search_context(connection: duckdb.DuckDBPyConnection, currency: str) -> dict[str, Any] | None:
    """The values that `fleet_search.html` shows, or None if the workspace has no search."""
    for summary in records(connection, "FROM design_search_summary"):
        designs = [
            row | {"roles": _roles(row, summary["rival"]), "place": place}
            for place, row in enumerate(records(connection, HELD_OUT), 1)
        ]
        return summary | {"designs": designs, "plot": _front_plot(designs, currency)}
    return None
