"""How an operator sets prices and learns baselines. Arrays run over days on their last axis.

A scheme's baseline is linear in past use. So what one more kWh today earns later, the
*incentive* in money per kWh, is the same for every customer and known from the start.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.checks import require_not_negative, require_positive

# A line needs two points, so the first two days have the initial baseline.
UNLEARNED_DAYS = 2


@dataclass(frozen=True)
class Foresight:
    """How far a customer plans: `days` ahead (None: all), with day j weighted `discount` ** j."""

    days: int | None = 5
    discount: float = 1.0

    def __post_init__(self) -> None:
        require_not_negative(days=self.days or 0)
        if not 0 <= self.discount <= 1:
            raise ValueError(f"discount must be from 0 to 1, not {self.discount}")

    def ahead(self, values: Floats) -> Floats:
        """Return, for each day, the discounted sum of the later `values` that are in sight."""
        if self.days is None or self.days >= len(values):
            from scipy.signal import lfilter

            sums: Floats = lfilter([0, self.discount], [1, -self.discount], values[::-1])[::-1]
            return sums
        sums = np.zeros(len(values))
        for step in range(1, self.days + 1):
            sums[:-step] += self.discount**step * values[step:]
        return sums


def _require_program(power_cost: float, days: int) -> None:
    require_positive(power_cost=power_cost)
    if days <= UNLEARNED_DAYS:
        raise ValueError(f"a program needs at least {UNLEARNED_DAYS + 1} days, not {days}")


@dataclass(frozen=True)
class LeastSquares:
    """Algorithm 1: the baseline is the intercept of past use regressed on price.

    Prices are the best one, `power_cost`/2, plus `offsets`. The weight of day k in the baseline
    after n days is 1/n - p̄ (p_k - p̄) / Σ(p - p̄)² (Lemma 1). Sums are taken over the offsets:
    over the prices they would cancel to rounding error.
    """

    power_cost: float
    offsets: Floats

    def __post_init__(self) -> None:
        _require_program(self.power_cost, len(self.offsets))
        require_not_negative(prices=self.prices)
        if self.prices[0] == self.prices[1]:
            raise ValueError("the first two prices must differ, or no baseline can be fitted")

    @classmethod
    def fading(cls, power_cost: float, days: int, perturbation: float) -> Self:
        """Make the paper's scheme, whose prices stray by `perturbation` · exp(-t) on day t.

        The squares of those offsets have a finite sum, so learning stops.
        """
        return cls(power_cost, perturbation * np.exp(-np.arange(1.0, days + 1)))

    @classmethod
    def alternating(cls, power_cost: float, days: int) -> Self:
        """Make a scheme whose prices stray by ±p* t^(-1/4), under which the baseline converges.

        With t^(-g), exploring costs T^(1-2g) and the remaining bias T^(2g) log T. A quarter
        balances them, and an amplitude of p* is the largest that keeps every price in [0, c].
        """
        day = np.arange(1, days + 1)
        return cls(power_cost, power_cost / 2 * np.where(day % 2, 1, -1) * day**-0.25)

    @property
    def prices(self) -> Floats:
        return self.power_cost / 2 + self.offsets

    @cached_property
    def _past(self) -> tuple[Floats, Floats, Floats]:
        """Before each day from the third: the days seen, their mean offset, and Σ(p - p̄)²."""
        seen = np.arange(float(UNLEARNED_DAYS), len(self.offsets))
        mean = _sums_before(self.offsets) / seen
        return seen, mean, _sums_before(self.offsets**2) - seen * mean**2

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """Each day's baseline weighs an earlier day k by level + tilt · offsets[k]."""
        seen, mean, spread = self._past
        tilt = -(self.power_cost / 2 + mean) / spread
        return 1 / seen - tilt * mean, tilt

    def baselines(self, use: Floats, initial: float) -> Floats:
        """Return each day's baseline from the `use` before it, both (..., days) in kWh.

        The first two days have the `initial` baseline.
        """
        level, tilt = self._weights
        baselines = np.full(use.shape, float(initial))
        learned = level * _sums_before(use) + tilt * _sums_before(self.offsets * use)
        baselines[..., UNLEARNED_DAYS:] = learned
        return baselines

    def incentives(self, foresight: Foresight) -> Floats:
        """Return what one more kWh on each day earns through later baselines (Lemma 2), (days,)."""
        level, tilt = (np.pad(part, (UNLEARNED_DAYS, 0)) * self.prices for part in self._weights)
        return foresight.ahead(level) + self.offsets * foresight.ahead(tilt)

    def noise_gain(self) -> Floats:
        """Each day's baseline variance over the variance of daily use."""
        seen, mean, spread = self._past
        return np.pad(1 / seen + (self.power_cost / 2 + mean) ** 2 / spread, (UNLEARNED_DAYS, 0))

    def upfront_payment(self, inflation: Floats) -> float:
        """Return the money paid on joining, P_o of Definition 1. A negative payment is a fee.

        `inflation` is the kWh that gaming adds on each day. Each day's sums end the day before.
        """
        _, _, spread = self._past
        correction = self.power_cost / 2 * _sums_before(self.offsets * inflation) / spread
        return float(self.prices[UNLEARNED_DAYS:] @ correction)


def _sums_before(values: Floats) -> Floats:
    return np.cumsum(values, axis=-1)[..., UNLEARNED_DAYS - 1 : -1]


@dataclass(frozen=True)
class Averaging:
    """Remark 5: no events for `quiet_days`, whose mean use is the baseline from then on."""

    power_cost: float
    days: int
    quiet_days: int

    def __post_init__(self) -> None:
        _require_program(self.power_cost, self.days)
        if not 1 <= self.quiet_days < self.days:
            raise ValueError(f"quiet_days must be from 1 to {self.days - 1}, not {self.quiet_days}")

    @classmethod
    def tuned(cls, power_cost: float, days: int, foresight: Foresight) -> Self:
        """Make the scheme with the number of quiet days K that has the least regret.

        In units of p*²/d, regret is K + (T + K) W / K², where W sums the weights of the
        pairs of a quiet day and a paid day in its sight. So K and regret grow as T^(1/3).
        """
        quiet = np.arange(1, days)
        # The weight of all pairs within the first n days; W is what is in neither part alone.
        in_sight = np.append(0, np.cumsum(foresight.ahead(np.ones(days))[::-1]))
        pairs = in_sight[days] - in_sight[quiet] - in_sight[days - quiet]
        regret = quiet + (days + quiet) * pairs / quiet**2.0
        return cls(power_cost, days, int(quiet[np.argmin(regret)]))

    @property
    def prices(self) -> Floats:
        return np.where(np.arange(self.days) < self.quiet_days, 0.0, self.power_cost / 2)

    def baselines(self, use: Floats, initial: float) -> Floats:
        """Return each day's baseline: `initial` on the quiet days, and then their mean `use`."""
        mean = use[..., : self.quiet_days].mean(axis=-1, keepdims=True)
        return np.where(self.prices > 0, mean, initial)

    def incentives(self, foresight: Foresight) -> Floats:
        """Return what one more kWh on each day earns through later baselines, (days,)."""
        return np.where(self.prices > 0, 0.0, foresight.ahead(self.prices) / self.quiet_days)

    def noise_gain(self) -> Floats:
        """Each day's baseline variance over the variance of daily use."""
        return np.where(self.prices > 0, 1 / self.quiet_days, 0.0)

    def upfront_payment(self, inflation: Floats) -> float:
        """Averaging pays nothing on joining."""
        return 0.0


Scheme = LeastSquares | Averaging
