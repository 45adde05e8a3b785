import math

import numpy as np
import pytest
from scipy.stats import truncnorm

from drcore import XofY
from drcore.approximation import (
    approximated_baseline,
    error_pct,
    fitted_factor,
    linearised_baseline,
    truncated_normal_factor,
)

WINDOWS = np.random.default_rng(0).gamma(2, 1, (200, 7))


@pytest.mark.parametrize(
    ("window", "linearised", "errors"),
    [
        ([6, 7, 8, 9, 10], [10, 9.5, 9, 8.5, 8], [0, 0, 0, 0, 0]),
        ([6, 6, 8, 10, 10], [10, 9.5, 9, 8.5, 8], [0, 100 / 19, 100 / 27, 0, 0]),
        ([6, 8, 8, 8, 10], [10, 9.5, 9, 8.5, 8], [0, -100 / 19, -100 / 27, 0, 0]),
    ],
)
def test_the_three_windows_of_figure_1(window, linearised, errors):
    for x in range(1, 6):
        rule = XofY("High", x, 5)
        estimate = linearised_baseline(rule, window)
        assert estimate == pytest.approx(linearised[x - 1])
        assert error_pct(rule, window, estimate) == pytest.approx(errors[x - 1])


@pytest.mark.parametrize("selection", ["High", "Low", "Mid"])
@pytest.mark.parametrize("x", [1, 7])
def test_linearisation_is_exact_at_both_ends(selection, x):
    rule = XofY(selection, x, 7)
    assert linearised_baseline(rule, WINDOWS) == pytest.approx(rule(WINDOWS))


def test_low_and_mid_blend_the_mean_with_the_minimum_and_the_median():
    window = [1, 2, 3, 4, 10]
    assert linearised_baseline(XofY("Low", 2, 5), window) == pytest.approx(0.25 * 4 + 0.75 * 1)
    assert linearised_baseline(XofY("Mid", 3, 5), window) == pytest.approx(0.5 * 4 + 0.5 * 3)


def test_a_window_of_one_day_is_its_own_approximation():
    rule = XofY("High", 1, 1)
    assert linearised_baseline(rule, [3.0]) == approximated_baseline(rule, [3.0], 1.2) == 3


def test_the_approximation_can_fall_when_a_day_rises():
    windows = [[0, 5, 5, 5, 5, 5, 5], [2, 5, 5, 5, 5, 5, 5]]
    estimates = approximated_baseline(XofY("High", 1, 7), windows, 1.35)
    assert estimates == pytest.approx([6.84, 6.10], abs=0.005)


def test_the_approximation_falls_with_x():
    estimates = [approximated_baseline(XofY("High", x, 7), WINDOWS, 1.35) for x in range(1, 8)]
    assert (np.diff(estimates, axis=0) < 0).all()


@pytest.mark.parametrize(
    ("y", "expected"), [(1, 0), (2, 1 / math.sqrt(math.pi)), (3, 1.5 / math.sqrt(math.pi))]
)
def test_untruncated_factor_is_the_expected_maximum(y, expected):
    assert truncated_normal_factor(y) == pytest.approx(expected, abs=1e-5)


def test_truncated_factor_matches_sampled_maxima():
    draws = truncnorm.rvs(-1, 1.5, size=(40_000, 7), random_state=0)
    assert truncated_normal_factor(7, -1, 1.5) == pytest.approx(draws.max(1).mean(), abs=0.006)


def test_the_maximum_of_two_days_is_fitted_exactly():
    assert fitted_factor(WINDOWS[:, :2]) == pytest.approx(math.sqrt(0.5))


def test_no_factor_fits_better_than_the_fitted_one():
    rule, fitted = XofY("High", 1, 7), fitted_factor(WINDOWS)
    misfits = [
        np.sum((approximated_baseline(rule, WINDOWS, fitted + step) - rule(WINDOWS)) ** 2)
        for step in (-0.01, 0, 0.01)
    ]
    assert np.argmin(misfits) == 1


def test_an_empty_house_has_no_error():
    assert error_pct(XofY("High", 2, 3), [0, 0, 0], 0.0) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: linearised_baseline(XofY("High", 4, 5), WINDOWS), "windows of 5 days"),
        (lambda: approximated_baseline(XofY("Low", 4, 7), WINDOWS, 1.3), "only High"),
        (lambda: truncated_normal_factor(5, 1, -1), "lower < upper"),
        (lambda: fitted_factor(np.ones((4, 7))), "not all flat"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
