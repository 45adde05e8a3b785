"""A table of any format: its first rows as text, and the rest in chunks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

import polars as pl

HEAD_ROWS = 32
LONGEST_HEAD_ROWS = 1000


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of a table, held as columns.

    `first_row` is the number that an editor shows for the first. A title row that is wider than the
    table is blank in `columns`, and whole in `wide_titles`.
    """

    first_row: int
    columns: list[pl.Series]
    wide_titles: Mapping[int, list[str]] = field(default_factory=dict)

    def row(self, number: int) -> list[str]:
        """The first 80 cells of one row of the chunk, counted from 0, as trimmed text."""
        cells = self.wide_titles.get(number) or (column[number] for column in self.columns[:80])
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def text_rows(self) -> Iterator[tuple[int, tuple[str, ...]]]:
        """Each row's number, as an editor shows it, and its cells as text."""
        texts = [column.cast(pl.String).fill_null("").to_list() for column in self.columns]
        return enumerate(zip(*texts, strict=True), self.first_row)

    def __len__(self) -> int:
        return len(self.columns[0])


class Table(ABC):
    """A table in any file format: its first rows as text, and all its rows in chunks."""

    sheet = ""
    delimiter = ""
    is_encoding_guessed = False
    has_typed_header = False
    is_named_export = False  # Its sheet or file is called export, and another is called import.
    zones: Mapping[int, str] = MappingProxyType({})  # Of the columns whose type names one.
    is_title: Callable[[list[str]], bool] | None = None  # Of a row that has too many fields.

    @property
    @abstractmethod
    def description(self) -> str:
        """The file's format in words, for its report."""

    @abstractmethod
    def head(self, rows: int) -> list[list[str]]:
        """The table's first `rows` rows, title rows included, as trimmed text."""

    @abstractmethod
    def chunks(self, skip: int, width: int) -> Iterator[Chunk]:
        """Yield the rows after the first `skip` rows of `head`, in chunks of `width` columns."""
