"""The role of each column of an event log."""

import re
from typing import NamedTuple

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.money import POINTS, names_money
from warehouse.readers.events.kinds import is_turn_up
from warehouse.readers.events.statuses import is_status_column
from warehouse.readers.events.time_columns import TimeColumns, find_time_columns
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
CHOOSING = re.compile(
    r"(?i)opt(ed)?.?(in|out|type|status)|declin|overrid|accepted|participat(ed|ion|ing)|signed.?up"
)
CHOICES = re.compile(r"(?i)true|false|yes|no|[tfynx]|[01](\.0)?|(opt.*)?(in|out)|(accept|declin).*")
# Why an event was called says nothing of its type, but why a period is excluded does.
REASON_WORDS = {"reason", "cause", "description", "label", "note", "notes", "comment"}
ID_WORDS = {"id", "uid", "uuid", "code", "no", "nr", "num", "number", "ref", "reference"}


class EventColumns(NamedTuple):
    """The columns of an event log that play each role; None or empty where no column does."""

    times: TimeColumns
    household: FileColumn | None
    event_id: FileColumn | None
    revision: FileColumn | None
    program: FileColumn | None
    statuses: list[FileColumn]
    types: list[FileColumn]
    price: FileColumn | None
    price_unit: FileColumn | None
    notice: FileColumn | None
    notice_time: FileColumn | None
    opt_in: FileColumn | None

    def by_role(self) -> dict[str, list[FileColumn]]:
        """The columns that are used, under their roles' names in words."""
        roles = self.times._asdict() | self._asdict()
        del roles["times"]
        roles["status"] = roles.pop("statuses")
        roles["type"] = [column for column in roles.pop("types") if column not in self.statuses]
        return {
            role.replace("_", " "): found if isinstance(found, list) else [found]
            for role, found in roles.items()
            if found
        }


def _has_figures(column: FileColumn) -> bool:
    return any(re.search(r"\d", cell) for cell in column.cells)


def _is_price(column: FileColumn) -> bool:
    text = column.name.text
    if OTHER_MONEY.search(text) or column.name.unit not in (None, "kWh", "MWh"):
        return False
    is_per_energy = any(PER_ENERGY.search(each) for each in (text, *column.cells))
    is_bare = column.name.words <= {"rebate", "incentive", "event"}
    is_named = PRICED.search(text) or (PAID.search(text) and is_bare)
    return _has_figures(column) and bool(is_named or is_per_energy)


def _is_price_unit(column: FileColumn) -> bool:
    is_named = column.name.has({"unit", "units", "uom", "currency"}) and column.kind == "text"
    is_of_price = PRICED.search(column.name.text) or PAID.search(column.name.text)
    has_money = any(names_money(cell) or POINTS.search(cell) for cell in column.cells)
    return is_named and bool(is_of_price or has_money)


def _is_notice(column: FileColumn) -> bool:
    is_other = column.name.has({"id", "count", "number", "sent"}) and column.kind != "dated"
    return bool(NOTIFYING.search(column.name.text)) and _has_figures(column) and not is_other


def _is_choice(column: FileColumn) -> bool:
    is_named = CHOOSING.search(column.name.text) and not column.name.has({"count", "number"})
    return bool(is_named) and all(CHOICES.fullmatch(cell) for cell in column.cells)


def _is_event_id(column: FileColumn) -> bool:
    """A bare `id` is the event's own, and so is a bare `event` that holds codes."""
    name = column.name
    is_coded = name.has(ID_WORDS) or (name.has(words.EVENT) and _has_figures(column))
    return is_coded and name.is_only(ID_WORDS, words.EVENT) and column.kind != "dated"


def _is_revision(column: FileColumn) -> bool:
    return column.name.has(words.REVISION) and _has_figures(column)


def _is_program(column: FileColumn) -> bool:
    name = column.name
    fillers = (words.EVENT, words.ID_FILLER, {"id", "type"})
    return name.has(words.PROGRAM) and name.is_only(words.PROGRAM, *fillers)


def _find_price(
    grid: CellGrid, options: SourceOptions, free: list[FileColumn]
) -> FileColumn | None:
    prices = preferred(
        list(filter(_is_price, free)),
        lambda column: not POINTS.search(column.name.text),
        lambda column: PAID.search(column.name.text),
    )
    if len(prices) > 1 and options.price_column is None:
        raise several_fit(prices, "the price paid", "price_column")
    return grid.chosen(options.price_column, "price_column", prices)


def _find_types(
    grid: CellGrid, options: SourceOptions, free: list[FileColumn], with_reasons: bool
) -> list[FileColumn]:
    """The columns that may say what kind of period a row is, or `with_reasons` why it is listed."""
    if (name := options.type_column) is not None:
        return [grid.named(name, "type_column")] if name else []
    wanted = words.EVENT_TYPE | words.STATUS | (REASON_WORDS if with_reasons else set())
    named = [c for c in free if c.name.has(wanted) or re.search("(?i)type$|price", c.name.text)]
    named += [c for c in free if c not in named and any(map(is_turn_up, c.cells))]
    found = [column for column in named if not _is_price(column)]
    if options.excluded_types and not found:
        raise none_fits(grid.columns, "the type of event", "type_column")
    return sorted(found, key=lambda column: column.name.has(words.STATUS))


def _find_household(
    grid: CellGrid, options: SourceOptions, free: list[FileColumn]
) -> FileColumn | None:
    ranks = {c: rank for c in free if (rank := id_rank(c)) is not None and not _is_event_id(c)}
    ranks |= {c: 20 + rank for c in free if (rank := other_id_rank(c)) is not None}
    return grid.chosen(options.id_column, "id_column", sorted(ranks, key=lambda c: ranks[c]))


def find_event_columns(grid: CellGrid, options: SourceOptions, excludes_all: bool) -> EventColumns:
    """Give a log's columns their roles, by the options or by name; or raise Refusal.

    With `excludes_all` every row is a period to exclude, for which nothing is paid.
    """
    free = [column for column in grid.columns if column not in grid.ignored]

    def take(column: FileColumn | None) -> FileColumn | None:
        if column in free:
            free.remove(column)
        return column

    def choose(option: str, candidates: list[FileColumn]) -> FileColumn | None:
        return take(grid.chosen(getattr(options, option), option, candidates))

    price = None if excludes_all else take(_find_price(grid, options, free))
    price_unit = take(next(filter(_is_price_unit, free), None)) if price else None
    notices = sorted(filter(_is_notice, free), key=lambda column: column.kind == "clock")
    notice = choose("notice_column", notices)
    clocks = (c for c in notices if notice and notice.kind == "dated" and c.kind == "clock")
    notice_time = take(next(clocks, None))
    opt_in = choose("opt_in_column", list(filter(_is_choice, free)))
    types = _find_types(grid, options, free, with_reasons=excludes_all)
    program = choose("program_column", list(filter(_is_program, free)))
    if options.programs and program is None:
        raise none_fits(grid.columns, "the program", "program_column")
    statuses = [column for column in free if is_status_column(column)]
    if options.status_column is not None:
        statuses = list(filter(None, [choose("status_column", [])]))
        types = [c for c in types if c in statuses or not c.name.has(words.STATUS)]
    free = [column for column in free if column not in statuses]
    revisions = sorted(filter(_is_revision, free), key=lambda column: column.kind == "dated")
    revision = choose("revision_column", revisions)
    times = find_time_columns(grid, options, [c for c in free if c not in revisions + notices])
    free = [column for column in free if column not in times]
    household = take(_find_household(grid, options, free))
    event_ids = preferred(list(filter(_is_event_id, free)), lambda c: c.name.has(words.EVENT))
    return EventColumns(
        times=times,
        household=household,
        event_id=next(iter(event_ids), None),
        revision=revision,
        program=program,
        statuses=statuses,
        types=[column for column in types if column not in times],
        price=price,
        price_unit=price_unit,
        notice=notice,
        notice_time=notice_time,
        opt_in=opt_in,
    )
