"""Where work runs: what every executor offers, and the one that uses this machine's cores."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol, Self, TypeVar

from pipelines.execution.processes import WorkerProcesses
from warehouse.cores import core_count

Item = TypeVar("Item")
Result = TypeVar("Result")


class Executor(Protocol):
    def call(self, name: str, work: Callable[[], Result]) -> Result:
        """Do a step of the run on this machine."""

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Each item's result, in order. The work, items and results must survive pickling."""

    def start_workers(self) -> None:
        """Say that enough work is coming to repay a few seconds of starting up."""


def in_order(started: Iterable[Callable[[], Result]], workers: int) -> Iterator[Result]:
    """Wait for each piece of work, starting only a few ahead so that memory stays flat."""
    under_way: deque[Callable[[], Result]] = deque()
    for wait in started:
        under_way.append(wait)
        if len(under_way) > 2 * workers:
            yield under_way.popleft()()
    while under_way:
        yield under_way.popleft()()


class Local:
    """Work runs on threads. The kernels release the GIL but the Python between them holds it, so
    after `start_workers` all but one hand their work to a process, if `has_processes` allows.
    """

    def __init__(self, workers: int | None = None, has_processes: bool = False) -> None:
        self.workers, self._has_processes = workers or core_count(), has_processes
        self._processes: WorkerProcesses | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._processes:
            self._processes.stop()

    def start_workers(self) -> None:
        if self._has_processes and self.workers > 1 and not self._processes:
            self._processes = WorkerProcesses(self.workers)

    def call(self, name: str, work: Callable[[], Result]) -> Result:
        return work()

    def placed(self, work: Callable[[Item], Result]) -> Callable[[Item], Result]:
        """The work as a thread should call it."""
        return self._processes.carrying(work) if self._processes else work

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        with ThreadPoolExecutor(self.workers) as threads:
            placed = self.placed(work)
            yield from in_order(
                (threads.submit(placed, item).result for item in items), self.workers
            )
