"""Why households were not modelled, in words that the terminal and the report share."""

from collections.abc import Sequence

from pipelines.reports.rows import Row

CAUSES = {
    "too_few_days": "with too few usable days",
    "not_enrolled": "not enrolled in the season",
    "mostly_exports": "mostly exporting",
    "no_load": "with no use in the window",
    "non_participant": "outside the program",
    "not_solved": "measured only, until the next full run",
    "solver_failed": "whose problem could not be solved",
}


def tally_of_causes(exclusions: Sequence[Row]) -> str:
    """Rows of the report query `exclusions` as "4 mostly exporting, 2 outside the program"."""
    return ", ".join(f"{row['households']:,} {CAUSES[row['reason_code']]}" for row in exclusions)


def why_nothing_is_modelled(exclusions: Sequence[Row]) -> list[str]:
    """Sentences for a run in which every household is in the report query `exclusions`."""
    return [
        f"No household could be modelled: {tally_of_causes(exclusions)}.",
        f"One home's reason: {exclusions[0]['example']}",
        "So no design is ranked, and gaming is not estimated. What was measured needs no model.",
    ]
