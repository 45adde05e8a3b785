"""The back-test against the same calculation in SQL, from the readings alone."""

import numpy as np
import pytest
from pytest import approx

from pipelines.stages import backtest
from tests.pipelines.conftest import Site
from tests.test_docs import blocks

HOMES = 12
QUICK = '[events]\ncalendars = 2\n[solver]\nprecision = "fast"\n[reports]\nmax_pages = 0'
DESIGNS = """
[[designs]]
name = "plain"
baseline = "High4of5"
[[designs]]
name = "dear"
baseline = "High4of5"
rebate_price = 1
[[designs]]
name = "hourly"
baseline = "High4of5"
floor = "interval"
[[designs]]
name = "pooled"
baseline = "High4of5"
floor = "portfolio"
"""
# High4of5 by the hour, for every household and day of one set. 10 June is a real event.
ERRORS = """
WITH hours AS (
    SELECT household_id, (start_utc - INTERVAL 4 HOUR)::DATE AS date,
        hour(start_utc - INTERVAL 4 HOUR) AS hour, kwh
    FROM readings WHERE is_usable AND hour IN (17, 18)
), windows AS (
    SELECT household_id, date, sum(kwh) AS kwh FROM hours
    WHERE isodow(date) < 6 AND date NOT IN ('2025-05-26', '2025-07-04', '2025-06-10')
    GROUP BY ALL HAVING count(*) = 2
), scored AS (
    SELECT date FROM backtest_days WHERE day_set = '{day_set}'
), recent AS (
    SELECT today.household_id, today.date, earlier.date AS earlier, earlier.kwh
    FROM windows AS today JOIN scored USING (date)
    JOIN windows AS earlier ON earlier.household_id = today.household_id
    WHERE earlier.date < today.date AND ('{day_set}' = 'all' OR earlier.date NOT IN (FROM scored))
    QUALIFY row_number() OVER (PARTITION BY today.household_id, today.date
        ORDER BY earlier.date DESC) <= 5
), used AS (
    FROM recent
    QUALIFY row_number() OVER (PARTITION BY household_id, date ORDER BY kwh DESC, earlier DESC) <= 4
), errors AS (
    SELECT used.household_id, used.date, b.hour, avg(b.kwh) - a.kwh AS error, a.kwh AS load
    FROM used
    JOIN hours AS b ON (b.household_id, b.date) = (used.household_id, used.earlier)
    JOIN hours AS a ON (a.household_id, a.date, a.hour) = (used.household_id, used.date, b.hour)
    GROUP BY used.household_id, used.date, b.hour, a.kwh
), places AS (
    SELECT household_id, row_number() OVER (ORDER BY draw) AS place
    FROM household_accuracy WHERE design = 'plain' AND day_set = 'all'
), groups AS (
    SELECT first.household_id AS name, date, {by} sum(error) AS error, sum(load) AS load
    FROM places AS first JOIN places AS member ON (member.place - first.place + 12) % 12 < {size}
    JOIN errors ON errors.household_id = member.household_id
    GROUP BY ALL
), each_group AS (
    SELECT name, {by} sum(error) AS error, sum(load) AS load, sum(greatest(error, 0)) AS windfall,
        sqrt(avg(error ** 2)) / avg(load) AS rrmse
    FROM groups GROUP BY ALL
)
"""
FLEET = """
SELECT 100 * sum(error) / sum(load), median(rrmse), 100 * avg((rrmse < 0.2)::INT),
    100 * sum(windfall) / sum(load)
FROM each_group
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("backtest")).add(*range(1, HOMES))
    gappy = site.fleet.kwh(HOMES)
    gappy[np.isin(site.fleet.day, (72, 80, 91)) & (site.fleet.hour == 18)] = np.nan
    site.add(HOMES, kwh=gappy).configure(QUICK, designs=DESIGNS)
    return site.run(weather=site.weather(), events=site.events("date\n2025-06-10\n")).kept_open()


def published(site, columns, table="baseline_accuracy", **where):
    tests = " AND ".join(f"{name} = {value!r}" for name, value in where.items())
    return site.sql(f"SELECT {columns} FROM {table} WHERE {tests} ORDER BY ALL").to_numpy()


@pytest.mark.parametrize("size", [1, 10, HOMES])
@pytest.mark.parametrize("day_set", ["peak", "all"])
def test_the_back_test_agrees_with_sql(fleet, day_set, size):
    where = {"day_set": day_set, "group_size": size}
    whole, hourly = (ERRORS.format(day_set=day_set, size=size, by=by) for by in ("", "hour,"))
    ours = published(fleet, "bias_pct, rrmse, passing_pct, windfall_pct", design="plain", **where)
    assert ours == approx(fleet.sql(whole + FLEET).to_numpy())
    ours = published(fleet, "windfall_pct", design="hourly", **where)
    assert ours.item() == approx(fleet.sql(hourly + FLEET).row(0)[3])
    by_hour = "SELECT hour - 16, 100 * sum(error) / sum(load), median(rrmse) FROM each_group"
    columns = "interval_number, bias_pct, rrmse"
    ours = published(fleet, columns, "interval_accuracy", design="plain", **where)
    assert ours == approx(fleet.sql(f"{hourly} {by_hour} GROUP BY hour ORDER BY hour").to_numpy())


def test_each_households_own_figures_agree_with_sql(fleet):
    own = "SELECT 100 * error / load, rrmse, 100 * windfall / load FROM each_group ORDER BY ALL"
    columns = "bias_pct, rrmse, windfall_pct"
    ours = published(fleet, columns, "household_accuracy", design="plain", day_set="all")
    assert ours == approx(fleet.sql(ERRORS.format(day_set="all", size=1, by="") + own).to_numpy())
    days = fleet.sql("SELECT date::TEXT FROM backtest_days WHERE day_set = 'all'").to_series()
    assert len(days) == 44 - 2 and not {"2025-06-10", "2025-07-04"} & set(days)


def test_a_price_changes_only_the_expected_cut_and_a_portfolio_is_paid_as_one(fleet):
    def figure(column, design, size=1):
        return published(fleet, column, design=design, day_set="all", group_size=size).item()

    assert figure("rrmse", "dear") == figure("rrmse", "plain")
    assert (
        figure("bias_low_pct", "dear")
        < figure("bias_pct", "dear")
        < figure("bias_high_pct", "dear")
    )
    cut = fleet.value(
        "SELECT 100 * sum(least(shape * ln(1 + 1 / 0.12), kwh)) / sum(kwh) "
        "FROM household_days JOIN household_fits USING (household_id)"
    )
    assert figure("expected_cut_pct", "dear") == approx(cut)
    assert figure("error_over_cut", "dear") == approx(100 * figure("rrmse", "dear") / cut)
    assert figure("paid_pct", "plain", HOMES) == figure("windfall_pct", "plain")
    assert figure("paid_pct", "pooled") == approx(figure("windfall_pct", "plain", HOMES))


def test_a_large_fleet_samples_only_its_middle_sized_groups(fleet, new_site, monkeypatch):
    monkeypatch.setattr(backtest, "SAMPLED_HOMES", 6)
    site = new_site("sampled").configure(QUICK)
    site.meters = fleet.meters
    site.run(weather=site.weather(), events=site.events("date\n2025-06-10\n")).kept_open()
    for size in (1, HOMES):
        where = {"design": "plain", "day_set": "all", "group_size": size}
        exact = [
            published(each, "groups, bias_pct, rrmse, windfall_pct", **where)
            for each in (fleet, site)
        ]
        assert exact[0] == approx(exact[1])
        assert published(site, "bias_low_pct", **where) != published(fleet, "bias_low_pct", **where)


def test_the_examples_in_the_docs_run(fleet):
    assert fleet.sql(blocks("docs/methods/backtest.md", "sql")[0]).height == 4 * 3
