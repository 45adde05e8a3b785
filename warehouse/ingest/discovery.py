"""The files that paths, folders and patterns stand for, in a fixed order."""

import glob
import os
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from warehouse.addresses import (
    address_in,
    is_address,
    is_web_address,
    without_query,
    without_secrets,
)
from warehouse.readers.files.archives import NOT_DATA, natural_order
from warehouse.remote import RemoteError, RemoteFile, list_files
from warehouse.store.state import Source

OWN_FOLDERS = ("store", "results", "catalog", "scratch", "reports", "exports", "credits")
OWN_FILES = ("workspace.json", "cache.sqlite", "audit.duckdb")
# A smaller file is hashed about as quickly as it is looked up.
LEAST_VERSIONED_BYTES = 1 << 18
# A file that changed more lately could change again within one tick of its disk's clock.
LEAST_VERSIONED_AGE_S = 3


class InputFile(NamedTuple):
    """A file to read, or a path at which no file could be found.

    Attributes:
        path: Its path or address.
        is_named: Whether the user named the file itself, and not its folder or a pattern.
        problem: Why there is no file to open; "" if there is a file.
        remote: Its object, if the path is an address.
        sources: For a stored file that is read again unasked, its records. Only those members of an
            archive are read, and only if their content is the same.
        version: Text that changes whenever its content does; "" if only the content can tell.
    """

    path: str
    is_named: bool
    problem: str = ""
    remote: RemoteFile | None = None
    sources: tuple[Source, ...] = ()
    version: str = ""


def printable(path: str) -> str:
    """A path whose bytes are not UTF-8, in a form that tables can hold."""
    return path.encode(errors="surrogateescape").decode(errors="backslashreplace")


def _is_workspace(folder: str) -> bool:
    return os.path.isfile(os.path.join(folder, "workspace.json"))  # noqa: PTH113, PTH118


def _walk(folder: Path, seen: set[Path]) -> Iterator[InputFile]:
    if folder.resolve() in seen:
        return
    seen.add(folder.resolve())
    try:
        entries = list(os.scandir(folder))
    except OSError as error:
        yield InputFile(str(folder), True, f"It cannot be read: {error.strerror}.")
        return
    # Data may be kept in a workspace's folder, beside what draudit wrote there.
    is_workspace = _is_workspace(str(folder))
    for entry in entries:
        if NOT_DATA.search(entry.name) or entry.name == "__MACOSX":
            continue
        is_own_file = is_workspace and entry.name.startswith(OWN_FILES)
        if entry.is_dir():
            if not (is_workspace and entry.name in OWN_FOLDERS) and not _is_workspace(entry.path):
                yield from _walk(Path(entry.path), seen)
        elif (entry.is_file() or entry.is_symlink()) and not is_own_file:
            yield InputFile(entry.path, is_named=False)


def _objects(address: str) -> list[InputFile]:
    try:
        files = list_files(address)
    except RemoteError as error:
        return [InputFile(without_secrets(address), True, str(error))]
    marker = "workspace.json"
    workspaces = tuple(f.address.removesuffix(marker) for f in files if f.below.endswith(marker))
    found = [
        InputFile(file.address, not file.below, remote=file)
        for file in files
        if not NOT_DATA.search(file.below) and not file.address.startswith(workspaces)
    ]
    if not found:
        problem = "It holds no data files." if files else "No such object or folder."
        return [InputFile(without_secrets(address), True, f"{problem} Check the address.")]
    return sorted(found, key=lambda each: natural_order(each.path))


def _expand(given: str) -> list[InputFile]:
    if is_address(given):
        return _objects(given)
    if not os.path.lexists(given) and (address := address_in(Path(given))):
        return _objects(address)
    given = os.path.expanduser(given)  # noqa: PTH111
    is_named = bool(given) and os.path.lexists(given)
    if is_named:
        matches = [given]
    else:
        # The folders that exist are taken literally, whatever characters their names have.
        base = next((p for p in Path(given).parents if os.path.isdir(p)), Path())  # noqa: PTH112
        pattern = os.path.relpath(given, base) if given else ""
        matches = [
            str(base / name)
            for name in glob.glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207
            if not any(_is_workspace(str(base / p)) for p in (Path(name), *Path(name).parents[:-1]))
            and not NOT_DATA.search(name)
        ]
    found: list[InputFile] = []
    for match in matches:
        path = Path(match)
        if os.path.isdir(match):  # noqa: PTH112
            found += _walk(path.resolve(), set())
        else:  # A link keeps its own name, since that may name a household.
            found.append(InputFile(str(path.parent.resolve() / path.name), is_named))
    if not found:
        problem = "It holds no data files." if matches else "No such file or folder."
        return [InputFile(given, True, f"{problem} Check the path.")]
    return sorted(found, key=lambda each: natural_order(each.path))


def _told_apart(files: list[InputFile]) -> Iterator[InputFile]:
    """Give their own names to web addresses that differ only in what seem to be credentials."""
    addresses = defaultdict(set)
    for file in files:
        if file.remote and is_web_address(file.path):
            addresses[file.path].add(file.remote.path)
    for file in files:
        if file.remote and len(addresses[file.path]) > 1:
            file = file._replace(path=without_secrets(file.remote.path, hash_credentials=True))
        yield file


def _version(file: InputFile) -> str:
    """An object's version, or a large file's size and times, as git knows an unchanged file."""
    if file.remote:
        return file.remote.version
    try:
        facts = Path(file.path).stat()
    except (OSError, ValueError):
        return ""
    is_fresh = time.time() - max(facts.st_mtime, facts.st_ctime) < LEAST_VERSIONED_AGE_S
    # On Windows, st_ctime does not show that a file was written and then given its old time.
    if facts.st_size < LEAST_VERSIONED_BYTES or is_fresh or os.name == "nt":
        return ""
    return f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns} {facts.st_ino}"


def discover(paths: Sequence[str | Path | InputFile]) -> list[InputFile]:
    """The files that paths, folders, patterns and addresses stand for, each once.

    Files are in the order given, and then by name. Later files win where readings overlap.
    """
    files = []
    for given in paths:
        files += [given] if isinstance(given, InputFile) else _expand(os.fspath(given))
    found: dict[str, InputFile] = {}
    for each in _told_apart(files):
        earlier = found.pop(each.path, each)
        found[each.path] = each._replace(is_named=each.is_named or earlier.is_named)
    return [each._replace(version=_version(each)) for each in found.values()]


def _origin(source: Source) -> str:
    """The path of the file that holds a source, which for a member is its archive.

    A source of format 1 has no `origin`, so its path is searched for the part that is a file.
    """
    places = (Path(source.path), *Path(source.path).parents)
    return source.origin or str(next((place for place in places if place.is_file()), source.path))


def stored_files(sources: Iterable[Source]) -> list[InputFile]:
    """The files from which these stored sources can be read again, in the sources' order."""
    by_origin = defaultdict(list)
    for source in sorted(sources, key=lambda each: each.source_id):
        by_origin[_origin(source)].append(source)
    found = []
    for origin, own in by_origin.items():
        if without_query(origin) != origin:
            problem = (
                "Its settings have changed, and its query is not kept. Give its address again."
            )
            found.append(InputFile(origin, True, problem, None, tuple(own)))
            continue
        file = _objects(origin)[0] if is_address(origin) else InputFile(origin, True)
        is_there = file.remote if is_address(origin) else Path(origin).is_file()
        problem = (
            "Its settings have changed, but it cannot be reached to be read again. Put it back, "
            "or restore its settings."
        )
        found.append(InputFile(origin, True, "" if is_there else problem, file.remote, tuple(own)))
    return found
