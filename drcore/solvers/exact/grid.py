"""How the exact solver lays out its states.

A window of levels is a number whose digits run from the newest day (leading) to the oldest.
Until Y - 1 quiet days have passed the window still holds days of the start, which need not lie
on the grid. So there is a stage for each count of days on the grid, and the last stage is the
season proper. A quiet day's value never depends on the oldest day, which is about to leave, so
stage k has levels^k states, and k runs to Y - 1.

A state is a head (all digits but the last) and a tail (the last). Heads that hold the same
levels in any order have the same baselines, so they share a class and one block of the tables.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.solvers.season import Season
from drcore.solvers.simd import HALF, Singles, aligned_zeros, round_up

MEMORY_LIMIT_BYTES = 2 * 2**30
# Below this, every day's values are kept and none is computed twice.
KEEP_ALL_BYTES = 32 * 2**20


class StateGrid(NamedTuple):
    """Where each state lies in the exact solver's arrays, and the baseline that it leads to.

    Attributes:
        levels: The number of even steps of use from 0 to `max_kwh`.
        row: `levels`, padded to whole vectors.
        first_state: Stage k's states run from `first_state[k]` to `first_state[k + 1]`.
        first_head: The same for heads.
        blocks: Where each head's (levels, row) block starts in `baselines`.
        baselines: Tomorrow's baseline for each class of head, action and tail, flattened.
    """

    levels: int
    row: int
    first_state: Ints
    first_head: Ints
    blocks: Ints
    baselines: Singles


def _stages(y: int) -> int:
    """Count the stages. A window of one day is solved as two days, with the older ignored."""
    return max(y, 2)


def checkpoint_gap(y: int, levels: int, days: int) -> int:
    """Days between the values that are kept. Those in between are computed again when played."""
    return 1 if days * _day_bytes(y, levels) <= KEEP_ALL_BYTES else math.isqrt(days - 1) + 1


def _table_size(y: int, levels: int) -> int:
    """Room for every stage's classes, in a whole number of full vectors."""
    classes = 1 + math.comb(levels + _stages(y) - 2, levels)
    return round_up(classes, 2) * levels * round_up(levels, HALF)


def _day_bytes(y: int, levels: int) -> int:
    states: int = (levels ** _stages(y) - 1) // (levels - 1)
    return 4 * (2 * states + _table_size(y, levels))


def bytes_needed(y: int, levels: int, days: int) -> int:
    """Estimate the most memory that the exact solver holds at once, for a window of `y` days."""
    gap = checkpoint_gap(y, levels, days)
    return (days // gap + gap + 3) * _day_bytes(y, levels) + 16 * _table_size(y, levels)


def _baselines(season: Season, heads: Floats, uses: Floats, stage: int) -> Floats:
    """Return tomorrow's baseline, (heads, actions, tails). Stage 0 has no tail."""
    columns = [*heads.T[:, :, None, None], uses[:, None], *([uses] if stage else [])]
    columns = [*columns, *season.start][: season.y]
    shape = (len(heads), uses.size, uses.size)
    counted = slice(season.lowest_rank, season.lowest_rank + season.x)
    windows = np.stack([np.broadcast_to(column, shape) for column in columns], -1, dtype=np.float32)
    windows.sort()
    baselines: Floats = np.einsum("...i->...", windows[..., counted], dtype=np.float64) / season.x
    return baselines


def grid_of(season: Season, levels: int) -> StateGrid:
    """Lay out the states for `levels` steps of use, and tabulate their baselines."""
    uses = np.linspace(0, 1, levels)
    row = round_up(levels, HALF)
    stages = _stages(season.y)
    baselines = aligned_zeros(_table_size(season.y, levels) // (levels * row), levels, row)
    classes = np.zeros((1, 0), np.int64)
    class_of_head = np.zeros(1, np.int64)
    blocks = []
    filled = 0
    for stage in range(stages):
        if stage > 1:
            digits = np.tile(np.arange(levels), len(classes))
            longer = np.sort(np.column_stack([np.repeat(classes, levels, axis=0), digits]))
            numbers = longer @ levels ** np.arange(stage - 1)
            _, examples, merged = np.unique(numbers, return_index=True, return_inverse=True)
            classes = longer[examples]
            class_of_head = merged.reshape(-1, levels)[class_of_head].ravel()
        table = baselines[filled : filled + len(classes), :, :levels]
        table[:] = _baselines(season, uses[classes], uses, stage)
        blocks.append((filled + class_of_head) * levels * row)
        filled += len(classes)
    return StateGrid(
        levels,
        row,
        np.cumsum([0, *(levels**stage for stage in range(stages))]),
        np.cumsum([0, *map(len, blocks)]),
        np.concatenate(blocks),
        baselines.ravel(),
    )
