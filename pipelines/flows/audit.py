"""The audit as a Prefect flow."""

import contextvars
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from uuid import UUID

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.client.orchestration import get_client
from prefect.runtime import flow_run
from prefect.states import Cancelled

from pipelines.audit.job import Job
from pipelines.audit.solving import warm_up
from pipelines.audit.stages import Result, run_stages
from pipelines.flows.server import prefect_server
from pipelines.flows.tasks import task_runner
from pipelines.stopping import handle_signals, on_stop
from pipelines.summary import Summary
from warehouse.workspace import Workspace


def audit_as_tasks(job: Job) -> None:
    """The body of both flows. A refused file fails the run, after the rest is published."""
    run_id, context = UUID(flow_run.id), contextvars.copy_context()

    def cancel() -> None:
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(run_id, Cancelled(), force=True)

    with on_stop(lambda: context.run(cancel)), task_runner(job) as runner:
        refused = run_stages(job, runner)
    summary = Summary.of(Workspace(job.workspace), refused)
    create_markdown_artifact(summary.markdown(), key="draudit-summary")
    summary.show()
    summary.require_success()


audit = flow(name="draudit", validate_parameters=False, persist_result=False)(audit_as_tasks)


def beside_main_thread(work: Callable[[], Result]) -> Result:
    """Prefect takes over the signals of the main thread, and unwinds slowly and loudly on them."""
    handle_signals()  # Importing polars replaces the handler with one that wakes no waiting thread.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(contextvars.copy_context().run, work).result()


def run_flow(job: Job) -> None:
    workspace = Workspace(job.workspace)
    with workspace.writing(), prefect_server(workspace.path / "prefect" / "run", meanwhile=warm_up):
        beside_main_thread(lambda: audit(job))
