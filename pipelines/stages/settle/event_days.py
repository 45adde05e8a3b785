"""Use and reference load through the day of each real event, for a household's page."""

import math

import numpy as np
import polars as pl

from pipelines.days.calendar import Window
from pipelines.fleet.household import Household

# Enough to show the rebound after an event that ends near midnight.
HOURS_AFTER = 2


def event_day_loads(household: Household) -> pl.DataFrame:
    """A household's rows of `event_day_loads`: use and reference load by the hour."""
    scope = household.scope
    events = household.event_days_by_window
    days = np.unique(np.concatenate(list(events.values())))
    last_hours = {window: max(24, math.ceil(window.end / 60) + HOURS_AFTER) for window in events}
    hours = np.arange(max(last_hours.values()))
    is_shown = np.zeros((days.size, hours.size), np.bool_)
    hour_windows = [Window.hour(hour) for hour in hours.tolist()]
    actual = np.transpose([household.net_kwh(hour)[days] for hour in hour_windows])
    # Each hour takes the reference load, and the correction, of the event that is nearest in time.
    reference = np.full(is_shown.shape, np.nan)
    nearest = np.full(is_shown.shape, np.inf)
    for window, own_days in events.items():
        is_own = np.isin(days, own_days)[:, None]
        distance = np.maximum(window.start - 60 * hours, 60 * hours + 60 - window.end)
        is_nearer = is_own & (distance < nearest)
        kwh = household.reference.by_hour(window, hour_windows) * scope.corrections.get(window, 1.0)
        reference = np.where(is_nearer, kwh[:, days].T, reference)
        nearest = np.where(is_nearer, distance, nearest)
        is_shown |= is_own & (hours < last_hours[window])
    day, hour = np.nonzero(is_shown)
    return pl.DataFrame(
        {
            "household_id": household.id,
            "event_date": scope.calendar.dates[days[day]],
            "hour": hour,
            "actual_kwh": actual[is_shown],
            "reference_kwh": reference[is_shown],
        }
    )
