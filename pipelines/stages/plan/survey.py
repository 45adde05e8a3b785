"""Settles what the configuration leaves open: from the event log, or from the fleet's load."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial, reduce
from operator import add

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import WEEKDAY
from drcore.events.peak import is_load_higher_when_cold, top_days
from pipelines.config.events import Events
from pipelines.config.settings import FLEET_PEAK, HOUSEHOLD_PEAK, Config, Program
from pipelines.days.calendar import Calendar, Window, local_date, meters
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.execution.summaries import Addable
from pipelines.fleet.event_log import EventLog
from pipelines.fleet.excluded_periods import ExcludedPeriods
from pipelines.fleet.participants import Participants
from pipelines.fleet.scope import Scope
from pipelines.fleet.seasons import busiest_days, configured_ranges, in_long_lull, logged_ranges
from pipelines.fleet.weather import Weather
from pipelines.stages.plan.notes import (
    enrolment_notes,
    far_event_notes,
    outage_notes,
    scope_notes,
    service_limit_notes,
)
from pipelines.stages.plan.outages import Outages, OutageSearch
from warehouse.errors import InputError
from warehouse.store import Store

# A logged day so far from every reading settles nothing, and would stretch each daily series.
FARTHEST_EVENT = timedelta(366)


def _timezone(configured: str | None, households: pl.DataFrame) -> str:
    zones = households["timezone"].drop_nulls().unique().sort().to_list()
    if configured or len(zones) == 1:
        return configured or str(zones[0])
    found = f"were read in {' and '.join(zones)}" if zones else "do not say which clock they keep"
    raise InputError(
        f"Event windows need one local clock, and the meters {found}. Name the program's with "
        '--timezone America/New_York, or timezone = "America/New_York" in the configuration.'
    )


@dataclass
class _SurveySums(Addable):
    """What the survey needs of some households.

    Attributes:
        load: (3, shifts, days), for the window moved by hours: its kWh, the meters read, and those
            of them that are over the service limit.
        meter_counts: From `OutageSearch.count_meters`; empty if there is no search.
    """

    load: Floats
    meter_counts: Ints


def _survey_shard(
    calendar: Calendar,
    first: Window,
    shifts: int,
    limit_kw: float,
    search: OutageSearch | None,
    shard: Shard,
) -> _SurveySums:
    readings = shard.read()
    load = np.zeros((3, shifts, calendar.size))
    for _, meter in meters(readings):
        kwh = calendar.shifted_kwh(meter, first, range(shifts))
        load += np.fmax(kwh, 0), np.isfinite(kwh), kwh > limit_kw * first.hours
    return _SurveySums(load, search.count_meters(readings) if search else np.zeros(0, np.int64))


def _is_near(readings: tuple[date, date]) -> pl.Expr:
    """Whether a row of `events` is near enough to the first and last readings to be kept."""
    return pl.col("event_date").is_between(
        readings[0] - FARTHEST_EVENT, readings[1] + FARTHEST_EVENT
    )


def _require_ordinary_days(is_set_aside: Flags, season: Ints) -> None:
    if is_set_aside[season].all():
        raise InputError(
            "Every day of the season has an excluded period, so none is left to set a baseline. "
            "A period takes out its whole day: list fewer in --exclude or in the event log. "
            "`select * from listed_periods` shows them."
        )


def _program_days(program: Program, calendar: Calendar) -> Flags:
    is_weekday: Flags = calendar.day_type == WEEKDAY
    every_day = np.ones(calendar.size, np.bool_)
    return {"weekdays": is_weekday, "weekends": ~is_weekday}.get(program.days, every_day)


def _as_logged(program: Program, log: EventLog, calendar: Calendar, events: Ints) -> Program:
    """The program with the window and the kinds of day of these events, unless they were set."""
    dates = {calendar.day(day) for day in events}
    windows = log.count_windows(Window(0, 60 * program.window_hours), dates, timed_only=True)
    found: dict[str, str] = (
        {"window": str(max(windows, key=windows.__getitem__))} if windows else {}
    )
    if (is_weekday := calendar.day_type[events] == WEEKDAY).size and not is_weekday.all():
        found["days"] = "all"
    return program.model_copy(
        update={key: value for key, value in found.items() if key not in program.model_fields_set}
    )


def _peak_scores(
    settings: Events, season: Ints, temperature: Floats, load: Floats
) -> tuple[str, Floats]:
    """What makes a peak day ("cold", "hot" or "load"), and each day's score by that.

    `load` is NaN on days with a real event, which did not show their own.
    """
    by: str = settings.by
    known = np.isfinite(temperature[season])
    both = season[known & np.isfinite(load[season])]
    if by in ("cold", "hot") and known.mean() < 0.5:
        raise InputError(
            f'events.by = "{by}" needs the season\'s temperatures, and only {known.sum()} of its '
            f'{known.size} days have one. Give them with --weather, or set by = "load".'
        )
    if by == "auto" and known.mean() >= 0.5 and both.size > 1:
        count = min(settings.count, both.size // 2)
        by = "cold" if is_load_higher_when_cold(temperature[both], load[both], count) else "hot"
    by = "load" if by == "auto" else by
    return by, {"cold": -temperature, "hot": temperature, "load": load}[by]


def survey(store: Store, config: Config, shards: list[Shard], executor: Executor) -> Scope:
    """Read the fleet's load once, and settle the clock, the window, the season and peak days."""
    households = store.households()
    program = config.program
    if households.is_empty():
        raise InputError("There are no readings to audit. Give meter files: draudit run PATH...")
    timezone = _timezone(config.timezone, households)
    participants = Participants(store, program)
    span = households.select(pl.min("first_utc"), pl.max("last_utc")).row(0)
    readings = local_date(span[0], timezone), local_date(span[1], timezone)
    logged = store.events()
    is_early = pl.col("event_date") < participants.earliest_day
    log = EventLog(logged.filter(_is_near(readings) & ~is_early), participants)
    known_days = [*readings, *log.dates]
    calendar = Calendar(
        min(known_days), max(known_days), timezone, program.holidays, program.extra_holidays
    )
    metered = set(households["household_id"])
    listed = store.table("listed_periods")
    excluded = ExcludedPeriods(listed, calendar, metered, participants.outside)
    weather = Weather(
        store.weather(), calendar, participants.stations, metered - participants.outside
    )
    has_readings = calendar.between(readings)
    is_logged = calendar.flags(log.dates)
    in_season = calendar.between(*program.season) if program.season else has_readings
    events = np.flatnonzero(is_logged & has_readings & in_season & config.events.follows_log)
    program = _as_logged(program, log, calendar, events)
    is_program_day = _program_days(program, calendar)
    ranges = configured_ranges(program, calendar, is_program_day, readings)
    ranges = ranges or logged_ranges(events, is_program_day & has_readings)

    is_peak = program.window in (FLEET_PEAK, HOUSEHOLD_PEAK)
    first = Window(0, 60 * program.window_hours) if is_peak else Window.parse(program.window)
    search = None
    if program.find_outages:
        search = OutageSearch(calendar, config.quality.zero_kw, participants.outside)
    limit_kw = config.customer.service_limit_kw or np.inf
    work = partial(_survey_shard, calendar, first, 24 if is_peak else 1, limit_kw, search)
    sums = reduce(add, executor.map("survey", work, shards))
    total, homes, over_limit = sums.load
    load = np.where(homes, total, np.nan)
    # Or a reading long after the season would add the empty days between to it.
    has_readings &= ~in_long_lull(homes.any(axis=0))
    ranges = (
        tuple(days[has_readings[days]] for days in ranges if has_readings[days].any()) or ranges
    )
    days = np.concatenate(ranges) if ranges else np.flatnonzero(is_program_day)
    days = days[~excluded.of_fleet.set_aside()[days]]
    shift = int(np.nansum(load[:, days], axis=1).argmax())
    (window,) = first.relative([(shift, shift + first.hours)])
    ranges = ranges or (busiest_days(load[shift], is_program_day, program.season_days),)

    outages = search.outages(sums.meter_counts, log, window) if search else Outages([], [])
    periods = pl.concat([listed, outages.rows()])
    excluded = ExcludedPeriods(periods, calendar, metered, participants.outside)

    season = np.concatenate(ranges)
    is_usual_event = calendar.flags(log.usual_dates)
    is_left_out = excluded.of_fleet.set_aside(window)
    _require_ordinary_days(is_left_out, season)
    is_unusual = is_usual_event | is_left_out
    mean_load = np.where(is_unusual, np.nan, load[shift] / np.maximum(homes[shift], 1))
    by, scores = _peak_scores(config.events, season, weather.temperature(window), mean_load)
    scores = np.where(is_left_out & ~is_usual_event, np.nan, scores)
    is_peak_day = top_days(np.where(is_usual_event, np.nan, scores)[season], config.events.count)
    scope = Scope(
        program=program,
        calendar=calendar,
        is_program_day=is_program_day,
        has_readings=has_readings,
        is_set_aside=excluded.of_fleet.set_aside(),
        ranges=ranges,
        window=None if program.window == HOUSEHOLD_PEAK else window,
        usual_window=window,
        log=log,
        excluded=excluded,
        weather=weather,
        participants=participants,
        households=households.height,
        peaks_by=by,
        peak_scores=scores,
        peak_days=season[is_peak_day],
        notes=(),
    )
    notes = (
        *scope_notes(scope, households, readings),
        *far_event_notes(logged.filter(~_is_near(readings)), readings),
        *enrolment_notes(program, logged.filter(_is_near(readings) & is_early), readings),
        *outage_notes(outages, scope),
        *service_limit_notes(limit_kw, over_limit[shift, season], homes[shift, season]),
    )
    return replace(scope, notes=notes)
