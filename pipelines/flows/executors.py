"""Where a flow's shards run."""

from contextlib import AbstractContextManager

from pipelines.config.job import Job
from pipelines.execution.executors import Executor
from pipelines.flows.environment import require_dask_extra
from pipelines.flows.tasks import Tasks


def executor_for(job: Job) -> AbstractContextManager[Executor]:
    if not job.dask:
        return Tasks(job.config.workers, has_processes=True)
    require_dask_extra()
    from pipelines.flows.cluster import Cluster

    return Cluster(job.dask)
