"""What a scheme costs the operator and gives one customer: in closed form, and played out.

A customer with intrinsic load b and curvature d uses b - p/d + incentive/d, loses d (q - b)²/2
in comfort, and is paid p (baseline - q), which may be negative. The operator pays that and
`power_cost` for each kWh. Regret is its cost beyond knowing the mean load and paying the best
price. Customers do not interact, so a fleet's figures are sums.
"""

from dataclasses import dataclass

import numpy as np

from drcore.arrays import Floats
from drcore.checks import require_positive
from drcore.mechanisms.online_learning.schemes import Foresight, Scheme


@dataclass(frozen=True)
class Regret:
    """The four terms of Lemma 3, in money, with each day's baseline bias and inflation in kWh.

    `gain` is the customer's over having no program, before the up-front payment.
    """

    inflation: float
    exploration: float
    baseline_error: float
    upfront_payment: float
    gain: float
    bias_kwh: Floats
    inflation_kwh: Floats

    @property
    def without_payment(self) -> float:
        return self.inflation + self.exploration + self.baseline_error

    @property
    def total(self) -> float:
        return self.without_payment + self.upfront_payment


def expected_regret(
    scheme: Scheme, curvature: float, foresight: Foresight, initial_error_kwh: float = 0.0
) -> Regret:
    """Work out one customer's regret in closed form (Lemma 3), with no limits on use.

    The result depends on neither the load nor its noise.

    Args:
        scheme: How the operator sets prices and learns the baseline.
        curvature: d, the loss of comfort in money per kWh².
        foresight: How far ahead the customer plans.
        initial_error_kwh: By how much the first baseline exceeds the true mean load.
    """
    require_positive(curvature=curvature)
    prices = scheme.prices
    inflation = scheme.incentives(foresight) / curvature
    bias = scheme.baselines(inflation, initial_error_kwh)
    return Regret(
        inflation=float((scheme.power_cost - prices) @ inflation),
        exploration=float(np.sum((prices - scheme.power_cost / 2) ** 2) / curvature),
        baseline_error=float(prices @ bias),
        upfront_payment=scheme.upfront_payment(inflation),
        gain=float(prices @ bias + np.sum(prices**2 / curvature - curvature * inflation**2) / 2),
        bias_kwh=bias,
        inflation_kwh=inflation,
    )


@dataclass(frozen=True)
class Play:
    """A simulated program in kWh and money, each (paths, days), before any up-front payment."""

    use: Floats
    baselines: Floats
    payments: Floats
    gains: Floats
    regrets: Floats


def play(
    scheme: Scheme,
    curvature: float,
    foresight: Foresight,
    loads: Floats,
    mean_kwh: float,
    max_kwh: float | None = None,
) -> Play:
    """Simulate one customer under a scheme.

    Args:
        scheme: How the operator sets prices and learns the baseline.
        curvature: d, the loss of comfort in money per kWh².
        foresight: How far ahead the customer plans.
        loads: The intrinsic loads in kWh, (paths, days).
        mean_kwh: Their true mean, which is the first baseline.
        max_kwh: If given, use stays between zero and this. Each day's choice is concave and
            separate from the others, so the clipped choice is still the best.
    """
    require_positive(curvature=curvature)
    prices = scheme.prices
    best_price = scheme.power_cost / 2
    use = loads + (scheme.incentives(foresight) - prices) / curvature
    ideal_use = loads - best_price / curvature
    if max_kwh is not None:
        use = np.clip(use, 0, max_kwh)
        ideal_use = np.clip(ideal_use, 0, max_kwh)
    baselines = scheme.baselines(use, mean_kwh)
    payments = prices * (baselines - use)
    ideal_cost = scheme.power_cost * ideal_use + best_price * (mean_kwh - ideal_use)
    return Play(
        use=use,
        baselines=baselines,
        payments=payments,
        gains=payments - curvature * (use - loads) ** 2 / 2,
        regrets=scheme.power_cost * use + payments - ideal_cost,
    )


def shuffled_loads(values: Floats, days: int, rng: np.random.Generator) -> Floats:
    """Shuffle `values` afresh for each day, to make paths of loads: (len(values), days).

    Along a path days are independent, and a mean over paths of anything linear in daily
    outcomes is its exact expectation.
    """
    return rng.permuted(np.tile(values[:, None], days), axis=0)
