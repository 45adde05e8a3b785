"""What a new event would cut in the most frequent window, as a sentence and a chart."""

from collections.abc import Sequence
from statistics import median, mode
from typing import Any

import duckdb

from pipelines.reports.plot import GAP, Axis, Plot, Point, Series, dots
from pipelines.reports.rows import Row
from pipelines.text.wording import counted, day, number
from warehouse.catalog.query import records

# Events that are mostly colder than this are for heating, so the coldest is the one to plan for.
HEATING_BELOW_C = 15


def _sentence(rows: Sequence[Row]) -> str:
    """What 1,000 homes would give in the harshest weather that an event has had."""
    seen = [row for row in rows if not row["is_extrapolated"]]
    row = seen[0]
    weather = ""
    if row["follows_temperature"]:
        if median(each["temperature_c"] for each in seen) >= HEATING_BELOW_C:
            row = seen[-1]
        weather = f" at {number(row['temperature_c'], 0, ' °C')}"
    # A kW in each home is a MW in a thousand.
    decimals = 1 if abs(row["cut_kw_per_home"]) >= 1 else 2
    cut, low, high = (
        number(row[f"cut{end}_kw_per_home"], decimals) for end in ("", "_low", "_high")
    )
    basis = counted(row["events"], "event")
    if row["basis"] == "all_events":
        basis += " in all windows"
    elif row["basis"] == "overlapping_events":
        basis += " in windows that overlap it"
    if not row["follows_temperature"]:
        basis += ", which cannot show how it varies with temperature"
    return (
        f"Forecast cut in a new event at {row['event_window']}, for 1,000 such homes{weather}: "
        f"{cut} MW (95% interval {low} to {high}). It rests on {basis}."
    )


def _plot(rows: Sequence[Row], events: Sequence[Row]) -> Plot:
    def line(column: str, some: Sequence[Row]) -> list[Point]:
        return [Point(row["temperature_c"], row[column]) for row in some if row[column] is not None]

    seen = [row["temperature_c"] for row in rows if not row["is_extrapolated"]]
    ends = [*line("cut_low_kw_per_home", rows), GAP, *line("cut_high_kw_per_home", rows)]
    measured = [
        Point(each["temperature_c"], each["cut_kw"] / each["households"], day(each["event_date"]))
        for each in events
        if each["temperature_c"] is not None
    ]
    series = [
        Series("Forecast", "c1 thick", line("cut_kw_per_home", rows)),
        Series("95% interval for a new event", "c1 dashed", ends),
        *dots("Measured event", "c7", measured),
    ]
    coldest = rows[0]["temperature_c"]
    hottest = rows[-1]["temperature_c"]
    title = "Temperature in the event (°C)"
    ticks = Axis.around(title, [coldest, hottest], is_whole=True).ticks
    return Plot(
        f"What a new event at {rows[0]['event_window']} would cut",
        Axis(title, coldest, hottest, [tick for tick in ticks if coldest <= tick[0] <= hottest]),
        Axis.from_zero("Cut (kW a home)", series),
        series,
        "Extrapolated: no event had this weather",
        [(coldest, seen[0] - 0.5), (seen[-1] + 0.5, hottest)],
    )


def forecast_context(
    connection: duckdb.DuckDBPyConnection, events: Sequence[Row]
) -> dict[str, Any] | None:
    """The forecast's `sentence` and, if there is weather, its `plot`. None without a forecast.

    Args:
        events: The rows of `event_impacts`.
    """
    if not events:
        return None
    window = mode(event["event_window"] for event in events)
    query = "FROM impact_forecast WHERE event_window = $1 ORDER BY temperature_c"
    rows = records(connection, query, window)
    if not rows:
        return None
    if rows[0]["basis"] == "own_events":
        events = [event for event in events if event["event_window"] == window]
    has_weather = rows[0]["temperature_c"] is not None
    return {"sentence": _sentence(rows), "plot": _plot(rows, events) if has_weather else None}
