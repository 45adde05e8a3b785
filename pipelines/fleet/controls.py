"""The homes from which control groups are drawn."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.baselines.control_group import match_controls
from drcore.baselines.rule import Rule
from pipelines.days.calendar import Window
from pipelines.days.metered import adjustment_kwh, counted_kwh


@dataclass(frozen=True, eq=False)
class Controls:
    """A household's control group. Arrays are (members, days); a day with no group weighs NaN."""

    ids: list[str]
    weights: Floats
    kwh: Floats
    adjustment_kwh: Floats
    interval_kwh: Floats  # (members, days, intervals)

    def weighted(self, kwh: Floats) -> Floats:
        """The group's baseline on each day, (days, ...), from its kWh (members, days, ...)."""
        total: Floats = np.einsum("md,md...->d...", self.weights, np.nan_to_num(kwh), order="C")
        return total if self.ids else np.full(total.shape, np.nan)


@dataclass(frozen=True, eq=False)
class ControlPool:
    """The homes from which control groups are drawn.

    They are the non-participants or, if there are none, the participants on their quiet days.
    `net_kwh` is (homes, days) for each window that a control group may be asked about.
    """

    ids: list[str]
    is_outside_program: bool
    is_weekend: Flags
    net_kwh: dict[Window, Floats]
    _counted: dict[Any, tuple[Floats, Floats, Floats]] = field(default_factory=dict)

    def _kwh(
        self, rule: Rule, window: Window, around: tuple[Window, ...]
    ) -> tuple[Floats, Floats, Floats]:
        """Each home's kWh in the window, in the adjustment hours and in each interval."""
        if (key := (rule, window, around)) not in self._counted:
            parts = np.stack([self.net_kwh[each] for each in window.split(rule.shown_minutes)], -1)
            own, parts = counted_kwh(rule, self.net_kwh[window], parts)
            net = sum((self.net_kwh[part] for part in around), np.zeros_like(own))
            # A day that lacks either the window or the adjustment hours counts in neither.
            gaps = np.where(np.isnan(own + net), np.nan, 0)
            self._counted[key] = own + gaps, adjustment_kwh(rule, net) + gaps, parts
        return self._counted[key]

    def match(
        self,
        household_id: str,
        rule: Rule,
        own: Floats,
        window: Window,
        adjustment_hours: tuple[Window, ...],
        program_start: int,
    ) -> Controls:
        """Find a household's control group: one set of homes for weekdays, and one for other days.

        `own` is the household's kWh in the window on each day, NaN on its event days. Homes are
        matched on the days before `program_start`.
        """
        others = np.flatnonzero(np.array(self.ids) != household_id)
        everyone, around, intervals = self._kwh(rule, window, adjustment_hours)
        pool = everyone[others]
        weights = np.zeros_like(pool)
        is_matched = np.zeros(own.size, np.bool_)
        for is_weekend in (False, True):
            days = self.is_weekend == is_weekend
            if group := match_controls(rule.for_day(is_weekend), own, pool, days, program_start):
                weights[group.members] += np.where(days, group.weights(pool), 0)
                is_matched |= days
        members = np.flatnonzero((weights > 0).any(axis=1))
        return Controls(
            [self.ids[row] for row in others[members]],
            np.where(is_matched, weights[members], np.nan),
            pool[members],
            around[others[members]],
            intervals[others[members]],
        )
