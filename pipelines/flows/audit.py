"""A run inside a Prefect flow: what the command's flow, the schedule's and the public one share."""

import contextvars
import logging
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import Flow
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.exceptions import MissingContextError
from prefect.logging import get_run_logger
from prefect.runtime import flow_run
from prefect.states import Cancelled

from pipelines.config.job import Job
from pipelines.flows.cleanups import on_stop
from pipelines.flows.environment import require_dask_extra
from pipelines.flows.tasks import Tasks
from pipelines.reports.summary import Summary
from pipelines.run import run
from pipelines.text.messages import Progress, log, logged_progress, send_messages_to

MOST_PATHS_RECORDED = 100


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(part) for key, part in value.items()}
    if isinstance(value, list) and len(value) > MOST_PATHS_RECORDED:
        return [*value[:MOST_PATHS_RECORDED], f"and {len(value) - MOST_PATHS_RECORDED:,} more"]
    return value


class ManyPathsFlow(Flow[..., Any]):
    """A flow that can be called with any number of paths.

    Prefect's server refuses over 512 KB of parameters, so its record has only the first paths.
    """

    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        return dict(_shortened(super().serialize_parameters(parameters)))


class _ToPrefect(logging.Handler):
    """Passes a message to the log of the flow or task that it was sent from."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())


_TO_PREFECT = _ToPrefect()


def _executor(dask_address: str | None, workers: int | None) -> Tasks:
    if not dask_address:
        return Tasks(workers, has_processes=True)
    require_dask_extra()
    from pipelines.flows.cluster import Cluster

    return Cluster(dask_address)


def run_as_tasks(job: Job, progress: Progress) -> Summary:
    """Do the run as tasks of the current Prefect flow, and keep its summary as an artifact."""
    flow_run_id = UUID(flow_run.id)
    context = contextvars.copy_context()

    def cancel() -> None:
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(flow_run_id, Cancelled(), force=True)

    send_messages_to(_TO_PREFECT)
    with on_stop(lambda: context.run(cancel)), _executor(job.dask, job.config.workers) as executor:
        summary = run(job, executor, progress)
    create_markdown_artifact(summary.markdown(), key="draudit-summary")
    return summary


def run_unattended(job: Job) -> None:
    """Do the run in a flow that has no terminal: progress and the summary go to its log.

    A refused file fails the flow, after the rest is published.
    """
    summary = run_as_tasks(job, logged_progress)
    log.info(summary.text())
    summary.require_success()
