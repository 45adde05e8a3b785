"""One day of backward induction on the grid, and one day of play."""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.solvers.exact.grid import Grid
from drcore.solvers.lanes import (
    HALF,
    INNER,
    LEAN,
    Singles,
    larger,
    load_half,
    multiply_add,
    spread_half,
    store,
)
from drcore.solvers.season import Season
from drcore.utility import Curve, loss_at

# Heads whose quiet-day values are gathered in the first-level cache before they are stored.
BATCH = 128


class Values(NamedTuple):
    """What is still to be gained as a day begins.

    `spell` is, for each baseline of the grid's table, the gain from a run of events that begins
    today. The others are, for each state, everything from the next quiet day on, if yesterday
    was quiet or was an event. After a quiet day the whole value is `p0 · spell + after_quiet`.
    """

    spell: Singles
    after_quiet: Singles
    after_event: Singles


@kernel(**LEAN)
def back_up_events(
    season: Season, day: int, grid: Grid, tomorrow: Singles, today: Singles, part: int, parts: int
) -> None:
    """Extend the `spell` of tomorrow by one day."""
    rows, values = grid.baselines.size // HALF, season.thresholds.shape[1]
    for row in range(rows * part // parts, rows * (part + 1) // parts):
        baselines, margin = load_half(grid.baselines, (row * HALF,)), spread_half(0)
        for value in range(values):
            margin = margin + larger(baselines - season.thresholds[day, value], 0)
        later = load_half(tomorrow, (row * HALF,)) * season.p1
        store(today, (row * HALF,), multiply_add(margin, season.rebate / values, later))


@kernel(**INNER)
def _action_values(
    grid: Grid, p0: float, tomorrow: Values, stage: int, head: int, tail: int, out: Singles
) -> None:
    """Tomorrow's value after each action, for 16 tails of one head."""
    block, last = grid.blocks[grid.first_head[stage] + head] + tail, grid.first_head.size - 2
    first, states = grid.first_state[stage], grid.first_state[stage + 1] - grid.first_state[stage]
    if stage == last:
        heads = grid.first_head[stage + 1] - grid.first_head[stage]
        for action in range(grid.levels):
            later = tomorrow.after_quiet[np.uint64(first + action * heads + head)]
            spell = load_half(tomorrow.spell, (block + action * grid.row,))
            store(out, (action, 0), multiply_add(spell, p0, later))
    else:
        first += states + head * grid.levels + tail
        for action in range(grid.levels):
            later = load_half(tomorrow.after_quiet, (first + action * states,))
            spell = load_half(tomorrow.spell, (block + action * grid.row,))
            store(out, (action, 0), multiply_add(spell, p0, later))


@kernel(**INNER)
def _best_levels(losses: Singles, spans: Ints, work: Singles, out: Singles, at: int) -> None:
    """Add up each load's best level. `spans` bounds the levels that can be best."""
    total = spread_half(0)
    for value in range(len(losses)):
        best = spread_half(-math.inf)
        for action in range(np.uint64(spans[value, 0]), np.uint64(spans[value, 1])):
            best = larger(load_half(work, (action, 0)) - losses[value, action], best)
        total = total + best
    store(out, (at,), total)


@kernel(**INNER)
def _best_chords(gains: Singles, tails: int, work: Singles, out: Singles, at: int) -> None:
    """Add up each load's best use against the chords between levels.

    `gains[i, value]` is the most that the load gains from a line through the origin, for slopes
    in even steps to one step past 1. It is convex in the slope, so interpolating keeps the bound.
    """
    steps, slopes, values = len(work) - 1, len(gains) - 2, gains.shape[1]
    for tail in range(tails):
        total = 0.0
        for value in range(0, values, HALF):
            best = spread_half(-math.inf)
            for action in range(steps):
                rise = max(work[action + 1, tail] - work[action, tail], np.float32(0))
                position = rise * np.float32(steps * slopes)
                below = int(min(position, np.float32(slopes)))
                lower = load_half(gains, (below, value))
                upper = load_half(gains, (below + 1, value))
                gain = multiply_add(upper - lower, position - np.float32(below), lower)
                best = larger(gain + (work[action, tail] - rise * np.float32(action)), best)
            store(out, (at + HALF,), best)
            for lane in range(min(HALF, values - value)):
                total += out[at + HALF + lane]
        out[at + tail] = total


@kernel(**LEAN)
def back_up_quiet(
    season: Season,
    grid: Grid,
    table: Singles,
    spans: Ints | None,
    tomorrow: Values,
    today: Values,
    work: Singles,
    batch: Singles,
    part: int,
    parts: int,
) -> None:
    """Fill today's values for this `part` of every stage.

    With `spans`, `table` holds losses and actions stay on the grid. Without, it holds gains
    and actions run along chords.
    """
    values = np.float32(season.loads.shape[1])
    p0, p1 = np.float32(season.p0), np.float32(season.p1)
    for stage in range(grid.first_head.size - 1):
        heads = grid.first_head[stage + 1] - grid.first_head[stage]
        tails, stop = grid.levels if stage else 1, heads * (part + 1) // parts
        for first in range(heads * part // parts, stop, BATCH):
            count = min(BATCH, stop - first)
            for head in range(count):
                for tail in range(0, tails, HALF):
                    _action_values(grid, p0, tomorrow, stage, first + head, tail, work)
                    at = head * tails + tail
                    if spans is not None:
                        _best_levels(table, spans, work, batch, at)
                    else:
                        _best_chords(table, min(HALF, tails - tail), work, batch, at)
            offset = grid.first_state[stage] + first * tails
            for index in range(count * tails):
                state = np.uint64(offset + index)
                if_quiet = batch[index] / values
                step = tomorrow.after_event[state] - if_quiet
                today.after_quiet[state] = if_quiet + p0 * step
                today.after_event[state] = if_quiet + p1 * step


@kernel(**LEAN)
def play_day(
    curve: Curve,
    p0: float,
    grid: Grid,
    tomorrow: Values,
    loads: Floats,
    is_event: Flags,
    stages: Ints,
    states: Ints,
    chosen: Ints,
) -> None:
    """Choose each path's level for one day, and move its stage and state on."""
    levels, last = grid.levels, grid.first_head.size - 2
    for path in range(loads.size):
        if is_event[path]:
            continue
        stage, state = stages[path], states[path]
        head, tail = state // levels, state % levels
        block = grid.blocks[grid.first_head[stage] + head] + tail
        count = grid.first_state[stage + 1] - grid.first_state[stage]
        if stage == last:
            state, count = head, count // levels
        stage = min(stage + 1, last)
        best_gain = -math.inf
        chosen[path] = lowest = int(min(loads[path], 1.0) * (levels - 1))
        for action in range(lowest, levels):
            later = tomorrow.after_quiet[grid.first_state[stage] + action * count + state]
            gain = p0 * tomorrow.spell[block + action * grid.row] + later
            gain -= loss_at(curve, action / (levels - 1) - loads[path])
            if gain > best_gain:
                chosen[path], best_gain = action, gain
        stages[path], states[path] = stage, chosen[path] * count + state
