"""The two promises: what a release offered still exists, and what it wrote still opens.

`format-N.tar.xz` is a synthetic workspace that the release of that format wrote: two runs, with
events, enrolment and a study; from format 2, also participants and a design search. Add one, and
an `interface-*.txt`, for each release.
"""

import json
import runpy
import tarfile
from pathlib import Path

import duckdb
import pytest
from pytest import approx

import draudit
from pipelines.reports import rewrite_reports
from warehouse.manifest import FORMAT_VERSION
from warehouse.workspace import Workspace

HERE = Path(__file__).parent
# These keys stay, but their defaults were changed on purpose, as docs/reference/upgrading.md says.
OLD_DEFAULTS = {
    "design_search.deadbands_pct": "[0, 5]",
    "design_search.floors": '["window", "interval", "none"]',
    "design_search.max_rrmses": "[0, 0.5]",
}
RELATIONS = """SELECT table_schema || '.' || table_name FROM information_schema.tables
    WHERE table_type = 'BASE TABLE' OR table_schema = 'history' OR table_name = 'readings'"""


@pytest.mark.parametrize("listing", sorted(HERE.glob("interface-*.txt")), ids=lambda p: p.stem)
def test_every_released_name_still_exists(listing):
    now = set(runpy.run_path(str(HERE / "interface.py"))["interface"]())
    now |= {
        f"setting {key} = {old}"
        for key, old in OLD_DEFAULTS.items()
        if any(line.startswith(f"setting {key} = ") for line in now)
    }
    assert sorted(set(listing.read_text("utf-8").splitlines()) - now) == []


@pytest.fixture(params=sorted(HERE.glob("format-*.tar.xz")), ids=lambda p: p.name)
def released(request, tmp_path):
    """The workspace, and its tables as the release's own catalog file gives them."""
    with tarfile.open(request.param) as archive:
        archive.extractall(tmp_path, filter="data")
    with duckdb.connect(tmp_path / "workspace/audit.duckdb", read_only=True) as catalog:
        names = [name for (name,) in catalog.sql(RELATIONS).fetchall()]
        return tmp_path / "workspace", {name: catalog.sql(f"FROM {name}").pl() for name in names}


def assert_holds(workspace, tables, where=""):
    with Workspace(workspace).connect() as connection:
        for name, rows in tables.items():
            now = connection.sql(f"FROM {name} {where}").pl().select(rows.columns)
            assert now.sort(rows.columns).equals(rows.sort(rows.columns)), name


def test_it_opens_whole_and_unchanged(released):
    workspace, tables = released
    stamp = (workspace / "workspace.json").read_bytes()
    for name in ("readings", "settlements", "screening", "online_learning", "events"):
        assert tables[f"main.{name}"].height
    assert_holds(workspace, tables)
    results = draudit.open(workspace)
    for name in results.tables:
        results.table(name)
    assert results.table("design_ranking").height == 2
    if json.loads(stamp)["format"] >= 2:
        assert tables["main.participants"].height and tables["main.design_search"].height
    assert (workspace / "workspace.json").read_bytes() == stamp


def test_it_reports(released):
    workspace = Workspace(released[0])
    for page in workspace.reports.rglob("*.html"):
        page.unlink()
    with workspace.writing():
        (index,) = rewrite_reports(workspace, [], lambda *_: None)
    assert "caiso-residential" in index.read_text("utf-8")
    pages = list(workspace.reports.glob("households/*.html"))
    assert len(pages) == released[1]["main.households"].height


def test_it_takes_another_run_and_keeps_its_history(released):
    workspace, tables = released
    results = draudit.audit(workspace=workspace)
    assert json.loads((workspace / "workspace.json").read_text())["format"] == FORMAT_VERSION
    history = {n: rows for n, rows in tables.items() if n.startswith(("history.", "main.runs"))}
    assert_holds(workspace, history, "WHERE run_id <= 2")
    assert_holds(workspace, {"main.readings": tables["main.readings"]})
    plain = "design = 'High4of5 at 0.12' ORDER BY household_id, event_date"
    rebates = f"SELECT rebate FROM history.settlements WHERE run_id = {{}} AND {plain}"
    then, now = (results.sql(rebates.format(run))["rebate"].to_list() for run in (2, 3))
    assert len(then) == 20 and now == approx(then, abs=1e-9)
    with duckdb.connect(workspace / "audit.duckdb", read_only=True) as catalog:
        runs = catalog.sql("SELECT DISTINCT run_id FROM history.design_audit ORDER BY 1")
        assert runs.fetchall() == [(1,), (2,), (3,)]
