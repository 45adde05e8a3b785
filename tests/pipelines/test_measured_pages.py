"""What was measured reaches the summary and the pages, whether or not anything is modelled."""

import re
from datetime import date, timedelta
from html import unescape

import numpy as np
import pytest
from pytest import approx

from pipelines.config.job import Job
from pipelines.reports.measured import measured_context
from pipelines.reports.pages import page_name
from pipelines.run import run
from warehouse.errors import InputError
from warehouse.workspace import Workspace

OPEN_SEASON = 'timezone = "America/New_York"\n[program]\nwindow = "17:00-19:00"'
TUESDAYS = [date(2025, 6, 3) + timedelta(weeks=n) for n in range(9)]
CUT_KW = 1.0


def in_events(site, days):
    fleet = site.fleet
    numbers = [(day - date(2025, 4, 1)).days for day in days]
    return np.isin(fleet.day, numbers) & np.isin(fleet.hour, (17, 18))


def summary_of(site, days=TUESDAYS, has_weather=True):
    events = site.events("date,start,end\n" + "".join(f"{day},17:00,19:00\n" for day in days))
    weather = site.weather() if has_weather else ()
    meters = (str(site.meters),)
    return run(Job(site.workspace, meters, config_file=site.config, events=events, weather=weather))


def text_of(site, household=None):
    name = f"households/{page_name(household)}" if household else "index.html"
    body = (site.workspace / "reports" / name).read_text("utf-8").partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def numbers_after(words, text, count):
    rest = text.partition(words)[2].replace("95%", "")
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*", rest)[:count]]


@pytest.mark.parametrize("is_exporting", [False, True], ids=["near zero", "exports throughout"])
def test_a_net_load_near_or_below_zero_is_told_in_kwh(site, draudit, is_exporting):
    is_event = in_events(site, TUESDAYS)
    for number in range(4):
        kwh = site.fleet.kwh(number)
        solar = 20 if is_exporting else kwh[np.isin(site.fleet.hour, (17, 18))].mean()
        site.add(number, kwh=kwh - solar - CUT_KW * is_event)
    summary = summary_of(site)
    summary.require_success()
    for text in (summary.text(), text_of(site)):
        _, low_kwh, high_kwh, _, low_kw, high_kw = numbers_after("use changed by", text, 6)
        assert low_kwh < -4 * CUT_KW * is_event.sum() < high_kwh < 0
        assert low_kw < -4 * CUT_KW < high_kw < 0
        assert not re.search(r"changed by \S+%|Use (fell|rose)|unknown amount", text)
        assert ("No household could be modelled: 4 mostly exporting." in text) == is_exporting
    events = text_of(site).partition("Two hours after")[2].partition("What a new event")[0]
    assert "kWh" in events and "%" not in events
    assert "of its use" not in text_of(site, "home1") and "it cut an" in text_of(site, "home1")
    if is_exporting:
        assert "audited" in draudit("status", "-w", site.workspace).stdout
        assert "`households`" in draudit("design", "-w", site.workspace, code=1).stderr


def test_events_soon_after_the_readings_begin_are_measured_and_back_tested(site):
    days = [day for n in range(21, 33) if (day := date(2025, 4, 1) + timedelta(n)).weekday() < 5]
    for number in range(3):
        kwh = site.fleet.kwh(number) * np.where(in_events(site, days), 0.5, 1)
        site.add(number, kwh=kwh)
        path = site.meters / f"{number}.csv"
        path.write_text("".join(path.read_text("utf-8").splitlines(True)[: 1 + 24 * 35]))
    summary = summary_of(site.configure('[customer]\nelasticity = "fitted"', OPEN_SEASON), days)
    summary.require_success()
    assert site.value("SELECT households_audited FROM runs") == 0
    _, low, high = numbers_after("use changed by", summary.text(), 3)
    assert low < -50 < high
    for text in (summary.text(), text_of(site)):
        assert "No household could be modelled: 3 with too few usable days." in text
    assert "Use fell by" in text_of(site) and "Not modelled Too few" in text_of(site, "home0")
    fleet = "SELECT households, expected_cut_pct FROM baseline_accuracy WHERE is_fleet"
    assert site.sql(f"{fleet} AND day_set = 'all'").rows() == [(3, None)]


def test_a_run_that_measures_nothing_either_fails(site):
    site.add(1, kwh=0 * site.fleet.kwh(1))
    summary = run(Job(site.workspace, (str(site.meters),), config_file=site.config))
    with pytest.raises(InputError, match=r"No household could be audited\. home1: Too few"):
        summary.require_success()


def test_a_home_that_cannot_be_modelled_is_back_tested_but_expects_no_cut(site):
    figures = """SELECT group_size, bias_pct, expected_cut_pct FROM baseline_accuracy
        WHERE is_fleet AND day_set = 'all'"""
    _, bias_before, cut_before = site.add(1, 2).run().sql(figures).row(0)
    site.add(3, kwh=site.fleet.kwh(3) - 20 * (site.fleet.day % 3 > 0)).run()
    assert site.value("SELECT reason_code FROM households WHERE household_id = 'home3'")
    size, bias, cut = site.sql(figures).row(0)
    own = "SELECT 100 * (sum(baseline_kwh) / sum(actual_kwh) - 1) FROM household_accuracy"
    assert size == 3 and bias == approx(site.value(f"{own} WHERE day_set = 'all'"))
    assert bias != approx(bias_before) and cut == approx(cut_before)


def test_the_pages_say_who_responded_and_what_a_season_leaves_out(site):
    days = [*TUESDAYS, date(2025, 8, 5)]  # The last is after the season.
    for number in range(10):
        cut = 0.7 if number < 5 else 0
        site.add(number, kwh=site.fleet.kwh(number) * (1 - cut * in_events(site, days)))
    text = summary_of(site, days, has_weather=False).text()
    assert "Of 10 homes, 5 surely cut." in text
    assert numbers_after("fleet, about", text, 1)[0] == approx(50, abs=15)
    assert "from 15 to 3 hours before" in text
    page = text_of(site)
    assert "cover all 10 days, but the impact and the cost per kWh cut cover only the 9" in page
    assert "cannot show how it varies with temperature" in page
    responder = text_of(site, "home0")
    low, high = numbers_after("of its use (", responder, 2)
    assert low < 70 < high and "That stands out from chance." in responder
    assert "also covers 1 event with no measurement" in responder
    own = "household_id = 'home0' AND event_date < '2025-08-01'"
    paid = site.value(f"SELECT sum(rebate) FROM settlements WHERE {own}")
    assert f"for these 9 events come to ${paid:.2f}" in responder
    assert "a real cut may be hidden" in text_of(site, "home9")


def test_each_of_several_seasons_has_its_finding(site):
    spring = [date(2025, 4, 15), date(2025, 4, 22)]
    summer = [date(2025, 7, 29), date(2025, 8, 5)]
    kept = 1 - 0.2 * in_events(site, spring) - 0.6 * in_events(site, summer)
    for number in range(4):
        site.add(number, kwh=site.fleet.kwh(number) * kept)
    text = summary_of(site.configure(program=OPEN_SEASON), spring + summer).text()
    for start, truth in (("15 Apr 2025", -20), ("29 Jul 2025", -60)):
        _, low, high = numbers_after(f"season from {start} (2 events)", text, 3)
        assert low < truth < high


def test_the_forecast_is_drawn_and_told_from_its_table(demo):
    workspace = Workspace(demo.workspace)
    with workspace.connect() as connection:
        forecast = measured_context(connection, workspace.run(), [])["forecast"]
    line, _, events = forecast["plot"].series
    table = demo.sql("FROM impact_forecast ORDER BY temperature_c")
    assert [p[:2] for p in line.points] == table["temperature_c", "cut_kw_per_home"].rows()
    measured = "SELECT temperature_c, cut_kw / households FROM event_impacts ORDER BY event_date"
    assert [p[:2] for p in events.points] == demo.sql(measured).rows()
    is_shaded = [any(a <= p.x <= b for a, b in forecast["plot"].bands) for p in line.points]
    assert is_shaded == table["is_extrapolated"].to_list()
    hottest = table.filter(~table["is_extrapolated"]).row(-1)[1:5]
    assert numbers_after("such homes at", text_of(demo), 4) == approx(hottest, abs=0.05)
