"""Each preset on a worked example. Day 0 is a Monday; the arithmetic is in the assertions."""

import math

import numpy as np
import pytest
from pytest import approx

from drcore.baselines.crediting import terms_of
from drcore.baselines.engine import HOLIDAY, WEEKDAY, WEEKEND, Days, Failure, pack
from drcore.baselines.presets import PRESETS
from drcore.baselines.worksheet import DayVerdict
from tests.drcore.baselines.one_event import settle_one

FRIDAY, SATURDAY, SUNDAY, GAP = 60, 61, 62, math.nan
WINDOW_HOURS = 2


def settled(
    preset,
    use,
    *,
    today=FRIDAY,
    events=(),
    holidays=(),
    clock_changes=(),
    around=6.0,
    actual=1.0,
    rest=None,
    peaks=None,
    start_hour=17,
):
    """Days not in `use` have no readings. Earlier days use 6 kWh in the adjustment hours.

    A day's use is a total, spread evenly over the window's four half-hours, or those four.
    `rest` is its use outside the window, and `peaks` its highest hour over its mean hour.
    """
    day = np.arange(70)
    day_type = np.where(day % 7 < 5, WEEKDAY, WEEKEND)
    day_type[list(holidays)] = HOLIDAY
    kwh, adjustment_kwh = np.full((70, 4), GAP), np.where(day == today, around, 6.0)
    for each, used in (use | {today: actual}).items():
        kwh[each] = used if np.ndim(used) else used / 4
    days = Days.of(
        day_type,
        adjustment_kwh=adjustment_kwh,
        is_saturday=day % 7 == 5,
        is_clock_change=np.isin(day, clock_changes),
        rest_of_day_kwh=np.array([(rest or {}).get(each, 0.0) for each in day], float),
        peak_ratio=np.array([(peaks or {}).get(each, 1.0) for each in day]),
        interval_kwh=kwh,
        interval_hours=np.full((70, 4), 0.5),
    )
    rule, is_event = PRESETS[preset].starting_at(60 * start_hour), np.isin(day, [*events, today])
    packed, terms = pack(rule, WINDOW_HOURS), terms_of(rule, 0.5)
    return settle_one(packed, terms, days, kwh.sum(axis=1), is_event, today)


def days_with(settlement, verdict):
    return settlement.candidates[settlement.verdicts == verdict].tolist()


@pytest.mark.parametrize(
    ("preset", "hours"),
    [
        ("pjm", [(-4, -1)]),
        ("nyiso", [(-4, -2)]),
        ("caiso", [(-4, -1)]),
        ("caiso-residential", [(-4, -2), (4, 6)]),
        ("ercot", [(-3, -1)]),
        ("iso-ne-legacy", [(-2, 0)]),
        ("iso-ne", [(-2, 0)]),
        ("gb-dfs-2022", [(-4, -1)]),
        ("aemo", [(-4, -1)]),
    ],
)
def test_adjustment_hours_from_the_start_of_a_two_hour_event(preset, hours):
    assert PRESETS[preset].adjustment.spans(WINDOW_HOURS) == hours


def test_pjm():
    use = {59: 4, 58: 9, 57: 0.5, 56: 8, 55: 7, 54: 7, 53: 6, 52: GAP, 51: 2, 50: 5, 49: 3, 46: 9}
    example = {"use": use, "events": [58], "holidays": [56]}
    # 0.5 is under a quarter of mean(4, 0.5, 6, 2, 5) = 3.5, so 3 takes its place; 2 is dropped.
    plain = settled("pjm", **example)
    assert plain.baseline_kwh == approx((4 + 6 + 5 + 3) / 4)
    assert plain.rebate == approx(0.5 * (4.5 - 1))
    assert days_with(plain, DayVerdict.USED) == [59, 53, 50, 49]
    assert days_with(plain, DayVerdict.NOT_SELECTED) == [51]
    assert days_with(plain, DayVerdict.LOW_USAGE) == [57]
    assert days_with(plain, DayVerdict.EVENT_DAY) == [58]
    assert days_with(plain, DayVerdict.HOLIDAY) == [56]
    assert days_with(plain, DayVerdict.OTHER_DAY_TYPE) == [55, 54]
    assert days_with(plain, DayVerdict.INCOMPLETE_DATA) == [52]
    # Three adjustment hours move two event hours, either way and without a cap.
    assert settled("pjm", **example, around=36).baseline_kwh == approx(4.5 + (36 - 6) / 3 * 2)
    assert settled("pjm", **example, around=3).baseline_kwh == approx(4.5 + (3 - 6) / 3 * 2)


def test_pjm_keeps_saturdays_apart_from_sundays_and_holidays_and_skips_clock_changes():
    use = {56: 8, 55: 30, 54: 3, 48: 6, 47: 5, 41: 7, 40: 4}
    example = {"use": use, "holidays": [56], "clock_changes": [55]}
    assert settled("pjm", **example, today=SATURDAY).baseline_kwh == approx((5 + 4) / 2)
    sunday = settled("pjm", **example, today=SUNDAY)
    assert sunday.baseline_kwh == approx((8 + 7) / 2)
    assert days_with(sunday, DayVerdict.CLOCK_CHANGE) == [55]


def test_pjm_makes_do_with_four_days_and_then_takes_the_highest_event_days():
    use = {59: 2, 58: 3, 57: 4, 56: 5, 53: 9, 52: 7}
    assert settled("pjm", use, events=[53, 52]).baseline_kwh == approx((2 + 3 + 4 + 5) / 4)
    assert settled("pjm", use, events=[56, 53, 52]).baseline_kwh == approx((2 + 3 + 4 + 9) / 4)


@pytest.mark.parametrize(
    ("preset", "limit", "others"),
    [
        ("pjm", 45, [58, 57, 56]),
        ("nyiso", 30, [58, 57, 56, 53]),
        ("caiso", 45, [58, 57, 56, 53]),
        ("caiso-residential", 45, [58, 57, 56, 53, 52, 51, 50, 49, 46]),
        ("iso-ne", 42, [58, 57, 56, 53, 52, 51, 50, 49, 46]),
    ],
)
def test_the_last_day_needed_counts_only_within_the_look_back(preset, limit, others):
    use = dict.fromkeys(others, 2.0)
    assert settled(preset, use | {FRIDAY - limit: 2}).baseline_kwh == approx(2)
    older = FRIDAY - limit - (1 if (FRIDAY - limit) % 7 else 3)
    beyond = settled(preset, use | {older: 2})
    assert beyond.failure == Failure.TOO_FEW_DAYS
    assert math.isnan(beyond.baseline_kwh) and math.isnan(beyond.rebate)


def test_nyiso():
    days = [59, 58, 57, 56, 53, 52, 51, 50, 49, 46, 45, 44, 43, 42, 39]
    use = dict(zip(days, [20, 5, 20, 20, 0.1, 3, 4, 6, 2, 7, 3, 8, 4, 9, 20], strict=True))
    example = {"use": use, "events": [57], "holidays": [56]}
    plain = settled("nyiso", **example)
    assert plain.baseline_kwh == approx((9 + 8 + 7 + 6 + 5) / 5)
    assert days_with(plain, DayVerdict.DAY_BEFORE_EVENT) == [59]
    assert days_with(plain, DayVerdict.LOW_USAGE) == [53]
    for around, ratio in [(6.6, 1.1), (12, 1.2), (3, 0.8)]:
        assert settled("nyiso", **example, around=around).baseline_kwh == approx(7 * ratio)
    weekend = settled("nyiso", {55: 9, 54: 3, 48: 9, 47: 4, 40: 5}, today=SATURDAY)
    assert weekend.baseline_kwh == approx((5 + 4) / 2)


def test_nyiso_skips_the_day_before_every_event_and_makes_do_with_five_days():
    use = {58: 4, 57: 5, 56: 6, 53: 9, 52: 12, 51: 7, 50: 8}
    example = settled("nyiso", use, events=[53])
    assert example.baseline_kwh == approx((4 + 5 + 6 + 7 + 8) / 5)
    assert days_with(example, DayVerdict.DAY_BEFORE_EVENT) == [59, 52]


def test_nyisos_low_usage_test_starts_from_the_highest_event_hour():
    use = {58: 3, 57: 5, 56: 1.3, 53: 0.7, 52: 4, 51: 4, 50: 10}
    # An hour of 8 kWh on day 50 is 16 over the window: 3 is under a quarter of that. Then 1.3 is
    # over a quarter of 5, and 0.7 under a quarter of mean(5, 1.3).
    example = settled("nyiso", use, peaks={50: 1.6})
    assert days_with(example, DayVerdict.LOW_USAGE) == [58, 53]
    assert example.baseline_kwh == approx((5 + 1.3 + 4 + 4 + 10) / 5)


def test_caiso():
    days = [59, 58, 57, 56, 53, 52, 51, 50, 49, 46, 45, 44, 43]
    use = dict(zip(days, [0.1, 20, 1.9, 20, 3, 4, 5, 6, 7, 8, 9, 6, 20], strict=True))
    example = {"use": use, "events": [58], "holidays": [56]}
    mean = (0.1 + 1.9 + 3 + 4 + 5 + 6 + 7 + 8 + 9 + 6) / 10
    for around, ratio in [(6, 1), (5.4, 0.9), (12, 1.2), (3, 0.8)]:
        assert settled("caiso", **example, around=around).baseline_kwh == approx(mean * ratio)
    six_days = settled("caiso", {59: 1, 58: 2, 57: 3, 56: 4, 53: 5, 52: 9})
    assert (six_days.baseline_kwh, six_days.days_used) == (approx(24 / 6), 6)
    filled = settled("caiso", {59: 1, 58: 2, 57: 3, 56: 4, 53: 5, 52: 9}, events=[56, 53, 52])
    assert filled.baseline_kwh == approx((1 + 2 + 3 + 9 + 5) / 5)
    weekend = settled("caiso", {55: 3, 54: 1, 48: 2, 47: 6, 41: 9}, today=SATURDAY)
    assert weekend.baseline_kwh == approx((3 + 1 + 2 + 6) / 4)


def test_caiso_residential():
    days = [59, 58, 57, 56, 53, 52, 51, 50, 49, 46, 45, 44, 43]
    use = dict(zip(days, [1, 20, 2, 20, 3, 4, 5, 6, 7, 8, 9, 10, 20], strict=True))
    example = {"use": use, "events": [58], "holidays": [56]}
    for around, ratio in [(6, 1), (7.8, 1.3), (12, 1.4), (3, 0.71)]:
        baseline = settled("caiso-residential", **example, around=around).baseline_kwh
        assert baseline == approx((6 + 7 + 8 + 9 + 10) / 5 * ratio)
    weekend = settled("caiso-residential", {55: 4, 54: 1, 48: 8, 47: 2, 41: 6}, today=SATURDAY)
    assert weekend.baseline_kwh == approx(0.5 * 4 + 0.3 * 8 + 0.2 * 6)


def test_ercot():
    days = [59, 58, 57, 56, 53, 52, 51, 50, 49, 46, 45, 0]
    use = dict(zip(days, [0.1, 20, 30, 20, 2, 3, 4, 5, 6, 7, 8, 9], strict=True))
    example = {"use": use, "events": [58], "holidays": [56]}
    middle = (2 + 3 + 4 + 5 + 6 + 7 + 8 + 9) / 8
    for around, ratio in [(6, 1), (18, 3), (0.6, 0.1)]:
        assert settled("ercot", **example, around=around).baseline_kwh == approx(middle * ratio)
    # Over the whole day, the day with 2 kWh in the window is the highest, and is dropped.
    by_day = settled("ercot", **example, rest={53: 50})
    assert by_day.baseline_kwh == approx((30 + 3 + 4 + 5 + 6 + 7 + 8 + 9) / 8)


def test_iso_ne_legacy():
    use = {46: 1, 49: 2, 50: 3, 51: 4, 52: 5, 53: 13, 56: 20, 57: 2, 58: 20, 59: 7}
    example = {"use": use, "events": [58], "holidays": [56]}
    average = 0.9 * (0.9 * (0.9 * (1 + 2 + 3 + 4 + 5) / 5 + 0.1 * 13) + 0.1 * 2) + 0.1 * 7
    for around, shift in [(6, 0), (16, 10), (5, -1)]:
        assert settled("iso-ne-legacy", **example, around=around).baseline_kwh == approx(
            average + shift
        )
    assert settled("iso-ne-legacy", **example, around=0).baseline_kwh == 0


TEN_WEEKDAYS = [59, 58, 57, 56, 53, 52, 51, 50, 49, 46]


def test_iso_ne():
    use = {day: [1, 2, 3, 4] if day > 52 else [3, 2, 1, 4] for day in TEN_WEEKDAYS} | {45: 99}
    example = settled("iso-ne", use, around=8)
    assert example.interval_baseline_kwh == approx(np.array([2, 2, 2, 4]) + (8 - 6) / 4)
    saturdays = {54: 1, 47: 2, 40: 3, 33: 4, 26: 5, 19: 99, 55: 99}
    assert settled("iso-ne", saturdays, today=SATURDAY).baseline_kwh == approx(15 / 5)


def test_gb_dfs():
    use = {day: [1, 1, 2, 2] for day in TEN_WEEKDAYS} | {58: 99, 45: [6, 1, 2, 2]}
    example = settled("gb-dfs", use, events=[58], around=60, actual=[1, 3, 2, 0.5])
    assert example.interval_baseline_kwh == approx([1.5, 1, 2, 2])
    assert example.credited_kwh == approx(0.5 + 0 + 0 + 1.5)
    assert settled("gb-dfs", dict.fromkeys([59, 58, 57, 56, 0], 2)).baseline_kwh == approx(2)
    assert settled("gb-dfs", dict.fromkeys([59, 58, 57, 56], 2)).failure == Failure.TOO_FEW_DAYS
    weekend = {55: 99, 54: 1, 48: 2, 47: 3, 41: 4}
    example = settled("gb-dfs", weekend, today=SATURDAY, clock_changes=[55], rest={54: 10})
    assert example.baseline_kwh == approx((3 + 4) / 2)


def test_ten_days_cycling_1_1_1_2_and_1_3_give_1_19():
    use = {day: [(1.1, 1.2, 1.3)[n % 3]] * 4 for n, day in enumerate(TEN_WEEKDAYS)}
    assert settled("gb-dfs", use).interval_baseline_kwh == approx([1.19] * 4)


def test_british_weekend_days_of_9_1_3_and_5_give_4():
    use = {55: [9] * 4, 54: [1] * 4, 48: [3] * 4, 47: [5] * 4}
    assert settled("gb-dfs", use, today=SATURDAY).interval_baseline_kwh == approx([4] * 4)


def test_an_extra_0_6_in_each_adjustment_half_hour_adds_0_6_under_gb_dfs_2022():
    example = settled("gb-dfs-2022", dict.fromkeys(TEN_WEEKDAYS, 4), around=6 + 6 * 0.6)
    assert example.interval_baseline_kwh == approx([1.6] * 4)


def test_hydro_quebec():
    hours = [PRESETS["hydro-quebec"].starting_at(60 * h).adjustment.spans(4) for h in (6, 16)]
    assert hours == [[(1 - 6, 4 - 6)], [(12 - 16, 14 - 16)]]
    use = {59: 4, 58: 5, 57: 6, 56: 7, 53: 8, 52: 99}
    for start_hour, shift in [(6, (9 - 6) / 3 * 2), (16, (9 - 6) / 2 * 2)]:
        example = settled("hydro-quebec", use, around=9, start_hour=start_hour)
        assert example.baseline_kwh == approx(6 + shift)
    assert settled("hydro-quebec", use, actual=[0, 0, 0, 5]).credited_kwh == approx(1)
    assert settled("hydro-quebec", use, actual=5.1).credited_kwh == 0


def test_aemo():
    use = dict(zip(TEN_WEEKDAYS, range(1, 11), strict=True)) | {45: 99}
    for around, ratio in [(6.6, 1.1), (12, 1.2), (3, 0.8)]:
        assert settled("aemo", use, around=around).baseline_kwh == approx(5.5 * ratio)
