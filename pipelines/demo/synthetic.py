"""Made-up weather and households, for the demo, the tests and the benchmarks.

A home has a standing load, morning and evening habits, cooling and heating that follow the
weather, appliances that come on by chance, and the odd week away.
"""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from drcore.arrays import Floats, Ints
from pipelines.config.settings import SYNTHETIC_PREFIX

TIMEZONE = "America/New_York"


def _drift(rng: np.random.Generator, steps: int, memory: float) -> Floats:
    """Noise of unit variance in which each step keeps `memory` of the one before."""
    echo = memory ** np.arange(40) * np.sqrt(1 - memory**2)
    return np.convolve(rng.standard_normal(steps + echo.size - 1), echo, "valid")


@dataclass(frozen=True)
class SyntheticFleet:
    """Made-up homes and their weather from `first` to `last`, on New York's clock.

    Every series has one value for each hour, (hours,).
    """

    first: date
    last: date
    seed: int = 0

    @cached_property
    def stamps(self) -> pl.Series:
        start = datetime.combine(self.first, time())
        end = datetime.combine(self.last + timedelta(1), time())
        return pl.datetime_range(start, end, "1h", closed="left", time_zone=TIMEZONE, eager=True)

    @cached_property
    def hour(self) -> Ints:
        return self.stamps.dt.hour().cast(pl.Int64).to_numpy()

    @cached_property
    def day(self) -> Ints:
        """The day of each hour, counted from `first`."""
        return (self.stamps.dt.date() - self.first).dt.total_days().to_numpy()

    @cached_property
    def is_weekend(self) -> Floats:
        return (self.stamps.dt.weekday() > 5).cast(pl.Float64).to_numpy()

    @cached_property
    def temperature_c(self) -> Floats:
        spells = _drift(np.random.default_rng([self.seed, 0]), self.day[-1] + 2, 0.7)
        year = np.cos((self.stamps.dt.ordinal_day().to_numpy() - 203) * 2 * np.pi / 365)
        weather = np.interp(self.day + self.hour / 24, np.arange(spells.size), spells)
        celsius: Floats = (
            13 + 11 * year + 3.5 * weather + 4.5 * np.cos((self.hour - 16) * np.pi / 12)
        )
        return celsius.round(1)

    def around(self, hour: float, width: float) -> Floats:
        """A bell curve on each day, of height 1 at `hour`, with a deviation of `width` hours."""
        distance: Floats = (self.hour - hour + 12) % 24 - 12
        return np.exp(-0.5 * (distance / width) ** 2)

    def kwh(self, number: int) -> Floats:
        """The kWh that home `number` uses in each hour. It depends on no other home."""
        rng = np.random.default_rng([self.seed, 1, number])
        days = self.day[-1] + 1
        hours = self.hour.size
        habits = (
            rng.uniform(0.2, 0.7) * self.around(rng.normal(7, 0.7), 1.3)
            + rng.uniform(0.5, 1.3) * self.around(rng.normal(18.3, 0.8), 2.6)
            + rng.uniform(0.1, 0.5) * self.around(13, 3) * self.is_weekend
        )
        cooling = rng.uniform(0.05, 0.25) * np.maximum(self.temperature_c - rng.normal(21, 1.5), 0)
        heating = rng.uniform(0, 0.04) * np.maximum(12 - self.temperature_c, 0)
        appliances = (rng.random(hours) < 0.02 + 0.06 * habits) * rng.uniform(0.4, 1.5, hours)
        is_home = (rng.random(days // 7 + 1) > 0.03)[self.day // 7]
        mood = np.exp(0.2 * _drift(rng, days, 0.4)[self.day] + 0.15 * _drift(rng, hours, 0.5))
        living = (habits + cooling + heating) * mood + appliances
        kwh: Floats = rng.lognormal(0, 0.3) * (
            rng.uniform(0.2, 0.4) + living * (0.1 + 0.9 * is_home)
        )
        return kwh

    def readings(self, number: int, kwh: Floats | None = None) -> pl.DataFrame:
        """The rows of home `number`'s meter file, with `kwh` in place of its own use if given."""
        use = self.kwh(number) if kwh is None else kwh
        columns = {"household_id": f"{SYNTHETIC_PREFIX}{number:03}", "start": self.stamps}
        return pl.DataFrame({**columns, "kwh": use.round(3)})

    def weather(self) -> pl.DataFrame:
        """The rows of a weather file, with each hour's temperature in °C."""
        return pl.DataFrame({"time": self.stamps, "temperature_c": self.temperature_c})
