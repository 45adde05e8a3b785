"""A problem as kernels take it, and seasons drawn from its own model.

Energy is in units of `max_kwh` and money in what that much costs at retail, so float32 serves
a flat and a factory alike.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, kernel
from drcore.customer.utility import Curve, shift_at
from drcore.events.daily import earnings_per_stay
from drcore.problem import Problem
from drcore.solvers.simd import INNER, LEAN, Singles

# In the season's units: leaves float32 room for every sum.
LARGEST_GAIN = 1e25


class Payoff(NamedTuple):
    """What an event is worth on each day, net of the loss from curtailing, at a baseline B:

        the sum of  slopes · max(B - thresholds, 0)

    Both are (days, hinges): kWh in rising order, and money per kWh. A plain rebate has a hinge
    for each load. A cap bends the payoff back, with slopes below zero.
    """

    thresholds: Floats
    slopes: Floats


def plain_payoff(curve: Curve, rebate_price: float, loads: Floats) -> Payoff:
    """Tabulate what an event is worth under a plain rebate, with no cap, penalty or floor.

    Each load is curtailed once the baseline is above its threshold (Wang and Tang, eq. 16).

    Args:
        curve: What it costs the customer to use less.
        rebate_price: Money per kWh below the baseline.
        loads: Each day's equally likely loads in kWh, (days, values).
    """
    thresholds = loads
    if rebate_price > 0:
        curtailed = np.maximum(loads + shift_at(curve, -rebate_price), 0)
        thresholds = curtailed + curve.loss(curtailed - loads) / rebate_price
    return Payoff(np.sort(thresholds), np.full(loads.shape, rebate_price / loads.shape[1]))


class Season(NamedTuple):
    """A `Problem` as the kernels take it, with energy in units of `max_kwh`.

    Attributes:
        curve: What it costs the customer to use more or less.
        x: The number of days that the baseline averages.
        y: The number of quiet days in the window.
        lowest_rank: How many of the window's lowest days are dropped.
        p0: The chance of an event after a quiet day, (days + 1,). It is 0 at both ends.
        p1: The same, after an event.
        reach: The most that it can pay to add on each quiet day, (days,).
        highest_index: The most that a kWh can earn on any day, over the retail price.
        loads: Each day's equally likely loads in rising order, (days, values).
        thresholds: The `Payoff`'s thresholds, (days, hinges).
        slopes: The `Payoff`'s slopes, (days, hinges).
        start: The window before day 0, newest first, (y,).
    """

    curve: Curve
    x: int
    y: int
    lowest_rank: int
    p0: Floats
    p1: Floats
    reach: Floats
    highest_index: float
    loads: Floats
    thresholds: Floats
    slopes: Floats
    start: Floats

    @property
    def is_convex(self) -> bool:
        """Whether the value is convex in the window, as planes and the upper bound need."""
        return self.lowest_rank == self.y - self.x and bool(self.slopes.min() >= 0)

    @property
    def waste_pays(self) -> bool:
        """Whether on some day it can pay to raise use all the way to `max_kwh`."""
        return bool(self.reach.max() == 1)


@kernel(**INNER)
def is_live(season: Season, day: int) -> bool:
    """Whether an event can fall on this day, or can count this day in its baseline."""
    return bool(season.reach[day] > 0 or season.p0[day] > 0 or season.p1[day] > 0)


@kernel()
def _reach(curve: Curve, rewards: Floats) -> Floats:
    return np.array([min(shift_at(curve, reward), 1.0) for reward in rewards])


def season_of(problem: Problem, payoff: Payoff | None = None) -> Season:
    """Convert a problem to the arrays and units that the kernels take.

    Args:
        problem: One household under one design.
        payoff: What events pay, in kWh and money. By default, the problem's own plain rebate.
    """
    rule = problem.baseline
    curve = problem.curve
    kwh = problem.max_kwh
    most_paid = problem.rebate_price * max(kwh, problem.start.max()) * problem.days
    if most_paid > LARGEST_GAIN * money_unit(problem):
        raise ValueError(
            "rebate_price or start is too large beside the retail price and max_kwh: "
            "check their units"
        )
    thresholds, slopes = payoff or plain_payoff(curve, problem.rebate_price, problem.loads)
    slopes = slopes / curve.retail_price
    curve = curve.scaled(1 / kwh, 1 / curve.retail_price)._replace(retail_price=1.0)
    p0, p1 = problem.events.by_day(problem.days)
    steepest = np.maximum(slopes.cumsum(axis=1).max(axis=1), 0)
    indices = earnings_per_stay(p0, p1, int(rule.y), steepest / rule.x)
    return Season(
        curve=curve,
        x=int(rule.x),
        y=int(rule.y),
        lowest_rank=int(rule.lowest_rank),
        p0=np.concatenate([p0, [0.0]]),
        p1=np.concatenate([p1, [0.0]]),
        reach=_reach(curve, indices),
        highest_index=float(indices.max()),
        loads=np.minimum(np.sort(problem.loads) / kwh, 1.0),
        thresholds=thresholds / kwh,
        slopes=slopes,
        start=problem.start / kwh,
    )


def money_unit(problem: Problem) -> float:
    """Return a `Season`'s unit of money: what `max_kwh` costs at the retail price."""
    return problem.max_kwh * problem.utility.curve.retail_price


def checked_paths(days: int, loads: Floats, is_event: Flags) -> tuple[Floats, Flags]:
    """Copy loads and calendars to contiguous (paths, days) arrays, or raise ValueError.

    Kernels do not check bounds, so a wrong shape must be caught here.
    """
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


def strata(paths: int, days: int, rng: np.random.Generator) -> Floats:
    """Draw uniform numbers, (days, paths), that cover 0 to 1 evenly each day: a Latin hypercube."""
    ranks = rng.permuted(np.arange(paths)[None].repeat(days, axis=0), axis=1)
    draws: Floats = (ranks + rng.random((days, 1))) / paths
    return draws


@kernel(**LEAN)
def _draw(season: Season, picks: Floats, luck: Floats, loads: Floats, is_event: Flags) -> None:
    paths = len(loads)
    days, values = season.loads.shape
    for day in range(days):
        quiet = paths
        for path in range(paths if day else 0):
            chance = season.p1[day] if is_event[path, day - 1] else season.p0[day]
            is_event[path, day] = luck[day, path] < chance
            quiet -= is_event[path, day]
        # The quiet paths share out the day's loads evenly, in the random order of `picks`.
        dealt = picks[day, 0] * paths % 1
        for turn in range(paths):
            path = min(int(picks[day, turn] * paths), paths - 1)
            value = min(int(dealt / max(quiet, 1) * values), values - 1)
            loads[path, day] = season.loads[day, value]
            dealt += not is_event[path, day]


def draw(season: Season, paths: int, rng: np.random.Generator) -> tuple[Floats, Flags]:
    """Sample seasons from the customer's own model: loads and calendars, each (paths, days).

    Loads are in the season's units, and are spread evenly over each day's quiet paths. The load
    on an event day means nothing.
    """
    days = len(season.loads)
    loads = np.zeros((paths, days))
    is_event = np.zeros((paths, days), np.bool_)
    _draw(season, strata(paths, days, rng), strata(paths, days, rng), loads, is_event)
    return loads, is_event


@kernel(**LEAN)
def _record_windows(use: Floats, is_event: Flags, windows: Singles) -> None:
    for day in range(1, windows.shape[0]):
        for path in range(windows.shape[1]):
            step = 0 if is_event[path, day - 1] else 1
            windows[day, path, 0] = use[path, day - 1]
            for age in range(step, windows.shape[2]):
                windows[day, path, age] = windows[day - 1, path, age - step]


def morning_windows(start: Floats, use: Floats, is_event: Flags) -> Singles:
    """Return the last Y quiet days' use as each day begins: (days, paths, Y), newest first.

    Args:
        start: The window before day 0, newest first, (Y,).
        use: Each day's use, in the unit of `start`, (paths, days).
        is_event: Which days are events, (paths, days).
    """
    windows = np.empty((*use.shape[::-1], start.size), np.float32)
    windows[0] = start
    _record_windows(use, is_event, windows)
    return windows


def counted_days(season: Season, use: Floats, is_event: Flags) -> Singles:
    """Return the X days that make each morning's baseline: (days, paths, X), lowest first.

    Args:
        season: Gives the rule and the first window.
        use: Each day's use in the season's units, (paths, days).
        is_event: Which days are events, (paths, days).
    """
    ordered = np.sort(morning_windows(season.start, use, is_event))
    return ordered[..., season.lowest_rank : season.lowest_rank + season.x]
