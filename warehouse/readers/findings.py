"""Counts of what was wrong in a file, and notes on how it was understood."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

MEANINGS = {
    "error_code": "error codes, kept without a value",
    "conflict": "times with differing values; the last is kept, and not used",
    "spike": "spikes, not used",
    "zero_run": "readings in long runs of zeros, not used",
    "trimmed": "readings partly replaced by another file or missing from a channel, not used",
    "questionable": "readings that the file marks as doubtful or unusable, not used",
    "estimated": "estimated readings",
    "snapped": "stamps moved by seconds onto their interval",
    "duplicate": "exact duplicates, collapsed",
    "gap": "intervals missing between readings",
    "missing_value": "blank values, left as gaps",
    "unreadable_value": "values that are not numbers, left as gaps",
    "unreadable_row": "rows with no readable time, left out",
    "missing_id": "rows with no household id, left out",
    "other_quantity": "rows of another quantity, left out",
    "skipped_hour": "values at clock times that did not exist, left out",
    "off_grid": "stray readings between two intervals or years from the rest, left out",
    "too_coarse": "readings longer than an hour, left out",
    "revised": "readings of another file or version, replaced by different ones",
    "outdated": "readings older than those already held, by their update time, left out",
    "not_an_event": "rows of an event log that are no call to cut use, read as periods to exclude",
    "assumed": "assumptions to check",
}
# Two topics of `Findings.understanding` that have an entry on each line.
CONVERTED = "converted"
LISTING = "as read"


@dataclass
class Findings:
    """What reading one file showed.

    Attributes:
        counts: How often each code of MEANINGS arose, by household (None for the file) and code.
        examples: The first case of each code.
        understanding: How the file was read, by topic.
    """

    counts: Counter[tuple[str | None, str]] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    understanding: dict[str, str] = field(default_factory=dict)

    @property
    def assumptions(self) -> str:
        """The sentences that `assume` has recorded."""
        return self.examples.get("assumed", "")

    def add(self, code: str, count: int, household: str | None = None, example: str = "") -> None:
        """Count cases of a code of MEANINGS, and keep the example if it is the code's first."""
        if count:
            self.counts[household, code] += int(count)
            if example:
                self.examples.setdefault(code, example)

    def assume(self, sentence: str) -> None:
        """Record a guess that the user should see even without a dry run."""
        if sentence not in self.assumptions:
            self.counts[None, "assumed"] += 1
            self.examples["assumed"] = f"{self.assumptions} {sentence}".strip()

    def convert(self, what: str) -> None:
        """Record a conversion of a unit, a currency or a clock, such as "kW to kWh"."""
        known = self.understanding.get(CONVERTED, "").splitlines()
        if what not in known:
            self.understanding[CONVERTED] = "\n".join([*known, what])

    def convert_to_kwh(self, unit: str | None) -> None:
        """Record the conversion of values from this unit, unless it is kWh or unknown."""
        if unit not in (None, "kWh"):
            self.convert(f"{unit} to kWh")

    def absorb(self, other: "Findings") -> None:
        """Add the findings of another sheet. Where both have an example or a note, ours stays."""
        self.counts.update(other.counts)
        if self.assumptions and other.assumptions not in self.assumptions:
            self.examples["assumed"] += f" {other.assumptions}"
        for conversion in other.understanding.get(CONVERTED, "").splitlines():
            self.convert(conversion)
        self.examples = other.examples | self.examples
        self.understanding = other.understanding | self.understanding

    def rename(self, new: Mapping[str, str]) -> None:
        """Move the counts of these households to their new ids."""
        counts = self.counts
        self.counts = Counter()
        for (household, code), count in counts.items():
            self.counts[None if household is None else new.get(household, household), code] += count

    def totals(self) -> Counter[str]:
        """The count of each code, over all households."""
        totals: Counter[str] = Counter()
        for (_, code), count in self.counts.items():
            totals[code] += count
        return totals
