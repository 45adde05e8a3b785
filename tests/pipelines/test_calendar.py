import math
from datetime import date

import numpy as np
from pytest import approx

from drcore.measurement.metering import Meter
from pipelines.days.calendar import Calendar, Window, holiday_dates


def test_nerc_moves_a_sunday_holiday_but_not_a_saturday_one():
    days = [f"{day:%m-%d}" for day in sorted(holiday_dates("NERC", range(2021, 2022)))]
    assert days == ["01-01", "05-31", "07-05", "09-06", "11-25", "12-25"]


def test_a_regions_holidays():
    years = range(2025, 2026)
    assert date(2025, 1, 6) in holiday_dates("de-by", years) - holiday_dates("DE", years)


def test_windows_keep_the_local_clock_across_its_change():
    calendar = Calendar(date(2015, 3, 7), date(2015, 3, 9), "America/New_York")
    start = calendar.instants(0)[0] + 3600 * np.arange(72)
    meter = Meter(start, np.full(72, 3600), np.arange(72.0), np.ones(72, bool))
    assert calendar.net_kwh(meter, Window.parse("08:00-09:00")).tolist() == [8, 31, 55]
    cut_short = calendar.net_kwh(meter, Window.parse("01:00-04:00"))
    assert cut_short == approx([1 + 2 + 3, math.nan, 48 + 49 + 50], nan_ok=True)
