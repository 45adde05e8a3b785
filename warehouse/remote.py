"""Addresses such as s3://bucket/meters/, through fsspec. Keys and endpoints are its settings."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from warehouse.errors import InputError

ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+]+://")
BLOCK_BYTES = 8 << 20
# What the stores call an object's checksum or time of change, in lower case.
CHECKSUM_KEYS = ("etag", "md5hash", "generation")
VERSION_KEYS = (*CHECKSUM_KEYS, "lastmodified", "last_modified", "mtime", "updated")
CHECK_ACCESS = "Check the address, the keys and the endpoint."
INSTALL = "Install draudit's extra for it: pip install 'draudit[s3]'"


class RemoteError(InputError):
    """An address cannot be reached."""


def is_address(path: object) -> bool:
    """Whether `path` is an address such as s3://bucket/meters, and not a path on a disk."""
    return isinstance(path, str) and ADDRESS.match(path) is not None


def address_in(path: Path) -> str | None:
    """The address that a Path was made from, or None if it is an ordinary path.

    As a Path, s3://bucket has lost a slash, which this puts back.
    """
    for number, part in enumerate(path.parts):
        if ADDRESS.fullmatch(f"{part}//"):
            slashes = "///" if part == "file:" else "//"
            return part + slashes + "/".join(path.parts[number + 1 :])
    return None


def without_secrets(address: str) -> str:
    """The address without any password or signed query, which must not be stored or printed."""
    if not is_address(address):
        return address
    address = re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", address)
    return address.partition("?")[0] if address.lower().startswith("http") else address


@contextmanager
def _explained(failure: str, advice: str) -> Iterator[None]:
    try:
        yield
    except RemoteError:
        raise
    except Exception as error:  # Each store's library has errors of its own.
        reason = re.sub(r"\w+://[^\s'\"]+", lambda m: without_secrets(m[0]), str(error))[:200]
        raise RemoteError(f"{failure} ({type(error).__name__}: {reason}). {advice}") from None


def _file_system(address: str) -> tuple[Any, str]:
    protocol = address.partition(":")[0]
    try:
        import fsspec

        # A shared instance would keep an old listing from one scheduled run to the next.
        system, path = fsspec.url_to_fs(address, skip_instance_cache=True)
    except ImportError as error:
        advice = INSTALL if protocol == "s3" else f"Install fsspec and its library for it ({error})"
        raise RemoteError(f"Addresses that start with {protocol}:// need more. {advice}.") from None
    return system, path


@dataclass(frozen=True)
class RemoteFile:
    """One object in a remote store.

    Attributes:
        address: Its full address, without secrets.
        below: Its path under the folder that was given; "" if the object itself was named.
        version: Text that changes when its bytes do; "" if the store cannot tell.
        size: Its length in bytes, if the store tells.
        system: The fsspec file system that holds it.
        path: Its path in that file system.
    """

    address: str
    below: str
    version: str
    size: int | None
    system: Any
    path: str

    def blocks(self) -> Iterator[bytes]:
        """Download the object, a block at a time. A broken transfer raises RemoteError."""
        size = 0
        advice = "Nothing of it was read. Run the command again."
        with _explained("Its transfer broke", advice), self.system.open(self.path, "rb") as file:
            while block := file.read(BLOCK_BYTES):
                size += len(block)
                yield block
        if self.size and size != self.size:
            raise RemoteError(f"Its transfer gave {size:,} of {self.size:,} bytes. {advice}")


def list_files(address: str) -> list[RemoteFile]:
    """The objects that an address names: one, all below a folder, or those that fit a pattern."""
    with _explained("It cannot be listed", CHECK_ACCESS):
        system, path = _file_system(address)
        pattern = None if address.lower().startswith("http") else re.search(r"[*?\[]", path)
        try:
            info = system.info(path)
            found = {path: info} if info["type"] == "file" else system.find(path, detail=True)
            base = path.rstrip("/")
        except FileNotFoundError:
            found = {}
            base = path[: pattern.start()].rpartition("/")[0] if pattern else ""
            for name, info in system.glob(path, detail=True).items() if pattern else ():
                found |= {name: info} if info["type"] == "file" else system.find(name, detail=True)
    public = without_secrets(address).rstrip("/")
    # The library's paths leave out the protocol, and for some stores the host.
    own_path = path.rstrip("/")
    prefix = public.removesuffix(own_path)
    has_prefix = bool(own_path) and public.endswith(own_path)
    files = []
    for name, info in found.items():
        if name.endswith("/"):  # Consoles make empty objects to stand for folders.
            continue
        facts = {key.lower(): value for key, value in info.items()}
        changed = next((facts[key] for key in VERSION_KEYS if facts.get(key)), None)
        version = "" if changed is None else f"{changed} {info.get('size')}"
        full = prefix + name if has_prefix else without_secrets(system.unstrip_protocol(name))
        below = name.removeprefix(base).lstrip("/")
        files.append(RemoteFile(full, below, version, info.get("size"), system, name))
    return files


def read_bytes(address: str) -> bytes:
    """Download one small object, such as a configuration, or raise RemoteError."""
    with _explained(f"{without_secrets(address)} cannot be read", CHECK_ACCESS):
        system, path = _file_system(address)
        return bytes(system.cat_file(path))


def upload(files: list[Path], folder: str) -> list[str]:
    """Copy files into the folder at an address, and return their addresses."""
    with _explained(f"{without_secrets(folder)} cannot be written", CHECK_ACCESS):
        system, path = _file_system(folder)
        for file in files:
            system.put_file(str(file), f"{path.rstrip('/')}/{file.name}")
    return [f"{without_secrets(folder).rstrip('/')}/{file.name}" for file in files]
