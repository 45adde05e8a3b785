"""One meter file, read whole into spooled series, or refused whole."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

from warehouse.ingest.spool import RowSorter, Spool, Spooled
from warehouse.options import QualityOptions, SourceOptions
from warehouse.quality.assembly import Assembled, Assembler
from warehouse.quality.channels import Channel
from warehouse.quality.flags import flag, history_counts
from warehouse.quality.intervals import NEW_INTERVAL_RUN
from warehouse.quality.series import KwhSeries, commonest, in_order
from warehouse.readers import file_names
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.solar import NIGHT_SHARE, has_solar_shape
from warehouse.readers.cells.text import Floats, Ints
from warehouse.readers.cells.words import name_of
from warehouse.readers.files.archives import Content
from warehouse.readers.files.delimited import DelimitedText
from warehouse.readers.files.formats import is_markup, read_tables
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.label_columns import says_only_export
from warehouse.readers.local_time import offset_at
from warehouse.readers.meter_table import MeterTable
from warehouse.readers.nem12 import Nem12, is_nem12
from warehouse.readers.own_tables import OwnReadings, is_own_readings
from warehouse.readers.refusal import OtherContent, Refusal, listed, setting, shown, too_coarse
from warehouse.readers.rows import Conventions, MeterReader, Rows

LARGEST_HOME_KW = 100


@dataclass
class HouseholdReadings:
    """One household's readings from one table: its net use, or else its channels, on the spool.

    `metering_point` is the file's own id for a household that is named after the file, and
    `daily_kwh` helps to tell whether another file with that id is of the same home.
    """

    household: str
    timezone: str | None
    net: Spooled | None
    channels: dict[Channel, Spooled]
    first_s: int
    end_s: int
    readings: int
    kwh: float
    interval_s: int
    typical_kw: float
    has_use: bool
    has_export: bool
    looks_solar: bool = False
    sheet: str = ""
    is_named_after_file: bool = False
    metering_point: str = ""
    daily_kwh: dict[int, float] = field(default_factory=dict)


def daily_kwh(start: Ints, length: Ints, kwh: Floats) -> dict[int, float]:
    """The kWh of each whole UTC day that has any use, by days since 1970.

    Args:
        start: Each reading's start in Unix seconds, (readings,).
        length: Each reading's length in seconds, (readings,).
        kwh: Each reading's energy, (readings,).
    """
    days, which = np.unique(start // DAY, return_inverse=True)
    totals = np.bincount(which, kwh).round(6)
    is_whole = (np.bincount(which, length) == DAY) & (np.abs(totals) > 0)
    return dict(zip(days[is_whole].tolist(), totals[is_whole].tolist(), strict=True))


@dataclass
class MeterFileReader:
    """Reads a meter file of any format onto the spool. A dry run has no spool, and only counts."""

    quality: QualityOptions
    spool: Spool | None
    scratch: Path | None

    def read(
        self, content: Content, options: SourceOptions, findings: Findings
    ) -> list[HouseholdReadings]:
        """Read each household's readings from one file, or raise Refusal."""

        def read_sheet(table: Table, _: SourceOptions, own: Findings) -> list[HouseholdReadings]:
            return self._pieces(self._reader_for(table, content, options), content, options, own)

        if is_markup(content):
            from warehouse.readers.green_button.reader import GreenButton

            reader = GreenButton(content, options, self.quality)
            pieces = self._pieces(reader, content, options, findings)
        else:
            sheets = read_tables(content, options, findings, read_sheet, self.scratch)
            pieces = [piece for sheet in sheets for piece in sheet]
            _tell_sheets_apart(pieces, findings)
        findings.understanding["readings"] = _totals(pieces)
        # A unit that is wrong by a thousand shows in the typical household's mean power.
        kw = median(piece.typical_kw for piece in pieces)
        if abs(kw) > LARGEST_HOME_KW:
            findings.assume(f"Mean use is {kw:,.0f} kW, which is far above a home's; see unit.")
        return pieces

    def _reader_for(self, table: Table, content: Content, options: SourceOptions) -> MeterReader:
        if isinstance(table, DelimitedText) and is_nem12(table):
            return Nem12(table, options, self.quality)
        if is_own_readings(table, options):
            return OwnReadings(table, options, self.quality)
        stem = file_names.stem(content.path)
        table.is_named_export |= file_names.is_export_of_pair(stem, content.neighbours.stems)
        return MeterTable(table, content.path, options, self.quality)

    def _pieces(
        self, reader: MeterReader, content: Content, options: SourceOptions, findings: Findings
    ) -> list[HouseholdReadings]:
        with closing(RowSorter(self.scratch)) as sorter:
            for batch in reader.batches():
                content.stop_if_interrupted()
                sorter.add(batch)
            conventions = reader.conventions
            assembler = Assembler(conventions, reader.findings)
            pieces = []
            for name, rows in _long_ones_first(sorter.households()):
                content.stop_if_interrupted()
                if assembled := assembler.assemble(name, rows):
                    pieces.append(self._piece(name, assembled, reader))
        _refuse_if_unsound(pieces, assembler, reader)
        _question_exporters(pieces, reader.findings)
        if any(not piece.household or piece.household[0] == "\0" for piece in pieces):
            first, end = min(p.first_s for p in pieces), max(p.end_s for p in pieces)
            own = file_names.household_from(
                content.path, first, end, content.neighbours.series, conventions.account
            )
            if options.household_id:
                own = file_names.fill_template(options.household_id, content.path) or own
            new = {p.household: own + p.household.replace("\0", "-") for p in pieces}
            reader.findings.rename(new)
            is_guess = not (options.household_id or file_names.umass_apartment(content.path))
            for piece in pieces:
                piece.household = new[piece.household]
                piece.is_named_after_file = is_guess
            origin = "household_id" if options.household_id else "the file's name"
            reader.findings.understanding["ids"] = f"{shown(own)}, from {origin}"
        zone = conventions.timezone or "not known; stamps are UTC or have offsets"
        reader.findings.understanding["zone"] = zone
        if other_clock := conventions.other_clock:
            reader.findings.convert(f"stamps from {other_clock}")
        if assembler.is_cumulative:
            reader.findings.convert("running totals to their differences")
        if options.multiplier:
            reader.findings.convert(f"values by a multiplier of {options.multiplier:g}")
        findings.absorb(reader.findings)
        return pieces

    def _piece(self, name: str, assembled: Assembled, reader: MeterReader) -> HouseholdReadings:
        net = assembled.net
        channels = assembled.channels
        conventions = reader.conventions
        if self.spool is None and net:
            for _, code, count in history_counts(flag(net, self.quality)):
                reader.findings.add(code, count, name)
        shown_series = net or in_order([s._replace(kwh=-s.kwh) for s in channels.values()])
        start, length, kwh, *_ = shown_series
        sample = slice(None, None, len(start) // 200 + 1)
        kw = np.sort(np.nan_to_num(kwh[sample]) * 3600 / length[sample])
        zone = conventions.zones.get(name) or conventions.timezone
        point = conventions.metering_points.get(name, "")
        return HouseholdReadings(
            household=name,
            timezone=zone,
            net=self.spool.put(net) if self.spool and net and not channels else None,
            channels={c: self.spool.put(s) for c, s in channels.items()} if self.spool else {},
            first_s=int(start[0]),
            end_s=int(start[-1]) + int(length[-1]),
            readings=len(start),
            kwh=shown_series.total_kwh,
            interval_s=commonest(length),
            typical_kw=float(kw[: len(kw) - len(kw) // 20].mean()),  # Less any spikes.
            has_use=net is not None,
            has_export=assembled.has_export,
            looks_solar=bool(net and _looks_solar(net, kw, zone)),
            sheet=reader.sheet,
            metering_point=point,
            daily_kwh=daily_kwh(start, length.astype(np.int64), kwh) if point and net else {},
        )


def _long_ones_first(households: Iterator[tuple[str, Rows]]) -> Iterator[tuple[str, Rows]]:
    """Yield households with few rows last, so that they can take their interval from the rest."""
    short = []
    for name, rows in households:
        if len(rows.time) > NEW_INTERVAL_RUN:
            yield name, rows
        else:
            short.append((name, Rows(*(column.copy() for column in rows))))  # type: ignore[arg-type]
    yield from sorted(short, key=lambda each: -len(each[1].time))


def _looks_solar(net: KwhSeries, kw: Floats, zone: str | None) -> bool:
    """Whether use has the shape of solar output. `kw` is a sorted sample of its power."""
    # Most homes fail the quick test, for a fifth of the time at next to nothing.
    if zone is None or kw[0] < -NIGHT_SHARE * kw[-1] or kw[len(kw) // 5] > NIGHT_SHARE * kw[-1]:
        return False
    local = net.start + offset_at(zone, int(net.start[0]))
    return has_solar_shape(local, np.abs(np.nan_to_num(net.kwh)))


def _question_exporters(pieces: list[HouseholdReadings], findings: Findings) -> None:
    """Warn of meters that were read as use, and seem to give energy instead."""
    users = [piece for piece in pieces if piece.has_use and not piece.has_export]
    solar = [piece.household for piece in users if piece.looks_solar]
    called = [piece.household for piece in users if says_only_export(name_of(piece.household))]
    for households, doubt in (
        (solar, "next to zero every night, as solar is"),
        (called, "named for export"),
    ):
        if households:
            named = [name.lstrip("\0") for name in households if name]
            findings.assume(
                f"{listed(named) or 'Its one meter'}: read as use, though {doubt}. If that is "
                "exported energy, set export_column, or direction_column and export_labels."
            )


def _why_times_repeat(conventions: Conventions) -> str:
    """The likely cause of several values for one time, and what would mend it."""
    if conventions.sections > 1:
        return (
            f"It has {conventions.sections} sections for the same times, and their titles do not "
            "say which is import, export or net, or whose each is. No setting can say so: keep "
            "only the net section, or save each as its own file, such as home_import.csv and "
            "home_export.csv."
        )
    if conventions.has_spare_columns:
        choices = setting("id_column", "direction_column", "time_column")
        return f"Something else tells its rows apart, or it is too coarse for its stamps. {choices}"
    return (
        "No column tells those rows apart, so no setting can. Add a column of ids or directions, "
        "save each meter as its own file, or export it again with full times of day."
    )


def _refuse_if_unsound(
    pieces: list[HouseholdReadings], assembler: Assembler, reader: MeterReader
) -> None:
    if assembler.conflicts > max(3, assembler.times / 2):
        raise Refusal(
            f"Most times have several different values (first at {assembler.first_conflict}). "
            + _why_times_repeat(reader.conventions)
        )
    if not pieces and assembler.coarse_interval:
        raise too_coarse(assembler.coarse_interval)
    if not pieces and reader.findings.totals()["other_quantity"]:
        raise OtherContent("It holds gas, water or another quantity, not electric energy.")
    if not pieces:
        raise Refusal("It has no readings: every value is blank. Export it again.")


def _tell_sheets_apart(pieces: list[HouseholdReadings], findings: Findings) -> None:
    """Name households after their sheets, if sheets with no ids cover the same days.

    Otherwise the sheets are taken to be the months of one household.
    """
    named = [piece for piece in pieces if piece.is_named_after_file and piece.has_use]
    spans = sorted((piece.household, piece.first_s, piece.end_s) for piece in named)
    if all(
        name != other or 2 * (a_end - b) <= min(a_end - a, b_end - b)
        for (name, a, a_end), (other, b, b_end) in pairwise(spans)
    ):
        return
    findings.assume("Its sheets cover the same days, so each was read as a household; see sheet.")
    own = {piece.household for piece in pieces if piece.is_named_after_file}
    for household, code in list(findings.counts):
        if household in own:
            findings.counts[None, code] += findings.counts.pop((household, code))
    for piece in named:
        piece.household = f"{piece.household}-{piece.sheet}"


def span_text(first_s: int, end_s: int) -> str:
    """Two instants in Unix seconds, as "2024-01-01 00:00 to 2024-02-01 00:00 UTC"."""
    first, end = (datetime.fromtimestamp(each, UTC) for each in (first_s, end_s))
    return f"{first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def _totals(pieces: list[HouseholdReadings]) -> str:
    minutes = ", ".join(f"{s / 60:g}" for s in sorted({piece.interval_s for piece in pieces})[:5])
    return (
        f"{sum(p.readings for p in pieces):,}, mostly of {minutes} min; "
        f"{sum(p.kwh for p in pieces):,.3f} kWh; "
        + span_text(min(p.first_s for p in pieces), max(p.end_s for p in pieces))
    )
