"""A large fleet keeps less than an ordinary one, and gives the same figures."""

from dataclasses import replace

import duckdb
import numpy as np
import pytest

from drcore.baselines.presets import PRESETS
from drcore.baselines.rule import Adjustment
from pipelines.stages.solve import by_design, saved
from pipelines.stages.solve.saved import key_of
from warehouse.catalog import database

pytestmark = pytest.mark.reads_catalog_file

TABLES = ("household_audit", "household_tactics", "household_traces", "design_audit")
COUNTS = "SELECT results_solved, results_reused FROM runs ORDER BY run_id"
SECOND = '[[designs]]\nname = "second"\nbaseline = "High2of3"'
LARGE = "large_fleet = 2"


@pytest.fixture(autouse=True)
def two_shards(monkeypatch):
    monkeypatch.setattr("pipelines.execution.shards.LEAST_SHARDS", 2)


def tables(site, names=TABLES):
    return {name: site.sql(f"FROM {name} ORDER BY ALL").rows() for name in names}


def test_only_changed_shards_and_designs_are_solved_and_the_tables_are_a_fresh_runs(new_site):
    site = new_site("large").add(*range(6)).configure(top=LARGE).run()
    site.add(4, kwh=site.fleet.kwh(9)).run().configure(SECOND, top=LARGE).run()
    assert site.sql(COUNTS).rows() == [(6, 0), (3, 3), (6, 6)]
    fresh = new_site("ordinary").add(*range(6)).add(4, kwh=site.fleet.kwh(9))
    assert tables(site) == tables(fresh.configure(SECOND).run())
    sizes = [(each.workspace / "cache.sqlite").stat().st_size for each in (site, fresh)]
    assert sizes[0] < sizes[1]


def test_another_release_makes_a_shards_rows_again(site, monkeypatch):
    site.add(*range(4)).configure(top=LARGE).run()
    monkeypatch.setattr(by_design, "tables_release", lambda: "another")
    site.add(3, kwh=site.fleet.kwh(9)).run()
    assert site.sql(COUNTS).rows() == [(4, 0), (4, 0)]


def test_a_shard_that_loses_its_last_household_is_solved_again(site):
    site.add(*range(4)).configure(top=LARGE).run().add(3, kwh=0 * site.fleet.kwh(3)).run()
    assert site.sql(COUNTS).rows() == [(4, 0), (1, 2)]
    assert site.value("SELECT households FROM design_audit") == 3


def test_the_most_exposed_keep_traces_and_the_catalog_copies_none(site, monkeypatch):
    monkeypatch.setattr(by_design, "LEAST_TRACED", 2)
    monkeypatch.setattr(database, "MOST_HOUSEHOLDS_COPIED", 3)
    site.add(*range(4)).configure(top=LARGE).run()
    with duckdb.connect(site.workspace / "audit.duckdb", read_only=True) as catalog:
        copied = {
            name for (name,) in catalog.sql("SELECT table_name FROM duckdb_tables").fetchall()
        }
        traced = catalog.sql("SELECT DISTINCT household_id FROM household_traces").fetchall()
    assert "design_audit" in copied and "household_audit" not in copied
    most = "SELECT arg_max(household_id, total_overpayment) FROM household_audit GROUP BY "
    assert sorted(traced) == sorted(site.sql(most + "household_id < 'home2'").rows())
    pages = [page.read_text("utf-8") for page in (site.workspace / "reports/households").iterdir()]
    assert sum("only for a few hundred" in page for page in pages) == 2
    assert all('class="tactic"' in page for page in pages)


def test_a_key_tells_values_apart_but_not_kinds_of_nan():
    ones = np.ones(2)
    values = [
        (ones,),
        (ones[:1], ones[:1]),
        (ones > 0,),
        ((ones,),),
        (2 * ones,),
        ("1", 2),
        ("12",),
    ]
    assert len({key_of(*each) for each in values}) == len(values)
    assert key_of(np.array([np.nan])) == key_of(-np.array([np.nan]))


def test_a_rules_key_does_not_depend_on_which_spelling_came_first():
    def key(hours):
        saved._text_of.cache_clear()
        return key_of(replace(PRESETS["pjm"], adjustment=Adjustment("additive", hours)))

    assert key(3) == key(3.0)
    assert len({key(hours) for hours in (3, 3.05, 30, 35)}) == 4
