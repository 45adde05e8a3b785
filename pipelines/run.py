"""A run, from files to the report."""

from dataclasses import replace

from pipelines.config.job import Job
from pipelines.execution.executors import Executor, Local
from pipelines.execution.shards import cut_into_shards
from pipelines.fleet.plan import Plan
from pipelines.reports import write_reports
from pipelines.reports.night import night_summary
from pipelines.reports.summary import Summary, require_all_read
from pipelines.reports.writing import withdraw_reports
from pipelines.stages.impact import measure_impact
from pipelines.stages.impact.customers import with_customer
from pipelines.stages.ingest import ingest
from pipelines.stages.ingest.dropped_events import revising
from pipelines.stages.plan import make_plan
from pipelines.stages.publish import Publication
from pipelines.stages.screen import screen_fleet
from pipelines.stages.shard_audit import AuditSummary, audit_shards
from pipelines.text.messages import Progress, log, logged_progress
from warehouse.results import RunTables
from warehouse.workspace import Workspace

# From this many pairs of household and design, worker processes repay their start.
CASES_FOR_WORKERS = 500


def run(
    job: Job, executor: Executor | None = None, progress: Progress = logged_progress
) -> Summary:
    """Read the job's files, audit all that the workspace holds, and write the report.

    The `executor` decides where the work runs: in this process, as Prefect tasks or on Dask.
    """
    config = job.config
    workspace = Workspace(job.workspace)
    executor = executor or Local(config.workers)
    with workspace.writing(), workspace.recording_failure():
        publication = Publication(workspace, config, job.config_file, job.inputs, job.measured_only)
        before = Workspace(job.workspace)
        options = config.ingest_options()
        choices = revising(workspace, job.add_events, job.drop_issued)
        refused = executor.call(
            "ingest", ingest, workspace.store(), job.inputs, options, choices, progress, executor
        )
        if publication.is_unchanged():
            executor.call("publish", publication.repeat_last_run)
        else:
            with workspace.publishing_readings_on_error():
                if workspace.store().households().is_empty():
                    require_all_read(refused)
                plan, audit = _audit(workspace, job, publication.tables, executor, progress)
            with progress("Publishing"):
                executor.call("publish", publication.publish, plan, audit)
            executor.call("report", withdraw_reports, workspace)
        with progress("Writing reports") as advance, workspace.connect_for_reports() as catalog:
            executor.call("report", write_reports, workspace, catalog, executor, advance)
            if job.measured_only:
                summary = night_summary(before, workspace, config.credits, refused)
            else:
                summary = Summary.of(workspace, catalog, refused)
    for note in summary.notes:
        log.info("Note: %s", note)
    return summary


def _audit(
    workspace: Workspace, job: Job, tables: RunTables, executor: Executor, progress: Progress
) -> tuple[Plan, AuditSummary]:
    config = job.config
    store = workspace.store()
    shards = cut_into_shards(store)
    if store.households().height * len(config.all_designs()) >= CASES_FOR_WORKERS:
        executor.start_workers()
    with progress("Surveying the fleet"):
        # The window, the season, the events and the control pool.
        plan = make_plan(store, config, shards, executor)
        # Who raised a baseline, which must not be taken for a cut.
        plan = screen_fleet(plan, shards, executor, tables)
        # What real events achieved, and so how each home is modelled.
        plan = with_customer(measure_impact(plan, shards, executor, tables))
    # For each shard of households: fit, solve, back-test and settle.
    plan = replace(plan, is_measured_only=job.measured_only)
    with progress("Settling" if job.measured_only else "Solving") as advance:
        return plan, audit_shards(workspace, plan, shards, executor, tables, advance)
