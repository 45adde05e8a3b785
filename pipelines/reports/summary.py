"""A run in a few lines, for the terminal and for Prefect's artifact."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import duckdb

from pipelines.reports.answers import BriefAnswer, answers
from pipelines.reports.findings import has_measurements
from pipelines.reports.rows import Row
from pipelines.reports.verdict import run_verdict
from pipelines.text.tables import format_table
from pipelines.text.wording import counted, money, number, price, share
from warehouse.catalog.query import records
from warehouse.errors import InputError
from warehouse.workspace import Workspace

COLUMNS = ("design", "pays from", "net value", "bias", "manipulation", "rebates", "if all game")
MOST_DESIGNS = 6
DESIGNS = """
    SELECT design, is_eligible, break_even_value_per_kwh, net_value, natural_bias_pct,
        total_manipulation_pct, r.rebates, s.rebates AS rebates_if_all_game
    FROM rank_designs() AS r JOIN design_audit USING (design)
    JOIN design_scenarios AS s USING (design)
    WHERE s.flexibility = 'fitted' AND s.strategic_share = 1 ORDER BY rank
"""


def require_all_read(refused: dict[str, str]) -> None:
    """Raise an `InputError` if any file was refused. `refused` has each one's reason, by path."""
    if refused:
        path, reason = next(iter(refused.items()))
        if len(refused) == 1:
            raise InputError(f"1 file was refused: {path}: {reason}")
        raise InputError(f"{len(refused)} files were refused. The first is {path}: {reason}")


@dataclass(frozen=True)
class SummarySection:
    """Some lines of text, and under them a table whose first column is text."""

    lines: list[str]
    column_names: Sequence[str]
    rows: Sequence[Sequence[str]]


def _section(answer: BriefAnswer) -> SummarySection:
    heading = f"{answer.question} ({answer.basis.upper()})"
    return SummarySection([heading, " ".join([answer.headline, *answer.details])], (), ())


def _ranking(connection: duckdb.DuckDBPyConnection, run: Row) -> SummarySection | None:
    ranked = records(connection, DESIGNS)
    designs = ranked[:MOST_DESIGNS]
    if not designs:
        return None
    currency = run["currency"]
    rows = [
        (
            design["design"] if design["is_eligible"] else f"{design['design']} *",
            money(design["break_even_value_per_kwh"], currency, 2),
            money(design["net_value"], currency),
            number(design["natural_bias_pct"], 1, "%"),
            number(design["total_manipulation_pct"], 1, " pts"),
            money(design["rebates"], currency),
            money(design["rebates_if_all_game"], currency),
        )
        for design in designs
    ]
    customer = "Each home's elasticity is fitted to its highest use"
    if run["paid_price"]:
        customer = f"Each home cuts as it did at {price(run['paid_price'], currency)} a kWh"
    elif run["elasticity"]:
        customer = f"The elasticity is {run['elasticity']:g}"
    key = "A design pays from the worth of a real kWh that is shown."
    if not all(design["is_eligible"] for design in designs):
        key += " * Ruled out: design_ranking has the reason."
    lines = [
        f"The best {len(designs)} of {len(ranked)} designs, for one season"
        if ranked[MOST_DESIGNS:]
        else "The designs, for one season",
        f"Events: {run['event_model']}. {customer}. {share(run['strategic_share'])} game.",
        key,
    ]
    return SummarySection(lines, COLUMNS, rows)


@dataclass(frozen=True)
class Summary:
    """What a run found, as the terminal and Prefect show it.

    `refused` has the reason for each refused file, by path. `failure` says why nothing could be
    measured or modelled, if nothing could.
    """

    heading: list[str]
    sections: list[SummarySection]
    closing: list[str]
    notes: list[str]
    refused: dict[str, str]
    failure: str | None

    @classmethod
    def of(
        cls, workspace: Workspace, connection: duckdb.DuckDBPyConnection, refused: dict[str, str]
    ) -> Self:
        """Summarise the workspace's latest run, from its catalog `connection`."""
        run = workspace.run()
        is_measured_only = not run["households_audited"] and has_measurements(connection)
        audited = counted(run["households_audited"], "household")
        homes = f"{audited} audited, {run['households_excluded']:,} left out"
        if outside := workspace.table("households").filter(reason_code="non_participant").height:
            homes += f" ({outside:,} of those are outside the program)"
        if is_measured_only:
            homes = f"{counted(run['households_excluded'], 'household')} read, none modelled"
        heading = [
            f"Run {run['run_id']}: {homes}; window {run['event_window']}, "
            f"{run['season_start']} to {run['season_end']}; "
            f"{counted(run['results_solved'], 'result')} solved, {run['results_reused']:,} reused.",
        ]
        if run["modelled_utc"]:
            heading.append(f"Modelled figures are those of {run['modelled_utc']:%Y-%m-%d}.")
        if run["is_synthetic"]:
            heading.insert(0, "SYNTHETIC DATA: these households are made up.")
        sections = []
        if run["households_audited"] or is_measured_only:
            found = answers(connection, run, run_verdict(connection, run))
            sections = [*map(_section, found), *filter(None, [_ranking(connection, run)])]
        closing = [
            f"Report: {workspace.reports / 'index.html'}",
            f"Tables: {workspace.catalog_file}",
        ]
        failure = None
        if not (run["households_audited"] or is_measured_only):
            first = workspace.table("households").row(0, named=True)
            failure = (
                f"No household could be audited. {first['household_id']}: {first['reason']} "
                "The table `households` has every reason."
            )
        return cls(heading, sections, closing, (run["notes"] or "").splitlines(), refused, failure)

    def text(self, width: int = sys.maxsize) -> str:
        """The summary as plain text, with tables no wider than `width` characters."""
        blocks = ["\n".join(self.heading)]
        for section in self.sections:
            blocks.append("\n".join(section.lines))
            if section.rows:
                is_number = [place > 0 for place in range(len(section.column_names))]
                blocks.append(format_table(section.column_names, section.rows, is_number, width))
        return "\n\n".join([*blocks, "\n".join(self.closing)])

    def markdown(self) -> str:
        """The summary as Markdown, with the run's notes and refused files at the end."""

        def escaped(text: str) -> str:
            return re.sub(r"[\\`*_\[\]<>|&#~$]", r"\\\g<0>", " ".join(text.split()))

        blocks = list(map(escaped, self.heading))
        for section in self.sections:
            blocks += map(escaped, section.lines)
            if section.rows:
                rule = ["---", *("--:" for _ in section.column_names[1:])]
                lines = [section.column_names, rule, *(map(escaped, row) for row in section.rows)]
                blocks.append("\n".join(f"| {' | '.join(cells)} |" for cells in lines))
        refusals = [f"Refused {path}: {reason}" for path, reason in self.refused.items()]
        return "\n\n".join([*blocks, *map(escaped, self.closing + self.notes + refusals)])

    def require_success(self) -> None:
        """Raise an `InputError` if nothing was measured or modelled, or a file was refused."""
        if self.failure:
            raise InputError(self.failure)
        require_all_read(self.refused)
