"""Results of earlier runs, each under a hash of all that it depends on."""

import json
import re
from collections.abc import Mapping
from functools import cache, lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np
import polars as pl

from drcore.audit.assess import EXPOSURE_VERSION
from drcore.baselines.rule import Rule
from drcore.solvers import SOLVER_VERSION
from warehouse.catalog import schema
from warehouse.hashing import short_hash

MODEL_VERSION = f"{SOLVER_VERSION}.{EXPOSURE_VERSION}"


@cache
def tables_release() -> str:
    """The versions of the release, the model and the tables' columns, as one text to hash."""
    layouts = [table.layout for table in schema.tables().values()]
    return json.dumps([version("draudit"), MODEL_VERSION, layouts])


@lru_cache(maxsize=4096)
def _text_of(rule: Rule) -> str:
    """A rule as text that is the same for equal rules: a preset's 3 is a configuration's 3.0."""
    return re.sub(r"\.0\b", "", repr(rule))


def key_of(*values: Any) -> str:
    """A hash of the model's version and of arrays, plain values, and tuples or objects of them."""
    outline: list[Any] = [MODEL_VERSION]
    floats = [np.zeros(0)]
    others: list[Any] = []
    waiting = [values]
    while waiting:
        value: Any = waiting.pop()
        if isinstance(value, np.ndarray):
            outline.append((value.dtype.char, value.shape))
            (floats if value.dtype.kind == "f" else others).append(value)
        elif isinstance(value, float):
            outline.append(str(np.float32(value)))
        elif isinstance(value, tuple):
            outline.append([len(value)])
            waiting += value
        elif isinstance(value, Rule):
            outline.append(_text_of(value))
        elif hasattr(value, "__dataclass_fields__"):
            waiting.append(tuple(getattr(value, name) for name in value.__dataclass_fields__))
        else:
            outline.append(str(value))
    # Seven digits: the last bits of a sum move with the length of the calendar, and mean nothing.
    numbers = np.concatenate(floats, axis=None).astype(np.float32)
    # NaN has many bit patterns, and which one arithmetic leaves depends on the processor.
    numbers[np.isnan(numbers)] = np.nan
    content = b"".join([repr(outline).encode(), *(each.tobytes() for each in (numbers, *others))])
    return short_hash(content, digits=32)


class SavedResults:
    """One shard's view of the cache. A bundle is an Arrow table of keys and results."""

    def __init__(self, bundles: Mapping[int, bytes]) -> None:
        self._earlier = {
            key: (number, result)
            for number, bundle in sorted(bundles.items())
            for key, result in pl.read_ipc(bundle).iter_rows()
        }
        self._new: dict[str, bytes] = {}
        self.bundles_used: set[int] = set()
        self.solved = self.reused = 0

    def find(self, key: str) -> bytes | None:
        """The packed result under this key, from this run or an earlier one."""
        if key in self._new or key not in self._earlier:
            return self._new.get(key)
        result: bytes = self._earlier[key][1]
        return result

    def reuse(self, key: str, cases: int = 1) -> None:
        """Count a found result as reused, which also keeps its bundle in the cache."""
        self.reused += cases
        if key not in self._new:
            self.bundles_used.add(self._earlier[key][0])

    def keep(self, key: str, result: bytes) -> None:
        self._new[key] = result

    def new_bundle(self) -> bytes | None:
        """The results that this run solved, as one bundle for the cache."""
        if not self._new:
            return None
        rows = pl.DataFrame({"key": list(self._new), "result": list(self._new.values())})
        return rows.write_ipc(None).getvalue()
