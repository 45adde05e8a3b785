import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from pipelines.cli.app import app
from warehouse.errors import InputError
from warehouse.workspace import Workspace


def printed(*arguments):
    """A command's output. It runs in this process, which saves a second or two of imports."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def error_of(*arguments):
    with pytest.raises(InputError) as raised:
        printed(*arguments)
    return str(raised.value)


def test_run_then_query_report_export_status_and_prune(draudit, site):
    where = ("-w", site.add(1, 2).workspace)
    done = draudit("run", *site.arguments, "--direct")
    assert "plain" in done.stdout and "index.html" in done.stdout and "Solving" in done.stderr
    query = (
        "SELECT household_id, 1.5 AS x, NULL AS y, DATE '2025-01-02' AS z FROM households LIMIT 1"
    )
    shown = {f: printed("sql", query, *where, "--format", f) for f in ("json", "csv", "table")}
    assert json.loads(shown["json"]) == [
        {"household_id": "home1", "x": 1.5, "y": None, "z": "2025-01-02"}
    ]
    assert shown["csv"] == "household_id,x,y,z\nhome1,1.5,,2025-01-02\n"
    assert shown["table"].split()[-3:] == ["home1", "1.5", "2025-01-02"]
    assert "home2-" in printed("report", "home2", *where)
    assert "Did you mean 'home2'?" in error_of("report", "Home2", *where)
    assert printed("export", "design_audit", *where).count("\n") == 3
    site.add(3).run().add(4).run()
    assert "Runs removed: 1" in printed("prune", "--keep", 2, *where)
    status = printed("status", *where)
    assert "Households: 4" in status and [row.split()[0] for row in status.splitlines()[-2:]] == [
        "3",
        "2",
    ]


def test_a_refused_file_fails_the_run_after_the_rest_is_published(draudit, site):
    (site.add(1).meters / "broken.csv").write_text("no,readings\nhere,at all\n")
    assert "broken.csv" in draudit("run", *site.arguments, "--direct", code=1).stderr
    assert site.value("SELECT households FROM design_audit") == 1


def test_a_failed_run_shows_in_the_status(site):
    site.add(1).configure(designs='[[designs]]\nbaseline = "regression"')
    assert "--weather" in error_of("run", *site.arguments, "--direct")
    assert "--weather" in printed("status", "-w", site.workspace)


def test_a_dry_run_stores_nothing_and_ingest_publishes_readings(site):
    assert "1.csv" in printed("ingest", *site.add(1).arguments, "--dry-run")
    assert not site.workspace.exists()
    printed("ingest", *site.arguments)
    assert site.value("SELECT sum(kwh) FROM readings") == pytest.approx(
        site.fleet.kwh(1).round(3).sum()
    )


def test_init_never_overwrites(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    printed("init")
    (tmp_path / "draudit.toml").write_text("seed = -1")
    assert "already exists" in error_of("init")
    assert "draudit.toml: seed" in error_of("run", "any.csv")


def test_the_demo_keeps_out_of_a_real_workspace(site):
    assert "new folder" in error_of("demo", "-w", site.add(1).run().workspace)


def test_a_second_writer_is_told_so_while_readers_go_on(draudit, site):
    with Workspace(site.add(1).run().workspace).writing():
        assert "Another draudit" in draudit("run", *site.arguments, "--direct", code=1).stderr
        assert "writing to it now" in printed("status", "-w", site.workspace)
        assert "plain" in printed("sql", "FROM designs", "-w", site.workspace)


def test_dask_without_the_extra_says_how_to_install_it(site):
    script = (
        "import sys; sys.modules['prefect_dask'] = None; from pipelines.cli import main; main()"
    )
    command = [sys.executable, "-c", script, "run", *site.arguments, "--dask", "tcp://127.0.0.1:1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1 and 'pip install ".[dask]"' in done.stderr
