"""What every meter reader gives: rows as the file has them, and how to take their stamps."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from warehouse.readers.cells.text import Floats, Ints
from warehouse.readers.findings import Findings


class Stream(IntEnum):
    """Which way energy flows. CONTROLLED is import on a circuit that the utility switches."""

    IMPORT = 1
    EXPORT = 2
    CONTROLLED = 3
    NET = 4
    OTHER = 5


class Mark(IntEnum):
    """Bits that describe a row or a reading. Those in STORED_MARKS are stored: never renumber."""

    ERROR = 1
    CONFLICT = 2
    SPIKE = 4
    ZERO_RUN = 8
    TRIMMED = 16
    ESTIMATED = 32
    SNAPPED = 64
    DUPLICATE = 128
    QUESTIONABLE = 256
    NULL = 512  # With ERROR: the channel has no data, which voids no other channel.
    UTC = 1024
    POWER = 2048
    NUMBERED = 4096  # Its time counts periods of the day, which may ignore a clock change.
    PAST_MIDNIGHT = 8192  # A numbered period beyond the 24th hour.
    REPEAT = 16384  # From a column that only the autumn's repeated hour fills.

    @property
    def code(self) -> str:
        """The mark's name in `readings.quality` and `ingest_issues.code`."""
        return "error_code" if self is Mark.ERROR else self.name.lower()


STORED_MARKS = 511
LONGEST_S = 3600


def is_constant(column: NDArray[Any]) -> bool:
    """Whether the column is one number, broadcast to its length."""
    return column.strides == (0,) and len(column) > 0


def concatenated(pieces: Sequence[Sequence[NDArray[Any]]]) -> Iterable[NDArray[Any]]:
    """The columns of several pieces, each joined end to end. A lone piece is not copied."""
    return pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))


def taken(columns: Sequence[NDArray[Any]], which: NDArray[Any] | slice) -> list[NDArray[Any]]:
    """Select the same rows of each column. A column that is one broadcast number stays so."""
    first = columns[0][which]
    return [first] + [
        column[: len(first)] if is_constant(column) and len(first) <= len(column) else column[which]
        for column in columns[1:]
    ]


class Rows(NamedTuple):
    """A file's rows as it has them, as columns of shape (rows,).

    Attributes:
        time: Seconds since 1970 by the file's clock, or in UTC where marked so.
        value: kWh, or kW where marked as power; NaN if blank.
        length: The interval in seconds; 0 if the file does not say.
        stream: A `Stream`.
        marks: Bits of `Mark`.
        register: A number from `Conventions.registers`.
        updated: When the value was last revised; 0 if the file does not say.
    """

    time: Ints
    value: Floats
    length: NDArray[np.int32]
    stream: NDArray[np.uint8]
    marks: NDArray[np.uint16]
    register: NDArray[np.uint16]
    updated: NDArray[np.uint32]

    @classmethod
    def of(
        cls,
        time: ArrayLike,
        value: ArrayLike,
        length: ArrayLike,
        stream: ArrayLike,
        marks: ArrayLike,
        register: ArrayLike = 0,
    ) -> "Rows":
        """Make rows from columns of any type. Any but `time` may be one number for all rows."""
        columns = (time, value, length, stream, marks, register, 0)
        kinds = (np.int64, np.float64, np.int32, np.uint8, np.uint16, np.uint16, np.uint32)
        typed = (np.asarray(column, kind) for column, kind in zip(columns, kinds, strict=True))
        return cls(*(np.broadcast_to(c, np.shape(time)) if not c.ndim else c for c in typed))

    def take(self, which: NDArray[np.bool_] | Ints | slice) -> "Rows":
        """The rows that a mask, indices or a slice select."""
        return Rows(*taken(self, which))

    def marked(self, mark: Mark) -> NDArray[np.bool_]:
        """Which rows have this mark."""
        return (self.marks & np.uint16(mark)).astype(bool)


class Batch(NamedTuple):
    """Rows in the file's order, where `owner` indexes `names`.

    The name "" is the file's own household, and one that starts with NUL is a suffix to that.
    """

    names: list[str]
    owner: Ints
    rows: Rows


@dataclass
class Conventions:
    """How to interpret a table's rows: their clock, their interval, and what the values are.

    `timezone` is the households' zone, and `stamp_zone` is a zone that the file names for its
    stamps. `side` is the end of its interval that a stamp marks.
    """

    timezone: str | None
    clock: Literal["local", "standard", "utc"] | None = None
    side: Literal["start", "end"] | None = None
    interval_s: int = 0
    cumulative: bool | None = None
    stamp_zone: str | None = None
    may_be_register: bool = False
    is_already_clean: bool = False  # Our own readings: exact stamps, and use net of export.
    has_whole_channels: bool = False  # No rows are left out for being zero.
    has_spare_columns: bool = False  # A setting could give some column another role.
    sections: int = 1  # How many times the header comes.
    account: str = ""  # A short digest of the title rows' account number.
    stamp_offset_s: int | None = None  # From UTC, if the file gives one for all its stamps.
    zone_abbreviation: str = ""  # Such as EST, which people also write for the clock of that zone.
    registers: dict[str, int] = field(default_factory=lambda: {"": 0})
    # By the names in batches: a household's own zone, and the id of one that is named after a file.
    zones: dict[str, str | None] = field(default_factory=dict)
    metering_points: dict[str, str] = field(default_factory=dict)

    @property
    def other_clock(self) -> str:
        """The stamps' clock in words, if it is not the households' own; else ""."""
        if self.clock == "utc":
            return "UTC"
        if self.stamp_offset_s is not None:
            return f"UTC{self.stamp_offset_s / 3600:+g}"
        if self.clock == "standard":
            return f"standard time in {self.stamp_zone or self.timezone}"
        return self.stamp_zone if self.stamp_zone and self.stamp_zone != self.timezone else ""

    def register(self, name: str) -> int:
        """The number under which rows carry a register's name; "" is the whole home."""
        return self.registers.setdefault(name, len(self.registers))


class MeterReader(Protocol):
    """What the reader of each meter format provides.

    `conventions` and `findings` are complete once `batches` is exhausted.
    """

    sheet: str
    conventions: Conventions
    findings: Findings

    def batches(self) -> Iterator[Batch]: ...
