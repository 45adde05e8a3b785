"""What a row's type says: a call to cut use, a phase around one, an outage or another period."""

import re

from warehouse.readers.cells import words
from warehouse.readers.cells.words import name_of, squeezed
from warehouse.readers.layout.grid import FileColumn

# These match a whole cell: an event that was called for a "generator outage" is an event.
OUTAGE = re.compile(
    r"((un)?planned|scheduled|storm)?(power|grid|network|supply)?"
    r"(outage|blackout)s?|power(cut|failure|shutoff)|psps|panne|stromausfall"
)
TURN_UP = re.compile(
    r".*(turnup|usemore|powerups?|happyhours?|free(electricity|energy|power|hours?))(session|event)?"
)
NOT_A_CUT = re.compile(
    r"(demand|load)?(up|increase|boost|build(ing)?)(demand|load|use|usage)?(event)?"
    r"|(low|negative|plunge)pric(e|es|ing)(event|period)?|pric(e|ing)(low|plunge)"
    r"|exclu(ded?|sion)(day|period)?|setaside|no[nt]?(an)?event"
)


def is_outage(text: str) -> bool:
    """Whether a row's type says that the power was off."""
    return bool(OUTAGE.fullmatch(squeezed(text)))


def is_turn_up(text: str) -> bool:
    """Whether a text asks for more use so plainly that its column's heading does not matter."""
    return bool(TURN_UP.fullmatch(squeezed(text)))


def is_excluded_type(text: str, column: FileColumn, listed: tuple[str, ...] | None) -> bool:
    """Whether a row's type says that it is no call to cut use.

    `listed` are the user's own such types, which replace the well-known ones.
    """
    spelled = squeezed(text)
    if listed is not None:
        return spelled in map(squeezed, listed)
    is_low_price = spelled == "low" and column.name.has({"price", "tariff"})
    return is_low_price or is_outage(text) or is_turn_up(text) or bool(NOT_A_CUT.fullmatch(spelled))


def is_phase(text: str) -> bool:
    """Whether a row's type is a time before or after an event, such as its pre-heating."""
    name = name_of(text)
    fillers = {"heat", "heating", "cool", "cooling", "phase", "period"}
    return name.has(words.PHASE) and name.is_only(words.PHASE, words.EVENT, fillers)


def is_cut(text: str) -> bool:
    """Whether a row's type plainly calls for less use."""
    name = name_of(text)
    fillers = {"demand", "load", "use", "turn", "response", "price", "pricing", "time", "day"}
    return name.has(words.CUT, words.EVENT) and name.is_only(words.CUT, words.EVENT, fillers)
