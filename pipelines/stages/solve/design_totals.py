"""Solved cases as rows for each household, and as sums from which the fleet's rows follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.audit.assess import TRACE, Exposure
from drcore.audit.metrics import (
    audit_figures,
    joint_figures,
    margin_figures,
    scenario_figures,
)
from drcore.audit.tactics import Tactics
from drcore.audit.totals import AS_FITTED
from drcore.baselines.accuracy import rrmse
from drcore.problem import cheapest_kwh, gaming_index
from pipelines.config.designs import Design
from pipelines.config.devices import device_shares
from pipelines.config.settings import Config
from pipelines.execution.summaries import Addable
from pipelines.fleet.plan import Plan
from pipelines.fleet.scope import Scope
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.scenarios import ScenarioSums
from warehouse.results import TableRows


@dataclass(frozen=True, eq=False)
class DesignTotals(Addable):
    """One design's results, summed over households.

    Attributes:
        totals: The five axes of `drcore.audit.totals`, in extended precision so that the sum does
            not depend on how households fall into shards.
        errors: (2, calendars × days): the summed baseline error and load of each event, in kWh.
        is_scored: (calendars × days,): whether any household had a baseline there.
        rrmse: Each household's.
        counted: Each household's pair of figures, as `_gaming_indices` takes them.
        solvers: The methods that planned any household's gaming.
    """

    totals: Any
    errors: Floats
    is_scored: Flags
    rrmse: list[float]
    counted: list[list[float]]
    solvers: frozenset[str]
    scenarios: ScenarioSums


def mix_of_kinds(totals: Floats, config: Config, axis: int) -> Floats:
    """Sum the kinds of customer along `axis`, each weighted by its share of the fleet."""
    shares = device_shares(config.devices).values()
    mixed: Floats = np.sum([s * totals.take(kind, axis) for kind, s in enumerate(shares)], axis=0)
    return mixed


def _gaming_indices(counted: Floats, price: float, cost: Floats | float) -> dict[str, Floats]:
    """The gaming index and the break-even rebate, on average odds and on the best day.

    Args:
        counted: (2, ...): the kWh of baseline that one more kWh adds, in those two cases.
        price: The rebate, in money per kWh.
        cost: What it costs the customer to add a kWh.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        index = np.where(counted * price > 0, counted * price / cost, 0)
        break_even = cost / counted
    return {
        "gaming_index": index[0],
        "break_even_rebate": break_even[0],
        "highest_gaming_index": index[1],
        "lowest_break_even_rebate": break_even[1],
    }


def _figures(design: Design, config: Config, totals: Floats, counted: Floats) -> dict[str, Any]:
    return {
        "design": design.name,
        **audit_figures(totals, design.rebate_price),
        **_gaming_indices(counted, design.rebate_price, config.program.retail_price),
        "precision": config.solver.precision,
    }


def _tactics(
    design: Design, config: Config, ids: pl.Series, totals: Floats, results: Sequence[Exposure]
) -> pl.DataFrame:
    kinds = list(device_shares(config.devices))
    tactics = np.concatenate([result.tactics for result in results])
    figures = joint_figures(totals, design.rebate_price)
    return pl.DataFrame(
        {
            "household_id": ids.gather(np.repeat(np.arange(len(ids)), len(kinds))),
            "design": design.name,
            "device": kinds * len(ids),
            **dict(zip(Tactics._fields, tactics.T, strict=True)),
            **{name: values.ravel() for name, values in figures.items()},
        }
    )


def _traces(
    design: Design, scope: Scope, ids: pl.Series, results: Sequence[Exposure]
) -> pl.DataFrame:
    season = scope.season
    traces = np.stack([result.trace[:, season - season[0]] for result in results], axis=1)
    home, day = np.nonzero(np.isfinite(traces[TRACE.index("load_kwh")]))
    dates = scope.calendar.dates[season[day]]
    key = {"household_id": ids.gather(home), "design": design.name, "date": dates}
    return pl.DataFrame(key | dict(zip(TRACE, traces[:, home, day], strict=True)))


def tabulate(
    design: Design,
    fitted: Mapping[str, Fitted],
    results: Sequence[Exposure],
    plan: Plan,
    rows: TableRows,
) -> DesignTotals:
    """Add these households' rows under one design to `rows`, and return their sums.

    `fitted` is by household id, in the order of the `results`.
    """
    config = plan.config
    ids = pl.Series(list(fitted))
    plain = design.rule().for_day(config.program.is_weekends_only).nearest_plain
    on_average = [gaming_index(plain, f.odds, 1, 1) if plain else 0 for f in fitted.values()]
    counted = np.array([on_average, [result.most_counted for result in results]], np.float64)
    solvers = [result.solver for result in results]
    totals = np.stack([result.totals for result in results])
    as_fitted = totals[:, :, AS_FITTED]
    figures = _figures(design, config, mix_of_kinds(as_fitted, config, axis=1), counted)
    rows.add("household_audit", pl.DataFrame({"household_id": ids, "solver": solvers, **figures}))
    rows.add("household_tactics", _tactics(design, config, ids, as_fitted, results))
    rows.add("household_traces", _traces(design, plan.scope, ids, results))
    cells = plan.events.count * (plan.scope.season[-1] - plan.scope.season[0] + 1)
    errors = np.zeros((2, cells))
    is_scored = np.zeros(cells, np.bool_)
    for result in results:
        errors[:, result.scored] += result.errors
        is_scored[result.scored] = True
    return DesignTotals(
        totals=totals.sum(axis=0, dtype=np.longdouble),
        errors=errors,
        is_scored=is_scored,
        rrmse=figures["rrmse"].tolist(),
        counted=counted.T.tolist(),
        solvers=frozenset(name for each in solvers for name in each.split("+")),
        scenarios=ScenarioSums.of(results, [each.customer.seed for each in fitted.values()]),
    )


def _by_device(design: Design, config: Config, totals: Floats, counted: Floats) -> pl.DataFrame:
    shares = device_shares(config.devices)
    devices = [None, *(each.device() for each in config.devices)]
    costs = np.array([cheapest_kwh(config.program.retail_price, device) for device in devices])
    key = {"design": design.name, "device": list(shares), "share": list(shares.values())}
    price = design.rebate_price
    return pl.DataFrame(key | audit_figures(totals, price) | _gaming_indices(counted, price, costs))


def add_fleet_rows(design: Design, summed: DesignTotals, config: Config, rows: TableRows) -> None:
    """Add a design's rows of `device_audit`, `design_audit` and `design_scenarios`."""
    households = len(summed.rrmse)
    by_kind = summed.totals.astype(np.float64)
    counted = np.array([np.mean(summed.counted, axis=0)]).T
    rows.add("device_audit", _by_device(design, config, by_kind[:, AS_FITTED], counted))
    totals = mix_of_kinds(by_kind, config, axis=0)
    errors, loads = summed.errors
    fleet_rrmse = rrmse(summed.is_scored.sum(), (errors**2).sum(), loads.sum())
    figures = _figures(design, config, totals[[AS_FITTED]], counted)
    figures |= {
        **margin_figures(totals[[AS_FITTED]], design.rebate_price),
        "solver": "+".join(sorted(summed.solvers)),
        "households": households,
        "events": figures["events"] / households,
        "called_events": figures["called_events"] / households,
        "rrmse": pl.Series(summed.rrmse).fill_nan(None).median(),
        "fleet_rrmse": float(fleet_rrmse),
    }
    rows.add("design_audit", pl.DataFrame(figures))
    key = {"design": design.name, "flexibility": [each.name for each in config.variants]}
    for share in config.recommendation.shares:
        scenario = scenario_figures(totals, design.rebate_price, share)
        rows.add("design_scenarios", pl.DataFrame({**key, "strategic_share": share, **scenario}))
