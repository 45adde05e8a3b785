"""What the engine's kernels read and write: the days, the packed rule and the working space."""

import math
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.rule import DayRule, Method, RankBy, Rule

X_OF_Y, MOVING_AVERAGE, WEATHER_MATCHED, REGRESSION, CONTROL_GROUP, LOCAL_REGRESSION = range(6)
RANK_BY_WINDOW, RANK_BY_DAY, RANK_BY_INTERVAL = range(3)
WEEKDAY, WEEKEND, HOLIDAY = range(3)
# A whole day of quarter hours, and one more where the window starts inside one.
MOST_INTERVALS = 97


class Verdict(IntEnum):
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


class Days(NamedTuple):
    """What a rule may read besides the window's own kWh. Each array's first axis is the day."""

    day_type: Ints
    adjustment_kwh: Floats
    temperature: Floats  # The window's mean, in °C
    control_kwh: Floats
    control_adjustment_kwh: Floats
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
        """Days of these types; a series not given is unknown, false or empty throughout."""
        size = day_type.size
        unknown, never, none = np.full(size, np.nan), np.zeros(size, np.bool_), np.empty((size, 0))
        blank: dict[str, Any] = {
            "is_saturday": never,
            "is_clock_change": never,
            "refusal": np.zeros(size, np.int64),
            "interval_kwh": none,
            "interval_hours": none,
            "control_interval_kwh": none,
        }
        return cls(day_type, **dict.fromkeys(cls._fields[1:], unknown) | blank | series)


class PackedRule(NamedTuple):
    """A rule for one type of day, as kernels take it."""

    method: int
    x: int
    y: int
    dropped_high: int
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
    additive_scale: float
    rank_by: int
    saturdays_apart: bool
    skip_before_every_event: bool
    skip_clock_changes: bool
    is_low_usage_running: bool
    counts_export: bool


class Worksheet(NamedTuple):
    """Working space: a verdict per calendar day, and the days chosen with their weights.

    `day_weight` runs over calendar days, and the last three over the window's intervals.
    """

    verdict: Ints
    chosen: Ints
    weight: Floats
    day_weight: Floats
    unadjusted: Floats
    adjusted: Floats
    used: Floats


class Unadjusted(NamedTuple):
    """A baseline before adjustment, from the first `used` days on the worksheet."""

    failure: int
    kwh: float
    adjustment_kwh: float
    used: int
    oldest_day: int


@lru_cache(maxsize=4096)
def pack(rule: Rule, window_hours: float = 1.0) -> tuple[PackedRule, PackedRule]:
    """The weekday and weekend forms of a rule, for an event of this length."""
    adjustment = rule.adjustment

    def one(day: DayRule) -> PackedRule:
        return PackedRule(
            get_args(Method).index(day.method),
            day.days.x,
            day.days.y,
            day.days.y - day.days.x - day.days.lowest_rank,
            np.array(day.weights or [1.0] * day.days.x, dtype=np.float64),
            bool(day.weights) and day.weights_by == "recency",
            float(day.smoothing),
            day.min_days or day.days.y,
            rule.lookback_days or 2**31,
            rule.skip_days_before,
            float(rule.low_usage_share),
            rule.fill_with_event_days,
            adjustment is not None,
            adjustment is not None and adjustment.kind == "ratio",
            float(adjustment.min_ratio) if adjustment else 0.0,
            float(adjustment.max_ratio) if adjustment else math.inf,
            window_hours / adjustment.total_hours if adjustment else 0.0,
            get_args(RankBy).index(rule.rank_by) if day.ranks_by_load else RANK_BY_WINDOW,
            rule.saturdays_apart,
            rule.skip_before_every_event,
            rule.skip_clock_changes,
            rule.low_usage_test == "running" and rule.low_usage_share > 0,
            rule.counts_export,
        )

    return one(rule.weekday), one(rule.weekend)


def worksheet(days: int) -> Worksheet:
    verdict, chosen = np.zeros((2, days), np.int64)
    return Worksheet(verdict, chosen, *np.zeros((2, days)), *np.zeros((3, MOST_INTERVALS)))
