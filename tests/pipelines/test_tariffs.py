"""Floors, portfolios, participants and an event's own terms, from files to tables."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drcore.baselines import presets
from pipelines.config.designs import Design
from pipelines.demo.program import STAMP
from pipelines.reports.event_days import event_day_plot
from pipelines.reports.fleet import report_rows
from pipelines.stages.settle.portfolios import member_sums, settle_portfolios, share_out
from tests.pipelines.conftest import Site
from tests.test_docs import blocks
from warehouse.errors import InputError
from warehouse.workspace import Workspace

QUICK = '[events]\nmodel = "markov"\ncalendars = 2\n[solver]\nprecision = "fast"'
FLOORS = ("none", "portfolio", "window", "interval")
DATES = ("2025-06-10", "2025-06-24", "2025-07-08", "2025-07-22")
LOG = "date,start,end\n" + "".join(f"{day},17:00,19:00\n" for day in DATES)
ROSTER = """household_id,aggregator,heating,enrolled_from,enrolled_until,is_participant
home1,north,gas,,,yes
home2,north,electric,2025-06-24,,yes
home3,north,gas,,2025-07-08,yes
home4,south,electric,,,yes
home5,,gas,,,no
home6,,gas,,,no
"""


def designs(**keys):
    return "".join(f'[[designs]]\nname = "{name}"\n{text}\n' for name, text in keys.items())


def roster(site, text):
    (site.folder / "roster.csv").write_text(text)
    return (str(site.folder / "roster.csv"),)


def add_half_hourly(site, number, kwh=None):
    """Each hour's use, split unevenly between its halves."""
    rows = site.fleet.readings(number, kwh).with_columns(household_id=pl.lit(f"home{number}"))
    stamp, share = rows.columns[1], np.random.default_rng(number).uniform(0.2, 0.8, rows.height)
    halves = [
        rows.with_columns(pl.col(stamp) + timedelta(minutes=m), (pl.col("kwh") * part).round(4))
        for m, part in ((0, share), (30, 1 - share))
    ]
    pl.concat(halves).sort(stamp).write_csv(site.meters / f"{number}.csv", datetime_format=STAMP)


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("tariffs"))
    for number in range(1, 7):
        by_day = np.random.default_rng(number).uniform(0.5, 1.5, 200)[site.fleet.day]
        add_half_hourly(site, number, site.fleet.kwh(number) * by_day)
    by_half_hour = 'baseline = "High4of5"\ninterval_minutes = 30\n'
    terms = "deadband_pct = 2\nmin_credit_kwh = 0.05\nrebate_cap = 0.05\npenalty_price = 0.1\n"
    entries = designs(
        **{floor: f'{by_half_hour}floor = "{floor}"' for floor in FLOORS},
        pooled=f'{by_half_hour}{terms}floor = "portfolio"',
        apart=by_half_hour + terms,
        ranked=f'{by_half_hour}rank_by = "interval"\nadjustment = "ratio"\nfloor = "interval"',
        british='baseline = "gb-dfs-2022"\ndeadband_pct = 5',
        matched='baseline = "control-group"\nfloor = "interval"\ninterval_minutes = 30',
    )
    site.configure(f'portfolio_by = "Aggregator"\n{QUICK}', designs=entries)
    return site.run(events=site.events(LOG), participants=roster(site, ROSTER)).kept_open()


def test_credit_never_falls_from_none_to_portfolio_to_window_to_interval(fleet):
    query = "SELECT sum(credited_kwh) FROM settlements WHERE design = '{}' GROUP BY event_date"
    credits = np.hstack(
        [fleet.sql(query.format(floor) + " ORDER BY event_date").to_numpy() for floor in FLOORS]
    )
    assert (np.diff(credits) > -1e-9).all() and (np.diff(credits.sum(axis=0)) > 0).all()


@given(st.integers(0, 2**32), st.integers(1, 9))
def test_any_portfolios_are_credited_between_no_floor_and_each_homes_own(seed, portfolios):
    rng, design = np.random.default_rng(seed), Design(baseline="pjm", floor="portfolio", name="a")
    (baseline, actual), names = rng.gamma(2, 1, (2, 9)), rng.permutation(9) % portfolios
    rows = pl.DataFrame({"baseline_kwh": baseline, "actual_kwh": actual, "portfolio": names})
    rows = rows.with_columns(
        **dict.fromkeys(("design", "event_date", "event_window"), pl.lit("a")),
        **{"rebate_price": 1.0, "rebate": 0.0, "penalty": 0.0, "reason": None},
        credited_kwh=baseline - actual,
    )
    shards = [member_sums(rows[:4]), member_sums(rows[4:])]
    pooled = settle_portfolios(shards, [design])
    credited = share_out(rows, pooled)["credited_kwh"].to_numpy()
    assert credited.sum() == approx(pooled["credited_kwh"].sum())
    alone = np.maximum(baseline - actual, 0)
    assert (baseline - actual).sum() - 1e-9 <= credited.sum() <= alone.sum() + 1e-9
    assert credited.sum() == approx(np.maximum(np.bincount(names, baseline - actual), 0).sum())
    is_alone = np.bincount(names)[names] == 1
    assert credited[is_alone] == approx(alone[is_alone])


def test_a_portfolio_is_settled_on_its_sum_and_its_members_add_up_to_it(fleet):
    rows = fleet.sql("""
        SELECT p.credited_kwh, if(earned >= 0.05, earned, 0), credited, p.rebate, paid,
            least(0.12 * p.credited_kwh, 0.05 * homes), p.penalty, 0.1 * greatest(excess, 0), fined
        FROM (
            SELECT design, portfolio, event_date, count(*) AS homes,
                sum(0.98 * baseline_kwh - actual_kwh) AS earned,
                sum(actual_kwh - baseline_kwh) AS excess,
                sum(credited_kwh) AS credited, sum(rebate) AS paid, sum(penalty) AS fined
            FROM settlements WHERE design = 'pooled' GROUP BY ALL
        ) JOIN portfolio_settlements AS p USING (design, portfolio, event_date)
    """).to_numpy()
    assert len(rows) == 8 and rows[:, 0].any() and not rows[:, 0].all()
    assert rows == approx(np.repeat(rows[:, ::3], 3, axis=1))


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("settlements", "credited_kwh, rebate, penalty"),
        ("household_audit", "honest_rebates, rebates"),
    ],
)
def test_a_portfolio_of_one_is_that_household(fleet, table, columns):
    query = f"SELECT {columns} FROM {table} WHERE household_id = 'home4' AND design = "
    pooled, apart = (
        fleet.sql(f"{query}'{d}' ORDER BY ALL").to_numpy() for d in ("pooled", "apart")
    )
    assert pooled.any() and pooled == approx(apart)


def test_each_interval_can_be_redone_from_the_ledger_and_the_ledger_from_the_readings(fleet):
    rows = fleet.sql("""
        WITH intervals AS (
            SELECT household_id, design, event_date, interval_number, sum(weight * kwh) AS usual
            FROM interval_ledger GROUP BY ALL
        )
        SELECT s.credited_kwh, sum(greatest((1 - deadband_pct / 100) * CASE adjustment
            WHEN 'ratio' THEN usual * adjustment_actual_kwh / adjustment_baseline_kwh
            WHEN 'additive' THEN usual + (adjustment_actual_kwh - adjustment_baseline_kwh) / 6
            ELSE usual END - i.actual_kwh, 0))
        FROM intervals
        JOIN settlement_intervals AS i USING (household_id, design, event_date, interval_number)
        JOIN settlements AS s USING (household_id, design, event_date) JOIN designs USING (design)
        WHERE floor = 'interval' GROUP BY household_id, design, event_date, s.credited_kwh
    """).to_numpy()
    assert len(rows) == 4 * 14 and rows[:, 0] == approx(rows[:, 1])
    gaps = fleet.sql("""
        SELECT abs(l.kwh - r.kwh) FROM interval_ledger AS l LEFT JOIN readings AS r
        ON r.household_id = coalesce(control_household_id, l.household_id)
        AND start_utc = candidate_date + INTERVAL 21 HOUR + to_minutes(30 * interval_number - 30)
    """).to_numpy()
    assert gaps.max() < 1e-6


def test_a_home_is_settled_only_while_enrolled_and_results_are_cut_by_any_column(fleet):
    events = "SELECT household_id, list(event_date::TEXT ORDER BY event_date) FROM settlements"
    found = dict(fleet.sql(f"{events} WHERE design = 'window' GROUP BY ALL").rows())
    assert [tuple(found.pop(f"home{n}")) for n in (1, 2, 3, 4)] == [
        DATES,
        DATES[1:],
        DATES[:3],
        DATES,
    ]
    assert not found
    before_joining = (
        "household_id = 'home2' AND candidate_date = '2025-06-10' AND design = 'british'"
    )
    assert (
        fleet.value(f"SELECT any_value(reason) FROM baseline_ledger WHERE {before_joining}")
        == "used"
    )
    cut = fleet.sql(
        "SELECT households, settled_kwh, honest_rebates FROM results_by_label "
        "WHERE label = 'heating' AND value = 'electric' AND design = 'window'"
    )
    own = "WHERE design = 'window' AND household_id IN ('home2', 'home4')"
    settled = fleet.value(f"SELECT sum(credited_kwh) FROM settlements {own}")
    modelled = fleet.value(f"SELECT sum(honest_rebates) FROM household_audit {own}")
    assert cut.row(0) == approx((2, settled, modelled))


def test_the_examples_in_the_docs_run(fleet):
    by_label, redone = map(fleet.sql, blocks("docs/methods/settlement.md", "sql"))
    assert set(by_label["value"]) == {"gas", "electric"} and redone.height == 2 * 14
    assert redone["credited_kwh"].to_list() == approx(redone["redone_kwh"].to_list())


def flat(site, cuts=(), level=2.0):
    """A level load, but for (day, hours, kWh)."""
    kwh = np.full(site.fleet.hour.size, level)
    for day, hours, used in cuts:
        kwh[(site.fleet.day == day) & np.isin(site.fleet.hour, hours)] = used
    return kwh


def test_an_event_has_its_own_price_and_notice_and_a_home_may_decline_it(site):
    kwh = flat(site, [(70, (17, 18), 1.0), (71, (17, 18), 0.5)])
    log = (
        "date,household,price,notice_hours,opted_in\n2025-06-10,,3,4,\n2025-06-11,,,,\n"
        "2025-06-10,home2,5,,yes\n2025-06-10,home3,,,no\n"
    )
    site.add(1, 2, 3, kwh=kwh).configure(QUICK, designs=designs(a='baseline = "High5of5"'))
    rows = site.run(events=site.events(log)).sql(
        "SELECT household_id, rebate, notice_hours FROM settlements ORDER BY event_date, 1"
    )
    assert rows.rows()[:2] == [("home1", 3 * 2, 4), ("home2", 5 * 2, 4)]
    assert site.value("SELECT notice_hours FROM designs") == 4
    # For the home that declined, the day before was an ordinary day, and lowers its baseline.
    assert rows["rebate"][2:].to_list() == approx([0.12 * 3, 0.12 * 3, 0.12 * (18 / 5 - 1)])


@pytest.fixture(scope="module")
def level_home(tmp_path_factory):
    """2 kW throughout, but for a day of export, a day of two events and a night with one."""
    site = Site(tmp_path_factory.mktemp("level"))
    cuts = [(70, 17, -3.0), (70, 18, 1.0), (84, (22, 23), 0.5), (85, (0, 1), 0.5)]
    cuts += [(77, (1, 2, 3), 3.0), (77, (12, 13), 2.5), (77, (0, 4, 11, 14), 9.0)]
    entries = designs(
        zero='baseline = "High4of5"',
        hourly='baseline = "High4of5"\ninterval_minutes = 60',
        counted='baseline = "High4of5"\ncounts_export = true',
        quebec='baseline = "hydro-quebec"',
    )
    rows = ("10,17:00,19:00", "17,06:00,10:00", "17,16:00,20:00", "24,22:00,02:00")
    log = "date,start,end\n" + "".join(f"2025-06-{row}\n" for row in rows)
    site.add(1, kwh=flat(site, cuts)).configure(QUICK, designs=entries)
    return site.run(events=site.events(log)).kept_open()


def test_export_is_a_reduction_only_where_it_counts(level_home):
    rows = level_home.sql("SELECT design, credited_kwh FROM settlements WHERE day(event_date) = 10")
    assert dict(rows.rows()) == {"zero": 4, "hourly": 3, "counted": 6, "quebec": 4}


def test_hydro_quebec_adjusts_a_morning_and_an_evening_event_apart(level_home):
    rows = level_home.sql("FROM settlements WHERE day(event_date) = 17 AND design = 'quebec'")
    assert rows.sort("event_window")["baseline_kwh"].to_list() == approx([4 * 3, 4 * 2.5])


def test_the_page_draws_use_reference_and_baseline_through_each_events_day(level_home):
    with Workspace(level_home.workspace).connect() as connection:
        days = report_rows(connection, "event_days", ["home1"], ["quebec"], 9)
    _, twice, overnight = (event_day_plot(day, ["quebec"]) for day in days)
    drawn = [[(p.x, p.y) for p in (line[0], line[-1])] for line in twice.series[2].lines]
    assert drawn == approx(np.array([[(6, 3), (10, 3)], [(16, 2.5), (20, 2.5)]]))
    reference, use, baseline = (np.array([p[:2] for p in s.points]) for s in overnight.series)
    assert reference[:48, 1] == approx(2) and reference[-1, 0] == 28
    # One of the five nights behind the baseline ran into the 3 kW of 17 June.
    assert baseline[[0, -1]] == approx(np.array([[22, 2], [26, (4 * 2 + 3) / 5]]))
    assert use[::2, 1].tolist() == [2] * 22 + [0.5] * 4 + [2] * 2 and overnight.bands == [(22, 26)]
    page = next((level_home.workspace / "reports/households").glob("home1-*")).read_text("utf-8")
    assert page.count("Reference load</span>") == 3


def test_only_a_home_that_passed_before_the_season_takes_part(site):
    wild = np.where(site.fleet.day % 2, 1.0, 3.0)
    site.add(1, kwh=np.where(site.fleet.day < 62, 2.0, wild))
    site.add(2, kwh=np.where(site.fleet.day < 62, wild, 2.0))
    site.configure(QUICK, designs=designs(a='baseline = "aemo"\nadjustment = "none"'))
    site.run(events=site.events("date\n2025-06-10\n"))
    rows = site.sql("""
        SELECT reason, days > 0, honest_rebates > 0, extra_kwh > 0 FROM settlements
        JOIN household_accuracy USING (household_id) JOIN household_audit USING (household_id)
        WHERE day_set = 'all' ORDER BY household_id
    """)
    assert rows.rows() == [(None, True, True, True), ("not_eligible", False, False, False)]
    assert "1 of 2 households may take part" in site.value("SELECT notes FROM runs")


def test_a_meter_that_is_too_coarse_is_refused_with_the_cause(site):
    site.add(1).configure(QUICK, designs=designs(a='baseline = "gb-dfs"'))
    with pytest.raises(InputError, match=r"settles by 30 minutes.*every 60.*interval_minutes = 60"):
        site.run(events=site.events(LOG))
    add_half_hourly(site, 2)
    reasons = site.run().sql("SELECT DISTINCT household_id, reason FROM settlements ORDER BY 1")
    assert reasons.rows() == [("home1", "meter_too_coarse"), ("home2", None)]
    assert "1 household are not settled" in site.value("SELECT notes FROM runs")


def test_portfolios_need_a_column_that_exists(site):
    site.add(1).configure('portfolio_by = "feeder"')
    with pytest.raises(
        InputError, match=r"'feeder', but the columns .* are 'aggregator', 'heating'"
    ):
        site.run(participants=roster(site, ROSTER))


def test_a_run_says_when_a_corrected_preset_moves_stored_settlements(site, monkeypatch):
    entries = designs(texas='baseline = "ercot"', west='baseline = "caiso"')
    with monkeypatch.context() as earlier:
        on_the_window = replace(presets.PRESETS["ercot"], rank_by="window")
        earlier.setattr(
            "pipelines.config.designs.NAMED_RULES", presets.PRESETS | {"ercot": on_the_window}
        )
        earlier.setattr("pipelines.stages.publish.designs.REVISIONS", {})
        site.add(1).configure(QUICK, designs=entries).run(events=site.events(LOG))
    site.configure(QUICK, designs=entries, top="seed = 1").run()
    notes = site.value("SELECT notes FROM runs WHERE run_id = 2")
    assert "ercot has been corrected" in notes and "caiso" not in notes
