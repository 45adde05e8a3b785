"""`workspace.json`: the format stamp and the list of what is published.

Replacing this one file is the moment at which a run becomes visible. An older format is migrated
as it is read, and stamped anew at the next publication; its data files stay as they are.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from warehouse.errors import InputError

FORMAT_VERSION = 2


@dataclass(frozen=True)
class TableFiles:
    """One run's table: a folder of numbered parts, or the single file that format 1 wrote.

    `path` is relative to the workspace. Tables with the same `layout` have the same columns.
    """

    path: str
    parts: int = 1
    layout: str = "format 1"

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
    """A run that the manifest lists, with the files of each of its tables."""

    run_id: int
    tables: dict[str, TableFiles]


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
    """

    format: int = FORMAT_VERSION
    publication: int = 0
    stored: dict[str, list[str]] = field(default_factory=dict)
    runs: list[PublishedRun] = field(default_factory=list)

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
            runs = [
                PublishedRun(run["run_id"], {k: TableFiles(**v) for k, v in run["tables"].items()})
                for run in content["runs"]
            ]
            return cls(**{**content, "runs": runs})
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Restore it from a copy, or start a new workspace "
                "in another folder with -w."
            ) from None

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    def paths(self) -> set[str]:
        """The files and folders that the manifest publishes, relative to the workspace."""
        stored = {name for names in self.stored.values() for name in names}
        return stored | {files.path for run in self.runs for files in run.tables.values()}
