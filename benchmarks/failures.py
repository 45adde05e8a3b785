"""Kills small runs and issues of credits, fills their disk, and checks that nothing is lost.

After each, the workspace must open with the tables of the last run or of the new one, and the next
run must give the tables of an undisturbed run. The next run depends only on the workspace's files,
so files that an earlier trial left too are not checked twice.
"""

import argparse
import hashlib
import importlib
import logging
import math
import multiprocessing
import os
import random
import re
import shutil
import signal
import subprocess
import sys
import tarfile
import tempfile
import time
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import date
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import duckdb
import polars as pl
import psutil

import pipelines.run
from benchmarks.local_cluster import LocalCluster
from benchmarks.pipeline import DRAUDIT
from pipelines.cli import main as draudit
from pipelines.config.credits import Credits
from pipelines.config.job import Job
from pipelines.credits.due import credits_due, issue
from pipelines.demo.synthetic import TIMEZONE, SyntheticFleet
from pipelines.flows.environment import use_private_defaults
from pipelines.run import run
from warehouse.catalog import schema
from warehouse.workspace import Workspace

RELEASED = Path(__file__).parents[1] / "tests" / "released"
# Each way's share of the kills. "large" has a large fleet's cache and a worker process. "prefect"
# reports to a running server, and "server" starts its own, which takes long. "night" revises and
# prunes what lies behind an issued batch, and "issue" records the true-ups. "migration" and
# "migration-2" run on a workspace of format 1 and 2, and "issue-2" issues from one of format 2.
WAYS = {"direct": 4, "large": 3, "prefect": 4, "dask": 4, "server": 1, "night": 2, "issue": 4}
WAYS |= {"migration": 2, "migration-2": 2, "issue-2": 2}
# The moment is in the run's own CPU time, which a busy machine does not stretch, unless it waits.
WAYS_THAT_WAIT = ("large", "dask", "server")
STAGES = ("Reading", "Surveying", "Solving", "Publishing", "Writing reports")
SETTINGS = f"""timezone = "{TIMEZONE}"
program = {{ window = "17:00-19:00", season = [2025-06-02, 2025-07-15] }}
events = {{ calendars = 10 }}
reports = {{ max_pages = 1 }}
designs = [{{ baseline = "High4of5" }}]
"""
RANDOM_NAME = re.compile(rb"[0-9a-f]{32}(?![0-9a-f])")
DISK = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=64m none "$0" && exec "$@"')


class Ending(NamedTuple):
    """`code` is negative after a kill."""

    code: int
    seconds: float
    output: str


def _command(way: str, arguments: list[str], log: Path) -> None:
    with log.open("w") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if way == "server":
        own = {name: value for name, value in os.environ.items() if "PREFECT_API" not in name}
        os.execve(DRAUDIT, [DRAUDIT, *arguments], own)
    if way == "large":
        pipelines.run.CASES_FOR_WORKERS = 0
    sys.argv, code = ["draudit", *arguments], 1
    try:
        draudit()
    except SystemExit as stop:
        code = int(stop.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        os._exit(code)


def _run_until(way: str, arguments: list[str], log: Path, moment: float) -> Ending:
    if not (pid := os.fork()):
        _command(way, arguments, log)
    process, began, seconds = psutil.Process(pid), time.monotonic(), 0.0
    while not (ended := os.waitpid(pid, os.WNOHANG))[0]:
        wall, own = time.monotonic() - began, sum(process.cpu_times()[:2])
        if (seconds := wall if way in WAYS_THAT_WAIT else own) >= moment:
            process.kill()
        time.sleep(0.005)
    return Ending(os.waitstatus_to_exitcode(ended[1]), seconds, log.read_text())


def _launch(requests: Connection, callers_end: Connection) -> None:
    callers_end.close()
    with suppress(EOFError):
        while True:
            requests.send(_run_until(*requests.recv()))


def start_launcher(needs_prefect: bool) -> Connection:
    """Starts `draudit` by forking a process that has done its imports, which are most of a small
    run. Call it before polars or DuckDB start threads, as those do not survive a fork.
    """
    importlib.import_module("pipelines.cli.app")
    if needs_prefect:
        use_private_defaults()
        importlib.import_module("pipelines.flows.audit")
        importlib.import_module("pipelines.flows.cluster")
    ours, theirs = multiprocessing.Pipe()
    fork = multiprocessing.get_context("fork")
    fork.Process(target=_launch, args=(theirs, ours), daemon=True).start()
    return ours


def table_digests(catalog: duckdb.DuckDBPyConnection, last_run: int = 0) -> dict[str, object]:
    """Of each table, whatever its order, and of the history up to `last_run`."""
    present = {row[0] for row in catalog.sql("SHOW TABLES").fetchall()}
    rows = [name for name in schema.tables() if name in present - {"runs", "issued_credits"}]
    if "issued_credits" in present:
        rows.append("(SELECT * EXCLUDE (issued_utc) FROM issued_credits)")
    rows += [f"(FROM {t} WHERE run_id <= {last_run})" for t in ("runs", "history.household_audit")]
    with catalog:
        query = "SELECT count(*), sum(hash(each)) FROM {} AS each"
        return {name: catalog.sql(query.format(name)).fetchall() for name in rows}


def issue_what_is_due(folder: Path) -> None:
    workspace = Workspace(folder)
    with workspace.writing():
        if (due := credits_due(workspace, Credits())).payments.height:
            issue(workspace, due)


class Scenario:
    """A workspace with results, and a job that adds to them or an issue of what they make due."""

    def __init__(
        self, job: Job, original: Path, launcher: Connection, is_issue: bool = False
    ) -> None:
        self.job, self._original, self._launcher = job, original, launcher
        self._is_issue = is_issue
        self._last_run = Workspace(original).next_run_id - 1
        self._checked: set[str] = set()
        self.restore()
        self._before = self._tables()
        self._had_report = "index.html" in self._page_names()
        self.growth = -Workspace(job.workspace).size_in_bytes()
        self.finish()
        self._after, self._pages = self._tables(), self._page_names()
        self.growth += Workspace(job.workspace).size_in_bytes()
        assert self._before != self._after

    def finish(self) -> None:
        """Do the scenario's work undisturbed, in this process."""
        if self._is_issue:
            issue_what_is_due(self.job.workspace)
        else:
            run(self.job)

    def restore(self) -> None:
        shutil.rmtree(self.job.workspace, ignore_errors=True)
        shutil.copytree(self._original, self.job.workspace, symlinks=True)

    def command(self, way: str, dask: str | None = None, moment: float = math.inf) -> Ending:
        job = self.job
        options = {"prefect": [], "server": [], "dask": ["--dask", dask]}.get(way, ["--direct"])
        arguments = ["run", *job.meters, "-w", job.workspace, "-c", job.config_file, *options]
        if self._is_issue:
            arguments = ["credits", "--issue", "-w", job.workspace]
        log = self._original.with_name("log")
        self._launcher.send((way, list(map(str, arguments)), log, moment))
        ending: Ending = self._launcher.recv()
        assert "Traceback" not in ending.output, ending.output
        return ending

    def _tables(self) -> list[dict[str, object]]:
        """As draudit opens them, and as an analyst does."""
        workspace = Workspace(self.job.workspace)
        doors = workspace.connect(), duckdb.connect(workspace.catalog_file, read_only=True)
        return [table_digests(catalog, self._last_run) for catalog in doors]

    def _page_names(self) -> set[str]:
        pages = list((self.job.workspace / "reports").rglob("*.html"))
        assert all(page.read_text("utf-8").rstrip().endswith("</html>") for page in pages)
        return {page.name for page in pages}

    def _files(self) -> str:
        """A digest of all that is in the workspace, less the random part of names."""
        found = []
        for path in self.job.workspace.rglob("*"):
            with suppress(FileNotFoundError):  # A worker may still be at a killed run's task.
                content = os.fsencode(path) + (path.read_bytes() if path.is_file() else b"")
                found.append(hashlib.sha256(RANDOM_NAME.sub(b"", content)).digest())
        return hashlib.sha256(b"".join(sorted(found))).hexdigest()

    def require_finished(self) -> None:
        for now, expected in zip(self._tables(), self._after, strict=True):
            assert now == expected, [name for name in expected if now[name] != expected[name]]
        assert self._page_names() == self._pages
        assert not [*self.job.workspace.rglob("scratch*"), *self.job.workspace.rglob("*.partial")]

    def require_recovery(self, way: str) -> bool:
        """Returns whether these files were new, and so were checked."""
        if (files := self._files()) in self._checked:
            return False
        self._checked.add(files)
        for now, *allowed in zip(self._tables(), self._before, self._after, strict=True):
            assert now in allowed, "the tables are neither the last run's nor the new one's"
        assert "index.html" in self._page_names() or not self._had_report
        if way == "server":  # Only the command meets the database that the kill left.
            assert (ending := self.command(way)).code == 0, ending.output
        else:
            self.finish()
        self.require_finished()
        return True


def growing_fleet(folder: Path, workspace: Path, launcher: Connection, top: str = "") -> Scenario:
    fleet, meters = SyntheticFleet(date(2025, 5, 1), date(2025, 7, 15)), folder / "meters"
    meters.mkdir(parents=True)
    (folder / "draudit.toml").write_text(top + SETTINGS)
    job = Job(folder / "original", (str(meters),), config_file=folder / "draudit.toml")
    fleet.readings(0).write_parquet(meters / "0.parquet")
    run(job)
    for number in (1, 2):
        fleet.readings(number).write_parquet(meters / f"{number}.parquet")
    return Scenario(replace(job, workspace=workspace), job.workspace, launcher)


def paid_fleet(folder: Path, workspace: Path, launcher: Connection, is_issue: bool) -> Scenario:
    """A batch has been issued. A night then brings a day, and a correction of a paid event."""
    readings = SyntheticFleet(date(2025, 5, 1), date(2025, 7, 15)).readings(0)
    day = pl.col("start").dt.date()
    (meters := folder / "meters").mkdir(parents=True)
    (folder / "draudit.toml").write_text(f"keep_runs = 1\n{SETTINGS}")
    (folder / "events.csv").write_text("date\n2025-06-10\n2025-06-24\n2025-07-08\n2025-07-15\n")
    inputs = (str(meters),), (), (str(folder / "events.csv"),)
    job = Job(folder / "original", *inputs, config_file=folder / "draudit.toml")

    def write(name: str, days: pl.Expr, event_kwh: float) -> None:
        kwh = pl.when(day.dt.weekday() == 2).then(event_kwh).otherwise("kwh")
        readings.filter(days).with_columns(kwh=kwh).write_parquet(meters / name)

    write("1.parquet", day < date(2025, 7, 15), event_kwh=0.2)
    run(job)
    issue_what_is_due(job.workspace)
    write("2.parquet", day >= date(2025, 7, 8), event_kwh=0.1)
    if is_issue:
        run(job)
    return Scenario(replace(job, workspace=workspace), job.workspace, launcher, is_issue)


def migration(
    folder: Path, workspace: Path, launcher: Connection, format: int, is_issue: bool = False
) -> Scenario:
    """A new home is given, so that the store is rewritten too."""
    with tarfile.open(RELEASED / f"format-{format}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    (folder / "draudit.toml").write_text(SETTINGS)
    SyntheticFleet(date(2025, 5, 1), date(2025, 7, 15)).readings(99).write_csv(folder / "new.csv")
    job = Job(workspace, (str(folder / "new.csv"),), config_file=folder / "draudit.toml")
    return Scenario(job, folder / "workspace", launcher, is_issue)


def _report(name: str, endings: list[Ending], checked: int) -> None:
    stages = Counter(
        next((stage for stage in STAGES[::-1] if stage in ending.output), "Starting")
        for ending in endings
    )
    where = ", ".join(f"{stage} {stages[stage]}" for stage in ("Starting", *STAGES))
    print(f"{name}: {len(endings)} survived, in {checked} new states ({where})", flush=True)


def kill(way: str, scenario: Scenario, dask: str | None, count: int, rng: random.Random) -> None:
    """The moments are spread evenly over a run. A run that ends first does not count."""

    def undisturbed() -> float:
        ending = scenario.command(way, dask)
        assert ending.code == 0, ending.output
        scenario.require_finished()
        return ending.seconds

    scenario.restore()
    seconds, endings, checked = undisturbed(), list[Ending](), 0
    while len(endings) < count:
        scenario.restore()
        ending = scenario.command(way, dask, seconds * (len(endings) + rng.random()) / count)
        if ending.code == -signal.SIGKILL:
            endings.append(ending)
            checked += scenario.require_recovery(way)
        else:
            assert ending.code == 0, ending.output
            scenario.require_finished()
            seconds = ending.seconds
    if way in ("prefect", "dask"):  # The server and the cluster must have survived them too.
        scenario.restore()
        undisturbed()
    _report(f"Kills, {way}", endings, checked)


@contextmanager
def _leaving_free(disk: Path, size: int) -> Iterator[None]:
    with tempfile.TemporaryFile(dir=disk) as ballast:
        os.posix_fallocate(ballast.fileno(), 0, shutil.disk_usage(disk).free - size)
        yield


def fill_disk(scenarios: list[Scenario], count: int, rng: random.Random) -> None:
    endings, checked = list[Ending](), 0
    while len(endings) < count:
        scenario = scenarios[len(endings) % len(scenarios)]
        scenario.restore()
        # Most files are small, so sizes are drawn evenly in their logarithm, from one block up.
        share = (len(endings) + rng.random()) / count
        room = 4096 * (max(scenario.growth, 2 << 20) / 4096) ** share
        with _leaving_free(scenario.job.workspace.parent, int(room)):
            ending = scenario.command("direct")
        if ending.code == 0:
            scenario.require_finished()
            continue
        assert ending.code == 1 and "The disk is full" in ending.output, ending.output
        endings.append(ending)
        checked += scenario.require_recovery("direct")
    _report("Full disks", endings, checked)


def trials(options: argparse.Namespace) -> None:
    launcher = start_launcher(needs_prefect=bool(options.dask))
    logging.disable()  # What our own runs say.
    folder, rng, ways = options.folder, random.Random(options.seed), options.ways
    workspace = folder / "disk" / "workspace"
    makers: dict[str, Callable[[Path, Path, Connection], Scenario]] = {
        "direct": growing_fleet,
        "large": partial(growing_fleet, top="large_fleet = 1\n"),
        "night": partial(paid_fleet, is_issue=False),
        "issue": partial(paid_fleet, is_issue=True),
        "migration": partial(migration, format=1),
        "migration-2": partial(migration, format=2),
        "issue-2": partial(migration, format=2, is_issue=True),
    }
    names = {way: way if way in makers else "direct" for way in ways}
    scenarios = {
        name: makers[name](folder / name, workspace, launcher)
        for name in dict.fromkeys(names.values())
    }
    for way in ways:
        count = math.ceil(options.kills * WAYS[way] / sum(WAYS[each] for each in ways))
        kill(way, scenarios[names[way]], options.dask, count, rng)
    if options.full_disks:
        fill_disk(list(scenarios.values()), options.full_disks, rng)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=280)
    parser.add_argument("--full-disks", type=int, default=28, help="Needs `unshare -rm`.")
    parser.add_argument("--ways", nargs="*", choices=WAYS, default=list(WAYS))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--dask", help="A running cluster, with PREFECT_API_URL set as well.")
    parser.add_argument("--folder", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.folder:
        return trials(options)
    # Prefect reads its settings on import, and a disk can be mounted only in a new namespace, so
    # the trials are a process of their own.
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as stack:
        (disk := Path(temporary, "disk")).mkdir()
        command = [sys.executable, "-m", __spec__.name, *sys.argv[1:], "--folder", temporary]
        if not options.dask and {"prefect", "dask"} & set(options.ways):
            use_private_defaults()
            from pipelines.flows.server import Server

            server = Server(Path(temporary, "prefect"), is_for_schedule=False)
            stack.callback(server.stop)
            cluster = stack.enter_context(LocalCluster(Path(temporary, "dask")))
            cluster.wait_for(cluster.add_worker())
            assert server.answers(), server.log.read_text()
            os.environ.update(PREFECT_API_URL=server.url, PREFECT_API_AUTH_STRING=server.login)
            command += ["--dask", cluster.address]
        sys.exit(subprocess.call([*DISK, disk, *command] if options.full_disks else command))


if __name__ == "__main__":
    main()
