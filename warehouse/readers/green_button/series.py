"""The series of one usage point: which add up, and which only say the same thing again."""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from warehouse.readers.cells.text import Flags
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import listed
from warehouse.readers.rows import LONGEST_S, Mark, Rows, Stream

# FlowDirectionKind. Active energy in quadrants 1 and 4 is forward, and in 2 and 3 reverse.
FLOWS = {
    **dict.fromkeys(("", "0", "1", "8", "15", "18"), Stream.IMPORT),
    **dict.fromkeys(("19", "10", "16", "17"), Stream.EXPORT),
    "4": Stream.NET,
}
QUADRANTS = ("15", "16", "17", "18")
TOTAL_FLOWS = ("20", "21")  # Forward plus reverse.
SINGLE_PHASES = ("128", "129", "64", "65", "32", "33", "512", "513", "256", "257")
REGISTERS = ("1", "2", "3", "9")  # AccumulationKind
EXTREMES = ("8", "9", "16", "17", "23", "24", "25")  # DataQualifierKind: maxima and minima.


class Drawbacks(NamedTuple):
    """A sort key: of series that measure the same energy, the one with the least is read."""

    form: tuple[bool, bool, bool]  # Whether it is a peak, is power, and is a running total.
    is_doubtful: bool
    length_s: int


@dataclass(frozen=True)
class MeterSeries:
    """One MeterReading's rows, under its ReadingType's fields."""

    name: str
    fields: dict[str, str]
    rows: Rows
    stream: Stream
    register: str

    @property
    def is_power(self) -> bool:
        return bool(self.rows.marks[0] & Mark.POWER)

    @property
    def is_running_total(self) -> bool:
        return self.fields.get("accumulationBehaviour") in REGISTERS

    @property
    def is_total_flow(self) -> bool:
        return self.fields.get("flowDirection") in TOTAL_FLOWS

    @property
    def is_extreme(self) -> bool:
        return self.is_power and self.fields.get("dataQualifier") in EXTREMES

    @property
    def drawbacks(self) -> Drawbacks:
        is_doubtful = (self.rows.marks & np.uint16(Mark.ESTIMATED | Mark.QUESTIONABLE)).all()
        length = int(np.median(self.rows.length)) or LONGEST_S
        form = (self.is_extreme, self.is_power, self.is_running_total)
        return Drawbacks(form, bool(is_doubtful), length)


def register_of(fields: dict[str, str]) -> str:
    """The part of a home's energy that a reading type is for; "" for all of it."""
    parts = [
        f"{key} {fields[key]}"
        for key in ("tou", "cpp", "consumptionTier")
        if fields.get(key, "").strip("0")
    ]
    if fields.get("phase") in SINGLE_PHASES:
        parts.append(f"phase {fields['phase']}")
    if fields.get("flowDirection") in QUADRANTS:
        parts.append(f"flow {fields['flowDirection']}")
    return ", ".join(parts)


def chosen(found: list[MeterSeries], findings: Findings) -> list[MeterSeries]:
    """One usage point's series to read, each without the rows that a better series covers."""
    kept: list[MeterSeries] = []
    for series in sorted(_without_totals(found, findings), key=lambda each: each.drawbacks):
        better = [each.rows for each in kept if _is_better(each, series)]
        is_spare = _overlaps(series.rows, better) & (series.rows.length <= LONGEST_S)
        findings.add("other_quantity", int(is_spare.sum()))
        if not is_spare.all():
            kept.append(replace(series, rows=series.rows.take(~is_spare)))
            if series.is_extreme and series.drawbacks.length_s <= LONGEST_S:
                findings.assume("Some readings are an interval's peak demand, read as its mean.")
    return _with_second_meters(kept, findings)


def _is_better(one: MeterSeries, other: MeterSeries) -> bool:
    if (one.stream, one.register) == (other.stream, other.register):
        return one.drawbacks < other.drawbacks
    is_same_flow = one.stream == other.stream or Stream.NET in (one.stream, other.stream)
    return is_same_flow and one.drawbacks.form < other.drawbacks.form


def _overlaps(rows: Rows, others: list[Rows]) -> Flags:
    found = np.zeros(len(rows.time), bool)
    for other in others:
        other = other.take((other.length <= LONGEST_S) & ~np.isnan(other.value))
        if len(other.time):
            other = other.take(np.argsort(other.time))
            at = np.searchsorted(other.time, rows.time + np.maximum(rows.length, 1)) - 1
            found |= (at >= 0) & (other.time[at] + np.maximum(other.length[at], 1) > rows.time)
    return found


def _without_totals(found: list[MeterSeries], findings: Findings) -> list[MeterSeries]:
    """Drop series of forward plus reverse flow, unless they give a direction that is missing."""
    kept = [series for series in found if not series.is_total_flow]
    for total in (series for series in found if series.is_total_flow):
        rivals = [s for s in kept if s.drawbacks.length_s <= LONGEST_S]
        rivals = [series for series in rivals if total.is_power or not series.is_power]
        streams = {series.stream for series in rivals}
        twin = next((s for s in rivals if s.drawbacks == total.drawbacks and not s.register), None)
        if twin and streams in ({Stream.IMPORT}, {Stream.EXPORT}):
            _, here, there = np.intersect1d(total.rows.time, twin.rows.time, return_indices=True)
            rows = total.rows.take(here)
            rest = np.maximum(rows.value - np.abs(twin.rows.value[there]), 0)
            rows = rows._replace(value=rest, marks=rows.marks | twin.rows.marks[there])
            other = Stream.EXPORT if twin.stream == Stream.IMPORT else Stream.IMPORT
            if len(here):
                kept.append(replace(total, rows=rows, stream=other))
        elif streams - {Stream.EXPORT}:
            findings.add("other_quantity", len(total.rows.time))
        else:
            findings.assume("Its flow is forward plus reverse, and was all read as use.")
            kept.append(total)
    return kept


def _with_second_meters(found: list[MeterSeries], findings: Findings) -> list[MeterSeries]:
    """Make separate registers of like series that differ at the same times, so they add up."""
    alike: dict[tuple[Stream, str], list[MeterSeries]] = defaultdict(list)
    for series in found:
        alike[series.stream, series.register].append(series)
    kept = []
    for group in alike.values():
        if any(_differ(a.rows, b.rows) for a, b in combinations(group, 2)):
            names = listed(sorted(series.name for series in group))
            findings.assume(
                f"The MeterReadings {names} differ at the same times, and were added up as "
                "separate meters. To read only some, name them in value_columns."
            )
            group = [replace(s, register=f"{s.register} meter {s.name}".strip()) for s in group]
        kept += group
    return kept


def _differ(a: Rows, b: Rows) -> bool:
    _, here, there = np.intersect1d(a.time, b.time, return_indices=True)
    is_alike = (a.length[here] == b.length[there]) & (a.length[here] <= LONGEST_S)
    differing = np.count_nonzero(is_alike & (a.value[here] != b.value[there]))
    return bool(differing > min(len(a.time), len(b.time)) / 2)
