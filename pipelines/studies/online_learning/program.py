"""The three schemes that the study compares, and how a run of one is summed up."""

from dataclasses import dataclass

import numpy as np

from drcore.mechanisms.online_learning.regret import Play, Regret
from drcore.mechanisms.online_learning.schemes import Averaging, Foresight, LeastSquares, Scheme
from warehouse.errors import InputError

PAPER_POWER_COST = 0.3
ALGORITHM_1 = "Algorithm 1"
CONVERGING = "Converging prices"
AVERAGING = "Averaging"


@dataclass(frozen=True)
class LearningProgram:
    """The terms that the three schemes share.

    Attributes:
        power_cost: The operator's cost per kWh.
        perturbation: The size of Algorithm 1's price offsets, in money per kWh.
        foresight: How far ahead customers plan.
        seed: Seeds the order of the loads.
    """

    power_cost: float
    perturbation: float
    foresight: Foresight
    seed: int

    def schemes(self, days: int) -> dict[str, Scheme]:
        """Return the three schemes by name, for a program of so many days."""
        try:
            fading = LeastSquares.fading(self.power_cost, days, self.perturbation)
        except ValueError as error:
            raise InputError(f"--perturbation is too small: {error}.") from None
        return {
            ALGORITHM_1: fading,
            CONVERGING: LeastSquares.alternating(self.power_cost, days),
            AVERAGING: Averaging.tuned(self.power_cost, days, self.foresight),
        }

    @property
    def sight(self) -> str:
        """The customers' foresight in words, such as "5 days ahead"."""
        days = self.foresight.days
        discount = self.foresight.discount
        reach = "to the program's end" if days is None else f"{days} days ahead"
        return reach if discount == 1 else f"{reach}, discounting by {discount:g} a day"


def regret_columns(scheme: Scheme, expected: Regret, played: Play) -> dict[str, float]:
    """Return one customer's columns of a results table: closed forms beside simulated figures."""
    is_event = scheme.prices > 0
    return {
        "inflation_cost": expected.inflation,
        "exploration_cost": expected.exploration,
        "baseline_cost": expected.baseline_error,
        "upfront_payment": expected.upfront_payment,
        "regret": expected.total,
        "regret_without_payment": expected.without_payment,
        "simulated_regret_without_payment": float(played.regrets.mean(axis=0).sum()),
        "gain": float(played.gains.mean(axis=0).sum() + expected.upfront_payment),
        "gain_without_payment": float(played.gains.mean(axis=0).sum()),
        "negative_payments_pct": float(100 * np.mean(played.payments[:, is_event] < 0)),
    }
