"""A household's reference load on event days, and on the days like them that test it."""

from collections.abc import Callable, Sequence

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.measurement.reference import like_days, true_loads
from pipelines.days.calendar import Window
from pipelines.fleet.scope import Scope


class ReferenceLoad:
    """What one home would have used with no event. Each series is (days of the calendar,).

    Args:
        scope: What the audit covers.
        quiet_kwh: Gives each day's net kWh in a window, with NaN on days that are not ordinary.
        station: The home's own weather station, if it has one.
    """

    def __init__(
        self, scope: Scope, quiet_kwh: Callable[[Window], Floats], station: str | None
    ) -> None:
        self._scope = scope
        self._quiet_kwh = quiet_kwh
        self._station = station
        self._predicted: dict[tuple[Window, Window | None], Floats] = {}

    def by_hour(self, event: Window, hours: Sequence[Window]) -> Floats:
        """(hours, days) of net kWh, on the days of events in the window `event`.

        The ordinary days that test those have a value too, and all others are NaN.
        """
        return np.array([self._in_hour(event, hour) for hour in hours])

    def _in_hour(self, event: Window, hour: Window) -> Floats:
        references = self._scope.references
        # With weather on every day, an hour's models are the same for all events.
        key = hour, event if references.days_without_weather(hour).size else None
        if key not in self._predicted:
            kwh = self._predicted[key] = np.full(self._scope.calendar.size, np.nan)
            quiet_kwh = self._quiet_kwh(hour)
            for model in references.of_hour(hour, event, self._station):
                kwh[model.targets] = model.predict(quiet_kwh)
        return self._predicted[key]

    def kwh(self, event: Window, *windows: Window) -> Floats:
        """The same for these `windows` together, (days,)."""
        hours = [hour for window in windows for hour in window.split(60)]
        total: Floats = self.by_hour(event, hours).sum(axis=0)
        return total

    def corrected(self, event: Window, windows: Sequence[Window]) -> Floats:
        """The same `kwh`, scaled by what non-participants did in the `event`'s own window."""
        return self.kwh(event, *windows) * self._scope.corrections.get(event, 1.0)

    def residuals(self, event: Window, windows: Sequence[Window]) -> Floats:
        """Use beyond the reference in these `windows`, on the ordinary days that test it."""
        actual = np.sum([self._quiet_kwh(window) for window in windows], axis=0)
        residuals: Floats = np.maximum(actual, 0) - np.maximum(self.kwh(event, *windows), 0)
        return residuals

    def draw_like_days(
        self, window: Window, events: Ints, calendars: int, rng: np.random.Generator
    ) -> Ints:
        """For each calendar and event, an ordinary day like the event's, drawn evenly."""
        scope = self._scope
        quiet = np.flatnonzero(np.isfinite(self.residuals(window, [window])))
        drawn = np.tile(events, (calendars, 1))
        for place, event in enumerate(events if quiet.size else ()):
            alike = like_days(event, quiet, scope.is_weekend, scope.temperature(window))
            drawn[:, place] = rng.permutation(np.resize(alike, calendars))
        return drawn

    def true_loads(
        self, event: Window, windows: Sequence[Window], events: Ints, drawn: Ints
    ) -> Floats:
        """(calendars, events) of kWh in `windows`: the reference plus the `drawn` days' errors."""
        residuals = np.nan_to_num(self.residuals(event, windows))[drawn]
        return true_loads(self.corrected(event, windows)[events], residuals)
