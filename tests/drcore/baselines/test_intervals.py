"""Baselines and credit by interval, against arithmetic and against plain numpy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drcore import XofY
from drcore.baselines.crediting import terms_of
from drcore.baselines.engine import WEEKDAY, WEEKEND, Days, Failure, pack
from drcore.baselines.presets import FAMILIES, PRESETS
from drcore.baselines.rule import Adjustment, Rule
from drcore.baselines.worksheet import DayVerdict
from tests.drcore.baselines.one_event import settle_one

seeds = st.integers(0, 2**32)
RULES = {name: rule for name, rule in (PRESETS | FAMILIES).items() if name != "control-group"}


def plain(name, **changes):
    return replace(Rule.plain(XofY.parse(name)), **changes)


def last_day(rule, kwh, price=1.0, penalty=0.0, cap=None, hours=0.5, day_type=None, **series):
    """Settles the last of the days of `kwh`, which is (days, intervals)."""
    kwh = np.array(kwh, float)
    lengths = np.full(kwh.shape, hours, float)
    series = {name: np.array(values) for name, values in series.items()}
    day_type = np.full(len(kwh), WEEKDAY) if day_type is None else day_type
    days = Days.of(day_type, interval_kwh=kwh, interval_hours=lengths, **series)
    terms, never = terms_of(rule, price, penalty, cap), np.zeros(len(kwh), bool)
    packed = pack(rule, lengths[0].sum())
    return settle_one(packed, terms, days, kwh.sum(axis=1), never, len(kwh) - 1)


def random_event(seed, rule):
    rng = np.random.default_rng(seed)
    kwh = rng.gamma(3, 0.3, (70, 4)) - rule.counts_export * rng.gamma(1, 1, (70, 4))
    names = ("adjustment_kwh", "rest_of_day_kwh", "temperature", "lagged_temperature")
    day_type = np.where((np.arange(70) + seed) % 7 < 5, WEEKDAY, WEEKEND)
    series = {name: rng.gamma(3, 1, 70) for name in names}
    return last_day(rule, kwh, hours=[0.25, 0.5, 0.5, 0.5], day_type=day_type, **series), kwh


@given(seeds, st.sampled_from(sorted(RULES)), st.booleans())
def test_with_the_same_days_the_intervals_add_up_to_the_window(seed, name, counts_export):
    rule = replace(RULES[name], counts_export=counts_export)
    event, kwh = random_event(seed, rule)
    if not event.failure:
        assert event.interval_baseline_kwh.sum() == approx(event.baseline_kwh)
        assert event.interval_unadjusted_kwh == approx(event.weights @ kwh[event.candidates])


@given(seeds, st.sampled_from(sorted(RULES)), st.sampled_from([0, 10]), st.booleans())
def test_credit_never_falls_as_the_floor_gets_finer(seed, name, deadband, counts_export):
    rule = replace(
        RULES[name], deadband_pct=deadband, counts_export=counts_export, min_credit_kwh=0
    )
    none, window, interval = (
        random_event(seed, replace(rule, floor=floor))[0].credited_kwh
        for floor in ("none", "window", "interval")
    )
    assert np.isnan(none) or (window == max(none, 0) and interval >= window - 1e-12)


def test_each_floor_on_one_event():
    kwh = [[2, 2, 2], [1, 4, 2.5]]
    for floor, credit, excess in [("none", -1.5, 1.5), ("window", 0, 1.5), ("interval", 1, 2.5)]:
        event = last_day(plain("High1of1", floor=floor), kwh, price=2, penalty=0.1)
        assert (event.credited_kwh, event.rebate) == (credit, 2 * credit)
        assert event.penalty == approx(0.1 * excess)


def test_only_use_below_the_deadband_earns_and_a_small_credit_is_dropped():
    kwh = [[5, 5], [3, 5]]
    assert last_day(plain("High1of1", deadband_pct=10), kwh).credited_kwh == approx(9 - 8)
    by_interval = plain("High1of1", deadband_pct=10, floor="interval")
    assert last_day(by_interval, kwh).credited_kwh == approx(4.5 - 3)
    assert last_day(replace(by_interval, min_credit_kwh=1.6), kwh).credited_kwh == 0
    # 0.3 - 0.2 is a hair under 0.1 in floating point.
    assert last_day(plain("High1of1", min_credit_kwh=0.1), [[0.3], [0.2]]).credited_kwh > 0


def test_days_are_ranked_on_the_window_the_day_or_each_interval():
    kwh, rest = [[3, 3], [5, 0], [0, 4], [0, 0]], [0.0, 0, 9, 0]
    for rank_by, expected in [("window", [3, 3]), ("day", [0, 4]), ("interval", [5, 4])]:
        event = last_day(plain("High1of3", rank_by=rank_by), kwh, rest_of_day_kwh=rest)
        assert event.interval_baseline_kwh.tolist() == expected
        assert event.baseline_kwh == sum(expected)
    assert event.interval_weights.tolist() == [[0, 0], [1, 0], [0, 1], [0, 0]]
    assert event.verdicts.tolist() == [DayVerdict.USED, DayVerdict.USED, DayVerdict.NOT_SELECTED]
    assert event.days_used == 2


@given(seeds, st.sampled_from(["High4of5", "Low2of7", "Mid4of10"]))
def test_ranking_by_interval_is_x_of_y_in_each_interval(seed, name):
    kwh, baseline = np.random.default_rng(seed).integers(0, 5, (12, 3)) / 4, XofY.parse(name)
    event = last_day(plain(name, rank_by="interval"), kwh)
    assert event.interval_baseline_kwh == approx(baseline(kwh[-1 - baseline.y : -1].T))
    assert (event.interval_weights * kwh).sum(axis=0) == approx(event.interval_baseline_kwh)


@pytest.mark.parametrize(("kind", "expected"), [("ratio", [1.5, 4.5]), ("additive", [1.5, 4])])
def test_a_ratio_scales_the_intervals_and_a_shift_follows_their_length(kind, expected):
    rule = plain("High1of1", adjustment=Adjustment(kind, hours=2))
    event = last_day(rule, [[1, 3], [0, 0]], hours=[0.5, 1], adjustment_kwh=[4.0, 6])
    assert event.interval_baseline_kwh == approx(expected)


def test_where_export_counts_a_baseline_may_be_negative_and_a_cap_still_bounds_it():
    rule = plain("High1of1", counts_export=True)
    assert last_day(rule, [[1], [-2]]).credited_kwh == 3
    assert last_day(rule, [[-1], [-1]]).credited_kwh == 0
    rule = replace(rule, adjustment=Adjustment("ratio", min_ratio=0.8, max_ratio=1.2))
    for today, expected in [(1.1, -0.9), (5, -0.8), (0, -1.2)]:
        event = last_day(rule, [[-1], [0]], adjustment_kwh=[1.0, today])
        assert event.baseline_kwh == approx(expected)


def test_a_refused_day_has_no_baseline():
    event = last_day(plain("High1of1"), [[1], [0]], refusal=[0, Failure.NOT_ELIGIBLE])
    assert event.failure == Failure.NOT_ELIGIBLE and np.isnan(event.rebate)
