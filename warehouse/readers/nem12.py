"""NEM12, the Australian market's format: a 200 record names a channel, and a 300 gives its day.

A channel's suffix is a letter and a meter's number: E1 and E2 are energy into the home, B1 is
energy out of it, and N1 is E1 less B1.
"""

import re
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from warehouse.options import QualityOptions, SourceOptions
from warehouse.readers.cells.dates import DAY, parse_date
from warehouse.readers.cells.error_codes import is_error_code
from warehouse.readers.cells.numbers import is_blank, parse_number
from warehouse.readers.cells.text import Floats, clean_id
from warehouse.readers.cells.words import KILO, is_power, name_of
from warehouse.readers.files.delimited import DelimitedText
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import Refusal, TooCoarse, setting, shown
from warehouse.readers.rows import Batch, Conventions, Mark, Rows, Stream

MARKET_OFFSET_S = 10 * 3600
BATCH_DAYS = 20_000
MARKS = {**dict.fromkeys("ESF", Mark.ESTIMATED), "N": Mark.ERROR | Mark.NULL}
QUALITY = re.compile(r"[AEFNSV][a-z]*\d{0,2}", re.IGNORECASE)
# The master meter's letter first. The average and the check meter measure the same energy again.
LETTERS = {Stream.IMPORT: "EDF", Stream.EXPORT: "BAC", Stream.NET: "N"}


class DataStream(NamedTuple):
    """A NEM12 channel, from its 200 record. `kilo` turns its values into kWh or kW."""

    household: str
    suffix: str
    stream: Stream
    kilo: float
    step_s: int
    marks: int


class Day(NamedTuple):
    """One day of a NEM12 channel, from its 300 record. Its 400 records add to `marks`."""

    channel: DataStream
    midnight: int
    values: Floats
    marks: NDArray[np.uint16]
    updated: int


def is_nem12(table: DelimitedText) -> bool:
    """Whether the file is NEM12: it has a 100 record that says so, or a 200 over a 300."""
    rows = [row for row in table.head(8) if any(row)]
    kinds = [row[0] for row in rows]
    version = rows[0][1].upper() if kinds[:1] == ["100"] and len(rows[0]) > 1 else ""
    if version == "NEM13":
        raise TooCoarse(
            "It is NEM13, which has a meter's occasional readings and is too coarse to show use "
            "in an event's window. Ask for NEM12 interval data."
        )
    return version == "NEM12" or any(
        kinds[n : n + 2] == ["200", "300"] and len(row) > 8 and row[4][:1].isalpha()
        for n, row in enumerate(rows)
    )


@lru_cache(4096)
def _update_time(text: str) -> int:
    """Seconds since 1970 by the file's clock; 0 if it gives none."""
    try:
        moment = datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        return 0
    return int(moment.timestamp()) if 1970 < moment.year < 2100 else 0


class Nem12:
    """The `MeterReader` for a NEM12 file."""

    sheet = ""

    def __init__(
        self, table: DelimitedText, options: SourceOptions, quality: QualityOptions
    ) -> None:
        self._table = table
        self._options = options
        self._error_codes = quality.error_codes
        self.findings = Findings(understanding={"format": "NEM12"})
        self.conventions = Conventions(
            options.timezone, options.clock, "start", cumulative=False, has_whole_channels=True
        )
        self._suffixes: set[str] = set()
        self._with_nulls: set[str] = set()

    def _data_stream(self, record: list[str]) -> DataStream:
        suffix = (record[4] or record[3]).upper()
        unit = self._options.unit or name_of(record[7]).unit
        step_s = round(60 * (self._options.interval_minutes or float(record[8])))
        if not (0 < step_s <= DAY and suffix and clean_id(record[1])):
            raise ValueError
        stream = next((each for each, letters in LETTERS.items() if suffix[0] in letters), None)
        if stream is None:
            return DataStream("", suffix, Stream.OTHER, 0, step_s, 0)
        listed = re.findall("..", record[2].upper())
        preferred = LETTERS[stream].partition(suffix[0])[0]
        if unit is None or any(letter + suffix[1:] in listed for letter in preferred):
            reason = "another meter measures it" if unit else f"its unit is {shown(record[7])}"
            self.findings.assume(f"The channel {shown(suffix)} was left out, as {reason}.")
            return DataStream("", suffix, Stream.OTHER, 0, step_s, 0)
        self._suffixes.add(suffix)
        marks = (0 if self._options.clock else Mark.UTC) | (Mark.POWER if is_power(unit) else 0)
        self.findings.convert_to_kwh(unit)
        if not self._options.clock:
            self.findings.convert("stamps from market time, UTC+10")
        return DataStream(clean_id(record[1]), suffix, stream, KILO[unit], step_s, marks)

    def _day(self, record: list[str], channel: DataStream, line: int) -> Day:
        count = DAY // channel.step_s
        day = parse_date(record[1])[0]
        if len(record) <= 2 + count or not QUALITY.fullmatch(record[2 + count]):
            _refuse_count(record, channel, line)
        if day is None:
            raise ValueError
        return Day(
            channel,
            day * DAY - (0 if self._options.clock else MARKET_OFFSET_S),
            _values(record[2 : 2 + count], line),
            np.full(count, channel.marks | self._marks(record[2 + count], channel), np.uint16),
            _update_time("".join(record[5 + count : 6 + count])),
        )

    def _batch(self, days: list[Day]) -> Batch:
        counts = np.array([len(day.marks) for day in days])
        owner = np.repeat(np.arange(len(days)), counts)
        channels = [day.channel for day in days]
        step = np.array([channel.step_s for channel in channels], np.int32)[owner]
        kilo = np.array([channel.kilo for channel in channels])[owner]
        registers = [self.conventions.register(channel.suffix[1:] or "1") for channel in channels]
        number = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        raw = np.concatenate([day.values for day in days])
        is_error = is_error_code(raw, kilo, self._error_codes)
        rows = Rows(
            np.array([day.midnight for day in days])[owner] + number * step,
            np.where(is_error, 0, raw) * kilo * (self._options.multiplier or 1),
            step,
            np.array([channel.stream for channel in channels], np.uint8)[owner],
            np.concatenate([day.marks for day in days]) | is_error * np.uint16(Mark.ERROR),
            np.array(registers, np.uint16)[owner],
            np.array([day.updated for day in days], np.uint32)[owner],
        )
        return Batch([channel.household for channel in channels], owner, rows)

    def _marks(self, quality: str, channel: DataStream) -> int:
        marks = MARKS.get(quality[:1].upper(), 0)
        if marks & Mark.NULL:
            self._with_nulls.add(channel.suffix)
        return marks

    def batches(self) -> Iterator[Batch]:
        channel: DataStream | None = None
        days: list[Day] = []
        today: Day | None = None
        last_kind = ""
        for line, record in enumerate(self._table.records(), 1):
            kind = record[0].removesuffix(".0") if record else ""
            last_kind = kind if kind.isdigit() else last_kind
            try:
                if kind == "200":
                    channel = self._data_stream(record)
                    today = None
                elif kind not in ("300", "400"):
                    continue
                elif channel is None:
                    raise ValueError
                elif channel.stream == Stream.OTHER:
                    self.findings.add("other_quantity", kind == "300")
                elif kind == "400":
                    first, last = int(record[1]), int(record[2])
                    if today is None or not 1 <= first <= last <= len(today.marks):
                        raise ValueError
                    today.marks[first - 1 : last] |= np.uint16(self._marks(record[3], channel))
                else:
                    if len(days) >= BATCH_DAYS:
                        yield self._batch(days)
                        days = []
                    today = self._day(record, channel, line)
                    days.append(today)
            except (ValueError, IndexError, OverflowError):
                raise Refusal(
                    f"Line {line:,} is not a valid NEM12 {kind} record. Download the file again."
                ) from None
        if days:
            yield self._batch(days)
        self._describe(is_complete=last_kind == "900")

    def _describe(self, is_complete: bool) -> None:
        self.findings.understanding["values"] = f"channels {', '.join(sorted(self._suffixes))}"
        if not is_complete:
            self.findings.assume(
                "It does not end with a 900 record, so it may have been cut short. If days or "
                "channels are missing, download it again."
            )
        if self._with_nulls and len(self._suffixes) > 1:
            self.findings.assume(
                f"Where {', '.join(sorted(self._with_nulls))} is null (quality N), the other "
                "channels were added up without it."
            )


def _refuse_count(record: list[str], channel: DataStream, line: int) -> None:
    found = next((n for n, cell in enumerate(record[2:]) if QUALITY.fullmatch(cell)), 0)
    if not found:
        raise Refusal(
            f"Line {line:,} is a 300 record with no quality flag after its values, so the file "
            "may have been cut short. Download it again."
        )
    fix = f"interval_minutes = {1440 // found}, if all its channels have that length,"
    raise Refusal(
        f"Line {line:,} has {found} values, but the interval of {channel.step_s / 60:g} minutes "
        f"for its channel {shown(channel.suffix)} makes {DAY // channel.step_s} a day. "
        + (setting(fix) if 1440 % found == 0 else "Ask for a corrected file.")
    )


def _values(cells: list[str], line: int) -> Floats:
    try:
        return np.array(list(map(float, cells)))
    except ValueError:  # Blanks, or numbers as a spreadsheet saved them.
        values = np.array([parse_number(c, "," if "," in c else ".")[0] for c in cells])
    for cell, value in zip(cells, values, strict=True):
        if np.isnan(value) and not is_blank(cell):
            raise Refusal(f"Line {line:,} has {shown(cell)} in place of a number. Correct it.")
    return values
