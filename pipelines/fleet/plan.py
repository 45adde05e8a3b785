"""All that a shard needs to know of the rest of the fleet."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from pipelines.config.settings import Config
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.scope import Scope
from pipelines.fleet.seasons import years_of


@dataclass(frozen=True, eq=False)
class Plan:
    """What is settled for the whole fleet before any household is audited.

    Attributes:
        config: The settings, with all that the data decides filled in.
        pool: The homes that control groups are drawn from, if any design needs one.
        notes: What a reader of the results should know of these choices.
        impact: The row of `program_impact`, once real events have been measured.
        responses: Each participant's response to them. Shards are not sent this.
    """

    config: Config
    scope: Scope
    events: EventModel
    pool: ControlPool | None
    notes: tuple[str, ...]
    impact: dict[str, Any] | None = None
    responses: pl.DataFrame | None = None
    has_measured_elasticity: bool = False

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"responses": None}

    @property
    def yearly_event_hours(self) -> float:
        """A usual household's hours of events in a year."""
        return self.events.event_hours / years_of(self.events.days)

    @property
    def value_per_kwh(self) -> float:
        """What a real kWh of reduction is taken to be worth: as set, or from a kW's worth."""
        worth = self.config.recommendation
        if worth.value_per_kw_year and (hours := self.yearly_event_hours):
            return worth.value_per_kw_year / hours
        return worth.value_per_kwh or 4 * self.config.program.retail_price

    @property
    def assumptions(self) -> dict[str, Any]:
        """The columns of `runs` that the ranking rests on."""
        return self.config.recommendation.model_dump(exclude={"other_shares"}) | {
            "value_per_kwh": self.value_per_kwh,
            "value_per_kw_year": self.value_per_kwh * self.yearly_event_hours,
            "waste_price": self.config.waste_price,
        }
