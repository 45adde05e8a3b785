from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.config.loading import load_config
from warehouse.catalog import schema
from warehouse.errors import InputError

DESIGNS = [
    f'[[designs]]\nname = "{name}"\nbaseline = "{baseline}"\nrebate_price = 0.5\n'
    for name, baseline in (
        ("low", "Low4of5"),
        ("east", "pjm"),
        ("west", "caiso"),
        ("tariff", "High4of5"),
    )
]
SETTINGS = """
design_in_use = "tariff"
enrolled_from = 2025-06-02
paid_rebate_price = 1
[customer]
elasticity = "measured"
[events]
calendars = 4
[reports]
max_pages = 0
"""
EVENTS = [
    date(2025, 6, 10),
    date(2025, 6, 18),
    date(2025, 6, 24),
    date(2025, 7, 8),
    date(2025, 7, 17),
]


def test_no_table_depends_on_the_order_of_the_designs(new_site):
    results = []
    for name, designs in (("forward", DESIGNS), ("backward", DESIGNS[::-1])):
        site = new_site(name)
        hour = site.fleet.hour
        in_event = site.fleet.stamps.dt.date().is_in(EVENTS).to_numpy() & (hour >= 17) & (hour < 19)
        for number in (1, 2, 3):
            site.add(number, kwh=site.fleet.kwh(number) * (1 - 0.3 * in_event))
        log = site.events("date\n" + "\n".join(map(str, EVENTS)))
        results.append(
            site.configure(SETTINGS, designs="".join(designs)).run(events=log).kept_open()
        )
    forward = results[0]
    assert forward.value("SELECT design_in_use FROM runs") == "tariff"
    assert forward.value("SELECT count(adjustment_lift_kwh) FROM screening") == 3
    for table in (schema.tables() | schema.views()).keys() - {"runs", "sources", "run_inputs"}:
        first, second = (
            site.sql(f"FROM {table}").drop("position", strict=False) for site in results
        )
        keys = pl.exclude(pl.Float64), pl.col(pl.Float64).round(6)
        assert_frame_equal(first.sort(keys), second.sort(keys))
    assert forward.value("SELECT elasticity_source FROM runs") == "measured"


def test_the_older_key_means_the_same(site):
    site.configure('[design_search]\ncurrent = "west"', designs="".join(DESIGNS))
    assert load_config(site.config).design_in_use.name == "west"
    assert load_config(site.configure(designs="".join(DESIGNS)).config).design_in_use.name == "low"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            'design_in_use = "tarif"',
            "no design 'tarif'. Use one of 'low', 'east', 'west', 'tariff'",
        ),
        ('design_in_use = "low"\n[design_search]\ncurrent = "east"', "they mean the same"),
    ],
)
def test_a_design_in_use_that_is_unknown_or_named_twice_is_refused(site, settings, message):
    with pytest.raises(InputError, match=message):
        load_config(site.configure(settings, designs="".join(DESIGNS)).config)


def test_a_design_in_use_that_the_data_cannot_bear_is_refused(site):
    settings = 'preset = "peak-time-rebate"\ndesign_in_use = "local-regression at 1"'
    with pytest.raises(InputError, match="cannot be audited: there is no weather"):
        site.add(1).configure(settings, designs="").run()
