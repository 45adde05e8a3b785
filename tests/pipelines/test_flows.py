"""Prefect and Dask for real, on loopback."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

if sys.platform == "win32":
    pytest.skip("needs the signals and process groups of Unix", allow_module_level=True)

import dask
import httpx
import psutil
import yaml

from benchmarks.local_cluster import LocalCluster, tls_settings
from pipelines.config.job import Job
from pipelines.execution.shards import Shard, cut_into_shards
from pipelines.flows.cluster import Cluster
from pipelines.flows.environment import NO_TELEMETRY
from pipelines.flows.membership import connect
from pipelines.flows.schedule import serve
from pipelines.flows.server import Server, free_port
from pipelines.flows.worker import installed_release, work_on_items
from warehouse.errors import InputError
from warehouse.workspace import Workspace

DOCS = Path(__file__).parents[2] / "docs"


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
    draudit.environment["PREFECT_API_AUTH_STRING"] = server.login
    login = tuple(server.login.split(":"))
    with httpx.Client(base_url=server.url, auth=login, trust_env=False, timeout=60) as client:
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
    (database := site.folder / "users-own.db").touch()
    draudit.environment["PREFECT_API_DATABASE_CONNECTION_URL"] = f"sqlite+aiosqlite:///{database}"
    assert "plain" in draudit("run", *site.arguments).stdout
    assert database.stat().st_size == 0
    assert site.results() == new_site("direct").add(1, 2).run().results()


def over_512_kb(folder):
    """More text of paths than Prefect takes as parameters. All name the one folder."""
    return [f"{folder}{'/.' * 100}"] * 2600


def test_bad_input_is_not_retried_and_a_passing_fault_is(draudit, site, api):
    site.add(1).configure('[events]\nmodel = "threshold"\nthreshold_c = 30')
    assert "--weather" in draudit("run", *site.arguments, code=1).stderr
    draudit.wait_for(lambda: any(t["state_type"] == "FAILED" for t in tasks_of_last_run(api)))
    assert {task["run_count"] for task in tasks_of_last_run(api)} == {1}

    (obstacle := site.configure().workspace / "reports").write_text("a file, not a folder")
    process = draudit.start("run", *over_512_kb(site.meters), *site.arguments)
    draudit.wait_for(lambda: "Trying again" in process.log.read_text() or process.poll())
    obstacle.unlink()
    assert process.wait(120) == 0 and (obstacle / "index.html").exists()


def test_a_server_that_does_not_answer_is_named(draudit, site):
    draudit.environment["PREFECT_API_URL"] = f"http://127.0.0.1:{free_port()}/api"
    draudit.environment["PREFECT_CLIENT_MAX_RETRIES"] = "0"
    assert "does not answer" in draudit("run", *site.add(1).arguments, code=1).stderr


def held_back(gate, setup=""):
    """Options for a worker that starts now, and joins once the file `gate` exists."""
    wait = f"import os, time\nwhile not os.path.exists({str(gate)!r}): time.sleep(0.1)"
    gate.with_suffix(".py").write_text(f"import pipelines.flows.worker as w\n{setup}\n{wait}")
    return "--preload", gate.with_suffix(".py")


def test_dask_over_tls_gives_the_same_numbers_as_workers_come_and_go(
    draudit, new_site, api, tmp_path, monkeypatch
):
    search = "[search]\ny = 5\nrebate_price = [0.06, 0.12]"
    site, local = (new_site(name).add(*range(12)).configure(search) for name in ("dask", "local"))
    # The first worker sees an empty folder in place of the site.
    hide = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', site.folder)
    tls = tls_settings(tmp_path / "keys")
    draudit.environment |= tls
    with LocalCluster(tmp_path / "cluster", tls) as cluster:
        first = cluster.add_worker(under=hide if draudit.can_unshare() else ())
        stranger = cluster.add_worker(*held_back(tmp_path / "other", "w.MODEL_VERSION = '0.0'"))
        fixed_port = "--worker-port", free_port()
        relief = cluster.add_worker(*held_back(tmp_path / "relief"), *fixed_port)
        cluster.wait_for(first)
        tls_settings(tmp_path / "other keys")
        with client_keys(tmp_path / "other keys"):
            refusal = refusal_of(cluster.address)
        assert "one authority" in refusal

        process = draudit.start("run", *site.arguments, "--dask", cluster.address)
        draudit.wait_for(lambda: "Solving" in process.log.read_text() or process.poll() is not None)
        first.kill()
        (tmp_path / "other").touch()
        draudit.wait_for(lambda: "without it" in process.log.read_text() or process.poll())
        (tmp_path / "relief").touch()
        assert process.wait(300) == 0, process.log.read_text()
        assert re.search(r"has draudit .*model 0\.0.* goes on without", process.log.read_text())
        assert site.results() == local.run().results()
        names = [task["name"].partition("-")[0] for task in tasks_of_last_run(api)]
        assert names.count("audit") >= 6 and names.count("read") == 2
        with client_keys(tmp_path / "keys"):
            with connect(cluster.address) as client:
                done = client.run(lambda dask_worker: dask_worker.state.executed_count)
            assert min(done.values()) == 0 < max(done.values())
            assert "model 0.0" in refusal_of(cluster.address)

        stranger.kill()
        stranger.wait()
        # As for workers on other machines, which cannot reach a server on this one's loopback.
        monkeypatch.setattr("pipelines.flows.cluster._is_loopback", lambda url: "tls:" not in url)
        with client_keys(tmp_path / "keys"), Cluster(cluster.address) as executor:
            assert list(executor.map("sizes", abs, range(0, -200, -1))) == list(range(200))
            relief.kill()
            relief.wait()
            cluster.wait_for(cluster.add_worker(*fixed_port))  # As a nanny would restart it.
            assert list(executor.map("sizes", abs, [-1])) == [1]
            with pytest.raises(FileNotFoundError):  # The work's own fault is not a lost cluster.
                list(executor.map("sizes", os.stat, [tmp_path / "absent"]))

        trials = ("--kills", 1, "--full-disks", 0, "--ways", "dask")
        printed = draudit.failures(*trials, "--dask", cluster.address)
        assert printed.count("1 survived") == 1


def client_keys(folder):
    files = {"ca-file": "cert.pem", "client.cert": "cert.pem", "client.key": "key.pem"}
    return dask.config.set({f"distributed.comm.tls.{k}": str(folder / v) for k, v in files.items()})


def refusal_of(address):
    with pytest.raises(InputError) as raised, Cluster(address):
        pass
    return str(raised.value)


def test_tls_without_its_files_says_which_settings_to_give(tmp_path):
    address = f"tls://127.0.0.1:{free_port()}"
    assert re.search("needs certificates.*TLS__CLIENT__KEY", refusal_of(address))
    with client_keys(tmp_path):
        assert "files cannot be used" in refusal_of(address)


def test_a_worker_with_another_python_does_no_work():
    release = re.sub(r"Python 3\.\d+", "Python 3.99", installed_release())
    with pytest.raises(InputError, match=r"on Python 3\.\d+, not .* on Python 3\.99"):
        work_on_items(release, b"", [])


def test_a_worker_runs_the_flow_from_prefect_yaml_and_logs_why_a_file_was_refused(
    draudit, site, server, api, tmp_path
):
    from prefect.workers.process import ProcessWorker

    (site.add(1).meters / "broken.csv").write_text("no,readings\nhere,at all\n")
    example = re.search(
        r"```yaml\n(.*?)```", (DOCS / "reference/operations.md").read_text("utf-8"), re.S
    )[1]
    deployment = yaml.safe_load(example)
    deployment["deployments"][0].pop("schedules")
    paths = {"meters": site.meters, "workspace": site.workspace, "config": site.config}
    deployment["deployments"][0]["parameters"] = {name: str(path) for name, path in paths.items()}
    (tmp_path / "prefect.yaml").write_text(yaml.safe_dump(deployment))
    draudit.environment |= NO_TELEMETRY
    prefect = partial(draudit, "--no-prompt", program=draudit.program.with_name("prefect"))
    # Made through the API: Prefect's own command would look for worker types on the internet.
    template = ProcessWorker.get_default_base_job_template()
    pool = {"name": "audits", "type": "process", "base_job_template": template}
    login = tuple(server.login.split(":"))
    httpx.post(f"{server.url}/work_pools/", json=pool, auth=login, trust_env=False)
    prefect("deploy", "--all")
    prefect("deployment", "run", "draudit/nightly")
    worker = ("worker", "start", "--pool", "audits", "--run-once")
    assert draudit.start(*worker, program=draudit.program.with_name("prefect")).wait(300) == 0
    (run,) = api("flow_runs", deployments={"name": {"any_": ["nightly"]}})
    logs = api("logs", logs={"flow_run_id": {"any_": [run["id"]]}})
    refusal = next(log["message"] for log in logs if log["message"].startswith("Refused"))
    reason = site.value("SELECT message FROM ingest_issues WHERE path LIKE '%broken.csv'")
    assert "broken.csv" in refusal and reason in refusal
    assert run["state_type"] == "FAILED" and reason in run["state"]["message"]
    assert site.value("SELECT households FROM design_audit") == 1


USERS_FLOW = """
import doctest, os, sys
from dataclasses import asdict
before = dict(os.environ)
import draudit.flows
from pipelines.config.job import Job
from pipelines.flows.schedule import scheduled_audit
from prefect import flow, get_run_logger
assert not {name for name in os.environ.keys() - before if "PREFECT" in name or "PROXY" in name}

@flow
def mine(meters, config):
    get_run_logger().info("my own message")
    draudit.flows.audit_flow([meters + "/." * 100] * 2600, config=config, workspace="example")
    scheduled_audit(asdict(Job("example", config_file=config)))  # A worker passes plain values.

mine(*sys.argv[1:])
example = doctest.DocTestParser().get_doctest(draudit.flows.audit_flow.__doc__, {}, "", "", 0)
failed, tried = doctest.DocTestRunner().run(example)
assert tried and not failed
"""


def test_as_a_subflow_it_leaves_the_users_settings_and_logs_alone(draudit, site, api):
    draudit.environment |= NO_TELEMETRY
    done = draudit("-c", USERS_FLOW, site.add(1).meters, site.config, program=sys.executable)
    assert "my own message" in done.stderr and "Run 2: 1 household audited" in done.stderr


def test_our_server_answers_no_web_page(server):
    page = {"Origin": "https://page.example", "Access-Control-Request-Method": "POST"}
    with httpx.Client(base_url=server.url, trust_env=False, headers=page) as client:
        assert client.post("/deployments/filter", json={}).status_code == 401
        assert "access-control-allow-origin" not in client.options("/deployments/filter").headers
    assert server.login_file.stat().st_mode & 0o077 == 0


def test_a_schedule_fires_outlasts_its_server_and_picks_up_a_new_file(draudit, site, server, api):
    times = ("--cron", "0 0 1 1 *", "--full-cron", "* * * * * */10")
    process = draudit.start("schedule", *site.add(1).arguments, *times, "--measured-only")

    def audited():
        assert process.poll() is None, process.log.read_text()
        return Workspace(site.workspace).latest_run and site.value(
            "SELECT count(*) FROM households"
        )

    draudit.wait_for(lambda: audited() == 1)
    server.stop()
    draudit.wait_for(lambda: "Waiting for it" in process.log.read_text())
    server.start()
    site.fleet.readings(2).write_parquet(site.folder / "new.parquet")
    (site.folder / "new.parquet").rename(site.meters / "new.parquet")
    draudit.wait_for(lambda: audited() == 2)
    draudit.wait_for(lambda: "2 households audited" in json.dumps(api("artifacts")))
    assert re.search(r"Prefect UI: http://127\.0\.0\.1:\d+", process.log.read_text())
    assert_stops_cleanly(draudit, process, signal.SIGINT)
    assert [d["paused"] for d in api("deployments") if d["name"].startswith("audit-")] == [True]
    # Other tests kill their runs outright, which leaves those running on this server.
    states = {
        run["state_type"] for run in api("flow_runs", deployments={"name": {"like_": "audit-"}})
    }
    assert states and "RUNNING" not in states


def test_a_schedule_names_a_bad_cron_and_too_many_paths(site):
    with pytest.raises(InputError, match=r"0 2 \* \* \*"):
        serve(Job(site.workspace), "daily", print)
    with pytest.raises(InputError, match="2,600 paths are too many"):
        serve(Job(site.workspace, (f"{'long/' * 50}a.csv",) * 2600), "0 2 * * *", print)


def test_a_worker_that_cannot_look_into_the_workspace_asks_for_the_readings(site):
    site.add(1).survey()
    (shard,) = cut_into_shards(Workspace(site.workspace).store())
    # Tests may run as root, whom no folder refuses. Path.exists() raises on this name as well.
    shard.readings.root /= "x" * 300
    answer = work_on_items(installed_release(), pickle.dumps(Shard.read), [pickle.dumps(shard)])
    assert answer.results == [None]


def test_our_commands_turn_telemetry_off(draudit):
    script = (
        "import pipelines.flows.environment as ours; ours.use_private_defaults();"
        "import prefect.settings as p; s = p.get_current_settings();"
        "print(s.server.analytics_enabled, s.cloud.enable_orchestration_telemetry)"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], env=draudit.environment)
    assert printed.split() == [b"False", b"False"]
