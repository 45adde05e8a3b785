"""The publish stage: the fleet's tables and the run's record, made visible all at once."""

import json
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.config.inputs import InputPaths
from pipelines.config.settings import HOUSEHOLD_PEAK, SYNTHETIC_PREFIX, Config
from pipelines.fleet.plan import Plan
from pipelines.stages.backtest.accuracy import add_accuracy_tables
from pipelines.stages.impact.responses import add_response_tables
from pipelines.stages.publish import last_model
from pipelines.stages.publish.caveats import caveats
from pipelines.stages.publish.designs import design_table
from pipelines.stages.settle.notes import settlement_notes
from pipelines.stages.shard_audit import AuditSummary
from pipelines.stages.solve.design_totals import add_fleet_rows
from pipelines.stages.solve.other_events import add_scenario_tables
from pipelines.stages.solve.saved import tables_release
from warehouse.addresses import without_secrets
from warehouse.hashing import short_hash
from warehouse.manifest import PublishedRun
from warehouse.results import RunTables, TableRows
from warehouse.workspace import Workspace

# Settings that cannot change a table.
HOUSEKEEPING = {"workers", "keep_runs", "reports", "design_search", "credits"}
PROVENANCE = ("runs", "run_inputs")


def _now_utc() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class Publication:
    """The workspace's next run, which becomes visible when it is published.

    Make it when the run starts. The stages then add their rows to `tables`.

    Args:
        config: The settings as the user gave them, before the data settled any.
        config_file: Where the settings came from, for the run's record.
        inputs: The paths that the run was asked to read, for its record.
        measured_only: Whether the run solves nothing, and so keeps the last modelled tables.
    """

    def __init__(
        self,
        workspace: Workspace,
        config: Config,
        config_file: Path | None,
        inputs: InputPaths,
        measured_only: bool,
    ) -> None:
        self._measured_only = measured_only
        self._workspace = workspace
        self._config = config
        self._started = _now_utc()
        self._inputs = {"configuration": config_file and str(config_file)} | {
            kind: list(map(without_secrets, paths)) for kind, paths in inputs._asdict().items()
        }
        self.tables = RunTables(workspace.path, workspace.next_run_id)

    def _fingerprint(self, measured_only: bool) -> str:
        # A default that is written out is not like one left open, which the data may decide.
        settings = repr(self._config.model_dump(exclude=HOUSEKEEPING, exclude_unset=True))
        current = self._config.design_search.current
        parts = self._workspace.store().version, settings, current, tables_release(), measured_only
        return short_hash(json.dumps(parts))

    def is_unchanged(self) -> bool:
        """Whether the latest run had the same data, settings and release, and did no less."""
        workspace = self._workspace
        same = {self._fingerprint(measured_only) for measured_only in {False, self._measured_only}}
        return bool(workspace.latest_run and workspace.run()["fingerprint"] in same)

    def _commit(self, tables: RunTables, record: dict[str, Any], is_repeat: bool = False) -> None:
        """Add the run's record to `tables`, and publish them with the stages' rows."""
        if self._workspace.next_run_id > tables.run_id:
            return  # A retry, after a fault in tidying up.
        record |= {
            "run_id": tables.run_id,
            "started_utc": self._started,
            "finished_utc": _now_utc(),
            "inputs": json.dumps(self._inputs),
        }
        tables.add("runs", pl.DataFrame([record]))
        tables.add("run_inputs", self._workspace.store().table("sources"))
        run = PublishedRun(tables.run_id, self.tables.files | tables.files, is_repeat)
        self._workspace.publish_run(run, self._config.keep_runs)

    def repeat_last_run(self) -> None:
        """Record a run that had nothing new to work out. It shares the last run's files."""
        workspace = self._workspace
        record = workspace.run()
        tables = RunTables(workspace.path, self.tables.run_id)
        last = workspace.require_run()
        tables.files = last.carried_over(last.tables.keys() - set(PROVENANCE))
        reused = record["results_reused"] + record["results_solved"]
        record |= {"results_reused": reused, "results_solved": 0, "solve_seconds": 0.0}
        # Only settings that change no table can differ.
        housekeeping = self._config.model_dump(mode="json", include=HOUSEKEEPING)
        record["configuration"] = json.dumps(json.loads(record["configuration"]) | housekeeping)
        self._commit(tables, record, is_repeat=True)

    def publish(self, plan: Plan, audit: AuditSummary) -> None:
        """Make the fleet's tables from the shards' summed results, and commit the run."""
        config = plan.config
        scope = plan.scope
        rows = TableRows(self.tables.run_id)
        rows.add("designs", design_table(config))
        rows.add("excluded_periods", scope.excluded.rows)
        for design in config.all_designs() if audit.audited else ():
            add_fleet_rows(design, audit.totals[design.name], config, rows)
        add_scenario_tables(plan, audit.totals, audit.other_events, audit.audited, rows)
        impacts = self.tables.scan("household_impacts")
        add_response_tables(plan, self.tables.scan("settlements"), impacts, rows)
        homes = self.tables.scan("household_accuracy")
        add_accuracy_tables(scope, config.all_designs(), plan.pool, audit.backtest, homes, rows)
        ids = self._workspace.store().households()["household_id"]
        notes = [*caveats(plan, audit), *settlement_notes(plan, self.tables, self._workspace)]
        configuration = config.model_dump(mode="json")
        configuration["designs"] = [
            design.model_dump(mode="json", exclude_none=True) for design in config.all_designs()
        ]
        record = {
            "version": version("draudit"),
            "seed": config.seed,
            "fingerprint": self._fingerprint(self._measured_only),
            "is_measured_only": self._measured_only,
            "modelled_utc": None,
            "is_synthetic": config.is_synthetic or ids.str.starts_with(SYNTHETIC_PREFIX).any(),
            "timezone": scope.calendar.timezone,
            "event_window": str(scope.window or HOUSEHOLD_PEAK),
            "season_start": scope.calendar.day(scope.season[0]),
            "season_end": scope.calendar.day(scope.season[-1]),
            "season_days": scope.season.size,
            "event_model": plan.events.describe(),
            "calendars": plan.events.count,
            "retail_price": config.program.retail_price,
            "currency": config.currency,
            **plan.assumptions(audit.audited),
            "event_hours": plan.events.event_hours,
            "program": config.program.preset,
            "seasons": scope.seasons,
            "peak_days_by": scope.peaks_by,
            "configuration": json.dumps(configuration),
            "households_audited": audit.audited,
            "households_excluded": audit.households - audit.audited,
            "results_solved": audit.solved,
            "results_reused": audit.reused,
            "solve_seconds": audit.seconds,
            "notes": "\n".join(notes) or None,
        }
        # Apart from the shards' parts, so that a retry adds no row twice.
        tables = RunTables(self._workspace.path, self.tables.run_id)
        tables.add_parts(rows.as_parquet())
        if self._measured_only and last_model.has_model_of(self._workspace, design_table(config)):
            last_model.mark_modelled_households(self.tables, self._workspace)
            tables.files |= last_model.modelled_files(self._workspace)
            record = last_model.with_last_model(record, self._workspace)
        self._commit(tables, record)
