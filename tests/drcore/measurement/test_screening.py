import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import false_discovery_control

from drcore.measurement.screening import discoveries, measure_change, p_values

AFTER = np.arange(80) >= 40


def test_growth_in_every_hour_is_no_lift_and_a_planted_one_is_measured():
    rng = np.random.default_rng(0)
    daily = rng.gamma(9, 1 / 9, (1, 80)) * np.where(AFTER, 1.6, 1)
    assert measure_change(2 * daily, 3 * daily, ~AFTER, AFTER).lift_kwh()[0] == approx(0, abs=1e-9)
    lifted = measure_change(2 * daily + 1.5 * AFTER, 3 * daily, ~AFTER, AFTER)
    assert lifted.lift_kwh()[0] == approx(1.5, rel=0.02)
    assert lifted.lift_kwh(lifted.score[0])[0] == approx(0, abs=1e-9)


def test_a_home_with_no_use_has_no_score():
    assert math.isnan(measure_change(np.zeros((1, 80)), np.zeros((1, 80)), ~AFTER, AFTER).score[0])


def test_p_values_count_the_untouched_scores_at_least_as_high():
    p = p_values(np.array([9, 2, -1, math.nan]), np.array([3.0, 1, 2, 0]))
    assert p == approx([1 / 5, 3 / 5, 1, math.nan], nan_ok=True)


@given(st.integers(0, 2**32))
def test_flags_agree_with_scipy(seed):
    p = np.random.default_rng(seed).random(30) ** 4
    (flags,), _ = discoveries(np.append(p, math.nan)[None], np.ones(1), 0.05)
    assert flags.tolist() == [*(false_discovery_control(p) <= 0.05), False]
