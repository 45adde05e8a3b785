"""Settles which customer is modelled: each home as it was measured, or an assumed one."""

from dataclasses import replace

import numpy as np

from pipelines.config.programs import REALISTIC, REALISTIC_ELASTICITY
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.plan import Plan
from pipelines.fleet.responses import FleetResponse, HomeResponse, home_responses
from pipelines.text.wording import price as as_price
from warehouse.errors import InputError

PRICE_SOURCES = {
    "log": "the event log's mean price",
    "paid_rebate_price": "program.paid_rebate_price",
    "design_in_use": "the price of the design in use, as the log and paid_rebate_price give none",
}


def _paid_price(plan: Plan) -> tuple[float, str]:
    config = plan.config
    prices = {
        "log": plan.scope.log.mean_price,
        "paid_rebate_price": config.program.paid_rebate_price,
        "design_in_use": config.design_in_use.rebate_price,
    }
    for source, price in prices.items():
        if price:
            return price, source
    raise InputError(
        f"The design in use, {config.design_in_use.name!r}, pays nothing for a kWh, so the price "
        "that homes responded to is unknown. Add paid_rebate_price = 1.0, or the real figure, "
        "under [program], or assume a customer with elasticity = -0.065 under [customer]."
    )


def _fleet_response(plan: Plan) -> FleetResponse:
    assert plan.impact is not None and plan.responses is not None
    homes = np.array(list(home_responses(plan.responses).values()))
    _, *mean_kwh = np.average(homes, axis=0, weights=homes[:, 0]).tolist()
    cut_kwh, highest_kwh, size_kwh = (plan.impact[f"{n}_kwh"] for n in ("cut", "cut_high", "size"))
    error = (highest_kwh - cut_kwh) / 2 / size_kwh if highest_kwh is not None and size_kwh else 0.0
    return FleetResponse(*_paid_price(plan), HomeResponse(0, *mean_kwh), error)


def _with_elasticity(plan: Plan, elasticity: float | str) -> Plan:
    customer = plan.config.customer.model_copy(update={"elasticity": elasticity})
    return replace(plan, config=plan.config.model_copy(update={"customer": customer}))


def with_customer(plan: Plan) -> Plan:
    """The plan with `customer.elasticity` filled in, now that any real events are measured."""
    config = plan.config
    asked = config.customer.elasticity
    if asked not in (None, "measured"):
        return plan
    if plan.impact is None:
        if asked:
            raise InputError(
                'customer.elasticity = "measured" needs real events with readings. Give --events '
                "FILE, or set a figure such as elasticity = -0.065."
            )
        is_realistic = config.program.preset == REALISTIC
        return _with_elasticity(plan, REALISTIC_ELASTICITY) if is_realistic else plan
    fleet = _fleet_response(plan)
    plan = _with_elasticity(plan, "measured")
    note = (
        f"Each home is modelled as it responded to {as_price(fleet.paid_price, config.currency)} a "
        f"kWh: {PRICE_SOURCES[fleet.price_source]}. Figures at other prices are extrapolation."
    )
    events = EventModel(plan.scope, plan.config)
    return replace(plan, fleet_response=fleet, events=events, notes=(*plan.notes, note))
