"""The back-test stage: each rule's baseline against the meter, on days that had no event.

A shard scores its households and adds them up; `accuracy` turns the fleet's sums into tables.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from drcore.arrays import Floats, Ints
from drcore.baselines import accuracy
from drcore.baselines.backtest import (
    BASELINE,
    METERED,
    WINDOW,
    Backtest,
    backtest,
    total_windfall_kwh,
)
from drcore.baselines.engine import pack
from drcore.baselines.rule import Rule
from drcore.customer.utility import Curve, shift_at
from pipelines.config.designs import Design
from pipelines.execution.summaries import Addable
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.draws import draw_of
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope
from pipelines.stages.fit import Fitted
from warehouse.results import TableRows

# Groups are formed from, and households drawn again among, about this many homes of a large fleet.
SAMPLED_HOMES = 1000


def day_sets(scope: Scope) -> dict[str, Ints]:
    """The days that the back-test scores, as places in the calendar: the `peak` days, and `all`.

    A day on which only some households had an event stays in, and is left out for them alone.
    """
    is_unusual = scope.calendar.flags(scope.log.dates_of(None)) | scope.is_set_aside
    sets = {"peak": scope.peak_days, "all": scope.season[~is_unusual[scope.season]]}
    return {name: days for name, days in sets.items() if days.size}


@dataclass(frozen=True, eq=False)
class RuleSums(Addable):
    """The back-test of one rule on one set of days, summed over some households."""

    total: Backtest
    households: int
    windfall_kwh: float  # What is credited if each home is settled alone
    portfolios: dict[str, Floats]  # Each portfolio's `Backtest.kwh`, if the rule has portfolios
    modelled_kwh: float  # The metered use of the homes that have a fitted customer
    cut_kwh: dict[float, float]  # The cut that is expected of those homes at each rebate price
    sample: list[tuple[Floats, Backtest]]  # Each shard's draws, and its sampled homes


@dataclass(frozen=True, eq=False)
class BacktestSums(Addable):
    """The whole back-test, summed over some households.

    Attributes:
        households: The participants that have readings on a tested day.
        rules: The sums for each rule and set of days.
        metered: For each set of days, the window's kWh and the homes with a reading, (2, days).
        hourly: The same two for each hour of each peak day and the day after, (2, 48, days).
    """

    households: int = 0
    rules: dict[tuple[Rule, str], RuleSums] = field(default_factory=dict)
    metered: dict[str, Floats] = field(default_factory=dict)
    hourly: Floats | float = 0.0


def _peak_day_hours(household: Household) -> Floats:
    """One household's part of `BacktestSums.hourly`."""
    days = household.scope.peak_days
    kwh = household.hourly_kwh
    has_next = days + 1 < kwh.shape[1]
    both_days = np.vstack([kwh[:, days], np.where(has_next, kwh[:, days + has_next], np.nan)])
    is_unusual = household.had_event | household.excluded.set_aside()
    is_known = np.isfinite(both_days) & ~is_unusual[days]
    return np.array([np.where(is_known, both_days, 0), is_known])


def _household_figures(homes: Backtest, credited_kwh: Floats) -> pl.DataFrame:
    totals = homes.kwh[..., WINDOW].sum(axis=1)
    return pl.DataFrame(
        {
            "days": homes.scored.sum(axis=1),
            "baseline_kwh": totals[:, BASELINE],
            "actual_kwh": totals[:, METERED],
            "credited_kwh": credited_kwh,
            "bias_pct": 100 * accuracy.bias(homes.kwh)[:, WINDOW],
            "rrmse": accuracy.backtest_rrmse(homes)[:, WINDOW],
            "windfall_pct": 100 * accuracy.share_of(credited_kwh, totals[:, METERED]),
        }
    )


def back_test(
    household: Household, rule: Rule, pool: ControlPool | None, sets: dict[str, Ints]
) -> dict[str, Backtest]:
    """One home's back-test under one rule, on each of some `day_sets`."""
    window = household.window
    days, _ = household.rule_inputs(rule, window, window, pool, int(household.scope.season[0]))
    is_touched = household.unusual_days(window, *window.adjustment_hours(rule))
    use = np.where(is_touched, np.nan, household.inputs.metered(rule, window).kwh)
    packed = pack(rule.starting_at(window.start), window.hours)
    results = {}
    for name, scored in sets.items():
        # Peak days are events in each other's baselines. Any other day is the only event.
        is_event = np.zeros(use.size, np.bool_)
        is_event[scored] = name == "peak"
        results[name] = backtest(packed, days, use, is_event, scored)
    return results


class ShardBacktest:
    """Back-tests one shard's households. A rule that several designs share is tested once."""

    def __init__(self, scope: Scope, designs: Sequence[Design], pool: ControlPool | None) -> None:
        self._scope = scope
        self._pool = pool
        self._day_sets = day_sets(scope)
        self._designs: dict[Rule, list[Design]] = defaultdict(list)
        for design in designs:
            self._designs[design.rule()].append(design)
        self._ids: list[str] = []
        self._curves: dict[str, Curve] = {}
        self._loads: list[Floats] = []
        self._hourly = np.zeros((2, 48, scope.peak_days.size))
        self._results: dict[tuple[Rule, str], list[Backtest]] = defaultdict(list)
        self._entry_rrmse: dict[Rule, list[float]] = defaultdict(list)

    def add(self, household: Household, fitted: Fitted | None) -> None:
        """Score a participant under every rule, if it has readings on a tested day.

        `fitted` is None for a home that cannot be modelled, of which no cut is then expected.
        """
        window = household.window
        load = household.quiet_load(window)
        is_read = any(np.isfinite(load[days]).any() for days in self._day_sets.values())
        if not is_read or household.id in self._scope.participants.outside:
            return
        if fitted:
            customer = fitted.customer
            utility = customer.fit.utility(customer.retail_price, customer.form)
            self._curves[household.id] = utility.curve
        self._ids.append(household.id)
        self._loads.append(load)
        self._hourly += _peak_day_hours(household)
        for rule in self._designs:
            for name, result in back_test(household, rule, self._pool, self._day_sets).items():
                self._results[rule, name].append(result)
            self._entry_rrmse[rule].append(household.inputs.entry_rrmse(rule, window, self._pool))

    def finish(self, rows: TableRows) -> BacktestSums:
        """Add the rows of `household_accuracy` to `rows`, and return the shard's sums."""
        if not self._ids:
            return BacktestSums()
        sums = BacktestSums(households=len(self._ids), hourly=self._hourly)
        draws = np.array([draw_of(name) for name in self._ids])
        for name, days in self._day_sets.items():
            kwh = np.array([load[days] for load in self._loads])
            sums.metered[name] = np.stack([np.nansum(kwh, axis=0), np.isfinite(kwh).sum(axis=0)])
        prices = {design.rebate_price for each in self._designs.values() for design in each}
        curves = self._curves.values()
        cuts = {p: np.array([-shift_at(curve, -p) for curve in curves]) for p in prices}
        is_modelled = np.array([name in self._curves for name in self._ids])
        for (rule, name), results in self._results.items():
            homes = Backtest(*map(np.stack, zip(*results, strict=True)))
            seasons = self._scope.paid_season_of(self._day_sets[name])
            credited = total_windfall_kwh(rule, homes.kwh, seasons)
            figures = _household_figures(homes, credited).with_columns(
                household_id=pl.Series(self._ids),
                day_set=pl.lit(name),
                entry_rrmse=pl.Series(self._entry_rrmse[rule]),
                draw=draws,
            )
            for design in self._designs[rule]:
                rows.add("household_accuracy", figures.with_columns(design=pl.lit(design.name)))
            is_scored = homes.scored.any(axis=1)
            modelled_kwh = homes.kwh[is_modelled, :, METERED, WINDOW]
            load = np.maximum(modelled_kwh, 0)
            is_sampled = is_scored & (draws * self._scope.households < SAMPLED_HOMES)
            sums.rules[rule, name] = RuleSums(
                Backtest(homes.kwh.sum(axis=0), homes.scored.sum(axis=0)),
                int(is_scored.sum()),
                float(credited.sum()),
                self._portfolio_sums(homes) if rule.floor == "portfolio" else {},
                float(modelled_kwh.sum()),
                {
                    price: float(np.minimum(cuts[price][:, None], load).sum())
                    for price in {design.rebate_price for design in self._designs[rule]}
                },
                [(draws[is_sampled], Backtest(homes.kwh[is_sampled], homes.scored[is_sampled]))],
            )
        return sums

    def _portfolio_sums(self, homes: Backtest) -> dict[str, Floats]:
        names = np.array([self._scope.participants.portfolio(name) for name in self._ids])
        return {str(name): homes.kwh[names == name].sum(axis=0) for name in np.unique(names)}
