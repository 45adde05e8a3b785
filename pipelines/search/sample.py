"""The homes and event days on which designs are tried: one half to search on, one held out.

Both halves live through the run's own calendars, so a season has its real number of events. They
differ in their homes, and in the event days that are scored.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.audit import worth as w
from drcore.audit.assess import play_behaviours
from drcore.audit.calendars import on_calendars
from drcore.audit.case import Case
from drcore.audit.planning.expectations import expectations_of
from drcore.audit.player import Player
from drcore.audit.seasons import Seasons
from drcore.audit.totals import Behaviour
from drcore.baselines.backtest import BASELINE, backtest
from drcore.baselines.engine import pack
from pipelines.config.designs import Design
from pipelines.config.devices import device_shares
from pipelines.execution.shards import Shard
from pipelines.fleet.draws import draw_of
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.search.space import Candidate
from pipelines.stages.fit import Fitted, Fitter
from pipelines.stages.solve.cases import case_of
from warehouse.cores import core_count
from warehouse.errors import InputError
from warehouse.store import Store

SCREENED_CALENDARS, PLAYED_CALENDARS = 6, 24
NO_TERMS = {"floor": "window", "deadband_pct": 0, "min_credit_kwh": 0, "max_rrmse": 0}
Result = TypeVar("Result")


class Home(NamedTuple):
    household: Household
    fitted: Fitted

    def event_load(self) -> Floats:
        """Each day's kWh times its chance of an event."""
        customers = [each.customer for each in self.fitted.played]
        loads = [c.use[c.first_day :] * c.is_event.mean(axis=0) for c in customers]
        total: Floats = np.nansum(loads, axis=0)
        return total


@dataclass(frozen=True, eq=False)
class Sample:
    """`days` count from the season's first. Amounts are scaled to the fleet's `called_kwh`."""

    plan: Plan
    homes: list[Home]
    days: Ints
    called_kwh: float

    def _each_home(self, work: Callable[[Home], Result]) -> list[Result]:
        with ThreadPoolExecutor(self.plan.config.workers or core_count()) as pool:
            return list(pool.map(work, self.homes))

    def _cases(self, home: Home, design: Design, calendars: int) -> Iterator[tuple[Case, Floats]]:
        """For each of the home's windows: its case, and what pre-heating added on each day."""
        for fitted in home.fitted.played:
            case = case_of(home.household, fitted, design, self.plan)
            case = on_calendars(case, case.customer.is_event[:calendars])
            yield case, self._preheated(home.household, fitted, case)[self.days]

    def _preheated(self, household: Household, fitted: Fitted, case: Case) -> Floats:
        """Real events' baselines on the metered adjustment hours, less those on ordinary use."""
        customer, window, start = case.customer, fitted.window, int(self.plan.scope.season[0])
        rule, added = case.rule, np.zeros(customer.use.size)
        if rule.adjustment and case.event_loads:
            events, packed = case.event_loads.days, pack(rule, window.hours)
            metered = household.rule_inputs(rule, window, window, self.plan.pool, start)[0]
            around = case.days.adjustment_kwh.copy()
            around[events] = metered.adjustment_kwh[fitted.history][events]
            is_event = np.isin(np.arange(added.size), events)
            real, ordinary = (
                backtest(packed, days, customer.use, is_event, events)
                for days in (case.days._replace(adjustment_kwh=around), case.days)
            )
            change = (real.kwh - ordinary.kwh)[:, BASELINE, 0]
            added[events] = change * real.scored * ordinary.scored
        return added[customer.first_day :]

    def _backtest(self, case: Case) -> tuple[Floats, float]:
        """The scored events that have a baseline, in all calendars; and the load of all called."""
        seasons, first, parts, called = Seasons(case), case.customer.first_day, [], 0.0
        past, earlier = case.customer.use[:first], case.days.adjustment_kwh[:first]
        for row, is_event in enumerate(seasons.is_event):
            use, scored = np.concatenate([past, seasons.loads[row]]), self.days[is_event[self.days]]
            around = np.concatenate([earlier, seasons.adjustment_loads[row]])
            events = np.concatenate([np.zeros(first, np.bool_), is_event])
            days = case.days._replace(adjustment_kwh=around)
            result = backtest(seasons.program.rules, days, use, events, first + scored)
            parts.append(result.kwh[result.scored > 0])
            called += np.nansum(use[first + scored])
        return np.concatenate(parts), called

    def screen(self, candidates: Sequence[Candidate]) -> Floats:
        """(candidates, amounts) for honest customers. Those with one baseline share a back-test."""
        config, groups = self.plan.config, defaultdict(list)
        for place, each in enumerate(candidates):
            rule = replace(
                each.rule, floor="window", deadband_pct=0, min_credit_kwh=0, max_rrmse=None
            )
            groups[rule].append(place)
        untermed = {
            rule: candidates[places[0]].design.model_copy(update=NO_TERMS)
            for rule, places in groups.items()
        }
        terms = np.array([each.design.terms() for each in candidates], np.float64)
        entry = np.array([each.rule.max_rrmse or np.inf for each in candidates])
        shares = list(device_shares(config.devices).values())

        def of_home(home: Home) -> Floats:
            amounts, household = np.zeros((len(candidates), w.AMOUNTS)), home.household
            for rule, places in groups.items():
                rows = np.array(places)
                takes_part = np.isinf(entry[rows])
                if not takes_part.all():
                    tested = replace(rule, max_rrmse=1.0)
                    error = household.inputs.entry_rrmse(tested, household.window, self.plan.pool)
                    takes_part |= error < entry[rows]
                paid = rows[takes_part]
                for case, added in self._cases(home, untermed[rule], SCREENED_CALENDARS):
                    (kwh, called), count = self._backtest(case), len(case.customer.is_event)
                    for share, device in zip(shares, (None, *case.devices), strict=True):
                        curve = Player.of(case, 1.0, device).curve
                        amounts[paid] += share / count * w.honest_amounts(curve, terms[paid], kwh)
                    amounts[paid, w.PREHEATED] += added.sum()
                    amounts[rows, w.CALLED_LOAD] += called / count
            return amounts

        total: Floats = np.sum(self._each_home(of_home), axis=0)
        total[:, w.PREHEATED] = np.maximum(total[:, w.PREHEATED], 0)
        scale = self.called_kwh / np.maximum(total[:, [w.CALLED_LOAD]], 1e-12)
        scaled: Floats = total * scale
        return scaled

    def play(self, candidate: Candidate) -> Floats:
        """(honest and gaming, homes, days, amounts), which add up to a season of the fleet."""
        shares = device_shares(self.plan.config.devices).values()
        price = candidate.design.rebate_price

        def of_home(home: Home) -> Floats:
            amounts = np.zeros((2, w.AMOUNTS, self.days.size))
            for case, added in self._cases(home, candidate.design, PLAYED_CALENDARS):
                seasons, parts = Seasons(case), expectations_of(case)
                called = (seasons.is_event & np.isfinite(seasons.loads)).astype(np.float64)
                for share, device in zip(shares, (None, *case.devices), strict=True):
                    player = Player.of(case, 1.0, device)
                    outcomes, _ = play_behaviours(seasons, parts, player, each_game=False)
                    for row, behaviour in enumerate((Behaviour.HONEST, Behaviour.BOTH)):
                        by_day = w.amounts_by_day(outcomes[behaviour], called, price)
                        amounts[row] += share * by_day[:, self.days]
                amounts[:, w.PREHEATED] += added
            return amounts

        cells = np.array(self._each_home(of_home)).transpose(1, 0, 3, 2)
        cells[..., w.PREHEATED] *= cells[..., w.PREHEATED].sum() > 0
        scaled: Floats = cells * self.called_kwh / (cells[0, ..., w.CALLED_LOAD].sum() or 1)
        return scaled


def read_homes(plan: Plan, store: Store, audited: Sequence[str]) -> list[Home]:
    """A fixed sample of the audited households, in a random order."""
    config, homes = plan.config, []
    ids = sorted(sorted(audited, key=draw_of)[: config.design_search.homes])
    fitter = Fitter(plan.scope, plan.events, config.customer, config.first_window, config.seed)
    for name, meter in Shard(ids, store.only(ids)).meters():
        household = Household(name, meter, plan.scope)
        if not fitter.exclusion(household):
            homes.append(Home(household, fitter.fit(household)))
    return sorted(homes, key=lambda home: draw_of(home.household.id))


def split(plan: Plan, homes: list[Home], fleet_size: int) -> tuple[Sample, Sample]:
    """The search's half and the held-out half. A single home is in both.

    Days are dealt out in the order of their event load, so that the halves are alike.
    """
    load = np.sum([home.event_load() for home in homes], axis=0)
    days = np.argsort(-load, kind="stable")[: np.count_nonzero(load > 0)]
    if days.size < 2:
        raise InputError(
            "The search needs events on at least two days, so that one can be held out. Call "
            "more under [events]."
        )
    is_searched = np.isin(np.arange(days.size) % 4, (0, 3))
    called = float(load.sum()) * fleet_size / len(homes)
    return (
        Sample(plan, homes[::2], np.sort(days[is_searched]), called),
        Sample(plan, homes[1::2] or homes, np.sort(days[~is_searched]), called),
    )
