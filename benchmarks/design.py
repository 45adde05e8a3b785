"""Searches for a design on half of the UMass homes, and tries it on the other half.

Half of all homes cut 30% of their load. The found design meets five usual rules at its own price.
A design's miss is how far each home's pay for the season lies from the pay for its true cut,
summed, over the pay for the whole true cut.
"""

import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import draudit
from benchmarks.planted import SEASONS, Trial, cut_shares, query, show
from benchmarks.real_fleets import umass, with_shared_folder
from pipelines.config.loading import load_config
from pipelines.days.calendar import Window
from pipelines.search.study import search_designs
from warehouse.workspace import Workspace

USUAL = ("High4of5", "High5of10", "High10of10", "pjm", "caiso")
WINDOWS = ("06:00-09:00", "15:00-19:00", "17:00-20:00")
SETTINGS = """
workers = 1
devices = []
[program]
preset = "peak-time-rebate"
paid_rebate_price = 0.5
[recommendation]
value_per_kwh = 3
strategic_share = {gaming}
less_flexible_factor = 1
[design_search]
survivors = {survivors}
[reports]
max_pages = 0
"""
ENTRY = '[[designs]]\nname = "{0}"\nbaseline = "{0}"\nrebate_price = {1}\n'


def audit(trial: Trial, half: slice, folder: Path, settings: str, **options: bool) -> Path:
    own = replace(trial, homes=trial.homes[half], kwh=trial.kwh[half])
    own.write(folder, settings)
    inputs = {file.stem: file for file in folder.glob("*.parquet")}
    draudit.audit(**inputs, config=folder / "draudit.toml", workspace=folder / "out", **options)
    return folder


def misses(folder: Path, cuts: pl.DataFrame, price: float) -> dict[str, float]:
    """Each design's miss. An event that it could not settle pays nothing."""
    rows = query(folder, "FROM settlements").join(cuts, on=["household_id", "event_date"])
    homes = rows.group_by("design", "household_id").agg(pl.sum("rebate", "cut"))
    miss = (pl.col("rebate") / price - pl.col("cut")).abs().sum() / pl.sum("cut")
    return dict(homes.group_by("design").agg(miss).iter_rows())


def search_and_try(trial: Trial, cuts: pl.DataFrame, gaming: float, root: Path) -> dict:
    # With nobody gaming, the first pass is already nearly exact.
    settings = SETTINGS.format(gaming=gaming, survivors=40 if gaming else 5)
    seen = audit(trial, slice(0, None, 2), root / "seen", settings + ENTRY.format(USUAL[0], 0.5))
    clock = time.process_time()
    results = search_designs(Workspace(seen / "out"), load_config(seen / "draudit.toml"))
    row = {"gaming": gaming, "seconds": time.process_time() - clock}
    row["verdict"] = results.summary["verdict"]
    # Where the search advises nothing, its own choice is still tried.
    if not (found := results.advice[0] or results.found.choice):
        return row
    price = found.design.rebate_price
    entries = [found.entry, *(ENTRY.format(rule, price) for rule in USUAL)]
    other_half = slice(1, None, 2)
    unseen = audit(
        trial, other_half, root / "unseen", settings + "".join(entries), measured_only=not gaming
    )
    row["found"] = name = found.design.name
    if gaming:
        values = dict(query(unseen, "SELECT design, net_value FROM rank_designs()").iter_rows())
        return row | {"net_value": values[name], "usual_value": max(map(values.get, USUAL))}
    missed = misses(unseen, cuts, price)
    return row | {"miss": missed[name], "usual_miss": min(map(missed.get, USUAL))}


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--gaming", type=float, nargs="+", default=[0, 0.1])
    parser.add_argument("--every", type=int, default=1, help="run only every nth trial")
    options = parser.parse_args()
    fleet = umass(options.shared)
    cases = list(enumerate(product(("winter", "spring", "summer", "autumn"), WINDOWS)))
    rows = []
    for gaming, (number, (season, window)) in product(options.gaming, cases[:: options.every]):
        rng = np.random.default_rng([options.seed, number])
        trial = Trial.draw(fleet, SEASONS[season], Window.parse(window), len(fleet.ids), rng)
        shares = np.outer(cut_shares("half", trial.homes.size, rng), np.ones(trial.events.size))
        cuts = trial.by_event("cut", trial.cut(shares)).drop_nans()
        with tempfile.TemporaryDirectory() as root:
            row = search_and_try(trial, cuts, gaming, Path(root))
        rows.append({"season": season, "window": window} | row)
        print(rows[-1], flush=True)
    trials = pl.DataFrame(rows)
    show(trials.group_by("gaming").agg(pl.len(), pl.col(pl.Float64).mean()))


if __name__ == "__main__":
    main()
