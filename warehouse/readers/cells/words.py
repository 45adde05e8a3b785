"""Column names and labels as the words of vocabulary.toml, and the units that they mention."""

import re
import tomllib
import unicodedata
from collections.abc import Set
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

from warehouse.options import Unit
from warehouse.readers.cells.text import plain

_VOCABULARY = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
_UNACCENTED = str.maketrans({"ø": "o", "æ": "ae", "ł": "l"})


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_UNACCENTED)
    return "".join(c for c in letters if not unicodedata.combining(c))


def _words(meaning: str) -> frozenset[str]:
    text = " ".join(_VOCABULARY["words"][meaning].values())
    return frozenset(_folded(f"{text} {text.translate(_SPELLED_OUT)}").split())


DATE = _words("date")
TIME = _words("time")
HOUR = _words("hour")
PERIOD = _words("period")
START = _words("start")
END = _words("end")
BOOKKEEPING = _words("bookkeeping")
CALENDAR = _words("calendar")
DURATION = _words("duration")
ZONE = _words("zone")
ID_RANKS = tuple(_words(f"id_{kind}") for kind in ("household", "place", "meter", "account", "any"))
ID_FILLER = _words("id_filler")
OTHER_ID_PLACE = _words("other_id_place")
OTHER_ID = _words("other_id")
OTHER_ID_FILLER = _words("other_id_filler")
USE = _words("use")
IMPORT = _words("import")
EXPORT = _words("export") | _words("vague_export")
VAGUE_EXPORT = _words("vague_export")
PRODUCTION = _words("production")
CONTROLLED = _words("controlled")
NET = _words("net")
TOTAL = _words("total")
REGISTER = _words("register")
TARIFF = _words("tariff")
FILLER = _words("filler")
NOT_ENERGY = _words("not_energy")
MAY_QUALIFY_ENERGY = _words("may_qualify_energy")
ADDRESS = _words("address")
OTHER_COMMODITY = _words("other_commodity")
QUALITY = _words("quality") | _words("status")
LABEL = _words("label")
LABEL_FILLER = _words("label_filler")
APPLIANCE = _words("appliance")
EVENT = _words("event")
EVENT_TYPE = _words("event_type")
CUT = _words("cut")
PHASE = _words("phase")
PROGRAM = _words("program")
REVISION = _words("revision")
STATUS = _words("status")
CALLED = _words("called")
HELD = _words("held")
CANCELLED = _words("cancelled")
FLOW_CODES = [tuple(pair.split()) for pair in _VOCABULARY["codes"]["import_and_export"]]
BLANKS = frozenset(_VOCABULARY["cells"]["blanks"])
YES = frozenset(_VOCABULARY["cells"]["yes"].split())
NO = frozenset(_VOCABULARY["cells"]["no"].split())
KNOWN = frozenset().union(
    *(DATE, TIME, HOUR, PERIOD, START, END, BOOKKEEPING, CALENDAR, DURATION, ZONE, *ID_RANKS),
    *(ID_FILLER, USE, IMPORT, EXPORT, PRODUCTION, CONTROLLED, NET, TOTAL, REGISTER, FILLER),
    *(NOT_ENERGY, OTHER_COMMODITY, QUALITY, LABEL, OTHER_ID_PLACE, OTHER_ID, OTHER_ID_FILLER),
)
# Long enough to mean the same inside a compound whose other parts are unknown.
_TELLING = sorted(word for word in USE | IMPORT | EXPORT | PRODUCTION if len(word) >= 8)
OBIS = re.compile(
    r"(?<![\d.])(?:1-\d\d?:)?({})[._]({})[._](\d)(?:\*255)?(?![\d.])(?: [PG]\.\d\d)?".format(
        *("|".join(_VOCABULARY["obis"][part]) for part in ("quantity", "measure"))
    )
)
SIGNED = re.compile(r"(?<![^\s(\[_])(?:([APRQ])([-+])|([-+])([APRQ]))(?![^\s)\]_])")
PER_ENERGY = re.compile(
    r"(?i)([$€£¥¢]|(?<![a-z])(c|ct|p|cents?|pence|[oø]re|kr|eur|usd|gbp|chf|aud|k?g))"
    r"[ _]?(/|per)[ _]?[km]wh"
)

UNIT_PATTERNS: tuple[tuple[Unit, str], ...] = (
    ("kW", r"(?i:kwh ?/ ?h(?![a-z]))"),
    ("kWh", r"(?i:kw[ ._·-]?h(?:rs?|s|ours?)?(?![a-z])|kwh|kilo ?watt[ _-]?hours?)"),
    ("kWh", r"(?i:(?<![a-z])k[ ._-]w[ ._-]?h(?![a-z]))"),
    ("MWh", r"(?i:mwh|(?<![a-z])m[ ._-]wh(?![a-z])|mega ?watt[ _-]?hours?)"),
    ("Wh", r"(?i:(?<![a-z])wh(?![a-z])|watt[ _-]?hours?)|(?<=[a-z])Wh(?![a-z])"),
    ("kW", r"(?i:kw(?![a-z])|(?<![a-z])k[ ._-]w(?![a-z])|kilo ?watts?)|^k[wW](?=[A-Z])"),
    ("MW", r"(?i:(?<![a-z])mw(?![a-z0-9])|mega ?watts?)"),
    ("W", r"(?i:(?<![a-z])watts?(?![a-z])|(?<=[(\[])w(?=[)\]])|(?<![^_ ])w$)|(?<=[a-z])W$"),
)
UNITS = re.compile("|".join(f"({pattern})" for _, pattern in UNIT_PATTERNS))
KILO: dict[Unit, float] = {"kWh": 1, "Wh": 1e-3, "MWh": 1e3, "kW": 1, "W": 1e-3, "MW": 1e3}


@lru_cache(4096)
def squeezed(text: str) -> str:
    """A label in lower case with nothing between its words, so that spellings compare equal."""
    return re.sub(r"[\s_-]", "", plain(text).casefold())


def is_power(unit: Unit) -> bool:
    """Whether the unit is of power, such as kW, and not of energy."""
    return not unit.endswith("h")


@dataclass(frozen=True)
class Name:
    """A column's name or a label: as written, its words without the unit, and that unit."""

    text: str
    words: frozenset[str]
    unit: Unit | None

    def has(self, *groups: Set[str]) -> bool:
        """Whether the name has a word from any of these groups."""
        return not all(map(self.words.isdisjoint, groups))

    def is_only(self, *groups: Set[str]) -> bool:
        """Whether every word of the name is in one of these groups."""
        return not self.words.difference(*groups)

    @property
    def has_digits(self) -> bool:
        return any(character.isdigit() for word in self.words for character in word)


@cache
def _parts() -> list[str]:
    return sorted((w for w in KNOWN if len(w) > 2 or w in ("id", "no", "nr")), key=len)[::-1]


@lru_cache(4096)
def _unglued(word: str) -> tuple[str, ...]:
    """Split a word such as `readingdatetime` into known words; () unless all are known."""
    if word in KNOWN:
        return (word,)
    for part in _parts() if 4 < len(word) < 40 and word.isalpha() else ():
        if word.startswith(part):
            rest = word[len(part) :]
            # Germanic compounds may be joined by an s, as in Verbrauchszeitraum.
            is_joined = part in USE | IMPORT | EXPORT and rest.startswith("s")
            if found := _unglued(rest) or (is_joined and _unglued(rest[1:])):
                return (part, *found)
    return ()


def _obis_words(code: re.Match[str]) -> str:
    quantity, measure = (_VOCABULARY["obis"][part] for part in ("quantity", "measure"))
    tariff = "" if code[3] == "0" else f"t{code[3]} "
    return f" {quantity[code[1]]} {measure[code[2]]} {tariff}"


def _sign_word(sign: re.Match[str]) -> str:
    return f" {_VOCABULARY['signs'][(sign[1] or sign[4]).lower() + (sign[2] or sign[3])]} "


def _parts_of(token: str) -> tuple[str, ...]:
    inside = (word for word in _TELLING if word in token) if len(token) > 9 else ()
    return _unglued(token) or (token, *inside)


@lru_cache(4096)
def name_of(text: str) -> Name:
    """Split a column's name or a label into the vocabulary's words, and find its unit."""
    spelled = plain(text)[:200]
    units = [UNIT_PATTERNS[(m.lastindex or 1) - 1][0] for m in UNITS.finditer(spelled)]
    spaced = SIGNED.sub(_sign_word, OBIS.sub(_obis_words, PER_ENERGY.sub(" cost ", spelled)))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNITS.sub(" ", spaced))
    spaced = re.sub(r"[$€£¥]", " cost ", spaced).replace("_", " ")
    spaced = re.sub(r"(?i)\bfed[ _-]?in(to)?\b|\bfeed[ _-]?in\b", " feedin ", spaced)
    tokens = re.findall(r"[^\W_]+", _folded(spaced))
    words = frozenset(word for token in tokens for word in _parts_of(token))
    return Name(text, words, units[0] if units else None)
