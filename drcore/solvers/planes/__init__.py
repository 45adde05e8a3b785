"""The planes solver, for convex baselines."""

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.problem import Policy, Problem
from drcore.solvers.lanes import WIDTH, Singles, whole_lanes
from drcore.solvers.planes import kernels
from drcore.solvers.season import Scaled, Season, checked_paths


def _play(
    season: Season, planes: Singles, loads: Floats, is_event: Flags, forced: Floats, kept: int
) -> tuple[Floats, Singles]:
    windows = np.empty((kept, whole_lanes(len(loads)) // WIDTH, season.y, WIDTH), np.float32)
    windows[0] = season.start[:, None]
    extra, moves = np.empty(loads.shape), np.empty((planes.shape[1], 2), np.float32)
    work = kernels.Scratch.of(season)
    kernels.play(season.curve, planes, loads, is_event, forced, windows, extra, moves, work)
    return extra, windows


def _sweep(season: Season, windows: Singles) -> Singles:
    days, values = season.loads.shape
    count = windows.shape[1] * WIDTH
    planes = np.zeros((days + 1, count, season.y + 1), np.float32)
    after_event = np.zeros((2, count, season.y + 1), np.float32)
    bonus = np.zeros((values + 1, count), np.float32)
    kernels.sweep(season, windows, planes, after_event, bonus, kernels.Scratch.of(season))
    return planes


class PlanesPolicy(Policy):
    method = "planes"

    def __init__(self, problem: Problem, scaled: Scaled, planes: Singles) -> None:
        self._problem, self._scaled, self._planes = problem, scaled, planes

    @property
    def expected_gain(self) -> float:
        season = self._scaled.season
        bonus = np.zeros((season.loads.shape[1], self._planes.shape[1]), np.float32)
        kernels.price_moves(season, 0, self._planes[1], bonus)
        scores = self._planes[1, :, 1:] @ np.append(season.start[:-1], 1)
        return float((scores + bonus).max(axis=1).mean() * self._scaled.money)

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        loads, is_event = checked_paths(self._problem.days, loads, is_event)
        kwh, season = self._scaled.kwh, self._scaled.season
        extra, _ = _play(season, self._planes, loads / kwh, is_event, np.empty((0, 0)), 1)
        return np.minimum(loads + extra * kwh, np.maximum(loads, kwh))


def solve_planes(problem: Problem, passes: list[tuple[int, float]], seed: int) -> PlanesPolicy:
    scaled, rng = Scaled.of(problem), np.random.default_rng(seed)
    season = scaled.season
    planes = np.zeros((problem.days + 1, 2, season.y + 1), np.float32)
    for count, exploring in passes:
        loads, is_event = problem.sample(count, rng)
        loads /= scaled.kwh
        draws = rng.random(loads.shape) / exploring
        forced = np.where(draws < 1, draws * (1 - loads), -1.0)
        _, windows = _play(season, planes, loads, is_event, forced, problem.days)
        planes = _sweep(season, windows)
    return PlanesPolicy(problem, scaled, planes)
