"""The household under study: its days, their kWh in the event window, and their temperature."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import WEEKDAY
from drcore.measurement.metering import Meter
from pipelines.days.calendar import Calendar, Window, local_date, meters
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.fleet.weather import Weather
from pipelines.stages.ingest.summary import summary_lines
from pipelines.studies.output import blaming_option
from pipelines.text.messages import log
from warehouse.errors import InputError
from warehouse.ingest import FileReport, ingest_meters, ingest_weather
from warehouse.options import IngestOptions, QualityOptions
from warehouse.store import Store

SEASON_DAYS = 93
FEWEST_DAYS = 20
LONGEST_WINDOW = 10
# Weekdays over which use is smoothed to find the high season.
SMOOTHING_DAYS = 21
CENTURY_HOURS = 100 * 365 * 24


@dataclass(frozen=True)
class HomeOptions:
    """The command's options that choose the household and its days."""

    path: Path | None
    household: str | None
    window: str | None
    dates: tuple[str, ...]
    holidays: str
    keep_zeros: bool
    timezone: str | None
    weather: Path | None


@dataclass(frozen=True)
class StudiedHome:
    """The household under study, on the weekdays of its season.

    Attributes:
        name: Its `household_id`.
        is_synthetic: Whether it was made up, for want of a meter file.
        window: The hours of an event.
        dates: The season's days.
        kwh: Its use in the window, (days,).
        start: Its use on the ten weekdays before the season, newest first.
        temperature_c: The temperature in the window, (days,), or None with no weather.
    """

    name: str
    is_synthetic: bool
    window: Window
    dates: list[date]
    kwh: Floats
    start: Floats
    temperature_c: Floats | None


def _date_range(text: str) -> tuple[np.datetime64, np.datetime64]:
    try:
        first, last = map(date.fromisoformat, text.split(":"))
    except ValueError:
        raise InputError(
            f"--dates: {text!r} is not a range. Write one such as 2015-01-26:2015-04-13."
        ) from None
    if last < first:
        raise InputError(f"--dates: {last} comes before {first}. Put the first day first.")
    return np.datetime64(first), np.datetime64(last)


def _require_read(path: Path, reports: Sequence[FileReport]) -> None:
    for line in summary_lines(reports, dry_run=False):
        log.info(line)
    statuses = {report.status for report in reports}
    if "refused" in statuses or "ingested" not in statuses:
        raise InputError(f"{path} could not be read, for the reason above.")


def _read(path: Path, options: HomeOptions) -> tuple[pl.DataFrame, str, pl.DataFrame | None]:
    """One household's readings, its time zone, and the weather if any."""
    quality = QualityOptions()
    if options.keep_zeros:
        quality = QualityOptions(zero_run_hours=CENTURY_HOURS)
    with blaming_option("--timezone"):
        ingest = IngestOptions(timezone=options.timezone, quality=quality)
    with TemporaryDirectory(prefix="draudit-") as folder:
        store = Store(Path(folder) / "store")
        _require_read(path, ingest_meters(store, [path], ingest))
        zones = dict(store.households().select("household_id", "timezone").iter_rows())
        name = options.household or (next(iter(zones)) if len(zones) == 1 else None)
        if name is None or name not in zones:
            some = ", ".join([*list(zones)[:5], "..."] if len(zones) > 5 else zones)
            fault = f"no household {name!r}" if name else f"{len(zones)} households"
            raise InputError(f"{path} has {fault}. Give --household one of: {some}")
        if options.weather:
            ingest = IngestOptions(timezone=zones[name])
            _require_read(options.weather, ingest_weather(store, [options.weather], ingest))
        return store.read([name]), zones[name], store.weather() if options.weather else None


def _invent(options: HomeOptions) -> tuple[pl.DataFrame, str, pl.DataFrame | None]:
    for name in ("household", "timezone", "weather"):
        if getattr(options, name):
            raise InputError(f"--{name} goes with a meter file. Give a PATH, or leave it out.")
    fleet = SyntheticFleet(date(2025, 1, 1), date(2025, 12, 31))
    start_utc = pl.col("start").dt.convert_time_zone("UTC").dt.replace_time_zone(None)
    readings = fleet.readings(1).with_columns(start_utc=start_utc, interval_s=3600, is_usable=True)
    weather = readings.select(time_utc="start_utc", temperature_c=fleet.temperature_c, station=None)
    return readings, TIMEZONE, weather


def _peak_hour(calendar: Calendar, meter: Meter, is_wanted: Flags) -> Window:
    hourly = calendar.hourly_kwh(meter)[:, is_wanted]
    means = np.nansum(hourly, axis=1) / np.maximum(np.isfinite(hourly).sum(axis=1), 1)
    return Window.hour(int(means.argmax()))


def _high_season(kwh: Floats, days: Ints) -> Ints:
    """The days around which use is highest. A winter peak may take both ends of a year."""
    padded = np.pad(kwh[days], SMOOTHING_DAYS // 2, mode="reflect")
    smoothed = np.convolve(padded, np.ones(SMOOTHING_DAYS), "valid")
    return np.sort(days[np.argsort(-smoothed, kind="stable")[:SEASON_DAYS]])


def load(options: HomeOptions) -> StudiedHome:
    """Read the household, or invent one, and pick its window and its season."""
    with blaming_option("--window"):
        window = None if options.window is None else Window.parse(options.window)
    ranges = [_date_range(text) for text in options.dates]
    readings, zone, weather = _read(options.path, options) if options.path else _invent(options)
    name, meter = next(meters(readings))
    first, last = (local_date(readings["start_utc"][end], zone) for end in (0, -1))
    with blaming_option("--holidays"):
        calendar = Calendar(first, last, zone, options.holidays)
    is_weekday = calendar.day_type == WEEKDAY
    is_asked = np.full(calendar.size, not ranges)
    for since, until in ranges:
        is_asked |= (calendar.dates >= since) & (calendar.dates <= until)
    window = window or _peak_hour(calendar, meter, is_weekday & is_asked)
    kwh = calendar.load_kwh(meter, window)
    temperature = None if weather is None else Weather(weather, calendar).temperature(window)
    is_usable = is_weekday & np.isfinite(kwh)
    has_weather = True if temperature is None else np.isfinite(temperature)
    days = np.flatnonzero(is_usable & is_asked & has_weather)
    if days.size < FEWEST_DAYS:
        needed = f"{window}" if weather is None else f"{window} and a temperature"
        within = " within --dates" if ranges else ""
        raise InputError(
            f"{name} has {days.size} weekdays with a clean reading for {needed}{within}, "
            f"and the study needs {FEWEST_DAYS}. Its readings run from {first} to {last}."
        )
    days = days if ranges else _high_season(kwh, days)
    if np.ptp(kwh[days]) <= 1e-9 * kwh[days].max():
        raise InputError(f"{name} uses the same in {window} every day. Try another --window.")
    # Days that are missing before the season are borrowed from its beginning.
    earlier = np.flatnonzero(is_usable[: days[0]])[::-1]
    start = kwh[np.concatenate([earlier, days])[:LONGEST_WINDOW]]
    dates = [calendar.day(day) for day in days.tolist()]
    celsius = None if temperature is None else temperature[days]
    return StudiedHome(name, options.path is None, window, dates, kwh[days], start, celsius)
