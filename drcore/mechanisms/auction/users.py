"""Users: what a reward makes them do, what they expect from it, and the least they would take.

At reward r a user with intrinsic load x̄ uses x = x̄ exp(-α r). Against its baseline x̂ it gets

    r max(x̂ - x, 0) - q max(x - x̂, 0)

where q is the penalty price. The expectation rises with r, and its zero is the threshold reward.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.checks import require_not_negative, require_positive
from drcore.mechanisms.auction.lognormal import Lognormal, bisect_rising


class Bids(NamedTuple):
    """What clearing needs from each user's report. Every field is (users,).

    Attributes:
        threshold: The least reward per kWh at which the user expects no loss, or infinity.
        baseline_kwh: The user's baseline.
        mean_kwh: The user's mean load with no reward.
        sensitivity: α, per unit of reward.
    """

    threshold: Floats
    baseline_kwh: Floats
    mean_kwh: Floats
    sensitivity: Floats

    def take(self, users: Ints | slice) -> "Bids":
        """Return the bids of the users at these positions."""
        return Bids(*(column[users] for column in self))

    def reduction(self, reward: Floats | float) -> Floats:
        """The expected kWh below the baseline, real and virtual together."""
        return self.baseline_kwh - self.mean_kwh * np.exp(-self.sensitivity * reward)


@dataclass(frozen=True)
class Settlement:
    """Expectations per user for one event; zero for a user who is not chosen.

    `virtual_kwh` is the baseline's error. `discomfort` is the area under the demand curve that
    is given up, which the mechanism's own `utility` leaves out. `underpayment` is how far a payment
    falls short of the reward times the real reduction.
    """

    real_kwh: Floats
    virtual_kwh: Floats
    rewards: Floats
    penalties: Floats
    discomfort: Floats
    underpayment: Floats

    @property
    def utility(self) -> Floats:
        return self.rewards - self.penalties


@dataclass(frozen=True)
class Users:
    """The true types of an auction's users, and the terms that they face.

    Attributes:
        loads: Each user's intrinsic load.
        sensitivity: α, per unit of reward, (users,).
        baseline_kwh: Each user's baseline, (users,).
        penalty_price: Money per kWh above the baseline.
    """

    loads: Lognormal
    sensitivity: Floats
    baseline_kwh: Floats
    penalty_price: float

    def __post_init__(self) -> None:
        require_positive(sensitivity=self.sensitivity, penalty_price=self.penalty_price)
        require_not_negative(baseline_kwh=self.baseline_kwh)

    def take(self, users: Ints) -> "Users":
        """Return the users at these positions."""
        loads = self.loads.take(users)
        return Users(loads, self.sensitivity[users], self.baseline_kwh[users], self.penalty_price)

    def settle(self, reward: Floats) -> Settlement:
        """Return each user's expected outcome at its `reward` per kWh (NaN: not chosen)."""
        mean = self.loads.mean
        below, above = self._below_and_above(reward, mean)
        real = -mean * np.expm1(-self.sensitivity * reward)
        # Load above the baseline goes unrewarded, and what remains above it is charged instead.
        unrewarded = self.loads.excess(self.baseline_kwh) - above
        parts = {
            "real_kwh": real,
            "virtual_kwh": self.baseline_kwh - mean,
            "rewards": reward * below,
            "penalties": self.penalty_price * above,
            "discomfort": real / self.sensitivity - reward * (mean - real),
            "underpayment": reward * unrewarded + self.penalty_price * above,
        }
        return Settlement(**{name: np.where(np.isnan(reward), 0.0, parts[name]) for name in parts})

    def bids(self) -> Bids:
        """Return the bids that the users make if they tell the truth."""
        mean = self.loads.mean

        def utility(reward: Floats) -> Floats:
            below, above = self._below_and_above(reward, mean)
            return reward * below - self.penalty_price * above

        # From the penalty price up, a reward is enough once mean use is under the baseline.
        can_gain = self.baseline_kwh > 0
        shortfall = np.maximum(mean / np.where(can_gain, self.baseline_kwh, np.inf), 1)
        enough = np.maximum(self.penalty_price, np.log(shortfall) / self.sensitivity)
        threshold = bisect_rising(utility, np.zeros(len(mean)), enough)
        threshold[~can_gain] = np.inf
        return Bids(threshold, self.baseline_kwh, mean, self.sensitivity)

    def _below_and_above(self, reward: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """Expected kWh on each side of the baseline."""
        # The cap keeps baseline / kept finite; by then no use is left.
        kept = np.exp(-np.minimum(self.sensitivity * reward, 300))
        above = kept * self.loads.excess(self.baseline_kwh / kept)
        return np.maximum(self.baseline_kwh - kept * mean + above, 0), above
