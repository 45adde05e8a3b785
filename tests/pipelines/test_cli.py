import json
import subprocess
import sys

import pytest

from warehouse.workspace import Workspace


def test_run_then_query_report_export_status_and_prune(draudit, site):
    where = ("-w", site.add(1, 2).workspace)
    done = draudit("run", *site.arguments, "--direct")
    assert "plain" in done.stdout and "index.html" in done.stdout and "Solving" in done.stderr
    query = (
        "SELECT household_id, 1.5 AS x, NULL AS y, DATE '2025-01-02' AS z FROM households LIMIT 1"
    )
    printed = {
        f: draudit("sql", query, *where, "--format", f).stdout for f in ("json", "csv", "table")
    }
    assert json.loads(printed["json"]) == [
        {"household_id": "home1", "x": 1.5, "y": None, "z": "2025-01-02"}
    ]
    assert printed["csv"] == "household_id,x,y,z\nhome1,1.5,,2025-01-02\n"
    assert printed["table"].split()[-3:] == ["home1", "1.5", "2025-01-02"]
    assert "home2-" in draudit("report", "home2", *where).stdout
    assert "Did you mean 'home2'?" in draudit("report", "Home2", *where, code=1).stderr
    assert draudit("export", "design_audit", *where).stdout.count("\n") == 3
    site.run().run()
    assert "Runs removed: 1" in draudit("prune", "--keep", 2, *where).stdout
    status = draudit("status", *where).stdout
    assert "Households: 2" in status and [row.split()[0] for row in status.splitlines()[-2:]] == [
        "3",
        "2",
    ]


def test_a_refused_file_fails_the_run_after_the_rest_is_published(draudit, site):
    (site.add(1).meters / "broken.csv").write_text("no,readings\nhere,at all\n")
    assert "broken.csv" in draudit("run", *site.arguments, "--direct", code=1).stderr
    assert site.value("SELECT households FROM design_audit") == 1


def test_a_failed_run_shows_in_the_status(draudit, site):
    site.add(1).configure(designs='[[designs]]\nbaseline = "regression"')
    assert "--weather" in draudit("run", *site.arguments, "--direct", code=1).stderr
    assert "--weather" in draudit("status", "-w", site.workspace).stdout


def test_a_dry_run_stores_nothing_and_ingest_publishes_readings(draudit, site):
    assert "1.csv" in draudit("ingest", *site.add(1).arguments, "--dry-run").stdout
    assert not site.workspace.exists()
    draudit("ingest", *site.arguments)
    assert site.value("SELECT sum(kwh) FROM readings") == pytest.approx(
        site.fleet.kwh(1).round(3).sum()
    )


def test_init_never_overwrites(draudit, tmp_path):
    draudit("init")
    (tmp_path / "draudit.toml").write_text("seed = -1")
    assert "already exists" in draudit("init", code=1).stderr
    assert "draudit.toml: seed" in draudit("run", "any.csv", code=1).stderr


def test_the_demo_keeps_out_of_a_real_workspace(draudit, site):
    assert "new folder" in draudit("demo", "-w", site.add(1).run().workspace, code=1).stderr


def test_a_second_writer_is_told_so_while_readers_go_on(draudit, site):
    with Workspace(site.add(1).run().workspace).writing():
        assert "Another draudit" in draudit("run", *site.arguments, "--direct", code=1).stderr
        assert "writing to it now" in draudit("status", "-w", site.workspace).stdout
        assert "plain" in draudit("sql", "FROM designs", "-w", site.workspace).stdout


def test_dask_without_the_extra_says_how_to_install_it(site):
    script = (
        "import sys; sys.modules['prefect_dask'] = None; from pipelines.cli import main; main()"
    )
    command = [sys.executable, "-c", script, "run", *site.arguments, "--dask", "tcp://127.0.0.1:1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and 'pip install ".[dask]"' in done.stderr
