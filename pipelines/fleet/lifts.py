"""Use that a home seems to have added on the days that set its baselines."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from pipelines.days.calendar import Window


class LiftedDays(NamedTuple):
    """The days on which a gamer would lift one window, and by how much on each: 1 at the most."""

    window: Window
    days: Ints
    sizes: Floats


class Lift(NamedTuple):
    """One home's lift: the log of the factor on its use, where the `pattern` is at its most."""

    log_lift: float
    pattern: tuple[LiftedDays, ...]

    def without(self, kwh: Floats, hours: Window) -> Floats:
        """Each day's `kwh` in these `hours`, less what the lift added to them."""
        remaining = kwh.copy()
        for window, days, sizes in self.pattern:
            minutes = min(window.end, hours.end) - max(window.start, hours.start)
            if minutes > 0:
                lifted_kwh = np.maximum(kwh[days], 0) * minutes / (hours.end - hours.start)
                remaining[days] += lifted_kwh * np.expm1(-self.log_lift * sizes)
        return remaining
