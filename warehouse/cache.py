"""Solved results by key, committed as they arrive, so that an interrupted run resumes."""

import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

# Long enough to switch to another configuration and back without solving again.
KEPT_FOR_RUNS = 3


class ResultCache:
    def __init__(self, path: Path, run_id: int) -> None:
        self.path, self.run_id = path, run_id
        try:
            self._prepare()
        except OSError as error:
            if isinstance(error.__cause__, sqlite3.OperationalError):
                raise
            path.unlink()  # Damaged; everything in it can be solved again.
            self._prepare()

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as connection, connection:
                yield connection
        except sqlite3.DatabaseError as error:
            raise OSError(f"{self.path}: {error}") from error

    def _prepare(self) -> None:
        with self._transaction() as connection:
            connection.executescript(
                "PRAGMA auto_vacuum = FULL;"
                "CREATE TABLE IF NOT EXISTS results (key TEXT PRIMARY KEY, value BLOB);"
                "CREATE TABLE IF NOT EXISTS uses (key TEXT PRIMARY KEY, run_id INTEGER);"
            )

    def claim(self, keys: Sequence[str]) -> set[str]:
        """Note that this run needs `keys`, and return those that have no result yet."""
        with self._transaction() as connection:
            connection.executemany(
                "REPLACE INTO uses VALUES (?, ?)", [(k, self.run_id) for k in keys]
            )
            exists = "SELECT 1 FROM results WHERE key = ?"
            return {key for key in keys if not connection.execute(exists, (key,)).fetchone()}

    def put(self, results: Mapping[str, bytes]) -> None:
        with self._transaction() as connection:
            connection.executemany("REPLACE INTO results VALUES (?, ?)", results.items())

    def get(self, keys: Sequence[str]) -> list[bytes]:
        with self._transaction() as connection:
            value = "SELECT value FROM results WHERE key = ?"
            return [connection.execute(value, (key,)).fetchone()[0] for key in keys]

    def drop_stale(self, kept_for_runs: int = KEPT_FOR_RUNS) -> None:
        """Forget what none of the last runs that solved or looked up anything has needed."""
        with self._transaction() as connection:
            recent = "SELECT DISTINCT run_id FROM uses ORDER BY run_id DESC LIMIT ?"
            connection.execute(f"DELETE FROM uses WHERE run_id NOT IN ({recent})", (kept_for_runs,))
            connection.execute("DELETE FROM results WHERE key NOT IN (SELECT key FROM uses)")
