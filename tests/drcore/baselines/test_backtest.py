import numpy as np
from pytest import approx

from drcore import XofY
from drcore.baselines.accuracy import (
    backtest_rrmse,
    bias,
    bias_interval,
    eligibility_rrmse,
    groups_of,
)
from drcore.baselines.backtest import Backtest, backtest, windfall_kwh
from drcore.baselines.engine import WEEKDAY, Days, pack
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms

YESTERDAY = pack(Rule.plain(XofY("High", 1, 1)))


def scored_as_events(use, scored, events=()):
    use = np.array(use, float)
    days, is_event = Days.of(np.full(use.size, WEEKDAY)), np.isin(np.arange(use.size), events)
    return backtest(YESTERDAY, days, use, is_event, np.array(scored))


def test_a_day_is_the_only_event_unless_it_is_marked():
    use = [4, 2, 1, np.nan, 3]
    alone = scored_as_events(use, range(5))
    assert alone.kwh[:, :, 0].tolist() == [[0, 0], [4, 2], [2, 1], [0, 0], [1, 3]]
    assert bias(alone.kwh)[0] == approx((2 + 1 - 2) / 6)
    assert backtest_rrmse(alone)[0] == approx(np.sqrt((4 + 1 + 4) / 3) / 2)
    assert windfall_kwh(Terms(1.0), alone.kwh).tolist() == [0, 2, 1, 0, 0]
    assert scored_as_events(use, [1, 2], events=[1, 2]).kwh[:, 0, 0].tolist() == [4, 4]


def test_eligibility_needs_five_quiet_days():
    use = [1, 3, 1, 3, 1, 3, 1]
    assert eligibility_rrmse(scored_as_events(use, range(6))) == approx(2 / 2.2)
    assert np.isnan(eligibility_rrmse(scored_as_events(use, range(5))))


def fleet(rng, homes, days, by_home, by_day):
    """A true bias of 10%, with errors that belong to a home, to a day or to neither."""
    error = rng.normal(0, by_home, (homes, 1)) + rng.normal(0, by_day, days)
    baseline = 1.1 + error + rng.normal(0, 0.1, (homes, days))
    kwh = np.stack([baseline, np.ones((homes, days))], axis=-1)[..., None]
    return Backtest(kwh, np.ones((homes, days)))


def test_independent_errors_shrink_with_the_root_of_the_groups_size():
    homes = fleet(np.random.default_rng(0), 400, 200, 0, 0)
    homes.kwh[:, :, 0] -= 0.1
    for size in (1, 10, 100):
        assert np.median(backtest_rrmse(groups_of(size, homes))) == approx(0.1 / size**0.5, rel=0.1)


def test_the_interval_holds_the_truth_whether_homes_or_days_carry_the_error():
    rng = np.random.default_rng(1)
    for by_home, by_day, sampled in [(0.3, 0, 40), (0, 0.3, 40), (0.3, 0, 20)]:
        intervals = []
        for _ in range(100):
            homes = fleet(rng, 40, 20, by_home, by_day)
            total, sample = (Backtest(*map(f, homes)) for f in (sum, lambda x, n=sampled: x[:n]))
            intervals.append(bias_interval(total, sample, 40))
        low, high = np.transpose(intervals)
        assert np.mean((low < 0.1) & (high > 0.1)) >= 0.88
        spread = np.hypot(by_home / 40**0.5, by_day / 20**0.5)
        assert np.mean(high - low) == approx(2 * 1.96 * spread, rel=0.12)
