"""Which columns of an event log say when its events start and end."""

from typing import NamedTuple

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import ZONE_HOURS
from warehouse.readers.layout.grid import TIME_WORDS, CellGrid, FileColumn, preferred
from warehouse.readers.layout.time_columns import UTC_WORDS
from warehouse.readers.own_tables import as_own_name
from warehouse.readers.program_clock import find_zone_column
from warehouse.readers.refusal import none_fits, several_fit

# The columns of draudit's own `events` table, which count minutes from midnight.
OWN_COLUMNS = {"start_minute", "end_minute"}
# Words of a heading that do not say what it is the start or the end of.
PLAIN_WORDS = frozenset().union(
    TIME_WORDS, ZONE_HOURS, words.EVENT, {"at", "on", "of", "de", "window", "first", "last"}
)


class TimeColumns(NamedTuple):
    """The column that plays each role; None where no column does.

    `date` may hold whole stamps, which are the starts if there is no `start`.
    """

    date: FileColumn
    start: FileColumn | None
    end_date: FileColumn | None
    end: FileColumn | None
    length: FileColumn | None
    zone: FileColumn | None

    @property
    def count_minutes(self) -> bool:
        """Whether these are the columns of draudit's own `events` table."""
        return {as_own_name(c.name.text) for c in (self.start, self.end) if c} == OWN_COLUMNS


def is_hour_ending(column: FileColumn | None) -> bool:
    """Whether a column numbers hours by their ends, so that 17 is the hour from 16:00."""
    names = column.name.words if column else frozenset()
    return "he" in names or ("ending" in names and not names.isdisjoint(words.HOUR))


def _is_date(column: FileColumn) -> bool:
    name = column.name
    return column.kind == "dated" and name.has(words.DATE) and not name.has(words.TIME)


def _is_second_best(column: FileColumn) -> tuple[bool, bool]:
    """A sort key: times come before dates, and local times before the same in UTC."""
    return _is_date(column), column.name.has(UTC_WORDS)


def _subject(column: FileColumn) -> frozenset[str]:
    """What a heading is the start or end of, such as the `preheat` of `preheat_start`."""
    return column.name.words - PLAIN_WORDS


def _is_bound(column: FileColumn) -> bool:
    """Whether a column holds the start or the end of something."""
    has_hours = column.kind == "number" and column.name.has(words.HOUR, words.TIME, words.CUT)
    return bool(column.side) and (column.kind in ("dated", "clock") or has_hours)


def _without_other_spans(columns: list[FileColumn], given: list[FileColumn]) -> list[FileColumn]:
    """Drop the starts and ends of anything but the event, such as its pre-heating.

    Args:
        columns: The columns that have no other role.
        given: Those that settings name. The start or end that goes with them is kept too.
    """
    subjects = {_subject(column) for column in given if column.side}
    columns = [c for c in columns if _subject(c) in subjects or not c.name.has(words.PHASE)]
    others: list[FileColumn] = []
    for side, option in (("start", "time_column"), ("end", "end_column")):
        bounds = [column for column in columns if _is_bound(column) and column.side == side]
        best = preferred(
            bounds,
            lambda column: _subject(column) in subjects,
            lambda column: column.name.has(words.CUT),
            lambda column: not _subject(column),
        )
        if len(set(map(_subject, best))) > 1 and not any(c in given for c in best):
            raise several_fit(best, f"the event's {side}", option)
        subjects.update(map(_subject, best))
        others += [c for c in bounds if c not in best and (_subject(c) or not _is_date(c))]
    return [column for column in columns if column not in others]


def _find_date(grid: CellGrid, options: SourceOptions, columns: list[FileColumn]) -> FileColumn:
    dated = [c for c in columns if c.kind == "dated" and not c.name.has(words.END)]
    dated.sort(key=lambda c: (not _is_date(c), not c.side, not c.name.has(words.DATE)))
    dated.sort(key=lambda c: not (_is_date(c) and c.name.has(words.EVENT)))
    date = grid.chosen(options.date_column, "date_column", dated)
    if date is None or not date.example:
        raise none_fits(grid.columns, "the date", "date_column")
    is_of_event = date.name.has(words.EVENT)
    rivals = [c for c in dated if _is_date(c) and c.name.has(words.EVENT) == is_of_event]
    if len(rivals) > 1 and not options.date_column:
        raise several_fit(rivals, "the event's date", "date_column")
    return date


def _find_start_and_ends(
    grid: CellGrid, options: SourceOptions, columns: list[FileColumn]
) -> tuple[FileColumn | None, list[FileColumn]]:
    """The column of starts, and those that may hold ends, the likeliest first."""
    columns = [column for column in columns if not column.name.has(words.DURATION)]
    named = [c for c in columns if _is_bound(c) or c.name.is_only(PLAIN_WORDS, words.FILLER)]
    clocks = [column for column in columns if column.kind == "clock"]
    ends = [c for c in (*named, *clocks) if c.name.has(words.END)]
    ends = [c for c in ends if not c.name.has(words.START - {"hb"})]
    starts = [c for c in named if c.name.has(words.START)] + clocks
    starts = [column for column in starts if column not in ends]
    starts += [c for c in named if c.name.words in ({"hour"}, {"time"}, {"window"})]
    # `HE` alone is an end, but in `Start HE` it only says how the hours are numbered.
    hours = [c for c in named if is_hour_ending(c)]
    starts += [c for c in hours if "first" in c.name.words or (len(hours) == 1 and not starts)]
    start = grid.chosen(options.time_column, "time_column", sorted(starts, key=_is_second_best))
    unnamed = [column for column in clocks if not column.name.text]
    return start, [c for c in (*sorted(ends, key=_is_second_best), *unnamed) if c is not start]


def _is_length(column: FileColumn) -> bool:
    units = {"hours", "hrs", "minutes", "mins"}
    name = column.name
    return name.has(words.DURATION) or (name.has(units) and name.is_only(units, words.EVENT))


def find_time_columns(
    grid: CellGrid, options: SourceOptions, free: list[FileColumn]
) -> TimeColumns:
    """Find the columns of times among those that are `free`, or raise Refusal."""
    zone = find_zone_column(free)
    free = [c for c in free if c is not zone and not c.name.has(words.BOOKKEEPING)] or grid.columns
    names = {key: getattr(options, key) for key in ("date_column", "time_column", "end_column")}
    given = [grid.named(name, option) for option, name in names.items() if name]
    free = _without_other_spans(free, given)
    date = _find_date(grid, options, free)
    own = {as_own_name(column.name.text): column for column in grid.columns}
    if own.keys() >= OWN_COLUMNS:
        return TimeColumns(date, own["start_minute"], None, own["end_minute"], None, None)
    free = [column for column in free if column is not date and not column.name.unit]
    start, ends = _find_start_and_ends(grid, options, free)
    end = grid.chosen(options.end_column, "end_column", ends)
    length = next((c for c in free if _is_length(c) and c not in (start, end)), None)
    return TimeColumns(date, start, next(filter(_is_date, ends), None), end, length, zone)
