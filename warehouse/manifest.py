"""`workspace.json`: the format stamp and the list of what is published.

Replacing this one file is the moment at which a run becomes visible. An older format is migrated
as it is read, and stamped anew at the next publication; its data files stay as they are.
"""

import json
from collections.abc import Container
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from warehouse.errors import InputError

FORMAT_VERSION = 3


@dataclass(frozen=True)
class TableFiles:
    """One run's table: a folder of numbered parts, or the single file that format 1 wrote.

    `path` is relative to the workspace. Tables with the same `layout` have the same columns.
    `made_by` is the id of the run that wrote the files, if a later run lists them as its own.
    """

    path: str
    parts: int = 1
    layout: str = "format 1"
    made_by: int | None = None

    @property
    def is_one_file(self) -> bool:
        return self.path.endswith(".parquet")

    def names(self) -> list[str]:
        """The paths of the table's Parquet files, relative to the workspace."""
        if self.is_one_file:
            return [self.path]
        return [f"{self.path}/{number:06}.parquet" for number in range(self.parts)]


@dataclass(frozen=True)
class PublishedRun:
    """A run that the manifest lists. The fields after `tables` are new in format 3.

    Attributes:
        run_id: Counts up from 1.
        tables: The files of each of its tables.
        is_repeat: Whether it found nothing new, and so has the results of the run before.
        store_version: The version of the store that it read; "" if that is not known.
        readings_revision: The store's count of revisions at that time.
        last_reading_s: The start of the store's last reading at that time, in Unix seconds.
    """

    run_id: int
    tables: dict[str, TableFiles]
    is_repeat: bool = False
    store_version: str = ""
    readings_revision: int = 0
    last_reading_s: int = 0

    def carried_over(self, names: Container[str]) -> dict[str, TableFiles]:
        """The files of those of these tables that the run has, for a later run to list as well."""
        own = {name: files for name, files in self.tables.items() if name in names}
        return {k: replace(files, made_by=files.made_by or self.run_id) for k, files in own.items()}


def _run(tables: dict[str, Any], **fields: Any) -> PublishedRun:
    return PublishedRun(tables={k: TableFiles(**v) for k, v in tables.items()}, **fields)


def _from_format_1(content: dict[str, Any]) -> None:
    content["publication"] = content.pop("edition")
    for run in content["runs"]:
        run["tables"] = {name: {"path": file} for name, file in run["tables"].items()}


@dataclass(frozen=True)
class Manifest:
    """The content of `workspace.json`: all that the workspace's readers may see.

    Attributes:
        format: The version of the workspace's layout.
        publication: How many times the workspace has been published.
        stored: The files of each of the store's tables, as they were at the last publication.
        runs: The kept runs, oldest first.
        issued: The file of each batch of `issued_credits`, in order. It is only ever added to.
    """

    format: int = FORMAT_VERSION
    publication: int = 0
    stored: dict[str, list[str]] = field(default_factory=dict)
    runs: list[PublishedRun] = field(default_factory=list)
    issued: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Parse a `workspace.json` of any released format, or raise InputError."""
        try:
            content = json.loads(path.read_bytes())
            if content["format"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.parent} was written by a newer draudit (workspace format "
                    f"{content['format']}; this release reads {FORMAT_VERSION}). It has not been "
                    "touched. Upgrade draudit, or choose another folder with -w."
                )
            if content["format"] == 1:
                _from_format_1(content)
            # Format 2 lacks only fields, whose defaults describe it rightly.
            return cls(**{**content, "runs": [_run(**run) for run in content["runs"]]})
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Restore it from a copy, or start a new workspace "
                "in another folder with -w."
            ) from None

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    def outside_runs(self) -> dict[str, list[str]]:
        """The files of each table that belongs to no run."""
        return {"superseded_readings": []} | self.stored | {"issued_credits": self.issued}

    def last_runs(self, count: int | None) -> list[PublishedRun]:
        """The last `count` runs that were no repeats, with their repeats. None gives all."""
        places = [place for place, run in enumerate(self.runs) if not run.is_repeat]
        return self.runs[places[-count] :] if count and count <= len(places) else self.runs

    def paths(self) -> set[str]:
        """The files and folders that the manifest publishes, relative to the workspace."""
        stored = {name for names in self.stored.values() for name in names}
        return stored | {files.path for run in self.runs for files in run.tables.values()}
