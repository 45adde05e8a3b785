"""Plants known responses in real homes' readings, and scores what draudit measures of them.

The homes had no program, so the truth is on the meter. Each trial ingests the readings and runs the
plan and impact stages, as `draudit run` does.
"""

import logging
import tempfile
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.impact import SEASONS
from benchmarks.real_fleets import HourlyFleet, umass, with_shared_folder
from drcore.events.peak import peak_calendars
from pipelines.config.settings import Config
from pipelines.days.calendar import Window
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.stages.impact import measure_impact
from pipelines.stages.plan import make_plan
from warehouse.ingest.entry import ingest_files
from warehouse.results import RunTables
from warehouse.store import Store

# The constants were set on events at 07-09, 14-18 and 18-21, or 16-19 too without weather.
WINDOWS = [Window.parse(text) for text in ("06:00-09:00", "15:00-19:00", "17:00-20:00")]
FONTANA_SEASONS = {
    "late summer": (date(2016, 8, 8), date(2016, 10, 15)),
    "early summer": (date(2017, 5, 15), date(2017, 7, 28)),
}
EVENTS = 10
# Of the energy that is cut, this share is used in the two hours before, and again in the two after.
MOVED = 0.3
MIXES = {
    "nothing": lambda rng, homes: np.zeros(homes),
    "usual": lambda rng, homes: rng.choice([0, 0.1, 0.5], homes, p=[0.6, 0.3, 0.1]),
    "from 0 to 40%": lambda rng, homes: rng.uniform(0, 0.4, homes),
}


def measure(readings, weather, log: pl.DataFrame, timezone: str, exclude=None, **program) -> dict:
    """The impact stage's tables, with `household_response` as it is before any payment."""
    config = Config(timezone=timezone, program=program, designs=[{"baseline": "High4of5"}])
    with tempfile.TemporaryDirectory() as name:
        store = Store(Path(name, "store"))
        inputs = {"meter": readings, "weather": weather, "events": log, "exclude": exclude}
        for kind, given in inputs.items():
            file = given
            if isinstance(given, pl.DataFrame):
                given.write_parquet(file := Path(name, f"{kind}.parquet"))
            if file:
                ingest_files(kind, store, [file], config.ingest_options())
        shards, executor, tables = cut_into_shards(store), Local(1), RunTables(Path(name), 1)
        plan = measure_impact(make_plan(store, config, shards, executor), shards, executor, tables)
        found = {table: tables.scan(table).collect() for table in tables.files}
    return found | {"household_response": plan.responses}


@dataclass
class Trial:
    """Peak days in one season and window. `later` are more of them, on which nothing is planted."""

    fleet: HourlyFleet
    window: Window
    homes: np.ndarray
    given: np.ndarray
    events: np.ndarray
    later: np.ndarray
    rng: np.random.Generator

    @classmethod
    def of(cls, fleet: HourlyFleet, season: tuple, window: Window, seed: int, by: str) -> "Trial":
        rng, days = np.random.default_rng(seed), fleet.weekdays(*season[:2])
        hours = window.clock_hours
        scores = {
            "temperature": lambda: fleet.extremity(days, window, season[2]),
            "the day's load": lambda: np.nanmean(fleet.kwh[..., days], axis=(0, 1)),
            "the window's load": lambda: np.nanmean(fleet.kwh[:, hours][..., days], axis=(0, 1)),
        }[by]()
        noise = rng.normal(0, 0.3, (1, days.size))
        events = days[peak_calendars(scores, EVENTS, noise)[0]]
        later = np.setdiff1d(days[peak_calendars(scores, EVENTS + 5, noise)[0]], events)
        metered = np.flatnonzero(np.isfinite(fleet.kwh[:, hours[0], days]).mean(axis=1) > 0.5)
        homes = np.sort(rng.permutation(metered)[: rng.choice([40, 70, 114])])
        given = np.arange(max(days[0] - 60, 0), min(days[-1] + 30, fleet.calendar.size))
        return cls(fleet, window, homes, given, events, later, rng)

    def measured(self, cuts: np.ndarray, has_weather: bool = True, **program) -> dict:
        start, end = self.window.start // 60, self.window.end // 60
        kwh = self.fleet.kwh.copy()
        for home, cut in zip(self.homes, cuts, strict=True):
            saved = cut * np.nansum(kwh[home][start:end, self.events], axis=0)
            kwh[home][start:end, self.events] *= 1 - cut
            for side in (start - 2, end):
                kwh[home][side : side + 2, self.events] += MOVED * saved / 2
        calendar = self.fleet.calendar
        log = {"date": calendar.dates[self.events], "start": f"{start}:00", "end": f"{end}:00"}
        readings = self.fleet.readings(kwh, self.homes, self.given)
        weather = self.fleet.weather if has_weather else None
        return measure(readings, weather, pl.DataFrame(log), calendar.timezone, **program)

    @property
    def ids(self) -> list[str]:
        return [self.fleet.ids[home] for home in self.homes]

    def true_cut_kw(self, cuts: np.ndarray, day: int) -> float:
        kw = self.fleet.kwh[self.homes][:, self.window.clock_hours, day].mean(axis=1)
        return float(np.nanmean(cuts * kw))


def _holds(low, truth, high):
    return (low <= truth) & (truth <= high)


def _forecast_holds(trial: Trial, cuts: np.ndarray, forecast: pl.DataFrame) -> float:
    held = []
    for day, celsius in zip(
        trial.later, trial.fleet.extremity(trial.later, trial.window, False), strict=True
    ):
        for row in forecast.filter(temperature_c=round(celsius)).iter_rows(named=True):
            ends = row["cut_low_kw_per_home"], row["cut_high_kw_per_home"]
            held.append(_holds(ends[0], trial.true_cut_kw(cuts, day), ends[1]))
    return float(np.mean(held))


def homes_trial(trial: Trial, mix: str) -> dict:
    cuts = MIXES[mix](trial.rng, trial.homes.size)
    tables = trial.measured(cuts)
    truths = pl.DataFrame({"household_id": trial.ids, "truth": -100 * cuts})
    homes = tables["household_response"].join(truths, on="household_id").fill_nan(None)
    truth = pl.col("truth")

    def width(prefix: str) -> pl.Expr:
        return (pl.col(f"{prefix}change_high_pct") - pl.col(f"{prefix}change_low_pct")).mean()

    def error(prefix: str) -> pl.Expr:
        return ((pl.col(f"{prefix}change_pct") - truth) ** 2).mean().sqrt()

    figures = homes.select(
        raw_error=error("raw_"),
        error=error(""),
        ratio=error("") / error("raw_"),
        holds=_holds(pl.col("change_low_pct"), truth, pl.col("change_high_pct")).mean(),
        raw_width=width("raw_"),
        width=width(""),
        false_responders=pl.col("is_responder").filter(truth == 0).mean(),
    ).row(0, named=True)
    forecast = tables["impact_forecast"]
    return (
        {"mix": mix}
        | figures
        | {
            "forecast: left out": forecast["left_out_held_pct"][0] / 100,
            "other days": _forecast_holds(trial, cuts, forecast),
        }
    )


def fleet_trial(trial: Trial, cut: float, has_weather: bool, controls: int = 0) -> dict:
    is_control = trial.rng.permutation(trial.homes.size) < controls
    outside = np.array(trial.ids)[is_control].tolist()
    tables = trial.measured(cut * ~is_control, has_weather, non_participants=outside)
    row = tables["program_impact"].row(0, named=True)
    true_kwh = row["actual_kwh"] / (1 - cut) * cut
    return {
        "error": row["change_pct"] + 100 * cut,
        "its size": abs(row["change_pct"] + 100 * cut),
        "half width": 50 * (row["cut_high_kwh"] - row["cut_low_kwh"]) / row["reference_kwh"],
        "holds": _holds(row["cut_low_kwh"], true_kwh, row["cut_high_kwh"]),
        "found": row["cut_low_kwh"] > 0,
        "foreseen with 50 controls": tables["control_precision"]["margin_pct"][0],
    }


def london(folder: Path) -> None:
    """Real events: the impact, whether homes' responses repeat, and homes that had no events."""
    log, low_prices = (pl.read_csv(folder / f"{n}.csv") for n in ("events", "low_price_periods"))
    listed = pl.read_csv(folder / "participants.csv")
    flat_rate = listed.filter(is_participant="no")["household_id"].to_list()
    readings = pl.read_parquet(folder / "meters.parquet")

    def measured(events, exclude, outside=flat_rate, meters=readings):
        weather = folder / "weather.csv.gz"
        return measure(meters, weather, events, "Europe/London", exclude, non_participants=outside)

    for name, exclude in (("as ordinary days", None), ("left out", low_prices)):
        tables = measured(log, exclude)
        figures = tables["program_impact"].select("change_pct", "change_low_pct", "change_high_pct")
        homes = tables["household_response"]
        best = homes["cut_kwh"].top_k(10).sum() / homes["cut_kwh"].sum()
        print(f"Low prices {name}: {np.round(figures.row(0), 1)}; ", end="")
        print(f"{homes['is_responder'].sum()} responders; the best ten homes give {best:.0%}")
    halves = [measured(log[n::2], pl.concat([low_prices, log[1 - n :: 2]])) for n in (0, 1)]
    odd, even = (each["household_response"] for each in halves)
    both = odd.join(even, on="household_id").fill_nan(None)
    for name in ("change_pct", "raw_change_pct"):
        correlation = both.select(pl.corr(name, f"{name}_right")).item()
        print(f"Odd against even events, {name}: {correlation:.2f}")
    ids = readings["household"]
    homes = measured(log, low_prices, [], readings.filter(ids.is_in(flat_rate)))[
        "household_response"
    ]
    print(f"Flat rate as participants: {homes['is_responder'].sum()} responders of {homes.height}")


def show(rows: list[dict], *by: str) -> None:
    figures = pl.DataFrame(rows).group_by(by, maintain_order=True).agg(pl.len(), pl.all().mean())
    with pl.Config(
        tbl_formatting="ASCII_MARKDOWN",
        float_precision=3,
        tbl_cols=-1,
        tbl_rows=-1,
        tbl_width_chars=250,
    ):
        print(figures)


def main() -> None:
    parser = with_shared_folder(__doc__)
    parts = ["homes", "no-weather", "controls", "london"]
    parser.add_argument("--only", choices=parts, nargs="+", default=parts)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    logging.getLogger("draudit").setLevel(logging.ERROR)
    seeds = iter(range(10_000 * options.seed, 10_000 * (options.seed + 1)))
    apartments = umass(options.shared)

    def trials(fleet: HourlyFleet, seasons: dict, by: str = "temperature", repeats: int = 1):
        for season, window, _ in product(seasons.values(), WINDOWS, range(repeats)):
            yield Trial.of(fleet, season, window, next(seeds), by)

    if "homes" in options.only:
        show(
            [homes_trial(each, mix) for mix in MIXES for each in trials(apartments, SEASONS)], "mix"
        )
    if "no-weather" in options.only:
        meters = [options.shared / "data/fontana/meters.csv.gz"]
        fontana = HourlyFleet.read(meters, None, "America/Los_Angeles")
        cases = [
            ("UMass", apartments, SEASONS, by, 1) for by in ("temperature", "the window's load")
        ]
        cases += [
            ("Fontana", fontana, FONTANA_SEASONS, by, 3)
            for by in ("the day's load", "the window's load")
        ]
        rows = [
            {"fleet": name, "peak days by": by} | fleet_trial(each, 0.2, has_weather=False)
            for name, fleet, seasons, by, repeats in cases
            for each in trials(fleet, seasons, by, repeats)
        ]
        show(rows, "fleet", "peak days by")
    if "controls" in options.only:
        rows = []
        for each in trials(apartments, SEASONS, repeats=3):
            each.homes = np.flatnonzero(np.isfinite(apartments.kwh[:, 12, each.events]).any(axis=1))
            rows.append({"controls": "half"} | fleet_trial(each, 0.03, True, each.homes.size // 2))
        show(rows, "controls")
    if "london" in options.only:
        london(options.shared / "data/london")


if __name__ == "__main__":
    main()
