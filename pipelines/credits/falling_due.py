"""When an event's credit falls due."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from pipelines.credits.settled import PaidDesign
from pipelines.fleet.seasons import LONGEST_LULL_DAYS, seasons_of
from warehouse.store import Store


def due_dates(design: PaidDesign, event_days: list[date]) -> dict[date, date]:
    """The day on which the credit of each of these rising event days falls due.

    That is the event's own day, unless the design nets or averages a season. A season ends with
    the range of `program.season` that holds its last event, or else once no event could join it.
    """
    if not design.is_seasonal:
        return {day: day for day in event_days}
    ordinals = np.array([day.toordinal() for day in event_days], np.int64)
    seasons = [list(map(date.fromordinal, own.tolist())) for own in seasons_of(ordinals)]
    due_on: dict[date, date] = {}
    for season in seasons:
        configured = [last for first, last in design.season_ranges if first <= season[-1] <= last]
        next_starts = [other[0] for other in seasons if other[0] > season[-1]]
        lull_end = season[-1] + timedelta(LONGEST_LULL_DAYS)
        due_on |= dict.fromkeys(season, min(configured or [lull_end, *next_starts]))
    return due_on


def last_day_read(store: Store, timezone: str) -> date:
    """The last local day that some meter has read to its end. It stands for today."""
    ends = [home.last_s + home.interval_s for home in store.state.households.values()]
    last_instant = datetime.fromtimestamp(max(ends, default=0), UTC)
    return last_instant.astimezone(ZoneInfo(timezone)).date() - timedelta(1)
