"""Solved cases as rows for each household, and as sums from which the fleet's rows follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats
from drcore.audit.assess import TRACE, Exposure
from drcore.audit.metrics import (
    audit_figures,
    joint_figures,
    margin_figures,
    rrmse,
    scenario_figures,
)
from drcore.audit.tactics import Tactics
from drcore.problem import cheapest_kwh, gaming_index
from pipelines.config.designs import Design
from pipelines.config.devices import device_shares
from pipelines.config.settings import Config
from pipelines.execution.summaries import Addable
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from pipelines.stages.solve.mixes import AS_SET, FLEXIBILITIES, Mixes, add_mix_rows
from warehouse.results import TableRows


@dataclass(frozen=True, eq=False)
class DesignTotals(Addable):
    """One design, summed over households.

    `totals` keeps the kinds of customer apart, as an `Exposure` does. It has extended precision,
    so that it does not depend on how they fall into shards. `errors` holds baseline errors and
    loads for each (calendar, day), flattened. `counted` is (2, households), as `_indices` takes it.
    """

    totals: Any
    errors: Floats
    is_scored: Flags
    rrmse: list[float]
    counted: list[list[float]]
    solvers: frozenset[str]
    mixes: Mixes


def _mixed(totals: Floats, config: Config, axis: int) -> Floats:
    """The kinds of customer along `axis`, each in its share."""
    shares = device_shares(config.devices).values()
    mixed: Floats = np.sum([s * totals.take(kind, axis) for kind, s in enumerate(shares)], axis=0)
    return mixed


def _indices(counted: Floats, price: float, cost: Floats | float) -> dict[str, Floats]:
    """From (2, ...) kWh of baseline per kWh added, on average odds and on the best day."""
    with np.errstate(divide="ignore", invalid="ignore"):
        index, break_even = np.where(counted * price > 0, counted * price / cost, 0), cost / counted
    return {
        "gaming_index": index[0],
        "break_even_rebate": break_even[0],
        "highest_gaming_index": index[1],
        "lowest_break_even_rebate": break_even[1],
    }


def _figures(
    design: Design, config: Config, totals: Floats, counted: Floats, solver: Any
) -> dict[str, Any]:
    return {
        "design": design.name,
        **audit_figures(totals, design.rebate_price),
        **_indices(counted, design.rebate_price, config.program.retail_price),
        "solver": solver,
        "precision": config.solver.precision,
    }


def _tactics(
    design: Design, config: Config, ids: pl.Series, totals: Floats, results: Sequence[Exposure]
) -> pl.DataFrame:
    kinds = list(device_shares(config.devices))
    tactics = np.concatenate([result.tactics for result in results])
    figures = joint_figures(totals[:, :, 0], design.rebate_price)
    return pl.DataFrame(
        {
            "household_id": ids.gather(np.repeat(np.arange(len(ids)), len(kinds))),
            "design": design.name,
            "device": kinds * len(ids),
            **dict(zip(Tactics._fields, tactics.T, strict=True)),
            **{name: values.ravel() for name, values in figures.items()},
        }
    )


def tabulate(
    design: Design,
    fitted: Mapping[str, Fitted],
    results: Sequence[Exposure],
    plan: Plan,
    rows: TableRows,
) -> DesignTotals:
    """Add these households' rows under one design, and return their sums."""
    config, season, ids = plan.config, plan.scope.season, pl.Series(list(fitted))
    plain = design.rule().for_day(config.program.is_weekends_only).nearest_plain
    on_average = [gaming_index(plain, f.odds, 1, 1) if plain else 0 for f in fitted.values()]
    counted = np.array([on_average, [result.most_counted for result in results]], np.float64)
    totals, solvers = np.stack([r.totals for r in results]), [r.solver for r in results]
    figures = _figures(design, config, _mixed(totals[:, :, 0], config, 1), counted, solvers)
    rows.add("household_audit", pl.DataFrame({"household_id": ids, **figures}))
    rows.add("household_tactics", _tactics(design, config, ids, totals, results))
    traces = np.stack([result.trace[:, season - season[0]] for result in results], axis=1)
    who, day = np.nonzero(np.isfinite(traces[TRACE.index("load_kwh")]))
    dates = plan.scope.calendar.dates[season[day]]
    key = {"household_id": ids.gather(who), "design": design.name, "date": dates}
    series = dict(zip(TRACE, traces[:, who, day], strict=True))
    rows.add("household_traces", pl.DataFrame(key | series))
    cells = plan.events.count * (season[-1] - season[0] + 1)
    errors, is_scored = np.zeros((2, cells)), np.zeros(cells, np.bool_)
    for result in results:
        errors[:, result.scored] += result.errors
        is_scored[result.scored] = True
    methods = frozenset(name for each in solvers for name in each.split("+"))
    summed = totals.sum(axis=0, dtype=np.longdouble)
    mixes = Mixes.of(results, [each.customer.seed for each in fitted.values()])
    return DesignTotals(
        summed, errors, is_scored, figures["rrmse"].tolist(), counted.T.tolist(), methods, mixes
    )


def _by_device(design: Design, config: Config, totals: Floats, counted: Floats) -> pl.DataFrame:
    shares, devices = device_shares(config.devices), [None, *(d.device() for d in config.devices)]
    costs = np.array([cheapest_kwh(config.program.retail_price, device) for device in devices])
    key = {"design": design.name, "device": list(shares), "share": list(shares.values())}
    price = design.rebate_price
    return pl.DataFrame(key | audit_figures(totals, price) | _indices(counted, price, costs))


@dataclass(frozen=True)
class FleetTotals(Addable):
    """By design's name; empty where no household was audited."""

    designs: dict[str, DesignTotals] = field(default_factory=dict)

    def add_rows(self, config: Config, rows: TableRows) -> None:
        for design in config.all_designs() if self.designs else []:
            summed = self.designs[design.name]
            count, by_kind = len(summed.rrmse), summed.totals.astype(np.float64)
            totals = _mixed(by_kind, config, 0)
            counted = np.array([np.mean(summed.counted, axis=0)]).T
            rows.add("device_audit", _by_device(design, config, by_kind[:, 0], counted))
            solver, (errors, loads) = "+".join(sorted(summed.solvers)), summed.errors
            figures = _figures(design, config, totals[:1], counted, solver)
            figures |= {
                **margin_figures(totals[:1], design.rebate_price),
                "households": count,
                "events": figures["events"] / count,
                "called_events": figures["called_events"] / count,
                "rrmse": pl.Series(summed.rrmse).fill_nan(None).median(),
                "fleet_rrmse": float(rrmse(summed.is_scored.sum(), (errors**2).sum(), loads.sum())),
            }
            rows.add("design_audit", pl.DataFrame(figures))
            moved = summed.mixes.shifts(config)
            add_mix_rows(design.name, AS_SET, summed.mixes.totals, moved, config, rows)
            key = {"design": design.name, "flexibility": FLEXIBILITIES[: len(totals)]}
            for share in config.recommendation.shares:
                scenario = scenario_figures(totals, design.rebate_price, share)
                rows.add(
                    "design_scenarios", pl.DataFrame({**key, "strategic_share": share, **scenario})
                )
