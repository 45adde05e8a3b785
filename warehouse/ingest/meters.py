"""Meter files into the store."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from warehouse.ingest.discovery import InputFile
from warehouse.ingest.file_reading import Progress, digest
from warehouse.ingest.household_names import MeterOutcome, settle_households, span_of
from warehouse.ingest.merging import Merger
from warehouse.ingest.meter_file import MeterFileReader
from warehouse.ingest.spool import SharedSpool
from warehouse.ingest.transaction import Issue, Transaction, issue_text


def add_readings(changes: Transaction, files: list[InputFile]) -> list[MeterOutcome]:
    """Add these files' readings to the store's. Where readings overlap, the later file wins."""
    call = changes.call
    spool = SharedSpool(changes.scratch)
    kept_on = spool if changes.store else None  # A dry run only counts the readings.
    read_file = MeterFileReader(call.options.quality, kept_on, changes.scratch).read
    reader = changes.file_reader(read_file)

    def read(files: Sequence[InputFile], on_progress: Progress | None = None) -> list[MeterOutcome]:
        outcomes = reader.outcomes(files, on_progress, call.workers)
        settle_households(outcomes, call.store)
        return outcomes

    outcomes = changes.register_all(read(files, call.on_progress), read, _register)
    if changes.store is None:
        changes.finish(outcomes)
    else:
        _merge(Merger(changes, spool), changes, outcomes)
    return outcomes


def _register(changes: Transaction, outcome: MeterOutcome) -> None:
    pieces = outcome.payload or []
    changes.register(
        outcome,
        sum(piece.readings for piece in pieces),
        households=sorted({piece.household for piece in pieces}),
        span_s=span_of(pieces),
        metering_points={p.household: p.metering_point for p in pieces if p.metering_point},
        exporting=sorted({piece.household for piece in pieces if piece.has_export}),
    )


def _merge(merger: Merger, changes: Transaction, outcomes: list[MeterOutcome]) -> None:
    """Write the new readings, tell each file what it revised and what was flagged, and commit."""
    read = {o.source.source_id: o for o in outcomes if o.source and o.payload}
    for source_id, outcome in sorted(read.items()):
        merger.add(source_id, outcome.payload or [])
    checks = digest(changes.call.options.quality)
    merger.merge(is_everything=checks != changes.state.quality)
    if merger.recounted:
        changes.state.quality = checks
    disagreements: dict[int, Counter[int]] = defaultdict(Counter)
    sources = changes.state.sources
    for name, revisions in merger.revisions.items():
        for (winner, loser), count in revisions.items():
            changes.note_overwrite(winner, loser)
            if winner < loser and loser in read:
                read[loser].findings.add("outdated", count, name, sources[winner].path)
            elif winner in read:
                read[winner].findings.add("revised", count, name, sources[loser].path)
                if count and loser in read and loser != winner and winner not in changes.reread:
                    disagreements[winner][loser] += count
    for winner, losers in disagreements.items():
        read[winner].findings.assume(
            _why_it_won([read[each].path for each in losers], losers.total())
        )
    issues: list[Issue] = []
    for source_id, name, code, count in merger.history:
        issues.append((sources[source_id].path, name, code, count, issue_text(code)))
        if source_id in read:
            read[source_id].findings.add(code, count, name)
    changes.finish(outcomes, merger.recounted, issues)


def _why_it_won(losers: list[str], readings: int) -> str:
    others = f" and {len(losers) - 1:,} more" if len(losers) > 1 else ""
    return (
        f"It came together with {losers[0]}{others}, and differs in {readings:,} of their "
        "readings. It wins, because it comes later in the command, or by name in its folder. To "
        "choose another: draudit ingest --prefer FILE"
    )
