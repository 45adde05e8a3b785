"""Temperatures on the program's days: the fleet's, and each home's own station's.

Each station is interpolated on its own. On a day that a station misses, it takes what the others
read plus its usual difference from them, so the fleet's mean does not jump when one drops out.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from pipelines.days.calendar import DAY_MINUTES, Calendar, Window, local_date

LONGEST_GAP_S = 3 * 3600
# Where a station usually reports less often: six hours, and one more when the clocks go back.
LONGEST_SPARSE_GAP_S = 7 * 3600
USUAL_STEP_REPORTS = 9
# A coast is cooler in summer and warmer in winter, so a usual difference is of days nearby.
OFFSET_DAYS_EACH_SIDE = 15
# Windows reach into the days beside the calendar's.
MARGIN_MINUTES = 3 * DAY_MINUTES
UNNAMED = ""


class StationReports(NamedTuple):
    """One station's reports, in order of time.

    Attributes:
        time: Unix seconds, (reports,).
        celsius: The temperatures, (reports,).
        is_bridged: Whether each report is near enough to the next to interpolate, (reports - 1,).
    """

    time: Ints
    celsius: Floats
    is_bridged: Flags

    @classmethod
    def from_rows(cls, rows: pl.DataFrame) -> Self:
        time = rows["time_utc"].dt.epoch("s")
        gaps = time.diff().slice(1)
        usual = gaps.rolling_median(USUAL_STEP_REPORTS, min_samples=1, center=True).to_numpy()
        longest = np.where(usual > LONGEST_GAP_S, LONGEST_SPARSE_GAP_S, LONGEST_GAP_S)
        return cls(time.to_numpy(), rows["temperature_c"].to_numpy(), gaps.to_numpy() <= longest)

    def at(self, instants: Floats) -> Floats:
        """The °C at these Unix times, of any shape; NaN in a gap."""
        after = np.clip(np.searchsorted(self.time, instants), 1, self.time.size - 1)
        celsius = np.interp(instants, self.time, self.celsius, np.nan, np.nan)
        return np.where(self.is_bridged[after - 1], celsius, np.nan)


def _usual_difference(difference: Floats, days: Ints) -> Floats:
    """For each of `days`, the mean of the nearest known `difference`s; NaN if none is known."""
    known = np.flatnonzero(np.isfinite(difference))
    if not known.size:
        return np.full(days.size, np.nan)
    sums = np.append(0, np.cumsum(difference[known]))
    place = np.searchsorted(known, days)
    first = np.maximum(place - OFFSET_DAYS_EACH_SIDE, 0)
    last = np.minimum(place + OFFSET_DAYS_EACH_SIDE, known.size)
    mean: Floats = (sums[last] - sums[first]) / (last - first)
    return mean


def _mean_of_known(values: Floats) -> Floats:
    counts = np.isfinite(values).sum(axis=0)
    mean: Floats = np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
    return mean


def _with_gaps_filled(celsius: Floats) -> Floats:
    """Give every station a temperature on each day that any has one. Both are (stations, days)."""
    filled = celsius.copy()
    is_known = np.isfinite(celsius).any(axis=0)
    for station, own in enumerate(celsius):
        gaps = np.flatnonzero(is_known & np.isnan(own))
        if gaps.size:
            offsets = np.array([_usual_difference(own - other, gaps) for other in celsius])
            estimate = _mean_of_known(celsius[:, gaps] + offsets)
            # Stations that share no day, as when one replaces another, have no known difference.
            unadjusted = _mean_of_known(celsius[:, gaps])
            filled[station, gaps] = np.where(np.isnan(estimate), unadjusted, estimate)
    return filled


def _loosely(station: str) -> str:
    """A station's name without its letter case, or the zeros that spreadsheets drop."""
    return station.casefold().lstrip("0")


class Weather:
    """The temperature in any window of the calendar's days.

    Args:
        rows: `time_utc`, `temperature_c` and `station`, in order of time.
        calendar: The days. Reports from other times are not kept.
        home_stations: The station that the participants file gives a home, by household id.
        taking_part: The ids of the homes that weight the fleet's mean.

    Attributes:
        span: The local dates of the first and last of all `rows`; None if there are none.
        stations: The names of the stations that have reports on the calendar's days.
        weights: Each station's share of the fleet's mean, (stations,). A home counts for its own
            station, or equally for all if it has none.
    """

    def __init__(
        self,
        rows: pl.DataFrame,
        calendar: Calendar,
        home_stations: Mapping[str, str] | None = None,
        taking_part: Collection[str] = (),
    ) -> None:
        self._calendar = calendar
        rows = rows.drop_nulls("temperature_c")
        self.span: tuple[date, date] | None = None
        if not rows.is_empty():
            first = local_date(rows["time_utc"][0], calendar.timezone)
            self.span = first, local_date(rows["time_utc"][-1], calendar.timezone)
        self._reports = _reports_by_station(rows, calendar)
        self.stations = list(self._reports)
        spellings = {_loosely(name): name for name in self.stations if name != UNNAMED}
        self._station_of: dict[str, str] = {}
        for home, name in (home_stations or {}).items():
            if station := name if name in self._reports else spellings.get(_loosely(name)):
                self._station_of[home] = station
        homes = Counter(map(self.station_of, taking_part)) or Counter({None: 1})
        shares = [homes[name] + homes[None] / len(self.stations) for name in self.stations]
        self.weights: Floats = np.array(shares) / homes.total()
        self._temperatures: dict[Window, dict[str | None, Floats]] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_temperatures": {}}  # Quicker to make again than to send.

    def is_empty(self) -> bool:
        """Whether there is no weather on the calendar's days."""
        return not self.stations

    def station_of(self, household_id: str) -> str | None:
        """The home's own station, or None if it takes the fleet's temperature."""
        return self._station_of.get(household_id)

    def temperature(self, window: Window, station: str | None = None) -> Floats:
        """Each day's mean °C in the window at a station, or else for the fleet, (days,).

        All of these series are NaN on the same days: those on which every station has a gap.
        """
        if window not in self._temperatures:
            self._temperatures[window] = self._in_window(window)
        return self._temperatures[window][station]

    def _in_window(self, window: Window) -> dict[str | None, Floats]:
        if self.is_empty():
            return {None: np.full(self._calendar.size, np.nan)}
        slices = max(round(window.hours), 1)
        middles = (np.arange(slices)[:, None] + 0.5) / slices * window.hours * 3600
        instants = self._calendar.instants(window.start) + middles
        means = [reports.at(instants).mean(axis=0) for reports in self._reports.values()]
        celsius = _with_gaps_filled(np.array(means))
        fleet = (self.weights[:, None] * celsius).sum(axis=0)
        return {None: fleet, **dict(zip(self.stations, celsius, strict=True))}


def _reports_by_station(rows: pl.DataFrame, calendar: Calendar) -> dict[str, StationReports]:
    """The reports on and beside the calendar's days, of each station with two or more on them."""
    start = calendar.instants(0)[0]
    end = calendar.instants(DAY_MINUTES)[-1]
    time = pl.col("time_utc").dt.epoch("s")
    rows = rows.filter(time.is_between(start - 60 * MARGIN_MINUTES, end + 60 * MARGIN_MINUTES))
    rows = rows.with_columns(pl.col("station").cast(pl.String).fill_null(UNNAMED))
    rows = rows.filter(time.is_between(start, end).sum().over("station") > 1)
    by_station = rows.partition_by("station", as_dict=True)
    return {key[0]: StationReports.from_rows(by_station[key]) for key in sorted(by_station)}
