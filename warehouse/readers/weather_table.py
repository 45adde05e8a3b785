"""Temperatures from a table, with each weather station's kept apart."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.numbers import NumberReader
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import Floats, Ints, clean_id, factorize
from warehouse.readers.file_names import fill_template
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.dates_above import with_dates_filled
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.known_exports import KnownExport, recognise
from warehouse.readers.layout.stations import (
    PLACE_HEADINGS,
    STATION_HEADINGS,
    station_column,
    station_in_heading,
    station_of_table,
)
from warehouse.readers.layout.temperature_columns import find_scale, find_temperatures
from warehouse.readers.layout.time_columns import Timing, find_timing
from warehouse.readers.layout.zones import clock_conventions
from warehouse.readers.local_time import offset_at, to_utc
from warehouse.readers.noaa_quality import judged_cells
from warehouse.readers.refusal import Refusal, TooCoarse, listed, setting, shown
from warehouse.readers.rows import Conventions, Mark, Rows, Stream
from warehouse.readers.unreadable import cell_at, count_undated, refuse_if_many

COLDEST_C = -90
HOTTEST_C = 60
LONGEST_STEP_S = 6 * 3600


def _find_station_column(grid: CellGrid, options: SourceOptions) -> FileColumn | None:
    if options.station_column:
        return grid.named(options.station_column, "station_column")
    if options.station_column == "" or options.station:
        return None
    free = [column for column in grid.columns if column not in grid.ignored]
    # A column of temperatures may be headed `Station 1`, or `City`.
    free = [c for c in free if not any(map(str.isdigit, c.name.text))]
    free = [c for c in free if c.name.text not in (options.value_columns or ())]
    return station_column(free, (*STATION_HEADINGS, *PLACE_HEADINGS))


def _until_another_table(grid: CellGrid, column: FileColumn) -> Iterator[Chunk]:
    """Yield chunks up to any second table, as Open-Meteo puts under its hourly table."""
    first = grid.header[0] if grid.header and column.index else None
    for chunk in grid.chunks():
        names = chunk.columns[0]
        cells = chunk.columns[column.index]
        if first and names.dtype == cells.dtype == pl.String:
            others = ((names == first) & cells.ne_missing(grid.header[column.index])).arg_true()
            if len(others):
                yield Chunk(chunk.first_row, [each.head(others[0]) for each in chunk.columns])
                return
        yield chunk


def _check_warmest_hour(temperatures: pl.DataFrame, clock: Conventions, findings: Findings) -> None:
    """Warn if days are not warmest in the afternoon, which points to another clock."""
    time = temperatures["time"].to_numpy()
    celsius = temperatures["temperature_c"].to_numpy()
    if clock.timezone is None or len(time) < 48 or np.ptp(time) < 2 * DAY - 3600:
        return
    time = time + offset_at(clock.timezone, int(time[0]))
    day = np.unique(time // DAY, return_inverse=True)[1]
    swing = celsius - (np.bincount(day, celsius) / np.bincount(day))[day]
    wave = np.mean(swing * np.exp(2j * np.pi * (time % DAY) / DAY))
    hour = np.angle(wave) * 12 / np.pi % 24
    if abs(wave) > max(0.5, swing.std() / 2) and not 11.5 <= hour <= 18:
        other = "local" if clock.clock == "utc" else "utc"
        findings.assume(
            f"Read as {clock.other_clock or 'local time'}, its days are warmest at about "
            f'{hour:.0f}:00. If its stamps follow the other clock, set clock = "{other}".'
        )


def _check_one_place(time: Ints, celsius: Floats, findings: Findings) -> None:
    """Warn if frequent reports are far less like the last than like one a few before it."""
    if len(time) < 48 or np.median(np.diff(time)) >= 3600:
        return
    changes = [np.abs(celsius[lag:] - celsius[:-lag]).mean() for lag in range(1, 7)]
    if changes[0] > max(1, 1.5 * min(changes)):
        findings.assume(
            "Its temperatures go up and down by turns, as if several stations were mixed; see "
            "station_column."
        )


def _read_column(
    grid: CellGrid,
    timing: Timing,
    column: FileColumn,
    names: FileColumn | None,
    known: KnownExport,
    options: SourceOptions,
    findings: Findings,
) -> pl.DataFrame:
    """One column's dated rows, less those that the file marks as erroneous.

    Returns:
        `time` in seconds, by the file's clock unless `is_utc`; `value` on the file's scale, NaN
            if blank; `is_suspect`; and `station`, from the column of `names`, or else "".
    """
    numbers = NumberReader(options.decimal, grid.table.delimiter)
    # An observation is at its stamp, even under a heading such as "hour ending".
    shift = timing.period_s * (timing.start.numbering.first if timing.start.numbering else 0)
    parts = []
    count = 0
    for chunk in _until_another_table(grid, column):
        stamps = timing.read(chunk)[0]
        judged = judged_cells(grid, chunk, column, known)
        values, is_unreadable = numbers.read(judged.cells)
        is_dated = stamps.is_valid
        has_value = ~np.isnan(values)
        has_offset = stamps.offset != NONE
        count += int((has_value | is_unreadable).sum())
        count_undated(chunk, ~is_dated & has_value, timing.start.columns, findings)
        if (bad := np.flatnonzero(is_unreadable & is_dated)).size:
            findings.add("unreadable_value", len(bad), example=cell_at(chunk, bad[0], [column]))
        if (bad := np.flatnonzero(judged.is_erroneous & has_value & is_dated)).size:
            findings.add("questionable", len(bad), example=cell_at(chunk, bad[0], [column]))
        findings.add("missing_value", (~has_value & ~is_unreadable & is_dated).sum())
        part = pl.DataFrame(
            {
                "time": stamps.wall - np.where(has_offset, stamps.offset, 0) + shift,
                "is_utc": has_offset,
                "value": np.where(judged.is_erroneous, np.nan, values),
                "is_suspect": judged.is_suspect & has_value,
            }
        )
        station = _station_names(chunk.columns[names.index]) if names else pl.lit("")
        parts.append(part.with_columns(station=station).filter(is_dated))
    refuse_if_many(findings, count, count)
    return pl.concat(parts)


def _station_names(cells: pl.Series) -> pl.Series:
    texts, places = factorize(cells)
    return pl.Series([clean_id(text) for text in texts], dtype=pl.String).gather(places)


def _as_celsius(values: Floats, scale: str, column: FileColumn, findings: Findings) -> Floats:
    """The values in °C, and NaN for error codes."""
    celsius = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[scale]
    is_code = (celsius < COLDEST_C) | (celsius > HOTTEST_C) | (np.floor(-values) == 99)
    if is_code.sum() > len(values) / 5 and not (np.abs(values[is_code]) >= 99).all():
        raise Refusal(
            f"As °{scale}, {shown(column)} is no outdoor temperature. {setting('temperature_unit')}"
        )
    findings.add("error_code", is_code.sum())
    return np.where(is_code, np.nan, celsius)


def _as_rows(reports: pl.DataFrame) -> Rows:
    marks = reports["is_utc"].to_numpy() * Mark.UTC
    return Rows.of(reports["time"].to_numpy(), reports["value"].to_numpy(), 0, Stream.IMPORT, marks)


def read_weather(
    table: Table, options: SourceOptions, findings: Findings, path: str
) -> pl.DataFrame:
    """Read a table's temperatures, or raise Refusal. The `path` may show the publisher.

    Returns:
        A row for each station and instant: `time` in Unix seconds, `temperature_c`, and `station`,
            which is null where nothing names one.
    """
    grid = CellGrid(with_dates_filled(table, findings), options)
    known = recognise(grid, path)
    names = _find_station_column(grid, options)
    taken = [names] if names else []
    timing = find_timing(grid, options, findings, {*grid.ignored, *taken})
    columns = find_temperatures(grid, [*timing.columns, *taken], options, findings)
    parts = []
    described = []
    for column in columns:
        part = _read_column(grid, timing, column, names, known, options, findings)
        values = part["value"].to_numpy()
        if len(columns) > 1:
            if np.isnan(values).all():
                continue
            place = station_in_heading(column) or str(column)
            part = part.with_columns((pl.col("station") + f" {place}").str.strip_chars())
        scale = options.temperature_unit or find_scale(grid, column, values, path, known, findings)
        parts.append(part.with_columns(value=_as_celsius(values, scale, column, findings)))
        unit = "K" if scale == "K" else f"°{scale}"
        described.append(f"{shown(column)}, in {unit}")
        if scale != "C":
            findings.convert(f"{unit} to °C")
    if not any(part["value"].is_not_nan().any() for part in parts):
        raise Refusal("It holds no temperatures. Export it again.")
    reports = pl.concat(parts)
    if suspect := reports["is_suspect"].sum():
        findings.assume(f"Temperatures that NOAA marks as suspect were kept: {suspect:,}.")
    clock = clock_conventions(grid, timing, options, known)
    has_offsets = reports["is_utc"].all()
    if clock.other_clock and not has_offsets:
        findings.convert(f"stamps from {clock.other_clock}")
    local_time = clock.other_clock or f"local time, {clock.timezone}"
    clock_text = "UTC or with offsets" if has_offsets else local_time
    findings.understanding |= {
        "format": "; ".join(filter(None, (grid.description, known.publisher))),
        "time": f"{timing.start}; {clock_text}",
        "values": "; ".join(described),
    }
    temperatures = _by_station(reports, clock, findings)
    if not has_offsets and options.clock is None:
        _check_warmest_hour(temperatures, clock, findings)
    return temperatures.with_columns(pl.col("station").replace("", _default(grid, options, path)))


def _default(grid: CellGrid, options: SourceOptions, path: str) -> str | None:
    """The station of the rows that name none."""
    if options.station:
        return fill_template(options.station, path)
    return None if options.station_column == "" else station_of_table(grid, path)


def _by_station(reports: pl.DataFrame, clock: Conventions, findings: Findings) -> pl.DataFrame:
    """Each station's temperatures in UTC, one an instant, if they are frequent enough."""
    series = []
    coarse = []
    averaged = 0
    for (station,), own in reports.group_by("station", maintain_order=True):
        rows = to_utc(_as_rows(own), clock, False, findings, None)
        rows = rows.take(~np.isnan(rows.value))
        time, first, which, counts = np.unique(
            rows.time, return_index=True, return_inverse=True, return_counts=True
        )
        if len(time) > 1 and np.median(np.diff(time)) > LONGEST_STEP_S:
            coarse.append(station)
            continue
        differs = np.bincount(which, rows.value != rows.value[first][which]) > 0
        findings.add("duplicate", (counts[~differs] - 1).sum())
        averaged += differs.sum()
        celsius = np.where(differs, np.bincount(which, rows.value) / counts, rows.value[first])
        _check_one_place(time, celsius, findings)
        if len(time):
            frame = pl.DataFrame({"time": time, "temperature_c": celsius})
            series.append(frame.with_columns(station=pl.lit(station)))
    if not series:
        raise TooCoarse(
            "Its temperatures are more than 6 hours apart, which is too coarse for an event's "
            "window. Export hourly weather."
        )
    if coarse:
        findings.assume(
            f"Stations with temperatures more than 6 hours apart were left out: {listed(coarse)}; "
            "see station_column."
        )
    if averaged:
        findings.assume(
            f"{averaged:,} times have several temperatures, which were averaged. If they are of "
            "different stations, see station_column."
        )
    return pl.concat(series)
