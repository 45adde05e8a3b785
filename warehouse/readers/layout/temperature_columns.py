"""Which columns of a weather table hold the air temperature, and on what scale."""

import re

import numpy as np

from warehouse.options import SourceOptions
from warehouse.readers.cells.numbers import unit_after
from warehouse.readers.cells.text import Floats, plain
from warehouse.readers.file_names import stem
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import UNIT_WORDS, CellGrid, FileColumn, preferred
from warehouse.readers.layout.known_exports import NOAA_LCD, KnownExport
from warehouse.readers.layout.stations import STATION_ID, station_in_heading
from warehouse.readers.refusal import (
    OtherContent,
    Refusal,
    listed,
    none_fits,
    setting,
    several_fit,
    shown,
)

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


def _spelled(text: str) -> str:
    return plain(text).lower().replace("_", " ")


def _one_for_each_station(free: list[FileColumn]) -> list[FileColumn]:
    """The columns of temperatures, if there are several and each is headed by its own place."""
    places = {}
    for column in free:
        heading = column.name.text
        says_temperature = re.search(r"(?i)(?<![a-z])(te?mp|dry.?bulb)", heading)
        if says_temperature or _scales(heading) or STATION_ID.fullmatch(heading):
            places[column] = station_in_heading(column)
    found = [column for column, place in places.items() if place is not None]
    distinct = {place for place in places.values() if place}
    return found if len(distinct) == len(found) > 1 else []


def find_temperatures(
    grid: CellGrid, taken: list[FileColumn], options: SourceOptions, findings: Findings
) -> list[FileColumn]:
    """The column of air temperatures, or one for each station, among those not `taken`."""
    if options.value_columns:
        return [grid.named(name, "value_columns") for name in options.value_columns]
    flagged = [c for c in grid.columns if c.name.text in ("TMP", "HourlyDryBulbTemperature")]
    if flagged:
        return flagged[:1]
    free = [c for c in grid.columns if c not in (*taken, *grid.ignored)]
    free = [column for column in free if column.kind in ("number", "empty")]
    if stations := _one_for_each_station(free):
        findings.assume(f"{listed(stations)} were each read as a station; see value_columns.")
        return stations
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
        raise several_fit(found, "the temperature", "value_columns (to one, or one a station)")
    return found[:1]


def _scales(text: str) -> list[str]:
    return [scale for scale, pattern in SCALES.items() if re.search(pattern, _spelled(text))]


def find_scale(
    grid: CellGrid,
    column: FileColumn,
    values: Floats,
    path: str,
    known: KnownExport,
    findings: Findings,
) -> str:
    """The scale of a column's `values`, as "C", "F" or "K". Raises Refusal if nothing shows it."""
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
