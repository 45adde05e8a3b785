"""Tables with the columns of our own, whose meaning need not be guessed."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from warehouse.options import QualityOptions, SourceOptions
from warehouse.readers.cells.error_codes import is_error_code
from warehouse.readers.cells.numbers import NumberReader
from warehouse.readers.cells.stamps import NONE, find_order, read_stamps
from warehouse.readers.cells.text import Flags, Floats, clean_id, factorize
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import Refusal, listed, shown
from warehouse.readers.rows import STORED_MARKS, Batch, Conventions, Mark, Rows, Stream

READINGS = {"household_id", "start_utc", "interval_s", "kwh"}
OPTIONAL = {"export_kwh", "quality", "quality_flags", "is_usable", "source_id", "is_synthetic", ""}
TITLE_ROWS = 10
REINTERPRETING = {
    *("value_columns", "export_column", "id_column", "date_column", "household_id"),
    *("layout", "stamp", "cumulative"),
}
# What a household's history decides is found afresh, so these cannot keep a reading out.
FOUND_AFRESH = Mark.SPIKE | Mark.ZERO_RUN
ALWAYS_UNUSABLE = Mark.ERROR | Mark.CONFLICT | Mark.TRIMMED
QUALITY_MARKS = {mark.name.lower(): mark for mark in Mark if mark & STORED_MARKS}
QUALITY_MARKS[Mark.ERROR.code] = Mark.ERROR


def as_own_name(text: str) -> str:
    """A heading spelled as draudit's columns are: `Start UTC` becomes start_utc."""
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def own_header(table: Table, needed: set[str]) -> tuple[int, list[str]]:
    """The row number and names of the first row with the `needed` columns; or 0 and []."""
    for number, row in enumerate(table.head(1 if table.has_typed_header else TITLE_ROWS), 1):
        if len(needed) <= len(row) < 100 and needed <= set(names := list(map(as_own_name, row))):
            return number, names
    return 0, []


def is_own_readings(table: Table, options: SourceOptions) -> bool:
    """Whether the table has the columns of `readings`, and no option reinterprets them."""
    header = set(own_header(table, READINGS)[1])
    is_ours = header <= READINGS | OPTIONAL or header & {"is_usable", "quality_flags"}
    is_overridden = REINTERPRETING & options.model_dump(exclude_none=True).keys()
    is_in_kwh = options.unit in (None, "kWh")
    return bool(header >= READINGS and is_ours and is_in_kwh and not is_overridden)


class OwnReadings:
    """The `MeterReader` for an export of draudit's own `readings` table.

    Its `kwh` is already net of export, and a reading that was not usable stays so.
    """

    def __init__(self, table: Table, options: SourceOptions, quality: QualityOptions) -> None:
        self._table = table
        self._options = options
        self.sheet = table.sheet
        self._header_row, self._names = own_header(table, READINGS)
        self._error_codes = quality.error_codes
        self._numbers = NumberReader(options.decimal, table.delimiter)
        self.findings = Findings()
        self.findings.understanding["format"] = f"{table.description}; draudit's readings table"
        self.findings.understanding["values"] = "'kwh', net of 'export_kwh'"
        self.conventions = Conventions(
            options.timezone, "utc", "start", cumulative=False, is_already_clean=True
        )
        ignored = set(map(as_own_name, options.ignore_columns or ()))
        if others := set(self._names) - READINGS - OPTIONAL - ignored:
            self.findings.assume(f"{listed(sorted(others))}: not used; see ignore_columns.")

    def batches(self) -> Iterator[Batch]:
        for chunk in self._table.chunks(self._header_row, len(self._names)):
            if len(chunk):
                yield from self._read(chunk)

    def _column(self, chunk: Chunk, name: str) -> pl.Series | None:
        return chunk.columns[self._names.index(name)] if name in self._names else None

    def _require(self, chunk: Chunk, name: str, is_wrong: Flags, wanted: str) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            cell = chunk.columns[self._names.index(name)][row]
            raise Refusal(
                f"Row {chunk.first_row + row:,}: {name} is {shown('' if cell is None else cell)}, "
                f"where the readings table has {wanted}. Correct it."
            )

    def _number(self, chunk: Chunk, name: str) -> Floats:
        if (column := self._column(chunk, name)) is None:
            return np.zeros(len(chunk))
        values, is_unreadable = self._numbers.read(column)
        self._require(chunk, name, is_unreadable | np.isinf(values), "a number")
        return values

    def _marks(self, chunk: Chunk) -> np.ndarray:
        marks = np.nan_to_num(self._number(chunk, "quality_flags")).astype(np.uint16)
        if (quality := self._column(chunk, "quality")) is not None:
            texts, codes = factorize(quality)
            marks |= np.array([QUALITY_MARKS.get(text, 0) for text in texts], np.uint16)[codes]
        is_out = marks & FOUND_AFRESH != 0
        if (usable := self._column(chunk, "is_usable")) is not None:
            texts, codes = factorize(usable)
            is_out = np.array([t.strip().lower() in ("false", "f", "0") for t in texts])[codes]
        marks &= np.uint16(STORED_MARKS & ~FOUND_AFRESH)
        marks |= (is_out & (marks & ALWAYS_UNUSABLE == 0)) * np.uint16(Mark.QUESTIONABLE)
        return marks

    def _read(self, chunk: Chunk) -> Iterator[Batch]:
        texts, owner = factorize(chunk.columns[self._names.index("household_id")])
        names = [clean_id(text) for text in texts]
        cells = chunk.columns[self._names.index("start_utc")]
        example = str(cells.drop_nulls().first() or "")
        order = self._options.date_order or find_order([cells], example, is_daily=True)[0]
        stamps = read_stamps(cells, order, example)
        length, kwh, export = (self._number(chunk, n) for n in ("interval_s", "kwh", "export_kwh"))
        has_id = np.array([bool(name) for name in names])[owner]
        is_row = has_id | stamps.is_valid | ~np.isnan(kwh)
        self._require(chunk, "household_id", is_row & ~has_id, "an id")
        self._require(chunk, "start_utc", is_row & ~stamps.is_valid, "a time")
        self._require(chunk, "interval_s", is_row & ~((length >= 1) & (length < 2**30)), "seconds")
        is_failed = np.isnan(kwh) | is_error_code(kwh, 1, self._error_codes)
        marks = self._marks(chunk) | is_failed * np.uint16(Mark.ERROR) | np.uint16(Mark.UTC)
        time = stamps.wall - np.where(stamps.offset == NONE, 0, stamps.offset)
        for stream, values, is_kept in (
            (Stream.IMPORT, kwh, is_row),
            (Stream.EXPORT, export, is_row & (export > 0)),
        ):
            values = np.nan_to_num(values) * (self._options.multiplier or 1)
            rows = Rows.of(time, values, np.nan_to_num(length), stream, marks)
            yield Batch(names, owner[is_kept], rows.take(is_kept))
