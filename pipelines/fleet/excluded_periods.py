"""Periods that are neither events nor ordinary: low prices, turn-ups, outages and the like."""

from collections import defaultdict
from collections.abc import Mapping, Set
from datetime import date
from functools import cached_property, reduce

import numpy as np
import polars as pl

from drcore.arrays import Flags, Ints
from pipelines.days.calendar import DAY_MINUTES, Calendar, Window

DaysByWindow = Mapping[Window, Ints]


def days_touched(days_by_window: DaysByWindow, window: Window, size: int) -> Flags:
    """The days on which `window` overlaps any of some spans, even an overnight one, (size,).

    `days_by_window` gives the spans: for each set of hours, the days on which they start.
    """
    touched = np.zeros(size, np.bool_)
    for span, days in days_by_window.items():
        for later in range(-2, 3):
            shift = later * DAY_MINUTES
            if window.start + shift < span.end and span.start < window.end + shift:
                moved = days + later
                touched[moved[(moved >= 0) & (moved < size)]] = True
    return touched


class HomePeriods:
    """The excluded periods of one home, or of the fleet as a whole. Flags run over the calendar."""

    def __init__(self, rows: pl.DataFrame, calendar: Calendar) -> None:
        self._size = calendar.size
        self._days = calendar.flags(rows["date"])
        self._periods = _days_by_window(rows, calendar)
        self._outages = _days_by_window(rows.filter("is_outage"), calendar)
        self._touched: dict[Window, Flags] = {}

    def set_aside(self, *windows: Window) -> Flags:
        """The days on which a period starts, or on which one reaches into any of these windows."""
        for window in windows:
            if window not in self._touched:
                self._touched[window] = days_touched(self._periods, window, self._size)
        return reduce(np.logical_or, (self._touched[window] for window in windows), self._days)

    def in_period(self, window: Window) -> Flags:
        """The days on which a period overlaps this window."""
        return days_touched(self._periods, window, self._size)

    def in_outage(self, *windows: Window) -> Flags:
        """The days on which the power was off during any of these windows."""
        touched = (days_touched(self._outages, window, self._size) for window in windows)
        return reduce(np.logical_or, touched)


def _days_by_window(rows: pl.DataFrame, calendar: Calendar) -> DaysByWindow:
    days = defaultdict(list)
    for day, start, end in rows.select("date", "start_minute", "end_minute").iter_rows():
        days[Window(start, end)].append(calendar.index(day))
    return {window: np.array(own) for window, own in days.items()}


class ExcludedPeriods:
    """The run's excluded periods. `rows` are those of the table `excluded_periods`.

    A period that names no household applies to every home, in the program or not. Periods that
    name most participants on one day are the fleet's as well, and so non-participants leave out
    that day too: both groups' reference loads then err alike.

    Args:
        rows: Rows of `listed_periods`. A missing start or end is taken to be midnight.
        metered: The ids of the homes with readings.
        outside: The ids of the non-participants.
    """

    def __init__(
        self, rows: pl.DataFrame, calendar: Calendar, metered: Set[str], outside: Set[str]
    ) -> None:
        rows = rows.with_columns(
            pl.col("start_minute").fill_null(0), pl.col("end_minute").fill_null(DAY_MINUTES)
        )
        is_overnight = pl.col("end_minute") > DAY_MINUTES
        last_day = pl.col("date") + pl.duration(days=is_overnight.cast(pl.Int32))
        is_near = (last_day >= calendar.first) & (pl.col("date") <= calendar.day(calendar.size - 1))
        self.rows = rows.filter(is_near).sort(pl.all())
        # The days of the periods that miss the calendar, and so are not in `rows`.
        self.dates_beyond: list[date] = sorted(set(rows.filter(~is_near)["date"]))
        self.named_households = frozenset(self.rows["household_id"].drop_nulls())
        self._calendar = calendar
        self._outside = outside
        home = pl.col("household_id")
        self._for_all = self.rows.filter(home.is_null())
        participants = pl.Series(list(metered - outside), dtype=pl.String)
        inside = self.rows.filter(home.is_in(participants.implode()))
        for_most = inside.filter(2 * home.n_unique().over("date") > participants.len())
        # The homes that are not named kept their power.
        for_most = for_most.with_columns(household_id=pl.lit(None, pl.String), is_outage=False)
        self._for_fleet = pl.concat([self._for_all, for_most.unique()])

    @cached_property
    def of_fleet(self) -> HomePeriods:
        """The periods that apply to every home, or to most participants."""
        return HomePeriods(self._for_fleet, self._calendar)

    @cached_property
    def _of_all(self) -> HomePeriods:
        return HomePeriods(self._for_all, self._calendar)

    def of(self, household_id: str) -> HomePeriods:
        """The periods whose days this home leaves out."""
        is_outside = household_id in self._outside
        if household_id not in self.named_households:
            return self.of_fleet if is_outside else self._of_all
        shared = self._for_fleet if is_outside else self._for_all
        own = self.rows.filter(household_id=household_id)
        return HomePeriods(pl.concat([shared, own]), self._calendar)

    def naming(self, household_id: str) -> HomePeriods:
        """Only the periods that name this home."""
        return HomePeriods(self.rows.filter(household_id=household_id), self._calendar)
