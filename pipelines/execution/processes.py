"""Worker processes that take pickled work over a pipe, and end as soon as it closes.

Unlike `multiprocessing`'s, they do not import the caller's main module, and cannot outlive a parent
that was killed.

loky 3.7 was tried in their place. Its workers outlive a killed parent unless we add a watcher. With
one, its pool still hangs if a worker is killed while it sends a large result, as can happen when
memory runs out; and Ctrl-C prints its tracker's warning of leaked semaphores.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from importlib import import_module
from typing import IO, Any

from warehouse.cores import BLAS_THREADS, tune_process

# The processes fill the cores, so their libraries need no threads of their own.
ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", *BLAS_THREADS), "1")

READY = b"ready\n"
START_SECONDS = 120


def take_standard_input() -> IO[bytes]:
    """Return this process's standard input as a private file, and leave an empty one in its place.

    On Windows, loading NumPy looks at standard input, and hangs while a thread waits to read it.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


class _Worker:
    """One worker process, as its parent sees it."""

    def __init__(self) -> None:
        self._is_ready = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            # Ctrl-C is the parent's to handle. Unix heeds the first, and Windows the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def ask(self, work: bytes, item: Any) -> Any:
        """The worker's answer, from `_attempt`. Raises ChildProcessError if none can come."""
        assert self._process.stdin and self._process.stdout
        if not self._is_ready:
            self._wait_until_ready(self._process.stdout)
        try:
            _send(self._process.stdin, (work, pickle.dumps(item)))
            return pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ChildProcessError(
                "A worker process ended, most likely for want of memory. Set workers = 1 in the "
                "configuration, or free some memory, and run again: what was solved is kept."
            ) from None

    def _wait_until_ready(self, answers: IO[bytes]) -> None:
        deadline = threading.Timer(START_SECONDS, self._process.kill)
        deadline.daemon = True
        deadline.start()
        self._is_ready = any(line.endswith(READY) for line in answers)
        deadline.cancel()
        if not self._is_ready:
            raise ChildProcessError(
                f"A worker process did not start: it ended, or was silent for {START_SECONDS} "
                "seconds. Set workers = 1 in the configuration to run without such processes."
            )

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


class WorkerProcesses:
    """A pool of `count` workers: this process, which has paid for its imports, and others."""

    def __init__(self, count: int) -> None:
        self._others = [_Worker() for _ in range(count - 1)]
        # Each idle worker's place in `_others`, or None for this process.
        self._idle: queue.SimpleQueue[int | None] = queue.SimpleQueue()
        for number in (*range(count - 1), None):
            self._idle.put(number)

    def wrap(self, work: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """A function that has an idle worker do `work` on an item, and waits for the result."""
        return partial(self._do, work, pickle.dumps(work))

    def _do(self, work: Callable[[Any], Any], pickled: bytes, item: Any) -> Any:
        number = self._idle.get()
        try:
            return work(item) if number is None else self._ask(number, pickled, item)
        finally:
            self._idle.put(number)

    def _ask(self, number: int, work: bytes, item: Any) -> Any:
        try:
            error, result = self._others[number].ask(work, item)
        except ChildProcessError:
            self._others[number].stop()
            self._others[number] = _Worker()
            raise
        if error:
            raise error
        return result

    def stop(self) -> None:
        for worker in self._others:
            worker.stop()


# The same work, which may hold a large plan, comes with item after item.
_load_work = lru_cache(1)(pickle.loads)


def _attempt(work: bytes, item: bytes) -> tuple[Exception | None, Any]:
    """The error, if there was one, and the result."""
    try:
        return None, _load_work(work)(pickle.loads(item))
    except Exception as error:
        error.add_note(traceback.format_exc())
        return error, None


def _serve() -> None:
    """A worker's life: answer each request on standard input, and end when that pipe closes."""
    tune_process()
    requests: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
    from_parent = take_standard_input()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not corrupt an answer.

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(from_parent))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    # A start that fails does so in loading these, so the parent's deadline covers them.
    for library in ("numpy", "polars"):
        import_module(library)
    with suppress(OSError):  # The parent has gone.
        answers.write(READY)
        answers.flush()
        while True:
            _send(answers, _attempt(*requests.get()))
    os._exit(0)


if __name__ == "__main__":
    _serve()
