import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drcore.mechanisms.auction.clearing import (
    TargetTooLargeError,
    clear,
    clear_omnisciently,
    largest_target,
)
from drcore.mechanisms.auction.lognormal import Lognormal, Population
from drcore.mechanisms.auction.misreports import search_misreports
from drcore.mechanisms.auction.users import Bids, Users

POPULATION = Population(np.array([0.5, -1.2, 0.6]), np.diag([0.3, 0.05, 0.05]))
SEEDS = st.integers(0, 10**6)


def drawn(count, seed, baseline_days=10):
    rng = np.random.default_rng(seed)
    loads = POPULATION.draw(count, rng)
    baselines = loads.sample(baseline_days, rng).mean(axis=0)
    return Users(loads, rng.uniform(0.03, 0.09, count), baselines, 5.0)


def fixed(thresholds, reductions):
    """Bids whose reductions do not depend on the reward."""
    zeros = np.zeros(len(thresholds))
    return Bids(np.array(thresholds, float), np.array(reductions, float), zeros, zeros)


def plain_loops(bids, target):
    """The rule with no shortcut: find where the run ends, then again without each chosen user."""

    def counted(user, reward):
        def reduction(at):
            kept = np.exp(-bids.sensitivity[user] * at)
            return bids.baseline_kwh[user] - bids.mean_kwh[user] * kept

        own = reduction(bids.threshold[user])
        return own if own < 0 else reduction(reward)

    def run(queue):
        for length, last in enumerate(queue, 1):
            if sum(counted(user, bids.threshold[last]) for user in queue[:length]) >= target:
                return queue[:length]
        return None

    queue = [user for user in np.argsort(bids.threshold) if bids.threshold[user] < np.inf]
    rewards = np.full(len(bids.threshold), np.nan)
    if (chosen := run(queue)) is None:
        return None
    for user in chosen:
        if (others := run([other for other in queue if other != user])) is None:
            return None
        rewards[user] = bids.threshold[others[-1]]
    return rewards


def test_a_threshold_and_a_settlement_agree_with_sampling():
    users = drawn(6, 0)
    reward = users.bids().threshold
    loads = users.loads.sample(400_000, np.random.default_rng(1))
    use = loads * np.exp(-users.sensitivity * reward)
    below = users.baseline_kwh - use
    settled = users.settle(reward)
    assert settled.rewards == pytest.approx(reward * np.maximum(below, 0).mean(axis=0), rel=0.02)
    assert settled.penalties == pytest.approx(5 * np.maximum(-below, 0).mean(axis=0), rel=0.02)
    paid = reward * np.maximum(below, 0) - 5 * np.maximum(-below, 0)
    short = np.maximum(reward * (loads - use) - paid, 0).mean(axis=0)
    assert settled.underpayment == pytest.approx(short, rel=0.02)
    assert settled.real_kwh == pytest.approx((loads - use).mean(axis=0), rel=0.01)
    assert settled.real_kwh + settled.virtual_kwh == pytest.approx(below.mean(axis=0), abs=0.01)
    assert settled.utility == pytest.approx(0, abs=1e-12)


def test_discomfort_is_the_area_under_the_demand_curve():
    users, rewards = drawn(3, 0), np.linspace(0, 4, 2001)[:, None]
    cuts = users.loads.mean * (1 - np.exp(-users.sensitivity * rewards))
    area = np.trapezoid(rewards, cuts, axis=0)
    assert users.settle(np.full(3, 4.0)).discomfort == pytest.approx(area)


def test_a_user_with_a_zero_baseline_is_never_chosen():
    loads = Lognormal(np.full(4, 0.5), np.zeros(4), np.ones(4))
    bids = Users(loads, np.full(4, 0.05), np.array([0.0, 2, 3, 4]), 5.0).bids()
    assert np.isnan(clear(bids, largest_target(bids))[0])


def test_four_users_by_hand():
    bids = fixed([3, 1, 4, 2], [1, 2, 5, 1])
    np.testing.assert_array_equal(clear(bids, 3), [np.nan, 4, np.nan, 3])
    np.testing.assert_array_equal(clear_omnisciently(bids, 3), [np.nan, 1, np.nan, 2])
    # Without the largest user, 4 kWh are left.
    with pytest.raises(TargetTooLargeError, match="the largest is 4 kWh"):
        clear(bids, 4.5)
    with pytest.raises(TargetTooLargeError, match="the largest is 9 kWh"):
        clear_omnisciently(bids, 10)


@given(SEEDS, st.integers(1, 25), st.integers(1, 10), st.floats(0.01, 1))
def test_clearing_keeps_its_promises(seed, count, baseline_days, share):
    users = drawn(count, seed, baseline_days)
    bids = users.bids()
    largest = largest_target(bids)
    assert plain_loops(bids, largest + 1e-9) is None
    with pytest.raises(TargetTooLargeError):
        clear(bids, largest + 1e-9)
    for target in (share * largest, largest) if largest else ():
        rewards = clear(bids, target)
        np.testing.assert_array_equal(
            clear(bids, target - 1e-12), plain_loops(bids, target - 1e-12)
        )
        settled = users.settle(rewards)
        assert (settled.utility[np.isfinite(rewards)] > 0).all()
        assert (settled.real_kwh + settled.virtual_kwh).sum() >= target - 1e-12


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("share", [0.2, 0.6, 1])
def test_no_misreport_pays(seed, share):
    users = drawn(12, seed, baseline_days=3)
    target = share * largest_target(users.bids())
    best = search_misreports(users, target, np.arange(12), 60, np.random.default_rng(seed))
    assert (best.tried, best.gain) == (720, 0)


def test_as_printed_the_last_user_gains_by_misreporting():
    users = drawn(12, 1)
    bids, rng = users.bids(), np.random.default_rng(0)
    order = np.argsort(bids.threshold)
    # The first five fall short at the fifth's threshold and reach this at the sixth's.
    target = bids.take(order[:5]).reduction(bids.threshold[order[5]]).sum() - 1e-9
    best = search_misreports(users, target, np.arange(12), 100, rng, as_printed=True)
    assert best.user == order[5] and best.gain > 0
    assert best.reward > best.truthful_reward == best.true_threshold


def test_as_printed_the_target_can_be_missed():
    # Twenty small, flexible users and two whose baselines lie far below their loads.
    mean, baseline, spread, sensitivity = np.array(
        [(1, 1, 0.1, 0.5)] * 20 + [(10, 6, 3, 0.05), (1, 0.3, 0.1, 0.05)]
    ).T
    loads = Lognormal.matching(mean, spread, np.full(22, 0.5))
    bids = Users(loads, sensitivity, baseline, 5.0).bids()
    assert np.nansum(bids.reduction(clear(bids, 19.5, as_printed=True))) < 19.4
    with pytest.raises(TargetTooLargeError):
        clear(bids, 19.5)


def test_the_omniscient_provider_leaves_users_nothing():
    users = drawn(200, 5)
    settled = users.settle(clear_omnisciently(users.bids(), 20))
    assert settled.utility == pytest.approx(0, abs=1e-12)
    assert (settled.real_kwh + settled.virtual_kwh).sum() >= 20


def test_longer_baselines_buy_less_virtual_reduction():
    def virtual(baseline_days):
        users = drawn(2000, 7, baseline_days)
        return users.settle(clear(users.bids(), 200)).virtual_kwh.sum()

    assert virtual(2) > virtual(10) > virtual(100) > virtual(1000) > 0
