"""One ingest's changes to the store, which all count or none do."""

import itertools
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeVar

import polars as pl

from warehouse.addresses import is_address
from warehouse.catalog import schema
from warehouse.hashing import short_hash
from warehouse.ingest.discovery import InputFile, printable, stored_files
from warehouse.ingest.file_reading import (
    READER_VERSION,
    FileOutcome,
    FileReader,
    Payload,
    Progress,
    ReadFile,
    is_unchanged,
)
from warehouse.ingest.revising import Revising
from warehouse.ingest.sharing import Map
from warehouse.options import IngestOptions
from warehouse.quality.flags import HISTORY_CODES
from warehouse.readers.findings import MEANINGS
from warehouse.store import Store
from warehouse.store.state import FileVersion, Kind, Source, State
from warehouse.store.store import write_rows

# A row of `ingest_issues`: path, household, code, count and message.
Issue = tuple[str, str | None, str, int, str]
Entry = TypeVar("Entry")
ALREADY_REVISED = (
    "It was read before, so it changes nothing, and later files still hold where they overlap it. "
    "To make it win: draudit ingest --prefer FILE"
)


class IngestCall(NamedTuple):
    """The arguments of one call of `ingest_files`."""

    kind: Kind
    store: Store | None
    options: IngestOptions
    on_progress: Progress | None
    workers: Map | None
    revising: Revising


class Transaction:
    """The changes of one ingest, made to a copy of the store's state until `finish` commits them.

    Attributes:
        scratch: A folder for large temporary files, on the workspace's disk. None in a dry run.
        store: The store to change. None in a dry run, which writes nothing.
        state: The copy that is being changed.
        known: The stored source of this kind whose content was last met at each path.
        reread: The stored sources whose data is taken back, by id.
        written: The new files in the store's folder, which must go if the ingest fails.
    """

    def __init__(self, call: IngestCall, scratch: Path | None) -> None:
        self.call = call
        self.scratch = scratch
        self.store = call.store if scratch else None
        self.state = self.store.state.copy() if self.store else State()
        self.known = self.state.current_sources(call.kind)
        self.reread: dict[int, Source] = {}
        self.written: list[str] = []
        self._new_ids = itertools.count(max(self.state.sources, default=0) + 1)
        for path, source_id in self._of_this_kind(self.state.copies).items():
            if source_id in self.state.sources:
                self.known[path] = self.state.sources[source_id]
        self._stored: dict[str, list[Source]] = defaultdict(list)  # By content.
        for _, source in sorted(self.state.sources.items()):
            if source.kind == call.kind:
                self._stored[source.content_hash].append(source)
        self._registered: dict[str, list[Source]] = defaultdict(list)  # By content.
        self._overwritten = {i for source in self.state.sources.values() for i in source.overwrote}
        self._standing: set[int] = set()  # The sources that were given unchanged.

    def file_reader(self, read: ReadFile[Payload]) -> FileReader[Payload]:
        """A reader that applies `read` to each file that the store does not hold unchanged."""
        if self.call.revising.prefers_files:
            return FileReader(read, self.call.options, {}, {}, self.scratch)
        objects = self._of_this_kind(self.state.objects)
        return FileReader(read, self.call.options, self.known, objects, self.scratch)

    def _of_this_kind(self, entries: dict[str, Entry]) -> dict[str, Entry]:
        """This kind's entries by path, from entries by kind and path."""
        prefix = f"{self.call.kind} "
        return {k.removeprefix(prefix): v for k, v in entries.items() if k.startswith(prefix)}

    def _read_before(self, outcome: FileOutcome[Any], new: Source | None = None) -> Source | None:
        """The stored source with this file's content, unless it has been taken back already.

        It is also found if the file has moved, by its name if an earlier reader read it, and else
        by holding the same data as the file's `new` record.
        """
        earlier = self.known.get(outcome.path)
        if earlier and earlier.content_hash == outcome.content_hash:
            return None if earlier.source_id in self.reread else earlier

        def is_same_file(source: Source) -> bool:
            if source.reader_version < READER_VERSION:
                return PurePath(source.path).name == PurePath(outcome.path).name
            return bool(new and source.households and source.households == new.households)

        taken = self._standing | self.reread.keys()
        same = filter(is_same_file, self._stored[outcome.content_hash])
        moved = [source for source in same if source.source_id not in taken]
        return moved[0] if len(moved) == 1 else None

    def _original_of(self, outcome: FileOutcome[Any], new: Source) -> Source | None:
        """The source of which this file is a mere copy: the same content, read the same way."""
        content = outcome.content_hash
        for each in reversed([*self._stored[content], *self._registered[content]]):
            source = self.state.sources.get(each.source_id)
            if not (source and is_unchanged(outcome, source)):
                continue
            # A file's name can say which household or weather station it is of.
            is_read_alike = source.households or source.understanding == new.understanding
            if is_read_alike and source.households == new.households:
                return source
        return None

    def register(self, outcome: FileOutcome[Any], records: int, **more: Any) -> None:
        """Record a file that adds to the store. A copy of one that was read is marked unchanged.

        Args:
            outcome: The file that was read.
            records: How many readings, temperatures or events it gave.
            more: Further fields of its `Source`.
        """
        new = self._source_of(outcome, records, **more)
        original = None if self.call.revising.prefers_files else self._original_of(outcome, new)
        if original is None:
            self._record(outcome, new)
            return
        self.state.copies[f"{self.call.kind} {outcome.path}"] = original.source_id
        outcome.mark_unchanged(original)
        if original.source_id in self._overwritten:
            outcome.findings.assume(ALREADY_REVISED)

    def _source_of(self, outcome: FileOutcome[Any], records: int, **more: Any) -> Source:
        """A file's record, still without an id."""
        return Source(
            0,
            outcome.path,
            self.call.kind,
            outcome.content_hash,
            outcome.settings,
            outcome.timezone,
            records,
            "; ".join(f"{key}: {text}" for key, text in outcome.findings.understanding.items()),
            reader_version=READER_VERSION,
            origin="" if outcome.origin.path == outcome.path else outcome.origin.path,
            overrides=outcome.overrides,
            error_codes=list(self.call.options.quality.error_codes),
            **more,
        )

    def _record(self, outcome: FileOutcome[Any], new: Source) -> None:
        """Give a file's record an id. A file that is read again keeps its id, and its priority."""
        earlier = None if self.call.revising.prefers_files else self._read_before(outcome, new)
        if earlier:
            self.reread[earlier.source_id] = earlier
        source_id = earlier.source_id if earlier else next(self._new_ids)
        outcome.source = self.state.sources[source_id] = replace(new, source_id=source_id)
        self._registered[new.content_hash].append(outcome.source)
        self.state.copies.pop(f"{self.call.kind} {outcome.path}", None)

    def register_all(
        self,
        outcomes: list[FileOutcome[Payload]],
        read: Callable[[Sequence[InputFile]], list[FileOutcome[Payload]]],
        register: Callable[["Transaction", FileOutcome[Payload]], None],
    ) -> list[FileOutcome[Payload]]:
        """Register the files that were read, and return their outcomes with any that follow.

        A file that is read differently may no longer cover the readings that it overwrote. The
        files that gave those readings are read again: now if they can be, or else when they are
        next given.
        """
        self._standing = {o.source.source_id for o in outcomes if o.source}
        for outcome in outcomes:
            if outcome.status == "ingested":
                register(self, outcome)
            elif outcome.status != "unchanged":
                self._take_back_if_misread(outcome)
        sources = self.state.sources
        owed = {i for s in self.reread.values() if s.settings for i in s.overwrote} & sources.keys()
        waiting = []
        for source_id in owed - self.reread.keys():
            source = sources[source_id] = replace(sources[source_id], settings="")
            if self.known[source.path].source_id == source_id:
                self.known[source.path] = source
                # Of format 1, the settings are not known until the file is given with them.
                if source.overrides is not None:
                    waiting.append(source)
        fresh = {o.path: o for o in read(stored_files(waiting)) if o.status == "ingested"}
        for outcome in fresh.values():
            register(self, outcome)
        return [*(fresh.pop(outcome.path, outcome) for outcome in outcomes), *fresh.values()]

    def _take_back_if_misread(self, outcome: FileOutcome[Any]) -> None:
        """Drop a source that an earlier reader accepted, if the same settings now refuse it."""
        earlier = self._read_before(outcome)
        if (
            earlier
            and earlier.reader_version < READER_VERSION
            and earlier.settings == outcome.settings
            and earlier.timezone == outcome.timezone
        ):
            self.reread[earlier.source_id] = self.state.sources.pop(earlier.source_id)
            outcome.message += " What an earlier draudit read from it was taken back."

    def read_together(
        self, read: ReadFile[Payload], files: list[InputFile]
    ) -> list[FileOutcome[Payload]]:
        """Read the files that together replace a table. If any has changed, all are read."""
        reader = self.file_reader(read)
        outcomes = reader.outcomes(files, self.call.on_progress)
        given = {outcome.path for outcome in outcomes if outcome.status != "skipped"}
        statuses = {outcome.status for outcome in outcomes} - {"skipped"}
        if "refused" in statuses and any(file.sources for file in files):
            # Those that were read again would stand beside their own earlier rows.
            return [outcome for outcome in outcomes if outcome.status == "refused"]
        if "unchanged" in statuses and (len(statuses) > 1 or given != self.known.keys()):
            return replace(reader, known={}, objects={}).outcomes(files)
        return outcomes

    def register_whole(
        self, outcomes: Sequence[FileOutcome[Any]], count: Callable[[Any], int] = len
    ) -> None:
        """Register the files from `read_together`, or mark them unchanged if they are stored so.

        `count` gives the number of records in a file's payload.
        """
        for each in outcomes:
            earlier = self.known.get(each.path)
            if is_unchanged(each, earlier):
                each.status = "unchanged"
                each.source = earlier
            else:
                each.timezone = each.timezone or (earlier.timezone if earlier else None)
                self._record(each, self._source_of(each, count(each.payload or ())))

    def keep_only(self, outcomes: Sequence[FileOutcome[Any]]) -> None:
        """Forget every source of this kind except those of these outcomes."""
        given = {each.source.source_id for each in outcomes if each.source}
        sources = self.state.sources.items()
        self.state.sources = {i: s for i, s in sources if s.kind != self.call.kind or i in given}

    def note_overwrite(self, winner: int, loser: int) -> None:
        """Record that the source with the id `winner` replaced data of the source `loser`."""
        source = self.state.sources[winner]
        if loser not in source.overwrote:
            overwrote = sorted([*source.overwrote, loser])
            self.state.sources[winner] = replace(source, overwrote=overwrote)

    def take_up(self, name: str) -> None:
        """Move a finished file from the scratch folder into the store."""
        assert self.store and self.scratch
        self.written.append(name)
        (self.scratch / name).replace(self.store.root / name)

    def replace_input(self, table: str, rows: pl.DataFrame, unhashed: Sequence[str] = ()) -> None:
        """Replace a table that audits read. All but its `unhashed` columns enter the version."""
        self._replace_table(table, rows)
        self.state.digests[table] = short_hash(rows.drop(unhashed).write_csv())

    def _replace_table(self, table: str, rows: pl.DataFrame) -> None:
        if self.store is None:
            return
        rows = rows.cast(schema.tables()[table].polars_schema)
        if rows.equals(self.store.table(table)):
            return
        self.state.tables.pop(table, None)
        if rows.height:
            name = self.state.tables[table] = Store.new_name(table)
            self.written.append(name)
            write_rows(self.store.root / name, rows)

    def finish(
        self,
        outcomes: Sequence[FileOutcome[Any]],
        households: Iterable[str] = (),
        history: Sequence[Issue] = (),
    ) -> None:
        """Write the tables of issues and sources, and commit the state if it has changed.

        Args:
            outcomes: What became of each file.
            households: The households whose issues with HISTORY_CODES are dropped.
            history: Issues with HISTORY_CODES, whose counts add to those that are kept.
        """
        self._note_refusals(outcomes)
        self._note_objects(outcomes)
        if self.store is None or self.state == self.store.state:
            return
        self._write_issues(outcomes, list(households), history)
        self._replace_table("sources", table_frame("sources", list(_source_rows(self.state))))
        self.store.commit(self.state)

    def _note_refusals(self, outcomes: Sequence[FileOutcome[Any]]) -> None:
        """Update the list of refused files. A file stays listed until it is read, or is gone."""
        tried = {outcome.origin.path for outcome in outcomes}
        listed = {o.origin.path.rpartition("/")[0] for o in outcomes if not o.origin.is_named}
        refusals = {}
        for key, message in self.state.refusals.items():
            _, origin = json.loads(key)
            if is_address(origin):
                is_there = origin.rpartition("/")[0] not in listed
            else:
                is_there = Path(origin).exists()
            if origin not in tried and is_there:
                refusals[key] = message
        for outcome in outcomes:
            if outcome.status == "refused" and not outcome.origin.problem:
                refusals[json.dumps([outcome.path, outcome.origin.path])] = outcome.message
        self.state.refusals = refusals

    def _note_objects(self, outcomes: Sequence[FileOutcome[Any]]) -> None:
        """Remember each version that was read whole, so that it need not be opened again."""
        by_object = defaultdict(list)
        for outcome in outcomes:
            if not outcome.origin.sources:
                by_object[outcome.origin.path, outcome.origin.version].append(outcome)
        for (address, version), own in by_object.items():
            key = f"{self.call.kind} {address}"
            self.state.objects.pop(key, None)
            if version and all(outcome.status != "refused" for outcome in own):
                self.state.objects[key] = FileVersion(
                    version,
                    [outcome.path for outcome in own if outcome.source],
                    {o.path: [o.message, o.settings] for o in own if o.status == "skipped"},
                )

    def _write_issues(
        self, outcomes: Sequence[FileOutcome[Any]], households: list[str], history: Sequence[Issue]
    ) -> None:
        assert self.store is not None
        read = [outcome for outcome in outcomes if outcome.status == "ingested"]
        rows = [*history]
        rows += [
            (printable(json.loads(key)[0]), None, "refused", 1, message)
            for key, message in self.state.refusals.items()
        ]
        for outcome in read:
            examples = dict(outcome.findings.examples)
            for (household, code), count in outcome.findings.counts.items():
                if code not in HISTORY_CODES:
                    message = issue_text(code, examples.pop(code, ""))
                    rows.append((outcome.path, household, code, count, message))
        is_stale = (
            pl.when(pl.col("code").is_in(HISTORY_CODES))
            .then(_is_among("household_id", households))
            .otherwise(_is_among("path", [outcome.path for outcome in read]))
        )
        paths = [source.path for source in self.state.sources.values()]
        kept = self.store.table("ingest_issues").filter(
            ~is_stale, pl.col("code") != "refused", _is_among("path", paths)
        )
        issues = pl.concat([kept, table_frame("ingest_issues", rows)])
        key = ("path", "household_id", "code")
        issues = issues.group_by(key).agg(pl.sum("count"), pl.first("message"))
        self._replace_table("ingest_issues", issues.filter(pl.col("count") > 0).sort(key))


def _is_among(column: str, texts: list[str]) -> pl.Expr:
    return pl.col(column).is_in(pl.Series(texts, dtype=pl.String).implode())


def _source_rows(state: State) -> Iterator[tuple[Any, ...]]:
    sources = [source for _, source in sorted(state.sources.items())]
    latest = {(source.kind, source.path): source for source in sources}
    for s in sources:
        is_latest = latest[s.kind, s.path] is s
        yield s.source_id, s.path, s.kind, s.content_hash, is_latest, s.records, s.understanding


def issue_text(code: str, example: str = "") -> str:
    """The message of a row of `ingest_issues`: what the code means, and its first case."""
    if code == "assumed":
        return example
    return f"{MEANINGS[code]} (first: {example})" if example else MEANINGS[code]


def table_frame(table: str, rows: Sequence[tuple[Any, ...]]) -> pl.DataFrame:
    """Rows, each a tuple in the order of a declared table's columns, as a frame."""
    return pl.DataFrame(rows, schema=schema.tables()[table].polars_schema, orient="row")
