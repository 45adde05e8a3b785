"""Times of day that are written as plain numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import Floats, Ints
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.refusal import Refusal, setting, shown

# A day's count of periods, with the longer one of the autumn clock change.
PERIODS = {3600: (23, 25), 1800: (46, 50), 900: (92, 100), 600: (138, 150), 300: (276, 300)}


def as_numbers(column: pl.Series) -> Floats:
    """The numbers in a column of hours or periods, such as 17 or HE17; NaN where none."""
    if not column.dtype.is_numeric():
        text = column.cast(pl.String).str.replace(",", ".", literal=True)
        column = text.str.extract(
            r"^\s*(?:[A-Za-z]{1,2} ?)?([0-9.]+(?:[eE]-?\d+)?)(?:[xX*]| ?- ?\d\d?)?\s*$"
        )
    return column.cast(pl.Float64, strict=False).to_numpy()


@dataclass(frozen=True)
class Numbering:
    """A time of day given as a number: an hour or period, 1330, or a fraction of the day."""

    form: Literal["period", "digits", "fraction"]
    step_s: int = 0
    first: int = 0

    def seconds(self, column: pl.Series) -> Ints:
        """Each cell's time in seconds after midnight; NONE where it is not a time of day."""
        numbers = as_numbers(column)
        if self.form == "digits":
            seconds = numbers // 100 * 3600 + numbers % 100 * 60
        else:
            seconds = (numbers - self.first) * (self.step_s or DAY)
        is_in_day = (seconds >= 0) & (seconds <= DAY + 3600)
        return np.where(is_in_day, np.rint(seconds), NONE).astype(int)


def find_numbering(grid: CellGrid, column: FileColumn, options: SourceOptions) -> Numbering | None:
    """How a column's numbers give the time of day; None if they do not."""
    if column.kind == "clock":
        return None
    seen: set[float] = set()
    for chunk in grid.chunks():
        numbers = as_numbers(chunk.columns[column.index].unique())
        seen.update(numbers[np.isfinite(numbers)].tolist())
    if not seen or (len(seen) == 1 and not column.name.has(words.HOUR) and min(seen) > 1):
        return None  # Such as an "interval" of 15 on every row.
    low, high = min(seen), max(seen)
    if any(number % 1 for number in seen):
        if high <= 1:
            return Numbering("fraction")
        hundredths = {round(number % 1 * 100) for number in seen}
        is_digits = max(hundredths) < 60 and not hundredths.isdisjoint((15, 30, 45))
        return None if is_digits else Numbering("fraction", 3600)
    if high >= 100 and all(number % 100 < 60 for number in seen):
        return Numbering("digits")
    if 1000 < high <= 1440:
        return Numbering("fraction", 60)
    side = options.stamp or column.side
    step = next((step for step, (least, most) in PERIODS.items() if least <= high <= most), 0)
    if column.name.has(words.HOUR) and high <= 25 and "half" not in column.name.words:
        step = 3600
    elif options.interval_minutes:
        step = round(options.interval_minutes * 60)
    if not step:
        raise Refusal(
            f"{shown(column)} counts from {low:g} to {high:g}, which does not tell how long a "
            f"period is. {setting('interval_minutes')}"
        )
    if low > 0 and high < DAY // step and side is None and step == 3600:
        choices = setting('stamp = "start"', 'stamp = "end"')
        raise Refusal(f"Hour {low:g} in {shown(column)} may start or end at {low:g}:00. {choices}")
    is_from_one = low > 0 and (side != "start" or high >= DAY // step)
    return Numbering("period", step, int(is_from_one or side == "end"))
