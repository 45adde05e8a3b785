"""A table that gives each date once, above or beside the first of its day's times."""

import polars as pl

from warehouse.readers.cells.dates import counted_scale, is_dated, parse_clock, split_stamp
from warehouse.readers.files.in_memory import Cells, whole_text
from warehouse.readers.files.table import HEAD_ROWS, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import Row

# The date and the time are among a row's first cells.
FIRST_CELLS = 4
LEAST_ROWS = 4


def _date_in(cell: str) -> str | None:
    """The date that a cell gives, as `14/06/2024` and `Date: 14/06/2024` do; or None."""
    texts = (cell.strip(), cell.partition(": ")[2].strip())
    return next((split_stamp(text)[0] for text in texts if is_dated(text)), None)


def _column_of_bare_time(row: Row) -> int | None:
    """Where a row has its time of day, if it begins with that and has no date; else None."""
    if any(is_dated(cell) or counted_scale(cell) for cell in row):
        return None
    first_filled = [index for index, cell in enumerate(row[:FIRST_CELLS]) if cell][:2]
    return next((i for i in first_filled if ":" in row[i] and parse_clock(row[i])), None)


def _column_of_times(head: list[Row]) -> int | None:
    """The column of times, if they follow a date and most of them stand without one."""
    if not any(_column_of_bare_time(row) is not None for row in head[-LEAST_ROWS:]):
        return None
    places = {number: _column_of_bare_time(row) for number, row in enumerate(head)}
    bare = [number for number, place in places.items() if place is not None]
    dates = [sum(_date_in(cell) is not None for cell in row[:FIRST_CELLS]) for row in head]
    # Several dates in the row above are headings, each of its own column.
    nearest = next(filter(None, reversed(dates[: bare[0]])), 0)
    is_most = len(bare) >= max(LEAST_ROWS, sum(map(bool, dates)))
    return places[bare[-1]] if nearest == 1 and is_most else None


def with_dates_filled(table: Table, findings: Findings) -> Table:
    """The table with each time made a whole stamp by the date above it; or as it is."""
    head = table.head(HEAD_ROWS)
    place = _column_of_times(head)
    if place is None:
        return table
    cells = whole_text(table, 0, max(map(len, head)), "Its dates stand above its times")
    date = None
    rows = []
    for texts in cells.fill_null("").iter_rows():
        row = list(texts)
        dates = {i: own for i, cell in enumerate(row[:FIRST_CELLS]) if (own := _date_in(cell))}
        date = next(iter(dates.values()), date)
        is_whole_stamp = place in dates and split_stamp(row[place])[1] and any(row[place + 1 :])
        if date and parse_clock(row[place]):
            row = ["" if index in dates else cell for index, cell in enumerate(row)]
            row[place] = f"{date} {row[place].strip()}"
        elif dates and not is_whole_stamp:
            row = [""] * len(row)  # Any figure beside a mere date is the day's total.
        rows.append(row)
    findings.assume("Rows with only a time of day took the nearest date above them.")
    filled = pl.DataFrame(rows, schema=cells.schema, orient="row")
    return Cells.made_from(table, filled, "with dates above the times")
