"""One household's real events under one rule, in groups that share their hours."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import Days, pack
from drcore.baselines.rule import Rule
from drcore.baselines.settlement import Settlements, settle
from drcore.baselines.worksheet import DayVerdict
from drcore.customer.response import Terms
from pipelines.days.calendar import Window
from pipelines.fleet.controls import ControlPool, Controls
from pipelines.fleet.household import Household
from pipelines.stages.settle.clock_change import EventAtClockChange


@dataclass(frozen=True, eq=False)
class SettledEvents:
    """One household's settled events that share a window, with the inputs behind them."""

    household_id: str
    window: Window
    intervals: tuple[Window, ...]
    event_days: Ints  # Places in the calendar, (events,)
    logged_price: Floats  # Money per kWh, (events,); NaN where the event log gives none
    logged_notice_hours: Floats  # (events,); NaN likewise
    use: Floats  # kWh in the window on each day of the calendar
    days: Days
    controls: Controls | None
    figures: Settlements


def _batches(event_days: Ints, is_odd: Flags) -> Iterator[Ints]:
    """Places in `event_days` that can be settled together.

    An event on an odd day goes alone, since no other baseline may see its use.
    """
    is_alone = is_odd[event_days]
    if not is_alone.all():
        yield np.flatnonzero(~is_alone)
    yield from np.flatnonzero(is_alone)[:, None]


def settle_household(
    household: Household, rule: Rule, terms: Terms, pool: ControlPool | None
) -> Iterator[SettledEvents]:
    """Settle a household's real events under one rule, in groups that share their hours.

    `pool` holds the homes for a control group, and may be None if the rule needs none.
    """
    # A real event moves the other participants too, so they are no control group for it.
    pool = pool if pool and pool.is_outside_program else None
    for window, span, event_days, price, notice in household.events(rule.adjusts_afternoons_apart):
        days, controls = household.rule_inputs(rule, window, span, pool, household.program_start)
        use = household.inputs.metered(rule, window).kwh
        packed = pack(rule.starting_at(span.start), window.hours)
        hours = (window, *span.adjustment_hours(rule))
        is_event = household.event_days_under(rule, *hours)
        is_set_aside = household.excluded.set_aside(*hours)
        is_stretched = household.scope.calendar.changes_clock_in(*hours)
        intervals = window.split(rule.shown_minutes)
        for batch in _batches(event_days, is_set_aside | is_stretched):
            settled_days = event_days[batch]
            own_use, own_days, change = use, days, None
            if is_stretched[day := int(settled_days[0])]:
                change = EventAtClockChange(household, rule, intervals, hours[1:], day, (use, days))
                own_use, own_days = change.use, change.days
            # The engine passes over a day with no use, even as a fill-in.
            visible_use = np.where(is_set_aside, np.nan, own_use)
            visible_use[settled_days] = own_use[settled_days]
            figures = settle(packed, terms, own_days, visible_use, is_event, settled_days)
            if change:
                change.stretch_baseline(figures, terms)
            is_hidden = is_set_aside & (figures.verdicts == DayVerdict.INCOMPLETE_DATA)
            figures.verdicts[is_hidden] = DayVerdict.EXCLUDED_PERIOD
            inputs = price[batch], notice[batch], own_use, own_days, controls
            yield SettledEvents(household.id, window, intervals, settled_days, *inputs, figures)
