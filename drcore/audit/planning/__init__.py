"""The strategic customer's plan for the days before events, in three games.

- Look-back: use more in the window on days that will count in a baseline.
- Emptying: use less in the adjustment hours on those days, so that an event day looks high.
- Loading: use more in the adjustment hours on the event day. After notice that is a one-day
  problem, which the simulator solves; before notice it is a bet on the forecast.

Each game is planned as the best answer to the others. A rule that is a weighted sum of days is
priced by its own weights; one that ranks days goes to a solver as its plain X of Y, with even
weights as a rival where the rule is not plain. The plan is then played under the full rule, so its
gain is a lower bound on the best possible.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.audit.planning.expectations import Expectations
from drcore.audit.planning.payoffs import (
    ADDED_EARLY,
    ADJUSTMENT_BASELINE,
    BASELINE,
    EventDays,
    payoff_along,
)
from drcore.audit.planning.trial import paid_in_trial
from drcore.audit.player import Player
from drcore.baselines.engine import PackedRule
from drcore.customer.response import Terms
from drcore.problem import Policy, Problem
from drcore.solvers import solve_for_fleet
from drcore.solvers.linear import Mover, WeightedSums, best_moves
from drcore.solvers.sampled import HonestPolicy
from drcore.solvers.season import Payoff, counted_days, draw, plain_payoff, season_of

# Even steps at which a payoff is worked out, and twice as many where a cap bends it.
PAYOFF_STEPS = 8
# Seasons on which the baseline that a solver's policy leads to is estimated.
OUTLOOK_PATHS = 16


@dataclass(frozen=True, eq=False)
class WindowPlan:
    """The look-back game: a solver's `policy`, or else `moves`, each day's kWh to add."""

    policy: Policy | None
    moves: Floats
    most_kwh: float

    @property
    def method(self) -> str:
        return self.policy.method if self.policy else "weights"

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        drawn = np.maximum(loads, 0)
        if self.policy:
            return loads + (self.policy.quiet_day_use(drawn, is_event) - drawn)
        return loads + np.clip(self.moves, -drawn, np.maximum(self.most_kwh - loads, 0)) * ~is_event


class AdjustmentPlan(NamedTuple):
    """kWh to add in the adjustment hours on each day, negative to empty them.

    `after_notice` is for quiet days only. `before_notice` cannot tell them from event days.
    """

    after_notice: Floats
    before_notice: Floats


class Planner:
    """Plans one part of the season for one player."""

    def __init__(self, known: Expectations, player: Player, rule: PackedRule, terms: Terms) -> None:
        self.known, self._player, self._rule, self._terms = known, player, rule, terms
        self._case, self._unmoved = known.case, np.zeros(known.days.size)

    def look_back(self) -> WindowPlan:
        """The look-back game alone."""
        return self._window_plan(None)

    def adjustment_games(self) -> AdjustmentPlan:
        """Both games on the adjustment, with the window left alone on quiet days."""
        return self._adjustment_plan(None)

    def together(self, alone: AdjustmentPlan) -> tuple[WindowPlan, AdjustmentPlan]:
        """All the games, starting from the plan for the adjustment `alone`."""
        window = self._window_plan(alone)
        return window, self._adjustment_plan(window)

    def _event_days(self, loads_after_notice: bool) -> EventDays:
        known, hours, window = self.known, self._player.adjustment, self._player.curve
        around = known.event_adjustment_loads if self._rule.is_adjusted else known.event_loads
        curve, room = window, np.zeros(around.shape)
        if hours and loads_after_notice and hours.notice_share:
            curve = hours.curve.scaled(hours.notice_share)
            room = hours.notice_share * np.maximum(hours.most_kwh - around, 0)
        terms, loads = self._terms, known.event_loads
        return EventDays(self._rule, terms, window, curve, known.can_be_paid, loads, around, room)

    def _problem(self) -> Problem:
        known, player, rule = self.known, self._player, self.known.day_rule.days
        price, start = self._terms.rebate_price, known.start(rule.y)
        return Problem(
            rule,
            player.utility,
            known.events,
            price,
            player.most_kwh,
            known.loads,
            start,
            player.device,
        )

    def _expected_baseline(self, plan: WindowPlan | None) -> Floats:
        """Each day's unadjusted baseline under the plan, if it is an event."""
        known, most = self.known, self._player.most_kwh
        policy = plan.policy if plan else None
        if not (policy or known.day_rule.ranks_by_load):
            loads, natural = known.counted_window
            moves = plan.moves if plan else self._unmoved
            made = np.clip(moves[:, None], -loads, np.maximum(most - loads, 0)).mean(axis=1)
            raised: Floats = natural + known.weights.of_days[:, known.days] @ made
            return raised
        problem = self._problem()
        season = season_of(problem)
        loads, is_event = draw(
            season, OUTLOOK_PATHS, np.random.default_rng(self._case.customer.seed)
        )
        use = (policy or HonestPolicy(problem, season)).quiet_day_use(loads * most, is_event)
        expected: Floats = counted_days(season, use / most, is_event).mean(axis=(1, 2)) * most
        return expected.astype(np.float64)

    def _situation(self, baseline: Floats, plan: AdjustmentPlan | None) -> Floats:
        """What each day's event meets, in the rows of `payoff_along`."""
        known, hours = self.known, self._player.adjustment
        if not self._rule.is_adjusted:
            return np.stack([baseline, self._unmoved, self._unmoved])
        late = early = self._unmoved
        if plan and hours:
            late, early = (
                hours.limited(moves[:, None], known.counted_adjustment.loads, share).mean(axis=1)
                for moves, share in zip(plan, hours.shares, strict=True)
            )
        around = known.counted_adjustment.baseline
        around = around + known.weights.of_days[:, known.days] @ (late + early)
        return np.stack([baseline, np.maximum(around, hours.least_kwh if hours else 0), early])

    def _window_payoff(self, adjustment: AdjustmentPlan | None) -> Payoff:
        known, terms, most = self.known, self._terms, self._player.most_kwh
        plain = plain_payoff(self._player.curve, terms.rebate_price, known.event_loads)
        is_plain = terms == Terms(terms.rebate_price)
        if is_plain and not self._rule.is_adjusted:
            return plain._replace(slopes=plain.slopes * known.can_be_paid[:, None])
        knots = np.linspace(0, most, 1 + PAYOFF_STEPS * (1 if is_plain else 2))
        if not self._rule.is_adjusted:
            knots = np.sort(np.hstack([np.tile(knots, (known.days.size, 1)), plain.thresholds]))
            knots += 1e-6 * most * np.arange(knots.shape[1])
        events = self._event_days(adjustment is not None)
        return payoff_along(events, self._situation(self._unmoved, adjustment), BASELINE, knots)

    def _sums(
        self, weights: Floats, natural: Floats, spread: Floats, payoff: Payoff
    ) -> WeightedSums:
        chance = self.known.weights.chance
        events = np.flatnonzero(chance)
        payoff = Payoff(payoff.thresholds[events], payoff.slopes[events])
        return WeightedSums(
            weights[events], chance[events], natural[events], spread[events], payoff
        )

    def _by_weights(self, payoff: Payoff) -> WindowPlan:
        known, player = self.known, self._player
        weights, (loads, natural) = known.weights.of_days[:, known.days], known.counted_window
        # An even spread reaches √3 deviations either way.
        spread = np.sqrt(3 * weights**2 @ loads.var(axis=1))
        mover = Mover(player.curve, loads, 0.0, player.most_kwh, known.weights.quiet)
        moves = best_moves(mover, self._sums(weights, natural, spread, payoff))
        return WindowPlan(None, moves, player.most_kwh)

    def _gain_in_trial(self, plan: WindowPlan, payoff: Payoff) -> float:
        loads, is_event, _ = self.known.trial_seasons
        use = plan.quiet_day_use(loads, is_event)
        loss = float(self._player.curve.loss(use - loads).sum())
        return paid_in_trial(self.known, self._rule, payoff, use) - loss

    def _window_plan(self, adjustment: AdjustmentPlan | None) -> WindowPlan:
        case, day_rule = self._case, self.known.day_rule
        payoff, is_auto = self._window_payoff(adjustment), case.solver.method == "auto"
        if day_rule.method != "x_of_y" or (is_auto and not day_rule.ranks_by_load):
            return self._by_weights(payoff)
        problem = self._problem()
        season = season_of(problem, payoff)
        policy = solve_for_fleet(problem, season, case.solver, case.customer.seed)
        solved, rule = WindowPlan(policy, self._unmoved, self._player.most_kwh), case.rule
        is_plain = rule.rank_by == "window" and not (
            rule.skip_days_before or rule.low_usage_share or day_rule.weights
        )
        if is_plain or not is_auto:
            return solved
        return max(solved, self._by_weights(payoff), key=lambda p: self._gain_in_trial(p, payoff))

    def _adjustment_plan(self, window: WindowPlan | None) -> AdjustmentPlan:
        known, hours = self.known, self._player.adjustment
        plan = AdjustmentPlan(self._unmoved, self._unmoved)
        if hours is None:
            return plan
        baseline, events = self._expected_baseline(window), self._event_days(True)
        weights, late, early = known.weights.of_days[:, known.days], *hours.shares
        # A ratio's payoff is steepest where the hours are nearly empty.
        knots = np.geomspace(0.9 * hours.least_kwh, hours.most_kwh, PAYOFF_STEPS + 2)
        situation = self._situation(baseline, plan)
        payoff = payoff_along(events, situation, ADJUSTMENT_BASELINE, knots)
        if late:
            sums = self._sums(weights, situation[ADJUSTMENT_BASELINE], self._unmoved, payoff)
            mover = hours.mover(known.counted_adjustment.loads, late, known.weights.quiet)
            plan = plan._replace(after_notice=best_moves(mover, sums))
        # With the same odds on every day, a move before notice loses as much as it gains.
        if early and self._case.customer.has_forecast:
            situation = self._situation(baseline, plan)
            knots = hours.most_kwh * np.linspace(-1, 1, PAYOFF_STEPS + 2)
            today = payoff_along(events, situation, ADDED_EARLY, knots)
            both = (
                self._sums(weights, situation[ADJUSTMENT_BASELINE], self._unmoved, payoff),
                self._sums(np.eye(known.days.size), self._unmoved, self._unmoved, today),
            )
            mover = hours.mover(known.counted_adjustment.loads, early, np.ones(known.days.size))
            plan = plan._replace(before_notice=best_moves(mover, WeightedSums.joined(*both)))
        return plan
