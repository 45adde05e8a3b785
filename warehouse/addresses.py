"""The text of addresses such as s3://bucket/meters/, and the names under which they are stored.

A web address's query may say which data is meant, and may hold a secret. So the stored name has a
hash in the query's place: https://host/archive?query-1a2b3c4d.
"""

import re
from pathlib import Path

from warehouse.hashing import short_hash

ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+]+://")
HASHED_QUERY = re.compile(r"\?query-[0-9a-f]{8}")
# Parts of a query that grant access. They change from one link to the next for the same file.
CREDENTIAL = re.compile(
    r"(x-amz-.*|x-goog-.*|\w*accesskeyid|googleaccessid|key-pair-id|policy|signature|expires"
    r"|(\w+_)?token|api_?key)=",
    re.IGNORECASE,
)
# Azure's names for them are short, so they count only beside its signature.
AZURE_CREDENTIAL = re.compile(r"(sig|s[eiprstv]|s(pr|ip|rt|s)|sk\w+)=")


def is_address(path: object) -> bool:
    """Whether `path` is an address such as s3://bucket/meters, and not a path on a disk."""
    return isinstance(path, str) and ADDRESS.match(path) is not None


def is_web_address(path: str) -> bool:
    return path.lower().startswith(("http://", "https://"))


def address_in(path: Path) -> str | None:
    """The address that a Path was made from, or None if it is an ordinary path.

    As a Path, s3://bucket has lost a slash, which this puts back.
    """
    for number, part in enumerate(path.parts):
        if ADDRESS.fullmatch(f"{part}//"):
            slashes = "///" if part == "file:" else "//"
            return part + slashes + "/".join(path.parts[number + 1 :])
    return None


def without_secrets(address: str, hash_credentials: bool = False) -> str:
    """The address as it may be stored and printed: with no password, and its query hashed.

    The hash leaves out credentials, unless `hash_credentials` is set.
    """
    if not is_address(address):
        return address
    address = re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", address)
    if not is_web_address(address) or HASHED_QUERY.search(address):
        return address
    place, _, query = address.partition("?")
    parts = [part for part in query.split("&") if part]
    if not hash_credentials:
        if any(part.startswith("sig=") for part in parts):
            parts = [part for part in parts if not AZURE_CREDENTIAL.match(part)]
        parts = [part for part in parts if not CREDENTIAL.match(part)]
    return f"{place}?query-{short_hash('&'.join(parts), 8)}" if parts else place


def without_query(path: str) -> str:
    """A stored path without the hash of its query, if it has one."""
    return HASHED_QUERY.sub("", path)


def differ_only_in_query(path: str, other: str) -> bool:
    return path != other and without_query(path) == without_query(other)
