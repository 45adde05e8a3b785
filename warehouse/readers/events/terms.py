"""What an event log says of an event's terms: its price, and how much notice was given."""

import re

from warehouse.options import SourceOptions
from warehouse.readers.cells.dates import (
    counted_scale,
    duration_unit_in,
    is_dated,
    parse_duration,
    split_stamp,
)
from warehouse.readers.cells.money import CENTS, CURRENCY, POINTS, is_in_cents, names_money
from warehouse.readers.cells.numbers import decimal_mark_in, is_blank, is_number, parse_number
from warehouse.readers.events.columns import PAID, PRICED, EventColumns
from warehouse.readers.events.times import Cells, EventTimes
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn
from warehouse.readers.refusal import shown

PRICE = re.compile(r"([^\d.,+#-]*)([-+]?[\d.,][\d.,' ]*?(?<=\d)(?:[eE][-+]?\d\d?)?)([^\d]*)")
PER_ENERGY = r"(?i)(?:/|per|pro|par|a)? ?[km]wh"
# The unit in a heading, as in `gems/kWh`, `Reward (leaf per kWh)`, `coins per kWh` or `(tokens)`.
COUNTED = re.compile(
    r"(?i)([^\W\d]+)\.? ?/ ?[km]wh|(?:^|[(\[])([^\W\d]+) ?per ?[km]wh"
    r"|([^\W\d]+s)(?: ?per ?[km]wh|[)\]])"
)
OTHER_PRICE_WORDS = re.compile(r"(?i)cost|value|amount|tarif+|bonus|compensation|(?-i:[A-Z]{3})")
LENGTH_WORDS = frozenset(["hours", "lead", "period", "duration", "length"])


def _unit_that_is_no_money(heading: str, beside_number: str) -> str:
    """What a price is counted in, if that is not money for each kWh or MWh; else ""."""
    if points := POINTS.search(f"{heading} {beside_number}"):
        return points[0]
    if counted := COUNTED.search(heading):
        word = "".join(counted.groups(""))
        is_price = PRICED.search(word) or PAID.search(word) or OTHER_PRICE_WORDS.fullmatch(word)
        if not (is_price or names_money(word)):
            return word
    rest = CENTS.sub("", CURRENCY.sub(" ", re.sub(PER_ENERGY, " ", beside_number)))
    return rest.strip(" .")


class EventTerms:
    """Reads the price and the notice in a log's rows. A bad cell raises ValueError."""

    def __init__(
        self, columns: EventColumns, times: EventTimes, options: SourceOptions, findings: Findings
    ) -> None:
        self._columns = columns
        self._times = times
        self._options = options
        self._findings = findings
        self._currency = ""
        self._prices: dict[tuple[str, str], float | None] = {}  # By cell and unit.
        prices = map(PRICE.fullmatch, columns.price.sample if columns.price else ())
        self._usual_mark = decimal_mark_in(price[2] for price in prices if price)

    def price(self, cells: Cells) -> float | None:
        """The row's price in whole money per kWh; None if it is blank, or is not money."""
        column = self._columns.price
        if column is None or is_blank(text := cells[column.index]):
            return None
        unit = cells[self._columns.price_unit.index] if self._columns.price_unit else ""
        if (text, unit) not in self._prices:
            self._prices[text, unit] = self._read_price(text, unit, column)
        return self._prices[text, unit]

    def _read_price(self, text: str, unit: str, column: FileColumn) -> float | None:
        no_price = ValueError(
            f"{shown(text)} under {shown(column)} is not a price. Write it as 1.25."
        )
        if (match := PRICE.fullmatch(text)) is None:
            raise no_price
        before, digits, after = match.groups()
        divisor = self._divisor(column, f"{before} {after} {unit}")
        if divisor is None:
            return None
        price = parse_number(digits, self._decimal_mark(digits, is_small_unit=divisor > 100))[0]
        if not price >= 0:
            raise no_price
        return price / divisor

    def _decimal_mark(self, digits: str, is_small_unit: bool) -> str:
        """The decimal mark of a price. Where it is like 1,250, the other prices decide."""
        if mark := self._options.decimal or decimal_mark_in([digits]) or self._usual_mark:
            return mark
        # A price per MWh may pass a thousand, and one per kWh may have three decimals.
        return "," if "," in digits and not is_small_unit else "."

    def _divisor(self, column: FileColumn, beside_number: str) -> float | None:
        """How many of the cell's units make one of money per kWh; None if that is unknown."""
        if multiplier := self._options.price_multiplier:
            self._findings.convert(f"prices to money per kWh, at {multiplier:g} for each")
            return 1 / multiplier
        heading = column.name.text.replace("_", " ")
        if unit := _unit_that_is_no_money(heading, beside_number):
            self._findings.assume(
                f"Prices under {shown(column)} were not used where {shown(unit)} is their unit, as "
                "it is not money per kWh. Correct them, or set price_multiplier to the money per "
                "kWh that 1 stands for."
            )
            return None
        if currency := CURRENCY.search(beside_number):
            self._currency = self._currency or currency[0]
            if currency[0] != self._currency:
                raise ValueError(
                    f"its price is in {currency[0]}, and an earlier one in {self._currency}. No "
                    "setting converts currencies: write all prices in one."
                )
        # A cell's own sign overrules a heading in cents.
        is_cents = is_in_cents(beside_number if names_money(beside_number) else heading)
        is_per_mwh = "mwh" in f"{heading} {beside_number}".lower()
        if is_cents:
            self._findings.convert("prices from cents to whole money")
        if is_per_mwh:
            self._findings.convert("prices from per MWh to per kWh")
        return (100 if is_cents else 1) * (1000 if is_per_mwh else 1)

    def notice_hours(self, cells: Cells, start: int | None) -> float | None:
        """The hours of notice of an event that begins at the local time `start`; None if unsaid."""
        column = self._columns.notice
        if column is None or is_blank(text := cells[column.index]):
            return None
        is_length = column.name.has(LENGTH_WORDS)
        is_time_of_day = column.kind == "clock" and not is_length
        # A spreadsheet's serial date, or Unix time, is far more than any notice.
        is_counted = counted_scale(text) and not is_length and not column.name.has({"seconds", "s"})
        if column.kind != "dated" and not (is_dated(text) or is_counted or is_time_of_day):
            return self._length_of_notice(text, column)
        given = None if is_time_of_day else self._times.stamp(cells, column)
        if given and self._columns.notice_time:
            given = self._times.time_of_day(cells, self._columns.notice_time, given.time.wall)
        elif is_dated(text) and not split_stamp(text)[1]:
            given = None
        if given is None or start is None:
            self._findings.assume(
                f"{shown(column)} gives no notice where it lacks a date or a time of day, or the "
                "event has no start; see notice_column."
            )
            return None
        clock = self._times.clock
        hours = clock.hours_between(clock.local(given.time, cells), start)
        if hours < 0:
            self._findings.assume("Notice that was given after an event's start counts as none.")
        return max(hours, 0)

    def _length_of_notice(self, text: str, column: FileColumn) -> float:
        seconds = parse_duration(text, str(column), bare_unit_s=3600)
        if seconds is None:
            raise ValueError(
                f"{shown(text)} under {shown(column)} is not a notice. Write it as 24 h, or as the "
                "date and time at which it was given."
            )
        if is_number(text) and not duration_unit_in(str(column)):
            self._findings.assume(f"{shown(column)} has no unit, so it was read as hours.")
        return seconds / 3600
