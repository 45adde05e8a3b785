"""The consumer: a saturating quadratic utility, and a load that is uncertain until its period.

In the paper's letters the curvature is γ, the retail price p, the rebate price p2, and the
intrinsic load q* = q̄ + θ.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.checks import require_not_negative, require_positive
from drcore.customer.utility import QuadraticUtility


@dataclass(frozen=True)
class Consumer:
    """A consumer whose intrinsic load in each period is one of `loads`, in kWh.

    The loads are equally likely, and periods are independent.
    """

    utility: QuadraticUtility
    loads: Floats
    max_kwh: float

    def __post_init__(self) -> None:
        require_not_negative(loads=self.loads)
        require_positive(max_kwh=self.max_kwh)
        if self.loads.ndim != 1 or not self.loads.size:
            raise ValueError("loads must be a list of at least one value")
        if self.loads.max() > self.max_kwh:
            raise ValueError(f"a load of {self.loads.max():g} is above max_kwh, {self.max_kwh:g}")

    @classmethod
    def uniform(
        cls,
        utility: QuadraticUtility,
        mean_kwh: float,
        spread_kwh: float,
        max_kwh: float,
        values: int = 400,
    ) -> Self:
        """Make a consumer with `values` loads spread evenly within `spread_kwh` of the mean."""
        shocks = spread_kwh * ((2 * np.arange(values) + 1) / values - 1)
        return cls(utility, mean_kwh + shocks, max_kwh)

    @property
    def mean_kwh(self) -> float:
        return float(self.loads.mean())

    @property
    def period_profit(self) -> float:
        """Utility less the bill in a period with no program: γ q̄²/2 (section 5)."""
        return self.utility.curvature * self.mean_kwh**2 / 2
