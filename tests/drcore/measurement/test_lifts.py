import numpy as np
from pytest import approx
from scipy.stats import multivariate_normal, norm

from drcore.measurement.lifts import LIFTS, FleetLifts
from drcore.measurement.patterns import effect_of, p_value, p_value_of_best

DAYS = np.arange(140)
IS_WEEKEND = DAYS % 7 > 4
COUNTED = (DAYS % 28 < 5) * 1.0
NO_WEATHER = np.zeros((0, DAYS.size))


def home(rng):
    """Use in the window and in other hours, which share spells that last for days."""
    spells = np.convolve(rng.normal(0, 0.2, DAYS.size + 4), np.ones(5), "valid")
    return np.exp(spells + rng.normal(0, 0.25, (2, DAYS.size)))


def test_a_lift_of_the_window_is_measured_and_a_busy_day_is_no_lift():
    rng = np.random.default_rng(0)
    lifted, busy = [], []
    for _ in range(200):
        window, other = home(rng)
        factor = 1 + 0.5 * COUNTED
        lifted.append(effect_of(COUNTED, window * factor, IS_WEEKEND, other[None], NO_WEATHER))
        busy.append(effect_of(COUNTED, window, IS_WEEKEND, other[None], NO_WEATHER).score)
    assert np.mean(lifted, axis=0)[0] == approx(np.log(1.5), abs=0.03)
    assert 0.01 < np.mean(p_value(np.array(busy)) < 0.05) < 0.08


def test_too_few_days_or_no_use_give_no_effect():
    window, other = home(np.random.default_rng(0))
    assert effect_of(1.0 * (DAYS < 3), window, IS_WEEKEND, other[None], NO_WEATHER) is None
    assert effect_of(COUNTED, 0 * window, IS_WEEKEND, other[None], NO_WEATHER) is None


def test_the_best_of_two_scores_has_the_bivariate_normal_tail():
    edge = norm.isf(p_value(np.array(2.0)))
    both_below = multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf([edge, edge])
    assert p_value_of_best(np.array(2.0), np.array(0.6)) == approx(1 - both_below, abs=1e-4)


def fleet_of(lifts, noise=0.1):
    estimates = lifts + 0.03 + np.random.default_rng(1).normal(0, noise, lifts.size)
    return FleetLifts.fit(estimates, np.full(lifts.size, 0.1))


def test_a_fleets_share_and_total_are_found_beside_what_all_its_homes_share():
    lifts = 0.4 * (np.arange(300) % 5 == 0)
    fleet = fleet_of(lifts)
    _, low, high = fleet.share()
    assert low < 0.2 < high and high - low < 0.2
    _, total = fleet.expected(np.tile(LIFTS, (1, lifts.size, 1)))
    assert total[1, 0] < lifts.sum() < total[2, 0]
    assert fleet_of(0 * lifts).chance_of_any < 0.5


def test_errors_that_are_too_small_for_the_fleet_are_widened():
    assert fleet_of(np.zeros(300), noise=0.14).errors[0] == approx(0.14, rel=0.15)
