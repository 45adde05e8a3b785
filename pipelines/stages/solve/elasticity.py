"""`elasticity = "measured"`: the one at which honest customers cut what the real events did.

An honest customer does not respond where its baseline is out of reach, so the answer depends on
the rule. The logged events are replayed under the design in use, at the price that was paid.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from drcore.arrays import Floats
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from pipelines.config.devices import device_shares
from pipelines.execution.executors import Executor
from pipelines.execution.shards import LEAST_SHARDS, Shard
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitter
from pipelines.stages.solve.cases import case_of
from pipelines.text.wording import price as as_price
from warehouse.errors import InputError

TRIED = np.geomspace(0.002, 3, 16)
CALENDARS = 20
FIX = "or set a figure such as elasticity = -0.065"


def _with_elasticity(plan: Plan, elasticity: float, **changes: Any) -> Plan:
    customer = plan.config.customer.model_copy(update={"elasticity": elasticity})
    return replace(plan, config=plan.config.model_copy(update={"customer": customer, **changes}))


def _honest_cuts(plan: Plan, shard: Shard) -> Floats:
    """kWh cut at each elasticity that is tried and, last, the load of those events."""
    (design,) = plan.config.designs
    shares = device_shares(plan.config.devices).values()
    fitter = Fitter(plan)
    sums = np.zeros(TRIED.size + 1)
    for household_id, meter in shard.meters():
        household = Household(household_id, meter, plan.scope)
        for fitted in () if fitter.exclusion(household) else fitter.fit(household).played:
            case = case_of(household, fitted, design, plan)
            seasons = SimulatedSeasons(case)
            for share, device in zip(shares, (None, *case.devices), strict=True):
                for place, elasticity in enumerate(TRIED):
                    outcome = seasons.play(Player.of(case, elasticity, device))
                    sums[place] += share * np.nansum(outcome.loads - outcome.consumption)
            sums[-1] += outcome.loads[np.isfinite(outcome.baseline)].sum()
    return sums


def with_measured_elasticity(plan: Plan, shards: list[Shard], executor: Executor) -> Plan:
    """The plan with `elasticity = "measured"` replaced by a number; any other plan as it is."""
    config = plan.config
    change = plan.impact and plan.impact["change_pct"]
    if config.customer.elasticity != "measured":
        return plan
    setting = 'customer.elasticity = "measured"'
    if plan.impact and change is None:
        raise InputError(
            f"{setting}, but the net load is too near zero for a share of it. Leave it out, {FIX}."
        )
    if not isinstance(change, float):
        raise InputError(f"{setting} needs real events with readings. Give --events FILE, {FIX}.")
    if change >= 0:
        raise InputError(
            f"{setting}, but use in the logged events changed by {change:+.1f}%, which is no cut. "
            f"Check the log's hours and time zone, {FIX}."
        )
    if not (price := config.program.paid_rebate_price or plan.scope.log.mean_price):
        raise InputError(
            f"{setting} needs what the logged events paid. Add paid_rebate_price = 1.0, or the "
            f"real figure, under [program], {FIX}."
        )
    design = config.design_in_use.model_copy(update={"rebate_price": price})
    events = config.events.model_copy(update={"model": "log", "calendars": CALENDARS})
    trial = _with_elasticity(plan, -1.0, designs=(design,), search=None, events=events)
    trial = replace(trial, events=EventModel(plan.scope, trial.config))
    sample = shards[:: max(len(shards) // LEAST_SHARDS, 1)]
    sums = sum(executor.map("elasticity", partial(_honest_cuts, trial), sample), np.zeros(1))
    if not sums[-1]:
        raise InputError(
            f"{setting} replays the logged events under the design in use, {design.name!r}, which "
            "has a baseline for none in the season among the homes that can be modelled. Set "
            f"program.design_in_use, {FIX}."
        )
    cuts = np.maximum.accumulate(np.maximum(100 * sums[:-1] / sums[-1], 1e-9))
    elasticity = -float(np.exp(np.interp(np.log(-change), np.log(cuts), np.log(TRIED))).round(4))
    reached = np.clip(-change, cuts[0], cuts[-1])
    ending = f". No elasticity gives the measured {-change:.1f}%."
    note = (
        f"The elasticity was set to {elasticity:g}, at which honest customers paid "
        f"{as_price(price, config.currency)} under the rule in use ({design.baseline}) cut "
        f"{reached:.1f}%{', as measured.' if reached == -change else ending}"
    )
    return replace(
        _with_elasticity(plan, elasticity), notes=(*plan.notes, note), has_measured_elasticity=True
    )
