"""Where a household's readings are cut into sealed history and recent readings.

A night's ingest rewrites only the recent readings. The cut lies where no flag or count of
`warehouse.quality.flags` can reach across it, so the store is the same as if all were rewritten.
"""

from collections import Counter

import numpy as np

from warehouse.options import QualityOptions
from warehouse.quality.flags import unusable_codes
from warehouse.quality.series import KwhSeries, runs
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.text import Floats
from warehouse.store.state import SealedHistory, StoredHousehold

# Most corrections concern the last few days, which therefore stay unsealed.
RECENT_DAYS = 14
SEALED_EVERY_DAYS = 28
# An odd number with well-mixed bits: 2**64 over the golden ratio.
MIXER = np.uint64(0x9E3779B97F4A7C15)


def _kw(series: KwhSeries) -> Floats:
    kw: Floats = np.abs(series.kwh) * 3600 / series.length
    return kw


def may_have_spikes(series: KwhSeries, quality: QualityOptions) -> bool:
    """Whether any reading is so high that only the home's whole history can judge it."""
    return bool((_kw(series) > quality.spike_kw).any())


def readings_to_seal(series: KwhSeries, quality: QualityOptions) -> int:
    """How many of a household's first readings can be sealed; 0 if none can."""
    is_young = series.start[-1] - series.start[0] < 2 * RECENT_DAYS * DAY
    if is_young or may_have_spikes(series, quality):
        return 0
    # Neither a run of zeros nor a gap may lie at the cut.
    can_be_last = (_kw(series)[:-1] > quality.zero_kw) & (series.end[:-1] == series.start[1:])
    can_be_last &= series.start[1:] <= series.start[-1] - RECENT_DAYS * DAY
    return int(np.flatnonzero(can_be_last).max(initial=-1)) + 1


def _digest(series: KwhSeries, quality: QualityOptions) -> int:
    """A hash of each reading, summed, so that the whole's is the same wherever it is cut."""
    kwh = series.kwh + 0.0  # One zero and one NaN, whatever their bits were.
    kwh[np.isnan(kwh)] = np.inf
    bits = (each.view(np.uint64) for each in (kwh, series.export + 0.0))
    is_unusable = series.flagged(unusable_codes(quality))
    hashes = np.zeros(len(kwh), np.uint64)
    for column in (*bits, series.start, series.length, series.flags, is_unusable):
        hashes = (hashes ^ np.asarray(column, np.uint64)) * MIXER
        hashes ^= hashes >> np.uint64(32)
    return int(hashes.sum())


def _lengths(series: KwhSeries) -> Counter[int]:
    counts: Counter[int] = Counter()
    first, size = runs(series.length)
    for length, count in zip(series.length[first].tolist(), size.tolist(), strict=True):
        counts[length] += count
    return counts


def sealed_history(
    part: str, older: KwhSeries, last_s: int, quality: QualityOptions
) -> SealedHistory:
    """The record of the `older` readings of a household whose last reading starts at `last_s`."""
    return SealedHistory(
        part=part,
        end_s=int(older.start[-1] + older.length[-1]),
        renew_s=last_s + SEALED_EVERY_DAYS * DAY,
        readings=len(older.start),
        kwh=older.total_kwh,
        lengths=[list(pair) for pair in _lengths(older).items()],
        digest=_digest(older, quality),
    )


def household_record(
    part: str,
    timezone: str | None,
    first_s: int,
    sealed: SealedHistory | None,
    recent: KwhSeries,
    quality: QualityOptions,
) -> StoredHousehold:
    """The record of a household whose `recent` readings lie in `part`, after any `sealed` ones."""
    older = sealed or SealedHistory("", 0, 0, 0, 0.0, [], 0)
    lengths = _lengths(recent) + Counter({pair[0]: pair[1] for pair in older.lengths})
    return StoredHousehold(
        part=part,
        timezone=timezone,
        first_s=first_s,
        last_s=int(recent.start[-1]),
        readings=older.readings + len(recent.start),
        kwh=older.kwh + recent.total_kwh,
        interval_s=max(sorted(lengths), key=lengths.__getitem__),
        digest=f"{(older.digest + _digest(recent, quality)) % 2**64:016x}",
        sealed=sealed,
    )
