import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from drcore.mechanisms.auction.lognormal import Lognormal, Population


def one(shape, location, scale):
    return Lognormal(*np.array([[shape], [location], [scale]], dtype=float))


@pytest.mark.parametrize("truth", [(0.3, 0.5, 2), (0.9, 0.1, 0.7), (1.4, 2, 0.2)])
def test_the_fit_recovers_a_lognormal(truth):
    fit = Lognormal.fit([stats.lognorm(*truth).ppf((np.arange(50_000) + 0.5) / 50_000)])
    assert np.concatenate([fit.shape, fit.location, fit.scale]) == pytest.approx(truth, abs=0.005)


@pytest.mark.parametrize("kwh", [0.0, 0.3, 2.0, 9.0])
@pytest.mark.parametrize("parameters", [(0.6, 0.5, 1.5), (0.2, -3, 4)])
def test_the_excess_is_the_integral_of_the_tail(parameters, kwh):
    reference, loads = stats.lognorm(*parameters), one(*parameters)
    tail = integrate.quad(reference.sf, kwh, 200, points=[1, 10])[0]
    assert loads.excess(np.array([kwh]))[0] == pytest.approx(tail, abs=1e-7)
    assert loads.cdf(np.array([kwh]))[0] == pytest.approx(reference.cdf(kwh))


@given(st.lists(st.just(0.0) | st.floats(0.001, 500), min_size=3, max_size=30).filter(any))
def test_any_history_keeps_its_mean(history):
    assert Lognormal.fit([np.array(history)]).mean[0] == pytest.approx(np.mean(history), rel=1e-6)


def test_a_constant_load_stays_constant():
    draws = Lognormal.fit([np.full(10, 2.0)]).sample(100, np.random.default_rng(0))
    assert draws == pytest.approx(2.0, abs=1e-4)


@pytest.mark.parametrize("history", [[0, 0, 0], [1, 2], [1, -1, 2], [1, np.nan, 2]])
def test_an_unusable_history_is_refused(history):
    with pytest.raises(ValueError, match="loads"):
        Lognormal.fit([np.array(history, dtype=float)])


def test_a_population_is_recovered_from_its_users_readings():
    rng = np.random.default_rng(3)
    covariance = np.array([[0.2, -0.03, 0], [-0.03, 0.04, 0.01], [0, 0.01, 0.02]])
    population = Population(np.array([0.5, -1.6, 0.6]), covariance)
    readings = population.draw(2000, rng).sample(1000, rng)
    found = Population.fit(Lognormal.fit(list(readings.T)))
    assert found.centre == pytest.approx(population.centre, abs=0.03)
    assert found.covariance == pytest.approx(covariance, abs=0.015)
