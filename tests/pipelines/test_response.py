"""Known responses, planted in readings, against the tables of what happened."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from benchmarks import response
from benchmarks.real_fleets import HourlyFleet
from pipelines.days.calendar import Window
from pipelines.demo.synthetic import SyntheticFleet

SETTINGS = """
timezone = "America/New_York"
[[designs]]
baseline = "High2of2"
rebate_price = 0.5
[events]
calendars = 2
[recommendation]
less_flexible_factor = 1
[reports]
max_pages = 0
[program]
"""
RESPONDERS = {"home1": 0.7, "home2": 0.7, "home3": 0.7}


def hottest(fleet, first, last, count=8):
    days = (
        fleet.first + timedelta(int(n)) for n in np.argsort(-fleet.temperature_c[fleet.hour == 17])
    )
    return sorted([day for day in days if first <= day <= last and day.weekday() < 5][:count])


def hours_of(fleet, days, start, end):
    is_day = fleet.stamps.dt.date().is_in(days).to_numpy()
    return np.logical_or.reduce(
        [np.roll(is_day & (fleet.hour == 0), hour) for hour in range(start, end)]
    )


def audit(site, days, more="", hours="17:00,19:00", has_weather=True):
    log = site.events("date,start,end\n" + "".join(f"{day},{hours}\n" for day in days))
    site.configure(more, program=SETTINGS, designs="")
    return site.run(events=log, weather=site.weather() if has_weather else ())


@pytest.fixture(scope="module")
def planted(module_site):
    """Three of twelve homes cut 70%, and use half of that energy in the two hours before."""
    site, fleet = module_site, module_site.fleet
    days, site.cut_kwh = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31)), {}
    for number in range(1, 13):
        kwh = fleet.kwh(number)
        cut = RESPONDERS.get(f"home{number}", 0) * kwh * hours_of(fleet, days, 17, 19)
        site.cut_kwh[f"home{number}"] = cut.sum()
        site.add(number, kwh=kwh - cut + 0.5 * np.roll(cut, -2))
    return audit(site, days).kept_open()


def test_the_homes_that_cut_are_found_and_their_cuts_add_up_to_the_fleets(planted):
    homes = planted.sql("FROM household_response")
    truth = homes["household_id"].replace_strict(planted.cut_kwh, return_dtype=pl.Float64)
    assert set(homes.filter("is_responder")["household_id"]) == RESPONDERS.keys()
    change = -100 * homes["household_id"].replace_strict(RESPONDERS, default=0.0)
    assert ((homes["change_low_pct"] <= change) & (change <= homes["change_high_pct"])).all()
    assert ((homes["cut_low_kwh"] <= truth) & (truth <= homes["cut_high_kwh"])).mean() >= 0.9
    assert homes["preheat_kwh"].to_numpy() == approx(truth.to_numpy() / 2, abs=truth.max() / 5)
    fleet = planted.sql("FROM program_impact").row(0, named=True)
    assert homes["cut_kwh"].sum() == approx(fleet["cut_kwh"])
    assert homes["preheat_kwh"].sum() == approx(
        fleet["before_actual_kwh"] - fleet["before_reference_kwh"]
    )


def test_the_fleets_summary_says_where_the_rebates_went(planted):
    paid = dict(planted.sql("SELECT household_id, sum(rebate) FROM settlements GROUP BY 1").rows())
    assert dict(
        planted.sql("SELECT household_id, rebates FROM household_response").rows()
    ) == approx(paid)
    summary = planted.sql("FROM response_summary").row(0, named=True)
    for_nothing = 1 - sum(paid[name] for name in RESPONDERS) / sum(paid.values())
    best_two = sum(sorted(planted.cut_kwh.values())[-2:]) / sum(planted.cut_kwh.values())
    assert summary["responders"] == 3 and summary["responding_share"] == approx(0.25, abs=0.1)
    assert summary["rebates_for_no_cut_share"] == approx(for_nothing, abs=0.15)
    assert summary["best_tenth_share"] == approx(best_two, abs=0.15)


def test_the_hours_of_each_event_add_up_to_it_and_average_to_the_average_event(planted):
    by_day = planted.sql(
        """SELECT count(*) AS hours, sum(h.cut_kw) FILTER (is_event_hour) AS kwh,
            first(cut_kwh) AS own
        FROM hourly_impacts AS h JOIN event_impacts USING (event_date) GROUP BY event_date"""
    )
    assert by_day["hours"].to_list() == [24] * 8
    assert by_day["kwh"].to_list() == approx(by_day["own"].to_list())
    means = planted.sql("SELECT avg(cut_kw) FROM hourly_impacts GROUP BY hour ORDER BY hour")
    average = planted.sql("FROM average_event_impacts ORDER BY hour")
    assert average["cut_kw"].to_list() == approx(means.to_series().to_list())
    assert average.filter(pl.col("cut_low_kw") > 0)["hour"].to_list() == [17, 18]
    spread = average.select("cut_low_kw", r"^cut_p\d0_kw$", "cut_high_kw").to_numpy()
    assert (np.diff(spread) > 0).all()


def test_the_forecast_gives_the_planted_kw_at_the_events_own_temperature(planted):
    celsius = round(planted.value("SELECT avg(temperature_c) FROM event_impacts"))
    forecast = planted.sql("FROM impact_forecast")
    row = forecast.filter(temperature_c=celsius).row(0, named=True)
    true_kw = sum(planted.cut_kwh.values()) / 12 / 16
    assert row["cut_low_kw_per_home"] < true_kw < row["cut_high_kw_per_home"]
    assert row["cut_kw_per_home"] == approx(true_kw, rel=0.3) and not row["is_extrapolated"]
    assert forecast["is_extrapolated"][[0, -1]].all()


def test_with_nothing_planted_nobody_responds_also_past_midnight(site):
    days = [date(2025, 6, 10) + timedelta(7 * week) for week in range(6)]
    audit(site.add(*range(1, 11)), days, hours="23:00,01:00").kept_open()
    assert site.sql("SELECT responders, responding_share FROM response_summary").row(0) == (0, None)
    hours = site.sql(
        """SELECT list(hour ORDER BY hour) FILTER (is_event_hour), count(reference_kw)
        FROM hourly_impacts GROUP BY event_date ORDER BY event_date"""
    )
    assert hours.rows() == [([23], 24), ([0], 24)] * 6


def test_each_season_has_its_row_and_a_set_season_bounds_the_measurement(site):
    fleet = site.fleet = SyntheticFleet(date(2024, 5, 1), date(2025, 8, 31))
    first, second = (hottest(fleet, date(y, 6, 15), date(y, 8, 15), 6) for y in (2024, 2025))
    left = 1 - 0.2 * hours_of(fleet, first, 17, 19) - 0.6 * hours_of(fleet, second, 17, 19)
    for number in range(1, 5):
        site.add(number, kwh=fleet.kwh(number) * left)
    seasons = audit(site, first + second).sql("SELECT season_start, change_pct FROM season_impacts")
    assert seasons["season_start"].to_list() == [first[0], second[0]]
    assert seasons["change_pct"].to_list() == approx([-20, -60], abs=8)
    audit(site, first + second, "season = [2025-06-01, 2025-08-31]").kept_open()
    assert site.sql("SELECT events, change_pct FROM program_impact").row(0) == approx(
        (6, seasons["change_pct"][1])
    )
    assert site.value("SELECT min(event_date) FROM hourly_impacts") == second[0]
    assert site.value("SELECT count(DISTINCT event_date) FROM settlements") == 12


def test_a_net_load_near_zero_has_kwh_and_no_percentage(site):
    fleet = site.fleet
    days = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31))
    in_event, true_kwh = hours_of(fleet, days, 17, 19), 0
    for number in range(1, 7):
        kwh = fleet.kwh(number)
        true_kwh += 0.4 * kwh[in_event].sum()
        solar = kwh[in_event].mean() * ((fleet.hour >= 9) & (fleet.hour < 19))
        site.add(number, kwh=kwh * (1 - 0.4 * in_event) - solar)
    row = audit(site, days).sql("FROM program_impact").row(0, named=True)
    assert row["households"] == 6 and 0 < row["cut_low_kwh"] < true_kwh < row["cut_high_kwh"]
    assert row["change_pct"] is row["change_low_pct"] is None
    assert site.sql("SELECT count(change_pct), count(cut_kwh) FROM household_response").row(0) == (
        0,
        6,
    )


def test_a_meter_that_dominates_is_told_of(site, planted):
    days = hottest(site.fleet, date(2025, 6, 2), date(2025, 7, 31))
    site.add(1, 2, 3).add(4, kwh=8 * site.fleet.kwh(4))
    assert "One meter has" in audit(site, days).value("SELECT notes FROM runs")
    assert "One meter" not in (planted.value("SELECT notes FROM runs") or "")


def test_without_weather_a_cut_on_fontanas_hottest_days_is_still_a_cut(shared):
    fleet = HourlyFleet.read([shared / "data/fontana/meters.csv.gz"], None, "America/Los_Angeles")
    window, by = Window.parse("16:00-19:00"), "the day's load"
    for seed, season in enumerate(response.FONTANA_SEASONS.values()):
        trial = response.Trial.of(fleet, season, window, seed, by)
        row = trial.measured(np.full(17, 0.2), has_weather=False)["program_impact"].row(
            0, named=True
        )
        assert row["method"] == "fleet_load" and row["change_pct"] == approx(-20, abs=8)
        assert row["change_low_pct"] < -20 < row["change_high_pct"]


def test_controls_correct_an_event_whose_day_also_had_an_excluded_period(site):
    fleet = site.fleet
    days = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31))
    in_event = hours_of(fleet, days, 17, 19)
    for number in range(8):
        site.add(number, kwh=fleet.kwh(0) * np.where(in_event, 1.5 * (0.7 if number < 2 else 1), 1))
    log = "".join(f"{day},17:00,19:00,event\n{day},02:00,04:00,turn-up\n" for day in days)
    outside = [f"home{number}" for number in range(2, 8)]
    site.configure(f"non_participants = {outside}", program=SETTINGS, designs="")
    site.run(events=site.events(f"date,start,end,type\n{log}"), weather=site.weather())
    assert site.sql("SELECT events, change_pct FROM program_impact").row(0) == approx(
        (8, -30), abs=0.01
    )


def test_an_hour_that_no_meter_read_on_an_event_day_is_empty_and_the_rest_stand(site):
    fleet = site.fleet
    days = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31))
    kwh = fleet.kwh(1) * np.where(hours_of(fleet, days, 17, 19), 0.5, 1)
    site.add(1, kwh=np.where(hours_of(fleet, days[:1], 3, 4), np.nan, kwh))
    audit(site, days)
    empty = site.sql("SELECT event_date, hour, cut_kw FROM hourly_impacts WHERE households = 0")
    assert empty.rows() == [(days[0], 3, None)]
    assert site.value("SELECT events FROM program_impact") == 8
    assert site.sql("FROM control_precision").is_empty()  # One home shows no noise of its own.


def test_homes_called_in_unlike_hours_make_one_event_a_day(site):
    days = hottest(site.fleet, date(2025, 6, 2), date(2025, 7, 31))
    ends = {1: 19, 2: 19, 3: 19, 4: 21}
    for number, end in ends.items():
        site.add(number, kwh=np.where(hours_of(site.fleet, days, 17, end), 1.0, 2.0))
    log = "".join(f"{day},17:00,{end}:00,home{n}\n" for day in days for n, end in ends.items())
    site.configure("", program=SETTINGS, designs="")
    site.run(events=site.events(f"date,start,end,household_id\n{log}"), weather=site.weather())
    assert site.sql("SELECT events, households, cut_kw FROM program_impact").row(0) == approx(
        (8, 4, 4), abs=1e-3
    )


def test_without_weather_an_excluded_period_is_not_read_as_a_hot_day(site):
    fleet = site.fleet
    days = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31))
    daily = np.random.default_rng(1).uniform(1, 2, fleet.hour.size)[np.cumsum(fleet.hour == 1)]
    kwh = daily * np.where(hours_of(fleet, days, 17, 19), 0.7, 1)
    site.add(1, kwh=kwh * np.where(hours_of(fleet, days[:3], 10, 14), 2, 1))
    log = [f"{day},17:00,19:00,event\n" for day in days]
    log += [f"{day},10:00,14:00,turn-up\n" for day in days[:3]]
    site.configure("", program=SETTINGS, designs="")
    site.run(events=site.events("date,start,end,type\n" + "".join(log)))
    assert site.sql("SELECT change_pct FROM event_impacts")["change_pct"].to_list() == approx(
        [-30] * 8, abs=1
    )


def test_without_weather_intervals_allow_for_hours_that_other_events_hide(site):
    fleet = site.fleet
    days = hottest(fleet, date(2025, 6, 2), date(2025, 7, 31))
    half_days = np.cumsum(np.isin(fleet.hour, (1, 11)))
    kwh = np.random.default_rng(1).uniform(1, 2, fleet.hour.size)[half_days]
    site.add(1, kwh=kwh)
    log = "".join(f"{day},08:00,10:00\n{day},14:00,16:00\n{day},20:00,22:00\n" for day in days)
    site.configure("", program=SETTINGS, designs="")
    site.run(events=site.events(f"date,start,end\n{log}"))
    holds = "SELECT avg((0 BETWEEN cut_low_kwh AND cut_high_kwh)::INT) FROM event_impacts"
    assert site.value(holds) > 0.9
