"""Meter readings from a table of any layout, a chunk at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from warehouse.options import QualityOptions, SourceOptions, Unit
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.error_codes import is_error_code
from warehouse.readers.cells.numbers import NumberReader
from warehouse.readers.cells.stamps import NONE, Stamps
from warehouse.readers.cells.text import Flags, Floats, Ints, clean_id, factorize
from warehouse.readers.cells.words import KILO, is_power
from warehouse.readers.files.table import Chunk, Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.dates_above import with_dates_filled
from warehouse.readers.layout.grid import CellGrid
from warehouse.readers.layout.meter_layout import MeterLayout
from warehouse.readers.layout.time_columns import UTC_WORDS
from warehouse.readers.refusal import Refusal, listed, setting, shown
from warehouse.readers.rows import Batch, Mark, Rows, Stream
from warehouse.readers.sections import Sections
from warehouse.readers.unreadable import cell_at, check_ids, count_undated, refuse_if_many

STEPS = (60, 300, 600, 900, 1800, 3600)
Bytes = NDArray[np.uint8]
Marks = NDArray[np.uint16]


def _signed_size(unit: Unit | None) -> float:
    """kWh per unit; for power, minus the kW per unit; 0 if there is no unit."""
    return 0.0 if unit is None else -KILO[unit] if is_power(unit) else KILO[unit]


class MeterTable:
    """The `MeterReader` for a table of any layout: long, wide, or a row per day."""

    def __init__(
        self, table: Table, path: str, options: SourceOptions, quality: QualityOptions
    ) -> None:
        self.sheet = table.sheet
        self.findings = Findings()
        self._options = options
        self._error_codes = quality.error_codes
        grid = CellGrid(with_dates_filled(table, self.findings), options)
        self._layout = MeterLayout(grid, path, options, self.findings)
        self.conventions = self._layout.conventions()
        is_small = any(unit in ("W", "Wh") for unit in self._layout.units)
        self._numbers = NumberReader(options.decimal, table.delimiter, is_small)
        self._sections = Sections(self._layout, self.findings)
        self._usual_step = 0
        self._has_streams = False
        self._first_wall = -NONE
        self._last_wall = NONE
        self._has_hour_24 = False
        self._row_count = self._value_count = 0

    def batches(self) -> Iterator[Batch]:
        for chunk in self._layout.grid.chunks():
            if len(chunk):
                yield self._read(chunk)
        refuse_if_many(self.findings, self._row_count, self._value_count)
        stated = {unit.lower() for unit in self._layout.units if unit}
        if stated and self._numbers.units_seen - stated:
            found = listed(sorted(self._numbers.units_seen | stated))
            raise Refusal(f"Its values are in several units ({found}). Convert them to one.")
        self._settle_side()
        is_one_series = not self._layout.interval_columns and not self._layout.groups[0].household
        self._layout.unplaced.report(self.findings, is_one_series)
        self.conventions.sections = self._sections.count
        for unit in self._layout.units:
            self.findings.convert_to_kwh(unit)
        is_end = self.conventions.side == "end"
        self.findings.understanding |= self._layout.describe(is_end, self._numbers.decimal)

    def _read(self, chunk: Chunk) -> Batch:
        layout = self._layout
        stamps, length, of_day = layout.timing.read(chunk)
        stream, marks, registers, row_sizes = self._read_labels(chunk)
        is_kept = stamps.is_valid
        values, cell_marks = self._read_values(chunk, is_kept, row_sizes)
        has_value = np.logical_or.reduce(~np.isnan(values))
        sections = list(self._sections.follow(chunk, is_kept, stamps.wall, values, has_value))
        for section in sections:
            if section.stream:
                stream[section.rows] = section.stream
        layout.unplaced.watch(chunk, is_kept)
        self._row_count += int(np.count_nonzero(has_value))
        count_undated(chunk, has_value & ~is_kept, layout.timing.start.columns, self.findings)
        is_other = is_kept & (stream == np.uint8(Stream.OTHER))
        self.findings.add("other_quantity", int(np.count_nonzero(is_other)))
        is_kept &= ~is_other
        households, owner = self._read_owners(chunk, is_kept, has_value)
        if any(section.household for section in sections):
            households = [section.household for section in sections]
            owner = np.zeros(len(chunk), np.int64)
            for number, section in enumerate(sections):
                owner[section.rows] = number
        time = self._read_times(stamps, is_kept, marks)
        if layout.timing.period_s and of_day is not None:
            marks |= np.uint16(Mark.NUMBERED) | (of_day >= DAY) * np.uint16(Mark.PAST_MIDNIGHT)
            length = np.full(len(chunk), layout.timing.period_s)
        streams = np.array([group.stream for group in layout.groups], np.uint8)[:, None]
        if stream.any():
            self._has_streams = True
            is_lone_import = len(layout.groups) == 1 and stream == Stream.IMPORT
            is_open = (streams == Stream.IMPORT) | is_lone_import
            streams = np.where(is_open & (stream > 0), stream, streams)
        cell_marks |= marks
        if layout.interval_columns:
            slots = [(slot.start_s, slot.length_s, slot.marks) for slot in layout.interval_columns]
            start, length, extra = np.array(slots).T[:, :, None]  # Each (groups, 1).
            time = time + start
            cell_marks |= extra.astype(np.uint16)
        lengths = length.astype(np.int32)
        parts: list[NDArray[Any]] = [owner, time, values, lengths, streams, cell_marks]
        if registers.any():
            parts.append(registers)
        whole: list[NDArray[Any]] = [np.broadcast_to(part, values.shape) for part in parts]
        kept = whole if is_kept.all() else [part[:, is_kept] for part in whole]
        owner, *columns = (part.ravel("F" if layout.interval_columns else "C") for part in kept)
        return Batch(households, owner, Rows.of(*columns))

    def _read_times(self, stamps: Stamps, is_kept: Flags, marks: Marks) -> Ints:
        """Times by the file's clock or, where they have offsets, in UTC and marked so."""
        if self.conventions.side is None:
            self._first_wall = int(stamps.wall[is_kept].min(initial=self._first_wall))
            self._last_wall = int(stamps.wall[is_kept].max(initial=self._last_wall))
            self._has_hour_24 |= stamps.has_hour_24
            times = np.unique(stamps.wall[:500][is_kept[:500]])
            if not self._usual_step and len(times) > 1:
                self._usual_step = int(np.median(np.diff(times)))
        has_offset = stamps.offset != NONE
        is_utc = any(column.name.has(UTC_WORDS) for column in self._layout.timing.columns)
        if self._layout.interval_columns and self.conventions.timezone and not is_utc:
            has_offset &= stamps.wall % DAY != 0  # Midnight's offset need not hold all day.
        if not has_offset.any():
            return stamps.wall
        marks |= has_offset * np.uint16(Mark.UTC)
        return stamps.wall - np.where(has_offset, stamps.offset, 0)

    def _read_labels(self, chunk: Chunk) -> tuple[Bytes, Marks, Marks, Floats | None]:
        """Each row's stream (0 if unsaid), marks, register, and unit's size if columns lack one."""
        stream = np.zeros(len(chunk), np.uint8)
        marks = np.zeros(len(chunk), np.uint16)
        registers = np.zeros(len(chunk), np.uint16)
        sizes = None if all(self._layout.units) else np.zeros(len(chunk))
        for label in self._layout.labels:
            texts, codes = factorize(chunk.columns[label.column.index])
            meanings = [label.meaning(text) for text in texts]
            said = np.array([meaning.stream or 0 for meaning in meanings], np.uint8)
            stream = np.maximum(stream, said[codes])
            marks |= np.array([meaning.marks for meaning in meanings], np.uint16)[codes]
            named = [self.conventions.register(meaning.register) for meaning in meanings]
            registers = np.array(named, np.uint16)[codes] if any(named) else registers
            if sizes is not None:
                stated = np.array([_signed_size(meaning.unit) for meaning in meanings])
                sizes = np.where(sizes == 0, stated[codes], sizes)
                for meaning in meanings:
                    self.findings.convert_to_kwh(meaning.unit)
        if sizes is not None:
            stream[sizes == 0] = Stream.OTHER
        return stream, marks, registers, sizes

    def _read_values(
        self, chunk: Chunk, is_dated: Flags, row_sizes: Floats | None
    ) -> tuple[Floats, Marks]:
        """The chunk's kWh or kW, and their marks, both (groups, rows)."""
        columns = self._layout.columns
        cells = [chunk.columns[column.index] for column in columns]
        if len(cells) > 1:
            kind = pl.Float64 if all(cell.dtype.is_numeric() for cell in cells) else pl.String
            typed = [cell if cell.dtype == kind else cell.cast(kind) for cell in cells]
            cells = [pl.concat(typed, rechunk=True)]
        raw, is_unreadable = self._numbers.read(cells[0])
        raw = raw.reshape(len(columns), -1)
        is_unreadable = is_unreadable.reshape(raw.shape) & is_dated
        self._value_count += int(np.count_nonzero(~np.isnan(raw) | is_unreadable))
        if is_unreadable.any():
            column, row = np.argwhere(is_unreadable)[0]
            example = cell_at(chunk, row, [columns[column]])
            self.findings.add("unreadable_value", is_unreadable.sum(), example=example)
        sizes = np.array([_signed_size(unit) for unit in self._layout.units])[:, None]
        if row_sizes is not None:
            sizes = np.where(sizes == 0, row_sizes, sizes)
        is_error = is_error_code(raw, np.abs(sizes), self._error_codes)
        raw = np.where(is_error, 0, raw) if is_error.any() else raw
        values = raw * (np.abs(sizes) * (self._options.multiplier or 1))
        is_error |= is_unreadable
        marks = is_error * np.uint16(Mark.ERROR) | (sizes < 0) * np.uint16(Mark.POWER)
        if len(columns) == len(self._layout.groups):
            return values, marks
        return self._add_up(values, marks, is_unreadable)

    def _add_up(self, values: Floats, marks: Marks, is_unreadable: Flags) -> tuple[Floats, Marks]:
        """Sum each group's columns. A blank among them counts as 0, as in time-of-use columns."""
        firsts = np.cumsum([0, *(len(each.columns) for each in self._layout.groups[:-1])])
        some, every = (f.reduceat(marks, firsts) for f in (np.bitwise_or, np.bitwise_and))
        if ((some ^ every) & np.uint16(Mark.POWER)).any():
            raise Refusal(f"Power and energy cannot be added up. {setting('value_columns')}")
        is_blank = np.logical_and.reduceat(np.isnan(values), firsts)
        is_blank |= np.logical_or.reduceat(is_unreadable, firsts)
        return np.where(is_blank, np.nan, np.add.reduceat(np.nan_to_num(values), firsts)), some

    def _read_owners(
        self, chunk: Chunk, is_kept: Flags, has_value: Flags
    ) -> tuple[list[str], Ints]:
        """The chunk's households, and each row's or group's index among them.

        Rows with no id are cleared in `is_kept`.
        """
        ids = self._layout.ids
        if ids is None:
            households = [group.household for group in self._layout.groups]
            check_ids(self._layout.grid.table, households, self.findings)
            return households, np.arange(len(households))[:, None]
        texts, owner = factorize(chunk.columns[ids.index])
        households = [clean_id(text) for text in texts.to_list()]
        check_ids(self._layout.grid.table, households, self.findings)
        if "" in households:
            is_nameless = np.array([not name for name in households])[owner] & is_kept
            if (lost := np.flatnonzero(is_nameless & has_value)).size:
                self.findings.add("missing_id", len(lost), example=cell_at(chunk, lost[0], [ids]))
            is_kept &= ~is_nameless
        return households, owner

    def _settle_side(self) -> None:
        """Decide whether stamps mark the ends of their intervals, if nothing has said."""
        if self.conventions.side is not None:
            return
        first = self._first_wall % DAY
        last = self._last_wall % DAY
        if self._has_hour_24:
            self.conventions.side = "end"
        elif last == 0 and first in STEPS:
            self.conventions.side = "end"
            self.findings.assume(
                "Stamps were read as the ends of their intervals, as they run from just after "
                "one midnight up to another; see stamp."
            )
        elif register := self._layout.closing_register():
            # Whole days of values from midnight on are starts, with the register read afterwards.
            has_first_value = not np.isnan(self._layout.values.numbers(self._layout.columns[0])[0])
            are_starts = has_first_value and first == 0 and last == DAY - self._usual_step
            self.conventions.side = None if are_starts else "end"
            self.findings.assume(
                f"Each value is the rise of {shown(register)} since the row before. Stamps were "
                f"read as the {'starts' if are_starts else 'ends'} of their intervals; see stamp."
            )
        elif first in STEPS and self._opens_as_ends(first):
            self.findings.assume(
                f"Its stamps begin {first // 60} minutes after midnight, as intervals' ends would, "
                'but were read as starts. If they are ends, set stamp = "end".'
            )

    def _opens_as_ends(self, step: int) -> bool:
        """Whether the stamps cover a day or more, and are usually `step` seconds apart."""
        is_long = self._last_wall - self._first_wall >= DAY - 2 * step
        return is_long and self._usual_step == step
