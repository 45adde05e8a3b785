"""Planted trials: real readings with no program, in which ten peak days are made events.

The homes' response is put in by hand, so every true figure is known.
"""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from benchmarks.real_fleets import HourlyFleet
from drcore.events.peak import peak_calendars
from pipelines.days.calendar import Window

# Each season's first and last day, and whether its peaks are cold.
SEASONS = {
    "December 2014": (date(2014, 11, 24), date(2015, 1, 9), True),
    "winter": (date(2015, 1, 19), date(2015, 3, 31), True),
    "spring": (date(2015, 3, 23), date(2015, 5, 22), True),
    "summer": (date(2015, 6, 1), date(2015, 9, 11), False),
    "autumn": (date(2015, 10, 1), date(2015, 12, 11), True),
}
EVENTS = 10
# The share of the cut energy that is used in the two hours before, and again in the two after.
MOVED_SHARE = 0.3
CHECKOUT = Path(__file__).parents[1]
AUDIT_EACH = """
import json, logging, pathlib, sys, draudit
logging.getLogger("draudit").setLevel(logging.ERROR)
options = json.loads(sys.argv[1])
for folder in map(pathlib.Path, sys.argv[2:]):
    inputs = {file.stem: file for file in folder.glob("*.parquet")}
    draudit.audit(**inputs, config=folder / "draudit.toml", workspace=folder / "out", **options)
"""


def cut_shares(mix: str, homes: int, rng: np.random.Generator) -> np.ndarray:
    """Each home's cut as a share of its load."""
    quantile = rng.permutation(homes) / homes
    return {
        "nothing": np.zeros(homes),
        "usual": np.select([quantile < 0.1, quantile < 0.4], [0.5, 0.1]),
        "half": 0.3 * (quantile < 0.5),
        "spread": 0.4 * quantile,
    }[mix]


@dataclass
class Trial:
    """Some homes' readings, to plant in. `kwh` and `untouched` are (homes, 24, days)."""

    fleet: HourlyFleet
    homes: np.ndarray
    window: Window
    season: np.ndarray
    events: np.ndarray
    kwh: np.ndarray
    untouched: np.ndarray

    @classmethod
    def draw(
        cls,
        fleet: HourlyFleet,
        season: tuple[date, date, bool],
        window: Window,
        size: int,
        rng: np.random.Generator,
    ) -> "Trial":
        first, last, is_cold = season
        days = fleet.weekdays(first, last)
        noise = rng.normal(0, 0.3, (1, days.size))
        if fleet.weather.height:
            extremity = fleet.extremity(days, window, is_cold)
        else:
            extremity = np.nansum(fleet.kwh[..., days], axis=(0, 1))
        events = days[peak_calendars(extremity, EVENTS, noise)[0]]
        is_metered = np.isfinite(fleet.kwh[:, window.start // 60, days]).mean(axis=1) > 0.5
        homes = np.sort(rng.permutation(np.flatnonzero(is_metered))[:size])
        kwh = fleet.kwh[homes]
        return cls(fleet, homes, window, days, events, kwh.copy(), kwh)

    @property
    def ids(self) -> list[str]:
        return [self.fleet.ids[home] for home in self.homes]

    @property
    def hours(self) -> slice:
        return slice(self.window.start // 60, self.window.end // 60)

    def load(self) -> np.ndarray:
        """(homes, days): the kWh in the window with nothing planted."""
        return self.untouched[:, self.hours].sum(axis=1)

    def cut(self, shares: np.ndarray, moved_share: float = MOVED_SHARE) -> np.ndarray:
        """Cut these shares, (homes, events), of the load in the events. Returns the kWh cut."""
        cut_kwh = shares * self.load()[:, self.events]
        self.kwh[:, self.hours, self.events] *= 1 - shares[:, None]
        start, stop = self.hours.start, self.hours.stop
        for hour in (start - 2, start - 1, stop, stop + 1):
            self.kwh[:, hour, self.events] += moved_share / 2 * np.nan_to_num(cut_kwh)
        return cut_kwh

    def candidates(self, event: int, count: int) -> np.ndarray:
        """The last `count` weekdays before an event that had none."""
        weekdays = self.fleet.weekdays(date.min, date.max)
        return np.setdiff1d(weekdays[weekdays < event], self.events)[-count:]

    def by_event(self, name: str, values: np.ndarray) -> pl.DataFrame:
        """(homes, events) as rows that join with `settlements`."""
        dates = np.tile(self.fleet.calendar.dates[self.events], len(values))
        ids = np.repeat(self.ids, self.events.size)
        return pl.DataFrame({"household_id": ids, "event_date": dates, name: values.ravel()})

    def write(self, folder: Path, settings: str) -> Path:
        """Write the files that a utility would have, and the configuration."""
        fleet = self.fleet
        days = np.arange(
            max(self.season[0] - 60, 0), min(self.season[-1] + 30, fleet.calendar.size)
        )
        kwh = np.full(fleet.kwh.shape, np.nan)
        kwh[self.homes] = self.kwh
        folder.mkdir(parents=True)
        fleet.readings(kwh, self.homes, days).write_parquet(folder / "meters.parquet")
        if fleet.weather.height:
            fleet.weather.select("time_utc", "temperature_c").write_parquet(
                folder / "weather.parquet"
            )
        start, end = str(self.window).split("-")
        log = {"date": fleet.calendar.dates[self.events], "start": start, "end": end}
        pl.DataFrame(log).write_parquet(folder / "events.parquet")
        (folder / "draudit.toml").write_text(f'timezone = "{fleet.calendar.timezone}"\n{settings}')
        return folder


def audit_each(folders: Sequence[Path], checkout: Path = CHECKOUT, **options: bool) -> None:
    """Audit the trials that were written to these folders, with the draudit in `checkout`."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    command = [sys.executable, "-P", "-c", AUDIT_EACH, json.dumps(options), *folders]
    subprocess.run(command, env=environment, check=True)


def query(folder: Path, sql: str) -> pl.DataFrame:
    """Ask the catalog of a trial that has been audited."""
    with duckdb.connect(folder / "out/audit.duckdb", read_only=True) as catalog:
        catalog.execute("SET enable_progress_bar = false")
        return catalog.sql(sql).pl()


def show(table: pl.DataFrame) -> None:
    with pl.Config(
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        float_precision=3,
        tbl_cols=-1,
        tbl_rows=-1,
        tbl_width_chars=220,
        fmt_str_lengths=60,
    ):
        print(table, end="\n\n", flush=True)
