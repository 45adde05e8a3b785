"""Backups and forward play for planes, 32 windows at a time.

A set of planes is (planes, Y + 1): slopes from the newest day to the oldest, then the intercept.
A set of windows is (tiles, Y, 32), one window to a lane.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.solvers.lanes import (
    WIDTH,
    Singles,
    if_above,
    larger,
    load,
    multiply_add,
    smaller,
    spread,
    store,
)
from drcore.solvers.season import Season
from drcore.utility import Curve, loss_at, shift_at

# Planes scored at once: their scores stay in the first-level cache while each load reads them.
CHUNK = 64

# For helpers that allocate nothing and that only kernels call.
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


class Scratch(NamedTuple):
    """One thread's working space. The last axis of each is the lanes."""

    scores: Singles
    best: Singles
    chosen: Singles
    rebate: Singles

    @classmethod
    def of(cls, season: Season) -> "Scratch":
        values = season.loads.shape[1]
        rows = (CHUNK, values + 1, values + 1, season.y + 1)
        return cls(*(np.zeros((count, WIDTH), np.float32) for count in rows))


@kernel(**_INNER)
def _score(planes: Singles, first: int, count: int, age: int, tile: Singles, out: Singles) -> None:
    """Evaluate `count` planes on windows that have grown `age` days older."""
    y = tile.shape[0]
    for offset in range(0, count, 2):
        one, two = first + offset, first + offset + 1
        score_one, score_two = spread(planes[one, y]), spread(planes[two, y])
        for day in range(y - age):
            use = load(tile, (day, 0))
            slot = np.uint64(day + age)
            score_one = multiply_add(planes[np.uint64(one), slot], use, score_one)
            score_two = multiply_add(planes[np.uint64(two), slot], use, score_two)
        store(out, (offset, 0), score_one)
        store(out, (offset + 1, 0), score_two)


@kernel(**_INNER)
def _choose(
    planes: Singles, age: int, bonus: Singles, row: int, stop: int, tile: Singles, work: Scratch
) -> None:
    """For rows `row` to `stop` of `bonus`, find the plane with the best score plus bonus."""
    for option in range(row, stop):
        store(work.best, (option, 0), spread(-math.inf))
        store(work.chosen, (option, 0), spread(0))
    for first in range(0, planes.shape[0], CHUNK):
        count = min(CHUNK, planes.shape[0] - first)
        _score(planes, first, count, age, tile, work.scores)
        for option in range(row, stop):
            best, chosen = load(work.best, (option, 0)), load(work.chosen, (option, 0))
            number = spread(first)
            for offset in range(count):
                extra = bonus[np.uint64(option), np.uint64(first + offset)]
                score = load(work.scores, (offset, 0)) + extra
                chosen = if_above(score, best, number, chosen)
                best = larger(score, best)
                number = number + 1
            store(work.best, (option, 0), best)
            store(work.chosen, (option, 0), chosen)


@kernel(**_INNER)
def _rebate_planes(season: Season, day: int, tile: Singles, out: Singles) -> None:
    """The plane that touches an event's expected gain at each window."""
    y, total = season.y, spread(0)
    for age in range(y):
        use, ahead = load(tile, (age, 0)), spread(0)
        # Of two equal days the newer ranks higher, since it stays longer.
        for other in range(age):
            ahead = ahead + if_above(use, load(tile, (other, 0)), 0, 1)
        for other in range(age + 1, y):
            ahead = ahead + if_above(load(tile, (other, 0)), use, 1, 0)
        weight = if_above(season.x, ahead, 1 / season.x, 0)
        store(out, (age, 0), weight)
        total = multiply_add(weight, use, total)
    values = season.loads.shape[1]
    share, slope, intercept = season.rebate / values, spread(0), spread(0)
    for value in range(values):
        threshold = season.thresholds[day, value]
        paid = if_above(threshold, total, 0, share)
        slope, intercept = slope + paid, intercept - paid * threshold
    for age in range(y):
        store(out, (age, 0), load(out, (age, 0)) * slope)
    store(out, (y, 0), intercept)


@kernel(_nrt=False)
def price_moves(season: Season, day: int, planes: Singles, bonus: Singles) -> None:
    """What each planning load gains on a quiet `day` from its best use against each plane."""
    for value in range(season.loads.shape[1]):
        base = season.loads[day, value]
        bonus[value, 0] = loss_at(season.curve, max(1 - base, 0.0))
    for plane in range(planes.shape[0] - 1, -1, -1):
        slope = np.float64(planes[plane, 0])
        shift = shift_at(season.curve, slope)
        loss = loss_at(season.curve, min(shift, 1.0))
        for value in range(season.loads.shape[1]):
            base = season.loads[day, value]
            bonus[value, plane] = slope * min(base + shift, 1.0) - min(loss, bonus[value, 0])


@kernel(_nrt=False)
def back_up(
    season: Season,
    day: int,
    windows: Singles,
    tomorrow: tuple[Singles, Singles],
    bonus: Singles,
    today: tuple[Singles, Singles],
    tiles: tuple[int, int],
    work: Scratch,
) -> None:
    """Make a plane at each window in a range of `tiles`, for both kinds of yesterday.

    `tomorrow` and `today` hold the values after a quiet day and after an event. The last row of
    `bonus` is zero.
    """
    y, values = season.y, season.loads.shape[1]
    share, p0, p1 = np.float32(1 / values), np.float32(season.p0), np.float32(season.p1)
    after_quiet, after_event = tomorrow
    for tile in range(tiles[0], tiles[1]):
        _choose(after_quiet, 1, bonus, 0, values, windows[tile], work)
        _choose(after_event, 0, bonus, values, values + 1, windows[tile], work)
        _rebate_planes(season, day, windows[tile], work.rebate)
        for lane in range(WIDTH):
            point = np.uint64(tile * WIDTH + lane)
            quiet = today[0][point]
            for age in range(y + 1):
                quiet[age] = 0
            for value in range(values):
                plane = np.uint64(work.chosen[value, lane])
                for age in range(y - 1):
                    quiet[age] += after_quiet[plane, np.uint64(age + 1)]
                quiet[y] += after_quiet[plane, y] + bonus[value, plane]
            plane = np.uint64(work.chosen[values, lane])
            for age in range(y + 1):
                if_quiet = quiet[age] * share
                step = after_event[plane, age] + work.rebate[age, lane] - if_quiet
                quiet[age] = if_quiet + p0 * step
                today[1][point, age] = if_quiet + p1 * step


@kernel(_nrt=False)
def sweep(
    season: Season,
    windows: Singles,
    planes: Singles,
    after_event: Singles,
    bonus: Singles,
    work: Scratch,
) -> None:
    """Back up every day, last first. `after_event` holds two days in turn."""
    for day in range(season.loads.shape[0] - 1, -1, -1):
        price_moves(season, day, planes[day + 1], bonus)
        tomorrow = planes[day + 1], after_event[(day + 1) % 2]
        today = planes[day], after_event[day % 2]
        back_up(season, day, windows[day], tomorrow, bonus, today, (0, windows.shape[1]), work)


@kernel(_nrt=False)
def play(
    curve: Curve,
    planes: Singles,
    loads: Floats,
    is_event: Flags,
    forced: Floats,
    windows: Singles,
    extra: Floats,
    moves: Singles,
    work: Scratch,
) -> None:
    """Follow the planes on (paths, days) of loads, and write what is added to each in `extra`.

    `windows` is (days or 1, tiles, Y, 32) and begins with the start; given every day, it records
    each morning. Where `forced` has rows and is not negative, it takes the place of the choice.
    """
    paths, days = loads.shape
    y, last = windows.shape[2], windows.shape[0] - 1
    for day in range(days):
        ahead = planes[day + 1]
        for plane in range(ahead.shape[0]):
            shift = min(shift_at(curve, np.float64(ahead[plane, 0])), 1.0)
            moves[plane, 0], moves[plane, 1] = shift, loss_at(curve, shift)
        for tile in range(windows.shape[1]):
            now, then = windows[min(day, last), tile], windows[min(day + 1, last), tile]
            lanes = min(WIDTH, paths - tile * WIDTH)
            for lane in range(lanes):
                base = loads[tile * WIDTH + lane, day]
                work.best[0, lane] = base
                work.best[1, lane] = loss_at(curve, max(1 - base, 0.0))
            bases, most_lost = load(work.best, (0, 0)), load(work.best, (1, 0))
            room, best, move = larger(1 - bases, 0), spread(-math.inf), spread(0)
            for first in range(0, ahead.shape[0], CHUNK):
                count = min(CHUNK, ahead.shape[0] - first)
                _score(ahead, first, count, np.int64(1), now, work.scores)
                for offset in range(count):
                    row = np.uint64(first + offset)
                    shifts = smaller(moves[row, 0], room)
                    score = load(work.scores, (offset, 0)) - smaller(moves[row, 1], most_lost)
                    score = multiply_add(ahead[row, 0], bases + shifts, score)
                    move = if_above(score, best, shifts, move)
                    best = larger(score, best)
            store(work.chosen, (0, 0), move)
            for lane in range(lanes):
                path = tile * WIDTH + lane
                added = np.float64(work.chosen[0, lane])
                if forced.shape[0] and forced[path, day] >= 0:
                    added = forced[path, day]
                extra[path, day] = 0.0 if is_event[path, day] else added
                work.best[0, lane] = loads[path, day] + added
                work.best[1, lane] = is_event[path, day]
            if day + 1 < days:
                held, newer = load(work.best, (1, 0)), load(work.best, (0, 0))
                for age in range(y):
                    use = load(now, (age, 0))
                    store(then, (age, 0), if_above(held, 0, use, newer))
                    newer = use
