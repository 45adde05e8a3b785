"""Numbers as files spell them: either decimal mark, grouped digits, brackets, a unit after."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import polars as pl

from warehouse.readers.cells.text import Flags, Floats, factorize, plain
from warehouse.readers.cells.words import BLANKS
from warehouse.readers.refusal import Refusal, setting, shown

NUMBER = re.compile(
    r"(?P<open>\()?'?(?P<sign>[-+])? ?(?P<digits>\d[\d.,' ]*|[.,]\d+)(?P<power>e[-+]?\d+)?"
    r"(?P<minus>-)? ?(?P<unit>[km]?wh?|°? ?[cf]|°)?(?(open)\))",
    re.IGNORECASE | re.ASCII,
)


@lru_cache(1 << 12)
def is_blank(text: str) -> bool:
    """Whether a cell is empty, or holds a mark for no value such as `n/a`."""
    return plain(text).lower() in BLANKS


@lru_cache(1 << 12)
def is_number(text: str) -> bool:
    return NUMBER.fullmatch(plain(text)) is not None


def unit_after(text: str) -> str:
    """The unit that follows a number in a cell, such as the kWh of `1.5 kWh`; or ""."""
    match = NUMBER.fullmatch(plain(text))
    return (match and match["unit"]) or ""


def _could_group(digits: str, mark: str) -> bool:
    return re.fullmatch(rf"[1-9]\d{{0,2}}({re.escape(mark)}\d{{3}})+", digits) is not None


def decimal_mark_in(numbers: Iterable[str]) -> str | None:
    """The decimal mark that these digits show; None if all are like 1,234 or have no mark."""
    votes = {".": 0, ",": 0}
    for digits in numbers:
        last = max(votes, key=digits.rfind)
        other = "," if last == "." else "."
        if digits.count(last) > 1:
            votes[other] += _could_group(digits, last)
        elif last in digits and (other in digits or not _could_group(digits, last)):
            votes[last] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else None


def parse_number(text: str, decimal: str) -> tuple[float, str]:
    """A cell's value (NaN if it is not a number) and the unit after it, in lower case.

    Args:
        text: The cell.
        decimal: The decimal mark, "." or ",". Any other mark must group thousands.
    """
    match = NUMBER.fullmatch(plain(text))
    if match is None:
        return math.nan, ""
    whole, _, fraction = match["digits"].strip().partition(decimal)
    marks = {character for character in whole if not character.isdigit()}
    if any(not _could_group(whole, mark) for mark in marks) or not (fraction or "0").isdigit():
        return math.nan, ""
    value = float(f"{re.sub(r'[^0-9]', '', whole) or 0}.{fraction}{match['power'] or ''}")
    is_negative = match["sign"] == "-" or match["minus"] or match["open"]
    return -value if is_negative else value, (match["unit"] or "").lower()


@dataclass
class NumberReader:
    """Reads one file's columns of numbers, settling the decimal mark from the first that show it.

    Attributes:
        decimal: The decimal mark; None until it is known.
        delimiter: The file's delimiter, which hints at the mark.
        is_small_unit: Whether values are in W or Wh, where 1,234 is likely over a thousand.
        units_seen: The units that have followed numbers in cells.
    """

    decimal: str | None = None
    delimiter: str = ","
    is_small_unit: bool = False
    units_seen: set[str] = field(default_factory=set)

    def read(self, column: pl.Series) -> tuple[Floats, Flags]:
        """The column's values, NaN where there is none, and which cells are unreadable text."""
        is_unreadable = np.zeros(len(column), bool)
        if column.dtype.is_numeric():
            return column.cast(pl.Float64).to_numpy(), is_unreadable
        column = column.cast(pl.String)
        numbers = column.cast(pl.Float64, strict=False)
        is_plain = numbers.null_count() == column.null_count()
        if self.decimal is None:
            self.decimal = self._find_decimal(column, numbers, is_plain)
        if self.decimal == ",":
            swapped = column.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
            numbers = swapped.cast(pl.Float64, strict=False)
        values = numbers.to_numpy()
        if numbers.null_count() > column.null_count():
            failed = (numbers.is_null() & column.is_not_null()).arg_true()
            texts, codes = factorize(column.gather(failed))
            parsed = [parse_number(text, self.decimal or ".") for text in texts]
            self.units_seen.update(unit for _, unit in parsed if unit)
            values = values.copy()
            rows = failed.to_numpy()
            values[rows] = np.array([value for value, _ in parsed])[codes]
            is_filled = np.array([not is_blank(text) for text in texts])[codes]
            is_unreadable[rows] = is_filled & np.isnan(values[rows])
        return values, is_unreadable

    def _find_decimal(self, column: pl.Series, numbers: pl.Series, is_plain: bool) -> str | None:
        if is_plain and not self.is_small_unit:
            values = numbers.to_numpy()
            return "." if (np.floor(values) < values).any() else None
        marked = column.filter(column.str.contains(r"\d[.,]|[.,]\d")).unique(maintain_order=True)
        matches = (NUMBER.fullmatch(plain(text)) for text in marked.head(5000))
        spelled = [match["digits"].strip() for match in matches if match]
        if not spelled:
            return None
        return decimal_mark_in(spelled) or self._settle_by_size(spelled[0], column)

    def _settle_by_size(self, example: str, column: pl.Series) -> str:
        """The decimal mark when every value is like 1,234: a fraction, or over a thousand."""
        mark, other = (",", ".") if "," in example else (".", ",")
        has_hundreds = column.str.contains(r"^\s*-?[1-9]\d\d\s*$").any()
        if self.is_small_unit and has_hundreds:
            return other
        if not self.is_small_unit and not has_hundreds and (mark == "." or self.delimiter == ";"):
            return mark
        if mark == "." and self.delimiter != ";":
            return mark
        choices = setting('decimal = "."', 'decimal = ","')
        raise Refusal(f"{shown(example)} may be a fraction or a thousand and more. {choices}")
