"""In which simulated events each portfolio is in credit.

A portfolio spans shards, so this takes a pass of its own before any household is solved.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from drcore.arrays import Floats
from drcore.audit.assess import signed_pay
from drcore.baselines.crediting import is_in_credit
from pipelines.config.designs import Design
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan, PortfolioKey
from pipelines.stages.fit import Fitter
from pipelines.stages.solve.household_cases import HouseholdCases


@dataclass
class PortfolioSums(Addable):
    """The members' `signed_pay`, added up."""

    sums: dict[PortfolioKey, Floats] = field(default_factory=dict)


def _sum_shard(plan: Plan, designs: Sequence[Design], shard: Shard) -> PortfolioSums:
    fitter = Fitter(plan, shard.findings)
    total = PortfolioSums()
    for name, meter in shard.meters():
        household = Household(name, meter, plan.scope)
        if plan.scope.participants.is_alone(name) or fitter.exclusion(household):
            continue
        home = HouseholdCases(household, fitter.fit(household), plan)
        for design in designs:
            cases, terms = home.under(design)
            for key, case in zip(home.portfolio_keys(design), cases, strict=True):
                total += PortfolioSums({key: signed_pay(case, terms)})
    return total


def with_portfolio_floors(plan: Plan, shards: list[Shard], executor: Executor) -> Plan:
    """The plan, with `portfolio_pays` filled in for the designs that floor on portfolios."""
    designs = {d.name: d for d in plan.config.all_designs() if d.rule().floor == "portfolio"}
    if not designs:
        return plan
    responses = plan.home_responses()
    work = partial(_sum_shard, plan, list(designs.values()))
    parts = executor.map("portfolios", work, (shard.knowing(responses) for shard in shards))
    pays = {
        key: is_in_credit(rebates, credited_kwh, designs[key.design].rule().min_credit_kwh)
        for key, (rebates, credited_kwh) in sum(parts, PortfolioSums()).sums.items()
    }
    return replace(plan, portfolio_pays=pays)
