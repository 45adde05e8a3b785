"""Rows and cells that cannot be read: a few are counted, and more refuse the file."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from warehouse.readers.cells.text import Flags
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.refusal import Refusal, setting, shown

TOLERATED_SHARE = 0.02
TOLERATED_COUNT = 3
FIXES = {
    "unreadable_row": ("rows have no readable time", ("date_column", "date_order")),
    "unreadable_value": ("values are not numbers", ("value_columns", "decimal")),
    "missing_id": ("rows have no household id", ("id_column", "household_id")),
}


def cell_at(chunk: Chunk, row: int, columns: Sequence[FileColumn]) -> str:
    """A cell and its place, for a message."""
    text = " ".join(str(chunk.columns[c.index][int(row)] or "") for c in columns).strip()
    return f"{shown(text)} in row {chunk.first_row + row:,}, column {shown(columns[0])}"


def count_undated(
    chunk: Chunk, is_lost: Flags, columns: Sequence[FileColumn], findings: Findings
) -> None:
    """Count rows that have a value but no time. Totals and notes under a table are not lost."""
    rows = np.flatnonzero(is_lost)
    if 0 < len(rows) <= 5000:
        edges = [column.gather(rows) for column in chunk.columns[:6] + chunk.columns[6:][-6:]]
        stamps = chunk.columns[columns[0].index].gather(rows)
        is_note = [
            re.search(r"(?i)\b((sub)?totals?|sum|average|summe|gesamt)\b", str(cells))
            or re.fullmatch(r"\D{5,}", str(stamp or ""))
            for stamp, *cells in zip(stamps, *edges, strict=True)
        ]
        rows = rows[[not note for note in is_note]]
    if len(rows):
        findings.add("unreadable_row", len(rows), example=cell_at(chunk, rows[0], columns))


def check_ids(table: Table, ids: Iterable[str], findings: Findings) -> None:
    """Warn of ids that a guessed code page may have garbled, or refuse the file if it has."""
    for name in ids if table.is_encoding_guessed else ():
        odd = sum(not character.isascii() for character in name)
        if odd > max(2, sum(map(str.isalpha, name)) / 2):
            choices = setting('encoding, as in encoding = "cp1251",')
            raise Refusal(f"It is not UTF-8, and the id {shown(name)} looks garbled. {choices}")
        if odd:
            findings.assume("It is not UTF-8, so ids were read as cp1252; see encoding.")


def refuse_if_many(findings: Findings, rows: int, values: int) -> None:
    """Refuse the file if too many of its `rows` or `values` (both counts) were unreadable."""
    totals = findings.totals()
    for code, (fault, options) in FIXES.items():
        count = totals[code]
        out_of = values if code == "unreadable_value" else rows
        if count > max(TOLERATED_COUNT, TOLERATED_SHARE * out_of) or count > out_of / 2:
            raise Refusal(
                f"{count:,} {fault}; the first is {findings.examples[code]}. Correct the file, "
                f"or {setting(*options).replace('Set', 'set', 1)}"
            )
