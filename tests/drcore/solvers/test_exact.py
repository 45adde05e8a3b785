import itertools
from functools import cache

import numpy as np
import pytest

from benchmarks.quantecon_model import first_state, quantecon_model
from drcore import DailyEvents, Device, MarkovEvents, QuadraticUtility, simulate, solve
from drcore.solvers import upper_bound
from drcore.solvers.exact import grid


def brute_force(problem, levels):
    """The Bellman equation over whole windows, with event-day use searched on a fine grid."""
    uses, (p0, p1) = np.linspace(0, problem.max_kwh, levels), problem.events.by_day(problem.days)
    device = problem.device or Device()
    moved = np.union1d(np.linspace(-device.down_kwh, device.up_kwh, 401), 0)

    @cache
    def losses(load, is_event):
        use = np.linspace(0, load, 2001) if is_event else uses
        comfort = problem.utility.loss(use[:, None] - load - moved)
        return use, (comfort + device.cost_per_kwh * np.abs(moved)).min(axis=1)

    def ahead(day, window, chances):
        chance = np.append(chances, 0)[day + 1]
        return chance * value(day + 1, window, True) + (1 - chance) * value(day + 1, window, False)

    @cache
    def value(day, window, is_event):
        if day == problem.days:
            return 0.0
        best = []
        for load in problem.loads[day]:
            use, loss = losses(load, is_event)
            if is_event:
                paid = problem.rebate_price * np.maximum(problem.baseline(window) - use, 0)
                gains = paid - loss + ahead(day, window, p1)
            else:
                later = [ahead(day, (use, *window[:-1]), p0) for use in uses]
                gains = later - loss
            best.append(gains.max())
        return np.mean(best)

    return value(0, tuple(problem.start), False)


@pytest.mark.parametrize(
    ("rule", "levels", "changes"),
    [
        ("High1of1", 5, {}),
        ("High1of2", 19, {"days": 4}),
        ("High2of3", 4, {}),
        ("Low2of3", 4, {"rebate_price": 0.5}),
        ("Mid1of3", 3, {"utility": QuadraticUtility(0.08, 0.12)}),
        ("Mid2of4", 3, {"events": MarkovEvents(1, 0.3)}),
        ("High2of5", 2, {"events": MarkovEvents(0.4, 1), "start": [9, 0, 1, 7, 2]}),
        ("High2of3", 4, {"events": DailyEvents(*np.random.default_rng(0).random((2, 7)))}),
        ("Mid1of3", 5, {"device": Device(1.5, 0.5, 0.03)}),
        ("Low1of2", 5, {"device": Device(1, 1, 0.15), "rebate_price": 0.5}),
    ],
)
def test_matches_brute_force_from_a_start_off_the_grid(make_problem, rule, levels, changes):
    problem = make_problem(rule, **{"days": 7, "values": 2, **changes})
    gain = solve(problem, "exact", levels=levels).expected_gain
    assert gain == pytest.approx(brute_force(problem, levels), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("rule", ["High1of1", "High2of3", "Mid2of4"])
def test_the_policy_earns_its_value_over_every_possible_season(make_problem, rule):
    problem = make_problem(rule, days=6, values=2, rebate_price=0.3)
    seasons = np.array(list(itertools.product((0, 1), repeat=11)))
    loads = problem.loads[np.arange(6), seasons[:, :6]]
    is_event = np.pad(seasons[:, 6:], ((0, 0), (1, 0))).astype(bool)
    chance = np.where(is_event[:, :-1], problem.events.p1, problem.events.p0)
    weights = np.where(is_event[:, 1:], chance, 1 - chance).prod(axis=1)
    policy = solve(problem, "exact", levels=6)
    gains = simulate(problem, policy, loads, is_event).gain.sum(axis=1)
    assert np.average(gains, weights=weights) == pytest.approx(policy.expected_gain, rel=1e-5)


def test_matches_quantecon(make_problem):
    backward_induction = pytest.importorskip("quantecon.markov").backward_induction

    problem = make_problem("High2of3", loads=np.full((30, 1), 2.3), start=[2, 4, 0])
    values, _ = backward_induction(quantecon_model(problem, 7), problem.days)
    gain = solve(problem, "exact", levels=7).expected_gain
    assert gain == pytest.approx(values[0, first_state(problem, 7)], rel=1e-5)


def test_matches_every_reference_gain(reference):
    pairs = [
        (solve(problem, "exact", levels=int(levels)).expected_gain, gain)
        for problem, expected in reference.values()
        for levels, gain in expected.get("grid_gain", {}).items()
    ]
    assert len(pairs) == 18
    assert [ours for ours, _ in pairs] == pytest.approx([gain for _, gain in pairs], rel=1e-5)


@pytest.mark.parametrize("days", [1, 2, 9, 10, 30])
def test_days_computed_again_play_like_days_kept(make_problem, monkeypatch, days):
    problem = make_problem("High2of4", days=days)
    seasons = problem.sample(50, np.random.default_rng(0))
    kept = solve(problem, "exact", levels=5).quiet_day_use(*seasons)
    monkeypatch.setattr(grid, "KEEP_ALL_BYTES", 0)
    assert np.array_equal(solve(problem, "exact", levels=5).quiet_day_use(*seasons), kept)


@pytest.mark.parametrize("rebate_price", [0.05, 0.12, 0.5])
@pytest.mark.parametrize("values", [3, 20])
def test_the_bound_closes_on_the_optimum_from_above(make_problem, rebate_price, values):
    problem = make_problem("High1of2", values=values, rebate_price=rebate_price)
    coarse, middle, fine = (upper_bound(problem, levels=levels) for levels in (4, 13, 97))
    attained = solve(problem, "exact", levels=97).expected_gain
    assert coarse > middle > fine > attained > 0.998 * fine


def test_the_bound_matches_the_reference_on_its_levels(reference):
    problem, expected = reference["High2of3 at 0.12"]
    assert upper_bound(problem, levels=19) == pytest.approx(expected["upper_bound"], rel=1e-5)


@pytest.mark.parametrize("levels", [63, 64, 65])
def test_rounding_does_not_grow_in_the_bound_on_many_levels(make_problem, levels):
    problem = make_problem("High3of3", seed=3, events=MarkovEvents(0.1, 0.8), values=20)
    assert upper_bound(problem, levels=levels) <= upper_bound(problem, levels=30)
