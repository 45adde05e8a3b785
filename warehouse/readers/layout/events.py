"""Which columns of an event log give the date, the times and the household."""

from typing import NamedTuple

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.layout.grid import Column, Grid
from warehouse.readers.layout.labels import id_rank
from warehouse.readers.refusal import Refusal, listed, setting


class EventColumns(NamedTuple):
    date: Column
    start: Column | None
    end_date: Column | None
    end: Column | None
    length: Column | None
    ids: Column | None
    status: Column | None


def _is_date(column: Column) -> bool:
    return (
        column.kind == "dated" and column.name.has(words.DATE) and not column.name.has(words.TIME)
    )


def find_event_columns(grid: Grid, options: SourceOptions) -> EventColumns:
    def choose(option: str, candidates: list[Column]) -> Column | None:
        name = getattr(options, option)
        if name is None:
            return next(iter(candidates), None)
        return grid.named(name, option) if name else None

    columns = [c for c in grid.columns if not c.name.has(words.BOOKKEEPING)] or grid.columns
    dated = [c for c in columns if c.kind == "dated" and not c.name.has(words.END)]
    dated.sort(
        key=lambda column: (not column.name.has(words.DATE), "event" not in column.name.words)
    )
    date = choose("date_column", dated)
    if date is None or not date.example:
        raise Refusal(
            f"None of {listed(grid.columns)} is plainly the date. {setting('date_column')}"
        )
    rivals = [c for c in dated if _is_date(c) and c.name.has({"event"}) == date.name.has({"event"})]
    if len(rivals) > 1 and not options.date_column:
        raise Refusal(f"Any of {listed(rivals)} may be the event's date. {setting('date_column')}")

    others = [column for column in columns if column is not date and not column.name.unit]
    named = [c for c in others if c.name.is_only(words.KNOWN, {"window"})]
    named = [c for c in named if not c.name.has(words.NOT_ENERGY - {"event"}, words.DURATION)]
    clocks = [c for c in others if c.kind == "clock" and not c.name.has(words.DURATION)]
    ends = [c for c in (*named, *clocks) if c.name.has(words.END) and not c.name.has(words.START)]
    starts = [c for c in named if c.name.has(words.START)] + [c for c in clocks if c not in ends]
    starts += [c for c in named if c.name.words in ({"hour"}, {"time"}, {"window"})]
    start = choose("time_column", sorted(starts, key=_is_date))
    unnamed = [column for column in clocks if column is not start and not column.name.text]
    end = choose("end_column", sorted(ends, key=_is_date) + unnamed)
    lengths = (
        c for c in others if c.name.has(words.DURATION) or c.name.words in ({"hours"}, {"minutes"})
    )
    # A bare `id` is the event's own.
    ranks = {c: rank for c in others if (rank := id_rank(c)) is not None and c.name.words != {"id"}}
    return EventColumns(
        date,
        start,
        next(filter(_is_date, ends), None),
        end,
        None if end else next((column for column in lengths if column is not start), None),
        choose("id_column", sorted(ranks, key=lambda column: ranks[column])),
        next((column for column in others if "status" in column.name.words), None),
    )
