"""A program's baseline rule: which days count, how they are combined, and the adjustment."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

from drcore.baselines.kinds import DayRule
from drcore.baselines.x_of_y import XofY

RankBy = Literal["window", "day", "interval"]
Floor = Literal["window", "interval", "season", "portfolio", "none"]
NOON_MINUTE = 12 * 60


@dataclass(frozen=True)
class Adjustment:
    """A same-day correction from the hours around the event.

    It reads `hours` that end `gap_hours` before the event, and `hours_after` that start
    `gap_hours_after` after it. The result stays within `min_ratio` and `max_ratio` times the
    unadjusted baseline. With `afternoon_hours`, an event that starts at noon or later reads that
    many in place of `hours`, and is adjusted apart from the same morning's event.
    """

    kind: Literal["additive", "ratio"]
    hours: float = 2.0
    gap_hours: float = 0.0
    hours_after: float = 0.0
    gap_hours_after: float = 0.0
    min_ratio: float = 0.0
    max_ratio: float = math.inf
    afternoon_hours: float | None = None

    def __post_init__(self) -> None:
        if self.total_hours <= 0:
            raise ValueError("an adjustment needs hours or hours_after above 0")
        if not 0 <= self.min_ratio <= 1 <= self.max_ratio:
            raise ValueError(
                "min_ratio must be from 0 to 1 and max_ratio at least 1, as in 0.8 and 1.2"
            )

    @property
    def total_hours(self) -> float:
        return self.hours + self.hours_after

    def spans(
        self, window_hours: float, notice_hours: float = math.inf
    ) -> list[tuple[float, float]]:
        """The times that the adjustment reads, as (start, end) hours from the event's start.

        Args:
            window_hours: The event's length.
            notice_hours: Time earlier than this before the event is left out.
        """
        after = window_hours + self.gap_hours_after
        spans = [
            (max(-self.gap_hours - self.hours, -notice_hours), -self.gap_hours),
            (after, after + self.hours_after),
        ]
        return [(start, end) for start, end in spans if end > start]


@dataclass(frozen=True)
class Rule:
    """A whole baseline rule. Holidays count as weekend days.

    `lookback_days` and `skip_days_before` are calendar days. A candidate day under
    `low_usage_share` of the candidates' mean gives way to an older one. With
    `fill_with_event_days`, a shortfall is made up from the highest earlier event days.

    With `low_usage_test = "running"` that mean is of the days accepted so far, and starts from the
    highest event hour of 30 days. `floor`, `min_credit_kwh` and `deadband_pct` turn the baseline
    into a credit, and `max_rrmse` says who may take part. With `half_days_apart`, a morning's
    event leaves that day's afternoon in later baselines, and the reverse. The manual explains each.
    """

    weekday: DayRule
    weekend: DayRule
    lookback_days: int | None = None
    skip_days_before: int = 0
    low_usage_share: float = 0.0
    fill_with_event_days: bool = False
    adjustment: Adjustment | None = None
    saturdays_apart: bool = False
    skip_before_every_event: bool = False
    skip_clock_changes: bool = False
    low_usage_test: Literal["mean", "running"] = "mean"
    rank_by: RankBy = "window"
    interval_minutes: int | None = None
    floor: Floor = "window"
    min_credit_kwh: float = 0.0
    deadband_pct: float = 0.0
    counts_export: bool = False
    max_rrmse: float | None = None
    half_days_apart: bool = False

    @classmethod
    def plain(cls, baseline: XofY) -> Self:
        """This X of Y on every type of day, with no exclusions and no adjustment."""
        return cls(DayRule(baseline), DayRule(baseline))

    def for_day(self, is_weekend: bool) -> DayRule:
        return self.weekend if is_weekend else self.weekday

    def starting_at(self, minute: int) -> Self:
        """The rule as it applies to an event that starts `minute` minutes after midnight."""
        adjustment = self.adjustment
        if not (adjustment and adjustment.afternoon_hours and minute >= NOON_MINUTE):
            return self
        return replace(self, adjustment=replace(adjustment, hours=adjustment.afternoon_hours))

    @property
    def settled_minutes(self) -> int | None:
        """The length of the settlement intervals; None if only the whole window is settled."""
        return self.interval_minutes or (60 if "interval" in (self.floor, self.rank_by) else None)

    @property
    def shown_minutes(self) -> int:
        """The length of the intervals into which tables break the window."""
        return self.settled_minutes or 60

    @property
    def adjusts_afternoons_apart(self) -> bool:
        return bool(self.adjustment and self.adjustment.afternoon_hours)

    @property
    def needs_temperature(self) -> bool:
        return self.weekday.kind.needs_temperature or self.weekend.kind.needs_temperature

    @property
    def needs_control_group(self) -> bool:
        return self.weekday.kind.needs_control_group or self.weekend.kind.needs_control_group
