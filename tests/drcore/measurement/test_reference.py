import numpy as np
import pytest
from pytest import approx

from drcore.events.peak import peak_calendars
from drcore.measurement import reference
from drcore.measurement.fleet_change import against_placebo_windows, between_groups, moments
from drcore.measurement.impact import LoadSums, error_of_sums, placebo_days, reference_errors
from drcore.measurement.reference import ReferenceModel, true_loads

DAY = np.arange(120)
IS_WEEKEND = DAY % 7 >= 5


def weather(rng):
    daily = 12 + 8 * np.convolve(rng.normal(size=122), np.ones(3) / np.sqrt(3), "valid")
    return daily + rng.normal(0, 2, DAY.size), daily


@pytest.mark.parametrize("seed", range(5))
def test_it_is_the_weighted_ridge_regression_that_its_module_describes(seed):
    rng = np.random.default_rng(seed)
    (recent, daily), target = weather(rng), int(rng.integers(120))
    kwh = np.where(rng.random(120) < 0.15, np.nan, rng.gamma(4, 1, 120))
    is_used = np.isfinite(kwh) & (target != DAY) & (abs(DAY - target) <= 56)
    warmth = (recent + daily) / 2
    weight = np.exp(-abs(DAY - target) / 14 - abs(warmth - warmth[target]) / 10)
    root = np.sqrt(weight * np.where(IS_WEEKEND[target] == IS_WEEKEND, 1, 0.5))[is_used]
    degrees = [np.maximum(sign * (c - 18), 0) for c in (recent, daily) for sign in (-1, 1)]
    terms = np.column_stack([np.ones(120), IS_WEEKEND, *degrees])
    rows = np.vstack([terms[is_used] * root[:, None], np.sqrt(reference.RIDGE) * np.eye(6)[2:]])
    slopes = np.linalg.lstsq(rows, np.r_[kwh[is_used] * root, np.zeros(4)], rcond=None)[0]
    model = ReferenceModel.from_weather(IS_WEEKEND, recent, daily, np.array([target]))
    assert model.predict(kwh)[0] == approx(terms[target] @ slopes, rel=1e-5)


def test_without_weather_it_is_a_mean_of_like_days_and_needs_some():
    unknown = np.full(120, np.nan)
    model = ReferenceModel.from_weather(IS_WEEKEND, unknown, unknown, np.array([50, 54]))
    assert model.predict(2.0 + IS_WEEKEND) == approx([2, 3], rel=1e-5)
    assert np.isnan(model.predict(np.where(DAY < 3, 1.0, np.nan))).all()


def test_true_loads_are_the_reference_on_average_and_never_negative():
    loads = true_loads(np.array([0.3, 5.0]), np.random.default_rng(0).normal(1, 1, (50, 2)))
    assert loads.mean(axis=0) == approx([0.3, 5]) and loads.min() >= 0 and loads[:, 1].std() > 0.7


def test_intervals_hold_the_truth_when_a_days_noise_is_shared_by_all_homes():
    holds, widths = [], []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        recent, daily = weather(rng)
        kwh = (20 + np.maximum(18 - recent, 0)) * (1 + 0.06 * rng.normal(size=120))
        events = np.flatnonzero(peak_calendars(-recent, 8, rng.normal(0, 0.3, (1, 120)))[0])
        model, is_quiet = (
            ReferenceModel.from_weather(IS_WEEKEND, recent, daily, DAY),
            ~np.isin(DAY, events),
        )
        fitted = model.predict(np.where(is_quiet, kwh, np.nan))
        quiet, called = (
            LoadSums(fitted * k, kwh * k, fitted * k, 0.0 * k, 1.0 * k)
            for k in (is_quiet, ~is_quiet)
        )
        contrast, days = model.weights(is_quiet) - np.eye(120), placebo_days(quiet, recent)
        errors = reference_errors(
            quiet.on(days), contrast[days], called.on(events), contrast[events]
        )
        shares = fitted[None, events] / fitted[events].sum()
        widths.append(error_of_sums(errors, shares).quantile(0.975)[0])
        holds.append(abs(kwh[events].sum() / fitted[events].sum() - 1) < widths[-1])
    assert np.mean(holds) >= 0.93 and np.mean(widths) < 0.1


def test_a_fleets_rise_on_paper():
    actual = np.r_[1.2, 1.2, np.ones(22)] * 3
    assert against_placebo_windows(actual, np.full(24, 2.0), 2) == approx((20, 20, 20))
    tested, compared = (sum(moments(x, 1.0) for x in kwh) for kwh in ((1, 2, 3), (1, 1, 1)))
    # The mean is 2, with a standard error of 1/√3, and Student's t for 2 degrees is 4.303.
    spread = np.exp(4.3027 / np.sqrt(3) / 2)
    assert between_groups(tested, compared) == approx(
        (100, 200 / spread - 100, 200 * spread - 100), rel=1e-3
    )


def test_peak_calendars_call_the_count_and_never_a_day_with_no_score():
    scores = np.r_[np.arange(20.0), np.nan]
    exact, noisy = (
        peak_calendars(scores, 5, s * np.random.default_rng(0).normal(size=(50, 21)))
        for s in (0, 0.3)
    )
    assert (exact == ((scores >= 15) & (scores < 20))).all()
    assert (noisy.sum(axis=1) == 5).all() and noisy[:, :15].any() and not noisy[:, 20].any()
