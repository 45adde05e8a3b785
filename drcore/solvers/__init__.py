"""Solvers of the customer's problem."""

from drcore.baselines import XofY
from drcore.problem import Policy, Problem
from drcore.solvers.planes import solve_planes

SOLVER_VERSION = 1


def check_solvable(baseline: XofY, method: str = "auto", levels: int = 10) -> None:
    """Raise ValueError, naming the method to use, if `method` cannot solve `baseline`."""
    if method not in ("auto", "planes") or not baseline.is_convex:
        raise ValueError(f"{method} cannot solve {baseline}: use planes and a High rule")


def solve(
    problem: Problem,
    method: str = "auto",
    *,
    levels: int = 10,
    precision: str = "standard",
    seed: int = 0,
    threads: int = 1,
) -> Policy:
    """The customer's best policy."""
    rule = problem.baseline
    check_solvable(rule, method, levels)
    count = 32 if rule.x == rule.y else 128 if rule.y <= 5 else 512
    early = max(32, count // 4)
    return solve_planes(problem, [(early, 0.4), (early, 0.1), (count, 0.02)], seed)
