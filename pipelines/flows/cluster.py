"""Solve tasks on an existing Dask cluster. Batches travel as bytes, so no disk is shared."""

import logging
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

import distributed
from prefect.settings import get_current_settings
from prefect_dask import DaskTaskRunner

from pipelines.audit.solving import solve_batch
from pipelines.audit.stages import Pending
from pipelines.flows import installed_release
from pipelines.flows.tasks import as_task
from warehouse.errors import InputError

CONNECT_SECONDS = 15
WORKER_SECONDS = 120


def _is_loopback(address: str) -> bool:
    return urlsplit(address).hostname in ("127.0.0.1", "localhost", "::1")


class Cluster:
    def __init__(self, address: str) -> None:
        self._address, self._stack = address, ExitStack()
        self._task = as_task("solve", solve_batch)

    def __enter__(self) -> Self:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with ExitStack() as stack:
            options = {"timeout": CONNECT_SECONDS}
            runner = DaskTaskRunner(address=self._address, client_kwargs=options)
            try:
                self._runner = stack.enter_context(runner)
                self._runner.client.wait_for_workers(1, timeout=WORKER_SECONDS)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"--dask {self._address}: no scheduler with a worker answers there ({error}). "
                    "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
                ) from None
            self._require_same_release()
            threads = self._runner.client.nthreads()
            self.threads: int = max(sum(threads.values()), 1)
            # Workers elsewhere cannot report to a server on our loopback, so they solve unrecorded.
            is_private = _is_loopback(get_current_settings().api.url or "")
            self._is_recorded = not is_private or all(map(_is_loopback, threads))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _require_same_release(self) -> None:
        """The call also turns telemetry off on each machine, before it imports Prefect."""
        client, ours = self._runner.client, installed_release()
        try:
            releases = {self._address: client.run_on_scheduler(installed_release)}
            releases |= client.run(installed_release, on_error="return")
        except (ImportError, AttributeError) as error:
            releases = {self._address: error}
        for address, theirs in releases.items():
            if theirs != ours and not isinstance(theirs, OSError):
                raise InputError(
                    f"--dask: {address} does not have draudit {ours} ({theirs}). Install the same "
                    "release, with its dask extra, on the scheduler and on every worker."
                )

    def submit(self, batch: Path) -> Pending:
        if not self._is_recorded:
            plain = self._runner.client.submit(solve_batch, batch.read_bytes(), pure=False)
            return lambda: self._wait(plain, plain)
        recorded = self._runner.submit(self._task, {"batch": batch.read_bytes()})
        return lambda: self._wait(recorded.wrapped_future, recorded)

    def _wait(self, future: Any, holder: Any) -> dict[str, bytes]:
        """The scheduler moves a lost worker's batches to the others; with none left, give up."""
        try:
            while not future.done():
                self._runner.client.wait_for_workers(1, timeout=WORKER_SECONDS)
                time.sleep(0.1)
            results: dict[str, bytes] = holder.result()
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"--dask {self._address}: the cluster was lost ({error}). Restore it and run "
                "again: what was solved is kept."
            ) from None
        return results
