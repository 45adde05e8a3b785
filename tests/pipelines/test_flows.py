"""Prefect and Dask for real, on loopback."""

import json
import os
import re
import signal
import subprocess
import sys

import httpx
import psutil
import pytest

from pipelines.flows.server import Server, free_port
from warehouse.workspace import Workspace


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Stands for the user's own server."""
    server = Server(tmp_path_factory.mktemp("prefect"), is_for_schedule=True)
    try:
        assert server.answers()
        yield server
    finally:
        server.stop()


@pytest.fixture
def api(server, draudit):
    draudit.environment["PREFECT_API_URL"] = server.url
    with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
        yield lambda kind, **query: client.post(f"/{kind}/filter", json=query).json()


def tasks_of_last_run(api):
    run = api("flow_runs", sort="START_TIME_DESC", flow_runs={"start_time": {"is_null_": False}})[0]
    return api("task_runs", flow_runs={"id": {"any_": [run["id"]]}})


def assert_stops_cleanly(draudit, process, number):
    family = psutil.Process(process.pid).children(recursive=True)
    assert family
    # A terminal sends Ctrl-C to the whole group.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    assert process.wait(60) != 0

    def is_gone(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    draudit.wait_for(lambda: all(map(is_gone, family)), seconds=30)
    assert "Traceback" not in process.log.read_text()


def test_with_no_server_a_run_starts_its_own_and_leaves_none_behind(draudit, new_site):
    site = new_site("flow").add(1, 2)
    draudit.environment["HTTP_PROXY"] = f"http://127.0.0.1:{free_port()}"
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        process = draudit.start("run", *site.arguments)
        draudit.wait_for(psutil.Process(process.pid).children)
        assert_stops_cleanly(draudit, process, number)
    assert "plain" in draudit("run", *site.arguments).stdout
    assert site.results() == new_site("direct").add(1, 2).run().results()


def test_bad_input_is_not_retried_and_a_passing_fault_is(draudit, site, api):
    site.add(1).configure(designs='[[designs]]\nbaseline = "regression"')
    assert draudit("run", *site.arguments, code=1).stderr.count("Fitting") == 1
    draudit.wait_for(lambda: any(t["state_type"] == "FAILED" for t in tasks_of_last_run(api)))
    assert [task["run_count"] for task in tasks_of_last_run(api)] == [1, 1]

    (obstacle := site.configure().workspace / "reports").write_text("a file, not a folder")
    process = draudit.start("run", *site.arguments)
    draudit.wait_for(lambda: "Trying again" in process.log.read_text())
    obstacle.unlink()
    assert process.wait(120) == 0 and (obstacle / "index.html").exists()


def test_a_server_that_does_not_answer_is_named(draudit, site):
    draudit.environment["PREFECT_API_URL"] = f"http://127.0.0.1:{free_port()}/api"
    draudit.environment["PREFECT_CLIENT_MAX_RETRIES"] = "0"
    assert "does not answer" in draudit("run", *site.add(1).arguments, code=1).stderr


def test_dask_gives_the_same_numbers_even_when_a_worker_is_killed(draudit, new_site, api, tmp_path):
    from distributed import Client

    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    port, dask = free_port(), draudit.program.with_name("dask")
    address = f"tcp://127.0.0.1:{port}"
    draudit.start("scheduler", "--port", port, *local, program=dask)
    options = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path, *local)
    workers = [draudit.start("worker", address, *options, program=dask) for _ in range(2)]
    search = "[search]\ny = 5\nrebate_price = [0.06, 0.12]"
    sites = [new_site(name).add(*range(12)).configure(search) for name in ("dask", "threads")]
    with Client(address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2)
        process = draudit.start("run", *sites[0].arguments, "--dask", address)
        draudit.wait_for(lambda: all(client.processing().values()) or process.poll() is not None)
    workers[0].kill()
    assert process.wait(300) == 0, process.log.read_text()
    assert sites[0].results() == sites[1].run().results()


def test_a_schedule_fires_and_picks_up_a_new_file(draudit, site, api):
    process = draudit.start("schedule", *site.add(1).arguments, "--cron", "* * * * * */10")

    def audited():
        assert process.poll() is None, process.log.read_text()
        return Workspace(site.workspace).latest_run and site.value(
            "SELECT count(*) FROM households"
        )

    draudit.wait_for(lambda: audited() == 1)
    site.fleet.readings(2).write_parquet(site.folder / "new.parquet")
    (site.folder / "new.parquet").rename(site.meters / "new.parquet")
    draudit.wait_for(lambda: audited() == 2)
    draudit.wait_for(lambda: "2 households audited" in json.dumps(api("artifacts")))
    assert re.search(r"Prefect UI: http://127\.0\.0\.1:\d+", process.log.read_text())
    assert_stops_cleanly(draudit, process, signal.SIGINT)
    assert [deployment["paused"] for deployment in api("deployments")] == [True]
    assert not api("flow_runs", flow_runs={"state": {"type": {"any_": ["RUNNING"]}}})


def test_a_bad_cron_is_named(draudit, site):
    assert "0 2 * * *" in draudit("schedule", *site.arguments, "--cron", "daily", code=1).stderr


def test_telemetry_is_off(draudit):
    script = (
        "import pipelines.flows, prefect.settings as p; s = p.get_current_settings();"
        "print(s.server.analytics_enabled, s.cloud.enable_orchestration_telemetry)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=draudit.environment)
    assert printed.split() == [b"False", b"False"]
