"""One household under every design: its cases, and the events on which they are compared."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from drcore.arrays import Flags
from drcore.audit.assess import Exposure, Groundwork, assess
from drcore.audit.case import Case
from drcore.audit.comparison import common_events
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms
from pipelines.config.designs import Design
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan, PortfolioKey
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.cases import CaseMaker, rule_and_terms
from pipelines.stages.solve.saved import key_of

# Gives the cases of one window, from that window's place in `Fitted.played`.
MakeCases = Callable[[int, CaseMaker], Iterable[Case]]


def _as_logged(_: int, maker: CaseMaker) -> Iterable[Case]:
    return maker.as_logged()


class _CasesOfRule:
    """A household's cases under one rule, ready to be played at any price.

    `by_window` has the cases of each of its windows.
    """

    def __init__(self, by_window: list[list[Groundwork]]) -> None:
        self.by_window = by_window
        self.cases = [each for cases in by_window for each in cases]
        self.is_comparing = False

    @cached_property
    def key(self) -> str:
        inputs = (replace(each.case, terms=Terms(0.0)) for each in self.cases)
        return key_of(*inputs, *(each.compared.is_counted for each in self.cases))

    def events(self, chosen: Callable[[Groundwork], Flags]) -> Flags:
        """The events that are `chosen` in any case, (windows, calendars, days)."""
        return np.array([np.any(list(map(chosen, cases)), axis=0) for cases in self.by_window])


class HouseholdCases:
    """Plays one household under any design. Designs that differ only in price share work.

    `make_cases` may put the household on other calendars than the run's own.
    """

    def __init__(
        self, household: Household, fitted: Fitted, plan: Plan, make_cases: MakeCases = _as_logged
    ) -> None:
        self.fitted = fitted
        self.household = household
        self._plan = plan
        self._make_cases = make_cases
        self._is_alone = plan.scope.participants.is_alone(household.id)
        self._by_rule: dict[tuple[Rule, float], _CasesOfRule] = {}

    def _of_rule(self, design: Design) -> _CasesOfRule:
        group = rule_and_terms(design, self._is_alone)[0], self._plan.config.notice_hours(design)
        if group not in self._by_rule:
            makers = (CaseMaker(self.household, f, design, self._plan) for f in self.fitted.played)
            by_window = (self._make_cases(place, maker) for place, maker in enumerate(makers))
            self._by_rule[group] = _CasesOfRule([list(map(Groundwork, own)) for own in by_window])
        return self._by_rule[group]

    @cached_property
    def _common_events(self) -> Flags:
        """(windows, calendars, days): the events that all of the run's designs can settle."""
        rules = list(dict.fromkeys(map(self._of_rule, self._plan.config.all_designs())))
        is_called = rules[0].events(lambda each: each.seasons.is_called)
        settled = (rule.events(lambda each: each.seasons.has_baseline()) for rule in rules)
        return common_events(is_called, settled)

    def _compared(self, design: Design) -> _CasesOfRule:
        rule = self._of_rule(design)
        if not rule.is_comparing:
            for cases, is_common in zip(rule.by_window, self._common_events, strict=True):
                for each in cases:
                    each.compare_on(is_common)
            rule.is_comparing = True
        return rule

    def under(self, design: Design) -> tuple[list[Groundwork], Terms]:
        """The household's cases under the design's rule, and what the design pays it."""
        return self._compared(design).cases, rule_and_terms(design, self._is_alone)[1]

    def portfolio_keys(self, design: Design) -> list[PortfolioKey]:
        """The portfolio's events that each of the cases `under` the design belongs to."""
        portfolio = self._plan.scope.participants.portfolio(self.household.id)
        windows = zip(self.fitted.played, self._of_rule(design).by_window, strict=True)
        return [PortfolioKey(design.name, portfolio, f.window) for f, own in windows for _ in own]

    def _portfolio_pays(self, design: Design) -> list[Flags]:
        pays = self._plan.portfolio_pays
        return [pays[key] for key in self.portfolio_keys(design) if key in pays] if pays else []

    def key(self, design: Design) -> str:
        """A hash of all that the exposure depends on: data, design, settings and the model."""
        terms = rule_and_terms(design, self._is_alone)[1]
        return key_of(self._compared(design).key, terms, *self._portfolio_pays(design))

    def exposure(self, design: Design, each_game: bool = True) -> Exposure:
        """Play the household under this design, in all of its windows together."""
        return assess(*self.under(design), each_game, self._portfolio_pays(design))
