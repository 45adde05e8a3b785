"""Wang and Tang's rollout (2021, section V).

The heuristic uses `b + θ max(window)` on quiet days, with one θ in [0, 1] for the season. The
rollout tries several uses for today and follows the heuristic after each, all on the same
sampled futures. Sixteen candidates, or sixteen values of θ, run side by side in one vector.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.customer.utility import Curve, device_move, loss_at
from drcore.problem import Problem
from drcore.solvers import simd
from drcore.solvers.sampled import SampledPolicy
from drcore.solvers.season import Season, strata
from drcore.solvers.simd import HALF, INNER, LEAN, Singles, aligned_zeros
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
    """One thread's working arrays, with a lane for each of the 16 candidates.

    Attributes:
        thetas: The heuristic's θ, (16,).
        uses: The window, oldest first, and then each later quiet day's use, (Y + days, 16).
        ordered: Room to sort a window, (Y, 16).
        gains: The mean gain over the futures, (16,).
    """

    thetas: Singles
    uses: Singles
    ordered: Singles
    gains: Singles

    @classmethod
    def of(cls, season: Season) -> "Lookahead":
        uses = aligned_zeros(season.y + len(season.loads), HALF)
        return cls(aligned_zeros(HALF), uses, aligned_zeros(season.y, HALF), aligned_zeros(HALF))


@kernel(**INNER)
def _baseline(season: Season, lookahead: Lookahead, oldest: int) -> Any:
    """Return each lane's baseline, for the window that begins at row `oldest` of its uses."""
    ordered = lookahead.ordered
    dropped = season.y - season.x
    for age in range(season.y):
        simd.store(ordered, (age, 0), simd.load_half(lookahead.uses, (oldest + age, 0)))
    # Each pass takes one extreme day out: first the highest that are dropped, then the lowest.
    for drop in range(dropped):
        sign = 1 if drop < dropped - season.lowest_rank else -1
        extreme = simd.load_half(ordered, (drop, 0)) * sign
        for age in range(drop + 1, season.y):
            other = simd.load_half(ordered, (age, 0)) * sign
            simd.store(ordered, (age, 0), simd.smaller(extreme, other) * sign)
            extreme = simd.larger(extreme, other)
    baseline = simd.spread_half(0)
    for age in range(dropped, season.y):
        baseline = simd.multiply_add(simd.load_half(ordered, (age, 0)), 1 / season.x, baseline)
    return baseline


@kernel(**INNER)
def _less_loss(curve: Curve, move: Any, gain: Any) -> Any:
    """Return each lane's `gain`, less what it loses by adding `move` to its load."""
    if curve.up_kwh:
        moved = simd.smaller(simd.larger(move - curve.comfort_up, 0), curve.up_kwh)
        move = move - moved
        gain = simd.multiply_add(moved, -curve.device_cost, gain)
    # The loss is δ - ρ s(δ/ρ), with s(z) = z - z²/2 up to z = 1, or 1 - exp(-z).
    if curve.is_quadratic:
        ratio = simd.smaller(move * (1 / curve.shape), 1)
        saved = ratio * simd.multiply_add(ratio, -0.5, 1)
    else:
        # A series for s(z/32), then s(2z) = s (2 - s) five times: good to 1e-7.
        ratio = simd.smaller(move * (1 / (32 * curve.shape)), 0.5)
        saved = simd.multiply_add(simd.multiply_add(ratio, -1 / 24, 1 / 6), ratio, -0.5)
        saved = ratio * simd.multiply_add(saved, ratio, 1)
        for _ in range(5):
            saved = saved * (2 - saved)
    return gain + simd.multiply_add(saved, curve.shape, 0 - move)


@kernel(**LEAN)
def _follow_heuristic(
    season: Season, futures: Futures, first_day: int, quiet_days: int, lookahead: Lookahead
) -> None:
    """Play the heuristic on every future, and write each lane's mean gain in `lookahead.gains`.

    Play runs from `first_day`, which follows a quiet day, for at most `quiet_days` quiet days.
    """
    uses = lookahead.uses
    thetas = simd.load_half(lookahead.thetas, (0,))
    total = simd.spread_half(0)
    for path in range(len(futures.loads)):
        oldest = 0
        was_event = False
        baseline = gain = simd.spread_half(0)
        for day in range(first_day, len(season.loads)):
            is_event = futures.draws[path, day] < (season.p1[day] if was_event else season.p0[day])
            if is_event:
                if not was_event:
                    baseline = _baseline(season, lookahead, oldest)
                for hinge in range(season.slopes.shape[1]):
                    margin = simd.larger(baseline - season.thresholds[day, hinge], 0)
                    gain = simd.multiply_add(margin, season.slopes[day, hinge], gain)
            elif oldest == quiet_days:
                break
            else:
                highest = simd.load_half(uses, (oldest, 0))
                base = futures.loads[path, day]
                for age in range(1, season.y):
                    highest = simd.larger(simd.load_half(uses, (oldest + age, 0)), highest)
                move = simd.smaller(thetas * highest, 1 - base)
                simd.store(uses, (oldest + season.y, 0), move + base)
                oldest += 1
                gain = _less_loss(season.curve, move, gain)
            was_event = is_event
        total = total + gain
    simd.store(lookahead.gains, (0,), total * (1 / len(futures.loads)))


@kernel(**INNER)
def _candidate(curve: Curve, lane: int, most: float, own: float) -> float:
    """Return the move that a lane tries. The last lane tries `own`, the heuristic's move.

    The others give up comfort in even steps up to a move of `most`, with any device used in full.
    """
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
            base = loads[path, day]
            highest = 0.0
            for age in range(y - 1, -1, -1):
                highest = max(highest, window[age])
                if age:
                    window[age] = window[age - 1]
                    simd.store(lookahead.uses, (y - 1 - age, 0), simd.spread_half(window[age]))
            room = max(1 - base, 0.0)
            # The heuristic's own choice is among the candidates, so the rollout improves on it.
            own = min(lookahead.thetas[0] * highest, room)
            most = min(season.reach[day], room)
            for lane in range(HALF):
                lookahead.uses[y - 1, lane] = base + _candidate(season.curve, lane, most, own)
            _follow_heuristic(season, futures, day + 1, WINDOWS_AHEAD * y, lookahead)
            best_gain = -math.inf
            for lane in range(HALF):
                move = _candidate(season.curve, lane, most, own)
                gain = lookahead.gains[lane] - loss_at(season.curve, move)
                if gain > best_gain:
                    extra[path, day] = move
                    best_gain = gain
            window[0] = base + extra[path, day]


class LinearPolicy(SampledPolicy):
    """The heuristic alone: each quiet day adds θ times the window's highest day."""

    method = "heuristic"

    def __init__(self, problem: Problem, season: Season, theta: float) -> None:
        super().__init__(problem, season)
        self.theta = theta

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        windows = np.tile(self.season.start, (len(loads), 1))
        extra = np.zeros(loads.shape)
        for day in range(loads.shape[1]):
            quiet = ~is_event[:, day]
            bases = loads[quiet, day]
            moves = np.minimum(self.theta * windows[quiet].max(axis=1), np.maximum(1 - bases, 0))
            windows[quiet] = np.column_stack([bases + moves, windows[quiet, :-1]])
            extra[quiet, day] = moves
        return extra


class RolloutPolicy(SampledPolicy):
    """Tries 16 uses each morning on sampled futures, so playing takes far longer than solving."""

    method = "rollout"
    scoring_paths = 256

    def __init__(self, heuristic: LinearPolicy, futures: Futures, threads: int) -> None:
        super().__init__(heuristic.problem, heuristic.season)
        self.heuristic = heuristic
        self._futures = futures
        self._threads = threads

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        season = self.season
        extra = np.zeros(loads.shape)
        bounds = np.arange(self._threads + 1) * len(loads) // self._threads

        def play(part: int) -> None:
            mine = slice(bounds[part], bounds[part + 1])
            window = np.empty(season.y)
            lookahead = Lookahead.of(season)
            lookahead.thetas[:] = self.heuristic.theta
            _play(
                season, self._futures, loads[mine], is_event[mine], window, lookahead, extra[mine]
            )

        with parallel_parts(self._threads) as run:
            run(play)
        return extra


def solve_rollout(
    problem: Problem, season: Season, paths: int, rng: np.random.Generator, threads: int
) -> RolloutPolicy:
    """Sample `paths` futures, search them for the heuristic's best θ, and return its rollout."""
    picks, draws = (strata(paths, problem.days, rng).T for _ in range(2))
    values = season.loads.shape[1]
    chosen = np.minimum(picks * values, values - 1).astype(int)
    loads = season.loads[np.arange(problem.days), chosen]
    futures = Futures(*(np.ascontiguousarray(each, np.float32) for each in (loads, draws)))
    lookahead = Lookahead.of(season)
    lookahead.uses[: season.y] = season.start[::-1, None]
    low, high = 0.0, 1.0
    for _ in range(SEARCH_ROUNDS):
        lookahead.thetas[:] = thetas = np.linspace(low, high, HALF)
        _follow_heuristic(season, futures, 0, problem.days, lookahead)
        best = int(lookahead.gains.argmax())
        low, high = thetas[max(best - 1, 0)], thetas[min(best + 1, HALF - 1)]
    return RolloutPolicy(LinearPolicy(problem, season, float(thetas[best])), futures, threads)
