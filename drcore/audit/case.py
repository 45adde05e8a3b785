"""Everything that one household's result under one design depends on."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import Days
from drcore.baselines.rule import Rule
from drcore.customer.device import Device
from drcore.customer.measured import MeasuredResponse
from drcore.customer.response import Terms
from drcore.customer.utility import UtilityFit, UtilityForm
from drcore.events.markov import MarkovEvents
from drcore.solvers.sizes import Solver


@dataclass(frozen=True, eq=False)
class SeasonPart:
    """The usable days of one type in one range of the season: one decision problem."""

    days: Ints
    is_weekend: bool
    events: MarkovEvents


@dataclass(frozen=True, eq=False)
class Customer:
    """A fitted household, on consecutive calendar days that end with the season.

    Attributes:
        max_kwh: The most that it can use in the window.
        use: (days,), kWh in the window; NaN on days that cannot be used.
        first_day: Where the season starts among those days.
        is_event: (calendars, days from `first_day`).
        noise_db: The signal-to-noise ratio of simulated loads, or None for the real loads.
        season_starts: Where the log's second and later seasons start, as days from `first_day`.
        has_forecast: Whether it plans on each day's own odds of an event, or on its parts' average.
    """

    fit: UtilityFit
    form: UtilityForm
    retail_price: float
    max_kwh: float
    window_hours: float
    use: Floats
    first_day: int
    parts: tuple[SeasonPart, ...]
    is_event: Flags
    noise_db: float | None
    seed: int
    has_forecast: bool = False
    season_starts: tuple[int, ...] = ()

    @property
    def seasons(self) -> int:
        return 1 + len(self.season_starts)

    @property
    def season_of_each_day(self) -> Ints:
        """(days from `first_day`,), counted from 0."""
        return np.searchsorted(self.season_starts, np.arange(self.is_event.shape[1]), side="right")

    def without(self, days: Ints) -> Self:
        """The same customer, with these days of its history neither played nor planned."""
        use = self.use.copy()
        use[days] = np.nan
        is_event = self.is_event & np.isfinite(use[self.first_day :])
        parts = (replace(part, days=np.setdiff1d(part.days, days)) for part in self.parts)
        kept = tuple(part for part in parts if part.days.size)
        return replace(self, use=use, is_event=is_event, parts=kept)


class Variant(NamedTuple):
    """One way in which the household is played.

    Attributes:
        name: Its value in the tables' column `flexibility`.
        flexibility: A factor on how far it moves its use.
        calculates: Whether a measured home, too, cuts only when its baseline is in reach.
    """

    name: str
    flexibility: float = 1.0
    calculates: bool = False


FITTED = Variant("fitted")
CALCULATING = Variant("calculating", calculates=True)


@dataclass(frozen=True, eq=False)
class AdjustmentHours:
    """The rule's adjustment hours: their utility, and the range of their use in kWh.

    `notice_share` of them come after the notice of an event.
    """

    fit: UtilityFit
    least_kwh: float
    most_kwh: float
    notice_share: float


@dataclass(frozen=True, eq=False)
class EventLoads:
    """What a household would have used on logged event days, which its meter cannot show.

    `days` index the customer's history. The two arrays are (calendars, events): kWh in the
    window, and in the rule's adjustment hours.
    """

    days: Ints
    window_kwh: Floats
    adjustment_kwh: Floats


@dataclass(frozen=True, eq=False)
class Case:
    """One household under one design.

    Attributes:
        days: What the rule reads on each of the customer's days.
        variants: The ways in which it is played. The first is the customer as fitted.
        event_loads: On logged event days, the truth in place of what the meter showed.
        devices: The customer is played with no device, and then with each of these.
        response: What the home did in its real events. Without one, it calculates every cut.
        unplayed_events: (days from the season's first,): the metered kWh of the days whose real
            events are another case's, and NaN on all others. A rule may fill in with them.
        is_scored: The same shape: whose events are added up; by default all.
    """

    customer: Customer
    rule: Rule
    terms: Terms
    days: Days
    adjustment_hours: AdjustmentHours | None
    solver: Solver
    variants: tuple[Variant, ...] = (FITTED,)
    event_loads: EventLoads | None = None
    devices: tuple[Device, ...] = ()
    response: MeasuredResponse | None = None
    unplayed_events: Floats | None = None
    is_scored: Flags | None = None

    def on_calendars(self, is_event: Flags) -> "Case":
        """The same case under other events, (calendars, days from the season's first)."""
        logged = self.event_loads
        if logged:  # Take the loads that were drawn for logged days in turn.
            rows = np.arange(len(is_event)) % len(logged.window_kwh)
            logged = EventLoads(logged.days, logged.window_kwh[rows], logged.adjustment_kwh[rows])
        return replace(self, customer=replace(self.customer, is_event=is_event), event_loads=logged)
