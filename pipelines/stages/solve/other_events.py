"""What-ifs on the events: half as many, twice as many, and as many on other days.

Honest customers are played again in full, on a few calendars and a fixed sample of homes. Gaming
is not planned again, which would multiply a run's time: what it adds to each quantity is carried
over from the run's own events, in proportion to the event load that has a baseline.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.audit.case import Case
from drcore.audit.player import Player
from drcore.audit.resampling import signs
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.totals import (
    BEHAVIOUR_AXIS,
    DAY_QUANTITIES,
    QUANTITIES,
    SeasonSums,
    season_totals,
)
from drcore.baselines.rule import Rule
from drcore.events.peak import other_calendars
from drcore.simulation import Outcome
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.cases import case_of
from pipelines.stages.solve.design_totals import DesignTotals
from pipelines.stages.solve.scenarios import AS_SET, Parts, ScenarioSums, scenario_tables
from warehouse.results import TableRows

SCENARIOS = ("fewer", "more", "other_days")
CALENDARS = 6
SAMPLED_HOMES = 200


def _calendars(plan: Plan, is_event: Flags) -> Flags:
    """Each scenario's calendars, (scenarios, calendars, days), made from a household's own."""
    season = plan.scope.season
    settings = plan.config.events
    rng = np.random.default_rng([plan.config.seed, 4])
    noise, by_chance = rng.standard_normal((2, CALENDARS, season.size))
    scores = plan.scope.peak_scores[season]
    known = scores[np.isfinite(scores)]
    spread = settings.dispatch_noise * (known.std() if known.size else 0)
    by_peak = np.where(np.isfinite(scores), scores + spread * noise, -np.inf)
    usual, other = (by_chance, by_peak) if settings.model == "markov" else (by_peak, by_chance)
    own = is_event[np.arange(CALENDARS) % len(is_event)][:, season - season[0]]
    made = np.zeros((len(SCENARIOS), CALENDARS, is_event.shape[1]), np.bool_)
    made[..., season - season[0]] = other_calendars(own, usual, other)
    return made


@dataclass(frozen=True)
class OtherEvents(Addable):
    """The sampled homes' results under each of the `SCENARIOS`.

    Attributes:
        honest: By the name of the design and of the scenario.
        load_kwh: The sample's load in the run's own events, in a mean season.
        own_events: How many of those there are, over `CALENDARS` calendars.
        called: (scenarios,): how many each scenario calls, likewise.
    """

    honest: dict[tuple[str, str], ScenarioSums] = field(default_factory=dict)
    load_kwh: float = 0.0
    own_events: float = 0.0
    called: Floats = field(default_factory=lambda: np.zeros(len(SCENARIOS)))


def _played_honestly(case: Case, seasons: SimulatedSeasons, made: Flags) -> tuple[Floats, Floats]:
    """Each scenario's totals and daily sums. `seasons` has all the `made` calendars in turn."""
    devices = (None, *case.devices)
    customers = (len(devices), len(case.flexibilities))
    shape = (len(SCENARIOS), *customers, 1)
    totals = np.zeros((*shape, QUANTITIES))
    by_day = np.zeros((*shape, DAY_QUANTITIES, made.shape[-1]))
    for kind, level in np.ndindex(customers):
        outcome = seasons.play(Player.of(case, case.flexibilities[level], devices[kind]))
        for place, is_event in enumerate(made):
            rows = slice(place * CALENDARS, (place + 1) * CALENDARS)
            own = Outcome(*(series[rows] for series in vars(outcome).values()))
            sums, by_day[place, kind, level] = season_totals(own, is_event, case.terms.rebate_price)
            totals[place, kind, level] = sums.mean(axis=-1)
    return totals, by_day


def _in_one_window(household: Household, fitted: Fitted, plan: Plan, homes: int) -> OtherEvents:
    customer = fitted.customer
    made = _calendars(plan, customer.is_event)
    by_rule: dict[Rule, SimulatedSeasons] = {}
    honest = {}
    for design in plan.config.all_designs():
        case = case_of(household, fitted, design, plan)
        if case.rule not in by_rule:
            by_rule[case.rule] = SimulatedSeasons(case.on_calendars(np.vstack(list(made))))
        totals, by_day = _played_honestly(case, by_rule[case.rule].priced(case.terms), made)
        for name, sums, days in zip(SCENARIOS, totals, by_day, strict=True):
            by_sign = sums[..., None] * signs(customer.seed)[0]
            honest[design.name, name] = ScenarioSums(homes, sums, days, by_sign)
    load = np.nansum(customer.use[customer.first_day :] * customer.is_event.mean(axis=0))
    own_events = customer.is_event[np.arange(CALENDARS) % len(customer.is_event)].sum()
    return OtherEvents(honest, float(load), float(own_events), made.sum(axis=(1, 2)).astype(float))


def under_other_events(household: Household, fitted: Fitted, plan: Plan) -> OtherEvents:
    """One audited household's results under each scenario; nothing unless it is in the sample."""
    results = OtherEvents()
    if fitted.customer.seed / 2**32 * plan.scope.households < SAMPLED_HOMES:
        for place, in_window in enumerate(fitted.played):
            # A home with several windows counts once.
            results += _in_one_window(household, in_window, plan, homes=int(place == 0))
    return results


def _with_gaming(other: Parts, as_set: Parts) -> Parts:
    """Add the gaming behaviour, by carrying over what it adds under the run's own events."""
    scale = other.honest.load_kwh / (as_set.honest.load_kwh or 1)

    def joined(played: Floats, own: Floats) -> Floats:
        added = np.diff(own, axis=BEHAVIOUR_AXIS)
        return np.concatenate([played, played + scale * added], axis=BEHAVIOUR_AXIS)

    parts = Parts(joined(other.totals, as_set.totals), joined(other.shifts, as_set.shifts))
    underpayment = SeasonSums.along(parts.totals, axis=-1).underpayment
    underpayment[underpayment < 0] = 0
    return parts


def add_scenario_tables(
    plan: Plan,
    fleet: Mapping[str, DesignTotals],
    sample: OtherEvents,
    audited: int,
    rows: TableRows,
) -> None:
    """Add `event_scenarios`, `scenario_totals` and `scenario_resamples`.

    Args:
        plan: The run's plan.
        fleet: Each design's results under the run's own events, by name.
        sample: The sampled homes' results under the other events.
        audited: How many households the fleet's results cover.
        rows: Takes the tables.
    """
    config = plan.config
    hours = plan.yearly_event_hours
    parts = {(design, AS_SET): sums.scenarios.parts(config.seed) for design, sums in fleet.items()}
    listed = [(AS_SET, plan.events.describe(), hours, plan.value_per_kwh, audited)]
    other_days = "peak days" if config.events.model == "markov" else "random days"
    words = "half as many events", "twice as many events", f"events on {other_days}"
    for place, name in enumerate(SCENARIOS if sample.load_kwh > 0 else ()):
        for design in fleet:
            as_set = parts[design, AS_SET]
            played = sample.honest[design, name]
            honest = played.parts(config.seed)
            if played.households != audited:
                honest = honest.scaled(float(as_set.honest.called_load_kwh / sample.load_kwh))
            parts[design, name] = _with_gaming(honest, as_set)
        multiple = sample.called[place] / sample.own_events
        worth = plan.value_per_kwh / (multiple if config.recommendation.value_per_kw_year else 1)
        listed.append((name, words[place], hours * multiple, worth, played.households))
    names = ["events", "description", "event_hours", "value_per_kwh", "households"]
    table = pl.DataFrame(listed, names, orient="row")
    rows.add("event_scenarios", table.with_row_index("position", 1))
    if parts:
        for name, table in scenario_tables(parts, config).items():
            rows.add(name, table)
