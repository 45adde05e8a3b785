"""Wang and Tang's structural results (2021, sections III and IV), on random problems."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drcore import (
    ExponentialUtility,
    MarkovEvents,
    Problem,
    QuadraticUtility,
    XofY,
    simulate,
    solve,
)
from drcore.approximation import approximated_baseline

LEVELS = 7
ROUNDING = 1e-9
seeds = st.integers(0, 2**32 - 1)


@st.composite
def rules(draw, selections=("High", "Low", "Mid"), longest=12):
    selection, y = draw(st.sampled_from(selections)), draw(st.integers(1, longest))
    x = draw(st.integers(1, y))
    return XofY(selection, x + (selection == "Mid" and (y - x) % 2), y)


@st.composite
def problems(draw, selections=("High", "Low", "Mid")):
    baseline, rng = draw(rules(selections, longest=4)), np.random.default_rng(draw(seeds))
    shape = rng.uniform(0.5, 3)
    utilities = ExponentialUtility(shape, 0.12), QuadraticUtility(0.12 / shape, 0.12)
    return Problem(
        baseline,
        draw(st.sampled_from(utilities)),
        MarkovEvents(*rng.uniform(0.1, 0.6, 2)),
        rebate_price=rng.uniform(0.02, 0.3),
        max_kwh=6,
        loads=rng.uniform(0, 5, (12, 3)),
        start=rng.uniform(0, 6, baseline.y),
    )


def pairs_of_windows(rule, seed):
    return np.random.default_rng(seed).uniform(0, 5, (2, 50, rule.y))


def excess_of_join_and_meet(function, one, other):
    """Not negative for a supermodular function, and not positive for a submodular one."""
    join, meet = np.maximum(one, other), np.minimum(one, other)
    return function(join) + function(meet) - function(one) - function(other)


def first_use(problem, load, method="exact", levels=LEVELS):
    loads = np.full((1, problem.days), load)
    policy = solve(problem, method, levels=levels)
    return policy.quiet_day_use(loads, np.zeros(loads.shape, bool))[0, 0]


@given(rules(), seeds)
def test_proposition_1_baselines_rise_with_the_window(rule, seed):
    window, rise = pairs_of_windows(rule, seed)
    assert (rule(window + rise) >= rule(window)).all()


@given(rules(["High", "Low"]), seeds)
def test_proposition_1_high_falls_with_x_and_low_rises(rule, seed):
    window, _ = pairs_of_windows(rule, seed)
    steps = np.diff([replace(rule, x=x)(window) for x in range(1, rule.y + 1)], axis=0)
    assert (steps <= 0).all() if rule.selection == "High" else (steps >= 0).all()


@given(rules(["High", "Low"]), seeds, st.floats(0, 1))
def test_proposition_2_high_is_convex_and_low_concave(rule, seed, share):
    one, other = pairs_of_windows(rule, seed)
    chord = share * rule(one) + (1 - share) * rule(other)
    sag = chord - rule(share * one + (1 - share) * other)
    assert ((sag if rule.selection == "High" else -sag) >= -ROUNDING).all()


@given(rules(["High", "Low"]), seeds)
def test_proposition_3_high_is_submodular_and_low_supermodular(rule, seed):
    excess = excess_of_join_and_meet(rule, *pairs_of_windows(rule, seed))
    assert ((excess if rule.selection == "Low" else -excess) >= -ROUNDING).all()


def test_mid_is_neither_submodular_nor_supermodular():
    rule = XofY("Mid", 3, 5)
    excess = excess_of_join_and_meet(rule, *pairs_of_windows(rule, 0))
    assert excess.min() < -0.1 < 0.1 < excess.max()


def test_proposition_5_is_false_since_the_deviation_is_not_submodular():
    def approximation(window):
        return approximated_baseline(XofY("High", 1, 3), window, 1.0)

    # The two deviations are 1 and 0. Those of their join and meet are both 1/√3.
    excess = excess_of_join_and_meet(approximation, [2, 0, 1], [1, 1, 1])
    assert excess == pytest.approx(2 / 3**0.5 - 1)


@given(problems(), seeds)
def test_lemma_1_the_value_rises_with_the_window(problem, seed):
    higher = replace(problem, start=problem.start + pairs_of_windows(problem.baseline, seed)[0, 0])
    low, high = (solve(each, "exact", levels=LEVELS).expected_gain for each in (problem, higher))
    assert high >= low - 1e-6


@given(problems(), st.sampled_from(["auto", "exact"]), seeds)
def test_theorem_1_under_use_on_event_days_and_over_use_on_others(problem, method, seed):
    loads, is_event = problem.sample(30, np.random.default_rng(seed))
    policy = solve(problem, method, levels=LEVELS)
    extra = simulate(problem, policy, loads, is_event).consumption - loads
    one_level = problem.max_kwh / (LEVELS - 1) if policy.method == "exact" else 0
    assert (extra[is_event] <= 0).all()
    assert (extra[~is_event] >= -one_level).all()


@given(problems(), seeds)
def test_theorem_2_event_days_follow_a_threshold(problem, seed):
    loads, is_event = problem.sample(30, np.random.default_rng(seed))
    outcome = simulate(problem, solve(problem), loads, is_event)
    load, baseline, price = loads[is_event], outcome.baseline[is_event], problem.rebate_price
    uses = load[:, None] * np.linspace(0, 1, 2001)
    costs = uses + problem.utility.loss(uses - load[:, None]) / price
    curtailed, threshold = uses[np.arange(load.size), costs.argmin(axis=1)], costs.min(axis=1)
    expected = np.where(baseline > threshold, curtailed, load)
    is_clear = np.abs(baseline - threshold) > 1e-4
    assert outcome.consumption[is_event][is_clear] == pytest.approx(expected[is_clear], abs=0.003)


@given(problems(["Low"]), seeds, st.floats(0, 5))
def test_theorem_3_under_low_rules_use_rises_with_the_window(problem, seed, load):
    higher = replace(problem, start=problem.start + pairs_of_windows(problem.baseline, seed)[0, 0])
    assert first_use(higher, load, levels=13) >= first_use(problem, load, levels=13)


def steady_problem(rule, start):
    loads = np.tile([1.0, 2, 3, 4, 5], (30, 1))
    utility, events = ExponentialUtility(1.5, 0.12), MarkovEvents(0.2, 0.4)
    return Problem(XofY.parse(rule), utility, events, 0.06, 8, loads, start)


def test_theorem_3_does_not_extend_to_high_rules():
    low, high = (steady_problem("High1of3", [level] * 3) for level in (1, 8))
    assert first_use(high, 4, "planes") < first_use(low, 4, "planes") - 0.3


@pytest.mark.parametrize(("load", "signs"), [(0.5, {1}), (2.5, {1, -1}), (6, {-1})])
def test_theorem_4_holds_far_from_the_mean_load_but_not_near_it(load, signs):
    problems_by_x = (steady_problem(f"High{x}of5", [2, 4, 3, 5, 1]) for x in range(1, 6))
    uses = [first_use(problem, load, "planes") for problem in problems_by_x]
    assert set(np.sign(np.diff(uses))) - {0} == signs
