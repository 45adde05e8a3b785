"""Local days and clock windows: holidays, day types, and kWh per day from a meter."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import HOLIDAY, WEEKDAY, WEEKEND
from drcore.baselines.rule import Rule
from drcore.measurement.metering import Meter

DAY_MINUTES = 24 * 60
# Weather stations report at least every three hours; a longer gap is not bridged.
LONGEST_WEATHER_GAP_S = 3 * 3600


@dataclass(frozen=True, order=True)
class Window:
    """Minutes after local midnight. Either end may lie in a neighbouring day."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d\d?):([0-5]\d)\s*[-–—]\s*(\d\d?):([0-5]\d)", text.strip())
        if match:
            start, end = (int(match[i]) * 60 + int(match[i + 1]) for i in (1, 3))
            if start < DAY_MINUTES and end <= DAY_MINUTES and start != end:
                return cls.between(start, end)
        raise ValueError(f'{text!r} is not a window. Write a 24-hour range such as "17:00-20:00"')

    @classmethod
    def between(cls, start: int, end: int) -> Self:
        """An end at or before the start is on the next day."""
        return cls(start, end if end > start else end + DAY_MINUTES)

    @classmethod
    def hour(cls, hour: int) -> Self:
        return cls(60 * hour, 60 * hour + 60)

    @property
    def hours(self) -> float:
        return (self.end - self.start) / 60

    def relative(self, spans: Iterable[tuple[float, float]]) -> tuple["Window", ...]:
        """Windows given in hours from this one's start."""
        return tuple(Window(*(self.start + round(60 * hours) for hours in span)) for span in spans)

    def adjustment_hours(self, rule: Rule) -> tuple["Window", ...]:
        """The hours that the rule reads around an event in this window."""
        adjustment = rule.starting_at(self.start).adjustment
        return self.relative(adjustment.spans(self.hours)) if adjustment else ()

    @property
    def last_24_hours(self) -> "Window":
        return Window(self.end - DAY_MINUTES, self.end)

    def split(self, minutes: int) -> tuple["Window", ...]:
        """Its intervals by the clock. The first and last are short if it cuts one."""
        inner = range((self.start // minutes + 1) * minutes, self.end, minutes)
        return tuple(Window(*edges) for edges in pairwise((self.start, *inner, self.end)))

    def __str__(self) -> str:
        end = self.end if self.end == DAY_MINUTES else self.end % DAY_MINUTES
        return "-".join(f"{m // 60:02}:{m % 60:02}" for m in (self.start % DAY_MINUTES, end))


def _nerc_holidays(year: int) -> list[date]:
    """A holiday on a Sunday moves to Monday; one on a Saturday stays."""

    def first(weekday: int, month: int, from_day: int) -> date:
        earliest = date(year, month, from_day)
        return earliest + timedelta((weekday - earliest.weekday()) % 7)

    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    memorial, labor, thanksgiving = first(0, 5, 25), first(0, 9, 1), first(3, 11, 22)
    return [day + timedelta(day.weekday() == 6) for day in fixed] + [memorial, labor, thanksgiving]


def holiday_dates(region: str, years: range) -> set[date]:
    """`region` is NERC, none, or an ISO country code with an optional subdivision."""
    if region.lower() == "none":
        return set()
    if region.upper() == "NERC":
        return {day for year in years for day in _nerc_holidays(year)}
    import holidays

    country, _, subdivision = region.upper().partition("-")
    try:
        return set(holidays.country_holidays(country, subdiv=subdivision or None, years=years))
    except (NotImplementedError, TypeError):
        raise ValueError(
            f'{region!r} has no known holidays. Use "NERC", "none", or a code such as "US", '
            '"DE-BY" or "GB-ENG"'
        ) from None


class Calendar:
    """Consecutive local days. Every daily series is indexed by them."""

    def __init__(
        self,
        first: date,
        last: date,
        timezone: str,
        holidays: str = "NERC",
        extra_holidays: Iterable[date] = (),
    ) -> None:
        self.first, self.size, self.timezone = first, (last - first).days + 1, timezone
        self.dates = np.datetime64(first) + np.arange(self.size)
        days_off = {*holiday_dates(holidays, range(first.year, last.year + 1)), *extra_holidays}
        day_type = np.where(np.is_busday(self.dates), WEEKDAY, WEEKEND)
        self.day_type: Ints = np.where(self.flags(days_off), HOLIDAY, day_type)
        self._instants: dict[int, Ints] = {}
        self._spans: dict[tuple[Window, tuple[int, ...]], tuple[Ints, Flags]] = {}

    def index(self, day: date) -> int:
        """The day's position, which may lie outside the calendar."""
        return (day - self.first).days

    def day(self, index: int) -> date:
        return self.first + timedelta(int(index))

    def flags(self, days: Iterable[date]) -> Flags:
        flags = np.zeros(self.size, np.bool_)
        flags[[index for index in map(self.index, days) if 0 <= index < self.size]] = True
        return flags

    def between(self, *ranges: tuple[date, date]) -> Flags:
        """The days in any of these ranges, both ends included."""
        ends = np.array(ranges, dtype="datetime64[D]")
        return np.asarray(((self.dates >= ends[:, :1]) & (self.dates <= ends[:, 1:])).any(axis=0))

    def instants(self, minute: int) -> Ints:
        """Unix seconds at this clock time on each day."""
        if minute not in self._instants:
            zone = ZoneInfo(self.timezone)
            start = datetime.combine(self.first, time(), zone) + timedelta(minutes=minute)
            stamps = [(start + timedelta(day)).timestamp() for day in range(self.size)]
            self._instants[minute] = np.array(stamps, dtype=np.int64)
        return self._instants[minute]

    @cached_property
    def is_saturday(self) -> Flags:
        return np.is_busday(self.dates, weekmask="Sat")

    @cached_property
    def is_clock_change(self) -> Flags:
        is_odd: Flags = self.instants(DAY_MINUTES) - self.instants(0) != 60 * DAY_MINUTES
        return is_odd

    def day_kwh(self, meter: Meter) -> Floats:
        """Each whole day's kWh, net of export, however long the day was."""
        kwh: Floats = meter.energy(np.array([self.instants(0), self.instants(DAY_MINUTES)]))[0]
        return kwh

    def interval_kwh(self, meter: Meter, intervals: Sequence[Window]) -> Floats:
        """(days, intervals), net of export, for intervals that follow each other."""
        edges = [intervals[0].start, *(interval.end for interval in intervals)]
        return meter.energy(np.array([self.instants(edge) for edge in edges])).T.copy()

    def shifted_kwh(self, meter: Meter, window: Window, hours: Iterable[int]) -> Floats:
        """(shifts, days): net kWh in the window moved by each number of hours.

        NaN unless it is complete and clean. A span that a clock change stretches or cuts is not
        comparable with other days, and is NaN too.
        """
        key = window, tuple(hours)
        if key not in self._spans:
            ends = window.start, window.end
            edges = np.array([[self.instants(end + 60 * hour) for hour in key[1]] for end in ends])
            self._spans[key] = edges, edges[1] - edges[0] == 60 * (window.end - window.start)
        edges, is_regular = self._spans[key]
        return np.where(is_regular, meter.energy(edges)[0], np.nan)

    def net_kwh(self, meter: Meter, window: Window) -> Floats:
        """Each day's kWh in the window, net of export."""
        kwh: Floats = self.shifted_kwh(meter, window, [0])[0]
        return kwh

    def load_kwh(self, meter: Meter, *windows: Window) -> Floats:
        """Each day's kWh in these windows together, with net export counted as zero."""
        net: Floats = np.sum([self.net_kwh(meter, window) for window in windows], axis=0)
        return np.maximum(net, 0)

    def hourly_kwh(self, meter: Meter) -> Floats:
        """(24, days), net of export."""
        return self.shifted_kwh(meter, Window.hour(0), range(24))

    def temperature(self, weather: pl.DataFrame, window: Window) -> Floats:
        """Each day's mean °C in the window; NaN where the weather has a gap."""
        weather = weather.drop_nulls("temperature_c")
        if weather.height < 2:
            return np.full(self.size, np.nan)
        stamps = weather["time_utc"].dt.epoch("s").to_numpy()
        slices = max(round(window.hours), 1)
        middles = (np.arange(slices)[:, None] + 0.5) / slices * window.hours * 3600
        instants = self.instants(window.start) + middles
        after = np.clip(np.searchsorted(stamps, instants), 1, stamps.size - 1)
        is_bridged = stamps[after] - stamps[after - 1] <= LONGEST_WEATHER_GAP_S
        values = np.interp(instants, stamps, weather["temperature_c"].to_numpy(), np.nan, np.nan)
        mean: Floats = np.where(is_bridged, values, np.nan).mean(axis=0)
        return mean


def local_date(instant_utc: datetime, timezone: str) -> date:
    return instant_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(timezone)).date()


def meters(readings: pl.DataFrame) -> Iterator[tuple[str, Meter]]:
    """Each household's meter, from readings sorted by household and time."""
    start = readings["start_utc"].dt.epoch("us").to_numpy() // 1_000_000  # Quicker than polars.
    interval = readings["interval_s"].to_numpy()
    kwh, is_usable = readings["kwh"].to_numpy(), readings["is_usable"].to_numpy()
    first = 0
    for count, household_id in readings["household_id"].rle().struct.unnest().iter_rows():
        rows = slice(first, first + count)
        yield household_id, Meter(start[rows], interval[rows], kwh[rows], is_usable[rows])
        first += count
