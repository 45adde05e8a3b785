"""Local days and clock windows: holidays, day types, and kWh per day from a meter."""

import re
from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from statistics import mode
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import HOLIDAY, WEEKDAY, WEEKEND
from drcore.baselines.rule import Rule
from drcore.measurement.metering import Meter

DAY_MINUTES = 24 * 60


@dataclass(frozen=True, order=True)
class Window:
    """A span of each day, in minutes after local midnight. Either end may lie in another day."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """The window that text such as "17:00-20:00" names. Raises `ValueError` for other text."""
        match = re.fullmatch(r"(\d\d?):([0-5]\d)\s*[-–—]\s*(\d\d?):([0-5]\d)", text.strip())
        if match:
            start, end = (int(match[i]) * 60 + int(match[i + 1]) for i in (1, 3))
            if start < DAY_MINUTES and end <= DAY_MINUTES and start != end:
                return cls.between(start, end)
        raise ValueError(f'{text!r} is not a window. Write a 24-hour range such as "17:00-20:00"')

    @classmethod
    def between(cls, start: int, end: int) -> Self:
        """The window between two minutes of the day, which may run through midnight."""
        return cls(start, end if end > start else end + DAY_MINUTES)

    @classmethod
    def hour(cls, hour: int) -> Self:
        """The one-hour window that starts at this hour of the day."""
        return cls(60 * hour, 60 * hour + 60)

    @property
    def hours(self) -> float:
        return (self.end - self.start) / 60

    @property
    def clock_hours(self) -> Ints:
        """Each hour of the clock that the window touches, counted from its day's midnight."""
        return np.arange(self.start // 60, (self.end - 1) // 60 + 1)

    def relative(self, spans: Iterable[tuple[float, float]]) -> tuple["Window", ...]:
        """A window for each span, which is a start and an end in hours from this window's start."""
        return tuple(Window(*(self.start + round(60 * hours) for hours in span)) for span in spans)

    def moved(self, minutes: int) -> "Window":
        return Window(self.start + minutes, self.end + minutes)

    def overlaps(self, other: "Window") -> bool:
        """Whether two windows share a time of day, whichever day each falls on."""
        ahead = (other.start - self.start) % DAY_MINUTES
        return ahead < self.end - self.start or DAY_MINUTES - ahead < other.end - other.start

    def adjustment_hours(self, rule: Rule) -> tuple["Window", ...]:
        """The windows whose use adjusts the rule's baseline, for an event in this window."""
        adjustment = rule.starting_at(self.start).adjustment
        return self.relative(adjustment.spans(self.hours)) if adjustment else ()

    @property
    def last_24_hours(self) -> "Window":
        return Window(self.end - DAY_MINUTES, self.end)

    def split(self, minutes: int) -> tuple["Window", ...]:
        """Cut the window at each multiple of `minutes` on the clock. The ends may be shorter."""
        inner = range((self.start // minutes + 1) * minutes, self.end, minutes)
        return tuple(Window(*edges) for edges in pairwise((self.start, *inner, self.end)))

    def __str__(self) -> str:
        end = self.end if self.end == DAY_MINUTES else self.end % DAY_MINUTES
        return "-".join(f"{m // 60:02}:{m % 60:02}" for m in (self.start % DAY_MINUTES, end))


def _nerc_holidays(year: int) -> list[date]:
    """NERC's six holidays. One on a Sunday moves to Monday; one on a Saturday stays."""

    def first(weekday: int, month: int, from_day: int) -> date:
        earliest = date(year, month, from_day)
        return earliest + timedelta((weekday - earliest.weekday()) % 7)

    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    observed = [day + timedelta(1) if day.weekday() == SUNDAY else day for day in fixed]
    memorial = first(MONDAY, month=5, from_day=25)
    labor = first(MONDAY, month=9, from_day=1)
    thanksgiving = first(THURSDAY, month=11, from_day=22)
    return [*observed, memorial, labor, thanksgiving]


def holiday_dates(region: str, years: range) -> set[date]:
    """A region's holidays in these years. `region` is "NERC", "none", or a code like "DE-BY"."""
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


def regional_holidays(country: str, years: range) -> tuple[list[str], list[str]]:
    """What a country's own list lacks: holidays on weekdays in a third or more of its regions.

    Returns those holidays' names, and the regions' codes. Both are empty for anything but a
    country, and for "US", whose federal list is what tariffs mean.
    """
    country = country.upper()
    if country in ("NONE", "NERC", "US", "USA") or "-" in country:
        return [], []
    import holidays

    national = holidays.country_holidays(country, years=years)
    regions = list(national.subdivisions)
    names: dict[date, list[str]] = defaultdict(list)
    for region in regions:
        for day, name in holidays.country_holidays(country, subdiv=region, years=years).items():
            if day not in national and day.weekday() < SATURDAY:
                names[day].append(name)
    common = [mode(names[day]) for day in sorted(names) if 3 * len(names[day]) >= len(regions)]
    return list(dict.fromkeys(common)), [f"{country}-{region}" for region in regions]


class Calendar:
    """The local days from `first` to `last`. Every daily series, (days,), is indexed by them.

    `day_type` says of each day whether it is a `WEEKDAY`, `WEEKEND` or `HOLIDAY`.

    Args:
        holidays: The region whose holidays count, as `holiday_dates` takes it.
    """

    def __init__(
        self,
        first: date,
        last: date,
        timezone: str,
        holidays: str = "NERC",
        extra_holidays: Iterable[date] = (),
    ) -> None:
        self.first = first
        self.size = (last - first).days + 1
        self.timezone = timezone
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
        """The date at this position in the calendar."""
        return self.first + timedelta(int(index))

    def flags(self, days: Iterable[date]) -> Flags:
        """Whether each day of the calendar is among `days`, (days,)."""
        flags = np.zeros(self.size, np.bool_)
        flags[[index for index in map(self.index, days) if 0 <= index < self.size]] = True
        return flags

    def between(self, *ranges: tuple[date, date]) -> Flags:
        """Whether each day lies in any of these ranges of dates, both ends included, (days,)."""
        ends = np.array(ranges, dtype="datetime64[D]")
        return np.asarray(((self.dates >= ends[:, :1]) & (self.dates <= ends[:, 1:])).any(axis=0))

    def instants(self, minute: int) -> Ints:
        """The Unix time, in seconds, of this minute after local midnight on each day, (days,)."""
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

    def elapsed_hours(self, window: Window) -> Floats:
        """How long the window really lasts on each day, (days,)."""
        return (self.instants(window.end) - self.instants(window.start)) / 3600

    def changes_clock_in(self, *windows: Window) -> Flags:
        """The days on which any of these windows is longer or shorter than the clock shows."""
        is_usual = [np.isclose(self.elapsed_hours(window), window.hours) for window in windows]
        return np.asarray(~np.all(is_usual, axis=0))

    def day_kwh(self, meter: Meter) -> Floats:
        """Each whole day's kWh, net of export, however long the day was."""
        kwh: Floats = meter.energy(np.array([self.instants(0), self.instants(DAY_MINUTES)]))[0]
        return kwh

    def interval_kwh(self, meter: Meter, intervals: Sequence[Window]) -> Floats:
        """The kWh, net of export, in each of some consecutive intervals, (days, intervals)."""
        edges = [intervals[0].start, *(interval.end for interval in intervals)]
        return meter.energy(np.array([self.instants(edge) for edge in edges])).T.copy()

    def shifted_kwh(self, meter: Meter, window: Window, hours: Iterable[int]) -> Floats:
        """The kWh, net of export, in the window moved by each number of `hours`, (shifts, days).

        A span is NaN unless its readings are complete and clean. One that a clock change stretches
        or cuts is not comparable with other days, and is NaN too.
        """
        shifts = tuple(hours)
        key = window, shifts
        if key not in self._spans:
            starts = np.array([self.instants(window.start + 60 * hour) for hour in shifts])
            ends = np.array([self.instants(window.end + 60 * hour) for hour in shifts])
            is_regular = ends - starts == 60 * (window.end - window.start)
            self._spans[key] = np.array([starts, ends]), is_regular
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
        """The kWh, net of export, in each hour of each day, (24, days)."""
        return self.shifted_kwh(meter, Window.hour(0), range(24))


def local_date(instant_utc: datetime, timezone: str) -> date:
    """The date in this time zone at an instant, which is given in UTC with no zone attached."""
    return instant_utc.replace(tzinfo=UTC).astimezone(ZoneInfo(timezone)).date()


def meters(readings: pl.DataFrame) -> Iterator[tuple[str, Meter]]:
    """Yield each household's id and meter, from readings sorted by household and time."""
    start = readings["start_utc"].dt.epoch("us").to_numpy() // 1_000_000  # Quicker than polars.
    interval = readings["interval_s"].to_numpy()
    kwh = readings["kwh"].to_numpy()
    is_usable = readings["is_usable"].to_numpy()
    first = 0
    for count, household_id in readings["household_id"].rle().struct.unnest().iter_rows():
        rows = slice(first, first + count)
        yield household_id, Meter(start[rows], interval[rows], kwh[rows], is_usable[rows])
        first += count
