"""How far a baseline is from the meter, for households and for groups of them.

With B the baseline and b the metered use of a group, summed over its households on each day:

    bias = Σ(B - b) / Σb,    RRMSE = sqrt(mean (B - b)²) / mean b,    windfall = Σ credit / Σb

The arrays are those of `drcore.baselines.backtest`.
"""

from functools import lru_cache

import numpy as np

from drcore.arrays import Floats
from drcore.baselines.backtest import BASELINE, METERED, WINDOW, Backtest

PASS_MARK = 0.2  # The RRMSE under which PJM accepts a baseline.
RESAMPLES = 1000
# Eligibility rests on the quiet days of the last two months, and needs a working week of them.
ELIGIBILITY_DAYS = 60
FEWEST_ELIGIBILITY_DAYS = 5


def share_of(part: Floats, load: Floats) -> Floats:
    """`part` over `load`, as a ratio; NaN where the load is not positive."""
    return part / np.where(load > 0, load, np.nan)


def bias(kwh: Floats) -> Floats:
    """The bias of the window and of each interval as a ratio, (..., 1 + intervals).

    `kwh` is a `Backtest.kwh`.
    """
    sums = kwh.sum(axis=-3)
    return share_of(sums[..., BASELINE, :] - sums[..., METERED, :], sums[..., METERED, :])


def rrmse(events: Floats, squared_error: Floats, load: Floats) -> Floats:
    """The relative root mean squared error of a baseline, as a ratio; NaN without any load.

    The three arguments broadcast against each other.

    Args:
        events: How many events were scored.
        squared_error: Σ(B - b)² over those events, in kWh².
        load: Σb over those events, in kWh.

    >>> float(rrmse(np.array(4), np.array(16.0), np.array(20.0)))
    0.4
    """
    return share_of(np.sqrt(squared_error * events), load)


def backtest_rrmse(result: Backtest) -> Floats:
    """The RRMSE of the window and of each interval, (..., 1 + intervals), on the days scored."""
    baseline = result.kwh[..., BASELINE, :]
    metered = result.kwh[..., METERED, :]
    days = (result.scored > 0).sum(axis=-1)[..., None]
    return rrmse(days, ((baseline - metered) ** 2).sum(axis=-2), metered.sum(axis=-2))


def eligibility_rrmse(result: Backtest) -> float:
    """The RRMSE that decides whether a household may take part; NaN with too few days scored."""
    has_enough_days = result.scored.sum() >= FEWEST_ELIGIBILITY_DAYS
    return float(backtest_rrmse(result)[WINDOW]) if has_enough_days else np.nan


def groups_of(size: int, homes: Backtest) -> Backtest:
    """Sum households into overlapping groups of `size`, with as many groups as households.

    Each household starts a group, and the last groups go round to the first households.
    Every household is then in equally many groups, and none is left over.

    >>> homes = Backtest(np.zeros((3, 1, 2, 1)), np.array([[1.0], [0.0], [1.0]]))
    >>> groups_of(2, homes).scored.ravel().tolist()
    [1.0, 1.0, 2.0]
    """
    if size == 1:
        return homes

    def rolling_sum(each: Floats) -> Floats:
        running = np.cumsum(np.concatenate([each[:1] * 0, each, each[: size - 1]]), axis=0)
        return running[size:] - running[:-size]

    return Backtest(*map(rolling_sum, homes))


@lru_cache(8)
def _times_drawn(items: int, stream: int) -> Floats:
    """How often each resample draws each item, (resamples, items); the same for every rule."""
    rng = np.random.default_rng([stream, items])
    return rng.multinomial(items, np.full(items, 1 / items), RESAMPLES).astype(np.float64)


def bias_interval(fleet: Backtest, sample: Backtest, households: int) -> tuple[float, float]:
    """The 95% interval of the fleet's bias as ratios, from a bootstrap of days and households.

    Args:
        fleet: The sum of all the households.
        sample: Some or all of the households, along a first axis. Their spread is scaled up to
            the whole fleet's.
        households: How many households the fleet has.
    """
    is_scored = fleet.scored > 0
    if is_scored.sum() < 2:
        return np.nan, np.nan
    totals = fleet.kwh[is_scored, :, WINDOW]
    homes = sample.kwh[..., WINDOW][:, is_scored]
    by_day = np.broadcast_to(totals, (RESAMPLES, *totals.shape))
    if sampled := len(homes):
        change = (_times_drawn(sampled, stream=0) - 1) @ homes.reshape(sampled, -1)
        by_day = by_day + np.sqrt(households / sampled) * change.reshape(by_day.shape)
    baseline, metered = np.einsum("rd,rdk->kr", _times_drawn(len(totals), stream=1), by_day)
    draws = share_of(baseline - metered, metered)
    if np.isnan(draws).mean() > 0.025:
        return np.nan, np.nan
    low, high = np.nanpercentile(draws, [2.5, 97.5])
    return float(low), float(high)
