"""One call's files: which are new, reading those here or on workers, and what became of each."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import IO, Any, Generic, TypeVar

from polars.exceptions import PanicException, PolarsError

from warehouse.cores import core_count
from warehouse.hashing import file_hash, short_hash
from warehouse.ingest.discovery import InputFile, printable
from warehouse.ingest.file_batches import FileBatch, file_batches
from warehouse.ingest.report import FileReport, Status
from warehouse.ingest.sharing import Map, handed_out
from warehouse.options import IngestOptions, QualityOptions, SourceOptions
from warehouse.readers.file_names import Neighbours
from warehouse.readers.files.archives import Content, members, reading, temporary_copy
from warehouse.readers.findings import Findings
from warehouse.readers.refusal import NoTable, OtherContent, Refusal, shown
from warehouse.remote import RemoteError, RemoteFile
from warehouse.store.state import FileVersion, Kind, Source

Payload = TypeVar("Payload")
ReadFile = Callable[[Content, SourceOptions, Findings], Payload]
Progress = Callable[[int, int], None]
Download = Future[IO[bytes]] | None
DOWNLOADS = 6
THREADS = min(core_count(), 4)
# Raise this when the readers change, so that stored files are read again.
READER_VERSION = 4
UNFORESEEN = (ValueError, LookupError, ArithmeticError, TypeError, PolarsError, PanicException)
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xls", ".parquet", ".gz")


@dataclass
class FileOutcome(Generic[Payload]):
    """What became of one file, or one member of an archive.

    `payload` is what the reader made of the file, if it was read. `source` is the file's record in
    the store, once it has one. `settings` is the `settings_digest` that it was read with.
    """

    path: str
    origin: InputFile
    status: Status
    message: str = ""
    content_hash: str = ""
    settings: str = ""
    timezone: str | None = None
    overrides: dict[str, Any] = field(default_factory=dict)
    payload: Payload | None = None
    source: Source | None = None
    findings: Findings = field(default_factory=Findings)

    def refuse(self, message: str) -> None:
        """Mark the file as refused, and drop whatever was read from it."""
        self.status = "refused"
        self.message = message
        self.payload = None
        self.source = None
        self.findings = Findings()

    def mark_unchanged(self, source: Source) -> None:
        """Mark the file as one that the store holds already, and drop whatever was read from it."""
        self.status = "unchanged"
        self.payload = None
        self.source = source
        self.findings = Findings()

    def report(self, kind: Kind) -> FileReport:
        """This outcome as the report that the caller of an ingest gets."""
        return FileReport(
            self.path,
            self.status,
            self.message,
            kind,
            self.source.records if self.source else 0,
            tuple(self.source.households) if self.source else (),
            self.findings.understanding,
            dict(self.findings.totals()),
            self.findings.examples,
        )


def digest(*parts: object) -> str:
    """A short hash of the parts' reprs."""
    return short_hash(ascii(parts))


def overrides_of(options: SourceOptions, mode: str = "python") -> dict[str, Any]:
    """The settings that were given for a file, except its zone. `mode` is pydantic's."""
    return options.model_dump(mode=mode, exclude={"timezone"}, exclude_none=True)


def settings_digest(options: SourceOptions, quality: QualityOptions) -> str:
    """A hash of a file's settings but its zone. It is stored, so its form must not change."""
    return digest(1, overrides_of(options), quality)


@dataclass
class FileReader(Generic[Payload]):
    """Applies `read` to files and archives' members, skipping those that are stored unchanged.

    Attributes:
        read: Makes a payload from one file, or raises Refusal.
        options: The settings, from which each file's own are taken.
        known: The stored sources, by path.
        objects: The stored versions of objects and large files, by path. Those are not opened.
        scratch: A folder for temporary files; None for the system's.
    """

    read: ReadFile[Payload]
    options: IngestOptions
    known: dict[str, Source]
    objects: Mapping[str, FileVersion]
    scratch: Path | None

    def outcomes(
        self,
        files: Sequence[InputFile],
        on_progress: Progress | None = None,
        workers: Map | None = None,
    ) -> list[FileOutcome[Payload]]:
        """Read the files, on workers if possible, and return the outcomes in the files' order."""
        # A file that is read again must get the name that it had among the others.
        is_again = any(file.sources for file in files)
        paths = [*(file.path for file in files), *(self.known if is_again else ())]
        neighbours = Neighbours.among(paths, self.known)
        done: list[FileOutcome[Payload]] = []
        left = {}
        for file in files:
            if earlier := self._as_before(file):
                done += earlier
            else:
                left[file.path] = file

        def advance(read_here: int) -> None:
            if on_progress:
                on_progress(len(files) - len(left) + read_here, len(files))

        batches = file_batches(list(left.values()), self.known, neighbours) if workers else []
        work = replace(self, known={}, objects={})._read_batch
        results = handed_out(workers, self.scratch, work, batches)
        for outcomes, batch in zip(results, batches, strict=True):
            if outcomes is not None:
                done += outcomes
                for file in batch.files:
                    del left[file.path]
                advance(0)
        done += self._read(list(left.values()), neighbours, THREADS, advance)
        advance(len(left))
        places = {file.path: place for place, file in enumerate(files)}
        return sorted(done, key=lambda outcome: places[outcome.origin.path])

    def _read_batch(self, batch: FileBatch) -> list[FileOutcome[Payload]] | None:
        if not batch.is_within_reach():
            return None
        # The other cores have batches of their own, but a file alone may be a large archive.
        threads = THREADS if len(batch.files) == 1 else 1
        reader = replace(self, known=batch.known)
        return reader._read(batch.files, batch.neighbours, threads, lambda _: None)

    def _read(
        self,
        files: Sequence[InputFile],
        neighbours: Neighbours,
        threads: int,
        on_position: Callable[[int], None],
    ) -> list[FileOutcome[Payload]]:
        done: list[FileOutcome[Payload]] = []
        pending: deque[tuple[int, Future[FileOutcome[Payload]]]] = deque()

        def collect(leaving: int) -> None:
            while len(pending) > leaving:
                position, future = pending.popleft()
                done.append(future.result())
                on_position(position)

        interrupted = threading.Event()
        with ThreadPoolExecutor(threads) as pool, ThreadPoolExecutor(DOWNLOADS) as network:
            try:
                for position, (file, opened) in enumerate(self._ahead(files, network, interrupted)):
                    for item in self._items(file, opened, neighbours):
                        if isinstance(item, Content):
                            item.interrupted = interrupted
                        pending.append((position, pool.submit(self._examine, file, item)))
                        collect(2 * threads)
                collect(0)
            finally:
                interrupted.set()
        return done

    def _ahead(
        self, files: Sequence[InputFile], network: ThreadPoolExecutor, interrupted: threading.Event
    ) -> Iterator[tuple[InputFile, Download]]:
        """Yield each file with its download, if it needs one, which is started early."""

        def download(remote: RemoteFile) -> IO[bytes]:
            blocks = takewhile(lambda _: not interrupted.is_set(), remote.blocks())
            try:
                return temporary_copy(blocks, self.scratch)
            except RemoteError as error:
                raise Refusal(str(error)) from None

        waiting: deque[tuple[InputFile, Download]] = deque()
        for file in files:
            waiting.append((file, network.submit(download, file.remote) if file.remote else None))
            if len(waiting) > DOWNLOADS:
                yield waiting.popleft()
        yield from waiting

    def _as_before(self, file: InputFile) -> list[FileOutcome[Payload]]:
        """A file's earlier outcomes; [] if its version or its settings have changed."""
        before = self.objects.get(file.path)
        if not before or before.version != file.version or file.sources:
            return []
        outcomes = []
        for path in before.paths:
            outcome = self._begun(path, file)[0]
            source = self.known.get(path)
            outcome.content_hash = source.content_hash if source else ""
            if not is_unchanged(outcome, source):
                return []
            outcomes.append(replace(outcome, status="unchanged", source=source))
        for path, (message, settings) in before.skipped.items():
            outcome = self._begun(path, file)[0]
            if outcome.settings != settings or file.is_named:
                return []
            outcomes.append(replace(outcome, status="skipped", message=message))
        return outcomes

    def _items(
        self, file: InputFile, download: Download, neighbours: Neighbours
    ) -> Iterator[Content | tuple[str, Refusal]]:
        """Yield the open file or each of its members, or else a refusal."""
        path = printable(file.path)
        try:
            if file.problem:
                raise Refusal(file.problem)
            content = Content(path, download.result() if download else _open(file.path), neighbours)
            try:
                is_archive = content.is_archive()
            except Refusal:
                content.file.close()
                raise
            if not is_archive:
                yield content
                return
            wanted = {source.path for source in file.sources}
            with content.file:
                count = 0
                for member in members(content, self.scratch):
                    count += 1
                    if isinstance(member, Content) and wanted and member.path not in wanted:
                        member.file.close()
                    elif isinstance(member, Content) or not wanted:
                        yield member
            if not count:
                raise OtherContent("The archive holds no data files.")
        except Refusal as refusal:
            yield path, refusal

    def _begun(self, path: str, file: InputFile) -> tuple[FileOutcome[Payload], SourceOptions]:
        """A new outcome for a file, and the settings to read the file with.

        A stored file that is read again unasked keeps its zone and its settings, unless an entry of
        the configuration gives others.
        """
        options = self.options.for_file(path)
        if source := next((each for each in file.sources if each.path == path), None):
            entries = self.options.entries_for(path)
            if source.overrides is not None and not (entries and source.settings):
                options = SourceOptions(**source.overrides)
                entries = []
            if not any(entry.timezone for entry in entries):
                zone = source.timezone or options.timezone
                options = options.model_copy(update={"timezone": zone})
        outcome: FileOutcome[Payload] = FileOutcome(path, file, "ingested")
        outcome.timezone = options.timezone
        outcome.settings = settings_digest(options, self.options.quality)
        outcome.overrides = overrides_of(options, "json")
        return outcome, options

    def _examine(
        self, file: InputFile, item: Content | tuple[str, Refusal]
    ) -> FileOutcome[Payload]:
        if not isinstance(item, Content):
            path, refusal = item
            return _failed(self._begun(printable(path), file)[0], refusal)
        item.path = printable(item.path)
        outcome, options = self._begun(item.path, file)
        with item.file:
            try:
                with reading():
                    outcome.content_hash = file_hash(item.file)
                known = self.known.get(item.path)
                is_same = known is not None and known.content_hash == outcome.content_hash
                if known and file.sources and not is_same:
                    raise Refusal(
                        "Its settings have changed, but so has its content, so its stored readings "
                        "cannot be read again. Name it in the command to add it as it is now."
                    )
                if known and is_same and not options.timezone:
                    outcome.timezone = known.timezone
                    options = options.model_copy(update={"timezone": known.timezone})
                if is_unchanged(outcome, known):
                    outcome.status = "unchanged"
                    outcome.source = known
                else:
                    outcome.payload = self.read(item, options, outcome.findings)
            except Refusal as error:
                return _failed(outcome, error)
            except UNFORESEEN as error:  # One strange file must not stop the others.
                reason = f"{type(error).__name__}: {shown(error)}"
                outcome.refuse(f"It could not be understood ({reason}). Try it as plain CSV.")
        return outcome


def _open(path: str) -> IO[bytes]:
    with reading():
        if Path(path).exists() and not Path(path).is_file():
            raise Refusal("It is a pipe or a device. Save the data to a file first.")
        return Path(path).open("rb")


def _failed(outcome: FileOutcome[Payload], refusal: Refusal) -> FileOutcome[Payload]:
    """Mark the outcome as refused, or as skipped if it is other data that lay in a folder."""
    file = outcome.origin
    path = outcome.path
    is_named = file.sources or (file.is_named and path == printable(file.path))
    is_no_table = isinstance(refusal, NoTable) and not path.lower().endswith(TABLE_ENDINGS)
    is_other = isinstance(refusal, OtherContent) or is_no_table
    outcome.refuse(str(refusal))
    outcome.status = "skipped" if is_other and not is_named else "refused"
    return outcome


def is_unchanged(outcome: FileOutcome[Payload], source: Source | None) -> bool:
    """Whether the source was read from the same content, with the same settings and reader.

    The zone need not be given again for a file that is already stored.
    """
    return (
        source is not None
        and source.reader_version == READER_VERSION
        and (source.content_hash, source.settings) == (outcome.content_hash, outcome.settings)
        and outcome.timezone in (None, source.timezone)
    )
