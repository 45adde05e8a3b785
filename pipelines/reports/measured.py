"""What the meters show of the fleet: each baseline's figures, and the two charts of them."""

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

import duckdb

from pipelines.days.calendar import Window
from pipelines.reports.event_days import interval_of, one_for_each_rule, power_steps
from pipelines.reports.findings import further_findings, has_measurements, peak_days_tested
from pipelines.reports.forecast import forecast_context
from pipelines.reports.plot import Axis, Plot, Point, Series
from pipelines.reports.rows import Row, report_rows
from pipelines.text.wording import day, listed, number
from warehouse.catalog.query import records

STYLES = ("c1", "c2", "c3", "c4", "c5", "c6", "c9", "c10")
PASS_MARK_PCT = 20
# Enough to show the hours that adjust a baseline, pre-heating and the rebound.
HOURS_BESIDE = 4
# A baseline that fewer of the homes have is not comparable with their load.
LEAST_COVERAGE = 0.9
AGAINST_REFERENCE = "The reference load is what would have been used with no event."
AGAINST_METER = "No event was called, so a right baseline would lie on the black line."


def distinct_baselines(designs: Sequence[Row]) -> list[Row]:
    """One design for each different baseline rule, in the order given, with a short `name` added.

    Designs that differ only in price are measured alike. The design in use stands for its rule,
    and the first by name for any other, so that the order of the list decides nothing.
    """
    by_rule: dict[str, Row] = {}
    for design in sorted(designs, key=lambda design: (not design["is_in_use"], design["design"])):
        name = design["baseline"]
        is_taken = any(other["name"] == name for other in by_rule.values())
        if is_taken or not design["design"].startswith(f"{name} at "):
            name = design["design"]
        by_rule.setdefault(design["description"], design | {"name": name})
    return [by_rule[rule] for rule in dict.fromkeys(design["description"] for design in designs)]


def _accuracy_by_size_plot(accuracy: Sequence[Row], styled: Sequence[Row]) -> Plot | None:
    """Each baseline's error against the size of group, from rows of `baseline_accuracy`."""
    sizes = sorted({row["group_size"] for row in accuracy if row["rrmse"] is not None})
    if len(sizes) < 2:
        return None
    ends = (-0.25, len(sizes) - 0.75)
    pass_mark = [Point(x, PASS_MARK_PCT) for x in ends]
    series = [Series(f"PJM's pass mark, {PASS_MARK_PCT}%", "c8 dashed", pass_mark)]
    for baseline in styled:
        points = [
            Point(sizes.index(row["group_size"]), 100 * row["rrmse"], baseline["name"])
            for row in accuracy
            if row["design"] == baseline["design"] and row["rrmse"] is not None
        ]
        if points:
            series.append(Series(baseline["name"], baseline["style"], points, has_markers=True))
    fleet = {row["group_size"] for row in accuracy if row["is_fleet"]}
    labels = [f"All {size:,}" if size in fleet else f"{size:,}" for size in sizes]
    return Plot(
        "Error on peak days, by size of group",
        Axis("Households taken together", *ends, list(enumerate(labels))),
        Axis.from_zero("Typical error (RRMSE, % of use)", series),
        series,
    )


def _kwh_in(window: Window, loads: Sequence[tuple[Window, float]]) -> float:
    """The kWh in the window, from the kWh of spans around it. NaN unless they cover all of it."""
    minutes = [max(min(s.end, window.end) - max(s.start, window.start), 0) for s, _ in loads]
    if sum(minutes) < window.end - window.start:
        return math.nan
    return sum(kwh * part / 60 / s.hours for (s, kwh), part in zip(loads, minutes, strict=True))


def _per_home(rows: Sequence[Row], column: str = "kwh") -> list[tuple[Window, float]]:
    return [(row["span"], row[column] / row["households"]) for row in rows]


def _fleet_day_plot(
    title: str, when: Row, window: Window, rows: Sequence[Row], styled: Sequence[Row]
) -> Plot | None:
    """Draw the mean home's use around one day's event window, with each baseline.

    Args:
        when: The day's `date` and `temperature_c`, and whether its load `has_percentage`s.
        rows: The fleet's `kwh` in each `span` of the day: a design's baseline, or metered use
            where the row has no `design`.
        styled: The baselines to draw, each with its `name` and `style`.
    """
    earliest = window.start // 60 - HOURS_BESIDE
    latest = math.ceil(window.end / 60) + HOURS_BESIDE
    hours = [r for r in rows if not r["design"] and earliest <= r["span"].start / 60 < latest]
    if not hours:
        return None
    is_real_event = "reference_kwh" in hours[0]
    homes = max(row["households"] for row in hours)
    truth = _per_home(hours, "reference_kwh" if is_real_event else "kwh")
    true_kwh = _kwh_in(window, truth) if when["has_percentage"] else math.nan
    baselines = []
    lacking = []
    for baseline in styled:
        own = [row for row in rows if row["design"] == baseline["design"]]
        if not own or min(row["households"] for row in own) < LEAST_COVERAGE * homes:
            lacking.append(baseline["name"])
            continue
        kwh = sum(kwh for _, kwh in _per_home(own))
        error = f" {100 * (kwh / true_kwh - 1):+z.0f}%" if true_kwh > 0 else ""
        line = Series(baseline["name"] + error, baseline["style"], power_steps(_per_home(own)))
        baselines.append((kwh, line))
    series = [Series("Metered use", "c7 thick", power_steps(_per_home(hours)))]
    if is_real_event:
        series.append(Series("Reference load", "c7 dashed", power_steps(truth)))
    series += [line for _, line in sorted(baselines, key=itemgetter(0), reverse=True)]
    first = hours[0]["span"].start // 60
    last = hours[-1]["span"].end // 60
    heat = "" if when["temperature_c"] is None else f", {number(when['temperature_c'], 0, ' °C')}"
    note = AGAINST_REFERENCE if is_real_event else AGAINST_METER
    if baselines and true_kwh > 0:
        note += " Each percentage is a baseline's distance from it."
    if lacking:
        note += f" Too few homes have a baseline under {listed(lacking)}."
    return Plot(
        f"{title}: {day(when['date'])}{heat}",
        Axis.of_hours(first, last, step=max(math.ceil((last - first) / 5), 1)),
        Axis.from_zero("Mean power (kW a household)" if homes > 1 else "Mean power (kW)", series),
        series,
        "Event" if is_real_event else "Event hours",
        [(window.start / 60, window.end / 60)],
        note=note,
    )


def _typical_day_plot(
    connection: duckdb.DuckDBPyConnection, run: Row, styled: Sequence[Row]
) -> Plot | None:
    """A middling real event or, where none can be drawn, a middling back-tested peak day."""
    for event in report_rows(connection, "typical_event"):
        window = Window.parse(event["event_window"])
        rows = report_rows(connection, "event_loads", event["date"], event["event_window"])
        for row in rows:
            part = row["interval_window"]
            row["span"] = interval_of(part, window) if part else Window.hour(row["place"])
        if plot := _fleet_day_plot("A middling event", event, window, rows, styled):
            return plot
    for peak in report_rows(connection, "typical_peak_day"):
        query = "FROM backtest_loads WHERE date = $1 ORDER BY start_minute"
        rows = records(connection, query, peak["date"])
        for row in rows:
            row["span"] = Window(row["start_minute"], row["end_minute"])
        window = Window.parse(run["event_window"])
        return _fleet_day_plot("A middling peak day", peak, window, rows, styled)
    return None


def measured_context(
    connection: duckdb.DuckDBPyConnection, run: Row, ranked: Sequence[str]
) -> dict[str, Any]:
    """The values that the measured parts of the fleet's page show.

    Args:
        run: The latest row of the table `runs`.
        ranked: The designs' names, from the best down. The charts have room for only a few
            baselines: that of the design in use, and then the best-ranked.
    """
    designs = report_rows(connection, "measured")
    baselines = distinct_baselines(designs)
    by_rule = {baseline["description"]: baseline for baseline in baselines}
    styled = [
        by_rule[design["description"]] | {"style": style}
        for design, style in zip(one_for_each_rule(designs, ranked), STYLES, strict=False)
    ]
    by_name = sorted(baselines, key=itemgetter("name"))
    accuracy = records(connection, "FROM baseline_accuracy ORDER BY day_set DESC, group_size")
    on_peak_days = [row for row in accuracy if row["day_set"] == "peak"]
    impact = next(iter(records(connection, "FROM program_impact")), None)
    events = records(connection, "FROM event_impacts ORDER BY event_date, event_window")
    return {
        "has_measurements": has_measurements(connection),
        "impact": impact,
        "findings": list(further_findings(connection)),
        "measured": {design["design"]: design for design in designs},
        "baselines": baselines,
        "tested": [baseline for baseline in by_name if baseline["bias_pct"] is not None],
        "credited": [each for each in by_name if each["credited_over_cut"] is not None],
        "peak_days": peak_days_tested(baselines),
        "tested_days": max((each["days"] or 0 for each in baselines), default=0),
        "tested_homes": max((each["households"] or 0 for each in baselines), default=0),
        "drawn_baselines": len(styled),
        "day_plot": _typical_day_plot(connection, run, styled),
        "size_plot": _accuracy_by_size_plot(on_peak_days, styled),
        "accuracy": accuracy,
        "interval_accuracy": report_rows(connection, "interval_accuracy"),
        "event_impacts": events,
        "season_impacts": records(connection, "FROM season_impacts ORDER BY season_start"),
        "forecast": forecast_context(connection, events),
        "control_precision": records(connection, "FROM control_precision ORDER BY controls"),
        "backtest_days": records(
            connection, "FROM backtest_days WHERE day_set = 'peak' ORDER BY 2"
        ),
        "settled": report_rows(connection, "settled"),
    }
