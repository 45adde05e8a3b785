"""How a weather file or a participants file names its weather stations."""

import re
from collections.abc import Iterable

from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.file_names import stem
from warehouse.readers.layout.grid import CellGrid, FileColumn

# Headings, in lower case with nothing between the words. An earlier pattern is preferred.
STATION_HEADINGS = (
    r"(weather|wx|met|noaa)(station|stn|site)(id|code|no|number|name)?",
    r"(stations?|stn)(id|code|no|number)?|stid",
    r"(icao|wmo|airport)(id|code|station)?|climateid(entifier)?|callsign",
    r"stationname",
)
# In a weather file, any place stands for a station.
PLACE_HEADINGS = (
    r"usaf|wban",
    r"(location|site|city|town|place|region|area|(weather|climate|load)zone)(id|code|name)?",
    r"name",
)
# An airport of the United States, Canada or Britain, or NOAA's pair of numbers.
STATION_ID = re.compile(r"K[A-Z]{3}|(?:CY|EG)[A-Z]{2}|\d{6}-\d{5}")

# The words of a temperature's heading that name no place.
AIR_WORD = re.compile(
    r"temps?|temperatures?|temperatur|température|te?mp[cf]?|t2m|air|dry|bulb|drybulb|outdoor"
    r"|outside|out|ambient|hourly|mean|avg|average|\d+c?m|deg(rees?)?[cf]?|[cfk]|celsius"
    r"|centigrade|fahrenheit|kelvin|at|in"
)
OTHER_QUANTITY_WORD = re.compile(
    r"apparent|feels?(like)?|dew(point)?|wet(bulb)?|soil|ground|surface|water|sea|indoor|inside"
    r"|(wind)?chill|heat(index)?|flag|quality|code|source|type|rosée|indicateur|taupunkt"
    r"|m(in|ax)(imum)?|(high|low)(est)?|daily|monthly|normal|forecast|set(point)?"
)


def station_column(
    columns: Iterable[FileColumn], headings: Iterable[str] = STATION_HEADINGS
) -> FileColumn | None:
    """The column that best names each row's station, or None if no heading is of `headings`."""
    spelled = {column: re.sub(r"[^a-z]", "", column.name.text.lower()) for column in columns}
    for pattern in headings:
        for column, heading in spelled.items():
            if re.fullmatch(pattern, heading):
                return column
    return None


def station_in_heading(column: FileColumn) -> str | None:
    """The place that heads a column of temperatures, such as the Boston of `Boston temp (°C)`.

    It is "" for a heading that names no place, and None for one of another quantity.
    """
    spaced = re.sub(r"(?<=[a-z])(?=Temp)|(?<=[Tt]emp)(?=[A-Z])", " ", plain(column.name.text))
    words = re.findall(r"[^\W_]+", spaced)
    if any(OTHER_QUANTITY_WORD.fullmatch(word.lower()) for word in words):
        return None
    return " ".join(word for word in words if not AIR_WORD.fullmatch(word.lower()))


def station_of_table(grid: CellGrid, path: str) -> str | None:
    """The one station that a table's title rows or its file's name give, if they give one."""
    titles = {FileColumn(0, fact.name, []): clean_id(fact.value) for fact in grid.facts}
    if title := station_column(titles):
        return titles[title]
    facts = {fact.name.text.lower(): fact.value for fact in grid.facts}
    if "latitude" in facts and "longitude" in facts:
        return f"{facts['latitude']} {facts['longitude']}"
    name = stem(path)
    found = STATION_ID.match(name)
    return found[0] if found and not name[found.end() :][:1].isalnum() else None
