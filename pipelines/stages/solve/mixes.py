"""The fleet's results for each kind of customer and behaviour, in which any mix is linear."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.audit import totals as t
from drcore.audit.assess import MIXED, Exposure
from drcore.audit.resampling import RESAMPLES, shifts, shifts_over, signs
from pipelines.config.devices import device_shares
from pipelines.config.settings import Config
from pipelines.execution.summaries import Addable
from warehouse.results import TableRows

AS_SET = "as_set"
FLEXIBILITIES = ("fitted", "less_flexible")
BEHAVIOURS = ("honest", "gaming")
COLUMNS = {
    "called_load_kwh": t.CALLED_LOAD,
    "event_load_kwh": t.LOAD,
    "real_kwh": t.REAL,
    "credited_kwh": t.CREDITED,
    "rebates": t.REBATES,
    "penalties": t.PENALTIES,
    "underpayment": t.UNDERPAYMENT,
    "extra_kwh": t.WASTED,
    "moved_kwh": t.MOVED,
}


@dataclass(frozen=True, eq=False)
class Mixes(Addable):
    """Sums over households. Each array starts with (kinds, flexibilities, honest and gaming).

    `totals` goes on with quantities, `by_day` as an `Exposure`'s does, and `by_sign` with
    (quantities, resamples): each household's totals times its signs.
    """

    households: int
    totals: Floats
    by_day: Floats
    by_sign: Floats

    @classmethod
    def of(cls, results: Sequence[Exposure], seeds: Sequence[int]) -> Self:
        totals = np.stack([each.totals[:, :, MIXED].mean(axis=-1) for each in results], axis=-1)
        by_day = np.sum([each.by_day for each in results], axis=0)
        by_sign = totals @ np.vstack([signs(seed) for seed in seeds])
        return cls(len(results), totals.sum(axis=-1), by_day, by_sign)

    def shifts(self, config: Config) -> Floats:
        """(..., real kWh and cost, resamples): how resampling homes and days moves each."""
        weights = t.real_and_cost(config.waste_price)
        called = self.totals[0, 0, 0, t.CALLED]
        per_event = self.totals @ weights.T / (called or 1)
        signed_events = self.by_sign[0, 0, 0, t.CALLED]
        homes = shifts(weights @ self.by_sign, signed_events, per_event, self.households)
        events = self.by_day[0, 0, 0, t.DAY_CALLED]
        drawn = signs(config.seed, events.size)
        return homes + shifts_over(self.by_day[..., : t.DAY_CALLED, :], events, drawn)


def add_mix_rows(
    design: str, events: str, totals: Floats, moved: Floats, config: Config, rows: TableRows
) -> None:
    """Add a design's `scenario_totals`, and its `scenario_resamples` from how they are `moved`."""
    shares = device_shares(config.devices)
    cells = product(shares, FLEXIBILITIES[: totals.shape[1]], BEHAVIOURS)
    keys = pl.DataFrame(list(cells), ["device", "flexibility", "behaviour"], orient="row")
    keys = keys.with_columns(design=pl.lit(design), events=pl.lit(events))
    amounts = {name: totals[..., quantity].ravel() for name, quantity in COLUMNS.items()}
    share = pl.col("device").replace_strict(shares, return_dtype=pl.Float64)
    rows.add("scenario_totals", keys.with_columns(share=share, **amounts))
    resamples = keys[np.repeat(np.arange(keys.height), RESAMPLES)].with_columns(
        resample=np.tile(np.arange(1, RESAMPLES + 1), keys.height),
        real_kwh_shift=moved[..., 0, :].ravel(),
        cost_shift=moved[..., 1, :].ravel(),
    )
    rows.add("scenario_resamples", resamples)
