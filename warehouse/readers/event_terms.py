"""What an event log says of an event's terms: its price, its notice and who opted in."""

import re

from warehouse.readers.cells.dates import parse_duration
from warehouse.readers.cells.numbers import is_blank, parse_number
from warehouse.readers.cells.text import plain
from warehouse.readers.layout.event_columns import DECLINING
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.refusal import shown

CENTS = re.compile(r"¢|(?<![a-z])(c|ct|p|cents?|pence|[oø]re)(?![a-z])")
PRICE = re.compile(r"[^\d.,+#-]*([-+]?[\d.,]*\d(?:[eE][-+]?\d\d?)?)[^\d]*")
YES = {"true", "t", "yes", "y", "1", "1.0", "x"}
NO = {"false", "f", "no", "n", "0", "0.0"}
ACCEPTED = re.compile(r"(opt(ed)?)?in|accept(ed)?|participat(ed|ing)|joined|signedup")
DECLINED = re.compile(r"(opt(ed)?)?out|declined?|rejected|overrid(e|den)")


def price_per_kwh(text: str, column: FileColumn) -> float | None:
    """A cell's price in whole money per kWh, converted from any cents or MWh; None if blank."""
    if is_blank(text):
        return None
    units = f"{column} {text}".lower().replace("_", " ")
    match = PRICE.fullmatch(plain(text))
    # A price per MWh may pass a thousand, and one per kWh may have three decimals.
    is_grouped = "mwh" in units and re.search(r",\d{3}(?!\d)", text)
    decimal = "," if text.rfind(",") > text.rfind(".") and not is_grouped else "."
    price = parse_number(match[1], decimal)[0] if match else -1
    if not price >= 0:
        raise ValueError(f"{shown(text)} under {shown(column)} is not a price. Write it as 1.25.")
    return price / (100 if CENTS.search(units) else 1) / (1000 if "mwh" in units else 1)


def notice_hours(text: str, column: FileColumn) -> float:
    """The hours in a cell's length of notice. A bare number has its column's unit, or hours."""
    seconds = parse_duration(text, str(column), bare_unit_s=3600)
    if seconds is None:
        raise ValueError(
            f"{shown(text)} under {shown(column)} is not a notice. Write it as 24 h, or as the "
            "date and time at which it was given."
        )
    return seconds / 3600


def choice_in(text: str) -> bool | None:
    """True for words that accept an event, False for such as `Opted out`, and else None."""
    spelled = re.sub(r"[\s_-]", "", text.lower())
    if ACCEPTED.fullmatch(spelled):
        return True
    return False if DECLINED.fullmatch(spelled) else None


def is_opted_in(text: str, column: FileColumn) -> bool | None:
    """Whether a yes-or-no cell means taking part, given its column's name; None if blank."""
    if is_blank(text):
        return None
    if (choice := choice_in(text)) is not None:
        return choice
    if text.lower() not in YES | NO:
        raise ValueError(f"{shown(text)} under {shown(column)} is not yes or no. Correct it.")
    return (text.lower() in YES) != bool(DECLINING.search(str(column)))
