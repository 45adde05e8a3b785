"""A row per day: the columns whose names are times of day."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY, parse_clock
from warehouse.readers.cells.text import plain
from warehouse.readers.cells.words import UNITS, name_of
from warehouse.readers.layout.grid import CellGrid, FileColumn
from warehouse.readers.layout.numbered_times import PERIODS
from warehouse.readers.refusal import Refusal, setting, shown
from warehouse.readers.rows import Mark

CLOCK_IN_NAME = re.compile(
    r"1(?:899|90\d)-\S+ \S+|\d\d?(?:[:.]\d\d){1,2}(?: ?[ap]\.?m\b)?|\d\d? ?[ap]\.?m\b|noon|midnight"
    r"|\d\d?h\d\d"
)
NUMBER_IN_NAME = re.compile(r"(\D*?)(\d{1,4})(?:\.0)?(\D*)")
DECIMAL_IN_NAME = re.compile(r"(\D*?)(\d{1,2}(?:[.,]\d+)?)(\D*)")
REPEAT = re.compile(r"(?<![a-z])(x|b|dst|rep(eat(ed)?)?|dup|extra)(?![a-z])|\*")
# The fewest columns that may be a day's intervals.
SHORTEST_DAY = 20
INTERVAL_WORDS = (
    *(words.HOUR, words.PERIOD, words.TIME, words.START, words.END, words.USE, words.FILLER),
    frozenset(["h", "i", "p", "t", "q", "v", "int", "ie", "sp", "qh"]),
)


class IntervalColumn(NamedTuple):
    """A column that holds one interval of each day, which starts `start_s` after midnight."""

    column: FileColumn
    start_s: int
    length_s: int
    marks: int


class TimedColumn(NamedTuple):
    """A column and the time in its name: seconds after midnight, or the number of a period."""

    column: FileColumn
    time: int
    is_range: bool = False


def _form(text: str) -> str:
    return re.sub(r"[\W_]+", " ", REPEAT.sub("", UNITS.sub("", text).lower())).strip()


def _timed(columns: list[FileColumn]) -> list[TimedColumn]:
    """The columns that are named by a clock time or a range of clock times."""
    forms = defaultdict(list)
    for column in columns:
        text = plain(column.name.text).lower().replace("_", " ")
        times = CLOCK_IN_NAME.findall(text)
        if times and (clock := parse_clock(times[0])):
            form = _form(CLOCK_IN_NAME.sub("", text))
            forms[form].append(TimedColumn(column, clock.seconds, is_range=len(times) > 1))
    return _only_series(list(forms.values()))


def _numbered(columns: list[FileColumn]) -> list[TimedColumn]:
    forms = defaultdict(list)
    for column in columns:
        text = UNITS.sub("", plain(column.name.text))
        if match := NUMBER_IN_NAME.fullmatch(text):
            form = _form(f"{match[1]} {match[3]}")
            if name_of(form).is_only(*INTERVAL_WORDS):
                forms[form].append(TimedColumn(column, int(match[2])))
    return _only_series(list(forms.values()))


def _in_decimal_hours(columns: list[FileColumn]) -> list[TimedColumn]:
    """Columns named 0, 0.5, 1 and on to a day's end, or by a spreadsheet's fractions of a day."""
    forms = defaultdict(list)
    for column in columns:
        match = DECIMAL_IN_NAME.fullmatch(UNITS.sub("", plain(column.name.text)))
        if match and name_of(form := _form(f"{match[1]} {match[3]}")).is_only(*INTERVAL_WORDS):
            forms[form].append((column, float(match[2].replace(",", "."))))
    for group in forms.values():
        numbers = np.array([number for _, number in group])
        if len(group) < SHORTEST_DAY or not (numbers % 1).any() or numbers.max() > 25:
            continue
        minutes = np.rint(numbers * (1440 if numbers.max() <= 1 else 60)).astype(int)
        steps = np.diff(np.unique(minutes))
        if len(steps) and steps.min() == steps.max():
            return [TimedColumn(c, int(m) * 60) for (c, _), m in zip(group, minutes, strict=True)]
    return []


def _only_series(
    groups: list[list[TimedColumn]],
) -> list[TimedColumn]:
    """The one run of columns that holds readings, ignoring any run of costs or statuses."""
    groups = [group for group in groups if len(group) >= 4]
    groups = [g for g in groups if not g[0].column.name.has(words.NOT_ENERGY, words.QUALITY)]
    if len(groups) > 1:  # Short runs side by side are a meter's registers, and no day.
        groups = [group for group in groups if len(group) >= SHORTEST_DAY]
    if len(groups) > 1:
        first, second = (shown(group[0].column) for group in groups[:2])
        fix = setting("value_columns")
        raise Refusal(f"Both {first} and {second} start a run of interval columns. {fix}")
    return groups[0] if groups else []


def find_interval_columns(grid: CellGrid, options: SourceOptions) -> list[IntervalColumn]:
    """The columns of a table with a row per day, in order of time; [] for any other layout."""
    if options.layout in ("long", "wide"):
        return []
    columns = [grid.named(name, "value_columns") for name in options.value_columns or ()]
    columns = columns or [column for column in grid.columns if column not in grid.ignored]
    if len(columns) < 4 or len(columns) > 3000:
        return []
    if timed := _in_decimal_hours(columns) or _timed(columns):
        return _by_clock(timed, options, 0)
    numbered = _numbered(columns)
    numbers = sorted({number for _, number, _ in numbered})
    if len(numbers) > 20 and numbers[-1] >= 2300 and all(n % 100 < 60 for n in numbers):
        as_clock = [TimedColumn(c, n // 100 * 3600 + n % 100 * 60) for c, n, _ in numbered]
        return _by_clock(as_clock, options, Mark.NUMBERED)
    step = next((s for s, (_, most) in PERIODS.items() if DAY // s <= len(numbers) <= most), 0)
    if options.layout and options.interval_minutes:
        step = round(options.interval_minutes * 60)
    if not (step and numbers and numbers[0] <= 1 and numbers[-1] - numbers[0] < len(numbers)):
        return []
    if options.layout is None and any(_has_times(column) for column in grid.columns):
        return []  # Meters that happen to be numbered 1 to 24.
    return _marked([(c, (n - numbers[0]) * step) for c, n, _ in numbered], step, Mark.NUMBERED)


def _has_times(column: FileColumn) -> bool:
    if column.kind == "dated":
        times = {match[0] for cell in column.cells if (match := re.search(r"\d:\d\d.*", cell))}
        return len(times) > 2 or not re.search(r"\D|^\d{5}$|^\d{8}$", column.example)
    return column.kind == "clock" or (column.name.has(words.HOUR) and not column.name.has_digits)


def _by_clock(timed: list[TimedColumn], options: SourceOptions, marks: int) -> list[IntervalColumn]:
    columns, times, ranges = (list(each) for each in zip(*timed, strict=True))
    step = int(np.median(np.diff(sorted(set(times))))) if len(set(times)) > 1 else DAY
    midnights = [index for index, time in enumerate(times) if time == 0]
    is_reversed = bool(np.median(np.diff(times)) < 0)
    closes_day = bool(midnights) and (
        midnights[0] < len(times) / 2 if is_reversed else midnights[-1] > len(times) / 2
    )
    side = options.stamp
    if all(ranges):
        side = "start"
    elif side is None and (closes_day or DAY in times or columns[0].name.has(words.END)):
        side = "end"
    elif side is None and (midnights or columns[0].name.has(words.START)):
        side = "start"
    elif side is None and all((time + 60) % step in (0, 59) for time in times):
        side = "end"
        times = [-(-time // step) * step for time in times]
    elif side is None:
        choices = setting('stamp = "start"', 'stamp = "end"')
        raise Refusal(f"{shown(columns[0])} may be its interval's start or its end. {choices}")
    if side == "end":
        times = [(time or DAY) - step for time in times]
    return _marked(list(zip(columns, times, strict=True)), step, marks)


def _marked(starts: list[tuple[FileColumn, int]], step: int, marks: int) -> list[IntervalColumn]:
    slots = []
    seen = set()
    repeats_last = sorted(starts, key=lambda pair: bool(REPEAT.search(pair[0].name.text.lower())))
    for column, start in repeats_last:
        extra = Mark.REPEAT if start in seen else 0
        if start >= DAY:
            extra |= Mark.PAST_MIDNIGHT | Mark.NUMBERED
        slots.append(IntervalColumn(column, start, step, marks | extra))
        seen.add(start)
    return sorted(slots, key=lambda slot: slot.start_s)
