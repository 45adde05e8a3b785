"""Wang and Tang's rollout (2021, section V).

The heuristic uses `b + θ max(window)` on quiet days, with one θ in [0, 1] for the season. The
rollout tries several uses for today and follows the heuristic after each, all on the same
sampled futures. Sixteen candidates, or sixteen values of θ, run side by side in one vector.
"""

import math
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.customer.utility import Curve, device_move, loss_at
from drcore.problem import Problem
from drcore.solvers.sampled import SampledPolicy
from drcore.solvers.season import Season, strata
from drcore.solvers.simd import (
    HALF,
    INNER,
    LEAN,
    Singles,
    aligned_zeros,
    larger,
    load_half,
    multiply_add,
    smaller,
    spread_half,
    store,
)
from drcore.solvers.threads import parallel_parts

SEARCH_ROUNDS = 3
# Today's use has left the window after Y quiet days, and then lives on only through the
# heuristic's θ, shrinking by that factor with each window. A look-ahead stops after this many.
WINDOWS_AHEAD = 2


class Futures(NamedTuple):
    """Sampled seasons, (paths, days). `draws` decide events, so they serve from any quiet day."""

    loads: Singles
    draws: Singles


class Lookahead(NamedTuple):
    """One thread's lanes: θ, a row of `uses` for each quiet day, and space to sort a window."""

    thetas: Singles
    uses: Singles
    ordered: Singles
    gains: Singles

    @classmethod
    def of(cls, season: Season) -> "Lookahead":
        uses = aligned_zeros(season.y + len(season.loads), HALF)
        return cls(aligned_zeros(HALF), uses, aligned_zeros(season.y, HALF), aligned_zeros(HALF))


@kernel(**INNER)
def _follow_heuristic(
    season: Season, futures: Futures, first_day: int, quiet_days: int, lookahead: Lookahead
) -> None:
    """The mean gain from `first_day` on, for at most `quiet_days`, after a quiet day.

    The first Y rows of `lookahead.uses` are the window, oldest first. Day 0 is always quiet.
    """
    y, uses, ordered, shape = season.y, lookahead.uses, lookahead.ordered, season.curve.shape
    hinges, dropped_above = season.slopes.shape[1], y - season.x - season.lowest_rank
    thetas, total = load_half(lookahead.thetas, (0,)), spread_half(0)
    for path in range(len(futures.loads)):
        oldest, was_event = 0, False
        baseline = gain = spread_half(0)
        for day in range(first_day, len(season.loads)):
            is_event = futures.draws[path, day] < (season.p1[day] if was_event else season.p0[day])
            if is_event:
                if not was_event:
                    for age in range(y):
                        store(ordered, (age, 0), load_half(uses, (oldest + age, 0)))
                    for drop in range(y - season.x):
                        sign = 1 if drop < dropped_above else -1
                        extreme = load_half(ordered, (drop, 0)) * sign
                        for age in range(drop + 1, y):
                            other = load_half(ordered, (age, 0)) * sign
                            store(ordered, (age, 0), smaller(extreme, other) * sign)
                            extreme = larger(extreme, other)
                    baseline = spread_half(0)
                    for age in range(y - season.x, y):
                        baseline = multiply_add(
                            load_half(ordered, (age, 0)), 1 / season.x, baseline
                        )
                for hinge in range(hinges):
                    margin = larger(baseline - season.thresholds[day, hinge], 0)
                    gain = multiply_add(margin, season.slopes[day, hinge], gain)
            elif oldest == quiet_days:
                break
            else:
                highest, base = load_half(uses, (oldest, 0)), futures.loads[path, day]
                for age in range(1, y):
                    highest = larger(load_half(uses, (oldest + age, 0)), highest)
                move = smaller(thetas * highest, 1 - base)
                store(uses, (oldest + y, 0), move + base)
                oldest += 1
                if season.curve.up_kwh:
                    moved = smaller(larger(move - season.curve.comfort_up, 0), season.curve.up_kwh)
                    move, gain = move - moved, multiply_add(moved, -season.curve.device_cost, gain)
                # The loss is δ - ρ s(δ/ρ), with s(z) = z - z²/2 up to z = 1, or 1 - exp(-z).
                if season.curve.is_quadratic:
                    ratio = smaller(move * (1 / shape), 1)
                    saved = ratio * multiply_add(ratio, -0.5, 1)
                else:
                    # A series for s(z/32), then s(2z) = s (2 - s) five times: good to 1e-7.
                    ratio = smaller(move * (1 / (32 * shape)), 0.5)
                    saved = multiply_add(multiply_add(ratio, -1 / 24, 1 / 6), ratio, -0.5)
                    saved = ratio * multiply_add(saved, ratio, 1)
                    for _ in range(5):
                        saved = saved * (2 - saved)
                gain = gain + multiply_add(saved, shape, 0 - move)
            was_event = is_event
        total = total + gain
    store(lookahead.gains, (0,), total * (1 / len(futures.loads)))


@kernel(**LEAN)
def _try_thetas(season: Season, futures: Futures, lookahead: Lookahead) -> None:
    for age in range(season.y):
        store(lookahead.uses, (season.y - 1 - age, 0), spread_half(season.start[age]))
    _follow_heuristic(season, futures, 0, len(season.loads), lookahead)


@kernel(**INNER)
def _candidate(curve: Curve, lane: int, most: float, own: float) -> float:
    """Even steps of comfort up to a move of `most`, with any device in full; then `own`."""
    if lane == HALF - 1:
        return own
    moved = device_move(curve, most)
    comfort = (most - moved) * lane / (HALF - 2)
    return comfort + moved if comfort >= curve.comfort_up and lane else comfort


@kernel(**LEAN)
def _play(
    season: Season,
    futures: Futures,
    loads: Floats,
    is_event: Flags,
    window: Floats,
    lookahead: Lookahead,
    extra: Floats,
) -> None:
    """Write what the rollout adds to each of the (paths, days) loads."""
    y = season.y
    for path in range(len(loads)):
        for age in range(y):
            window[age] = season.start[age]
        for day in range(loads.shape[1]):
            if is_event[path, day]:
                continue
            base, highest = loads[path, day], 0.0
            for age in range(y - 1, -1, -1):
                highest = max(highest, window[age])
                if age:
                    window[age] = window[age - 1]
                    store(lookahead.uses, (y - 1 - age, 0), spread_half(window[age]))
            room = max(1 - base, 0.0)
            # The heuristic's own choice is among the candidates, so the rollout improves on it.
            own, most = min(lookahead.thetas[0] * highest, room), min(season.reach[day], room)
            for lane in range(HALF):
                lookahead.uses[y - 1, lane] = base + _candidate(season.curve, lane, most, own)
            _follow_heuristic(season, futures, day + 1, WINDOWS_AHEAD * y, lookahead)
            best_gain = -math.inf
            for lane in range(HALF):
                move = _candidate(season.curve, lane, most, own)
                gain = lookahead.gains[lane] - loss_at(season.curve, move)
                if gain > best_gain:
                    extra[path, day], best_gain = move, gain
            window[0] = base + extra[path, day]


class LinearPolicy(SampledPolicy):
    """The heuristic alone."""

    method = "heuristic"

    def __init__(self, problem: Problem, season: Season, theta: float) -> None:
        super().__init__(problem, season)
        self.theta = theta

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        windows, extra = np.tile(self.season.start, (len(loads), 1)), np.zeros(loads.shape)
        for day in range(loads.shape[1]):
            quiet = ~is_event[:, day]
            bases = loads[quiet, day]
            moves = np.minimum(self.theta * windows[quiet].max(axis=1), np.maximum(1 - bases, 0))
            windows[quiet] = np.column_stack([bases + moves, windows[quiet, :-1]])
            extra[quiet, day] = moves
        return extra


class RolloutPolicy(SampledPolicy):
    """Looks ahead at every choice, so playing takes far longer than solving."""

    method = "rollout"
    scoring_paths = 256

    def __init__(self, heuristic: LinearPolicy, futures: Futures, threads: int) -> None:
        super().__init__(heuristic.problem, heuristic.season)
        self.heuristic, self._futures, self._threads = heuristic, futures, threads

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        season, parts, extra = self.season, self._threads, np.zeros(loads.shape)

        def play(part: int) -> None:
            mine = slice(len(loads) * part // parts, len(loads) * (part + 1) // parts)
            window, lookahead = np.empty(season.y), Lookahead.of(season)
            lookahead.thetas[:] = self.heuristic.theta
            _play(
                season, self._futures, loads[mine], is_event[mine], window, lookahead, extra[mine]
            )

        with parallel_parts(parts) as run:
            run(play)
        return extra


def solve_rollout(
    problem: Problem, season: Season, paths: int, rng: np.random.Generator, threads: int
) -> RolloutPolicy:
    picks, draws = (strata(paths, problem.days, rng).T for _ in range(2))
    values = season.loads.shape[1]
    loads = season.loads[
        np.arange(problem.days), np.minimum(picks * values, values - 1).astype(int)
    ]
    futures = Futures(*(np.ascontiguousarray(each, np.float32) for each in (loads, draws)))
    lookahead = Lookahead.of(season)
    low, high = 0.0, 1.0
    for _ in range(SEARCH_ROUNDS):
        lookahead.thetas[:] = thetas = np.linspace(low, high, HALF)
        _try_thetas(season, futures, lookahead)
        best = int(lookahead.gains.argmax())
        low, high = thetas[max(best - 1, 0)], thetas[min(best + 1, HALF - 1)]
    return RolloutPolicy(LinearPolicy(problem, season, float(thetas[best])), futures, threads)
