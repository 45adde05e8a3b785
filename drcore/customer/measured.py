"""A customer who does, under every rule, what one home did in its real events.

It does not know its baseline, like a thermostat or a habit. At a rebate r in place of the price
that was paid, and a retail price ω, its cut, pre-heating and rebound are all scaled by

    ln(1 + r/ω) / ln(1 + paid/ω)

which is how the exponential utility answers a price.
"""

import math
from dataclasses import dataclass

import numpy as np

from drcore.arrays import Floats
from drcore.customer.utility import UtilityFit, UtilityForm

# A utility needs some flexibility, so a home that cut nothing gets this elasticity.
LEAST_ELASTICITY = 0.001
# A home's own pre-heating counts from this many standard errors off what the fleet suggests.
ERRORS_TO_COUNT = 2


@dataclass(frozen=True, eq=False)
class MeasuredResponse:
    """What a home does in an event at the price that was paid.

    Attributes:
        paid_price: Money per kWh.
        cut_kwh: (days from the season's first,), what it takes out of the window on each day.
        adjustment_kwh: The same shape: what it adds to the rule's adjustment hours.
        calculated_cut_kwh: The same shape: what it took out if it calculates, and so cut only in
            the real events that earned it something. Over all events, the two cuts are equal.
        gaming_fit: The utility that it would game with, which may be more flexible than its own.
    """

    paid_price: float
    cut_kwh: Floats
    adjustment_kwh: Floats
    calculated_cut_kwh: Floats
    gaming_fit: UtilityFit


def response_at(price: float, paid_price: float, retail_price: float) -> float:
    """A home's response at this rebate, as a multiple of its response at the one that was paid.

    >>> round(response_at(0.36, paid_price=0.12, retail_price=0.12), 6)
    2.0
    """
    return math.log1p(price / retail_price) / math.log1p(paid_price / retail_price)


def fit_to_cut(
    fit: UtilityFit, cut_kwh: float, price: float, retail_price: float, form: UtilityForm
) -> UtilityFit:
    """The fit with the shape at which a customer who is paid `price` chooses to cut `cut_kwh`.

    >>> fit = fit_to_cut(UtilityFit(1, 2, 3), 0.5, 0.48, 0.12, "exponential")
    >>> round(fit.utility(0.12).shift(-0.48), 6)
    -0.5
    """
    cut_per_shape = -fit.utility(retail_price, form).shift(-price) / fit.shape
    shape = max(cut_kwh / cut_per_shape, LEAST_ELASTICITY * fit.mean_kwh)
    return UtilityFit(shape, fit.mean_kwh, fit.peak_kwh)


def added_in_hours(expected_kwh: float, in_events: Floats, on_other_days: Floats) -> float:
    """The kWh that a home adds to some hours around each event.

    Its own readings are noisy, so they move the answer only as far as they stand out.

    Args:
        expected_kwh: What its measured pre-heating and rebound lead one to expect.
        in_events: Its use beyond the reference load in those hours, on each event day.
        on_other_days: The same on ordinary days like them.

    >>> added_in_hours(0.0, np.full(4, 2.0), np.array([1.0, -1.0]))
    1.5
    """
    if not (in_events.size and on_other_days.size):
        return expected_kwh
    surprise = float(in_events.mean()) - expected_kwh
    doubt = ERRORS_TO_COUNT**2 * float(np.mean(on_other_days**2)) / in_events.size
    return expected_kwh + (surprise - doubt / surprise if surprise**2 > doubt else 0.0)
