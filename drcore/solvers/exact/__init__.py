"""Backward induction with quiet-day use on a grid (Wang and Tang 2021, section VI.C).

Event days stay continuous. The same recursion, with the value interpolated between levels,
bounds the continuous optimum from above when the baseline is convex.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.customer.utility import shift_at
from drcore.problem import Policy, Problem
from drcore.solvers.exact import kernels
from drcore.solvers.exact.grid import StateGrid, checkpoint_gap, grid_of
from drcore.solvers.exact.kernels import Values
from drcore.solvers.season import Season, checked_paths, money_unit
from drcore.solvers.simd import WIDTH, Singles, aligned_zeros, round_up
from drcore.solvers.threads import parallel_parts

# States backed up at once: their values under each action stay in the first-level cache.
BATCH_STATES = 320
# Slopes at which the upper bound tabulates a load's best gain.
BOUND_SLOPES = 512
# A loss beyond this is never worth bearing, and must not overflow float32.
HUGE_LOSS = 1e30


class _Recursion(NamedTuple):
    """Backward induction over a grid of states, shared by the exact solver and the upper bound.

    `choices(day)` gives the `table` and `spans` of `kernels.back_up_quiet`.
    """

    season: Season
    grid: StateGrid
    choices: Callable[[int], tuple[Singles, Ints | None]]
    threads: int

    def zeros(self) -> Values:
        states = int(self.grid.first_state[-1])
        return Values(*map(aligned_zeros, (self.grid.baselines.size, states, states)))

    def run(self, days: range, tomorrow: Values, into: Callable[[int], Values]) -> Values:
        """Back up `days`, last first, each into the arrays that `into(day)` gives."""
        season, grid, choices, threads = self
        batch = round_up(max(BATCH_STATES, grid.levels), WIDTH)
        work = aligned_zeros(threads, grid.levels + 2, batch + WIDTH)

        def back_up(day: int, tomorrow: Values, today: Values, part: int) -> None:
            table, spans = choices(day)
            kernels.back_up_events(season, day, grid, tomorrow.spell, today.spell, part, threads)
            kernels.back_up_quiet(
                season, day, grid, table, spans, tomorrow, today, work[part], part, threads
            )

        with parallel_parts(threads) as run:
            for day in reversed(days):
                today = into(day)
                run(partial(back_up, day, tomorrow, today))
                tomorrow = today
        return tomorrow

    def gain(self, kept: dict[int, Values]) -> float:
        """Solve the season and return its gain, and fill the arrays of the days in `kept`."""
        days = len(self.season.loads)
        spare = (self.zeros(), self.zeros())
        first = self.run(range(days), spare[days % 2], lambda day: kept.get(day, spare[day % 2]))
        return float(first.after_quiet[0])


class ExactPolicy(Policy):
    """Uses one of the levels on a quiet day, or the intrinsic load if that is above them all."""

    method = "exact"

    def __init__(self, problem: Problem, recursion: _Recursion) -> None:
        self._problem = problem
        self._recursion = recursion
        gap = checkpoint_gap(problem.baseline.y, recursion.grid.levels, problem.days)
        self._kept = {day: recursion.zeros() for day in range(gap, problem.days, gap)}
        self._gain = recursion.gain(self._kept) * money_unit(problem)

    @property
    def expected_gain(self) -> float:
        return self._gain

    def _tomorrows(self) -> Iterator[Values]:
        """The values of days 1 to the end, computed again between those that were kept."""
        recursion = self._recursion
        first = 1
        between: list[Values] = []
        for stop in (*self._kept, self._problem.days):
            between += [recursion.zeros() for _ in range(stop - first - len(between))]
            last = self._kept.get(stop) or recursion.zeros()
            days = range(first, stop)
            if days:
                recursion.run(days, last, dict(zip(days, between, strict=False)).__getitem__)
            yield from (*between[: len(days)], last)
            first = stop + 1

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        loads, is_event = checked_paths(self._problem.days, loads, is_event)
        season, grid, _, _ = self._recursion
        limit = self._problem.max_kwh
        by_day = np.ascontiguousarray(loads.T / limit)
        events = np.ascontiguousarray(is_event.T)
        stages, states = np.zeros((2, len(loads)), np.int64)
        chosen = np.zeros(by_day.shape, np.int64)
        for day, tomorrow in enumerate(self._tomorrows()):
            paths = by_day[day], events[day], stages, states, chosen[day]
            kernels.play_day(season.curve, season.p0[day + 1], grid, tomorrow, *paths)
        on_grid = np.linspace(0, limit, grid.levels)[chosen.T]
        return np.ascontiguousarray(np.where(is_event | (loads > limit), loads, on_grid))


def _losses(problem: Problem, moves: Floats) -> Floats:
    return np.minimum(problem.curve.loss(moves * problem.max_kwh) / money_unit(problem), HUGE_LOSS)


def solve_exact(problem: Problem, season: Season, levels: int, threads: int) -> ExactPolicy:
    """Find the best policy whose quiet-day use is one of `levels` even steps up to `max_kwh`."""
    loads = season.loads
    steps = levels - 1
    losses = _losses(problem, np.linspace(0, 1, levels) - loads[..., None]).astype(np.float32)
    # The value rises with use, but never by enough to pay for more than `reach`.
    highest = np.minimum(np.ceil((loads + season.reach[:, None]) * steps), steps)
    spans = np.stack([np.floor(loads * steps), highest + 1], axis=-1).astype(np.int64)
    grid = grid_of(season, levels)
    recursion = _Recursion(season, grid, lambda day: (losses[day], spans[day]), threads)
    return ExactPolicy(problem, recursion)


def chord_bound(problem: Problem, season: Season, levels: int, threads: int) -> float:
    """Return the gain, in money, that no policy can beat if the baseline is convex."""
    slopes = np.arange(BOUND_SLOPES + 2)[:, None] / BOUND_SLOPES
    shifts = np.array([[shift_at(season.curve, slope)] for slope in slopes.flat])

    def gains(day: int) -> tuple[Singles, None]:
        loads = season.loads[day]
        table = aligned_zeros(slopes.size, season.loads.shape[1])
        moves = np.minimum(shifts, 1 - loads)
        table[:] = slopes * (loads + moves) - _losses(problem, moves)
        return table, None

    recursion = _Recursion(season, grid_of(season, levels), gains, threads)
    return recursion.gain(kept={}) * money_unit(problem)
