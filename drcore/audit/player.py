"""One kind of customer in a household's place: how flexible it is, and what device it owns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.audit.case import AdjustmentHours, Case
from drcore.customer.device import Device
from drcore.customer.utility import Curve, Utility, UtilityFit
from drcore.solvers.linear import Mover

# The adjustment hours keep at least this share of their mean use. Without such a floor, a ratio
# with no cap would make the baseline of a home that empties them infinite.
LEAST_SHARE = 0.1


@dataclass(frozen=True)
class AdjustmentRange:
    """What a player can do in the adjustment hours: use from `least_kwh` to `most_kwh`.

    `notice_share` of the hours come after the notice of an event. They have the same share of the
    load, of these limits and of the flexibility.
    """

    curve: Curve
    least_kwh: float
    most_kwh: float
    notice_share: float

    @property
    def shares(self) -> tuple[float, float]:
        """The share of the hours that come after notice, and the share before it."""
        return self.notice_share, 1 - self.notice_share

    def limited(self, moves: Floats, loads: Floats, share: float) -> Floats:
        """Clip `moves` (kWh) to what `share` of the hours can do, when all of them use `loads`."""
        lowest = np.fmin(self.least_kwh - loads, 0)
        highest = np.fmax(self.most_kwh - loads, 0)
        return np.clip(moves, share * lowest, share * highest)

    def mover(self, loads: Floats, share: float, exposure: Floats) -> Mover:
        """`share` of the hours, in the form that the solver for linear rules takes."""
        limits = share * self.least_kwh, share * self.most_kwh
        return Mover(self.curve.scaled(share), share * loads, *limits, exposure)


@dataclass(frozen=True)
class Player:
    """A modelled customer: what it costs it to move its use, and how far it can.

    `curve` is the window's `utility` with the `device`, and `most_kwh` the most that it can use
    there. `adjustment` is None under a rule with no same-day adjustment.
    """

    utility: Utility
    device: Device | None
    curve: Curve
    most_kwh: float
    adjustment: AdjustmentRange | None

    @classmethod
    def of(cls, case: Case, flexibility: float, device: Device | None) -> Self:
        """The case's household with this device, and `flexibility` times as flexible as fitted."""
        customer = case.customer
        owned = device or Device()

        def utility_of(fit: UtilityFit) -> Utility:
            scaled = replace(fit, shape=fit.shape * flexibility)
            return scaled.utility(customer.retail_price, customer.form)

        def range_of(hours: AdjustmentHours) -> AdjustmentRange:
            least = max(hours.least_kwh - owned.down_kwh, LEAST_SHARE * hours.fit.mean_kwh)
            curve = utility_of(hours.fit).curve.with_device(device)
            most = max(hours.most_kwh + owned.up_kwh, least)
            return AdjustmentRange(curve, least, most, float(hours.notice_share))

        utility = utility_of(customer.fit)
        return cls(
            utility,
            device,
            utility.curve.with_device(device),
            customer.max_kwh + owned.up_kwh,
            range_of(case.adjustment_hours) if case.adjustment_hours else None,
        )
