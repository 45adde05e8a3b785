"""NOAA's fixed-width weather records (ISD and ISD-Lite), as the table that its CSV form is."""

import re

import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.delimited import DelimitedText
from warehouse.readers.files.in_memory import Cells

ISD = re.compile(rb"\d{4}[0-9A-Z]{6}\d{5}(19|20)\d{10}.[-+]\d{5}[-+]\d{6}")
ISD_LITE = re.compile(rb"(19|20)\d\d \d\d \d\d \d\d( +-?\d+){8}\r?\n")


def is_fixed_width(start: bytes) -> bool:
    """Whether a file's first bytes are a record of NOAA's ISD or ISD-Lite."""
    return bool(ISD.match(start) or ISD_LITE.match(start))


def fixed_width_table(content: Content) -> Cells:
    """NOAA's records as DATE in UTC, TMP in tenths of °C with a quality code, and STATION."""
    is_lite = bool(ISD_LITE.match(content.start()))
    rows = [("DATE", "TMP", "STATION")]
    for record in DelimitedText(content, SourceOptions(match="*", delimiter="\t")).records():
        line = record[0]
        if is_lite and len(parts := line.split()) > 4:
            tenths = "+9999" if parts[4] == "-9999" else parts[4].zfill(5)
            rows.append(("".join(parts[:4]) + "00", f"{re.sub('^0', '+', tenths)},1", ""))
        elif line:
            rows.append((line[15:27], f"{line[87:92]},{line[92:93]}", line[4:15]))
    cells = pl.DataFrame(rows, schema=["0", "1", "2"], orient="row")
    return Cells(cells, "NOAA fixed-width records", "")
