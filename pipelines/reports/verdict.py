"""What a ranking supports, in the words that the terminal and the report share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import duckdb

from pipelines.reports.rows import Row
from pipelines.text.wording import counted, listed, money, number, price
from warehouse.catalog.query import records

MOST_NAMED = 4
# The same ranks as design_ranking, which also takes the time to count scenarios won.
RANKING = """
    SELECT r.*, coalesce(a.total_manipulation_pct, a.manipulation_pct) AS total_manipulation_pct
    FROM rank_designs() AS r JOIN design_audit AS a USING (design) ORDER BY rank
"""
SURELY_PAYS = ("leads", "tie")


@dataclass(frozen=True)
class Verdict:
    """What a ranking of designs lets us advise, in sentences.

    Attributes:
        kind: The ranking's column `verdict`, such as "leads" or "none_pays".
        designs: The name of the leader, or those of the designs that are tied for first.
        what_ifs: The rows of `what_if_ranking`.
        robustness: A sentence on how the advice stands up in those what-ifs.
    """

    kind: str
    designs: list[str]
    headline: str
    details: list[str]
    what_ifs: Sequence[Row] = ()
    robustness: Sequence[str] = ()


def _names(rows: Sequence[Row]) -> str:
    names = [row["design"] for row in rows]
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [counted(len(names) - MOST_NAMED + 1, "other")]
    return listed(names)


def _break_even(row: Row, sign: str) -> str:
    yearly = row["break_even_value_per_kw_year"]
    per_kw = f" ({money(yearly, sign, 0 if yearly >= 10 else 2)} a kW-year)" if yearly else ""
    return f"{money(row['break_even_value_per_kwh'], sign, 2)} a kWh{per_kw}"


def _give_or_take(amount: float, error: float | None, sign: str) -> str:
    return money(amount, sign) + (f" ± {money(2 * error, sign)}" if error else "")


def word_verdict(ranking: Sequence[Row], worth: float, sign: str) -> Verdict:
    """Put one scenario's ranking of the designs into words.

    Args:
        ranking: The scenario's rows of `rank_designs`, in order of rank.
        worth: The money that a real kWh of reduction is worth in the scenario.
        sign: The currency's sign.
    """
    best = ranking[0]
    kind = best["verdict"]
    eligible = [row for row in ranking if row["is_eligible"]]
    tied = [row for row in ranking if row["is_tied"]]
    if kind == "none_eligible":
        why = f"The best-ranked, {best['design']}, {best['reason']}."
        return Verdict(kind, [], "None of these designs can be recommended.", [why])
    at_worth = f"With a real kWh worth {price(round(worth, 2), sign)}"
    net = _give_or_take(best["net_value"], best["net_value_error"], sign)
    if kind == "none_pays":
        can_pay = [row for row in eligible if row["break_even_value_per_kwh"] is not None]
        loss = _give_or_take(-best["net_value"], best["net_value_error"], sign)
        details = [f"{at_worth}, running no program is better: the least loss is {loss} a season."]
        if not can_pay:
            return Verdict(kind, [], "None of these designs pays.", details)
        first = min(can_pay, key=lambda row: row["break_even_value_per_kwh"])
        headline = f"None of these designs pays below a value of {_break_even(first, sign)}."
        return Verdict(kind, [], headline, [*details, f"{first['design']} is the first to pay."])
    details = [
        f"{best['design']} pays from a value of {_break_even(best, sign)}. {at_worth}, it gains "
        f"{net} a season over running no program."
    ]
    if kind == "leads":
        if len(eligible) > 1:
            second = eligible[1]
            lead = _give_or_take(second["behind"], second["behind_error"], sign)
            details.append(f"It is {lead} ahead of {second['design']}.")
        if best["net_value_error"] is None:
            details.append("This run has no resamples, so a tie is not ruled out: run it again.")
        headline = f"Recommended: {best['design']}."
        return Verdict(kind, [best["design"]], headline, details)
    details.append("Other homes or other event days could turn so small a lead round.")
    headline = f"{len(tied)} designs are tied: {_names(tied)}."
    if kind == "may_not_pay":
        verb = "is" if len(tied) == 1 else "are"
        headline = f"No design surely pays: {_names(tied)} {verb} tied with running no program."
    return Verdict(kind, [row["design"] for row in tied], headline, details)


def _passed_over(ranking: Sequence[Row]) -> Iterator[str]:
    """Sentences on the ruled-out designs that would have come first by net value alone."""
    best = ranking[0]
    ahead = [row for row in ranking if row["net_value"] > max(best["net_value"], 0)]
    for reason in dict.fromkeys(row["reason"] for row in ahead if row["reason"]):
        yield f"Ruled out: {_names([row for row in ahead if row['reason'] == reason])} ({reason})."


def _robustness(verdict: Verdict, what_ifs: Sequence[Row]) -> Iterator[str]:
    if not what_ifs or verdict.kind == "none_eligible":
        return
    if not verdict.designs:
        paying = [r["change"] for r in what_ifs if r["rank"] == 1 and r["verdict"] in SURELY_PAYS]
        if paying:
            yield f"One would pay with {listed(paying, 'or')}."
        return
    name = verdict.designs[0]
    own = [row for row in what_ifs if row["design"] == name]
    lost = [
        row["change"]
        for row in own
        if not (row["is_recommended"] or row["is_tied"])
        or (verdict.kind in SURELY_PAYS and row["verdict"] not in SURELY_PAYS)
    ]
    held = f"{name} is first or tied in {len(own) - len(lost)} of {counted(len(own), 'what-if')}"
    yield held + (f", but not with {listed(lost, 'or')}." if lost else ".")


def run_verdict(connection: duckdb.DuckDBPyConnection, run: Row) -> Verdict | None:
    """The verdict of `design_ranking`, and how it stands up in `what_if_ranking`."""
    ranking = records(connection, RANKING)
    if not ranking:
        return None
    verdict = word_verdict(ranking, run["value_per_kwh"], run["currency"])
    tied = [row for row in ranking if row["is_tied"]]
    if len(tied) > 1:
        safest = min(tied, key=lambda row: row["total_manipulation_pct"] or 0)
        points = number(safest["total_manipulation_pct"], 0, " points")
        verdict.details.append(f"Of those, {safest['design']} is least open to gaming ({points}).")
    verdict.details.extend(_passed_over(ranking))
    what_ifs = records(connection, "SELECT *, reason IS NULL AS is_eligible FROM what_if_ranking")
    return replace(verdict, what_ifs=what_ifs, robustness=list(_robustness(verdict, what_ifs)))
