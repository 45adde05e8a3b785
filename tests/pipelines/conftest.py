import os
import shutil
import subprocess
import sys
import time
from datetime import date
from pathlib import Path

import duckdb
import polars as pl
import pytest

from pipelines.config.inputs import InputPaths
from pipelines.config.job import Job
from pipelines.config.loading import load_config
from pipelines.demo.program import STAMP, write_demo
from pipelines.demo.synthetic import SyntheticFleet
from pipelines.execution.executors import Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.household import Household
from pipelines.run import run
from pipelines.stages.ingest import read_files
from pipelines.stages.plan.survey import survey
from pipelines.text.messages import logged_progress
from warehouse.catalog import database
from warehouse.workspace import Workspace

PROGRAM = """
timezone = "America/New_York"
[program]
window = "17:00-19:00"
season = [2025-06-02, 2025-07-31]
"""
DESIGN = '[[designs]]\nname = "plain"\nbaseline = "High4of5"\n'


class Site:
    """A folder with made-up input files, a configuration and a workspace."""

    fleet = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 10))

    def __init__(self, folder):
        self.folder, self.workspace = folder, folder / "workspace"
        self.meters, self.config = folder / "meters", folder / "settings.toml"
        self.meters.mkdir(parents=True)
        self.configure()

    def add(self, *numbers, name=None, kwh=None):
        for number in numbers:
            rows = self.fleet.readings(number, kwh)
            rows = rows.with_columns(household_id=pl.lit(name or f"home{number}"))
            rows.write_csv(self.meters / f"{number}.csv", datetime_format=STAMP)
        return self

    def weather(self):
        self.fleet.weather().write_csv(self.folder / "weather.csv", datetime_format=STAMP)
        return (str(self.folder / "weather.csv"),)

    def events(self, text):
        (self.folder / "events.csv").write_text(text)
        return (str(self.folder / "events.csv"),)

    def configure(self, more="", program=PROGRAM, designs=DESIGN, top=""):
        """`more` continues the [program] table, and may open others."""
        self.config.write_text(f"{top}\n{program}\n{more}\n{designs}", encoding="utf-8")
        return self

    def run(self, **inputs):
        run(Job(self.workspace, (str(self.meters),), config_file=self.config, **inputs))
        return self

    def survey(self, **inputs):
        """The scope and each household, without solving anything."""
        config = load_config(self.config)
        workspace = Workspace(self.workspace)
        paths = InputPaths((str(self.meters),), **inputs)
        with workspace.writing():
            read_files(store := workspace.store(), paths, config.ingest_options(), logged_progress)
        shards = cut_into_shards(store)
        scope = survey(store, config, shards, Local(1))
        return scope, {
            name: Household(name, m, scope) for shard in shards for name, m in shard.meters()
        }

    @property
    def arguments(self):
        return [self.meters, "-w", self.workspace, "-c", self.config]

    def sql(self, query):
        with Workspace(self.workspace).connect(for_sql=query) as connection:
            return connection.sql(query).pl()

    def kept_open(self):
        """For many queries of a finished run: opening the catalog takes longer than they do."""
        connection = Workspace(self.workspace).connect()
        self.sql = lambda query: connection.sql(query).pl()
        return self

    def value(self, query):
        return self.sql(query).item()

    def results(self):
        names = ("readings", "households", "household_fits", "household_audit", "design_scenarios")
        return {name: self.sql(f"FROM {name} ORDER BY ALL").rows() for name in names}


class Command:
    """Runs the installed `draudit`, and ends whatever a test leaves running."""

    program = Path(sys.executable).with_name("draudit")
    # For a checkout that is only on the path, as under Wine.
    uninstalled = (sys.executable, "-c", "from pipelines.cli import main; main()")

    def __init__(self, folder):
        self.folder, self.started = folder, []
        self.environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
        self.environment["PREFECT_HOME"] = str(folder / "prefect-home")

    def start(self, *arguments, program=None, **options):
        log = self.folder / f"log-{len(self.started)}.txt"
        is_found = program or self.program.exists()
        command = [program or self.program] if is_found else self.uninstalled
        with log.open("w") as file:
            process = subprocess.Popen(
                [*command, *map(str, arguments)],
                **{"stdout": file, "stderr": file, "cwd": self.folder} | options,
                env=self.environment,
                text=True,
                start_new_session=True,
            )
        process.log = log
        self.started.append(process)
        return process

    def __call__(self, *arguments, code=0, **options):
        process = self.start(*arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
        out, err = process.communicate(timeout=400)
        assert process.returncode == code and "Traceback" not in err, err
        return subprocess.CompletedProcess(arguments, code, out, err)

    def failures(self, *options):
        """A few of the trials of `make test-failures`."""
        root = Path(__file__).parents[2]
        return self("-m", "benchmarks.failures", *options, program=sys.executable, cwd=root).stdout

    @staticmethod
    def can_unshare():
        return bool(shutil.which("unshare")) and subprocess.call(["unshare", "-rm", "true"]) == 0

    @staticmethod
    def wait_for(condition, seconds=300):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            time.sleep(0.05)

    def close(self):
        for process in self.started:
            if process.poll() is None:
                psutil = pytest.importorskip("psutil")
                for each in (*psutil.Process(process.pid).children(recursive=True), process):
                    each.kill()
                process.wait()


@pytest.fixture(autouse=True)
def empty_catalog_file(request, monkeypatch):
    """Filling `audit.duckdb` is half of a small run, so a test that reads it must ask for that."""
    if not request.node.get_closest_marker("reads_catalog_file"):
        monkeypatch.setattr(database, "write_file", lambda path, *_: duckdb.connect(path).close())


@pytest.fixture
def new_site(tmp_path):
    return lambda name: Site(tmp_path / name)


@pytest.fixture
def site(new_site):
    return new_site("site")


@pytest.fixture(scope="module")
def module_site(tmp_path_factory):
    return Site(tmp_path_factory.mktemp("module") / "site")


@pytest.fixture
def draudit(tmp_path):
    command = Command(tmp_path)
    yield command
    command.close()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo's workspace, which tests only read."""
    site = Site(tmp_path_factory.mktemp("demo"))
    run(write_demo(site.workspace))
    return site


@pytest.fixture(scope="module")
def browser():
    pytest.importorskip("playwright")
    from benchmarks.browser import CHROMIUM, open_browser

    if not CHROMIUM:
        pytest.skip("needs chromium on the PATH, or its path in CHROMIUM")
    with open_browser() as browser:
        yield browser


@pytest.fixture
def page(browser):
    """Fails the test on any console message, dialog or request for more than the page."""
    page, complaints = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda found: complaints.append(found))
    page.on("request", lambda r: r.url.startswith("file:") or complaints.append(r.url))
    yield page
    assert not complaints
