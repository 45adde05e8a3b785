"""Temperatures from a table."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.numbers import NumberReader, unit_after
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import Floats, Ints, plain
from warehouse.readers.file_names import stem
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import UNIT_WORDS, CellGrid, FileColumn, preferred
from warehouse.readers.layout.known_exports import (
    NOAA_GLOBAL_HOURLY,
    NOAA_LCD,
    TENTHS,
    KnownExport,
    recognise,
)
from warehouse.readers.layout.time_columns import find_timing
from warehouse.readers.layout.zones import clock_conventions
from warehouse.readers.local_time import to_utc
from warehouse.readers.refusal import (
    OtherContent,
    Refusal,
    TooCoarse,
    none_fits,
    setting,
    several_fit,
    shown,
)
from warehouse.readers.rows import Conventions, Mark, Rows, Stream
from warehouse.readers.unreadable import cell_at, count_undated, refuse_if_many

TEMPERATURE = re.compile(
    r"temp|lämpötila|dry.?bulb|^tmp[fc]?$|^t2m$|^tt_tu$|^t ?\W+[cf]\W*$|^\W*(deg)?[cf]\W*$"
)
NOT_AIR = re.compile(
    r"apparent|feel|dew|wet|soil|ground|water|sea|indoor|inside|chill|heat|flag|quality|attempt"
    r"|code|report.?type|source|station|rosée|indicateur|taupunkt"
)
SUMMARY = re.compile(r"min|max|high|low|daily|monthly|normal")
SCALES = {
    "C": r"celsius|centigrade|(?:°|º|deg(?:rees?)?) ?_?c\b|\bc\b|t(?:e?mp|emperature)c$",
    "F": r"fahrenheit|(?:°|º|deg(?:rees?)?) ?_?f\b|\bf\b|t(?:e?mp|emperature)f$",
    "K": r"kelvin|\bk\b",
}
# The UMass files name no scale, and are in °F.
UMASS_COLUMNS = {"apparenttemperature", "windbearing", "precipintensity", "icon"}
COLDEST_C, HOTTEST_C = -90, 60
LONGEST_STEP_S = 6 * 3600


def _spelled(text: str) -> str:
    return plain(text).lower().replace("_", " ")


def _find_column(grid: CellGrid, taken: list[FileColumn], options: SourceOptions) -> FileColumn:
    if options.value_columns:
        return grid.named(options.value_columns[0], "value_columns")
    flagged = [c for c in grid.columns if c.name.text in ("TMP", "HourlyDryBulbTemperature")]
    if flagged:
        return flagged[0]
    free = [c for c in grid.columns if c not in (*taken, *grid.ignored)]
    free = [column for column in free if column.kind in ("number", "empty")]
    found = [c for c in free if TEMPERATURE.search(plain(c.name.text).lower())]
    found = [c for c in found if not NOT_AIR.search(_spelled(c.name.text))]
    found = preferred(found, lambda column: not SUMMARY.search(_spelled(column.name.text)))
    found = preferred(found, lambda column: column.kind == "number")
    if not found and len(free) == 1 and not free[0].name.unit:
        found = free if not free[0].name.words or _scales(free[0].name.text) else []
    if not found:
        refusal = none_fits(grid.columns, "the air temperature", "value_columns", "the columns ")
        raise OtherContent(str(refusal)) if any(column.name.unit for column in free) else refusal
    scales = [scale for column in found for scale in _scales(column.name.text)]
    if len(found) > 1 and not len(found) == len(scales) == len(set(scales)):
        raise several_fit(found, "the temperature", "value_columns")
    return found[0]


def _scales(text: str) -> list[str]:
    return [scale for scale, pattern in SCALES.items() if re.search(pattern, _spelled(text))]


def _find_scale(
    grid: CellGrid,
    column: FileColumn,
    values: Floats,
    path: str,
    known: KnownExport,
    findings: Findings,
) -> str:
    unit_columns = [c for c in grid.columns if c.name.words & {"unit", "units"} and c.cells]
    in_titles = re.findall(r"(?i)°\s?[cf]\b|celsius|fahrenheit", plain(grid.title_text))
    for texts in (
        [column.name.text],
        [unit_after(cell) for cell in column.cells],
        [cell for each in unit_columns for cell in each.cells],
        in_titles,
        [fact.value for fact in grid.facts if fact.name.has(UNIT_WORDS) and len(fact.value) < 12],
    ):
        if len(scales := {scale for text in texts for scale in _scales(text)}) == 1:
            return scales.pop()
    if known.scale:
        return known.scale
    if known is NOAA_LCD:  # Its first version is in whole °F, and its second in tenths of °C.
        filled = values[~np.isnan(values)]
        if len(filled) > 5 and not (filled % 1).any():
            return "F"
        if (filled % 1).any() and filled.max() < 55:
            return "C"
    if re.fullmatch(r"(?i)(apartment|home[a-h])20\d\d", stem(path)):
        return "F"
    if {re.sub(r"[^a-z]", "", c.name.text.lower()) for c in grid.columns} >= UMASS_COLUMNS:
        findings.assume(
            "It has the columns of UMass weather, so was read as °F; see temperature_unit."
        )
        return "F"
    real = values[np.abs(values) < 400]
    low, high = np.quantile(real, [0.05, 0.95]) if len(real) else (0, 0)
    if low > 180 or 55 < high < 130:
        scale = "K" if low > 180 else "F"
        findings.assume(f"Temperatures reach {high:.0f}, so were read as {scale}.")
        return scale
    choices = setting('temperature_unit = "C"', '"F"')
    raise Refusal(f"Nothing says whether {shown(column)} is in °C or °F. {choices}")


def _without_flags(cells: pl.Series, known: KnownExport, findings: Findings) -> pl.Series:
    """Strip the quality code that NOAA writes after a value: `76s`, or `+0215,5` for 21.5 °C."""
    if known is NOAA_GLOBAL_HOURLY:
        tenths, code = (cells.str.extract(f"^{TENTHS.pattern}$", group) for group in (1, 2))
        is_suspect = code.is_in(["2", "6"])
        celsius = (tenths.cast(pl.Float64) / 10).set(code.is_in(["3", "7"]).fill_null(False), 999.9)
        cells = celsius.cast(pl.String).fill_null(cells)
    elif known is NOAA_LCD and cells.dtype == pl.String:
        is_suspect = cells.str.ends_with("s")
        cells = cells.str.strip_chars_end("s*")
    else:
        return cells
    if is_suspect.any():
        findings.assume("Temperatures that NOAA marks as suspect were kept.")
    return cells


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


def _check_warmest_hour(rows: Rows, findings: Findings) -> None:
    """Warn if days are not warmest in the afternoon, which points to another clock."""
    rows = rows.take(~np.isnan(rows.value))
    if len(rows.time) < 48 or np.ptp(rows.time) < 2 * DAY - 3600:
        return
    day = np.unique(rows.time // DAY, return_inverse=True)[1]
    swing = rows.value - (np.bincount(day, rows.value) / np.bincount(day))[day]
    wave = np.mean(swing * np.exp(2j * np.pi * (rows.time % DAY) / DAY))
    hour = np.angle(wave) * 12 / np.pi % 24
    if abs(wave) > max(0.5, swing.std() / 2) and not 11.5 <= hour <= 18:
        findings.assume(
            f"Read as local time, its days are warmest at about {hour:.0f}:00. If its stamps are "
            'in UTC, set clock = "utc".'
        )


def _clock_text(clock: Conventions) -> str:
    if clock.stamp_offset_s is not None:
        return f"UTC{clock.stamp_offset_s / 3600:+g}"
    zone = clock.stamp_zone or clock.timezone
    return "UTC" if clock.clock == "utc" else f"{clock.clock or 'local'} time, {zone}"


def read_weather(
    table: Table, options: SourceOptions, findings: Findings, path: str
) -> tuple[Ints, Floats]:
    """Read a table's temperatures, or raise Refusal. The `path` may show the publisher.

    Returns:
        The times in Unix seconds, sorted and unique, and the temperatures in °C, both (times,).
    """
    grid = CellGrid(table, options)
    timing = find_timing(grid, options, findings, set(grid.ignored))
    column = _find_column(grid, timing.columns, options)
    numbers = NumberReader(options.decimal, table.delimiter)
    parts = []
    count = 0
    # An observation is at its stamp, even under a heading such as "hour ending".
    shift = timing.period_s * (timing.start.numbering.first if timing.start.numbering else 0)
    known = recognise(grid, path)
    for chunk in _until_another_table(grid, column):
        stamps = timing.read(chunk)[0]
        cells = _without_flags(chunk.columns[column.index], known, findings)
        values, is_unreadable = numbers.read(cells)
        is_dated = stamps.is_valid
        has_offset = stamps.offset != NONE
        count += int((~np.isnan(values) | is_unreadable).sum())
        count_undated(chunk, ~is_dated & ~np.isnan(values), timing.start.columns, findings)
        if (bad := np.flatnonzero(is_unreadable & is_dated)).size:
            findings.add("unreadable_value", len(bad), example=cell_at(chunk, bad[0], [column]))
        time = stamps.wall - np.where(has_offset, stamps.offset, 0) + shift
        parts.append((time[is_dated], values[is_dated], has_offset[is_dated]))
    refuse_if_many(findings, count, count)
    time, values, is_utc = map(np.concatenate, zip(*parts, strict=True))
    scale = options.temperature_unit or _find_scale(grid, column, values, path, known, findings)
    celsius = {"C": values, "F": (values - 32) / 1.8, "K": values - 273.15}[scale]
    is_code = (celsius < COLDEST_C) | (celsius > HOTTEST_C) | (np.floor(-values) == 99)
    if is_code.sum() > len(values) / 5 and not (np.abs(values[is_code]) >= 99).all():
        raise Refusal(
            f"As °{scale}, {shown(column)} is no outdoor temperature. {setting('temperature_unit')}"
        )
    findings.add("error_code", is_code.sum())
    rows = Rows.of(time, np.where(is_code, np.nan, celsius), 0, Stream.IMPORT, is_utc * Mark.UTC)
    findings.add("missing_value", np.isnan(values).sum() - findings.totals()["unreadable_value"])
    clock = clock_conventions(grid, timing, options, known)
    is_assumed = not is_utc.any() and clock == Conventions(options.timezone)
    if is_assumed:
        _check_warmest_hour(rows, findings)
    rows = to_utc(rows, clock, False, findings, None)
    clock_text = "UTC or with offsets" if is_utc.all() else _clock_text(clock)
    findings.understanding |= {
        "format": "; ".join(filter(None, (grid.description, known.publisher))),
        "time": f"{timing.start}; {clock_text}",
        "values": f"{shown(column)}, in {'K' if scale == 'K' else f'°{scale}'}",
    }
    return _one_per_instant(rows.take(~np.isnan(rows.value)), findings)


def _one_per_instant(rows: Rows, findings: Findings) -> tuple[Ints, Floats]:
    """The distinct times and their temperatures, averaging several reports at one time."""
    if not len(rows.time):
        raise Refusal("It holds no temperatures. Export it again.")
    time, first, which, counts = np.unique(
        rows.time, return_index=True, return_inverse=True, return_counts=True
    )
    if len(time) > 1 and np.median(np.diff(time)) > LONGEST_STEP_S:
        raise TooCoarse(
            "Its temperatures are more than 6 hours apart, which is too coarse for an event's "
            "window. Export hourly weather."
        )
    differs = np.bincount(which, rows.value != rows.value[first][which]) > 0
    findings.add("duplicate", (counts[~differs] - 1).sum())
    if differs.any():
        findings.assume(f"{differs.sum():,} times have several temperatures, which were averaged.")
    return time, np.where(differs, np.bincount(which, rows.value) / counts, rows.value[first])
