"""Peak days, replayed logs and measured impact: a truth is planted, and the run must find it."""

import re
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

import draudit as face
from pipelines.config.inputs import InputPaths
from pipelines.config.loading import load_config
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.household import Household
from pipelines.stages.impact.baseline_days import BaselineDays, baseline_day_rows
from pipelines.stages.ingest import read_files
from pipelines.stages.plan import make_plan
from pipelines.text.messages import logged_progress
from warehouse.errors import InputError
from warehouse.options import IngestOptions
from warehouse.workspace import Workspace

OPEN = 'timezone = "America/New_York"\n[program]\n'
QUICK = "[recommendation]\nless_flexible_factor = 1\n[reports]\nmax_pages = 0\n"


def hottest(fleet, count, first=62, last=121):
    """Working days of June and July, as days since the fleet's first."""
    heat = fleet.temperature_c.reshape(-1, 24)[:, 17:20].mean(axis=1)
    dates = np.datetime64(fleet.first) + np.arange(heat.size)
    days = np.flatnonzero(np.is_busday(dates, holidays=["2025-07-04"]))
    days = days[(days >= first) & (days <= last)]
    return np.sort(days[np.argsort(-heat[days])[:count]])


def log_of(fleet, days, hours="17:00,20:00"):
    return "".join(f"{fleet.first + timedelta(int(day))},{hours}\n" for day in days)


def hours_of(fleet, days, start, end):
    return np.isin(fleet.day, days) & (fleet.hour >= start) & (fleet.hour < end)


def plan_of(site, **inputs):
    """Without solving anything."""
    config, workspace = load_config(site.config), Workspace(site.workspace)
    paths = InputPaths((str(site.meters),), **inputs)
    with workspace.writing():
        read_files(store := workspace.store(), paths, config.ingest_options(), logged_progress)
    return make_plan(store, config, cut_into_shards(store), Local(1))


def test_a_cut_planted_on_the_coldest_umass_mornings_is_measured(shared, site):
    """The first release gave these events a bias of +16%."""
    source = site.folder / "source"
    with Workspace(source).writing():
        files = tuple(str(shared / f"data/umass/2015/Apt{n}_2015.csv.gz") for n in range(30, 60))
        paths = InputPaths(files, (str(shared / "data/umass/weather"),))
        read_files(store := Workspace(source).store(), paths, IngestOptions(), logged_progress)
    clock = pl.col("start_utc") - pl.duration(hours=5)
    rows = store.read(store.households()["household_id"]).filter(clock < date(2015, 3, 8))
    rows = rows.with_columns(day=clock.dt.date(), hour=clock.dt.hour())
    cold = store.weather().rename({"time_utc": "start_utc"}).with_columns(day=clock.dt.date())
    cold = cold.filter(clock.dt.hour() == 8, clock.dt.weekday() < 6)
    days = cold.filter(pl.col("day").is_between(date(2015, 1, 12), date(2015, 3, 1)))
    days = sorted(days.bottom_k(9, by="temperature_c")["day"])
    factor = pl.col("hour").replace_strict({6: 1.3, 7: 1.3, 8: 0.8}, default=1.0)
    planted = rows.with_columns(
        pl.col("kwh") * pl.when(pl.col("day").is_in(days)).then(factor).otherwise(1)
    )
    results = face.audit(
        planted.drop("day", "hour"),
        weather=store.weather(),
        events=pl.DataFrame({"date": days, "start": "08:00", "end": "09:00"}),
        config=site.configure(QUICK, program=OPEN).config,
        workspace=site.workspace,
    )
    impact, audit = (
        results.table(name).row(0, named=True) for name in ("program_impact", "design_audit")
    )
    assert impact["change_low_pct"] < -20 < impact["change_high_pct"] < -10
    assert impact["change_pct"] == approx(-20, abs=3) and impact["before_change_pct"] == approx(
        30, abs=5
    )
    assert impact["after_change_low_pct"] < 0 < impact["after_change_high_pct"]
    homes = results.table("household_audit")["household_id"].implode()
    kwh = rows.filter(pl.col("household_id").is_in(homes), clock.dt.weekday() < 6, hour=8)
    kwh = (
        kwh.filter(pl.col("day") != date(2015, 1, 1))
        .group_by("household_id", "day")
        .agg(pl.sum("kwh"))
        .sort("day")
    )
    quiet = kwh.filter(~pl.col("day").is_in(days))
    high_4_of_5 = pl.col("kwh").tail(5).top_k(4).mean()
    baselines = sum(
        quiet.filter(pl.col("day") < day).group_by("household_id").agg(high_4_of_5)["kwh"].sum()
        for day in days
    )
    truth = 100 * (baselines / kwh.filter(pl.col("day").is_in(days))["kwh"].sum() - 1)
    assert truth < -5 and audit["natural_bias_pct"] == approx(truth, abs=3)
    assert audit["events"] == approx(9, abs=0.1)
    assert re.search(r"MEASURED.*use changed by -\d\d.*MODELLED", str(results), re.S)


def test_hydro_quebecs_events_need_only_a_time_zone(shared, site):
    folder = shared / "data/hydro-quebec"
    site.config.write_text(f'{QUICK}[events]\ncalendars = 4\n[[designs]]\nbaseline = "pjm"')
    files = {name: folder / f"{name}.csv.gz" for name in ("meters", "weather")}
    where = {"config": site.config, "workspace": site.workspace, "timezone": "America/Toronto"}
    results = face.audit(**files, events=folder / "events.csv", **where)
    impact = results.table("program_impact").row(0, named=True)
    assert results.table("runs")["event_window"][0] == "06:00-10:00"
    modelled = results.table("design_audit").row(0, named=True)
    assert 2 * modelled["honest_rebates"] == approx(results.table("settlements")["rebate"].sum())
    assert 2 * modelled["honest_real_kwh"] == approx(impact["cut_kwh"])
    assert impact["events"] == 59 and impact["change_pct"] == approx(-47, abs=3)
    assert impact["before_change_low_pct"] > 25
    assert results.table("credit_against_impact")["credited_over_cut"][0] == approx(1.5, abs=0.1)
    assert 2 * modelled["events"] == approx(59, abs=1.5)


def test_peak_events_with_no_noise_have_the_back_tests_bias(site):
    designs = "".join(
        f'[[designs]]\nbaseline = "{name}"\n' for name in ("High4of5", "pjm", "caiso")
    )
    site.add(1, 2).configure(f"[events]\ncount = 8\ndispatch_noise = 0\n{QUICK}", designs=designs)
    both = site.run(weather=site.weather()).sql("""
        SELECT natural_bias_pct, bias_pct, events
        FROM design_audit JOIN baseline_accuracy USING (design) WHERE day_set = 'peak' AND is_fleet
    """)
    assert both["natural_bias_pct"].to_list() == approx(both["bias_pct"].to_list(), abs=1e-9)
    assert both["events"].to_list() == [8, 8, 8] and both["bias_pct"].min() < -5
    assert site.sql("SELECT calendars, peak_days_by FROM runs").row(0) == (1, "hot")


def test_peak_days_follow_the_load_without_weather_and_say_so(site):
    days, kwh = [64, 78, 92], np.ones(site.fleet.hour.size)
    site.add(1, kwh=kwh + hours_of(site.fleet, days, 17, 19)).configure(
        f"[events]\ncount = 3\n{QUICK}"
    )
    assert "small fleet's own load" in site.run().value("SELECT notes FROM runs")
    found = site.sql("SELECT date FROM backtest_days WHERE day_set = 'peak' ORDER BY 1")["date"]
    assert found.to_list() == [site.fleet.first + timedelta(day) for day in days]
    for events, words in (
        ('by = "cold"', "--weather"),
        ("count = 60", "events.count is 60"),
        ('model = "log"', "--events"),
    ):
        with pytest.raises(InputError, match=words):
            site.configure(f"[events]\n{events}").run()


@pytest.mark.parametrize("model", ["log", "markov", "logistic"])
@pytest.mark.parametrize("count", [2, 7, 8, 12])
def test_a_model_fitted_to_a_log_calls_as_many_events(site, model, count):
    log = "date,start,end\n" + log_of(site.fleet, hottest(site.fleet, count))
    site.add(1).configure(f'[events]\nmodel = "{model}"\ncalendars = 2000', program=OPEN)
    plan = plan_of(site, weather=site.weather(), events=site.events(log))
    assert str(plan.scope.window) == "17:00-20:00"
    assert np.isin(plan.scope.logged_days, plan.scope.season).all()
    assert plan.events.event_hours / 3 == approx(count, rel=0.06)


@pytest.mark.parametrize("model", ["markov", "logistic"])
def test_a_log_from_another_season_gives_its_count_and_a_note(site, model):
    log = "date,start,end\n" + log_of(site.fleet, hottest(site.fleet, 8, first=95))
    program = f'{OPEN}window = "07:00-08:00"\nseason = [2025-04-01, 2025-06-15]'
    site.add(1).configure(f'[events]\nmodel = "{model}"\ncalendars = 2000', program=program)
    plan = plan_of(site, weather=site.weather(), events=site.events(log))
    assert plan.events.event_hours == approx(8, rel=0.06)
    notes = " ".join(plan.scope.notes)
    assert "leaves out 8 of the log's 8 days" in notes and "mostly at 17:00-20:00" in notes


@pytest.mark.parametrize("model", ["log", "logistic"])
def test_each_household_meets_its_own_events_and_not_the_union(site, model):
    days = hottest(site.fleet, 9)
    log = log_of(site.fleet, days[::3], "17:00,20:00,home1")
    log += log_of(site.fleet, days[1::3], "17:00,20:00,home2")
    log += log_of(site.fleet, days[2::3], "07:00,09:00,home2")
    settings = f'[customer]\nelasticity = "fitted"\n[events]\nmodel = "{model}"\n{QUICK}'
    site.add(1, 2).configure(settings, program=OPEN)
    site.run(weather=site.weather(), events=site.events(f"date,start,end,household_id\n{log}"))
    assert site.sql("SELECT events FROM household_audit")["events"].to_list() == approx([3, 6])
    if model == "log":
        kwh = "SELECT sum({}) FROM {} WHERE household_id = 'home2'"
        simulated = site.value(kwh.format("event_load_kwh", "household_audit"))
        assert simulated == approx(site.value(kwh.format("fitted_kwh", "household_impacts")))


def test_an_overnight_event_leaves_its_small_hours_out_of_later_baselines(site):
    kwh = np.full(site.fleet.hour.size, 2.0)
    kwh[hours_of(site.fleet, [70], 22, 24) | hours_of(site.fleet, [71], 0, 2)] = 0.1
    log = "date,start,end\n2025-06-10,22:00,02:00\n2025-06-13,00:00,02:00\n"
    site.add(1, kwh=kwh).configure(QUICK, designs='[[designs]]\nbaseline = "High5of5"')
    site.run(events=site.events(log))
    assert site.sql("SELECT baseline_kwh FROM settlements")["baseline_kwh"].to_list() == [8, 4]
    assert site.value("SELECT natural_bias_pct FROM design_audit") == approx(0, abs=1e-6)
    assert site.sql("SELECT change_pct FROM event_impacts")["change_pct"].to_list() == approx(
        [-95, 0], abs=1e-6
    )


def test_non_participants_take_out_what_befell_everyone(site):
    fleet, days = site.fleet, hottest(site.fleet, 8)
    is_event = hours_of(fleet, days, 17, 20)
    for number in range(12):
        site.add(
            number,
            kwh=fleet.kwh(0)
            * (1 + number / 10)
            * np.where(is_event, 1.5 * (0.7 if number < 4 else 1), 1),
        )
    outside = ", ".join(f'"home{number}"' for number in range(4, 12))
    site.configure(f"non_participants = [{outside}]\n{QUICK}", program=OPEN)
    site.run(weather=site.weather(), events=site.events(f"date,start,end\n{log_of(fleet, days)}"))
    assert site.sql("SELECT change_pct, non_participants FROM program_impact").row(0) == approx(
        (-30, 8), abs=0.05
    )
    true_kwh = 1.5 * fleet.kwh(0)[is_event].sum() * sum(1 + number / 10 for number in range(4))
    assert site.value("SELECT event_load_kwh FROM design_audit") == approx(true_kwh, rel=1e-3)


def test_a_rise_on_baseline_days_is_found_against_both_comparisons(site):
    fleet, days = site.fleet, hottest(site.fleet, 8, first=75)
    is_raised = (
        (fleet.day >= 62) & ~np.isin(fleet.day, days) & (fleet.hour >= 17) & (fleet.hour < 20)
    )
    for number in range(24):
        site.add(number, kwh=fleet.kwh(number) * np.where(is_raised & (number < 12), 1.3, 1))
    outside = ", ".join(f'"home{number}"' for number in range(12, 24))
    site.configure(
        f"enrolled_from = 2025-06-02\nnon_participants = [{outside}]\n{QUICK}", program=OPEN
    )
    site.run(weather=site.weather(), events=site.events(f"date,start,end\n{log_of(fleet, days)}"))
    rows = site.sql(
        "SELECT comparison, rise_low_pct, rise_pct, rise_high_pct FROM baseline_day_use"
    )
    assert rows["comparison"].to_list() == ["before_enrolment", "non_participants"]
    for _, low, rise, high in rows.rows():
        assert 0 < low < 30 < high and rise == approx(30, abs=10)


def test_the_realistic_program_and_the_papers(site):
    site.add(1, 2).config.write_text('timezone = "America/New_York"')
    papers = plan_of(site)
    assert papers.config.events.model == "markov" and len(papers.config.designs) == 9
    assert ["--program peak-time-rebate" in note for note in papers.notes] == [True]
    site.config.write_text(f'{OPEN}preset = "peak-time-rebate"')
    real = plan_of(site)
    assert (real.scope.window.hours, real.events.event_hours) == (3, 30)
    assert real.value_per_kwh == approx(100 / 30) and len(real.config.designs) == 12
    assert real.notes == ("local-regression is left out: there is no weather.",)
    assert len(plan_of(site, weather=site.weather()).config.designs) == 14


def test_an_event_on_the_first_day_leaves_a_season_to_audit(site):
    log = "date,start,end,household_id\n2025-04-01,17:00,20:00,home1\n2025-04-02,17:00,20:00,home1"
    kwh = np.where(site.fleet.day == 1, np.nan, site.fleet.kwh(1))
    site.add(1, kwh=kwh).configure(QUICK, program=OPEN).run(events=site.events(log))
    assert site.value("SELECT season_end FROM runs") == date(2025, 5, 6)
    assert site.value("SELECT status FROM households") == "audited"
    assert site.value("SELECT events FROM program_impact") == 1
    assert "leaves out 1 logged event, such as one on 2025-04-02" in site.value(
        "SELECT notes FROM runs"
    )


def test_what_a_log_or_the_weather_leaves_out_is_said(site):
    log = "date,start,household_id\n2025-07-01,17:00,home1\n2025-07-08,,home1\n"
    site.add(1, 2).configure("window_hours = 3", program=OPEN)
    (weather,) = site.weather()
    hours = pl.read_csv(weather)
    hours.filter(~pl.nth(0).str.starts_with("2025-06-1")).write_csv(weather)
    scope = plan_of(site, weather=(weather,), events=site.events(log)).scope
    assert str(scope.window) == "17:00-20:00"
    expected = ("no hours.* at 17:00-20:00", "no end.* 3 h", "never calls 1 .*home2", "misses 8 ")
    for words, note in zip(expected, scope.notes, strict=True):
        assert re.search(words, note)


def test_a_rise_on_baseline_days_is_found_in_each_homes_own_peak_hours(site):
    fleet = site.fleet
    is_peak = (fleet.hour >= 17) & (fleet.hour < 20)
    site.add(1, kwh=1 + is_peak * np.where(fleet.day >= 62, 1.6, 1))
    own = 'window = "household-peak"\nwindow_hours = 3\nseason = [2025-06-02, 2025-07-31]'
    plan = plan_of(site.configure(f"{own}\nenrolled_from = 2025-06-02", program=OPEN))
    days = BaselineDays(plan.scope)
    for name, meter in cut_into_shards(Workspace(site.workspace).store())[0].meters():
        days.add(Household(name, meter, plan.scope))
    assert next(baseline_day_rows(plan.scope, days.sums))["rise_pct"] == approx(30)


def test_a_battery_that_exports_in_events_does_not_turn_the_interval_over(site):
    fleet, days = site.fleet, hottest(site.fleet, 8)
    site.add(1, kwh=fleet.kwh(1) * np.where(hours_of(fleet, days, 17, 20), -0.5, 1))
    site.configure(f"[events]\ncalendars = 2\n{QUICK}", program=OPEN)
    site.run(weather=site.weather(), events=site.events(f"date,start,end\n{log_of(fleet, days)}"))
    site.kept_open()
    for table in ("program_impact", "household_response"):
        query = f"SELECT change_low_pct, change_pct, change_high_pct FROM {table}"
        low, change, high = site.sql(query).row(0)
        assert low < change < high and change == approx(-150, abs=8)
    assert site.value(
        "SELECT credited_over_cut BETWEEN credited_over_cut_low AND "
        "coalesce(credited_over_cut_high, 'inf') FROM credit_against_impact"
    )
