"""The general problem (section 3): n periods set a baseline, then an event may be called.

Backward induction, with the load known at the start of its period. The event is solved in
closed form. In a setting period the value of the future is interpolated between levels of use,
and on each stretch the best use is closed too, so use itself is continuous. Where the baseline
is convex, chords lie above the value: the gain is an upper bound, with an error that falls as
the square of the step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drcore.arrays import Floats, Ints, kernel
from drcore.baselines.x_of_y import XofY
from drcore.checks import require_not_negative, require_positive, require_probability
from drcore.customer.utility import Curve, loss_at, shift_at
from drcore.mechanisms.peak_time_rebate.consumer import Consumer
from drcore.mechanisms.peak_time_rebate.histories import finest_histories

Baseline = Callable[[Floats], Floats]
Verdict = Literal["ignores", "reduces", "shifts", "wastes"]

LAST_PERIOD = XofY("High", 1, 1)
# At a rebate equal to the retail price, waste is free. This breaks the tie upward, as the paper
# does, and is far above rounding error in a slope.
TIE_BREAK = 1e-9
# A change in total use under this share of one period's load counts as none.
NOTICEABLE_SHARE = 0.05


@dataclass(frozen=True)
class Optimum:
    """Expectations for a rational consumer, in kWh and money.

    `setting_kwh` is per period, oldest first. `wasted_kwh` is use beyond satiation, which gives
    no comfort at all. `gain` is over having no program, and `profit` the paper's whole payoff.
    """

    mean_kwh: float
    setting_kwh: Floats
    event_kwh: float
    baseline_kwh: float
    wasted_kwh: float
    rebate: float
    gain: float
    profit: float
    step_kwh: float

    @property
    def extra_kwh(self) -> float:
        """The use above the mean load, over all setting periods."""
        return float(np.sum(self.setting_kwh - self.mean_kwh))

    @property
    def real_kwh(self) -> float:
        """The cut below the mean load in the event period."""
        return self.mean_kwh - self.event_kwh

    @property
    def net_kwh(self) -> float:
        """The change in use over all periods."""
        return self.extra_kwh - self.real_kwh

    @property
    def verdict(self) -> Verdict:
        """Whether total use rises (wastes), falls (reduces), only moves (shifts) or stays put."""
        noticeable = NOTICEABLE_SHARE * self.mean_kwh
        if abs(self.net_kwh) > noticeable:
            return "wastes" if self.net_kwh > 0 else "reduces"
        return "shifts" if self.real_kwh > noticeable / 10 else "ignores"


def solve(
    consumer: Consumer,
    rebate_price: float,
    baseline: Baseline = LAST_PERIOD,
    call_probability: float = 1.0,
    periods: int | None = None,
    max_moves: int = 1_500_000,
) -> Optimum:
    """Find what a rational consumer uses while the baseline is set, and then in the event.

    Args:
        consumer: The consumer's utility and loads.
        rebate_price: Money per kWh below the baseline.
        baseline: An X of Y rule, or any function of windows (..., periods), newest first.
        call_probability: The chance that the event is called.
        periods: How many periods set the baseline. By default, the rule's Y.
        max_moves: Bounds the grid's size. Time is proportional to this times the number of loads.
    """
    require_not_negative(rebate_price=rebate_price)
    require_probability(call_probability=call_probability)
    rule = baseline if isinstance(baseline, XofY) else None
    if periods is None:
        if rule is None:
            raise ValueError("a baseline that is no X of Y rule needs its number of periods")
        periods = rule.y
    require_positive(periods=periods)
    histories = finest_histories(rule, periods, max_moves)
    grid = _grid(consumer, rule, rebate_price * call_probability, histories.levels)
    baselines = baseline(grid[histories.windows])
    gain, cut, rebate = call_probability * _called_event(consumer, rebate_price, baselines)

    curve = consumer.utility.curve
    loads = np.asarray(consumer.loads, dtype=np.float64)
    values = [gain]
    for moves in reversed(histories.moves):
        values.insert(0, _values_before(curve, loads, grid, moves, values[0]))
    chances = np.ones(1)
    uses = []
    wasted = 0.0
    for moves, later in zip(histories.moves, values[1:], strict=True):
        chances, use, waste = _play_period(curve, loads, grid, moves, later, chances)
        uses.append(use)
        wasted += waste
    return Optimum(
        mean_kwh=consumer.mean_kwh,
        setting_kwh=np.array(uses),
        event_kwh=consumer.mean_kwh - float(chances @ cut),
        baseline_kwh=float(chances @ baselines),
        wasted_kwh=wasted,
        rebate=float(chances @ rebate),
        gain=float(values[0][0]),
        profit=float(values[0][0]) + (periods + 1) * consumer.period_profit,
        step_kwh=float(grid[1] - grid[0]),
    )


def _grid(consumer: Consumer, rule: XofY | None, expected_price: float, levels: int) -> Floats:
    """Levels over the uses that can be best. Under X of Y, a kWh earns from 0 to price/X."""
    if rule is not None:
        most = consumer.utility.shift(expected_price / rule.x * (1 + 2 * TIE_BREAK))
        low, high = consumer.loads.min(), min(consumer.loads.max() + most, consumer.max_kwh)
        if high - low > 1e-3 * consumer.max_kwh:
            return np.linspace(low, high, levels)
    return np.linspace(0, consumer.max_kwh, levels)


def _called_event(consumer: Consumer, rebate_price: float, baselines: Floats) -> Floats:
    """Rows of expected gain, real reduction and rebate, with a column for each baseline."""
    loads = np.sort(consumer.loads)
    curtailed = np.maximum(loads + consumer.utility.shift(-rebate_price), 0)
    # Curtailing pays when the baseline's worth exceeds this, which rises with the load.
    cost = rebate_price * curtailed + consumer.utility.loss(curtailed - loads)
    worth = rebate_price * baselines
    count = np.searchsorted(cost, worth)
    running = np.pad(np.cumsum([cost, loads - curtailed, curtailed], axis=1), ((0, 0), (1, 0)))
    costs, cuts, uses = running[:, count]
    sums: Floats = np.array([count * worth - costs, cuts, count * worth - rebate_price * uses])
    return sums / len(loads)


@kernel()
def _best_uses(curve: Curve, loads: Floats, grid: Floats, later: Floats) -> tuple[Floats, Floats]:
    """For each load, the best use and its value, given the value `later` of each level."""
    uses = np.empty(loads.size)
    values = np.full(loads.size, -np.inf)
    tie = TIE_BREAK * curve.retail_price
    for level in range(grid.size - 1):
        low, high = grid[level], grid[level + 1]
        slope = (later[level + 1] - later[level]) / (high - low)
        shift = shift_at(curve, slope + tie)
        for index in range(loads.size):
            use = min(max(loads[index] + shift, low), high)
            value = later[level] + slope * (use - low) - loss_at(curve, use - loads[index])
            if value + tie * (use - low) >= values[index] and (level == 0 or use > low):
                uses[index] = use
                values[index] = value
    return uses, values


@kernel()
def _values_before(curve: Curve, loads: Floats, grid: Floats, moves: Ints, later: Floats) -> Floats:
    values = np.empty(len(moves))
    for state in range(len(moves)):
        values[state] = _best_uses(curve, loads, grid, later[moves[state]])[1].mean()
    return values


@kernel()
def _play_period(
    curve: Curve, loads: Floats, grid: Floats, moves: Ints, later: Floats, chances: Floats
) -> tuple[Floats, float, float]:
    """The next states' chances, and the expected use and waste. A use splits between levels."""
    following = np.zeros(later.size)
    expected_use = expected_waste = 0.0
    for state in np.flatnonzero(chances):
        chance = chances[state] / loads.size
        uses = _best_uses(curve, loads, grid, later[moves[state]])[0]
        for index in range(loads.size):
            position = (uses[index] - grid[0]) / (grid[1] - grid[0])
            level = min(int(position), grid.size - 2)
            following[moves[state, level]] += chance * (level + 1 - position)
            following[moves[state, level + 1]] += chance * (position - level)
            expected_use += chance * uses[index]
            expected_waste += chance * max(uses[index] - loads[index] - curve.shape, 0.0)
    return following, expected_use, expected_waste
