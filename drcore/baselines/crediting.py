"""From a baseline and the use under it to the kWh that are paid for.

With B the baseline, a the use and d the deadband, a stretch of time earns B - d·|B| - a. That is
floored at zero in each interval, on the window's total, or not at all, and a credit under the
minimum is then dropped.
"""

from drcore.arrays import Floats, kernel
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms, credit_for, payable_kwh


def terms_of(
    rule: Rule, rebate_price: float, penalty_price: float = 0.0, rebate_cap: float | None = None
) -> Terms:
    """What one household is paid under this rule.

    A portfolio is floored on its sum, so each of its members counts in full, with either sign.
    """
    is_pooled = rule.floor == "portfolio"
    return Terms(
        float(rebate_price),
        float(penalty_price),
        float(rebate_cap or "inf"),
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
    return terms._replace(
        min_credit_kwh=float(rule.min_credit_kwh), is_floored=rule.floor != "none"
    )


@kernel(_nrt=False)
def interval_earned_kwh(terms: Terms, window_baseline: float, baseline: float, use: float) -> float:
    """One interval's part of the credit, before the window's own floor and minimum."""
    earned = baseline * (1 - terms.deadband if window_baseline >= 0 else 1 + terms.deadband) - use
    return max(earned, 0.0) if terms.floors_intervals else earned


@kernel(_nrt=False)
def credit_and_excess(
    terms: Terms, baseline: float, use: float, baselines: Floats, uses: Floats, intervals: int
) -> tuple[float, float]:
    """The kWh that earn the rebate, and those above the baseline that draw any penalty."""
    if not terms.floors_intervals:
        return credit_for(terms, baseline, use), max(use - baseline, 0.0)
    earned, excess = 0.0, 0.0
    for interval in range(intervals):
        earned += interval_earned_kwh(terms, baseline, baselines[interval], uses[interval])
        excess += max(uses[interval] - baselines[interval], 0.0)
    return payable_kwh(terms, earned), excess
