"""What-ifs on the events: half as many, twice as many, and as many on other days.

Honest customers are played again in full, on a few calendars and a fixed sample of homes. Gaming
is not planned again, which would multiply a run's time: what it adds to each quantity is carried
over from the run's own events, in proportion to the event load that has a baseline.
"""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.audit import totals as t
from drcore.audit.calendars import of_calendars, on_calendars
from drcore.audit.player import Player
from drcore.audit.resampling import signs
from drcore.audit.seasons import Seasons
from drcore.baselines.rule import Rule
from drcore.events.peak import other_calendars
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.cases import case_of
from pipelines.stages.solve.design_totals import FleetTotals
from pipelines.stages.solve.mixes import AS_SET, Mixes, add_mix_rows
from warehouse.results import TableRows

SCENARIOS = ("fewer", "more", "other_days")
CALENDARS, SAMPLED_HOMES = 6, 200


def _calendars(plan: Plan, is_event: Flags) -> Flags:
    """(scenarios, calendars, days), made from a household's own."""
    season, config = plan.scope.season, plan.config
    rng, scores = np.random.default_rng([config.seed, 4]), plan.scope.peak_scores[season]
    noise, by_chance = rng.standard_normal((2, CALENDARS, season.size))
    known = scores[np.isfinite(scores)]
    spread = config.events.dispatch_noise * (known.std() if known.size else 0)
    by_peak = np.where(np.isfinite(scores), scores + spread * noise, -np.inf)
    usual, other = (by_chance, by_peak) if config.events.model == "markov" else (by_peak, by_chance)
    own = is_event[np.arange(CALENDARS) % len(is_event)][:, season - season[0]]
    made = np.zeros((len(SCENARIOS), CALENDARS, is_event.shape[1]), np.bool_)
    made[..., season - season[0]] = other_calendars(own, usual, other)
    return made


@dataclass(frozen=True)
class OtherEvents(Addable):
    """Honest `mixes` by design and scenario, and the sample's load and events as the run has them.

    `called` counts the events of each scenario.
    """

    mixes: dict[tuple[str, str], Mixes] = field(default_factory=dict)
    load_kwh: float = 0.0
    own_events: float = 0.0
    called: Floats = field(default_factory=lambda: np.zeros(len(SCENARIOS)))


def _in_one_window(household: Household, fitted: Fitted, plan: Plan, homes: int) -> OtherEvents:
    customer, mixes = fitted.customer, {}
    made, drawn = _calendars(plan, customer.is_event), signs(customer.seed)[0]
    by_rule: dict[Rule, Seasons] = {}
    for design in plan.config.all_designs():
        case = case_of(household, fitted, design, plan)
        if case.rule not in by_rule:
            by_rule[case.rule] = Seasons(on_calendars(case, np.vstack(list(made))))
        seasons = by_rule[case.rule].priced(case.terms)
        shape = len(SCENARIOS), 1 + len(case.devices), len(case.flexibilities), 1
        totals = np.zeros((*shape, t.QUANTITIES))
        by_day = np.zeros((*shape, t.DAILY_QUANTITIES, made.shape[-1]))
        for kind, level in np.ndindex(shape[1:3]):
            player = Player.of(case, case.flexibilities[level], (None, *case.devices)[kind])
            outcome = seasons.play(player)
            for place, is_event in enumerate(made):
                own = of_calendars(outcome, slice(place * CALENDARS, (place + 1) * CALENDARS))
                sums, by_day[place, kind, level] = t.season_totals(
                    own, is_event, design.rebate_price
                )
                totals[place, kind, level] = sums.mean(axis=-1)
        for name, sums, days in zip(SCENARIOS, totals, by_day, strict=True):
            mixes[design.name, name] = Mixes(homes, sums, days, sums[..., None] * drawn)
    load = np.nansum(customer.use[customer.first_day :] * customer.is_event.mean(axis=0))
    own_events = customer.is_event[np.arange(CALENDARS) % len(customer.is_event)].sum()
    return OtherEvents(mixes, float(load), float(own_events), made.sum(axis=(1, 2)).astype(float))


def under_other_events(household: Household, fitted: Fitted, plan: Plan) -> OtherEvents:
    """One audited household's results; none unless it is in the sample."""
    if fitted.customer.seed / 2**32 * plan.scope.households >= SAMPLED_HOMES:
        return OtherEvents()
    windows = enumerate(fitted.played)
    return sum((_in_one_window(household, w, plan, int(n == 0)) for n, w in windows), OtherEvents())


def _with_gaming(honest: Floats, own: Floats, scale: float) -> Floats:
    gaming = honest + scale * (own[:, :, 1:] - own[:, :, :1])
    return np.concatenate([honest, gaming], axis=2)


def add_event_scenarios(
    plan: Plan, fleet: FleetTotals, sample: OtherEvents, audited: int, rows: TableRows
) -> None:
    """Add `event_scenarios`, and the others' rows of `scenario_totals` and its resamples."""
    config, hours = plan.config, plan.yearly_event_hours
    listed = [(AS_SET, plan.events.describe(), hours, plan.value_per_kwh, audited)]
    other_days = "peak days" if config.events.model == "markov" else "random days"
    words = "half as many events", "twice as many events", f"events on {other_days}"
    for place, name in enumerate(SCENARIOS if sample.load_kwh > 0 else ()):
        for design, summed in fleet.designs.items():
            own, honest = summed.mixes, sample.mixes[design, name]
            load = own.totals[0, 0, 0, t.CALLED_LOAD]
            is_all = honest.households == own.households
            to_fleet = 1.0 if is_all else load / sample.load_kwh
            scale = to_fleet * honest.totals[0, 0, 0, t.LOAD] / (own.totals[0, 0, 0, t.LOAD] or 1)
            totals = _with_gaming(to_fleet * honest.totals, own.totals, scale)
            totals[..., t.UNDERPAYMENT] = np.maximum(totals[..., t.UNDERPAYMENT], 0)
            moved = _with_gaming(to_fleet * honest.shifts(config), own.shifts(config), scale)
            add_mix_rows(design, name, totals, moved, config, rows)
        multiple = sample.called[place] / sample.own_events
        worth = plan.value_per_kwh / (multiple if config.recommendation.value_per_kw_year else 1)
        listed.append((name, words[place], hours * multiple, worth, honest.households))
    names = ["events", "description", "event_hours", "value_per_kwh", "households"]
    table = pl.DataFrame(listed, names, orient="row")
    rows.add("event_scenarios", table.with_row_index("position", 1))
