"""Plants a response in the UMass homes, audits it, and scores the advice against the truth.

Homes either cut whatever their baseline, and pre-heat; or cut only when that pays under the design
in use. A design's true net value takes its baselines from `settlements`, and the rest from what was
planted. Nobody games. Where nothing is recommended, the first in rank is scored.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.planted import CHECKOUT, SEASONS, Trial, audit_each, cut_shares, query, show
from benchmarks.real_fleets import umass, with_shared_folder
from pipelines.days.calendar import Window

RULES = ("High4of5", "High5of10", "High10of10", "pjm", "caiso", "local-regression")
WINDOWS = [
    Window.parse(text) for text in ("06:00-09:00", "17:00-20:00", "15:00-19:00", "08:00-09:00")
]
MIXES = ("usual", "half", "spread")
RETAIL = 0.12
WORTH = 3.0
HOMES = 60
SETTINGS = f"""
workers = 1
[program]
preset = "peak-time-rebate"
[recommendation]
value_per_kwh = {WORTH}
strategic_share = 0
less_flexible_factor = 1
[solver]
precision = "fast"
[design_search]
current = "High4of5"
[reports]
max_pages = 0
"""


def settings(price: float) -> str:
    entry = '[[designs]]\nname = "{0}"\nbaseline = "{0}"\nrebate_price = {1}\n'
    return "devices = []\n" + SETTINGS + "".join(entry.format(rule, price) for rule in RULES)


def calculated_cut(load: np.ndarray, baseline: np.ndarray, most: np.ndarray, price: float):
    """What a home cuts if it would like to cut `most`, and does so only when that pays."""
    cut = np.minimum(most, load)
    shape = np.maximum(most, 1e-9) / np.log1p(price / RETAIL)
    discomfort = RETAIL * (shape * np.expm1(cut / shape) - cut)
    gain = price * (np.maximum(baseline - load + cut, 0) - np.maximum(baseline - load, 0))
    return np.where(gain > discomfort, cut, 0.0)


def plant(trial: Trial, homes: str, shares: np.ndarray, price: float) -> pl.DataFrame:
    """Plant the response. Returns each home's load in each event, and the cut that it is after."""
    load = trial.load()[:, trial.events]
    most = shares[:, None] * load
    if homes == "calculating":
        most = np.broadcast_to(
            shares[:, None] * np.nanmean(load, axis=1, keepdims=True), load.shape
        )
        days = [np.sort(trial.load()[:, trial.candidates(event, 5)]) for event in trial.events]
        high4of5 = np.transpose([each[:, 1:].mean(axis=1) for each in days])
        cut = calculated_cut(load, high4of5, most, price)
        trial.cut(np.nan_to_num(cut / np.maximum(load, 1e-9)), moved_share=0)
    else:
        trial.cut(np.broadcast_to(shares[:, None], load.shape))
    return trial.by_event("load", load).with_columns(most=most.ravel())


def true_net_values(folder: Path, planted: pl.DataFrame, homes: str, price: float) -> dict:
    """Each design's, on the events that all of them settled."""
    keys = ["household_id", "event_date"]
    rows = query(folder, "FROM settlements WHERE reason IS NULL").join(planted.drop_nans(), on=keys)
    rows = rows.filter(pl.len().over(keys) == pl.n_unique("design"))
    load, baseline, cut = rows.select("load", "baseline_kwh", "most").to_numpy().T
    if homes == "calculating":
        cut = calculated_cut(load, baseline, cut, price)
    rows = rows.with_columns(cut=cut, paid=price * np.maximum(baseline - load + cut, 0))
    seasons = rows.group_by("design", "household_id").agg(pl.sum("cut", "paid"))
    fair_pay = price * pl.col("cut")
    net = WORTH * pl.col("cut") - fair_pay - (pl.col("paid") - fair_pay).abs()
    return dict(seasons.group_by("design").agg(net.sum()).iter_rows())


def score(folder: Path, truth: dict) -> dict:
    ranking = query(folder, "FROM rank_designs() ORDER BY is_recommended DESC, rank")
    advised = ranking.row(0, named=True)
    best = max(truth.values())
    own = truth[advised["design"]]
    gaps = query(
        folder,
        """SELECT max(abs(honest_rebates / settled - 1)), max(abs(honest_real_kwh / cut - 1))
        FROM design_audit JOIN (SELECT design, sum(rebate) AS settled FROM settlements GROUP BY 1)
        USING (design), (SELECT reference_kwh - actual_kwh AS cut FROM program_impact)""",
    ).row(0)
    return {
        "verdict": advised["verdict"],
        "is_recommended": advised["is_recommended"],
        "shortfall": (best - own) / abs(best),
        "holds": abs(advised["net_value"] - own) <= 2 * advised["net_value_error"],
        "rebates_gap": gaps[0],
        "cut_gap": gaps[1],
    }


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--checkout", type=Path, default=CHECKOUT, help="the draudit to score")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--every", type=int, default=1, help="run only every nth trial")
    parser.add_argument("--keep", type=Path, help="a new folder to leave the trials in")
    options = parser.parse_args()
    fleet = umass(options.shared)
    cases = list(enumerate(product(SEASONS, WINDOWS)))
    plans = [("habitual", MIXES[n % 3], *case) for n, case in cases]
    plans += [("calculating", MIXES[(n + 1) % 3], *case) for n, case in cases]
    plans += [("idle", "nothing", *case) for _, case in cases]
    with tempfile.TemporaryDirectory() as scratch:
        parent = options.keep or scratch
        planted = {}
        for number, (homes, mix, season, window) in list(enumerate(plans))[:: options.every]:
            rng = np.random.default_rng([options.seed, number])
            price = rng.choice([0.5, 1.0])
            trial = Trial.draw(fleet, SEASONS[season], window, HOMES, rng)
            rows = plant(trial, homes, cut_shares(mix, trial.homes.size, rng), price)
            folder = trial.write(Path(parent, str(number)), settings(price))
            planted[folder] = rows, homes, price
        audit_each(list(planted), options.checkout)
        trials = pl.DataFrame(
            {"homes": truth[1]} | score(folder, true_net_values(folder, *truth))
            for folder, truth in planted.items()
        )
    shortfall = pl.col("shortfall")
    figures = {
        "trials": pl.len(),
        "recommended": pl.sum("is_recommended"),
        "short of the best": shortfall.mean(),
        "where recommended": shortfall.filter("is_recommended").mean(),
        "at worst": shortfall.max(),
        "interval holds": pl.mean("holds"),
        "rebates off by at most": pl.max("rebates_gap"),
        "cut off by at most": pl.max("cut_gap"),
    }
    show(trials.group_by("homes", maintain_order=True).agg(**figures))
    show(trials.filter(pl.col("homes") != "idle").select(**figures))
    show(
        trials.group_by("homes", "verdict").agg(pl.len(), shortfall.mean()).sort("homes", "verdict")
    )


if __name__ == "__main__":
    main()
