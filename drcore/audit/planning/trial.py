"""Plans tried under the full rule, on seasons that the customer imagines.

A solver knows only X of Y. A rule may also skip days, drop low ones or rank on the whole day, and
then a cruder plan can earn more.
"""

import math

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.audit.planning.expectations import Expectations
from drcore.baselines.engine import unadjusted_baseline
from drcore.baselines.worksheet import Days, PackedRule, Worksheet, worksheet
from drcore.solvers.season import Payoff


@kernel(_nrt=False)
def _paid(
    rule: PackedRule,
    series: Days,
    use: Floats,
    calendars: Flags,
    days: Ints,
    payoff: Payoff,
    sheet: Worksheet,
) -> float:
    total = 0.0
    for path in range(len(use)):
        for row, today in enumerate(days):
            if calendars[path, today]:
                base = unadjusted_baseline(rule, series, use[path], calendars[path], today, sheet)
                if math.isnan(base.kwh):
                    continue
                for hinge in range(payoff.slopes.shape[1]):
                    above = max(base.kwh - payoff.thresholds[row, hinge], 0)
                    total += payoff.slopes[row, hinge] * above
    return total


def paid_in_trial(known: Expectations, rule: PackedRule, payoff: Payoff, use: Floats) -> float:
    """The money that all the events of `known.trial_seasons` are worth under the full rule.

    `use` is a plan's kWh in the window, (paths, planned days).
    """
    calendars = known.trial_seasons.calendars
    whole = np.tile(known.case.customer.use, (len(use), 1))
    whole[:, known.days] = use
    sheet = worksheet(whole.shape[1])
    return _paid(rule, known.case.days, whole, calendars, known.days, payoff, sheet)
