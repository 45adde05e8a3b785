"""Three-parameter lognormal loads, and the population that they are drawn from.

A load is max(0, location + scale · exp(shape · Z)) kWh, with Z standard normal. Every field is
an array with one entry per user.

The fit is by L-moments (Hosking 1990). The likelihood has no maximum, as it grows without bound
when the location nears the lowest reading; and this fit keeps the mean, so it adds no virtual
reduction of its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.special import erf, ndtr

from drcore.arrays import Floats, Ints
from drcore.checks import require_not_negative, require_positive

# A lognormal cannot lean left: such loads get the lowest shape, which is all but normal.
MIN_SHAPE, MAX_SHAPE = 0.05, 2.5
# The spread given to a constant load, as a share of it.
MIN_SPREAD = 1e-6
MIN_READINGS = 3


def bisect_rising(function: Callable[[Floats], Floats], low: Floats, high: Floats) -> Floats:
    """Find where each entry of a rising function reaches zero, between `low` and `high`.

    The result is exact to rounding error, and the function is never below zero there.
    """
    for _ in range(64):
        middle = (low + high) / 2
        is_above = function(middle) >= 0
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return high


@dataclass(frozen=True)
class Lognormal:
    """Each user's load in kWh: max(0, location + scale · exp(shape · Z)). Fields are (users,)."""

    shape: Floats
    location: Floats
    scale: Floats

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)
        if not np.isfinite(self.location).all():
            raise ValueError("location must be a finite number")

    @classmethod
    def fit(cls, histories: Sequence[Floats]) -> Self:
        """Fit a load to each user's history of readings in kWh, by L-moments."""
        mean, spread, skew = np.array([_l_moments(history) for history in histories]).T
        shapes = np.linspace(0, MAX_SHAPE, 2001)
        density = erf(shapes / 12**0.5) * np.exp(-(shapes**2) / 4)
        skews = 3 / np.pi**0.5 * cumulative_trapezoid(density, shapes) / erf(shapes[1:] / 2)
        return cls.matching(mean, spread, np.asarray(np.interp(skew, skews, shapes[1:])))

    @classmethod
    def matching(cls, mean: Floats, spread: Floats, shape: Floats) -> Self:
        """Make loads with this `mean` and `spread` in kWh, and this `shape`, each (users,)."""
        shape = np.clip(shape, MIN_SHAPE, MAX_SHAPE)
        above_location = spread / erf(shape / 2)
        scale = above_location * np.exp(-(shape**2) / 2)
        location = bisect_rising(
            lambda location: cls(shape, location, scale).mean - mean,
            -scale * np.exp(shape * (shape + 8)),
            mean - above_location,
        )
        return cls(shape, location, scale)

    def take(self, users: Ints) -> "Lognormal":
        """Return the loads of the users at these positions."""
        return Lognormal(self.shape[users], self.location[users], self.scale[users])

    @property
    def mean(self) -> Floats:
        return self.excess(np.zeros(1))

    @property
    def spread(self) -> Floats:
        """The L-scale: half the mean distance between two draws, before the floor at zero."""
        spread: Floats = self.scale * np.exp(self.shape**2 / 2) * erf(self.shape / 2)
        return spread

    def _score(self, kwh: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            score: Floats = np.log(np.maximum(kwh - self.location, 0) / self.scale) / self.shape
        return score

    def cdf(self, kwh: Floats) -> Floats:
        """Return the chance that each load is at most `kwh`."""
        chance: Floats = ndtr(self._score(kwh))
        return chance

    def excess(self, kwh: Floats) -> Floats:
        """Return the expected kWh by which each load exceeds `kwh`, which must be zero or more."""
        score = self._score(kwh)
        upper_part = self.scale * np.exp(self.shape**2 / 2) * ndtr(self.shape - score)
        excess: Floats = np.maximum(upper_part - (kwh - self.location) * ndtr(-score), 0)
        return excess

    def sample(self, days: int, rng: np.random.Generator) -> Floats:
        """Draw loads in kWh, (days, users)."""
        normal = rng.standard_normal((days, len(self.shape)))
        return np.maximum(self.location + self.scale * np.exp(self.shape * normal), 0)


def _l_moments(history: Floats) -> tuple[float, float, float]:
    """The sample's mean, L-scale and L-skewness."""
    require_not_negative(loads=history)
    if len(history) < MIN_READINGS or not history.any():
        raise ValueError(f"a lognormal fit needs {MIN_READINGS} loads, not all zero")
    ordered = np.sort(history)
    rank = np.arange(len(history))
    last = len(history) - 1
    mean = ordered.mean()
    first = np.mean(ordered * rank / last)
    second = np.mean(ordered * rank * (rank - 1) / (last * (last - 1)))
    spread = max(2 * first - mean, MIN_SPREAD * mean)
    return mean, spread, (6 * second - 6 * first + mean) / spread


@dataclass(frozen=True)
class Population:
    """A joint normal over users' log mean, log of L-scale over mean, and shape.

    Location and scale cannot be drawn apart: a nearly normal load has a large scale and a
    location just as far below zero.
    """

    centre: Floats
    covariance: Floats

    @classmethod
    def fit(cls, loads: Lognormal) -> Self:
        """Fit the population from which these users' loads might have been drawn."""
        traits = np.array([np.log(loads.mean), np.log(loads.spread / loads.mean), loads.shape])
        return cls(traits.mean(axis=1), np.cov(traits, bias=True))

    def draw(self, users: int, rng: np.random.Generator) -> Lognormal:
        """Draw the loads of so many new users."""
        log_mean, log_ratio, shape = rng.multivariate_normal(self.centre, self.covariance, users).T
        mean = np.exp(log_mean)
        # No load that stays above zero has an L-scale beyond its mean.
        return Lognormal.matching(mean, mean * np.exp(np.minimum(log_ratio, 0)), shape)
