"""From a baseline and the use under it to the kWh that are paid for.

With B the baseline, a the use and d the deadband, a stretch of time earns B - d·|B| - a. That is
floored at zero in each interval, on the window's total, on a larger sum or not at all, and a credit
under the minimum is then dropped.
"""

import math

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms, credit_for, payable_kwh


def terms_of(
    rule: Rule, rebate_price: float, penalty_price: float = 0.0, rebate_cap: float | None = None
) -> Terms:
    """The terms on which one household is paid under a rule.

    A portfolio or a season is floored on its sum, so each of its parts counts in full, with either
    sign.

    Args:
        rule: Says which kWh are credited.
        rebate_price: Money per credited kWh.
        penalty_price: Money per kWh above the baseline.
        rebate_cap: The most money that one event pays; None for no cap.
    """
    is_pooled = rule.floor in ("portfolio", "season")
    return Terms(
        float(rebate_price),
        float(penalty_price),
        float(rebate_cap or math.inf),
        min_credit_kwh=0.0 if is_pooled else float(rule.min_credit_kwh),
        deadband=rule.deadband_pct / 100,
        is_floored=rule.floor in ("window", "interval"),
        floors_intervals=rule.floor == "interval",
        counts_export=rule.counts_export,
    )


def portfolio_terms(rule: Rule, member_terms: Terms | None = None) -> Terms:
    """The terms for several households that are settled as one meter.

    Args:
        rule: Gives the floor and the minimum credit, which apply to the households' sum.
        member_terms: Gives the prices and the cap. Without them, a kWh is paid 1.
    """
    terms = member_terms or terms_of(rule, 1.0)
    if rule.floor == "season":  # One meter still nets its events.
        return terms
    return terms._replace(
        min_credit_kwh=float(rule.min_credit_kwh), is_floored=rule.floor != "none"
    )


def is_in_credit(rebates: Floats, credited_kwh: Floats, min_credit_kwh: float | Floats) -> Flags:
    """Whether seasons with these sums over their events are paid, under a season's floor.

    >>> is_in_credit(np.array([-1.0, 0.4, 2.0]), np.array([-2.0, 0.8, 4.0]), 1.0).tolist()
    [False, False, True]
    """
    has_minimum = np.less_equal(min_credit_kwh, 0) | (credited_kwh >= min_credit_kwh - 1e-9)
    is_paid: Flags = ((rebates > 0) | ((rebates == 0) & (credited_kwh > 0))) & has_minimum
    return is_paid


@kernel(_nrt=False)
def interval_earned_kwh(terms: Terms, window_baseline: float, baseline: float, use: float) -> float:
    """The kWh that one interval earns, before the window's own floor and minimum.

    `baseline` and `use` are the interval's kWh. `window_baseline` gives the deadband its sign.
    """
    earned = baseline * (1 - terms.deadband if window_baseline >= 0 else 1 + terms.deadband) - use
    return max(earned, 0.0) if terms.floors_intervals else earned


@kernel(_nrt=False)
def credit_and_excess(
    terms: Terms, baseline: float, use: float, baselines: Floats, uses: Floats, intervals: int
) -> tuple[float, float]:
    """One event's kWh that earn the rebate, and its kWh above the baseline.

    `baseline` and `use` are the window's kWh. `baselines` and `uses` hold the kWh of its
    `intervals`, and matter only where credit is floored in each interval.
    """
    if not terms.floors_intervals:
        return credit_for(terms, baseline, use), max(use - baseline, 0.0)
    earned = excess = 0.0
    for interval in range(intervals):
        earned += interval_earned_kwh(terms, baseline, baselines[interval], uses[interval])
        excess += max(uses[interval] - baselines[interval], 0.0)
    return payable_kwh(terms, earned), excess
