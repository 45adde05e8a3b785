"""Short, stable hashes: for names, versions, cache keys and repeatable random draws."""

import hashlib


def short_hash(content: str | bytes, digits: int = 16) -> str:
    """The first `digits` hexadecimal digits of the content's SHA-256. Text is taken as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:digits]
