"""The fleet's temperature and each home's own, from weather as it comes."""

import pickle
from datetime import date, datetime

import numpy as np
import polars as pl
import pytest
from pytest import approx

from pipelines.days.calendar import Calendar, Window
from pipelines.demo.program import STAMP
from pipelines.fleet.weather import Weather
from warehouse.errors import InputError

CALENDAR = Calendar(date(2024, 1, 1), date(2024, 4, 29), "UTC")
EVENING = Window.parse("17:00-19:00")
DAYS = np.arange(CALENDAR.size)
QUICK = "[recommendation]\nless_flexible_factor = 1\n[reports]\nmax_pages = 0\n"
MATCHED = '[[designs]]\nname = "matched"\nbaseline = "weather-matched"\n'
DESIGN = '[[designs]]\nname = "plain"\nbaseline = "High4of5"\n'
LOG = "date,start,end\n2025-07-08,17:00,19:00\n2025-07-22,17:00,19:00\n"


def reports(station, offset=0.0, minute=0, step=1, missing=()):
    """The air warms by 0.24 °C a day, so it is 0.24 × day + 0.18 in the evening."""
    hours = np.arange(0, 24 * CALENDAR.size + 1, step) + minute / 60
    hours = hours[~np.isin(hours // 24, missing)]
    offsets = np.interp(hours // 24, DAYS, np.broadcast_to(offset, DAYS.shape))
    time = np.datetime64("2024-01-01", "ms") + np.round(hours * 3.6e6).astype("timedelta64[ms]")
    columns = {"time_utc": time, "temperature_c": hours / 100 + offsets, "station": station}
    return pl.DataFrame(columns)


def weather_of(*stations, **homes):
    return Weather(pl.concat(stations).sort("time_utc"), CALENDAR, homes, list(homes))


TRUTH = 0.24 * DAYS + 0.18


def test_stations_that_report_at_other_minutes_give_their_true_mean():
    weather = weather_of(reports("a", minute=30), reports("b", 8, minute=53))
    assert weather.temperature(EVENING) == approx(TRUTH + 4)
    assert weather.temperature(EVENING, "b") == approx(TRUTH + 8)


def test_a_gap_is_filled_with_the_difference_of_that_time_of_year():
    offset = np.where(DAYS < 60, 6.0, -2.0)
    weather = weather_of(reports("a", missing=[5]), reports("b", offset, missing=[5, 20, 21, 100]))
    truth = np.where(DAYS == 5, np.nan, TRUTH)
    assert weather.temperature(EVENING, "b") == approx(truth + offset, nan_ok=True)
    assert weather.temperature(EVENING) == approx(truth + offset / 2, nan_ok=True)


def test_a_station_that_replaces_another_continues_its_series():
    weather = weather_of(reports("old", missing=DAYS[60:]), reports("new", missing=DAYS[:60]))
    assert weather.temperature(EVENING, "old") == approx(TRUTH)


def test_homes_weight_the_mean_and_one_with_no_station_counts_for_all():
    weather = weather_of(reports("007"), reports("B", 8), w="7", x="b", y="B", z="typo")
    assert [weather.station_of(home) for home in "wxyz"] == ["007", "B", "B", None]
    assert weather.temperature(EVENING) == approx(TRUTH + 8 * 2.5 / 4)


def test_six_hours_are_bridged_only_where_they_are_the_usual_step():
    hourly = reports("a", missing=DAYS[60:])
    hole = pl.col("time_utc").is_between(datetime(2024, 1, 11, 16), datetime(2024, 1, 11, 20))
    weather = weather_of(hourly.filter(~hole), reports("a", step=6, missing=[*DAYS[:60], 90]))
    truth = np.where(np.isin(DAYS, [10, 89, 90]), np.nan, TRUTH)
    assert weather.temperature(EVENING) == approx(truth, nan_ok=True)


def test_other_years_and_answers_are_not_sent_to_workers():
    this_year = reports("a")
    size = len(pickle.dumps(weather_of(this_year).__getstate__() | {"_calendar": None}))
    weather = weather_of(this_year, this_year.with_columns(pl.col("time_utc").dt.offset_by("-4y")))
    weather.temperature(EVENING)
    assert len(pickle.dumps(weather.__getstate__() | {"_calendar": None})) == size
    assert pickle.loads(pickle.dumps(weather)).temperature(EVENING) == approx(TRUTH)


def written(site, rows):
    rows.write_csv(site.folder / "weather.csv", datetime_format=STAMP)
    return (str(site.folder / "weather.csv"),)


def test_each_homes_baseline_reads_its_own_station(site):
    coast = site.fleet.weather().with_columns(station=pl.lit("coast"))
    inland = coast.with_columns(pl.col("temperature_c") + 6, station=pl.lit("inland"))
    homes = site.folder / "homes.csv"
    homes.write_text("household_id,weather_station\nhome1,coast\nhome2,Inland\nhome3,hills\n")
    site.add(1, 2, 3).configure(QUICK, designs=MATCHED).run(
        weather=written(site, pl.concat([coast, inland])),
        events=site.events(LOG),
        participants=(str(homes),),
    )
    found = site.sql("""
        SELECT temperature_c FROM baseline_ledger JOIN (
            SELECT candidate_date FROM baseline_ledger
            GROUP BY ALL HAVING count(DISTINCT household_id) = 3
            ORDER BY 1 LIMIT 1
        ) USING (candidate_date) GROUP BY household_id, temperature_c ORDER BY household_id
    """)["temperature_c"]
    assert (found - found[0]).to_list() == approx([0, 6, 3])
    notes = site.value("SELECT notes FROM runs")
    assert "nothing from 'hills'" in notes and "It has 'coast', 'inland'" in notes
    assert "2 of 3 homes have their own" in notes


def test_six_hourly_weather_serves_a_baseline_that_needs_it(site):
    weather = written(site, site.fleet.weather().gather_every(6))
    site.add(1).configure(QUICK, designs=MATCHED).run(weather=weather, events=site.events(LOG))
    assert site.value("SELECT count(baseline_kwh) FROM settlements") == 2
    assert "weather misses" not in (site.value("SELECT notes FROM runs") or "")


def test_weather_of_another_year_is_named_and_done_without(site):
    rows = site.fleet.weather().with_columns(pl.col("time").dt.offset_by("-364d"))
    weather = written(site, rows)
    spans = (
        "from 2024-04-02 to 2024-08-11, covers no day of the season, from 2025-06-02 to 2025-07-31"
    )
    site.add(1).configure(QUICK).run(weather=weather)
    assert f"without temperatures: the weather, {spans}" in site.value("SELECT notes FROM runs")
    with pytest.raises(InputError, match=f"'matched' needs temperatures, but the weather, {spans}"):
        site.configure(QUICK, designs=MATCHED).run()


def test_weather_of_one_day_still_gives_a_report(site):
    """No home has a regression on so little, so that design's figures are all missing."""
    rows = site.fleet.weather().filter(pl.col("time").dt.date() == date(2025, 7, 8))
    designs = f'{DESIGN}[[designs]]\nname = "local"\nbaseline = "local-regression"\n'
    site.add(1).configure(f'preset = "peak-time-rebate"\n{QUICK}', designs=designs)
    site.run(weather=written(site, rows), events=site.events(LOG))
    assert "The weather misses 42 of the season's 43 days" in site.value("SELECT notes FROM runs")
    assert any("device-table" in page.read_text("utf-8") for page in site.workspace.rglob("*.html"))
