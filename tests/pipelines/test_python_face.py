"""`import draudit`, as a notebook or a script uses it."""

import doctest
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

import draudit as face
import drcore
from draudit.inputs import as_paths


def test_frames_give_what_the_same_files_give(new_site):
    log = "date,start,end\n2025-06-10,17:00,19:00\n2025-07-15,17:00,19:00\n"
    files, frames = new_site("files").add(1, 2), new_site("frames")
    files.run(weather=files.weather(), events=files.events(log))
    source = face.open(files.workspace)
    readings = source.table("readings")
    results = face.audit(
        [readings.filter(household_id="home1").to_arrow(), readings.filter(household_id="home2")],
        weather=duckdb.from_arrow(source.table("weather").to_arrow()),
        events=pl.read_csv(log.encode()),
        config=frames.config,
        workspace=frames.workspace,
    )
    for name in ("household_audit", "settlements", "weather"):
        ours, theirs = (each.sql(f"FROM {name} ORDER BY ALL") for each in (results, source))
        assert ours.height and ours.equals(theirs)
    assert "2 households audited" in str(results) and results.report.exists()


def test_pandas_row_numbers_are_not_taken_for_data(site):
    frame = site.fleet.readings(1).rename({"start": "__index_level_1__"})
    (file,) = as_paths(frame.with_row_index("__index_level_0__"), "meters", site.folder)
    assert pl.read_parquet(file).equals(frame)


def test_mistakes_are_named(site):
    where = {"workspace": site.workspace, "config": site.config}
    with pytest.raises(face.InputError, match="not a LazyFrame"):
        face.audit(site.fleet.readings(1).lazy(), **where)
    with pytest.raises(face.InputError, match=r"refused.*unit"):
        face.audit(site.fleet.readings(1).rename({"kwh": "value"}), **where)
    with pytest.raises(face.InputError, match=r"refused.*meters\.parquet"):
        face.audit([site.add(1).meters, pl.DataFrame({"no": ["readings"]})], **where)
    results = face.open(site.workspace)
    assert results.table("households").height == 1
    with pytest.raises(face.InputError, match="design_audit"):
        results.table("runs; DROP TABLE runs")
    with pytest.raises(face.InputError):
        results.sql("DELETE FROM runs")


def test_every_public_name_has_an_example_that_runs(tmp_path, monkeypatch):
    """`audit` comes first, and makes the workspace that the others open."""
    monkeypatch.chdir(tmp_path)
    public = [face.audit, *(getattr(face, name) for name in face.__all__ if name != "audit")]
    for value in public:
        runner, names = doctest.DocTestRunner(), {"draudit": face, "drcore": drcore}
        for example in doctest.DocTestFinder().find(value, globs=names):
            runner.run(example)
        assert runner.tries and not runner.failures, value


def test_only_the_flows_import_loads_prefect():
    script = "import draudit, sys; sys.exit('prefect' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", script]) == 0


def test_it_works_where_no_cache_can_be_written(draudit, site, tmp_path):
    """Even root cannot make a folder where a file stands."""
    installed, blocked = tmp_path / "installed", tmp_path / "blocked"
    for package in ("drcore", "warehouse", "pipelines"):
        source = Path(drcore.__file__).parents[1] / package
        shutil.copytree(source, installed / package, ignore=shutil.ignore_patterns("__pycache__"))
    for file in (blocked, *(f.with_name("__pycache__") for f in installed.rglob("__init__.py"))):
        file.touch()
    folders = ("HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "NUMBA_CACHE_DIR")
    draudit.environment |= dict.fromkeys(folders, str(blocked)) | {"PYTHONPATH": str(installed)}
    assert "Read 1 meter file" in draudit("ingest", *site.add(1).arguments).stdout
