"""Which days count in a home's baselines under the design in use, and what a lift there earns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.baselines.rule import Rule
from drcore.baselines.settlement import rebates_under
from drcore.baselines.worksheet import DayVerdict
from drcore.customer.response import Terms
from pipelines.days.calendar import Window
from pipelines.stages.settle.events import SettledEvents

CANDIDATES = (DayVerdict.USED, DayVerdict.NOT_SELECTED, DayVerdict.LOW_USAGE)
# Under a regression or a moving average, a day counts if it has this much weight in some event.
LEAST_WEIGHT = 0.049
# The solver's plan is for a home of this elasticity, which can at most double its use.
TYPICAL_ELASTICITY = 0.1
# What a home was paid is worked out again with its baselines lower by each of these shares.
LOWER_BY = np.array([0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1])


class CountedDays(NamedTuple):
    """How each day counts in the baselines of some events. The arrays are (days,).

    Attributes:
        is_counted: The days that a gamer would lift. They do not depend on the home's use.
        plan: How much the solver would lift each day, as a share of its largest lift.
        weights: Each day's weight in the baselines as they were settled, summed over the events.
    """

    is_counted: Flags
    plan: Floats
    weights: Floats


def _prices(events: SettledEvents, terms: Terms) -> Floats:
    return np.where(np.isnan(events.logged_price), terms.rebate_price, events.logged_price)


def counted_days(
    settled: Sequence[SettledEvents],
    rule: Rule,
    terms: Terms,
    is_weekend: Flags,
    retail_price: float,
) -> CountedDays:
    """The days behind these events' baselines, and what our strategic customer would do on them."""
    is_counted = np.zeros(is_weekend.size, np.bool_)
    earnings, weights = np.zeros((2, is_weekend.size))
    for events in settled:
        figures = events.figures
        for event, price in enumerate(_prices(events, terms)):
            if np.isnan(figures.unadjusted_kwh[event]):
                continue
            day_rule = rule.for_day(is_weekend[events.event_days[event]])
            expected = figures.weights[event]
            if day_rule.ranks_by_load:  # Any candidate counts once it is lifted.
                expected = np.isin(figures.verdicts[event], CANDIDATES) / day_rule.days.x
            is_counted |= expected >= min(LEAST_WEIGHT, expected.max() / 2 or 1)
            earnings += price * expected
            weights += figures.weights[event]
    # The best move against a known reward, which has no bound once waste pays for itself.
    added = -TYPICAL_ELASTICITY * np.log1p(-np.minimum(earnings / retail_price, 1 - 1e-9))
    plan = np.log1p(np.clip(added, -0.5, 1))
    return CountedDays(is_counted, plan / (plan.max() or 1), weights)


def rebates_lost(settled: Sequence[SettledEvents], rule: Rule, terms: Terms) -> Floats:
    """What a home would not have been paid with its baselines lower by each share in `LOWER_BY`."""
    is_scaled = rule.adjustment and rule.adjustment.kind == "ratio"
    paid = np.zeros(LOWER_BY.size)
    for events in settled:
        figures = events.figures
        # An additive adjustment passes on a lift as it is, and a ratio scales it.
        moved_kwh = figures.baseline_kwh if is_scaled else figures.unadjusted_kwh
        baselines = figures.baseline_kwh - LOWER_BY[:, None] * np.abs(moved_kwh)
        paid += rebates_under(terms, baselines, figures.actual_kwh, _prices(events, terms))
    lost: Floats = paid[0] - paid
    return lost


def tested_windows(windows: Sequence[Window], most: int) -> list[Window]:
    """The first of these windows, and those after it that overlap none before."""
    apart: list[Window] = []
    for window in windows:
        if len(apart) < most and not any(map(window.overlaps, apart)):
            apart.append(window)
    return apart
