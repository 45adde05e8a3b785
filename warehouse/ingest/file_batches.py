"""Files in batches that another process can read, if it finds the same files."""

import os
import stat
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from warehouse.ingest.discovery import InputFile, printable
from warehouse.readers.file_names import Neighbours
from warehouse.store.state import Source

# Each is about a second's work.
BATCH_BYTES = 4 << 20
BATCH_FILES = 32


class FileStamp(NamedTuple):
    """A file's size in bytes and time of last change, to tell it from another at its path."""

    size: int
    changed_ns: int


class FileBatch(NamedTuple):
    """Files for one worker, with only the stored sources and names that concern those files."""

    files: list[InputFile]
    stamps: list[FileStamp]
    known: dict[str, Source]
    neighbours: Neighbours

    def is_within_reach(self) -> bool:
        """Whether this process sees the same files. On another machine it may not."""
        return [_stamp(file) for file in self.files] == self.stamps


def _stamp(file: InputFile) -> FileStamp | None:
    """The stamp of a readable file on a disk; else None, as only this process has remote keys."""
    if file.remote or file.problem or not os.access(file.path, os.R_OK):
        return None
    try:
        facts = os.stat(file.path)  # noqa: PTH116
    except OSError:
        return None
    return FileStamp(facts.st_size, facts.st_mtime_ns) if stat.S_ISREG(facts.st_mode) else None


def _cut(files: Sequence[InputFile]) -> list[tuple[list[InputFile], list[FileStamp]]]:
    batches: list[tuple[list[InputFile], list[FileStamp]]] = []
    size = 0
    for file in files:
        if stamp := _stamp(file):
            if not batches or size + stamp.size > BATCH_BYTES or len(batches[-1][0]) == BATCH_FILES:
                batches.append(([], []))
                size = 0
            batch, stamps = batches[-1]
            batch.append(file)
            stamps.append(stamp)
            size += stamp.size
    return batches


def file_batches(
    files: Sequence[InputFile], known: Mapping[str, Source], neighbours: Neighbours
) -> list[FileBatch]:
    """Cut the files that are on a disk into batches for workers. The others are left out."""
    ordered = sorted(known)
    batches = []
    for own, stamps in _cut(files):
        paths = [printable(file.path) for file in own]
        sources = {path: known[path] for path in paths if path in known}
        for path in paths:  # An archive's members: "0" is the character after "/".
            members = ordered[bisect_left(ordered, f"{path}/") : bisect_left(ordered, f"{path}0")]
            sources |= {member: known[member] for member in members}
        batches.append(FileBatch(own, stamps, sources, neighbours.concerning(paths)))
    return batches
