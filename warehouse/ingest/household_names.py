"""Which household a file with no column of ids belongs to.

Such a household is first named after its file. A metering point that the file names, such as a
Green Button usage point, then decides which other files are the same home, whatever their names.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import PurePath

import numpy as np

from warehouse.addresses import differ_only_in_query, without_query
from warehouse.ingest.file_reading import FileOutcome
from warehouse.ingest.meter_file import HouseholdReadings, daily_kwh
from warehouse.ingest.stored_rows import series_of
from warehouse.readers.cells import words
from warehouse.readers.refusal import setting, shown
from warehouse.store import Store
from warehouse.store.state import Source

MeterOutcome = FileOutcome[list[HouseholdReadings]]
MOST_COMPARED = 20


def settle_households(outcomes: Sequence[MeterOutcome], store: Store | None) -> None:
    """Decide the household of each file with no ids, renaming its payload or refusing the file."""
    read = [outcome for outcome in outcomes if outcome.payload]
    again = {(outcome.path, outcome.content_hash) for outcome in read}
    sources = store.state.sources.values() if store else ()
    held = [s for s in sources if s.kind == "meter" and (s.path, s.content_hash) not in again]
    if any(piece.metering_point for outcome in read for piece in outcome.payload or ()):
        points = _MeteringPoints(held, read, store)
        for outcome in read:
            _rename(outcome, points.names_for(outcome))
    _place_exports(read, held, store)
    _refuse_namesakes(outcomes)


def span_of(pieces: Sequence[HouseholdReadings]) -> list[int]:
    """The first and last Unix second of the use of households named after their file; or []."""
    named = [piece for piece in pieces if piece.is_named_after_file and piece.has_use]
    return [min(p.first_s for p in named), max(p.end_s for p in named)] if named else []


def _rename(outcome: MeterOutcome, new: Mapping[str, str]) -> None:
    new = {old: name for old, name in new.items() if old != name}
    if new and outcome.payload:
        for piece in outcome.payload:
            piece.household = new.get(piece.household, piece.household)
        outcome.findings.rename(new)
        outcome.findings.understanding["ids"] = "as in the other files of the same meters"


def _is_merely_counted(point: str) -> bool:
    """Whether a point's id is only a small count, such as 1/1, which any customer may have."""
    return all(re.fullmatch(r"0*\d{0,2}|[xX*]+", part) for part in point.split("/"))


def _is_same_point(point: str, other: str) -> bool:
    """Whether two ids name one metering point. A feed may put the customer before the id."""
    return point == other or point.partition("/")[2] == other or other.partition("/")[2] == point


class _MeteringPoints:
    """Matches files with no ids to known households, by metering point and by daily use."""

    def __init__(self, held: list[Source], read: list[MeterOutcome], store: Store | None) -> None:
        self._store = store
        self._held_ids = [source.source_id for source in held]
        self._points: dict[str, set[str]] = defaultdict(set)
        self._homes: dict[str, dict[str, str]] = defaultdict(dict)  # By a point's own id.
        self._days: dict[str, dict[int, float]] = {}
        for source in held:
            for name, point in source.metering_points.items():
                self._note(name, point)
        # A file of several homes has the point itself as the id.
        self._ids = {name for source in held if not source.span_s for name in source.households}
        pieces = [piece for outcome in read for piece in outcome.payload or ()]
        self._ids |= {piece.household for piece in pieces if not piece.is_named_after_file}

    def _note(self, name: str, point: str) -> None:
        self._points[name].add(point)
        self._homes[point.rpartition("/")[2]][name] = point

    def _daily_kwh(self, name: str) -> dict[int, float]:
        days = self._days.get(name, {})
        if self._store and name in self._store.state.households:
            held = series_of(self._store.read([name]))
            held = held.take(np.isin(held.source, self._held_ids))
            days = daily_kwh(held.start, held.length.astype(np.int64), held.kwh) | days
        return days

    def _agrees(self, piece: HouseholdReadings, name: str) -> bool | None:
        """Whether the piece and a known household agree on most shared days; None if no days."""
        days = self._daily_kwh(name)
        same = [abs(kwh - days[day]) < 1e-5 for day, kwh in piece.daily_kwh.items() if day in days]
        return 2 * sum(same) >= len(same) if same else None

    def names_for(self, outcome: MeterOutcome) -> dict[str, str]:
        """The household that each of the file's provisional names stands for."""
        pieces = [p for p in outcome.payload or () if p.metering_point and p.is_named_after_file]
        new = {piece.household: self._name(piece, outcome, len(pieces) > 1) for piece in pieces}
        for piece in pieces:
            self._note(new[piece.household], piece.metering_point)
            self._days.setdefault(new[piece.household], {}).update(piece.daily_kwh)
        return new

    def _name(self, piece: HouseholdReadings, outcome: MeterOutcome, is_batch: bool) -> str:
        name = piece.household
        point = piece.metering_point
        is_counted = _is_merely_counted(point)
        known = self._homes[point.rpartition("/")[2]]
        if name in known and _is_same_point(known[name], point):
            return name
        if point in self._ids and not is_counted:
            return point
        # Samples and anonymised files give many homes one id, so the readings get a say.
        homes = [home for home, other in known.items() if _is_same_point(point, other)]
        for home in homes[-MOST_COMPARED:]:
            if is_batch and not is_counted:
                return home
            agrees = self._agrees(piece, home)
            # A batch that shrinks to one home, or grows from one, is still the same download.
            labels = {point.replace("/", "-"), point.rpartition("/")[2]} - {"1"}  # Not usage-1.xml.
            is_same_batch = any(f"{name}-{x}" == home or f"{home}-{x}" == name for x in labels)
            if agrees or (agrees is None and (is_same_batch or not is_counted)):
                return home
        if homes and not is_counted:
            outcome.findings.assume(
                f"It has the metering point of {shown(homes[0])} but other readings for the same "
                "days, so was read as another home. If it is a revision, set household_id."
            )
        if not self._points[name] or self._agrees(piece, name):
            return name
        outcome.findings.assume(
            f"It is named as the files of {shown(name)} are, but has another metering point, so "
            "was read as another home; see household_id."
        )
        return f"{name}-{point.replace('/', '-')}"


def _without_direction(name: str) -> frozenset[str]:
    flows = (words.IMPORT, words.EXPORT, words.USE, words.PRODUCTION, words.FILLER, {"to", "from"})
    return words.name_of(name).words.difference(*flows)


def _place_exports(read: list[MeterOutcome], held: list[Source], store: Store | None) -> None:
    """Give a file of export alone to the household with the matching import, or refuse it.

    home_export.csv joins home_import.csv. Export under an id can wait for its import.
    """
    pieces = [(outcome, piece) for outcome in read for piece in outcome.payload or ()]
    if all(piece.has_use for _, piece in pieces):
        return
    with_use = {piece.household for _, piece in pieces if piece.has_use}
    with_use |= store.state.households.keys() if store else set()
    by_file = {p.household for _, p in pieces if p.has_use and p.is_named_after_file}
    by_file |= {name for source in held if source.span_s for name in source.households}
    partners = defaultdict(list)
    for name in by_file:
        partners[_without_direction(name)].append(name)
    for outcome, piece in pieces:
        if piece.household in with_use or not outcome.payload:
            continue
        if not piece.is_named_after_file or piece.metering_point:
            outcome.findings.assume(
                "It has only exported energy for some household, which has no readings until its "
                'import is ingested. If a label such as Solar misled, set direction_column = "".'
            )
        elif len(found := partners[_without_direction(piece.household)]) == 1:
            _rename(outcome, {piece.household: found[0]})
            whose = shown(found[0])
            outcome.findings.assume(f"It was read as the export of {whose}; see household_id.")
        else:
            if_use = 'value_columns, export_column = "" and direction_column = "" if it is use'
            outcome.refuse(
                "It holds only exported energy, and no id says whose. Give it with or after the "
                "file of that home's import. " + setting("household_id to that home's id", if_use)
            )


def _refuse_namesakes(outcomes: Sequence[MeterOutcome]) -> None:
    """Refuse a file with no ids that has the name and the days of a file in another folder.

    north/usage.csv and south/usage.csv are more likely two homes than one home revised.
    """
    seen: dict[str, list[tuple[MeterOutcome, list[int]]]] = defaultdict(list)
    for outcome in sorted(outcomes, key=lambda each: each.status != "unchanged"):
        span = outcome.source.span_s if outcome.source else span_of(outcome.payload or [])
        if not span:
            continue
        name = outcome.payload[0].household if outcome.payload else ""
        name = outcome.source.households[0] if outcome.source else name
        is_id = any(character.isdigit() for character in name)
        if is_id and without_query(outcome.path) == outcome.path:
            continue
        for other, (first, end) in seen[name] if outcome.payload else ():
            shared = min(end, span[1]) - max(first, span[0])
            is_copy = other.content_hash == outcome.content_hash
            if is_copy or 2 * shared <= min(end - first, span[1] - span[0]):
                continue
            problem = f"It has no ids, and the same name and days as {other.path}."
            if differ_only_in_query(other.path, outcome.path):
                fix = "Give each address a [[sources]] entry with its household_id."
                outcome.refuse(f"{problem} {fix}")
                break
            if not is_id and PurePath(other.path).parent != PurePath(outcome.path).parent:
                if_two = 'household_id = "{folder}" if they are two homes'
                outcome.refuse(f"{problem} {setting(if_two, f'{shown(name)} if one')}")
                break
        else:
            seen[name].append((outcome, span))
