"""Well-known exports whose unit or clock is documented by their publisher, not in the file."""

import re
from typing import Literal, NamedTuple

from warehouse.options import Unit
from warehouse.readers import names
from warehouse.readers.cells import words
from warehouse.readers.layout.grid import Grid

UMASS_ZONE = "America/New_York"


class Known(NamedTuple):
    publisher: str = ""
    unit: Unit | None = None
    timezone: str | None = None
    clock: Literal["utc"] | None = None
    side: Literal["start"] | None = None


# By column names that only they use together, in lower case with nothing between the words.
BY_HEADER = {
    ("lclid",): Known("Low Carbon London", "kWh", "Europe/London", "utc", "start"),
    ("energyconsumptiontimeperiodstart", "delivered"): Known("Southern California Edison", "kWh"),
    ("accountidentifier", "totalregisteredenergy"): Known("ComEd", "kWh"),
    ("dataid", "localminute"): Known("Pecan Street", "kW"),
    ("dataid", "local15min"): Known("Pecan Street", "kW"),
    ("generatorcapacity", "consumptioncategory"): Known("Ausgrid", "kWh"),
    ("meternumber", "duration", "consumption", "generation", "net"): Known("SDG&E", "kWh"),
}


def recognise(grid: Grid, path: str) -> Known:
    header = {re.sub(r"[^a-z0-9]", "", name.lower()) for name in grid.header[:200]}
    if {"datetime"} < header and header & {"usekw", "usagekw"} and names.is_umass_home(path):
        return Known("UMass Smart* home", timezone=UMASS_ZONE, side="start")
    if re.match(r"(?i)apt\d+(?![0-9a-z])", names.stem(path)):
        filled = [column for column in grid.columns if column.kind != "empty"]
        is_energy = any(c.name.unit or c.name.has(words.USE - {"power", "value"}) for c in filled)
        if not is_energy and (len(filled) == 2 or grid.header_row is None):
            return Known("UMass Smart* apartment", "kW", UMASS_ZONE, side="start")
    return next((known for needed, known in BY_HEADER.items() if header >= set(needed)), Known())
