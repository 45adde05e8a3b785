"""Each test plants one fault and finds it."""

from datetime import datetime, timedelta

import pytest

NEW_YORK = "America/New_York"
USUAL = [0.5, 0.7, 0.4, 1.1] * 18


def planted(**values):
    return [values.get(f"at{i}", value) for i, value in enumerate(USUAL)]


def flagged(readings):
    return {i: code for i, code in enumerate(readings["quality"]) if code != "ok"}


def test_exact_duplicates_collapse_and_conflicts_are_never_summed(site):
    readings = site.read(site.table(USUAL) + "2024-01-15 01:00:00,0.7\n2024-01-15 02:00:00,3\n")
    assert readings["kwh"].to_list() == planted(at2=3)
    assert flagged(readings) == {1: "duplicate", 2: "conflict"}
    assert readings["is_usable"].to_list()[:4] == [True, True, False, True]
    assert site.issues() == {"duplicate": 1, "conflict": 1}


def test_gaps_stay_gaps_even_for_power(site):
    values = planted(at1=None, at3=None, at5="", at20="n/a", at21="about 2", at70=None)
    readings = site.read(site.table(values, minutes=15, header="time,kW"))
    assert set(readings["interval_s"]) == {900}
    assert readings["kwh"].sum() == pytest.approx(sum(v for v in values if type(v) is float) / 4)
    assert site.issues() == {"gap": 6, "missing_value": 2, "unreadable_value": 1}


@pytest.mark.parametrize(
    "code", [4294967.295, 2147483.647, 65535, -9999, -99.9, 99999.9, -1, "inf"]
)
def test_an_error_code_has_no_value(site, code):
    readings = site.read(site.table(planted(at9=code)))
    assert flagged(readings) == {9: "error_code"}
    assert readings.select("kwh", "is_usable").row(9) == (None, False)


def test_watt_hours_that_look_like_a_code_are_real(site):
    assert flagged(site.read(site.table([999, 9999, 800, 32767 / 4], header="time,Wh"))) == {}


def test_a_spike_is_flagged_but_a_car_charger_and_a_large_home_are_not(site):
    readings = site.read(site.table(planted(at9=46, at20=11.5, at21=11.5)))
    assert flagged(readings) == {9: "spike"}
    assert not readings["is_usable"][9]
    assert site.issues() == {"spike": 1}
    site.read(site.table([40 * value for value in USUAL]), "farm.csv")
    assert site.issues() == {"spike": 1}


def test_a_long_run_of_zeros_is_dead_and_a_short_one_real(site):
    readings = site.read(site.table([1] + [0] * 23 + [1] + [0, 1.6667e-05] * 12 + [1]))
    assert flagged(readings) == dict.fromkeys(range(25, 49), "zero_run")


def test_a_run_of_zeros_is_found_across_files(site):
    assert flagged(site.read(site.table([1] * 10 + [0] * 14), "home_2024-01-15.csv")) == {}
    readings = site.read(site.table([0] * 14 + [1] * 10, "2024-01-16"), "home_2024-01-16.csv")
    assert flagged(readings) == dict.fromkeys(range(10, 38), "zero_run")


def test_estimates_are_marked_and_can_be_kept_out(site):
    text = site.table(["1,A", "2,E", "1,not estimated", "2,Estimated"], header="time,kWh,status")
    assert flagged(site.read(text)) == {1: "estimated", 3: "estimated"}
    assert site.readings()["is_usable"].all()
    site.ingest(quality={"use_estimated": False})
    assert site.readings()["is_usable"].to_list() == [True, False, True, False]


def test_late_stamps_snap(site):
    starts = [datetime(2024, 1, 15) + timedelta(minutes=15 * n) for n in range(20)]
    lines = [f"{t + timedelta(seconds=[0, 3, 41, -2][n % 4])},2" for n, t in enumerate(starts)]
    readings = site.read("\n".join(["time,kW", *lines]))
    assert readings["start_utc"].to_list() == starts
    assert set(readings["kwh"]) == {0.5}
    assert site.issues() == {"snapped": 15}


def test_a_stray_reading_is_not_counted_twice(site):
    readings = site.read(site.table(USUAL) + "2024-01-15 03:24:01,0.2\n")
    assert readings["kwh"].to_list() == USUAL
    assert site.issues() == {"off_grid": 1}


def test_power_becomes_energy_by_each_rows_own_interval(site):
    text = site.table([4] * 20, minutes=15, header="") + site.table(
        [6] * 30, "2024-01-15 04:48", 1, ""
    )
    readings = site.read(text, "Apt7_2024.csv", timezone=None)
    assert readings["interval_s"].to_list() == [900] * 19 + [180] + [60] * 30
    assert readings["kwh"].sum() == pytest.approx(19 + 0.2 + 3)
    assert readings.select("household_id", "start_utc").row(0) == ("Apt7", datetime(2024, 1, 15, 5))


@pytest.mark.parametrize(
    ("header", "lines", "expected"),
    [
        ("time", "00:30=1 01:00=2 01:30=3 01:00=4 01:30=5 02:00=6", [1, 2, 3, 4, 5, 6]),
        ("time", "00:30=1 01:00=2 01:00=4 01:30=3 01:30=5 02:00=6", [1, 2, 3, 4, 5, 6]),
        ("time", "00:30=1 01:00=2 01:00=2 01:30=2 01:30=2 02:00=6", [1, 2, 2, 2, 2, 6]),
        ("time", "00:30=1 01:00=2 01:30=3 02:00=6 02:30=7", [1, 2, 3, None, None, 6, 7]),
        ("time", "00:30=1 01:00= 01:30=3 01:00=4 01:30=5 02:00=6", [1, None, 3, 4, 5, 6]),
        ("time", "00:30=1 01:30=3 01:00=4 01:30=5 02:00=6", [1, None, 3, 4, 5, 6]),
        ("time", "00:30=1 01:00=2 01:30=3 01:00=4 01:30=5 02:00=6 " * 2, [1, 2, 3, 4, 5, 6]),
        ("end", "01:00=1 01:30=2 01:00=3 01:30=4 02:00=5 02:30=6", [1, 2, 3, 4, 5, 6]),
        ("end", "01:00=1 01:30=2 02:00=3 01:30=4 02:00=5 02:30=6", [1, 2, 3, 4, 5, 6]),
    ],
)
def test_the_repeated_autumn_hour(site, header, lines, expected):
    rows = [f"2024-11-03 {line.replace('=', ',')}" for line in lines.split()]
    readings = site.read("\n".join([f"{header},kWh", *rows]), timezone=NEW_YORK)
    first = datetime(2024, 11, 3, 4, 30)
    truth = [(first + timedelta(minutes=30 * n), kwh) for n, kwh in enumerate(expected) if kwh]
    assert readings.select("start_utc", "kwh").rows() == truth
    assert set(readings["interval_s"]) == {1800}


@pytest.mark.parametrize(
    "values", [[1, 2, None, 3, 4], [1, 2, "", 3, 4], [1, 2, 0, 3, 4], [1, 2, 3, None, 4]]
)
def test_the_skipped_spring_hour(site, values):
    readings = site.read(site.table(values, "2024-03-10"), timezone=NEW_YORK)
    assert readings["start_utc"].dt.hour().to_list() == [5, 6, 7, 8]
    assert readings["kwh"].to_list() == [1, 2, 3, 4]
    assert site.issues() == {}


def test_readings_in_the_skipped_hour_show_another_clock(site):
    text = site.table([1, 2, 3, 4, 5], "2024-03-10")
    assert 'clock = "utc"' in site.refusal(text, timezone=NEW_YORK)
    readings = site.read(text, timezone=NEW_YORK, clock="standard")
    assert readings["start_utc"].dt.hour().to_list() == [5, 6, 7, 8, 9]


def test_a_daily_meter_in_a_fleet_stops_no_other(site):
    text = site.table(USUAL, header="meter,time,kWh", before="a,")
    text += site.table([20] * 15, minutes=1440, header="", before="b,")
    text += site.table([2], header="", before="c,")
    site.read(text)
    found = site.store.households().select("household_id", "readings", "interval_s").rows()
    assert found == [("a", 72, 3600), ("c", 1, 3600)]
    assert site.issues() == {"too_coarse": 15}
