"""Columns put aside: in memory up to a budget, and then in a file."""

import tempfile
import threading
import uuid
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from warehouse.quality.series import runs
from warehouse.readers.rows import Batch, Rows, concatenated, is_constant

MEMORY_BYTES = 192 << 20
GROUP_ROWS = 2_000_000
Array = NDArray[Any]
# Each column's type, and its one value if it has no other, which is then not written.
Layout = tuple[tuple[str, float | None], ...]


class OnDisk(NamedTuple):
    """Where a spool wrote some columns of equal length."""

    file: str
    offset: int
    rows: int
    layout: Layout


Spooled = list[Array] | OnDisk


class Spool:
    """Temporary storage for columns: in memory up to `room` bytes, and then in a file.

    The file is nameless, so that a crash cannot leave it behind.
    """

    def __init__(self, scratch: Path | None, room: int | None = None) -> None:
        self._scratch = scratch
        self._room = MEMORY_BYTES if room is None else room
        self._name = f"spool-{uuid.uuid4().hex}"
        self._file: IO[bytes] | None = None
        self._layouts: dict[Layout, Layout] = {}  # A fleet has few, so they are shared.
        self._lock = threading.Lock()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _opened(self, name: str, mode: str) -> AbstractContextManager[IO[bytes]]:
        self._file = self._file or tempfile.TemporaryFile(dir=self._scratch)  # noqa: SIM115
        return nullcontext(self._file)

    def put(self, columns: Sequence[Array]) -> Spooled:
        """Store columns of equal length, and return the handle that `get` takes."""
        with self._lock:
            self._room -= sum(column.nbytes for column in columns if not is_constant(column))
            if self._room > 0:
                return [c if c.base is None or is_constant(c) else c.copy() for c in columns]
            with self._opened(self._name, "ab") as file:
                offset = file.seek(0, 2)
                file.writelines(np.ascontiguousarray(c).data for c in columns if not is_constant(c))
            layout = tuple((c.dtype.str, c[0].item() if is_constant(c) else None) for c in columns)
            layout = self._layouts.setdefault(layout, layout)
            return OnDisk(self._name, offset, len(columns[0]), layout)

    def get(self, spooled: Spooled, first: int = 0, stop: int | None = None) -> list[Array]:
        """Fetch the rows from `first` up to `stop` of columns that were put."""
        if not isinstance(spooled, OnDisk):
            return [column[first:stop] for column in spooled]
        columns = list[Array]()
        offset = spooled.offset
        count = (spooled.rows if stop is None else stop) - first
        with self._lock, self._opened(spooled.file, "rb") as file:
            for kind, value in spooled.layout:
                if value is not None:
                    columns.append(np.broadcast_to(np.array(value, kind), count))
                    continue
                size = np.dtype(kind).itemsize
                file.seek(offset + first * size)
                columns.append(np.frombuffer(file.read(count * size), kind, count))
                offset += spooled.rows * size
        return columns


class SharedSpool(Spool):
    """A spool that worker processes can share, through named files in the scratch folder.

    A copy in another process keeps nothing in memory and writes a file of its own. Any copy can get
    what another has put. The owner of the folder removes the files.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return SharedSpool, (self._scratch, 0)

    def _opened(self, name: str, mode: str) -> IO[bytes]:
        assert self._scratch is not None
        return (self._scratch / name).open(mode)


class RowSorter:
    """Groups a file's rows by household, keeping the order of each household's rows."""

    def __init__(self, scratch: Path | None) -> None:
        self._spool = Spool(scratch)
        self._numbers: dict[str, int] = {}
        self._batches: list[tuple[Spooled, Array, Array]] = []

    def close(self) -> None:
        self._spool.close()

    def add(self, batch: Batch) -> None:
        known = self._numbers
        numbers = np.array([known.setdefault(name, len(known)) for name in batch.names], np.int32)
        owner = numbers[batch.owner]
        rows = batch.rows
        if not len(owner):
            return
        if (owner[1:] < owner[:-1]).any():
            keys = owner.astype(np.uint16) if len(known) < 2**16 else owner  # Sorts faster.
            order = np.argsort(keys, kind="stable")
            owner = owner[order]
            rows = rows.take(order)
        first = runs(owner)[0]
        self._batches.append((self._spool.put(rows), owner[first], np.append(first, len(owner))))

    def households(self) -> Iterator[tuple[str, Rows]]:
        """Yield each household's id and rows, in order of first appearance."""
        names = list(self._numbers)
        sizes = np.zeros(len(self._numbers), np.int64)
        for _, owners, edges in self._batches:
            sizes[owners] += np.diff(edges)
        if not sizes.any():
            return
        for low, count in zip(*runs(np.cumsum(sizes) // GROUP_ROWS), strict=True):
            parts: dict[int, list[list[Array]]] = defaultdict(list)
            for spooled, owners, edges in self._batches:
                first, stop = np.searchsorted(owners, (low, low + count))
                if first < stop:
                    columns = self._spool.get(spooled, edges[first], edges[stop])
                    cuts = (edges[first : stop + 1] - edges[first]).tolist()
                    for owner, (a, b) in zip(
                        owners[first:stop].tolist(), pairwise(cuts), strict=True
                    ):
                        parts[owner].append([column[a:b] for column in columns])
            for owner, pieces in sorted(parts.items()):
                yield names[owner], Rows(*concatenated(pieces))
