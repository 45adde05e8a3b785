"""When events are called. A calendar is a row of flags, one per program day.

Every model turns uniform draws of shape (paths, days) into calendars, so two models, or two
households with their own probabilities, can share the same luck.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Flags, Floats


def _require_probability(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise ValueError(f"{name} is a probability: it must be from 0 to 1, not {value}")


@dataclass(frozen=True)
class MarkovEvents:
    """An event follows a quiet day with probability `p0`, and an event with `p1`."""

    p0: float = 0.2
    p1: float = 0.4

    def __post_init__(self) -> None:
        _require_probability(p0=self.p0, p1=self.p1)

    @classmethod
    def fit(cls, *calendars: ArrayLike) -> Self:
        """Count the transitions along the last axis of each array of flags.

        A state that never occurs takes the other state's probability.
        """
        counts = np.zeros(4)
        for calendar in calendars:
            flags = np.asarray(calendar, dtype=np.int64)
            counts += np.bincount((2 * flags[..., :-1] + flags[..., 1:]).ravel(), minlength=4)
        if not counts.any():
            raise ValueError("event probabilities need a calendar of at least two days")
        overall = counts[1::2].sum() / counts.sum()
        p0, p1 = (row[1] / row.sum() if row.any() else overall for row in counts.reshape(2, 2))
        return cls(float(p0), float(p1))

    def calendars(self, draws: Floats) -> Flags:
        """Calendars whose day 0 is quiet."""
        is_event = np.zeros(draws.shape, dtype=np.bool_)
        for day in range(1, draws.shape[1]):
            is_event[:, day] = draws[:, day] < np.where(is_event[:, day - 1], self.p1, self.p0)
        return is_event


@dataclass(frozen=True)
class ThresholdEvents:
    """An event has `probability` on days at or beyond a temperature (Wang and Tang, VI.A)."""

    threshold: float
    probability: float = 0.5
    when_cold: bool = True

    def __post_init__(self) -> None:
        _require_probability(probability=self.probability)

    def calendars(self, draws: Floats, temperature: Floats) -> Flags:
        """`temperature` is (days,) or (paths, days), in the threshold's unit."""
        beyond = temperature <= self.threshold if self.when_cold else temperature >= self.threshold
        return beyond & (draws < self.probability)


@dataclass(frozen=True)
class LogisticEvents:
    """The log-odds of an event are `slope * (temperature - midpoint)`."""

    midpoint: float
    slope: float

    @classmethod
    def fit(cls, temperature: Floats, is_event: Flags) -> Self:
        """Maximum likelihood, with a slight ridge so that a sharp threshold stays finite."""
        from scipy.optimize import minimize

        if is_event.all() or not is_event.any() or np.ptp(temperature) == 0:
            raise ValueError("a logistic fit needs events, quiet days and varying temperatures")
        centre, spread = temperature.mean(), temperature.std()
        standard = (temperature - centre) / spread

        def cost(coefficients: Floats) -> float:
            odds = coefficients[0] + coefficients[1] * standard
            ridge = 1e-3 * coefficients[1] ** 2
            return float(np.sum(np.logaddexp(0, odds) - is_event * odds) + ridge)

        intercept, slope = minimize(cost, np.array([0.0, 0.1]), method="BFGS").x
        return cls(float(centre - intercept * spread / slope), float(slope / spread))

    def calendars(self, draws: Floats, temperature: Floats) -> Flags:
        """`temperature` is (days,) or (paths, days), in the midpoint's unit."""
        probability: Floats = (1 + np.tanh(self.slope * (temperature - self.midpoint) / 2)) / 2
        return draws < probability
