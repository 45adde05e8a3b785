"""What-ifs on the events: half as many, twice as many, and as many on other days.

Honest customers are played again in full, on a few calendars and a fixed sample of homes. Gaming
is not planned again, which would multiply a run's time: what it adds to each quantity is carried
over from the run's own events, in proportion to the event load that is compared.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.audit.assess import Groundwork, assess_honestly
from drcore.audit.case import Case
from drcore.audit.resampling import signs
from drcore.audit.totals import BEHAVIOUR_AXIS, SeasonSums
from drcore.customer.response import Terms
from drcore.events.peak import other_calendars
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.cases import CaseMaker
from pipelines.stages.solve.design_totals import DesignTotals
from pipelines.stages.solve.household_cases import HouseholdCases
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


def _honest_sums(cases: list[Groundwork], terms: Terms, seed: int) -> Iterator[ScenarioSums]:
    """One home's results in each scenario. Its `cases` have each one's calendars in turn."""
    for totals, by_day in assess_honestly(cases, terms, len(SCENARIOS)):
        yield ScenarioSums(1, totals, by_day, totals[..., None] * signs(seed)[0])


def under_other_events(household: Household, fitted: Fitted, plan: Plan) -> OtherEvents:
    """One audited household's results under each scenario; nothing unless it is in the sample."""
    seed = fitted.customer.seed
    if seed / 2**32 * plan.scope.households >= SAMPLED_HOMES:
        return OtherEvents()
    customers = [each.customer for each in fitted.played]
    season = plan.scope.season
    is_enrolled = household.is_enrolled[season[0] : season[-1] + 1]
    made = np.array([_calendars(plan, each.is_event) & is_enrolled for each in customers])

    def on_other_calendars(window: int, maker: CaseMaker) -> list[Case]:
        return [maker.whole().on_calendars(np.vstack(made[window]))]

    cases = HouseholdCases(household, fitted, plan, on_other_calendars)
    honest = {
        (design.name, name): sums
        for design in plan.config.all_designs()
        for name, sums in zip(SCENARIOS, _honest_sums(*cases.under(design), seed), strict=True)
    }
    loads = [each.use[each.first_day :] * each.is_event.mean(axis=0) for each in customers]
    own = sum(each.is_event[np.arange(CALENDARS) % len(each.is_event)].sum() for each in customers)
    load_kwh = float(np.nansum(loads)) / plan.scope.seasons
    return OtherEvents(honest, load_kwh, float(own), made.sum(axis=(0, 2, 3)).astype(float))


def _with_gaming(other: Parts, as_set: Parts) -> Parts:
    """Add the gaming behaviour, by carrying over what it adds under the run's own events."""
    scale = other.honest.counted_load_kwh / (as_set.honest.counted_load_kwh or 1)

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
        prices = {design.name: design.rebate_price for design in config.all_designs()}
        parts = {
            key: each.with_measuring_error(plan.fleet_response, prices[key[0]], config.seed)
            for key, each in parts.items()
        }
        for name, table in scenario_tables(parts, config, config.variants).items():
            rows.add(name, table)
