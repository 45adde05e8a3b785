"""Sorting and ranking candidate days, for the kernels in `drcore.baselines.kinds`."""

import math

from drcore.arrays import Floats, Ints, kernel
from drcore.baselines.worksheet import PackedRule, Worksheet


@kernel(_nrt=False, forceinline=True)
def sort_days(chosen: Ints, keys: Floats, count: int) -> None:
    """Sort the first `count` days and their keys in place, by rising key. Ties go newest first."""
    for index in range(1, count):
        day, key = chosen[index], keys[index]
        place = index
        while place > 0 and (
            keys[place - 1] > key or (keys[place - 1] == key and chosen[place - 1] < day)
        ):
            chosen[place], keys[place] = chosen[place - 1], keys[place - 1]
            place -= 1
        chosen[place], keys[place] = day, key


@kernel(_nrt=False)
def newest_first(chosen: Ints, keys: Floats, count: int) -> None:
    """Sort the first `count` days in place, newest first. This overwrites `keys`."""
    for index in range(count):
        keys[index] = 0.0
    sort_days(chosen, keys, count)


@kernel(_nrt=False)
def highest_first(kwh: float) -> float:
    """A sort key that puts the highest kWh first, rounded so that noise cannot break a tie."""
    return -math.floor(kwh * 1e9 + 0.5)


@kernel(_nrt=False, forceinline=True)
def keep_ranked(rule: PackedRule, sheet: Worksheet, count: int) -> int:
    """Rank the `count` candidates, keep the rule's X of them, and return how many are kept.

    On entry `sheet.weight` holds each candidate's key, and the lowest key ranks highest. On return
    the days kept come first in `sheet.chosen`, with their weights in `sheet.weight`. With fewer
    than Y candidates, fewer days are dropped.
    """
    chosen, weight = sheet.chosen, sheet.weight
    sort_days(chosen, weight, count)
    used = min(rule.x, count)
    first = (count - used) * rule.dropped_high // max(rule.y - rule.x, 1)
    total = 0.0
    for index in range(used):
        chosen[index], chosen[first + index] = chosen[first + index], chosen[index]
        total += rule.weights[index]
    if rule.weights_by_recency:
        newest_first(chosen, weight, used)
    for index in range(used):
        weight[index] = rule.weights[index] / total
    return used
