"""What an audit covers: the clock, the days, the event window and the season."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import WEEKDAY
from drcore.measurement.reference import DECAY_DAYS, ReferenceModel, like_days
from pipelines.config.settings import Program
from pipelines.days.calendar import Calendar, Window
from pipelines.fleet.event_log import EventLog
from pipelines.fleet.excluded_periods import ExcludedPeriods
from pipelines.fleet.participants import Participants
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
    _models: dict[Window, ReferenceModel] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_models": {}}  # Quicker to make again than to send.

    @cached_property
    def season(self) -> Ints:
        return np.concatenate(self.ranges)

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
    def logged_windows(self) -> list[Window]:
        return sorted(self.log.count_windows(self.usual_window))

    @cached_property
    def reference_days(self) -> Ints:
        """The logged days, and the quiet days like them on which their reference load is tested."""
        quiet = np.flatnonzero(self.has_readings & ~self.calendar.flags(self.log.usual_dates))
        temperature = self.temperature(self.usual_window)
        alike = [like_days(day, quiet, self.is_weekend, temperature) for day in self.logged_days]
        return np.unique(np.concatenate([self.logged_days, *alike]))

    def new_reference_model(
        self, hour: Window, days: Ints, decay_days: float = DECAY_DAYS
    ) -> ReferenceModel:
        recent_c = self.temperature(Window(hour.end - 180, hour.end))
        daily_c = self.temperature(hour.last_24_hours)
        return ReferenceModel(self.is_weekend, recent_c, daily_c, days, decay_days)

    def reference_model(self, hour: Window) -> ReferenceModel:
        """For the `reference_days`."""
        if hour not in self._models:
            self._models[hour] = self.new_reference_model(hour, self.reference_days)
        return self._models[hour]
