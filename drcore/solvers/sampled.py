"""Policies whose worth is found by playing them, and the honest one."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.problem import Policy, Problem
from drcore.solvers.season import Season, checked_paths, counted_days, draw, money_unit

# Keeps the paths that score a policy apart from those that any seed trains it on.
_SCORING_SEED = np.random.SeedSequence(0, spawn_key=(1,))


def sampled_gain(problem: Problem, season: Season, policy: Policy, paths: int) -> float:
    """The policy's mean gain in money, on paths that are the same for every policy.

    Each day counts an event's expected gain, whether or not one was drawn. With stratified
    draws, that is as precise as a plain simulation of some fifty times as many paths.
    """
    loads, is_event = draw(season, paths, np.random.default_rng(_SCORING_SEED))
    loads *= problem.max_kwh
    use = policy.quiet_day_use(loads, is_event)
    baselines = counted_days(season, use / problem.max_kwh, is_event).mean(axis=2)[1:]
    margins = sum(np.maximum(baselines - column[1:, None], 0) for column in season.thresholds.T)
    chance = np.where(is_event.T[:-1], season.p1, season.p0) / season.loads.shape[1]
    paid = np.sum(chance * margins) * season.rebate * money_unit(problem)
    return float((paid - problem.utility.loss(use - loads).sum()) / paths)


class SampledPolicy(Policy):
    """Adds to the intrinsic load on quiet days, up to `max_kwh`, and never takes from it."""

    scoring_paths = 4096

    def __init__(self, problem: Problem, season: Season) -> None:
        self.problem, self.season = problem, season

    @abstractmethod
    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        """What is added to each of the (paths, days) loads, all in the season's units."""

    @cached_property
    def expected_gain(self) -> float:
        return sampled_gain(self.problem, self.season, self, self.scoring_paths)

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        loads, is_event = checked_paths(self.problem.days, loads, is_event)
        limit = self.problem.max_kwh
        use = loads + self.extra(loads / limit, is_event) * limit
        return np.minimum(use, np.maximum(loads, limit))


class HonestPolicy(SampledPolicy):
    """Leaves quiet days alone."""

    method = "honest"

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        return np.zeros(loads.shape)
