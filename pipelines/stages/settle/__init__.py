"""Real events settled under every design, with a ledger from which each figure can be redone."""

from collections.abc import Sequence
from functools import partial

import polars as pl

from pipelines.config.designs import Design
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope
from pipelines.stages.settle import ledger
from pipelines.stages.settle.event_days import event_day_loads
from pipelines.stages.settle.events import SettledEvents, settle_household
from pipelines.stages.settle.portfolios import member_sums, settle_portfolios, share_out
from pipelines.stages.settle.seasons import settle_by_season
from warehouse.results import RunTables, TableRows


def settlement_rows(settled: Sequence[SettledEvents], design: Design, scope: Scope) -> pl.DataFrame:
    """The rows of `settlements` for events settled under one design, before portfolios' floors."""
    rows = ledger.settlements(settled, design.terms(), scope.calendar)
    rows = settle_by_season(rows, design, scope)
    ids = {each.household_id for each in settled} if design.rule().floor == "portfolio" else ()
    portfolios = {name: scope.participants.portfolio(name) for name in ids}
    return rows.with_columns(
        design=pl.lit(design.name),
        portfolio=pl.col("household_id").replace_strict(
            portfolios, default=None, return_dtype=pl.String
        ),
    )


class ShardSettler:
    """Settles the real events of one shard's households under every design."""

    def __init__(self, scope: Scope, designs: Sequence[Design], pool: ControlPool | None) -> None:
        self._scope = scope
        self._pool = pool
        self._designs = [(design, design.rule(), design.terms()) for design in designs]
        self._settled: dict[str, list[SettledEvents]] = {design.name: [] for design in designs}
        self._event_days: list[pl.DataFrame] = []

    def add(self, household: Household) -> None:
        """Settle one household's events, and keep the results for `finish`."""
        if not household.had_event.any():
            return
        self._event_days.append(event_day_loads(household))
        for design, rule, terms in self._designs:
            self._settled[design.name] += settle_household(household, rule, terms, self._pool)

    def finish(self, rows: TableRows) -> list[pl.DataFrame]:
        """Add the settlements and their ledgers to `rows`. Returns portfolios' `member_sums`."""
        for frame in self._event_days:
            rows.add("event_day_loads", frame)
        sums = []
        for design, rule, _ in self._designs:
            if not (settled := self._settled.pop(design.name)):
                continue
            settlements = settlement_rows(settled, design, self._scope)
            rows.add("settlements", settlements)
            if rule.floor == "portfolio":
                sums.append(member_sums(settlements))
            tables = [ledger.settlement_intervals, ledger.baseline_ledger]
            if rule.settled_minutes:
                tables.append(ledger.interval_ledger)
            for table in tables:
                frame = table(settled, self._scope.calendar)
                rows.add(table.__name__, frame.with_columns(design=pl.lit(design.name)))
        return sums


def finish_portfolios(
    sums: Sequence[pl.DataFrame], designs: Sequence[Design], tables: RunTables
) -> None:
    """Settle each portfolio from the shards' `sums`, and revise its members' `settlements`."""
    if sums:
        portfolios = settle_portfolios(sums, designs)
        tables.add("portfolio_settlements", portfolios)
        tables.revise("settlements", partial(share_out, portfolios=portfolios))
