"""Fitted households as rows of `household_fits`, `household_days` and `load_shapes`."""

from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Floats, Ints
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.stages.fit import Fitted
from warehouse.results import TableRows

MEASURED_COLUMNS = ("measured_events", "cut_pct", "cut_kwh", "preheat_kwh", "rebound_kwh")


def _response(fitted: Fitted, plan: Plan) -> dict[str, Any]:
    """The columns that say how the customer answers a price, and where that came from."""
    if fitted.measured is None:
        is_set = plan.config.customer.fixed_elasticity is not None
        return dict.fromkeys(MEASURED_COLUMNS) | {
            "response_source": "assumed" if is_set else "highest_use",
            "gaming_elasticity": fitted.customer.fit.elasticity,
        }
    response = fitted.measured.response
    kwh = response.cut_kwh, response.preheat_kwh, response.rebound_kwh
    figures = response.events, 100 * response.cut_share, *kwh
    return dict(zip(MEASURED_COLUMNS, figures, strict=True)) | {
        "response_source": "own_events" if response.events else "fleet_mean",
        "gaming_elasticity": fitted.measured.gaming_fit.elasticity,
    }


class FitRows:
    """Gathers one shard's rows."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._dates = plan.scope.calendar.dates
        self._fits: list[dict[str, Any]] = []
        self._days: list[Ints] = []
        self._kwh: list[Floats] = []
        self._shapes: list[Floats] = []

    def add(self, household: Household, fitted: Fitted, usable_days: Ints) -> None:
        customer = fitted.customer
        fit = {
            "household_id": household.id,
            "shape": customer.fit.shape,
            "ratio": customer.fit.ratio(customer.retail_price),
            "mean_kwh": customer.fit.mean_kwh,
            "max_kwh": customer.max_kwh,
            "elasticity": customer.fit.elasticity,
            "p0": fitted.odds.p0,
            "p1": fitted.odds.p1,
            "utility": customer.form,
            "fitted_on": "before_enrolment" if fitted.is_before_enrolment else "season",
            "fitted_days": fitted.fit_days.size,
        }
        self._fits.append(fit | _response(fitted, self._plan))
        self._days.append(usable_days)
        self._kwh.append(household.load(household.window)[usable_days])
        self._shapes.append(household.load_shape)

    def finish(self, rows: TableRows) -> None:
        if not self._fits:
            return
        fits = pl.DataFrame(self._fits, infer_schema_length=None)
        ids = fits["household_id"]
        each = np.arange(fits.height)
        days = {
            "household_id": ids.gather(each.repeat(list(map(len, self._days)))),
            "date": self._dates[np.concatenate(self._days)],
            "kwh": np.concatenate(self._kwh),
        }
        shapes = {
            "household_id": ids.gather(each.repeat(24)),
            "hour": np.tile(np.arange(24), fits.height),
            "mean_kw": np.concatenate(self._shapes),
        }
        rows.add("household_fits", fits)
        rows.add("household_days", pl.DataFrame(days))
        rows.add("load_shapes", pl.DataFrame(shapes))
