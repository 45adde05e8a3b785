"""How much each candidate day counts. Each kernel fills the worksheet's `weight`."""

import math

from drcore.arrays import Floats, Ints, kernel
from drcore.baselines.worksheet import RANK_BY_DAY, WEATHER_MATCHED, Days, PackedRule, Worksheet


@kernel(_nrt=False, forceinline=True)
def _sort(chosen: Ints, keys: Floats, count: int) -> None:
    """Order days by rising key; a tie goes to the newer day."""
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
def _newest_first(chosen: Ints, keys: Floats, count: int) -> None:
    for index in range(count):
        keys[index] = 0.0
    _sort(chosen, keys, count)


@kernel(_nrt=False)
def highest_first(kwh: float) -> float:
    """A key to rank a computed kWh by, rounded so that float noise cannot break a tie."""
    return -math.floor(kwh * 1e9 + 0.5)


@kernel(_nrt=False, forceinline=True)
def keep_ranked(rule: PackedRule, sheet: Worksheet, count: int) -> int:
    """Keep X days by the rising keys in `weight`, and weigh them; a short list drops fewer.

    The days kept come first in `chosen`, and the others follow them.
    """
    chosen, weight = sheet.chosen, sheet.weight
    _sort(chosen, weight, count)
    used = min(rule.x, count)
    first = (count - used) * rule.dropped_high // max(rule.y - rule.x, 1)
    total = 0.0
    for index in range(used):
        chosen[index], chosen[first + index] = chosen[first + index], chosen[index]
        total += rule.weights[index]
    if rule.weights_by_recency:
        _newest_first(chosen, weight, used)
    for index in range(used):
        weight[index] = rule.weights[index] / total
    return used


@kernel(_nrt=False, forceinline=True)
def weigh_ranked(
    rule: PackedRule, days: Days, use: Floats, today: int, sheet: Worksheet, count: int
) -> int:
    """Keep X days by their use in the window or all day, or by likeness of temperature."""
    for index in range(count):
        day = sheet.chosen[index]
        if rule.method == WEATHER_MATCHED:
            sheet.weight[index] = abs(days.temperature[day] - days.temperature[today])
        elif rule.rank_by == RANK_BY_DAY:
            sheet.weight[index] = highest_first(use[day] + days.rest_of_day_kwh[day])
        else:
            sheet.weight[index] = -use[day]
    return keep_ranked(rule, sheet, count)


@kernel(_nrt=False, forceinline=True)
def weigh_moving_average(rule: PackedRule, sheet: Worksheet, count: int) -> None:
    _newest_first(sheet.chosen, sheet.weight, count)
    seeds, left = min(rule.y, count), 1.0
    for index in range(count):
        if index < count - seeds:
            sheet.weight[index] = left * rule.smoothing
            left *= 1 - rule.smoothing
        else:
            sheet.weight[index] = left / seeds


@kernel(_nrt=False, forceinline=True)
def weigh_regression(temperature: Floats, today: int, sheet: Worksheet, count: int) -> None:
    """A least-squares line's prediction is a weighted sum of the loads that it was fitted to."""
    mean, spread = 0.0, 0.0
    for index in range(count):
        mean += temperature[sheet.chosen[index]] / count
    for index in range(count):
        spread += (temperature[sheet.chosen[index]] - mean) ** 2
    lever = (temperature[today] - mean) / spread if spread > 1e-9 else 0.0
    for index in range(count):
        sheet.weight[index] = 1 / count + lever * (temperature[sheet.chosen[index]] - mean)
