"""The weight that each day is expected to carry in each event's baseline.

A rule that ranks days by their use gives all its candidates the same weight here.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.audit.case import Case
from drcore.baselines.engine import pack, unadjusted_baseline
from drcore.baselines.kinds import DayRule
from drcore.baselines.worksheet import Days, PackedRule, Worksheet, worksheet
from drcore.baselines.x_of_y import XofY
from drcore.events.daily import event_chances


class Weights(NamedTuple):
    """How much each day is expected to count in the baseline of each event."""

    chance: Floats  # Each day's chance of an event that has a baseline, (days,)
    quiet: Floats  # Each day's chance of no event, (days,)
    of_days: Floats  # Given an event, each earlier day's weight, (days, days of the history)


@kernel(_nrt=False)
def _add_up_weights(
    rule: PackedRule,
    series: Days,
    use: Floats,
    calendars: Flags,
    days: Ints,
    sheet: Worksheet,
    scored: Floats,
    weights: Floats,
) -> None:
    for is_event in calendars:
        for row, today in enumerate(days):
            if is_event[today]:
                base = unadjusted_baseline(rule, series, use, is_event, today, sheet)
                scored[row] += not base.failure
                for index in range(base.used):
                    day = sheet.chosen[index]
                    weights[row, day] += sheet.weight[index]


def weights_over_calendars(case: Case, is_weekend: bool, days: Ints, is_event: Flags) -> Weights:
    """Each day's mean weight in baselines, found by applying the rule to calendars of events.

    Args:
        case: Gives the rule and the customer's history.
        is_weekend: Which of the rule's two types of day is planned.
        days: The planned days, as places in the history.
        is_event: The calendars, (paths, days of the history).
    """
    day_rule = case.rule.for_day(is_weekend)
    if day_rule.ranks_by_load:
        mean = XofY("High", day_rule.days.y, day_rule.days.y)
        day_rule = DayRule(mean, min_days=day_rule.min_days)
    rule = replace(case.rule, weekday=day_rule, weekend=day_rule, low_usage_share=0.0)
    calendars = is_event[:1] if (is_event == is_event[0]).all() else is_event
    use = case.customer.use
    scored = np.zeros(days.size)
    weights = np.zeros((days.size, use.size))
    sheet = worksheet(use.size)
    _add_up_weights(pack(rule)[0], case.days, use, calendars, days, sheet, scored, weights)
    quiet = 1 - calendars[:, days].mean(axis=0)
    return Weights(scored / len(calendars), quiet, weights / np.maximum(scored, 1)[:, None])


@kernel()
def _chances_in_window(p0: Floats, p1: Floats, y: int) -> Floats:
    """Entry [e, t] is the chance of an event on day e with day t among the last `y` quiet days."""
    days = p0.size
    quiet = 1 - event_chances(p0, p1)
    joint = np.zeros((days, days))
    for first in range(days):
        # Entry k is the chance that k quiet days have passed since `first`.
        after_quiet, after_event = np.zeros(y), np.zeros(y)
        after_quiet[0] = quiet[first]
        for day in range(first + 1, days):
            passing = left = 0.0
            for passed in range(y):
                here = after_quiet[passed] + after_event[passed]
                called = after_quiet[passed] * p0[day] + after_event[passed] * p1[day]
                after_quiet[passed] = passing
                after_event[passed] = called
                passing = here - called
                joint[day, first] += called
                left += here
            if left < 1e-9:
                break
    return joint


def weights_in_chain(p0: Floats, p1: Floats, y: int, days: Ints, start: Ints, size: int) -> Weights:
    """Each day's exact expected weight in the mean of the last `y` quiet days.

    Args:
        p0: Each day's chance of an event after a quiet day, (days,).
        p1: Each day's chance of an event after an event, (days,).
        y: How many days the mean takes.
        days: The planned days, as places in the customer's history.
        start: The `y` quiet days before the first planned day, as such places.
        size: The number of days in the history.
    """
    never = np.zeros(y)
    joint = _chances_in_window(np.append(never, p0), np.append(never, p1), y)[y:]
    chance = event_chances(p0, p1)
    weights = np.zeros((days.size, size))
    weights[:, np.append(start, days)] = joint / (y * np.maximum(chance, 1e-300)[:, None])
    return Weights(chance, 1 - chance, weights)
