"""Backward induction for 32 layers at a time, and forward play across all of them."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.customer.utility import Curve, loss_at, shift_at
from drcore.solvers.layers.patterns import Patterns
from drcore.solvers.season import Season, is_live
from drcore.solvers.simd import (
    INNER,
    LEAN,
    WIDTH,
    Singles,
    larger,
    load,
    multiply_add,
    smaller,
    spread,
    store,
)


class Outlook(NamedTuple):
    """The baseline to expect, given that the counted day of some rank has height h.

    It is spread evenly over `width[rank]` around `centre[day, rank] + slope[rank] · h`.
    """

    centre: Floats
    slope: Floats
    width: Floats


class Tables(NamedTuple):
    """What a policy plays by.

    `worth[day, pattern, layer]` is what a kWh earns between two `edges`, and `stride` says how
    days make a pattern. The last layer holds what a whole jump to the limit earns.
    """

    stride: Ints
    edges: Floats
    worth: Singles


@kernel(**INNER)
def _cheap_move(curve: Curve) -> float:
    """What a day can add for well under the retail price, and so would add with no jump."""
    return curve.up_kwh + curve.shape


@kernel(**INNER)
def jump_cost(curve: Curve, base: float) -> float:
    """What going from `base` to the limit costs, beyond the cheap move."""
    return loss_at(curve, 1 - base) - loss_at(curve, min(_cheap_move(curve), 1 - base))


@kernel(**LEAN)
def price_layers(season: Season, edges: Floats, free: Singles, cost: Singles) -> None:
    """For each day, load and layer: the share of it below the load, and the rest's cost per kWh."""
    curve, loads = season.curve, season.loads
    for day in range(loads.shape[0]):
        for value in range(loads.shape[1] if is_live(season, day) else 0):
            base, lost = loads[day, value], 0.0
            for layer in range(edges.size - 1):
                low, high = edges[layer], edges[layer + 1]
                if base >= high:
                    free[day, value, layer] = 1
                    continue
                if low - base > season.reach[day]:
                    cost[day, value, layer] = 1  # No kWh out of reach is worth the retail price.
                    continue
                if base > low:
                    free[day, value, layer], low = (base - low) / (high - low), base
                before, lost = lost, loss_at(curve, high - base)
                cost[day, value, layer] = (lost - before) / (high - low)
            cost[day, value, -1] = jump_cost(curve, base)


@kernel()
def jump_payoffs(season: Season) -> Floats:
    """For each day's event, what one counted day at the limit gains over an ordinary one.

    Ordinary days lie at even quantiles of the loads before it, raised by the cheap move.
    """
    x, y, values = season.x, season.y, season.loads.shape[1]
    payoffs, recent = np.zeros(len(season.loads)), np.empty(y * values)
    for day in range(1, len(season.loads)):
        if season.p0[day] == season.p1[day] == 0:
            continue
        for age in range(y):
            for value in range(values):
                load = season.loads[max(day - 1 - age, 0), value]
                recent[age * values + value] = min(load + _cheap_move(season.curve), 1.0)
        recent.sort()
        ordinary = recent[season.lowest_rank * values : (season.lowest_rank + x) * values].mean()
        for hinge in range(season.slopes.shape[1]):
            paid_from = max(ordinary, season.thresholds[day, hinge])
            payoffs[day] += season.slopes[day, hinge] * max(1 - paid_from, 0.0) / x
    return payoffs


@kernel(**LEAN)
def sweep(
    season: Season,
    patterns: Patterns,
    outlook: Outlook,
    heights: Singles,
    free: Singles,
    cost: Singles,
    jumps: Floats,
    worth: Singles,
    work: tuple[Singles, Singles, Singles, Singles],
    layer: int,
) -> None:
    """Fill `worth[day, pattern]`, what a kWh of each layer from `layer` on earns on a quiet day."""
    after_quiet, after_event, if_quiet, paid = work
    values, dropped_above = season.loads.shape[1], season.y - season.x - season.lowest_rank
    share, height = np.float32(1 / values), load(heights, (layer,))
    for day in range(season.loads.shape[0] - 1, -1, -1):
        p0, p1 = np.float32(season.p0[day]), np.float32(season.p1[day])
        total = spread(0)
        if not is_live(season, day):
            if day + 1 < len(season.loads) and is_live(season, day + 1):
                after_quiet[:], after_event[:] = 0, 0
            continue
        for above in range(season.y + 1 if p0 or p1 else 0):
            rank = season.x + dropped_above - above
            if 0 <= rank < season.x:
                baseline = height * outlook.slope[rank] + outlook.centre[day, rank]
                for hinge in range(season.slopes.shape[1]):
                    margin = (baseline - season.thresholds[day, hinge]) * (1 / outlook.width[rank])
                    curtails = smaller(larger(margin + 0.5, 0), 1)
                    total = multiply_add(curtails, season.slopes[day, hinge] / season.x, total)
            store(paid, (above, 0), total)
            if layer + WIDTH == heights.size:
                paid[above, -1] = jumps[day] * min(max(above - dropped_above, 0), season.x)
        for pattern in range(worth.shape[1]):
            if_below = load(after_quiet, (2 * pattern, 0))
            gain = load(after_quiet, (2 * pattern + 1, 0)) - if_below
            store(worth, (day, pattern, layer), gain)
            total = spread(0)
            for value in range(values):
                net = larger(gain - load(cost, (day, value, layer)), 0)
                total = total + multiply_add(load(free, (day, value, layer)), gain - net, net)
            store(if_quiet, (pattern, 0), multiply_add(total, share, if_below))
        for state in range(patterns.above.size):
            quiet = spread(0)
            for link in range(
                np.uint64(patterns.first[state]), np.uint64(patterns.first[state + 1])
            ):
                successor = load(if_quiet, (patterns.successor[link], 0))
                quiet = multiply_add(patterns.chance[link], successor, quiet)
            step = load(paid, (patterns.above[state], 0)) + load(after_event, (state, 0)) - quiet
            store(after_quiet, (state, 0), multiply_add(p0, step, quiet))
            store(after_event, (state, 0), multiply_add(p1, step, quiet))


@kernel(**INNER)
def _above(window: Floats, stride: Ints, height: float) -> tuple[int, float]:
    """The pattern of the window's days that lie above `height`, and the lowest of them."""
    pattern, lowest = 0, np.inf
    for age in range(window.size):
        pattern += stride[age] * (window[age] > height)
        lowest = min(lowest, window[age] if window[age] > height else np.inf)
    return pattern, lowest


@kernel(**INNER)
def _best_use(
    curve: Curve, base: float, top: float, layer: int, tables: Tables, day: int, window: Floats
) -> float:
    """Climb from `base`, which is in `layer`, to `top`, through stretches over which a kWh earns
    the same. The net gain is concave on each stretch, but not across them.
    """
    stride, edges, worth = tables
    (pattern, next_day), low, earned = _above(window, stride, base), base, 0.0
    best, best_earned, best_gain, was_rising, has_fallen = base, 0.0, 0.0, False, False
    while low < top:
        layer += edges[layer + 1] <= low
        if next_day <= low:
            pattern, next_day = _above(window, stride, low)
        high, price = min(edges[layer + 1], next_day, top), np.float64(worth[day, pattern, layer])
        # Both utilities shift by ρ m at least and ρ m / (1 - m) at most: that saves logarithms.
        device = curve.up_kwh if price > curve.device_cost else 0.0
        is_rising = bool(base + device + curve.shape * price >= high)
        use = high if is_rising else low
        if not is_rising and curve.shape * price > (low - base - device) * (1 - price):
            use = min(max(base + shift_at(curve, price), low), high)
            is_rising = use == high
        is_peak = (high == top) if is_rising else (was_rising or use > low)
        if is_peak and not has_fallen:
            # It surely gains, and by how much matters only if a second peak comes.
            best, best_earned, best_gain = use, earned + price * (use - low), -1.0
        elif is_peak:
            if best_gain < 0:
                best_gain = max(best_earned - loss_at(curve, best - base), 0.0)
            gain = earned + price * (use - low) - loss_at(curve, use - base)
            if gain > best_gain:
                best, best_gain = use, gain
        earned, low, was_rising = earned + price * (high - low), high, is_rising
        has_fallen |= not is_rising
    return best


@kernel(**LEAN)
def play(
    season: Season, tables: Tables, loads: Floats, is_event: Flags, recent: Floats, extra: Floats
) -> None:
    """Write what is added to each of the (paths, days) loads.

    Each path's row of `recent` keeps its newest Y - 1 quiet days, newest first.
    """
    (stride, edges, worth), base, layer = tables, np.nan, 0
    below_limit = np.nextafter(edges[-2], 0.0)
    for day in range(loads.shape[1]):
        for path in range(loads.shape[0]):
            if is_event[path, day]:
                continue
            if loads[path, day] != base:  # Real loads are the same on every path.
                base, layer = loads[path, day], 0
                for edge in range(1, edges.size - 1):
                    layer += edges[edge] <= base
            window, top = recent[path], min(base + season.reach[day], 1.0)
            if top <= base:
                use = base
            elif top == 1 and (
                worth[day, _above(window, stride, below_limit)[0], -1]
                > jump_cost(season.curve, base)
            ):
                use = 1.0
            else:
                use = _best_use(season.curve, base, top, layer, tables, day, window)
            extra[path, day] = use - base
            for age in range(window.size):
                window[age], use = use, window[age]
