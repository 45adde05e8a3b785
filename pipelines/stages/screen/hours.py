"""One home's use in the hours that a gamer would move, against the rest of its day."""

from collections.abc import Sequence

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.patterns import Effect, effect_of
from drcore.measurement.reference import BALANCE_C
from pipelines.days.calendar import Window
from pipelines.fleet.household import Household

# Days are compared from this long before the first event to this long after the last.
DAYS_BEFORE = 90
DAYS_AFTER = 60
# The hours that explain the tested ones: counted back from their start, and on from their end.
HOURS_BEFORE = ((-1, 0), (-3, -1))
HOURS_AFTER = ((0, 1), (1, 3))
LEAST_SHARE_WITH_WEATHER = 0.8


class HoursUnderTest:
    """Some hours of one home's day, ready to be tested for any pattern over the days.

    Args:
        household: The home.
        hours: The hours that are tested, together.
        moved: Other hours that a gamer or an event may move, which therefore explain nothing.
        tested_events: Event days to keep. All others are left out, with the excluded days.
    """

    def __init__(
        self,
        household: Household,
        hours: Sequence[Window],
        moved: Sequence[Window],
        tested_events: Flags | None = None,
    ) -> None:
        self._household = household
        events = np.flatnonzero(household.had_event)
        day = np.arange(household.had_event.size)
        is_kept = (day >= events[0] - DAYS_BEFORE) & (day <= events[-1] + DAYS_AFTER)
        is_kept &= ~household.unusual_days(*hours)
        if tested_events is not None:
            is_kept |= tested_events & ~household.excluded.set_aside(*hours)
        self.kwh = np.where(is_kept, household.load(*hours), np.nan)
        self._other_kwh = self._in_other_hours(hours, [*hours, *moved])
        self._temperatures = self._degrees(hours[0], is_kept)

    def _in_other_hours(self, hours: Sequence[Window], moved: Sequence[Window]) -> Floats:
        """(stretches, days): mean kW in the hours beside the tested ones, and in all the rest."""
        first, last = hours[0].clock_hours[0], hours[-1].clock_hours[-1]
        stretches = [first + np.arange(*span) for span in HOURS_BEFORE]
        stretches += [last + 1 + np.arange(*span) for span in HOURS_AFTER]
        is_free = np.ones(24, np.bool_)
        is_free[np.concatenate([each.clock_hours for each in moved]) % 24] = False
        by_hour = np.maximum(self._household.hourly_kwh.T.ravel(), 0)
        midnights = np.arange(0, by_hour.size, 24)
        rows = []
        for stretch in (*stretches, np.arange(24)):
            free: Ints = stretch[is_free[stretch % 24]]
            if free.size:
                rows.append(by_hour.take(midnights + free[:, None], mode="clip").mean(axis=0))
                is_free[free % 24] = False
        return np.reshape(rows, (-1, midnights.size))

    def _degrees(self, hours: Window, is_kept: Flags) -> Floats:
        weather = self._household.scope.weather
        celsius = weather.temperature(hours, weather.station_of(self._household.id))
        if np.isfinite(celsius[is_kept]).sum() <= LEAST_SHARE_WITH_WEATHER * is_kept.sum():
            return np.zeros((0, celsius.size))
        return np.maximum([BALANCE_C - celsius, celsius - BALANCE_C], 0)

    def effect(self, pattern: Floats) -> Effect | None:
        """How much higher use was where the pattern is high; None with too few days or no use."""
        is_weekend = self._household.scope.is_weekend
        return effect_of(pattern, self.kwh, is_weekend, self._other_kwh, self._temperatures)
