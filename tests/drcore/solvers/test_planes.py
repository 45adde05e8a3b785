import math

import numpy as np
import pytest

from drcore import MarkovEvents, QuadraticUtility, gaming_index, simulate, solve
from drcore.solvers import upper_bound


def gain_and_manipulation(problem, policy):
    seasons = problem.sample(4000, np.random.default_rng(1))
    strategic, honest = (simulate(problem, each, *seasons) for each in (policy, "honest"))
    return strategic.mean_gain, strategic.bias_pct - honest.bias_pct


def test_standard_precision_is_near_the_best_known(reference):
    cases = [case for case in reference.values() if "best_known_gain" in case[1]]
    assert len(cases) == 10
    for problem, expected in cases:
        gain, manipulation = gain_and_manipulation(problem, solve(problem, "planes"))
        assert gain >= 0.985 * expected["best_known_gain"]
        assert manipulation == pytest.approx(expected["best_known_manipulation_pct"], rel=0.08)


def test_high_precision_beats_the_best_known_on_high_5_of_10(reference):
    problem, expected = reference["High5of10 at 0.12"]
    gain, _ = gain_and_manipulation(problem, solve(problem, "planes", precision="high"))
    assert gain > expected["best_known_gain"]


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("High1of1", {}),
        ("High2of3", {"rebate_price": 0.05}),
        ("High1of4", {"rebate_price": 0.3}),
        ("High3of4", {"utility": QuadraticUtility(0.08, 0.12)}),
        ("High3of3", {"events": MarkovEvents(0.1, 0.8), "values": 20}),
    ],
)
def test_comes_within_half_a_percent_of_the_upper_bound(make_problem, rule, changes):
    problem = make_problem(rule, seed=3, **changes)
    assert 0.995 < solve(problem, "planes").expected_gain / upper_bound(problem) < 1.001


@pytest.mark.parametrize("method", ["planes", "layers"])
@pytest.mark.parametrize("rule", ["High1of1", "High5of5", "High10of10"])
def test_mid_season_inflation_under_a_mean_has_a_closed_form(make_problem, method, rule):
    days, y = 93, int(rule.partition("of")[2])
    problem = make_problem(rule, loads=np.full((days, 1), 2.0), start=np.full(y, 2.0))
    index = gaming_index(problem.baseline, problem.events, 0.12, 0.12)
    use = solve(problem, method).quiet_day_use(np.full((1, days), 2.0), np.zeros((1, days), bool))
    assert use[0, 30:45] - 2 == pytest.approx(-1.5 * math.log(1 - index), rel=1e-3)


def test_windows_longer_than_a_vector_are_solved(make_problem):
    problem = make_problem("High40of40", days=60)
    by_layers = solve(problem, "layers").expected_gain
    assert solve(problem, "planes").expected_gain == pytest.approx(by_layers, rel=0.005)
