"""Other assumptions: the answer under each, and the stored results that the page's panel mixes."""

from base64 import b64encode
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import duckdb

from pipelines.reports.plot import Axis
from pipelines.reports.rows import Row
from pipelines.reports.verdict import SURELY_PAYS, Verdict, word_verdict
from warehouse.catalog.query import records

KEY = "design, events, flexibility, device, behaviour"
SETTINGS = ("currency", "value_per_kwh", "strategic_share", "min_reduction_pct", "min_paid_pct")


def what_if_answers(verdict: Verdict, run: Row) -> Iterator[Row]:
    """For each changed assumption: its verdict's headline, and whether the run's advice holds."""
    for change, group in groupby(verdict.what_ifs, lambda row: row["change"]):
        ranking = list(group)
        answer = word_verdict(ranking, run)
        holds = answer.kind not in SURELY_PAYS
        if verdict.kind in SURELY_PAYS:
            holds = answer.kind in SURELY_PAYS and verdict.designs[0] in answer.designs
        yield {"change": change, "headline": answer.headline, "holds": holds}


def what_if_data(
    connection: duckdb.DuckDBPyConnection, run: Row, verdict: Verdict
) -> dict[str, Any]:
    """What the page's what-if panel needs to rank designs by itself.

    `shifts` is little-endian float32, in base 64: (parts, resamples, real kWh and cost).
    """
    parts = records(connection, f"FROM scenario_parts ORDER BY {KEY}")
    query = f"SELECT real_kwh_shift, cost_shift FROM scenario_resamples ORDER BY {KEY}, resample"
    shifts = connection.sql(query).pl().fill_null(0).to_numpy().astype("<f4")
    as_set = {"events": "as_set", "description": run["event_model"], "event_hours": None}
    events = records(connection, "FROM event_scenarios ORDER BY position") or [as_set]
    worths = [each.get("value_per_kwh") for each in events]
    return {
        **{name: run[name] for name in SETTINGS},
        "named_design": run["design_in_use"] if run["is_design_in_use_named"] else None,
        "has_no_cut": verdict.kind == "no_measured_cut",
        "events": events,
        "most_worth": Axis.around("", [0, 2 * run["value_per_kwh"], *worths]).high,
        "columns": list(parts[0]),
        "parts": [list(part.values()) for part in parts],
        "shifts": b64encode(shifts.tobytes(order="C")).decode(),
        "devices": {p["device"]: p["share"] for p in parts if p["device"] != "none"},
        "flexibilities": sorted({part["flexibility"] for part in parts}),
    }
