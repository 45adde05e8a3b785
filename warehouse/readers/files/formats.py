"""Tells a file's format from its bytes, whatever its name says."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from warehouse.options import SourceOptions
from warehouse.readers.files.archives import Content
from warehouse.readers.files.delimited import DelimitedText, encoding_of
from warehouse.readers.files.epw import epw_table, is_epw
from warehouse.readers.files.noaa_records import fixed_width_table, is_fixed_width
from warehouse.readers.files.parquet import ParquetTable
from warehouse.readers.files.table import Table
from warehouse.readers.files.workbook import sheets
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import NoTable, OtherContent, Refusal, TooCoarse, shown

Result = TypeVar("Result")
MARKUP_STARTS = ("<?xml", "<!", "<feed", "<entry", "<html", "<table")


def _opening(content: Content) -> str:
    start = content.start()
    return start.decode(encoding_of(start) or "utf-8", "ignore").lstrip().lower()


def is_markup(content: Content) -> bool:
    """Whether the file starts as XML or HTML does."""
    opening = _opening(content)
    return opening.startswith(MARKUP_STARTS) or (opening.startswith("<") and "xmlns" in opening)


def _tables(content: Content, options: SourceOptions, scratch: Path | None) -> Iterator[Table]:
    """The file's one table, or a workbook's sheets."""
    start = content.start()
    if start.startswith(b"PAR1"):
        with content.seekable(scratch) as file:
            yield ParquetTable(file)
    elif start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with content.seekable(scratch) as file:
            yield from sheets(file, options)
    elif is_fixed_width(start):
        yield fixed_width_table(content)
    elif is_epw(start):
        yield epw_table(content)
    elif is_markup(content) or "".join(_opening(content).split()).startswith(('{"', '[{"', "[[")):
        raise OtherContent("It is JSON, XML or a web page, not a table. Export it as CSV.")
    else:
        yield DelimitedText(content, options)


def read_tables(
    content: Content,
    options: SourceOptions,
    findings: Findings,
    read: Callable[[Table, SourceOptions, Findings], Result],
    scratch: Path | None,
) -> list[Result]:
    """Apply `read` to the file's one table, or to each sheet of a workbook.

    Sheets of notes or summaries are passed over. If no table can be read, the file is refused.
    """
    results = []
    passed = []
    for table in _tables(content, options, scratch):
        own = Findings()
        try:
            results.append(read(table, options, own))
        except (NoTable, OtherContent, TooCoarse) as refusal:
            passed.append((table.sheet, refusal))
            continue
        except Refusal as refusal:
            if not table.sheet:
                raise
            hint = "To read only one sheet, set sheet." if results else ""
            raise Refusal(f"Sheet {shown(table.sheet)}: {refusal} {hint}".strip()) from None
        findings.absorb(own)
    if not results:
        reasons = sorted((refusal for _, refusal in passed), key=lambda r: isinstance(r, NoTable))
        raise next(iter(reasons), NoTable("It is empty. Export it again."))
    for sheet, reason in passed:
        if not isinstance(reason, NoTable):
            findings.assume(f"Sheet {shown(sheet)} was passed over. {reason}")
    return results
