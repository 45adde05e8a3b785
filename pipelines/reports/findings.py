"""What was measured on the meters, in sentences that the terminal and the report share."""

from collections.abc import Iterator

import duckdb

from pipelines.reports.rows import Row, report_rows
from pipelines.text.wording import counted, day, number, percent, signed
from warehouse.catalog.query import records

COMPARISONS = {
    "before_enrolment": "the same homes before enrolment",
    "non_participants": "non-participants",
    "non_participants_by_shape": "non-participants' daily shape",
}
METHODS = {
    "like_days": "Without weather for every event, that rests on like days alone, and is weaker.",
    "fleet_load": (
        "Where weather is lacking, that rests on the fleet's own load from 15 to 3 hours before "
        "each event and from 3 to 6 hours after. So it relies on homes not pre-heating or "
        "rebounding in those hours."
    ),
}


def _change(row: Row, name: str) -> str:
    """The row's percentage `name` with its interval."""
    pct, low, high = (row[f"{name}{end}_pct"] for end in ("", "_low", "_high"))
    if low is None or high is None:
        return f"{pct:+z.1f}% (too few like days for an interval)"
    return f"{pct:+z.1f}% (95% interval {low:+z.1f} to {high:+z.1f})"


def has_percentage(impact: Row) -> bool:
    """Whether a row of impacts is told in percent. With a net load near zero, it is told in kWh."""
    is_unbounded = impact["change_low_pct"] is None and impact["cut_low_kwh"] is not None
    return impact["change_pct"] is not None and not is_unbounded


def change_in(unit: str, impact: Row) -> str:
    """A row's cut as a change in "kWh" or "kW", which is negative for a cut, with its interval."""
    cut = impact["cut_kw"] if unit == "kW" else impact["reference_kwh"] - impact["actual_kwh"]
    low = impact[f"cut_low_{unit.lower()}"]
    high = impact[f"cut_high_{unit.lower()}"]
    change = signed(-cut, 1, f" {unit}")
    if low is None:
        return f"{change} (too few like days for an interval)"
    return f"{change} (95% interval {signed(-high, 1)} to {signed(-low, 1)})"


def _change_during(impact: Row) -> str:
    if has_percentage(impact):
        return _change(impact, "change")
    return f"{change_in('kWh', impact)}, or {change_in('kW', impact)}"


def _change_beside(impact: Row, period: str) -> str:
    """The change in the two hours "before" or "after" the events."""
    if has_percentage(impact) and impact[f"{period}_change_pct"] is not None:
        return _change(impact, f"{period}_change")
    reference_kwh = impact[f"{period}_reference_kwh"]
    if not reference_kwh:
        return "an unknown amount"
    return signed(impact[f"{period}_actual_kwh"] - reference_kwh, 1, " kWh")


def _impact_headline(impact: Row) -> str:
    events = counted(impact["events"], "real event")
    cut_kwh = impact["reference_kwh"] - impact["actual_kwh"]
    verb = "fell" if cut_kwh > 0 else "rose"
    power = number(abs(impact["cut_kw"]), 0 if abs(impact["cut_kw"]) >= 10 else 2, " kW")
    is_percent = has_percentage(impact)
    ends = ("change_low_pct", "change_high_pct") if is_percent else ("cut_low_kwh", "cut_high_kwh")
    low, high = (impact[end] for end in ends)
    if low is not None and low <= 0 <= high:
        return f"No clear change in use was measured in {events}."
    if is_percent:
        return f"Use {verb} by {abs(impact['change_pct']):.0f}% in {events}, or {power}."
    energy = number(abs(cut_kwh), 0 if abs(cut_kwh) >= 10 else 1, " kWh")
    return f"Net use {verb} by {energy} in {events}, or {power}."


def _impact_details(impact: Row, seasons: list[Row]) -> Iterator[str]:
    yield f"Against what the homes would have used, use changed by {_change_during(impact)}."
    if impact["method"] in METHODS:
        yield METHODS[impact["method"]]
    if not has_percentage(impact):
        yield "The net load is too near zero, or below it, for a percentage to mean anything."
    for season in seasons if len(seasons) > 1 else ():
        yield (
            f"In the season from {day(season['season_start'])} "
            f"({counted(season['events'], 'event')}), use changed by {_change_during(season)}."
        )


def impact_findings(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A headline on the real events and the sentences behind it; nothing if none was measured."""
    if not (impacts := records(connection, "FROM program_impact")):
        return []
    seasons = records(connection, "FROM season_impacts ORDER BY season_start")
    sentences = [_impact_headline(impacts[0]), *_impact_details(impacts[0], seasons)]
    for row in records(connection, "FROM response_summary WHERE households > 0"):
        sentences += _response_findings(row)
    return sentences


def _too_high_or_low(bias_pct: float) -> str:
    size = number(abs(bias_pct), 0 if abs(bias_pct) >= 0.95 else 1, "%")
    return f"{size} too {'low' if bias_pct < 0 else 'high'}"


def back_test_findings(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """What stands in for the `impact_findings` where no real event was measured."""
    tested = [row for row in report_rows(connection, "measured") if row["bias_pct"] is not None]
    headline = "No real event was measured."
    if not tested:
        return [headline, "No peak day without an event had both a baseline and readings."]
    biases = sorted(row["bias_pct"] for row in tested)
    low, high = _too_high_or_low(biases[0]), _too_high_or_low(biases[-1])
    found = f"the baseline was {low}" if low == high else f"baselines ran from {low} to {high}"
    return [headline, f"On {peak_days_tested(tested)} with no event, {found}."]


def _response_findings(response: Row) -> Iterator[str]:
    """Who responded, from the row of `response_summary`."""
    if not response["responders"]:
        sure = "No single home's cut is sure from its own readings"
    else:
        sure = (
            f"Of {counted(response['households'], 'home')}, {response['responders']:,} surely cut"
        )
    if response["responding_share"] is None or response["households"] == 1:
        yield f"{sure}."
        return
    share = percent(response["responding_share"])
    yield f"{sure}. Judged from the whole fleet, about {share} of homes responded."


def peak_days_tested(designs: list[Row]) -> str:
    """Such as "8 peak days", or "7 to 8 peak days" if some of the designs had fewer baselines."""
    days = [design["days"] for design in designs if design["days"]] or [0]
    fewest = f"{min(days)} to " if min(days) < max(days) else ""
    return fewest + counted(max(days), "peak day")


def has_measurements(connection: duckdb.DuckDBPyConnection) -> bool:
    """Whether the run measured a real event, a baseline's error or a change on baseline days."""
    query = """
        SELECT 1 FROM program_impact
        UNION ALL SELECT 1 FROM baseline_accuracy WHERE bias_pct IS NOT NULL
        UNION ALL SELECT 1 FROM baseline_day_use WHERE rise_pct IS NOT NULL
    """
    return bool(records(connection, query))


def further_findings(connection: duckdb.DuckDBPyConnection) -> Iterator[str]:
    """Yield sentences on the hours around events, who delivered the cut, and baseline days."""
    for row in records(connection, "FROM program_impact"):
        yield (
            f"In the two hours before events, use moved by {_change_beside(row, 'before')}, and in "
            f"the two after by {_change_beside(row, 'after')}."
        )
    for row in records(connection, "FROM response_summary WHERE households > 1"):
        if row["best_tenth_share"] is not None and row["households"] >= 10:
            yield f"The best tenth delivered {percent(row['best_tenth_share'])} of the cut."
        if (unearned := row["rebates_for_no_cut_share"]) is not None:
            yield f"Homes that did not respond drew about {percent(unearned)} of the rebates."
    for row in records(connection, "FROM baseline_day_use WHERE rise_pct IS NOT NULL"):
        rise = _change(row, "rise")
        yield (
            f"On the days that set baselines, use in the window changed by {rise} against "
            f"{COMPARISONS[row['comparison']]}."
        )
