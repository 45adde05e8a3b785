"""Which columns of an event log give the date, the times, the household and the terms."""

import re
from typing import NamedTuple

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.layout.grid import CellGrid, FileColumn, preferred
from warehouse.readers.layout.id_columns import id_rank, other_id_rank
from warehouse.readers.refusal import none_fits, several_fit

PRICED = re.compile(r"(?i)price|prix|preis|prijs|precio|(?<![a-z])rate")
PAID = re.compile(r"(?i)rebate|incentive|reward|credit|payment|paid")
# A price for capacity or for taking part, or what is paid for use, is not a rebate per kWh.
OTHER_MONEY = re.compile(
    r"(?i)total|retail|wholesale|market|spot|lmp|%|percent|particip|opt|response|per.?event"
)
PER_ENERGY = re.compile(r"(?i)(/|per|[$€£¢]|usd|eur|gbp|cents)[ _]?[km]wh")
NOTIFYING = re.compile(r"(?i)notice|notif|announce|lead.?time|issued|warning")
DECLINING = re.compile(r"(?i)opt(ed)?.?out|declin|overrid")
CHOOSING = re.compile(
    r"(?i)opt(ed)?.?(in|out|type|status)|declin|overrid|accepted|participat(ed|ion|ing)|signed.?up"
)
CHOICES = re.compile(r"(?i)true|false|yes|no|[tfynx]|[01](\.0)?|(opt.*)?(in|out)|(accept|declin).*")
TYPE_WORDS = {"type", "direction", "kind", "category", "class", "signal", "status", "tariff"}
# Why an event was called says nothing of its type, but why a period is excluded does.
REASON_WORDS = {"reason", "cause", "description", "label", "note", "notes", "comment"}


class EventColumns(NamedTuple):
    """The column of an event log that plays each role; None where no column does."""

    date: FileColumn
    start: FileColumn | None
    end_date: FileColumn | None
    end: FileColumn | None
    length: FileColumn | None
    ids: FileColumn | None
    status: FileColumn | None
    price: FileColumn | None
    notice: FileColumn | None
    notice_time: FileColumn | None
    opt_in: FileColumn | None


def _is_date(column: FileColumn) -> bool:
    name = column.name
    return column.kind == "dated" and name.has(words.DATE) and not name.has(words.TIME)


def is_hour_ending(column: FileColumn | None) -> bool:
    """Whether a column numbers hours by their ends, so that 17 is the hour from 16:00."""
    names = column.name.words if column else frozenset()
    return "he" in names or ("ending" in names and not names.isdisjoint(words.HOUR))


def is_description(column: FileColumn) -> bool:
    """Whether a column is known to say nothing of an event's time, households or terms."""
    name = column.name
    about = {"event", "id", "name", "type", "reason", "description", "program", "modification"}
    is_plain = name.is_only(about, words.ID_FILLER, words.QUALITY, words.CALENDAR, {"day"})
    return is_plain or name.has(words.BOOKKEEPING, {"temp", "temperature"})


def _is_price(column: FileColumn) -> bool:
    text = column.name.text
    if OTHER_MONEY.search(text) or column.name.unit not in (None, "kWh", "MWh"):
        return False
    if not any(character.isdigit() for cell in column.cells for character in cell):
        return False
    is_per_energy = any(PER_ENERGY.search(each) for each in (text, *column.cells))
    is_bare = column.name.words <= {"rebate", "incentive", "event"}
    return bool(PRICED.search(text) or is_per_energy or (PAID.search(text) and is_bare))


def _is_notice(column: FileColumn) -> bool:
    is_timed = any(re.search(r"\d", cell) for cell in column.cells)
    is_other = column.name.has({"id", "count", "number", "sent"}) and column.kind != "dated"
    return bool(NOTIFYING.search(column.name.text)) and is_timed and not is_other


def _is_choice(column: FileColumn) -> bool:
    is_named = CHOOSING.search(column.name.text) and not column.name.has({"count", "number"})
    return bool(is_named) and all(CHOICES.fullmatch(cell) for cell in column.cells)


def find_type_columns(
    grid: CellGrid, options: SourceOptions, with_reasons: bool
) -> list[FileColumn]:
    """The columns that may say what kind of period a row is, or `with_reasons` why it is listed."""
    if (name := options.type_column) is not None:
        return [grid.named(name, "type_column")] if name else []
    wanted = TYPE_WORDS | REASON_WORDS if with_reasons else TYPE_WORDS
    texts = [c for c in grid.columns if c not in grid.ignored and not _is_price(c)]
    found = [c for c in texts if c.name.has(wanted) or re.search("(?i)type$|price", c.name.text)]
    if options.excluded_types and not found:
        raise none_fits(grid.columns, "the type of event", "type_column")
    return sorted(found, key=lambda column: "status" in column.name.words)


def find_event_columns(grid: CellGrid, options: SourceOptions) -> EventColumns:
    """Give an event log's columns their roles, by the options or by name; or raise Refusal."""

    def choose(option: str, candidates: list[FileColumn]) -> FileColumn | None:
        name = getattr(options, option)
        if name is None:
            return next(iter(candidates), None)
        return grid.named(name, option) if name else None

    prices = list(filter(_is_price, grid.columns))
    prices = preferred(prices, lambda column: PAID.search(column.name.text))
    if len(prices) > 1 and options.price_column is None:
        raise several_fit(prices, "the price paid", "price_column")
    notices = sorted(filter(_is_notice, grid.columns), key=lambda c: c.kind == "clock")
    price = choose("price_column", prices)
    notice = choose("notice_column", notices)
    is_apart = notice and notice.kind == "dated"
    notice_time = next((c for c in notices if is_apart and c.kind == "clock"), None)
    opt_in = choose("opt_in_column", list(filter(_is_choice, grid.columns)))

    taken = (price, notice, notice_time, opt_in, *grid.ignored)
    columns = [c for c in grid.columns if c not in taken]
    columns = [c for c in columns if not c.name.has(words.BOOKKEEPING)] or grid.columns
    dated = [c for c in columns if c.kind == "dated" and not c.name.has(words.END)]
    dated.sort(key=lambda c: (not c.name.has(words.DATE), "event" not in c.name.words))
    date = choose("date_column", dated)
    if date is None or not date.example:
        raise none_fits(grid.columns, "the date", "date_column")
    rivals = [c for c in dated if _is_date(c) and c.name.has({"event"}) == date.name.has({"event"})]
    if len(rivals) > 1 and not options.date_column:
        raise several_fit(rivals, "the event's date", "date_column")

    others = [column for column in columns if column is not date and not column.name.unit]
    named = [c for c in others if c.name.is_only(words.KNOWN, {"window", "first", "last"})]
    named = [c for c in named if not c.name.has(words.NOT_ENERGY - {"event"}, words.DURATION)]
    clocks = [c for c in others if c.kind == "clock" and not c.name.has(words.DURATION)]
    ends = [c for c in (*named, *clocks) if c.name.has(words.END)]
    ends = [c for c in ends if not c.name.has(words.START - {"hb"})]
    starts = [c for c in named if c.name.has(words.START)] + clocks
    starts = [column for column in starts if column not in ends]
    starts += [c for c in named if c.name.words in ({"hour"}, {"time"}, {"window"})]
    # `HE` alone is an end, but in `Start HE` it only says how the hours are numbered.
    hours = [c for c in named if is_hour_ending(c)]
    starts += [c for c in hours if "first" in c.name.words or (len(hours) == 1 and not starts)]
    start = choose("time_column", sorted(starts, key=_is_date))
    ends = [column for column in ends if column is not start]
    unnamed = [column for column in clocks if column is not start and not column.name.text]
    end = choose("end_column", sorted(ends, key=_is_date) + unnamed)
    lengths = (
        c for c in others if c.name.has(words.DURATION) or c.name.words in ({"hours"}, {"minutes"})
    )
    # A bare `id` is the event's own.
    ranks = {c: rank for c in others if (rank := id_rank(c)) is not None and c.name.words != {"id"}}
    ranks |= {c: 20 + rank for c in others if (rank := other_id_rank(c)) is not None}
    return EventColumns(
        date=date,
        start=start,
        end_date=next(filter(_is_date, ends), None),
        end=end,
        length=None if end else next((column for column in lengths if column is not start), None),
        ids=choose("id_column", sorted(ranks, key=lambda column: ranks[column])),
        status=next((column for column in others if "status" in column.name.words), None),
        price=price,
        notice=notice,
        notice_time=notice_time,
        opt_in=opt_in,
    )
