"""What an ingest did, or would do, as lines of plain text."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipelines.text.wording import counted
from warehouse.ingest import FileReport
from warehouse.readers.findings import MEANINGS

NOUNS = {
    "meter": ("meter file", "reading"),
    "weather": ("weather file", "temperature"),
    "events": ("event log", "event"),
    "participants": ("participants file", "household"),
    "exclude": ("exclusion file", "period"),
}
MOST_NOTES = 5


def summary_lines(
    reports: Sequence[FileReport], dry_run: bool, checks: Sequence[str] = ()
) -> list[str]:
    """Describe an ingest in lines of text: totals, quality counts and every refusal.

    Args:
        dry_run: Whether nothing was stored. The lines then also say how each file was understood.
        checks: Further warnings to list, such as those on files that were stored earlier.
    """
    lines = [line for report in reports if dry_run for line in _understanding(report)]
    for kind in NOUNS:
        lines += _totals([report for report in reports if report.kind == kind], kind, dry_run)
    lines += _notes(reports, dry_run) + [f"Check: {check}" for check in checks]
    refused = defaultdict(list)
    for report in reports:
        if report.status == "refused":
            refused[report.message].append(_short(report.path))
    for message, paths in refused.items():
        lines += [f"Refused {paths[0]}: {message}"]
        lines += [f"Refused {path}: the same." for path in paths[1:]]
    if dry_run:
        lines.append("This was a dry run: nothing was written.")
    # A file's name or text must not be able to steer the terminal.
    return [re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", line) for line in lines]


def _short(path: str) -> str:
    return str(Path(path).relative_to(Path.cwd())) if Path.cwd() in Path(path).parents else path


def _understanding(report: FileReport) -> Iterator[str]:
    if report.status != "ingested":
        return
    yield _short(report.path)
    facts = dict(report.understanding)
    if len(report.households) > 1:
        names = ", ".join(report.households[:5])
        if len(report.households) > 5:
            names += ", ..."
        facts["ids"] = f"{facts.get('ids', '')}; {len(report.households):,} households: {names}"
    issues = [f"{count:,} {code}" for code, count in report.issues.items() if code != "assumed"]
    if issues:
        facts["quality"] = ", ".join(issues)
    yield from (f"  {key + ':':10}{text}" for key, text in facts.items())


def _totals(reports: list[FileReport], kind: str, dry_run: bool) -> Iterator[str]:
    if not reports:
        return
    statuses = Counter(report.status for report in reports)
    read = [report for report in reports if report.status == "ingested"]
    file, record = NOUNS[kind]
    line = f"{'Would read' if dry_run else 'Read'} {counted(len(read), file)}"
    if read:
        line += f": {counted(sum(report.records for report in read), record)}"
    if households := {name for report in read for name in report.households}:
        line += f" of {counted(len(households), 'household')}"
    others = [f"{statuses[s]:,} {s}" for s in ("unchanged", "skipped", "refused") if statuses[s]]
    yield "; ".join([line, *others]) + "."
    issues: Counter[str] = Counter()
    for report in read:
        issues.update(report.issues)
    for code in MEANINGS:
        if issues[code] and code != "assumed":
            first = next((report for report in read if code in report.examples), None)
            where = f" ({Path(first.path).name}: {_short(first.examples[code])})" if first else ""
            yield f"  {issues[code]:>9,} {code}: {MEANINGS[code]}{where}"


def _notes(reports: Sequence[FileReport], dry_run: bool) -> list[str]:
    grouped: dict[tuple[str, str], list[str]] = defaultdict(list)
    for report in reports:
        if report.status == "skipped":
            grouped["Skipped", report.message].append(report.path)
        elif report.status == "ingested" and "assumed" in report.examples:
            grouped["Check", report.examples["assumed"]].append(report.path)
    lines = []
    for (verb, text), (first, *others) in grouped.items():
        more = f" and {len(others):,} more" if others else ""
        lines.append(f"{verb} {_short(first)}{more}: {text}")
    lines.sort(key=lambda line: line.startswith("Skipped"))
    if dry_run or len(lines) <= MOST_NOTES:
        return lines
    return [*lines[:MOST_NOTES], f"{len(lines) - MOST_NOTES:,} more notes: see --dry-run."]
