import numpy as np
from pytest import approx

from drcore import MarkovEvents
from drcore.audit import totals as t
from drcore.audit.metrics import audit_figures, margin_figures
from drcore.events.spread import spread_calendars

CHAIN, DAYS = MarkovEvents(0.2, 0.4), 60


def test_each_spread_calendar_follows_the_chain_and_together_they_vary_far_less():
    rng = np.random.default_rng(0)
    sets = np.array(
        [spread_calendars(*CHAIN.by_day(DAYS), rng.random(DAYS), 40) for _ in range(600)]
    )
    independent = CHAIN.calendars(rng.random((600 * 40, DAYS))).reshape(sets.shape)
    for one in (sets[:, 0], sets[:, 39]):
        fitted = MarkovEvents.fit(one)
        assert (fitted.p0, fitted.p1) == approx((0.2, 0.4), abs=0.015)
    assert sets.sum(axis=2).std() == approx(independent.sum(axis=2).std(), rel=0.03)
    assert sets.mean(axis=1).std(axis=0).mean() < independent.mean(axis=1).std(axis=0).mean() / 4


def test_intervals_hold_19_seasons_in_20_and_margins_19_means_in_20():
    rng = np.random.default_rng(0)
    totals = np.ones((4000, len(t.Behaviour), t.QUANTITIES, 40))
    sums = t.SeasonSums.along(totals, axis=-2)
    load = sums.load_kwh[:] = rng.uniform(5, 15, (4000, 1, 40))
    sums.error_kwh[:] = load * rng.normal(0.2, 0.05, load.shape)
    figures, season = audit_figures(totals, 0.1), rng.normal(20, 5, 4000)
    is_inside = (figures["natural_bias_low_pct"] < season) & (
        season < figures["natural_bias_high_pct"]
    )
    margin = margin_figures(totals, 0.1)["natural_bias_margin_pct"]
    assert is_inside.mean() == approx(0.95, abs=0.012)
    assert np.mean(abs(figures["natural_bias_pct"] - 20) < margin) == approx(0.95, abs=0.012)
