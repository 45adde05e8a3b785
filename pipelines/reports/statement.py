"""A customer's statement: how each of its credits was worked out, and what it has been paid.

It covers the design in use alone, and tells nothing of any model, screen or other household.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import duckdb

from drcore.baselines.rule import Rule
from pipelines.config.designs import EARLIER_RUN, Design
from pipelines.days.calendar import Calendar, Window
from pipelines.reports.rows import Row
from warehouse.catalog.query import records

HOUSEHOLDS_PER_QUERY = 125
OWN = "WHERE household_id IN (SELECT unnest($1)) AND design = name_of_design_in_use()"
EVENTS = f"""
    SELECT *, round((rebate - coalesce(penalty, 0))::DECIMAL(38, 9), 2)::DOUBLE AS credit,
        (SELECT any_value(temperature_c) FROM event_impacts AS e
        WHERE (e.event_date, e.event_window) = (s.event_date, s.event_window)) AS temperature_c
    FROM settlements AS s {OWN} ORDER BY event_date, event_window
"""
DAYS = f"""
    FROM baseline_ledger {OWN} AND reason NOT IN ('other_day_type', 'control_household')
    ORDER BY candidate_date DESC
"""
INTERVALS = f"FROM settlement_intervals {OWN} ORDER BY interval_number"
PAYMENTS = """
    FROM issued_credits WHERE household_id IN (SELECT unnest($1)) ORDER BY event_date, batch
"""
EVENT = ("household_id", "event_date", "event_window")


def _grouped(rows: list[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _adjustment(rule: Rule, event: Row, is_alone: bool) -> Row | None:
    """How the event's baseline is adjusted. Beside another event, its hours lie around both."""
    window = Window.parse(event["event_window"])
    if not (adjustment := rule.starting_at(window.start).adjustment):
        return None
    return {
        "kind": adjustment.kind,
        "hours": adjustment.total_hours,
        "event_hours": window.hours,
        "times": [str(each) for each in window.adjustment_hours(rule)] if is_alone else [],
    }


def _crosses_clock_change(event: Row, timezone: str) -> bool:
    day = Calendar(event["event_date"], event["event_date"], timezone, holidays="none")
    return bool(day.changes_clock_in(Window.parse(event["event_window"]))[0])


def statement_contexts(
    connection: duckdb.DuckDBPyConnection, run: Row, household_ids: list[str]
) -> Iterator[dict[str, Any]]:
    """Yield, for each household in turn, the values that the template `statement.html` shows."""
    (terms,) = records(connection, "FROM designs WHERE design = name_of_design_in_use()")
    entry = json.loads(run["configuration"])["designs"][terms["position"] - 1]
    rule = Design.model_validate(entry, context=EARLIER_RUN).rule()
    for first in range(0, len(household_ids), HOUSEHOLDS_PER_QUERY):
        ids = household_ids[first : first + HOUSEHOLDS_PER_QUERY]
        settled = records(connection, EVENTS, ids)
        days = _grouped(records(connection, DAYS, ids), EVENT)
        intervals = _grouped(records(connection, INTERVALS, ids), EVENT)
        on_day = _grouped(settled, EVENT[:2])
        for event in settled:
            key = tuple(event[name] for name in EVENT)
            event["days"], event["intervals"] = days[key], intervals[key]
            event["is_stretched"] = _crosses_clock_change(event, run["timezone"])
            event["adjustment"] = _adjustment(rule, event, len(on_day[key[:2]]) == 1)
        events = _grouped(settled, EVENT[:1])
        payments = _grouped(records(connection, PAYMENTS, ids), EVENT[:1])
        for name in ids:
            yield {
                "household_id": name,
                "terms": terms,
                "rule": rule,
                "events": events[name,],
                "payments": payments[name,],
            }
