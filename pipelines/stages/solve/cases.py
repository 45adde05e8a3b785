"""A fitted household under one design, as the mathematics takes it."""

from dataclasses import replace
from functools import cached_property, lru_cache, reduce

import numpy as np

from drcore.audit.assess import Exposure, Groundwork, assess, in_both_windows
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
    """Replace what the meter showed on days with a real event by the reference load."""
    if not fitted.replayed.size:
        return days, None
    window = fitted.window
    events = fitted.replayed
    reference = household.reference
    adjustment = days.adjustment_kwh.copy()
    intervals = days.interval_kwh.copy()
    for place, part in enumerate(window.split(rule.shown_minutes)):
        intervals[events, place] = np.maximum(reference.corrected(window, [part])[events], 0)
    in_window = reference.true_loads(window, [window], events, fitted.like_days)
    around = np.full(in_window.shape, np.nan)
    if hours := window.adjustment_hours(rule):
        around = reference.true_loads(window, hours, events, fitted.like_days)
        adjustment[household.unusual_days(*hours)] = np.nan
        adjustment[events] = around.mean(axis=0)
    loads = EventLoads(events - fitted.history.start, in_window, around)
    return days._replace(adjustment_kwh=adjustment, interval_kwh=intervals), loads


@lru_cache(maxsize=4096)
def _rule_and_terms(design: Design, is_alone: bool) -> tuple[Rule, Terms]:
    """The design's rule and terms. A home that is alone in its portfolio keeps its own floor."""
    rule = design.rule()
    if rule.floor == "portfolio" and is_alone:
        design = design.model_copy(update={"floor": "window"})
    return rule, design.terms()


def case_of(household: Household, fitted: Fitted, design: Design, plan: Plan) -> Case:
    """Gather all that playing this household under this design needs, in the fit's window."""
    rule, terms = _rule_and_terms(design, plan.scope.participants.is_alone(household.id))
    config = plan.config
    window = fitted.window
    days, _ = household.rule_inputs(rule, window, window, plan.pool, int(plan.scope.season[0]))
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
    """A household's cases under one rule, one for each window, ready to be played at any price."""

    def __init__(self, cases: tuple[Case, ...]) -> None:
        self._cases = cases
        self.key = key_of(*(replace(case, terms=Terms(0.0)) for case in cases))

    @cached_property
    def _groundwork(self) -> list[Groundwork]:
        return [Groundwork(case) for case in self._cases]

    def exposure(self, terms: Terms) -> Exposure:
        pairs = zip(self._cases, self._groundwork, strict=True)
        results = (assess(replace(case, terms=terms), shared) for case, shared in pairs)
        return reduce(in_both_windows, results)


class HouseholdCases:
    """Plays one household under any design. Designs that differ only in price share work."""

    def __init__(self, household: Household, fitted: Fitted, plan: Plan) -> None:
        self.household_id = household.id
        self.fitted = fitted
        self._household = household
        self._plan = plan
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
        """Play the household under this design, in all of its windows together."""
        cases, terms = self._under(design)
        return cases.exposure(terms)
