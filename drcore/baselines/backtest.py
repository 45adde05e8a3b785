"""The back-test: pretend that days without an event were events, and compare with the meter.

A household's result is one array of shape (days scored, 2, 1 + intervals). Its second axis is the
baseline and the metered use, and its last is the whole window followed by each interval. A day
with no baseline or no reading is zero throughout, so households add up to a group as they are.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.baselines.crediting import credit_and_excess
from drcore.baselines.engine import adjusted_baseline, unadjusted_baseline
from drcore.baselines.intervals import interval_baselines
from drcore.baselines.worksheet import WEEKDAY, Days, PackedRule, Worksheet, worksheet
from drcore.customer.response import Terms

BASELINE, METERED = range(2)


class Backtest(NamedTuple):
    """`kwh` is (..., days, 2, 1 + intervals); `scored` (..., days) counts its households."""

    kwh: Floats
    scored: Floats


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
        count[row], kwh[row, BASELINE, 0], kwh[row, METERED, 0] = 1.0, baseline, use[today]
        interval_baselines(rule, days, use, today, sheet, base, baseline)
        for interval in range(days.interval_kwh.shape[1]):
            kwh[row, BASELINE, 1 + interval] = sheet.adjusted[interval]
            kwh[row, METERED, 1 + interval] = days.interval_kwh[today, interval]


def backtest(
    rules: tuple[PackedRule, PackedRule], days: Days, use: Floats, is_event: Flags, scored: Ints
) -> Backtest:
    """One household's baseline and use on each of the days `scored`.

    `use` is each calendar day's kWh in the window. Days marked in `is_event` count as events in
    later baselines; a day that is scored but not marked is taken as the only event.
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
            terms, baseline[0], metered[0], baseline[1:], metered[1:], baseline.size - 1
        )


def windfall_kwh(terms: Terms, kwh: Floats) -> Floats:
    """(..., days): what these terms credit on each day of a back-test, when nobody responds."""
    credited = np.empty(kwh.shape[:-2])
    _credit_each(terms, np.ascontiguousarray(kwh).reshape(-1, *kwh.shape[-2:]), credited.ravel())
    return credited
