"""How many homes of a fleet lift their use, and by how much, from each home's noisy estimate.

A home's estimate of its log lift is

    estimate = true lift + common + noise

where the common part is what the weather did to every home on those days. A share of the homes
have a lift, spread lognormally about a typical one, and the rest have none. The share, the typical
lift and the common part are weighed on a grid. Summing each home's expected lift then counts the
homes that no test could single out, and stays near zero where nobody lifts.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from drcore.arrays import Floats
from drcore.measurement.patterns import FREEDOM

# The log lifts that a home may have: none, or from about +10% to twentyfold.
LIFTS = np.append(0, np.geomspace(0.1, 3, 28))
TYPICAL_LIFTS = np.geomspace(0.2, 2, 8)
LIFT_SPREAD = 0.35
SHARES = np.linspace(0, 1, 41) ** 2
# The common part has this standard deviation before any home is seen.
COMMON_SPREAD = 0.05
COMMON_PARTS = COMMON_SPREAD * np.linspace(-3, 3, 25)
# The fleet's figures are weighed on at most this many homes.
MOST_HOMES = 2000
DRAWS = 200
# The errors as given count for this many homes against what the fleet's scores show.
TRUSTED_HOMES = 5
LOWEST_SCORE = -3.5


def _lift_chances() -> Floats:
    """(typical lifts, lifts): how the lifts of the homes that have one are spread."""
    chances = softmax(
        -0.5 * (np.log(LIFTS[1:] / TYPICAL_LIFTS[:, None]) / LIFT_SPREAD) ** 2, axis=1
    )
    return np.pad(chances, ((0, 0), (1, 0)))


def _likelihoods(estimates: Floats, errors: Floats, common: float) -> Floats:
    """(homes, lifts): in proportion to the density of each estimate, were its lift that one."""
    # A point of the grid stands for the lifts around it, and no lift for itself alone.
    scale = np.hypot(errors[:, None], np.append(0, np.gradient(LIFTS[1:]) / 3))
    scores = (estimates[:, None] - common - LIFTS) / scale
    density: Floats = (1 + scores**2 / FREEDOM) ** (-(FREEDOM + 1) / 2) / scale
    return density


@dataclass(frozen=True, eq=False)
class FleetLifts:
    """What a fleet's estimates say of its lifts.

    Attributes:
        estimates: (homes,), each home's estimate of its log lift.
        errors: (homes,), their standard errors.
        weights: (common parts, typical lifts, shares): the chance of each point of the grid.
    """

    estimates: Floats
    errors: Floats
    weights: Floats

    @classmethod
    def fit(cls, estimates: Floats, errors: Floats) -> "FleetLifts":
        """Fit the fleet, from homes in a random order.

        No gamer has a negative score, so those show how far chance moves a score in this fleet.
        Where that is further than the errors say, the errors are widened to match.
        """
        first = cls._weighed(estimates, errors)
        scores = np.divide(*first.beyond_common())
        negative = np.maximum(scores[scores < 0], LOWEST_SCORE)
        variance = (negative @ negative + TRUSTED_HOMES) / (negative.size + TRUSTED_HOMES)
        return cls._weighed(estimates, errors * np.sqrt(variance)) if variance > 1 else first

    @classmethod
    def _weighed(cls, estimates: Floats, errors: Floats) -> "FleetLifts":
        """Weigh the grid. Half of the prior is that nobody lifts."""
        log_weights = []
        for common in COMMON_PARTS:
            density = _likelihoods(estimates[:MOST_HOMES], errors[:MOST_HOMES], common)
            if_lifting = (density @ _lift_chances().T)[..., None]
            mixed = (1 - SHARES) * density[:, :1, None] + SHARES * if_lifting
            log_weights.append(np.log(mixed).sum(axis=0) - 0.5 * (common / COMMON_SPREAD) ** 2)
        prior = np.append(SHARES.size - 1, np.ones(SHARES.size - 1))
        logs = np.array(log_weights) + np.log(prior)
        return cls(estimates, errors, np.exp(logs - logsumexp(logs)))

    @property
    def chance_of_any(self) -> float:
        """The chance that some share of the homes has a lift."""
        return float(1 - self.weights[..., 0].sum())

    def beyond_common(self) -> tuple[Floats, Floats]:
        """Each home's estimate less the common part, and its error with that part's own."""
        chances = self.weights.sum(axis=(1, 2))
        common = chances @ COMMON_PARTS
        variance = chances @ (COMMON_PARTS - common) ** 2
        return self.estimates - common, np.sqrt(self.errors**2 + variance)

    def share(self) -> Floats:
        """The share of the homes that have a lift: its mean, and the ends of a 95% interval."""
        chances = self.weights.sum(axis=(0, 1))
        low, high = np.searchsorted(chances.cumsum(), [0.025, 0.975])
        # A point of the grid stands for the shares up to halfway to the next.
        edges = np.concatenate([[0], (SHARES[1:] + SHARES[:-1]) / 2, [1]])
        return np.array([chances @ SHARES, edges[low], edges[high + 1]])

    def _chances(self, cell: int) -> Floats:
        """(homes, lifts): the chance of each home's lift, at one point of the fleet's grid."""
        common, typical, share = np.unravel_index(cell, self.weights.shape)
        prior = SHARES[share] * _lift_chances()[typical] + (1 - SHARES[share]) * (LIFTS == 0)
        joint = _likelihoods(self.estimates, self.errors, COMMON_PARTS[common]) * prior
        chances: Floats = joint / joint.sum(axis=1, keepdims=True)
        return chances

    def expected(self, amounts: Floats) -> tuple[Floats, Floats]:
        """What the lifts come to, each with its mean and the ends of a 95% interval.

        Args:
            amounts: (kinds, homes, lifts): what each of `LIFTS` would come to in each home, such
                as kWh or money. They must rise with the lift.

        Returns:
            (3, kinds, homes) for the homes, and (3, kinds) for the fleet.
        """
        evenly = (np.arange(DRAWS) + 0.5) / DRAWS
        drawn = np.searchsorted(self.weights.ravel().cumsum(), evenly)
        cells, counts = np.unique(drawn, return_counts=True)
        chances = np.zeros(amounts.shape[1:])
        totals = []
        rng = np.random.default_rng(0)
        for cell, count in zip(cells, counts, strict=True):
            own = self._chances(cell)
            chances += own * count / DRAWS
            means = (amounts * own).sum(axis=-1)
            variance = ((amounts**2 * own).sum(axis=-1) - means**2).sum(axis=-1)
            spread = np.sqrt(np.maximum(variance, 0))
            totals.append(rng.normal(means.sum(axis=-1), spread, (count, len(amounts))))
        homes = np.arange(len(chances))
        ends = [amounts[:, homes, (chances.cumsum(axis=1) < p).sum(axis=1)] for p in (0.025, 0.975)]
        by_home = np.array([(amounts * chances).sum(axis=-1), *ends])
        fleet_ends = np.maximum(np.quantile(np.vstack(totals), [0.025, 0.975], axis=0), 0)
        return _around_means(by_home), _around_means(
            np.array([by_home[0].sum(axis=1), *fleet_ends])
        )


def _around_means(figures: Floats) -> Floats:
    """A mean, a low and a high end, with the ends moved out to the mean where a tail drags it."""
    mean, low, high = figures
    return np.array([mean, np.minimum(low, mean), np.maximum(high, mean)])
