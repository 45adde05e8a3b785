"""The solve stage alone: `python -m benchmarks.solve_stage WORKSPACE [--only ...]`.

The workspace must hold readings, and is not changed. `disk` audits synthetic homes elsewhere.
"""

import argparse
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

import draudit
from drcore.audit.metrics import audit_figures, margin_figures
from drcore.solvers import sizes
from pipelines.config.programs import REALISTIC
from pipelines.config.settings import Config
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted, Fitter
from pipelines.stages.plan import make_plan
from pipelines.stages.solve import ShardSolver
from pipelines.stages.solve.cases import HouseholdCases
from warehouse.results import TableRows
from warehouse.workspace import Workspace

Rows = Iterator[tuple[str, ...]]
ONE_DESIGN = {"designs": [{"baseline": "High4of5"}]}
PROGRAMS = {"no configuration": {}, REALISTIC: {"program": {"preset": REALISTIC}}}
SEEDS, DISK_HOMES = 20, 2000


def _planned(folder: Path, settings: dict[str, Any]) -> tuple[Plan, list[list[Household]]]:
    store = Workspace(folder).store()
    shards = cut_into_shards(store)
    plan = make_plan(store, Config.model_validate(settings), shards, Local(1))
    return plan, [[Household(*each, plan.scope) for each in shard.meters()] for shard in shards]


def _fitted(plan: Plan, homes: list[Household]) -> list[tuple[Household, Fitted]]:
    config = plan.config
    fitter = Fitter(plan.scope, plan.events, config.customer, config.first_window, config.seed)
    return [(home, fitter.fit(home)) for home in homes if not fitter.exclusion(home)]


def _seconds_to_solve(plan: Plan, homes: list[tuple[Household, Fitted]]) -> float:
    start, rows = time.process_time(), TableRows(1)
    solver = ShardSolver(plan, {}, rows)
    for home in homes:
        solver.add(*home)
    solver.tabulated()
    solver.saved.new_bundle()
    rows.as_parquet()
    return time.process_time() - start


def cpu(folder: Path) -> Rows:
    yield "Designs", "Cases", "CPU", "For each"
    for name, settings in {"High4of5": ONE_DESIGN, **PROGRAMS}.items():
        plan, shards = _planned(folder, settings)
        fitted = [_fitted(plan, homes) for homes in shards]
        _seconds_to_solve(plan, fitted[0][:1])
        seconds = sum(_seconds_to_solve(plan, homes) for homes in fitted)
        cases = sum(map(len, fitted)) * len(plan.config.designs)
        yield name, f"{cases:,}", f"{seconds:.1f} s", f"{1000 * seconds / cases:.1f} ms"


def plans(folder: Path) -> Rows:
    """Against the plans of `drcore.solve`, on one home of each shard."""
    yield "Design", "Gain, % more", "Manipulation, % more", "One home's off, mean (worst) %"
    for settings in PROGRAMS.values():
        plan, shards = _planned(folder, settings)
        homes = [HouseholdCases(*home, plan) for s in shards for home in _fitted(plan, s[:1])]
        for design in plan.config.designs:
            if design.baseline not in ("High4of5", "High5of10"):
                continue
            lean = np.array([home.exposure(design).totals[:, 0] for home in homes])
            with patch.object(sizes, "LONGEST_FLEET_WINDOW", 0):
                full = np.array([home.exposure(design).totals[:, 0] for home in homes])
            ours, theirs = (audit_figures(each, design.rebate_price) for each in (lean, full))
            gain, moved = (
                100 * (ours[name].sum() / theirs[name].sum() - 1)
                for name in ("strategic_gain", "manipulation_pct")
            )
            off = 100 * np.abs(ours["manipulation_pct"] / theirs["manipulation_pct"] - 1)
            yield design.name, f"{gain:.2f}", f"{moved:.1f}", f"{off.mean():.1f} ({off.max():.1f})"


def sampling(folder: Path) -> Rows:
    """Twice the deviation over seeds, and in brackets the mean margin, on two homes a shard."""
    names = ("natural_bias", "manipulation")
    yield "Calendars", "Natural bias, points", "Manipulation, points", "Rebates, %"
    for label, events in {"40, spread": {}, "100, independent": {"calendars": 100}}.items():
        plan, shards = _planned(folder, ONE_DESIGN | {"events": events})
        homes, (design,), found = [h for s in shards for h in s[:2]], plan.config.designs, []
        for seed in range(SEEDS):
            config = plan.config.model_copy(update={"seed": seed})
            drawn = replace(plan, config=config, events=EventModel(plan.scope, config))
            cases = (HouseholdCases(*home, drawn) for home in _fitted(drawn, homes))
            totals = np.sum([each.exposure(design).totals[0, 0] for each in cases], axis=0)
            figures, margins = (
                f(totals, design.rebate_price) for f in (audit_figures, margin_figures)
            )
            row = [(figures[f"{name}_pct"], margins[f"{name}_margin_pct"]) for name in names]
            rebates = figures["rebates"]
            found.append([*row, (100 * np.log(rebates), 100 * margins["rebates_margin"] / rebates)])
        errors, stated = 2 * np.std(found, axis=0, ddof=1)[:, 0], np.mean(found, axis=0)[:, 1]
        yield label, *(f"{e:.2f} ({m:.2f})" for e, m in zip(errors, stated, strict=True))


def disk(_: Path) -> Rows:
    fleet = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 28))
    designs = (f'[[designs]]\nbaseline = "High{x}"\n' for x in ("4of5", "5of10", "10of10"))
    yield f"{DISK_HOMES:,} homes, three designs", "Bytes a home"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        settings = f'timezone = "{TIMEZONE}"\n[reports]\nmax_pages = 5\n{"".join(designs)}'
        (folder / "draudit.toml").write_text(settings, encoding="utf-8")
        draudit.audit(pl.concat(map(fleet.readings, range(DISK_HOMES))), workspace=folder)
        for part in ("store/**/*", "results/**/*", "catalog/**/*", "cache.sqlite"):
            size = sum(file.stat().st_size for file in folder.glob(part) if file.is_file())
            yield part.partition("/")[0], f"{size / DISK_HOMES:,.0f}"


def main() -> None:
    tables = {table.__name__: table for table in (cpu, plans, sampling, disk)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workspace", type=Path)
    parser.add_argument("--only", nargs="+", choices=list(tables), default=list(tables))
    arguments = parser.parse_args()
    for name in arguments.only:
        for row in tables[name](arguments.workspace):
            print(f"| {' | '.join(row)} |", flush=True)
        print()


if __name__ == "__main__":
    main()
