"""Finds the times at which the whole fleet lost power.

Each shard counts, for every quarter hour, its meters that report and those that read zero. An
outage is a run of quarter hours in which nearly all that report read zero, among them several
meters that seldom do.
"""

from collections.abc import Iterator, Set
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from drcore.arrays import Flags, Ints
from pipelines.days.calendar import DAY_MINUTES, Calendar, Window
from pipelines.fleet.event_log import EventLog

SLOT_S = 900
DAY_S = 60 * DAY_MINUTES
# The rows of a count of meters. A steady meter is one that seldom reads zero.
REPORTING, ZERO, STEADY_ZERO, OUTSIDE_STEADY_ZERO = range(4)
LEAST_ZERO_SHARE = 0.9
LEAST_STEADY_METERS = 3
# A steady meter reads zero on at most this share of its days. Solar homes do so far more often.
MOST_DAYS_WITH_ZEROS = 0.25
# A meter that reads zero for longer is dead, and says nothing of the supply.
LONGEST_OUTAGE_DAYS = 14
# Zeros at the same time of day on this many other days nearby are a habit of the fleet.
HABIT_DAYS = 3
HABIT_REACH_DAYS = 30
# A battery may start this long before an event, and stop this long after it.
EVENT_MARGIN_MINUTES = 30


class Span(NamedTuple):
    """A stretch of time, by the local clock."""

    start: datetime
    end: datetime

    def minutes_after(self, day: date) -> list[int]:
        """The start and the end, in minutes after this day's midnight."""
        midnight = datetime.combine(day, time())
        return [(edge - midnight) // timedelta(minutes=1) for edge in self]

    def __str__(self) -> str:
        last_day = "" if self.end.date() == self.start.date() else f"{self.end.date()} "
        return f"{self.start.date()} {self.start:%H:%M} to {last_day}{self.end:%H:%M}"


class Outages(NamedTuple):
    """The outages `found`, and the fleet's zeros `within_events`, which count as a response."""

    found: list[Span]
    within_events: list[Span]

    def rows(self) -> pl.DataFrame:
        """The outages as rows of `excluded_periods`."""
        days = [row for span in self.found for row in _by_day(span)]
        schema = {"date": pl.Date, "start_minute": pl.Int32, "end_minute": pl.Int32}
        return pl.DataFrame(days, schema, orient="row").with_columns(
            household_id=pl.lit(None, pl.String),
            period_type=pl.lit("outage"),
            is_outage=True,
            origin=pl.lit("readings"),
        )


def _by_day(span: Span) -> Iterator[tuple[date, int, int]]:
    """The span as (day, start, end). Like an event, it is cut at midnights if it lasts a day."""
    day = span.start.date()
    start, end = span.minutes_after(day)
    if end - start < DAY_MINUTES:
        yield day, start, end
        return
    for later, midnight in enumerate(range(0, end, DAY_MINUTES)):
        yield day + timedelta(later), max(start - midnight, 0), min(end - midnight, DAY_MINUTES)


def _joined(start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """The starts and ends of the unbroken runs that some intervals make."""
    breaks = np.flatnonzero(start[1:] != end[:-1])
    return np.append(start[:1], start[breaks + 1]), np.append(end[breaks], end[-1:])


@dataclass(frozen=True)
class OutageSearch:
    """The search for outages over the days of a calendar.

    Attributes:
        zero_kw: Power up to this counts as zero.
        outside: The ids of the non-participants.
    """

    calendar: Calendar
    zero_kw: float
    outside: Set[str]

    @property
    def _first_s(self) -> int:
        return int(self.calendar.instants(0)[0])

    def count_meters(self, readings: pl.DataFrame) -> Ints:
        """Count a shard's meters in each quarter hour of the calendar, (4, quarter hours).

        The rows are REPORTING, ZERO and so on, and they add across shards. Readings that ingest
        marked as long runs of zeros count too, since an outage may last for days.
        """
        slots = (int(self.calendar.instants(DAY_MINUTES)[-1]) - self._first_s) // SLOT_S
        steps = np.zeros((4, slots + 1), np.int64)

        def add(row: int, start: Ints, end: Ints, step: int = 1) -> None:
            """Count a meter in the quarter hours that these runs cover whole."""
            first = np.clip(-(-start // SLOT_S), 0, slots)
            last = np.clip(end // SLOT_S, first, slots)
            np.add.at(steps[row], first, step)
            np.add.at(steps[row], last, -step)

        homes = readings["household_id"].rle().struct.unnest()
        starts = readings["start_utc"].to_physical().to_numpy() // 10**6 - self._first_s
        lengths = readings["interval_s"].to_numpy()
        ends = starts + lengths
        kwh = readings["kwh"].to_numpy()
        is_read = ~np.isnan(kwh)
        is_zero = np.abs(kwh) <= self.zero_kw / 3600 * lengths
        is_zero &= ~(readings["export_kwh"].to_numpy() > 0)
        first = 0
        for count, name in homes.iter_rows():
            own = slice(first, first + count)
            first += count
            read = _joined(starts[own][is_read[own]], ends[own][is_read[own]])
            add(REPORTING, *read)
            if not is_zero[own].any():
                continue
            start, end = _joined(starts[own][is_zero[own]], ends[own][is_zero[own]])
            is_dead = end - start > LONGEST_OUTAGE_DAYS * DAY_S
            add(REPORTING, start[is_dead], end[is_dead], step=-1)
            zeros = start[~is_dead], end[~is_dead]
            add(ZERO, *zeros)
            live_days = (np.sum(read[1] - read[0]) - np.sum((end - start)[is_dead])) / DAY_S
            if np.unique(zeros[0] // DAY_S).size <= MOST_DAYS_WITH_ZEROS * live_days:
                add(STEADY_ZERO, *zeros)
                if name in self.outside:
                    add(OUTSIDE_STEADY_ZERO, *zeros)
        return steps[:, :-1].cumsum(axis=1)

    def outages(self, counts: Ints, log: EventLog, usual: Window) -> Outages:
        """Judge the sum of every shard's `count_meters`.

        Args:
            log: Zeros that keep to an event's hours may be batteries at work. They are an outage
                only if non-participants read zero too.
            usual: The hours of an event that the log gives none for.
        """
        is_dark = counts[ZERO] >= LEAST_ZERO_SHARE * counts[REPORTING]
        is_dark &= counts[STEADY_ZERO] >= LEAST_STEADY_METERS
        dark = np.flatnonzero(is_dark)
        outages = Outages([], [])
        unexplained = []
        for first, last in zip(*_joined(dark, dark + 1), strict=True):
            is_outside_dark = counts[OUTSIDE_STEADY_ZERO, first:last].all()
            span = self._span(first, last)
            if not is_outside_dark and _is_within_event(span, log, usual):
                outages.within_events.append(span)
                is_dark[first:last] = False
            else:
                unexplained.append((first, last, span))
        outages.found.extend(span for *slots, span in unexplained if not _is_habit(is_dark, *slots))
        return outages

    def _span(self, first: int, last: int) -> Span:
        zone = ZoneInfo(self.calendar.timezone)
        instants = (self._first_s + SLOT_S * int(slot) for slot in (first, last))
        start, end = (datetime.fromtimestamp(each, zone).replace(tzinfo=None) for each in instants)
        # When the clocks go back, the end can read earlier than the start.
        return Span(start, end if end > start else end + timedelta(hours=1))


def _is_habit(is_dark: Flags, first: int, last: int) -> bool:
    """Whether the fleet is often dark in the middle of this run, going by the days around it."""
    day = DAY_S // SLOT_S
    if last - first >= day:
        return False
    others = (first + last) // 2 + day * np.arange(-HABIT_REACH_DAYS, HABIT_REACH_DAYS + 1)
    others = others[(others >= day) & (others < is_dark.size - day // 2)]
    # The days of a long outage, which are dark at the other end of the day too, are no habit.
    is_alike = is_dark[others] & ~is_dark[others - day // 2] & ~is_dark[others + day // 2]
    return bool(is_alike.sum() > HABIT_DAYS)


def _is_within_event(span: Span, log: EventLog, usual: Window) -> bool:
    for day, windows in log.windows_of(log.usual_household, usual).items():
        start, end = span.minutes_after(day)
        for window in windows:
            if max(window.start - start, end - window.end) <= EVENT_MARGIN_MINUTES:
                return True
    return False
