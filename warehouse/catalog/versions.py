"""`audit.duckdb` is a link to the newest of `catalog/<publication>/audit.duckdb`.

An open connection blocks DuckDB's writers, and renaming over a file that an analyst has written
to pairs it with the wrong log. So each publication is a new file, and only the link moves.
"""

import logging
import shutil
from pathlib import Path

from warehouse.catalog import database
from warehouse.durable import sync
from warehouse.hashing import file_hash
from warehouse.manifest import Manifest

NAME = "audit.duckdb"
log = logging.getLogger("draudit")


def _folder(root: Path, publication: int) -> Path:
    return root / "catalog" / str(publication)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_hash(file)


def _was_edited(file: Path, folder: Path) -> bool:
    checksum = folder / "checksum"
    if not (checksum.exists() and file.exists()):
        return False
    return Path(f"{file}.wal").exists() or checksum.read_text() != _checksum(file)


def build(root: Path, manifest: Manifest) -> None:
    """Write the catalog file of a publication, with a checksum that will show later edits."""
    folder = _folder(root, manifest.publication)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    database.write_file(folder / NAME, root, manifest)
    (folder / "checksum").write_text(_checksum(folder / NAME))
    sync(folder / NAME)


def link(root: Path, publication: int) -> None:
    """Point the workspace's `audit.duckdb` at the catalog file of this publication."""
    current = root / NAME
    fresh = root / f"{NAME}.new"
    previous = _folder(root, publication - 1)
    # A copy of the workspace may have turned the link into a file.
    if not current.is_symlink() and _was_edited(current, previous):
        for name in (NAME, f"{NAME}.wal"):
            if (root / name).exists():
                shutil.copyfile(root / name, previous / name)
        Path(f"{current}.wal").unlink(missing_ok=True)
    fresh.unlink(missing_ok=True)
    try:
        fresh.symlink_to(_folder(Path(), publication) / NAME)
    except OSError:  # Windows and some shared drives have no links.
        shutil.copyfile(_folder(root, publication) / NAME, fresh)
    fresh.replace(current)


def remove_old(root: Path, publication: int) -> None:
    """Delete the other publications' catalogs, except any that is edited or open for writing."""
    for folder in (root / "catalog").glob("[0-9]*"):
        if folder == _folder(root, publication):
            continue
        if _was_edited(folder / NAME, folder):
            if folder == _folder(root, publication - 1):
                log.warning("%s had been edited. That copy is kept in %s.", NAME, folder)
        elif not ((folder / NAME).exists() and database.is_open_for_writing(folder / NAME)):
            shutil.rmtree(folder, ignore_errors=True)
