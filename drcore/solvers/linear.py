"""The plan against a baseline that is a weighted sum of earlier days.

Such a rule needs no search over windows. One more kWh on day t earns

    price(t) = Σ over events e of  chance(e) · weight(e, t) · payoff'(e) / chance that t is quiet

and the best move is `shift(price)`. Where events always pay the full rebate, that is the answer.
A floor or a cap makes the payoff's slope depend on the plan, so the plan steps towards its own
best answer for as long as that gains (the Frank-Wolfe method). A floor can leave two plans that
are each their own best answer, a timid and a bold one: both are found, and the better is kept
for each stretch of days.
"""

from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Floats, kernel
from drcore.customer.utility import Curve, loss_at, shift_at
from drcore.solvers.season import Payoff

MOST_STEPS = 40
MOST_HALVINGS = 8
# A step that gains less than this share of the plan's worth ends the search.
TOLERANCE = 1e-5


class Mover(NamedTuple):
    """The use that a customer can move each day, and what moving it costs.

    Attributes:
        curve: What it costs to use more or less.
        loads: Each day's equally likely loads in kWh, (days, values).
        least: No move takes use below this many kWh.
        most: No move takes use above this many kWh.
        exposure: The chance that each day's move is made, and its loss borne, (days,).
    """

    curve: Curve
    loads: Floats
    least: float
    most: float
    exposure: Floats


class WeightedSums(NamedTuple):
    """For each event, the weighted sum of days that its pay depends on, such as its baseline.

    Attributes:
        weights: Each day's weight, given that the event comes, (events, days).
        chance: The chance that each event comes, (events,).
        natural: Each sum in kWh if nothing is moved, (events,).
        spread: How many kWh each sum may lie either side of that, (events,).
        payoff: Turns each sum into money.
    """

    weights: Floats
    chance: Floats
    natural: Floats
    spread: Floats
    payoff: Payoff

    @classmethod
    def joined(cls, first: Self, second: Self) -> Self:
        """Put the events of two sets one after the other. Both must have as many hinges."""
        return cls(
            np.concatenate([first.weights, second.weights]),
            np.concatenate([first.chance, second.chance]),
            np.concatenate([first.natural, second.natural]),
            np.concatenate([first.spread, second.spread]),
            Payoff(*np.concatenate([first.payoff, second.payoff], axis=1)),
        )


@kernel(fastmath=True)
def _worth(mover: Mover, sums: WeightedSums, moves: Floats, slopes: Floats) -> float:
    """Return the moves' expected gain, and write each event's marginal payoff in `slopes`."""
    made = np.zeros(moves.size)
    worth = 0.0
    values = mover.loads.shape[1]
    for day in range(moves.size):
        if moves[day] == 0:
            continue
        full_loss = loss_at(mover.curve, moves[day])
        for value in range(values):
            load = mover.loads[day, value]
            move = min(max(moves[day], min(mover.least - load, 0.0)), max(mover.most - load, 0.0))
            loss = full_loss if move == moves[day] else loss_at(mover.curve, move)
            made[day] += move / values
            worth -= mover.exposure[day] * loss / values
    for event in range(slopes.size):
        total = sums.natural[event]
        spread = sums.spread[event] + 1e-12 * mover.most
        for day in range(moves.size):
            total += sums.weights[event, day] * made[day]
        paid = slopes[event] = 0.0
        for hinge in range(sums.payoff.slopes.shape[1]):
            margin = total - sums.payoff.thresholds[event, hinge]
            above = min(max(0.5 + margin / (2 * spread), 0.0), 1.0)
            slope = sums.payoff.slopes[event, hinge]
            paid += slope * max(margin, spread * above * above)
            slopes[event] += slope * above
        worth += sums.chance[event] * paid
    return worth


@kernel()
def _best_answer(mover: Mover, sums: WeightedSums, slopes: Floats) -> Floats:
    """Return each day's best move, if a kWh in each event's sum earns that event's slope."""
    moves = np.zeros(mover.exposure.size)
    span = mover.most - mover.least
    for event in range(slopes.size):
        for day in range(moves.size):
            moves[day] += sums.chance[event] * slopes[event] * sums.weights[event, day]
    for day in range(moves.size):
        if mover.exposure[day] == 0:
            moves[day] = 0
        elif moves[day] != 0:
            best = shift_at(mover.curve, moves[day] / mover.exposure[day])
            moves[day] = min(max(best, -span), span)
    return moves


@kernel()
def _climb(mover: Mover, sums: WeightedSums, moves: Floats) -> tuple[Floats, float]:
    """Step the moves towards their own best answer while that gains; return them and their gain."""
    slopes = np.empty(sums.chance.size)
    worth = _worth(mover, sums, moves, slopes)
    share = 1.0
    for _ in range(MOST_STEPS):
        step = _best_answer(mover, sums, slopes) - moves
        gained = 0.0
        if not step.any():
            break
        for _ in range(MOST_HALVINGS):
            gained = _worth(mover, sums, moves + share * step, slopes) - worth
            if gained > 0:
                moves = moves + share * step
                worth += gained
                break
            share /= 2
        if gained <= TOLERANCE * abs(worth):
            break
        share = min(2 * share, 1.0)
    return moves, worth


@kernel()
def best_moves(mover: Mover, sums: WeightedSums) -> Floats:
    """Plan against a linear baseline: return the kWh to add on each day, (days,).

    A negative move takes use away. Use stays within the mover's limits.
    """
    # The bold plan starts from each payoff's steepest slope, and the timid one from no moves.
    slopes = np.zeros(sums.chance.size)
    for event in range(slopes.size):
        slope = 0.0
        for hinge in range(sums.payoff.slopes.shape[1]):
            slope += sums.payoff.slopes[event, hinge]
            slopes[event] = slope if abs(slope) > abs(slopes[event]) else slopes[event]
    moves, worth = _climb(mover, sums, _best_answer(mover, sums, slopes))
    other, other_worth = _climb(mover, sums, np.zeros(moves.size))
    if other_worth > worth:
        moves, other = other, moves
        worth = other_worth
    # Try the worse plan in each stretch of days on which the two differ.
    differs = np.abs(moves - other) > 0.02 * (mover.most - mover.least)
    mixed = moves.copy()
    has_changed = False
    for day in range(moves.size):
        if differs[day]:
            mixed[day] = other[day]
            if day + 1 == moves.size or not differs[day + 1]:
                mixed_worth = _worth(mover, sums, mixed, slopes)
                if mixed_worth > worth:
                    moves = mixed
                    worth = mixed_worth
                    has_changed = True
                mixed = moves.copy()
    return _climb(mover, sums, moves)[0] if has_changed else moves
