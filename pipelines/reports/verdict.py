"""What a ranking supports, in the words that the terminal and the report share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import duckdb

from pipelines.reports.rows import Row
from pipelines.text.wording import counted, listed, money, price
from warehouse.catalog.query import records

MOST_NAMED = 4
# The same ranks as design_ranking, which also takes the time to count scenarios won.
RANKING = "FROM rank_designs() ORDER BY rank"
# What honest customers cut under the design in use, beside the measured cut's interval.
CUTS = """
    SELECT 100 * honest_real_kwh / called_load_kwh AS modelled_pct, cut_low_kwh > 0 AS is_sure,
        -change_high_pct AS low_pct, -change_low_pct AS high_pct
    FROM design_audit, program_impact
    WHERE design = name_of_design_in_use() AND called_load_kwh > 0
"""
SURELY_PAYS = ("leads", "tie")


@dataclass(frozen=True)
class Verdict:
    """What a ranking of designs lets us advise, in sentences.

    Attributes:
        kind: The ranking's column `verdict`, such as "leads" or "none_pays".
        designs: The name of any recommended design, then those that are tied for first.
        what_ifs: The rows of `what_if_ranking`.
        robustness: A sentence on how the advice stands up in those what-ifs.
    """

    kind: str
    designs: list[str]
    headline: str
    details: list[str]
    what_ifs: Sequence[Row] = ()
    robustness: Sequence[str] = ()


def _names(rows: Sequence[Row], joiner: str = "and") -> str:
    names = [row["design"] for row in rows]
    if len(names) > MOST_NAMED:
        names[MOST_NAMED - 1 :] = [counted(len(names) - MOST_NAMED + 1, "other")]
    return listed(names, joiner)


def _break_even(row: Row, sign: str) -> str:
    yearly = row["break_even_value_per_kw_year"]
    per_kw = f" ({money(yearly, sign, 0 if yearly >= 10 else 2)} a kW-year)" if yearly else ""
    return f"{money(row['break_even_value_per_kwh'], sign, 2)} a kWh{per_kw}"


def _give_or_take(amount: float, error: float | None, sign: str) -> str:
    decimals = 2 if abs(amount) < 1000 else 0
    margin = f" ± {money(2 * error, sign, decimals)}" if error else ""
    return money(amount, sign, decimals) + margin


def _none_pays(ranking: Sequence[Row], at_worth: str, sign: str) -> Verdict:
    best = ranking[0]
    can_pay = [r for r in ranking if r["is_eligible"] and r["break_even_value_per_kwh"] is not None]
    loss = _give_or_take(-best["net_value"], best["net_value_error"], sign)
    details = [f"{at_worth}, running no program is better: the least loss is {loss} a season."]
    if not can_pay:
        return Verdict("none_pays", [], "None of these designs pays.", details)
    first = min(can_pay, key=lambda row: row["break_even_value_per_kwh"])
    headline = f"None of these designs pays below a value of {_break_even(first, sign)}."
    return Verdict("none_pays", [], headline, [*details, f"{first['design']} is the first to pay."])


def _gain(row: Row, at_worth: str, sign: str) -> str:
    net = _give_or_take(row["net_value"], row["net_value_error"], sign)
    return (
        f"{row['design']} pays off once a real cut is worth {_break_even(row, sign)}. {at_worth}, "
        f"it gains {net} a season over running no program."
    )


def _why_chosen(chosen: Row, ranking: Sequence[Row], named: str | None, sign: str) -> Iterator[str]:
    """Say how far the recommended design leads, or by what rule it wins its tie."""
    others = [row for row in ranking if row["is_eligible"] and row is not chosen]
    if tied := [row for row in others if row["is_tied"]]:
        why = "it has the highest net value"
        if chosen["design"] == named:
            why = "it is in use, and a change costs something"
        elif chosen["rank"] > 1:
            why = "no design above it also leads or ties if customers cut only when it pays"
        yield f"It is tied with {_names(tied)}, and is chosen because {why}."
    elif others:
        lead = _give_or_take(others[0]["behind"], others[0]["behind_error"], sign)
        yield f"It is {lead} ahead of {others[0]['design']}."
    if chosen["net_value_error"] is None:
        yield "This run has no resamples, so a tie is not ruled out: run it again."


def _disagreement(ranking: Sequence[Row]) -> str:
    as_measured = [row for row in ranking if row["is_tied"]] or ranking[:1]
    calculating = [row for row in ranking if row["is_best_if_calculating"]]
    return (
        f"If homes cut as they did, whatever their baseline, choose {_names(as_measured, 'or')}. "
        "If they cut only when their baseline is in reach, "
        + (f"choose {_names(calculating, 'or')}." if calculating else "no design pays.")
    )


def word_verdict(ranking: Sequence[Row], run: Row) -> Verdict:
    """Put one scenario's ranking of the designs into words.

    Args:
        ranking: The scenario's rows of `rank_designs`, in order of rank.
        run: The row of `runs`.
    """
    best = ranking[0]
    kind = best["verdict"]
    sign = run["currency"]
    tied = [row for row in ranking if row["is_tied"]]
    names = [row["design"] for row in tied]
    at_worth = f"With a real kWh worth {price(round(best['value_per_kwh'], 2), sign)}"
    if kind == "no_measured_cut":
        why = "The measured change could be chance, so no design can be shown to buy anything."
        return Verdict(kind, [], "No advice: the real events show no sure cut.", [why])
    if kind == "none_eligible":
        why = f"The best-ranked, {best['design']}, {best['reason']}."
        return Verdict(kind, [], "None of these designs can be recommended.", [why])
    if kind == "none_pays":
        return _none_pays(ranking, at_worth, sign)
    if kind == "may_not_pay":
        verb = "is" if len(tied) == 1 else "are"
        headline = f"No design surely pays: {_names(tied)} {verb} tied with running no program."
        why = "Other homes or other event days could turn so small a lead round."
        return Verdict(kind, names, headline, [_gain(best, at_worth, sign), why])
    if kind == "customers_disagree":
        headline = "The choice turns on whether customers know their baseline."
        return Verdict(kind, names, headline, [_disagreement(ranking), _gain(best, at_worth, sign)])
    chosen = next(row for row in ranking if row["is_recommended"])
    named = run["design_in_use"] if run["is_design_in_use_named"] else None
    details = [_gain(chosen, at_worth, sign), *_why_chosen(chosen, ranking, named, sign)]
    designs = list(dict.fromkeys([chosen["design"], *names]))
    return Verdict(kind, designs, f"Recommended: {chosen['design']}.", details)


def _passed_over(ranking: Sequence[Row]) -> Iterator[str]:
    """Sentences on the ruled-out designs that would have come first by net value alone."""
    best = ranking[0]
    ahead = [row for row in ranking if row["net_value"] > max(best["net_value"], 0)]
    for reason in dict.fromkeys(row["reason"] for row in ahead if row["reason"]):
        yield f"Ruled out: {_names([row for row in ahead if row['reason'] == reason])} ({reason})."


def _robustness(verdict: Verdict, what_ifs: Sequence[Row]) -> Iterator[str]:
    if not what_ifs or verdict.kind in ("none_eligible", "no_measured_cut", "customers_disagree"):
        return
    if not verdict.designs:
        paying = [r["change"] for r in what_ifs if r["rank"] == 1 and r["verdict"] in SURELY_PAYS]
        if paying:
            yield f"One would pay with {listed(paying, 'or')}."
        return
    name = verdict.designs[0]
    own = [row for row in what_ifs if row["design"] == name]
    needs_pay = verdict.kind in SURELY_PAYS
    unsure = [row["change"] for row in own if needs_pay and row["verdict"] not in SURELY_PAYS]
    beaten = [
        row["change"]
        for row in own
        if not (row["is_recommended"] or row["is_tied"] or row["change"] in unsure)
    ]
    yield f"That holds in {len(own) - len(unsure + beaten)} of {counted(len(own), 'what-if')}."
    if beaten:
        yield f"Another design is better with {listed(beaten, 'or')}."
    if unsure:
        yield f"None can be recommended with {listed(unsure, 'or')}."


def _about_assumed_customer(connection: duckdb.DuckDBPyConnection) -> str:
    """The sentence that ends the headline where the customer was not measured."""
    assumed = "The customer is assumed"
    for cuts in records(connection, CUTS):
        if not cuts["is_sure"]:
            return f"{assumed}, and the meters show no sure cut."
        low, modelled, high = (cuts[f"{name}_pct"] for name in ("low", "modelled", "high"))
        if low is not None and not low <= modelled <= high:
            return (
                f"{assumed}, and the meters contradict it: it cuts {modelled:.1f}%, and real homes "
                f"cut {low:.1f} to {high:.1f}%."
            )
    return f"{assumed}, not measured."


def run_verdict(connection: duckdb.DuckDBPyConnection, run: Row) -> Verdict | None:
    """The verdict of `design_ranking`, and how it stands up in `what_if_ranking`."""
    ranking = records(connection, RANKING)
    if not ranking:
        return None
    verdict = word_verdict(ranking, run)
    if verdict.kind != "no_measured_cut":
        verdict.details.extend(_passed_over(ranking))
    headline = verdict.headline
    if run["paid_price"] is None:
        headline += f" {_about_assumed_customer(connection)}"
    what_ifs = records(connection, "SELECT *, reason IS NULL AS is_eligible FROM what_if_ranking")
    robustness = list(_robustness(verdict, what_ifs))
    return replace(verdict, headline=headline, what_ifs=what_ifs, robustness=robustness)
