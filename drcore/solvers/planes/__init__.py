"""The planes solver, for convex baselines: High rules and means.

The value is then convex in the window, so it is the maximum of affine functions. Each day keeps
the planes that touch it at a set of points, as in point-based value iteration for POMDPs.
Against a plane whose slope on the newest day is m, the best use is `b + shift(m)`, so actions
are continuous. The points are windows that a good policy visits, found with the layers solver.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.problem import Problem
from drcore.solvers.layers import LayersSize, solve_layers
from drcore.solvers.planes import kernels
from drcore.solvers.sampled import SampledPolicy
from drcore.solvers.season import Season, draw, morning_windows
from drcore.solvers.simd import WIDTH, Singles, aligned_zeros, round_up
from drcore.solvers.threads import parallel_parts

# Days that share one set of points.
SPELL = 4
# Real loads stray from the planned ones, so this share of the sampled loads does too.
STRAY_SHARE = 0.02


class PlanesSize(NamedTuple):
    """How many planes a day, a multiple of 32, and the run of layers that finds their points."""

    planes: int
    guide: LayersSize


class PlanesPolicy(SampledPolicy):
    """Uses whatever amount scores best against any of the planes of tomorrow's value."""

    method = "planes"

    def __init__(self, problem: Problem, season: Season, planes: Singles) -> None:
        super().__init__(problem, season)
        self._planes = planes

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        windows = aligned_zeros(round_up(len(loads), WIDTH) // WIDTH, self.season.y, WIDTH)
        windows[:] = self.season.start[:, None]
        work = (*aligned_zeros(2, self._planes.shape[1]), *aligned_zeros(3, WIDTH))
        extra = np.empty(loads.shape)
        kernels.play(self.season, self._planes, loads, is_event, windows, work, extra)
        return extra


def _points(guide: SampledPolicy, count: int, rng: np.random.Generator) -> Singles:
    """The windows that the guide visits in each spell: (spells, tiles, Y, 32)."""
    season = guide.season
    loads, is_event = draw(season, count // SPELL, rng)
    strays = rng.random(loads.shape) / STRAY_SHARE
    loads = np.where(strays < 1, strays * min(1.5 * season.loads.max(), 1), loads)
    visited = morning_windows(season.start, loads + guide.extra(loads, is_event), is_event)
    days = np.minimum(np.arange(round_up(len(visited), SPELL)), len(visited) - 1)
    points = aligned_zeros(days.size // SPELL, count // WIDTH, season.y, WIDTH)
    points[:] = visited[days].reshape(len(points), -1, WIDTH, season.y).swapaxes(2, 3)
    return points


def _back_up_season(season: Season, points: Singles, threads: int) -> Singles:
    days, values = season.loads.shape
    count = points.shape[1] * WIDTH
    width = season.y + 1
    sweep = kernels.Sweep(
        windows=points,
        spell=SPELL,
        planes=aligned_zeros(days, count, width),
        after_quiet=aligned_zeros(count, width),
        after_event=aligned_zeros(2, count, width),
        bonus=aligned_zeros(values + 1, count),
        tally=np.zeros(count + 1, np.int64),
    )
    work = aligned_zeros(threads, 4, max(values, width) + 1, WIDTH)
    if threads == 1:
        kernels.back_up_season(season, sweep, tuple(work[0]))
        return sweep.planes

    def back_up(day: int, part: int) -> None:
        kernels.back_up(season, day, sweep, part, threads, tuple(work[part]))

    with parallel_parts(threads) as run:
        for day in range(days - 1, 0, -1):
            kernels.prepare(season, day, sweep)
            run(partial(back_up, day))
    kernels.prepare(season, 0, sweep)
    return sweep.planes


def solve_planes(
    problem: Problem, season: Season, size: PlanesSize, rng: np.random.Generator, threads: int
) -> PlanesPolicy:
    """Solve a convex problem by backing planes up at the windows that layers visits."""
    points = _points(solve_layers(problem, season, size.guide, rng), size.planes, rng)
    return PlanesPolicy(problem, season, _back_up_season(season, points, threads))
