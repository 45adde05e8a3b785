"""An EnergyPlus weather file (EPW), as a table of times and air temperatures."""

from datetime import datetime, timedelta, timezone
from itertools import pairwise

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.delimited import DelimitedText
from warehouse.readers.files.in_memory import Cells
from warehouse.readers.refusal import OtherContent, Refusal

# Places in the first line, and in a line of data.
CITY, UTC_OFFSET = 1, 8
DRY_BULB = 6


def is_epw(start: bytes) -> bool:
    """Whether a file's first bytes are the heading of an EPW file."""
    return b"LOCATION," in start[:12] and b"\nDESIGN CONDITIONS," in start


def epw_table(content: Content) -> Cells:
    """The file's station, times and dry-bulb temperatures. Its hours end in standard time."""
    location, *records = DelimitedText(content, SourceOptions(match="*", delimiter=",")).records()
    times = []
    rows = [("station", "time", "temperature (°C)")]
    for line, record in enumerate(records, 2):
        if not record[0][:1].isdigit():
            continue
        try:
            year, month, day, hour, minute = map(int, record[:5])
            zone = timezone(timedelta(hours=float(location[UTC_OFFSET])))
            since_midnight = timedelta(hours=hour - 1, minutes=minute or 60)
            times.append(datetime(year, month, day, tzinfo=zone) + since_midnight)
            rows.append((location[CITY], times[-1].isoformat(), record[DRY_BULB]))
        except (ValueError, IndexError):
            raise Refusal(
                f"It is an EPW weather file, but line {line:,} or the offset from UTC in line 1 "
                "cannot be read. Download it again."
            ) from None
    if any(abs(later - earlier).days > 300 for earlier, later in pairwise(times)):
        raise OtherContent(
            "It is an EPW file of a typical year, whose months come from different years. No "
            "setting makes that the weather of the meters' days: use an actual year's (AMY)."
        )
    return Cells(pl.DataFrame(rows, schema=["0", "1", "2"], orient="row"), "EPW weather", "")
