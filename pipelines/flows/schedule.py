"""The audit as a Prefect deployment, served by this process until it is stopped."""

import asyncio
import contextvars
import json
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from multiprocessing import resource_tracker
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout
from prefect import flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Cancelled
from prefect.types.entrypoint import EntrypointType

from pipelines.config.inputs import InputPaths
from pipelines.config.job import Job
from pipelines.flows.audit import run_unattended
from pipelines.flows.cleanups import on_stop
from pipelines.flows.server import Server, prefect_server, server_fault
from pipelines.text.messages import log, logged_progress, send_messages_to
from pipelines.text.tables import printable
from warehouse.addresses import is_address
from warehouse.errors import InputError
from warehouse.hashing import short_hash
from warehouse.workspace import Workspace, WorkspaceBusyError

POLL_SECONDS = 5
WATCH_SECONDS = 2
# How often a run tries again while another process writes to the workspace, and how soon.
BUSY_RETRIES = 60
BUSY_SECONDS = 10
# Prefect's server refuses a deployment with over 512 KB of parameters.
MOST_BYTES_OF_PATHS = 500_000


class _ToTerminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


def _exit_with(parent: multiprocessing.process.BaseProcess) -> None:
    parent.join()
    os._exit(1)


@flow(name="draudit", persist_result=False)
def scheduled_audit(job: Job) -> None:
    """Ingest what is new, and audit what changed."""
    if parent := multiprocessing.parent_process():  # It was started by `draudit schedule`.
        threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
        send_messages_to(_ToTerminal())
    log.info(f"Run of {datetime.now(UTC):%Y-%m-%d %H:%M} UTC")
    try:
        for _ in range(BUSY_RETRIES):
            try:
                return run_unattended(job)
            except WorkspaceBusyError:
                time.sleep(BUSY_SECONDS)
        run_unattended(job)
    except Exception as error:
        log.error("The run failed: %s", error)
        raise


def _runs_at(cron: str, job: Job, option: str) -> DeploymentScheduleCreate:
    """A schedule on which to do this job. `option` is the one that gave `cron`."""
    try:
        times = CronSchedule(cron=cron, timezone=job.config.timezone or "UTC")
    except ValueError:
        raise InputError(
            f"{option} {cron!r} is not a schedule. Give minute, hour, day, month and weekday in "
            'quotes: "0 2 * * *" is 02:00 every day.'
        ) from None
    slug = "measured-only" if job.measured_only else "full"
    return DeploymentScheduleCreate(schedule=times, slug=slug, parameters={"job": asdict(job)})


def _absolute(paths: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(path if is_address(path) else str(Path(path).absolute()) for path in paths)


def _with_absolute_paths(job: Job) -> Job:
    """The deployment's paths must mean the same wherever it is read."""
    config_file = job.config_file and job.config_file.absolute()
    job = replace(job, workspace=job.workspace.resolve(), config_file=config_file)
    return job.with_inputs(InputPaths(*map(_absolute, job.inputs)))


def _end_children() -> None:
    for child in multiprocessing.active_children():
        child.kill()


def _cancel_unfinished(deployment: UUID) -> None:
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
            flow_run_filter=FlowRunFilter.model_validate(unfinished),
        ):
            client.set_flow_run_state(run.id, Cancelled(), force=True)


def _withdraw(deployment: UUID) -> None:
    """End the run that is under way, and pause the deployment so that no runs pile up."""
    try:
        with get_client(sync_client=True) as client:
            client.pause_deployment(deployment)
        _end_children()
        _cancel_unfinished(deployment)
    finally:
        _end_children()


async def _poll_while_server_answers(runner: Runner) -> None:
    """Run the runner until the server is lost. Alone, it would print errors for five minutes."""
    polling = asyncio.create_task(runner.start())
    while not polling.done() and not await asyncio.to_thread(server_fault):
        await asyncio.wait([polling], timeout=WATCH_SECONDS)
    _end_children()
    polling.cancel()
    with suppress(asyncio.CancelledError):
        await polling


def _serve(
    job: Job, schedules: list[DeploymentScheduleCreate], on_ready: Callable[[], None]
) -> None:
    place = short_hash(os.fsencode(job.workspace), digits=8)
    runner = Runner(f"audit-{place}", query_seconds=POLL_SECONDS, limit=1, pause_on_shutdown=False)
    deployment = runner.add_flow(
        scheduled_audit,
        schedules=schedules,
        parameters={"job": asdict(job)},
        description=f"Audits into {job.workspace.name}",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    assert isinstance(deployment, UUID)
    _cancel_unfinished(deployment)
    context = contextvars.copy_context()
    with on_stop(lambda: context.run(_withdraw, deployment)):
        on_ready()
        asyncio.run(_poll_while_server_answers(runner))


def _wait_for_server(own: Server | None) -> None:
    log.warning("Prefect's server does not answer. Waiting for it; no audit runs meanwhile.")
    while server_fault():
        if own and own.has_ended:
            own.start()
        time.sleep(POLL_SECONDS)


def serve(job: Job, cron: str, show: Callable[[str], None], full_cron: str | None = None) -> None:
    """Do the job on a schedule, as a Prefect deployment, until this process is stopped.

    Args:
        cron: When to run, such as "0 2 * * *", in the configuration's time zone or else in UTC.
        show: Prints the line that gives the address of Prefect's UI.
        full_cron: When to do the full audit, beside a job that only measures.
    """
    job = _with_absolute_paths(job)
    schedules = [_runs_at(cron, job, "--cron")]
    if full_cron:
        schedules.append(_runs_at(full_cron, replace(job, measured_only=False), "--full-cron"))
    if len(json.dumps(job.inputs)) > MOST_BYTES_OF_PATHS:
        raise InputError(
            f"{sum(map(len, job.inputs)):,} paths are too many for a Prefect deployment. Name "
            "their folder, or put the pattern in quotes: each run then finds new files too."
        )
    workspace = Workspace(job.workspace)
    if not workspace.manifest.publication:
        with workspace.writing():
            pass  # Checks the folder, and stamps it.
    try:
        lock = FileLock(workspace.path / "schedule.lock").acquire(blocking=False)
    except Timeout:
        raise InputError(f"{workspace.path} already has a schedule. Stop that one first.") from None
    folder = workspace.path / "prefect" / "schedule"
    with lock, prefect_server(folder, logged_progress, is_for_schedule=True) as own:
        if hasattr(signal, "pthread_sigmask"):
            # Runs inherit the mask, so Ctrl-C reaches only this process, which then ends them.
            resource_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})

        def on_ready() -> None:
            show(f"Prefect UI: {own.address if own else get_current_settings().ui_url}")
            if own:
                log.info("Its password is the text in %s.", own.login_file)
            also = f', and in full at "{full_cron}"' if full_cron else ""
            zone = job.config.timezone or "UTC"
            log.info(f'Auditing at "{cron}"{also} ({zone}) until Ctrl-C.')

        while True:
            try:
                _serve(job, schedules, on_ready)
            except Exception:
                if not server_fault():
                    raise
            _wait_for_server(own)
