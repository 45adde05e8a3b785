import numpy as np
import pytest
from pytest import approx
from scipy import stats

from drcore.measurement.forecast import PastEvents, forecast, share_held
from drcore.measurement.impact import ControlErrors, LoadSums, error_with_controls
from drcore.measurement.response import RawCuts, home_sums, shrink_beside, shrink_cuts


def fleet(seed, shares, common_error=0.0, homes=200):
    rng = np.random.default_rng(seed)
    truth = rng.choice([0, 0.12, 0.47], homes, p=shares)
    noise, sizes = rng.uniform(0.04, 0.15, homes), rng.uniform(5, 50, homes)
    raw = truth - (1 - truth) * common_error + noise * rng.standard_t(5, homes)
    return truth, RawCuts(raw, noise, np.full(homes, 4.0)), sizes


@pytest.mark.parametrize("seed", range(3))
def test_shrunk_cuts_are_nearer_the_truth_and_add_up_to_the_raw_ones(seed):
    truth, raw, sizes = fleet(seed, [0.6, 0.3, 0.1])
    found = shrink_cuts(raw, sizes, 0.02)
    assert found.cut @ sizes == approx(raw.cut @ sizes)
    assert np.linalg.norm(found.cut - truth) < 0.75 * np.linalg.norm(raw.cut - truth)
    assert np.mean((found.low <= truth) & (truth <= found.high)) >= 0.95
    assert found.chance[truth == 0.47].mean() > 0.85 > 0.5 > found.chance[truth == 0].mean()


def test_an_error_that_all_homes_share_makes_nobody_a_responder():
    _, raw, sizes = fleet(0, [1, 0, 0], common_error=-0.12)
    assert np.mean(shrink_cuts(raw, sizes, 0.07).low > 0) <= 0.01
    # Told that the fleet's figure is sure, it must take the same readings for a cut.
    assert shrink_cuts(raw, sizes, 0.001).chance.mean() > 0.9


def test_a_homes_sums_on_paper():
    in_events = np.array([[[4, 5, np.nan]], [[3, 2, 1]], [[4, 5, 6]]])
    missed, weight = np.array([[1, -2, np.nan]]), np.array([[3, 1, 9]])
    sums = home_sums(in_events, np.array([10, 11, 12]), missed, weight)
    # A day's variance is (3 + 4) / 4, and two days in a row share 0.35 of it.
    assert np.ravel(sums) == approx([2, 9, 5, 9, np.sqrt(7 / 4 * 2.7), 4])


def test_preheating_follows_the_cuts_where_it_is_all_noise_and_is_kept_where_it_is_clear():
    rng, cuts = np.random.default_rng(0), np.tile([0.0, 10.0], 100)
    raw = 0.3 * cuts + rng.normal(0, 4, 200)
    assert shrink_beside(raw, np.full(200, 4.0), cuts) == approx(0.3 * cuts, abs=0.7)
    clear = np.tile([5.0, 0.0], 100)
    assert shrink_beside(clear, np.full(200, 0.1), cuts) == approx(clear, abs=0.4)


def test_with_controls_the_error_is_that_of_a_difference_of_two_means():
    beyond = np.random.default_rng(0).normal(0, 2, 40)
    beyond -= beyond.mean()
    controls, called = (LoadSums(*np.c_[[10 * n, 10 * n, 10 * n, 4 * n, n]]) for n in (40, 10))
    errors = ControlErrors(np.array([[beyond @ beyond]]), 40.0, 40.0)
    found = error_with_controls(errors, called, controls, np.zeros(1), np.ones((1, 1)))
    assert found.error == approx(beyond.std(ddof=1) / 10 * np.sqrt(1 / 40 + 1 / 10))
    unlike = error_with_controls(errors, called, controls, np.array([-0.3]), np.ones((1, 1)))
    assert unlike.error == approx(0.3)


def test_the_forecast_is_the_textbook_interval_for_a_new_point():
    rng = np.random.default_rng(0)
    celsius = rng.uniform(-20, 0, 12)
    cut = 1 - 0.05 * celsius + rng.normal(0, 0.1, 12)
    line = stats.linregress(celsius, cut)
    scatter = np.std(cut - line.intercept - line.slope * celsius, ddof=2)
    leverage = 1 / 12 + (-25 - celsius.mean()) ** 2 / (12 * celsius.var())
    margin = stats.t.ppf(0.975, 10) * scatter * np.sqrt(1 + leverage)
    middle = line.intercept - 25 * line.slope
    events = PastEvents(celsius, cut, np.zeros(12), np.zeros(12))
    assert np.ravel(forecast(events, np.array([-25.0]))) == approx(
        [middle, middle - margin, middle + margin]
    )
    assert share_held(events) > 0.8
    assert share_held(events._replace(cut_kw=np.r_[9, cut[1:]])) == approx(11 / 12)


def test_the_forecast_spans_two_seasons_whose_lines_part():
    celsius, season = np.tile(np.linspace(-12, -8, 8), 2), np.repeat([0, 1], 8)
    cut = 1 - (celsius + 10) * np.where(season, 0.1, 0)
    made = forecast(PastEvents(celsius, cut, np.zeros(16), season), np.array([-30.0]))
    assert made.low_kw < 1 and made.high_kw > 3


def test_a_sure_rise_is_kept_and_moves_no_other_home():
    raw = RawCuts(np.array([-0.6, 0, 0, 0.3, 0.3]), np.full(5, 0.03), np.full(5, 4.0))
    cuts = shrink_cuts(raw, np.ones(5), 0.01)
    assert cuts.cut == approx(raw.cut, abs=0.02) and cuts.high[0] < 0


def test_an_interval_reaches_beyond_an_estimate_that_the_fleets_error_has_moved():
    _, raw, sizes = fleet(0, [0.6, 0.3, 0.1], common_error=0.1)
    cuts = shrink_cuts(raw, sizes, 0.1)
    assert (cuts.low < cuts.cut).all() and (cuts.cut < cuts.high).all()
