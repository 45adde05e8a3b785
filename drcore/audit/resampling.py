"""How much a fleet's totals would differ on other homes and other event days.

In each resample, every home and every day is either left out or counted twice. With x the amount
of a home (or day), c its called events and s = ±1, a total X over C events moves by

    Σ s (x - c X / C) · sqrt(n / (n - 1))

for the n homes, and again for the n days. The number of events stays as it was. Every design meets
the same signs, so the difference between two is far surer than either. Noise that belongs to one
home on one day is counted in both sums, which errs towards a tie.
"""

from functools import lru_cache

import numpy as np

from drcore.arrays import Floats

RESAMPLES = 100
# A lead must be more than this many standard errors. The ranking's SQL has the same figure.
ERRORS_TO_LEAD = 2


@lru_cache(maxsize=256)  # Every design draws them again for the same households.
def signs(seed: int, items: int = 1) -> Floats:
    """Draw resamples, (items, resamples): -1 leaves an item out, and 1 counts it twice."""
    return np.random.default_rng([seed, 3]).integers(2, size=(items, RESAMPLES)) * 2.0 - 1


def measuring_signs(seed: int) -> Floats:
    """For each resample, whether the measured cut is taken to be an error too low or too high."""
    return np.random.default_rng([seed, 5]).permutation(np.resize([-1.0, 1.0], RESAMPLES))


def shifts(signed: Floats, signed_events: Floats, per_event: Floats, items: float) -> Floats:
    """How far each resample moves some totals, (..., resamples), from sums that add across shards.

    Args:
        signed: Σ s x, (..., resamples).
        signed_events: Σ s c, (resamples,).
        per_event: X / C, (...).
        items: n, the number of homes or days.
    """
    spread = np.sqrt(items / (items - 1)) if items > 1.001 else 0.0
    moved: Floats = spread * (signed - per_event[..., None] * signed_events)
    return moved


def shifts_over(amounts: Floats, events: Floats, drawn: Floats) -> Floats:
    """How far each resample moves the total of `amounts`, (..., resamples).

    Args:
        amounts: (..., items), each home's or day's part of the total.
        events: (items,), the events that each was called for.
        drawn: (items, resamples), their `signs`.

    >>> shifts_over(np.array([3.0, 1.0]), np.ones(2), np.array([[1.0], [-1.0]])).round(2)
    array([2.83])
    """
    called = events.sum()
    if not called:
        return np.zeros((*amounts.shape[:-1], drawn.shape[1]))
    items = called**2 / (events**2).sum()
    return shifts(amounts @ drawn, events @ drawn, amounts.sum(axis=-1) / called, items)
