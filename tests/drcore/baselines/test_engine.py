import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drcore import ExponentialUtility, XofY
from drcore.baselines.control_group import match_controls
from drcore.baselines.engine import WEEKDAY, WEEKEND, Days, Failure, pack
from drcore.baselines.kinds import DayRule
from drcore.baselines.presets import FAMILIES, PRESETS
from drcore.baselines.rule import Adjustment, Rule
from drcore.baselines.settlement import payments
from drcore.baselines.worksheet import DayVerdict
from drcore.customer.response import Terms
from drcore.simulation import PackedDesign, SameDay, play
from tests.drcore.baselines.one_event import settle_one

seeds = st.integers(0, 2**32)
TERMS = Terms(0.1)


def last_day(rule, use, events=(), terms=TERMS, **series):
    use = np.array(use, dtype=float)
    days = Days.of(np.full(use.size, WEEKDAY), **{k: np.array(v, float) for k, v in series.items()})
    is_event = np.isin(np.arange(use.size), events)
    return settle_one(pack(rule), terms, days, use, is_event, use.size - 1)


@given(seeds, st.sampled_from(["High1of1", "High4of5", "Low2of7", "Mid4of10", "High10of10"]))
def test_a_rule_with_nothing_switched_on_is_plain_x_of_y(seed, name):
    rng, baseline = np.random.default_rng(seed), XofY.parse(name)
    use, events = rng.integers(0, 6, 40) / 2, rng.choice(39, 10, replace=False)
    window = sorted(np.delete(use[:-1], events)[-baseline.y :])
    first = {"High": baseline.y - baseline.x, "Low": 0, "Mid": (baseline.y - baseline.x) // 2}
    expected = np.mean(window[first[baseline.selection] :][: baseline.x])
    assert last_day(Rule.plain(baseline), use, events).baseline_kwh == approx(expected)


def test_weather_matching_takes_the_nearest_temperatures():
    day = DayRule(XofY("High", 2, 4), "weather_matched")
    result = last_day(Rule(day, day), [9, 1, 2, 3, 4, 0], temperature=[20, 19, 30, 22, 10, 20])
    assert result.baseline_kwh == approx((1 + 3) / 2)
    no_weather = last_day(Rule(day, day), [1] * 6, temperature=[20] * 5 + [math.nan])
    assert no_weather.failure == Failure.NO_TEMPERATURE


@given(seeds)
def test_regression_agrees_with_least_squares(seed):
    rng = np.random.default_rng(seed)
    temperature = rng.normal(20, 5, 25)
    use = 5 + 0.2 * temperature + rng.random(25)
    line = np.polyfit(temperature[4:24], use[4:24], 1)
    result = last_day(FAMILIES["regression"], use, temperature=temperature)
    assert result.baseline_kwh == approx(np.polyval(line, temperature[-1]))


@given(seeds)
def test_local_regression_agrees_with_weighted_ridge_least_squares(seed):
    rng = np.random.default_rng(seed)
    now = rng.normal(rng.uniform(-10, 30), 6, 60)
    lagged, use, events = now + rng.normal(0, 3, 60), 20 + rng.random(60), [30, 57]
    terms = np.maximum(np.c_[np.ones(60), 16 - now, now - 20, 16 - lagged, lagged - 18], 0)
    days = np.delete(np.arange(59), events)[-40:]
    root = np.exp(-(59 - days) / 14) ** 0.5
    rows = np.r_[root[:, None] * terms[days], np.eye(5)[1:]]
    fit = np.linalg.lstsq(rows, np.r_[root * use[days], np.zeros(4)])[0]
    rule = FAMILIES["local-regression"]
    result = last_day(rule, use, events, temperature=now, lagged_temperature=lagged)
    assert result.baseline_kwh == approx(terms[-1] @ fit)
    assert last_day(rule, use, temperature=now).failure == Failure.NO_TEMPERATURE


def test_a_shortfall_is_filled_with_the_highest_event_days():
    day = DayRule(XofY("High", 3, 3))
    result = last_day(Rule(day, day, fill_with_event_days=True), [1, 5, 2, 8, 0], events=[0, 1, 2])
    assert result.baseline_kwh == approx((8 + 5 + 2) / 3)
    assert result.candidates[result.verdicts == DayVerdict.EVENT_DAY_USED_AS_FILL].tolist() == [
        2,
        1,
    ]


def test_cap_and_penalty():
    rule, terms = Rule.plain(XofY("High", 1, 1)), Terms(0.5, penalty_price=0.2, rebate_cap=1.0)
    assert last_day(rule, [4, 3], terms=terms).rebate == approx(0.5)
    assert last_day(rule, [4, 0], terms=terms).rebate == approx(1.0)
    above = last_day(rule, [4, 7], terms=terms)
    assert (above.rebate, above.penalty) == (0, approx(0.6))


def test_a_control_group_is_the_nearest_homes_scaled_once_by_a_ratio_of_sums():
    own = np.array([1.0, 2, 3, 2, 0])
    was_away = np.array([0.01, 0.02, 0.03, 0.02, 3])
    pool = np.stack([5 * own, [1, 2, 2, 2.92, 5], was_away])
    group = match_controls(
        DayRule(XofY("High", 2, 4), "control_group"), own, pool, np.ones(5, bool), 4
    )
    baseline = (group.weights(pool) * pool[group.members]).sum(axis=0)
    # The two used 8 kWh together, as the home did. A mean of ratios would give over 150.
    assert sorted(group.members) == [1, 2]
    assert baseline[4] == approx(5 + 3) and np.isnan(baseline[:4]).all()


@given(seeds, st.sampled_from(sorted({*PRESETS, *FAMILIES} - {"control-group"})))
def test_simulation_and_settlement_agree_and_the_ledger_adds_up(seed, name):
    rng, rule = np.random.default_rng(seed), (PRESETS | FAMILIES)[name]
    use = np.where(rng.random(90) < 0.1, np.nan, rng.gamma(2, 1, 90))
    day_type = np.where(np.arange(90) % 7 < 5, WEEKDAY, WEEKEND)
    weather = {name: rng.normal(9, 4, 90) for name in ("temperature", "lagged_temperature")}
    other_hours = {name: rng.gamma(3, 1, 90) for name in ("adjustment_kwh", "rest_of_day_kwh")}
    days = Days.of(day_type, **other_hours, **weather)
    is_event = (rng.random(90) < 0.25) & (np.arange(90) >= 40) & np.isfinite(use)
    program, curve = (
        PackedDesign(pack(rule, 2), TERMS, days, use[:40]),
        ExponentialUtility(1, 0.1).curve,
    )
    outcome = play(program, curve, use[None, 40:], is_event[None, 40:], use[None, 40:], curve)
    metered = np.concatenate([use[:40], outcome.consumption[0]])
    for day in np.flatnonzero(is_event):
        result = settle_one(program.rules, TERMS, days, metered, is_event, int(day))
        assert result.baseline_kwh == approx(outcome.baseline[0, day - 40], nan_ok=True)
        if not result.failure:
            total = np.nansum(result.weights * metered[result.candidates])
            assert result.weights.sum() == approx(1)
            assert result.unadjusted_kwh == approx(max(total, 0))


@pytest.mark.parametrize("kind", ["additive", "ratio"])
@pytest.mark.parametrize("terms", [Terms(0.05), Terms(0.3), Terms(0.2, 0.1, 0.3)])
@given(seed=seeds)
def test_same_day_gaming_matches_a_search_over_both_choices(kind, terms, seed):
    base, load, usual, today, room = np.random.default_rng(seed).uniform(0.3, 4, 5)
    window, around = ExponentialUtility(1.2, 0.12), ExponentialUtility(2.0, 0.12)
    day = DayRule(XofY("High", 1, 1))
    rule = Rule(day, day, adjustment=Adjustment(kind, hours=2, min_ratio=0.8, max_ratio=1.4))
    days = Days.of(np.full(2, WEEKDAY), adjustment_kwh=np.array([usual, today]))
    program, loads = PackedDesign(pack(rule, 1), terms, days, np.array([base])), np.array([[load]])
    same_day = SameDay(around.curve, np.full((1, 1), room))
    played = play(
        program, window.curve, loads, np.ones((1, 1), bool), loads, window.curve, same_day
    )

    extra, use = np.linspace(0, room, 500)[:, None], np.linspace(0, load, 500)
    moved = (
        base + (today + extra - usual) / 2 if kind == "additive" else base * (today + extra) / usual
    )
    baseline = np.clip(moved, 0.8 * base, 1.4 * base)
    rebate = np.minimum(terms.rebate_price * np.maximum(baseline - use, 0), terms.rebate_cap)
    penalty = terms.penalty_price * np.maximum(use - baseline, 0)
    gain = rebate - penalty - window.loss(use - load) - around.loss(extra)
    assert played.gain[0, 0] == approx(gain.max(), abs=3e-3)


def test_only_hours_after_the_notice_are_open():
    adjustment = Adjustment("ratio", hours=3, gap_hours=1)
    assert adjustment.spans(2, notice_hours=24) == [(-4, -1)]
    assert adjustment.spans(2, notice_hours=2) == [(-2, -1)]
    assert adjustment.spans(2, notice_hours=1) == []


def test_events_are_paid_at_their_own_prices_and_an_unsettled_event_has_no_figure():
    terms = Terms(9.0, penalty_price=0.25, rebate_cap=1.0)
    credited, excess = np.array([[1, 4, 0, math.nan], [0, 0, 2, math.nan]])
    money = payments(terms, credited, excess, np.array([0.2, 0.5, 0.5, 0.5]))
    np.testing.assert_array_equal(money, [[0.2, 1, 0, math.nan], [0, 0, 0.5, math.nan]])
