"""The states of one layer: which days of the window lie above it.

The newest day is one bit. The Y - 1 behind it form blocks, and a pattern says how many days of
each block are above. Blocks of one day lose nothing. Longer blocks keep long windows small, at
the price of forgetting the order inside each: the day that leaves a block is taken at random.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drcore.arrays import Ints
from drcore.solvers.simd import Singles


class Patterns(NamedTuple):
    """A layer's states, and how a quiet day moves them. A state is `2 · pattern + newest`.

    Attributes:
        above: How many of the window's days lie above the layer, (states,).
        first: A state's links run from `first[state]` to `first[state + 1]`, (states + 1,).
        successor: For each link, the pattern that the days behind a new quiet day then form.
        chance: For each link, its probability.
        stride: A window's pattern is the sum of `stride[age]` over those of its newest Y - 1
            days that lie above the layer.
    """

    above: Ints
    first: Ints
    successor: Ints
    chance: Singles
    stride: Ints


def _block_sizes(days: int, most_patterns: int) -> list[int]:
    """Split the days into as many blocks as `most_patterns` allows, the short blocks first."""
    sizes = [days] if days else []
    for count in range(2, days + 1):
        finer = [(days + block) // count for block in range(count)]
        if math.prod(size + 1 for size in finer) > most_patterns:
            break
        sizes = finer
    return sizes


@lru_cache(maxsize=32)
def patterns_of(y: int, most_patterns: int) -> Patterns:
    """List a layer's states for a window of `y` days, with at most `most_patterns` patterns."""
    sizes = np.array(_block_sizes(y - 1, most_patterns), np.int64)
    strides = np.cumprod([1, *(sizes + 1)])
    states = np.arange(2 * strides[-1])
    newest = states % 2
    counts = states[:, None] // 2 // strides[:-1] % (sizes + 1)
    successors = []
    chances = []
    for outcome in itertools.product((0, 1), repeat=int(np.sum(sizes > 1))):
        leaving = counts.copy()
        leaving[:, sizes > 1] = outcome
        entering = np.column_stack([newest, leaving])[:, :-1]
        successors.append((counts + entering - leaving) @ strides[:-1])
        chances.append(np.where(leaving, counts / sizes, 1 - counts / sizes).prod(axis=1))
    successor = np.column_stack(successors)
    chance = np.column_stack(chances)
    return Patterns(
        above=newest + counts.sum(axis=1),
        first=np.append(0, np.cumsum(np.count_nonzero(chance, axis=1))),
        successor=successor[chance > 0],
        chance=chance[chance > 0].astype(np.float32),
        stride=np.repeat(strides[:-1], sizes),
    )
