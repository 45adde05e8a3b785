"""Each home's response to its events, with the fleet's help in telling it from noise.

A home that truly cuts a share c of its load shows a raw cut of

    raw = c - (1 - c) η + ε

where η is the reference's error for the whole fleet, and ε is the home's own noise, which has
Student's t distribution. How c is spread over the fleet is estimated on a grid from zero up, for
each of a few values of η. Those fits are weighted by how well they explain the homes. So homes that
did nothing help to show the fleet's error, and that error makes nobody a responder.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax, stdtrit

from drcore.arrays import Floats, Ints

# Chosen on untouched homes in UMass, Fontana and London; see docs/methods/response.md.
# How much of a home's error lasts into the next day.
PERSISTENCE = 0.35
# Errors have heavy tails, from holidays away and the like, which thin out over many events.
LEAST_FREEDOM = 4
MOST_FREEDOM = 12
EVENTS_PER_FREEDOM = 2.5
# The variance of a home's error over its `noise`, given those heavy tails.
NOISE_VARIANCE = 1.5
# A smaller cut than the grid's first step counts as no response.
STEP = 0.05
# Before any home is seen, the prior is worth this many homes with no cut, and this many with some.
PRIOR_WITHOUT_CUT = 3.0
PRIOR_WITH_CUT = 2.0
COMMON_ERRORS = np.linspace(-3, 3, 13)  # In standard errors.
SURE_RISE = 0.999
ITERATIONS = 60
# The prior is fitted on at most this many homes.
MOST_HOMES = 2000


class HomeSums(NamedTuple):
    """kWh summed over a home's events.

    `noise` is the scale of the error in reference less actual, and `freedom` that of Student's t.
    """

    events: Floats
    reference: Floats
    actual: Floats
    size: Floats
    noise: Floats
    freedom: Floats


def home_sums(in_events: Floats, days: Ints, missed: Floats, weight: Floats) -> HomeSums:
    """Add up one home's events, and judge the noise from days like them. Each field is (periods,).

    Args:
        in_events: (3, periods, events): its reference, actual kWh and size; NaN where unknown.
        days: (events,), the day of each.
        missed: (periods, like days): its use beyond the reference and the fleet's error, or NaN.
        weight: (periods, like days): how much each of those days counts.
    """
    is_known = np.isfinite(in_events).all(axis=0)
    events = is_known.sum(axis=1)
    counted = (weight * np.isfinite(missed)).sum(axis=1)
    daily_variance = np.nansum(weight * missed**2, axis=1) / np.where(counted, counted, np.nan)
    correlations = PERSISTENCE ** np.abs(days[:, None] - days)
    all_pairs = (is_known @ correlations * is_known).sum(axis=1)
    separate_events = events**2 / np.maximum(all_pairs, 1)
    freedom = np.clip(separate_events / EVENTS_PER_FREEDOM, LEAST_FREEDOM, MOST_FREEDOM)
    sums = np.where(is_known, in_events, 0).sum(axis=2)
    return HomeSums._make([events, *sums, np.sqrt(all_pairs * daily_variance), freedom])


class RawCuts(NamedTuple):
    """Each home's cut as a share of its load, as measured. Every field is (homes,).

    `noise` and `freedom` give its error, less what all homes share, as in `HomeSums`.
    """

    cut: Floats
    noise: Floats
    freedom: Floats


class CutEstimates(NamedTuple):
    """Each home's cut as a share of its load, with a 95% interval, and its chance of any cut."""

    cut: Floats
    low: Floats
    high: Floats
    chance: Floats


def _grid(raw: RawCuts) -> Floats:
    """Even steps up to the whole load, and wider ones beyond if homes surely export in events."""
    highest = np.clip(np.max(raw.cut - 3 * raw.noise), 1, 100)
    beyond = 1.1 ** np.arange(1, np.log(highest) / np.log(1.1) + 1)
    return np.append(np.arange(0, 1 + STEP / 2, STEP), beyond)


def _likelihoods(raw: RawCuts, grid: Floats, common_error: float) -> Floats:
    """(homes, grid): in proportion to the density of each raw cut, were the true cut that one."""
    # A point of the grid stands for the cuts around it.
    scale = np.hypot(raw.noise[:, None], np.gradient(grid) / 3)
    scores = (raw.cut[:, None] - grid + (1 - grid) * common_error) / scale
    freedom = raw.freedom[:, None]
    density: Floats = (1 + scores**2 / freedom) ** (-(freedom + 1) / 2) / scale
    return density


def _fit_prior(likelihoods: Floats) -> tuple[Floats, float]:
    """The likeliest share of homes at each point of the grid, and the log of how likely it is."""
    steps = likelihoods.shape[1] - 1
    start = np.append(PRIOR_WITHOUT_CUT, np.full(steps, PRIOR_WITH_CUT / steps))
    shares = start / start.sum()
    for _ in range(ITERATIONS):
        counts = start + shares * (likelihoods.T @ (1 / (likelihoods @ shares)))
        shares = counts / counts.sum()
    return shares, float(np.log(likelihoods @ shares).sum() + start @ np.log(shares))


def _posterior(raw: RawCuts, grid: Floats, common_error: float) -> Floats:
    """(homes, grid): the chance that each home's true cut is at each point."""
    errors = common_error * COMMON_ERRORS
    sample = RawCuts._make(each[:MOST_HOMES] for each in raw)
    fits = [_fit_prior(_likelihoods(sample, grid, error)) for error in errors]
    weights = softmax(np.array([fit for _, fit in fits]) - COMMON_ERRORS**2 / 2)
    posterior = np.zeros((raw.cut.size, grid.size))
    for error, (prior, _), weight in zip(errors, fits, weights, strict=True):
        joint = _likelihoods(raw, grid, error) * prior
        posterior += weight * joint / joint.sum(axis=1, keepdims=True)
    return posterior


def _shrunk(raw: RawCuts, sizes: Floats, common_error: float) -> CutEstimates:
    grid = _grid(raw)
    posterior = _posterior(raw, grid, common_error)
    mean = posterior @ grid
    below = posterior.cumsum(axis=1)
    edges = np.concatenate([[0], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
    low = np.minimum(edges[(below < 0.025).sum(axis=1)], mean)
    high = np.maximum(edges[(below < 0.975).sum(axis=1) + 1], mean)
    # This makes the cuts add up. It may be only the fleet's error, so intervals allow for both.
    shift = (raw.cut - mean) @ sizes / sizes.sum()
    return CutEstimates(
        mean + shift, low + min(shift, 0), high + max(shift, 0), 1 - posterior[:, 0]
    )


def shrink_cuts(raw: RawCuts, sizes: Floats, common_error: float) -> CutEstimates:
    """Pull each home's measured cut towards what the fleet makes likely.

    The cuts, weighted by `sizes`, add up to what the raw ones do.

    Args:
        raw: The homes' cuts as measured, in a random order of homes.
        sizes: (homes,), their loads in kWh.
        common_error: The standard error that all raw cuts share.
    """
    error = np.hypot(raw.noise, common_error)
    margin = stdtrit(raw.freedom, 0.975) * error
    estimates = np.array([raw.cut, raw.cut - margin, raw.cut + margin, np.zeros(raw.cut.size)])
    # The prior allows no rise, so a sure one is kept as measured, and not spread over the others.
    may_cut = raw.cut + stdtrit(raw.freedom, SURE_RISE) * error >= 0
    if may_cut.any():
        others = RawCuts._make(each[may_cut] for each in raw)
        estimates[:, may_cut] = _shrunk(others, sizes[may_cut], common_error)
    return CutEstimates(*estimates)


def shrink_beside(raw_kwh: Floats, noise: Floats, pattern: Floats) -> Floats:
    """Pull each home's measured pre-heating or rebound towards its share of the fleet's.

    The results add up to what the raw ones do.

    Args:
        raw_kwh: (homes,), use beyond the reference in the hours beside the events.
        noise: (homes,), the standard error of each, in kWh.
        pattern: (homes,), what the fleet's total is expected to be in proportion to.
    """
    expected = raw_kwh.sum() * pattern / pattern.sum()
    scores = (raw_kwh - expected) / noise
    # The share of the homes' spread that noise does not explain. A few wild homes must not set it.
    spread = np.mean(np.minimum(scores**2, 25))
    kept = max(1 - NOISE_VARIANCE / spread, 0) if spread else 0
    own = kept * (raw_kwh - expected)
    shrunk: Floats = expected + own - own.sum() * noise / noise.sum()
    return shrunk
