"""Delimited text in any encoding, with any line ends, read a block at a time."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.text import PADDING
from warehouse.readers.files.archives import Content
from warehouse.readers.files.table import HEAD_ROWS, Chunk, Table
from warehouse.readers.refusal import MAX_LINE_BYTES, NoTable, Refusal, check_columns, setting

if TYPE_CHECKING:
    from _csv import Reader

CHUNK_BYTES = 8 << 20
MAX_BLANK_CELLS = 10_000_000
QUOTED = re.compile(r'"[^"]*"')
DIGIT = re.compile(r"\d")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error("draudit-western", _as_western)


def encoding_of(start: bytes) -> str | None:
    """The encoding that a byte-order mark or the zeros of UTF-16 show; else None."""
    for mark, name in MARKS:
        if start.startswith(mark):
            return name
    for name, zeros, letters in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if start[zeros::2].count(0) > len(start) / 3 and 0 not in start[letters::2]:
            return name
    return None


def _split(text: str, delimiter: str) -> "Reader":
    lines = io.StringIO(text.replace("\x00", ""), newline="\n")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(top: list[str], middle: list[str]) -> str:
    """Guess the delimiter from lines of the file. Commas may be decimal, so are tried last."""
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', top[0].strip(" "), re.IGNORECASE):
        return declared[1] if declared[1] in DELIMITERS else ","
    lines = middle or top[-20:]
    data = [QUOTED.sub("", line) for line in lines if DIGIT.search(line)]
    shares = {}
    for mark in DELIMITERS:
        shares[mark] = sum(mark in line for line in data) / max(len(data), 1)
        is_in_header = mark == "," or mark in top[0]
        if shares[mark] > 0.8 or (shares[mark] > 0.5 and is_in_header):
            return mark
    best = max(shares, key=lambda mark: shares[mark])
    is_spaced = len({len(line.split()) for line in lines if line.strip()}) == 1
    is_spaced &= all(re.search(r" -?\d+(\.\d+)? *$", line) and ":" in line for line in data)
    return best if shares[best] else " " if is_spaced and data else ","


class DelimitedText(Table):
    """A CSV or other delimited text file, as a table."""

    def __init__(self, content: Content, options: SourceOptions) -> None:
        self._content = content
        start = content.start()
        self._encoding = encoding_of(start) or options.encoding or "utf-8"
        self._is_utf8 = codecs.lookup(self._encoding).name.startswith("utf-8")
        if self._is_utf8 and len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > len(start) / 50:
            raise NoTable(
                "It is not text, a workbook, Parquet or Green Button XML. Export it as CSV."
            )
        blocks = list(islice(self._blocks(), 2))
        self._first = b"".join(blocks[:1])
        self._is_whole = len(blocks) < 2
        if not self._first or self._first.isspace():
            raise NoTable("It is empty. Export it again.")
        top = self._lines(HEAD_ROWS)
        self.delimiter = options.delimiter or _find_delimiter(top, self._middle())
        self._line_after: list[int] = []

    @property
    def description(self) -> str:
        encoding = "cp1252" if self.is_encoding_guessed else self._encoding.removesuffix("-sig")
        return f"{encoding} text with {DELIMITERS.get(self.delimiter, repr(self.delimiter))}"

    def _lines(self, count: int) -> list[str]:
        end = 0
        for _ in range(count):
            end = self._first.find(b"\n", end) + 1 or len(self._first)
        return self._first[:end].decode().rstrip("\n").split("\n")

    def _middle(self) -> list[str]:
        """Some lines from well below any title rows; none if the file is short."""
        half = len(self._first) // 2
        lines = self._first[half : half + 2000].decode(errors="ignore").split("\n")[1:-1]
        return lines[:12] if len(lines) >= 12 else []

    def _transcoded(self) -> Iterator[bytes]:
        if self._is_utf8:
            yield from self._content.blocks(CHUNK_BYTES)
            return
        decoder = codecs.getincrementaldecoder(self._encoding)()
        try:
            for block in self._content.blocks(CHUNK_BYTES):
                yield decoder.decode(block).encode()
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise Refusal(
                f"It is cut short or is not {self._encoding} throughout. Save it as UTF-8."
            ) from None

    def _blocks(self) -> Iterator[bytes]:
        """Yield the file in blocks of whole lines, as valid UTF-8 with plain line feeds."""
        rest = b""
        for block, following in pairwise(chain(self._transcoded(), [None])):
            block = rest + (block or b"")
            cut = len(block) if following is None else _last_line_end(block)
            block, rest = block[:cut], block[cut:]
            if b"\r" in block:
                block = re.sub(rb"\r+\n", b"\n", block) if b"\r\r\n" in block else block
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if len(rest) > MAX_LINE_BYTES or _has_long_line(block):
                raise Refusal(
                    f"A line is longer than the limit of {MAX_LINE_BYTES >> 20} MB. "
                    "Check that this is a table with a line per row."
                )
            if block:
                yield block if block.isascii() else self._repaired(block)

    def _repaired(self, block: bytes) -> bytes:
        block = block.replace(codecs.BOM_UTF8, b"")
        try:
            block.decode()
        except UnicodeDecodeError:
            self.is_encoding_guessed = True
            return block.decode(errors="draudit-western").encode()
        return block

    def head(self, rows: int) -> list[list[str]]:
        lines = self._lines(rows)
        check_columns(max(line.count(self.delimiter) for line in lines) + 1)
        found = []
        self._line_after = [0]
        reader = _split("\n".join(lines), self.delimiter)
        try:
            for row in reader:
                found.append([cell.strip(PADDING) for cell in row])
                self._line_after.append(reader.line_num)
        except csv.Error:
            raise _open_quote(self._line_after[-1] + 1) from None
        return found

    def records(self) -> Iterator[list[str]]:
        """Every line's fields, for formats whose lines are of several kinds."""
        for block in self._blocks():
            for line in block.decode().splitlines():
                yield [cell.strip(f'{PADDING}"') for cell in line.split(self.delimiter)]

    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        line = self._line_after[skip]
        blocks = iter([self._first]) if self._is_whole else self._blocks()
        first = next(blocks).split(b"\n", line)[line:]
        for block in chain(first, blocks):
            lines = rows = _count_lines(block)
            # A block may be mostly blank lines, each of which would cost a row.
            if lines > max(len(block) / 2, 10_000):
                block = re.sub(rb"\n\n+", b"\n", block)
                rows = _count_lines(block)
            if rows * width > max(MAX_BLANK_CELLS, 4 * len(block)):
                raise Refusal(
                    f"From line {line + 1:,}, its rows have far fewer fields than its {width:,} "
                    "columns. Check that it is one table."
                )
            if rows:
                yield self._parse(block, line + 1, rows, width)
            line += lines

    def _parse(self, block: bytes, first_line: int, lines: int, width: int) -> Chunk:
        """Parse with polars if each line is plainly one row, or else with the forgiving `csv`."""
        has_padded_quotes = b'"' in block and f'{self.delimiter} "'.encode() in block
        if not has_padded_quotes and b"\x00" not in block:
            try:
                frame = pl.read_csv(
                    block,
                    has_header=False,
                    separator=self.delimiter,
                    schema={str(index): pl.String for index in range(width)},
                    missing_columns="insert",
                    truncate_ragged_lines=False,
                )
                if frame.height == lines:
                    return Chunk(first_line, frame.get_columns())
            except pl.exceptions.PolarsError:
                pass
        rows: list[list[str | None]] = []
        titles = {}
        line = first_line
        reader = _split(block.decode(), self.delimiter)
        try:
            for row in reader:
                is_too_wide = len(row) > width and any(cell.strip(PADDING) for cell in row[width:])
                if is_too_wide and self.is_title and self.is_title(row):
                    titles[len(rows)] = row
                    row = []
                elif is_too_wide:
                    raise Refusal(
                        f"Line {line:,} has {len(row)} fields where {width} are expected. Put "
                        f"quotes around any field that holds {self.delimiter!r}, or save the "
                        f"file with another delimiter. {setting('header_row', 'delimiter')}"
                    )
                is_multiline = first_line + reader.line_num > line + 1
                if is_multiline and self._swallows_rows(row, width):
                    raise _open_quote(line)
                rows.append([cell or None for cell in row[:width]] + [None] * (width - len(row)))
                line = first_line + reader.line_num
        except csv.Error:
            raise _open_quote(line) from None
        columns = [pl.Series(column, dtype=pl.String) for column in zip(*rows, strict=True)]
        return Chunk(first_line, columns, titles)

    def _swallows_rows(self, row: list[str], width: int) -> bool:
        inner = (line for cell in row for line in cell.split("\n")[1:])
        return any(
            line.count(self.delimiter) >= width - 1 and re.search(r"\d[-/.:]\d|\d{8}", line)
            for line in inner
        )


def _count_lines(block: bytes) -> int:
    ends = np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
    return int(ends) + (block[-1:] not in (b"", b"\n"))


def _open_quote(line: int) -> Refusal:
    return Refusal(
        f"Line {line:,} opens a quote that does not close, or has a field over the limit of "
        f"{csv.field_size_limit():,} characters. Correct that line."
    )


def _last_line_end(block: bytes) -> int:
    """The index just after the block's last line end, outside quotes if possible."""
    mark = b"\n" if b"\n" in block else b"\r"
    last = cut = block.rfind(mark, 0, len(block) - (mark == b"\r")) + 1
    quotes = block.count(b'"', 0, cut) if b'"' in block else 0
    for _ in range(50):
        if quotes % 2 == 0:
            return cut or last
        earlier = block.rfind(mark, 0, cut - 1) + 1
        quotes = quotes - block.count(b'"', earlier, cut)
        cut = earlier
    return last


def _has_long_line(block: bytes) -> bool:
    start = 0
    while len(block) - start > MAX_LINE_BYTES:
        start = block.rfind(b"\n", start, start + MAX_LINE_BYTES) + 1
        if not start:
            return True
    return False
