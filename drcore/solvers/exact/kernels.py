"""One day of backward induction on the grid, and one day of play."""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.customer.utility import Curve, loss_at
from drcore.solvers import simd
from drcore.solvers.exact.grid import StateGrid
from drcore.solvers.season import Season
from drcore.solvers.simd import HALF, INNER, LEAN, WIDTH, Singles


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
    season: Season,
    day: int,
    grid: StateGrid,
    tomorrow: Singles,
    today: Singles,
    part: int,
    parts: int,
) -> None:
    """Work out `Values.spell` for today from tomorrow's, for one `part` out of `parts`."""
    vectors = grid.baselines.size // WIDTH
    hinges = season.thresholds.shape[1]
    for vector in range(vectors * part // parts, vectors * (part + 1) // parts):
        baselines = simd.load(grid.baselines, (vector * WIDTH,))
        gain = simd.load(tomorrow, (vector * WIDTH,)) * season.p1[day + 1]
        for hinge in range(hinges):
            margin = simd.larger(baselines - season.thresholds[day, hinge], 0)
            gain = simd.multiply_add(margin, season.slopes[day, hinge], gain)
        simd.store(today, (vector * WIDTH,), gain)


@kernel(**INNER)
def _action_values(
    grid: StateGrid, p0: float, tomorrow: Values, stage: int, first: int, stop: int, out: Singles
) -> None:
    """Tomorrow's value after each action (a row of `out`), for heads `first` to `stop`.

    Each store runs past its head's tails, and the next overwrites that.
    """
    levels = grid.levels
    first_head = grid.first_head[stage]
    first_state = grid.first_state[stage]
    heads = grid.first_head[stage + 1] - first_head
    states = grid.first_state[stage + 1] - first_state
    is_last = stage == grid.first_head.size - 2
    for head in range(first, stop):
        for tail in range(0, levels, HALF):
            block = grid.blocks[np.uint64(first_head + head)] + tail
            at = (head - first) * levels
            if is_last:
                for action in range(levels):
                    later = tomorrow.after_quiet[np.uint64(first_state + action * heads + head)]
                    spell = simd.load_half(tomorrow.spell, (block + action * grid.row,))
                    simd.store(out, (action, at + tail), simd.multiply_add(spell, p0, later))
            else:
                state = first_state + states + head * levels + tail
                for action in range(levels):
                    laters = simd.load_half(tomorrow.after_quiet, (state + action * states,))
                    spell = simd.load_half(tomorrow.spell, (block + action * grid.row,))
                    simd.store(out, (action, at + tail), simd.multiply_add(spell, p0, laters))


@kernel(**INNER)
def _best_levels(losses: Singles, spans: Ints, worth: Singles, count: int, out: Singles) -> None:
    """Sum, over the day's loads, the value of the best level in each of `count` states.

    `spans` is (values, 2): the range of levels that can be best for each load.
    """
    for at in range(0, count, WIDTH):
        simd.store(out, (at,), simd.spread(0))
    for value in range(len(losses)):
        lowest = np.uint64(spans[value, 0])
        stop = np.uint64(spans[value, 1])
        for at in range(0, count, WIDTH):
            best = simd.spread(-math.inf)
            for action in range(lowest, stop):
                best = simd.larger(simd.load(worth, (action, at)) - losses[value, action], best)
            simd.store(out, (at,), simd.load(out, (at,)) + best)


@kernel(**INNER)
def _lower_hull(worth: Singles, at: int, corners: Singles) -> int:
    """List the levels at the corners of one state's lower convex hull, and return their number.

    The value is convex but for rounding. A chord over a bump of rounding, once extended, would
    magnify it every day.
    """
    count = 0
    for level in range(len(worth)):
        while count > 1:
            left = int(corners[count - 2])
            middle = int(corners[count - 1])
            first = np.float64(worth[left, at])
            rise_to_middle = worth[middle, at] - first
            if rise_to_middle * (level - left) < (worth[level, at] - first) * (middle - left):
                break
            count -= 1
        corners[count] = level
        count += 1
    return count


@kernel(**INNER)
def _best_chords(
    gains: Singles, worth: Singles, count: int, corners: Singles, out: Singles
) -> None:
    """Add up each load's best use against the chords between levels.

    `gains[i, value]` is the most that the load gains from a line through the origin, for slopes
    in even steps to one step past 1. It is convex in the slope, so interpolating keeps the bound.
    """
    steps = len(worth) - 1
    slopes = len(gains) - 2
    values = gains.shape[1]
    for at in range(count):
        total = 0.0
        chords = _lower_hull(worth, at, corners) - 1
        for value in range(0, values, HALF):
            best = simd.spread_half(-math.inf)
            for chord in range(chords):
                action = int(corners[chord])
                width = corners[chord + 1] - corners[chord]
                rise = (worth[int(corners[chord + 1]), at] - worth[action, at]) / width
                rise = max(rise, np.float32(0))
                position = rise * np.float32(steps * slopes)
                below = int(min(position, np.float32(slopes)))
                lower = simd.load_half(gains, (below, value))
                upper = simd.load_half(gains, (below + 1, value))
                gain = simd.multiply_add(upper - lower, position - np.float32(below), lower)
                best = simd.larger(gain + (worth[action, at] - rise * np.float32(action)), best)
            simd.store(out, (count,), best)
            for lane in range(min(HALF, values - value)):
                total += out[count + lane]
        out[at] = total


@kernel(**LEAN)
def back_up_quiet(
    season: Season,
    day: int,
    grid: StateGrid,
    table: Singles,
    spans: Ints | None,
    tomorrow: Values,
    today: Values,
    work: Singles,
    part: int,
    parts: int,
) -> None:
    """Fill today's values for this `part` of every stage, a batch of heads at a time.

    With `spans`, `table` holds losses and actions stay on the grid. Without, it holds gains
    and actions run along chords. `work` is (levels + 2, a batch's states + 32).
    """
    values = np.float32(season.loads.shape[1])
    worth = work[:-2]
    totals = work[-1]
    p0 = np.float32(season.p0[day])
    p1 = np.float32(season.p1[day])
    batch = (totals.size - WIDTH) // grid.levels
    for stage in range(grid.first_head.size - 1):
        heads = grid.first_head[stage + 1] - grid.first_head[stage]
        last = heads * (part + 1) // parts
        for first in range(heads * part // parts, last, batch):
            stop = min(first + batch, last)
            count = (stop - first) * grid.levels if stage else 1
            _action_values(grid, season.p0[day + 1], tomorrow, stage, first, stop, worth)
            if spans is not None:
                _best_levels(table, spans, worth, count, totals)
            else:
                _best_chords(table, worth, count, work[-2], totals)
            offset = grid.first_state[stage] + first * grid.levels
            for index in range(count):
                state = np.uint64(offset + index)
                if_quiet = totals[index] / values
                step = tomorrow.after_event[state] - if_quiet
                today.after_quiet[state] = if_quiet + p0 * step
                today.after_event[state] = if_quiet + p1 * step


@kernel(**LEAN)
def play_day(
    curve: Curve,
    p0: float,
    grid: StateGrid,
    tomorrow: Values,
    loads: Floats,
    is_event: Flags,
    stages: Ints,
    states: Ints,
    chosen: Ints,
) -> None:
    """Choose each path's level for one day, and move its stage and state on. `p0` is tomorrow's."""
    levels = grid.levels
    last = grid.first_head.size - 2
    for path in range(loads.size):
        if is_event[path]:
            continue
        stage = stages[path]
        state = states[path]
        head, tail = divmod(state, levels)
        block = grid.blocks[grid.first_head[stage] + head] + tail
        count = grid.first_state[stage + 1] - grid.first_state[stage]
        if stage == last:
            state = head
            count = count // levels
        stage = min(stage + 1, last)
        best_gain = -math.inf
        chosen[path] = lowest = int(min(loads[path], 1.0) * (levels - 1))
        for action in range(lowest, levels):
            later = tomorrow.after_quiet[grid.first_state[stage] + action * count + state]
            gain = p0 * tomorrow.spell[block + action * grid.row] + later
            gain -= loss_at(curve, action / (levels - 1) - loads[path])
            if gain > best_gain:
                chosen[path] = action
                best_gain = gain
        stages[path] = stage
        states[path] = chosen[path] * count + state
