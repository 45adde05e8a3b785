"""The fleet's 24 hours on each day with an event, and on the average such day."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.impact import LoadSums, error_of_sums
from pipelines.days.calendar import Window
from pipelines.fleet.seasons import seasons_of
from pipelines.stages.impact.events import MeasuredEvents
from pipelines.stages.impact.periods import HOURS, Group, corrected, errors_on

PERCENTILES = (10, 30, 50, 70, 90)
# A window has an average event if it is its season's most frequent, or was called this often.
LEAST_EVENTS = 3


def _event_hours(events: MeasuredEvents) -> Flags:
    """(the calendar's days, 24): the hours that a measured event touches."""
    references = events.scope.references
    is_event = np.zeros(24 * (events.scope.calendar.size + 2), np.bool_)
    for window, places in events.places.items():
        is_event[24 * references.days[places, None] + window.clock_hours] = True
    return is_event.reshape(-1, 24)[: events.scope.calendar.size]


def _average_events(events: MeasuredEvents) -> Iterator[tuple[Ints, Window, Ints]]:
    """A season's event days, one of its windows, and the days on which that window was called."""
    for season in seasons_of(np.unique(events.days)):
        days = {
            window: np.intersect1d(events.scope.references.days[places], season)
            for window, places in events.places.items()
        }
        counts = Counter({window: own.size for window, own in days.items()})
        for place, (window, count) in enumerate(counts.most_common()):
            if place == 0 or count >= LEAST_EVENTS:
                yield season, window, days[window]


def _hour_figures(
    events: MeasuredEvents, hour: Window, sums: Floats, days: Ints, is_in_mean: Flags
) -> dict[str, Any]:
    """One hour's columns, for each mean of some of the `days` that a row of `is_in_mean` marks."""
    scope = events.scope
    places = np.searchsorted(scope.references.days, days)
    called = corrected(sums, Group.CALLED).on(places)

    def mean_of(values: Floats, is_known: Flags) -> Floats:
        is_counted = is_in_mean & is_known
        counts = is_counted.sum(axis=1)
        total: Floats = np.nan_to_num(values) @ is_counted.T
        return total / np.where(counts, counts, np.nan)

    mean = LoadSums(*(mean_of(each, called.homes > 0) for each in called))
    sizes = is_in_mean * called.size
    totals = sizes.sum(axis=1, keepdims=True)
    shares = sizes / np.where(totals, totals, np.inf)
    relative = error_of_sums(errors_on(scope, None, hour, sums, places), shares)
    temperature = scope.temperature(hour)[days]
    cut = mean.reference - mean.actual
    ends = {"low": 0.025, "high": 0.975} | {f"p{n}": n / 100 for n in PERCENTILES}
    return {
        "hour": hour.start // 60,
        "temperature_c": mean_of(temperature, np.isfinite(temperature)),
        "households": np.nan_to_num(mean.homes),
        "reference_kw": mean.reference,
        "actual_kw": mean.actual,
        "cut_kw": cut,
        **{
            f"cut_{end}_kw": cut + relative.quantile(p) * np.abs(mean.size)
            for end, p in ends.items()
        },
        "cut_kw_per_home": cut / mean.homes,
    }


def hourly_tables(events: MeasuredEvents, by_hour: Floats) -> dict[str, pl.DataFrame]:
    """`hourly_impacts` and `average_event_impacts`, from `FleetSums.by_hour`."""
    dates = events.scope.calendar.dates
    is_event_hour = _event_hours(events)
    days = np.intersect1d(np.flatnonzero(is_event_hour.any(axis=1)), events.scope.references.days)
    averages = list(_average_events(events))
    is_in_mean = np.vstack(
        [np.eye(days.size, dtype=np.bool_), *(np.isin(days, own) for _, _, own in averages)]
    )
    each_day = []
    on_average = []
    for number, (hour, sums) in enumerate(zip(HOURS, by_hour, strict=True)):
        figures = pl.DataFrame(_hour_figures(events, hour, sums, days, is_in_mean))
        keys = {"event_date": dates[days], "is_event_hour": is_event_hour[days, number]}
        each_day.append(figures[: days.size].with_columns(**keys))
        average_keys = {
            "season_start": dates[[season[0] for season, _, _ in averages]],
            "event_window": [str(window) for _, window, _ in averages],
            "events": [own.size for _, _, own in averages],
            "is_event_hour": [number in window.clock_hours for _, window, _ in averages],
        }
        on_average.append(figures[days.size :].hstack(pl.DataFrame(average_keys)))
    return {
        "hourly_impacts": pl.concat(each_day).sort("event_date", "hour"),
        "average_event_impacts": pl.concat(on_average).sort("season_start", "event_window", "hour"),
    }
