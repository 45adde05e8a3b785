"""Did use in a window change, against the hours around it?

With W and N the mean use in the window and in its reference hours, the effect is

    θ = log(W/N) on the days tested - log(W/N) on the days compared with

so weather and growth, which move both, cancel. Habits drift, and textbook errors are far too
small for them. The score θ/se is therefore ranked among the scores of untouched windows, which
gives the p-value and the interval.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats

# Keeps the logarithm finite for a home that uses nothing in some hours, as a share of its mean.
FLOOR_SHARE = 0.05
# Day-to-day noise says little of slow drift, which is about this large in the log ratio.
DRIFT = 0.2
# Programs pick peak hours, where habits drift more than in the hours that serve as placebos.
# Without this margin, 7 to 10% of untouched homes had p < 0.05.
PLACEBO_MARGIN = 1.5


class WindowChange(NamedTuple):
    """How use changed in each of several windows; NaN where there is no use to compare.

    `effect` is θ, `error` its standard error, and `level` the kWh a day on the days tested.
    """

    effect: Floats
    error: Floats
    level: Floats

    @property
    def score(self) -> Floats:
        return self.effect / self.error

    def lift_kwh(self, null_score: float = 0.0) -> Floats:
        """The kWh a day by which use rose, beyond what a drift of `null_score` would explain."""
        return -self.level * np.expm1(null_score * self.error - self.effect)


def measure_change(
    window: Floats, reference: Floats, is_compared: Flags, is_tested: Flags
) -> WindowChange:
    """The change in each window's use against its reference hours, from some days to others.

    Args:
        window: (windows, days), kWh; NaN where unknown.
        reference: The same for each window's reference hours.
        is_compared: (days,), the days that stand for usual habits.
        is_tested: (days,), the days on which use may have been raised.
    """
    is_known = np.isfinite(window) & np.isfinite(reference)
    pair = np.where(is_known, np.stack([window, reference]), 0.0)

    def mean(values: Floats, days: Flags) -> Floats:
        chosen = is_known & days
        average: Floats = (values * chosen).sum(axis=-1) / chosen.sum(axis=-1)
        return average

    with np.errstate(divide="ignore", invalid="ignore"):
        pair += FLOOR_SHARE * mean(pair, is_compared | is_tested)[..., None]
        logs = []
        variance = np.zeros(len(window))
        for days in (is_compared, is_tested):
            means = mean(pair, days)
            relative = pair / means[..., None]
            logs.append(np.log(means[0] / means[1]))
            variance += mean((relative[0] - relative[1]) ** 2, days) / (is_known & days).sum(axis=1)
        return WindowChange(logs[1] - logs[0], np.sqrt(variance + DRIFT**2), means[0])


def p_values(scores: Floats, null_scores: Floats) -> Floats:
    """For each score, the share of untouched windows' `null_scores` as high; never zero."""
    at_least = null_scores.size - np.searchsorted(np.sort(null_scores), scores)
    return np.where(np.isnan(scores), np.nan, (1 + at_least) / (1 + null_scores.size))


def discoveries(p: Floats, weights: Floats, false_discovery_rate: float) -> tuple[Flags, float]:
    """Flag homes on several tests at once, at one false discovery rate for the list of homes.

    A home's p-value is the least of its tests', each over that test's share of the weight of those
    that it had. Homes are then listed by Benjamini and Hochberg (1995).

    Args:
        p: (tests, homes), NaN where a test could not be run.
        weights: (tests,), how much of the rate each test is given.
        false_discovery_rate: The expected share of the listed homes that are there by chance.

    Returns:
        Which tests flag each home, and the p-value under which one more home would be listed.

    >>> p = np.array([[0.01, 0.5, np.nan], [0.9, 0.03, 0.03]])
    >>> discoveries(p, np.array([3.0, 1.0]), 0.05)[0].astype(int).tolist()
    [[1, 0, 0], [0, 0, 1]]
    """
    had = np.isfinite(p) * weights[:, None]
    weighted = p * had.sum(axis=0) / weights[:, None]
    by_home = np.sort(np.fmin.reduce(weighted, axis=0)[had.any(axis=0)])
    step = false_discovery_rate / max(by_home.size, 1)
    listed = np.flatnonzero(by_home <= step * np.arange(1, by_home.size + 1)).max(initial=-1) + 1
    return (weighted <= step * listed) & (listed > 0), float(step * (listed + 1))
