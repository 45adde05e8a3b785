"""A run's steps and shards as Prefect tasks, on this machine."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import ThreadPoolTaskRunner

from pipelines.execution.executors import Arguments, Item, Local, Result, in_order
from pipelines.text.messages import log

RETRY_SECONDS = [2.0, 15.0]


def _is_worth_retrying(task: Any, task_run: Any, state: Any) -> bool:
    """A disk, a share or a connection may come back; bad input stays bad."""
    error = state.result(raise_on_failure=False)
    if not isinstance(error, OSError | MemoryError):
        return False
    log.warning("Trying again after a fault in %s: %s", task.name, error)
    return True


def _perform(call: Callable[[], Result]) -> Result:
    return call()


def as_task(name: str) -> Task[..., Any]:
    """A Prefect task whose one argument, `call`, is a function that it calls with no arguments.

    Prefect searches every container among a task's arguments, which is slow for a large plan. It
    does not look inside a `partial`.
    """
    return Task(
        _perform,
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_is_worth_retrying,
    )


class Tasks(Local):
    """The executor that runs each step and each item as a Prefect task, on this machine."""

    def call(self, name: str, step: Callable[[*Arguments], Result], *args: *Arguments) -> Result:
        result: Result = as_task(name)(partial(step, *args))
        return result

    def map(
        self, name: str, work: Callable[[Item], Result], items: Iterable[Item]
    ) -> Iterator[Result]:
        task = as_task(name)
        work = self._on_any_worker(work)
        with ThreadPoolTaskRunner[Any](self.workers) as threads:
            started = (threads.submit(task, {"call": partial(work, item)}).result for item in items)
            yield from in_order(started, self.workers)
