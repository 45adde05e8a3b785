"""Events whose chance follows the day's temperature."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.checks import require_probability
from drcore.events.peak import top_days


@dataclass(frozen=True)
class ThresholdEvents:
    """Events that come with `probability` on days at or beyond a temperature, and on no others.

    Beyond means below if `when_cold`, and otherwise above (Wang and Tang, VI.A).
    """

    threshold: float
    probability: float = 0.5
    when_cold: bool = True

    def __post_init__(self) -> None:
        require_probability(probability=self.probability)

    def calendars(self, draws: Floats, temperature: Floats) -> Flags:
        """Turn uniform draws, (paths, days), into flags of which days are events.

        `temperature` is (days,) or (paths, days), in the threshold's unit.
        """
        beyond = temperature <= self.threshold if self.when_cold else temperature >= self.threshold
        return beyond & (draws < self.probability)


@dataclass(frozen=True)
class LogisticEvents:
    """Events whose log-odds are `slope * (temperature - midpoint)`."""

    midpoint: float
    slope: float

    @classmethod
    def fit(cls, temperature: Floats, is_event: Flags) -> Self:
        """Fit the odds to past days' temperatures and event flags, both (days,).

        The fit is by maximum likelihood, with a slight ridge to keep a sharp threshold finite.
        """
        from scipy.optimize import minimize

        if is_event.all() or not is_event.any() or np.ptp(temperature) == 0:
            raise ValueError("a logistic fit needs events, quiet days and varying temperatures")
        centre = temperature.mean()
        spread = temperature.std()
        standard = (temperature - centre) / spread

        def cost(coefficients: Floats) -> float:
            odds = coefficients[0] + coefficients[1] * standard
            ridge = 1e-3 * coefficients[1] ** 2
            return float(np.sum(np.logaddexp(0, odds) - is_event * odds) + ridge)

        intercept, slope = minimize(cost, np.array([0.0, 0.1]), method="BFGS").x
        return cls(float(centre - intercept * spread / slope), float(slope / spread))

    def calendars(self, draws: Floats, temperature: Floats) -> Flags:
        """Turn uniform draws, (paths, days), into flags of which days are events.

        `temperature` is (days,) or (paths, days), in the midpoint's unit.
        """
        probability: Floats = (1 + np.tanh(self.slope * (temperature - self.midpoint) / 2)) / 2
        return draws < probability

    def calendars_with(self, events: float, draws: Floats, temperature: Floats) -> Flags:
        """Make `calendars`, with the midpoint moved so that each has `events` events on average."""
        with np.errstate(divide="ignore"):
            margins = self.slope * temperature - np.log(draws / (1 - draws))
        return top_days(margins.ravel(), round(events * len(draws))).reshape(draws.shape)
