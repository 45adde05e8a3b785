import numpy as np
import pytest
from scipy.optimize import minimize

from drcore.mechanisms.online_learning.regret import expected_regret, play, shuffled_loads
from drcore.mechanisms.online_learning.schemes import Averaging, Foresight, LeastSquares

COST, CURVATURE, MEAN, RETAIL = 0.3, 0.2, 8.0, 0.12
FIVE_DAYS = Foresight(5)
SCHEMES = {
    "fading": lambda days: LeastSquares.fading(COST, days, 1),
    "alternating": lambda days: LeastSquares.alternating(COST, days),
    "averaging": lambda days: Averaging(COST, days, 4),
}


def refitted_baselines(scheme, use, initial=MEAN):
    """Each day's baseline from scratch, with numpy's own regression. `use` is (days, ...)."""
    baselines = np.full(use.shape, initial)
    if isinstance(scheme, Averaging):
        baselines[scheme.quiet_days :] = use[: scheme.quiet_days].mean(axis=0)
        return baselines
    for day in range(2, len(use)):
        baselines[day] = np.polyfit(scheme.prices[:day], use[:day], 1)[1]
    return baselines


def comfort_less_bill(use, load):
    return (CURVATURE * load + RETAIL) * use - CURVATURE * use**2 / 2 - RETAIL * use


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("foresight", [FIVE_DAYS, Foresight(None, 0.8), Foresight(2, 0.5)])
@pytest.mark.parametrize("max_kwh", [None, 8.5])
def test_the_response_is_what_a_numerical_optimiser_finds(name, foresight, max_kwh):
    days, scheme = 9, SCHEMES[name](9)
    loads = np.random.default_rng(1).uniform(0.5, 8.5, days)
    use = play(scheme, CURVATURE, foresight, loads, MEAN, max_kwh).use
    for day in (0, 1, 3, 6, 8):
        seen = slice(day, days if foresight.days is None else day + foresight.days + 1)

        def cost(plan, seen=seen):
            trial = use.copy()
            trial[seen] = plan
            paid = scheme.prices * (refitted_baselines(scheme, trial) - trial)
            utility = (comfort_less_bill(trial, loads) + paid)[seen]
            return -utility @ foresight.discount ** np.arange(len(plan))

        bounds = [(0, max_kwh)] * len(use[seen]) if max_kwh else None
        best = minimize(cost, loads[seen], bounds=bounds, method="SLSQP", tol=1e-14)
        assert use[day] == pytest.approx(best.x[0], abs=1e-4)


@pytest.mark.parametrize("name", SCHEMES)
def test_a_day_by_day_simulation_agrees_with_lemma_3(name):
    days, paths, scheme = 40, 20_000, SCHEMES[name](40)
    loads = np.random.default_rng(2).normal(MEAN, 1, (paths, days))
    played = play(scheme, CURVATURE, FIVE_DAYS, loads, MEAN)
    use = played.use
    np.testing.assert_allclose(played.baselines, refitted_baselines(scheme, use.T).T)
    baselines = refitted_baselines(scheme, use.T, initial=MEAN + 1).T
    paid = scheme.prices * (baselines - use)
    best_cost = COST * MEAN - (COST / 2) ** 2 / CURVATURE
    regrets = (COST * use + paid - best_cost).sum(axis=1)
    gains = (comfort_less_bill(use, loads) - comfort_less_bill(loads, loads) + paid).sum(axis=1)
    expected = expected_regret(scheme, CURVATURE, FIVE_DAYS, initial_error_kwh=1)
    for sample, value in ((regrets, expected.without_payment), (gains, expected.gain)):
        assert abs(sample.mean() - value) < 4 * sample.std() / paths**0.5
    assert baselines.var(axis=0) == pytest.approx(scheme.noise_gain(), rel=0.05)


@pytest.mark.parametrize("name", SCHEMES)
def test_shuffled_loads_give_the_expectation_exactly(name):
    scheme, values = SCHEMES[name](3000), np.array([1.0, 2, 3, 26])
    loads = shuffled_loads(values, 3000, np.random.default_rng(0))
    played = play(scheme, CURVATURE, FIVE_DAYS, loads, MEAN)
    expected = expected_regret(scheme, CURVATURE, FIVE_DAYS)
    assert played.regrets.sum() / 4 == pytest.approx(expected.without_payment, rel=1e-9)
    assert played.gains.sum() / 4 == pytest.approx(expected.gain, rel=1e-9)


def test_the_upfront_payment_is_definition_1():
    scheme = SCHEMES["fading"](30)
    expected, prices = expected_regret(scheme, CURVATURE, FIVE_DAYS), scheme.prices
    payment = sum(
        prices[day]
        * (COST / 2 * np.exp(-np.arange(1, day + 1)) @ expected.inflation_kwh[:day])
        / (day * prices[:day].var())
        for day in range(2, 30)
    )
    assert expected.upfront_payment == pytest.approx(payment)
    assert payment < 0


def test_regret_is_log_squared_only_with_the_payment():
    horizons = np.array([100, 1_000, 10_000, 100_000])
    regrets = [expected_regret(SCHEMES["fading"](days), CURVATURE, FIVE_DAYS) for days in horizons]
    levels = [regret.total for regret in regrets] / np.log(horizons) ** 2
    assert levels.max() / levels.min() < 1.3
    without = [regret.without_payment for regret in regrets[:3]]
    assert without == pytest.approx([28, 106, 728], abs=0.5)
    assert all(regret.gain + regret.upfront_payment > 0 for regret in regrets)


def test_only_the_alternating_prices_make_the_baseline_converge():
    def errors(name):
        scheme, days = SCHEMES[name](100_000), [999, 99_999]
        bias = expected_regret(scheme, CURVATURE, FIVE_DAYS).bias_kwh
        return np.array([bias[days], scheme.noise_gain()[days]])

    (early, late), (early_alternating, late_alternating) = (
        errors("fading").T,
        errors("alternating").T,
    )
    assert (late > 0.85 * early).all()
    assert (late_alternating < 0.15 * early_alternating).all()


@pytest.mark.parametrize("foresight", [FIVE_DAYS, Foresight(0), Foresight(None, 0.9)])
@pytest.mark.parametrize("days", [3, 12, 200])
def test_averaging_takes_the_best_number_of_quiet_days(days, foresight):
    regrets = [
        expected_regret(Averaging(COST, days, quiet), CURVATURE, foresight).total
        for quiet in range(1, days)
    ]
    tuned = Averaging.tuned(COST, days, foresight)
    assert regrets[tuned.quiet_days - 1] == pytest.approx(min(regrets))


def test_averaging_regret_grows_as_the_cube_root():
    short, long = (
        expected_regret(Averaging.tuned(COST, days, FIVE_DAYS), CURVATURE, FIVE_DAYS).total
        for days in (1_000, 1_000_000)
    )
    assert long / short == pytest.approx(10, rel=0.03)


def test_bad_settings_are_refused():
    with pytest.raises(ValueError, match="first two prices"):
        LeastSquares.fading(COST, 10, 0)
    with pytest.raises(ValueError, match="prices must be zero or more"):
        LeastSquares.fading(COST, 10, -1)
    with pytest.raises(ValueError, match="at least 3 days"):
        LeastSquares.alternating(COST, 2)
    with pytest.raises(ValueError, match="discount"):
        Foresight(5, 1.5)
