"""One kind of customer in a household's place: how flexible it is, and what device it owns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.audit.case import AdjustmentHours, Case, Variant
from drcore.customer.device import Device
from drcore.customer.measured import response_at
from drcore.customer.response import Terms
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
        return np.minimum(np.maximum(moves, share * lowest), share * highest)

    def mover(self, loads: Floats, share: float, exposure: Floats) -> Mover:
        """`share` of the hours, in the form that the solver for linear rules takes."""
        limits = share * self.least_kwh, share * self.most_kwh
        return Mover(self.curve.scaled(share), share * loads, *limits, exposure)


@dataclass(frozen=True)
class Player:
    """A modelled customer: what it costs it to move its use, how far it can, and how it cuts.

    Attributes:
        curve: The window's `utility` with the `device`, by which it games.
        most_kwh: The most that it can use in the window.
        adjustment: None under a rule with no same-day adjustment.
        answer: The curve by which it works out its cut in each event, or None if it does not.
        response: Otherwise, the multiple of the home's measured response that it makes.
    """

    utility: Utility
    device: Device | None
    curve: Curve
    most_kwh: float
    adjustment: AdjustmentRange | None
    answer: Curve | None
    response: float = 0.0

    @classmethod
    def of(cls, case: Case, terms: Terms, variant: Variant, device: Device | None) -> Self:
        """The case's household as this variant, with this device.

        A measured home only games with the device: any real one is already in its readings. It
        games alike in every variant, since how little it cuts says nothing of what it can waste.
        """
        customer = case.customer
        measured = case.response
        owned = device or Device()

        def utility_of(fit: UtilityFit) -> Utility:
            shape = fit.shape if measured else fit.shape * variant.flexibility
            scaled = UtilityFit(shape, fit.mean_kwh, fit.peak_kwh)
            return scaled.utility(customer.retail_price, customer.form)

        def range_of(hours: AdjustmentHours) -> AdjustmentRange:
            least = max(hours.least_kwh - owned.down_kwh, LEAST_SHARE * hours.fit.mean_kwh)
            curve = utility_of(hours.fit).curve.with_device(device)
            most = max(hours.most_kwh + owned.up_kwh, least)
            return AdjustmentRange(curve, least, most, float(hours.notice_share))

        utility = utility_of(measured.gaming_fit if measured else customer.fit)
        curve = utility.curve.with_device(device)
        answer: Curve | None = curve
        response = 0.0
        if measured and variant.calculates:
            answer = utility_of(customer.fit).curve
        elif measured:
            answer = None
            at_price = response_at(terms.rebate_price, measured.paid_price, customer.retail_price)
            response = variant.flexibility * at_price
        adjustment = range_of(case.adjustment_hours) if case.adjustment_hours else None
        return cls(
            utility, device, curve, customer.max_kwh + owned.up_kwh, adjustment, answer, response
        )

    @property
    def passive(self) -> Self:
        """The same customer, ignoring every event."""
        return replace(self, answer=None, response=0.0)
