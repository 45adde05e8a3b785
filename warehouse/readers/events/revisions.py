"""Several rows of one event: the latest version counts, and rows that disagree are questioned."""

from collections import defaultdict
from itertools import combinations

from warehouse.readers.events.columns import EventColumns
from warehouse.readers.events.rows import LogRow
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import Refusal, numbered_rows, setting, shown

# An event with more rows than this is listed by the interval, and is not being revised.
MOST_VERSIONS = 50


def _versions(rows: list[LogRow]) -> list[list[LogRow]]:
    """The rows, grouped by household and event. With no id, an event is known by its day."""
    groups = defaultdict(list)
    for row in rows:
        day = row.events[0].event_date if row.events else None
        groups[row.household_id, row.event_id or day].append(row)
    return list(groups.values())


def _disagree(one: LogRow, other: LogRow) -> bool:
    """Whether two rows give one event different hours, or only one says that it was held."""
    overlaps = any(a.overlaps(b) for a in one.events for b in other.events)
    if one.is_held != other.is_held:
        return overlaps or bool(one.event_id)
    hours = [[event[:3] for event in row.events] for row in (one, other)]
    return one.is_held and overlaps and hours[0] != hours[1] and bool(one.event_id)


def _check_agreement(rows: list[LogRow], columns: EventColumns, findings: Findings) -> None:
    for one, other in combinations(rows[:MOST_VERSIONS], 2):
        if not _disagree(one, other):
            continue
        both = f"Rows {one.number:,} and {other.number:,}"
        if one.event_id:
            fix = setting("revision_column", f"ignore_columns = [{shown(columns.event_id)}]")
            raise Refusal(
                f"{both} disagree about the event {shown(one.event_id)}, and nothing says which is "
                f"the later. Keep one of them. {fix}"
            )
        findings.assume(
            f"{both} list one time as both held and cancelled, and the event counts. If it was "
            "cancelled, delete the other row."
        )
        return


def _is_replaced(row: LogRow, later: LogRow) -> bool:
    """With no id, a day may have two events, and a row revises only those at its hours."""
    is_same = row.event_id or any(a.overlaps(b) for a in row.events for b in later.events)
    return later.revision > row.revision and bool(is_same)


def latest_rows(rows: list[LogRow], columns: EventColumns, findings: Findings) -> list[LogRow]:
    """The rows that no later revision replaces. Raises Refusal if some of those disagree."""
    replaced = set()
    for versions in _versions(rows):
        newest = sorted(versions, key=lambda row: row.revision)[-MOST_VERSIONS:]
        old = {r.number for r in versions if any(_is_replaced(r, later) for later in newest)}
        replaced |= old
        current = [row for row in versions if row.number not in old]
        _check_agreement(current, columns, findings)
        if len({row.events[0].event_date for row in current if row.is_held and row.events}) > 1:
            findings.assume(
                f"Rows on different days share one {shown(columns.event_id)}, and all count; see "
                "revision_column, or id_column if it names households."
            )
    if columns.event_id is None and len({row.revision for row in rows}) > 1:
        findings.assume(
            f"With no column event_id, a later {shown(columns.revision)} replaces only a row at "
            "the same hours. Delete the earlier row of an event that was moved."
        )
    if replaced:
        findings.assume(
            f"Left out as replaced by a later {shown(columns.revision)} of the same event: "
            f"{numbered_rows(sorted(replaced))}; see revision_column."
        )
    return [row for row in rows if row.number not in replaced]
