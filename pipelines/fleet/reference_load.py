"""A household's reference load on event days, and on the days like them that test it."""

from collections.abc import Callable, Sequence

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.measurement.reference import like_days, true_loads
from pipelines.days.calendar import Window
from pipelines.fleet.scope import Scope


class ReferenceLoad:
    """`quiet_kwh` gives each day's net kWh in a window, NaN where an event touched it."""

    def __init__(self, scope: Scope, quiet_kwh: Callable[[Window], Floats]) -> None:
        self._scope, self._quiet_kwh = scope, quiet_kwh
        self._hours: dict[Window, Floats] = {}

    def _hour(self, hour: Window) -> Floats:
        if hour not in self._hours:
            model, kwh = (
                self._scope.reference_model(hour),
                np.full(self._scope.calendar.size, np.nan),
            )
            kwh[model.targets] = model.predict(self._quiet_kwh(hour))
            self._hours[hour] = kwh
        return self._hours[hour]

    def kwh(self, *windows: Window) -> Floats:
        """Net kWh in these windows together on the scope's reference days; NaN on other days."""
        kwh: Floats = np.sum(
            [self._hour(h) for window in windows for h in window.split(60)], axis=0
        )
        return kwh

    def corrected(self, event: Window, windows: Sequence[Window]) -> Floats:
        """The same, scaled by what non-participants did in the `event`'s own window."""
        return self.kwh(*windows) * self._scope.corrections.get(event, 1.0)

    def _residuals(self, windows: Sequence[Window]) -> Floats:
        actual = np.sum([self._quiet_kwh(window) for window in windows], axis=0)
        residuals: Floats = np.maximum(actual, 0) - np.maximum(self.kwh(*windows), 0)
        return residuals

    def draw_like_days(
        self, window: Window, events: Ints, calendars: int, rng: np.random.Generator
    ) -> Ints:
        """(calendars, events): whose residuals each calendar takes. Each is used equally often."""
        scope, quiet = self._scope, np.flatnonzero(np.isfinite(self._residuals([window])))
        drawn = np.tile(events, (calendars, 1))
        for place, event in enumerate(events if quiet.size else ()):
            alike = like_days(event, quiet, scope.is_weekend, scope.temperature(window))
            drawn[:, place] = rng.permutation(np.resize(alike, calendars))
        return drawn

    def true_loads(
        self, event: Window, windows: Sequence[Window], events: Ints, drawn: Ints
    ) -> Floats:
        """(calendars, events): the reference in `windows`, plus the `drawn` days' residuals."""
        residuals = np.nan_to_num(self._residuals(windows))[drawn]
        return true_loads(self.corrected(event, windows)[events], residuals)
