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
from drcore.baselines.engine import (
    WEEKDAY,
    Days,
    PackedRule,
    Unadjusted,
    Worksheet,
    adjusted_baseline,
    pack,
    unadjusted_baseline,
    worksheet,
)
from drcore.baselines.interval_game import play_intervals
from drcore.baselines.intervals import interval_baselines
from drcore.baselines.rule import Rule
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
    """The utility of the adjustment hours after notice, and the (paths, days) room to use more."""

    curve: Curve
    headroom: Floats


class Program(NamedTuple):
    """A design as one household meets it. `days` covers `past` and then the days played."""

    rules: tuple[PackedRule, PackedRule]
    terms: Terms
    days: Days
    past: Floats


@kernel(_nrt=False)
def _bear_move(
    curve: Curve, move: float, at: tuple[int, int], gain: Floats, wasted: Floats, moved: Floats
) -> None:
    """Book a move that is made for the baseline's sake."""
    by_device = device_move(curve, move)
    gain[at] -= loss_at(curve, move)
    wasted[at] += max(move - by_device, 0.0)
    moved[at] += abs(by_device)


@kernel(_nrt=False)
def _bear_moves(curve: Curve, moves: Floats, gain: Floats, wasted: Floats, moved: Floats) -> None:
    for day in range(moves.shape[1]):
        for path in range(moves.shape[0]):
            if moves[path, day] != 0:
                _bear_move(curve, moves[path, day], (path, day), gain, wasted, moved)


def bear_moves(outcome: Outcome, curve: Curve, moves: Floats) -> None:
    """Book into `outcome` the (paths, days) kWh by which the adjustment hours were moved ahead."""
    _bear_moves(curve, moves, outcome.gain, outcome.wasted, outcome.moved)
    outcome.adjustment_extra[:] += moves


@kernel(_nrt=False)
def _play_events(
    program: Program,
    curve: Curve,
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
    days, terms, offset = program.days, program.terms, program.past.size
    gain, wasted, moved = results[4], results[6], results[7]
    cut = usual_cut(curve, terms)
    for path in range(loads.shape[0]):
        for day in range(loads.shape[1]):
            today, load = offset + day, loads[path, day]
            use[today], is_event[today] = results[0, path, day], events[path, day]
            days.adjustment_kwh[today] = adjustment_use[path, day]
            results[1, path, day] = math.nan
            if math.isnan(load):
                continue
            if not events[path, day]:
                if use[today] != load:
                    _bear_move(curve, use[today] - load, (path, day), gain, wasted, moved)
                continue
            rule = program.rules[0] if days.day_type[today] == WEEKDAY else program.rules[1]
            if shared.size and shared[path, day, 0] != math.inf:
                kwh = shared[path, day, 0]
                base = Unadjusted(int(math.isnan(kwh)), kwh, shared[path, day, 1], 0, 0)
            else:
                base = unadjusted_baseline(rule, days, use, is_event, today, sheet)
                if shared.size:
                    shared[path, day, 0], shared[path, day, 1] = base.kwh, base.adjustment_kwh
            around, extra = days.adjustment_kwh[today], 0.0
            baseline = adjusted_baseline(rule, base, around)
            if math.isnan(baseline):
                continue
            if same_day.headroom.size:
                hours, room = same_day.curve, same_day.headroom[path, day]
                extra, _ = best_extra_kwh(rule, base, terms, curve, cut, load, hours, around, room)
                _bear_move(hours, extra, (path, day), gain, wasted, moved)
                baseline = adjusted_baseline(rule, base, around + extra)
            if terms.floors_intervals:
                interval_baselines(rule, days, use, today, sheet, base, baseline)
                use[today], credit, excess = play_intervals(
                    curve, terms, days, today, sheet, baseline, load, curtails
                )
            else:
                use[today] = (
                    event_answer(curve, terms, cut, baseline, load)[0] if curtails else load
                )
                credit, excess = credit_for(terms, baseline, use[today]), use[today] - baseline
            rebate, penalty = rebate_and_penalty(terms, credit, excess)
            results[0, path, day] = use[today]
            results[1, path, day] = baseline
            results[2, path, day] = rebate
            results[3, path, day] = penalty
            results[4, path, day] += rebate - penalty - loss_of_use(curve, cut, load, use[today])
            results[5, path, day] = extra
            results[8, path, day] = credit


def shared_baselines(program: Program, paths: int, days: int) -> Floats | None:
    """Room for `play` to keep baselines in, unless they rest on what is done in events."""
    if program.terms.floors_intervals or any(
        rule.fill_with_event_days or rule.is_low_usage_running for rule in program.rules
    ):
        return None
    return np.full((paths, days, 2), np.inf)


def play(
    program: Program,
    curve: Curve,
    loads: Floats,
    events: Flags,
    quiet_day_use: Floats,
    curtails: bool = True,
    same_day: SameDay | None = None,
    adjustment_use: Floats | None = None,
    shared: Floats | None = None,
) -> Outcome:
    """Play the events of each path, given what is used on the other days.

    `adjustment_use` is each path's kWh in the adjustment hours, where it is not the program's.
    Plays with the same rule, calendars and quiet days work out each `shared` baseline only once.
    """
    around = program.days.adjustment_kwh
    if adjustment_use is None:
        adjustment_use = np.tile(around[program.past.size :], (len(loads), 1))
    results = np.zeros((9, *loads.shape))
    results[0] = quiet_day_use
    use = np.concatenate([program.past, np.zeros(loads.shape[1])])
    _play_events(
        program._replace(days=program.days._replace(adjustment_kwh=around.copy())),
        curve,
        curtails,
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


def plain_program(problem: Problem, terms: Terms | None = None) -> Program:
    """The problem's own X of Y, over days that are all of one type."""
    return Program(
        pack(Rule.plain(problem.baseline)),
        terms or Terms(problem.rebate_price),
        Days.of(np.full(problem.baseline.y + problem.days, WEEKDAY)),
        problem.start[::-1].copy(),
    )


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
    curve, curtails = problem.curve, policy != "passive"
    return play(plain_program(problem), curve, true_loads, is_event, quiet_day_use, curtails)
