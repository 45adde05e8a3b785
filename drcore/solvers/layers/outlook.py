"""What ties the layers together: the baseline to expect, fitted to seasons that were played."""

import math

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.solvers.layers.kernels import Outlook
from drcore.solvers.season import Season
from drcore.solvers.simd import LEAN

SQUARES, WITH_BASELINE = range(2)


@kernel(**LEAN)
def _add_up_counted_days(
    season: Season, use: Floats, is_event: Flags, work: Floats, sums: Floats, products: Floats
) -> None:
    """Add up the counted day of each rank over paths into `sums`, (days, X).

    `products` is (2, X). Its rows take that day's square and its product with the baseline,
    summed over days too. `work` is (2, Y).
    """
    window = work[0]
    ordered = work[1]
    for path in range(use.shape[0]):
        oldest = 0
        for place in range(season.y):
            window[place] = ordered[place] = math.inf
        # Days before 0 fill the window from the season's start.
        for day in range(-season.y, use.shape[1]):
            if day >= 0:
                baseline = 0.0
                for rank in range(season.x):
                    baseline += ordered[season.lowest_rank + rank] / season.x
                for rank in range(season.x):
                    kwh = ordered[season.lowest_rank + rank]
                    sums[day, rank] += kwh
                    products[SQUARES, rank] += kwh * kwh
                    products[WITH_BASELINE, rank] += kwh * baseline
                if is_event[path, day]:
                    continue
            leaving = window[oldest]
            newest = window[oldest] = use[path, day] if day >= 0 else season.start[-1 - day]
            oldest = 0 if oldest + 1 == season.y else oldest + 1
            # One pass takes the leaving day out of the sorted window and puts the newest in.
            below = -math.inf
            for place in range(season.y):
                above = ordered[place + 1] if place + 1 < season.y else math.inf
                kept = ordered[place] if ordered[place] < leaving else above
                ordered[place] = max(below, min(kept, newest))
                below = kept


@kernel(**LEAN)
def _regress(means: Floats, products: Floats, outlook: Outlook) -> None:
    """Fill `outlook` from the means of `_add_up_counted_days`, less each day's own level."""
    days, x = means.shape
    variance = 0.0
    for day in range(days):
        baseline = 0.0
        for rank in range(x):
            baseline += means[day, rank] / x
        for rank in range(x):
            products[SQUARES, rank] -= means[day, rank] ** 2 / days
            products[WITH_BASELINE, rank] -= means[day, rank] * baseline / days
            outlook.centre[day, rank] = baseline
    for rank in range(x):
        variance += products[WITH_BASELINE, rank] / x
    for rank in range(x):
        # Where nothing varies, a day moves the baseline by its own weight.
        slope = (products[WITH_BASELINE, rank] + 1e-10 / x) / (products[SQUARES, rank] + 1e-10)
        residual = max(variance - slope * products[WITH_BASELINE, rank], 0.0)
        # An even spread is √12 deviations wide; a little more stands in for a bell's tails.
        outlook.slope[rank] = slope
        outlook.width[rank] = math.sqrt(14 * residual) + 1e-6
        for day in range(days):
            outlook.centre[day, rank] -= slope * means[day, rank]


def fitted_outlook(season: Season, use: Floats, is_event: Flags) -> Outlook:
    """Fit the outlook to played seasons: regress the baseline on the counted day of each rank.

    `use`, in the season's units, and `is_event` are (paths, days).
    """
    shape = use.shape[1], season.x
    sums = np.zeros(shape)
    products = np.zeros((2, season.x))
    _add_up_counted_days(season, use, is_event, np.empty((2, season.y)), sums, products)
    outlook = Outlook(np.empty(shape), np.empty(season.x), np.empty(season.x))
    _regress(sums / len(use), products / use.size, outlook)
    return outlook
