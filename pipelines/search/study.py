"""The order of a search: plan, make a first pass, play the survivors, check on the other half."""

import tempfile
from dataclasses import replace
from itertools import chain
from pathlib import Path

from drcore.baselines.rule import Rule
from pipelines.config.designs import Design
from pipelines.config.settings import Config
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.plan import Plan
from pipelines.search.price import at_best_price
from pipelines.search.results import SearchResults
from pipelines.search.sample import read_homes, split
from pipelines.search.search import Explorer
from pipelines.search.space import ON_PAPER, RIVAL_RULES, Space
from pipelines.search.trials import Trials
from pipelines.stages.impact import measure_impact
from pipelines.stages.impact.customers import with_customer
from pipelines.stages.plan import make_plan, why_unable
from pipelines.stages.plan.control_pool import gather_pool
from pipelines.stages.screen import screen_fleet
from pipelines.text.messages import Progress, log, logged_progress
from warehouse.errors import InputError
from warehouse.results import RunTables
from warehouse.store import Store
from warehouse.workspace import Workspace

# Of a long front, only this many of the most valuable are played again on the held-out half.
CHECKED_ON_FRONT = 6


def plan_of(store: Store, config: Config) -> Plan:
    """The plan that a run with these settings would make."""
    shards = cut_into_shards(store)
    executor = Local(config.workers)
    with tempfile.TemporaryDirectory() as folder:
        tables = RunTables(Path(folder), 0)
        plan = screen_fleet(make_plan(store, config, shards, executor), shards, executor, tables)
        plan = measure_impact(plan, shards, executor, tables)
    return with_customer(plan)


def _possible(plan: Plan, baselines: tuple[str, ...]) -> list[str]:
    model = plan.config.events.model
    return [name for name in baselines if not why_unable(Design(baseline=name), plan.scope, model)]


def _with_able_solver(plan: Plan, rules: set[Rule]) -> Plan:
    config = plan.config
    if not any(map(config.why_unsolvable, rules)):
        return plan
    log.info(
        'solver.method = "%s" cannot solve every rule, so the search uses "auto".',
        config.solver.method,
    )
    solver = config.solver.model_copy(update={"method": "auto"})
    return replace(plan, config=config.model_copy(update={"solver": solver}))


def search_designs(
    workspace: Workspace, config: Config, progress: Progress = logged_progress
) -> SearchResults:
    """Search on the households that the workspace's last run audited."""
    store = workspace.store()
    limits = config.design_search
    if limits.current and limits.current != config.design_in_use.name:
        raise InputError(f"The design in use: {config.unknown_design(limits.current)}")
    audited = workspace.table("households").filter(status="audited")["household_id"].to_list()
    with progress("Reading the fleet"):
        plan = plan_of(store, config)
        homes = read_homes(plan, store, audited) if audited else []
    if not homes:
        raise InputError("No household can be audited. The table `households` has every reason.")
    baselines = _possible(plan, limits.baselines)
    if left_out := [name for name in limits.baselines if name not in baselines]:
        log.info(
            "Left out, for want of weather or of homes to compare with: %s.", ", ".join(left_out)
        )
    if not baselines:
        raise InputError(
            "None of design_search.baselines can be tried here. Add one such as High4of5."
        )
    with progress("Making a first pass"):
        events = sum(f.customer.is_event.sum(axis=1).mean() for h in homes for f in h.fitted.played)
        mean_kwh = sum(home.event_load().sum() for home in homes) / (events or 1)
        space = Space(limits, baselines, config.design_in_use, plan.value_per_kwh, mean_kwh)
        grid = list(space.grid())
        changes = space.single_changes()
        rivals = space.rivals(_possible(plan, tuple(dict.fromkeys(RIVAL_RULES))))
        everything = [space.current, *chain(*rivals, *changes.values()), *grid]
        if controlled := list({each.rule for each in everything if each.rule.needs_control_group}):
            pool = gather_pool(
                plan.scope, controlled, cut_into_shards(store), Local(config.workers)
            )
            plan = replace(plan, pool=pool)
        plan = _with_able_solver(plan, {each.baseline_rule for each in everything})
        searched, held_out = map(Trials, split(plan, homes, len(audited)))
        explorer = Explorer(searched, everything)
    with progress("Playing survivors") as advance:
        found = explorer.run(grid, advance)
        best_priced = [explorer.play_most_promising(each) for each in rivals]
        if strongest := searched.best(
            best_priced
        ):  # The choice must beat it at its own best price.
            best_priced[best_priced.index(strongest)] = at_best_price(searched, strongest)
        if limits.on_paper:
            changes = {k: [c for c in v if c.simplicity <= ON_PAPER] for k, v in changes.items()}
        tried = {
            explorer.play_most_promising(each): lever for lever, each in changes.items() if each
        }
        change = searched.best(list(tried))
    with progress("Checking"):
        checked = [*found.by_simplicity.values(), *found.front[:CHECKED_ON_FRONT], *best_priced]
        checked += [space.current, *filter(None, [change])]
        searched.play_all(checked)
        held_out.play_all(checked)
    single = (change, tried[change]) if change else None
    return SearchResults(
        searched, held_out, found, best_priced, space.current, single, len(explorer.candidates)
    )
