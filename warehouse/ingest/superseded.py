"""What an ingest changes among the readings that were held, as rows of `superseded_readings`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from warehouse.catalog import schema
from warehouse.ingest.stored_rows import reading_rows
from warehouse.ingest.transaction import Transaction
from warehouse.quality.overlay import first_overlap
from warehouse.quality.series import KwhSeries, joined
from warehouse.readers.cells.text import Ints
from warehouse.store.store import BATCH_READINGS, Store, write_rows

TABLE = "superseded_readings"
# A smaller file takes the next ingest's rows too, or each night would leave a file of its own.
SMALL_FILE_BYTES = 1 << 20
NO_SOURCE = 0


class Superseded(NamedTuple):
    """One household's readings as they were. One of length 0 marks where none started."""

    readings: KwhSeries
    replaced_by: Ints  # The id of the source that changed each, (readings,)


def superseded(
    old: KwhSeries, new: KwhSeries | None, new_sources: Sequence[int], unusable_codes: int
) -> Superseded | None:
    """The readings of `old` that differ in `new`, and the gaps that `new` fills; None if none.

    Args:
        old: A household's readings before the ingest.
        new: Its readings afterwards, or None if all were taken back.
        new_sources: The ids of the sources that the ingest read for this household.
        unusable_codes: The flags that keep a reading from use.
    """
    last_source = max(new_sources, default=NO_SOURCE)
    if new is None:
        return Superseded(old, np.full(len(old.start), last_source))
    at = np.minimum(np.searchsorted(new.start, old.start), len(new.start) - 1)
    has_twin = new.start[at] == old.start
    is_kept = has_twin & (new.length[at] == old.length)
    is_kept &= new.flagged(unusable_codes)[at] == old.flagged(unusable_codes)
    for before, after in ((old.kwh, new.kwh[at]), (old.export, new.export[at])):
        is_kept &= (np.abs(after - before) < 1e-9) | (np.isnan(after) & np.isnan(before))
    is_late = (new.start > old.start[0]) & (new.start < old.start[-1] + old.length[-1])
    is_late[at[has_twin]] = False
    if is_kept.all() and not is_late.any():
        return None
    late = new.take(is_late)
    changed = joined([old.take(~is_kept), late])
    cover, is_covered = first_overlap(changed, new)
    # A reading that was only flagged anew still has its old source.
    is_replaced = is_covered & np.isin(new.source[cover], new_sources)
    lengths = np.append(old.length[~is_kept], np.zeros_like(late.length))
    replaced_by = np.where(is_replaced, new.source[cover], last_source)
    return Superseded(changed._replace(length=lengths), replaced_by)


def superseded_rows(households: Mapping[str, Superseded], unusable_codes: int) -> pl.DataFrame:
    """The rows of `superseded_readings`, all but their `revision`."""
    rows = reading_rows({name: own.readings for name, own in households.items()}, unusable_codes)
    replaced_by = pl.Series(np.concatenate([own.replaced_by for own in households.values()]))
    return rows.with_columns(
        pl.when(pl.col("interval_s") > 0).then(pl.exclude("household_id", "start_utc")),
        replaced_by=replaced_by.replace(NO_SOURCE, None),
    )


def _in_batches(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
    batch: list[pl.DataFrame] = []
    for frame in frames:
        batch.append(frame)
        if sum(each.height for each in batch) >= BATCH_READINGS:
            yield pl.concat(batch)
            batch = []
    if batch:
        yield pl.concat(batch)


def keep_superseded(changes: Transaction, files: Sequence[Path]) -> None:
    """Add the `superseded_rows` in these scratch files to the store, as its next revision."""
    assert changes.store and changes.scratch
    if not files:
        return
    state = changes.state
    state.revision += 1
    last = changes.store.root / state.superseded[-1] if state.superseded else None

    def frames() -> Iterator[pl.DataFrame]:
        if last and last.stat().st_size < SMALL_FILE_BYTES:
            state.superseded.remove(last.name)
            yield pl.read_parquet(last, glob=False)
        for file in files:
            rows = pl.read_parquet(file, glob=False).with_columns(revision=state.revision)
            yield schema.tables()[TABLE].conform(rows)

    for rows in _in_batches(frames()):
        name = Store.new_name(TABLE)
        write_rows(changes.scratch / name, rows)
        changes.take_up(name)
        state.superseded.append(name)
