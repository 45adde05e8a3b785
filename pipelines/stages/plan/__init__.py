"""The plan stage: settles once, for the whole fleet, what the configuration leaves open."""

from dataclasses import replace

import numpy as np

from pipelines.config.designs import Design
from pipelines.config.programs import REALISTIC
from pipelines.config.settings import Config
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.plan import Plan
from pipelines.fleet.scope import Scope
from pipelines.stages.plan.control_pool import gather_pool
from pipelines.stages.plan.notes import why_no_temperatures
from pipelines.stages.plan.survey import survey
from pipelines.text.wording import money
from warehouse.errors import InputError
from warehouse.store import Store


def _event_model(config: Config, scope: Scope) -> str:
    is_logged = np.isin(scope.logged_days, scope.season).any()
    if config.events.model == "log" and not is_logged:
        raise InputError(
            'events.model = "log" needs a logged event on a program day of the season. Give '
            "--events FILE, or change program.season, program.days or program.enrolled_from."
        )
    if "model" in config.events.model_fields_set:
        return config.events.model
    return "log" if is_logged else "peak" if config.program.preset == REALISTIC else "markov"


def why_unable(design: Design, scope: Scope, model: str) -> str | None:
    """Why a design cannot be audited on this data under this event `model`; None if it can."""
    rule = design.rule()
    if rule.needs_temperature and (why := why_no_temperatures(scope)):
        return why
    if rule.needs_control_group and not scope.participants.outside:
        if model == "log":
            return "real events leave no homes to compare with, unless non-participants are listed"
        return "one home has none to compare with" if scope.households == 1 else None
    return None


def _settled(config: Config, scope: Scope) -> tuple[Config, tuple[str, ...]]:
    """The settings with what the data decides filled in, and what a reader should know of that."""
    model = _event_model(config, scope)
    designs = config.all_designs()
    notes: list[str] = []
    if not (config.designs or config.search):
        reasons = {design: why_unable(design, scope, model) for design in designs}
        if why := reasons[config.design_in_use]:
            raise InputError(
                f"The design in use, {config.design_in_use.name!r}, cannot be audited: {why}. "
                "Give what it lacks, or name another in program.design_in_use."
            )
        designs = [design for design in designs if not reasons[design]]
        left_out = {design.baseline: why for design, why in reasons.items() if why}
        notes += [f"{baseline} is left out: {why}." for baseline, why in left_out.items()]
    if not (config.program.preset or scope.log.dates or "model" in config.events.model_fields_set):
        notes.append(
            "This is Wang and Tang's setting, with events on random days. For a realistic program, "
            f"add --program {REALISTIC}."
        )
    if model != "log" and scope.is_set_aside[scope.season].any():
        notes.append("No event is simulated on an excluded day, so amounts leave those days out.")
    program = scope.program
    notice = scope.log.usual_notice
    if notice is not None and "notice_hours" not in config.program.model_fields_set:
        program = program.model_copy(update={"notice_hours": notice})
    settled = {
        "program": program,
        "events": config.events.settled(model),
        "designs": tuple(designs),
    }
    return config.model_copy(update=settled), tuple(notes)


def _with_capacity_prices(plan: Plan) -> Plan:
    """Give each design that pays for capacity the price of a kWh in a usual home's season."""
    designs = plan.config.all_designs()
    if not any(design.capacity_price for design in designs):
        return plan
    hours = plan.events.event_hours or plan.scope.usual_window.hours
    priced, notes = [], []
    for design in designs:
        if design.capacity_price:
            per_kwh = design.capacity_price / hours
            design = design.model_copy(update={"rebate_price": per_kwh})
            notes.append(
                f"{design.name!r} is modelled at {money(per_kwh, plan.config.currency, 2)} a kWh: "
                f"its capacity_price over a usual home's {hours:.3g} hours of events. Settlement "
                "takes each home's own hours, and no rebate_price."
            )
        priced.append(design)
    config = plan.config.model_copy(update={"designs": tuple(priced), "search": None})
    return replace(plan, config=config, notes=(*plan.notes, *notes))


def make_plan(store: Store, config: Config, shards: list[Shard], executor: Executor) -> Plan:
    """Survey the fleet, and settle the window, the season, the events and the control pool."""
    scope = survey(store, config, shards, executor)
    config, notes = _settled(config, scope)
    rules = {design.name: design.rule() for design in config.all_designs()}
    finest = min(store.households()["interval_s"])
    for name, rule in rules.items():
        if rule.needs_temperature and (why := why_no_temperatures(scope)):
            raise InputError(
                f"The design {name!r} needs temperatures, but {why}. Give --weather PATH."
            )
        if 60 * rule.shown_minutes < finest:
            minutes = next(n for n in (30, 60) if 60 * n >= finest)
            raise InputError(
                f"The design {name!r} settles by {rule.shown_minutes} minutes, but the meters are "
                f"too coarse: the finest reads every {finest / 60:g} minutes. Set "
                f"interval_minutes = {minutes} in that design, or give finer readings."
            )
    controlled = [rule for rule in rules.values() if rule.needs_control_group]
    pool = gather_pool(scope, controlled, shards, executor) if controlled else None
    return _with_capacity_prices(Plan(config, scope, EventModel(scope, config), pool, notes))
