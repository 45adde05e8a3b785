"""What the engine's kernels read and write: the days, the packed rule and the working space."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drcore.arrays import Flags, Floats, Ints

RANK_BY_WINDOW, RANK_BY_DAY, RANK_BY_INTERVAL = range(3)
WEEKDAY, WEEKEND, HOLIDAY = range(3)
# A whole day of quarter hours, and one more where the window starts inside one.
MOST_INTERVALS = 97


class DayVerdict(IntEnum):
    """What became of a day that the rule looked at."""

    USED = 0
    NOT_SELECTED = 1
    OTHER_DAY_TYPE = 2
    HOLIDAY = 3
    EVENT_DAY = 4
    DAY_BEFORE_EVENT = 5
    INCOMPLETE_DATA = 6
    LOW_USAGE = 7
    EVENT_DAY_USED_AS_FILL = 8
    TOO_FEW_DAYS = 9
    CLOCK_CHANGE = 10
    EXCLUDED_PERIOD = 11


class Failure(IntEnum):
    """Why an event has no baseline."""

    NONE = 0
    TOO_FEW_DAYS = 1
    NO_TEMPERATURE = 2
    NO_CONTROL_GROUP = 3
    NO_ADJUSTMENT_READINGS = 4
    NO_EVENT_READINGS = 5
    METER_TOO_COARSE = 6
    NOT_ELIGIBLE = 7
    OUTAGE = 8


class Days(NamedTuple):
    """What a rule may read besides the window's own kWh. Each array's first axis is the day."""

    day_type: Ints  # WEEKDAY, WEEKEND or HOLIDAY
    adjustment_kwh: Floats  # Use in the adjustment hours
    temperature: Floats  # The window's mean, in °C
    control_kwh: Floats  # The control group's use in the window
    control_adjustment_kwh: Floats  # The control group's use in the adjustment hours
    lagged_temperature: Floats  # The mean of the 24 hours that end with the window
    is_saturday: Flags
    is_clock_change: Flags
    rest_of_day_kwh: Floats  # The day's use outside the window
    peak_ratio: Floats  # Use in the window's highest hour over that in its mean hour
    refusal: Ints  # A `Failure` that denies the household any baseline that day, or 0
    interval_kwh: Floats  # (days, intervals), as metered
    interval_hours: Floats  # (days, intervals); the first and last may be short
    control_interval_kwh: Floats  # (days, intervals)

    @classmethod
    def of(cls, day_type: Ints, **series: NDArray[Any]) -> "Days":
        """Days of these types, with the named series. The others are NaN, false or empty."""
        size = day_type.size
        blank: dict[str, Any] = dict.fromkeys(cls._fields[1:], np.full(size, np.nan))
        blank["is_saturday"] = blank["is_clock_change"] = np.zeros(size, np.bool_)
        blank["refusal"] = np.zeros(size, np.int64)
        for name in ("interval_kwh", "interval_hours", "control_interval_kwh"):
            blank[name] = np.empty((size, 0))
        return cls(day_type, **blank | series)


class PackedRule(NamedTuple):
    """A rule for one type of day, as plain numbers that kernels can take. `pack` makes it."""

    kind: int  # `Kind.code`
    reads_all_days: bool
    needs_temperature: bool
    needs_lagged_temperature: bool
    needs_control_group: bool
    x: int
    y: int
    dropped_high: int  # How many of the Y days are dropped from the top of the ranking
    weights: Floats
    weights_by_recency: bool
    smoothing: float
    min_days: int
    lookback_days: int
    skip_days_before: int
    low_usage_share: float
    fill_with_event_days: bool
    is_adjusted: bool
    is_ratio: bool
    min_ratio: float
    max_ratio: float
    additive_scale: float  # The window's length over that of the adjustment hours
    rank_by: int
    saturdays_apart: bool
    skip_before_every_event: bool
    skip_clock_changes: bool
    is_low_usage_running: bool
    counts_export: bool


class Worksheet(NamedTuple):
    """The kernels' working space, which holds the calculation of the latest baseline."""

    verdict: Ints  # Each calendar day's `DayVerdict`
    chosen: Ints  # The candidate days, as places in the calendar; the days used come first
    weight: Floats  # The weight of each day in `chosen`
    day_weight: Floats  # Each calendar day's mean weight, where intervals are ranked apart
    unadjusted: Floats  # Each interval's baseline in kWh, before the adjustment
    adjusted: Floats  # The same after the adjustment
    used: Floats  # Each interval's use in kWh


class Unadjusted(NamedTuple):
    """One event's baseline before the same-day adjustment."""

    failure: int  # A `Failure`
    kwh: float  # The baseline of the window
    adjustment_kwh: float  # The baseline of the adjustment hours
    used: int  # How many of the worksheet's `chosen` days are behind it
    oldest_day: int  # The earliest day that was looked at


def worksheet(days: int) -> Worksheet:
    """An empty worksheet for a calendar of this many days."""
    verdict, chosen = np.zeros((2, days), np.int64)
    return Worksheet(verdict, chosen, *np.zeros((2, days)), *np.zeros((3, MOST_INTERVALS)))
