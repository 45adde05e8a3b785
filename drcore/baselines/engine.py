"""The baseline of one event, for simulation and settlement alike.

Every kind but the control group is a weighted sum of earlier days, so the days and weights
left in the `Worksheet` are the whole calculation. Arrays run over consecutive calendar days,
with NaN where a day has no complete, clean reading. The kernels allocate nothing, so they run
without reference counts (`_nrt=False`), which would take most of their time.
"""

import math
from functools import lru_cache
from typing import get_args

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.candidates import gather_candidates, lacks_temperature
from drcore.baselines.intervals import weigh_each_interval
from drcore.baselines.kinds import DayRule, weigh_days
from drcore.baselines.rule import RankBy, Rule
from drcore.baselines.worksheet import (
    HOLIDAY,
    RANK_BY_INTERVAL,
    WEEKDAY,
    WEEKEND,
    Days,
    DayVerdict,
    Failure,
    PackedRule,
    Unadjusted,
    Worksheet,
)

__all__ = ["HOLIDAY", "WEEKDAY", "WEEKEND", "Days", "Failure", "pack"]


@lru_cache(maxsize=4096)
def pack(rule: Rule, window_hours: float = 1.0) -> tuple[PackedRule, PackedRule]:
    """A rule's weekday and weekend forms as kernels take them, for an event of this length."""
    adjustment = rule.adjustment

    def packed(day: DayRule) -> PackedRule:
        rank_by = rule.rank_by if day.ranks_by_load and "rank_by" in day.kind.keys else "window"
        return PackedRule(
            kind=day.kind.code,
            reads_all_days=day.kind.reads_all_days,
            needs_temperature=day.kind.needs_temperature,
            needs_lagged_temperature=day.kind.needs_lagged_temperature,
            needs_control_group=day.kind.needs_control_group,
            x=day.days.x,
            y=day.days.y,
            dropped_high=day.days.y - day.days.x - day.days.lowest_rank,
            weights=np.array(day.weights or [1.0] * day.days.x, dtype=np.float64),
            weights_by_recency=bool(day.weights) and day.weights_by == "recency",
            smoothing=float(day.smoothing),
            min_days=day.min_days or day.days.y,
            lookback_days=rule.lookback_days or 2**31,
            skip_days_before=rule.skip_days_before,
            low_usage_share=float(rule.low_usage_share),
            fill_with_event_days=rule.fill_with_event_days,
            is_adjusted=adjustment is not None,
            is_ratio=adjustment is not None and adjustment.kind == "ratio",
            min_ratio=float(adjustment.min_ratio) if adjustment else 0.0,
            max_ratio=float(adjustment.max_ratio) if adjustment else math.inf,
            additive_scale=window_hours / adjustment.total_hours if adjustment else 0.0,
            rank_by=get_args(RankBy).index(rank_by),
            saturdays_apart=rule.saturdays_apart,
            skip_before_every_event=rule.skip_before_every_event,
            skip_clock_changes=rule.skip_clock_changes,
            is_low_usage_running=rule.low_usage_test == "running" and rule.low_usage_share > 0,
            counts_export=rule.counts_export,
        )

    return packed(rule.weekday), packed(rule.weekend)


@kernel(_nrt=False, forceinline=True)
def unadjusted_baseline(
    rule: PackedRule, days: Days, use: Floats, is_event: Flags, today: int, sheet: Worksheet
) -> Unadjusted:
    """The baseline of one event before any adjustment, for its window and its adjustment hours.

    Args:
        rule: The rule for today's type of day.
        days: The other series that the rule may read.
        use: kWh in the window, (days,).
        is_event: Which days had an event, (days,).
        today: The event's place in those arrays.
        sheet: Receives the days used, their weights, and a verdict on each day looked at.
    """
    if days.refusal[today]:
        return Unadjusted(days.refusal[today], math.nan, math.nan, 0, today)
    if rule.needs_control_group:
        kwh = days.control_kwh[today]
        adjustment_kwh = days.control_adjustment_kwh[today]
        if math.isnan(kwh) or (rule.is_adjusted and math.isnan(adjustment_kwh)):
            return Unadjusted(Failure.NO_CONTROL_GROUP.value, math.nan, math.nan, 0, today)
        return Unadjusted(Failure.NONE.value, kwh, adjustment_kwh, 0, today)
    if lacks_temperature(rule, days, today):
        return Unadjusted(Failure.NO_TEMPERATURE.value, math.nan, math.nan, 0, today)
    used, oldest = gather_candidates(rule, days, use, is_event, today, sheet)
    if used < rule.min_days:
        for index in range(used):
            sheet.verdict[sheet.chosen[index]] = DayVerdict.TOO_FEW_DAYS
        return Unadjusted(Failure.TOO_FEW_DAYS.value, math.nan, math.nan, 0, oldest)
    kwh = adjustment_kwh = 0.0
    is_ranked_apart = rule.rank_by == RANK_BY_INTERVAL and days.interval_kwh.shape[1] > 0
    if is_ranked_apart:
        kwh = weigh_each_interval(rule, days, use, sheet, used)
    else:
        used = weigh_days(rule, days, use, today, sheet, used)
    for index in range(used):
        day = sheet.chosen[index]
        if is_ranked_apart and sheet.weight[index] == 0:
            continue
        sheet.verdict[day] = DayVerdict.EVENT_DAY_USED_AS_FILL if is_event[day] else DayVerdict.USED
        kwh += 0.0 if is_ranked_apart else sheet.weight[index] * use[day]
        adjustment_kwh += sheet.weight[index] * days.adjustment_kwh[day]
    kwh = kwh if rule.counts_export else max(kwh, 0.0)
    return Unadjusted(Failure.NONE.value, kwh, adjustment_kwh, used, oldest)


@kernel(_nrt=False, forceinline=True)
def adjustment_slope(rule: PackedRule, base: Unadjusted) -> float:
    """The kWh that the baseline gains for each kWh more in the adjustment hours, until the cap."""
    if not rule.is_ratio:
        return rule.additive_scale
    return abs(base.kwh) / base.adjustment_kwh if base.adjustment_kwh > 0 else 0.0


@kernel(_nrt=False, forceinline=True)
def uncapped_baseline(rule: PackedRule, base: Unadjusted, adjustment_kwh: float) -> float:
    """The adjusted baseline in kWh before its cap, given today's kWh in the adjustment hours."""
    return base.kwh + adjustment_slope(rule, base) * (adjustment_kwh - base.adjustment_kwh)


@kernel(_nrt=False, forceinline=True)
def _moved_by(ratio: float, kwh: float) -> float:
    """Scale a baseline so that a ratio above 1 raises it, even if the baseline is negative."""
    return ratio * kwh if kwh >= 0 else (2 - ratio) * kwh


@kernel(_nrt=False, forceinline=True)
def highest_baseline(rule: PackedRule, base: Unadjusted) -> float:
    """The most kWh to which the adjustment may raise this baseline."""
    return math.inf if rule.max_ratio == math.inf else _moved_by(rule.max_ratio, base.kwh)


@kernel(_nrt=False, forceinline=True)
def _lowest_baseline(rule: PackedRule, base: Unadjusted) -> float:
    is_unbounded = rule.counts_export and rule.min_ratio == 0
    return -math.inf if is_unbounded else _moved_by(rule.min_ratio, base.kwh)


@kernel(_nrt=False, forceinline=True)
def adjusted_baseline(rule: PackedRule, base: Unadjusted, adjustment_kwh: float) -> float:
    """The baseline that is paid on, given today's use in the adjustment hours; NaN if unknown."""
    if not rule.is_adjusted or base.failure:
        return base.kwh
    if math.isnan(adjustment_kwh):
        return math.nan
    moved = uncapped_baseline(rule, base, adjustment_kwh)
    return min(max(moved, _lowest_baseline(rule, base)), highest_baseline(rule, base))
