"""What an ingest did, or would do, as lines of plain text."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipelines.text.wording import counted
from warehouse.ingest import FileReport
from warehouse.readers.findings import CONVERTED, LISTING, MEANINGS

NOUNS = {
    "meter": ("meter file", "reading"),
    "weather": ("weather file", "temperature"),
    "events": ("event log", "event"),
    "participants": ("participants file", "household"),
    "exclude": ("exclusion file", "period"),
}
# Files of these kinds are few and short, and a mistake in one changes every figure. So they are
# always shown back, and none of their notes is held back.
LISTS = ("events", "participants", "exclude")
MOST_NOTES = 5
MOST_LISTED = 12
MOST_LISTED_IN_DRY_RUN = 1000


def summary_lines(
    reports: Sequence[FileReport], dry_run: bool, checks: Sequence[str] = ()
) -> list[str]:
    """Describe an ingest in lines of text: totals, quality counts and every refusal.

    Args:
        dry_run: Whether nothing was stored. The lines then say how every file was understood.
        checks: Further warnings to list, such as those on files that were stored earlier.
    """
    in_full = [report for report in reports if dry_run or report.kind in LISTS]
    lines = [line for report in in_full for line in _understanding(report, dry_run)]
    for kind in NOUNS:
        lines += _totals([report for report in reports if report.kind == kind], kind, dry_run)
    series = [report for report in reports if report.kind not in LISTS]
    lines += [] if dry_run else _conversions(series)
    lines += _notes(series, is_whole=dry_run)
    lines += _notes([report for report in reports if report.kind in LISTS], is_whole=True)
    lines += [f"Check: {check}" for check in checks]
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


def _understanding(report: FileReport, dry_run: bool) -> Iterator[str]:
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
    most = MOST_LISTED_IN_DRY_RUN if dry_run else MOST_LISTED
    if len(listing := facts.get(LISTING, "").splitlines()) > most:
        rest = f"and {len(listing) - most:,} more" + ("" if dry_run else ": see --dry-run")
        facts[LISTING] = "\n".join([*listing[:most], rest])
    for topic, text in facts.items():
        first, *others = text.split("\n")
        yield f"  {topic + ':':11}{first}"
        yield from (f"  {'':11}{line}" for line in others)


def _first_and_more(paths: list[str]) -> str:
    return _short(paths[0]) + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")


def _conversions(reports: list[FileReport]) -> list[str]:
    paths = defaultdict(list)
    for report in reports:
        for conversion in report.understanding.get(CONVERTED, "").splitlines():
            paths[conversion].append(report.path)
    return [f"Converted {what}: {_first_and_more(own)}." for what, own in paths.items()]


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


def _notes(reports: Sequence[FileReport], is_whole: bool) -> list[str]:
    grouped: dict[tuple[str, str], list[str]] = defaultdict(list)
    for report in reports:
        if report.status == "skipped":
            grouped["Skipped", report.message].append(report.path)
        elif "assumed" in report.examples:
            grouped["Check", report.examples["assumed"]].append(report.path)
    lines = [f"{verb} {_first_and_more(paths)}: {text}" for (verb, text), paths in grouped.items()]
    lines.sort(key=lambda line: line.startswith("Skipped"))
    if is_whole or len(lines) <= MOST_NOTES:
        return lines
    return [*lines[:MOST_NOTES], f"{len(lines) - MOST_NOTES:,} more notes: see --dry-run."]
