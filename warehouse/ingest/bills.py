"""A billing system's files, which are read for one comparison and never stored."""

from functools import partial

import polars as pl

from warehouse.errors import InputError
from warehouse.ingest.discovery import discover
from warehouse.ingest.file_reading import FileReader
from warehouse.options import IngestOptions, SourceOptions
from warehouse.readers.bill import read_bill
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import CONVERTED, Findings


def load_bill(path: str, options: IngestOptions) -> tuple[pl.DataFrame, str]:
    """Read what a billing system credited or paid, by household and event.

    Args:
        path: A file, folder, pattern or address.
        options: How to read the files. Its `timezone` is the program's.

    Returns:
        The rows, with the columns of `read_bill`, and sentences on how they were read.
    """

    def read(content: Content, own: SourceOptions, findings: Findings) -> pl.DataFrame:
        read_sheet = partial(read_bill, zone=options.timezone)
        return pl.concat(read_tables(content, own, findings, read_sheet, scratch=None))

    outcomes = FileReader(read, options, {}, {}, None).outcomes(discover([path]))
    bills = [(each.payload, each.findings) for each in outcomes if each.payload is not None]
    if faults := [each for each in outcomes if each.status == "refused" or not bills]:
        raise InputError(f"{faults[0].path}: {faults[0].message}")
    rows = pl.concat([bill for bill, _ in bills])
    if all(rows[step].has_nulls() for step in ("kwh_step", "rebate_step")):
        raise InputError(f"{path}: some files or sheets give kWh, and others money. Give one kind.")
    findings = Findings()
    for _, own in bills:
        findings.absorb(own)
    sentences = [f"Read {rows.height:,} rows: {findings.understanding['columns']}."]
    conversions = findings.understanding.get(CONVERTED, "").splitlines()
    sentences += [f"Converted {conversion}." for conversion in conversions]
    return rows, " ".join([*sentences, findings.assumptions]).strip()
