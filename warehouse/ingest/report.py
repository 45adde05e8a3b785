"""What became of each file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["ingested", "unchanged", "refused", "skipped"]


@dataclass(frozen=True)
class FileReport:
    """In a dry run, `ingested` means that the file would be.

    `message` is why it was refused or skipped. `issues` counts reason codes, and `examples` has
    the first case of some. `records` counts its readings, temperatures or events.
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
