"""A household's real events, settled, with the days and intervals behind each figure."""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.baselines.crediting import credit_and_excess, interval_earned_kwh
from drcore.baselines.engine import adjusted_baseline, unadjusted_baseline, uncapped_baseline
from drcore.baselines.intervals import interval_baselines, weigh_interval
from drcore.baselines.worksheet import (
    RANK_BY_INTERVAL,
    WEEKDAY,
    Days,
    Failure,
    PackedRule,
    Worksheet,
    worksheet,
)
from drcore.customer.response import Terms, credit_for, rebate_and_penalty

NOT_LOOKED_AT = -1


class Settlements(NamedTuple):
    """Settled events. Each array's first axis is the event, and a figure is NaN where unknown."""

    failure: Ints  # A `Failure`
    days_used: Ints
    baseline_kwh: Floats
    actual_kwh: Floats
    credited_kwh: Floats
    excess_kwh: Floats
    unadjusted_kwh: Floats
    adjustment_baseline_kwh: Floats
    adjustment_actual_kwh: Floats
    uncapped_kwh: Floats
    verdicts: Ints  # (events, days): a `DayVerdict`, or NOT_LOOKED_AT
    weights: Floats  # (events, days)
    interval_unadjusted_kwh: Floats  # (events, intervals), as are the next two
    interval_baseline_kwh: Floats
    interval_earned_kwh: Floats
    interval_weights: Floats  # (events, days, intervals) if each interval keeps its own days


@kernel(_nrt=False)
def _record_interval_weights(
    rule: PackedRule, days: Days, use: Floats, sheet: Worksheet, count: int, weights: Floats
) -> None:
    for interval in range(weights.shape[1]):
        if rule.rank_by == RANK_BY_INTERVAL:
            kept = weigh_interval(rule, days, use, sheet, count, interval)
        else:
            kept = count
        for index in range(kept):
            weights[sheet.chosen[index], interval] = sheet.weight[index]


@kernel(_nrt=False)
def _settle(
    rules: tuple[PackedRule, PackedRule],
    terms: Terms,
    days: Days,
    use: Floats,
    is_event: Flags,
    event_days: Ints,
    sheet: Worksheet,
    out: Settlements,
) -> None:
    intervals = days.interval_kwh.shape[1]
    for event, today in enumerate(event_days):
        rule = rules[0] if days.day_type[today] == WEEKDAY else rules[1]
        base = unadjusted_baseline(rule, days, use, is_event, today, sheet)
        adjustment_kwh = days.adjustment_kwh[today]
        actual = use[today]
        baseline = adjusted_baseline(rule, base, adjustment_kwh)
        for day in range(base.oldest_day, today):
            out.verdicts[event, day] = sheet.verdict[day]
        for index in range(base.used):
            out.weights[event, sheet.chosen[index]] = sheet.weight[index]
            if rule.rank_by != RANK_BY_INTERVAL or sheet.weight[index] > 0:
                out.days_used[event] += 1
        out.baseline_kwh[event] = baseline
        out.actual_kwh[event] = actual
        out.unadjusted_kwh[event] = out.uncapped_kwh[event] = base.kwh
        out.adjustment_actual_kwh[event] = adjustment_kwh
        if rule.is_adjusted:
            out.adjustment_baseline_kwh[event] = base.adjustment_kwh
            out.uncapped_kwh[event] = uncapped_baseline(rule, base, adjustment_kwh)
        if base.failure:
            out.failure[event] = base.failure
            continue
        interval_baselines(rule, days, use, today, sheet, base, baseline)
        _record_interval_weights(rule, days, use, sheet, base.used, out.interval_weights[event])
        for interval in range(intervals):
            out.interval_unadjusted_kwh[event, interval] = sheet.unadjusted[interval]
            out.interval_baseline_kwh[event, interval] = sheet.adjusted[interval]
        if math.isnan(actual):
            out.failure[event] = Failure.NO_EVENT_READINGS
        elif math.isnan(baseline):
            out.failure[event] = Failure.NO_ADJUSTMENT_READINGS
        else:
            uses = days.interval_kwh[today]
            out.credited_kwh[event], out.excess_kwh[event] = credit_and_excess(
                terms, baseline, actual, sheet.adjusted, uses, intervals
            )
            for interval in range(intervals):
                out.interval_earned_kwh[event, interval] = interval_earned_kwh(
                    terms, baseline, sheet.adjusted[interval], uses[interval]
                )


def settle(
    rules: tuple[PackedRule, PackedRule],
    terms: Terms,
    days: Days,
    use: Floats,
    is_event: Flags,
    event_days: Ints,
) -> Settlements:
    """Work out the baseline and the credit of one household's events that share a window.

    Args:
        rules: The weekday and weekend rules, from `pack`.
        terms: Which kWh are credited.
        days: The other series that the rules may read.
        use: kWh in the window, (days,).
        is_event: The days that count as event days in a baseline, (days,).
        event_days: The days to settle, as places in those arrays, (events,).
    """
    events = event_days.size
    intervals = days.interval_kwh.shape[1]
    is_ranked_apart = any(rule.rank_by == RANK_BY_INTERVAL for rule in rules)
    if not intervals and (is_ranked_apart or terms.floors_intervals):
        raise ValueError("this rule works by interval, so its days need interval_kwh")
    out = Settlements._make(
        (
            *np.zeros((2, events), np.int64),  # failure and days_used
            *np.full((8, events), np.nan),  # baseline_kwh to uncapped_kwh
            np.full((events, use.size), NOT_LOOKED_AT),
            np.zeros((events, use.size)),
            *np.full((3, events, intervals), np.nan),  # The three figures by interval
            np.zeros((events, use.size, intervals if is_ranked_apart else 0)),
        )
    )
    _settle(rules, terms, days, use, is_event, event_days, worksheet(use.size), out)
    return out


@kernel()
def payments(terms: Terms, credited_kwh: Floats, excess_kwh: Floats, prices: Floats) -> Floats:
    """Settled events' rebates and penalties, (2, events); NaN for an event that has no credit.

    The three arrays are (events,), and `prices` are money per credited kWh.
    """
    money = np.empty((2, prices.size))
    for event, price in enumerate(prices):
        money[0, event], money[1, event] = rebate_and_penalty(
            terms, credited_kwh[event], excess_kwh[event], price
        )
    return money


@kernel()
def rebates_under(terms: Terms, baselines: Floats, actual_kwh: Floats, prices: Floats) -> Floats:
    """What some events would pay in all under other baselines, each settled on its whole window.

    `baselines` is (trials, events), and the other arrays (events,). A NaN pays nothing.
    """
    paid = np.zeros(len(baselines))
    for trial, own in enumerate(baselines):
        for event, price in enumerate(prices):
            if not math.isnan(own[event] + actual_kwh[event]):
                credited_kwh = credit_for(terms, own[event], actual_kwh[event])
                paid[trial] += rebate_and_penalty(terms, credited_kwh, 0.0, price)[0]
    return paid
