"""A chart's geometry in percent of its box, so that it fits any width with text of one size."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple, Self

HEIGHT_PX = 240
# The plot's width on a phone and on a desktop.
WIDTHS_PX = (270, 800)
LABEL_PX = 15


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    @classmethod
    def around(cls, title: str, values: Iterable[float | None], is_whole: bool = False) -> Self:
        """An axis with about five round steps that covers the values."""
        known = [value for value in values if value is not None] or [0.0]
        low, high = min(known), max(known)
        rough = ((high - low) or abs(high) or 1) / 5
        power = 10.0 ** math.floor(math.log10(rough))
        step = max(next(m * power for m in (1, 2, 5, 10) if m * power >= rough), is_whole)
        first = math.floor(low / step + 1e-9)
        last = max(math.ceil(high / step - 1e-9), first + 1)
        decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
        ticks = [(n * step, f"{n * step:z,.{decimals}f}") for n in range(first, last + 1)]
        return cls(title, first * step, last * step, ticks)

    def at(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class Point(NamedTuple):
    x: float
    y: float
    tip: str = ""


GAP = Point(math.nan, math.nan)  # Breaks a line.


@dataclass(frozen=True)
class Series:
    """`style` is a class of the style sheet."""

    name: str
    style: str
    points: Sequence[Point]
    has_line: bool = True
    has_markers: bool = False

    @property
    def lines(self) -> list[list[Point]]:
        runs = groupby(self.points, lambda point: point is GAP)
        return [list(points) for is_gap, points in runs if not is_gap]


class Label(NamedTuple):
    """Text that stands `dx` and `dy` pixels from its point."""

    point: Point
    text: str
    dx: float
    dy: float


@dataclass(frozen=True)
class Plot:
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
        """In percent from the top left."""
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

    def _is_free(self, point: Point, dx: float, dy: float) -> bool:
        markers = [(each, 0.0, 0.0) for series in self.series for each in series.points]
        taken = [*markers, *((label.point, label.dx, label.dy) for label in self.labels)]
        return all(
            4 < (place := self._pixels(point, width, dx, dy)).real < width + 6
            and -4 < place.imag < HEIGHT_PX - 6
            and all(
                abs(place - self._pixels(other, width, x, y)) >= (LABEL_PX if x or y else 12)
                for other, x, y in taken
            )
            for width in WIDTHS_PX
        )

    def label(self, point: Point, text: str) -> None:
        """Put a short label at the nearest place that is free at every width, if there is one."""
        for reach in (16, 26, 38, 52):
            for turn in (0, 6, 1, 11, 5, 7, 2, 10, 4, 8, 3, 9):
                angle = turn * math.pi / 6
                dx, dy = round(reach * math.cos(angle)), round(-reach * math.sin(angle))
                if self._is_free(point, dx, dy):
                    self.labels.append(Label(point, text, dx, dy))
                    return
