"""The states of the setting periods: histories of use on a grid of evenly spaced levels.

Histories that no later use can tell apart are one state. For an X of Y rule a state is then a
few order statistics and perhaps a sum, which is what makes ten periods affordable.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from drcore.arrays import Ints
from drcore.baselines.x_of_y import XofY

LEVELS = (2001, 401, 201, 101, 61, 41, 31, 21, 15, 11, 9, 7, 5)


@dataclass(frozen=True)
class Histories:
    """The states of the setting periods, and how each period's use moves them.

    Attributes:
        levels: The number of levels of use.
        moves: For each period, the next state, (states, levels).
        windows: A history of level numbers for each last state, newest first, (states, periods).
    """

    levels: int
    moves: list[Ints]
    windows: Ints


@lru_cache(maxsize=4)
def finest_histories(rule: XofY | None, periods: int, max_moves: int) -> Histories:
    """List the states of `periods` periods on the finest grid that has at most `max_moves` moves.

    With no `rule`, every history is a state of its own.
    """
    for levels in LEVELS:
        found = _enumerate(rule, periods, levels, max_moves)
        if found:
            return found
    raise ValueError(
        f"{rule or 'this baseline'} has too many histories over {periods} periods: use fewer"
    )


def _enumerate(rule: XofY | None, periods: int, levels: int, budget: int) -> Histories | None:
    windows = np.zeros((1, 0), dtype=np.int64)
    moves = []
    for period in range(periods):
        # States never get fewer, so a grid that is too fine shows early.
        if len(windows) * levels * (periods - period) > budget:
            return None
        budget -= len(windows) * levels
        newest = np.tile(np.arange(levels), len(windows))
        longer = np.column_stack([newest, np.repeat(windows, levels, axis=0)])
        summary = longer if rule is None else _summary(rule, longer)
        sizes = (summary.max(axis=0) + 1).tolist()
        if math.prod(sizes) >= 2**63:
            return None
        keys = np.ravel_multi_index(tuple(summary.T), sizes)
        _, first, following = np.unique(keys, return_index=True, return_inverse=True)
        moves.append(following.reshape(-1, levels))
        windows = longer[first]
    return Histories(levels, moves, windows)


def _summary(rule: XofY, windows: Ints) -> Ints:
    """Describe each history by no more than the rule can need of it.

    That is the days that may yet count, or else the sum and the days that may yet be dropped.
    """
    ordered = np.sort(windows, axis=1)
    low, high = rule.lowest_rank, rule.y - rule.x - rule.lowest_rank
    if rule.y - max(low, high) <= low + high + 1:
        return ordered[:, -(rule.y - low) :] if low >= high else ordered[:, : rule.y - high]
    return np.column_stack([ordered.sum(axis=1), ordered[:, :low], ordered[:, ::-1][:, :high]])
