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
from drcore.baselines.worksheet import PackedRule
from drcore.baselines.x_of_y import XofY
from drcore.customer.response import Terms
from drcore.problem import Policy, Problem
from drcore.solvers import solve_for_fleet
from drcore.solvers.linear import Mover, WeightedSums, best_moves
from drcore.solvers.sampled import HonestPolicy
from drcore.solvers.season import Payoff, counted_days, draw, plain_payoff, season_of

# Even steps at which a payoff is worked out, and twice as many where a cap bends it.
PAYOFF_STEPS = 8
ADJUSTMENT_STEPS = np.linspace(0, 1, PAYOFF_STEPS + 2)
# Seasons on which the baseline that a solver's policy leads to is estimated.
OUTLOOK_PATHS = 16


@dataclass(frozen=True, eq=False)
class WindowPlan:
    """What the customer will use in the window on quiet days, to raise later baselines."""

    policy: Policy | None  # A solver's policy, if one was used
    moves: Floats  # Without a policy, the kWh to add on each day, (days,)
    most_kwh: float  # The most that the home can use in the window

    @property
    def method(self) -> str:
        """The name of the solver that made the plan, or "weights" if none did."""
        return self.policy.method if self.policy else "weights"

    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        """The kWh used in the window under this plan. All three arrays are (paths, days)."""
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
    """Plans a strategic customer's games over one part of the season.

    Args:
        known: What the customer expects of those days.
        player: What moving its use costs it, and how far it can move.
        rule: The rule for that type of day.
        terms: What an event pays.
    """

    def __init__(self, known: Expectations, player: Player, rule: PackedRule, terms: Terms) -> None:
        self.known = known
        self._player = player
        self._rule = rule
        self._terms = terms
        self._unmoved = np.zeros(known.days.size)

    def look_back(self) -> WindowPlan:
        """Plan the window on quiet days, with the adjustment hours left alone."""
        return self._window_plan(None)

    def adjustment_games(self) -> AdjustmentPlan:
        """Plan the emptying and loading of the adjustment hours, with the window left alone."""
        return self._adjustment_plan(None)

    def together(self, alone: AdjustmentPlan) -> tuple[WindowPlan, AdjustmentPlan]:
        """Plan all three games. `alone` is the result of `adjustment_games`, as a first guess."""
        window = self._window_plan(alone)
        return window, self._adjustment_plan(window)

    def _event_days(self, loads_after_notice: bool) -> EventDays:
        known = self.known
        hours = self._player.adjustment
        around = known.event_adjustment_loads if self._rule.is_adjusted else known.event_loads
        curve = window = self._player.curve
        room = np.zeros(around.shape)
        if hours and loads_after_notice and hours.notice_share:
            curve = hours.curve.scaled(hours.notice_share)
            room = hours.notice_share * np.maximum(hours.most_kwh - around, 0)
        return EventDays(
            self._rule,
            self._terms,
            window,
            curve,
            known.can_be_paid,
            known.event_loads,
            around,
            room,
        )

    def _problem(self, plain: XofY) -> Problem:
        known, player = self.known, self._player
        return Problem(
            plain,
            player.utility,
            known.events,
            self._terms.rebate_price,
            player.most_kwh,
            known.loads,
            known.start(plain.y),
            player.device,
        )

    def _expected_baseline(self, plan: WindowPlan | None) -> Floats:
        """The unadjusted baseline in kWh that an event on each day can expect under the plan."""
        known = self.known
        most = self._player.most_kwh
        policy = plan.policy if plan else None
        plain = known.day_rule.solved_as
        if plain is None or not (policy or known.day_rule.ranks_by_load):
            loads, natural = known.counted_window
            moves = plan.moves if plan else self._unmoved
            made = np.clip(moves[:, None], -loads, np.maximum(most - loads, 0)).mean(axis=1)
            raised: Floats = natural + known.planned_weights @ made
            return raised
        problem = self._problem(plain)
        season = season_of(problem)
        rng = np.random.default_rng(known.case.customer.seed)
        loads, is_event = draw(season, OUTLOOK_PATHS, rng)
        use = (policy or HonestPolicy(problem, season)).quiet_day_use(loads * most, is_event)
        expected: Floats = counted_days(season, use / most, is_event).mean(axis=(1, 2)) * most
        return expected.astype(np.float64)

    def _situation(self, baseline: Floats, plan: AdjustmentPlan | None) -> Floats:
        """The situation that an event on each day would meet, (3, days), for `payoff_along`."""
        known = self.known
        hours = self._player.adjustment
        if not self._rule.is_adjusted:
            return np.stack([baseline, self._unmoved, self._unmoved])
        late = early = self._unmoved
        if plan and hours:
            late, early = (
                hours.limited(moves[:, None], known.counted_adjustment.loads, share).mean(axis=1)
                for moves, share in zip(plan, hours.shares, strict=True)
            )
        around = known.counted_adjustment.baseline
        around = around + known.planned_weights @ (late + early)
        return np.stack([baseline, np.maximum(around, hours.least_kwh if hours else 0), early])

    def _window_payoff(self, adjustment: AdjustmentPlan | None) -> Payoff:
        """What each day's event is worth, as a function of its unadjusted baseline."""
        known, terms = self.known, self._terms
        most = self._player.most_kwh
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
        weights = known.planned_weights
        loads, natural = known.counted_window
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
        case, day_rule = self.known.case, self.known.day_rule
        payoff = self._window_payoff(adjustment)
        is_auto = case.solver.method == "auto"
        plain = day_rule.solved_as
        if plain is None or (is_auto and not day_rule.ranks_by_load):
            return self._by_weights(payoff)
        problem = self._problem(plain)
        policy = solve_for_fleet(
            problem, season_of(problem, payoff), case.solver, case.customer.seed
        )
        solved = WindowPlan(policy, self._unmoved, self._player.most_kwh)
        ranks_plainly = case.rule.rank_by == "window" and not case.rule.low_usage_share
        if (self.known.has_plain_days and ranks_plainly) or not is_auto:
            return solved
        return max(solved, self._by_weights(payoff), key=lambda p: self._gain_in_trial(p, payoff))

    def _adjustment_plan(self, window: WindowPlan | None) -> AdjustmentPlan:
        known = self.known
        hours = self._player.adjustment
        plan = AdjustmentPlan(self._unmoved, self._unmoved)
        if hours is None:
            return plan
        baseline = self._expected_baseline(window)
        events = self._event_days(loads_after_notice=True)
        weights = known.planned_weights
        late, early = hours.shares
        # A ratio's payoff is steepest where the hours are nearly empty.
        lowest = 0.9 * hours.least_kwh
        knots = lowest * (hours.most_kwh / lowest) ** ADJUSTMENT_STEPS
        situation = self._situation(baseline, plan)
        payoff = payoff_along(events, situation, ADJUSTMENT_BASELINE, knots)
        if late:
            sums = self._sums(weights, situation[ADJUSTMENT_BASELINE], self._unmoved, payoff)
            mover = hours.mover(known.counted_adjustment.loads, late, known.weights.quiet)
            plan = plan._replace(after_notice=best_moves(mover, sums))
        # With the same odds on every day, a move before notice loses as much as it gains.
        if early and self.known.case.customer.has_forecast:
            situation = self._situation(baseline, plan)
            knots = hours.most_kwh * (2 * ADJUSTMENT_STEPS - 1)
            today = payoff_along(events, situation, ADDED_EARLY, knots)
            both = (
                self._sums(weights, situation[ADJUSTMENT_BASELINE], self._unmoved, payoff),
                self._sums(np.eye(known.days.size), self._unmoved, self._unmoved, today),
            )
            mover = hours.mover(known.counted_adjustment.loads, early, np.ones(known.days.size))
            plan = plan._replace(before_notice=best_moves(mover, WeightedSums.joined(*both)))
        return plan
