"""Stations stay apart however a file names them, and NOAA's quality codes are honoured."""

import io
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter

from warehouse.ingest import ingest_participants, ingest_weather

WEATHER = {"using": ingest_weather}


def by_station(site):
    rows = site.store.weather().group_by("station").agg("temperature_c")
    return dict(rows.rows())


@pytest.mark.parametrize("heading", ["STATION", "station_id", "ICAO", "Weather Station", "city"])
def test_a_column_of_stations(site, heading):
    text = (
        f"{heading},time,temp_c\n007,2024-01-15 00:53,1\nKORH,2024-01-15 00:53,8\n"
        "007,2024-01-15 01:53,2\nKORH,2024-01-15 01:15,9\n"
    )
    site.read(text, **WEATHER)
    assert by_station(site) == {"007": [1, 2], "KORH": [8, 9]}
    assert (site.report.understanding["stations"], site.check) == ("'007', 'KORH'", "")


def test_the_column_of_stations_can_be_named_or_denied(site):
    text = "station,mast,time,temp_c\nA,1,2024-01-15 00:00,1\nB,2,2024-01-15 00:00,3\n"
    site.read(text, station_column="mast", **WEATHER)
    assert by_station(site) == {"1": [1], "2": [3]}
    site.read(text, station_column="", **WEATHER)
    assert by_station(site) == {None: [2]}
    assert "station_column" in site.check
    assert "station_column is 'x'" in site.refusal(text, "b.csv", station_column="x", **WEATHER)


@pytest.mark.parametrize("offset", [0, 4])
def test_stations_under_an_unknown_heading_show_in_the_temperatures(site, offset):
    cells = [f"{n % 2},{n / 10 + offset * (n % 2)}" for n in range(60)]
    site.read(site.table(cells, minutes=30, header="time,mast,temp_c"), **WEATHER)
    assert ("several stations were mixed" in site.check) == bool(offset)


def test_each_station_has_its_own_repeated_autumn_hour(site):
    hours = ["00:00", "01:00", "01:00", "02:00"]
    rows = [f"{name},2024-11-03 {h},{n}\n" for name in "AB" for n, h in enumerate(hours)]
    site.read("station,time,temp_c\n" + "".join(rows), timezone="America/New_York", **WEATHER)
    assert by_station(site) == {"A": [0, 1, 2, 3], "B": [0, 1, 2, 3]}


def test_a_station_that_reports_daily_is_left_out_by_name(site):
    hourly = site.table([1, 2], header="station,time,temp_c", before="A,")
    site.read(hourly + site.table([5, 6], minutes=1440, header="", before="B,"), **WEATHER)
    assert by_station(site) == {"A": [1, 2]}
    assert "left out: 'B'" in site.check


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("temp_c_Heathrow,temp_c_Lowell", "1,2", {"Heathrow": [1], "Lowell": [2]}),
        (
            "Boston (°F),New York (°C),Boston dew point (°F)",
            "50,2,3",
            {"Boston": [10], "New York": [2]},
        ),
        ("Station 1 (°C),Station 2 (°C)", "1,2", {"Station 1": [1], "Station 2": [2]}),
        ("Air temp (°C),Road (°C),Roof (°C)", "1,2,3", {None: [1]}),
        ("Max temp (°C),Min temp (°C),Mean temp (°C)", "3,1,2", {None: [2]}),
    ],
)
def test_a_column_for_each_station(site, header, cells, expected):
    site.read(site.table([cells], header=f"time,{header}"), **WEATHER)
    assert by_station(site) == expected
    assert ("each read as a station" in site.check) == (len(expected) > 1)


def test_columns_that_may_not_be_stations_are_asked_about(site):
    text = site.table(["1,2"], header="time,north,south")
    assert "value_columns" in site.refusal(text, **WEATHER)
    site.read(text, value_columns=["north", "south"], temperature_unit="C", **WEATHER)
    assert by_station(site) == {"north": [1], "south": [2]}


@pytest.mark.parametrize(("second_day", "stations"), [(1, {"a", "b"}), (3, {None})])
def test_sheets_are_stations_only_if_they_cover_the_same_days(site, second_day, stations):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, day, celsius in (("a", 1, 5), ("b", second_day, 9)):
            sheet = book.add_worksheet(name)
            text = site.table([celsius] * 48, f"2024-01-0{day} 00:00", header="time,temp_c")
            for number, line in enumerate(text.splitlines()):
                sheet.write_row(number, 0, line.split(","))
    site.read(file.getvalue(), "weather.xlsx", **WEATHER)
    assert set(by_station(site)) == stations
    assert site.store.weather().height == 96


def test_a_file_replaces_only_its_own_stations_temperatures(site):
    site.read(site.table([1, 2], header="time,temp_c"), "KBOS_2024.csv", **WEATHER)
    site.read(site.table([None, 3], header="time,temp_c"), "correction.csv", **WEATHER)
    site.read(site.table([7, 8], header="Station: Logan\ntime,temp_c"), "b.csv", **WEATHER)
    site.read(site.table([9], header="station,time,temp_c", before="Logan,"), "c.csv", **WEATHER)
    assert by_station(site) == {"KBOS": [1, 3], "Logan": [9, 8]}


def test_files_that_name_no_station_are_one_series_until_told_otherwise(site):
    north = site.write(site.table([1] * 30, header="time,temp_c"), "north.csv")
    south = site.write(site.table([5] * 30, header="time,temp_c"), "south.csv")
    copy = site.write(site.table([1] * 29, header="time,temp_c"), "copy.csv")
    assert not any(report.examples for report in site.ingest(north, copy, **WEATHER))
    (report,) = site.ingest(south, **WEATHER)
    assert 'station = "{file}"' in report.examples["assumed"]
    assert by_station(site) == {None: [5] * 30}
    site.ingest(north, south, copy, station="{file}", **WEATHER)
    assert by_station(site) == {"north": [1] * 30, "south": [5] * 30, "copy": [1] * 29}


@pytest.mark.parametrize("kind", ["psv", "parquet"])
def test_ghcnh_quality_codes_depend_on_their_source(site, kind):
    codes = [("5", 343), ("5", 223), ("3", 223), ("7", 343), ("6", 343), ("s", 223), (None, 413)]
    frame = pl.DataFrame(
        {
            "STATION": "USW00014739",
            "Station_name": "BOSTON LOGAN INTL AP",
            "DATE": [f"2024-07-15T0{hour}:54:00" for hour in range(7)],
            "temperature": [20.0 + hour for hour in range(7)],
            "temperature_Measurement_Code": pl.Series([None] * 7, dtype=pl.String),
            "temperature_Quality_Code": [code for code, _ in codes],
            "temperature_Report_Type": "FM15",
            "temperature_Source_Code": [float(source) for _, source in codes],
            "temperature_Source_Station_ID": "ICAO-KBOS",
            "dew_point_temperature": 10.0,
            "dew_point_temperature_Quality_Code": "3",
        }
    )
    file = io.BytesIO()
    frame.write_csv(file, separator="|") if kind == "psv" else frame.write_parquet(file)
    site.read(file.getvalue(), f"GHCNh.{kind}", timezone="America/New_York", **WEATHER)
    assert by_station(site) == {"USW00014739": [20, 24, 25, 26]}
    assert site.store.weather()["time_utc"][0] == datetime(2024, 7, 15, 0, 54)
    assert site.issues() == {"questionable": 3, "assumed": 1}
    assert "suspect were kept: 2." in site.check


@pytest.mark.parametrize(
    ("headings", "options", "expected"),
    [
        ("station_name,weather_station", {}, ["KBOS", None]),
        ("substation,feeder", {}, [None, None]),
        ("station,wx", {"station_column": "wx"}, ["KBOS", None]),
        ("town,station", {"station_column": ""}, [None, None]),
    ],
)
def test_a_participants_file_gives_each_home_a_station(site, headings, options, expected):
    text = f"household_id,{headings}\na,Logan,KBOS\nb,,\n"
    site.read(text, using=ingest_participants, **options)
    assert site.store.table("participants")["station"].to_list() == expected
