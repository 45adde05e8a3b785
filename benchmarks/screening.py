"""The screen's power and false alarms, on real homes that were in no program.

In each trial a fifth of the homes game, or every home has one of five innocent habits. Each trial
is written out as files and audited.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import gamers
from benchmarks.planted import SEASONS, Trial, audit_each, cut_shares, query, show
from benchmarks.real_fleets import fontana, london_flat_rate, umass, with_shared_folder
from pipelines.days.calendar import Window

UMASS = {
    "winter": "17:00-20:00",
    "spring": "06:00-09:00",
    "summer": "14:00-18:00",
    "autumn": "17:00-19:00",
}
FONTANA = [
    ((date(2016, 9, 1), date(2016, 11, 18), False), "18:00-21:00"),
    ((date(2016, 12, 1), date(2017, 2, 28), True), "18:00-20:00"),
    ((date(2017, 3, 1), date(2017, 5, 31), False), "17:00-20:00"),
    ((date(2017, 5, 15), date(2017, 7, 28), False), "15:00-19:00"),
]
LONDON = [
    ((date(2013, 2, 1), date(2013, 4, 19), True), "16:00-19:00"),
    ((date(2013, 10, 7), date(2013, 12, 20), True), "18:00-21:00"),
]
GAMERS = {
    "+25%": partial(gamers.lifts, by=0.25),
    "+50%": partial(gamers.lifts, by=0.5),
    "+50%, a third of the days wrong": partial(gamers.lifts, by=0.5, share_wrong=1 / 3),
    "our solver at $0.50": partial(gamers.follows_the_solver, rebate=0.5),
    "our solver at $1": partial(gamers.follows_the_solver, rebate=1.0),
}
LOOK_ALIKES = {
    "a new electric car": gamers.buys_a_car,
    "two weeks away": gamers.goes_away,
    "sensitive to weather": gamers.feels_the_weather,
    "pre-heats": gamers.preheats,
    "a weekly habit": gamers.has_a_weekly_habit,
}
REBATE = 0.5
P_VALUES = ["baseline_days_p_value", "p_value", "adjustment_p_value", "emptying_p_value"]


@dataclass
class Case:
    """One audit. `kinds` says what was planted in each home."""

    fleet: str
    setting: int
    name: str
    trial: Trial
    kinds: np.ndarray
    baseline: str = "High4of5"
    is_enrolment_known: bool = False
    added_rebates: float = 0.0

    def write(self, folder: Path) -> Path:
        first, last = self.trial.fleet.calendar.dates[self.trial.season[[0, -1]]]
        settings = (
            f"[program]\nseason = [{first}, {last}]\n"
            + f"enrolled_from = {first}\n" * self.is_enrolment_known
            + f'[[designs]]\nbaseline = "{self.baseline}"\nrebate_price = {REBATE}\n'
            + "[reports]\nmax_pages = 0\n"
        )
        return self.trial.write(folder, settings)


def high4of5_rebates(trial: Trial) -> float:
    """What the trial's homes are paid, worked out without draudit."""
    use = np.maximum(trial.kwh[:, trial.hours].sum(axis=1), 0)
    days = np.array([trial.candidates(event, 5) for event in trial.events])
    baselines = np.sort(use[:, days])[..., 1:].mean(axis=-1)
    return REBATE * np.nansum(np.maximum(baselines - use[:, trial.events], 0))


def cases(fleet: str, setting: int, trial: Trial, rng: np.random.Generator) -> Iterator[Case]:
    size = trial.homes.size
    trial.cut(np.outer(cut_shares("usual", size, rng), np.ones(trial.events.size)), moved_share=0)
    untouched = np.full(size, "untouched", object)
    case = partial(Case, fleet, setting)
    yield case("nobody games", trial, untouched)
    if fleet == "London":
        yield case("every test", trial, untouched, "pjm", is_enrolment_known=True)
        return
    chosen = np.flatnonzero(rng.permutation(size) < round(size / 5))
    kinds = untouched.copy()
    kinds[chosen] = "gamer"
    for name, plant in GAMERS.items():
        gamed = replace(trial, kwh=trial.kwh.copy())
        plant(gamed, chosen, rng)
        added_rebates = high4of5_rebates(gamed) - high4of5_rebates(trial)
        yield case(name, gamed, kinds, added_rebates=added_rebates)
    if fleet == "Fontana":
        return
    yield case("every test", trial, untouched, "pjm", is_enrolment_known=True)
    gamed = replace(trial, kwh=trial.kwh.copy())
    gamers.lifts_every_day(gamed, chosen, rng, 0.5)
    yield case("+50% on every day", gamed, kinds, is_enrolment_known=True)
    for _ in range(2):
        innocent = replace(trial, kwh=trial.kwh.copy())
        habits = rng.permutation(np.resize(list(LOOK_ALIKES), size))
        for name, plant in LOOK_ALIKES.items():
            plant(innocent, np.flatnonzero(habits == name), rng)
        yield case("look-alikes", innocent, habits, "pjm", is_enrolment_known=True)
    weekly = replace(trial, kwh=trial.untouched.copy())
    weekly.events = trial.season[trial.season % 7 == trial.events[0] % 7][::2]
    habits = np.where(rng.random(size) < 0.5, "a weekly habit", "untouched")
    gamers.has_a_weekly_habit(weekly, np.flatnonzero(habits != "untouched"), rng)
    yield case("events on one weekday", weekly, habits, "High2of3")


def all_cases(shared: Path, seed: int) -> Iterator[Case]:
    seasons = [(SEASONS[name], window) for name, window in UMASS.items()]
    for number, (name, read, settings) in enumerate(
        [
            ("UMass", umass, seasons),
            ("Fontana", fontana, FONTANA * 2),
            ("London", london_flat_rate, LONDON),
        ]
    ):
        fleet = read(shared)
        for setting, (season, window) in enumerate(settings):
            rng = np.random.default_rng([seed, number, setting])
            trial = Trial.draw(fleet, season, Window.parse(window), len(fleet.ids), rng)
            yield from cases(name, setting, trial, rng)


def results(case: Case, folder: Path) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each home, and one for the fleet."""
    labels = {"fleet": pl.lit(case.fleet), "setting": case.setting, "trial": pl.lit(case.name)}
    kinds = pl.DataFrame({"household_id": case.trial.ids, "homes": list(map(str, case.kinds))})
    homes = query(folder, "FROM screening").join(kinds, on="household_id").with_columns(**labels)
    fleet = query(folder, "FROM gaming_evidence POSITIONAL JOIN (FROM program_impact)")
    return homes, fleet.with_columns(**labels, true_rebates=case.added_rebates)


def report(homes: pl.DataFrame, fleets: pl.DataFrame) -> None:
    print("The share of tested homes with p < 0.05 in each test, and on the list")
    is_tested = pl.any_horizontal(pl.col(P_VALUES).is_not_null())
    show(
        homes.filter(is_tested)
        .group_by("fleet", "trial", "homes", maintain_order=True)
        .agg(pl.len(), (pl.col(P_VALUES) < 0.05).mean(), pl.col("is_listed").mean())
    )
    print("The fleet's figures: means over the settings")
    honest = fleets.filter(trial="nobody games").select("fleet", "setting", honest="change_pct")
    is_false = (pl.col("homes") != "gamer").filter("is_listed").mean().fill_null(0)
    false = homes.group_by("fleet", "setting", "trial").agg(false_flags=is_false)
    show(
        fleets.filter(pl.col("trial").is_in(["nobody games", *GAMERS]))
        .join(honest, on=["fleet", "setting"])
        .join(false, on=["fleet", "setting", "trial"])
        .group_by("fleet", "trial", maintain_order=True)
        .agg(
            pl.col("false_flags", "gaming_share", "extra_rebates", "true_rebates").mean(),
            worst_ratio=(pl.col("extra_rebates") / pl.col("true_rebates") - 1).abs().max(),
            interval_holds=pl.col("true_rebates")
            .is_between("extra_rebates_low", "extra_rebates_high")
            .mean(),
            impact_moved=(pl.col("change_pct") - pl.col("honest")).mean(),
            at_most=(pl.col("change_pct") - pl.col("honest")).abs().max(),
            uncorrected=(pl.col("uncorrected_change_pct") - pl.col("honest")).mean(),
            detectable_lift_pct=pl.col("detectable_lift_pct").mean(),
        )
    )


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        planted = list(all_cases(options.shared, options.seed))
        folders = [case.write(Path(root, str(number))) for number, case in enumerate(planted)]
        audit_each(folders, measured_only=True)
        homes, fleets = zip(*map(results, planted, folders), strict=True)
    report(pl.concat(homes, how="vertical_relaxed"), pl.concat(fleets, how="vertical_relaxed"))


if __name__ == "__main__":
    main()
