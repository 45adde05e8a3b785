"""Short, stable hashes: for names, versions, cache keys and repeatable random draws."""

import hashlib
from io import BufferedReader
from typing import IO, cast


def short_hash(content: str | bytes, digits: int = 16) -> str:
    """The first `digits` hexadecimal digits of the content's SHA-256. Text is taken as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:digits]


def file_hash(file: IO[bytes]) -> str:
    """The whole SHA-256 of an open file, in hexadecimal. The file is read from its start."""
    file.seek(0)
    return hashlib.file_digest(cast(BufferedReader, file), "sha256").hexdigest()
