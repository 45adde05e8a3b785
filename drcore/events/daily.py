"""Events whose odds differ by day, as a customer who reads the forecast sees them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Flags, Floats, kernel


@kernel()
def _calendars(p0: Floats, p1: Floats, draws: Floats) -> Flags:
    is_event = np.zeros(draws.shape, np.bool_)
    for path in range(draws.shape[0]):
        for day in range(1, draws.shape[1]):
            chance = p1[day] if is_event[path, day - 1] else p0[day]
            is_event[path, day] = draws[path, day] < chance
    return is_event


@kernel()
def earnings_per_stay(p0: Floats, p1: Floats, y: int, per_event: Floats) -> Floats:
    """Return what each quiet day can expect to earn while it stays in the baseline's window.

    Args:
        p0: The chance of an event after a quiet day, (days,).
        p1: The chance of an event after an event, (days,).
        y: The number of quiet days in the window.
        per_event: What a day in the window earns from an event on each day, (days,).
    """
    # Entry k is for a day that leaves the window with the kth quiet day from here.
    after_quiet = np.zeros(y + 1)
    after_event = np.zeros(y + 1)
    earnings = np.zeros(p0.size)
    for day in range(p0.size - 1, -1, -1):
        earnings[day] = after_quiet[y]
        for left in range(y, 0, -1):
            if_event = per_event[day] + after_event[left]
            if_quiet = after_quiet[left - 1]
            after_quiet[left] = p0[day] * if_event + (1 - p0[day]) * if_quiet
            after_event[left] = p1[day] * if_event + (1 - p1[day]) * if_quiet
    return earnings


@kernel()
def event_chances(p0: Floats, p1: Floats) -> Floats:
    """Return each day's chance of an event, as seen before the season, (days,).

    `p0` and `p1` are each day's chance after a quiet day and after an event.
    """
    chances = np.zeros(p0.size)
    for day in range(1, p0.size):
        chances[day] = chances[day - 1] * p1[day] + (1 - chances[day - 1]) * p0[day]
    return chances


@dataclass(frozen=True, eq=False)
class DailyEvents:
    """A Markov chain of events with its own odds on each day.

    Day 0 is always quiet, so the first value of each array is not used.

    Args:
        p0: (days,), the chance from 0 to 1 that day t is an event if day t - 1 was quiet.
        p1: (days,), the same if day t - 1 was an event.

    Known dates have a chance of 1 in both:

    >>> dates = DailyEvents(p0=[0, 0, 1, 0], p1=[0, 0, 1, 0])
    >>> dates.calendars(np.full((1, 4), 0.5)).tolist()
    [[False, False, True, False]]
    """

    p0: Floats
    p1: Floats

    def __post_init__(self) -> None:
        for name in ("p0", "p1"):
            chances = np.array(getattr(self, name), dtype=np.float64)
            if chances.ndim != 1 or not chances.size:
                raise ValueError(
                    f"{name} must hold a chance for each day, not shape {chances.shape}: "
                    "for one chance on every day, use MarkovEvents"
                )
            is_valid = (chances[1:] >= 0) & (chances[1:] <= 1)
            if not is_valid.all():
                day = 1 + int(is_valid.argmin())
                raise ValueError(
                    f"{name}[{day}] is a probability: it must be from 0 to 1, not {chances[day]}"
                )
            object.__setattr__(self, name, chances)
        if self.p0.size != self.p1.size:
            raise ValueError(f"p0 has {self.p0.size} days and p1 {self.p1.size}: make them equal")

    @classmethod
    def fit(cls, calendars: ArrayLike) -> Self:
        """Estimate each day's p0 and p1 from sample calendars: flags of shape (calendars, days).

        Where yesterday's state never occurs, the day's overall chance stands in.
        """
        flags = np.asarray(calendars, dtype=np.bool_)
        if flags.ndim != 2 or not flags.size:
            raise ValueError(f"calendars must have shape (calendars, days), not {flags.shape}")
        if (flags != np.asarray(calendars)).any():
            raise ValueError("calendars must hold only 0 and 1: give chances to DailyEvents itself")
        p0, p1 = np.tile(flags.mean(axis=0), (2, 1))
        for chances, yesterday in ((p0, ~flags[:, :-1]), (p1, flags[:, :-1])):
            seen = yesterday.sum(axis=0)
            np.divide((yesterday & flags[:, 1:]).sum(axis=0), seen, out=chances[1:], where=seen > 0)
        return cls(p0, p1)

    def by_day(self, days: int) -> tuple[Floats, Floats]:
        """Return each day's p0 and p1, as new (days,) arrays with 0 on day 0."""
        if days != self.p0.size:
            raise ValueError(
                f"the events have odds for {self.p0.size} days, and the season has {days}: "
                "give p0 and p1 one value a day"
            )
        return np.append(0.0, self.p0[1:]), np.append(0.0, self.p1[1:])

    def calendars(self, draws: Floats) -> Flags:
        """Turn uniform draws, (paths, days), into flags of event days. Day 0 is quiet."""
        return _calendars(*self.by_day(draws.shape[1]), np.ascontiguousarray(draws, np.float64))
