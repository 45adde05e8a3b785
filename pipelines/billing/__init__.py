"""A billing system's credits against our settlement, and the one switch that explains them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from pipelines.billing.comparison import DAY, KEY, Bill
from pipelines.billing.switches import Switch, switches
from pipelines.config.designs import Design
from pipelines.config.settings import Config
from pipelines.credits.revisions import as_before, of_households, revisions_behind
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
TRIAL_HOMES = 100
FINALISTS = 4


@dataclass(frozen=True, eq=False)
class Reconciliation:
    """How a bill compares with a design's settlement, and what may explain the differences.

    Attributes:
        events: A row for each event on either side, with `is_different`, `is_explained`, and
            under `revised` the files without which the bill would agree.
        metered: The households that have readings.
        unbilled: The households that the design credits and the bill does not list.
        tried: How many switches were tried.
        causes: The switches that fit best and equally well, if they explain most differences.
        broken: How many events agree as they are, and would differ under the first cause.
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
    program = scope.program.model_copy(update=switch.program)
    old = scope.calendar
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
    """Settles a workspace's events again under variants of one design, and writes nothing."""

    def __init__(self, store: Store, config: Config, design: Design, executor: Executor) -> None:
        only = config.model_copy(update={"designs": (design,), "search": None})
        self.store = store
        self._shards = cut_into_shards(store)
        self._executor = executor
        self.scope = survey(store, only, self._shards, executor)
        self.metered = {name for shard in self._shards for name in shard.ids}

    def _before(self, revision: int, ids: set[str], shard: Shard) -> Shard:
        """A shard's households among `ids`, with their readings as they were before a revision."""
        own = [name for name in shard.ids if name in ids]
        since = self.store.superseded(of_households(own) & (pl.col("revision") >= revision))
        return Shard(own, as_before(self.store.read(own), since))

    def settle(
        self, tried: Sequence[Switch], ids: set[str], with_days: bool = False, before: int = 0
    ) -> list[pl.DataFrame]:
        """The rows of `settlements` under each switch that is `tried`.

        Args:
            tried: The variants of the design.
            ids: The households to settle. If any variant has portfolios, all are settled.
            with_days: Add the column `days`, with the dates behind each baseline.
            before: Use the readings as they were before this revision; 0 for today's.
        """
        rules = [switch.design.rule() for switch in tried]
        ids = self.metered if any(rule.floor == "portfolio" for rule in rules) else ids
        pool = None
        if rules[0].needs_control_group:
            pool = gather_pool(self.scope, rules, self._shards, self._executor)
        trials = [(switch.design, _scope_under(switch, self.scope)) for switch in tried]
        work = partial(_settle_shard, trials, pool, ids, with_days)
        holding = (
            self._before(before, ids, shard) if before else shard
            for shard in self._shards
            if not ids.isdisjoint(shard.ids)
        )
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
    """The switches that fit a sample of the homes best, to be tried on all the homes.

    A portfolio cannot be judged on a sample of its members, so such a switch always goes on.
    """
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


def _revised(
    differing: pl.DataFrame, settler: Resettler, bill: Bill, design: Design
) -> pl.DataFrame:
    """The `differing` events that agreed with the bill before some revision of the readings.

    Each has under `revised` the files that have changed its days since then.
    """
    store = settler.store
    # A home of a portfolio is also moved by the other homes' readings.
    is_pooled = design.rule().floor == "portfolio"
    homes = settler.metered if is_pooled else set(differing["household_id"])
    changed = (
        store.superseded(of_households(homes))
        .group_by("revision")
        .agg(pl.col("household_id").unique())
    )
    found = [differing.clear().with_columns(since=0)]
    for revision, revised_homes in changed.sort("revision", descending=True).iter_rows():
        ids = set(differing["household_id"]).intersection(homes if is_pooled else revised_homes)
        if not ids:
            continue
        (earlier,) = settler.settle([Switch("", "", design)], ids, before=revision)
        agreed = bill.beside(earlier, ids).filter(~pl.col("is_different"))
        found.append(differing.join(agreed, on=KEY, how="semi").with_columns(since=revision - 1))
        differing = differing.join(agreed, on=KEY, how="anti")
    events = pl.concat(found)
    files = revisions_behind(events, store, settler.scope.calendar.timezone)
    return events.join(files, on=DAY, how="left").select(
        *KEY, pl.col("revised").fill_null("on other days, or of other homes")
    )


def reconcile(
    store: Store,
    config: Config,
    design: Design,
    billed: pl.DataFrame,
    tolerance: float,
    executor: Executor,
) -> Reconciliation:
    """Compare a bill with a design's settlement, and look for one change that explains the gap.

    Args:
        store: The workspace's readings and event log.
        config: The program's settings.
        design: The design that the bill should follow.
        billed: The bill's rows, from `warehouse.ingest.bills.load_bill`.
        tolerance: kWh or money to overlook, if that is more than the bill's own rounding.
        executor: Runs the shards.
    """
    settler = Resettler(store, config, design, executor)
    (ours,) = settler.settle([Switch("", "", design)], settler.metered, with_days=True)
    bill = Bill(billed, ours, tolerance)
    everyone = bill.beside(ours, bill.households | settler.metered)
    is_listed = pl.col("household_id").is_in(list(bill.households))
    unbilled = everyone.filter(~is_listed, "is_different")["household_id"].unique().sort().to_list()
    # No rule explains a home that one side lacks, or an event that is not in the log.
    is_ours = pl.col("reason").is_not_null() | pl.col("credited_kwh").is_not_null()
    revised = _revised(everyone.filter(is_ours, "is_different"), settler, bill, design)
    everyone = everyone.join(revised, on=KEY, how="left", maintain_order="left")
    everyone = everyone.with_columns(is_explained=False)
    result = Reconciliation(design, bill, everyone, settler.metered, unbilled)
    events = everyone.filter(is_listed, is_ours, pl.col("revised").is_null())
    if not (differences := events["is_different"].sum()):
        return result
    tried = switches(design, config.program, settler.scope.calendar.timezone, events)
    finalists = _finalists(tried, settler, bill, events)
    homes = set(events["household_id"])
    outcomes = {
        switch: bill.beside(rows, homes).filter(is_ours).join(revised, on=KEY, how="anti")
        for switch, rows in zip(finalists, settler.settle(finalists, homes), strict=True)
    }
    misses = {switch: int(rows["is_different"].sum()) for switch, rows in outcomes.items()}
    remaining = min(misses.values())
    if remaining >= differences / 2:
        return replace(result, tried=len(tried))
    causes = [switch for switch in finalists if misses[switch] == remaining]
    agrees = outcomes[causes[0]].select(*KEY, is_explained=~pl.col("is_different"))
    everyone = everyone.drop("is_explained").join(agrees, on=KEY, how="left", maintain_order="left")
    everyone = everyone.with_columns(
        pl.col("is_explained").fill_null(False) & pl.col("is_different")
    )
    broken = remaining - int(differences) + int(everyone["is_explained"].sum())
    return replace(result, events=everyone, tried=len(tried), causes=causes, broken=broken)
