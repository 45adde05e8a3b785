"""A table whose header comes again. Each section may be of another direction or another meter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from warehouse.hashing import short_hash
from warehouse.readers.cells import words
from warehouse.readers.cells.text import Flags, Floats, Ints, clean_id, factorize
from warehouse.readers.cells.words import OBIS, name_of
from warehouse.readers.files.table import Chunk
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import TIME_WORDS
from warehouse.readers.layout.label_columns import says_only_export, stream_of
from warehouse.readers.layout.meter_layout import MeterLayout
from warehouse.readers.layout.titles import Fact, facts_in
from warehouse.readers.refusal import Refusal, shown
from warehouse.readers.rows import Stream

MOST_TITLE_ROWS = 30
FLOW_NAMES = frozenset(
    ["direction", "flow", "register", "channel", "richtung", "richting", "sens", "metier"]
)
OF_A_HOME = frozenset().union(*words.ID_RANKS[:2], words.OTHER_ID_PLACE, {"account"})
ID_WORDS = frozenset().union(OF_A_HOME, *words.ID_RANKS[2:4], words.OTHER_ID)


class TableSection(NamedTuple):
    """The rows of a chunk that stand under one header, with their direction and household.

    `household` is "" for the file's own, or else a suffix to that, as in a `Batch`.
    """

    rows: slice
    stream: Stream | None
    household: str


def _stream_in(facts: Sequence[Fact]) -> Stream | None:
    for fact in facts:
        value = name_of(fact.value)
        if OBIS.search(fact.value) or (fact.name.has(FLOW_NAMES) and value.is_only(words.KNOWN)):
            if value.has(words.OTHER_COMMODITY):
                return Stream.OTHER
            return Stream.EXPORT if value.has(words.PRODUCTION) else stream_of(value)
    return None


def _ids_in(facts: Sequence[Fact]) -> dict[frozenset[str], str]:
    fillers = (words.ID_RANKS[-1], words.ID_FILLER, words.OTHER_ID_FILLER, words.FILLER)
    named = (f for f in facts if f.name.has(ID_WORDS) and f.name.is_only(ID_WORDS, *fillers))
    return {fact.name.words: clean_id(fact.value) for fact in named}


class Sections:
    """Follows a table's repeated headers and their titles from chunk to chunk."""

    def __init__(self, layout: MeterLayout, findings: Findings) -> None:
        self._layout = layout
        self._findings = findings
        self._titles: list[list[str]] = []
        self._titled_stream = _stream_in(layout.grid.facts)
        self._stream = self._titled_stream or self._export_in(layout.grid.title_rows)
        self._ids = _ids_in(layout.grid.facts)
        self._household = ""
        self._households: dict[tuple[str, ...], str] = {}
        self._first_ids: dict[frozenset[str], str] = {}
        self._span: list[int] = []
        self._is_new = True
        self.count = 1

    def follow(
        self, chunk: Chunk, is_dated: Flags, times: Ints, values: Floats, has_value: Flags
    ) -> Iterator[TableSection]:
        """Yield the chunk's sections. Clears `has_value` on title rows, which are no readings."""
        begin = 0
        headers = self._headers(chunk, is_dated)
        self.count += len(headers)
        for row, is_export in [*headers, (len(chunk), False)]:
            rows = slice(begin, row)
            if is_dated[rows].any():
                if self._is_new and self.count > 1 and self._layout.is_one_home:
                    self._place(times[rows][is_dated[rows]], values[:, rows][:, is_dated[rows]])
                self._is_new &= self.count == 1
                self._titles = []
                yield TableSection(rows, self._stream, self._household)
            first = row
            while first > max(begin, row - MOST_TITLE_ROWS) and not is_dated[first - 1]:
                first -= 1
            self._titles += [chunk.row(number) for number in range(first, row)]
            if row < len(chunk):
                has_value[max(first, row - len(self._layout.grid.titles)) : row] = False
                self._begin(is_export)
            begin = row + 1

    def _begin(self, is_export: bool) -> None:
        facts = facts_in(self._titles)
        called_export = self._export_in(self._titles)
        self._titles = []
        if ids := _ids_in(facts):
            self._ids = ids
            self._is_new = True
        if ids or any(OBIS.search(f.value) or f.name.has(FLOW_NAMES) for f in facts):
            self._titled_stream = _stream_in(facts)
        self._stream = Stream.EXPORT if is_export else self._titled_stream or called_export

    def _export_in(self, titles: Sequence[Sequence[str]]) -> Stream | None:
        """Export, if a title calls the meter an exporter and nothing else gives a direction."""
        layout = self._layout
        # A row such as `Feed-in: no` says the opposite.
        rows = [row for row in titles if not name_of(" ".join(row)).has({"no", "nein", "non"})]
        found = [cell for row in rows for cell in row if cell and says_only_export(name_of(cell))]
        if not (found and layout.is_one_home and layout.names_no_direction):
            return None
        if any(name_of(cell).has(words.IMPORT) for row in titles for cell in row):
            return None
        self._findings.assume(
            f"Under the title {shown(found[0])} it was read as export. If it is use, set "
            'export_column = "".'
        )
        return Stream.EXPORT

    def _place(self, times: Ints, values: Floats) -> None:
        """Decide a section's household. Export joins the use before it; other ids are others'."""
        if self._stream is None and (values < 0).any() and not (values > 0).any() and self._ids:
            self._stream = self._titled_stream = Stream.EXPORT
            self._findings.assume("A section with only negative values was read as export.")
        if self._stream in (Stream.EXPORT, Stream.OTHER):
            return
        key = tuple(self._ids.values())
        span = [int(times.min()), int(times.max())]
        if not self._households:
            self._households[key] = ""
            self._first_ids = self._ids
            self._span = span
        elif key not in self._households:
            new = {k: v for k, v in self._ids.items() if self._first_ids.get(k, v) != v}
            # Another meter or service for other days is a replacement, in the same home.
            is_same_time = max(span[0], self._span[0]) < min(span[1], self._span[1])
            name = next((k for k in new if is_same_time or k & OF_A_HOME), None)
            self._households[key] = "" if name is None else f"\0{_label(name, new[name])}"
            if name is not None:
                self._findings.assume(
                    "Sections with other ids in their titles were read as other households."
                )
        self._household = self._households[key]

    def _headers(self, chunk: Chunk, is_dated: Flags) -> list[tuple[int, bool]]:
        """Each row that repeats the header, and whether it names export."""
        if is_dated.all() or not self._layout.grid.header:
            return []
        anchor = chunk.columns[self._layout.timing.start.columns[0].index]
        undated = np.flatnonzero(~is_dated)
        texts, codes = factorize(anchor.gather(undated))
        is_header = [name_of(t).has(TIME_WORDS) and not name_of(t).has_digits for t in texts]
        rows = undated[np.array(is_header)[codes]].tolist()
        found = ((row, self._names_export(chunk, row, str(anchor[row]))) for row in rows)
        return [(row, is_export) for row, is_export in found if is_export is not None]

    def _names_export(self, chunk: Chunk, row: int, label: str) -> bool | None:
        """Whether a repeated header names export; None if the row is only a title."""
        columns = self._layout.columns
        header = self._layout.grid.header
        cells = [name_of(str(chunk.columns[column.index][row] or "")) for column in columns]
        is_lone = len(cells) == 1
        for cell, column in zip(cells, columns, strict=True):
            old = name_of(header[column.index])
            if (cell.words, cell.unit) == (old.words, old.unit):
                continue
            if not (cell.unit or cell.has(words.USE) or (cell.words and not is_lone)):
                return None
            if not (is_lone and cell.unit and cell.unit == old.unit):
                raise Refusal(
                    f"Row {chunk.first_row + row:,} starts another table, with {shown(cell.text)} "
                    f"in place of {shown(column)}. Save each table as its own file."
                )
        was_export = is_lone and stream_of(columns[0].name) == Stream.EXPORT
        if was_export and stream_of(cells[0]) != Stream.EXPORT:
            self._titled_stream = Stream.IMPORT  # The first header was that of export.
        return is_lone and Stream.EXPORT in (stream_of(name_of(label)), stream_of(cells[0]))


def _label(name: frozenset[str], value: str) -> str:
    """A section's id, hashed if it is an account number or a name, which are never stored."""
    is_private = name & (words.ID_RANKS[3] - {"service"} | {"name", "kunden", "location"})
    return short_hash(value, digits=6) if is_private else value
