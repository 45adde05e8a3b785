"""An event that is floored in each interval, as a simulated customer meets it.

The customer makes one choice, its use over the window, and every interval moves in proportion.
One who also moved use from some intervals into others could earn more.
"""

import math

from drcore.arrays import kernel
from drcore.baselines.crediting import credit_and_excess
from drcore.baselines.intervals import interval_use
from drcore.baselines.worksheet import Days, Worksheet
from drcore.customer.response import Terms, event_use, lowest_use, rebate_and_penalty
from drcore.customer.utility import Curve, loss_at, shift_at

# A cut earns the price only in the intervals that are below their baseline. So the customer tries
# its answer to each of this many shares of the price, and then its answer to the whole window.
SHARES = 4


@kernel(_nrt=False)
def play_intervals(
    curve: Curve,
    terms: Terms,
    days: Days,
    today: int,
    sheet: Worksheet,
    baseline: float,
    load: float,
    curtails: bool,
) -> tuple[float, float, float]:
    """The customer's best use in the window, with its credited and excess kWh.

    `baseline` and `load` are the window's kWh, and `sheet.adjusted` holds each interval's
    baseline. A customer who never `curtails` uses its load.
    """
    intervals = days.interval_kwh.shape[1]
    best, best_gain = (load, 0.0, 0.0), -math.inf
    for trial in range(SHARES + 2 if curtails else 1):
        if trial <= SHARES:
            reward = terms.rebate_price * trial / SHARES
            use = max(load + shift_at(curve, -reward), lowest_use(curve, terms, reward))
        else:
            use = event_use(curve, terms, baseline, load)
        for interval in range(intervals):
            sheet.used[interval] = interval_use(days, today, use, interval)
        credit, excess = credit_and_excess(
            terms, baseline, use, sheet.adjusted, sheet.used, intervals
        )
        rebate, penalty = rebate_and_penalty(terms, credit, excess)
        gain = rebate - penalty - loss_at(curve, use - load)
        if gain > best_gain:
            best, best_gain = (use, credit, excess), gain
    return best
