"""Series as the rows of the store's files, and back."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import polars as pl

from warehouse.quality.channels import Channel, Channels
from warehouse.quality.series import GRAVEST_FIRST, KwhSeries
from warehouse.readers.cells.text import repeated
from warehouse.readers.rows import STORED_MARKS, Stream

# A reading's `quality` is the name of its gravest flag.
QUALITY_BY_FLAGS = [
    next((mark.code for mark in GRAVEST_FIRST if bits & mark), "ok")
    for bits in range(STORED_MARKS + 1)
]


def _column(parts: Sequence[KwhSeries], field: str) -> np.ndarray:
    return np.concatenate([getattr(series, field) for series in parts])


def _each(labels: Sequence[str], parts: Sequence[KwhSeries]) -> pl.Series:
    owner = np.repeat(np.arange(len(parts), dtype=np.uint32), [len(s.start) for s in parts])
    return pl.Series(labels).gather(owner)


def _shared_columns(names: Sequence[str], parts: Sequence[KwhSeries]) -> dict[str, object]:
    return {
        "household_id": _each(names, parts),
        "start_utc": pl.Series(_column(parts, "start") * 10**6).cast(pl.Datetime("us")),
        "interval_s": _column(parts, "length"),
        "kwh": pl.Series(_column(parts, "kwh"), nan_to_null=True),
    }


def reading_rows(households: Mapping[str, KwhSeries], unusable_codes: int) -> pl.DataFrame:
    """The households' series as rows of `readings`. `unusable_codes` is a mask of flags."""
    parts = list(households.values())
    flags = _column(parts, "flags")
    columns = _shared_columns(list(households), parts)
    columns["export_kwh"] = _column(parts, "export")
    columns["quality"] = pl.Series(QUALITY_BY_FLAGS).gather(flags.astype(np.uint32))
    columns["quality_flags"] = flags.astype(np.int32)
    columns["is_usable"] = flags & np.uint16(unusable_codes) == 0
    columns["source_id"] = _column(parts, "source")
    return pl.DataFrame(columns)


def channel_rows(households: Mapping[str, Channels]) -> pl.DataFrame:
    """The households' channels as the rows of a channels file."""
    keys = [(name, channel) for name, channels in households.items() for channel in channels]
    parts = [households[name][channel] for name, channel in keys]
    columns = _shared_columns([name for name, _ in keys], parts)
    columns["stream"] = _each([channel.stream.name for _, channel in keys], parts)
    columns["register"] = _each([channel.register for _, channel in keys], parts)
    columns["quality_flags"] = _column(parts, "flags").astype(np.int32)
    columns["source_id"] = _column(parts, "source")
    columns["updated_s"] = _column(parts, "updated")
    return pl.DataFrame(columns)


def series_of(rows: pl.DataFrame) -> KwhSeries:
    """Rows of `readings`, or of a channels file, as one series."""
    is_channel = "updated_s" in rows.columns
    return KwhSeries(
        rows["start_utc"].dt.epoch("s").to_numpy(),
        rows["interval_s"].to_numpy(),
        rows["kwh"].to_numpy(),
        repeated(0, rows.height, np.float64) if is_channel else rows["export_kwh"].to_numpy(),
        rows["quality_flags"].to_numpy().astype(np.uint16),
        rows["source_id"].to_numpy(),
        rows["updated_s"].to_numpy() if is_channel else repeated(0, rows.height, np.uint32),
    )


def channels_of(files: Iterable[pl.DataFrame]) -> dict[str, Channels]:
    """The rows of channels files, as each household's channels."""
    found: dict[str, Channels] = defaultdict(dict)
    for rows in files:
        groups = rows.partition_by("household_id", "stream", "register", as_dict=True)
        for (name, stream, register), own in groups.items():
            found[name][Channel(Stream[stream], register)] = series_of(own)
    return found
