"""Energy between any two instants, from readings at any mix of intervals."""

import math

import numpy as np

from drcore.arrays import Flags, Floats, Ints, kernel

# Sums carry rounding noise, which would break ties and exact zeros.
DECIMALS = 9


@kernel(_nrt=False, forceinline=True)
def _reading_at(start: Ints, interval: Ints, instant: int, near: int) -> int:
    """The last reading that starts by `instant`, or -1. Readings are mostly even, so guess."""
    guess = near + int((instant - start[near]) / interval[near])
    if 0 <= guess < start.size and 0 <= instant - start[guess] < interval[guess]:
        return guess
    low, high = 0, start.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if start[middle] <= instant else (low, middle)
    return low - 1


@kernel(_nrt=False)
def _add_up(start: Ints, interval: Ints, kwh: Floats, edges: Ints, sums: Floats) -> None:
    first = 0
    for span in range(sums.shape[0]):
        for column in range(sums.shape[1]):
            early, late = edges[span, column], edges[span + 1, column]
            # Clock times in the hour that spring skips can come in the wrong order.
            reached, end, sign = (early, late, 1) if early <= late else (late, early, -1)
            first = max(_reading_at(start, interval, reached, first), 0)
            reading, total = first, 0.0
            while reached < end:
                if reading == start.size or not 0 <= reached - start[reading] < interval[reading]:
                    total = math.nan
                    break
                until = min(start[reading] + interval[reading], end)
                total += kwh[reading] * ((until - reached) / interval[reading])
                reached, reading = until, reading + 1
            sums[span, column] = np.rint(sign * total * 10.0**DECIMALS) / 10.0**DECIMALS


class Meter:
    """One household's readings, sorted and not overlapping.

    `start` is in Unix seconds and `interval` in seconds. All four arrays are (readings,).
    """

    def __init__(self, start: Ints, interval: Ints, kwh: Floats, is_usable: Flags) -> None:
        if not len(start):  # The kernel does not check its bounds.
            raise ValueError("a meter needs at least one reading")
        self._start = np.array(start, np.int64)
        self._interval = np.array(interval, np.int64)
        self._kwh = np.where(is_usable, kwh, np.nan)

    def _reading(self, instants: Ints) -> Ints:
        """The reading at or before each instant."""
        return np.maximum(np.searchsorted(self._start, instants, side="right") - 1, 0)

    def energy(self, edges: Ints) -> Floats:
        """The kWh used between each of the `edges` and the next; NaN unless all of it was read.

        `edges` are Unix seconds, (spans + 1, ...), and the result is (spans, ...). A reading that
        an edge cuts is shared out in proportion to time.
        """
        columns = np.ascontiguousarray(edges, np.int64).reshape(len(edges), -1)
        sums = np.empty((len(edges) - 1, columns.shape[1]))
        _add_up(self._start, self._interval, self._kwh, columns, sums)
        return sums.reshape(len(sums), *edges.shape[1:])

    def seconds_at(self, instants: Ints) -> Ints:
        """The length in seconds of the reading at, or last before, each instant."""
        return self._interval[self._reading(instants)]

    def cuts_readings(self, instants: Ints) -> bool:
        """Whether more than a stray few of these instants fall inside a reading."""
        reading = self._reading(instants)
        elapsed = instants - self._start[reading]
        return bool(np.mean((elapsed > 0) & (elapsed < self._interval[reading])) > 0.05)
