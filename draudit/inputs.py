"""A caller's paths and data frames, as the files that a run reads."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

import polars as pl
import polars.selectors as cs
import pyarrow as pa

from warehouse.durable import replace_file
from warehouse.errors import InputError
from warehouse.hashing import short_hash

# What pandas makes of its row numbers once a frame has been filtered or sorted.
ROW_LABELS = cs.matches(r"^__index_level_\d+__$") & cs.integer()


class Frame(Protocol):
    """A table from polars, pandas, pyarrow, DuckDB or the like."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


PathLike = str | os.PathLike[str]
Source = PathLike | Frame
Sources = Source | Iterable[Source] | None


def _save(frame: Frame, kind: str, place: int, folder: Path) -> Path:
    """Readings and weather add to what is there. Events and participants replace the last call's,
    as a file that is saved again under its name does.
    """
    content = io.BytesIO()
    try:
        pl.DataFrame(pa.table(frame)).drop(ROW_LABELS).write_parquet(content)
    except (pa.ArrowException, pl.exceptions.PolarsError, TypeError, ValueError) as error:
        raise InputError(
            f"The data frame in {kind} cannot be read ({error}). Give each column one type and "
            "its own name."
        ) from None
    version = short_hash(content.getvalue()) if kind in ("meters", "weather") else str(place)
    file = folder / version / f"{kind}.parquet"
    file.parent.mkdir(parents=True, exist_ok=True)
    replace_file(file, content.getvalue())
    return file


def as_paths(given: Sources, kind: str, folder: Path) -> tuple[str, ...]:
    """Data frames are saved in `folder`."""
    is_one = isinstance(given, str | os.PathLike) or hasattr(given, "__arrow_c_stream__")
    sources: Any = [given] if is_one or not isinstance(given, Iterable) else given
    paths = []
    for place, source in enumerate(() if given is None else sources, 1):
        if hasattr(source, "__arrow_c_stream__"):
            source = _save(source, kind, place, folder)
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"{kind} takes paths or data frames, not a {type(source).__name__}. "
                "Collect a lazy frame first."
            )
        paths.append(os.fspath(source))
    return tuple(paths)
