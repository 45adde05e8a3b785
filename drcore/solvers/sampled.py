"""Policies whose expected gain is estimated by playing sampled seasons, and the honest policy."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.customer.utility import loss_at
from drcore.problem import Policy, Problem
from drcore.solvers.season import Season, checked_paths, counted_days, draw, money_unit
from drcore.solvers.simd import LEAN

# Keeps the paths that score a policy apart from those that any seed trains it on.
_SCORING_SEED = np.random.SeedSequence(0, spawn_key=(1,))


@kernel(**LEAN)
def _season_gain(season: Season, baselines: Floats, extra: Floats, is_event: Flags) -> float:
    """Return the mean gain over paths. `baselines` is (days, paths), as each day begins."""
    days, hinges = season.slopes.shape
    total = 0.0
    quiet_chance = 1.0
    for day in range(days):
        gain = 0.0
        quiet_paths = 0
        p0 = season.p0[day + 1]
        for path in range(len(extra)):
            if is_event[path, day]:
                continue
            quiet_paths += 1
            gain -= loss_at(season.curve, extra[path, day])
            # A run of events that begins tomorrow keeps tomorrow's baseline.
            later = day + 1
            chance = p0
            while chance > 1e-6 * p0:
                paid = 0.0
                for hinge in range(hinges):
                    margin = baselines[day + 1, path] - season.thresholds[later, hinge]
                    paid += season.slopes[later, hinge] * max(margin, 0.0)
                gain += chance * paid
                later += 1
                chance *= season.p1[later]
        total += quiet_chance * gain / max(quiet_paths, 1)
        quiet_chance = 1 - quiet_chance * p0 - (1 - quiet_chance) * season.p1[day + 1]
    return total


def sampled_gain(problem: Problem, season: Season, policy: Policy, paths: int) -> float:
    """Estimate a policy's expected gain in money, on `paths` seasons that every policy shares.

    Only the windows are left to chance: a quiet day is credited with the expected gain of the
    events that may follow it, and weighted by its true probability.
    """
    loads, is_event = draw(season, paths, np.random.default_rng(_SCORING_SEED))
    use = policy.quiet_day_use(loads * problem.max_kwh, is_event) / problem.max_kwh
    baselines = np.einsum("...i->...", counted_days(season, use, is_event), dtype=np.float64)
    return _season_gain(season, baselines / season.x, use - loads, is_event) * money_unit(problem)


class SampledPolicy(Policy):
    """A policy that only ever adds to quiet days' loads, up to `max_kwh`.

    Its expected gain is estimated on `scoring_paths` sampled seasons, when first asked for.
    """

    scoring_paths = 4096

    def __init__(self, problem: Problem, season: Season) -> None:
        self.problem = problem
        self.season = season

    @abstractmethod
    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        """Return what is added to each of the (paths, days) loads, all in units of `max_kwh`."""

    @cached_property
    def expected_gain(self) -> float:
        return sampled_gain(self.problem, self.season, self, self.scoring_paths)

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        loads, is_event = checked_paths(self.problem.days, loads, is_event)
        limit = self.problem.max_kwh
        use = loads + self.extra(loads / limit, is_event) * limit
        return np.minimum(use, np.maximum(loads, limit))


class HonestPolicy(SampledPolicy):
    """The policy of a customer who does not game: quiet days keep their intrinsic load."""

    method = "honest"

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        return np.zeros(loads.shape)
