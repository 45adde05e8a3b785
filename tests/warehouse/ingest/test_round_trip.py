"""Generated readings, written in every form and read back. zoneinfo is the reference clock."""

import csv
import gzip
import io
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

# Three days about a clock change, or with none.
PLACES = [
    ("America/New_York", date(2024, 3, 9)),
    ("America/New_York", date(2024, 11, 2)),
    ("Europe/Berlin", date(2023, 3, 25)),
    ("Europe/Berlin", date(2023, 10, 28)),
    ("Europe/London", date(2023, 10, 28)),
    ("Australia/Sydney", date(2023, 9, 30)),
    ("Australia/Adelaide", date(2024, 4, 6)),
    ("Asia/Kolkata", date(2024, 2, 28)),
    ("UTC", date(2023, 12, 30)),
]
STAMPS = {
    "iso": lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"],
    "offset": lambda t: [t.isoformat()],
    "zulu": lambda t: [f"{t.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.000Z"],
    "epoch": lambda t: [str(int(t.timestamp()))],
    "american": lambda t: [f"{t.month}/{t.day}/{t:%y} {t.hour % 12 or 12}:{t:%M %p}"],
    "european": lambda t: [f"{t:%d.%m.%Y %H:%M}"],
    "named": lambda t: [f"{t:%d-%b-%Y %H:%M}"],
    "compact": lambda t: [f"{t:%Y%m%d%H%M}"],
    "two columns": lambda t: [f"{t:%d/%m/%Y}", f"{t:%H:%M}"],
    "twelve hours": lambda t: [f"{t:%Y/%m/%d}", f"{t:%I:%M:%S %p}"],
}
IDS = ["007", "7", "<script>", "../x", "=1+1", "O'Neil", "a", "A", "Müller, 3"]
CONTAINERS = ["csv", "semicolons", "utf-16", "cp1252", "gzip", "xlsx", "parquet"]


def starts(place, minutes):
    zone, day = ZoneInfo(place[0]), place[1]
    first, last = (datetime.combine(day + timedelta(n), time(), zone).timestamp() for n in (0, 3))
    return [datetime.fromtimestamp(s, zone) for s in range(int(first), int(last), minutes * 60)]


def later(moment, minutes):
    return datetime.fromtimestamp(moment.timestamp() + minutes * 60, moment.tzinfo)


def in_unit(kwh, unit, minutes):
    return round(kwh * (1 if unit[0] == "k" else 1000) * (1 if "h" in unit else 60 / minutes), 6)


def saved(rows, container):
    if container == "parquet":
        pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet(content := io.BytesIO())
        return content.getvalue()
    if container == "xlsx":
        with xlsxwriter.Workbook(content := io.BytesIO(), {"strings_to_formulas": False}) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate([["Interval report"], [], *rows]):
                sheet.write_row(number, 0, row)
        return content.getvalue()
    if container == "semicolons":
        rows = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in rows]
    delimiter = {"semicolons": ";", "utf-16": "\t"}.get(container, ",")
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(rows)
    content = text.getvalue().encode(container if container in ("utf-16", "cp1252") else "utf-8")
    return gzip.compress(content) if container == "gzip" else content


def check(readings, truth, minutes):
    """`truth` has kWh by household and start."""
    expected = sorted((name, int(t.timestamp()), kwh) for name, t, kwh in truth)
    found = readings.select("household_id", pl.col("start_utc").dt.epoch("s")).rows()
    assert found == [row[:2] for row in expected]
    np.testing.assert_allclose(readings["kwh"], [row[2] for row in expected], atol=1e-6)
    assert set(readings["interval_s"]) == {minutes * 60}
    assert set(readings["quality"]) == {"ok"}


def draw_kwh(seed, households, count, minutes):
    kw = np.random.default_rng(seed).uniform(0.3, 4, (households, count))
    return (kw * minutes / 60).round(3).tolist()


@settings(max_examples=150)
@given(
    place=st.sampled_from(PLACES),
    minutes=st.sampled_from([5, 15, 30, 60]),
    stamp=st.sampled_from(list(STAMPS)),
    side=st.sampled_from(["start", "end", "both"]),
    unit=st.sampled_from(["kWh", "Wh", "kW", "W"]),
    layout=st.sampled_from(["by meter", "by time", "wide", "export columns", "export rows"]),
    container=st.sampled_from(CONTAINERS),
    is_newest_first=st.booleans(),
    ids=st.lists(st.sampled_from(IDS), min_size=2, max_size=3, unique=True),
    seed=st.integers(0, 99),
)
def test_a_row_per_interval(
    new_site, place, minutes, stamp, side, unit, layout, container, is_newest_first, ids, seed
):
    times = starts(place, minutes)
    used, exported = (draw_kwh(seed + n, len(ids), len(times), minutes) for n in (0, 1))
    sides = ["start", "end"] if side == "both" else [side]
    parts = ["date", "time"] if len(STAMPS[stamp](times[0])) == 2 else ["time"]
    when = [f"{each} {part}" for each in sides for part in parts]
    cells = [
        [cell for each in sides for cell in STAMPS[stamp](later(t, minutes * (each == "end")))]
        for t in times
    ]
    pairs = [(h, i) for h in range(len(ids)) for i in range(len(times))]

    def value(table, h, i):
        return float(in_unit(table[h][i], unit, minutes))

    if layout == "wide":
        header = [*when, *(f"{name} ({unit})" for name in ids)]
        rows = [[*c, *(value(used, h, i) for h in range(len(ids)))] for i, c in enumerate(cells)]
    elif layout == "export columns":
        header = ["Meter ID", *when, f"Export ({unit})", f"Import ({unit})"]
        rows = [[ids[h], *cells[i], value(exported, h, i), value(used, h, i)] for h, i in pairs]
    elif layout == "export rows":
        header = ["account", *when, "direction", "value", "uom"]
        flows = (("Delivered", used), ("Received", exported))
        rows = [[ids[h], *cells[i], f, value(t, h, i), unit] for h, i in pairs for f, t in flows]
    else:
        header = [*when, "household_id", f"usage_{unit.lower()}"]
        pairs.sort(key=lambda pair: pair[::-1] if layout == "by time" else pair)
        rows = [[*cells[i], ids[h], value(used, h, i)] for h, i in pairs]
    content = saved([header, *(rows[::-1] if is_newest_first else rows)], container)
    readings = new_site().read(content, timezone=place[0])
    net = np.array(used) - np.array(exported) * layout.startswith("export")
    check(readings, [(ids[h], times[i], net[h, i]) for h, i in pairs], minutes)


@settings(max_examples=80)
@given(
    place=st.sampled_from(PLACES),
    minutes=st.sampled_from([15, 30, 60]),
    labels=st.sampled_from(["start", "end", "range", "numbered", "period rows"]),
    container=st.sampled_from(CONTAINERS),
    seed=st.integers(0, 99),
)
def test_a_row_per_day(new_site, place, minutes, labels, container, seed):
    times, per_day = starts(place, minutes), 1440 // minutes
    ids, is_counted = ["007", "B2"], labels in ("numbered", "period rows")
    kwh = draw_kwh(seed, len(ids), len(times), minutes)
    if not is_counted:  # Columns named by the clock have no room for the repeated hour.
        times = [t for t in times if not t.fold]
    width = per_day + 60 // minutes * is_counted
    days = {}
    for h, name in enumerate(ids):
        for i, t in enumerate(times):
            elapsed = t.timestamp() - datetime.combine(t, time(), t.tzinfo).timestamp()
            slot = int(elapsed // 60 if is_counted else t.hour * 60 + t.minute) // minutes
            days.setdefault((name, str(t.date())), [None] * width)[slot] = kwh[h][i]
    clocks = [f"{n * minutes // 60:02}:{n * minutes % 60:02}" for n in range(width + 1)]
    names = {
        "start": clocks[:-1],
        "end": clocks[1:],
        "range": [f"{a}-{b}" for a, b in pairwise(clocks)],
    }.get(labels, [f"H{n + 1}" for n in range(width)])
    rows = [["meter", "date", "unit", *names], *([*k, "kWh", *v] for k, v in days.items())]
    if labels == "period rows":
        rows = [["meter", "date", "period", "kWh"]]
        rows += [[*k, n + 1, x] for k, v in days.items() for n, x in enumerate(v) if x is not None]
    readings = new_site().read(saved(rows, container), timezone=place[0])
    truth = [(name, t, kwh[h][i]) for h, name in enumerate(ids) for i, t in enumerate(times)]
    check(readings, truth, minutes)


def test_a_file_of_many_chunks_that_spills_to_disk(site, monkeypatch):
    monkeypatch.setattr("warehouse.readers.files.delimited.CHUNK_BYTES", 2000)
    monkeypatch.setattr("warehouse.ingest.spool.MEMORY_BYTES", 5000)
    monkeypatch.setattr("warehouse.ingest.spool.GROUP_ROWS", 700)
    times = [t for n in (0, 3, 6, 9, 12) for t in starts(("UTC", date(2024, 2, 1 + n)), 60)]
    kwh = draw_kwh(0, len(IDS), len(times), 60)
    truth = [(name, t, kwh[h][i]) for i, t in enumerate(times) for h, name in enumerate(IDS)]
    rows = [[name, f"{t:%d/%m/%Y %H:%M}", value, "two\nlines"] for name, t, value in truth]
    check(site.read(saved([["id", "time", "kWh", "memo"], *rows], "csv")), truth, 60)
    assert site.report.issues == {}
