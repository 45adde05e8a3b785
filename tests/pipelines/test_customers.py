"""The strategic customer's forecast, devices and joint games, from the settings to the page."""

import html
import math

import pytest
from pytest import approx

from pipelines.config.loading import load_config
from warehouse.errors import InputError

DATES = "[events]\ndates = [2025-06-17, 2025-06-18, 2025-07-15]\n"
BATTERY = (
    '[[devices]]\nname = "<b>attery"\nshare = 0.25\nup_kwh = 4\ndown_kwh = 1\ncost_per_kwh = 0.02\n'
)
MEAN = '[[designs]]\nname = "mean"\nbaseline = "High5of5"\nrebate_price = 0.2\n'
ERCOT = '[[designs]]\nname = "ercot"\nbaseline = "ercot"\nrebate_price = 0.2\n'


@pytest.fixture
def steady(site):
    """One home that always uses 2 kW, and may use three times that."""
    site.add(1)
    file = site.meters / "1.csv"
    heading, *lines = file.read_text("utf-8").splitlines()
    hours = 24 * 131 / len(lines)
    kwh = 2 * round(hours * 4) / 4
    column = heading.split(",").index("kwh")
    cells = [line.split(",") for line in lines]
    for number, row in enumerate(cells):  # Not quite steady, which would look like a stuck meter.
        row[column] = f"{kwh + 1e-4 * (-1) ** number}"
    file.write_text("\n".join([heading, *map(",".join, cells)]))
    return site


def test_a_planted_home_gives_the_closed_forms_for_each_kind_and_their_mix(steady):
    customer = "[customer]\nelasticity = -0.25\nmax_kwh_multiple = 3\n"
    steady.configure(customer + DATES + BATTERY, designs=MEAN).run()
    none, battery = steady.sql("FROM device_audit ORDER BY share DESC").rows(named=True)
    # ρ is a quarter of 4 kWh. Five days count for two events, and five for one.
    twice, once = (-math.log(1 - events * 0.2 / 5 / 0.12) for events in (2, 1))
    assert none["total_manipulation_pct"] == approx(100 * (2 * twice + once) / 12, rel=1e-3)
    assert battery["total_manipulation_pct"] == approx(
        none["total_manipulation_pct"] + 100, rel=1e-3
    )
    for kind, moved, cost in ((none, 0, 0.12), (battery, 40, 0.02)):
        assert kind["total_extra_kwh"] == approx(5 * (twice + once), rel=1e-3)
        assert kind["total_moved_kwh"] == approx(moved)
        assert kind["lowest_break_even_rebate"] == approx(cost * 5 / 2)
    for table in ("design_audit", "household_audit"):
        fleet = steady.sql(f"FROM {table}").row(0, named=True)
        assert fleet["highest_gaming_index"] == approx(0.2 * 2 / 5 / 0.12)
        assert fleet["called_events"] == 3
        for name in ("total_manipulation_pct", "total_overpayment", "honest_real_kwh"):
            assert fleet[name] == approx(0.75 * none[name] + 0.25 * battery[name])
    late = "SELECT max(strategic_kwh - load_kwh) FROM household_traces WHERE date > '2025-07-15'"
    assert steady.value(late) == 0

    (page,) = (steady.workspace / "reports").glob("*/home1*.html")
    assert "<b>attery" not in page.read_text("utf-8") + (page.parents[1] / "index.html").read_text(
        "utf-8"
    )
    text = html.unescape(page.read_text("utf-8"))
    assert (
        f"would pay is to use {(twice + once) / 2:.2f} kWh more in the event window on 10 days"
        in text
    )
    assert f"“<b>attery”, the tactic that would pay is to use {4 + (twice + once) / 2:.1f}" in text

    steady.configure(f'{customer}forecast = "average"\n{DATES}', designs=MEAN).run()
    assert steady.value(late) > 0
    assert steady.value("SELECT total_gaming_gain FROM design_audit") < none["total_gaming_gain"]


def test_the_headline_is_the_games_played_together(site):
    site.add(1, 2).configure(DATES, designs=ERCOT).run()
    audit = site.sql("FROM design_audit").row(0, named=True)
    everyone = (
        "SELECT bias_pct FROM design_scenarios WHERE flexibility = 'fitted' AND strategic_share = 1"
    )
    joint = site.value(everyone) - audit["natural_bias_pct"]
    assert site.value("SELECT total_manipulation_pct FROM design_ranking") == approx(joint)
    assert joint > 1.1 * (audit["manipulation_pct"] + audit["same_day_manipulation_pct"])
    text = next((site.workspace / "reports").glob("*/home1*.html")).read_text("utf-8")
    assert "less in the hours that adjust the baseline" in text
    assert "Use in the adjustment hours (kWh)" in text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BATTERY * 2, "devices: 2 devices are named"),
        (BATTERY + "[[devices]]\nshare = 0.8\n", "devices: the shares add up to 1.05"),
        ('[[devices]]\nname = "none"\nshare = 0.1\n', r"devices\[1\]: .*pick another name"),
        ("[[devices]]\nshare = 5\n", r"devices\[1\].share: it must be less than or equal to 1"),
        ("[[devices]]\nshare = 0.1\nup_kwh = inf\n", r"devices\[1\].up_kwh"),
        ("[[devices]]\nup_kwh = 1\n", r"devices\[1\].share: this setting is required"),
    ],
)
def test_a_mistake_in_a_device_is_named(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "c.toml")
