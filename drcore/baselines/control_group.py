"""A matched control group: the baseline is what similar homes outside the program used today.

The match is made once, on days before the program, so that no customer can move it. The group is
scaled to the household once, by a ratio of sums. A mean of each member's own ratio would be ruled
by any member that was away on those days.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.kinds import DayRule

LEAST_VALIDATION_DAYS = 10
MOST_SLOPE_ERROR = 0.05
MOST_RRMSE = 0.1


@dataclass(frozen=True, eq=False)
class ControlGroup:
    """The homes that are matched to one household.

    Attributes:
        members: Their rows in the pool of homes.
        own_kwh: The household's mean use on the matching days that each member has readings for.
        member_kwh: Each member's mean use on them.
        first_day: The first day on which the group gives a baseline.
    """

    members: Ints
    own_kwh: Floats
    member_kwh: Floats
    first_day: int

    def weights(self, pool: Floats) -> Floats:
        """Each member's weight in each day's baseline, (members, days), from kWh (homes, days).

        A member with no reading weighs zero. A day is NaN unless half of the members have one.
        """
        has_reading = np.isfinite(pool[self.members])
        present = has_reading.sum(axis=0)
        is_valid = (2 * present >= self.members.size) & (np.arange(present.size) >= self.first_day)
        own_kwh = self.own_kwh @ has_reading / np.maximum(present, 1)
        scale: Floats = own_kwh / np.where(is_valid, self.member_kwh @ has_reading, np.nan)
        return has_reading * scale


def match_controls(
    rule: DayRule, own: Floats, pool: Floats, is_candidate: Flags, program_start: int
) -> ControlGroup | None:
    """Find the X homes whose mean use is nearest a household's; None if none is.

    The match uses the last Y candidate days before the program. If there are too few, it uses
    the first `min_days` candidate days, and the group gives a baseline only after them.

    Args:
        rule: Gives X, Y and `min_days`.
        own: The household's kWh in the window, (days,).
        pool: The other homes' kWh in the window, (homes, days).
        is_candidate: The days on which homes may be compared, (days,).
        program_start: The program's first day.
    """
    usable = np.flatnonzero(is_candidate & np.isfinite(own))
    min_days = rule.min_days or rule.days.y
    days = usable[usable < program_start][-rule.days.y :]
    if days.size < min_days:
        days = usable[:min_days]
    if days.size < min_days:
        return None
    theirs = pool[:, days]
    is_comparable = (np.isfinite(theirs).mean(axis=1) >= 0.8) & (np.nansum(theirs, axis=1) > 0)
    comparable = np.flatnonzero(is_comparable)
    if not comparable.size:
        return None
    # Matching day by day would favour steady homes, which follow the seasons less.
    distance = np.abs(np.nanmean(theirs[comparable] - own[days], axis=1))
    members = comparable[np.argsort(distance, kind="stable")[: rule.days.x]]
    own_kwh = np.nanmean(np.where(np.isfinite(theirs[members]), own[days], np.nan), axis=1)
    levels = np.nanmean(theirs[members], axis=1)
    return ControlGroup(members, own_kwh, levels, int(days[-1]) + 1)


class Validation(NamedTuple):
    """How closely a fleet's control groups followed it, on days with no event."""

    days: int
    slope: float
    rrmse: float
    is_valid: bool


def validate(baseline_kwh: Floats, metered_kwh: Floats) -> Validation:
    """Judge a fleet's daily baselines against its use, much as CAISO does before a group is used.

    >>> use = np.linspace(10, 20, 10)
    >>> validate(1.04 * use, use).is_valid, validate(1.06 * use, use).is_valid
    (True, False)
    """
    days = metered_kwh.size
    if not (baseline_kwh.any() and metered_kwh.sum() > 0):
        return Validation(days, np.nan, np.nan, False)
    slope = float(baseline_kwh @ metered_kwh / (baseline_kwh @ baseline_kwh))
    rrmse = float(np.sqrt(np.mean((baseline_kwh - metered_kwh) ** 2)) / metered_kwh.mean())
    is_close = abs(slope - 1) <= MOST_SLOPE_ERROR and rrmse < MOST_RRMSE
    return Validation(days, slope, rrmse, is_close and days >= LEAST_VALIDATION_DAYS)
