"""All that a shard needs to know of the rest of the fleet."""

import math
from dataclasses import dataclass
from typing import Any

from pipelines.config.settings import Config
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.event_model import EventModel
from pipelines.fleet.scope import Scope


@dataclass(frozen=True, eq=False)
class Plan:
    """`config` leaves nothing open. `impact` is the row of `program_impact`, if there is one."""

    config: Config
    scope: Scope
    events: EventModel
    pool: ControlPool | None
    notes: tuple[str, ...]
    impact: dict[str, Any] | None = None
    has_measured_elasticity: bool = False

    @property
    def years(self) -> int:
        """A season that spans several years holds that many years' events."""
        return math.ceil(int(self.scope.season[-1] - self.scope.season[0] + 1) / 366)

    @property
    def yearly_event_hours(self) -> float:
        return self.events.event_hours / self.years

    @property
    def value_per_kwh(self) -> float:
        worth = self.config.recommendation
        if worth.value_per_kw_year and (hours := self.yearly_event_hours):
            return worth.value_per_kw_year / hours
        return worth.value_per_kwh or 4 * self.config.program.retail_price
