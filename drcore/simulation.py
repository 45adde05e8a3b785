"""One simulator for the passive, honest and strategic customer.

Quiet days are decided first, by a policy or left as they are. Events are then played in order:
the rule engine gives the baseline, and the customer answers it.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Flags, Floats, kernel
from drcore.baselines.adjustment_game import best_extra_kwh
from drcore.baselines.engine import adjusted_baseline, pack, unadjusted_baseline
from drcore.baselines.interval_game import play_intervals
from drcore.baselines.intervals import interval_baselines
from drcore.baselines.rule import Rule
from drcore.baselines.worksheet import WEEKDAY, Days, PackedRule, Unadjusted, Worksheet, worksheet
from drcore.customer.response import (
    Terms,
    credit_for,
    event_answer,
    loss_of_use,
    rebate_and_penalty,
    usual_cut,
)
from drcore.customer.utility import Curve, device_move, loss_at
from drcore.problem import Policy, Problem

# The rows of the kernel's results: the arrays of `Outcome` after `loads`, in their order.
CONSUMPTION, BASELINE, REBATE, PENALTY, GAIN, EXTRA, WASTED, MOVED, CREDITED = range(9)
# The utility's shape of a customer who cuts nothing, whatever the price.
RIGID_SHAPE_KWH = 1e-9


@dataclass(frozen=True, eq=False)
class Outcome:
    """A season as `simulate` played it. Every array is (paths, days).

    Attributes:
        loads: kWh in the window with no program.
        consumption: kWh in the window as played.
        baseline: kWh; NaN but on events that have one.
        rebate: Money paid to the customer.
        penalty: Money charged to it.
        gain: Money gained over having no program, after what its moves cost it.
        adjustment_extra: kWh added in the adjustment hours, or taken from them.
        wasted: kWh used only to raise a baseline.
        moved: kWh that a device moved in time for that purpose, which are not wasted.
        credited: kWh that the rebate was paid on.

    >>> from drcore import ExponentialUtility, MarkovEvents, XofY
    >>> utility = ExponentialUtility(shape=1.0, retail_price=0.12)
    >>> problem = Problem(XofY.parse("High1of1"), utility, MarkovEvents(), 0.5, 5, [[2]] * 2, [2])
    >>> outcome = simulate(problem, "passive", loads=[[3, 2]], events=[[False, True]])
    >>> outcome.baseline.tolist(), outcome.mean_gain, outcome.bias_pct
    ([[nan, 3.0]], 0.5, 50.0)
    """

    loads: Floats
    consumption: Floats
    baseline: Floats
    rebate: Floats
    penalty: Floats
    gain: Floats
    adjustment_extra: Floats
    wasted: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    moved: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    credited: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def mean_gain(self) -> float:
        """The season's gain, averaged over paths."""
        return float(self.gain.sum(axis=1).mean())

    @property
    def bias_pct(self) -> float:
        """Σ(B - b) / Σb over all events, in percent; NaN without any."""
        scored = np.isfinite(self.baseline)
        load = self.loads[scored].sum()
        return float(100 * (self.baseline[scored].sum() / load - 1)) if load else math.nan


class SameDay(NamedTuple):
    """What a customer can do in the adjustment hours once an event is announced."""

    curve: Curve  # The cost of moving use in those hours
    headroom: Floats  # The most kWh that it can add, (paths, days)


class PackedDesign(NamedTuple):
    """A design with one household's history, as the simulator takes them."""

    rules: tuple[PackedRule, PackedRule]  # For weekdays and for other days, from `pack`
    terms: Terms
    days: Days  # Covers the days of `past`, and then the days played
    past: Floats  # kWh in the window on each day before the first that is played


@kernel(_nrt=False)
def _bear_move(
    curve: Curve, move: float, at: tuple[int, int], gain: Floats, wasted: Floats, moved: Floats
) -> None:
    """Record the cost and the waste of `move` kWh that are used only to change a baseline."""
    by_device = device_move(curve, move)
    gain[at] -= loss_at(curve, move)
    wasted[at] += max(move - by_device, 0.0)
    moved[at] += abs(by_device)


@kernel(_nrt=False)
def _bear_moves(curve: Curve, moves: Floats, gain: Floats, wasted: Floats, moved: Floats) -> None:
    """Record the cost and the waste of every move in `moves`, (paths, days)."""
    for day in range(moves.shape[1]):
        for path in range(moves.shape[0]):
            if moves[path, day] != 0:
                _bear_move(curve, moves[path, day], (path, day), gain, wasted, moved)


def bear_moves(outcome: Outcome, curve: Curve, moves: Floats) -> None:
    """Add to `outcome` the cost and the waste of moves planned for the adjustment hours.

    Args:
        outcome: What `play` returned. It is changed in place.
        curve: The cost of moving use in those hours.
        moves: kWh added, or taken away if negative, (paths, days).
    """
    _bear_moves(curve, moves, outcome.gain, outcome.wasted, outcome.moved)
    outcome.adjustment_extra[:] += moves


@kernel(_nrt=False)
def _play_events(
    design: PackedDesign,
    curve: Curve,
    answer: Curve,
    curtails: bool,
    same_day: SameDay,
    loads: Floats,
    events: Flags,
    adjustment_use: Floats,
    sheet: Worksheet,
    use: Floats,
    is_event: Flags,
    results: Floats,
    shared: Floats,
) -> None:
    days, terms = design.days, design.terms
    gain, wasted, moved = results[GAIN], results[WASTED], results[MOVED]
    cut = usual_cut(answer, terms)
    for path in range(loads.shape[0]):
        for day in range(loads.shape[1]):
            today = design.past.size + day
            load = loads[path, day]
            use[today] = results[CONSUMPTION, path, day]
            is_event[today] = events[path, day]
            days.adjustment_kwh[today] = adjustment_use[path, day]
            results[BASELINE, path, day] = math.nan
            if math.isnan(load):
                continue
            if not events[path, day]:
                if use[today] != load:
                    _bear_move(curve, use[today] - load, (path, day), gain, wasted, moved)
                continue
            rule = design.rules[0] if days.day_type[today] == WEEKDAY else design.rules[1]
            if shared.size and shared[path, day, 0] != math.inf:
                kwh, adjustment_kwh = shared[path, day, 0], shared[path, day, 1]
                base = Unadjusted(int(math.isnan(kwh)), kwh, adjustment_kwh, 0, 0)
            else:
                base = unadjusted_baseline(rule, days, use, is_event, today, sheet)
                if shared.size:
                    shared[path, day, 0], shared[path, day, 1] = base.kwh, base.adjustment_kwh
            around = days.adjustment_kwh[today]
            extra = 0.0
            baseline = adjusted_baseline(rule, base, around)
            if math.isnan(baseline):
                continue
            if same_day.headroom.size:
                hours, room = same_day.curve, same_day.headroom[path, day]
                extra, _ = best_extra_kwh(rule, base, terms, answer, cut, load, hours, around, room)
                _bear_move(hours, extra, (path, day), gain, wasted, moved)
                baseline = adjusted_baseline(rule, base, around + extra)
            if terms.floors_intervals:
                interval_baselines(rule, days, use, today, sheet, base, baseline)
                use[today], credit, excess = play_intervals(
                    answer, terms, days, today, sheet, baseline, load, curtails
                )
            else:
                use[today] = load
                if curtails:
                    use[today], _ = event_answer(answer, terms, cut, baseline, load)
                credit = credit_for(terms, baseline, use[today])
                excess = use[today] - baseline
            rebate, penalty = rebate_and_penalty(terms, credit, excess)
            results[CONSUMPTION, path, day] = use[today]
            results[BASELINE, path, day] = baseline
            results[REBATE, path, day] = rebate
            results[PENALTY, path, day] = penalty
            gain[path, day] += rebate - penalty - loss_of_use(answer, cut, load, use[today])
            results[EXTRA, path, day] = extra
            results[CREDITED, path, day] = credit


def shared_baselines(design: PackedDesign, paths: int, days: int) -> Floats | None:
    """An empty cache in which several calls of `play` can share their unadjusted baselines.

    It is (paths, days, 2): kWh of the window and of the adjustment hours, infinite until known.
    There is no cache (None) if a baseline depends on what is done in events, or on intervals.
    """
    if design.terms.floors_intervals or any(
        rule.fill_with_event_days or rule.is_low_usage_running for rule in design.rules
    ):
        return None
    return np.full((paths, days, 2), np.inf)


def play(
    design: PackedDesign,
    curve: Curve,
    loads: Floats,
    events: Flags,
    quiet_day_use: Floats,
    answer: Curve | None,
    same_day: SameDay | None = None,
    adjustment_use: Floats | None = None,
    shared: Floats | None = None,
) -> Outcome:
    """Simulate one household's seasons: work out each event's baseline, and its best answer.

    Args:
        design: The rule, the terms and the household's history.
        curve: The cost of moving use in the window on quiet days.
        loads: kWh in the window with no program, (paths, days); NaN on days that are not played.
        events: Which days have an event, (paths, days).
        quiet_day_use: kWh in the window on the days with no event, (paths, days).
        answer: The cost by which the customer decides how much to cut in an event. With None it
            decides nothing, and uses its load.
        same_day: Lets the customer use more in the adjustment hours once it has notice.
        adjustment_use: kWh in the adjustment hours, (paths, days); by default the design's own.
        shared: From `shared_baselines`, for calls with the same rule, events and quiet days.
    """
    around = design.days.adjustment_kwh
    if adjustment_use is None:
        adjustment_use = np.tile(around[design.past.size :], (len(loads), 1))
    results = np.zeros((CREDITED + 1, *loads.shape))
    results[CONSUMPTION] = quiet_day_use
    use = np.concatenate([design.past, np.zeros(loads.shape[1])])
    _play_events(
        design._replace(days=design.days._replace(adjustment_kwh=around.copy())),
        curve,
        answer or Curve(False, RIGID_SHAPE_KWH, curve.retail_price),
        answer is not None,
        same_day or SameDay(curve, np.empty((0, 0))),
        loads,
        events,
        adjustment_use,
        worksheet(use.size),
        use,
        np.zeros(use.size, np.bool_),
        results,
        np.empty((0, 0, 2)) if shared is None else shared,
    )
    return Outcome(loads, *results)


def simulate(
    problem: Problem,
    policy: Policy | Literal["passive", "honest"],
    loads: ArrayLike,
    events: ArrayLike,
) -> Outcome:
    """Play seasons under the problem's rule, price, utility and device.

    Args:
        problem: One household under one design.
        policy: "passive" ignores the program, "honest" only curtails on event days, and what
            `solve` returns is also followed on the other days.
        loads: (paths, days), kWh in the window with no program. They need not be the problem's.
        events: (paths, days), true on event days.

    >>> from drcore import Device, ExponentialUtility, MarkovEvents, XofY
    >>> rule, utility = XofY.parse("High1of1"), ExponentialUtility(shape=0.1, retail_price=0.12)
    >>> battery = Device(up_kwh=3, down_kwh=3, cost_per_kwh=0.02)
    >>> problem = Problem(rule, utility, MarkovEvents(), 0.5, 5, [[2]] * 2, [2], battery)
    >>> simulate(problem, "honest", loads=[[2, 2]], events=[[False, True]]).consumption.tolist()
    [[2.0, 0.0]]
    """
    true_loads = np.array(loads, dtype=np.float64, order="C")
    is_event = np.array(events, dtype=np.bool_, order="C")
    if true_loads.shape != is_event.shape or true_loads.shape[1:] != (problem.days,):
        raise ValueError(
            f"loads and events must both have shape (paths, {problem.days}), "
            f"not {true_loads.shape} and {is_event.shape}"
        )
    if not np.isfinite(true_loads).all() or (true_loads < 0).any():
        raise ValueError("loads must be finite and not negative")
    if isinstance(policy, Policy):
        quiet_day_use = policy.quiet_day_use(true_loads, is_event)
    elif policy in ("passive", "honest"):
        quiet_day_use = true_loads
    else:
        raise ValueError(f'{policy!r} is no policy: pass what solve returns, "passive" or "honest"')
    design = PackedDesign(
        pack(Rule.plain(problem.baseline)),
        Terms(problem.rebate_price),
        Days.of(np.full(problem.baseline.y + problem.days, WEEKDAY)),
        past=problem.start[::-1].copy(),
    )
    answer = None if policy == "passive" else problem.curve
    return play(design, problem.curve, true_loads, is_event, quiet_day_use, answer)
