"""What an event log says of an event's terms: its type, price and notice, and who opted in."""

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
# These match a whole cell: an event that was called for a "generator outage" is an event.
OUTAGE = re.compile(
    r"((un)?planned|scheduled|storm)?(power|grid|network|supply)?"
    r"(outage|blackout)s?|power(cut|failure|shutoff)|psps|panne|stromausfall"
)
NOT_A_CUT = re.compile(
    r"(demand|load)?(turnup|up|increase|boost|build(ing)?)(demand|load|use|usage)?(event)?"
    r"|(low|negative|plunge)pric(e|es|ing)(event|period)?|pric(e|ing)(low|plunge)|powerup"
    r"|.*happyhours?|free(electricity|energy|power|hours?)(session|event)?"
    r"|exclu(ded?|sion)(day|period)?|setaside|no[nt]?(an)?event"
)


def _spelled(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.lower())


def is_outage(text: str) -> bool:
    """Whether a row's type says that the power was off."""
    return bool(OUTAGE.fullmatch(_spelled(text)))


def is_excluded_type(text: str, column: FileColumn, listed: tuple[str, ...] | None) -> bool:
    """Whether a row's type says that it is no call to cut use.

    `listed` are the user's own such types, which replace the well-known ones.
    """
    spelled = _spelled(text)
    if listed is not None:
        return spelled in map(_spelled, listed)
    is_low_price = spelled == "low" and column.name.has({"price", "tariff"})
    return is_low_price or is_outage(text) or bool(NOT_A_CUT.fullmatch(spelled))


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
    spelled = _spelled(text)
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
