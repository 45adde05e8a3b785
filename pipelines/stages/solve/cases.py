"""A fitted household under one design, as the mathematics takes it."""

from dataclasses import replace
from functools import cached_property, lru_cache, reduce
from operator import add

import numpy as np

from drcore.audit.assess import Exposure, Groundwork, assess
from drcore.audit.case import AdjustmentHours, Case, EventLoads
from drcore.baselines.engine import Days
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms
from drcore.customer.utility import fit_utility
from pipelines.config.designs import Design
from pipelines.config.settings import CustomerSettings
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.saved import key_of


def _adjustment_hours(
    household: Household,
    fitted: Fitted,
    rule: Rule,
    notice_hours: float,
    settings: CustomerSettings,
) -> AdjustmentHours | None:
    window = fitted.window
    if rule.adjustment is None:
        return None
    windows = window.relative(rule.adjustment.spans(window.hours))
    use = household.quiet_load(*windows)
    history = use[fitted.fit_days][np.isfinite(use[fitted.fit_days])]
    if not history.any():
        return None
    seen = use[np.union1d(household.scope.season, fitted.fit_days)]
    hours = rule.adjustment.total_hours
    after_notice = sum(
        end - start for start, end in rule.adjustment.spans(window.hours, notice_hours)
    )
    return AdjustmentHours(
        fit_utility(history, settings.fixed_elasticity),
        least_kwh=float(np.nanmin(seen)),
        most_kwh=settings.most_kwh(float(np.nanmax(seen)), hours),
        notice_share=round(after_notice / hours, 9),
    )


def _with_replay(
    household: Household, fitted: Fitted, rule: Rule, days: Days
) -> tuple[Days, EventLoads | None]:
    """On days with a real event, the reference load stands for all that the meter showed."""
    if not fitted.replayed.size:
        return days, None
    window, events, reference = fitted.window, fitted.replayed, household.reference
    adjustment, intervals = days.adjustment_kwh.copy(), days.interval_kwh.copy()
    for place, part in enumerate(window.split(rule.shown_minutes)):
        intervals[events, place] = np.maximum(reference.corrected(window, [part])[events], 0)
    in_window = reference.true_loads(window, [window], events, fitted.like_days)
    around = np.full(in_window.shape, np.nan)
    if hours := window.adjustment_hours(rule):
        around = reference.true_loads(window, hours, events, fitted.like_days)
        adjustment[household.event_days(*hours)] = np.nan
        adjustment[events] = around.mean(axis=0)
    loads = EventLoads(events - fitted.history.start, in_window, around)
    return days._replace(adjustment_kwh=adjustment, interval_kwh=intervals), loads


@lru_cache(maxsize=4096)
def _rule_and_terms(design: Design, is_alone: bool) -> tuple[Rule, Terms]:
    """A portfolio of one is floored like any household."""
    rule = design.rule()
    if rule.floor == "portfolio" and is_alone:
        design = design.model_copy(update={"floor": "window"})
    return rule, design.terms()


def case_of(household: Household, fitted: Fitted, design: Design, plan: Plan) -> Case:
    rule, terms = _rule_and_terms(design, plan.scope.participants.is_alone(household.id))
    config, window, start = plan.config, fitted.window, int(plan.scope.season[0])
    days, _ = household.rule_inputs(rule, window, window, plan.pool, start)
    days, event_loads = _with_replay(household, fitted, rule, days)
    rule = rule.starting_at(window.start)
    notice_hours = config.notice_hours(design)
    return Case(
        customer=replace(fitted.customer, has_forecast=config.has_forecast),
        rule=rule,
        terms=terms,
        days=Days._make(series[fitted.history] for series in days),
        adjustment_hours=_adjustment_hours(household, fitted, rule, notice_hours, config.customer),
        solver=config.solver.solver(),
        flexibilities=config.recommendation.flexibilities,
        event_loads=event_loads,
        devices=tuple(each.device() for each in config.devices),
    )


class _CasesOfRule:
    """One for each of the household's windows. Their own terms stand for any."""

    def __init__(self, cases: tuple[Case, ...]) -> None:
        self._cases = cases
        self.key = key_of(*(replace(case, terms=Terms(0.0)) for case in cases))

    @cached_property
    def _groundwork(self) -> list[Groundwork]:
        return [Groundwork(case) for case in self._cases]

    def exposure(self, terms: Terms) -> Exposure:
        pairs = zip(self._cases, self._groundwork, strict=True)
        return reduce(add, (assess(replace(case, terms=terms), shared) for case, shared in pairs))


class HouseholdCases:
    """A household under any design. Those that differ only in their prices share their work."""

    def __init__(self, household: Household, fitted: Fitted, plan: Plan) -> None:
        self.household_id, self.fitted = household.id, fitted
        self._household, self._plan = household, plan
        self._is_alone = plan.scope.participants.is_alone(household.id)
        self._by_rule: dict[tuple[Rule, float], _CasesOfRule] = {}

    def _under(self, design: Design) -> tuple[_CasesOfRule, Terms]:
        rule, terms = _rule_and_terms(design, self._is_alone)
        group = rule, self._plan.config.notice_hours(design)
        if (cases := self._by_rule.get(group)) is None:
            made = (case_of(self._household, f, design, self._plan) for f in self.fitted.played)
            cases = self._by_rule[group] = _CasesOfRule(tuple(made))
        return cases, terms

    def key(self, design: Design) -> str:
        """A hash of all that the exposure depends on: data, design, settings and the model."""
        cases, terms = self._under(design)
        return key_of(cases.key, terms)

    def exposure(self, design: Design) -> Exposure:
        """In all the household's windows."""
        cases, terms = self._under(design)
        return cases.exposure(terms)
