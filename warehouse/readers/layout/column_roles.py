"""What a column's name says that its numbers are."""

import re

from warehouse.readers.cells import words
from warehouse.readers.cells.words import Name, is_power, name_of
from warehouse.readers.layout.grid import TIME_WORDS, FileColumn
from warehouse.readers.layout.id_columns import id_rank, other_id_rank
from warehouse.readers.layout.label_columns import stream_between, stream_of
from warehouse.readers.rows import Stream

DIRECTIONS = (words.IMPORT, words.EXPORT, words.NET)
SUMMARIES = words.TOTAL | {"average", "avg", "mean", "fleet", "all", "grand", "aggregate"}
GENERIC = frozenset().union(
    *(words.USE, *DIRECTIONS, words.PRODUCTION, words.CONTROLLED, SUMMARIES, words.REGISTER),
    *(words.FILLER, words.PERIOD, words.HOUR, words.ID_RANKS[0], words.QUALITY),
    ["meter", "to", "from", "by", "min", "5min", "15min", "30min", "60min"],
)
BOOKKEEPING = frozenset().union(
    *(TIME_WORDS, words.CALENDAR, words.DURATION, words.ZONE, words.QUALITY, words.LABEL),
    *(words.BOOKKEEPING, words.ID_FILLER, words.FILLER, *words.ID_RANKS, {"is", "dst"}),
)
ROW_NUMBERS = ("index", "#", "no", "no.", "__index_level_0__")
DIGITS = frozenset("123456789")


def _without_remark(name: Name) -> Name:
    """The name without a remark in brackets, as in `Electricity 1 (low tariff for users)`."""
    bare = name_of(re.sub(r"\([^()]* [^()]* [^()]*\)", "", name.text))
    is_quantity = bare.has(words.USE, *DIRECTIONS) and "cost" not in name.words
    return bare if is_quantity else name


def is_generic(column: FileColumn) -> bool:
    """Whether a column is named for the quantity, as `Net usage` is, and not for a meter."""
    name = column.name
    parties = {"customer", "utility", "network"} if stream_between(name) else set()
    return bool(name.words or name.unit) and name.is_only(GENERIC, parties)


def may_be_tariff(column: FileColumn) -> bool:
    """Whether a column is named like a time-of-use register: `Off-peak kWh`, `Usage 2`."""
    name = _without_remark(column.name)
    own = name.words - (GENERIC - {"meter"} - words.ID_RANKS[0])
    is_quantity = name.unit or name.has(words.USE, *DIRECTIONS, words.REGISTER)
    says_which = own - {"tariff", "rate", "tarif", "tarief"}
    if name.has(words.REGISTER, {"reading"}):
        own -= {"meter"}
    return bool(says_which) and own <= words.TARIFF | DIGITS and bool(is_quantity or own - DIGITS)


def is_export(column: FileColumn) -> bool:
    return stream_of(_without_remark(column.name)) == Stream.EXPORT


def is_energy(column: FileColumn) -> bool:
    return column.name.unit is not None and not is_power(column.name.unit)


def _may_be_qualified_energy(column: FileColumn) -> bool:
    """Whether a name such as `Feed-in tariff (kWh)` may be of energy, and not of its price."""
    name = column.name
    is_qualified = name.words & words.NOT_ENERGY <= words.MAY_QUALIFY_ENERGY
    return is_energy(column) and is_qualified and "per" not in name.words


def is_row_number(column: FileColumn) -> bool:
    return "unnamed" in column.name.words or column.name.text.lower() in ROW_NUMBERS


def could_be_energy(column: FileColumn, has_header: bool) -> bool:
    """Whether the column's name and cells allow it to hold energy or power."""
    name = column.name
    if column.kind not in ("number", "empty") and not (name.unit and column.kind == "text"):
        return False
    if not name.text:
        return not has_header and column.kind == "number"
    if is_row_number(column):
        return False
    if name.has(words.NOT_ENERGY):
        if name.has(words.CONTROLLED) and _may_be_qualified_energy(column):
            return True
        if name.words & words.NOT_ENERGY <= words.TARIFF and (name.unit or name.has(words.USE)):
            return may_be_tariff(column)
        is_numbered = any(c.isdigit() for word in name.words - words.KNOWN for c in word)
        return is_numbered and not name.has(words.OTHER_COMMODITY, {"cost", "temp"})
    if name.unit or name.has(words.USE, *DIRECTIONS):
        return "id" not in name.words and id_rank(column) is None
    return not (name.words and name.is_only(BOOKKEEPING)) and other_id_rank(column) is None


def is_irrelevant(column: FileColumn) -> bool:
    """Whether a column is known to say nothing of whose a reading is, or of its energy."""
    name = column.name
    if column.kind in ("dated", "clock") or is_row_number(column):
        return True
    if not name.text:
        return column.index == 0  # A data frame's index.
    if could_be_energy(column, has_header=True) or _may_be_qualified_energy(column):
        return False
    if other_id_rank(column) is not None:  # A finer id than the one in use is a meter of a home.
        return True
    if name.is_only(words.ID_FILLER, words.LABEL):  # A bare name, number or type may be anything.
        return False
    is_bookkeeping = name.is_only(BOOKKEEPING, words.USE, words.TARIFF, words.ADDRESS, {"period"})
    return name.has(words.NOT_ENERGY, words.QUALITY) or bool(name.words and is_bookkeeping)
