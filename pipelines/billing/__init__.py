"""A billing system's credits against our settlement, and the one switch that explains them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from pipelines.billing.comparison import KEY, Bill
from pipelines.billing.switches import Switch, switches
from pipelines.config.designs import Design
from pipelines.config.settings import Config
from pipelines.days.calendar import Calendar
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard, cut_into_shards
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.draws import draw_of
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope
from pipelines.stages.plan.control_pool import gather_pool
from pipelines.stages.plan.survey import survey
from pipelines.stages.settle import ledger, settlement_rows
from pipelines.stages.settle.events import SettledEvents, settle_household
from pipelines.stages.settle.portfolios import member_sums, settle_portfolios, share_out
from warehouse.errors import InputError
from warehouse.store import Store

# Every switch is tried on this many homes, and only the best few on the rest.
TRIAL_HOMES, FINALISTS = 100, 4


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """`events` has a row for each event on either side, with `is_different` and `is_explained`.

    `causes` are the switches that fit best and equally well, if they explain most differences.
    `broken` counts the events that agree as they are, and would not under the first.
    """

    design: Design
    bill: Bill
    events: pl.DataFrame
    metered: set[str]
    unbilled: list[str]
    tried: int = 0
    causes: Sequence[Switch] = ()
    broken: int = 0


def _scope_under(switch: Switch, scope: Scope) -> Scope:
    if not switch.program:
        return scope
    program, old = scope.program.model_copy(update=switch.program), scope.calendar
    days = old.first, old.day(old.size - 1)
    calendar = Calendar(*days, old.timezone, program.holidays, program.extra_holidays)
    return replace(scope, program=program, calendar=calendar)


def _settle_shard(
    trials: Sequence[tuple[Design, Scope]],
    pool: ControlPool | None,
    ids: set[str],
    with_days: bool,
    shard: Shard,
) -> list[pl.DataFrame | None]:
    rules = [(design.rule(), design.terms()) for design, _ in trials]
    settled: list[list[SettledEvents]] = [[] for _ in trials]
    for name, meter in shard.meters():
        if name in ids:
            homes = {scope: Household(name, meter, scope) for scope in {each for _, each in trials}}
            for found, (_, scope), (rule, terms) in zip(settled, trials, rules, strict=True):
                found += settle_household(homes[scope], rule, terms, pool)

    def rows(found: list[SettledEvents], design: Design, scope: Scope) -> pl.DataFrame:
        own = settlement_rows(found, design, scope)
        if not with_days:
            return own
        used = ledger.baseline_ledger(found, scope.calendar).filter("is_used")
        return own.join(used.group_by(KEY).agg(days="candidate_date"), on=KEY, how="left")

    pairs = zip(settled, trials, strict=True)
    return [rows(found, *trial) if found else None for found, trial in pairs]


class Resettler:
    """Settles a workspace's events again, writing nothing."""

    def __init__(self, store: Store, config: Config, design: Design, executor: Executor) -> None:
        only = config.model_copy(update={"designs": (design,), "search": None})
        self._shards, self._executor = cut_into_shards(store), executor
        self.scope = survey(store, only, self._shards, executor)
        self.metered = {name for shard in self._shards for name in shard.ids}

    def settle(
        self, tried: Sequence[Switch], ids: set[str], with_days: bool = False
    ) -> list[pl.DataFrame]:
        """`settlements` under each. A portfolio needs all of its members, asked for or not."""
        rules = [switch.design.rule() for switch in tried]
        ids = self.metered if any(rule.floor == "portfolio" for rule in rules) else ids
        is_controlled = rules[0].needs_control_group
        pool = (
            gather_pool(self.scope, rules, self._shards, self._executor) if is_controlled else None
        )
        trials = [(switch.design, _scope_under(switch, self.scope)) for switch in tried]
        work = partial(_settle_shard, trials, pool, ids, with_days)
        holding = [shard for shard in self._shards if not ids.isdisjoint(shard.ids)]
        results = []
        for switch, *parts in zip(tried, *self._executor.map("settle", work, holding), strict=True):
            if not (frames := [part for part in parts if part is not None]):
                raise InputError(
                    "No participant has a real event to settle. Give the event log with "
                    "`draudit ingest --events FILE`, and check any dates of enrolment."
                )
            rows = pl.concat(frames)
            if switch.design.rule().floor == "portfolio":
                rows = share_out(rows, settle_portfolios([member_sums(rows)], [switch.design]))
            results.append(rows)
        return results


def _finalists(
    tried: list[Switch], settler: Resettler, bill: Bill, events: pl.DataFrame
) -> list[Switch]:
    """Portfolios cannot be judged on a sample of their members, so they always go on."""
    differing = set(events.filter("is_different")["household_id"])
    homes = sorted(
        set(events["household_id"]), key=lambda name: (name not in differing, draw_of(name))
    )
    alone = [switch for switch in tried if switch.design.rule().floor != "portfolio"]
    if len(homes) <= TRIAL_HOMES or not alone:
        return tried
    sample = set(homes[:TRIAL_HOMES])
    misses = {
        switch: bill.beside(rows, sample)["is_different"].sum()
        for switch, rows in zip(alone, settler.settle(alone, sample), strict=True)
    }
    beaten = sorted(alone, key=misses.__getitem__)[FINALISTS:]
    return [switch for switch in tried if switch not in beaten]


def reconcile(
    store: Store,
    config: Config,
    design: Design,
    billed: pl.DataFrame,
    tolerance: float,
    executor: Executor,
) -> Reconciliation:
    """Compare `billed`, as the bill's reader gives it, with the design's settlement."""
    settler = Resettler(store, config, design, executor)
    (ours,) = settler.settle([Switch("", "", design)], settler.metered, with_days=True)
    bill = Bill(billed, ours, tolerance)
    everyone = bill.beside(ours, bill.households | settler.metered)
    is_listed = pl.col("household_id").is_in(list(bill.households))
    unbilled = everyone.filter(~is_listed, "is_different")["household_id"].unique().sort().to_list()
    everyone = everyone.with_columns(is_explained=False)
    result = Reconciliation(design, bill, everyone, settler.metered, unbilled)
    # No rule explains a home that one side lacks, or an event that is not in the log.
    is_ours = pl.col("reason").is_not_null() | pl.col("credited_kwh").is_not_null()
    events = everyone.filter(is_listed, is_ours)
    if not (differences := events["is_different"].sum()):
        return result
    tried = switches(design, config.program, settler.scope.calendar.timezone, events)
    finalists, homes = _finalists(tried, settler, bill, events), set(events["household_id"])
    outcomes = {
        switch: bill.beside(rows, homes).filter(is_ours)
        for switch, rows in zip(finalists, settler.settle(finalists, homes), strict=True)
    }
    misses = {switch: int(rows["is_different"].sum()) for switch, rows in outcomes.items()}
    if 2 * (remaining := min(misses.values())) >= differences:
        return replace(result, tried=len(tried))
    causes = [switch for switch in finalists if misses[switch] == remaining]
    agrees = outcomes[causes[0]].select(*KEY, is_explained=~pl.col("is_different"))
    everyone = everyone.drop("is_explained").join(agrees, on=KEY, how="left", maintain_order="left")
    everyone = everyone.with_columns(
        pl.col("is_explained").fill_null(False) & pl.col("is_different")
    )
    broken = remaining - int(differences) + int(everyone["is_explained"].sum())
    return replace(result, events=everyone, tried=len(tried), causes=causes, broken=broken)
