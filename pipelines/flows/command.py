"""The command line's run: on the user's Prefect server, or on one that lasts as long."""

from functools import partial
from typing import TYPE_CHECKING

from pipelines.config.job import Job
from pipelines.flows.server import prefect_server
from pipelines.text.messages import Progress
from warehouse.errors import InputError
from warehouse.workspace import Workspace

if TYPE_CHECKING:
    from pipelines.reports.summary import Summary


def run_with_server(job: Job, progress: Progress) -> "Summary":
    """Do the run as a Prefect flow, starting a server for it if the user has none.

    As with `pipelines.run.run`, a run that refused a file still returns its summary.
    """
    workspace = Workspace(job.workspace)
    folder = workspace.path / "prefect" / "run"
    summary = None
    with workspace.writing(), prefect_server(folder, progress, preload="pipelines.flows.audit"):
        from pipelines.flows.audit import ManyPathsFlow, run_as_tasks

        @partial(ManyPathsFlow, name="draudit", persist_result=False, validate_parameters=False)
        def command(job: Job) -> None:
            nonlocal summary
            summary = run_as_tasks(job, progress)
            summary.require_success()  # So that Prefect records a refused file as a failure.

        try:
            command(job)
        except InputError:
            if summary is None:
                raise
    assert summary is not None
    return summary
