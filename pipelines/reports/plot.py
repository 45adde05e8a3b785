"""A chart's geometry in percent of its box, so that it fits any width with text of one size."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, Self

HEIGHT_PX = 240
# The plot's width on a phone and on a desktop.
WIDTHS_PX = (270, 800)
# The room that a label needs from another label, and from a marker.
LABEL_PX = 15
MARKER_PX = 12


class Point(NamedTuple):
    """A point in the axes' own units. `tip` shows when the pointer rests on its marker."""

    x: float
    y: float
    tip: str = ""


GAP = Point(math.nan, math.nan)  # Breaks a line.


@dataclass(frozen=True)
class Series:
    """The points of one entry in a chart's legend. `style` is a class of the style sheet."""

    name: str
    style: str
    points: Sequence[Point]
    has_line: bool = True
    has_markers: bool = False

    @property
    def lines(self) -> list[list[Point]]:
        """The unbroken stretches of points between gaps."""
        runs = groupby(self.points, lambda point: point is GAP)
        return [list(points) for is_gap, points in runs if not is_gap]


def dots(name: str, style: str, points: Sequence[Point]) -> list[Series]:
    """A series of markers with no line, in a list. With no points the list is empty."""
    return [Series(name, style, points, has_line=False, has_markers=True)] if points else []


@dataclass(frozen=True)
class Axis:
    """A chart's axis from `low` to `high`. Each tick is a value and its text."""

    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    @classmethod
    def around(cls, title: str, values: Iterable[float | None], is_whole: bool = False) -> Self:
        """An axis with about five round steps that covers the values, whole if `is_whole`."""
        # Imported here, so that worker processes, which only render charts, do not pay for it.
        from matplotlib.ticker import MaxNLocator

        known = [value for value in values if value is not None] or [0.0]
        low = min(known)
        high = max(known)
        if math.isclose(low, high, abs_tol=1e-12):
            high = low + (abs(round(low)) or 1)
        locator = MaxNLocator(5, steps=[1, 2, 5, 10], integer=is_whole)
        ticks = [float(tick) for tick in locator.tick_values(low, high)]
        decimals = max(-math.floor(math.log10(ticks[1] - ticks[0]) + 1e-3), 0)
        return cls(title, ticks[0], ticks[-1], [(tick, f"{tick:z,.{decimals}f}") for tick in ticks])

    @classmethod
    def from_zero(cls, title: str, series: Iterable[Series]) -> Self:
        """An upright axis that covers zero and every point of the series."""
        return cls.around(
            title, [0, *(p.y for each in series for p in each.points if p is not GAP)]
        )

    @classmethod
    def of_hours(cls, first: int, last: int, step: int = 6) -> Self:
        """An axis of local time, in hours from midnight, with a tick every `step` hours."""
        ticks = [(hour, f"{hour % 24:02}:00") for hour in range(first, last + 1, step)]
        return cls("Local time", first, last, ticks)

    def at(self, value: float) -> float:
        """How far along the axis a value lies, in percent."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class Label(NamedTuple):
    """Text that stands `dx` and `dy` pixels from its point."""

    point: Point
    text: str
    dx: float
    dy: float


@dataclass(frozen=True)
class Plot:
    """A chart, as the macro `plot` draws it. `bands` are shaded ranges of x."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    band_name: str = ""
    bands: Sequence[tuple[float, float]] = ()
    labels: list[Label] = field(default_factory=list)
    note: str = ""
    height = HEIGHT_PX

    def polyline(self, line: Sequence[Point]) -> str:
        """The `points` of an SVG line. A template takes ten times as long to write them."""
        return "".join([f"{self.x.at(point.x)},{self.y.at(point.y)} " for point in line])

    def markers(self, series: Series) -> list[Point]:
        """Where the series' markers stand, in percent of the box from its top left."""
        points = series.points if series.has_markers else ()
        return [Point(self.x.at(x), round(100 - self.y.at(y), 2), tip) for x, y, tip in points]

    @property
    def band_places(self) -> list[tuple[float, float]]:
        """Each band's left edge and width, in percent."""
        edges = [(self.x.at(start), self.x.at(end)) for start, end in self.bands]
        return [(left, round(right - left, 2)) for left, right in edges]

    def _pixels(self, point: Point, width: int, dx: float = 0, dy: float = 0) -> complex:
        top = (1 - self.y.at(point.y) / 100) * HEIGHT_PX
        return complex(self.x.at(point.x) / 100 * width + dx, top + dy)

    def _is_free(self, point: Point, dx: float, dy: float, width: int) -> bool:
        """Whether a label this many pixels from its point is inside the box and clear of others."""
        place = self._pixels(point, width, dx, dy)
        markers = (self._pixels(each, width) for series in self.series for each in series.points)
        labels = (self._pixels(each.point, width, each.dx, each.dy) for each in self.labels)
        return (
            4 < place.real < width + 6
            and -4 < place.imag < HEIGHT_PX - 6
            and all(abs(place - marker) >= MARKER_PX for marker in markers)
            and all(abs(place - label) >= LABEL_PX for label in labels)
        )

    def label(self, point: Point, text: str) -> None:
        """Put a short label at the nearest place that is free at every width, if there is one."""
        for reach in (16, 26, 38, 52):
            for degrees in (0, 180, 30, 330, 150, 210, 60, 300, 120, 240, 90, 270):
                dx = round(reach * math.cos(math.radians(degrees)))
                dy = round(-reach * math.sin(math.radians(degrees)))
                if all(self._is_free(point, dx, dy, width) for width in WIDTHS_PX):
                    self.labels.append(Label(point, text, dx, dy))
                    return
