"""What only a household's whole history shows: spikes, dead spells and gaps."""

from collections.abc import Iterator

import numpy as np

from warehouse.options import QualityOptions
from warehouse.quality.series import KwhSeries, runs
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.text import Flags, Floats
from warehouse.readers.rows import Mark

HISTORY_CODES = ("spike", "zero_run", "trimmed", "gap")
HABIT_DAYS = 20


def unusable_codes(options: QualityOptions) -> int:
    """The bits of `Mark` that keep a reading out of fits and baselines."""
    always = Mark.ERROR | Mark.CONFLICT | Mark.SPIKE | Mark.ZERO_RUN | Mark.TRIMMED
    always |= Mark.QUESTIONABLE
    return always if options.use_estimated else always | Mark.ESTIMATED


def flag(series: KwhSeries, options: QualityOptions) -> KwhSeries:
    """The series with its spikes and runs of zeros marked afresh."""
    kw = np.abs(series.kwh) * 3600 / series.length
    is_zero = (kw <= options.zero_kw) & (series.export == 0)
    flags = series.flags & ~np.uint16(Mark.SPIKE | Mark.ZERO_RUN)
    if (kw > options.spike_kw).any():
        flags |= _spikes(series, kw, is_zero, options) * np.uint16(Mark.SPIKE)
    if is_zero.any():
        # An error code in a dead spell does not end it.
        is_silent = is_zero | np.isnan(kw)
        first, size = runs(is_silent)
        seconds = np.add.reduceat(series.length * is_zero, first, dtype=np.int64)
        is_dead = np.repeat(seconds >= options.zero_run_hours * 3600, size) & is_zero
        flags |= is_dead * np.uint16(Mark.ZERO_RUN)
    return series._replace(flags=flags)


def _spikes(series: KwhSeries, kw: Floats, is_zero: Flags, options: QualityOptions) -> Flags:
    is_live = ~is_zero & ~np.isnan(kw)
    live = kw[is_live]
    if len(live) < 3:
        return kw > options.spike_kw
    limit = options.spike_ratio * float(np.quantile(live, 0.95, method="lower"))
    # A high draw that comes every few days, such as a tankless heater's, is a habit.
    peaks = np.maximum.reduceat(live, runs(series.start[is_live] // DAY)[0])
    if len(peaks) >= HABIT_DAYS:
        habit = 1.5 * float(np.quantile(peaks, 0.75, method="lower"))
        limit = max(limit, min(habit, 2 * options.spike_kw))
    return kw > max(options.spike_kw, limit)


def history_counts(series: KwhSeries) -> Iterator[tuple[int, str, int]]:
    """Yield a source id, a code of HISTORY_CODES and how many readings or intervals have it.

    A gap is counted against the source of the reading before it.
    """
    missing = np.append((series.start[1:] - series.end[:-1]), 0)
    found = {"gap": (missing > 0, -(-missing // series.length))} if missing.any() else {}
    present = np.bitwise_or.reduce(series.flags)
    for mark in (Mark.SPIKE, Mark.ZERO_RUN, Mark.TRIMMED):
        if present & mark:
            found[mark.code] = series.flagged(mark), np.ones(len(missing), np.int64)
    for name, (where, weights) in found.items():
        sources, which = np.unique(series.source[where], return_inverse=True)
        for source, count in zip(sources, np.bincount(which, weights[where]), strict=True):
            yield int(source), name, int(count)
