"""A problem as kernels take it, in units that suit float32.

Energy is in units of `max_kwh`, and money in what that much costs at retail.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.problem import Problem
from drcore.utility import Curve


class Season(NamedTuple):
    """`loads` and `thresholds` are (days, values). An event pays `rebate · max(B - threshold, 0)`
    net of the loss from curtailing. The baseline is the mean of `x` days above the `lowest_rank`.
    """

    curve: Curve
    x: int
    y: int
    lowest_rank: int
    p0: float
    p1: float
    rebate: float
    loads: Floats
    thresholds: Floats
    start: Floats


@dataclass(frozen=True)
class Scaled:
    """A season, with the kWh and the money that its units stand for."""

    season: Season
    kwh: float
    money: float

    @classmethod
    def of(cls, problem: Problem) -> Self:
        rule, curve, kwh = problem.baseline, problem.utility.curve, problem.max_kwh
        season = Season(
            Curve(curve.is_quadratic, curve.shape / kwh, 1.0),
            int(rule.x),
            int(rule.y),
            int(rule.lowest_rank),
            float(problem.events.p0),
            float(problem.events.p1),
            problem.rebate_price / curve.retail_price,
            problem.loads / kwh,
            curtailment_thresholds(problem) / kwh,
            problem.start / kwh,
        )
        return cls(season, kwh, kwh * curve.retail_price)


def curtailment_thresholds(problem: Problem) -> Floats:
    """The baseline in kWh above which each planning load curtails (Wang and Tang, eq. 16)."""
    if problem.rebate_price == 0:
        return problem.loads
    curtailed = np.maximum(problem.loads + problem.utility.shift(-problem.rebate_price), 0)
    return curtailed + problem.utility.loss(curtailed - problem.loads) / problem.rebate_price


def checked_paths(days: int, loads: Floats, is_event: Flags) -> tuple[Floats, Flags]:
    """Both as contiguous arrays of shape (paths, days). Kernels do not check their bounds."""
    loads = np.array(loads, dtype=np.float64, order="C")
    is_event = np.array(is_event, dtype=np.bool_, order="C")
    if loads.shape != is_event.shape or loads.shape[1:] != (days,):
        raise ValueError(
            f"loads and events must both have shape (paths, {days}), "
            f"not {loads.shape} and {is_event.shape}"
        )
    if not np.isfinite(loads).all() or (loads < 0).any():
        raise ValueError("loads must be finite and not negative")
    return loads, is_event
