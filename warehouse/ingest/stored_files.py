"""Files that are in the store already, and no longer agree with the settings or the readers."""

from collections import defaultdict
from collections.abc import Iterable

from warehouse.ingest.discovery import stored_files
from warehouse.ingest.entry import ingest_files
from warehouse.ingest.file_reading import READER_VERSION, Progress, overrides_of, settings_digest
from warehouse.ingest.report import FileReport
from warehouse.ingest.revising import AS_USUAL, Revising
from warehouse.ingest.sharing import Map
from warehouse.options import IngestOptions, QualityOptions
from warehouse.readers.refusal import shown
from warehouse.store import Store
from warehouse.store.state import KINDS, Source


def _has_changed(source: Source, options: IngestOptions) -> bool:
    """Whether the options would read this stored file differently than it was read.

    A configuration with no entry for a file says nothing of it, so the file stays as it is.
    """
    codes = list(options.quality.error_codes)
    has_new_codes = codes not in ([], source.error_codes)
    if source.kind == "meter" and source.overrides is not None and has_new_codes:
        return True
    entries = options.entries_for(source.path)
    if not entries:
        return False
    own = options.for_file(source.path)
    if any(entry.timezone for entry in entries) and own.timezone != source.timezone:
        return True
    if source.overrides is not None:
        return overrides_of(own, "json") != source.overrides
    # Format 1 has only a digest, of these settings and the quality checks together.
    checks = (options.quality, QualityOptions())
    return source.settings not in (settings_digest(own, quality) for quality in checks)


def ingest_changed(
    store: Store,
    options: IngestOptions,
    on_progress: Progress | None = None,
    workers: Map | None = None,
    revising: Revising = AS_USUAL,
) -> list[FileReport]:
    """Read again the stored files whose `[[sources]]` settings have changed, and report on them.

    A file that is gone or has other content is refused, and its readings stay as they were. The
    arguments are those of `ingest_files`.
    """
    reports: list[FileReport] = []
    for kind in KINDS:
        current = list(store.state.current_sources(kind).values())
        changed = [source for source in current if _has_changed(source, options)]
        if changed:
            # Files of the other kinds replace the earlier ones, so all are needed.
            files = stored_files(changed if kind in ("meter", "weather") else current)
            reports += ingest_files(
                kind,
                store,
                files,
                options,
                on_progress=on_progress,
                workers=workers,
                revising=revising,
            )
    return reports


def _why_stale(source: Source, options: IngestOptions | None, is_audit: bool) -> str:
    if source.reader_version < READER_VERSION:
        return (
            "read by an earlier draudit, which misread some Green Button, NEM12, weather and "
            "other files. Ingest again, with the same settings, to put that right."
        )
    if not source.settings:
        return (
            "partly hidden by a file that has since been read differently. Ingest again to have "
            "all of its readings back."
        )
    if options and _has_changed(source, options):
        return (
            "read with other settings than this configuration's. A run with no paths reads again."
        )
    if not (options and is_audit) or options.entries_for(source.path):
        return ""
    if (source.overrides or {}).keys() - {"match"}:
        return (
            "read with [[sources]] settings that this configuration lacks, and which still hold. "
            "Ingest again to drop them."
        )
    if options.timezone and source.timezone not in (None, options.timezone):
        return f"read in {source.timezone}, which still holds. Ingest again to change the zone."
    return ""


def stored_file_notes(
    store: Store, options: IngestOptions | None, reports: Iterable[FileReport] = ()
) -> list[str]:
    """Warnings about stored files that are out of date, and entries that match no file.

    Args:
        store: The store whose files are checked.
        options: The configuration's settings, or None to check only what needs no settings.
        reports: The reports of the ingest that has just run. Their files are not warned about.
    """
    given = {report.path for report in reports}
    current = [s for kind in KINDS for s in store.state.current_sources(kind).values()]
    known = given | {source.path for source in current}
    notes = [
        f"The [[sources]] entry with match = {shown(entry.match)} matches no file."
        for entry in (options.sources if options else ())
        if not any(map(entry.matches, known))
    ]
    stale = defaultdict(list)
    for source in current:
        if source.path not in given and (reason := _why_stale(source, options, not given)):
            stale[reason].append(source.path)
    for reason, paths in stale.items():
        more = f" and {len(paths) - 1:,} more" if len(paths) > 1 else ""
        notes.append(f"{paths[0]}{more}: {reason}")
    return notes
