"""Temperatures on the program's days: the fleet's, and each home's own station's."""

import polars as pl

from drcore.arrays import Floats
from pipelines.days.calendar import Calendar, Window


class Weather:
    """The `rows` of the table `weather`, read in any window of the calendar's days."""

    def __init__(self, rows: pl.DataFrame, calendar: Calendar) -> None:
        self._rows = rows
        self._calendar = calendar
        self._temperatures: dict[Window, Floats] = {}

    def is_empty(self) -> bool:
        return self._rows.is_empty()

    def station_of(self, household_id: str) -> str | None:
        """The home's own station, or None if it takes the fleet's temperature."""
        return None

    def temperature(self, window: Window, station: str | None = None) -> Floats:
        """Each day's mean °C in the window; NaN where the weather has a gap."""
        if window not in self._temperatures:
            self._temperatures[window] = self._calendar.temperature(self._rows, window)
        return self._temperatures[window]
