"""Whether a row's event was held, and whether its household took part."""

import re

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import is_dated
from warehouse.readers.cells.numbers import is_blank
from warehouse.readers.cells.words import NO, YES, Name, name_of, squeezed
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.refusal import setting, shown

ACCEPTED = re.compile(r"(opt(ed)?)?in|accept(ed)?|participat(ed|ing)|joined|signedup")
DECLINED = re.compile(r"(opt(ed)?)?out|declined?|rejected|overrid(e|den)|notjoined")
DECLINING = re.compile(r"(?i)opt(ed)?.?out|declin|overrid")
# A status may go on to give its reason: `Cancelled - weather`, `Cancelled (low load)`.
REASON = re.compile(r"(?i)\s-\s|[(:;,/]|[\s_](?:due|because|by|for|wegen)[\s_]")
NEGATIONS = {"not", "no", "never", "off", "non", "nicht"}
# With these, a cancelled event may have been held, in whole or in part.
HEDGES = {"early", "after", "partial", "partially", "partly", "requested", "pending", "reinstated"}
# What else a log may give the status of.
OTHER_SUBJECTS = {"payment", "billing", "settlement", "notification", "meter", "device", "account"}
FILLERS = words.EVENT | {"is", "was", "at", "on", "date", "day", "flag", "successfully"}


def _without_reason(text: str) -> str:
    return REASON.split(text.lstrip("("), maxsplit=1)[0]


def says_cancelled(text: str) -> bool:
    """Whether a text says, beyond doubt, that an event was not held."""
    lead = name_of(_without_reason(text))
    if lead.has(words.CANCELLED):
        is_hedged = lead.has(NEGATIONS, words.HELD, words.CALLED) or name_of(text).has(HEDGES)
        return not is_hedged
    is_denied = lead.has(words.CALLED) and lead.has(NEGATIONS)
    return is_denied and lead.is_only(words.CALLED, NEGATIONS, FILLERS)


def _says_held(text: str) -> bool:
    lead = name_of(_without_reason(text))
    is_plain = lead.has(words.HELD, words.CALLED) and lead.is_only(
        words.HELD, words.CALLED, FILLERS
    )
    return is_plain and not name_of(text).has(words.CANCELLED)


def choice_in(text: str) -> bool | None:
    """True for words that accept an event, False for such as `Opted out`, and else None."""
    spelled = squeezed(_without_reason(text))
    if ACCEPTED.fullmatch(spelled):
        return True
    return False if DECLINED.fullmatch(spelled) else None


def _asks_if_cancelled(name: Name) -> bool:
    return name.has(words.CANCELLED) and name.is_only(words.CANCELLED, FILLERS)


def _asks_if_called(column: FileColumn) -> bool:
    """Whether a column such as `called` or `is_event` marks the days of a calendar."""
    name = column.name
    is_named = name.has(words.CALLED, words.EVENT) and name.is_only(words.CALLED, FILLERS)
    answers = {cell.lower() for cell in column.cells}
    numbers_events = name.is_only(words.EVENT) and column.sample in (["1"], ["0", "1"])
    return is_named and bool(answers) and answers <= YES | NO and not numbers_events


def is_status_column(column: FileColumn) -> bool:
    """Whether a column says if events were held, by its heading or by its cells."""
    name = column.name
    if name.has(words.STATUS) and column.kind != "dated":
        return not name.has(OTHER_SUBJECTS)
    # `State` may be Ohio, and a `Result` may be anything.
    is_told = any(says_cancelled(cell) or _says_held(cell) for cell in column.cells)
    is_vague = name.has({"state", "result"})
    return (is_vague and is_told) or _asks_if_cancelled(name) or _asks_if_called(column)


def was_held(text: str, column: FileColumn, options: SourceOptions) -> bool:
    """Whether a cell of a status column lets its event count. Raises ValueError if unknown."""
    spelled = squeezed(text)
    if spelled in map(squeezed, options.cancelled_statuses or ()):
        return False
    if spelled in map(squeezed, options.held_statuses or ()):
        return True
    if _asks_if_called(column):
        return spelled in YES
    if _asks_if_cancelled(column.name) and (spelled in YES | NO or is_dated(text)):
        return spelled in NO
    if says_cancelled(text):
        return False
    if is_blank(text) or _says_held(text) or choice_in(text) is not None:
        return True
    raise ValueError(
        f"{shown(text)} under {shown(column)} does not say whether the event was held. "
        + setting(f"held_statuses = [{shown(text)}]", "cancelled_statuses", 'status_column = ""')
    )


def is_opted_in(text: str, column: FileColumn) -> bool | None:
    """Whether a yes-or-no cell means taking part, given its column's name; None if blank."""
    if is_blank(text):
        return None
    if (choice := choice_in(text)) is not None:
        return choice
    if text.lower() not in YES | NO:
        raise ValueError(f"{shown(text)} under {shown(column)} is not yes or no. Correct it.")
    return (text.lower() in YES) != bool(DECLINING.search(str(column)))
