"""The report's charts, from rows of the catalog."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.reports.plot import Axis, Plot, Point, Series, dots
from pipelines.reports.rows import Row
from pipelines.text.wording import day

MANIPULATION = "Manipulation (percentage points of event load)"
MOST_LINES = 8
MOST_LABELS = 20


def accuracy_plot(designs: list[Row]) -> Plot | None:
    """Each design's baseline error against its manipulation, as a dot labelled with its rank."""
    points = {
        d["rank"]: Point(100 * d["rrmse"], d["total_manipulation_pct"], d["design"])
        for d in designs
        if None not in (d["rrmse"], d["total_manipulation_pct"])
    }
    if not points:
        return None
    efficient = {d["rank"] for d in designs if d["is_efficient"]}
    series = [
        *dots("Other", "hollow", [p for rank, p in points.items() if rank not in efficient]),
        *dots("Efficient", "c1", [p for rank, p in points.items() if rank in efficient]),
    ]
    errors = [point.x * margin for point in points.values() for margin in (0.97, 1.03)]
    plot = Plot(
        "Accuracy against gameability: lower left is better",
        Axis.around("Typical baseline error (% of event load)", errors),
        Axis.from_zero(MANIPULATION, series),
        series,
    )
    for rank in sorted(points, key=lambda rank: (rank not in efficient, rank))[:MOST_LABELS]:
        plot.label(points[rank], str(rank))
    return plot


def _lever_plot(
    title: str, axis_title: str, designs: list[Row], lever: str, family: Callable[[Row], str]
) -> Plot | None:
    """A line for each family of designs that differ only in `lever`."""
    families: dict[str, dict[float, Point]] = defaultdict(dict)
    for d in designs:
        point = Point(d[lever], d["total_manipulation_pct"], d["design"])
        if None not in point:
            families[family(d)][d[lever]] = point
    lines = [(name, sorted(line.values())) for name, line in families.items() if len(line) > 1]
    series = [
        Series(name, f"c{place}", line, has_markers=True)
        for place, (name, line) in enumerate(sorted(lines[:MOST_LINES]), 1)
    ]
    if not series:
        return None
    if len(lines) > MOST_LINES:
        title += f" (the {MOST_LINES} best-ranked families)"
    settings = [point.x for line in series for point in line.points]
    x_axis = Axis.around(axis_title, settings, is_whole=lever == "x")
    return Plot(title, x_axis, Axis.from_zero(MANIPULATION, series), series)


def lever_plots(designs: list[Row], currency: str) -> list[Plot]:
    """Manipulation against X and against the rebate, where some designs differ only in that."""
    rules: dict[tuple[Any, ...], str] = {}

    def rule_name(d: Row) -> str:
        key = d["description"], d["penalty_price"], d["rebate_cap"]
        name = d["baseline"] if d["baseline"] not in rules.values() else d["design"]
        return rules.setdefault(key, name)

    def by_x(d: Row) -> str:
        return f"{d['selection']} X of {d['y']} at {d['rebate_price']:g}"

    rebate = f"Rebate ({currency} per kWh)"
    plots = (
        _lever_plot("Manipulation against days averaged", "X (days)", designs, "x", by_x),
        _lever_plot("Manipulation against the rebate", rebate, designs, "rebate_price", rule_name),
    )
    return [plot for plot in plots if plot]


def load_shape_plot(hours: list[Row], event_window: str) -> Plot:
    """A household's average day, from its rows of `load_shapes`, with the event window shaded."""
    window = Window.parse(event_window)
    bands = [(window.start / 60, min(window.end, DAY_MINUTES) / 60)]
    if window.end > DAY_MINUTES:
        bands.append((0, window.end / 60 - 24))
    points = [Point(h["hour"] + 0.5, h["mean_kw"]) for h in hours if h["mean_kw"] is not None]
    return Plot(
        "An average day of the season",
        Axis.of_hours(0, 24),
        Axis.around("Mean power (kW)", [0, *(point.y for point in points)]),
        [Series("Metered use", "c1", points)],
        f"Event window, {event_window}",
        bands,
    )


def days_axis(title: str, days: list[Row]) -> Axis:
    """An axis with a place for each row, and some of their dates."""
    places = sorted({round(step * (len(days) - 1) / 4) for step in range(5)})
    ticks = [(place, day(days[place]["date"], with_year=False)) for place in places]
    return Axis(title, -0.5, len(days) - 0.5, ticks)


def _days_plot(title: str, hours: str, days: list[Row], series: list[Series]) -> Plot:
    return Plot(
        title,
        days_axis("Usable program days", days),
        Axis.from_zero(f"Use in the {hours} (kWh)", series),
        series,
        "Simulated event",
        [(n - 0.5, n + 0.5) for n, row in enumerate(days) if row["is_event"]],
    )


def season_plots(design: str, role: str, days: list[Row], is_noisy: bool) -> list[Plot]:
    """Draw a household's simulated season: the event window, and any gamed adjustment hours.

    Args:
        role: Words that follow the design's name in the title, such as "the design in use".
        days: The household's rows of `household_traces` under the design, in order of date.
        is_noisy: Whether the season was played on the readings with noise added.
    """

    def points(column: str) -> list[Point]:
        return [Point(n, row[column]) for n, row in enumerate(days) if row[column] is not None]

    strategic = "What a strategic customer would use"
    unchanged = "Use with no program"
    window = [
        Series(strategic, "c2", points("strategic_kwh")),
        Series(unchanged + ", with noise added" * is_noisy, "c1", points("load_kwh")),
        *dots("Strategic baseline", "c2", points("strategic_baseline_kwh")),
        *dots("Honest baseline", "hollow", points("honest_baseline_kwh")),
    ]
    plots = [_days_plot(f"{design}, {role}", "event window", days, window)]
    gamed = points("strategic_adjustment_kwh")
    real = points("honest_adjustment_kwh")
    if gamed != real:
        series = [Series(strategic, "c2", gamed), Series(unchanged, "c1", real)]
        title = f"{design}: the hours that adjust the baseline"
        plots.append(_days_plot(title, "adjustment hours", days, series))
    return plots
