"""What is read from an event log: its rows, and the events that they give."""

from datetime import date
from typing import NamedTuple


class EventRow(NamedTuple):
    """An event, or a period to exclude. Minutes count from local midnight; None means unsaid.

    The fields are the columns of `events`, and then `excluded_as`: None for an event, and for a
    period whatever the file calls it, or "".
    """

    event_date: date
    start_minute: int | None
    end_minute: int | None
    household_id: str | None
    rebate_price: float | None = None
    notice_hours: float | None = None
    is_opted_in: bool | None = None
    excluded_as: str | None = None

    def overlaps(self, other: "EventRow") -> bool:
        """Whether the two are on one day, at hours that overlap as far as they are given."""
        if self.event_date != other.event_date:
            return False
        if self.start_minute is None or other.start_minute is None:
            return True
        ends = (
            self.end_minute or self.start_minute + 1,
            other.end_minute or other.start_minute + 1,
        )
        return max(self.start_minute, other.start_minute) < min(ends)


class LogRow(NamedTuple):
    """One row of a log, as it was understood.

    Attributes:
        number: The row's number, as an editor shows it.
        event_id: The log's own name for the event, or "".
        revision: Higher on a later version of the event; empty if the log does not say.
        is_held: False if the event was cancelled.
        events: What the row lists, a day at a time. A cancelled row may have none that is readable.
    """

    number: int
    event_id: str
    household_id: str | None
    revision: tuple[int, ...]
    is_held: bool
    events: list[EventRow]
