"""A workspace: one folder with the readings, every kept run, the catalog and the reports.

Data files are never changed, and `workspace.json` says which of them count. A writer adds files
and then replaces that list, so a reader sees a whole run or the one before it.
"""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from warehouse import results
from warehouse.addresses import address_in
from warehouse.catalog import database, schema, versions
from warehouse.durable import replace_file, sync_folder, write_synced
from warehouse.errors import InputError
from warehouse.manifest import FORMAT_VERSION, Manifest, PublishedRun
from warehouse.results import RunTables
from warehouse.store.store import Store, parquet_bytes

STORE = "store"
CREDITS = "credits"
OWN_NAMES = (STORE, results.FOLDER, "catalog", "scratch", "reports", "cache.sqlite", versions.NAME)
# The locks that this thread, or the Prefect flow that it works for, holds.
_held_locks: ContextVar[tuple[Path, ...]] = ContextVar("held_locks", default=())


class WorkspaceBusyError(InputError):
    """Another process or thread is writing to the workspace."""


def _count_parts(folder: Path) -> int:
    """The files that the catalog reads in a folder. A file manager may have left others there."""
    return len(list(folder.glob("[0-9]*.parquet")))


class Workspace:
    """The workspace in the folder `path`: reading what is published, and publishing more.

    The object shows the publication that was current when it was made, or when it last wrote.
    Methods that publish must be called inside `writing()`.
    """

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        if address := address_in(self.path):
            raise InputError(f"A workspace must be on a disk, not at {address}. Give -w a folder.")
        self.scratch = self.path / "scratch"
        self.reports = self.path / "reports"
        self.report_stamp = self.reports / ".fingerprint"
        self.cache_file = self.path / "cache.sqlite"
        self.catalog_file = self.path / versions.NAME
        self.failure_file = self.path / "last-failure.txt"
        self._manifest_file = self.path / "workspace.json"
        self._lock_file = self.path.resolve() / "writer.lock"
        self.manifest = self._read_manifest()

    def _read_manifest(self) -> Manifest:
        return Manifest.read(self._manifest_file) if self.exists else Manifest()

    @property
    def exists(self) -> bool:
        """Whether the folder holds a workspace, even one with nothing published."""
        return self._manifest_file.exists()

    def size_in_bytes(self) -> int:
        """The total size of the files in the workspace's folder."""
        total = 0
        for file in self.path.rglob("*"):
            with suppress(FileNotFoundError):  # A writer may be tidying up.
                total += file.lstat().st_size
        return total

    def is_being_written(self) -> bool:
        """Whether another process holds the writer's lock."""
        if not self.scratch.exists():
            return False
        try:
            with FileLock(self._lock_file, blocking=False):
                return False
        except Timeout:
            return True

    def store(self) -> Store:
        """Open the store of readings, weather and events as it is now, published or not."""
        return Store(self.path / STORE)

    @property
    def latest_run(self) -> PublishedRun | None:
        """The last published run, or None if there is none."""
        return self.manifest.runs[-1] if self.manifest.runs else None

    def require_published(self) -> None:
        """Raise InputError unless readings or a run have been published."""
        if not self.manifest.publication:
            raise InputError(
                f"{self.path} holds no draudit results. Name the workspace with -w, or make one "
                "with `draudit run PATH` or `draudit demo`."
            )

    def require_run(self) -> PublishedRun:
        """Return the last published run, or raise InputError if there is none."""
        self.require_published()
        if self.latest_run is None:
            raise InputError(f"{self.path} has no audit yet. Run `draudit run -w {self.path}`.")
        return self.latest_run

    def table(self, name: str, where: pl.Expr | None = None) -> pl.DataFrame:
        """The rows of a table of the latest run, with none if that run did not make the table.

        A column that is newer than the run is NULL. `where` is a condition that the rows must meet.
        """
        files = self.require_run().tables.get(name)
        return self._read(
            name, files.names() if files else [], pl.lit(True) if where is None else where
        )

    def _read(self, table: str, files: list[str], where: pl.Expr) -> pl.DataFrame:
        columns = schema.tables()[table].polars_schema
        parts = [pl.scan_parquet(self.path / f, glob=False, hive_partitioning=False) for f in files]
        if not parts:
            return pl.DataFrame(schema=columns)
        try:
            rows = pl.concat(parts, how="diagonal_relaxed")
            newer = columns.keys() - rows.collect_schema().keys()
            rows = rows.with_columns(pl.lit(None, columns[name]).alias(name) for name in newer)
            return rows.select(list(columns)).filter(where).collect()
        except (FileNotFoundError, pl.exceptions.PolarsError) as error:
            raise self._damaged(error) from None

    def run(self) -> dict[str, Any]:
        """The latest run's row of the table `runs`, by column name."""
        return self.table("runs").row(0, named=True)

    def has_current_report(self) -> bool:
        """Whether the report was written to its end, from the latest run's results."""
        stamp = self.report_stamp
        return stamp.exists() and bool(stamp.read_text() == self.run()["fingerprint"])

    def connect(
        self, has_comments: bool = False, for_sql: str | None = None
    ) -> duckdb.DuckDBPyConnection:
        """Open an in-memory DuckDB catalog of the workspace, without touching `audit.duckdb`.

        Args:
            has_comments: Whether to add the comments on tables and columns.
            for_sql: A query, to create only the tables and views that it may read, which is several
                times quicker. By default all are created, with the `history` schema.
        """
        with self._requiring_whole_files():
            return database.open_in_memory(self.path, self.manifest, has_comments, for_sql)

    def connect_for_reports(self) -> duckdb.DuckDBPyConnection:
        """Open an in-memory catalog with no history, in which the rankings are quick to read."""
        with self._requiring_whole_files():
            return database.open_for_reports(self.path, self.manifest)

    @contextmanager
    def _requiring_whole_files(self) -> Iterator[None]:
        """Raise InputError if nothing is published, or if a file is missing or damaged."""
        self.require_published()
        try:
            self._require_every_part()
            yield
        except (duckdb.IOException, duckdb.InvalidInputException, FileNotFoundError) as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"A file of the workspace {self.path} is missing or damaged: {error}. "
            "Restore the whole folder from a copy, or run again into a new one."
        )

    def _require_every_part(self) -> None:
        """Raise FileNotFoundError if a table has lost a part: the catalog would not notice."""
        parts = {f.path: f.parts for run in self.manifest.runs for f in run.tables.values()}
        for folder, count in parts.items():
            if count > 1 and _count_parts(self.path / folder) != count:
                raise FileNotFoundError(f"{folder} should hold {count} files")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the writer's lock for the block, creating the workspace if need be.

        Blocks may be nested. Raises WorkspaceBusyError if another process or thread is writing.
        """
        if self._lock_file in _held_locks.get():
            yield
            return
        self._require_own_folder()
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self._lock_file, blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise WorkspaceBusyError(
                f"Another draudit is writing to {self.path}. Wait for it to finish, or choose "
                "another folder with -w. The last results can be read meanwhile."
            ) from None
        held = _held_locks.set((*_held_locks.get(), self._lock_file))
        try:
            self.manifest = self._read_manifest()
            if not self.exists:
                replace_file(self._manifest_file, self.manifest.to_bytes())
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch.mkdir(exist_ok=True)
            versions.mend_link(self.path, self.manifest.publication)
            yield
        finally:
            shutil.rmtree(self.scratch, ignore_errors=True)
            _held_locks.reset(held)
            lock.release()

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """Write any error of the block to `last-failure.txt`, and delete that file on success.

        Nobody watches a scheduled run, so the reason must be kept. The error is raised again.
        """
        try:
            yield
        except Exception as error:
            with suppress(OSError):
                moment = f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
                replace_file(self.failure_file, f"{moment}: {error}".encode(errors="replace"))
            raise
        self.failure_file.unlink(missing_ok=True)

    @contextmanager
    def publishing_readings_on_error(self) -> Iterator[None]:
        """If the block raises InputError, publish the store so that it can be queried; re-raise."""
        try:
            yield
        except InputError:
            self.publish_readings()
            raise

    def _require_own_folder(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give -w a folder.")
        taken = [name for name in OWN_NAMES if (self.path / name).exists()]
        if taken and not self.exists:
            raise InputError(
                f"{self.path} is not a draudit workspace, and its {taken[0]} would be "
                "overwritten. Give -w a new or empty folder."
            )

    @property
    def next_run_id(self) -> int:
        """The id that the next run will have. Ids count from 1."""
        return self.latest_run.run_id + 1 if self.latest_run else 1

    def publish_readings(self) -> None:
        """Publish the store as it is now, if it has changed. The runs stay as they are."""
        if self._stored() != self.manifest.stored:
            self._publish(replace(self.manifest, stored=self._stored()))

    def publish_run(self, run: PublishedRun, keep_runs: int | None = None) -> None:
        """Publish a finished run together with the store as it is now.

        Args:
            run: The run's id and the files of its tables.
            keep_runs: How many of the latest runs to keep, counting this run but no repeats. None
                keeps all.
        """
        store = self.store()
        run = replace(
            run,
            store_version=store.version,
            readings_revision=store.state.revision,
            last_reading_s=max(
                (home.last_s for home in store.state.households.values()), default=0
            ),
        )
        grown = replace(self.manifest, stored=self._stored(), runs=[*self.manifest.runs, run])
        self._publish(replace(grown, runs=grown.last_runs(keep_runs)))

    def issued_credits(self) -> pl.DataFrame:
        """All rows of `issued_credits`. A batch that cannot be read raises InputError."""
        return self._read("issued_credits", self.manifest.issued, pl.lit(True))

    def publish_batch(self, rows: pl.DataFrame) -> None:
        """Add these rows to `issued_credits`, as the next batch.

        No file in `credits/` is ever replaced or deleted, even one that a killed writer left.
        """
        batch = len(self.manifest.issued) + 1
        name = f"{CREDITS}/{Store.new_name(f'batch-{batch}')}"
        rows = schema.tables()["issued_credits"].conform(rows.with_columns(batch=batch))
        (self.path / CREDITS).mkdir(exist_ok=True)
        write_synced(self.path / name, parquet_bytes(rows))
        sync_folder(self.path / CREDITS)
        self._publish(replace(self.manifest, issued=[*self.manifest.issued, name]))
        sync_folder(self.path)

    def publish_study(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Publish a study's tables as part of the latest run, replacing any of the same name."""
        run = self.require_run()
        added = RunTables(self.path, run.run_id)
        for name, rows in tables.items():
            added.add(name, rows)
        kept = {name: file for name, file in run.tables.items() if name not in tables}
        extended = replace(run, tables=kept | added.files)
        self._publish(replace(self.manifest, runs=[*self.manifest.runs[:-1], extended]))

    def prune(self, keep_runs: int) -> int:
        """Delete all but the last `keep_runs` runs and their repeats; return how many went."""
        self.require_published()
        before = len(self.manifest.runs)
        self._publish(replace(self.manifest, runs=self.manifest.last_runs(keep_runs)))
        self._remove_unlisted(self.manifest.paths())
        return before - len(self.manifest.runs)

    def _stored(self) -> dict[str, list[str]]:
        files = self.store().files()
        return {table: [f"{STORE}/{name}" for name in names] for table, names in files.items()}

    def _publish(self, manifest: Manifest) -> None:
        previous = self.manifest
        manifest = replace(manifest, format=FORMAT_VERSION, publication=previous.publication + 1)
        versions.build(self.path, manifest)
        replace_file(self._manifest_file, manifest.to_bytes())
        self.manifest = manifest
        versions.link(self.path, manifest.publication)
        versions.remove_old(self.path, manifest.publication)
        # The previous publication's files stay for queries that are under way.
        self._remove_unlisted(manifest.paths() | previous.paths())

    def _remove_unlisted(self, keep: set[str]) -> None:
        for path in (self.path / results.FOLDER).glob("*-*"):
            if f"{results.FOLDER}/{path.name}" not in keep:
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        self.store().remove_unreferenced({name.removeprefix(f"{STORE}/") for name in keep})
