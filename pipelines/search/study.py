"""The order of a search: plan, screen, play the survivors, and check on what was held out."""

import tempfile
from dataclasses import replace
from pathlib import Path

from pipelines.config.designs import Design
from pipelines.config.settings import Config
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.plan import Plan
from pipelines.search.results import Results
from pipelines.search.sample import read_homes, split
from pipelines.search.search import Search
from pipelines.search.space import ON_PAPER, RIVAL_RULES, Space
from pipelines.search.trials import Trials
from pipelines.stages.impact import measure_impact
from pipelines.stages.plan import make_plan, why_unable
from pipelines.stages.plan.control_pool import gather_pool
from pipelines.stages.solve.elasticity import with_measured_elasticity
from pipelines.text.messages import Progress, log, logged_progress
from warehouse.errors import InputError
from warehouse.results import RunTables
from warehouse.store import Store
from warehouse.workspace import Workspace

# Of a long front, only this many of the most valuable are played again on the held-out half.
CHECKED_ON_FRONT = 6


def plan_of(store: Store, config: Config) -> Plan:
    shards, executor = cut_into_shards(store), Local(config.workers)
    with tempfile.TemporaryDirectory() as unused:
        plan = make_plan(store, config, shards, executor)
        plan = measure_impact(plan, shards, executor, RunTables(Path(unused), 0))
    return with_measured_elasticity(plan, shards, executor)


def _current(config: Config) -> Design:
    designs, name = config.all_designs(), config.design_search.current
    if named := [design for design in designs if name in (None, design.name)]:
        return named[0]
    choices = ", ".join(repr(design.name) for design in designs[:12])
    raise InputError(f"design_search.current: there is no design {name!r}. Use one of {choices}.")


def _possible(plan: Plan, baselines: tuple[str, ...]) -> list[str]:
    model = plan.config.events.model
    return [name for name in baselines if not why_unable(Design(baseline=name), plan.scope, model)]


def search_designs(
    workspace: Workspace, config: Config, progress: Progress = logged_progress
) -> Results:
    """Search on the households that the workspace's last run audited."""
    store, limits = workspace.store(), config.design_search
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
    with progress("Screening"):
        events = sum(f.customer.is_event.sum(axis=1).mean() for h in homes for f in h.fitted.played)
        mean_kwh = sum(home.event_load().sum() for home in homes) / (events or 1)
        space = Space(limits, baselines, _current(plan.config), plan.value_per_kwh, mean_kwh)
        grid, changes = list(space.grid()), space.single_changes()
        rivals = space.rivals(_possible(plan, tuple(dict.fromkeys(RIVAL_RULES))))
        everything = [
            space.current,
            *(c for each in (*rivals, *changes.values()) for c in each),
            *grid,
        ]
        if controlled := list({each.rule for each in everything if each.rule.needs_control_group}):
            pool = gather_pool(
                plan.scope, controlled, cut_into_shards(store), Local(config.workers)
            )
            plan = replace(plan, pool=pool)
        searched, held_out = map(Trials, split(plan, homes, len(audited)))
        search = Search(searched, everything)
    with progress("Playing survivors") as advance:
        found = search.run(grid, advance)
        best_priced = [search.play_most_promising(each) for each in rivals]
        if limits.on_paper:
            changes = {k: [c for c in v if c.simplicity <= ON_PAPER] for k, v in changes.items()}
        tried = {search.play_most_promising(each): lever for lever, each in changes.items() if each}
        change = searched.best(list(tried))
    with progress("Checking") as advance:
        checked = [*found.by_simplicity.values(), *found.front[:CHECKED_ON_FRONT], *best_priced]
        checked += [space.current, *filter(None, [change])]
        for done, candidate in enumerate(checked, 1):
            _ = searched[candidate], held_out[candidate]
            advance(done, len(checked))
    single = (change, tried[change]) if change else None
    return Results(searched, held_out, found, best_priced, space.current, single, search.screened)
