"""Public data, against its publishers' totals."""

import gzip
from datetime import datetime

import polars as pl
import pytest

from warehouse.ingest import ingest_weather


@pytest.mark.parametrize(
    ("name", "timezone", "count", "kwh"),
    [
        ("pge_hourly.csv", "America/Los_Angeles", 8807, 7874.25),
        ("pge_solar.csv", "America/Los_Angeles", 288, 72.69),
        ("smart_meter_texas.csv.gz", "America/Chicago", 30720, 6825.137),
        ("low_carbon_london.csv", "UTC", 17445, 3645.714),
        ("low_carbon_london.csv", "Europe/London", 17445, 3645.714),
        ("green_button_nine_days.xml", None, 216, 199.563),
        ("green_button_year.xml.gz", None, 8760, 8343.306),
    ],
)
def test_utility_exports(site, shared, name, timezone, count, kwh):
    site.ingest(shared / "data/formats" / name, timezone=timezone)
    readings = site.readings()
    assert (readings.height, readings["kwh"].sum()) == (count, pytest.approx(kwh, abs=1e-3))
    assert readings["is_usable"].all()
    assert readings["interval_s"].n_unique() == 1


def test_umass_totals(site, shared):
    site.ingest(*(shared / f"data/umass/2015/Apt{n}_2015.csv.gz" for n in (1, 21)), timezone=None)
    assert site.store.households()["kwh"].to_list() == pytest.approx([7544.9, 12676.8], abs=0.05)
    assert "gap" not in site.issues()


def test_umass_years_join_and_no_spike_or_dead_week_is_usable(site, shared):
    spiky = (27, 30, 31, 59, 66, 67, 83)
    site.ingest(*(shared / f"data/umass/*/Apt{n}_*" for n in spiky), timezone=None)
    assert site.store.households()["household_id"].to_list() == [f"Apt{n}" for n in spiky]
    assert site.issues()["spike"] == 7
    usable = (
        site.readings()
        .filter("is_usable")
        .with_columns(kw=pl.col("kwh") * 3600 / pl.col("interval_s"))
    )
    assert usable["kw"].max() < 16
    assert (
        usable.group_by("household_id", pl.col("start_utc").dt.date())
        .agg(pl.max("kw"), pl.len())
        .filter(pl.col("len") >= 96)["kw"]
        .min()
        > 0.005
    )


def test_umass_weather(site, shared):
    site.ingest(shared / "data/umass/weather", timezone=None, using=ingest_weather)
    weather = site.store.weather()
    assert weather.height == (365 + 365 + 366) * 24
    with gzip.open(shared / "data/umass/weather/apartment2015.csv.gz", "rt") as file:
        fahrenheit = float(file.readlines()[1].split(",")[0])
    first = weather.filter(time_utc=datetime(2015, 1, 1, 5))["temperature_c"].item()
    assert first == pytest.approx((fahrenheit - 32) * 5 / 9)
