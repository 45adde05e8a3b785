"""A participants file: who takes part and between which days, with any labels to cut results by.

A wrong date here pays or drops real events, so any unreadable cell refuses the file.
"""

import re
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from warehouse.options import DateOrder, SourceOptions
from warehouse.readers.cells.dates import counted_scale, day_of, is_dated
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import clean_id
from warehouse.readers.cells.words import NO, STATUS, YES
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.layout.household_list import HouseholdList, described_roles
from warehouse.readers.layout.stations import station_column
from warehouse.readers.refusal import Refusal, listed, shown
from warehouse.readers.unreadable import check_ids

LEAVING = re.compile(
    r"(?i)(?<![a-z])(left|leav|end(s|ed|date)?(?![a-z])|until|to$|exit|withdr|terminat|cancel|"
    r"(un|dis|de).?enrol)"
)
JOINING = re.compile(r"(?i)enrol|join|start|sign(ed)?.?up|(?<![a-z])(from|since)(?![a-z])")
OUTSIDE = re.compile(
    r"(?i)(i[sn].?)?((non|not).?(participa\w+|enroll?ed)|control|comparison)(.?group)?"
)
INSIDE = re.compile(
    r"(?i)(is.?|program(me)?.?)?(participa\w+|enroll?ed|in.?program(me)?|treat(ed|ment))\??"
)
ACTIVE = re.compile(r"(?i)active|current|live|open|ok|")
# These may mean a home that never took part, or one that left on a day that the file omits.
DROPPED_OUT = re.compile(
    r"(?i)(is.?|has.?)?(opt(ed)?.?out|withdr\w+|declined|inactive|cancell?ed|excluded|"
    r"(un|dis|de).?enroll?ed|dropped(.?out)?|control\W+(group\W+)?\w)\??"
)
# Billing systems write a far date for an enrolment that has not ended.
OPEN_ENDED = re.compile(r"(?<!\d)(9999|2999)(?!\d)")


class Participant(NamedTuple):
    """One household of a participants file. `labels` has pairs of a column's name and a cell."""

    household_id: str
    is_participant: bool
    enrolled_from: date | None
    enrolled_until: date | None
    station: str | None
    labels: tuple[tuple[str, str], ...]


def _is_yes_or_no(column: FileColumn) -> bool:
    has_numbers = any(len(cell) > 1 and cell.isdigit() for cell in column.cells)
    return any(cell.lower() in YES | NO for cell in column.cells) and not has_numbers


def _marks_participation(column: FileColumn) -> bool:
    is_named = OUTSIDE.fullmatch(column.name.text) or INSIDE.fullmatch(column.name.text)
    has_control_group = any(map(OUTSIDE.fullmatch, set(column.sample)))
    return has_control_group or bool(is_named and _is_yes_or_no(column))


def _holds_dates(column: FileColumn) -> bool:
    is_named = re.search(r"(?i)date|day|from|until|since|[_ ]on$", column.name.text)
    if column.kind in ("dated", "empty"):
        return True
    is_coded = all(is_dated(cell) or counted_scale(cell) for cell in column.cells)
    return is_coded or bool(is_named and re.search(r"\d", column.cells[0]))


def _says_active(status: str) -> bool:
    return any(pattern.fullmatch(status) for pattern in (ACTIVE, INSIDE, OUTSIDE))


def _doubts(labels: list[FileColumn]) -> Iterator[str]:
    """Yield a warning for each label that seems to say who takes part, or when."""
    for column in labels:
        name = column.name.text
        cells = dict.fromkeys(column.sample)
        names_dates = JOINING.search(name) or LEAVING.search(name)
        if column.kind == "dated" or (names_dates and re.search(r"\d{4}", column.cells[0])):
            yield f"The dates in {shown(column)} are only labels; see enrolled_from_column."
        elif word := next(filter(DROPPED_OUT.fullmatch, cells), None):
            yield (
                f"{shown(word)} under {shown(column)} is only a label, and keeps no home out of "
                "the program. Give such homes a day of leaving, or is_participant = no."
            )
        elif DROPPED_OUT.fullmatch(name):
            yield (
                f"{shown(column)} is only a label, and keeps no home out of the program; "
                "see participant_column."
            )
        elif column.name.has(STATUS) and (odd := [c for c in cells if not _says_active(c)]):
            yield (
                f"Homes with {listed(odd)} under {shown(column)} still take part, as that is only "
                "a label. To take one out, give it a day of leaving, or is_participant = no."
            )


def _participation(table: HouseholdList, column: FileColumn | None) -> list[bool]:
    """Whether each row takes part: from yes and no, or from groups of which one is control."""
    if column is None:
        return [True] * len(table.rows)
    if not _is_yes_or_no(column):
        if not any(map(OUTSIDE.fullmatch, set(column.sample))):
            for row, cell in enumerate(column.sample):
                if not INSIDE.fullmatch(cell):
                    raise table.fault(row, column, "is not yes, no or control. Correct it.")
        return [not OUTSIDE.fullmatch(cell) for cell in column.sample]
    name = column.name.text
    means_outside = bool(OUTSIDE.fullmatch(name) or DROPPED_OUT.fullmatch(name))
    # A column of ticks leaves its noes blank; beside written noes, a blank is a gap.
    has_noes = any(cell.lower() in NO for cell in column.sample)
    noes = NO if has_noes and not means_outside else {*NO, ""}
    for row, cell in enumerate(column.sample):
        if cell.lower() not in YES and cell.lower() not in noes:
            raise table.fault(row, column, "is not yes or no. Correct it.")
    return [(cell.lower() in YES) != means_outside for cell in column.sample]


def _dates(
    table: HouseholdList, column: FileColumn | None, order: DateOrder, may_be_open: bool = False
) -> list[date | None]:
    if column is None:
        return [None] * len(table.rows)
    walls = table.stamps(column, order).wall.tolist()
    days = [None if wall <= NONE // 2 else day_of(wall) for wall in walls]
    for row, (cell, day) in enumerate(zip(column.sample, days, strict=True)):
        if day is None and not is_blank(cell) and not (may_be_open and OPEN_ENDED.search(cell)):
            raise table.fault(row, column, "is not a date. Write it as 2024-07-31.")
    return days


def read_participants(
    source: Table, options: SourceOptions, findings: Findings
) -> list[Participant]:
    """Read one entry for each household, or raise Refusal. Other columns become labels."""
    table = HouseholdList(source, options)
    taking_part = table.choose("participant_column", "who takes part", _marks_participation)
    last = table.choose(
        "enrolled_until_column",
        "the day of leaving",
        lambda c: LEAVING.search(c.name.text) and _holds_dates(c),
    )
    first = table.choose(
        "enrolled_from_column",
        "the day of enrolment",
        lambda c: JOINING.search(c.name.text) and c is not last and _holds_dates(c),
    )
    likeliest = station_column(table.columns)
    station = table.choose("station_column", "the weather station", lambda c: c is likeliest)
    id_column, ids = table.ids([taking_part, first, last, station])
    check_ids(source, ids, findings)
    dated = [column for column in (first, last) if column]
    order = table.date_order(dated) if dated else "year-first"
    marks = taking_part if taking_part and _is_yes_or_no(taking_part) else None
    labels = [c for c in table.columns if c not in (id_column, first, last, marks) and c.cells]
    if len({str(column).casefold() for column in labels}) < len(labels):
        raise Refusal(f"Two of the columns {listed(labels)} have one name. Rename one.")

    homes: dict[str, Participant] = {}
    starts = _dates(table, first, order)
    ends = _dates(table, last, order, may_be_open=True)
    facts = zip(ids, _participation(table, taking_part), starts, ends, strict=True)
    for row, (name, takes_part, start, end) in enumerate(facts):
        if last and start and end and end < start:
            raise table.fault(row, last, f"is before the enrolment on {start}. Correct it.")
        own = tuple((str(c), c.sample[row]) for c in labels if c.sample[row])
        own_station = clean_id(station.sample[row]) if station else ""
        home = Participant(name, takes_part, start, end, own_station or None, own)
        if homes.setdefault(name, home) != home:
            raise table.fault(row, id_column, "is listed twice, differently. Keep one row for it.")
    findings.add("duplicate", len(ids) - len(homes))
    roles = {"ids": id_column, "takes part": taking_part, "from": first, "until": last}
    roles["station"] = station
    findings.understanding["format"] = table.description
    findings.understanding["columns"] = described_roles(roles)
    if labels:
        findings.understanding["labels"] = listed(labels)
    for doubt in _doubts(labels):
        findings.assume(doubt)
    return list(homes.values())
