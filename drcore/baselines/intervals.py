"""The baseline interval by interval.

The window's days and weights apply to each interval, unless the rule ranks each interval's days
apart. A ratio adjustment scales every interval alike and any other change is spread evenly over
time, so the intervals always add up to the window.
"""

from drcore.arrays import Floats, kernel
from drcore.baselines.weights import highest_first, keep_ranked
from drcore.baselines.worksheet import RANK_BY_INTERVAL, Days, PackedRule, Unadjusted, Worksheet


@kernel(_nrt=False, forceinline=True)
def interval_use(days: Days, day: int, kwh: float, interval: int) -> float:
    """The kWh used in one interval of a day, if the whole window's use is `kwh`.

    Where `kwh` is what the meter shows, so is the result. A simulated customer's change to the
    window is shared among the intervals in proportion to their metered size.
    """
    total = size = hours = 0.0
    for each in range(days.interval_kwh.shape[1]):
        total += days.interval_kwh[day, each]
        size += abs(days.interval_kwh[day, each])
        hours += days.interval_hours[day, each]
    metered: float = days.interval_kwh[day, interval]
    if not size > 0:
        return float(kwh * days.interval_hours[day, interval] / hours)
    return metered if abs(kwh - total) < 1e-9 else metered + (kwh - total) * abs(metered) / size


@kernel(_nrt=False, forceinline=True)
def weigh_interval(
    rule: PackedRule, days: Days, use: Floats, sheet: Worksheet, count: int, interval: int
) -> int:
    """Rank and weigh the `count` candidates on one interval's use. Returns how many are kept."""
    for index in range(count):
        day = sheet.chosen[index]
        sheet.weight[index] = highest_first(interval_use(days, day, use[day], interval))
    return keep_ranked(rule, sheet, count)


@kernel(_nrt=False, forceinline=True)
def _weighted_use(days: Days, use: Floats, sheet: Worksheet, used: int, interval: int) -> float:
    kwh = 0.0
    for index in range(used):
        day = sheet.chosen[index]
        kwh += sheet.weight[index] * interval_use(days, day, use[day], interval)
    return kwh


@kernel(_nrt=False)
def weigh_each_interval(
    rule: PackedRule, days: Days, use: Floats, sheet: Worksheet, count: int
) -> float:
    """The window's baseline in kWh, under a rule that ranks the days in each interval apart.

    Each interval's kWh is left in `sheet.unadjusted`, and each day's mean weight in `sheet.weight`.
    """
    intervals = days.interval_kwh.shape[1]
    kwh = 0.0
    for index in range(count):
        sheet.day_weight[sheet.chosen[index]] = 0.0
    for interval in range(intervals):
        used = weigh_interval(rule, days, use, sheet, count, interval)
        sheet.unadjusted[interval] = _weighted_use(days, use, sheet, used, interval)
        kwh += sheet.unadjusted[interval]
        for index in range(used):
            sheet.day_weight[sheet.chosen[index]] += sheet.weight[index] / intervals
    for index in range(count):
        sheet.weight[index] = sheet.day_weight[sheet.chosen[index]]
    return kwh


@kernel(_nrt=False)
def interval_baselines(
    rule: PackedRule,
    days: Days,
    use: Floats,
    today: int,
    sheet: Worksheet,
    base: Unadjusted,
    baseline: float,
) -> None:
    """Split a window's baseline into its intervals, in `sheet.unadjusted` and `sheet.adjusted`.

    `baseline` is the window's kWh after the adjustment, and `use` each day's kWh in the window.
    The worksheet must be as `unadjusted_baseline` left it when it returned `base`.
    """
    intervals = days.interval_kwh.shape[1]
    total = hours = 0.0
    for interval in range(intervals):
        if rule.needs_control_group:
            sheet.unadjusted[interval] = days.control_interval_kwh[today, interval]
        elif rule.rank_by != RANK_BY_INTERVAL:
            sheet.unadjusted[interval] = _weighted_use(days, use, sheet, base.used, interval)
        total += sheet.unadjusted[interval]
        hours += days.interval_hours[today, interval]
    for interval in range(intervals):
        kwh = sheet.unadjusted[interval]
        if rule.is_ratio and total > 0:
            sheet.adjusted[interval] = kwh * (baseline / total)
        else:
            share = days.interval_hours[today, interval] / hours
            sheet.adjusted[interval] = kwh + (baseline - total) * share
