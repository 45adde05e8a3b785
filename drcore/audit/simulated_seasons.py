"""A case's true loads and calendars, on which every behaviour is played."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.audit.case import FITTED, Case
from drcore.audit.planning import AdjustmentPlan, WindowPlan
from drcore.audit.planning.expectations import Expectations
from drcore.audit.player import Player
from drcore.baselines.engine import pack
from drcore.customer.loads import noisy_loads
from drcore.customer.response import Terms
from drcore.simulation import Outcome, PackedDesign, SameDay, bear_moves, play, shared_baselines


def _true_loads(case: Case) -> tuple[Floats, Floats]:
    customer = case.customer
    calendars = len(customer.is_event)
    loads = np.tile(customer.use[customer.first_day :], (calendars, 1))
    around = np.tile(case.days.adjustment_kwh[customer.first_day :], (calendars, 1))
    if customer.noise_db is not None:
        days = np.concatenate([part.days for part in customer.parts])
        rng = np.random.default_rng([customer.seed, 0])
        noisy = noisy_loads(customer.use[days], calendars, rng, customer.noise_db)
        loads[:, days - customer.first_day] = noisy
    if logged := case.event_loads:
        in_season = logged.days >= customer.first_day
        days = logged.days[in_season] - customer.first_day
        loads[:, days] = logged.window_kwh[:, in_season]
        around[:, days] = logged.adjustment_kwh[:, in_season]
    return loads, around


class Responded(NamedTuple):
    """Seasons with a measured response in them. The arrays are (calendars, days)."""

    window_kwh: Floats
    adjustment_kwh: Floats
    discomfort: Floats | float  # What the cut costs the customer, in money


class SimulatedSeasons:
    """A case's seasons, one for each calendar, ready to be played by any customer.

    Attributes:
        loads: (calendars, days from the season's first), kWh in the window with no program.
        adjustment_loads: The same in the rule's adjustment hours.
        is_event: The calendars, in the same shape.
        is_called: Those of their events whose load is known.
    """

    def __init__(self, case: Case) -> None:
        customer = case.customer
        self._case = case
        self._first_day = customer.first_day
        self.loads, self.adjustment_loads = _true_loads(case)
        self.is_event = np.ascontiguousarray(customer.is_event)
        self.is_called = self.is_event & np.isfinite(self.loads)
        self._responded: dict[float, Responded] = {}
        self._loads_if_calculating = self.loads
        if measured := case.response:
            moved_kwh = self.is_event * (measured.calculated_cut_kwh - measured.cut_kwh)
            self._loads_if_calculating = self.loads + moved_kwh
        self._all_events = self.is_event
        if case.unplayed_events is not None:
            self._all_events = self.is_event | np.isfinite(case.unplayed_events)
        past = customer.use[: customer.first_day]
        self.program = PackedDesign(
            pack(case.rule, customer.window_hours), case.terms, case.days, past
        )
        self._untouched_baselines = shared_baselines(self.program, *self.loads.shape)

    def priced(self, terms: Terms) -> Self:
        """The same seasons under other prices for the same rule."""
        other = copy(self)
        other.program = self.program._replace(terms=terms)
        return other

    def window_use(self, parts: list[Expectations], plans: list[WindowPlan]) -> Floats:
        """(calendars, days): kWh in the window when each part of the season follows its plan."""
        use = self.loads.copy()
        for part, plan in zip(parts, plans, strict=True):
            days = part.days - self._first_day
            use[:, days] = plan.quiet_day_use(self.loads.take(days, axis=1), part.is_event)
        return use

    def hours_moved(self, parts: list[Expectations], plans: list[AdjustmentPlan]) -> AdjustmentPlan:
        """Join each part's plan for the adjustment hours into one over all the season's days."""
        moves = np.zeros((2, self.loads.shape[1]))
        for part, plan in zip(parts, plans, strict=True):
            moves[:, part.days - self._first_day] = plan
        return AdjustmentPlan(*moves)

    def has_baseline(self) -> Flags:
        """(calendars, days): the events that the rule can settle."""
        passive = Player.of(self._case, self.program.terms, FITTED, None).passive
        return np.isfinite(self.play(passive).baseline)

    def with_response(self, multiple: float) -> Responded:
        """The seasons in which every event gets this multiple of the measured response."""
        if multiple not in self._responded:
            self._responded[multiple] = self._respond(multiple)
        return self._responded[multiple]

    def _respond(self, multiple: float) -> Responded:
        case = self._case
        customer = case.customer
        if not (case.response and multiple):
            return Responded(self.loads, self.adjustment_loads, 0.0)

        def moved(loads: Floats, kwh: Floats) -> Floats:
            # Only a home that really exported goes below zero.
            lowest = np.minimum(loads + kwh, 0) if case.rule.counts_export else 0
            return np.where(self.is_event, np.maximum(loads + multiple * kwh, lowest), loads)

        window = moved(self.loads, -case.response.cut_kwh)
        around = self.adjustment_loads
        if case.rule.adjustment:
            around = moved(around, case.response.adjustment_kwh)
        own = customer.fit.utility(customer.retail_price, customer.form)
        return Responded(window, around, own.loss(np.where(self.is_called, window - self.loads, 0)))

    def play(
        self, player: Player, window_use: Floats | None = None, plan: AdjustmentPlan | None = None
    ) -> Outcome:
        """Play every calendar, with the customer's answer to each event.

        Args:
            player: The customer's utility and device, and how it answers events.
            window_use: (calendars, days), kWh in the window on quiet days; by default the loads.
            plan: Moves in the adjustment hours. With one, it also loads them after notice.
        """
        hours = player.adjustment
        loads, usual_around, discomfort = self.with_response(player.response)
        if player.answer:
            loads = self._loads_if_calculating
        around = usual_around
        same_day = None
        moved = []
        if hours and plan:
            wanted = (plan.after_notice * ~self.is_event, plan.before_notice)
            for moves, share in zip(wanted, hours.shares, strict=True):
                if share and moves.any():
                    made = hours.limited(moves, usual_around, share)
                    moved.append((hours.curve.scaled(share), made))
                    around = around + made
            if share := hours.notice_share:
                room = share * np.fmax(hours.most_kwh - usual_around, 0)
                same_day = SameDay(hours.curve.scaled(share), room)
        use = loads if window_use is None else np.where(self.is_event, loads, window_use)
        if (unplayed := self._case.unplayed_events) is not None:
            use = np.where(np.isnan(unplayed), use, unplayed)
        shared = self._untouched_baselines if window_use is None and not moved else None
        outcome = play(
            self.program,
            player.curve,
            loads,
            self._all_events,
            use,
            player.answer,
            same_day,
            around,
            shared,
        )
        for curve, made in moved:
            bear_moves(outcome, curve, made)
        if not player.response:
            return outcome
        # The response was played as if it were the load.
        outcome.gain[:] -= discomfort
        return replace(outcome, loads=self.loads)
