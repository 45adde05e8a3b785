"""Days that are neither events nor ordinary: what happens on them must move no figure."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import draudit as face
from pipelines.days.calendar import Window
from pipelines.demo.synthetic import SyntheticFleet
from warehouse.errors import InputError

FLEET = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 10))
QUICK = "[recommendation]\nless_flexible_factor = 1\n[reports]\nmax_pages = 0\n"
LOG = "date,start,end\n" + "".join(f"2025-07-{day},17:00,19:00\n" for day in (10, 17, 24))
DESIGNS = """
[[designs]]
name = "plain"
baseline = "High4of5"
[[designs]]
name = "matched"
baseline = "control-group"
[[designs]]
name = "filled"
baseline = "High4of4"
lookback_days = 7
fill_with_event_days = true
"""


def during(day, start, end):
    """The fleet's readings from one hour of a day until another, which may be over 24."""
    hour = 24 * (FLEET.day - (date.fromisoformat(day) - FLEET.first).days) + FLEET.hour
    return (hour >= start) & (hour < end)


def stamp(day, hour):
    return datetime.fromisoformat(day) + timedelta(hours=hour)


def add_homes(site, count, factor=1.0):
    for number in range(count):
        site.add(number, kwh=FLEET.readings(number)["kwh"].to_numpy() * factor)
    return site


def exclusions(site, text):
    (site.folder / "exclude.csv").write_text(text)
    return (str(site.folder / "exclude.csv"),)


def dates_where(scope, flags):
    return [f"{scope.calendar.day(day):%m-%d}" for day in np.flatnonzero(flags)]


def test_use_in_excluded_periods_moves_no_figure(new_site):
    """The periods come from a file in one run, and from the log in another where use triples."""
    periods = [("2025-05-20", 16, 20), ("2025-07-09", 16, 20), ("2025-07-15", 22, 42)]
    periods += [("2025-07-17", 3, 5), ("2025-07-22", 17, 18)]
    rows = [f"{day},{stamp(day, start)},{stamp(day, end)}" for day, start, end in periods]
    more = f'enrolled_from = 2025-06-02\nnon_participants = ["home2", "home3"]\n{QUICK}'
    calm = add_homes(new_site("calm"), 4).configure(more, designs=DESIGNS)
    listed = exclusions(calm, "\n".join(["date,start,end", *rows]))
    calm.run(events=calm.events(LOG), weather=calm.weather(), exclude=listed).kept_open()
    factor = 1 + 2 * np.any([during(*period) for period in periods if period[1] > 3], axis=0)
    raised = add_homes(new_site("raised"), 4, factor).configure(more, designs=DESIGNS)
    log = LOG.replace(":00\n", ":00,turn-down\n").replace("end\n", "end,type\n")
    log += "".join(f"{row},Low price\n" for row in rows)
    raised.run(events=raised.events(log), weather=raised.weather()).kept_open()

    tables = ("events", "settlements", "household_accuracy", "household_fits", "household_audit")
    for table in (*tables, "event_impacts", "backtest_days", "screening", "load_shapes"):
        query = f"FROM {table} ORDER BY ALL"
        assert calm.sql(query).height, table
        assert_frame_equal(calm.sql(query), raised.sql(query))
    for site, origin in ((calm, "exclude_file"), (raised, "event_log")):
        assert site.sql("FROM excluded_periods")["origin"].to_list() == [origin] * 5

    # The event on the 17th shares its day with a period, and is settled and measured all the same.
    settled = calm.sql("FROM settlements WHERE design != 'filled'")
    assert settled.height == 12 and settled["reason"].is_null().all()
    assert calm.value("SELECT count(*) FROM event_impacts") == 3
    ledger = calm.sql("FROM baseline_ledger WHERE household_id = 'home0' AND design = 'plain'")
    passed = ledger.filter(reason="excluded_period")["candidate_date"]
    assert {day.day for day in passed} == {9, 15, 16, 22}
    assert "incomplete_data" not in ledger["reason"]
    # The 24th is one day short, and the 17th would fill in if it were only an event day.
    reasons = calm.sql("FROM settlements WHERE design = 'filled' AND day(event_date) = 24")
    assert set(reasons["reason"]) == {"too_few_days"}
    notes = calm.value("SELECT notes FROM runs")
    assert "Excluded periods keep 5 days out" in notes
    assert "after passing over excluded ones: 6 under 'filled'." in notes


def test_named_homes_leave_out_their_own_days_and_non_participants_the_fleets(site):
    add_homes(site, 4).configure('non_participants = ["home3"]')
    rows = ["06-03,home0,", "06-05,home0,outage", "06-05,home1,outage", "06-10,,", "06-12,ghost,"]
    text = "date,household_id,reason\n1999-01-01,,\n" + "".join(f"2025-{row}\n" for row in rows)
    scope, homes = site.survey(exclude=exclusions(site, text))
    window = Window(1020, 1140)
    assert dates_where(scope, scope.is_set_aside) == ["06-05", "06-10"]
    left_out = [dates_where(scope, np.isnan(home.quiet_kwh(window))) for home in homes.values()]
    fleets = ["06-05", "06-10"]
    assert left_out == [["06-03", *fleets], fleets, ["06-10"], fleets]
    unread = [dates_where(scope, np.isnan(home.net_kwh(window))) for home in homes.values()]
    assert unread == [["06-05"], ["06-05"], [], []]
    assert "no readings: 'ghost'" in str(scope.notes)
    assert "1 excluded day: 1999-01-01" in str(scope.notes)


def test_an_excluded_day_is_no_peak_day(site):
    add_homes(site, 1)
    scope, _ = site.survey(weather=site.weather())
    hottest = scope.peak_days[scope.peak_scores[scope.peak_days].argmax()]
    listed = exclusions(site, f"date\n{scope.calendar.day(hottest)}\n")
    scope, _ = site.survey(exclude=listed)
    assert hottest not in scope.peak_days and scope.peak_days.size == 10


def test_excluding_most_of_the_season_is_noted_and_all_of_it_refused(site):
    add_homes(site, 1)
    text = "start_date,end_date\n2025-06-01,2025-07-15\n"
    scope, _ = site.survey(exclude=exclusions(site, text))
    assert "take 31 of the season's 43 days" in str(scope.notes)
    with pytest.raises(InputError, match="Every day of the season has an excluded period"):
        site.survey(exclude=exclusions(site, text.replace("07-15", "08-01")))


def test_an_event_in_an_outage_is_neither_measured_nor_paid(site):
    is_off = during("2025-07-17", 12, 26)
    add_homes(site, 3, ~is_off).configure(QUICK)
    listed = pl.DataFrame({"date": [date(2025, 7, 1)]})
    results = face.audit(
        site.meters,
        events=site.events(LOG),
        exclude=listed,
        config=site.config,
        workspace=site.workspace,
    )
    assert results.table("excluded_periods").rows() == [
        (date(2025, 7, 1), 0, 1440, None, None, False, "exclude_file"),
        (date(2025, 7, 17), 720, 1560, None, "outage", True, "readings"),
    ]
    unpaid = results.table("settlements").filter(pl.col("rebate").is_null())
    assert unpaid.select("event_date", "reason").rows() == [(date(2025, 7, 17), "outage")] * 3
    assert [day.day for day in results.table("event_impacts")["event_date"]] == [10, 24]
    assert "zero from 2025-07-17 12:00 to 2025-07-18 02:00" in results.table("runs")["notes"][0]


STORM = during("2025-06-10", 9, 13)
STORM_ROW = [("06-10", 540, 780)]
IN_EVENT = during("2025-07-17", 17, 19)
MIDDAY = (FLEET.hour >= 11) & (FLEET.hour < 14)


@pytest.mark.parametrize(
    ("zeros", "settings", "found"),
    [
        pytest.param([STORM] * 3, "", STORM_ROW, id="three homes"),
        pytest.param([STORM] * 3, "find_outages = false", [], id="switched off"),
        pytest.param([STORM] * 2, "", [], id="two homes"),
        pytest.param([STORM] * 3 + [FLEET.day < 0], "", [], id="one street"),
        pytest.param([STORM] * 3 + [FLEET.day > 9], "", STORM_ROW, id="beside a dead meter"),
        pytest.param([STORM] + [FLEET.day > 9] * 3, "", [], id="dead meters"),
        pytest.param([STORM | (FLEET.day % 3 == n) & MIDDAY for n in range(3)], "", [], id="solar"),
        pytest.param([(FLEET.day % 7 == 0) & MIDDAY] * 3, "", [], id="a weekly habit"),
        pytest.param([IN_EVENT] * 3, "", [], id="batteries"),
        pytest.param(
            [IN_EVENT] * 3,
            'non_participants = ["home0"]',
            [("07-17", 1020, 1140)],
            id="non-participants too",
        ),
        pytest.param(
            [during("2025-06-10", 20, 54)] * 3,
            "",
            [("06-10", 1200, 1440), ("06-11", 0, 1440), ("06-12", 0, 360)],
            id="for days",
        ),
    ],
)
def test_which_zeros_are_an_outage(site, zeros, settings, found):
    for number, is_zero in enumerate(zeros):
        site.add(number, kwh=FLEET.readings(number)["kwh"].to_numpy() * ~is_zero)
    scope, _ = site.configure(settings).survey(events=site.events(LOG))
    assert [(f"{day:%m-%d}", *hours) for day, *hours in scope.excluded.rows[:, :3].rows()] == found
    assert ("counts as a response" in str(scope.notes)) == (zeros[0] is IN_EVENT and not found)


def test_a_mistyped_year_stays_out_of_the_calendar(site):
    add_homes(site, 1)
    scope, _ = site.survey(events=site.events(f"{LOG}2052-07-15,,\n2025-08-12,,\n"))
    assert scope.calendar.day(scope.calendar.size - 1) == date(2025, 8, 12)
    assert "leaves out: 2052-07-15. Is a year mistyped?" in str(scope.notes)
