"""The clock that a table names for its own stamps."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from warehouse.options import SourceOptions, share_standard_time, zone_named
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import ZONE_HOURS, parse_offset
from warehouse.readers.layout.grid import CellGrid
from warehouse.readers.layout.known_exports import KnownExport
from warehouse.readers.layout.time_columns import Timing
from warehouse.readers.layout.titles import Fact, facts_in
from warehouse.readers.refusal import Refusal, listed, setting
from warehouse.readers.rows import Conventions

IN_TITLES = re.compile(
    r"(?i)\b(?:time ?_?zone|times?(?:stamps)?(?: are| is)?(?: given| shown| specified)? in"
    r"|all times(?: are)?)[\s:=,;(]+(?!in\b)(\w[\w/+: -]*)"
)
STANDARD_TIME = re.compile(
    r"(?i)(?<![a-z])(lst|hnl)(?![a-z])|(local|\bin|\()[ _]?standard[ _]time(?![ -]of)|heure normale"
    r"|(no|not adjusted for|without) (dst|daylight)"
    r"|(\(|\bin? )(normaltid|vintertid|normalzeit|winterzeit|wintertijd|ora solare)(?![/ ]+[a-z])"
)
ENDS_IN_UTC = re.compile(r"(?i)\D*(?<![\w/])(utc|coordinated universal time)\W*")
OFFSET = re.compile(r"(?i)(?:(?:utc|gmt) ?)?[-+]\d\d?(?::?\d\d)?(?!\d)")
REGIONS = {
    "eastern": ("America/New_York", "EST"),
    "central": ("America/Chicago", "CST"),
    "mountain": ("America/Denver", "MST"),
    "pacific": ("America/Los_Angeles", "PST"),
}
# Each region is also written as Eastern, ET or EPT.
SHORT_REGIONS = {
    short: zone
    for name, (zone, _) in REGIONS.items()
    for short in (name, f"{name[0]}t", f"{name[0]}pt")
}
REGION = re.compile(
    rf"(?i)(?<!australian )\b({'|'.join(REGIONS)})( standard| daylight| prevailing)? time"
)


class StatedClock(NamedTuple):
    """What a table says of the clock that its stamps follow; empty if it says nothing."""

    zone: str | None = None
    offset_s: int | None = None
    is_standard: bool = False
    abbreviation: str = ""
    is_region: bool = False  # Mountain Time is Denver's, and also Phoenix's.

    def __str__(self) -> str:
        if self.offset_s is not None:
            return f"UTC{self.offset_s / 3600:+g}" if self.offset_s else "UTC"
        if self.is_standard:
            return f"standard time in {self.zone}" if self.zone else "standard time"
        return self.abbreviation or self.zone or "local time"


def clock_in_text(text: str) -> StatedClock | None:
    """The clock that a text begins by naming, such as `UTC+2` or `Pacific Time`; or None."""
    first = re.match(r"[\w/+-]*", text.strip("( "))
    word = first[0] if first else ""
    if region := REGION.search(text):
        zone, abbreviation = REGIONS[region[1].lower()]
        if (region[2] or "").lower() == " standard":
            return StatedClock(abbreviation=abbreviation)
        return StatedClock(zone, is_region=True)
    if short := SHORT_REGIONS.get(text.strip("(). ").lower()):
        return StatedClock(short, is_region=True)
    offset = OFFSET.match(text.strip("( "))
    if offset and (seconds := parse_offset(offset[0])) is not None:
        return StatedClock(offset_s=seconds)
    if word.lower() in ("utc", "gmt", "z", "zulu", "0", "etc/utc"):
        return StatedClock("UTC")
    if word.lower() in ZONE_HOURS:
        return StatedClock(abbreviation=word.upper())
    return StatedClock(zone_named(word)) if "/" in word and zone_named(word) else None


def _in_column(grid: CellGrid, timing: Timing) -> str | None:
    for column in grid.columns:
        if column.name.has(words.ZONE) and column is not timing.zone and column.kind == "text":
            if not zone_named(column.cells[0]):
                continue
            cells = grid.first_cells(column).cast(pl.String).unique()
            zones = {zone_named((cell or "").strip()) for cell in cells} - {None}
            if len(zones) > 1:
                choices = setting('clock = "local" to read all in one')
                raise Refusal(
                    f"Its rows are in several zones ({listed(sorted(map(str, zones)))}). "
                    f"Split it by zone. {choices}"
                )
            return zones.pop()
    return None


def _names_zone(fact: Fact) -> bool:
    """Whether a fact gives a time zone. A bare zone may be a climate's or a market's."""
    name = fact.name
    is_of_time = name.has(words.ZONE - {"zone", "offset"}, words.TIME) or "/" in fact.value
    return name.has(words.ZONE) and is_of_time


def _titles_say_utc(titles: Sequence[str]) -> bool:
    """Whether a title row ends in UTC, which is the same word in every language."""
    others = (words.BOOKKEEPING, words.START, words.END, words.DATE, {"local", "not", "offset"})
    return any(ENDS_IN_UTC.fullmatch(t) and not words.name_of(t).has(*others) for t in titles)


def stated_clock(headings: str, title_rows: Sequence[Sequence[str]]) -> StatedClock:
    """The clock that the headings of a table's stamps name, or its title rows."""
    if STANDARD_TIME.search(headings):
        return StatedClock(is_standard=True)
    titles = [" ".join(row).strip() for row in title_rows]
    title = " ".join(titles)
    facts = [fact for fact in facts_in(title_rows) if _names_zone(fact)]
    for fact in facts:  # Open-Meteo keeps this one offset all year, whatever zone it names.
        if "seconds" in fact.name.words and re.fullmatch(r"[-+]?\d{1,5}", fact.value):
            return StatedClock(offset_s=int(fact.value))
    said = [fact.value for fact in facts] + IN_TITLES.findall(title)
    said += re.findall(r"[(\[]([^)\]]+)", headings)
    said += re.findall(r"(?<=[ _])[A-Z]{2,4}(?![A-Za-z.])|(?<=_)[a-z]{2,4}(?![a-z_])", headings)
    if _titles_say_utc(titles):
        said.append("UTC")
    clock = next(filter(None, map(clock_in_text, said)), StatedClock())
    is_fixed = clock.offset_s is not None or clock.zone == "UTC"
    if STANDARD_TIME.search(title) and not is_fixed:
        return clock._replace(is_standard=True, abbreviation="")
    return clock


def _stated(grid: CellGrid, timing: Timing) -> StatedClock:
    """The clock named by a Parquet type, a column of zones, the stamps' heading or a title."""
    if timing.start.date and (typed := grid.table.zones.get(timing.start.date.index)):
        return StatedClock(zone_named(typed))
    if zone := _in_column(grid, timing):
        return StatedClock(zone)
    return stated_clock(" ".join(column.name.text for column in timing.columns), grid.title_rows)


def clock_conventions(
    grid: CellGrid, timing: Timing, options: SourceOptions, known: KnownExport
) -> Conventions:
    """The zone and clock of a table's stamps.

    The `clock` option overrules the file, and the file overrules what is known of its publisher.
    """
    stated = StatedClock() if options.clock else _stated(grid, timing)
    is_stated = stated.zone is not None or stated.offset_s is not None
    clock = options.clock or (None if is_stated else known.clock)
    clock = "utc" if stated.zone == "UTC" else "standard" if stated.is_standard else clock
    zone = None if clock == "utc" else stated.zone
    if (
        zone
        and stated.is_region
        and options.timezone
        and share_standard_time(zone, options.timezone)
    ):
        zone = None
    return Conventions(
        options.timezone or zone or known.timezone,
        clock,
        stamp_zone=zone,
        stamp_offset_s=stated.offset_s,
        zone_abbreviation=stated.abbreviation,
    )
