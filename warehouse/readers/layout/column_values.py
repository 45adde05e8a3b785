"""What the values of a table's columns show, whatever their names say."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells.numbers import NumberReader
from warehouse.readers.cells.solar import has_solar_shape
from warehouse.readers.cells.text import Floats, Ints
from warehouse.readers.files.table import Chunk
from warehouse.readers.layout.grid import SAMPLE_ROWS, CellGrid, FileColumn
from warehouse.readers.layout.time_columns import Timing
from warehouse.readers.local_time import wall_time
from warehouse.readers.refusal import Refusal

# Fewer rows than this can show any pattern by chance.
FEWEST_ROWS = 12


def _mostly(is_so: np.ndarray, share: float = 0.95) -> bool:
    return len(is_so) >= FEWEST_ROWS and bool(is_so.mean() >= share)


def _match(a: Floats, b: Floats) -> bool:
    """Whether two columns are mostly equal but for rounding, where filled and not both zero."""
    is_told = ~np.isnan(a + b) & ((a != 0) | (b != 0))
    return _mostly(np.isclose(a[is_told], b[is_told], rtol=0.02, atol=0.0051))


class ColumnValues:
    """Tests on the numbers in a table's first rows, which are read only when a test is made."""

    def __init__(self, grid: CellGrid, timing: Timing, options: SourceOptions) -> None:
        self._grid = grid
        self._timing = timing
        self._options = options
        self._numbers: dict[FileColumn, Floats] = {}

    @cached_property
    def _sample(self) -> tuple[list[pl.Series], Ints]:
        """The dated rows' cells, and their times by the households' clock."""
        chunk = next(self._grid.chunks())
        chunk = Chunk(chunk.first_row, [column.head(SAMPLE_ROWS) for column in chunk.columns])
        stamps = self._timing.read(chunk)[0]
        is_dated = stamps.is_valid
        local = stamps.wall[is_dated]
        is_utc = self._options.clock == "utc" or (stamps.offset[is_dated] == 0).all()
        if is_utc and self._options.timezone and len(local):
            first = int(local[0])
            local = local + (wall_time(first, self._options.timezone) - first)
        rows = np.flatnonzero(is_dated)
        return chunk.columns if is_dated.all() else [c.gather(rows) for c in chunk.columns], local

    def numbers(self, column: FileColumn) -> Floats:
        """The column's values in the sampled rows, with NaN where there is none."""
        if column not in self._numbers:
            cells = self._sample[0][column.index]
            delimiter = self._grid.table.delimiter
            try:
                values = NumberReader(self._options.decimal, delimiter).read(cells)[0]
            except Refusal:  # Either decimal mark gives the same pattern.
                values = NumberReader(",").read(cells)[0]
            self._numbers[column] = np.where(np.isfinite(values), values, np.nan)
        return self._numbers[column]

    def filled(self, column: FileColumn) -> Floats:
        """The column's values in the sampled rows, without the blanks."""
        values = self.numbers(column)
        return values[~np.isnan(values)]

    def is_all_zero(self, column: FileColumn) -> bool:
        return not self.filled(column).any()

    def has_fractions(self, column: FileColumn) -> bool:
        return bool((self.filled(column) % 1).any())

    def is_long_code(self, column: FileColumn) -> bool:
        """Whether the column holds large whole numbers that repeat, as ids and codes do."""
        values = self.filled(column)
        is_large = len(values) > 1 and values.min() >= 100_000 and not self.has_fractions(column)
        return bool(is_large and len(np.unique(values)) <= len(values) / 2)

    def is_count(self, column: FileColumn) -> bool:
        """Whether the column holds whole numbers that take few values, or number the rows."""
        values = self.filled(column)
        if len(values) < FEWEST_ROWS or self.has_fractions(column) or not values.any():
            return False
        return len(np.unique(values)) <= len(values) / FEWEST_ROWS or _mostly(np.diff(values) == 1)

    def _steps(self, column: FileColumn) -> Floats:
        times = self._sample[1]
        return np.diff(self.numbers(column)) * np.sign(np.diff(times))

    def only_rises(self, column: FileColumn) -> bool:
        """Whether the column almost never falls over time, as a running total does not."""
        steps = self._steps(column)
        return _mostly(steps[~np.isnan(steps)] >= 0, 0.98) and bool((steps > 0).sum() > 5)

    def _energy(self, column: FileColumn) -> Floats:
        """The size of each interval's value, also where the column is a running total."""
        values = np.append(self._steps(column), 0) if self.only_rises(column) else None
        return np.abs(np.nan_to_num(self.numbers(column) if values is None else values))

    def is_solar(self, column: FileColumn) -> bool:
        """Whether the column has the daily shape of solar output."""
        return has_solar_shape(self._sample[1], self._energy(column))

    def is_register_of(self, column: FileColumn, other: FileColumn) -> bool:
        """Whether `column` is a running total whose differences are `other`, in any unit."""
        if not self.only_rises(column) or self.only_rises(other):
            return False
        steps = self._steps(column)
        values = self.numbers(other)
        return any(_in_proportion(steps, own) for own in (values[1:], values[:-1]))

    def is_rise_up_to(self, column: FileColumn, register: FileColumn) -> bool:
        """Whether `column` is what a running total rose by from the time before to its own row."""
        if not self.is_register_of(register, column):
            return False
        values = self.numbers(column)
        at_later_time = np.where(np.diff(self._sample[1]) > 0, values[1:], values[:-1])
        return _in_proportion(self._steps(register), at_later_time)

    def usual_step(self, ids: FileColumn | None) -> int:
        """The usual seconds between a household's rows; 0 if most of them share their time."""
        cells, times = self._sample
        households = cells[ids.index].n_unique() if ids else 1
        distinct = np.unique(times)
        if len(distinct) < 3 or len(times) > 4 * households * len(distinct):
            return 0
        return int(np.median(np.diff(distinct)))

    def is_multiple_of(self, column: FileColumn, other: FileColumn) -> bool:
        """Whether `column` is `other` times a constant, as power is of energy."""
        return _in_proportion(self.numbers(column), self.numbers(other))

    def is_sum_of(
        self, column: FileColumn, parts: Sequence[FileColumn], less: Sequence[FileColumn] = ()
    ) -> bool:
        """Whether `column` equals the sum of `parts` minus the sizes of `less`."""
        total = sum(np.nan_to_num(self.numbers(part)) for part in parts)
        taken = sum(np.abs(np.nan_to_num(self.numbers(part))) for part in less)
        return bool(parts) and _match(self.numbers(column), np.asarray(total - taken))

    def take_turns(self, columns: Sequence[FileColumn]) -> bool:
        """Whether mostly just one of the columns counts at a time, as tariff registers do."""
        are_registers = any(map(self.only_rises, columns))
        uses = [self._steps(c) if are_registers else self.numbers(c) for c in columns]
        counts = np.count_nonzero(np.nan_to_num(uses), axis=0)
        return _mostly(counts[counts > 0] == 1, 0.85)

    def tells_repeats_apart(self, column: FileColumn, labels: Sequence[FileColumn]) -> bool:
        """Whether times repeat with other values, and only this column says which row is which."""
        cells, times = self._sample
        rows = pl.DataFrame({str(i): each for i, each in enumerate(cells)}).with_columns(time=times)
        key = ["time", *(str(label.index) for label in labels)]
        distinct = rows.n_unique(key)
        own = str(column.index)
        repeats = rows.drop(own).n_unique() - distinct
        is_label = rows[own].n_unique() <= rows.height / 4
        is_many = repeats > max(FEWEST_ROWS, rows.height / 50)
        return is_label and is_many and rows.n_unique([*key, own]) - distinct >= 0.9 * repeats


def _in_proportion(a: Floats, b: Floats) -> bool:
    is_told = ~np.isnan(a + b) & (b != 0)
    if len(np.unique(b[is_told])) < 3:
        return False
    ratio = float(np.median(a[is_told] / b[is_told]))
    return ratio != 0 and (_match(a / ratio, b) if abs(ratio) >= 1 else _match(a, b * ratio))
