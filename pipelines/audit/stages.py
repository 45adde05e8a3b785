"""The stages of a run, in order: ingest, fit, solve, publish and report.

A `Runner` decides where each one runs: here, or as Prefect tasks.
"""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Protocol, TypeVar

from pipelines.audit.job import Job
from pipelines.audit.preparing import prepare
from pipelines.audit.results.publishing import is_unchanged, now_utc, publish, publish_again
from pipelines.audit.solving import solve_batch
from pipelines.console import progress
from pipelines.ingesting import ingest
from pipelines.reports import write_reports
from warehouse.cache import ResultCache
from warehouse.errors import InputError
from warehouse.workspace import Workspace

Result = TypeVar("Result")
Pending = Callable[[], dict[str, bytes]]


class Runner(Protocol):
    @property
    def capacity(self) -> int:
        """How many batches can be solved at once."""

    def stage(self, name: str, work: Callable[[], Result]) -> Result: ...

    def submit(self, batch: Path) -> Pending:
        """Start solving a batch, and return the call that waits for its results."""


@dataclass
class _DirectRunner:
    capacity: int
    threads: ThreadPoolExecutor

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return work()

    def submit(self, batch: Path) -> Pending:
        return self.threads.submit(solve_file, batch).result


def worker_count(job: Job) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return job.config.workers or cores or 1


def solve_file(batch: Path) -> dict[str, bytes]:
    return solve_batch(batch.read_bytes())


def _solved(batches: Sequence[Path], runner: Runner) -> Iterator[dict[str, bytes]]:
    """Only a few batches are under way at a time, so memory does not grow with the fleet."""
    under_way: deque[Pending] = deque()
    for batch in batches:
        under_way.append(runner.submit(batch))
        if len(under_way) >= 3 * runner.capacity:
            yield under_way.popleft()()
    while under_way:
        yield under_way.popleft()()


def _audit(workspace: Workspace, job: Job, runner: Runner, started: datetime) -> None:
    with progress("Fitting households") as advance:
        prepared = runner.stage("fit", lambda: prepare(workspace, job.config, advance))
    cache = ResultCache(workspace.cache_file, workspace.next_run_id)
    clock, done = time.monotonic(), 0
    with progress("Solving") as advance:
        advance(done, prepared.unsolved)
        for results in _solved(prepared.batches, runner):
            cache.put(results)
            done += len(results)
            advance(done, prepared.unsolved)
    seconds = time.monotonic() - clock
    with progress("Publishing") as advance:
        runner.stage(
            "publish", lambda: publish(workspace, job, prepared, started, seconds, advance)
        )


def run_stages(job: Job, runner: Runner) -> list[str]:
    """Audit all that the workspace holds after ingest. Returns the files that were refused."""
    workspace, started = Workspace(job.workspace), now_utc()
    with workspace.writing(), workspace.recording_failure():
        refused = runner.stage("ingest", lambda: ingest(workspace.store(), job))
        try:
            if is_unchanged(workspace, job.config):
                runner.stage("publish", lambda: publish_again(workspace, job, started))
            else:
                _audit(workspace, job, runner, started)
        except InputError:
            workspace.publish_readings()  # So that what was read can be looked into.
            raise
        with progress("Writing reports") as advance:
            runner.stage("report", lambda: write_reports(workspace, advance))
    return refused


def run_direct(job: Job) -> list[str]:
    with ThreadPoolExecutor(worker_count(job)) as threads:
        return run_stages(job, _DirectRunner(worker_count(job), threads))
