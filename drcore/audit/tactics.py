"""What a strategic customer did, in the few numbers that put it into words."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.simulation import Outcome

# A move under this share of the most that the household can use is not counted as a tactic.
NOTICEABLE = 0.001


class Tactics(NamedTuple):
    """How often, and by how many kWh, a gaming customer made each move in a mean season.

    It raises or lowers the window on quiet days, and empties or loads the adjustment hours.
    `days_at_limit` are those on which it raised the window as far as it can.
    """

    raised_days: float
    raised_kwh: float
    lowered_days: float
    lowered_kwh: float
    emptied_days: float
    emptied_kwh: float
    loaded_days: float
    loaded_kwh: float
    days_at_limit: float


@kernel(_nrt=False, forceinline=True)
def _count_move(kwh: float, least_kwh: float, up: Floats, down: Floats) -> None:
    if abs(kwh) > least_kwh:
        days_and_kwh = up if kwh > 0 else down
        days_and_kwh[0] += 1
        days_and_kwh[1] += abs(kwh)


@kernel()
def _count(loads: Floats, use: Floats, extra: Floats, is_event: Flags, most_kwh: float) -> Floats:
    raised, lowered, emptied, loaded = np.zeros((4, 2))
    at_limit = np.zeros(1)
    least = NOTICEABLE * most_kwh
    for path in range(loads.shape[0]):
        for day in range(loads.shape[1]):
            _count_move(extra[path, day], least, loaded, emptied)
            if not is_event[path, day]:
                added = use[path, day] - loads[path, day]
                _count_move(added, least, raised, lowered)
                at_limit[0] += added > least and use[path, day] > most_kwh - least
    return np.concatenate((raised, lowered, emptied, loaded, at_limit)) / len(loads)


def tactics_of(outcome: Outcome, is_event: Flags, most_kwh: float) -> Tactics:
    """Count the moves in played seasons. `most_kwh` is the most that the window can take."""
    series = outcome.loads, outcome.consumption, outcome.adjustment_extra
    return Tactics(*_count(*series, is_event, most_kwh))
