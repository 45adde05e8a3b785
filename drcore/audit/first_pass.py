"""A quick estimate of what honest customers do under thousands of designs.

An honest customer leaves quiet days alone, so no price, cap or floor moves its baselines.
One back-test therefore serves every design with the same baseline. Where credit is floored by
interval, the customer is taken to cut all intervals alike; `assess` does better.
"""

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.audit.case import Case
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.totals import QUANTITIES, SeasonSums, add_event
from drcore.baselines.backtest import BASELINE, METERED, backtest
from drcore.baselines.crediting import credit_and_excess
from drcore.customer.response import Terms, event_use, rebate_and_penalty
from drcore.customer.utility import Curve


def _back_test(case: Case, is_scored: Flags) -> tuple[Floats, float]:
    """`Backtest.kwh` of all calendars' scored events that have a baseline; and the load of all."""
    seasons = SimulatedSeasons(case)
    first = case.customer.first_day
    events = []
    for calendar, is_event in enumerate(seasons.is_event):
        use = np.append(case.customer.use[:first], seasons.loads[calendar])
        around = np.append(case.days.adjustment_kwh[:first], seasons.adjustment_loads[calendar])
        days = case.days._replace(adjustment_kwh=around)
        was_event = np.append(np.zeros(first, np.bool_), is_event)
        scored = first + np.flatnonzero(is_event & is_scored)
        result = backtest(seasons.program.rules, days, use, was_event, scored)
        events.append(result.kwh[result.scored > 0])
    return np.concatenate(events), np.nansum(seasons.loads[seasons.is_event & is_scored])


@kernel()
def _answer_events(curve: Curve, all_terms: Floats, events: Floats, sums: SeasonSums) -> None:
    intervals = events.shape[2] - 1
    uses = np.zeros(intervals)
    for row, t in enumerate(all_terms):
        terms = Terms(t[0], t[1], t[2], t[3], t[4], t[5] > 0, t[6] > 0, t[7] > 0)
        for event in events:
            baseline = event[BASELINE, 0]
            load = event[METERED, 0]
            use = event_use(curve, terms, baseline, load)
            metered = event[METERED, 1:].sum()
            for interval in range(intervals):
                share = event[METERED, 1 + interval] / metered if metered > 0 else 1 / intervals
                uses[interval] = share * use
            credit, excess = credit_and_excess(
                terms, baseline, use, event[BASELINE, 1:], uses, intervals
            )
            rebate, penalty = rebate_and_penalty(terms, credit, excess)
            add_event(sums, row, load, use, baseline, rebate, penalty, terms.rebate_price)
            sums.credited_kwh[row] += credit


def honest_totals(case: Case, is_scored: Flags, all_terms: Floats, takes_part: Flags) -> Floats:
    """An honest customer's mean season under the case's baseline, for each set of terms.

    Args:
        case: One household under that baseline. Its own terms are not used.
        is_scored: (days from the season's first,), the days whose events count.
        all_terms: (designs, the fields of `Terms`).
        takes_part: (designs,), false where a design does not admit this household.

    Returns:
        (designs, kinds of customer, the fields of `SeasonSums`).
    """
    events, called_load_kwh = _back_test(case, is_scored)
    devices = (None, *case.devices)
    totals = np.zeros((len(devices), QUANTITIES, len(all_terms)))
    for device, own in zip(devices, totals, strict=True):
        sums = SeasonSums(*own)
        _answer_events(Player.of(case, 1.0, device).curve, all_terms, events, sums)
        own *= takes_part
        sums.called_load_kwh[:] = called_load_kwh
    return np.moveaxis(totals, -1, 0) / len(case.customer.is_event)
