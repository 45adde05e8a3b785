"""Which earlier days a rule may use, with a verdict on each day that it looks at."""

import math

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.worksheet import (
    HOLIDAY,
    RANK_BY_DAY,
    WEEKDAY,
    Days,
    DayVerdict,
    PackedRule,
    Worksheet,
)

# The running test of low usage starts from the highest event hour of this many days.
PEAK_SEARCH_DAYS = 30


@kernel(_nrt=False, forceinline=True)
def lacks_temperature(rule: PackedRule, days: Days, day: int) -> bool:
    """Whether this day lacks a temperature that the rule needs."""
    if rule.needs_lagged_temperature and math.isnan(days.lagged_temperature[day]):
        return True
    return rule.needs_temperature and math.isnan(days.temperature[day])


@kernel(_nrt=False, forceinline=True)
def _has_data(rule: PackedRule, days: Days, use: Floats, day: int) -> bool:
    return not (
        math.isnan(use[day])
        or (rule.is_adjusted and math.isnan(days.adjustment_kwh[day]))
        or (rule.rank_by == RANK_BY_DAY and math.isnan(days.rest_of_day_kwh[day]))
        or lacks_temperature(rule, days, day)
    )


@kernel(_nrt=False, forceinline=True)
def _is_like_day(rule: PackedRule, days: Days, day: int, today: int) -> bool:
    if (days.day_type[day] == WEEKDAY) != (days.day_type[today] == WEEKDAY):
        return False
    if not rule.saturdays_apart:
        return True
    # A holiday counts as a Sunday, whatever day it falls on.
    return bool(
        (days.is_saturday[day] and days.day_type[day] != HOLIDAY)
        == (days.is_saturday[today] and days.day_type[today] != HOLIDAY)
    )


@kernel(_nrt=False, forceinline=True)
def _is_before_event(rule: PackedRule, is_event: Flags, day: int, today: int) -> bool:
    if today - day <= rule.skip_days_before:
        return True
    if rule.skip_before_every_event:
        for later in range(day + 1, day + 1 + rule.skip_days_before):
            if is_event[later]:
                return True
    return False


@kernel(_nrt=False, forceinline=True)
def _peak_level(days: Days, use: Floats, today: int) -> float:
    """The window's kWh if all of it ran at the highest event hour of the last 30 days."""
    peak = 0.0
    for day in range(max(today - PEAK_SEARCH_DAYS, 0), today):
        ratio = days.peak_ratio[day]
        level = use[day] if math.isnan(ratio) else use[day] * ratio
        if level > peak:
            peak = level
    return peak


@kernel(_nrt=False, forceinline=True)
def _drop_low_days(rule: PackedRule, use: Floats, sheet: Worksheet, count: int) -> int:
    """Drop the candidates under a share of their own mean. Returns how many are left."""
    chosen = sheet.chosen
    total = 0.0
    for index in range(count):
        total += use[chosen[index]]
    if total <= 0:  # Where export counts, a share of such a mean says nothing.
        return count
    kept = 0
    for index in range(count):
        if use[chosen[index]] * count < rule.low_usage_share * total:
            sheet.verdict[chosen[index]] = DayVerdict.LOW_USAGE
        else:
            chosen[kept] = chosen[index]
            kept += 1
    return kept


@kernel(_nrt=False, forceinline=True)
def _fill_with_event_days(
    rule: PackedRule, days: Days, use: Floats, today: int, oldest: int, sheet: Worksheet, count: int
) -> int:
    """Make the candidates up to `min_days` with the highest event days. Returns their number."""
    while count < rule.min_days:
        highest = -1
        for day in range(today - 1, oldest - 1, -1):
            is_spare = sheet.verdict[day] == DayVerdict.EVENT_DAY and _has_data(
                rule, days, use, day
            )
            if is_spare and (highest < 0 or use[day] > use[highest]):
                highest = day
        if highest < 0:
            break
        sheet.verdict[highest] = DayVerdict.NOT_SELECTED
        sheet.chosen[count] = highest
        count += 1
    return count


@kernel(_nrt=False, forceinline=True)
def gather_candidates(
    rule: PackedRule, days: Days, use: Floats, is_event: Flags, today: int, sheet: Worksheet
) -> tuple[int, int]:
    """List in `sheet.chosen` the days that may count in today's baseline, newest first.

    `use` (kWh in the window) and `is_event` run over the calendar. Each day that is looked at gets
    a verdict. Returns the number of candidates, and the oldest day looked at.
    """
    wanted = today if rule.reads_all_days else rule.y
    verdict, chosen = sheet.verdict, sheet.chosen
    earliest = max(today - rule.lookback_days, 0)
    day = today
    count = 0
    total = 0.0
    level = _peak_level(days, use, today) if rule.is_low_usage_running else 0.0
    while True:
        while count < wanted and day > earliest:
            day -= 1
            if not _is_like_day(rule, days, day, today):
                is_holiday = days.day_type[day] == HOLIDAY
                verdict[day] = DayVerdict.HOLIDAY if is_holiday else DayVerdict.OTHER_DAY_TYPE
            elif rule.skip_clock_changes and days.is_clock_change[day]:
                verdict[day] = DayVerdict.CLOCK_CHANGE
            elif is_event[day]:
                verdict[day] = DayVerdict.EVENT_DAY
            elif _is_before_event(rule, is_event, day, today):
                verdict[day] = DayVerdict.DAY_BEFORE_EVENT
            elif not _has_data(rule, days, use, day):
                verdict[day] = DayVerdict.INCOMPLETE_DATA
            elif level > 0 and use[day] < rule.low_usage_share * level:
                verdict[day] = DayVerdict.LOW_USAGE
            else:
                verdict[day] = DayVerdict.NOT_SELECTED
                chosen[count] = day
                count += 1
                if rule.is_low_usage_running:
                    total += use[day]
                    level = total / count
        if rule.is_low_usage_running or rule.low_usage_share == 0:
            break
        kept = _drop_low_days(rule, use, sheet, count)
        if kept == count:
            break
        count = kept
    if rule.fill_with_event_days:
        count = _fill_with_event_days(rule, days, use, today, day, sheet, count)
    return count, day
