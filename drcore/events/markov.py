"""Events as a Markov chain (Wang and Tang 2021, section II)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Flags, Floats
from drcore.checks import require_probability
from drcore.events.daily import DailyEvents


@dataclass(frozen=True)
class MarkovEvents:
    """Events with the same odds on every day. The defaults are Wang and Tang's.

    Args:
        p0: The chance, from 0 to 1, that an event follows a quiet (non-event) day.
        p1: The chance that an event follows an event.

    >>> MarkovEvents.fit([0, 0, 1, 1, 0, 0, 0])
    MarkovEvents(p0=0.25, p1=0.5)
    """

    p0: float = 0.2
    p1: float = 0.4

    def __post_init__(self) -> None:
        require_probability(p0=self.p0, p1=self.p1)

    @classmethod
    def fit(cls, *calendars: ArrayLike) -> Self:
        """Estimate p0 and p1 from past calendars, each an array of flags of shape (..., days).

        If no day follows an event, or none follows a quiet day, the overall chance stands in.
        """
        counts = np.zeros((2, 2))  # By yesterday's flag and today's.
        for calendar in calendars:
            flags = np.asarray(calendar, dtype=np.int64)
            pairs = 2 * flags[..., :-1] + flags[..., 1:]
            counts += np.bincount(pairs.ravel(), minlength=4).reshape(2, 2)
        if not counts.any():
            raise ValueError("event probabilities need a calendar of at least two days")
        overall = counts[:, 1].sum() / counts.sum()
        p0, p1 = (row[1] / row.sum() if row.any() else overall for row in counts)
        return cls(float(p0), float(p1))

    def by_day(self, days: int) -> tuple[Floats, Floats]:
        """Return each day's p0 and p1, as new (days,) arrays with 0 on day 0."""
        is_later = np.arange(days) > 0
        return np.where(is_later, self.p0, 0.0), np.where(is_later, self.p1, 0.0)

    def calendars(self, draws: Floats) -> Flags:
        """Turn uniform draws, (paths, days), into flags of event days. Day 0 is quiet."""
        return DailyEvents(*self.by_day(draws.shape[1])).calendars(draws)
