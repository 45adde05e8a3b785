"""A fitted household under one design, as the mathematics takes it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.audit.case import AdjustmentHours, Case, EventLoads
from drcore.baselines.engine import Days, Failure
from drcore.baselines.rule import Rule
from drcore.customer.measured import MeasuredResponse, added_in_hours
from drcore.customer.response import Terms
from drcore.customer.utility import fit_utility
from pipelines.config.designs import Design
from pipelines.days.calendar import Window
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted


@lru_cache(maxsize=4096)
def rule_and_terms(design: Design, is_alone: bool) -> tuple[Rule, Terms]:
    """The design's rule and terms. A home that is alone in its portfolio keeps its own floor."""
    rule = design.rule()
    if rule.floor == "portfolio" and is_alone:
        design = design.model_copy(update={"floor": "window"})
    return rule, design.terms()


class CaseMaker:
    """Gathers all that playing one household under one design needs, in one of its windows."""

    def __init__(self, household: Household, fitted: Fitted, design: Design, plan: Plan) -> None:
        self._household = household
        self._fitted = fitted
        self._window = fitted.window
        self._plan = plan
        self._notice_hours = plan.config.notice_hours(design)
        is_alone = plan.scope.participants.is_alone(household.id)
        self._rule, self._terms = rule_and_terms(design, is_alone)

    def as_logged(self) -> Iterator[Case]:
        """The cases that replay the window's real events, as settlement reads them.

        On a day with two events the adjustment hours lie around both, so those days are a case of
        their own.
        """
        replayed = self._fitted.replayed
        if not (self._plan.events.is_replay and self._rule.adjustment and replayed.size):
            yield self.whole()
            return
        spans = {}
        days: dict[tuple[Window, ...], list[int]] = defaultdict(list)
        for group in self._household.events(self._rule.adjusts_afternoons_apart):
            if group.window == self._window and np.isin(group.days, replayed).any():
                hours = group.span.adjustment_hours(self._rule)
                spans[hours] = group.span
                days[hours] += group.days.tolist()
        for hours, span in spans.items():
            yield self._case(span, np.intersect1d(days[hours], replayed))

    def whole(self) -> Case:
        """One case for all of the window's events, each adjusted as if it were alone that day."""
        return self._case(self._window, self._fitted.replayed)

    def _case(self, span: Window, events: Ints) -> Case:
        """The case of these replayed `events`, whose adjustment hours lie around `span`."""
        household = self._household
        fitted = self._fitted
        plan = self._plan
        config = plan.config
        history = fitted.history
        start = household.program_start if plan.events.is_replay else int(plan.scope.season[0])
        days, _ = household.rule_inputs(self._rule, self._window, span, plan.pool, start)
        customer = replace(fitted.customer, has_forecast=config.has_forecast)
        if events.size < fitted.replayed.size:
            customer = customer.without(np.setdiff1d(fitted.replayed, events) - history.start)
        hours = span.adjustment_hours(self._rule)
        in_season = slice(history.start + customer.first_day, history.stop)
        metered_kwh = household.inputs.metered(self._rule, self._window).kwh
        is_event = household.event_days_under(self._rule, self._window, *hours)
        if plan.events.is_replay and self._rule.half_days_apart:
            # An event in the other half of a day leaves this half as it was metered.
            is_kept = household.had_event & ~is_event & ~household.excluded.set_aside(self._window)
            kept_kwh = household.load(self._window)[history]
            customer = replace(customer, use=np.where(is_kept[history], kept_kwh, customer.use))
        added_kwh = np.full(metered_kwh.size, self._added_kwh(hours, events))
        event_loads = None
        if plan.events.is_as_metered:
            # The rule may count export in its own way.
            counted = np.nan_to_num(metered_kwh - household.load(self._window))[history]
            customer = replace(customer, use=customer.use + counted)
            days = self._without_preheating(days, hours, events, added_kwh)
        elif events.size:
            days, event_loads = self._on_reference_load(days, hours, events)
        response = None
        if fitted.measured and plan.fleet_response:
            # A home that the design does not admit is not called.
            is_called = days.refusal != Failure.NOT_ELIGIBLE
            response = MeasuredResponse(
                paid_price=plan.fleet_response.paid_price,
                cut_kwh=(is_called * fitted.measured.cut_kwh)[in_season],
                adjustment_kwh=(is_called * added_kwh)[in_season],
                calculated_cut_kwh=(is_called * fitted.measured.calculated_cut_kwh)[in_season],
                gaming_fit=fitted.measured.gaming_fit,
            )
        unplayed = None
        if plan.events.is_replay:
            is_unplayed = (is_event & household.event_days(self._window))[in_season]
            is_unplayed = is_unplayed & np.isnan(customer.use[customer.first_day :])
            unplayed = np.where(is_unplayed, metered_kwh[in_season], np.nan)
        rule = self._rule.starting_at(span.start)
        return Case(
            customer=customer,
            rule=rule,
            terms=self._terms,
            days=Days._make(series[history] for series in days),
            adjustment_hours=self._adjustment_hours(rule, span),
            solver=config.solver.solver(),
            variants=config.variants,
            event_loads=event_loads,
            devices=tuple(each.device() for each in config.devices),
            response=response,
            unplayed_events=unplayed,
        )

    def _added_kwh(self, hours: tuple[Window, ...], events: Ints) -> float:
        """What a measured home adds to these adjustment hours in an event, at the price paid."""
        measured = self._fitted.measured
        if not (measured and hours):
            return 0.0
        expected = measured.response.added_kwh(self._window, hours)
        if not (self._plan.events.is_as_metered and events.size):
            return expected
        reference = self._household.reference
        beyond = self._household.load(*hours) - reference.corrected(self._window, hours)
        errors = beyond[events], reference.residuals(self._window, hours)
        return added_in_hours(expected, *(kwh[np.isfinite(kwh)] for kwh in errors))

    def _on_quiet_days(self, days: Days, hours: tuple[Window, ...]) -> Floats:
        """Use in the adjustment hours, but NaN on the quiet days on which an event reached them."""
        household = self._household
        is_touched = household.unusual_days(*hours) & ~household.event_days(self._window)
        return np.where(is_touched, np.nan, days.adjustment_kwh)

    def _without_preheating(
        self, days: Days, hours: tuple[Window, ...], events: Ints, added_kwh: Floats
    ) -> Days:
        """Take from the adjustment hours what the home added on the days of these real events."""
        adjustment = self._on_quiet_days(days, hours)
        metered = days.adjustment_kwh[events]
        added_kwh[events] = np.fmin(added_kwh[events], np.abs(metered))
        adjustment[events] = metered - added_kwh[events]
        return days._replace(adjustment_kwh=adjustment)

    def _on_reference_load(
        self, days: Days, hours: tuple[Window, ...], events: Ints
    ) -> tuple[Days, EventLoads]:
        """Replace what the meter showed on the days of these real events by the reference load."""
        window = self._window
        reference = self._household.reference
        like_days = self._fitted.like_days[:, np.isin(self._fitted.replayed, events)]
        adjustment = self._on_quiet_days(days, hours)
        intervals = days.interval_kwh.copy()
        for place, part in enumerate(window.split(self._rule.shown_minutes)):
            intervals[events, place] = np.maximum(reference.corrected(window, [part])[events], 0)
        in_window = reference.true_loads(window, [window], events, like_days)
        around = np.full(in_window.shape, np.nan)
        if hours:
            around = reference.true_loads(window, hours, events, like_days)
            adjustment[events] = around.mean(axis=0)
        loads = EventLoads(events - self._fitted.history.start, in_window, around)
        return days._replace(adjustment_kwh=adjustment, interval_kwh=intervals), loads

    def _adjustment_hours(self, rule: Rule, span: Window) -> AdjustmentHours | None:
        if rule.adjustment is None:
            return None
        fitted = self._fitted
        settings = self._plan.config.customer
        use = self._household.quiet_load(*span.adjustment_hours(rule))
        history = use[fitted.fit_days][np.isfinite(use[fitted.fit_days])]
        if not history.any():
            return None
        seen = use[np.union1d(self._plan.scope.season, fitted.fit_days)]
        hours = rule.adjustment.total_hours
        after_notice = rule.adjustment.spans(span.hours, self._notice_hours)
        measured = fitted.measured
        elasticity = measured.gaming_fit.elasticity if measured else settings.fixed_elasticity
        return AdjustmentHours(
            fit_utility(history, elasticity),
            least_kwh=float(np.nanmin(seen)),
            most_kwh=settings.most_kwh(float(np.nanmax(seen)), hours),
            notice_share=round(sum(end - start for start, end in after_notice) / hours, 9),
        )
