"""Plants a known cut, with pre-heating and rebound, on the UMass homes' peak days, and audits it.

The homes had no program, so the truth is on the meter. Each trial is a whole `draudit.audit`.
"""

import logging
import tempfile
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

import draudit
from benchmarks.planted import SEASONS
from benchmarks.real_fleets import HourlyFleet, umass, with_shared_folder
from drcore.events.peak import peak_calendars
from pipelines.days.calendar import Window

WINDOWS = [
    Window.parse(text) for text in ("06:00-09:00", "08:00-09:00", "15:00-19:00", "17:00-20:00")
]
FLEET_SIZES = (30, 60, 114)
EVENTS, BEFORE, AFTER = 10, 0.3, 0.15
SETTINGS = """
[[designs]]
baseline = "High4of5"
[events]
calendars = 20
[solver]
precision = "fast"
[recommendation]
less_flexible_factor = 1
[reports]
max_pages = 0
"""


def true_bias_pct(kwh: np.ndarray, weekdays: np.ndarray, events: np.ndarray) -> float:
    """High 4 of 5 on the untouched (homes, days), worked out apart from draudit."""
    baselines = loads = 0.0
    for home, event in product(kwh, events):
        days = [d for d in weekdays if d < event and d not in events and np.isfinite(home[d])][-5:]
        if len(days) == 5 and np.isfinite(home[event]):
            baselines, loads = baselines + np.sort(home[days])[1:].mean(), loads + home[event]
    return 100 * (baselines / loads - 1)


def trial(
    fleet: HourlyFleet, season: str, window: Window, size: int, cut: float, seed: int
) -> dict:
    first, last, is_cold = SEASONS[season]
    rng, days = np.random.default_rng(seed), fleet.weekdays(first, last)
    noise = rng.normal(0, 0.3, (1, days.size))
    events = days[peak_calendars(fleet.extremity(days, window, is_cold), EVENTS, noise)[0]]
    start, end = window.start // 60, window.end // 60
    is_metered = np.isfinite(fleet.kwh[:, start, days]).mean(axis=1) > 0.5
    homes, kwh = np.sort(rng.permutation(np.flatnonzero(is_metered))[:size]), fleet.kwh.copy()
    if cut:
        kwh[:, start:end, events] *= 1 - cut
        kwh[:, start - 2 : start, events] *= 1 + BEFORE
        kwh[:, end : end + 2, events] *= 1 + AFTER
    given = np.arange(max(days[0] - 60, 0), min(days[-1] + 30, fleet.calendar.size))
    log = {"date": fleet.calendar.dates[events], "start": f"{start}:00", "end": f"{end}:00"}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "draudit.toml").write_text(SETTINGS)
        results = draudit.audit(
            fleet.readings(kwh, homes, given),
            weather=fleet.weather,
            events=pl.DataFrame(log),
            workspace=folder,
            timezone=fleet.calendar.timezone,
        )
        row = results.table("program_impact").row(0, named=True)
        each, bias = (
            results.table("event_impacts"),
            results.table("design_audit")["natural_bias_pct"],
        )
        audited = results.sql("SELECT household_id FROM household_audit")["household_id"]
    untouched = fleet.kwh[[fleet.ids.index(name) for name in audited], start:end].sum(axis=1)
    weekdays = np.intersect1d(given, fleet.weekdays(date.min, date.max))
    truth, before = -100 * cut, 100 * BEFORE * bool(cut)
    return {
        "season": season,
        "cut": cut,
        "error": row["change_pct"] - truth,
        "half_width": (row["change_high_pct"] - row["change_low_pct"]) / 2,
        "holds": row["change_low_pct"] <= truth <= row["change_high_pct"],
        "events_hold": (
            (each["change_low_pct"] <= truth) & (truth <= each["change_high_pct"])
        ).mean(),
        "before_holds": row["before_change_low_pct"] <= before <= row["before_change_high_pct"],
        "bias_error": bias[0] - true_bias_pct(untouched, weekdays, events),
    }


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--cuts", type=float, nargs="+", default=[0.2, 0.0])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.getLogger("draudit").setLevel(logging.ERROR)
    fleet, settings = umass(options.shared), product(options.cuts, SEASONS, WINDOWS, FLEET_SIZES)
    trials = pl.DataFrame(
        trial(fleet, season, window, size, cut, 1000 * options.seed + number)
        for number, (cut, season, window, size) in enumerate(settings)
    )
    figures = {
        "trials": pl.len(),
        "mean error": pl.mean("error"),
        "mean |error|": pl.col("error").abs().mean(),
        "half width": pl.mean("half_width"),
        "interval holds": pl.mean("holds"),
        "each event's": pl.mean("events_hold"),
        "pre-heating's": pl.mean("before_holds"),
        "bias: mean error": pl.mean("bias_error"),
        "mean |error| ": pl.col("bias_error").abs().mean(),
    }
    with pl.Config(
        tbl_formatting="ASCII_MARKDOWN", float_precision=2, tbl_cols=-1, tbl_width_chars=200
    ):
        for by in ("cut", "season"):
            print(trials.group_by(by, maintain_order=True).agg(**figures))


if __name__ == "__main__":
    main()
