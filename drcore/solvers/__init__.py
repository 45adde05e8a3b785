"""Solvers of the customer's problem. docs/methods/solvers.md compares them."""

from collections.abc import Sequence
from numbers import Integral
from typing import get_args

import numpy as np

from drcore.baselines.x_of_y import XofY
from drcore.problem import Policy, Problem
from drcore.solvers import sizes
from drcore.solvers.exact import chord_bound, solve_exact
from drcore.solvers.exact.grid import MEMORY_LIMIT_BYTES, bytes_needed
from drcore.solvers.layers import LayersPolicy, solve_layers
from drcore.solvers.planes import solve_planes
from drcore.solvers.rollout import solve_rollout
from drcore.solvers.sampled import HonestPolicy, sampled_gain
from drcore.solvers.season import Season, season_of
from drcore.solvers.sizes import Solver

__all__ = [
    "METHODS",
    "PRECISIONS",
    "SOLVER_VERSION",
    "Solver",
    "check_solvable",
    "solve",
    "solve_for_fleet",
    "solve_season",
    "upper_bound",
]

# Raise it whenever a solver's answers change: saved audits are keyed by it.
SOLVER_VERSION = 4

METHODS = get_args(sizes.Method)
PRECISIONS = get_args(sizes.Precision)
USUAL_DAYS = 93


def _require_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"{value!r} is no {name}: use {', '.join(choices[:-1])} or {choices[-1]}")


def _require_count(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number from {least} up, not {value!r}")


def _fits_in_memory(baseline: XofY, levels: int, days: int) -> bool:
    return bytes_needed(int(baseline.y), int(levels), days) <= MEMORY_LIMIT_BYTES


def check_solvable(
    baseline: XofY, method: str = "auto", levels: int = 10, days: int = USUAL_DAYS
) -> None:
    """Raise ValueError, naming the method to use, unless `method` can solve `baseline`.

    Args:
        baseline: The X of Y rule.
        method: One of `METHODS`.
        levels: For exact, the number of even steps of use from 0 to `max_kwh`.
        days: The season's length, on which exact's memory depends.
    """
    _require_choice("method", method, METHODS)
    _require_count("levels", levels, 2)
    if method == "planes" and not baseline.is_convex:
        raise ValueError(
            f'planes needs a High rule or a plain mean, not {baseline}: use "auto" or "layers"'
        )
    if method == "exact" and not _fits_in_memory(baseline, levels, days):
        better = "planes" if baseline.is_convex else "layers"
        fewer = ", or fewer levels" if _fits_in_memory(baseline, 2, days) else ""
        raise ValueError(
            f"exact would need more than {MEMORY_LIMIT_BYTES // 2**30} GB of memory for {baseline} "
            f'on {levels} levels and {days} days: use "{better}" or "auto"{fewer}'
        )


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    levels: int = 10,
    precision: str = "standard",
    seed: int = 0,
    threads: int = 1,
) -> Policy:
    """Find how much the customer should use on each quiet day, to gain most from the rebates.

    Args:
        problem: One household under one design.
        method: "planes" (High rules and means), "layers" (any rule), "exact" (the optimum on a
            grid), "rollout" (Wang and Tang's) or "auto", which picks for the rule.
        levels: For exact, the number of even steps of use from 0 to `max_kwh`.
        precision: "fast", "standard" or "high". It means nothing to exact.
        seed: Seeds the seasons that a solver samples. The same seed gives the same policy.
        threads: How many to use for this one solve. Their number changes no result.

    With an event on the last of three days, and a baseline of one day, only day 1 is raised:

    >>> from drcore import DailyEvents, ExponentialUtility
    >>> dates = DailyEvents(p0=[0, 0, 1], p1=[0, 0, 1])
    >>> utility = ExponentialUtility(shape=1.0, retail_price=0.12)
    >>> problem = Problem(XofY.parse("High1of1"), utility, dates, 0.5, 5, [[2]] * 3, [2])
    >>> policy = solve(problem)
    >>> policy.method, round(policy.expected_gain, 2)
    ('planes', 1.77)
    """
    _require_count("seed", seed, 0)
    _require_count("threads", threads, 1)
    solver = Solver(method, precision, levels)
    return solve_season(problem, season_of(problem), solver, seed, int(threads))


def solve_season(
    problem: Problem, season: Season, solver: Solver, seed: int, threads: int = 1
) -> Policy:
    """Solve a problem as `solve` does, but with events that pay what `season` says.

    Args:
        problem: One household under one design.
        season: The problem from `season_of`, whose payoff may have a cap, a penalty or a floor.
        solver: The method and its size.
        seed: Seeds the seasons that the solver samples.
        threads: How many to use. Their number changes no result.
    """
    method = solver.method
    precision = solver.precision
    check_solvable(problem.baseline, method, solver.levels, problem.days)
    _require_choice("precision", precision, PRECISIONS)
    rng = np.random.default_rng(seed)
    if method == "exact":
        return solve_exact(problem, season, int(solver.levels), threads)
    if method == "rollout":
        return solve_rollout(problem, season, sizes.ROLLOUT_PATHS[precision], rng, threads)
    suits_planes = season.x == season.y or season.y <= sizes.LONGEST_PLANES_WINDOW
    if season.is_convex and (method == "planes" or (method == "auto" and suits_planes)):
        planes = sizes.planes_size(problem.baseline, precision)
        return solve_planes(problem, season, planes, rng, threads)
    layers = solve_layers(problem, season, sizes.LAYERS[precision], rng)
    if method == "layers" or season.is_convex:
        return layers
    return _layers_or_better(layers, precision, threads)


def solve_for_fleet(problem: Problem, season: Season, solver: Solver, seed: int) -> Policy:
    """Solve one household's problem for an audit, where speed counts. Arguments are as for
    `solve_season`.

    Under a High rule with no cap, auto takes a small, fast run of layers, which is measured to
    gain as much as the full solvers. The exception is a short rule under which waste pays for
    itself: planes gains more there.
    """
    may_save_time = solver.method == "auto" and solver.precision != "high"
    if may_save_time and season.y <= sizes.LONGEST_FLEET_WINDOW and season.is_convex:
        rng = np.random.default_rng(seed)
        if not season.waste_pays:
            return solve_layers(problem, season, sizes.FLEET_LAYERS, rng)
        if season.y > sizes.LONGEST_PLANES_WINDOW:
            return solve_layers(problem, season, sizes.FLEET_LAYERS_WITH_WASTE, rng)
    return solve_season(problem, season, solver, seed)


def _layers_or_better(layers: LayersPolicy, precision: str, threads: int) -> Policy:
    """Return layers' policy, unless honesty or exact's policy earns more on the same paths.

    Under a Low or Mid rule one high day earns nothing alone, so a plan can fall short of doing
    nothing, or miss a run of jumps to the limit that would only just pay.
    """
    problem = layers.problem
    season = layers.season
    rivals: list[Policy] = [layers, HonestPolicy(problem, season)]
    levels = sizes.RIVAL_LEVELS[precision].get(season.y)
    if season.waste_pays and levels:
        rivals.append(solve_exact(problem, season, levels, threads))
    paths = sizes.TRIAL_PATHS[precision]
    return max(rivals, key=lambda policy: sampled_gain(problem, season, policy, paths))


def upper_bound(problem: Problem, *, levels: int | None = None, threads: int = 1) -> float:
    """Return the gain, in money, that no policy can expect to beat under a High rule or a mean.

    Args:
        problem: One household under one design.
        levels: Even steps of use from 0 to `max_kwh`. More tighten the bound. The default is as
            many as take a second or so, and at least ten.
        threads: How many to use. Their number changes no result.

    >>> from drcore import ExponentialUtility, MarkovEvents
    >>> rule, utility = XofY.parse("High1of2"), ExponentialUtility(1.0, 0.12)
    >>> problem = Problem(rule, utility, MarkovEvents(), 0.12, 5, [[1, 3]] * 20, [2, 2])
    >>> solve(problem).expected_gain / upper_bound(problem) > 0.99
    True
    """
    baseline = problem.baseline
    if levels is None:
        levels = sizes.BOUND_LEVELS.get(baseline.y, sizes.PAPER_LEVELS)
    _require_count("levels", levels, 2)
    _require_count("threads", threads, 1)
    if not baseline.is_convex:
        raise ValueError(f"the upper bound needs a High rule or a plain mean, not {baseline}")
    if not _fits_in_memory(baseline, levels, 1):
        raise ValueError(
            f"the upper bound for {baseline} on {levels} levels will not fit in memory: use fewer "
            'levels, or compare with precision="high"'
        )
    return chord_bound(problem, season_of(problem), int(levels), int(threads))
