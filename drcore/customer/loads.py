"""Intrinsic loads: what the customer plans with, and the paper's noisy truth."""

import numpy as np

from drcore.arrays import Floats, Ints


def _nearby(history: Floats, days: Ints, reach: int) -> Floats:
    """The readings around each day, (days, 2 reach + 1); NaN beyond the history's ends."""
    positions = days[:, None] + np.arange(2 * reach + 1)
    edge = np.full(reach, np.nan)
    nearby: Floats = np.concatenate([edge, history, edge])[positions]
    return nearby


def planning_loads(history: Floats, days: Ints, values: int = 7, reach: int = 10) -> Floats:
    """The equally likely loads that a customer expects on each day, in kWh, (days, values).

    Args:
        history: kWh in the window on consecutive like days.
        days: The days to plan, as places in `history`.
        values: How many loads a day gets. They are mid-point quantiles of the readings nearby.
        reach: How many places either side of a day count as nearby.
    """
    nearby = np.sort(_nearby(history, days, reach))
    last = np.isfinite(nearby).sum(axis=1, keepdims=True) - 1
    position = last * (np.arange(values) + 0.5) / values
    below = position.astype(np.int64)
    low = np.take_along_axis(nearby, below, axis=1)
    high = np.take_along_axis(nearby, np.minimum(below + 1, last), axis=1)
    loads: Floats = low + (position - below) * (high - low)
    return loads


def loads_alongside(
    history: Floats, other: Floats, days: Ints, values: int = 7, reach: int = 10
) -> Floats:
    """The kWh in other hours that go with each of the `planning_loads`, (days, values).

    `other` is the kWh in those hours on the days of `history`. Each value is taken from the day
    that lies at that quantile of `history`, and scaled so that the mean is that of the days nearby.
    """
    nearby = _nearby(history, days, reach)
    beside = _nearby(other, days, reach)
    count = np.isfinite(nearby).sum(axis=1, keepdims=True)
    ranks = (count * (np.arange(values) + 0.5) / values).astype(np.int64)
    chosen = np.take_along_axis(np.argsort(nearby, kind="stable"), ranks, axis=1)
    loads = np.take_along_axis(beside, chosen, axis=1)
    mean = np.nansum(beside, axis=1, keepdims=True) / count
    sampled = loads.mean(axis=1, keepdims=True)
    scaled: Floats = np.where(sampled > 0, loads * mean / np.where(sampled > 0, sampled, 1), mean)
    return scaled


def noise_deviation(history: Floats, snr_db: float = 3.0) -> float:
    """The standard deviation of noise that is `snr_db` decibels below the history's variance."""
    return float(history.std() * 10 ** (-snr_db / 20))


def noisy_loads(
    history: Floats, paths: int, rng: np.random.Generator, snr_db: float = 3.0
) -> Floats:
    """Copies of a history of kWh with Gaussian noise added, floored at zero, (paths, days).

    The noise is `snr_db` decibels below the history's variance (Wang and Tang, VI.A).
    """
    noise = rng.normal(0, noise_deviation(history, snr_db), (paths, history.size))
    return np.maximum(history + noise, 0)
