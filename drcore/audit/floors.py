"""Floors on a sum, as the modelled customer meets them: over its season, or over its portfolio.

Each event is played with its sign, so a home in credit gains from every lifted kWh. The pay is then
taken out wherever the sum ends in debit. Where a season's floor leaves a behaviour worse off than a
simpler one, over the calendars that the customer expects, it takes the simpler one for that season.
"""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.audit.totals import Counting
from drcore.baselines.crediting import is_in_credit
from drcore.simulation import Outcome


def less_unpaid(outcome: Outcome, judged: Outcome, is_paid: Flags) -> Outcome:
    """The outcome, less what `judged` earned in the events that are not paid, (calendars, days)."""
    return replace(
        outcome,
        rebate=outcome.rebate - judged.rebate * ~is_paid,
        credited=outcome.credited - judged.credited * ~is_paid,
        gain=outcome.gain - judged.rebate * ~is_paid,
    )


class SeasonFloor:
    """Floors one home's seasons. Outcomes come as a list, with one for each of its cases."""

    def __init__(self, countings: Sequence[Counting], min_credit_kwh: float) -> None:
        self._season = countings[0].season
        self._in_season = self._season[:, None] == np.arange(self._season.max() + 1)
        self._is_scored = [each.is_scored for each in countings]
        self._min_credit_kwh = min_credit_kwh

    def _by_season(self, daily: Sequence[Floats]) -> Floats:
        """(calendars, seasons), from each case's (calendars, days)."""
        sums: Floats = np.nansum(daily, axis=0) @ self._in_season
        return sums

    def floored(self, outcomes: Sequence[Outcome]) -> list[Outcome]:
        """The outcomes with nothing paid in the seasons that end in debit."""
        pairs = list(zip(outcomes, self._is_scored, strict=True))
        rebates = self._by_season([each.rebate * is_scored for each, is_scored in pairs])
        credited_kwh = self._by_season([each.credited * is_scored for each, is_scored in pairs])
        is_paid = is_in_credit(rebates, credited_kwh, self._min_credit_kwh)[:, self._season]
        return [less_unpaid(each, each, is_paid) for each in outcomes]

    def best_of(self, played: Sequence[Outcome], simpler: Sequence[Outcome]) -> list[Outcome]:
        """Floor what was `played`, and take `simpler` in the seasons where that gains more."""
        played = self.floored(played)
        pairs = list(zip(played, simpler, strict=True))
        lead = self._by_season([own.gain - other.gain for own, other in pairs]).mean(axis=0)
        is_kept = (lead >= 0)[self._season]
        if is_kept.all():
            return played
        names = [field.name for field in fields(Outcome)]
        return [
            Outcome(
                *(np.where(is_kept, getattr(own, name), getattr(other, name)) for name in names)
            )
            for own, other in pairs
        ]
