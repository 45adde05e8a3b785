"""A run's maps on an existing Dask cluster.

A worker reads the workspace's readings itself where it can reach them, and is sent them where it
cannot. Results always come back as bytes, so no disk need be shared.
"""

import contextvars
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self
from urllib.parse import urlsplit

import distributed
from prefect.context import TaskRunContext
from prefect.settings import get_current_settings

from pipelines.execution.executors import Item, Result
from pipelines.execution.shards import Shard
from pipelines.flows.membership import LOOK_SECONDS, Membership, connect
from pipelines.flows.tasks import Tasks, as_task
from pipelines.flows.worker import Answer, resource_of, work_on_items
from warehouse.errors import InputError

# A task costs this machine and Prefect's server the same however little it does, and carries the
# plan. So a long map packs quick items together, up to this much work and this size.
TASK_SECONDS = 10
TASK_BYTES = 16 << 20


def _is_loopback(address: str) -> bool:
    return urlsplit(address).hostname in ("127.0.0.1", "localhost", "::1")


@dataclass
class _Task:
    """Items that were submitted together, and the count of `Membership.renewals` at the time."""

    items: list[Any]
    future: Any
    renewals: int


class Cluster(Tasks):
    """The executor whose `map` runs on the Dask scheduler at `address`. `with` connects to it."""

    is_cluster = True

    def __init__(self, address: str) -> None:
        super().__init__()
        self._address = address
        self._stack = ExitStack()
        self._sends_readings = False

    def __enter__(self) -> Self:
        with ExitStack() as stack, self._explaining_loss():
            self._client = stack.enter_context(connect(self._address))
            self._members = Membership(self._client, self._address)
            self._members.require_same_release()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def _explaining_loss(self) -> Iterator[None]:
        try:
            yield
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"--dask {self._address}: the cluster was lost ({error}). Restore it and run "
                "again: what was solved is kept."
            ) from None

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        pickled = pickle.dumps(work)
        waiting = iter(items)
        under_way = deque[_Task]()
        started = 0
        most_items = 1
        while True:
            threads = max(sum(self._members.threads.values()), 1)
            # No task is a large share of the map, or one worker would finish long after the rest.
            count = min(most_items, 1 + started // (4 * threads))
            has_room = len(under_way) <= 2 * threads
            if has_room and (task := self._start(name, pickled, waiting, count)):
                under_way.append(task)
                started += len(task.items)
                continue
            if not under_way:
                return
            task = under_way.popleft()
            answer = self._wait(name, pickled, task)
            most_items = 1 + int(TASK_SECONDS * len(task.items) / (answer.seconds + 1e-3))
            for item, result in zip(task.items, answer.results, strict=True):
                if result is None:  # The worker cannot reach the workspace.
                    self._sends_readings = True
                    again = self._submit(name, pickled, [item], [self._pickled(item)])
                    (result,) = self._wait(name, pickled, again).results
                assert result is not None
                yield pickle.loads(result)

    def _pickled(self, item: Any) -> bytes:
        needs_readings = self._sends_readings and isinstance(item, Shard)
        return pickle.dumps(item.with_readings() if needs_readings else item)

    def _start(self, name: str, work: bytes, waiting: Iterator[Any], count: int) -> _Task | None:
        """Submit the next `count` items as one task, or fewer if they are large or run out."""
        items = []
        sent = []
        for item in waiting:
            items.append(item)
            sent.append(self._pickled(item))
            if len(items) == count or sum(map(len, sent)) > TASK_BYTES:
                break
        return self._submit(name, work, items, sent) if items else None

    def _submit(self, name: str, work: bytes, items: list[Any], sent: list[bytes]) -> _Task:
        members = self._members
        call = partial(work_on_items, members.release, work, sent)
        options = {"resources": {resource_of(members.release): 1}, "pure": False}
        # Workers elsewhere cannot report to a server on our loopback, so they work unrecorded.
        is_private = _is_loopback(get_current_settings().api.url or "")
        # Within a task, Prefect would send that task's arguments too, such as the whole store.
        context = contextvars.copy_context()
        context.run(TaskRunContext.__var__.set, None)  # type: ignore[arg-type]
        task = as_task(name)
        with self._explaining_loss(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if is_private and not all(_is_loopback(address) for address, _ in members.threads):
                future = context.run(self._client.submit, task.fn, call, **options)
            else:
                future = context.run(self._client.submit, task, call=call, **options)
        return _Task(items, future, members.renewals)

    def _wait(self, name: str, work: bytes, task: _Task) -> Answer:
        """Wait for a task's answer, and submit it again if every worker is replaced meanwhile.

        When only some workers are lost, the scheduler itself moves their tasks to the others.
        """
        while True:
            fault = None
            with self._explaining_loss():
                self._members.keep_up()
                with suppress(TimeoutError):
                    fault = task.future.exception(timeout=LOOK_SECONDS)
                    if not fault or isinstance(fault, distributed.KilledWorker):
                        answer: Answer = task.future.result()
                        return answer
            if fault:
                raise fault  # The work's own, such as a full disk.
            if task.renewals != self._members.renewals:
                task.future.release()
                sent = [self._pickled(item) for item in task.items]
                task = self._submit(name, work, task.items, sent)
