"""An event, or its adjustment hours, during which the clocks change.

Baseline days have the usual length. So each interval's baseline is stretched to the time that the
interval really lasted: twice as long if its hour came twice, and nothing if it was skipped. The
adjustment hours are compared at their mean power.
"""

from collections.abc import Sequence

import numpy as np

from drcore.arrays import Floats
from drcore.baselines.crediting import credit_and_excess, interval_earned_kwh
from drcore.baselines.engine import Days
from drcore.baselines.rule import Rule
from drcore.baselines.settlement import Settlements
from drcore.customer.response import Terms
from pipelines.days.calendar import Window
from pipelines.days.metered import adjustment_kwh, counted_kwh
from pipelines.fleet.household import Household


def _as_it_passed(household: Household, parts: Sequence[Window], day: int) -> tuple[Floats, Floats]:
    """The net kWh in some consecutive parts of a day, and their real length over the clock's."""
    instants = household.scope.calendar.instants
    minutes = np.array([parts[0].start, *(part.end for part in parts)])
    # A time that was skipped is the instant of the change.
    edges = np.minimum.accumulate([instants(int(minute))[day] for minute in minutes[::-1]])[::-1]
    stretch = np.diff(edges) / (60 * np.diff(minutes))
    return np.where(stretch > 0, household.meter.energy(edges), 0), stretch


class EventAtClockChange:
    """One event that is settled alone, with its day's use filled in.

    Attributes:
        use: (days,), the window's kWh.
        days: The rule's other series.
    """

    def __init__(
        self,
        household: Household,
        rule: Rule,
        intervals: Sequence[Window],
        adjustment_hours: Sequence[Window],
        day: int,
        metered: tuple[Floats, Days],
    ) -> None:
        self._day = day
        use, days = metered
        self.use = use.copy()
        self.days = days._replace(
            interval_kwh=days.interval_kwh.copy(), adjustment_kwh=days.adjustment_kwh.copy()
        )
        net, self._stretch = _as_it_passed(household, intervals, day)
        if days.refusal[day]:
            return
        self.use[day], self.days.interval_kwh[day] = counted_kwh(rule, np.array(net.sum()), net)
        if adjustment_hours:
            parts = (_as_it_passed(household, [each], day) for each in adjustment_hours)
            usual_kwh = sum(kwh[0] / (stretch[0] or np.nan) for kwh, stretch in parts)
            self.days.adjustment_kwh[day] = adjustment_kwh(rule, np.array(usual_kwh))

    def stretch_baseline(self, figures: Settlements, terms: Terms) -> None:
        """Revise the settled event's baseline and credit, in place."""
        if figures.failure[0] or (self._stretch == 1).all():
            return
        baselines, uses = figures.interval_baseline_kwh[0], self.days.interval_kwh[self._day]
        baselines *= self._stretch
        figures.baseline_kwh[0] = total = baselines.sum()
        figures.credited_kwh[0], figures.excess_kwh[0] = credit_and_excess(
            terms, total, figures.actual_kwh[0], baselines, uses, uses.size
        )
        figures.interval_earned_kwh[0] = [
            interval_earned_kwh(terms, total, *pair) for pair in zip(baselines, uses, strict=True)
        ]
