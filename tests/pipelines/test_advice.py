"""Known responses, planted in readings, against the advice that a run gives."""

import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from pipelines.config.job import Job
from pipelines.demo.synthetic import SyntheticFleet
from pipelines.run import run
from warehouse.errors import InputError

PROGRAM = """
timezone = "America/New_York"
[solver]
precision = "fast"
[reports]
max_pages = 0
[program]
preset = "peak-time-rebate"
"""
RULES = ("High2of3", "High10of10", "pjm", "gb-dfs-2022", "hydro-quebec")
DESIGNS = "".join(
    f'[[designs]]\nname = "{rule}"\nbaseline = "{rule}"\n'
    "rebate_price = 0.5\ninterval_minutes = 60\n"
    for rule in RULES
)
PLAIN = '[[designs]]\nname = "plain"\nbaseline = "High2of3"\nrebate_price = 0.5\n'
DEARER = '[[designs]]\nname = "dearer"\nbaseline = "High2of3"\nrebate_price = 0.75\n'
CUTS = {1: 0.5, 2: 0.5, 3: 0.5, 4: 0.0}
# Two summers. The first event has too few days before it for a rule of ten, two days have two
# events, and one event is on a Saturday.
EVENINGS = [date(2024, 6, 3), date(2024, 6, 25), date(2024, 7, 9), date(2024, 7, 20)]
EVENINGS += [date(2025, 6, 11), date(2025, 6, 24), date(2025, 6, 25), date(2025, 7, 15)]
MORNINGS = [date(2024, 7, 9), date(2025, 6, 24), date(2025, 7, 2)]
EVENTS = [(day, 17, 19) for day in EVENINGS] + [(day, 8, 10) for day in MORNINGS]
JULY = [(date(2025, 7, 1) + timedelta(days), 17, 19) for days in (0, 2, 7, 9, 14, 16, 21, 23)]


def plant(site, events, cuts):
    """Each home cuts its share, and uses 40% of that energy two hours earlier."""
    fleet = site.fleet
    in_event = np.zeros(fleet.hour.size)
    for day, start, end in events:
        in_event += (
            (fleet.stamps.dt.date() == day).to_numpy() & (start <= fleet.hour) & (fleet.hour < end)
        )
    site.cut_kwh = 0
    for number, share in cuts.items():
        cut = share * fleet.kwh(number) * in_event
        site.add(number, kwh=fleet.kwh(number) - cut + 0.4 * np.roll(cut, -2))
        site.cut_kwh += cut.sum()
    rows = "".join(f"{day},{start}:00,{end}:00\n" for day, start, end in events)
    return {"events": site.events(f"date,start,end\n{rows}"), "weather": site.weather()}


def summary_of(site, **inputs):
    return run(Job(site.workspace, (str(site.meters),), config_file=site.config, **inputs)).text()


@pytest.fixture(scope="module")
def planted(module_site):
    site = module_site
    site.fleet = SyntheticFleet(date(2024, 5, 24), date(2025, 8, 10))
    inputs = plant(site, EVENTS, CUTS)
    costs = "[recommendation]\nprogram_cost = 3\ncost_per_home = 0.5\n"
    return (
        site.configure(costs, program=PROGRAM, designs=DESIGNS + DEARER).run(**inputs).kept_open()
    )


def test_at_the_price_paid_a_season_is_the_settlements_and_the_measured_cut(planted):
    modelled = planted.sql("FROM design_audit").rows_by_key("design", named=True, unique=True)
    settled = dict(planted.sql("SELECT design, sum(rebate) FROM settlements GROUP BY 1").rows())
    cut_kwh = planted.value("SELECT cut_kwh FROM program_impact")
    assert cut_kwh == approx(planted.cut_kwh, rel=0.2)
    for rule in RULES:
        assert 2 * modelled[rule]["honest_rebates"] == approx(settled[rule]), rule
        assert 2 * modelled[rule]["honest_real_kwh"] == approx(cut_kwh), rule
    if_calculating = "FROM rank_designs(gaming := 0, flexibility := 'calculating')"
    pjm = "SELECT rebates / real_kwh {} WHERE design = 'pjm'"
    # Only the measured homes pre-heat, which pjm's adjustment pays for.
    as_measured = planted.value(pjm.format("FROM rank_designs(gaming := 0)"))
    assert as_measured > 1.1 * planted.value(pjm.format(if_calculating))
    assert planted.sql("SELECT seasons, event_hours, paid_price_source FROM runs").rows() == [
        (2, 11, "design_in_use")
    ]


def test_another_price_scales_the_cut_as_the_utility_does(planted):
    cuts = dict(planted.sql("SELECT design, honest_real_kwh FROM design_audit").rows())
    multiple = math.log(1 + 0.75 / 0.12) / math.log(1 + 0.5 / 0.12)
    assert cuts["dearer"] == approx(multiple * cuts["High2of3"], rel=0.01)


def test_each_home_has_its_own_fit_and_may_game_as_the_fleets_mean(planted):
    homes = planted.sql("FROM household_fits ORDER BY household_id")
    assert homes["cut_pct"].to_list() == approx([100 * cut for cut in CUTS.values()], abs=15)
    assert set(homes["response_source"]) == {"own_events"}
    idle = homes.row(-1, named=True)
    assert idle["gaming_elasticity"] < 3 * idle["elasticity"] < 0
    assert homes["preheat_kwh"][0] == approx(0.4 * homes["cut_kwh"][0], rel=0.5)


def test_an_assumed_battery_adds_to_gaming_and_not_to_the_cut(planted):
    none, battery = planted.sql("FROM device_audit WHERE design = 'High2of3'").rows(named=True)
    assert battery["honest_real_kwh"] == none["honest_real_kwh"]
    assert battery["total_overpayment"] > 2 * none["total_overpayment"] > 0


def test_designs_are_compared_on_common_events_and_on_each_homes_season(planted):
    events = planted.sql(
        """
        SELECT household_id, s.design, year(event_date) AS season, rebate,
            r.cut_kwh * h.fitted_kwh / r.reference_kwh AS cut,
            h.actual_kwh + cut AS load,
            bool_and(reason IS NULL) OVER (PARTITION BY household_id, event_date, event_window)
                AS is_common
        FROM settlements AS s
        JOIN household_impacts AS h USING (household_id, event_date, event_window)
        JOIN household_response AS r USING (household_id)
    """
    )
    common = events.filter("is_common")
    assert 0 < common.height < events.height
    share = common["load"].sum() / events["load"].sum()
    seasons = common.group_by("design", "household_id", "season").agg(pl.sum("rebate", "cut"))
    ranking = planted.sql("FROM rank_designs(worth := 2, gaming := 0)")
    for row in ranking.filter(pl.col("design").is_in(RULES)).rows(named=True):
        own = seasons.filter(design=row["design"])
        mispayment = (own["rebate"] - 0.5 * own["cut"]).abs().sum() / 2
        cut = own["cut"].sum() / 2
        assert (row["real_kwh"], row["mispayment"]) == approx((cut, mispayment))
        assert row["net_value"] == approx(1.5 * cut - mispayment - share * (3 + 4 * 0.5))
    assert f"which have {share:.0%} of the event load" in planted.value("SELECT notes FROM runs")


def test_a_calculating_home_cuts_less_under_a_lower_baseline(planted):
    cuts = planted.sql("SELECT design, real_kwh FROM rank_designs(flexibility := 'calculating')")
    assert dict(cuts.rows())["High10of10"] < 0.95 * dict(cuts.rows())["pjm"]


def test_with_nothing_planted_there_is_no_advice_unless_a_customer_is_assumed(site):
    inputs = plant(site, JULY, dict.fromkeys(range(1, 7), 0))
    text = summary_of(site.configure(program=PROGRAM, designs=PLAIN), **inputs)
    assert "No advice: the real events show no sure cut." in text and "Recommended" not in text
    row = site.sql("FROM rank_designs(gaming := 0)").row(0, named=True)
    assert (row["verdict"], row["is_recommended"]) == ("no_measured_cut", False)
    margin_kwh = site.value("SELECT cut_high_kwh - cut_kwh FROM program_impact")
    assert 2 * row["net_value_error"] > 0.8 * margin_kwh * row["value_per_kwh"]

    text = summary_of(site.configure("[customer]\nelasticity = -0.2", PROGRAM, PLAIN))
    assert "The customer is assumed, and the meters show no sure cut." in text
    assert site.sql(
        "SELECT DISTINCT round(elasticity, 9), response_source FROM household_fits"
    ).rows() == [(-0.2, "assumed")]


def test_the_logs_price_comes_before_the_settings(site):
    inputs = plant(site, JULY, {1: 0.5, 2: 0.5})
    site.events(
        "date,start,end,price\n" + "".join(f"{day},17:00,19:00,0.75\n" for day, _, _ in JULY)
    )
    site.configure("paid_rebate_price = 0.5", PROGRAM, PLAIN + DEARER).run(**inputs).kept_open()
    assert site.sql("SELECT paid_price, paid_price_source FROM runs").rows() == [(0.75, "log")]
    modelled = site.value("SELECT honest_rebates FROM design_audit WHERE design = 'dearer'")
    assert modelled == approx(site.value("SELECT sum(rebate) / 2 FROM settlements"))


def test_simulated_events_keep_to_each_homes_enrolment(site):
    site.add(1, name="stays").add(2, name="left").add(3, name="gone").add(4, name="joins")
    (site.folder / "homes.csv").write_text(
        "household_id,enrolled_from,enrolled_until\nstays,2025-04-01,\n"
        "left,2025-04-01,2025-06-30\ngone,2025-04-01,2025-04-30\njoins,2025-07-20,\n"
    )
    dates = "[events]\ndates = [2025-06-10, 2025-06-24, 2025-07-15, 2025-07-22]"
    site.configure(dates).run(participants=(str(site.folder / "homes.csv"),)).kept_open()
    events = dict(site.sql("SELECT household_id, called_events FROM household_audit").rows())
    assert events == {"stays": 4, "left": 2, "joins": 1}
    assert (
        site.value("SELECT reason_code FROM households WHERE status = 'excluded'") == "not_enrolled"
    )


def test_measured_customers_need_real_events_and_a_price(site):
    with pytest.raises(InputError, match="needs real events with readings"):
        site.add(1).configure('[customer]\nelasticity = "measured"').run()
    free = '[[designs]]\nbaseline = "High2of3"\nrebate_price = 0'
    with pytest.raises(InputError, match=r"pays nothing for a kWh.*paid_rebate_price"):
        site.configure(designs=free).run(**plant(site, JULY, {1: 0.5}))
