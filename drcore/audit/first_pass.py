"""A quick estimate of what honest customers do under thousands of designs.

An honest customer leaves quiet days alone, so no price, cap or floor moves its baselines.
One back-test therefore serves every design with the same baseline. Where credit is floored by
interval, the customer is taken to cut all intervals alike; `assess` does better.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.audit.assess import Groundwork
from drcore.audit.case import FITTED
from drcore.audit.player import Player
from drcore.audit.totals import QUANTITIES, SeasonSums, settle_seasons
from drcore.baselines.backtest import BASELINE, METERED, backtest
from drcore.baselines.crediting import credit_and_excess, is_in_credit
from drcore.customer.measured import response_at
from drcore.customer.response import Terms, event_use, rebate_and_penalty
from drcore.customer.utility import Curve


class _Events(NamedTuple):
    """The scored events of all calendars that have a baseline. The first axis is the event."""

    kwh: Floats  # As in `Backtest.kwh`
    measured_cut_kwh: Floats
    is_counted: Flags
    season: Ints
    calendar: Ints


def _back_test(groundwork: Groundwork) -> _Events:
    """Each event's baseline, with any pre-heating as it was at the price that was paid."""
    case = groundwork.case
    seasons = groundwork.seasons
    first = case.customer.first_day
    cut_kwh = case.response.cut_kwh if case.response else np.zeros(seasons.loads.shape[1])
    adjustment_loads = seasons.with_response(1.0).adjustment_kwh
    found = []
    for calendar, is_event in enumerate(seasons.is_event):
        use = np.append(case.customer.use[:first], seasons.loads[calendar])
        around = np.append(case.days.adjustment_kwh[:first], adjustment_loads[calendar])
        days = case.days._replace(adjustment_kwh=around)
        was_event = np.append(np.zeros(first, np.bool_), is_event)
        scored = np.flatnonzero(groundwork.own.is_scored[calendar])
        result = backtest(seasons.program.rules, days, use, was_event, first + scored)
        settled = scored[result.scored > 0]
        is_counted = groundwork.compared.is_counted[calendar, settled]
        place = groundwork.own.season[settled], np.full(settled.size, calendar)
        found.append((result.kwh[result.scored > 0], cut_kwh[settled], is_counted, *place))
    return _Events._make(map(np.concatenate, zip(*found, strict=True)))


@kernel()
def _answer_events(
    curve: Curve, all_terms: Floats, responses: Floats, events: _Events, sums: SeasonSums
) -> None:
    """`responses` is each design's multiple of the measured cut, or NaN to calculate the cut."""
    intervals = events.kwh.shape[2] - 1
    uses = np.zeros(intervals)
    for row, t in enumerate(all_terms):
        terms = Terms(t[0], t[1], t[2], t[3], t[4], t[5] > 0, t[6] > 0, t[7] > 0)
        for number, event in enumerate(events.kwh):
            baseline = event[BASELINE, 0]
            load = event[METERED, 0]
            place = (row, events.season[number], events.calendar[number])
            sums.load_kwh[place] += load
            if not events.is_counted[number]:
                continue
            if np.isnan(responses[row]):
                use = event_use(curve, terms, baseline, load)
            else:
                use = max(load - responses[row] * events.measured_cut_kwh[number], 0.0)
            metered = event[METERED, 1:].sum()
            for interval in range(intervals):
                share = event[METERED, 1 + interval] / metered if metered > 0 else 1 / intervals
                uses[interval] = share * use
            credit, excess = credit_and_excess(
                terms, baseline, use, event[BASELINE, 1:], uses, intervals
            )
            rebate, penalty = rebate_and_penalty(terms, credit, excess)
            sums.counted_load_kwh[place] += load
            sums.real_kwh[place] += load - use
            sums.credited_kwh[place] += credit
            sums.rebates[place] += rebate
            sums.penalties[place] += penalty


def honest_totals(
    cases: Sequence[Groundwork], all_terms: Floats, takes_part: Flags, has_season_floor: Flags
) -> Floats:
    """An honest customer's mean season under one baseline, for each set of terms.

    Args:
        cases: One household under that baseline, in each of its windows.
        all_terms: (designs, the fields of `Terms`).
        takes_part: (designs,), false where a design does not admit this household.
        has_season_floor: (designs,), true where a season in debit pays nothing.

    Returns:
        (designs, kinds of customer, the fields of `SeasonSums`).
    """
    first = cases[0].case
    devices = (None, *first.devices)
    seasons = first.customer.seasons, len(first.customer.is_event)
    totals = np.zeros((len(devices), len(all_terms), QUANTITIES, *seasons))
    responses = np.full(len(all_terms), np.nan)
    if measured := first.response:
        retail_price = first.customer.retail_price
        responses[:] = [response_at(r, measured.paid_price, retail_price) for r in all_terms[:, 0]]
    for each in cases:
        events = _back_test(each)
        for device, own in zip(devices, totals, strict=True):
            curve = Player.of(each.case, each.case.terms, FITTED, device).curve
            _answer_events(curve, all_terms, responses, events, SeasonSums.along(own, axis=1))
    sums = SeasonSums.along(totals, axis=2)
    is_paid = is_in_credit(sums.rebates, sums.credited_kwh, 0) | ~has_season_floor[:, None, None]
    sums.rebates[:] *= is_paid
    sums.credited_kwh[:] *= is_paid
    # Each term is a column that broadcasts over the seasons and the calendars.
    settle_seasons(totals, Terms._make(all_terms.T[..., None, None]))
    mean: Floats = totals.mean(axis=(-2, -1)) * takes_part[:, None]
    called_kwh = sum(np.nansum(each.seasons.loads[each.own.is_scored]) for each in cases)
    SeasonSums.along(mean, axis=-1).called_load_kwh[:] = called_kwh / np.prod(seasons)
    return np.moveaxis(mean, 1, 0)
