"""The parts that designs are scored from: `scenario_totals` and `scenario_resamples`.

They hold each design's results as if the whole fleet were one kind of customer with one behaviour.
Any fleet is a weighted sum of them, which the scorer in `warehouse/sql/macros` takes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.audit.assess import MIXED, Exposure
from drcore.audit.resampling import RESAMPLES, shifts, shifts_over, signs
from drcore.audit.totals import AS_FITTED, NO_DEVICE, DaySums, SeasonSums
from pipelines.config.devices import device_shares
from pipelines.config.settings import Config
from pipelines.execution.summaries import Addable
from warehouse.catalog.scratch import query_frames

AS_SET = "as_set"
FLEXIBILITIES = ("fitted", "less_flexible")
BEHAVIOURS = ("honest", "gaming")
# Every customer meets the same events and loads, so those are read from this first one.
FIRST_CUSTOMER = (NO_DEVICE, AS_FITTED, BEHAVIOURS.index("honest"))
SHIFTS = ("real_kwh_shift", "paid_shift", "underpayment_shift", "wasted_kwh_shift")


class Parts(NamedTuple):
    """One design under one set of events. Both arrays start with (kind, flexibility, behaviour).

    Attributes:
        totals: Goes on with the fields of `SeasonSums`, for a mean season.
        shifts: Goes on with (`SHIFTS`, resample): how far other homes and days would move those.
    """

    totals: Floats
    shifts: Floats

    @property
    def honest(self) -> SeasonSums:
        """The sums of the honest customer as fitted, with no device."""
        return SeasonSums(*self.totals[FIRST_CUSTOMER])

    def scaled(self, factor: float) -> "Parts":
        return Parts(factor * self.totals, factor * self.shifts)


@dataclass(frozen=True, eq=False)
class ScenarioSums(Addable):
    """Households' results under one design, summed. Arrays start as those of `Parts` do.

    Attributes:
        totals: Goes on with the fields of `SeasonSums`, for a mean season.
        by_day: Goes on with (the fields of `DaySums`, day).
        by_sign: Goes on with (the fields of `SeasonSums`, resample): each household's totals times
            its sign in that resample.
    """

    households: int
    totals: Floats
    by_day: Floats
    by_sign: Floats

    @classmethod
    def of(cls, results: Sequence[Exposure], seeds: Sequence[int]) -> Self:
        """Add up these households' results. Each one's seed draws its signs."""
        totals = np.stack([each.totals[:, :, MIXED].mean(axis=-1) for each in results], axis=-1)
        by_day = np.sum([each.by_day for each in results], axis=0)
        by_sign = totals @ np.vstack([signs(seed) for seed in seeds])
        return cls(len(results), totals.sum(axis=-1), by_day, by_sign)

    def parts(self, seed: int) -> Parts:
        """The totals, and how resampling moves them. The run's `seed` draws the days' signs."""
        called = SeasonSums(*self.totals[FIRST_CUSTOMER]).called_events
        called_by_sign = SeasonSums(*self.by_sign[FIRST_CUSTOMER]).called_events
        by_home = shifts(self.by_sign, called_by_sign, self.totals / (called or 1), self.households)
        homes = SeasonSums.along(by_home, axis=-2)
        called_by_day = DaySums(*self.by_day[FIRST_CUSTOMER]).called_events
        by_day = shifts_over(self.by_day, called_by_day, signs(seed, called_by_day.size))
        days = DaySums(*np.moveaxis(by_day, -2, 0))
        moved = [
            homes.real_kwh + days.real_kwh,
            homes.rebates - homes.penalties + days.paid,
            homes.underpayment + days.underpayment,
            homes.wasted_kwh,  # Waste belongs to no one event day.
        ]
        return Parts(self.totals, np.stack(moved, axis=-2))


def totals_table(keys: Sequence[tuple[str, str]], totals: Floats, config: Config) -> pl.DataFrame:
    """The rows of `scenario_totals`.

    Args:
        keys: The name of each design, and of the events that it was played under.
        totals: Each one's `Parts.totals`, stacked.
        config: The settings that they were played with.
    """
    shares = device_shares(config.devices)
    _, _, flexibilities, behaviours, _ = totals.shape
    cells = product(keys, shares.items(), FLEXIBILITIES[:flexibilities], BEHAVIOURS[:behaviours])
    rows = [(*key, *kind, flexibility, behaviour) for key, kind, flexibility, behaviour in cells]
    names = ["design", "events", "device", "share", "flexibility", "behaviour"]
    sums = SeasonSums.along(totals.reshape(len(rows), -1), axis=-1)
    return pl.DataFrame(rows, names, orient="row").with_columns(
        called_load_kwh=sums.called_load_kwh,
        event_load_kwh=sums.load_kwh,
        real_kwh=sums.real_kwh,
        credited_kwh=sums.credited_kwh,
        rebates=sums.rebates,
        penalties=sums.penalties,
        underpayment=sums.underpayment,
        extra_kwh=sums.wasted_kwh,
        moved_kwh=sums.moved_kwh,
    )


def scenario_tables(
    parts: Mapping[tuple[str, str], Parts], config: Config
) -> dict[str, pl.DataFrame]:
    """`scenario_totals` and `scenario_resamples`, from the parts of each design and events."""
    totals = totals_table(list(parts), np.stack([each.totals for each in parts.values()]), config)
    moved = np.moveaxis(np.stack([each.shifts for each in parts.values()]), -2, 0)
    keys = totals.select("design", "events", "flexibility", "device", "behaviour")
    resamples = keys[np.repeat(np.arange(keys.height), RESAMPLES)].with_columns(
        resample=np.tile(np.arange(1, RESAMPLES + 1), keys.height),
        waste_price=config.waste_price,
        **{name: values.ravel() for name, values in zip(SHIFTS, moved, strict=True)},
    )
    cost = "cost_of(paid_shift, underpayment_shift, waste_price * wasted_kwh_shift)"
    costed = query_frames(f"SELECT *, {cost} AS cost_shift FROM moved", {"moved": resamples})
    return {"scenario_totals": totals, "scenario_resamples": costed}
