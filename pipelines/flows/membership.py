"""Connecting to a Dask cluster, and which of its workers may work for this run."""

import logging
import time
import warnings
from typing import Any

from distributed.security import Security
from distributed.versions import VersionMismatchWarning
from prefect_dask import PrefectDaskClient

from pipelines.flows.worker import admit, greet_worker, installed_release, list_workers
from pipelines.text.messages import log
from warehouse.errors import InputError

CONNECT_SECONDS = 15
WORKER_SECONDS = 120
LOOK_SECONDS = 2
TLS_SETTINGS = (
    "Name your PEM files in DASK_DISTRIBUTED__COMM__TLS__CA_FILE, "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, "
    "or under the same keys in Dask's configuration."
)
SAME_RELEASE = (
    "Install the same release, with its dask extra and under the same Python, on the scheduler "
    "and on every worker."
)


def _require_tls_settings(address: str) -> None:
    try:
        is_set = Security().get_connection_args("client")["ssl_context"] is not None
    except (OSError, ValueError) as error:
        raise InputError(
            f"--dask {address}: the TLS files cannot be used ({error}). {TLS_SETTINGS}"
        ) from None
    if not is_set:
        raise InputError(f"--dask {address}: TLS needs certificates. {TLS_SETTINGS}")


def connect(address: str) -> Any:
    """Connect to the Dask scheduler at `address`, with a client that can submit Prefect's tasks."""
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    advice = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    if address.startswith("tls://"):
        _require_tls_settings(address)
        advice = "Check the address, and that one authority signed its certificate and yours."
    try:
        with warnings.catch_warnings():  # What must match is checked later, and said plainly.
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return PrefectDaskClient(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"--dask {address}: no scheduler answers there ({error}). {advice}"
        ) from None


class Membership:
    """Keeps track of which of a cluster's workers may work for this run.

    A worker may join at any time, and is sent nothing until it has shown our release.
    `threads` counts those of each admitted worker, by its address and id. `renewals` counts the
    times that all of them were replaced, after which Dask does not wake the tasks left waiting.
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self.release = installed_release()
        self.threads: dict[tuple[str, str], int] = {}
        self.renewals = 0
        self._refused: set[tuple[str, str]] = set()
        self._looked = self._last_staffed = time.monotonic()

    def _mismatch(self, address: str, theirs: object) -> str:
        found = f"has draudit {theirs}" if isinstance(theirs, str) else f"fails with {theirs!r}"
        return f"{address} {found}, and this machine has draudit {self.release}"

    def require_same_release(self) -> None:
        """Wait for a first worker, and raise an `InputError` if a machine has another release.

        Before any work, a machine that differs is more likely a mistake than a stray.
        """
        try:
            theirs = self._client.run_on_scheduler(greet_worker)
        except Exception as error:  # Another Python or release can fail in any way.
            theirs = error
        if theirs != self.release:
            raise InputError(f"--dask: {self._mismatch(self._address, theirs)}. {SAME_RELEASE}")
        while not (refused := self._look()) and not self.threads:
            time.sleep(LOOK_SECONDS / 4)
        if refused:
            raise InputError(f"--dask: {refused[0]}. {SAME_RELEASE}")

    def keep_up(self) -> None:
        """Admit or refuse any workers that have joined. Frequent calls cost nothing."""
        if time.monotonic() - self._looked >= LOOK_SECONDS:
            for mismatch in self._look():
                log.warning("The worker %s. The run goes on without it.", mismatch)

    def _look(self) -> list[str]:
        """Admit the new workers that have our release, and return why any other was refused.

        A worker that cannot be reached is asked again at the next look.
        """
        present = self._present()
        admitted = set(self.threads)
        refused = []
        if new := dict(sorted(present.keys() - admitted - self._refused)):
            for address, theirs in self._run(greet_worker, list(new)).items():
                if theirs != self.release:
                    self._refused.add((address, new[address]))
                    refused.append(self._mismatch(address, theirs))
                elif self._run(admit, [address]) == {address: None}:
                    admitted.add((address, new[address]))
            present = self._present()
            if admitted - self.threads.keys() and present.keys().isdisjoint(self.threads):
                self.renewals += 1
        self.threads = {worker: present[worker] for worker in admitted & present.keys()}
        self._looked = time.monotonic()
        if self.threads:
            self._last_staffed = self._looked
        elif self._looked - self._last_staffed > WORKER_SECONDS:
            raise InputError(
                f"--dask {self._address}: it has had no worker with draudit {self.release} for "
                f"{WORKER_SECONDS} seconds. Start one, and run again: what was solved is kept."
            )
        return refused

    def _present(self) -> dict[tuple[str, str], int]:
        workers = self._client.run_on_scheduler(list_workers)
        return {(address, identity): threads for address, identity, threads in workers}

    def _run(self, function: Any, workers: list[str]) -> dict[str, Any]:
        answers = self._client.run(function, workers=workers, on_error="return")
        return {address: a for address, a in answers.items() if not isinstance(a, OSError)}
