"""Readings from several files: a later one replaces just what it covers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from warehouse.quality.series import KwhSeries, in_order, joined
from warehouse.readers.cells.text import Flags, Ints
from warehouse.readers.rows import Mark

# How many readings one source changed, by its id and that of the source that it overwrote.
Revisions = Counter[tuple[int, int]]


def overlay(pieces: Sequence[KwhSeries], revisions: Revisions) -> KwhSeries:
    """Merge sorted pieces into one series, and count in `revisions` what was overwritten.

    Where readings overlap, the higher source id wins, unless both readings say when they were
    updated and the higher source's is the older.
    """
    if len(pieces) == 1:
        return pieces[0]
    whole = joined(pieces)
    order = np.argsort(whole.start, kind="stable")
    whole = whole.take(order)
    reach = np.maximum.accumulate(whole.end)
    is_apart = np.concatenate(([True], whole.start[1:] >= reach[:-1], [True]))
    is_alone = is_apart[:-1] & is_apart[1:]
    if is_alone.all():
        return whole
    contested = whole.take(~is_alone)
    piece = np.repeat(np.arange(len(pieces)), [len(each.start) for each in pieces])[order]
    # An error code never replaces a reading, and of one file's sheets the later wins.
    rank = np.where(contested.flagged(Mark.ERROR), -1, 0) * 2**31 + contested.source
    rank = rank * len(pieces) + piece[~is_alone]
    layers = [contested.take(rank == each) for each in np.unique(rank)]
    result = layers[0]
    for layer in layers[1:]:
        layer = _without_outdated(layer, result, revisions)
        result = _cover(result, layer, revisions) if len(layer.start) else result
    return in_order([whole.take(is_alone), result])


def first_overlap(series: KwhSeries, other: KwhSeries) -> tuple[Ints, Flags]:
    """Find the first reading of `other` that each reading of `series` overlaps.

    Returns its index, and whether there is such a reading, both (readings,).
    """
    if not len(other.start):
        return np.zeros(len(series.start), np.int64), np.zeros(len(series.start), bool)
    at = np.minimum(np.searchsorted(other.end, series.start, side="right"), len(other.start) - 1)
    return at, (other.start[at] < series.end) & (other.end[at] > series.start)


def uncovered(lower: KwhSeries, upper: KwhSeries) -> KwhSeries:
    """The parts of `lower` that `upper` does not cover. A partly covered reading is trimmed."""
    if not len(upper.start):
        return lower
    hidden = _covered(upper, lower.end) - _covered(upper, lower.start)
    partly = lower.take((hidden > 0) & (hidden < lower.length))
    return in_order([lower.take(hidden == 0), _remainders(partly, upper)])


def _without_outdated(upper: KwhSeries, lower: KwhSeries, revisions: Revisions) -> KwhSeries:
    if not upper.updated.any():
        return upper
    at, is_outdated = first_overlap(upper, lower)
    is_outdated &= (upper.updated > 0) & (upper.updated < lower.updated[at])
    is_outdated &= ~lower.flagged(Mark.ERROR)[at]
    winners, counts = np.unique(lower.source[at[is_outdated]], return_counts=True)
    for winner, count in zip(winners.tolist(), counts.tolist(), strict=True):
        revisions[winner, int(upper.source[0])] += count
    return upper.take(~is_outdated)


def _covered(upper: KwhSeries, instants: Ints) -> Ints:
    """Seconds of `upper` that lie before each instant."""
    index = np.maximum(np.searchsorted(upper.start, instants, side="right") - 1, 0)
    before = np.cumsum(upper.length, dtype=np.int64) - upper.length
    within: Ints = np.clip(instants - upper.start[index], 0, upper.length[index])
    return within + before[index]


def _cover(lower: KwhSeries, upper: KwhSeries, revisions: Revisions) -> KwhSeries:
    hidden = _covered(upper, lower.end) - _covered(upper, lower.start)
    twin = np.minimum(np.searchsorted(upper.start, lower.start), len(upper.start) - 1)
    is_same = (upper.start[twin] == lower.start) & (upper.length[twin] == lower.length)
    is_same &= np.isclose(upper.kwh[twin], lower.kwh, rtol=1e-9, atol=0, equal_nan=True)
    for source in np.unique(lower.source[hidden > 0]).tolist():
        changed = (hidden > 0) & ~is_same & (lower.source == source)
        revisions[int(upper.source[0]), source] += int(changed.sum())
    return in_order([uncovered(lower, upper), upper])


def _remainders(lower: KwhSeries, upper: KwhSeries) -> KwhSeries:
    if not len(lower.start):
        return lower
    parts = lower.cut_at(np.concatenate((upper.start, upper.end)))
    rest = parts.take(_covered(upper, parts.end) == _covered(upper, parts.start))
    return rest._replace(flags=rest.flags | np.uint16(Mark.TRIMMED))
