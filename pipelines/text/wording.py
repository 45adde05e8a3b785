"""Numbers, money and dates as a reader sees them."""

from collections.abc import Sequence
from datetime import date

UNKNOWN = "n/a"


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    """A number with thousands separators and its unit, such as "1,250.5 kWh". None is "n/a"."""
    return UNKNOWN if value is None else f"{value:z,.{decimals}f}{unit}"


def signed(value: float | None, decimals: int = 0, unit: str = "") -> str:
    """A number that always shows its sign, such as "+4.2%". None is "n/a"."""
    return UNKNOWN if value is None else f"{value:+z,.{decimals}f}{unit}"


def money(value: float | None, sign: str, decimals: int | None = None) -> str:
    """An amount after its currency `sign`, such as "-$4.20" or "CAD 1,250". None is "n/a".

    Unless `decimals` is given, cents are shown only below a thousand.
    """
    if value is None:
        return UNKNOWN
    if decimals is None:
        decimals = 2 if abs(value) < 1000 else 0
    digits = number(value, decimals)
    minus = "-" if digits.startswith("-") else ""
    space = " " if sign.isalpha() else ""
    return f"{minus}{sign}{space}{digits.lstrip('-')}"


def price(value: float | None, sign: str) -> str:
    """A price per kWh after its currency `sign`, with a third decimal only where it has one."""
    return money(value, sign, 2 if value is None or round(value, 3) == round(value, 2) else 3)


def share(fraction: float) -> str:
    """A fraction as a percentage of up to three figures: 0.125 is "12.5%"."""
    return f"{100 * fraction:.3g}%"


def percent(fraction: float | None) -> str:
    """A fraction as a whole percentage: 0.126 is "13%". None is "n/a"."""
    return number(fraction and 100 * fraction, 0, "%")


def counted(count: int, noun: str) -> str:
    """A count with its noun in the singular or plural: "1 day" or "1,200 days"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def these(count: int, noun: str) -> str:
    """Words that point to a count of things: "this day" or "these 3 days"."""
    return f"this {noun}" if count == 1 else f"these {counted(count, noun)}"


def listed(words: Sequence[str], last: str = "and") -> str:
    """Words joined as in a sentence, "a, b and c", with `last` before the final word."""
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def day(value: date, with_year: bool = True) -> str:
    """A date as "9 Mar 2015", or as "9 Mar"."""
    return f"{value.day} {value:%b} {value.year}" if with_year else f"{value.day} {value:%b}"
