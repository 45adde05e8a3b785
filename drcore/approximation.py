"""Approximated baselines (Wang and Tang 2021, section IV).

The first step puts an X of Y baseline on a straight line from an extreme at X = 1 to the mean
at X = Y. The second estimates the window's maximum as `mean + f(Y) s`, where s is its sample
standard deviation. Windows have shape (..., Y).
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Floats
from drcore.baselines.x_of_y import XofY


def _windows(baseline: XofY, window: ArrayLike) -> Floats:
    windows = np.asarray(window, dtype=np.float64)
    if windows.shape[-1:] != (baseline.y,):
        raise ValueError(f"{baseline} needs windows of {baseline.y} days, not {windows.shape}")
    return windows


def _extreme_weight(baseline: XofY) -> float:
    return (baseline.y - baseline.x) / max(baseline.y - 1, 1)


def linearised_baseline(baseline: XofY, window: ArrayLike) -> Floats:
    """Approximate an X of Y baseline by a blend of the window's mean and one other figure.

    That figure is the maximum for a High rule, the minimum for Low and the median for Mid
    (equation 18). `window` is (..., Y) in kWh, and the result (...).
    """
    windows = _windows(baseline, window)
    share = {"High": 1.0, "Mid": 0.5, "Low": 0.0}[baseline.selection]
    mean = windows.mean(axis=-1)
    blend: Floats = mean + _extreme_weight(baseline) * (np.quantile(windows, share, -1) - mean)
    return blend


def approximated_baseline(baseline: XofY, window: ArrayLike, factor: float) -> Floats:
    """Approximate a High rule's baseline as `mean + (Y - X)/(Y - 1) · factor · s` (equation 21).

    Unlike the rule itself, the result can fall when a low day rises, because s falls.

    Args:
        baseline: A High rule or a mean.
        window: The last Y quiet days in kWh, (..., Y). s is their sample standard deviation.
        factor: f(Y), from `truncated_normal_factor` or `fitted_factor`.
    """
    if not baseline.is_convex:
        raise ValueError(f"only High rules are approximated so: use the linearised {baseline}")
    windows = _windows(baseline, window)
    deviation = windows.std(axis=-1, ddof=min(baseline.y - 1, 1))
    estimate: Floats = windows.mean(axis=-1) + _extreme_weight(baseline) * factor * deviation
    return estimate


def truncated_normal_factor(y: int, lower: float = -math.inf, upper: float = math.inf) -> float:
    """Return f(Y) of equation 19: the expected maximum of `y` draws from a standard normal that
    is cut off at `lower` and `upper`.

    The paper searches for a number ζ that makes its formula match this expectation.
    """
    from scipy.stats import truncnorm

    if y < 1 or not lower < upper:
        raise ValueError(f"f(Y) needs Y from 1 up and lower < upper, not {y}, {lower} and {upper}")
    draw = truncnorm(lower, upper)
    # The maximum's density is a single draw's times Y F^(Y - 1).
    return float(draw.expect(lambda value: value * y * draw.cdf(value) ** (y - 1)))


def fitted_factor(window: ArrayLike) -> float:
    """Return the f(Y) that fits `maximum = mean + f(Y) s` to (..., Y) windows by least squares."""
    windows = np.asarray(window, dtype=np.float64)
    if windows.ndim == 0 or windows.shape[-1] < 2 or not np.ptp(windows, axis=-1).any():
        raise ValueError("fitting f(Y) needs windows of two days or more that are not all flat")
    deviation = windows.std(axis=-1, ddof=1)
    excess = windows.max(axis=-1) - windows.mean(axis=-1)
    return float(np.sum(excess * deviation) / np.sum(deviation**2))


def error_pct(baseline: XofY, window: ArrayLike, approximation: ArrayLike) -> Floats:
    """Return the true baseline less its approximation, in percent of the approximation.

    Args:
        baseline: The X of Y rule.
        window: The last Y quiet days in kWh, (..., Y).
        approximation: Each window's approximated baseline in kWh, (...). Where it and the true
            baseline are both zero, so is the error.
    """
    estimate = np.asarray(approximation, dtype=np.float64)
    error = baseline(window) - estimate
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(error == 0, 0.0, 100 * error / estimate)
