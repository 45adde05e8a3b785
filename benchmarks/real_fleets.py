"""Real fleets as hourly arrays, for the benchmarks that plant a known truth in them."""

import argparse
import tempfile
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from drcore.baselines.engine import WEEKDAY
from pipelines.days.calendar import Calendar, Window, local_date
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.weather import Weather
from warehouse.ingest import ingest_meters, ingest_weather
from warehouse.options import IngestOptions
from warehouse.store import Store


def with_shared_folder(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    return parser


@dataclass(frozen=True)
class HourlyFleet:
    """`kwh` is (homes, 24, days), NaN where unusable."""

    ids: list[str]
    calendar: Calendar
    kwh: np.ndarray
    weather: pl.DataFrame

    @classmethod
    def read(cls, meters: list[Path], weather: Path | None, timezone: str) -> "HourlyFleet":
        with tempfile.TemporaryDirectory() as folder:
            store, options = Store(Path(folder)), IngestOptions(timezone=timezone)
            ingest_meters(store, meters, options)
            ingest_weather(store, [weather] if weather else [], options)
            homes = store.households()
            span = homes["first_utc"].min(), homes["last_utc"].max()
            calendar = Calendar(*(local_date(edge, timezone) for edge in span), timezone)
            shards = cut_into_shards(store)
            kwh = [calendar.hourly_kwh(meter) for shard in shards for _, meter in shard.meters()]
            return cls(homes["household_id"].to_list(), calendar, np.array(kwh), store.weather())

    def weekdays(self, first: date, last: date) -> np.ndarray:
        is_chosen = self.calendar.between((first, last)) & (self.calendar.day_type == WEEKDAY)
        return np.flatnonzero(is_chosen)

    def extremity(self, days: np.ndarray, window: Window, is_cold: bool) -> np.ndarray:
        celsius = Weather(self.weather, self.calendar).temperature(window)[days]
        return -celsius if is_cold else celsius

    def readings(self, kwh: np.ndarray, homes: np.ndarray, days: np.ndarray) -> pl.DataFrame:
        """These homes' part of `kwh`, as a frame that `draudit.audit` takes."""
        starts = np.array([self.calendar.instants(60 * hour) for hour in range(24)])[:, days]
        columns = {
            "household_id": np.repeat(np.array(self.ids)[homes], starts.size),
            "start_utc": np.tile(starts.T.ravel() * 1000, homes.size).astype("datetime64[ms]"),
            "kwh": kwh[homes][..., days].transpose(0, 2, 1).ravel(),
        }
        return pl.DataFrame(columns).drop_nans("kwh")


def umass(shared: Path) -> HourlyFleet:
    folder = shared / "data/umass"
    return HourlyFleet.read(
        [folder / "2014", folder / "2015"], folder / "weather", "America/New_York"
    )


def fontana(shared: Path) -> HourlyFleet:
    return HourlyFleet.read([shared / "data/fontana/meters.csv.gz"], None, "America/Los_Angeles")


def london_flat_rate(shared: Path) -> HourlyFleet:
    """The London homes that were sent no prices."""
    folder = shared / "data/london"
    fleet = HourlyFleet.read(
        [folder / "meters.parquet"], folder / "weather.csv.gz", "Europe/London"
    )
    flat = pl.read_csv(folder / "participants.csv").filter(is_participant="no")["household_id"]
    kept = np.flatnonzero(np.isin(fleet.ids, flat))
    return replace(fleet, ids=[fleet.ids[home] for home in kept], kwh=fleet.kwh[kept])
