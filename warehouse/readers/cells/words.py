"""The vocabulary of column names and labels, and the units that they mention."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass
from functools import cache, lru_cache

from warehouse.options import Unit
from warehouse.readers.cells.text import plain


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _words("date dates day datum fecha data dia jour dato tag dt paivamaara")
TIME = _words(
    "time timestamp datetime stamp tstp ts tstamp epoch unix utc gmt local localminute localhour "
    "zeit uhrzeit zeitstempel zeitpunkt tijd tijdstip heure horodate tid tidpunkt aika when"
)
HOUR = _words("hour hours hr he hb hora ora stunde uur")
PERIOD = _words("period interval intervals slot hh halfhour periodo quarter")
START = _words(
    "start starts starting started begin begins beginning from hb von van debut inicio fra beginn"
)
END = _words("end ends ending ended stop to until finish he bis tot fin til ende")
BOOKKEEPING = _words(
    "revision revised created updated modified inserted loaded published processed downloaded "
    "exported received billing bill install installed notified notification notice announced "
    "issued sunrise sunset"
)
CALENDAR = _words("year yr month mo minute min minutes weekday week dow season holiday weekend")
DURATION = _words("duration length resolution granularity")
ZONE = _words("zone timezone tz offset")
# Ids, from the one that best names a home to the vaguest.
ID_RANKS = (
    _words("household home house dwelling apartment apt flat participant lcl"),
    _words(
        "premise premises esi esiid mpan mprn nmi icp cups ean pod pdl prm sdp sp spid point site "
        "zahlpunkt messlokation location building property"
    ),
    _words("meter mtr device serial zahler zahlernummer compteur contador sensor badge"),
    _words(
        "account acct customer cust consumer client user contract contrat agreement sa "
        "service kunde"
    ),
    _words("id identifier dataid uuid uid unit"),
)
ID_FILLER = _words("number num no nr code key ref reference name usage delivery metering anon hh")
USE = _words(
    "usage use used consumption consumed cons energy electricity electric elec load demand power "
    "value values val reading readings read quantity qty volume amount verbrauch wert verbruik "
    "consumo consommation valeur forbruk forbrukning kulutus maengde general aggregate mains grid"
)
IMPORT = _words(
    "import imports imported delivered del fwd inflow forward purchased bezug netzbezug "
    "afname levering"
)
EXPORT = _words(
    "export exports exported received rec rev outflow reverse surplus generation generated "
    "gen feed "
    "feedin returned sold injection injectie einspeisung teruglevering vertida"
)
PRODUCTION = _words("solar pv production produced gross")
CONTROLLED = _words("controlled")
NET = _words("net")
TOTAL = _words("total totals sum gesamt summe totaal")
REGISTER = _words("cumulative register index zahlerstand meterstand odometer accumulated")
FILLER = _words(
    "per half in of the active real actual avg average mean metered measured current supply hourly "
    "global whole ae"
)
NOT_ENERGY = _words(
    "cost costs price prices charge charges credit rate tariff tax usd eur gbp cents dollars "
    "temp temperature humidity pressure wind weather voltage volt volts amps amperes "
    "intensity frequency hz factor pf reactive apparent kvar kvarh varh kva kvah therm therms ccf "
    "mcf m3 gas gallons litres liters water co2 carbon emissions capacity postcode zip latitude "
    "longitude lat lon multiplier count row unnamed version event percent pct forecast baseline "
    "max maximum minimum median std kosten preis"
)
OTHER_COMMODITY = _words(
    "gas water therm therms ccf mcf m3 gallons kvar kvarh varh kva kvah reactive voltage volts"
)
QUALITY = _words(
    "quality status estimated estimate estimation est flag flags note notes comment comments "
    "remark remarks method metodo validation validatiestatus"
)
LABEL = _words(
    "type direction flow channel register category uom units unit eenheid einheit suffix"
)
APPLIANCE = _words(
    "fridge refrigerator freezer furnace oven stove range microwave dishwasher washer dryer "
    "washing kitchen lights lighting outlets hvac heater heating cooling pump ev car bedroom "
    "garage appliance circuit phase l1 l2 l3 channel t1 t2 ht nt peak offpeak shoulder night"
)
KNOWN = frozenset().union(
    *(DATE, TIME, HOUR, PERIOD, START, END, BOOKKEEPING, CALENDAR, DURATION, ZONE, *ID_RANKS),
    *(ID_FILLER, USE, IMPORT, EXPORT, PRODUCTION, CONTROLLED, NET, TOTAL, REGISTER, FILLER),
    *(NOT_ENERGY, QUALITY, LABEL),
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


def is_power(unit: Unit) -> bool:
    return not unit.endswith("h")


@dataclass(frozen=True)
class Name:
    """A column's name or a label: as written, its words without the unit, and that unit."""

    text: str
    words: frozenset[str]
    unit: Unit | None

    def has(self, *groups: Set[str]) -> bool:
        return not all(map(self.words.isdisjoint, groups))

    def is_only(self, *groups: Set[str]) -> bool:
        return not self.words.difference(*groups)

    @property
    def has_digits(self) -> bool:
        return any(character.isdigit() for word in self.words for character in word)


@cache
def _parts() -> list[str]:
    return sorted((w for w in KNOWN if len(w) > 2 or w in ("id", "no", "nr")), key=len)[::-1]


@lru_cache(4096)
def _unglued(word: str) -> tuple[str, ...]:
    """`readingdatetime` as its known words; nothing unless all of it is known."""
    if word in KNOWN:
        return (word,)
    for part in _parts() if 4 < len(word) < 40 and word.isalpha() else ():
        if word.startswith(part) and (rest := _unglued(word[len(part) :])):
            return (part, *rest)
    return ()


@lru_cache(4096)
def name_of(text: str) -> Name:
    spelled = plain(text)[:200]
    units = [UNIT_PATTERNS[(m.lastindex or 1) - 1][0] for m in UNITS.finditer(spelled)]
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", UNITS.sub(" ", spelled))
    spaced = re.sub(r"[$€£¥]", " cost ", spaced)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    tokens = re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))
    words = frozenset(word for token in tokens for word in _unglued(token) or (token,))
    return Name(text, words, units[0] if units else None)
