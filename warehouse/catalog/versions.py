"""`audit.duckdb` is a link to the newest of `catalog/<publication>/audit.duckdb`.

An open connection blocks DuckDB's writers, and renaming over a file that an analyst has written
to pairs it with the wrong log. So each publication is a new file, and only the link moves.
Where there are no links, as on Windows, `audit.duckdb` is a copy, which is replaced unless in use.
"""

import logging
import shutil
from contextlib import suppress
from pathlib import Path

from warehouse.catalog import database
from warehouse.durable import replacing, sync
from warehouse.hashing import file_hash
from warehouse.manifest import Manifest

NAME = "audit.duckdb"
# A copy that was in use may be of any earlier publication, so it has a checksum of its own.
COPY_CHECKSUM = "catalog/checksum"
log = logging.getLogger("draudit")


def _folder(root: Path, publication: int) -> Path:
    return root / "catalog" / str(publication)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return file_hash(file)


def _was_edited(file: Path, checksum: Path) -> bool:
    try:
        return checksum.read_text() != _checksum(file) or Path(f"{file}.wal").exists()
    except (FileNotFoundError, PermissionError):  # Windows lets nobody read beside a writer.
        return False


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
    is_copy = current.exists() and not current.is_symlink()
    if not (is_copy and database.is_open_for_writing(current)):
        with suppress(PermissionError):  # Windows replaces no file that even a reader has open.
            if is_copy:
                _keep_edits(root, _folder(root, publication - 1))
            _replace(root, publication)
            return
    log.warning(
        "%s is in use, so it keeps its earlier tables. The new ones are in %s. Close it or delete "
        "it, and the next run will replace it.",
        current,
        _folder(root, publication) / NAME,
    )


def _keep_edits(root: Path, previous: Path) -> None:
    """Save an edited copy of the catalog in the folder of the previous publication."""
    # A copy of the whole workspace may have turned the link into a file, with no checksum.
    checksum = root / COPY_CHECKSUM if (root / COPY_CHECKSUM).exists() else previous / "checksum"
    if _was_edited(root / NAME, checksum):
        previous.mkdir(exist_ok=True)
        for name in (NAME, f"{NAME}.wal"):
            if (root / name).exists():
                shutil.copyfile(root / name, previous / name)
        (root / f"{NAME}.wal").unlink(missing_ok=True)


def _replace(root: Path, publication: int) -> None:
    folder = _folder(root, publication)
    with replacing(root / NAME) as fresh:
        fresh.unlink(missing_ok=True)
        try:
            fresh.symlink_to(folder.relative_to(root) / NAME)
        except OSError:  # Windows and some shared drives have no links.
            shutil.copyfile(folder / NAME, fresh)
    if (root / NAME).is_symlink():
        (root / COPY_CHECKSUM).unlink(missing_ok=True)
    else:
        shutil.copyfile(folder / "checksum", root / COPY_CHECKSUM)


def mend_link(root: Path, publication: int) -> None:
    """Move the link if a writer died after publishing and before it could do so."""
    current = root / NAME
    newest = _folder(root, publication) / NAME
    if newest.exists() and current.is_symlink() and current.resolve() != newest.resolve():
        link(root, publication)


def remove_old(root: Path, publication: int) -> None:
    """Delete the other publications' catalogs, except any that is edited or open for writing."""
    for folder in (root / "catalog").glob("[0-9]*"):
        if folder == _folder(root, publication):
            continue
        if _was_edited(folder / NAME, folder / "checksum"):
            if folder == _folder(root, publication - 1):
                log.warning("%s had been edited. That copy is kept in %s.", NAME, folder)
        elif not ((folder / NAME).exists() and database.is_open_for_writing(folder / NAME)):
            shutil.rmtree(folder, ignore_errors=True)
