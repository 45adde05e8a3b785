"""One household's real events under one rule, in groups that share their hours."""

from collections.abc import Iterator
from dataclasses import dataclass

from drcore.arrays import Floats, Ints
from drcore.baselines.engine import Days, pack
from drcore.baselines.rule import Rule
from drcore.baselines.settlement import Settlements, settle
from drcore.customer.response import Terms
from pipelines.days.calendar import Window
from pipelines.fleet.controls import ControlPool, Controls
from pipelines.fleet.household import Household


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


def settle_household(
    household: Household, rule: Rule, terms: Terms, pool: ControlPool | None
) -> Iterator[SettledEvents]:
    """Settle a household's real events under one rule, in groups that share their hours.

    `pool` holds the homes for a control group, and may be None if the rule needs none.
    """
    scope = household.scope
    # A real event moves the other participants too, so they are no control group for it.
    pool = pool if pool and pool.is_outside_program else None
    events = household.events(rule.adjusts_afternoons_apart)
    if not events:
        return
    first_event = int(min(group.days[0] for group in events))
    enrolled = scope.participants.enrolled_from(household.id)
    start = scope.calendar.index(enrolled) if enrolled else first_event
    for window, span, event_days, price, notice in events:
        days, controls = household.rule_inputs(rule, window, span, pool, start)
        use = household.inputs.metered(rule, window).kwh
        packed = pack(rule.starting_at(span.start), window.hours)
        is_event = household.event_days(window, *span.adjustment_hours(rule))
        figures = settle(packed, terms, days, use, is_event, event_days)
        intervals = window.split(rule.shown_minutes)
        yield SettledEvents(
            household.id, window, intervals, event_days, price, notice, use, days, controls, figures
        )
