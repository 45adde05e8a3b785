"""A caller's paths and data frames, as the files that a run reads."""

import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

import polars as pl
import polars.selectors as cs
import pyarrow as pa

from pipelines.config.inputs import InputPaths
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
    """Save a data frame as a Parquet file under `folder`, and return the file's path.

    Readings and weather are filed by their content, so they add to what is there. The other
    inputs are filed by their `place` in the call, so they replace the last call's.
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
    """The paths of one `kind` of input, such as "meters". Data frames are saved in `folder`."""
    if given is None:
        return ()
    is_one = isinstance(given, str | os.PathLike) or hasattr(given, "__arrow_c_stream__")
    sources: Any = [given] if is_one or not isinstance(given, Iterable) else given
    paths = []
    for place, source in enumerate(sources, 1):
        if hasattr(source, "__arrow_c_stream__"):
            source = _save(source, kind, place, folder)
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                f"{kind} takes paths or data frames, not a {type(source).__name__}. "
                "Collect a lazy frame first."
            )
        paths.append(os.fspath(source))
    return tuple(paths)


def input_paths(frames_folder: Path, *given: Sources) -> InputPaths:
    """The paths of a caller's inputs, after saving any data frames as files in `frames_folder`.

    Args:
        given: The meters, weather, events, participants and periods to exclude, in that order.
    """
    kinds = zip(InputPaths._fields, given, strict=True)
    return InputPaths(*(as_paths(sources, kind, frames_folder) for kind, sources in kinds))
