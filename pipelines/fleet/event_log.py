"""The real events, as each household met them."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.baselines.rule import NOON_MINUTE
from pipelines.days.calendar import Window
from pipelines.fleet.participants import Participants


class LoggedEvent(NamedTuple):
    """One row of the log. `start` and `end` are minutes after local midnight, or None."""

    date: date
    start: int | None
    end: int | None
    rebate_price: float | None = None
    notice_hours: float | None = None

    def is_same_as(self, other: "LoggedEvent") -> bool:
        """Whether the two rows speak of one event: its day, and hours that overlap if given."""
        if self.start is None or other.start is None:
            return self.date == other.date
        ends = (self.end or self.start + 1, other.end or other.start + 1)
        return self.date == other.date and max(self.start, other.start) < min(ends)

    def window(self, usual: Window) -> Window:
        """The event's hours. Whatever the log leaves out is as in the `usual` window."""
        length = usual.end - usual.start
        if self.start is None:
            return usual if self.end is None else Window(self.end - length, self.end)
        return Window.between(self.start, self.start + length if self.end is None else self.end)


def _mean_terms(rows: dict[Window, list[float]], window: Window) -> list[float]:
    """The price and notice of one event in `window`, from those of each of its rows."""
    if len(rows) == 1:
        return next(iter(rows.values()))
    by_minute = np.full((2, window.end - window.start), np.nan)
    for hours in sorted(rows, key=lambda each: (-each.hours, each.start)):
        for series, value in zip(by_minute, rows[hours], strict=True):
            if not np.isnan(value):
                series[hours.start - window.start : hours.end - window.start] = value
    known = (series[np.isfinite(series)] for series in by_minute)
    return [float(each.mean()) if each.size else np.nan for each in known]


class EventLog:
    """The real events, from the rows of `events`.

    A row that names no household is an event for every participant that has not declined it.
    Methods take a household's id, or None for the events that were called for everyone.
    """

    def __init__(self, rows: pl.DataFrame, participants: Participants) -> None:
        self._participants = participants
        self._events: dict[str | None, list[LoggedEvent]] = defaultdict(list)
        self._declined: dict[str | None, list[LoggedEvent]] = defaultdict(list)
        columns = ("event_date", "start_minute", "end_minute", "rebate_price", "notice_hours")
        for name, is_in, *event in rows.select("household_id", "is_opted_in", *columns).iter_rows():
            (self._declined if is_in is False else self._events)[name].append(LoggedEvent(*event))
        rows = rows.filter(pl.col("is_opted_in").fill_null(True))
        self.dates: list[date] = sorted(set(rows["event_date"]))
        self.prices: list[float] = sorted(set(rows["rebate_price"].drop_nulls()))
        self.mean_price: float | None = rows.select(pl.mean("rebate_price")).item()
        self.usual_notice: float | None = rows.select(pl.median("notice_hours")).item()
        self.lacks_starts = rows["start_minute"].has_nulls()
        self.lacks_ends = (rows["start_minute"].is_not_null() & rows["end_minute"].is_null()).any()
        self.named_households = sorted(filter(None, {*self._events, *self._declined}))

    def of(self, household_id: str | None) -> list[LoggedEvent]:
        """The events that a household was called for while enrolled, and did not decline."""
        if household_id in self._participants.outside:
            return []
        own = self._events.get(household_id, []) if household_id else []
        first, last = self._participants.own_dates(household_id)
        if household_id:
            first = self._participants.enrolled_from(household_id) or first
        declined = self._declined.get(household_id, [])
        return [
            event
            for event in (*self._events.get(None, []), *own)
            if first <= event.date <= last and not any(map(event.is_same_as, declined))
        ]

    def terms_of(
        self, household_id: str, usual: Window, window: Window, dates: Sequence[date]
    ) -> Floats:
        """(2, dates): the price and hours of notice of its events in `window`; NaN if unsaid.

        A household's own row comes last, and so replaces what everyone was offered. Where rows
        overlap, each minute has the price of the shortest row, and the event has their mean.
        """
        rows: dict[date, dict[Window, list[float]]] = {day: {} for day in dates}
        for event in self.of(household_id):
            hours = event.window(usual)
            if event.date in rows and window.start <= hours.start < window.end:
                earlier = rows[event.date].get(hours, [np.nan, np.nan])
                said = zip((event.rebate_price, event.notice_hours), earlier, strict=True)
                rows[event.date][hours] = [old if new is None else new for new, old in said]
        return np.array([_mean_terms(own, window) for own in rows.values()]).T

    def overlapping_prices(self, usual: Window) -> Iterator[tuple[date, list[float]]]:
        """Each day on which a home's rows overlap, for other hours and at other prices."""
        for name in (None, *self.named_households):
            by_day = defaultdict(list)
            for event in self.of(name):
                if event.rebate_price is not None:
                    by_day[event.date].append(event)
            for day, events in by_day.items():
                for one, other in combinations(events, 2):
                    is_partial = one.is_same_as(other) and one.window(usual) != other.window(usual)
                    if is_partial and one.rebate_price != other.rebate_price:
                        yield day, [one.rebate_price or 0, other.rebate_price or 0]

    def windows_of(self, household_id: str | None, usual: Window) -> dict[date, list[Window]]:
        """A household's event windows by day. Rows that overlap are joined, to be paid once."""
        days: dict[date, list[Window]] = {}
        for day, window in sorted((e.date, e.window(usual)) for e in self.of(household_id)):
            windows = days.setdefault(day, [])
            if windows and window.start < windows[-1].end:
                window = Window(windows[-1].start, max(windows.pop().end, window.end))
            windows.append(window)
        return days

    def days_by_hours(
        self, household_id: str | None, usual: Window, afternoons_apart: bool = False
    ) -> dict[tuple[Window, Window], list[date]]:
        """A household's event days, by (the event's window, the span of that day's events).

        Adjustment hours lie around the span, so that one event cannot lower another's baseline.
        With `afternoons_apart`, events from noon have a span apart from those that ended by then.
        """
        days = defaultdict(list)
        for day, windows in self.windows_of(household_id, usual).items():
            mornings = [window for window in windows if window.start < NOON_MINUTE]
            is_split = afternoons_apart and all(each.end <= NOON_MINUTE for each in mornings)
            for run in (mornings, windows[len(mornings) :]) if is_split else (windows,):
                for window in run:
                    days[window, Window(run[0].start, run[-1].end)].append(day)
        return days

    def dates_of(self, household_id: str | None) -> tuple[date, ...]:
        """The days on which a household had an event, in order."""
        return tuple(sorted({event.date for event in self.of(household_id)}))

    @cached_property
    def usual_household(self) -> str | None:
        """A household with the most common event days; None if events are called for everyone."""
        if not self.named_households or self._events.get(None):
            return None
        dates = {name: self.dates_of(name) for name in self.named_households}
        counts = Counter(dates.values())
        return max(dates, key=lambda name: counts[dates[name]] * len(dates[name]))

    @cached_property
    def usual_dates(self) -> tuple[date, ...]:
        return self.dates_of(self.usual_household)

    def count_windows(
        self, usual: Window, days: Container[date] | None = None, timed_only: bool = False
    ) -> Counter[Window]:
        """How many events there were in each window, over all households.

        Args:
            usual: The window of an event whose hours are not logged.
            days: Count only these days.
            timed_only: Count only the events whose start is logged.
        """
        counts: Counter[Window] = Counter()
        for name in (None, *self.named_households):
            timed = {e.date for e in self.of(name) if not timed_only or e.start is not None}
            for day, windows in self.windows_of(name, usual).items():
                if day in timed and (days is None or day in days):
                    counts.update(windows)
        return counts
