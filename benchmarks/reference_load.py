"""Our reference load beside OpenDSM's demand-response model, on peak days that had no event.

None of these seasons was used to choose our constants. OpenDSM needs an environment of its own:

    python -m venv .venv/opendsm && .venv/opendsm/bin/pip install opendsm==1.2.7 "multimethod<2"
    python -m benchmarks.reference_load --opendsm .venv/opendsm/bin/python
"""

import subprocess
import tempfile
import time
from datetime import date
from pathlib import Path

import numpy as np

from benchmarks.real_fleets import HourlyFleet, umass, with_shared_folder
from drcore.baselines.engine import WEEKDAY
from drcore.events.peak import top_days
from pipelines.days.calendar import Window
from pipelines.fleet.reference_models import weather_model
from pipelines.fleet.weather import Weather

EVENTS, HOMES, WINDOW = 8, 15, Window.parse("17:00-20:00")
SEASONS = [
    ("UMass, December 2014", "umass", date(2014, 11, 24), date(2014, 12, 31), True),
    ("UMass, spring 2015", "umass", date(2015, 4, 1), date(2015, 5, 31), True),
    ("Montreal, winter 2022", "montreal", date(2022, 1, 20), date(2022, 3, 15), True),
    ("Montreal, summer 2023", "montreal", date(2023, 6, 1), date(2023, 8, 31), False),
]


def ours(fleet: HourlyFleet, kwh: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, float]:
    """Every hour of each event day, as OpenDSM gives it, and the CPU seconds."""
    calendar, began, quiet = fleet.calendar, time.process_time(), kwh.copy()
    quiet[..., events], hours = np.nan, []
    weather = Weather(fleet.weather, calendar)
    for hour in map(Window.hour, range(24)):
        model = weather_model(weather, calendar.day_type != WEEKDAY, hour, events)
        hours.append([model.predict(home) for home in quiet[:, hour.start // 60]])
    return np.swapaxes(hours, 0, 1), time.process_time() - began


def theirs(python: str, fleet: HourlyFleet, kwh: np.ndarray, events: np.ndarray) -> tuple:
    calendar = fleet.calendar
    starts = [calendar.instants(60 * hour) for hour in range(24)]
    weather = Weather(fleet.weather, calendar)
    celsius = [weather.temperature(Window.hour(hour)) for hour in range(24)]
    with tempfile.TemporaryDirectory() as folder:
        given, answer = Path(folder, "given.npz"), Path(folder, "answer.npz")
        np.savez(
            given, kwh=kwh, events=events, starts=starts, celsius=celsius, zone=calendar.timezone
        )
        subprocess.run(
            [python, Path(__file__).with_name("opendsm_peer.py"), given, answer], check=True
        )
        with np.load(answer) as saved:
            return saved["predicted"], float(saved["seconds"])


def main() -> None:
    parser = with_shared_folder(__doc__)
    parser.add_argument("--opendsm", required=True, help="The python that has OpenDSM.")
    options, hours = parser.parse_args(), slice(WINDOW.start // 60, WINDOW.end // 60)
    folder = options.shared / "data/hydro-quebec"
    montreal = [folder / "meters.csv.gz"], folder / "weather.csv.gz", "America/Toronto"
    fleets = {"umass": umass(options.shared), "montreal": HourlyFleet.read(*montreal)}
    print(
        "| Season | Homes | Our bias | Fleet RRMSE | OpenDSM's bias | Fleet RRMSE | Times faster |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label, name, first, last, is_cold in SEASONS:
        fleet = fleets[name]
        days = fleet.weekdays(first, last)
        events = days[top_days(fleet.extremity(days, WINDOW, is_cold), EVENTS)]
        is_whole = np.isfinite(fleet.kwh[:, hours][..., days]).mean(axis=(1, 2)) > 0.95
        kwh = np.random.default_rng(0).permutation(fleet.kwh[is_whole])[:HOMES]
        results = ours(fleet, kwh, events), theirs(options.opendsm, fleet, kwh, events)
        windows = np.array(
            [each[:, hours].sum(axis=1) for each in (kwh[..., events], *(r[0] for r in results))]
        )
        actual, *predicted = np.where(np.isfinite(windows).all(axis=0), windows, 0).sum(axis=1)
        errors = (predicted - actual) / actual.mean()
        cells = [f"{each.mean():+.1%} | {np.sqrt(np.mean(each**2)):.1%}" for each in errors]
        print(
            f"| {label} | {len(kwh)} | {' | '.join(cells)} | {results[1][1] / results[0][1]:,.0f} |"
        )


if __name__ == "__main__":
    main()
