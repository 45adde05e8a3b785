"""Meter readings from a table of any layout.

Every layout is rows by channels. A row gives a time and perhaps a household and direction;
a channel gives the rest: a meter if the table is wide, a time of day if it has a row per day.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from warehouse.options import QualityOptions, SourceOptions, Unit
from warehouse.readers import names
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.numbers import NumberReader, unit_after
from warehouse.readers.cells.stamps import NONE, Stamps
from warehouse.readers.cells.text import Flags, Floats, Ints, clean_id, factorize
from warehouse.readers.cells.words import KILO, is_power, name_of
from warehouse.readers.error_codes import is_error_code
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.channels import Channel, find_channels
from warehouse.readers.layout.grid import TIME_WORDS, Column, Grid
from warehouse.readers.layout.labels import find_id, find_labels, stream_of
from warehouse.readers.layout.slots import find_slots
from warehouse.readers.layout.timing import find_timing
from warehouse.readers.refusal import Refusal, listed, setting, shown
from warehouse.readers.rows import Batch, Conventions, Mark, Rows, Stream
from warehouse.readers.tally import cell_at, count_undated, refuse_if_many

Bytes = NDArray[np.uint8]


class MeterTable:
    def __init__(
        self, table: Table, path: str, options: SourceOptions, quality: QualityOptions
    ) -> None:
        self.sheet, self.findings = table.sheet, Findings()
        self._options, self._error_codes = options, quality.error_codes
        self._grid = grid = Grid(table, options)
        self._slots = find_slots(grid, options)
        if options.layout == "day-per-row" and not self._slots:
            raise Refusal(
                f"The columns {listed(grid.columns)} are not a day's intervals. Name them as "
                f"times or from 1 up. {setting('layout', 'interval_minutes')}"
            )
        taken = {slot.column for slot in self._slots}
        self._timing = find_timing(grid, options, self.findings, frozenset(taken))
        taken.update(self._timing.columns)
        self._labels = find_labels(grid, options, taken)
        taken.update(label.column for label in self._labels)
        self._ids = None if options.layout == "wide" else find_id(grid, options, taken)
        taken.update(filter(None, [self._ids]))
        self._channels = [Channel((slot.column,)) for slot in self._slots] or find_channels(
            grid, options, taken, self._ids is not None, self.findings
        )
        self._columns = [column for channel in self._channels for column in channel.columns]
        is_apartment = bool(names.umass_apartment(path)) and not self._columns[0].name.has(
            words.USE
        )
        is_apartment &= not (self._ids or self._columns[0].name.unit or len(self._columns) > 1)
        self._units = self._find_units(path, is_apartment)
        is_small = any(unit in ("W", "Wh") for unit in self._units)
        self._numbers = NumberReader(options.decimal, table.delimiter, is_small)
        self.conventions = self._find_conventions(path, is_apartment)
        self._section = Stream.IMPORT
        self._first_wall, self._last_wall, self._has_hour_24 = -NONE, NONE, False
        self._row_count = self._value_count = 0

    def _find_units(self, path: str, is_apartment: bool) -> list[Unit | None]:
        """Each column's unit; None where only its rows' labels can tell."""
        if self._options.unit:
            return [self._options.unit] * len(self._columns)
        own = [
            column.name.unit
            or next((name_of(unit_after(c).lower()).unit for c in column.cells[:1]), None)
            for column in self._columns
        ]
        labelled = [label for label in self._labels if not label.is_quality]
        if all(own) or any(name_of(c).unit for label in labelled for c in label.column.cells):
            return own
        shared = set(filter(None, own))
        if self._slots:
            beside = (c.name for c in self._grid.columns if not c.name.has(words.NOT_ENERGY))
            shared = shared or {n.unit for n in beside if n.unit and n.has(words.TOTAL)}
        unit = shared.pop() if len(shared) == 1 else self._grid.title_unit()
        in_name = name_of(names.stem(path)).unit
        unit = unit or ("kW" if is_apartment else in_name if in_name in ("kWh", "Wh") else None)
        if unit is None:
            choices = setting('unit = "kWh"', '"Wh"', '"kW"', '"W"')
            unknown = [column for column, unit in zip(self._columns, own, strict=True) if not unit]
            raise Refusal(f"Nothing gives the unit of {listed(unknown)}. {choices}")
        return [each or unit for each in own]

    def _find_conventions(self, path: str, is_apartment: bool) -> Conventions:
        options, main = self._options, self._columns[0].name
        found = Conventions(options.timezone, options.clock, self._timing.side)
        found.interval_s = round((options.interval_minutes or 0) * 60)
        found.cumulative, found.account = options.cumulative, self._grid.account_digest()
        found.may_be_register = main.has(
            words.REGISTER, words.TOTAL, frozenset(["reading", "read"])
        )
        is_monitor = "[kw]" in main.text.lower() and names.is_umass_home(path)
        if is_apartment or is_monitor:
            found.timezone, found.side = found.timezone or names.UMASS_ZONE, found.side or "start"
        if self._ids and self._ids.name.words == {"lcl", "id"}:  # Low Carbon London is in UTC.
            found.timezone, found.clock = found.timezone or "Europe/London", found.clock or "utc"
            found.side = found.side or "start"
        if self._slots:
            found.side = "start"
        return found

    def batches(self) -> Iterator[Batch]:
        for chunk in self._grid.chunks():
            if len(chunk):
                yield self._read(chunk)
        refuse_if_many(self.findings, self._row_count, self._value_count)
        stated = {unit.lower() for unit in self._units if unit}
        if stated and self._numbers.units_seen - stated and not self._options.unit:
            found = listed(sorted(self._numbers.units_seen | stated))
            raise Refusal(f"Its values are in several units ({found}). Convert them to one.")
        self._settle_side()
        self._describe()

    def _read(self, chunk: Chunk) -> Batch:
        stamps, length, of_day = self._timing.read(chunk)
        stream, marks, row_scale = self._read_labels(chunk)
        is_kept = stamps.is_valid
        if not is_kept.all():
            stream = self._follow_sections(chunk, is_kept, stream)
        elif self._section == Stream.EXPORT:
            stream[:] = Stream.EXPORT
        values, cell_marks = self._read_values(chunk, is_kept, row_scale)
        has_value = ~np.isnan(values).all(axis=0)
        self._row_count += int(has_value.sum())
        count_undated(chunk, has_value & ~is_kept, self._timing.start.columns, self.findings)
        is_other = is_kept & (stream == Stream.OTHER)
        self.findings.add("other_quantity", int(is_other.sum()))
        is_kept &= ~is_other
        households, owner = self._read_owners(chunk, is_kept, has_value)
        time = self._read_times(stamps, is_kept, marks)
        length = np.minimum(length, 2**30)
        if self._timing.period_s and of_day is not None:
            marks |= np.where(
                of_day >= DAY, Mark.PAST_MIDNIGHT | Mark.NUMBERED, Mark.NUMBERED
            ).astype(np.uint8)
            length = np.full(len(chunk), self._timing.period_s)
        streams = np.array([channel.stream for channel in self._channels], np.uint8)[:, None]
        streams = np.where((streams == Stream.IMPORT) & (stream > 0), stream, streams)
        cell_marks |= marks
        if self._slots:
            start, length, extra = np.array([slot[1:] for slot in self._slots]).T[:, :, None]
            time = time + start
            cell_marks |= extra.astype(np.uint8)
        parts = (owner, time, values, length.astype(np.int32), streams, cell_marks)
        whole = (np.broadcast_to(part, values.shape) for part in parts)
        kept = (part if is_kept.all() else part[:, is_kept] for part in whole)
        owner, *columns = (part.ravel("F" if self._slots else "C") for part in kept)
        return Batch(households, owner, Rows(*columns))

    def _read_times(self, stamps: Stamps, is_kept: Flags, marks: Bytes) -> Ints:
        wall = stamps.wall // DAY * DAY if self._slots else stamps.wall
        self._first_wall = int(wall.min(where=is_kept, initial=self._first_wall))
        self._last_wall = int(wall.max(where=is_kept, initial=self._last_wall))
        self._has_hour_24 |= stamps.has_hour_24
        has_offset = stamps.offset != NONE
        if self._slots and self.conventions.timezone and not self._timing.zone:
            has_offset &= wall == stamps.wall
            if not (
                self._timing.start.date and self._timing.start.date.name.has(words.TIME - {"time"})
            ):
                has_offset[:] = False  # Midnight's offset does not hold all day.
        if not has_offset.any():
            return wall
        marks |= has_offset * np.uint8(Mark.UTC)
        return wall - np.where(has_offset, stamps.offset, 0)

    def _read_labels(self, chunk: Chunk) -> tuple[Bytes, Bytes, Floats | None]:
        """Each row's stream (0 if unsaid) and marks, and its unit's size: negative for power."""
        stream, marks = np.zeros((2, len(chunk)), np.uint8)
        scale = None if all(self._units) else np.zeros(len(chunk))
        for label in self._labels:
            texts, codes = factorize(chunk.columns[label.column.index])
            meanings = [label.meaning(text) for text in texts]
            if any(meaning.stream for meaning in meanings):
                said = np.array([meaning.stream or 0 for meaning in meanings], np.uint8)[codes]
                stream = np.maximum(stream, said)
            marks |= np.array([meaning.marks for meaning in meanings], np.uint8)[codes]
            if scale is not None:
                sizes = np.array([_signed_size(meaning.unit) for meaning in meanings])[codes]
                scale = np.where(scale == 0, sizes, scale)
        if scale is not None:
            stream[scale == 0] = Stream.OTHER
        return stream, marks, scale

    def _follow_sections(self, chunk: Chunk, is_dated: Flags, stream: Bytes) -> Bytes:
        """A header that comes again may switch between import and export, and nothing else."""
        anchor, header = self._timing.start.columns[0], self._grid.header
        undated = np.flatnonzero(~is_dated)
        texts, codes = factorize(chunk.columns[anchor.index].gather(undated))
        is_header = [name_of(t).has(TIME_WORDS) and not name_of(t).has_digits for t in texts]
        begin = 0
        for row in undated[np.array(is_header)[codes]].tolist():
            cells = [name_of(str(chunk.columns[c.index][row] or "")) for c in self._columns]
            if not all(cell.words or cell.unit for cell in cells) or not header:
                continue
            for cell, column in zip(cells, self._columns, strict=True):
                old = name_of(header[column.index])
                is_direction = len(cells) == 1 and cell.unit and cell.unit == old.unit
                if (cell.words, cell.unit) != (old.words, old.unit) and not is_direction:
                    if len(cells) == 1 and not (cell.unit or cell.has(words.USE)):
                        break  # A title row's label, such as "Start date".
                    raise Refusal(
                        f"Row {chunk.first_row + row:,} starts another table, with {shown(cell.text)} "
                        f"in place of {shown(column)}. Save each table as its own file."
                    )
            else:
                if self._section == Stream.EXPORT:
                    stream[begin:row] = Stream.EXPORT
                label = name_of(str(chunk.columns[anchor.index][row]))
                is_export = len(cells) == 1 and Stream.EXPORT in (
                    stream_of(label),
                    stream_of(cells[0]),
                )
                self._section, begin = Stream.EXPORT if is_export else Stream.IMPORT, row
        if self._section == Stream.EXPORT:
            stream[begin:] = Stream.EXPORT
        return stream

    def _read_values(
        self, chunk: Chunk, is_dated: Flags, row_scale: Floats | None
    ) -> tuple[Floats, Bytes]:
        """kWh or kW and marks, by channel and row."""
        cells = [chunk.columns[column.index] for column in self._columns]
        kind = pl.Float64 if all(cell.dtype.is_numeric() for cell in cells) else pl.String
        joined = pl.concat([c if c.dtype == kind else c.cast(kind) for c in cells], rechunk=True)
        raw, is_unreadable = (a.reshape(len(cells), -1) for a in self._numbers.read(joined))
        is_unreadable &= is_dated
        self._value_count += int((~np.isnan(raw) | is_unreadable).sum())
        if is_unreadable.any():
            column, row = np.argwhere(is_unreadable)[0]
            example = cell_at(chunk, row, [self._columns[column]])
            self.findings.add("unreadable_value", is_unreadable.sum(), example=example)
        sizes = np.array([_signed_size(unit) for unit in self._units])[:, None]
        if row_scale is not None:
            sizes = np.where(sizes == 0, row_scale, sizes)
        is_error = is_error_code(raw, np.abs(sizes), self._error_codes)
        values = np.where(is_error, 0, raw) * (np.abs(sizes) * (self._options.multiplier or 1))
        marks = is_error * np.uint8(Mark.ERROR) | (sizes < 0) * np.uint8(Mark.POWER)
        if len(self._columns) == len(self._channels):
            return values, marks
        firsts = np.cumsum([0, *(len(channel.columns) for channel in self._channels[:-1])])
        if (
            np.add.reduceat(np.sign(sizes), firsts)
            != np.diff([*firsts, len(cells)])[:, None] * np.sign(sizes)[firsts]
        ).any():
            raise Refusal(
                f"Power and energy cannot be added up. {setting('value_columns', 'unit')}"
            )
        is_blank = np.logical_and.reduceat(np.isnan(values), firsts)
        is_blank |= np.logical_or.reduceat(is_unreadable, firsts)
        totals = np.where(is_blank, np.nan, np.add.reduceat(np.nan_to_num(values), firsts))
        return totals, np.bitwise_or.reduceat(marks, firsts)

    def _read_owners(
        self, chunk: Chunk, is_kept: Flags, has_value: Flags
    ) -> tuple[list[str], Ints]:
        """The households, and each row's or channel's. Rows with no id leave `is_kept`."""
        if self._ids is None:
            households = [channel.household for channel in self._channels]
            self._check_encoding(households)
            return households, np.arange(len(households))[:, None]
        texts, owner = factorize(chunk.columns[self._ids.index])
        households = [clean_id(text) for text in texts]
        self._check_encoding(households)
        if "" in households:
            is_nameless = np.array([not name for name in households])[owner] & is_kept
            if (lost := np.flatnonzero(is_nameless & has_value)).size:
                self.findings.add(
                    "missing_id", len(lost), example=cell_at(chunk, lost[0], [self._ids])
                )
            is_kept &= ~is_nameless
        return households, owner

    def _check_encoding(self, households: list[str]) -> None:
        if not self._grid.table.is_encoding_guessed:
            return
        for name in households:
            odd = sum(not character.isascii() for character in name)
            if odd > max(2, sum(map(str.isalpha, name)) / 2):
                choices = setting('encoding, as in encoding = "cp1251",')
                raise Refusal(f"It is not UTF-8, and the id {shown(name)} looks garbled. {choices}")
            if odd:
                self.findings.assume("It is not UTF-8, so ids were read as cp1252; see encoding.")

    def _settle_side(self) -> None:
        """Whole days of stamps that start after midnight and finish on it mark intervals' ends."""
        first, last = self._first_wall % DAY, self._last_wall % DAY
        spans_days = self._last_wall - self._first_wall + first >= DAY
        closes_days = last == 0 and first in (60, 300, 600, 900, 1800, 3600) and spans_days
        if self.conventions.side is None and (self._has_hour_24 or closes_days):
            self.conventions.side = "end"
            if not self._has_hour_24:
                self.findings.assume(
                    "Stamps were read as the ends of their intervals, as they run from just after "
                    "one midnight up to another; see stamp."
                )

    def _describe(self) -> None:
        grid, timing, is_wide = self._grid, self._timing, bool(self._channels[0].household)
        layout = "a row per day" if self._slots else "wide" if is_wide else "long"
        header = f"header in row {grid.header_row}" if grid.header_row else "no header"
        order = "" if timing.order == "year-first" else f", {timing.order}"
        until = f" to {timing.end}" if timing.end else ""
        side = "end" if self.conventions.side == "end" else "start"
        units = ", ".join(dict.fromkeys(unit or "each row's unit" for unit in self._units))
        used: list[Column] = [
            c for each in self._channels if each.stream != Stream.EXPORT for c in each.columns
        ]
        exports = (
            [column for column in self._columns if column not in set(used)]
            if len(used) < len(self._columns)
            else []
        )
        known = {
            *self._columns,
            *timing.columns,
            *(label.column for label in self._labels),
            self._ids,
        }
        facts = {
            "format": f"{grid.table.description}; {header}; {layout}",
            "ids": f"column {shown(self._ids)}" if self._ids else "column names" * is_wide,
            "time": f"{timing.start}{until}{order}; stamps mark the {side}",
            "values": f"{listed(used)}{' less ' * bool(exports)}{listed(exports)}, in {units}"
            + ", with decimal commas" * (self._numbers.decimal == ","),
            "labels": listed([label.column for label in self._labels]),
            "not used": listed([c for c in grid.columns if c not in known and c.name.text]),
        }
        self.findings.understanding |= {key: text for key, text in facts.items() if text}


def _signed_size(unit: Unit | None) -> float:
    return 0.0 if unit is None else -KILO[unit] if is_power(unit) else KILO[unit]
