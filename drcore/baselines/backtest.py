"""The back-test: pretend that days without an event were events, and compare with the meter.

A household's result is one array of shape (days scored, 2, 1 + intervals). Its second axis is the
baseline and the metered use, and its last is the whole window followed by each interval. A day
with no baseline or no reading is zero throughout, so households add up to a group as they are.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.baselines.crediting import credit_and_excess, is_in_credit, portfolio_terms
from drcore.baselines.engine import adjusted_baseline, unadjusted_baseline
from drcore.baselines.intervals import interval_baselines
from drcore.baselines.rule import Rule
from drcore.baselines.worksheet import WEEKDAY, Days, PackedRule, Worksheet, worksheet
from drcore.customer.response import Terms

BASELINE, METERED = range(2)
WINDOW = 0


class Backtest(NamedTuple):
    """The baseline beside the meter on each day scored, for a household or a sum of households."""

    kwh: Floats  # (..., days, 2, 1 + intervals), as this module's docstring explains
    scored: Floats  # (..., days): how many households each day's kWh hold


@kernel(_nrt=False)
def _score_days(
    rules: tuple[PackedRule, PackedRule],
    days: Days,
    use: Floats,
    is_event: Flags,
    scored: Ints,
    sheet: Worksheet,
    kwh: Floats,
    count: Floats,
) -> None:
    for row, today in enumerate(scored):
        if math.isnan(use[today]):
            continue
        rule = rules[0] if days.day_type[today] == WEEKDAY else rules[1]
        base = unadjusted_baseline(rule, days, use, is_event, today, sheet)
        baseline = adjusted_baseline(rule, base, days.adjustment_kwh[today])
        if math.isnan(baseline):
            continue
        count[row] = 1.0
        kwh[row, BASELINE, WINDOW] = baseline
        kwh[row, METERED, WINDOW] = use[today]
        interval_baselines(rule, days, use, today, sheet, base, baseline)
        for interval in range(days.interval_kwh.shape[1]):
            kwh[row, BASELINE, 1 + interval] = sheet.adjusted[interval]
            kwh[row, METERED, 1 + interval] = days.interval_kwh[today, interval]


def backtest(
    rules: tuple[PackedRule, PackedRule], days: Days, use: Floats, is_event: Flags, scored: Ints
) -> Backtest:
    """Work out one household's baseline on chosen days as if each had an event, beside its use.

    Args:
        rules: The weekday and weekend rules, from `pack`.
        days: The other series that the rules may read.
        use: kWh in the window, (days,).
        is_event: The days that count as event days in later baselines, (days,).
        scored: The days to score, as places in those arrays.
    """
    result = Backtest(
        np.zeros((scored.size, 2, 1 + days.interval_kwh.shape[1])), np.zeros(scored.size)
    )
    _score_days(rules, days, use, is_event, scored, worksheet(use.size), *result)
    return result


@kernel(_nrt=False)
def _credit_each(terms: Terms, kwh: Floats, credited: Floats) -> None:
    for row in range(kwh.shape[0]):
        baseline, metered = kwh[row, BASELINE], kwh[row, METERED]
        credited[row], _ = credit_and_excess(
            terms, baseline[WINDOW], metered[WINDOW], baseline[1:], metered[1:], baseline.size - 1
        )


def windfall_kwh(terms: Terms, kwh: Floats) -> Floats:
    """The kWh credited on each day of a back-test although nobody responds, (..., days).

    `kwh` is a `Backtest.kwh`.
    """
    credited = np.empty(kwh.shape[:-2])
    _credit_each(terms, np.ascontiguousarray(kwh).reshape(-1, *kwh.shape[-2:]), credited.ravel())
    return credited


def total_windfall_kwh(rule: Rule, kwh: Floats, seasons: Ints) -> Floats:
    """The same over all the days, (...), for meters that are each settled alone under a rule.

    `seasons` is (days,): the season of each, on whose sum a season's floor applies.
    """
    by_day = windfall_kwh(portfolio_terms(rule), kwh)
    by_season = by_day @ (seasons[:, None] == np.unique(seasons))
    if rule.floor == "season":
        by_season *= is_in_credit(by_season, by_season, rule.min_credit_kwh)
    total: Floats = by_season.sum(axis=-1)
    return total
