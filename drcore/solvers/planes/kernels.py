"""Backups and forward play for planes, 32 windows at a time.

A set of planes is (planes, Y + 1): slopes from the newest day to the oldest, then the intercept.
A tile of windows is (Y, 32), one window to a lane.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel
from drcore.customer.utility import loss_at, shift_at
from drcore.solvers import simd
from drcore.solvers.season import Season, is_live
from drcore.solvers.simd import HALF, INNER, LEAN, WIDTH, Singles

# Planes of like slope on the newest day compete in this many groups.
GROUPS = 32

# Arrays that a kernel may overwrite. The caller makes them, so that kernels allocate nothing.
Work = tuple[Singles, ...]


class Sweep(NamedTuple):
    """The arrays that one backward pass reads and writes.

    Attributes:
        windows: The points at which planes touch the value, (spells, tiles, Y, 32).
        spell: The number of days for which one set of points is kept.
        planes: The value of tomorrow if today is quiet, by rising slope on the newest day,
            (days, planes, Y + 1).
        after_quiet: A plane for each point, if yesterday was quiet, (planes, Y + 1).
        after_event: The same after an event, for even and odd days, (2, planes, Y + 1).
        bonus: Each plane's intercept plus what each load's best use earns against the plane,
            (values + 1, planes). The last row holds the intercepts of `after_event`.
        tally: Room for a counting sort, (planes + 1,).
    """

    windows: Singles
    spell: int
    planes: Singles
    after_quiet: Singles
    after_event: Singles
    bonus: Singles
    tally: Ints


@kernel(**INNER)
def _best_planes(
    planes: Singles, bonus: Singles, first: int, stop: int, age: int, tile: Singles, out: Singles
) -> None:
    """Find which of planes `first` to `stop` scores best on each window, once `age` days older.

    The score goes in row 0 of `out`, and the plane's number in row 1. Planes are taken in pairs,
    so that two share each read of the tile.
    """
    best = simd.spread(-math.inf)
    chosen = simd.spread(0)
    for one in range(first, stop, 2):
        row = np.uint64(one)
        next_row = np.uint64(one + 1)
        score = simd.spread(bonus[row])
        next_score = simd.spread(bonus[next_row])
        for day in range(tile.shape[0] - age):
            use = simd.load(tile, (day, 0))
            slot = np.uint64(day + age)
            score = simd.multiply_add(planes[row, slot], use, score)
            next_score = simd.multiply_add(planes[next_row, slot], use, next_score)
        better = simd.larger(next_score, score)
        chosen = simd.if_above(better, best, simd.if_above(next_score, score, one + 1, one), chosen)
        best = simd.larger(better, best)
    simd.store(out, (0, 0), best)
    simd.store(out, (1, 0), chosen)


@kernel(**INNER)
def _rebate_planes(season: Season, day: int, tile: Singles, out: Singles) -> None:
    """Write in `out` the plane that touches an event's expected gain at each window."""
    y = season.y
    total = simd.spread(0)
    for age in range(y):
        use = simd.load(tile, (age, 0))
        ahead = simd.spread(0)
        # Of two equal days the newer ranks higher, since it stays longer.
        for other in range(age):
            ahead = ahead + simd.if_above(use, simd.load(tile, (other, 0)), 0, 1)
        for other in range(age + 1, y):
            ahead = ahead + simd.if_above(simd.load(tile, (other, 0)), use, 1, 0)
        weight = simd.if_above(season.x, ahead, 1 / season.x, 0)
        simd.store(out, (age, 0), weight)
        total = simd.multiply_add(weight, use, total)
    slope = intercept = simd.spread(0)
    for hinge in range(season.slopes.shape[1]):
        threshold = season.thresholds[day, hinge]
        paid = simd.if_above(threshold, total, 0, season.slopes[day, hinge])
        slope = slope + paid
        intercept = intercept - paid * threshold
    for age in range(y):
        simd.store(out, (age, 0), simd.load(out, (age, 0)) * slope)
    simd.store(out, (y, 0), intercept)


@kernel(**LEAN)
def prepare(season: Season, day: int, sweep: Sweep) -> None:
    """Sort tomorrow's planes by their newest slope, and price each load's best use against them."""
    if not is_live(season, day):
        sweep.after_quiet[:] = sweep.after_event[:] = 0
        return
    unsorted = sweep.after_quiet
    planes = sweep.planes[day]
    tally = sweep.tally
    count = planes.shape[0]
    values = season.loads.shape[1]
    # A counting sort into as many buckets as planes: the order need only be rough.
    tally[:] = 0
    steepest = 1e-30
    for plane in range(count):
        steepest = max(steepest, unsorted[plane, 0])
    scale = (count - 1) / steepest
    for plane in range(count):
        tally[int(unsorted[plane, 0] * scale) + 1] += 1
    for plane in range(count):
        tally[plane + 1] += tally[plane]
    for plane in range(count):
        bucket = int(unsorted[plane, 0] * scale)
        place = np.uint64(tally[bucket])
        tally[bucket] += 1
        for age in range(season.y + 1):
            planes[place, age] = unsorted[plane, age]
    # The last row holds each plane's shift for now, and `unsorted` its loss.
    for plane in range(count):
        shift = min(shift_at(season.curve, np.float64(planes[plane, 0])), 1.0)
        sweep.bonus[values, plane] = shift
        unsorted[plane, 0] = loss_at(season.curve, shift)
    for value in range(values):
        base = season.loads[day, value]
        most_lost = loss_at(season.curve, 1 - base)
        for plane in range(count):
            earned = planes[plane, 0] * min(base + sweep.bonus[values, plane], 1.0)
            lost = min(unsorted[plane, 0], most_lost)
            sweep.bonus[value, plane] = planes[plane, season.y] + earned - lost
    for plane in range(count):
        sweep.bonus[values, plane] = sweep.after_event[(day + 1) % 2, plane, season.y]


@kernel(**LEAN)
def back_up(season: Season, day: int, sweep: Sweep, part: int, parts: int, work: Work) -> None:
    """Make today's planes at one `part` of the points, out of `parts`."""
    if not is_live(season, day):
        return
    planes = sweep.planes[day]
    bonus = sweep.bonus
    windows = sweep.windows[day // sweep.spell]
    event_ahead = sweep.after_event[(day + 1) % 2]
    event_today = sweep.after_event[day % 2]
    found, best, chosen, rebate = work
    count = planes.shape[0]
    y = season.y
    values = season.loads.shape[1]
    share = np.float32(1 / values)
    p0 = np.float32(season.p0[day])
    p1 = np.float32(season.p1[day])
    group = max(2, count // GROUPS // 2 * 2)
    middle = values // 2
    has_moved = (day + 1) % sweep.spell == 0
    for tile in range(len(windows) * part // parts, len(windows) * (part + 1) // parts):
        for value in range(values):
            simd.store(best, (value, 0), simd.spread(-math.inf))
        # Within a group the load hardly changes which plane is best, so the middle one decides.
        for first in range(0, count, group):
            stop = min(first + group, count)
            _best_planes(planes, bonus[middle], first, stop, 1, windows[tile], found)
            scores = simd.load(found, (0, 0))
            winners = simd.load(found, (1, 0))
            typical = (first + stop) // 2
            for value in range(values):
                score = scores + (bonus[value, typical] - bonus[middle, typical])
                so_far = simd.load(best, (value, 0))
                leaders = simd.load(chosen, (value, 0))
                simd.store(chosen, (value, 0), simd.if_above(score, so_far, winners, leaders))
                simd.store(best, (value, 0), simd.larger(score, so_far))
        # An event leaves the window alone, so a point that was there tomorrow has its own plane.
        if has_moved:
            _best_planes(event_ahead, bonus[values], 0, count, 0, windows[tile], found)
        _rebate_planes(season, day, windows[tile], rebate)
        # `best` is free again, and holds each point's quiet-day plane in turn.
        for lane in range(WIDTH):
            point = np.uint64(tile * WIDTH + lane)
            for age in range(0, y - 1, HALF):
                slopes = simd.spread_half(0)
                for value in range(values):
                    plane = np.int64(chosen[value, lane])
                    slopes = slopes + simd.load_half(planes, (plane, age + 1))
                simd.store(best, (0, age), slopes)
            intercept = np.float32(0)
            for value in range(values):
                intercept += bonus[value, np.uint32(chosen[value, lane])]
            best[0, y - 1] = 0  # The oldest day is about to leave.
            best[0, y] = intercept
            ahead = np.uint64(np.uint32(found[1, lane])) if has_moved else point
            for age in range(y + 1):
                if_quiet = best[0, age] * share
                step = event_ahead[ahead, age] + rebate[age, lane] - if_quiet
                sweep.after_quiet[point, age] = if_quiet + p0 * step
                event_today[point, age] = if_quiet + p1 * step


@kernel(**LEAN)
def back_up_season(season: Season, sweep: Sweep, work: Work) -> None:
    """Back up every day in one call, so that solves on several threads never queue for the GIL."""
    for day in range(len(season.loads) - 1, -1, -1):
        prepare(season, day, sweep)
        if day:
            back_up(season, day, sweep, 0, 1, work)


@kernel(**LEAN)
def play(
    season: Season,
    planes: Singles,
    loads: Floats,
    is_event: Flags,
    windows: Singles,
    work: Work,
    extra: Floats,
) -> None:
    """Play the seasons, and write in `extra` what is added to each of the (paths, days) loads.

    `windows` is (tiles, Y, 32), and begins as the season's start. `work` is two arrays of
    (planes,) and three of (32,).
    """
    plane_shifts, plane_losses, lane_use, lane_most_lost, lane_is_event = work
    paths, days = loads.shape
    for day in range(days):
        ahead = planes[day, : planes.shape[1] if season.reach[day] else 0]
        for plane in range(len(ahead)):
            shift = min(shift_at(season.curve, np.float64(ahead[plane, 0])), 1.0)
            plane_shifts[plane] = shift
            plane_losses[plane] = loss_at(season.curve, shift)
        for tile in range(len(windows)):
            first = tile * WIDTH
            window = windows[tile]
            for lane in range(min(WIDTH, paths - first)):
                base = lane_use[lane] = loads[first + lane, day]
                lane_most_lost[lane] = loss_at(season.curve, max(1 - base, 0.0))
                lane_is_event[lane] = is_event[first + lane, day]
            bases = simd.load(lane_use, (0,))
            most_lost = simd.load(lane_most_lost, (0,))
            room = simd.larger(1 - bases, 0)
            best = simd.spread(-math.inf)
            move = simd.spread(0)
            for plane in range(len(ahead)):
                shifts = simd.smaller(plane_shifts[plane], room)
                score = ahead[plane, season.y] - simd.smaller(plane_losses[plane], most_lost)
                score = simd.multiply_add(ahead[plane, 0], bases + shifts, score)
                for age in range(season.y - 1):
                    slope = ahead[plane, np.uint64(age + 1)]
                    score = simd.multiply_add(slope, simd.load(window, (age, 0)), score)
                move = simd.if_above(score, best, shifts, move)
                best = simd.larger(score, best)
            # An event day adds nothing, and leaves the window as it is.
            held = simd.load(lane_is_event, (0,))
            newer = bases + move
            simd.store(lane_use, (0,), simd.if_above(held, 0, 0, move))
            for lane in range(min(WIDTH, paths - first)):
                extra[first + lane, day] = lane_use[lane]
            for age in range(season.y):
                use = simd.load(window, (age, 0))
                simd.store(window, (age, 0), simd.if_above(held, 0, use, newer))
                newer = use
