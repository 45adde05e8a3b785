"""The homes and event days on which designs are tried: one half to search on, one held out.

Both halves live through the run's own calendars, so a season has its real number of events. They
differ in their homes, and in the event days that are scored.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.audit.assess import Exposure, assess, in_both_windows
from drcore.audit.case import Case
from drcore.audit.first_pass import honest_totals
from pipelines.config.designs import Design
from pipelines.execution.shards import Shard
from pipelines.fleet.draws import draw_of
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.search.space import Candidate
from pipelines.stages.fit import Fitted, Fitter
from pipelines.stages.settle import settlement_rows
from pipelines.stages.settle.events import settle_household
from pipelines.stages.settle.portfolios import member_sums, settle_portfolios, share_out
from pipelines.stages.solve.cases import case_of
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
        fleet_load_kwh: The whole fleet's load in a season's events, to which amounts are scaled.
        calendars: How many of the run's calendars `play` uses.
    """

    plan: Plan
    homes: list[SampledHome]
    days: Ints
    fleet_load_kwh: float
    calendars: int = PLAYED_CALENDARS

    @cached_property
    def _is_scored(self) -> Flags:
        season = self.plan.scope.season
        return np.isin(np.arange(season[-1] - season[0] + 1), self.days)

    def scale_to_fleet(self, calendars: int) -> float:
        """The factor that turns this sample's amounts, on so many calendars, into the fleet's."""
        load = sum(home.event_load(calendars)[self.days].sum() for home in self.homes)
        return float(self.fleet_load_kwh / (load or 1))

    def _each_home(self, work: Callable[[SampledHome], Result]) -> list[Result]:
        with ThreadPoolExecutor(self.plan.config.workers or core_count()) as pool:
            return list(pool.map(work, self.homes))

    def _case(self, household: Household, fitted: Fitted, design: Design, calendars: int) -> Case:
        case = case_of(household, fitted, design, self.plan)
        case = case.on_calendars(case.customer.is_event[:calendars])
        return replace(case, flexibilities=(1.0,), is_scored=self._is_scored)

    def play(self, design: Design) -> list[Exposure]:
        """Each home's result under the design, played as the audit plays it."""

        def of_home(home: SampledHome) -> Exposure:
            fits = home.fitted.played
            cases = (self._case(home.household, each, design, self.calendars) for each in fits)
            return reduce(in_both_windows, (assess(case, each_game=False) for case in cases))

        return self._each_home(of_home)

    def first_pass(self, candidates: Sequence[Candidate]) -> Floats:
        """Honest customers' sums, (candidates, kinds, quantities), scaled to the fleet.

        The candidates must all have the same `baseline_only`.
        """
        design = candidates[0].baseline_only
        terms = np.array([each.terms for each in candidates], np.float64)
        entry_limits = np.array([each.rule.max_rrmse or np.inf for each in candidates])
        with_entry_test = replace(design.rule(), max_rrmse=1.0)

        def of_home(home: SampledHome) -> Floats:
            household = home.household
            takes_part = np.isinf(entry_limits)
            if not takes_part.all():
                inputs = household.inputs
                error = inputs.entry_rrmse(with_entry_test, household.window, self.plan.pool)
                takes_part |= error < entry_limits
            fits = home.fitted.played
            cases = (self._case(household, each, design, FIRST_PASS_CALENDARS) for each in fits)
            totals = [honest_totals(case, self._is_scored, terms, takes_part) for case in cases]
            summed: Floats = np.sum(totals, axis=0)
            return summed

        total: Floats = np.sum(self._each_home(of_home), axis=0)
        return total * self.scale_to_fleet(FIRST_PASS_CALENDARS)

    def settle(self, design: Design) -> pl.DataFrame:
        """The homes' real events settled under the design, as rows of `settlements`."""
        rule = design.rule()
        settled = [
            events
            for home in self.homes
            for events in settle_household(home.household, rule, design.terms(), self.plan.pool)
        ]
        if not settled:
            return pl.DataFrame()
        rows = settlement_rows(settled, design, self.plan.scope)
        if rule.floor == "portfolio":
            return share_out(rows, settle_portfolios([member_sums(rows)], [design]))
        return rows


def read_homes(plan: Plan, store: Store, audited: Sequence[str]) -> list[SampledHome]:
    """Read and fit a fixed sample of the `audited` households, in a random order."""
    ids = sorted(sorted(audited, key=draw_of)[: plan.config.design_search.homes])
    fitter = Fitter(plan)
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
        Sample(plan, homes[::2], np.sort(days[is_searched]), fleet_load),
        Sample(plan, homes[1::2] or homes, np.sort(days[~is_searched]), fleet_load),
    )
