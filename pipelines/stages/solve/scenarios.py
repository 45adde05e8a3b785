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
from drcore.audit.assess import Exposure
from drcore.audit.case import Variant
from drcore.audit.resampling import RESAMPLES, measuring_signs, shifts, shifts_over, signs
from drcore.audit.totals import AS_FITTED, NO_DEVICE, DaySums, SeasonSums
from pipelines.config.devices import device_shares
from pipelines.config.settings import Config
from pipelines.execution.summaries import Addable
from pipelines.fleet.responses import FleetResponse
from warehouse.catalog.scratch import query_frames

AS_SET = "as_set"
BEHAVIOURS = ("honest", "gaming")
# Every customer meets the same events and loads, so those are read from this first one.
FIRST_CUSTOMER = (NO_DEVICE, AS_FITTED, BEHAVIOURS.index("honest"))
SHIFTS = ("real_kwh_shift", "paid_shift", "underpayment_shift", "wasted_kwh_shift")


class Parts(NamedTuple):
    """One design under one set of events. Both arrays start with (kind, variant, behaviour).

    Attributes:
        totals: Goes on with the fields of `SeasonSums`, for a mean season.
        shifts: Goes on with (`SHIFTS`, resample): how far other homes and days would move those.
        underpayment_error: The standard error that a measured cut gives to underpayment.
    """

    totals: Floats
    shifts: Floats
    underpayment_error: Floats | float = 0.0

    @property
    def honest(self) -> SeasonSums:
        """The sums of the honest customer as fitted, with no device."""
        return SeasonSums(*self.totals[FIRST_CUSTOMER])

    def scaled(self, factor: float) -> "Parts":
        return Parts(factor * self.totals, factor * self.shifts, factor * self.underpayment_error)

    def with_measuring_error(self, fleet: FleetResponse | None, price: float, seed: int) -> "Parts":
        """Add to the shifts the error of the measured cut, on which every home's cut rests.

        Args:
            fleet: What the real events showed; None for an assumed customer, who has no such error.
            price: The design's rebate, in money per kWh.
            seed: The run's seed.
        """
        if fleet is None:
            return self
        sums = SeasonSums.along(self.totals, axis=-1)
        load_kwh = self.honest.counted_load_kwh
        # Another price or customer cuts some multiple of what was measured, and errs by as much.
        # Of a cut that may be nothing, the multiple is not known.
        real_error = np.full(sums.real_kwh.shape, fleet.error_share * load_kwh)
        if fleet.mean_home.cut_share > fleet.error_share:
            real_error = sums.real_kwh * fleet.error_share / fleet.mean_home.cut_share
        # Payments are known, so a larger cut would leave the underpaid homes further behind.
        underpaid_error = price * real_error * sums.underpaid_load_kwh / (load_kwh or 1)
        errors = {"real_kwh_shift": real_error, "underpayment_shift": underpaid_error}
        moved = np.stack([errors.get(name, 0 * real_error) for name in SHIFTS], axis=-1)
        shifts = self.shifts + moved[..., None] * measuring_signs(seed)
        return Parts(self.totals, shifts, np.abs(underpaid_error))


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
        totals = np.stack([each.compared for each in results], axis=-1)
        by_day = np.sum([each.by_day for each in results], axis=0)
        by_sign = totals @ np.vstack([signs(seed) for seed in seeds])
        return cls(len(results), totals.sum(axis=-1), by_day, by_sign)

    @property
    def honest(self) -> SeasonSums:
        """The sums of the honest customer as fitted, with no device."""
        return SeasonSums(*self.totals[FIRST_CUSTOMER])

    def parts(self, seed: int) -> Parts:
        """The totals, and how resampling moves them. The run's `seed` draws the days' signs."""
        called = self.honest.called_events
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


def totals_table(
    keys: Sequence[tuple[str, str]], totals: Floats, config: Config, variants: Sequence[Variant]
) -> pl.DataFrame:
    """The rows of `scenario_totals`.

    Args:
        keys: The name of each design, and of the events that it was played under.
        totals: Each one's `Parts.totals`, stacked.
        config: The settings that they were played with.
        variants: The ways in which they were played.
    """
    shares = device_shares(config.devices)
    cells = product(keys, shares.items(), (each.name for each in variants), BEHAVIOURS)
    rows = [(*key, *kind, flexibility, behaviour) for key, kind, flexibility, behaviour in cells]
    names = ["design", "events", "device", "share", "flexibility", "behaviour"]
    sums = SeasonSums.along(totals.reshape(len(rows), -1), axis=-1)
    return pl.DataFrame(rows, names, orient="row").with_columns(
        called_load_kwh=sums.called_load_kwh,
        event_load_kwh=sums.load_kwh,
        compared_load_kwh=sums.counted_load_kwh,
        real_kwh=sums.real_kwh,
        credited_kwh=sums.credited_kwh,
        rebates=sums.rebates,
        penalties=sums.penalties,
        underpayment=sums.underpayment,
        extra_kwh=sums.wasted_kwh,
        moved_kwh=sums.moved_kwh,
    )


def scenario_tables(
    parts: Mapping[tuple[str, str], Parts], config: Config, variants: Sequence[Variant]
) -> dict[str, pl.DataFrame]:
    """`scenario_totals` and `scenario_resamples`, from the parts of each design and events."""
    stacked = np.stack([each.totals for each in parts.values()])
    totals = totals_table(list(parts), stacked, config, variants)
    errors = [
        np.broadcast_to(each.underpayment_error, stacked.shape[1:-1]) for each in parts.values()
    ]
    totals = totals.with_columns(underpayment_error=np.ravel(errors))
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
