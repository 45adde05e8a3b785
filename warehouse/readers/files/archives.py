"""Files and the members of archives, as byte streams.

A member is copied to a nameless temporary file, so its own name never becomes a path on disk.
"""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import IO, Any

from warehouse.readers.file_names import Neighbours
from warehouse.readers.refusal import MAX_MEMBERS, MAX_NESTING, Refusal, check_unpacked

BLOCK_BYTES = 1 << 20
IN_MEMORY_BYTES = 32 << 20
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
NOT_DATA = re.compile(
    r"(^|/)(\.|~\$|__MACOSX/|thumbs\.db$|desktop\.ini$|(readme|licen[cs]e)[^/]*$)"
    r"|\.(md|pdf|docx?|pptx?|png|jpe?g|gif|svg|html?|xslt?|xsd|toml|ya?ml|py|ipynb|r|sh|sql|log"
    r"|lock|bak|tmp|part|crdownload|duckdb|wal)$",
    re.IGNORECASE,
)


@contextmanager
def reading() -> Iterator[None]:
    """Turn a failure to read into a Refusal. A failure to write must stay outside this block."""
    try:
        yield
    except DAMAGE as error:
        if isinstance(error, OSError) and error.strerror:
            raise Refusal(f"It cannot be read: {error.strerror}.") from None
        raise Refusal(f"It is damaged or cut short ({error}). Fetch it again.") from None


@dataclass
class Allowance:
    """Counts the bytes that one file on disk unpacks to, with the archives inside it."""

    packed: int
    unpacked: int = 0

    def spend(self, size: int) -> None:
        """Count more unpacked bytes, and refuse the file if they pass the limit."""
        self.unpacked += size
        check_unpacked(self.unpacked, self.packed)


@dataclass
class Content:
    """An open file or member, which may be compressed."""

    path: str
    file: IO[bytes]
    neighbours: Neighbours = field(default_factory=Neighbours)
    allowance: Allowance | None = None
    interrupted: threading.Event = field(default_factory=threading.Event)

    def stop_if_interrupted(self) -> None:
        """Raise KeyboardInterrupt on this thread, if Ctrl-C has reached the main thread."""
        if self.interrupted.is_set():
            raise KeyboardInterrupt

    @property
    def size(self) -> int:
        return self.file.seek(0, io.SEEK_END)

    def _unpacked(self) -> IO[bytes]:
        self.file.seek(0)
        magic = self.file.read(6)
        self.file.seek(0)
        unpack = next((f for start, f in UNPACKERS.items() if magic.startswith(start)), None)
        return unpack(self.file) if unpack else self.file

    def start(self) -> bytes:
        """The first 1,024 uncompressed bytes."""
        with reading():
            return self._unpacked().read(1024)

    def blocks(self, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """Yield the uncompressed bytes from the start. Only one pass may run at a time."""
        total = 0
        with reading():
            stream = self._unpacked()
            while block := stream.read(size):
                self.stop_if_interrupted()
                total += len(block)
                if stream is not self.file:
                    check_unpacked(total, self.file.tell())
                yield block

    @contextmanager
    def seekable(self, scratch: Path | None) -> Iterator[IO[bytes]]:
        """Yield the uncompressed bytes as a file that can seek, copying them if need be."""
        if self._unpacked() is self.file:
            yield self.file
            return
        with temporary_copy(self.blocks(), scratch) as copy:
            yield copy

    def is_archive(self) -> bool:
        """Whether the file is a zip or tar archive. A workbook is not counted as a zip."""
        start = self.start()
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with reading():
                return not WORKBOOK_PARTS & set(zipfile.ZipFile(self._unpacked()).namelist())
        return start[257:262] == b"ustar"


def temporary_copy(blocks: Iterator[bytes], scratch: Path | None) -> IO[bytes]:
    """Write blocks to a nameless temporary file, and return it open at its start."""
    copy = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES, dir=str(scratch) if scratch else None)  # noqa: SIM115
    try:
        for block in blocks:
            copy.write(block)
        copy.seek(0)
    except BaseException:
        copy.close()
        raise
    return copy


def natural_order(path: str) -> list[list[tuple[str, int]]]:
    """A sort key that puts day2 before day10, and usage.csv before `usage (1).csv`."""
    names = re.sub(r"(\.[A-Za-z][A-Za-z0-9]*)+$", "", path).split("/")
    runs = (re.findall(r"([^0-9]*)([0-9]{0,30})", name.lower()) for name in names)
    return [[(text, int(digits or -1)) for text, digits in run] for run in runs] + [[(path, 0)]]


def _member_blocks(open_member: Callable[[], IO[bytes] | None]) -> Iterator[bytes]:
    with reading():
        try:
            stream = open_member()
        except RuntimeError:
            problem = "It has a password or an unusual compression. Unpack the archive first."
            raise Refusal(problem) from None
        while stream and (block := stream.read(BLOCK_BYTES)):
            yield block


def _listing(file: IO[bytes]) -> list[tuple[str, int, Iterator[bytes]]]:
    """Each regular member's name, size and bytes. Links and devices are passed over."""
    found = []
    with reading():
        if file.read(2) == b"PK":
            packed = zipfile.ZipFile(file)
            for entry in packed.infolist():
                if not entry.is_dir() and (entry.external_attr >> 28) != 0o12:
                    blocks = _member_blocks(partial(packed.open, entry))
                    found.append((entry.filename, entry.file_size, blocks))
        else:
            file.seek(0)
            tar = tarfile.open(fileobj=file, mode="r:")  # noqa: SIM115
            for count, info in enumerate(tar):
                if info.isfile() or count > MAX_MEMBERS:
                    blocks = _member_blocks(partial(tar.extractfile, info))
                    found.append((info.name, info.size, blocks))
                if len(found) > MAX_MEMBERS:
                    break
    if len(found) > MAX_MEMBERS:
        raise Refusal(f"It has more than the limit of {MAX_MEMBERS:,} members. Unpack it first.")
    return found


def members(
    archive: Content, scratch: Path | None, depth: int = 1
) -> Iterator[Content | tuple[str, Refusal]]:
    """Yield each data file of an archive and of those inside it, or its path and a refusal."""
    if depth > MAX_NESTING:
        raise Refusal(f"Archives are nested more than {MAX_NESTING} deep. Unpack it first.")
    with archive.seekable(scratch) as file:
        listing = sorted(_listing(file), key=lambda member: natural_order(member[0]))
        allowance = archive.allowance or Allowance(archive.size)
        allowance.spend(sum(size for _, size, _ in listing))
        neighbours = Neighbours.among([name for name, _, _ in listing])
        for name, _, blocks in listing:
            inner = "/".join(part for part in re.split(r"[/\\]", name) if part.strip("."))
            if NOT_DATA.search(inner):
                continue
            path = f"{archive.path}/{inner}"
            try:
                member = Content(path, temporary_copy(blocks, scratch), neighbours, allowance)
                if member.is_archive():
                    with member.file:
                        yield from members(member, scratch, depth + 1)
                else:
                    yield member
            except Refusal as refusal:
                yield path, refusal
