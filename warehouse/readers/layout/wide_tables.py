"""A column per meter: whether a table gives evidence of that, and whose each column is."""

import re
from collections import Counter
from itertools import permutations
from typing import NamedTuple

from warehouse.readers.cells import words
from warehouse.readers.cells.text import clean_id, plain
from warehouse.readers.cells.words import UNITS, name_of
from warehouse.readers.findings import Findings
from warehouse.readers.layout.column_roles import (
    DIRECTIONS,
    GENERIC,
    SUMMARIES,
    is_export,
    is_generic,
)
from warehouse.readers.layout.column_values import ColumnValues
from warehouse.readers.layout.grid import FileColumn, preferred
from warehouse.readers.layout.label_columns import stream_of
from warehouse.readers.refusal import Refusal, listed, setting, shown
from warehouse.readers.rows import Stream

DIRECTION_IN_NAME = re.compile(
    rf"(?i)(?<![a-z])({'|'.join(sorted(words.IMPORT | words.EXPORT | words.NET))})(?![a-z])"
)
# More columns than this are not the quantities of one home.
MOST_QUANTITIES = 8


class ColumnGroup(NamedTuple):
    """Columns that add up to one series. `household` is "" unless the column's name gives it."""

    columns: tuple[FileColumn, ...]
    stream: Stream = Stream.IMPORT
    household: str = ""


def find_meters(
    candidates: list[FileColumn], values: ColumnValues, has_unit_column: bool, findings: Findings
) -> list[FileColumn]:
    """The columns that are each a meter; [] if the table is one household's."""
    named = preferred([c for c in candidates if not is_generic(c)], lambda c: c.name.unit)
    generic = [column for column in candidates if is_generic(column)]
    if named and named[0].name.unit:
        generic = [column for column in generic if column.name.unit]
    if len(named) < 2 or _are_two_flows(named):
        return []
    is_numbered = sum(column.name.has_digits for column in named) > len(named) / 2
    are_circuits = sum(c.name.has(words.APPLIANCE) for c in named) >= len(named) / 3
    is_summary = all(c.name.has(SUMMARIES) for c in generic) and (is_numbered or named[0].name.unit)
    if generic and (are_circuits or not is_summary):
        return []
    doubt = "they may be parts of one home's use" if are_circuits else ""
    homes = [column for column in named if not _has_directions(named) or not stream_of(column.name)]
    if len(named) <= MOST_QUANTITIES and not doubt:
        solar = [column for column in homes if values.is_solar(column)]
        is_one_home = len(solar) == len(named) - 1 and not _is_one_series(named)
        if is_one_home and not values.take_turns(named):
            return []
        doubt = _doubt(named, values, is_numbered, has_unit_column)
        if solar and not _is_one_series(named):
            doubt = f"{shown(solar[0])} is next to zero every night, as solar is"
    if doubt:
        one_home = "value_columns to those of one home's use (and export_column to its export)"
        choices = setting(one_home, 'layout = "wide"')
        raise Refusal(f"{listed(named)} could each be a meter, but {doubt}. {choices}")
    if not is_numbered or _may_be_channels(named):
        findings.assume(f"Each of {listed(named)} was read as a household; see layout.")
    elif odd := [column for column in named if not column.name.has_digits]:
        findings.assume(f"{listed(odd)}: read as a household, like the others; see ignore_columns.")
    return named


def _names_meters(columns: list[FileColumn]) -> bool:
    return all(
        name_of(re.sub(r"\d", " ", column.name.text)).has(*words.ID_RANKS, words.OTHER_ID)
        for column in columns
    )


def _may_be_channels(columns: list[FileColumn]) -> bool:
    """Whether numbered columns may be one meter's channels, as `E1` and `E2` are."""
    if all(c.name.is_only(words.USE, set("123456789")) and c.name.has(words.USE) for c in columns):
        return True
    are_counted = all(re.fullmatch(r"\D*[1-4]\D*", column.name.text) for column in columns)
    return are_counted and not _names_meters(columns)


def _is_one_series(columns: list[FileColumn]) -> bool:
    """Whether the names differ only in their numbers, as `Flat 1` and `Flat 2` do."""
    forms = {re.sub(r"\d+", "#", column.name.text) for column in columns}
    return len(forms) == 1 and not columns[0].name.has(words.USE)


def _has_directions(columns: list[FileColumn]) -> bool:
    return sum(c.name.has(*DIRECTIONS) and not is_generic(c) for c in columns) > 1


def _doubt(
    named: list[FileColumn], values: ColumnValues, is_numbered: bool, has_unit_column: bool
) -> str:
    """Why these columns are more like several quantities of one home; "" if they are not."""
    if _is_one_series(named) and not _may_be_channels(named):
        return ""
    if len({column.name.unit for column in named}) > 1:
        return "their units differ"
    flows = {stream_of(c.name) == Stream.EXPORT or c.name.has(words.PRODUCTION) for c in named}
    if len(flows) > 1 and not _has_directions(named):
        return "some name another flow of energy"
    exporters = {_meter_of(column, True) for column in named if is_export(column)}
    users = {_meter_of(column, True) for column in named if not is_export(column)}
    if exporters and users and not exporters & users:
        return "those that export are named unlike the others"
    live = [column for column in named if not values.is_all_zero(column)]
    if len({values.only_rises(column) for column in live}) > 1:
        return "only some are running totals"
    if len(live) > 1 and values.take_turns(live) and _alternate(live, values):
        return "they take turns, as tariff registers do"
    if is_numbered:
        return ""
    counts = list(filter(values.is_count, live))
    if counts and any(len(set(values.filled(c))) > 2 for c in live if c not in counts):
        return f"{shown(counts[0])} looks like a code"
    if has_unit_column:
        return "a column of units is the mark of a row per reading"
    for column, other in permutations(live, 2):
        if values.is_multiple_of(column, other) and not values.is_sum_of(column, [other]):
            return f"{shown(column)} is a multiple of {shown(other)}"
    for column in live if len(live) > 2 else ():
        others = [other for other in live if other is not column]
        if len(set(values.filled(column))) > 2 and values.is_sum_of(column, others):
            return f"{shown(column)} is the sum of the others"
    return ""


def _alternate(columns: list[FileColumn], values: ColumnValues) -> bool:
    """Whether the first column stops and starts again, unlike a meter that was replaced."""
    numbers = values.numbers(columns[0])
    is_on = numbers[1:] != numbers[:-1] if values.only_rises(columns[0]) else numbers > 0
    return bool((is_on[1:] != is_on[:-1]).sum() > 1)


def _meter_of(column: FileColumn, has_directions: bool) -> str:
    name = column.name.text or str(column)
    text = UNITS.sub("", plain(name)) if column.name.unit else name
    text = DIRECTION_IN_NAME.sub("", text) if has_directions else text
    if text != name:
        text = re.sub(r"[(\[][(\[ ]*[)\]]+", "", text).strip(" _-:/,") or name
    return clean_id(text)


def _are_two_flows(columns: list[FileColumn]) -> bool:
    """Whether two columns are one home's import and export, under names that share no meter."""
    if len(columns) != 2 or sum(map(is_export, columns)) != 1:
        return False
    if not _has_directions(columns):  # As `Active energy (A)` and `Returned energy (A)`.
        return columns[0].name.words - GENERIC == columns[1].name.words - GENERIC
    are_numbered = any(column.name.has_digits for column in columns)
    return not are_numbered and len({_meter_of(column, True) for column in columns}) == 2


def by_meter(
    meters: list[FileColumn], free: list[FileColumn], findings: Findings
) -> list[ColumnGroup]:
    """A group for each meter's column, with the household and direction that its name gives."""
    has_directions = _has_directions(meters)
    groups = []
    for column in meters:
        stream = stream_of(column.name) if has_directions else None
        household = _meter_of(column, has_directions)
        groups.append(ColumnGroup((column,), stream or Stream.IMPORT, household))
    (household, _), count = Counter((g.household, g.stream) for g in groups).most_common(1)[0]
    if count > 1:
        raise Refusal(
            f"{count} columns are for the meter {shown(household)}. Give each its own name. "
            + setting("value_columns")
        )
    used = set(meters)
    if unused := [c for c in free if c not in used and c.kind == "number" and c.name.text]:
        findings.assume(f"{listed(unused)}: not read as a meter; see value_columns.")
    return groups
