"""The cache of solved results, committed as they arrive, so that an interrupted run resumes.

Results are kept in bundles. A bundle is what one shard solved in one run, filed under the shard's
range of household ids. Every result can be solved again, so a damaged bundle is dropped.
"""

import sqlite3
import zlib
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

Result = TypeVar("Result")

# Long enough to switch to another configuration and back without solving again.
KEPT_FOR_RUNS = 3
TABLES = """
    PRAGMA auto_vacuum = FULL;
    CREATE TABLE IF NOT EXISTS bundles (number INTEGER PRIMARY KEY, content BLOB);
    CREATE TABLE IF NOT EXISTS ranges (
        number INTEGER PRIMARY KEY, first_id TEXT, last_id TEXT, used_by_run INTEGER
    );
    -- Format 1 kept a row for each result.
    DROP TABLE IF EXISTS results;
    DROP TABLE IF EXISTS uses;
"""
DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR", "SQLITE_CONSTRAINT")
CHECKSUM_BYTES = 4


def _checksum(bundle: bytes) -> bytes:
    """SQLite keeps no checksum, so a changed bit would otherwise be published as a result."""
    return zlib.crc32(bundle).to_bytes(CHECKSUM_BYTES)


def _is_damage(error: Exception) -> bool:
    # SQLite's message quotes a damaged schema, whose bytes Python may then fail to decode.
    name: str = getattr(error, "sqlite_errorname", "")
    return isinstance(error, UnicodeDecodeError) or name.startswith(DAMAGE)


class ResultCache:
    """A SQLite file of bundles of solved results. A damaged file is replaced by an empty file.

    Args:
        path: The file, which is created if it does not exist.
        run_id: The run that is using the cache. Bundles are marked with their last use.
    """

    def __init__(self, path: Path, run_id: int) -> None:
        self.path = path
        self.run_id = run_id
        self._transact(lambda connection: connection.executescript(TABLES))

    def _transact(
        self, work: Callable[[sqlite3.Connection], Result], is_retry: bool = False
    ) -> Result:
        """Run `work` in one transaction. If the file is damaged, delete it and try once more."""
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as connection, connection:
                if is_retry:
                    connection.executescript(TABLES)
                return work(connection)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            if is_retry or not _is_damage(error):
                raise OSError(f"{self.path}, which is safe to delete: {error}") from error
        self.path.unlink()
        return self._transact(work, is_retry=True)

    def bundles(self, first_id: str, last_id: str) -> dict[int, bytes]:
        """The undamaged bundles whose range of household ids overlaps this range, by number."""
        query = """SELECT number, CAST(coalesce(content, '') AS BLOB) FROM bundles
            WHERE number IN (SELECT number FROM ranges WHERE last_id >= ? AND first_id <= ?)"""
        rows = self._transact(lambda c: c.execute(query, (first_id, last_id)).fetchall())
        return {
            number: content[CHECKSUM_BYTES:]
            for number, content in rows
            if _checksum(content[CHECKSUM_BYTES:]) == content[:CHECKSUM_BYTES]
        }

    def record(
        self, first_id: str, last_id: str, solved: bytes | None, used: Iterable[int]
    ) -> None:
        """Store a shard's new results, and mark the bundles that it reused as used by this run.

        Args:
            first_id: The shard's first household.
            last_id: The shard's last household.
            solved: The new bundle, or None if the shard solved nothing.
            used: The numbers of the reused bundles, as `bundles` gave them.
        """
        uses = [(self.run_id, number) for number in used]

        def write(connection: sqlite3.Connection) -> None:
            connection.executemany("UPDATE ranges SET used_by_run = ? WHERE number = ?", uses)
            if solved:
                content = _checksum(solved) + solved
                added = connection.execute("INSERT INTO bundles (content) VALUES (?)", (content,))
                row = added.lastrowid, first_id, last_id, self.run_id
                connection.execute("INSERT INTO ranges VALUES (?, ?, ?, ?)", row)

        self._transact(write)

    def drop_stale(self, kept_for_runs: int = KEPT_FOR_RUNS) -> None:
        """Delete the bundles that none of the last `kept_for_runs` runs to use the cache needed."""
        recent = "SELECT DISTINCT used_by_run FROM ranges ORDER BY 1 DESC LIMIT ?"
        stale_ranges = f"DELETE FROM ranges WHERE used_by_run NOT IN ({recent})"
        stale_bundles = "DELETE FROM bundles WHERE number NOT IN (SELECT number FROM ranges)"

        def drop(connection: sqlite3.Connection) -> None:
            connection.execute(stale_ranges, (kept_for_runs,))
            connection.execute(stale_bundles)

        self._transact(drop)
