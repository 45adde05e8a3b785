"""All that a shard needs to know of the rest of the fleet."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from drcore.arrays import Flags
from pipelines.config.settings import Config
from pipelines.days.calendar import Window
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.responses import FleetResponse, HomeResponse, home_responses
from pipelines.fleet.scope import Scope
from pipelines.fleet.seasons import years_of


class PortfolioKey(NamedTuple):
    """One portfolio's events in one window, under one design."""

    design: str
    portfolio: str
    window: Window


@dataclass(frozen=True, eq=False)
class Plan:
    """What is settled for the whole fleet before any household is audited.

    Attributes:
        config: The settings, with all that the data decides filled in.
        pool: The homes that control groups are drawn from, if any design needs one.
        notes: What a reader of the results should know of these choices.
        impact: The row of `program_impact`, once real events have been measured.
        responses: Each participant's response to them. A shard is sent only its own homes'.
        fleet_response: What they did together, if customers are modelled as they were measured.
        portfolio_pays: The simulated events in which each portfolio is in credit.
        is_measured_only: Whether the run solves nothing.
    """

    config: Config
    scope: Scope
    events: EventModel
    pool: ControlPool | None
    notes: tuple[str, ...]
    impact: dict[str, Any] | None = None
    responses: pl.DataFrame | None = None
    fleet_response: FleetResponse | None = None
    portfolio_pays: dict[PortfolioKey, Flags] = field(default_factory=dict)
    is_measured_only: bool = False

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"responses": None}

    def home_responses(self) -> dict[str, HomeResponse]:
        """Each home's own response by id, if customers are modelled as they were measured."""
        if self.fleet_response is None or self.responses is None:
            return {}
        return home_responses(self.responses)

    @property
    def yearly_event_hours(self) -> float:
        """A usual household's hours of events in a year."""
        return self.events.event_hours * self.scope.seasons / years_of(self.events.days)

    @property
    def value_per_kwh(self) -> float:
        """What a real kWh of reduction is taken to be worth: as set, or from a kW's worth."""
        worth = self.config.recommendation
        if worth.value_per_kw_year and (hours := self.yearly_event_hours):
            return worth.value_per_kw_year / hours
        return worth.value_per_kwh or 4 * self.config.program.retail_price

    def assumptions(self, households: int) -> dict[str, Any]:
        """The columns of `runs` that the ranking rests on, for so many audited households."""
        config = self.config
        worth = config.recommendation
        measured = self.fleet_response
        elasticity = config.customer.elasticity
        source = "assumed" if isinstance(elasticity, float) else elasticity or "fitted"
        return worth.model_dump(exclude={"other_shares"}) | {
            "value_per_kwh": self.value_per_kwh,
            "value_per_kw_year": self.value_per_kwh * self.yearly_event_hours,
            "waste_price": config.waste_price,
            "running_cost": worth.program_cost + worth.cost_per_home * households,
            "elasticity": config.customer.fixed_elasticity,
            "elasticity_source": source,
            "paid_price": measured and measured.paid_price,
            "paid_price_source": measured and measured.price_source,
            "design_in_use": config.design_in_use.name,
            "is_design_in_use_named": config.is_design_in_use_named,
        }
