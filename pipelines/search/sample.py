"""The homes and event days on which designs are tried: one half to search on, one held out.

Both halves live through the run's own calendars, so a season has its real number of events. They
differ in their homes, and in the event days that are scored.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.audit.assess import Exposure
from drcore.audit.case import Case, Variant
from drcore.audit.first_pass import honest_totals
from drcore.baselines.backtest import Backtest
from drcore.baselines.rule import Rule
from pipelines.config.designs import Design
from pipelines.execution.shards import Shard
from pipelines.fleet.draws import draw_of
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.search.space import Candidate
from pipelines.stages.backtest import back_test, day_sets
from pipelines.stages.fit import Fitted, Fitter
from pipelines.stages.solve.cases import CaseMaker
from pipelines.stages.solve.household_cases import HouseholdCases
from warehouse.cores import core_count
from warehouse.errors import InputError
from warehouse.store import Store

FIRST_PASS_CALENDARS = 6
PLAYED_CALENDARS = 24
Result = TypeVar("Result")


class SampledHome(NamedTuple):
    """A household that the search tries designs on, with its fitted customer."""

    household: Household
    fitted: Fitted

    def event_load(self, calendars: int | None = None) -> Floats:
        """Each day's kWh times its chance of an event, in the first `calendars` or in all."""
        customers = [each.customer for each in self.fitted.played]
        loads = [c.use[c.first_day :] * c.is_event[:calendars].mean(axis=0) for c in customers]
        total: Floats = np.nansum(loads, axis=0)
        return total


@dataclass(frozen=True, eq=False)
class Sample:
    """Some homes, and the event days on which they are scored.

    Attributes:
        days: The scored days, counted from the season's first.
        fleet_size: How many homes the audit covers.
        fleet_load_kwh: Their load in all events, to which amounts are scaled.
        calendars: How many of the run's calendars `play` uses.
    """

    plan: Plan
    homes: list[SampledHome]
    days: Ints
    fleet_size: int
    fleet_load_kwh: float
    calendars: int = PLAYED_CALENDARS
    _backtests: dict[Rule, Backtest] = field(default_factory=dict, init=False)

    @cached_property
    def _is_scored(self) -> Flags:
        season = self.plan.scope.season
        return np.isin(np.arange(season[-1] - season[0] + 1), self.days)

    def scale_to_fleet(self, calendars: int) -> float:
        """The factor that turns this sample's amounts, on so many calendars, into the fleet's."""
        load = sum(home.event_load(calendars)[self.days].sum() for home in self.homes)
        return float(self.fleet_load_kwh / (load or 1))

    @cached_property
    def _played(self) -> list[HouseholdCases]:
        return self._on_calendars(self.calendars)

    @cached_property
    def _first_pass(self) -> list[HouseholdCases]:
        return self._on_calendars(FIRST_PASS_CALENDARS)

    def _on_calendars(self, calendars: int) -> list[HouseholdCases]:
        def scored_on_sample(_: int, maker: CaseMaker) -> Iterator[Case]:
            for case in maker.as_logged():
                shorter = case.on_calendars(case.customer.is_event[:calendars])
                yield replace(shorter, variants=self.variants, is_scored=self._is_scored)

        return [HouseholdCases(*home, self.plan, scored_on_sample) for home in self.homes]

    @property
    def variants(self) -> tuple[Variant, ...]:
        """The run's own customer and any calculating one. The less flexible one is left out."""
        return tuple(each for each in self.plan.config.variants if each.flexibility == 1)

    def _each(
        self, work: Callable[[HouseholdCases], Result], homes: list[HouseholdCases]
    ) -> list[Result]:
        with ThreadPoolExecutor(self.plan.config.workers or core_count()) as pool:
            return list(pool.map(work, homes))

    def play(self, design: Design) -> list[Exposure]:
        """Each home's result under the design, played as the audit plays it."""
        return self._each(lambda home: home.exposure(design, each_game=False), self._played)

    def on_quiet_days(self, rule: Rule) -> Backtest:
        """The homes' summed back-test under a rule, on the season's days with no event."""
        if rule not in self._backtests:
            scope = self.plan.scope
            days = {"all": day_sets(scope).get("all", scope.season[:0])}
            homes = [back_test(h.household, rule, self.plan.pool, days)["all"] for h in self.homes]
            self._backtests[rule] = Backtest(
                *(np.sum(each, axis=0) for each in zip(*homes, strict=True))
            )
        return self._backtests[rule]

    def first_pass(self, candidates: Sequence[Candidate]) -> Floats:
        """Honest customers' sums, (candidates, kinds, quantities), scaled to the fleet.

        The candidates must all have the same `baseline_only`.
        """
        design = candidates[0].baseline_only
        terms = np.array([each.terms for each in candidates], np.float64)
        entry_limits = np.array([each.rule.max_rrmse or np.inf for each in candidates])
        has_season_floor = np.array([each.rule.floor == "season" for each in candidates])
        with_entry_test = replace(design.rule(), max_rrmse=1.0)

        def of_home(home: HouseholdCases) -> Floats:
            household = home.household
            takes_part = np.isinf(entry_limits)
            if not takes_part.all():
                inputs = household.inputs
                error = inputs.entry_rrmse(with_entry_test, household.window, self.plan.pool)
                takes_part |= error < entry_limits
            return honest_totals(home.under(design)[0], terms, takes_part, has_season_floor)

        total: Floats = np.sum(self._each(of_home, self._first_pass), axis=0)
        return total * self.scale_to_fleet(FIRST_PASS_CALENDARS)


def read_homes(plan: Plan, store: Store, audited: Sequence[str]) -> list[SampledHome]:
    """Read and fit a fixed sample of the `audited` households, in a random order."""
    ids = sorted(sorted(audited, key=draw_of)[: plan.config.design_search.homes])
    fitter = Fitter(plan, plan.home_responses())
    homes = []
    for name, meter in Shard(ids, store.only(ids)).meters():
        household = Household(name, meter, plan.scope)
        if not fitter.exclusion(household):
            homes.append(SampledHome(household, fitter.fit(household)))
    return sorted(homes, key=lambda home: draw_of(home.household.id))


def split(plan: Plan, homes: list[SampledHome], fleet_size: int) -> tuple[Sample, Sample]:
    """Deal homes and event days into the search's half and the held-out half.

    Days are dealt in the order of their event load, so that the halves are alike. A fleet of one
    home is in both.
    """
    load = np.sum([home.event_load() for home in homes], axis=0)
    days = np.argsort(-load, kind="stable")[: np.count_nonzero(load > 0)]
    if days.size < 2:
        raise InputError(
            "The search needs events on at least two days, so that one can be held out. Call "
            "more under [events]."
        )
    is_searched = np.isin(np.arange(days.size) % 4, (0, 3))
    fleet_load = float(load.sum()) * fleet_size / len(homes)
    return (
        Sample(plan, homes[::2], np.sort(days[is_searched]), fleet_size, fleet_load),
        Sample(plan, homes[1::2] or homes, np.sort(days[~is_searched]), fleet_size, fleet_load),
    )
