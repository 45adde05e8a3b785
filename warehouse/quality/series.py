"""One household's readings as columns, sorted and not overlapping."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from warehouse.readers.cells.text import Flags, Floats, Ints
from warehouse.readers.rows import Mark, concatenated, taken

GRAVEST_FIRST = (
    *(Mark.ERROR, Mark.CONFLICT, Mark.SPIKE, Mark.ZERO_RUN, Mark.TRIMMED, Mark.QUESTIONABLE),
    *(Mark.ESTIMATED, Mark.SNAPPED, Mark.DUPLICATE),
)


class KwhSeries(NamedTuple):
    """One household's readings, as columns of shape (readings,).

    Attributes:
        start: When each reading starts, in Unix seconds.
        length: Its length in seconds.
        kwh: Its energy, net of export; NaN for an error code.
        export: The kWh that were exported in it.
        flags: Its bits of `Mark`.
        source: The id of the source that gave it.
        updated: When its file says that it was last revised; 0 if the file does not say.
    """

    start: Ints
    length: NDArray[np.int32]
    kwh: Floats
    export: Floats
    flags: NDArray[np.uint16]
    source: NDArray[np.int32]
    updated: NDArray[np.uint32]

    @property
    def end(self) -> Ints:
        return self.start + self.length

    @property
    def total_kwh(self) -> float:
        total = float(self.kwh.sum())
        return float(np.nansum(self.kwh)) if math.isnan(total) else total

    def take(self, which: Flags | Ints | slice) -> "KwhSeries":
        """The readings that a mask, indices or a slice select."""
        return KwhSeries(*taken(self, which))

    def narrowed(self, start: Ints, length: Ints) -> "KwhSeries":
        """Shorten each reading to a new start and length in seconds, with its energy pro rata."""
        share = length / self.length
        return self._replace(
            start=start,
            length=length.astype(np.int32),
            kwh=self.kwh * share,
            export=self.export * share,
        )

    def cut_at(self, instants: Ints) -> "KwhSeries":
        """Divide the readings at these Unix seconds, with their energy pro rata."""
        edges = np.unique(np.concatenate((instants, self.start, self.end)))
        start = edges[:-1]
        owner = np.searchsorted(self.start, start, side="right") - 1
        is_inside = (owner >= 0) & (start < self.end[owner])
        return self.take(owner[is_inside]).narrowed(start[is_inside], np.diff(edges)[is_inside])

    def flagged(self, code: int) -> Flags:
        """Which readings have any of these bits of `Mark`."""
        return (self.flags & np.uint16(code)).astype(bool)


def joined(pieces: Sequence[KwhSeries]) -> KwhSeries:
    """The pieces one after another, unsorted."""
    return KwhSeries(*concatenated(pieces))


def in_order(pieces: Sequence[KwhSeries]) -> KwhSeries:
    """The pieces as one series, sorted by start."""
    whole = joined(pieces)
    return whole.take(np.argsort(whole.start, kind="stable"))


def runs(values: NDArray[np.generic]) -> tuple[Ints, Ints]:
    """The first index and the length of each run of equal values, both (runs,)."""
    edges = np.concatenate(([0], np.flatnonzero(values[1:] != values[:-1]) + 1, [len(values)]))
    return edges[:-1], np.diff(edges)


def commonest(values: NDArray[np.integer]) -> int:
    """The most frequent value; the smallest if several are."""
    if values.min() == values.max():
        return int(values[0])
    first, size = runs(values)
    distinct, which = np.unique(values[first], return_inverse=True)
    return int(distinct[np.bincount(which, size).argmax()])
