"""Finds the header among title rows, and what kind of cell each column holds."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice
from typing import Literal

import polars as pl

from warehouse.hashing import short_hash
from warehouse.options import SourceOptions, Unit
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import counted_scale, is_dated, parse_clock
from warehouse.readers.cells.numbers import is_blank, is_number
from warehouse.readers.cells.text import plain
from warehouse.readers.cells.words import Name, name_of
from warehouse.readers.files.in_memory import turned
from warehouse.readers.files.table import HEAD_ROWS, LONGEST_HEAD_ROWS, Chunk, Table
from warehouse.readers.layout.titles import facts_in
from warehouse.readers.refusal import NoTable, Refusal, TooCoarse, listed, setting, shown

Row = list[str]
Side = Literal["start", "end"]
TIME_WORDS = words.DATE | words.TIME | words.HOUR | words.PERIOD | words.START | words.END
UNIT_WORDS = words.LABEL - {"type", "direction", "flow", "channel", "register", "category"}
EDGE_COLUMNS = 30
SAMPLE_ROWS = 5000
BROKEN_DATE = re.compile(r"\d+([-/.])\d+\1\d+")


@dataclass(eq=False)
class FileColumn:
    """One column of a file's table.

    Attributes:
        index: Its place, counted from 0.
        name: Its heading.
        sample: Its cells from the top of the table, as text.
        has_namesake: Whether another column has the same heading.
    """

    index: int
    name: Name
    sample: list[str]
    has_namesake: bool = False

    def __str__(self) -> str:
        number = f"#{self.index + 1}"
        return f"{self.name.text} ({number})" if self.has_namesake else self.name.text or number

    @cached_property
    def cells(self) -> list[str]:
        """Some distinct, filled cells from the top of the table."""
        return list(islice((c for c in dict.fromkeys(self.sample) if not is_blank(c)), 12))

    @cached_property
    def kind(self) -> Literal["empty", "dated", "number", "clock", "text"]:
        """What most of the column's first cells hold."""
        if not self.cells:
            return "empty"
        half = len(self.cells) / 2
        numbers = sum(map(is_number, self.cells))
        is_timed = self.name.has(TIME_WORDS) or not (self.name.text or self.index)
        if (is_timed or numbers < half) and sum(map(is_dated, self.cells)) >= half:
            return "dated"
        if is_timed and not self.name.unit and all(map(counted_scale, self.cells[:2])):
            return "dated"
        if numbers >= half:
            return "number"
        return "clock" if sum(parse_clock(c) is not None for c in self.cells) >= half else "text"

    @property
    def side(self) -> Side | None:
        """The end of an interval that the column's name speaks of, if any."""
        is_start, is_end = self.name.has(words.START), self.name.has(words.END)
        return None if is_start == is_end else "start" if is_start else "end"

    @property
    def example(self) -> str:
        """The first cell that could be a date or a stamp; or ""."""
        return next((c for c in self.cells if is_dated(c) or counted_scale(c)), "")


class CellGrid:
    """A table with its header found and its columns named.

    The title rows above the header are searched for units, zones and ids, and never stored.
    """

    def __init__(self, table: Table, options: SourceOptions) -> None:
        self.table = table
        rows = table.head(HEAD_ROWS + (options.header_row or 0))
        marks = _mark_data(rows)
        above: list[Row] = []
        if (across := _dates_across(rows)) is not None:
            above = [*rows[:across], rows[across][:1]]
            self.table = table = turned(table, across, len(rows[across]))
            rows = table.head(HEAD_ROWS)
            marks = _mark_data(rows)
        if len(rows) >= HEAD_ROWS and sum(marks[-16:]) < 12:
            rows = table.head(LONGEST_HEAD_ROWS + len(rows))
            marks = _mark_data(rows)
        if not any(marks):
            _refuse_months(rows)
            _refuse_sparse_dates(rows)
            raise NoTable(
                "No row has a date or time that can be read. Check that the export holds data, "
                "with dates such as 2024-03-31 or 31/03/2024."
            )
        header, first = _find_header(rows, marks)
        if table.has_typed_header:
            header = 0
            first = 1
        elif options.header_row is not None:
            header = options.header_row - 1 if options.header_row else None
            if not any(marks[options.header_row :]):
                raise Refusal(f"No data follows header_row = {options.header_row}. Correct it.")
            first = marks.index(True, options.header_row)
        self.skip = _first_row(rows, header, first)
        self.header_row = None if header is None else header + 1
        data = list(compress(rows[self.skip :], marks[self.skip :]))
        names = [] if header is None else _names(rows, header, self.skip)
        self.header = [] if header is None else rows[header]
        self.width = max(len(names), *map(len, data))
        if names and table.delimiter:
            _check_unnamed(names, data)
        cells = zip(*(row + [""] * (self.width - len(row)) for row in data), strict=True)
        names += [""] * (self.width - len(names))
        counts = Counter(filter(None, names))
        self.columns = [
            FileColumn(i, name_of(names[i]), list(c), counts[names[i]] > 1)
            for i, c in enumerate(cells)
        ]
        self.ignored = ignored_columns(self.columns, self.header, options)
        above += rows[: self.skip if header is None else header]
        self.title_rows = above
        self.titles = [" ".join(row).strip() for row in above]
        self.title_text = " ".join(self.titles)
        self.facts = facts_in(above)
        table.is_title = _like_titles(above, self.columns)
        self._opening: list[Chunk] = []
        self._rest: Iterator[Chunk] | None = None

    @property
    def description(self) -> str:
        header = f"header in row {self.header_row}" if self.header_row else "no header"
        return f"{self.table.description}; {header}"

    def chunks(self) -> Iterator[Chunk]:
        """Yield the rows of data. It may be called again; the first two chunks are parsed once."""
        if not self._opening:
            self._rest = self.table.chunks(self.skip, self.width)
            self._opening = list(islice(self._rest, 2))
        yield from self._opening
        if len(self._opening) == 2:
            rest = self._rest
            self._rest = None
            yield from rest or islice(self.table.chunks(self.skip, self.width), 2, None)

    def sample_more(self) -> None:
        """Judge the columns by all dated rows of the first chunk, and not only by the top ones."""
        chunk = next(self.chunks())
        anchor = next((column for column in self.columns if column.kind == "dated"), None)
        if anchor is None or len(chunk) <= len(anchor.sample):
            return
        rows = [[plain(cell) for cell in row] for _, row in islice(chunk.text_rows(), SAMPLE_ROWS)]
        rows = [r for r in rows if is_dated(r[anchor.index]) or counted_scale(r[anchor.index])]
        self.columns = [replace(c, sample=[row[c.index] for row in rows]) for c in self.columns]
        self.ignored = [self.columns[column.index] for column in self.ignored]

    def first_cells(self, column: FileColumn) -> pl.Series:
        """The column's cells in the first chunk of data."""
        return next(self.chunks()).columns[column.index]

    def title_unit(self) -> Unit | None:
        """The unit of energy or power that the title rows give, if they give just one."""
        # Not a bare W, which in a title is more likely part of an address.
        units = {
            name.unit
            for name in map(name_of, self.titles)
            if name.unit and (name.unit != "W" or name.has(words.LABEL, {"unite"}))
            if not name.has(words.NOT_ENERGY, words.PRODUCTION, {"peak", "size"})
            if not re.search(r"(?i)\d ?kw(?![a-z])", name.text)  # A connection's rating.
        }
        about_units = (fact for fact in self.facts if fact.name.has(UNIT_WORDS))
        named = (f for f in about_units if f.name.is_only(words.KNOWN, {"measure", "mesure"}))
        stated = {value.unit for fact in named if (value := name_of(fact.value)).unit}
        units = stated if len(stated) == 1 else units
        return units.pop() if len(units) == 1 else None

    def account_digest(self) -> str:
        """A short hash of the titles' account number, to tell customers apart; or ""."""
        numbers = re.findall(r"(?i)account[^0-9]{0,20}([0-9][0-9-]{3,})", self.title_text)
        return short_hash(numbers[0], digits=6) if numbers else ""

    def named(self, name: str, option: str) -> FileColumn:
        """The column with this name or "#n" place, or raise a Refusal that names the `option`."""
        return column_named(self.columns, self.header, name, option)

    def chosen(self, name: str | None, option: str, guesses: list[FileColumn]) -> FileColumn | None:
        """The column that `option` names, none if it is "", and the first guess if it is unset."""
        if name is None:
            return next(iter(guesses), None)
        return self.named(name, option) if name else None


def preferred(
    columns: list[FileColumn], *tests: Callable[[FileColumn], object]
) -> list[FileColumn]:
    """Narrow the columns by each test in turn, skipping any test that no column passes."""
    for test in tests:
        columns = [column for column in columns if test(column)] or columns
    return columns


def column_named(columns: list[FileColumn], header: Row, name: str, option: str) -> FileColumn:
    """The column with this name or "#n" place, or raise a Refusal that names the `option`."""
    if re.fullmatch(r"#[1-9][0-9]*", name) and int(name[1:]) <= len(columns):
        return columns[int(name[1:]) - 1]
    for same in (str.strip, lambda text: "".join(text.casefold().split())):
        for column in columns:
            bare = header[column.index] if column.index < len(header) else ""
            if same(name) in (same(column.name.text), same(bare), same(str(column))):
                return column
    raise Refusal(f"{option} is {shown(name)}, but the columns are {listed(columns)}. Correct it.")


def ignored_columns(
    columns: list[FileColumn], header: Row, options: SourceOptions
) -> list[FileColumn]:
    """The columns that `ignore_columns` names."""
    found = []
    for name in options.ignore_columns or ():
        with suppress(Refusal):  # One entry may serve files with different columns.
            found.append(column_named(columns, header, name, "ignore_columns"))
    return found


def _like_titles(above: list[Row], columns: list[FileColumn]) -> Callable[[Row], bool]:
    """A test of whether a row that is wider than the table is a later section's title."""
    widths = {len(row) for row in above}
    dated = [column.index for column in columns if column.kind == "dated"][:1]
    return lambda row: len(row) in widths and not any(is_dated(row[index]) for index in dated)


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _mark_data(rows: list[Row]) -> list[bool]:
    """Which rows have a date in the column that has most of them."""
    last = [row for row in rows if any(row)][-6:]
    scores: Counter[tuple[bool, int]] = Counter()
    for row in last if len(rows) >= HEAD_ROWS else rows:
        edges = {*range(len(row))[:EDGE_COLUMNS], *range(len(row))[-EDGE_COLUMNS:]}
        for index in sorted(edges):
            if is_dated(row[index]):
                scores[True, index] += (2 if row[index].isdigit() else 3) * _filled(row)
            elif counted_scale(row[index]):
                scores[False, index] += _filled(row)
    for number, row in enumerate(rows[:-1] if not scores else ()):
        names = [name_of(cell).words for cell in row[:EDGE_COLUMNS]]
        if {"year"} in names and ({"month"} in names or {"mo"} in names):
            return [i > number and any(map(is_number, each)) for i, each in enumerate(rows)]
    if not scores:
        return [False] * len(rows)
    is_text, index = scores.most_common(1)[0][0]
    test = is_dated if is_text else counted_scale
    return [index < len(row) and bool(test(row[index])) for row in rows]


def _dates_across(rows: list[Row]) -> int | None:
    """The index of the header row, if it is dates that head the columns; else None."""
    for number, row in enumerate(rows[:15]):
        if len(row) > 2 and not is_dated(row[0]) and all(map(is_dated, row[1:EDGE_COLUMNS])):
            below = [each for each in rows[number + 1 : number + 6] if len(each) == len(row)]
            cells = [cell for each in below for cell in each[1:EDGE_COLUMNS] if not is_blank(cell)]
            if cells and all(map(is_number, cells)):
                return number
    return None


def _refuse_months(rows: list[Row]) -> None:
    month = re.compile(
        r"(19|20)\d\d[-/][01]?\d|([01]?\d|[A-Za-z]{3,9})[-/ ](19|20)\d\d|[A-Za-z]{3}-\d\d"
    )
    if sum(any(map(month.fullmatch, row[:EDGE_COLUMNS])) for row in rows) > len(rows) / 2:
        raise TooCoarse(
            "Its rows are monthly, which is too coarse to show an event's window. "
            "Export hourly or finer interval data."
        )


def _refuse_sparse_dates(rows: list[Row]) -> None:
    alone = [row for row in rows if _filled(row) == 1 and any(map(is_dated, row))]
    if len(alone) > 1:
        raise Refusal(
            "Its dates stand on rows of their own, above rows with no time such as 13:30. No "
            "setting joins them: put the date on every row."
        )


def _first_row(rows: list[Row], header: int | None, first_dated: int) -> int:
    """The index of the first row of data, which may be a row with a broken date."""
    if header is None:
        while first_dated and any(map(BROKEN_DATE.match, rows[first_dated - 1][:3])):
            first_dated -= 1
        return first_dated
    for number in range(header + 1, first_dated):
        row = rows[number]
        has_data = any(is_number(c) or parse_clock(c) or BROKEN_DATE.match(c) for c in row)
        if has_data or (_filled(rows[header]) == _filled(row) == 1 and not is_units(row, 0)):
            return number
    return first_dated


def _names_time(row: Row) -> bool:
    edges = row[:EDGE_COLUMNS] + row[EDGE_COLUMNS:][-EDGE_COLUMNS:]
    return any(name_of(cell).has(TIME_WORDS) and not is_dated(cell) for cell in edges)


def is_units(row: Row, short: int = 3) -> bool:
    """Whether a row holds only units, formats, or text of at most `short` characters."""
    pattern = rf"[(\[].*[)\]]|.{{0,{short}}}|[ymdhs :/.-]+|text|utc|local|unit|units"
    return all(
        re.fullmatch(pattern, cell, re.IGNORECASE)
        or (name_of(cell).unit and not name_of(cell).words)
        for cell in row
    )


def _find_header(rows: list[Row], marks: list[bool]) -> tuple[int | None, int]:
    """The index of the header that stands over the most data, and of that data's first row."""
    first: dict[tuple[str, ...], tuple[int | None, int]] = {}
    sizes: Counter[tuple[str, ...]] = Counter()
    key: tuple[str, ...] = ()
    above: list[int] = []
    for number, row in enumerate(rows):
        if not marks[number]:
            if any(row):
                above.append(number)
            continue
        if first and not above:
            sizes[key] += _filled(row)
            continue
        least = min(_filled(row), max(2, _filled(row) // 2))
        near = [i for i in above[:-4:-1] if _filled(rows[i]) >= least]
        near.sort(key=lambda i: is_units(rows[i]))
        header = next((i for i in near if _names_time(rows[i])), None)
        if header is None and not first:
            header = next((i for i in near if _could_head(rows[i], row)), None)
            if header is None and above and _could_head(rows[above[-1]], row):
                header = above[-1]
        if header is not None:
            key = tuple(rows[header])
        first.setdefault(key, (header, number))
        sizes[key] += _filled(row)
        above = []
    best = sizes.most_common(1)[0][0]
    # Sections with headers of one shape, such as import and export by turns, are one table.
    shape = [name_of(cell).unit for cell in best]
    is_alike = (k for k in first if any(shape) and [name_of(cell).unit for cell in k] == shape)
    return first[next(is_alike, best)]


def _could_head(row: Row, data: Row) -> bool:
    """Whether a row with no known word for time could be the header over this row of data."""
    has_gap_for_index = not row[0] and _filled(row) == len(row) - 1
    is_as_wide = (_filled(row) >= _filled(data) or has_gap_for_index) and len(row) >= len(data) - 1
    is_data = any(map(is_number, row)) and re.search(r"\d", row[0])
    return is_as_wide and not is_data and not any(map(BROKEN_DATE.match, row[:3]))


def _names(rows: list[Row], header: int, first_data: int) -> list[str]:
    """The columns' names: the header, with any units below it and any groups above it."""
    names = list(rows[header])
    for row in rows[header + 1 : first_data]:
        if any(row) and not any(map(is_number, row)) and (is_units(row) or _filled(row) > 1):
            for index, cell in enumerate(row[: len(names)]):
                is_new_unit = name_of(cell).unit and not name_of(names[index]).unit
                if is_new_unit or re.search(r"°|utc|^\W*[cf]\W*$", cell, re.IGNORECASE):
                    names[index] = f"{names[index]} ({cell})".strip()
                elif cell and not is_units(row):
                    names[index] = f"{names[index]} {cell}".strip()
    counts = Counter(filter(None, names))
    if header and counts and max(counts.values()) > 1 and _filled(rows[header - 1]) > 1:
        group = ""
        for index, cell in enumerate((rows[header - 1] + [""] * len(names))[: len(names)]):
            group = cell or group
            if counts[names[index]] > 1:
                names[index] = f"{group} {names[index]}".strip()
    return names


def _check_unnamed(names: Row, data: list[Row]) -> None:
    """Refuse rows with more fields than names, which is how an unquoted decimal comma shows."""
    for row in data:
        if any(row[len(names) :]):
            raise Refusal(
                f"A row has {len(row)} fields under a header of {len(names)}, ending in "
                f"{shown(row[-1])}. If numbers have decimal commas, save the file with "
                f"semicolons; otherwise name every column. {setting('header_row', 'delimiter')}"
            )
