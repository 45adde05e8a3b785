"""Where work runs: what every executor offers, and the one that uses this machine's cores."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, Self, TypeVar, TypeVarTuple

from pipelines.execution.processes import WorkerProcesses
from warehouse.cores import core_count

Item = TypeVar("Item")
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Executor(Protocol):
    """Runs a run's work: on this machine (`Local`), as Prefect tasks, or on a Dask cluster.

    Each piece of work has a `name`, which Prefect shows as the name of its task.
    """

    is_cluster: bool

    def call(self, name: str, step: Callable[[*Arguments], Result], *args: *Arguments) -> Result:
        """Return `step(*args)`, worked out on this machine. Prefect records and may retry it."""

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield `work(item)` for each item, in order. Work, items and results may be pickled."""

    def start_workers(self) -> None:
        """Start any worker processes. Call it when enough work is coming to repay a few seconds."""


def in_order(started: Iterable[Callable[[], Result]], workers: int) -> Iterator[Result]:
    """Yield the results of parallel work in order, starting only a few pieces ahead to save memory.

    Args:
        started: A lazy iterable that starts a piece of work for each item that is taken from it.
            The item is a function that waits for that piece's result.
        workers: How many pieces can run at once.
    """
    under_way: deque[Callable[[], Result]] = deque()
    for wait in started:
        under_way.append(wait)
        if len(under_way) > 2 * workers:
            yield under_way.popleft()()
    while under_way:
        yield under_way.popleft()()


class Local:
    """The executor that runs work on this machine's threads.

    The kernels release the GIL, but the Python between them holds it. So after `start_workers`,
    every thread but one passes its work to a worker process.

    Args:
        workers: How many items are worked on at once; by default, one for each core.
        has_processes: Whether `start_workers` may start processes. A `with` block stops them.
    """

    is_cluster = False

    def __init__(self, workers: int | None = None, has_processes: bool = False) -> None:
        self.workers = workers or core_count()
        self._has_processes = has_processes
        self._processes: WorkerProcesses | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._processes:
            self._processes.stop()

    def start_workers(self) -> None:
        if self._has_processes and self.workers > 1 and not self._processes:
            self._processes = WorkerProcesses(self.workers)

    def call(self, name: str, step: Callable[[*Arguments], Result], *args: *Arguments) -> Result:
        return step(*args)

    def _on_any_worker(self, work: Callable[[Item], Result]) -> Callable[[Item], Result]:
        """`work`, wrapped to run in an idle worker process if processes were started."""
        return self._processes.wrap(work) if self._processes else work

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        with ThreadPoolExecutor(self.workers) as threads:
            work = self._on_any_worker(work)
            started = (threads.submit(work, item).result for item in items)
            yield from in_order(started, self.workers)
