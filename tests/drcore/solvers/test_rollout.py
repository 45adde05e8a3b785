import numpy as np
import pytest

from drcore import QuadraticUtility, simulate, solve
from drcore.solvers.rollout import LinearPolicy
from drcore.solvers.sampled import sampled_gain

CASES = [
    ("High2of5", {}),
    ("Low2of4", {}),
    ("Mid3of5", {"utility": QuadraticUtility(0.08, 0.12)}),
    ("High3of3", {"rebate_price": 0.5}),
]


def test_the_heuristic_adds_theta_times_the_highest_day(make_problem):
    problem = make_problem("High1of2", days=5, start=[1, 4])
    heuristic = LinearPolicy(problem, solve(problem, "rollout").season, 0.5)
    use = heuristic.quiet_day_use([[1, 1, 1, 1, 5]], [[0, 1, 0, 0, 0]])
    assert use[0] == pytest.approx([3, 1, 2.5, 2.5, 6])


@pytest.mark.parametrize(("rule", "changes"), CASES)
def test_theta_is_the_best_on_other_paths_too(make_problem, rule, changes):
    problem = make_problem(rule, **changes)
    found = solve(problem, "rollout").heuristic
    seasons = problem.sample(1000, np.random.default_rng(0))
    gains = [
        simulate(problem, LinearPolicy(problem, found.season, theta), *seasons).mean_gain
        for theta in (found.theta, *np.linspace(0, 1, 21) ** 2)
    ]
    assert gains[0] >= 0.997 * max(gains)


@pytest.mark.parametrize(("rule", "changes"), CASES)
def test_improves_on_its_heuristic_and_nears_the_best(make_problem, rule, changes):
    problem = make_problem(rule, **changes)
    rollout = solve(problem, "rollout")
    heuristic, gain, best = (
        sampled_gain(problem, rollout.season, policy, 64)
        for policy in (rollout.heuristic, rollout, solve(problem))
    )
    assert heuristic < gain
    assert gain == pytest.approx(best, rel=0.03)
