"""What an audit covers: the clock, the days, the event window and the season."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import WEEKDAY
from pipelines.config.settings import Program
from pipelines.days.calendar import Calendar, Window
from pipelines.fleet.event_log import EventLog
from pipelines.fleet.excluded_periods import ExcludedPeriods
from pipelines.fleet.lifts import Lift
from pipelines.fleet.participants import Participants
from pipelines.fleet.reference_models import ReferenceModels
from pipelines.fleet.seasons import seasons_of
from pipelines.fleet.weather import Weather


@dataclass(frozen=True, eq=False)
class Scope:
    """What the audit covers. Days are indices of the `calendar`, and flags run over its days.

    Attributes:
        is_set_aside: Days that are neither events nor ordinary, and so set no baseline.
        ranges: The season's program days, in one or more stretches.
        window: The event window, or None if each household has its own.
        usual_window: That window, or else the fleet's peak hours.
        peak_scores: What ranks the days: "cold", "hot" or "load", as `peaks_by` says.
        peak_days: The season's highest-ranked days that had no real event.
        corrections: For each logged window, each day's factor on the reference load, from what
            non-participants did.
        fleet_kw: (days, 24), the fleet's load, which stands in for weather that is lacking. It is
            NaN in and around events, and in excluded periods.
        lifts: By id, what the screen found added to the days that set baselines. No reference load
            is fitted on that.
    """

    program: Program
    calendar: Calendar
    is_program_day: Flags
    has_readings: Flags
    is_set_aside: Flags
    ranges: tuple[Ints, ...]
    window: Window | None
    usual_window: Window
    log: EventLog
    excluded: ExcludedPeriods
    weather: Weather
    participants: Participants
    households: int
    peaks_by: str
    peak_scores: Floats
    peak_days: Ints
    notes: tuple[str, ...]
    corrections: dict[Window, Floats] = field(default_factory=dict)
    fleet_kw: Floats | None = None
    lifts: dict[str, Lift] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        # The models are quicker to make again than to send.
        return {name: value for name, value in vars(self).items() if name != "references"}

    @cached_property
    def season(self) -> Ints:
        return np.concatenate(self.ranges)

    @cached_property
    def season_starts(self) -> tuple[int, ...]:
        """Where a log's second and later seasons start: on the day after an earlier one ends."""
        runs = seasons_of(np.intersect1d(self.logged_days, self.season))
        return tuple(int(events[-1]) + 1 for events in runs[:-1])

    @property
    def seasons(self) -> int:
        """How many seasons the audited days hold. Amounts are for the mean one."""
        return 1 + len(self.season_starts)

    def paid_season_of(self, days: Ints) -> Ints:
        """The season of the whole log in which each of these days is paid, counted from 0."""
        logged = np.array([self.calendar.index(day) for day in self.log.dates], np.int64)
        return np.searchsorted([events[-1] for events in seasons_of(logged)[:-1]], days)

    @cached_property
    def honours_enrolment(self) -> bool:
        """Whether simulated events keep to each home's own dates: not if nobody had joined yet."""
        first, last = (self.calendar.day(day) for day in self.season[[0, -1]])
        return self.participants.has_member_between(first, last)

    @cached_property
    def is_weekend(self) -> Flags:
        return np.not_equal(self.calendar.day_type, WEEKDAY)

    @cached_property
    def possible_windows(self) -> list[Window]:
        """The program's window, or one from each hour for households to take as their own."""
        minutes = 60 * self.program.window_hours
        return (
            [self.window] if self.window else [Window(m, m + minutes) for m in range(0, 1440, 60)]
        )

    def temperature(self, window: Window) -> Floats:
        """Each day's mean °C in the window, for the fleet as a whole."""
        return self.weather.temperature(window)

    @cached_property
    def logged_days(self) -> Ints:
        """The days with readings on which any household had a real event."""
        return np.flatnonzero(self.calendar.flags(self.log.dates) & self.has_readings)

    @cached_property
    def is_usual_event(self) -> Flags:
        """The days on which a usual household had a real event."""
        return self.calendar.flags(self.log.usual_dates)

    @cached_property
    def measured_days(self) -> Ints:
        """The logged days whose impact is measured: all, or those in a season that the user set."""
        if not self.program.season:
            return self.logged_days
        return self.logged_days[self.calendar.between(*self.program.season)[self.logged_days]]

    @cached_property
    def logged_windows(self) -> list[Window]:
        return sorted(self.log.count_windows(self.usual_window))

    @cached_property
    def references(self) -> ReferenceModels:
        """The models from which each home's reference load is worked out."""
        dates = defaultdict(set)
        for name in (None, *self.log.named_households):
            for day, windows in self.log.windows_of(name, self.usual_window).items():
                for window in windows:
                    dates[window].add(day)
        events = {
            window: np.flatnonzero(self.calendar.flags(days) & self.has_readings)
            for window, days in dates.items()
        }
        return ReferenceModels(
            self.weather,
            self.is_weekend,
            self.has_readings & ~self.is_usual_event & ~self.is_set_aside,
            {window: days for window, days in sorted(events.items()) if days.size},
            self.usual_window,
            self.fleet_kw,
        )
