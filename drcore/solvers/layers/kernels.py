"""Backward induction for 32 layers at a time, and forward play across all of them."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.customer.utility import Curve, loss_at, shift_at
from drcore.solvers import simd
from drcore.solvers.layers.patterns import Patterns
from drcore.solvers.season import Season, is_live
from drcore.solvers.simd import INNER, LEAN, WIDTH, Singles

# The last layer's lower edge, and the height that a day at the limit lies above.
LAST_EDGE = 1 - 1e-8
BELOW_LIMIT = np.nextafter(LAST_EDGE, 0.0)


class Outlook(NamedTuple):
    """The baseline to expect, given that the counted day of some rank has height h.

    It is spread evenly over `width[rank]` around `centre[day, rank] + slope[rank] · h`.
    """

    centre: Floats
    slope: Floats
    width: Floats


class Tables(NamedTuple):
    """The tables that a layers policy plays by.

    Attributes:
        stride: Turns a window's days into a pattern, as in `Patterns`, (Y - 1,).
        edges: The layers' edges from 0 to 1, (layers + 1,).
        worth: What a kWh in a layer earns, (days, patterns, layers). The last layer holds what a
            whole jump to the limit earns.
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
    """Fill `free` and `cost`, each (days, values, layers), for every load and layer.

    `free` is the share of the layer that lies below the load. `cost` is what a kWh of the rest
    of the layer costs to add, as a share of the retail price, and 1 where it is out of reach. Its
    last place holds the load's `jump_cost`. Days that are not live are left as they are.
    """
    days, values = season.loads.shape
    for day in range(days):
        if not is_live(season, day):
            continue
        for value in range(values):
            base = season.loads[day, value]
            lost = 0.0
            for layer in range(edges.size - 1):
                low, high = edges[layer], edges[layer + 1]
                if base >= high:
                    free[day, value, layer] = 1
                    continue
                if low - base > season.reach[day]:
                    cost[day, value, layer] = 1  # No kWh out of reach is worth the retail price.
                    continue
                if base > low:
                    free[day, value, layer] = (base - low) / (high - low)
                    low = base
                before = lost
                lost = loss_at(season.curve, high - base)
                cost[day, value, layer] = (lost - before) / (high - low)
            cost[day, value, -1] = jump_cost(season.curve, base)


@kernel()
def jump_payoffs(season: Season) -> Floats:
    """For each day's event, what one counted day at the limit gains over an ordinary one.

    Ordinary days lie at even quantiles of the loads before it, raised by the cheap move.
    """
    days, values = season.loads.shape
    payoffs = np.zeros(days)
    recent = np.empty(season.y * values)
    for day in range(1, days):
        if season.p0[day] == season.p1[day] == 0:
            continue
        for age in range(season.y):
            for value in range(values):
                base = season.loads[max(day - 1 - age, 0), value]
                recent[age * values + value] = min(base + _cheap_move(season.curve), 1.0)
        recent.sort()
        ordinary = recent[season.lowest_rank * values :][: season.x * values].mean()
        for hinge in range(season.slopes.shape[1]):
            paid_from = max(ordinary, season.thresholds[day, hinge])
            payoffs[day] += season.slopes[day, hinge] * max(1 - paid_from, 0.0) / season.x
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
    work: tuple[Singles, ...],
    layer: int,
) -> None:
    """Solve 32 layers, from `layer` on, by backward induction, and fill their part of `worth`.

    Args:
        season: The problem.
        patterns: A layer's states, and how a quiet day moves them.
        outlook: The baseline to expect, which gives the chance that the customer curtails.
        heights: The middle of each layer, (layers,).
        free: The share of each layer below each load, (days, values, layers).
        cost: What a kWh of the rest of the layer costs, (days, values, layers).
        jumps: What a counted day at the limit earns in each day's event, (days,).
        worth: Filled with what a kWh earns on a quiet day, (days, patterns, layers).
        work: Four arrays of zeros, each (states, 32).
        layer: The first of the 32.
    """
    after_quiet, after_event, if_quiet, paid = work
    days, values = season.loads.shape
    dropped_above = season.y - season.x - season.lowest_rank
    share = np.float32(1 / values)
    height = simd.load(heights, (layer,))
    for day in range(days - 1, -1, -1):
        p0, p1 = np.float32(season.p0[day]), np.float32(season.p1[day])
        if not is_live(season, day):
            if day + 1 < days and is_live(season, day + 1):
                after_quiet[:] = after_event[:] = 0
            continue
        # What today's event pays for a kWh of the layer, by the number of days above it.
        total = simd.spread(0)
        for above in range(season.y + 1 if p0 or p1 else 0):
            rank = season.x + dropped_above - above
            if 0 <= rank < season.x:
                baseline = height * outlook.slope[rank] + outlook.centre[day, rank]
                for hinge in range(season.slopes.shape[1]):
                    margin = (baseline - season.thresholds[day, hinge]) * (1 / outlook.width[rank])
                    curtails = simd.smaller(simd.larger(margin + 0.5, 0), 1)
                    total = simd.multiply_add(curtails, season.slopes[day, hinge] / season.x, total)
            simd.store(paid, (above, 0), total)
            if layer + WIDTH == heights.size:
                paid[above, -1] = jumps[day] * min(max(above - dropped_above, 0), season.x)
        # If today is quiet, the layer is filled where that earns more than it costs.
        for pattern in range(worth.shape[1]):
            if_below = simd.load(after_quiet, (2 * pattern, 0))
            gain = simd.load(after_quiet, (2 * pattern + 1, 0)) - if_below
            simd.store(worth, (day, pattern, layer), gain)
            total = simd.spread(0)
            for value in range(values):
                net = simd.larger(gain - simd.load(cost, (day, value, layer)), 0)
                free_share = simd.load(free, (day, value, layer))
                total = total + simd.multiply_add(free_share, gain - net, net)
            simd.store(if_quiet, (pattern, 0), simd.multiply_add(total, share, if_below))
        for state in range(patterns.above.size):
            quiet = simd.spread(0)
            first = np.uint64(patterns.first[state])
            for link in range(first, np.uint64(patterns.first[state + 1])):
                successor = simd.load(if_quiet, (patterns.successor[link], 0))
                quiet = simd.multiply_add(patterns.chance[link], successor, quiet)
            payment = simd.load(paid, (patterns.above[state], 0))
            step = payment + simd.load(after_event, (state, 0)) - quiet
            simd.store(after_quiet, (state, 0), simd.multiply_add(p0, step, quiet))
            simd.store(after_event, (state, 0), simd.multiply_add(p1, step, quiet))


@kernel(**INNER)
def _above(window: Floats, stride: Ints, height: float) -> tuple[int, float]:
    """Return the pattern of the window's days above `height`, and the lowest such day's use."""
    pattern = 0
    lowest = np.inf
    for age in range(window.size):
        pattern += stride[age] * (window[age] > height)
        lowest = min(lowest, window[age] if window[age] > height else np.inf)
    return pattern, lowest


@kernel(**INNER)
def _best_use(
    curve: Curve, base: float, top: float, layer: int, tables: Tables, day: int, window: Floats
) -> float:
    """Return the use from `base` to `top` that gains most. `base` lies in `layer`.

    The search climbs through stretches over which a kWh earns the same. The net gain is concave
    on each stretch, but not across them, so it can have several peaks.
    """
    stride, edges, worth = tables
    pattern, next_day = _above(window, stride, base)
    low = best = base
    earned = best_earned = best_gain = 0.0
    was_rising = has_fallen = False
    while low < top:
        layer += edges[layer + 1] <= low
        if next_day <= low:
            pattern, next_day = _above(window, stride, low)
        high = min(edges[layer + 1], next_day, top)
        price = np.float64(worth[day, pattern, layer])
        # Both utilities shift by ρ m at least and ρ m / (1 - m) at most: that saves logarithms.
        device = curve.up_kwh if price > curve.device_cost else 0.0
        is_rising = bool(base + device + curve.shape * price >= high)
        use = high if is_rising else low
        if not is_rising and curve.shape * price > (low - base - device) * (1 - price):
            use = min(max(base + shift_at(curve, price), low), high)
            is_rising = use == high
        is_peak = (high == top) if is_rising else (was_rising or use > low)
        if is_peak and not has_fallen:
            # The first peak surely gains. -1 puts off working out how much until a second comes.
            best = use
            best_earned = earned + price * (use - low)
            best_gain = -1.0
        elif is_peak:
            if best_gain < 0:
                best_gain = max(best_earned - loss_at(curve, best - base), 0.0)
            gain = earned + price * (use - low) - loss_at(curve, use - base)
            if gain > best_gain:
                best = use
                best_gain = gain
        earned += price * (high - low)
        low = high
        was_rising = is_rising
        has_fallen |= not is_rising
    return best


@kernel(**INNER)
def _jump_pays(curve: Curve, base: float, tables: Tables, day: int, window: Floats) -> bool:
    days_at_limit, _ = _above(window, tables.stride, BELOW_LIMIT)
    return bool(tables.worth[day, days_at_limit, -1] > jump_cost(curve, base))


@kernel(**LEAN)
def play(
    season: Season, tables: Tables, loads: Floats, is_event: Flags, recent: Floats, extra: Floats
) -> None:
    """Play the seasons, and write in `extra` what is added to each of the (paths, days) loads.

    Each path's row of `recent` keeps its newest Y - 1 quiet days, newest first.
    """
    base = np.nan
    layer = 0
    for day in range(loads.shape[1]):
        for path in range(loads.shape[0]):
            if is_event[path, day]:
                continue
            if loads[path, day] != base:  # Real loads are the same on every path.
                base = loads[path, day]
                layer = 0
                for edge in range(1, tables.edges.size - 1):
                    layer += tables.edges[edge] <= base
            window = recent[path]
            top = min(base + season.reach[day], 1.0)
            if top <= base:
                use = base
            elif top == 1 and _jump_pays(season.curve, base, tables, day, window):
                use = 1.0
            else:
                use = _best_use(season.curve, base, top, layer, tables, day, window)
            extra[path, day] = use - base
            for age in range(window.size):
                window[age], use = use, window[age]
