"""The baseline of one event, for simulation and settlement alike.

Every method but the control group is a weighted sum of earlier days, so the days and weights
left in the `Worksheet` are the whole calculation. Arrays run over consecutive calendar days,
with NaN where a day has no complete, clean reading. The kernels allocate nothing, so they run
without reference counts (`_nrt=False`), which would take most of their time.
"""

import math

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.candidates import gather_candidates, lacks_temperature
from drcore.baselines.intervals import weigh_each_interval
from drcore.baselines.local_regression import weigh_nearby_days
from drcore.baselines.weights import weigh_moving_average, weigh_ranked, weigh_regression
from drcore.baselines.worksheet import (
    CONTROL_GROUP,
    HOLIDAY,
    LOCAL_REGRESSION,
    MOVING_AVERAGE,
    RANK_BY_INTERVAL,
    REGRESSION,
    WEEKDAY,
    WEEKEND,
    Days,
    Failure,
    PackedRule,
    Unadjusted,
    Verdict,
    Worksheet,
    pack,
    worksheet,
)

__all__ = [
    "HOLIDAY",
    "WEEKDAY",
    "WEEKEND",
    "Days",
    "Failure",
    "PackedRule",
    "Unadjusted",
    "Verdict",
    "Worksheet",
    "adjusted_baseline",
    "adjustment_slope",
    "highest_baseline",
    "pack",
    "unadjusted_baseline",
    "uncapped_baseline",
    "worksheet",
]


@kernel(_nrt=False, forceinline=True)
def unadjusted_baseline(
    rule: PackedRule, days: Days, use: Floats, is_event: Flags, today: int, sheet: Worksheet
) -> Unadjusted:
    """The baseline of the event on `today`, for its window and for its adjustment hours."""
    if days.refusal[today]:
        return Unadjusted(days.refusal[today], math.nan, math.nan, 0, today)
    if rule.method == CONTROL_GROUP:
        kwh, around = days.control_kwh[today], days.control_adjustment_kwh[today]
        if math.isnan(kwh) or (rule.is_adjusted and math.isnan(around)):
            return Unadjusted(Failure.NO_CONTROL_GROUP.value, math.nan, math.nan, 0, today)
        return Unadjusted(Failure.NONE.value, kwh, around, 0, today)
    if lacks_temperature(rule, days, today):
        return Unadjusted(Failure.NO_TEMPERATURE.value, math.nan, math.nan, 0, today)
    used, oldest = gather_candidates(rule, days, use, is_event, today, sheet)
    if used < rule.min_days:
        for index in range(used):
            sheet.verdict[sheet.chosen[index]] = Verdict.TOO_FEW_DAYS
        return Unadjusted(Failure.TOO_FEW_DAYS.value, math.nan, math.nan, 0, oldest)
    kwh, around = 0.0, 0.0
    is_ranked_apart = rule.rank_by == RANK_BY_INTERVAL and days.interval_kwh.shape[1] > 0
    if is_ranked_apart:
        kwh = weigh_each_interval(rule, days, use, sheet, used)
    elif rule.method == MOVING_AVERAGE:
        weigh_moving_average(rule, sheet, used)
    elif rule.method == REGRESSION:
        weigh_regression(days.temperature, today, sheet, used)
    elif rule.method == LOCAL_REGRESSION:
        lagged = days.lagged_temperature
        weigh_nearby_days(days.temperature, lagged, today, sheet.chosen, used, sheet.weight)
    else:
        used = weigh_ranked(rule, days, use, today, sheet, used)
    for index in range(used):
        day = sheet.chosen[index]
        if is_ranked_apart and sheet.weight[index] == 0:
            continue
        sheet.verdict[day] = Verdict.EVENT_DAY_USED_AS_FILL if is_event[day] else Verdict.USED
        kwh += 0.0 if is_ranked_apart else sheet.weight[index] * use[day]
        around += sheet.weight[index] * days.adjustment_kwh[day]
    kwh = kwh if rule.counts_export else max(kwh, 0.0)
    return Unadjusted(Failure.NONE.value, kwh, around, used, oldest)


@kernel(_nrt=False)
def adjustment_slope(rule: PackedRule, base: Unadjusted) -> float:
    """Baseline kWh per kWh used in the adjustment hours, inside the cap."""
    if not rule.is_ratio:
        return rule.additive_scale
    return abs(base.kwh) / base.adjustment_kwh if base.adjustment_kwh > 0 else 0.0


@kernel(_nrt=False)
def uncapped_baseline(rule: PackedRule, base: Unadjusted, adjustment_kwh: float) -> float:
    return base.kwh + adjustment_slope(rule, base) * (adjustment_kwh - base.adjustment_kwh)


@kernel(_nrt=False)
def _moved_by(ratio: float, kwh: float) -> float:
    """A ratio above one raises a baseline, even one of net export."""
    return ratio * kwh if kwh >= 0 else (2 - ratio) * kwh


@kernel(_nrt=False)
def highest_baseline(rule: PackedRule, base: Unadjusted) -> float:
    return math.inf if rule.max_ratio == math.inf else _moved_by(rule.max_ratio, base.kwh)


@kernel(_nrt=False)
def _lowest_baseline(rule: PackedRule, base: Unadjusted) -> float:
    is_open = rule.counts_export and rule.min_ratio == 0
    return -math.inf if is_open else _moved_by(rule.min_ratio, base.kwh)


@kernel(_nrt=False)
def adjusted_baseline(rule: PackedRule, base: Unadjusted, adjustment_kwh: float) -> float:
    """The baseline that is paid on, given today's use in the adjustment hours; NaN if unknown."""
    if not rule.is_adjusted or base.failure:
        return base.kwh
    if math.isnan(adjustment_kwh):
        return math.nan
    moved = uncapped_baseline(rule, base, adjustment_kwh)
    return min(max(moved, _lowest_baseline(rule, base)), highest_baseline(rule, base))
