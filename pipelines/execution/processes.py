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
from typing import IO, Any

from warehouse.cores import BLAS_THREADS, tune_process

# The processes fill the cores, so their libraries need no threads of their own.
ONE_THREAD = dict.fromkeys(("POLARS_MAX_THREADS", *BLAS_THREADS), "1")

Process = subprocess.Popen[bytes]


def _start() -> Process:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
        start_new_session=True,  # Ctrl-C is the parent's to handle.
    )


def _stop(process: Process) -> None:
    process.kill()
    process.wait()
    for pipe in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            pipe.close()


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


class WorkerProcesses:
    """A pool of `count` workers: this process, which has paid for its imports, and others."""

    def __init__(self, count: int) -> None:
        self._others = [_start() for _ in range(count - 1)]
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
        process = self._others[number]
        assert process.stdin and process.stdout
        try:
            _send(process.stdin, (work, pickle.dumps(item)))
            error, result = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _stop(process)
            self._others[number] = _start()
            raise ChildProcessError(
                "A worker process ended, most likely for want of memory. Set workers = 1 in the "
                "configuration, or free some memory, and run again: what was solved is kept."
            ) from None
        if error:
            raise error
        return result

    def stop(self) -> None:
        for process in self._others:
            _stop(process)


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
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not corrupt an answer.

    def listen() -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        work, item = requests.get()
        try:
            _send(answers, _attempt(work, item))
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    _serve()
