"""A run in a few lines, for the terminal and for Prefect's artifact."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import duckdb

from pipelines.reports.findings import measured_findings
from pipelines.reports.rows import report_rows
from pipelines.reports.verdict import run_verdict
from pipelines.text.tables import format_table
from pipelines.text.wording import counted, money, number, share
from warehouse.errors import InputError
from warehouse.workspace import Workspace

MEASURED = ("design", "peak-day bias", "a home's error", "paid for nothing", "credited / real cut")
MODELLED = ("design", "pays from", "net value", "bias", "manipulation", "rebates", "if all game")
EXPOSURE = "Gaming figures are exposure, not evidence."
DESIGNS = """
    SELECT design, is_eligible, break_even_value_per_kwh, net_value, natural_bias_pct,
        total_manipulation_pct, r.rebates, s.rebates
    FROM rank_designs() AS r JOIN design_audit USING (design)
    JOIN design_scenarios AS s USING (design)
    WHERE s.flexibility = 'fitted' AND s.strategic_share = 1 ORDER BY rank
"""


def require_all_read(refused: dict[str, str]) -> None:
    if refused:
        files = "1 file was" if len(refused) == 1 else f"{len(refused)} files were"
        path, reason = next(iter(refused.items()))
        raise InputError(
            f"{files} refused{'. The first is' * (len(refused) > 1) or ':'} {path}: {reason}"
        )


@dataclass(frozen=True)
class Part:
    """Some lines, and a table whose first column is text."""

    lines: list[str]
    names: Sequence[str]
    rows: Sequence[Sequence[str]]


def _measured(connection: duckdb.DuckDBPyConnection, run: dict[str, Any]) -> Part:
    """Designs that differ only in price have the same figures, and are shown once."""
    rows: dict[tuple[str, ...], str] = {}
    designs = report_rows(connection, "measured")
    for d in designs:
        error, ratio = d["home_rrmse"] and 100 * d["home_rrmse"], d["credited_over_cut"]
        shares = number(d["bias_pct"], 1, "%"), number(error, 0, "%"), number(d["paid_pct"], 1, "%")
        is_named = not d["design"].startswith(f"{d['baseline']} at ")
        rows[d["design"] if is_named else d["baseline"], *shares, number(ratio, 2)] = ""
    shown = len(MEASURED) - all(d["credited_over_cut"] is None for d in designs)
    lines = ["MEASURED on the meters", *measured_findings(connection)]
    if days := max((d["days"] or 0 for d in designs), default=0):
        lines.append(f"Baselines were tested on {counted(days, 'peak day')} that had no event.")
    return Part(lines, MEASURED[:shown], [row[:shown] for row in rows] if days or shown > 4 else [])


def _modelled(connection: duckdb.DuckDBPyConnection, run: dict[str, Any]) -> Part:
    sign, rows, designs = run["currency"], [], connection.sql(DESIGNS).fetchall()
    for name, is_eligible, break_even, net, bias, manipulation, rebates, gamed in designs:
        worth = money(break_even, sign, 2), money(net, sign)
        shares = number(bias, 1, "%"), number(manipulation, 1, " pts")
        paid = money(rebates, sign), money(gamed, sign)
        rows.append((name + " *" * (not is_eligible), *worth, *shares, *paid))
    elasticity = f" {run['elasticity']:g}" if run["elasticity"] else ""
    lines = [
        "MODELLED for rational customers",
        f"Events: {run['event_model']}. Elasticity{elasticity}: "
        f"{run['elasticity_source'] or 'fitted'}. {share(run['strategic_share'])} game.",
        "A design pays from the worth of a real kWh that is shown."
        + " * Ruled out: design_ranking has the reason." * any(not row[1] for row in designs),
    ]
    return Part(lines, MODELLED, rows)


@dataclass(frozen=True)
class Summary:
    heading: list[str]
    parts: list[Part]
    closing: list[str]
    notes: list[str]
    refused: dict[str, str]
    failure: str | None

    @classmethod
    def of(
        cls, workspace: Workspace, connection: duckdb.DuckDBPyConnection, refused: dict[str, str]
    ) -> Self:
        run = workspace.run()
        modelled, verdict = _modelled(connection, run), run_verdict(connection, run)
        measured = _measured(connection, run)
        heading = [
            *["SYNTHETIC DATA: these households are made up."] * run["is_synthetic"],
            f"Run {run['run_id']}: {counted(run['households_audited'], 'household')} audited, "
            f"{run['households_excluded']:,} left out; window {run['event_window']}, "
            f"{run['season_start']} to {run['season_end']}; "
            f"{counted(run['results_solved'], 'result')} solved, {run['results_reused']:,} reused.",
        ]
        closing = [
            *(
                [verdict.headline, *verdict.details, *verdict.robustness, EXPOSURE]
                if verdict
                else []
            ),
            f"Report: {workspace.reports / 'index.html'}",
            f"Tables: {workspace.catalog_file}",
        ]
        failure = None
        if not run["households_audited"]:
            first = workspace.table("households").row(0, named=True)
            failure = (
                f"No household could be audited. {first['household_id']}: {first['reason']} "
                "The table `households` has every reason."
            )
        parts = [measured] * (len(measured.lines) > 1) + [modelled] * bool(modelled.rows)
        return cls(heading, parts, closing, (run["notes"] or "").splitlines(), refused, failure)

    def text(self, width: int = sys.maxsize) -> str:
        blocks = ["\n".join(self.heading)]
        for part in self.parts:
            is_number = [place > 0 for place in range(len(part.names))]
            blocks.append("\n".join(part.lines))
            blocks += [format_table(part.names, part.rows, is_number, width)] * bool(part.rows)
        return "\n\n".join([*blocks, "\n".join(self.closing)])

    def markdown(self) -> str:
        def plain(text: str) -> str:
            return re.sub(r"[\\`*_\[\]<>|&#~$]", r"\\\g<0>", " ".join(text.split()))

        blocks = list(map(plain, self.heading))
        for part in self.parts:
            rule = ("---", *["--:"] * (len(part.names) - 1))
            lines = [part.names, rule, *(map(plain, row) for row in part.rows)]
            blocks += map(plain, part.lines)
            blocks += ["\n".join(f"| {' | '.join(cells)} |" for cells in lines)] * bool(part.rows)
        after = [
            *self.closing,
            *self.notes,
            *(f"Refused {p}: {why}" for p, why in self.refused.items()),
        ]
        return "\n\n".join([*blocks, *map(plain, after)])

    def require_success(self) -> None:
        if self.failure:
            raise InputError(self.failure)
        require_all_read(self.refused)
