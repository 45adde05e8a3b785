"""How homes responded to the real events, as the model of each customer takes it."""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from drcore.arrays import Floats
from pipelines.days.calendar import Window

# Pre-heating and rebound are measured in this many hours before an event, and after it.
SIDE_HOURS = 2


def periods_of(window: Window) -> tuple[Window, ...]:
    """The event's own hours, those just before it, and those just after."""
    return window, *window.relative([(-SIDE_HOURS, 0), (window.hours, window.hours + SIDE_HOURS)])


class HomeResponse(NamedTuple):
    """One home's kWh in its mean measured event, from `household_response`.

    Attributes:
        events: How many events that mean is of. It is 0 where the fleet's mean stands in.
        size_kwh: The load that its cut is a share of: the reference, plus any export.
    """

    events: int
    reference_kwh: float
    size_kwh: float
    cut_kwh: float
    preheat_kwh: float
    rebound_kwh: float

    @property
    def cut_share(self) -> float:
        return self.cut_kwh / self.size_kwh if self.size_kwh > 0 else 0.0

    def cuts_in_measured_events(self, reference_kwh: Floats) -> Floats:
        """Share the home's cut among its measured events, by their reference loads."""
        return self.cut_kwh + self.cut_share * (reference_kwh - self.reference_kwh)

    def added_kwh(self, event: Window, hours: tuple[Window, ...]) -> float:
        """The part of its pre-heating and rebound around an `event` that falls in these hours."""
        added = 0.0
        sides = zip(periods_of(event)[1:], (self.preheat_kwh, self.rebound_kwh), strict=True)
        for side, kwh in sides:
            for each in hours:
                shared_minutes = min(side.end, each.end) - max(side.start, each.start)
                added += kwh * max(shared_minutes, 0) / (60 * SIDE_HOURS)
        return added


def home_responses(table: pl.DataFrame) -> dict[str, HomeResponse]:
    """The response of each home with a measured event, from rows of `household_response`."""
    kwh = pl.col(HomeResponse._fields[1:]).fill_nan(0).fill_null(0)
    homes = table.filter(pl.col("events") > 0)
    rows = homes.select("household_id", pl.col("events").cast(int), kwh / pl.col("events"))
    return {name: HomeResponse(*figures) for name, *figures in rows.iter_rows()}


@dataclass(frozen=True)
class FleetResponse:
    """What the whole fleet did in the real events.

    Attributes:
        paid_price: The money per kWh that it did so for.
        price_source: Where that price comes from: log, paid_rebate_price or design_in_use.
        mean_home: What stands in for a home with no measured event.
        error_share: Half of the cut's 95% margin, as a share of the load; 0 if it has none.
    """

    paid_price: float
    price_source: str
    mean_home: HomeResponse
    error_share: float
