"""The customer's decision problem (Wang and Tang 2021, section II).

The state is the last Y non-event days, newest first, and whether today is an event. Day 0 is
quiet. Each morning the customer learns its intrinsic load b, one of `loads[t]`, and uses a in
[0, max_kwh]. Against having no program, the day gains

    -loss(a - b) + event · r · max(B - a, 0)

An event day does not move the window, so its answer is closed and only quiet days need a solver.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.baselines.x_of_y import XofY
from drcore.customer.device import Device
from drcore.customer.utility import Curve, Utility
from drcore.events.daily import DailyEvents, earnings_per_stay, event_chances
from drcore.events.markov import MarkovEvents


@dataclass(frozen=True, eq=False)
class Problem:
    """One household under one plain design.

    Args:
        baseline: The X of Y rule.
        utility: What it costs the customer to use more or less than it otherwise would.
        events: The odds of an event: the same on all days, or each day's own.
        rebate_price: Money per kWh below the baseline in an event.
        max_kwh: The most kWh that the customer can use in a day's window, with any device.
        loads: (days, values), each day's equally likely loads in kWh with no program.
        start: (Y,), kWh on the non-event days before day 0, newest first.
        device: A battery or the like, or None.

    >>> from drcore import ExponentialUtility
    >>> problem = Problem(
    ...     baseline=XofY.parse("High2of3"),
    ...     utility=ExponentialUtility(shape=0.5, retail_price=0.12),
    ...     events=MarkovEvents(p0=0.2, p1=0.4),
    ...     rebate_price=0.5,
    ...     max_kwh=4.0,
    ...     loads=[[1.0, 2.0, 3.0]] * 30,
    ...     start=[2.0, 1.0, 3.0],
    ... )
    >>> loads, is_event = problem.sample(100, np.random.default_rng(0))
    >>> loads.shape
    (100, 30)
    """

    baseline: XofY
    utility: Utility
    events: MarkovEvents | DailyEvents
    rebate_price: float
    max_kwh: float
    loads: Floats
    start: Floats
    device: Device | None = None

    def __post_init__(self) -> None:
        for name in ("loads", "start"):
            values = np.array(getattr(self, name), dtype=np.float64, order="C")
            if not np.isfinite(values).all() or (values < 0).any():
                raise ValueError(f"{name} must be finite and not negative")
            object.__setattr__(self, name, values)
        for name in ("rebate_price", "max_kwh"):
            object.__setattr__(self, name, float(getattr(self, name)))
        if not 0 <= self.rebate_price < math.inf:
            raise ValueError(f"rebate_price must be zero or more, not {self.rebate_price}")
        if not 0 < self.max_kwh < math.inf:
            raise ValueError(f"max_kwh must be a positive number, not {self.max_kwh}")
        if self.loads.ndim != 2 or self.loads.size == 0:
            raise ValueError(f"loads must have shape (days, values), not {self.loads.shape}")
        if self.start.shape != (self.baseline.y,):
            raise ValueError(
                f"start must hold the {self.baseline.y} days of {self.baseline}, "
                f"not shape {self.start.shape}"
            )
        if self.loads.max() > self.max_kwh * (1 + 1e-9):
            raise ValueError(
                f"loads reach {self.loads.max():g} kWh, above max_kwh = {self.max_kwh:g}: "
                "raise max_kwh or clip the loads"
            )
        self.events.by_day(self.days)  # Refuses odds for another number of days.
        if not isinstance(self.device, Device | None):
            raise ValueError(f"device must be a Device or None, not {self.device!r}")

    @property
    def curve(self) -> Curve:
        """The utility with the device, as kernels take it."""
        return self.utility.curve.with_device(self.device)

    @property
    def days(self) -> int:
        return int(self.loads.shape[0])

    def sample(self, paths: int, rng: np.random.Generator) -> tuple[Floats, Flags]:
        """Draw `paths` seasons from the customer's own model.

        Returns:
            The intrinsic loads in kWh, and which days are events, each (paths, days).
        """
        picks = rng.integers(0, self.loads.shape[1], (paths, self.days))
        is_event = self.events.calendars(rng.random((paths, self.days)))
        return self.loads[np.arange(self.days), picks], is_event


class Policy(ABC):
    """What `solve` returns: how much to use on quiet (non-event) days.

    Attributes:
        method: The name of the solver that found it.
        expected_gain: Money over the season, against having no program.

    >>> from drcore import ExponentialUtility, solve
    >>> dates = DailyEvents(p0=[0, 0, 1], p1=[0, 0, 1])
    >>> utility = ExponentialUtility(shape=1.0, retail_price=0.12)
    >>> problem = Problem(XofY.parse("High1of1"), utility, dates, 0.06, 5, [[2]] * 3, [2])
    >>> solve(problem).quiet_day_use([[2, 2, 2]], [[False, False, True]]).round(2).tolist()
    [[2.0, 2.69, 2.0]]
    """

    method: str
    """The solver's name."""

    @property
    @abstractmethod
    def expected_gain(self) -> float:
        """Money gained over the season in the problem's own model, against having no program."""

    @abstractmethod
    def quiet_day_use(self, loads: Floats, is_event: Flags) -> Floats:
        """Play seasons from the problem's start, and return each day's use in kWh, (paths, days).

        The result is a new array that keeps the intrinsic load on event days. A choice rests
        only on the days before it and on that morning's load.

        Args:
            loads: The intrinsic loads in kWh, (paths, days).
            is_event: Which days are events, (paths, days).
        """


def gaming_index(
    baseline: XofY,
    events: MarkovEvents | DailyEvents,
    rebate_price: float,
    retail_price: float,
    device: Device | None = None,
) -> float:
    """Return κ: the most that one more kWh on a baseline day can earn, divided by what it costs.

    From 1 up, raising the baseline pays for itself. The break-even rebate is `rebate_price / κ`.

    Args:
        baseline: The X of Y rule.
        events: The odds of an event. Where they differ by day, so does κ, and this is its highest.
        rebate_price: Money per kWh below the baseline in an event.
        retail_price: Money per kWh used, which is what a wasted kWh costs.
        device: If it can add a kWh for less than that, κ is over its cost.

    >>> rule, events = XofY.parse("High4of5"), MarkovEvents(p0=0.2, p1=0.4)
    >>> round(gaming_index(rule, events, rebate_price=0.12, retail_price=0.12), 2)
    0.42
    >>> round(gaming_index(rule, events, 0.12, 0.12, Device(up_kwh=10, cost_per_kwh=0.02)), 2)
    2.5
    """
    if isinstance(events, DailyEvents):
        days = events.p0.size
        stays = earnings_per_stay(*events.by_day(days), int(baseline.y), np.ones(days))
        can_be_quiet = event_chances(*events.by_day(days)) < 1
        events_per_stay = float(stays[can_be_quiet].max())
    elif events.p1 == 1:
        events_per_stay = math.inf if events.p0 else 0.0
    else:
        events_per_stay = baseline.y * events.p0 / (1 - events.p1)
    if events_per_stay == 0 or rebate_price == 0:
        return 0.0
    cost = cheapest_kwh(retail_price, device)
    return rebate_price * events_per_stay / (baseline.x * cost) if cost else math.inf


def cheapest_kwh(retail_price: float, device: Device | None) -> float:
    """Return the least that adding a kWh costs: the retail price, or a device's cost if lower."""
    return min(retail_price, device.cost_per_kwh) if device and device.up_kwh else retail_price
