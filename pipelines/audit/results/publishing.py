"""The publish stage: the run's tables and its record, made visible all at once."""

import hashlib
import json
from collections.abc import Callable
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import polars as pl

from pipelines.audit.job import Job
from pipelines.audit.preparing import Prepared
from pipelines.audit.results.describing import design_table
from pipelines.audit.results.tabulating import tabulate
from pipelines.audit.solving import MODEL_VERSION
from pipelines.config.settings import HOUSEHOLD_PEAK, Config
from pipelines.synthetic import ID_PREFIX
from warehouse.cache import ResultCache
from warehouse.manifest import PublishedRun
from warehouse.results import RunTables
from warehouse.workspace import Workspace

# Settings that cannot change a table.
HOUSEKEEPING = {"workers", "keep_runs", "reports"}
PROVENANCE = ("runs", "run_inputs")


def now_utc() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def _fingerprint(workspace: Workspace, config: Config) -> str:
    settings = repr(config.model_dump(exclude=HOUSEKEEPING))
    parts = (workspace.store().version, settings, version("draudit"), MODEL_VERSION)
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def is_unchanged(workspace: Workspace, config: Config) -> bool:
    """Whether the latest run had the same data, settings and release."""
    return bool(
        workspace.latest_run and workspace.run()["fingerprint"] == _fingerprint(workspace, config)
    )


def _commit(
    workspace: Workspace, job: Job, tables: RunTables, record: dict[str, Any], more: dict[str, str]
) -> None:
    configuration = job.config.model_dump(mode="json")
    configuration["designs"] = [
        design.model_dump(mode="json", exclude_none=True) for design in job.config.all_designs()
    ]
    record |= {
        "run_id": tables.run_id,
        "finished_utc": now_utc(),
        "configuration": json.dumps(configuration),
        "inputs": json.dumps(
            {
                "configuration": job.config_file and str(job.config_file),
                "meters": job.meters,
                "weather": job.weather,
                "events": job.events,
            }
        ),
    }
    tables.add("runs", pl.DataFrame([record]))
    tables.add("run_inputs", workspace.stored_table("sources"))
    workspace.publish_run(PublishedRun(tables.run_id, more | tables.finish()), job.config.keep_runs)


def publish_again(workspace: Workspace, job: Job, started: datetime) -> None:
    """Record a run that had nothing new to work out."""
    record, tables = workspace.run(), RunTables(workspace.path, workspace.next_run_id)
    for name, file in workspace.require_run().tables.items():
        if name not in PROVENANCE:
            tables.add_copy(name, file)
    record |= {
        "started_utc": started,
        "results_reused": record["results_reused"] + record["results_solved"],
        "results_solved": 0,
        "solve_seconds": 0.0,
    }
    _commit(workspace, job, tables, record, {})


def publish(
    workspace: Workspace,
    job: Job,
    prepared: Prepared,
    started: datetime,
    solve_seconds: float,
    on_progress: Callable[[int, int], None],
) -> None:
    if is_unchanged(workspace, job.config):
        return  # A retry, after a fault in tidying up.
    config, scope, members = job.config, prepared.scope, prepared.members
    tables = RunTables(workspace.path, workspace.next_run_id)
    cache = ResultCache(workspace.cache_file, tables.run_id)
    audited = tabulate(prepared, config, cache, tables, on_progress)
    tables.add("designs", design_table(config))
    record = {
        "started_utc": started,
        "version": version("draudit"),
        "seed": config.seed,
        "fingerprint": _fingerprint(workspace, config),
        "is_synthetic": config.is_synthetic
        or any(member.household_id.startswith(ID_PREFIX) for member in members),
        "timezone": scope.calendar.timezone,
        "event_window": str(scope.window or HOUSEHOLD_PEAK),
        "season_start": scope.calendar.day(scope.season[0]),
        "season_end": scope.calendar.day(scope.season[-1]),
        "season_days": scope.season.size,
        "event_model": prepared.event_model,
        "calendars": prepared.calendars,
        "retail_price": config.program.retail_price,
        "currency": config.currency,
        **config.recommendation.model_dump(exclude={"other_shares"}),
        "value_per_kwh": config.value_per_kwh,
        "households_audited": audited,
        "households_excluded": len(members) - audited,
        "results_solved": prepared.unsolved,
        "results_reused": sum(len(member.keys) for member in members) - prepared.unsolved,
        "solve_seconds": solve_seconds,
        "notes": "\n".join(prepared.notes) or None,
    }
    cache.drop_stale()
    _commit(workspace, job, tables, record, prepared.tables)
