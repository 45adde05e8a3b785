"""A manager's four questions, each answered once, in words that the terminal and the page share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import duckdb

from pipelines.reports.evidence import evidence_findings
from pipelines.reports.exclusions import why_nothing_is_modelled
from pipelines.reports.findings import back_test_findings, impact_findings
from pipelines.reports.rows import Row, report_rows
from pipelines.reports.verdict import SURELY_PAYS, Verdict
from pipelines.text.wording import money, number, percent, price, share
from warehouse.catalog.query import records

EXPOSURE = "Gaming in the model is exposure, what a rational customer could do, and not evidence."
TERMS = {"deadband_pct": "from {:g}% below it", "penalty_price": "with a penalty above it"}
FLOORS = {
    "interval": "each interval counts by itself",
    "season": "a season's events are netted",
    "portfolio": "homes are settled in groups",
    "none": "use above it is billed",
}
PAID = """
    SELECT r.*, CASE WHEN (SELECT cut_low_kwh > 0 FROM program_impact) THEN cost_per_cut_kwh END
            AS cost_per_cut_kwh,
        (SELECT sum(rebate) FROM settlements WHERE design = r.design) AS all_rebates
    FROM response_summary AS r JOIN credit_against_impact USING (design)
    WHERE households > 0 AND rebates_beyond_cut IS NOT NULL
"""
MODELLED_PAY = """
    FROM design_scenarios
    WHERE design = name_of_design_in_use() AND flexibility = 'fitted' AND strategic_share = $1
"""


@dataclass(frozen=True)
class BriefAnswer:
    """One question's answer. `basis` is "measured" or "modelled", and `key` names it on a page."""

    key: str
    question: str
    basis: str
    headline: str
    details: Sequence[str] = ()

    @classmethod
    def of(cls, key: str, question: str, basis: str, sentences: Sequence[str]) -> "BriefAnswer":
        return cls(key, question, basis, sentences[0], sentences[1:])


def _in_plain_words(connection: duckdb.DuckDBPyConnection, design: str, sign: str) -> str:
    (row,) = records(connection, "FROM designs WHERE design = $1", design)
    pay = f"{price(row['rebate_price'], sign)} a kWh"
    if row["capacity_price"]:
        pay = f"{price(row['capacity_price'], sign)} for each kW of a season's mean use"
    rule = row["description"].partition(". ")[0].partition("; ")[0].removesuffix(".")
    adjusted = ", adjusted on the day" if row["adjustment"] != "none" else ""
    terms = [text.format(row[key]) for key, text in TERMS.items() if row[key]]
    terms += [f"at most {price(row['rebate_cap'], sign)} an event"] if row["rebate_cap"] else []
    terms += [FLOORS[row["floor"]]] if row["floor"] in FLOORS else []
    terms += ["the matched homes are kept out of events"] * (row["baseline"] == "control-group")
    aside = f" ({'; '.join(terms)})" if terms else ""
    return f"pays {pay} below a baseline: {rule[0].lower()}{rule[1:]}{adjusted}{aside}"


def _measured_pay(paid: Row, sign: str) -> Iterator[str]:
    rebates, beyond = paid["rebates"], paid["rebates_beyond_cut"]
    if rebates <= 0:
        yield "The measured events paid nothing."
        return
    amount = f"{money(beyond, sign)} ({percent(beyond / rebates)})"
    yield f"Of {money(rebates, sign)} paid, {amount} bought no reduction."
    yield "That is what each home was paid beyond its own estimated cut."
    if paid["uncredited_kwh"] >= 0.5:
        yield f"Another {number(paid['uncredited_kwh'], 0, ' kWh')} was cut, and not credited."
    if paid["cost_per_cut_kwh"]:
        yield f"A real kWh cost {money(paid['cost_per_cut_kwh'], sign, 2)}."
    if (other := paid["all_rebates"] - rebates) > 0.005:
        yield f"Another {money(other, sign)} went to events that could not be measured."


def _modelled_pay(row: Row, sign: str) -> Iterator[str]:
    rebates = row["rebates"]
    beyond = row["natural_overpayment"] + row["gaming_overpayment"]
    if rebates > 0 and beyond > 0:
        amount = f"{money(beyond, sign)} ({percent(beyond / rebates)})"
        yield f"Of {money(rebates, sign)} a season, {amount} would buy no reduction."
    else:
        yield f"A season would pay {money(rebates, sign)}, no more than its real cut earns."
    yield (
        f"The baseline's error adds {money(row['natural_overpayment'], sign)}, and gaming "
        f"{money(row['gaming_overpayment'], sign)} if {share(row['strategic_share'])} game."
    )


def _pay(connection: duckdb.DuckDBPyConnection, run: Row, in_use: str) -> BriefAnswer:
    sign = run["currency"]
    basis = "measured"
    if paid := records(connection, PAID):
        sentences = list(_measured_pay(paid[0], sign))
    elif modelled := records(connection, MODELLED_PAY, run["strategic_share"]):
        basis, sentences = "modelled", list(_modelled_pay(modelled[0], sign))
    else:
        sentences = ["No real event was both settled and measured."]
    sentences.append(f"The design in use, {in_use}, {_in_plain_words(connection, in_use, sign)}.")
    if not run["is_design_in_use_named"] and len(records(connection, "FROM designs")) > 1:
        sentences.append("It is only the first listed: name yours with design_in_use.")
    return BriefAnswer.of("pay", "How much of the pay bought no cut?", basis, sentences)


def _change(
    connection: duckdb.DuckDBPyConnection, run: Row, verdict: Verdict | None, in_use: str
) -> list[str]:
    if not verdict:
        exclusions = report_rows(connection, "exclusions")
        return why_nothing_is_modelled(exclusions) if exclusions else ["No design was ranked."]
    explained = []
    if verdict.designs and (first := verdict.designs[0]) != in_use:
        subject = "It" if verdict.kind in SURELY_PAYS else first
        explained = [f"{subject} {_in_plain_words(connection, first, run['currency'])}."]
    return [verdict.headline, *explained, *verdict.details, *verdict.robustness, EXPOSURE]


def answers(
    connection: duckdb.DuckDBPyConnection, run: Row, verdict: Verdict | None
) -> list[BriefAnswer]:
    """The four answers of the latest `run`, whose ranking has this `verdict`."""
    in_use = records(connection, "SELECT name_of_design_in_use() AS name")[0]["name"]
    achieved = impact_findings(connection) or back_test_findings(connection)
    gaming = evidence_findings(connection) or ["The meters cannot say without real events."]
    change = _change(connection, run, verdict, in_use)
    return [
        BriefAnswer.of("achieved", "What did the events achieve?", "measured", achieved),
        _pay(connection, run, in_use),
        BriefAnswer.of("gaming", "Is anyone gaming?", "measured", gaming),
        BriefAnswer.of("change", "What should change, and how sure is that?", "modelled", change),
    ]
