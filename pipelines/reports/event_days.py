"""A real event's day as a chart: the household's use, its reference load and the baselines."""

from collections.abc import Sequence

from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.reports.plot import GAP, Axis, Plot, Point, Series
from pipelines.reports.rows import Row
from pipelines.text.wording import day

BASELINE_STYLES = ("c2", "c3", "c5")
MOST_DAYS = 100


def one_for_each_rule(designs: Sequence[Row], preferred: Sequence[str]) -> list[Row]:
    """One design for each different baseline rule, in the order in which they deserve a line.

    The design in use comes first, then those that `preferred` names, and then the rest by name.
    """
    places = {name: place for place, name in enumerate(dict.fromkeys(preferred))}

    def claim(design: Row) -> tuple[bool, int, str]:
        return not design["is_in_use"], places.get(design["design"], len(places)), design["design"]

    by_rule: dict[str, Row] = {}
    for design in sorted(designs, key=claim):
        by_rule.setdefault(design["description"], design)
    return list(by_rule.values())


def power_steps(spans: Sequence[tuple[Window, float | None]]) -> list[Point]:
    """A stepped line of mean kW against the hour of the day, from each span's kWh.

    The line breaks wherever a span's kWh is missing.
    """
    points = []
    end = None
    for span, kwh in spans:
        if kwh is not None:
            if end not in (None, span.start):
                points.append(GAP)
            points += [Point(edge / 60, kwh / span.hours) for edge in (span.start, span.end)]
            end = span.end
    return points


def interval_of(clock_times: str, event: Window) -> Window:
    """An interval of an event, such as "01:00-02:00", in minutes from the event's own midnight.

    An overnight event's intervals after midnight thus follow those before it.
    """
    span = Window.parse(clock_times)
    shift = DAY_MINUTES if span.start < event.start else 0
    return Window(span.start + shift, span.end + shift)


def event_day_plot(row: Row, designs: Sequence[str]) -> Plot:
    """Draw a household's use on one event day, its reference load, and the designs' baselines.

    Args:
        row: A row of the report query `event_days`.
        designs: The names of the designs to draw, at most one for each of `BASELINE_STYLES`.
    """
    hours = row["hours"]
    windows = sorted(map(Window.parse, row["windows"]))
    lines = [
        (name, style, [(Window.hour(each["hour"]), each[column]) for each in hours])
        for name, style, column in (("Reference load", "c8", "reference"), ("Use", "c1", "actual"))
    ]
    for design, style in zip(designs, BASELINE_STYLES, strict=False):
        own = [
            (interval_of(each["interval"], Window.parse(each["event"])), each["kwh"])
            for each in row["baselines"] or ()
            if each["design"] == design
        ]
        lines.append((f"Baseline, {design}", style, own))
    series = [
        Series(name, style, line) for name, style, spans in lines if (line := power_steps(spans))
    ]
    return Plot(
        f"{row['event_date']:%A} {day(row['event_date'])}, {' and '.join(map(str, windows))}",
        Axis.of_hours(0, len(hours)),
        Axis.from_zero("Mean power (kW)", series),
        series,
        "Event",
        [(window.start / 60, window.end / 60) for window in windows],
    )
