"""Did one home use more in some hours on certain days, such as those that set its baselines?

With y its kWh in those hours, the test is a regression over its days:

    log(y + floor) = effect × pattern + level + weekend + trend + weekday + drivers

The drivers are its own use in other hours, and the temperature. Together they explain what a cold
spell, a guest or a holiday does to a whole day, and leave what was done to these hours alone. A
day's error lasts into the next, so days are differenced by as much as it does. Huber's weights
keep a few wild days from deciding the result.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, owens_t, stdtr

from drcore.arrays import Flags, Floats, Ints

# Chosen on UMass and London; see docs/methods/screening.md.
# Keeps the logarithm finite, as a share of mean use.
FLOOR_SHARE = 0.4
# The trend may bend about once in this many days.
TREND_DAYS = 45
# In days' worth of evidence that a weekday or a driver makes no difference.
RIDGE = 3.0
# Residuals understate how long errors last, since the fit has used some of that up.
PERSISTENCE_BIAS = 0.08
MOST_PERSISTENCE = 0.8
HUBER_LIMIT = 1.5
HUBER_ROUNDS = 2
# Habits shift for weeks at a time, so scores have heavier tails than their days would give.
FREEDOM = 20
LEAST_DAYS_IN_PATTERN = 4
LEAST_OTHER_DAYS = 10


class Effect(NamedTuple):
    """The log of the factor by which use was higher where the pattern is 1, and its error."""

    log_lift: float
    error: float

    @property
    def score(self) -> float:
        return self.log_lift / self.error


def floored_log(kwh: Floats) -> Floats:
    """The log of each row of kWh, with a floor that keeps an empty hour from weighing too much."""
    floor = FLOOR_SHARE * kwh.mean(axis=-1, keepdims=True)
    return np.log(kwh + np.where(floor > 0, floor, 1))


def _other_terms(days: Ints, is_weekend: Flags, drivers: Floats) -> tuple[Floats, Floats]:
    """The regression's columns other than the pattern, and the ridge on each."""
    stretches = max(round((days[-1] - days[0]) / TREND_DAYS), 1)
    position = (days - days[0]) / (days[-1] - days[0]) * stretches
    trend = np.maximum(1 - np.abs(position[:, None] - np.arange(stretches + 1)), 0)
    weekdays = days[:, None] % 7 == np.arange(7)
    centred = drivers.T - drivers.mean(axis=1)
    scaled = centred / (np.sqrt((centred**2).mean(axis=0)) + 1e-9)
    terms = np.hstack([trend, is_weekend[:, None], weekdays, scaled])
    is_free = np.arange(terms.shape[1]) <= stretches + 1
    return terms, np.where(is_free, 1e-6, RIDGE)


def _without_persistence(table: Floats, residuals: Floats, days: Ints) -> Floats:
    """Take from each day's row what it owes to the row before, so that errors are independent."""
    gaps = days[1:] - days[:-1]
    products = (residuals[1:] * residuals[:-1])[gaps == 1]
    lasting = products.sum() / max(products.size, 1) / (residuals @ residuals / days.size + 1e-12)
    kept = min(max(lasting + PERSISTENCE_BIAS, 0), MOST_PERSISTENCE) ** gaps[:, None]
    return np.vstack([table[:1], (table[1:] - kept * table[:-1]) / np.sqrt(1 - kept**2)])


def _first_coefficient(table: Floats, ridge: Floats, days: Ints) -> Effect:
    """Regress the table's last column on the others, robustly."""

    def residuals_of(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, float]:
        weighted = x.T * weights
        slopes = np.linalg.solve(weighted @ x + ridge, weighted @ y)
        return y - x @ slopes, float(slopes[0])

    weights = np.ones(days.size)
    residuals, _ = residuals_of(table[:, :-1], table[:, -1], weights)
    table = _without_persistence(table, residuals, days)
    x, y = table[:, :-1], table[:, -1]
    residuals, slope = residuals_of(x, y, weights)
    for _ in range(HUBER_ROUNDS):
        sizes = np.sort(np.abs(residuals))
        spread = max(1.4826 * sizes[days.size // 2], 0.7 * np.sqrt(sizes @ sizes / days.size))
        weights = np.minimum(HUBER_LIMIT * (spread + 1e-6) / (np.abs(residuals) + 1e-12), 1)
        residuals, slope = residuals_of(x, y, weights)
    influence = np.linalg.solve(x.T @ x + ridge, x.T)
    freedom = max(days.size - np.sum(influence * x.T), 1)
    squares = (weights * residuals / np.mean(weights == 1)) ** 2 * days.size / freedom
    # The pattern's days may be noisier than the rest, so take the larger of two estimates.
    variance = max(squares.mean() * influence[0] @ influence[0], squares @ influence[0] ** 2)
    return Effect(slope, float(np.sqrt(variance)) + 1e-4)


def effect_of(
    pattern: Floats, kwh: Floats, is_weekend: Flags, other_kwh: Floats, temperatures: Floats
) -> Effect | None:
    """How much more a home used where the pattern is high; None if the days are too few to tell.

    Args:
        pattern: (days,), up to 1 on the days in question, and 0 on those to compare with.
        kwh: (days,), use in the hours that are tested; NaN on days to leave out.
        is_weekend: (days,), holidays included.
        other_kwh: (stretches, days), use in other hours of each day, or NaN.
        temperatures: (terms, days), degrees of heating and of cooling; no rows without weather.
    """
    days = np.flatnonzero(np.isfinite(kwh + other_kwh.sum(axis=0) + temperatures.sum(axis=0)))
    is_marked = pattern[days] >= 0.5
    use = kwh[days]
    if is_marked.sum() < LEAST_DAYS_IN_PATTERN or (~is_marked).sum() < LEAST_OTHER_DAYS:
        return None
    if not use[is_marked].any():
        return None
    drivers = np.vstack([floored_log(other_kwh[:, days]), temperatures[:, days]])
    terms, ridge = _other_terms(days, is_weekend[days], drivers)
    table = np.column_stack([pattern[days], terms, floored_log(use)])
    effect = _first_coefficient(table, np.diag(np.append(1e-6, ridge)), days)
    # The floor damps a lift. This is by how much, halfway between lifted and ordinary use.
    halfway = use[is_marked] * np.exp(-effect.log_lift / 2)
    damping = float(np.mean(halfway / (halfway + FLOOR_SHARE * use.mean())))
    return Effect(effect.log_lift / damping, effect.error / damping)


def p_value(score: Floats) -> Floats:
    """How often a home that did nothing has a score as high."""
    chance: Floats = stdtr(FREEDOM, -score)
    return chance


def p_value_of_best(score: Floats, correlation: Floats) -> Floats:
    """The same for the higher of two scores that have this correlation.

    >>> both = p_value_of_best(np.full(2, 2.0), np.array([1.0, 0.0])) / p_value(np.array(2.0))
    >>> both.round(2).tolist()
    [1.0, 1.97]
    """
    normal = -ndtri(p_value(score))
    chance: Floats = ndtr(-normal) + 2 * owens_t(
        normal, np.sqrt((1 - correlation) / (1 + correlation))
    )
    return chance
