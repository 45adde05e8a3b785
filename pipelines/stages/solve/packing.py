"""Results as compressed bytes for the cache. Unlike a pickle, they can run no code when read."""

import dataclasses
import json
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

ALIGNMENT = 16
SIZE_BYTES = 8


def pack(value: Any) -> bytes:
    """Compress a value made of JSON's own types, arrays, frames, frozen sets and dataclasses."""
    body = bytearray()

    def placed(content: bytes) -> list[int]:
        start = len(body)
        body.extend(content + bytes(-len(content) % ALIGNMENT))
        return [start, len(content)]

    def described(part: Any) -> dict[str, Any]:
        if isinstance(part, np.ndarray):
            return {"@array": [part.dtype.str, part.shape, *placed(part.tobytes())]}
        if isinstance(part, pl.DataFrame):
            return {"@frame": placed(part.write_ipc(None, compression="uncompressed").getvalue())}
        if isinstance(part, frozenset):
            return {"@set": sorted(part)}
        fields = {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}
        return {"@class": type(part).__name__, **fields}

    outline = json.dumps(value, default=described).encode()
    sizes = b"".join(size.to_bytes(SIZE_BYTES) for size in (len(body), len(outline)))
    compressed: bytes = pa.compress(body + outline, "zstd", asbytes=True)
    return sizes + compressed


def _classes_in(outer: Any) -> dict[str, Any]:
    inner = (f.type for f in dataclasses.fields(outer) if dataclasses.is_dataclass(f.type))
    return {outer.__name__: outer} | dict(pair for c in inner for pair in _classes_in(c).items())


def unpack(packed: bytes, outer: type) -> Any:
    """Restore what `pack` was given. Its dataclasses must be `outer`, or those of its fields."""
    body, outline = (int.from_bytes(packed[at : at + SIZE_BYTES]) for at in (0, SIZE_BYTES))
    content = bytearray(pa.decompress(packed[2 * SIZE_BYTES :], body + outline, "zstd"))
    known = _classes_in(outer)

    def restored(part: dict[str, Any]) -> Any:
        match part:
            case {"@array": [kind, shape, start, size]}:
                return np.frombuffer(content[start : start + size], kind).reshape(shape)
            case {"@frame": [start, size]}:
                return pl.read_ipc(bytes(content[start : start + size]))
            case {"@set": members}:
                return frozenset(members)
            case {"@class": name, **fields}:
                return known[name](**fields)
        return part

    return json.loads(content[body:], object_hook=restored)
