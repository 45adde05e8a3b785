"""Well-known exports whose unit or clock is documented by their publisher, not in the file."""

import re
from typing import Literal, NamedTuple

from warehouse.options import Unit
from warehouse.readers import file_names
from warehouse.readers.cells import words
from warehouse.readers.layout.grid import CellGrid

UMASS_ZONE = "America/New_York"
TENTHS = re.compile(r"([-+]\d{4}),(\w)")  # With a quality code.


class KnownExport(NamedTuple):
    """What a publisher documents about its files; None for what it does not."""

    publisher: str = ""
    unit: Unit | None = None
    timezone: str | None = None
    clock: Literal["utc", "standard"] | None = None
    side: Literal["start", "end"] | None = None
    scale: Literal["C", "F"] | None = None


NOAA_GLOBAL_HOURLY = KnownExport("NOAA Global Hourly", clock="utc", scale="C")
NOAA_LCD = KnownExport("NOAA Local Climatological Data", clock="standard")
ENVIRONMENT_CANADA = KnownExport("Environment Canada", clock="standard", scale="C")
IOWA_ASOS = KnownExport("Iowa Environmental Mesonet ASOS", clock="utc")
# By column names that only they use together, in lower case with nothing between the words.
BY_HEADER = {
    ("lclid",): KnownExport("Low Carbon London", "kWh", "Europe/London", "utc", "start"),
    ("energyconsumptiontimeperiodstart", "delivered"): KnownExport(
        "Southern California Edison", "kWh"
    ),
    ("accountidentifier", "totalregisteredenergy"): KnownExport("ComEd", "kWh"),
    ("dataid", "localminute"): KnownExport("Pecan Street", "kW"),
    ("dataid", "local15min"): KnownExport("Pecan Street", "kW"),
    ("generatorcapacity", "consumptioncategory"): KnownExport("Ausgrid", "kWh"),
    ("horodate", "valeur"): KnownExport("Enedis", side="end"),
    ("date", "hourlydrybulbtemperature"): NOAA_LCD,
    ("date", "hourlydrybulbtempf"): NOAA_LCD,
    ("stationname", "temperature", "temperaturequalitycode"): KnownExport(
        "NOAA GHCNh", clock="utc", scale="C"
    ),
    ("climateid", "tempflag"): ENVIRONMENT_CANADA,
    ("climateidentifier", "localdate", "temp"): ENVIRONMENT_CANADA,
    ("station", "valid", "tmpf"): IOWA_ASOS,
    ("station", "valid", "tmpc"): IOWA_ASOS,
    ("messdatum", "tttu"): KnownExport("Deutscher Wetterdienst", clock="utc", scale="C"),
    ("meternumber", "duration", "consumption", "generation", "net"): KnownExport("SDG&E", "kWh"),
}


def recognise(grid: CellGrid, path: str) -> KnownExport:
    """What is known of the table's publisher, from its header and file name; empty if none."""
    header = {re.sub(r"[^a-z0-9]", "", name.lower()) for name in grid.header[:200]}
    if {"datetime"} < header and header & {"usekw", "usagekw"} and file_names.is_umass_home(path):
        return KnownExport("UMass Smart* home", timezone=UMASS_ZONE, side="start")
    temperatures = (c for c in grid.columns if c.name.text.upper() == "TMP" and c.cells)
    if any(TENTHS.fullmatch(column.cells[0]) for column in temperatures):
        return NOAA_GLOBAL_HOURLY
    if re.match(r"(?i)apt\d+(?![0-9a-z])", file_names.stem(path)):
        filled = [column for column in grid.columns if column.kind != "empty"]
        is_energy = any(c.name.unit or c.name.has(words.USE - {"power", "value"}) for c in filled)
        if not is_energy and (len(filled) == 2 or grid.header_row is None):
            return KnownExport("UMass Smart* apartment", "kW", UMASS_ZONE, side="start")
    matches = (known for needed, known in BY_HEADER.items() if header >= set(needed))
    return next(matches, KnownExport())
