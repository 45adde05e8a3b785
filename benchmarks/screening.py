"""The screen's false alarms and power on the UMass homes, which were in no program.

A third of the homes get a lift from each enrolment date on: a multiple of their use in the
window, or what our own strategic customer would add under High4of5.
"""

import argparse
import tempfile
from collections import defaultdict
from dataclasses import replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from drcore import MarkovEvents, Problem, XofY, fit_utility, simulate, solve
from drcore.customer.loads import planning_loads
from drcore.measurement.metering import Meter
from pipelines.config.settings import Config
from pipelines.days.calendar import Window
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.event_log import EventLog
from pipelines.fleet.household import Household
from pipelines.stages.plan.survey import survey
from pipelines.stages.screen import Screen
from warehouse.ingest import ingest_meters
from warehouse.options import IngestOptions
from warehouse.store import Store

ENROLMENTS = [date(2015, month, day) for month, day in ((3, 2), (4, 20), (6, 15), (8, 3), (10, 19))]
WINDOWS = ["08:00-09:00", "13:00-17:00", "17:00-20:00", "18:00-19:00"]
LIFTS, REBATES = (0.1, 0.25, 0.5, 1.0), (0.06, 0.12, 0.18, 0.3)
SEASON_DAYS, HOUR = 130, 3600


class Trial:
    """One window and enrolment date, with one simulated calendar of events."""

    def __init__(self, store: Store, window: str, enrolled: date, rng: np.random.Generator) -> None:
        season = [enrolled, enrolled + timedelta(SEASON_DAYS)]
        program = {"window": window, "season": season, "enrolled_from": enrolled}
        self.config = Config.model_validate({"program": program, "designs": [{"baseline": "pjm"}]})
        scope = survey(store, self.config, cut_into_shards(store), Local())
        self.calendar, self.window = scope.calendar, Window.parse(window)
        events = scope.season[MarkovEvents().calendars(rng.random((1, scope.season.size)))[0]]
        unknown = dict.fromkeys(("household_id", "start_minute", "end_minute"))
        log = EventLog(pl.DataFrame({"event_date": self.calendar.dates[events], **unknown}))
        self.scope = replace(scope, log=log)
        self.is_event = np.isin(np.arange(self.calendar.size), events)
        self.is_quiet = np.isin(np.arange(self.calendar.size), scope.season) & ~self.is_event

    def household(self, name: str, starts: np.ndarray, kwh: np.ndarray) -> Household:
        return Household(
            name, Meter(starts, np.full(kwh.size, HOUR), kwh, np.isfinite(kwh)), self.scope
        )

    def with_extra(self, starts: np.ndarray, kwh: np.ndarray, hours: Window, extra: np.ndarray):
        """`extra` is each day's kWh, spread over `hours`."""
        first, more = np.searchsorted(starts, self.calendar.instants(hours.start)), kwh.copy()
        for hour in range(round(hours.hours)):
            np.add.at(
                more, np.minimum(first + hour, kwh.size - 1), np.nan_to_num(extra) / hours.hours
            )
        return more

    def strategic_extra(self, use: np.ndarray, rebate: float) -> np.ndarray:
        days = np.flatnonzero(self.scope.is_program_day & np.isfinite(use))
        played, extra = np.flatnonzero(np.isin(days, self.scope.season)), np.zeros(use.size)
        if played.size and played[0] >= 5 and use[days[played]].any():
            history, fit = use[days], fit_utility(use[days[played]])
            loads, start = planning_loads(history, played), history[played[0] - 5 : played[0]][::-1]
            utility, most = fit.utility(0.12), max(fit.peak_kwh, loads.max())
            problem = Problem(
                XofY("High", 4, 5), utility, MarkovEvents(), rebate, most, loads, start
            )
            policy = solve(problem, precision="fast")
            season = simulate(problem, policy, [history[played]], [self.is_event[days[played]]])
            extra[days[played]] = season.consumption[0] - history[played]
        return extra * self.is_quiet

    def screen(self, fleet: dict, prefix: str = "") -> tuple[np.ndarray, np.ndarray]:
        screen = Screen(self.scope, self.config.all_designs())
        for name, (starts, kwh) in fleet.items():
            screen.add(self.household(name, starts, kwh))
        rows = screen.changes.table(self.config.screening.false_discovery_rate)
        return rows[f"{prefix}p_value"].to_numpy(), rows[f"is_{prefix}flagged"].to_numpy()


def hourly_fleet(store: Store) -> dict:
    fleet = {}
    span = store.households()
    first, last = span["first_utc"].dt.epoch("s").min(), span["last_utc"].dt.epoch("s").max()
    edges = np.arange(first // HOUR, last // HOUR + 2) * HOUR
    for shard in cut_into_shards(store):
        fleet |= {name: (edges[:-1], meter.energy(edges)) for name, meter in shard.meters()}
    return fleet


def run_trial(trial: Trial, fleet: dict, chosen: np.ndarray, results: dict) -> None:
    (around,) = trial.window.relative([(-4, -1)])
    names = np.array(list(fleet))[chosen]

    def record(label: str, prefix: str, hours: Window, extra_of) -> None:
        changed, added, usual = dict(fleet), 0.0, 0.0
        for name in names:
            use = trial.household(name, *fleet[name]).load(hours)
            extra = extra_of(use)
            changed[name] = fleet[name][0], trial.with_extra(*fleet[name], hours, extra)
            added += np.nansum(extra)
            usual += np.nansum(use[trial.is_event if prefix else trial.is_quiet])
        p, flags = trial.screen(changed, prefix)
        results[label].append((added / usual, (p[chosen] < 0.05).mean(), flags[chosen].mean()))

    for label, prefix in (
        (f"Untouched, {trial.window}", ""),
        ("Untouched adjustment hours", "adjustment_"),
    ):
        p, flags = trial.screen(fleet, prefix)
        results[label].append((0, (p < 0.05).mean(), flags.mean()))
    for lift in LIFTS:
        record(
            f"Window +{lift:.0%}", "", trial.window, lambda use, by=lift: by * use * trial.is_quiet
        )
    for rebate in REBATES:
        label = f"Our solver at a rebate of {rebate}"
        record(label, "", trial.window, lambda use, at=rebate: trial.strategic_extra(use, at))
    for lift in LIFTS[2:]:
        label = f"Adjustment hours +{lift:.0%}"
        record(label, "adjustment_", around, lambda use, by=lift: by * use * trial.is_event)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    rng, results = np.random.default_rng(0), defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        ingest_meters(store, [parser.parse_args().shared / "data/umass/2015"], IngestOptions())
        fleet = hourly_fleet(store)
        for window, enrolled in product(WINDOWS, ENROLMENTS):
            chosen = rng.permutation(len(fleet)) < len(fleet) // 3
            run_trial(Trial(store, window, enrolled, rng), fleet, chosen, results)
    print("| Homes | Lift | p < 0.05, mean (range) | Flagged |\n|---|--:|--:|--:|")
    for label in sorted(results, key=lambda label: not label.startswith("Untouched")):
        lift, found, flagged = np.array(results[label]).T
        share = f"{found.mean():.1%} ({found.min():.0%} to {found.max():.0%})"
        print(f"| {label} | {lift.mean():.0%} | {share} | {flagged.mean():.1%} |")


if __name__ == "__main__":
    main()
