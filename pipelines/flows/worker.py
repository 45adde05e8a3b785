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
    """What must match between machines that share an audit."""
    parts = f"model {MODEL_VERSION}, readers {READER_VERSION}"
    return f"{version('draudit')} ({parts}) on Python 3.{sys.version_info[1]}"


def greet_worker() -> str:
    """Turn telemetry off on a cluster's machine, before it imports Prefect; give its release."""
    for name, value in NO_TELEMETRY.items():
        os.environ.setdefault(name, value)
    return installed_release()


def list_workers(dask_scheduler: Any) -> list[tuple[str, str, int]]:
    """Each one's address, id and threads. One that restarts may keep its address, not its id."""
    return [
        (each.address, each.server_id, each.nthreads) for each in dask_scheduler.workers.values()
    ]


def resource_of(release: str) -> str:
    return f"draudit {release}"


async def admit(dask_worker: Any) -> None:
    """Give this worker the Dask resource that every task of its release asks for."""
    await dask_worker.set_resources(**{resource_of(installed_release()): UNLIMITED})


class Answer(NamedTuple):
    """Each item's pickled result, or None for a shard whose readings must be sent along."""

    results: list[bytes | None]
    seconds: float


def work_on_items(release: str, work: bytes, items: list[bytes]) -> Answer:
    """Only admitted workers get a task, but a wrong result must not rest on the scheduler alone."""
    if (own := installed_release()) != release:
        raise InputError(
            f"--dask: a worker on {socket.gethostname()} has draudit {own}, not {release}. Stop it "
            "or install the same release there, and run again: what was solved is kept."
        )
    function, began = pickle.loads(work), time.monotonic()
    results = [
        None
        if isinstance(item, Shard) and not item.is_within_reach()
        else pickle.dumps(function(item))
        for item in map(pickle.loads, items)
    ]
    return Answer(results, time.monotonic() - began)
