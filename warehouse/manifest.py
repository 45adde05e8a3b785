"""`workspace.json`: the format stamp and the list of what is published.

Replacing this one file is the moment at which a run becomes visible.
"""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Self

from warehouse.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class PublishedRun:
    """`tables` maps each table's name to its Parquet file, relative to the workspace."""

    run_id: int
    tables: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    """`edition` counts publications; `stored` lists the store's files as they were at the last."""

    format: int = FORMAT_VERSION
    edition: int = 0
    stored: dict[str, list[str]] = field(default_factory=dict)
    runs: list[PublishedRun] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            content = json.loads(path.read_bytes())
            if content["format"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.parent} was written by a newer draudit (workspace format "
                    f"{content['format']}; this release reads {FORMAT_VERSION}). It has not been "
                    "touched. Upgrade draudit, or choose another folder with -w."
                )
            return cls(**{**content, "runs": [PublishedRun(**run) for run in content["runs"]]})
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{path} is damaged ({error}). Restore it from a copy, or start a new workspace "
                "in another folder with -w."
            ) from None

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    def files(self) -> set[str]:
        stored = {name for names in self.stored.values() for name in names}
        return stored | {name for run in self.runs for name in run.tables.values()}
