"""What was measured on the meters, in sentences that the terminal and the report share."""

from collections.abc import Iterator

import duckdb

from pipelines.reports.rows import Row
from pipelines.text.wording import counted
from warehouse.catalog.query import records

COMPARISONS = {
    "before_enrolment": "the same homes before enrolment",
    "non_participants": "non-participants",
    "non_participants_by_shape": "non-participants' daily shape",
}


def _change(row: Row, name: str) -> str:
    """The row's percentage `name` with its interval."""
    pct, low, high = (row[f"{name}{end}_pct"] for end in ("", "_low", "_high"))
    if pct is None:
        return "an unknown amount"
    if low is None or high is None:
        return f"{pct:+z.1f}% (too few like days for an interval)"
    return f"{pct:+z.1f}% (95% interval {low:+z.1f} to {high:+z.1f})"


def measured_findings(connection: duckdb.DuckDBPyConnection) -> Iterator[str]:
    """Yield sentences on how use changed in real events, and on the days that set baselines."""
    for row in records(connection, "FROM program_impact"):
        during = _change(row, "change")
        before = _change(row, "before_change")
        after = _change(row, "after_change")
        yield f"In {counted(row['events'], 'real event')}, use changed by {during}."
        yield f"It changed by {before} in the two hours before, and by {after} in the two after."
        if row["method"] == "like_days":
            yield "Without weather for every event, that rests on like days alone, and is weaker."
    for row in records(connection, "FROM baseline_day_use WHERE rise_pct IS NOT NULL"):
        rise = _change(row, "rise")
        yield (
            f"On the days that set baselines, use in the window changed by {rise} against "
            f"{COMPARISONS[row['comparison']]}."
        )
