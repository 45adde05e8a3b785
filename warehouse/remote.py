"""Addresses such as s3://bucket/meters/, through fsspec. Keys and endpoints are its settings."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from http import HTTPStatus
from http.client import responses
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

from warehouse.addresses import is_web_address, without_secrets
from warehouse.errors import InputError

Answer = TypeVar("Answer")
Listing = dict[str, dict[str, Any]]

BLOCK_BYTES = 8 << 20
# What the stores call an object's checksum or time of change, in lower case.
CHECKSUM_KEYS = ("etag", "md5hash", "generation")
VERSION_KEYS = (*CHECKSUM_KEYS, "lastmodified", "last_modified", "mtime", "updated")
# HTTP statuses that pass, and the pauses between tries. Buckets' libraries retry by themselves.
BUSY = (408, 429, 500, 502, 503, 504)
PAUSES_S = (0.5, 1, 2, 4, 8)
SILENCE_S = 120
CHECK_ACCESS = "Check the address, the keys and the endpoint."
INSTALL = "Install draudit's extra for it: pip install 'draudit[s3]'"


class RemoteError(InputError):
    """An address cannot be reached."""


def _status(error: BaseException) -> int | None:
    """The HTTP status behind an error, if there is one."""
    return getattr(error.__cause__ or error, "status", None)


def _patiently(request: Callable[[], Answer]) -> Answer:
    """Make a request, and again after each pause for as long as a web server says it is busy."""
    for pause_s in PAUSES_S:
        try:
            return request()
        except Exception as error:
            if _status(error) not in BUSY:
                raise
        time.sleep(pause_s)
    return request()


@contextmanager
def _explained(failure: str, advice: str) -> Iterator[None]:
    try:
        yield
    except RemoteError:
        raise
    except Exception as error:  # Each store's library has errors of its own.
        if status := _status(error):
            reason = f"the server answered {status} {responses.get(status, '')}".strip()
        else:
            text = re.sub(r"\w+://[^\s'\"]+", lambda m: without_secrets(m[0]), str(error))
            reason = f"{type(error).__name__}: {text[:200]}"
        if status in BUSY:
            advice = f"It was tried {len(PAUSES_S) + 1} times. Run the command again later."
        raise RemoteError(f"{failure} ({reason}). {advice}") from None


def _file_system(address: str) -> tuple[Any, str]:
    protocol = address.partition(":")[0]
    try:
        import fsspec

        options = {}
        if is_web_address(address):
            from aiohttp import ClientTimeout

            # By default a transfer is cut off after five minutes, however well it is going.
            options["timeout"] = ClientTimeout(connect=SILENCE_S, sock_read=SILENCE_S)
        # A shared instance would keep an old listing from one scheduled run to the next.
        system, path = fsspec.url_to_fs(address, skip_instance_cache=True, **options)
    except ImportError as error:
        advice = f"Install fsspec and its library for it ({error})"
        if protocol in ("s3", "http", "https"):
            advice = INSTALL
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

    def _open(self) -> Any:
        if is_web_address(self.path):
            # One plain request: not every server takes ranges. Any size spares asking for it again.
            return self.system.open(self.path, "rb", block_size=0, size=-1)
        return self.system.open(self.path, "rb")

    def blocks(self) -> Iterator[bytes]:
        """Download the object, a block at a time. A broken transfer raises RemoteError."""
        size = 0
        advice = "Nothing of it was read. Run the command again."
        with _explained("Its transfer broke", advice), _patiently(self._open) as file:
            while block := file.read(BLOCK_BYTES):
                size += len(block)
                yield block
        if self.size and size != self.size:
            raise RemoteError(f"Its transfer gave {size:,} of {self.size:,} bytes. {advice}")


def _version(info: dict[str, Any]) -> str:
    facts = {key.lower(): value for key, value in info.items()}
    changed = next((facts[key] for key in VERSION_KEYS if facts.get(key)), None)
    return "" if changed is None else f"{changed} {info.get('size')}"


def _web_files(address: str) -> list[RemoteFile]:
    system, path = _file_system(address)
    try:
        info = _patiently(lambda: system.info(path))
    except FileNotFoundError as error:  # fsspec calls every failure so, and keeps the true cause.
        if _status(error) == HTTPStatus.NOT_FOUND:
            return []
        raise error.__cause__ or error from None
    # A page that is made for each request has no one size. The transfer checks its own length.
    return [RemoteFile(without_secrets(address), "", _version(info), None, system, path)]


def _at_or_below(system: Any, path: str, info: dict[str, Any], is_folder: bool = False) -> Listing:
    """The object at a path, or else the objects in the folder there. A store can have both."""
    if info["type"] == "file" and info.get("size") != 0 and not is_folder:
        return {path: info}
    return dict(system.find(path, detail=True))


def list_files(address: str) -> list[RemoteFile]:
    """The objects that an address names: one, all below a folder, or those that fit a pattern."""
    if is_web_address(address):
        with _explained("It cannot be fetched", "Check the address, and any key in it."):
            return _web_files(address)
    with _explained("It cannot be listed", CHECK_ACCESS):
        system, path = _file_system(address)
        try:
            found = _at_or_below(system, path, system.info(path), address.endswith("/"))
            base = path.rstrip("/")
        except FileNotFoundError:
            found = {}
            pattern = re.search(r"[*?\[]", path)
            base = path[: pattern.start()].rpartition("/")[0] if pattern else ""
            for name, info in system.glob(path, detail=True).items() if pattern else ():
                found |= _at_or_below(system, name, info)
    public = without_secrets(address).rstrip("/")
    # The library's paths leave out the protocol, and for some stores the host.
    own_path = path.rstrip("/")
    prefix = public.removesuffix(own_path)
    has_prefix = bool(own_path) and public.endswith(own_path)
    folders = {str(folder) for name in found for folder in PurePosixPath(name).parents}
    files = []
    for name, info in found.items():
        # Consoles and other tools make empty objects to stand for folders.
        if name.endswith("/") or (name in folders and not info.get("size")):
            continue
        full = prefix + name if has_prefix else without_secrets(system.unstrip_protocol(name))
        below = name.removeprefix(base).lstrip("/")
        files.append(RemoteFile(full, below, _version(info), info.get("size"), system, name))
    return files


def read_bytes(address: str) -> bytes:
    """Download one small object, such as a configuration, or raise RemoteError."""
    with _explained(f"{without_secrets(address)} cannot be read", CHECK_ACCESS):
        system, path = _file_system(address)
        return bytes(_patiently(lambda: system.cat_file(path)))


def upload(files: list[Path], folder: str) -> list[str]:
    """Copy files into the folder at an address, and return their addresses."""
    with _explained(f"{without_secrets(folder)} cannot be written", CHECK_ACCESS):
        system, path = _file_system(folder)
        for file in files:
            system.put_file(str(file), f"{path.rstrip('/')}/{file.name}")
    return [f"{without_secrets(folder).rstrip('/')}/{file.name}" for file in files]
