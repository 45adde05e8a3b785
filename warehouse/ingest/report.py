"""What became of each file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["ingested", "unchanged", "refused", "skipped"]


@dataclass(frozen=True)
class FileReport:
    """What an ingest did with one file.

    Attributes:
        path: The file, or the member of an archive.
        status: What became of the file. In a dry run, `ingested` means that it would be.
        message: Why it was refused or skipped.
        kind: "meter", "weather", "events", "participants" or "exclude".
        records: How many readings, temperatures, events, participants or periods it gave.
        households: The ids of the households whose readings it gave.
        understanding: How it was read, by topic, such as "format" and "time".
        issues: The count of each reason code of `MEANINGS`.
        examples: The first case of some of those codes.
    """

    path: str
    status: Status
    message: str = ""
    kind: str = "meter"
    records: int = 0
    households: tuple[str, ...] = ()
    understanding: Mapping[str, str] = field(default_factory=dict)
    issues: Mapping[str, int] = field(default_factory=dict)
    examples: Mapping[str, str] = field(default_factory=dict)
