"""The stages as Prefect tasks, with the solve tasks on threads or on a Dask cluster."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from pipelines.audit.job import Job
from pipelines.audit.stages import Pending, Result, Runner, solve_file, worker_count
from pipelines.console import say

RETRY_SECONDS = [2.0, 15.0]


def _is_passing(task: Any, task_run: Any, state: Any) -> bool:
    """A disk, a share or a connection may come back; bad input stays bad."""
    error = state.result(raise_on_failure=False)
    if is_passing := isinstance(error, OSError | MemoryError):
        say(f"Trying again after a fault in {task.name}: {error}")
    return is_passing


def as_task(name: str, function: Callable[..., Result]) -> Task[..., Result]:
    return Task(
        function,
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_is_passing,
    )


@dataclass
class _TaskRunner:
    capacity: int
    start_solving: Callable[[Path], Pending]

    def stage(self, name: str, work: Callable[[], Result]) -> Result:
        return as_task(name, work)()

    def submit(self, batch: Path) -> Pending:
        return self.start_solving(batch)


@contextmanager
def task_runner(job: Job) -> Iterator[Runner]:
    if job.dask:
        from pipelines.flows.cluster import Cluster

        with Cluster(job.dask) as cluster:
            yield _TaskRunner(cluster.threads, cluster.submit)
        return
    solve = as_task("solve", solve_file)
    with ThreadPoolTaskRunner[Any](worker_count(job)) as threads:
        yield _TaskRunner(
            worker_count(job), lambda batch: threads.submit(solve, {"batch": batch}).result
        )
