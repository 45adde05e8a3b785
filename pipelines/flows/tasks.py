"""A run's steps and shards as Prefect tasks, on this machine."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from pipelines.execution.executors import Item, Local, Result, in_order
from pipelines.text.messages import log

RETRY_SECONDS = [2.0, 15.0]


def _is_passing(task: Any, task_run: Any, state: Any) -> bool:
    """A disk, a share or a connection may come back; bad input stays bad."""
    error = state.result(raise_on_failure=False)
    if is_passing := isinstance(error, OSError | MemoryError):
        log.warning("Trying again after a fault in %s: %s", task.name, error)
    return is_passing


class Call(Generic[Result]):
    """A function and its arguments. Prefect searches every container among a task's arguments,
    and leaves an object like this alone.
    """

    def __init__(self, function: Callable[..., Result], *arguments: Any) -> None:
        self.function, self.arguments = function, arguments


def _perform(call: Call[Result]) -> Result:
    return call.function(*call.arguments)


def as_task(name: str) -> Task[..., Any]:
    """A task that takes a `call`."""
    return Task(
        _perform,
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_is_passing,
    )


class Tasks(Local):
    def call(self, name: str, work: Callable[[], Result]) -> Result:
        result: Result = as_task(name)(Call(work))
        return result

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        task, placed = as_task(name), self.placed(work)
        with ThreadPoolTaskRunner[Any](self.workers) as threads:
            started = (threads.submit(task, {"call": Call(placed, item)}).result for item in items)
            yield from in_order(started, self.workers)
