"""What runs on a Dask worker. It needs no Prefect."""

import os
import pickle
import socket
import sys
import time
from importlib.metadata import version
from typing import Any, NamedTuple

from pipelines.execution.shards import Shard
from pipelines.flows.environment import NO_TELEMETRY
from pipelines.stages.solve.saved import MODEL_VERSION
from warehouse.errors import InputError
from warehouse.ingest.file_reading import READER_VERSION

# More tasks than any worker has threads for: the resource only marks who may work.
UNLIMITED = 1e9


def installed_release() -> str:
    """The versions of draudit and Python here, as text that must match across a cluster."""
    parts = f"model {MODEL_VERSION}, readers {READER_VERSION}"
    return f"{version('draudit')} ({parts}) on Python 3.{sys.version_info[1]}"


def greet_worker() -> str:
    """Turn telemetry off on a cluster's machine, before it imports Prefect; give its release."""
    for name, value in NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    return installed_release()


def list_workers(dask_scheduler: Any) -> list[tuple[str, str, int]]:
    """Each worker's address, id and threads. A restart may keep the address, but not the id."""
    return [
        (each.address, each.server_id, each.nthreads) for each in dask_scheduler.workers.values()
    ]


def resource_of(release: str) -> str:
    """The name of the Dask resource that marks the workers that have this release."""
    return f"draudit {release}"


async def admit(dask_worker: Any) -> None:
    """Give this worker the Dask resource that every task of its release asks for."""
    await dask_worker.set_resources(**{resource_of(installed_release()): UNLIMITED})


class Answer(NamedTuple):
    """What a task returns: each item's pickled result, and the seconds that they all took.

    A result is None for a shard whose readings the worker cannot reach.
    """

    results: list[bytes | None]
    seconds: float


def work_on_items(release: str, work: bytes, items: list[bytes]) -> Answer:
    """Do the pickled `work` on each pickled item, unless this worker's release is not `release`."""
    # Only admitted workers get a task, but a wrong result must not rest on the scheduler alone.
    own = installed_release()
    if own != release:
        raise InputError(
            f"--dask: a worker on {socket.gethostname()} has draudit {own}, not {release}. Stop it "
            "or install the same release there, and run again: what was solved is kept."
        )
    function = pickle.loads(work)
    began = time.monotonic()
    results = [
        None
        if isinstance(item, Shard) and not item.is_within_reach()
        else pickle.dumps(function(item))
        for item in map(pickle.loads, items)
    ]
    return Answer(results, time.monotonic() - began)
