"""Dates and clock times, one text at a time."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from warehouse.options import DateOrder
from warehouse.readers.cells.text import plain

DAY = 86_400
ORDERS: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
EPOCH = date(1970, 1, 1).toordinal()
FIRST_YEAR, LAST_YEAR = 1971, 2100
MONTH_NAMES = (
    "january januar janvier enero januari gennaio",
    "february februar fevrier febrero februari febbraio",
    "march marz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo mei maggio",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0.0),
    **{"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"akst": -9, "akdt": -8, "hst": -10, "ast": -4, "adt": -3, "bst": 1, "west": 1, "cet": 1},
    **{"cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "acst": 9.5},
    **{"acdt": 10.5, "awst": 8, "nzst": 12, "nzdt": 13, "jst": 9},
}
WEEKDAY = re.compile(r"\b(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b")
OFFSET = re.compile(r"(?:utc|gmt)? ?([-+])(\d{1,2})(?::?(\d\d))?(?: ?[\[(]?[a-z][a-z_/ ]*[\])]?)?")
CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)([.,]\d+)?)?|(?= ?[ap]\.? ?m)|h) ?(?:([ap])\.? ?m\b\.?)?"
)
RANGE_MARK = re.compile(
    r"(.+?) ?(?:-|/|\bto\b|\bbis\b) ?(?:\S{8,10}[ t])?(\d{1,2}(?:[:.h ]|[ap]m).*)"
)
# Where the clock time starts in a stamp. polars and Python must both understand it.
CLOCK_TAIL = r"(?:^|[\sTt_:,])\d{1,2}(?::\d\d.*|\s?[AaPp]\.?[Mm].*)$"
ISO_DURATION = re.compile(
    r"\+?P(?:0+Y)?(?:0+M)?(?:{0}W)?(?:{0}D)?(?:T(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(
        r"(\d{1,6}(?:\.\d+)?)"
    )
)
DURATION_UNITS = {
    **dict.fromkeys(("d", "day", "days"), DAY),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden", "heures"), 3600),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
}
SHEET_DAY_ZERO = re.compile(r"^(1899-12-3[01]|1900-01-01|1904-01-0[12]) ")


class Clock(NamedTuple):
    """A time of day: seconds after midnight, any offset from UTC, and the end of any range."""

    seconds: int
    offset: int | None = None
    end: int | None = None


def day_of(seconds: int) -> date:
    """The date of a time given in seconds since 1970."""
    return date.fromordinal(EPOCH + seconds // DAY)


def _day_number(year: str, month: str | int, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return None
    number = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 71 else 1900)
    try:
        days = date(number, int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        return None
    return days if FIRST_YEAR <= number <= LAST_YEAR else None


def _month(word: str) -> int:
    months = enumerate(MONTH_NAMES, 1)
    fits = [n for n, names in months if any(name.startswith(word) for name in names.split())]
    return fits[0] if len(word) > 2 and len(fits) == 1 else 0


@lru_cache(1 << 15)
def parse_date(text: str) -> tuple[int | None, ...]:
    """Parse a date into days since 1970, once for each of ORDERS; None where an order fails."""
    text = unicodedata.normalize("NFKD", plain(text).lower())
    text = re.sub(r"[\u0300-\u036f]|(?<=\d)(st|nd|rd|th)\b|\b(de|of|at)\b", "", text)
    text = WEEKDAY.sub("", text)
    text = re.sub("[年月日]", "/", text).strip(" ,'/")
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text, re.ASCII):
        return (_day_number(*compact.groups()),) * 3
    if match := re.fullmatch(r"(\d{1,4})([-/._ ]) ?(\d\d?)\2 ?(\d{1,4})\.?", text, re.ASCII):
        a, _, b, c = match.groups()
        if len(a) == 4:
            return (_day_number(a, b, c),) * 3
        year_first = _day_number(a, b, c) if len(c) == 2 else None
        return _day_number(c, b, a), _day_number(c, a, b), year_first
    parts = re.findall(r"[a-z]+|[0-9]+|[^-/., ]", text)
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    if len(parts) == 3 and len(numbers) == 2:
        month = _month(next(part for part in parts if part not in numbers))
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (_day_number(year, month, day),) * 3
    return (None,) * 3


def parse_offset(text: str) -> int | None:
    """The seconds east of UTC in a text such as `+01:00` or `EST`; None if it is no offset."""
    text = plain(text).lower().strip("()[] ")
    if text in ZONE_HOURS:
        return round(ZONE_HOURS[text] * 3600)
    match = OFFSET.fullmatch(text)
    if match is None or int(match[2]) > 14 or int(match[3] or 0) > 59:
        return None
    return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)


def _one_clock(text: str) -> Clock | None:
    text = {"noon": "12:00", "midnight": "0:00"}.get(text, text)
    match = CLOCK.match(text)
    if match is None:
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if match[5]:
        if hour > 12 and match[5] == "a":
            return None
        hour = hour % 12 + 12 * (match[5] == "p")
    seconds = hour * 3600 + minute * 60 + second + round(float(f"0.{(match[4] or '.0')[1:]}"))
    rest = text[match.end() :].strip()
    offset = parse_offset(rest)
    has_stray_text = rest not in ("", "uhr") and offset is None
    if minute > 59 or second > 60 or seconds > DAY + 3600 or has_stray_text:
        return None
    return Clock(seconds, offset)


@lru_cache(1 << 15)
def parse_clock(text: str, is_offset_first: bool = False) -> Clock | None:
    """Parse a time of day such as `1:30 PM` or `24:00`, or a range such as `13:00-13:30`.

    Returns None if the text is neither. `01:00-05:00` is a range, unless `is_offset_first` makes it
    a time with its offset from UTC.
    """
    text = plain(text).lower().lstrip("t_:,' ")
    if zero := SHEET_DAY_ZERO.match(text):
        text = text[zero.end() :]
        if zero[1] in ("1900-01-01", "1904-01-02") and text.startswith("00:00:00"):
            return Clock(DAY)
    alone = _one_clock(text)
    span = RANGE_MARK.fullmatch(text)
    first, last = (_one_clock(span[1].strip()), _one_clock(span[2])) if span else (None, None)
    if span and last and not first and span[1].strip().isdigit():
        first = _one_clock(f"{span[1].strip()}:00")
    if not (span and first and last) or (alone and is_offset_first and " - " not in text):
        return alone
    start, end = with_shared_meridiem(span[1], span[2], first.seconds, last.seconds)
    return Clock(start, last.offset if first.offset is None else first.offset, end)


def has_meridiem(text: str) -> bool:
    """Whether a time of day is on the 12-hour clock, and says which half of the day it is in."""
    return bool(re.search(r"(?i)\d ?[ap]\.? ?m\b|noon|midnight", text))


def lacks_meridiem(text: str) -> bool:
    """Whether a time of day, such as 5:00, may be in either half of the day."""
    return bool(re.match(r"[\sTt_,]*(0?[1-9]|1[0-2])(?!\d)", text)) and not has_meridiem(text)


def with_shared_meridiem(start_text: str, end_text: str, start: int, end: int) -> tuple[int, int]:
    """A start and an end, in seconds after midnight, where AM or PM may be written only once.

    The time that lacks it is put in the half of the day that makes the span shorter, so that
    `5:00` to `7:00 PM` is two hours.
    """
    half = DAY // 2
    is_long = (end - start - 1) % DAY >= half
    if is_long and lacks_meridiem(start_text) and has_meridiem(end_text):
        return (start + half) % DAY, end
    if is_long and has_meridiem(start_text) and lacks_meridiem(end_text):
        return start, (end + half) % DAY
    return start, end


def parse_iso_duration(text: str) -> int | None:
    """The seconds in an ISO 8601 duration such as `PT15M`; None if the text is not one."""
    match = ISO_DURATION.fullmatch(text.strip().upper().replace(",", "."))
    if match is None or not any(match.groups()):
        return None
    parts = zip(match.groups(), (7 * DAY, DAY, 3600, 60, 1), strict=True)
    return round(sum(float(number or 0) * size for number, size in parts))


def duration_unit_in(heading: str) -> int | None:
    """The seconds in the unit of time that a heading names, as in `duration (min)`; or None."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    return next(filter(None, map(DURATION_UNITS.get, re.findall(r"[a-z]+", spaced))), None)


def parse_duration(text: str, heading: str, bare_unit_s: int | None = None) -> int | None:
    """The seconds in a duration such as `PT90M`, `1:30` or `1 h 30 min`; None if unreadable.

    Args:
        text: The cell.
        heading: Its column's name, which may give the unit of a bare number.
        bare_unit_s: The unit, in seconds, if the heading gives none. By default a number up to 12
            is hours, and a larger number is minutes.
    """
    if (seconds := parse_iso_duration(text)) is not None:
        return seconds
    text = plain(text).lower().replace(",", ".")
    if clock := re.fullmatch(r"(?:(\d+) days?\.? )?(\d{1,3})[:h](\d\d)(?::(\d\d))?", text):
        parts = zip(clock.groups(), (DAY, 3600, 60, 1), strict=True)
        return sum(int(number or 0) * size for number, size in parts)
    if re.fullmatch(r"\d{1,6}(\.\d+)?", text):
        unit = duration_unit_in(heading) or bare_unit_s or (3600 if float(text) <= 12 else 60)
        return round(float(text) * unit)
    term = r"(\d{1,6}(?:\.\d+)?) ?([a-z]+)\.? ?"
    terms = re.findall(term, text) if re.fullmatch(f"(?:{term}){{1,4}}", text) else []
    if not terms or any(unit not in DURATION_UNITS for _, unit in terms):
        return None
    return round(sum(float(number) * DURATION_UNITS[unit] for number, unit in terms))


@lru_cache(1 << 12)
def split_stamp(text: str) -> tuple[str, str]:
    """Split a stamp's text into its date and its clock time, either of which may be empty."""
    text = plain(text)
    compact = re.fullmatch(r"(\d{8})[T _-]?(\d\d):?(\d\d)?:?(\d\d)?(Z|[-+][\d:]+)?", text)
    if compact:
        day, hour, minute, second, offset = compact.groups()
        return day, f"{hour}:{minute or '00'}:{second or '00'}{offset or ''}"
    if first := re.fullmatch(r"(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? (\d+[-/.]\w+[-/.]\d+)", text):
        return first[2], first[1]
    if tail := re.search(CLOCK_TAIL, text):
        return text[: tail.start()], tail[0]
    if loose := re.fullmatch(r"(\S{8,10})[ T-](\d\d?)([.h]\d\d.*)?", text):
        return loose[1], loose[2] + (loose[3] or ":00")
    return text, ""


@lru_cache(1 << 12)
def is_dated(text: str) -> bool:
    """Whether a cell is a date or a stamp in words or digits, as opposed to a bare number."""
    if not 5 < len(text) < 80 or re.fullmatch(r"-?\d*[.,]\d*", text):
        return False
    return any(day is not None for day in parse_date(split_stamp(text)[0]))


@lru_cache(1 << 12)
def counted_scale(text: str) -> float | None:
    """The seconds per unit, if the cell could be Unix time or a spreadsheet's date; or None."""
    if not re.fullmatch(r"\d{5,19}([.,]\d*)?|\d\.\d+[eE]\+?\d\d?", text):
        return None
    number = float(text.replace(",", "."))
    if 32_874 <= number < 60_000:
        return DAY
    return next((s for s in (1, 1e-3, 1e-6, 1e-9) if 6.3e8 <= number * s < 2.5e9), None)
