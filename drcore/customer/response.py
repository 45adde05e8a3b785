"""An event day: what is paid, and the customer's best answer to a known baseline.

With no cap and no penalty this is the threshold policy (Wang and Tang 2021, Theorem 2):
curtail to u = max(0, b + shift(-r)) if B > u + loss(u - b)/r, and otherwise use b.
"""

import math
from typing import NamedTuple

from drcore.arrays import kernel
from drcore.customer.utility import Curve, loss_at, shift_at


class Terms(NamedTuple):
    """What an event pays and charges. `drcore.baselines.crediting` gives the formula."""

    rebate_price: float  # Money per credited kWh
    penalty_price: float = 0.0  # Money per kWh above the baseline
    rebate_cap: float = math.inf  # The most money that one event pays
    min_credit_kwh: float = 0.0  # A smaller credit is not paid
    deadband: float = 0.0  # The share of the baseline that must be cut before any credit
    is_floored: bool = True  # Whether a negative credit counts as zero
    floors_intervals: bool = False  # Whether that floor applies in each interval
    counts_export: bool = False  # Whether use may be negative


@kernel()
def payable_kwh(terms: Terms, earned: float) -> float:
    """The kWh credited for `earned`: none under the minimum, and none below zero if floored."""
    if earned < 0:
        return 0.0 if terms.is_floored else earned
    # A credit of exactly the minimum is paid, however the subtraction rounded.
    return 0.0 if earned < terms.min_credit_kwh - 1e-9 else earned


@kernel()
def credit_for(terms: Terms, baseline: float, use: float) -> float:
    """The kWh credited for a window with this baseline and use, both in kWh."""
    return payable_kwh(terms, baseline - terms.deadband * abs(baseline) - use)


@kernel(forceinline=True)
def rebate_and_penalty(
    terms: Terms, credited_kwh: float, excess_kwh: float, price: float | None = None
) -> tuple[float, float]:
    """The money that one event pays, up to the cap, and the money that it charges.

    Args:
        terms: The design's prices and cap.
        credited_kwh: The kWh that earn the rebate.
        excess_kwh: Use less the baseline. Only a positive excess is charged.
        price: Money per credited kWh, where the event has a price of its own.

    >>> terms = Terms(rebate_price=0.5, penalty_price=0.25, rebate_cap=1.0)
    >>> rebate_and_penalty(terms, 4.0, -4.0), rebate_and_penalty(terms, 0.0, 2.0)
    ((1.0, 0.0), (0.0, 0.5))
    """
    earned = (terms.rebate_price if price is None else price) * credited_kwh
    return min(earned, terms.rebate_cap), terms.penalty_price * max(excess_kwh, 0.0)


@kernel(forceinline=True)
def _payment(terms: Terms, baseline: float, use: float) -> float:
    rebate, penalty = rebate_and_penalty(terms, credit_for(terms, baseline, use), use - baseline)
    return rebate - penalty


@kernel()
def event_gain(curve: Curve, terms: Terms, baseline: float, load: float, use: float) -> float:
    """The money gained by using `use` kWh in an event rather than `load`, after discomfort."""
    return _payment(terms, baseline, use) - loss_at(curve, use - load)


@kernel()
def lowest_use(curve: Curve, terms: Terms, reward: float) -> float:
    """The fewest kWh that a customer would use when each kWh cut earns `reward`.

    That is zero, unless export counts and the reward pays for running a device.
    """
    return -curve.down_kwh if terms.counts_export and reward > curve.device_cost else 0.0


class Cut(NamedTuple):
    """A customer's best move at the rebate price, if no cap or empty meter stops it.

    The move is the same in every event, and costs a logarithm, so it is worked out once.
    """

    kwh: float  # Negative
    loss: float  # Money


@kernel()
def usual_cut(curve: Curve, terms: Terms) -> Cut:
    """The customer's best move at the rebate price, with what the move costs it."""
    kwh = shift_at(curve, -terms.rebate_price)
    return Cut(kwh, loss_at(curve, kwh))


@kernel(forceinline=True)
def loss_of_use(curve: Curve, cut: Cut, load: float, use: float) -> float:
    """The money lost by using `use` kWh rather than `load`. `cut` saves work in the usual case."""
    return cut.loss if use == load + cut.kwh else loss_at(curve, use - load)


@kernel(forceinline=True)
def event_answer(
    curve: Curve, terms: Terms, cut: Cut, baseline: float, load: float
) -> tuple[float, float]:
    """The customer's best use in an event, in kWh, and the money that it then gains.

    The gain is concave above the baseline, within the deadband, and where credit is paid. So the
    best use in each of these ranges is tried in turn.

    Args:
        curve: The cost of moving use in the window.
        terms: What the event pays and charges.
        cut: The `usual_cut` for that cost and these terms.
        baseline: The event's baseline in kWh.
        load: kWh in the window with no program.
    """
    best, best_gain = load, _payment(terms, baseline, load)
    price = terms.rebate_price
    earns_below = baseline - terms.deadband * abs(baseline)
    charge = 0.0 if terms.is_floored else price
    steepest = charge + terms.penalty_price
    if steepest > 0 and load > baseline:
        best = max(baseline, load + shift_at(curve, -steepest))
        best = max(best, lowest_use(curve, terms, steepest))
        best_gain = event_gain(curve, terms, baseline, load, best)
    if charge > 0 and load > earns_below:
        uncharged = max(earns_below, load + cut.kwh, lowest_use(curve, terms, charge))
        gain = event_gain(curve, terms, baseline, load, uncharged)
        if gain > best_gain:
            best, best_gain = uncharged, gain
    if price > 0:
        capped_at = earns_below - terms.rebate_cap / price
        wanted = min(max(capped_at, load + cut.kwh), load)
        # It may pay to cut a little more than it would like, to reach the minimum credit.
        wanted = min(wanted, earns_below - terms.min_credit_kwh) if terms.min_credit_kwh else wanted
        curtailed = max(wanted, lowest_use(curve, terms, price))
        gain = _payment(terms, baseline, curtailed) - loss_of_use(curve, cut, load, curtailed)
        if gain > best_gain:
            return curtailed, gain
    return best, best_gain


@kernel()
def event_use(curve: Curve, terms: Terms, baseline: float, load: float) -> float:
    """The customer's best use in an event, given its baseline and its load. All are kWh."""
    return event_answer(curve, terms, usual_cut(curve, terms), baseline, load)[0]
