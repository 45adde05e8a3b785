"""The audit as a Prefect deployment, served by this process until it is stopped."""

import asyncio
import contextvars
import hashlib
import multiprocessing
import os
import signal
import threading
import time
from dataclasses import asdict, replace
from datetime import UTC, datetime
from multiprocessing import resource_tracker
from pathlib import Path
from typing import cast
from uuid import UUID

from filelock import FileLock, Timeout
from prefect import flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from pipelines.audit.job import Job
from pipelines.console import say, show
from pipelines.flows.audit import audit_as_tasks, beside_main_thread
from pipelines.flows.server import prefect_server
from pipelines.stopping import on_stop
from warehouse.errors import InputError
from warehouse.workspace import Workspace, WorkspaceBusyError

POLL_SECONDS = 5
BUSY_RETRIES, BUSY_SECONDS = 60, 10


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@flow(name="draudit", persist_result=False)
def scheduled_audit(job: Job) -> None:
    """Ingest what is new, and audit what changed."""
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    say(f"Run of {datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
    try:
        for _ in range(BUSY_RETRIES):
            try:
                return audit_as_tasks(job)
            except WorkspaceBusyError:
                time.sleep(BUSY_SECONDS)
        audit_as_tasks(job)
    except Exception as error:
        say(f"The run failed: {error}")
        raise


def _cron_schedule(cron: str, timezone: str | None) -> CronSchedule:
    try:
        return CronSchedule(cron=cron, timezone=timezone or "UTC")
    except ValueError:
        raise InputError(
            f"--cron {cron!r} is not a schedule. Give minute, hour, day, month and weekday in "
            'quotes: "0 2 * * *" is 02:00 every day.'
        ) from None


def _anchored(job: Job) -> Job:
    """The deployment's paths must mean the same wherever it is read."""
    inputs = {
        kind: tuple(str(Path(path).absolute()) for path in getattr(job, kind))
        for kind in ("meters", "weather", "events")
    }
    config_file = job.config_file and job.config_file.absolute()
    return replace(job, workspace=job.workspace.resolve(), config_file=config_file, **inputs)  # type: ignore[arg-type]


def _end_children() -> None:
    for child in multiprocessing.active_children():
        child.kill()


def _withdraw(deployment: UUID) -> None:
    """End the run that is under way, and pause the deployment so that no runs pile up."""
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    try:
        with get_client(sync_client=True) as client:
            client.pause_deployment(deployment)
            _end_children()
            for run in client.read_flow_runs(
                deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
                flow_run_filter=FlowRunFilter.model_validate(unfinished),
            ):
                client.set_flow_run_state(run.id, Cancelled(), force=True)
    finally:
        _end_children()


def _serve(job: Job, schedule: CronSchedule, address: str) -> None:
    if hasattr(signal, "pthread_sigmask"):
        # Runs inherit the mask, so Ctrl-C reaches only this process, which then ends them.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    place = hashlib.sha256(os.fsencode(job.workspace)).hexdigest()[:8]
    runner = Runner(f"audit-{place}", query_seconds=POLL_SECONDS, limit=1)
    deployment = runner.add_flow(
        scheduled_audit,
        schedules=[schedule],
        parameters={"job": asdict(job)},
        description=f"Audits into {job.workspace.name}",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    context = contextvars.copy_context()
    with on_stop(lambda: context.run(_withdraw, cast(UUID, deployment))):
        show(f"Prefect UI: {address}")
        say(f'Auditing at "{schedule.cron}" ({schedule.timezone}) until Ctrl-C.')
        asyncio.run(runner.start())


def serve(job: Job, cron: str) -> None:
    schedule, workspace = _cron_schedule(cron, job.config.timezone), Workspace(job.workspace)
    if not workspace.manifest.edition:
        with workspace.writing():
            pass  # Checks the folder, and stamps it.
    try:
        lock = FileLock(workspace.path / "schedule.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"{workspace.path} already has a schedule. Stop that one first.") from None
    with lock, prefect_server(workspace.path / "prefect" / "schedule", True) as address:
        beside_main_thread(lambda: _serve(_anchored(job), schedule, address))
