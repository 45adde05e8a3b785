"""Once an event is announced, using more in the adjustment hours raises today's baseline.

It is a one-day problem. The baseline is linear in the extra use between the caps, and the best
event gain is piecewise linear in the baseline where the customer curtails fully, so the optimum
is no extra at all or the point where the marginal loss meets the rebate or penalty that it
moves. A rebate cap or a penalty adds curved stretches, which a grid covers and halving refines.
"""

import math

from drcore.arrays import kernel
from drcore.baselines.engine import adjusted_baseline, adjustment_slope, highest_baseline
from drcore.baselines.worksheet import PackedRule, Unadjusted
from drcore.customer.response import Cut, Terms, event_answer
from drcore.customer.utility import Curve, loss_at, shift_at

GRID_STEPS = 8
REFINEMENTS = 6


@kernel(_nrt=False, forceinline=True)
def best_extra_kwh(
    rule: PackedRule,
    base: Unadjusted,
    terms: Terms,
    window: Curve,
    cut: Cut,
    load: float,
    around: Curve,
    around_kwh: float,
    headroom: float,
) -> tuple[float, float]:
    """The best kWh to add in the adjustment hours of an event day, and the money then gained.

    Args:
        rule: Gives the adjustment.
        base: The event's baseline before the adjustment.
        terms: What the event pays.
        window: The cost of moving use in the window.
        cut: The `usual_cut` for that cost and these terms.
        load: kWh in the window with no program.
        around: The cost of moving use in the adjustment hours.
        around_kwh: kWh in the adjustment hours before any is added.
        headroom: The most kWh that can be added.
    """

    def gain_from(extra: float) -> float:
        baseline = adjusted_baseline(rule, base, around_kwh + extra)
        _, event_gain = event_answer(window, terms, cut, baseline, load)
        return event_gain - loss_at(around, extra)

    best, best_gain = 0.0, gain_from(0.0)
    slope = adjustment_slope(rule, base)
    if not (slope > 0 and headroom > 0):
        return best, best_gain
    to_cap = (highest_baseline(rule, base) - base.kwh) / slope + base.adjustment_kwh - around_kwh
    limit = min(headroom, to_cap)
    if limit <= 0:
        return best, best_gain
    for_rebate = min(limit, shift_at(around, terms.rebate_price * (1 - terms.deadband) * slope))
    gain = gain_from(for_rebate)
    if gain > best_gain:
        best, best_gain = for_rebate, gain
    if terms.penalty_price == 0 and terms.rebate_cap == math.inf and terms.min_credit_kwh == 0:
        return best, best_gain
    steepest = max(terms.rebate_price, terms.penalty_price) * slope
    farthest = limit if terms.min_credit_kwh else min(limit, shift_at(around, steepest))
    step = farthest / GRID_STEPS
    for trial in range(1, GRID_STEPS + 1):
        gain = gain_from(trial * step)
        if gain > best_gain:
            best, best_gain = trial * step, gain
    for _ in range(REFINEMENTS):
        step /= 2
        for extra in (best - step, best + step):
            gain = gain_from(extra) if 0 < extra <= limit else -math.inf
            if gain > best_gain:
                best, best_gain = extra, gain
                break
    return best, best_gain
