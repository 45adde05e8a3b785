"""A season's floor, capacity pay and odd events, against arithmetic on paper.

Every home uses 1 kWh an hour unless an event says otherwise, so a two-hour baseline is 2 kWh.
"""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from pipelines.demo.synthetic import SyntheticFleet

PROGRAM = """
timezone = "America/New_York"
devices = []
[solver]
precision = "fast"
[customer]
max_kwh_multiple = 2
[reports]
max_pages = 0
[program]
paid_rebate_price = 1
"""
EVENTS = [
    date(2024, 6, 18),
    date(2024, 7, 2),
    date(2024, 7, 16),
    date(2025, 6, 17),
    date(2025, 7, 1),
]
# Each home's kWh in those events. The late one enrols after the first.
USE = {"mixed": [0.5, 2.5, 1.0, 3.0, 1.5], "late": [2.0, 0.0, 1.0, 1.5, 1.0]}
DESIGNS = {
    "netted": 'floor = "season"\nrebate_price = 1',
    "capped": 'floor = "season"\nrebate_price = 1\nrebate_cap = 1.2',
    "least": 'floor = "season"\nrebate_price = 1\nmin_credit_kwh = 2.5',
    "capacity": 'floor = "season"\ncapacity_price = 60',
    "capacity by event": "capacity_price = 60\nrebate_cap = 20",
    "pooled": 'floor = "portfolio"\nrebate_price = 1',
    "signed": 'floor = "none"\nrebate_price = 1',
}


def in_hours(fleet, day, hours):
    return (fleet.stamps.dt.date() == day).to_numpy() & np.isin(fleet.hour, hours)


@pytest.fixture(scope="module")
def paid(module_site):
    site = module_site
    site.fleet = fleet = SyntheticFleet(date(2024, 5, 15), date(2025, 7, 20))
    for number, (name, uses) in enumerate(USE.items()):
        kwh = np.ones(fleet.hour.size)
        for day, use in zip(EVENTS, uses, strict=True):
            kwh[in_hours(fleet, day, (17, 18))] = use / 2
        site.add(number, name=name, kwh=kwh)
    people = site.folder / "participants.csv"
    people.write_text("household_id,enrolled_from\nmixed,2024-05-15\nlate,2024-06-25\n")
    designs = "".join(
        f'[[designs]]\nname = "{name}"\nbaseline = "High4of5"\n{keys}\n'
        for name, keys in DESIGNS.items()
    )
    log = site.events("date,start,end\n" + "".join(f"{day},17:00,19:00\n" for day in EVENTS))
    site.configure(program=PROGRAM, designs=designs).run(events=log, participants=(str(people),))
    return site.kept_open()


@pytest.mark.parametrize(
    ("design", "home", "rebates"),
    [
        ("netted", "mixed", [1.5, -0.5, 1, 0, 0]),  # The second season sums to -0.5.
        ("netted", "late", [2, 1, 0.5, 1]),
        ("capped", "mixed", [1.2, -0.5, 1, 0, 0]),
        ("least", "late", [2, 1, 0, 0]),
        ("capacity", "mixed", [15, -5, 10, 0, 0]),  # 2 kWh in 6 hours is a third of a kW.
        ("capacity", "late", [30, 15, 7.5, 15]),  # 0.75 kW, and then 0.375 kW.
        ("capacity by event", "mixed", [15, 0, 10, 0, 7.5]),
        ("capacity by event", "late", [20, 15, 7.5, 15]),
    ],
)
def test_each_event_is_paid_as_on_paper(paid, design, home, rebates):
    own = f"design = '{design}' AND household_id = '{home}'"
    rows = paid.sql(f"SELECT rebate FROM settlements WHERE {own} ORDER BY event_date")
    assert rows["rebate"].to_list() == approx(rebates)


def test_the_model_pays_a_mean_season_as_it_was_settled_and_bills_nobody(paid):
    modelled = dict(paid.sql("SELECT design, honest_rebates FROM design_audit").rows())
    assert [modelled[name] for name in ("netted", "least", "signed")] == approx([3.25, 1.5, 3])
    # Together the homes earn 1.5, 1.5, 2, -0.5 and 1.5, and the fourth is not charged.
    assert modelled["pooled"] == approx(6.5 / 2)
    price = paid.value("SELECT rebate_price FROM designs WHERE design = 'capacity'")
    assert price == approx(60 / 5)


def test_a_gamer_never_does_worse_than_an_honest_home_under_a_seasons_floor(paid):
    least = "SELECT min(total_gaming_gain), max(total_gaming_gain) FROM household_audit"
    lowest, highest = paid.sql(f"{least} WHERE design = 'netted'").row(0)
    assert lowest >= 0 and highest > 0


def settle(site, log, design, changes, fleet):
    site.fleet = fleet
    kwh = np.ones(fleet.hour.size)
    for day, hours, use in changes:
        kwh[in_hours(fleet, day, hours)] = use
    site.add(1, kwh=kwh).configure('days = "all"', PROGRAM, f"[[designs]]\n{design}")
    site.run(events=site.events(f"date,start,end,price\n{log}"), measured_only=True)
    return site.sql("SELECT baseline_kwh, actual_kwh, rebate FROM settlements ORDER BY event_date")


def test_an_event_across_a_clock_change_is_settled_for_the_hours_that_it_lasted(site):
    spring, autumn = date(2025, 3, 9), date(2025, 11, 2)
    log = f"{spring},01:00,04:00,1\n{autumn},01:00,04:00,1\n{autumn},06:00,07:00,1\n"
    changes = [(spring, (1, 3), 0.5), (autumn, (1, 2, 3), 0.5)]
    fleet = SyntheticFleet(date(2025, 1, 15), date(2025, 11, 10))
    rows = settle(site, log, 'baseline = "High2of3"', changes, fleet)
    assert sorted(rows.rows()) == [approx(row) for row in ((1, 1, 0), (2, 1, 1), (4, 2, 2))]
    # The spring's season is 2 hours long, and the autumn's 5.
    rows = settle(site, log, 'baseline = "High2of3"\ncapacity_price = 10', changes, fleet)
    assert sorted(rows["rebate"]) == approx([0, 2 * 10 / 5, 1 * 10 / 2])


def test_adjustment_hours_across_a_clock_change_are_compared_at_their_mean_power(site):
    autumn = date(2025, 11, 2)
    changes = [(autumn, (1, 2, 3), 1.5)]
    fleet = SyntheticFleet(date(2025, 9, 15), date(2025, 11, 10))
    rows = settle(site, f"{autumn},05:00,07:00,1\n", 'baseline = "pjm"', changes, fleet)
    assert rows.row(0) == approx((3, 2, 1))


def test_half_days_export_and_overlapping_prices(new_site):
    fleet = SyntheticFleet(date(2025, 6, 1), date(2025, 7, 20))
    morning, evening = date(2025, 7, 15), date(2025, 7, 16)
    log = f"{morning},06:00,09:00,1\n{evening},17:00,19:00,1\n{evening},18:00,19:00,3\n"
    changes = [(morning, (17, 18), 6), (evening, (17, 18), -1)]
    # The morning's event leaves its evening of 12 kWh among the five days.
    half_days = settle(new_site("a"), log, 'baseline = "hydro-quebec"', changes, fleet)
    assert half_days.row(1) == approx(((12 + 4 * 2) / 5, 0, 4 * (1 + 3) / 2))
    net = settle(new_site("b"), log, 'baseline = "gb-dfs"\ninterval_minutes = 60', changes, fleet)
    assert net.row(1) == approx((2, -2, 4 * (1 + 3) / 2))
