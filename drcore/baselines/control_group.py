"""A matched control group: the baseline is what similar homes outside the program used today.

The match is made once, on days before the program, so that no customer can move it.
"""

from dataclasses import dataclass

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.kinds import DayRule


@dataclass(frozen=True, eq=False)
class ControlGroup:
    """The homes that are matched to one household.

    Attributes:
        members: Their rows in the pool of homes.
        scales: The factor that brings each member's use to the household's own level.
        first_day: The first day on which the group gives a baseline.
    """

    members: Ints
    scales: Floats
    first_day: int

    def weights(self, pool: Floats) -> Floats:
        """Each member's weight in each day's baseline, (members, days), from kWh (homes, days).

        A member with no reading weighs zero. A day is NaN unless half of the members have one.
        """
        has_reading = np.isfinite(pool[self.members])
        present = has_reading.sum(axis=0)
        is_valid = (2 * present >= self.members.size) & (np.arange(present.size) >= self.first_day)
        return has_reading * self.scales[:, None] / np.where(is_valid, present, np.nan)


def match_controls(
    rule: DayRule, own: Floats, pool: Floats, is_candidate: Flags, program_start: int
) -> ControlGroup | None:
    """Find the X homes whose daily use, once scaled, is most like a household's; None if none is.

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
    is_shared = np.isfinite(theirs)
    totals = np.nansum(theirs, axis=1)
    comparable = np.flatnonzero((is_shared.mean(axis=1) >= 0.8) & (totals > 0))
    if not comparable.size:
        return None
    scales = (is_shared[comparable] * own[days]).sum(axis=1) / totals[comparable]
    distance = np.nanmean((scales[:, None] * theirs[comparable] - own[days]) ** 2, axis=1)
    nearest = np.argsort(distance, kind="stable")[: rule.days.x]
    return ControlGroup(comparable[nearest], scales[nearest], int(days[-1]) + 1)
