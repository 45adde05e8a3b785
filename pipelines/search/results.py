"""What a search found, as tables, as sentences and as `[[designs]]` entries."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from drcore.audit.resampling import ERRORS_TO_LEAD
from pipelines.search.search import Finalists
from pipelines.search.space import SIMPLICITY, Candidate
from pipelines.search.trials import Trial, Trials
from pipelines.stages.publish.designs import describe
from pipelines.text.wording import counted, money, price

LEVELS = ("plain X of Y", "that a customer can work out on paper")
# The verdicts under which the search's choice is advised.
STANDS = ("leads", "tie", "may_not_pay")


def _is_sure(lead: float, error: float) -> bool:
    return lead > ERRORS_TO_LEAD * error + 1e-6


def _verdict(choice: Trial, lead: float, error: float) -> str:
    """How the choice fares when held out, given its lead over the strongest rival."""
    if choice.figures["verdict"] == "no_measured_cut":
        return "no_measured_cut"
    if choice.reason:
        return "breaks_limits"
    if choice.net_value <= 0:
        return "does_not_pay"
    if not _is_sure(abs(lead), error):
        return "tie"
    if lead < 0:
        return "loses"
    return (
        "leads" if _is_sure(choice.net_value, choice.figures["net_value_error"]) else "may_not_pay"
    )


@dataclass(frozen=True)
class SearchResults:
    """A finished search.

    Attributes:
        rivals: The presets and default rules, each at the price that suits it best.
        change: The best single change to the `current` design, with the lever that it moves.
        considered: How many designs the first pass covered.
    """

    searched: Trials
    held_out: Trials
    found: Finalists
    rivals: list[Candidate]
    current: Candidate
    change: tuple[Candidate, str] | None
    considered: int

    def _strongest_rival(self, trials: Trials) -> Candidate:
        return trials.best(self.rivals) or max(self.rivals, key=lambda c: trials[c].net_value)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The row of `design_search_summary`, but for its findings."""
        searched = self.searched
        held_out = self.held_out
        row: dict[str, Any] = {
            "designs_screened": self.considered,
            "designs_played": len(searched.played),
            "search_households": len(searched.sample.homes),
            "search_days": searched.sample.days.size,
            "held_out_households": len(held_out.sample.homes),
            "held_out_days": held_out.sample.days.size,
            "value_per_kwh": searched.sample.plan.value_per_kwh,
            "current_design": self.current.design.name,
            "verdict": "none_eligible",
        }
        row |= dict.fromkeys(("design", "rival", "search_lead", "lead", "lead_error"))
        row |= dict.fromkeys(("changed_design", "changed_key", "change_gain", "change_gain_error"))
        if choice := self.found.choice:
            rival = self._strongest_rival(held_out)
            lead, error = held_out.lead(choice, rival)
            seen = searched[choice].net_value - searched[self._strongest_rival(searched)].net_value
            row |= {"design": choice.design.name, "rival": rival.design.name, "search_lead": seen}
            row |= {"lead": lead, "lead_error": error}
            row["verdict"] = _verdict(held_out[choice], lead, error)
        if self.change:
            changed, lever = self.change
            gain, error = held_out.lead(changed, self.current)
            row |= {"changed_design": changed.design.name, "changed_key": lever}
            row |= {"change_gain": gain, "change_gain_error": error}
        return row

    def _money(self, amount: float, error: float | None = None) -> str:
        sign = self.searched.sample.plan.config.currency
        return money(amount, sign) + (f" ± {money(ERRORS_TO_LEAD * error, sign)}" if error else "")

    def _about_choice(self, choice: Candidate) -> Iterator[str]:
        row = self.summary
        own = self.held_out[choice]
        lead = row["lead"]
        error = row["lead_error"]
        if row["verdict"] == "no_measured_cut":
            yield "No advice: the real events show no sure cut, so no design can be shown to pay."
            return
        yield f"The search's choice: {choice.design.name}."
        if own.reason:
            yield f"It fails on the held-out half, where it {own.reason}."
        net = own.net_value
        net_error = own.figures["net_value_error"]
        pays = "pays" if _is_sure(net, net_error) else "may not pay" if net > 0 else "does not pay"
        needed = own.figures["break_even_value_per_kwh"]
        yield (
            f"Held out, it {pays} at {self._money(row['value_per_kwh'])} a real kWh: its net value "
            f"is {self._money(net, net_error)} a season"
            + (f", and it breaks even at {self._money(needed)}." if needed is not None else ".")
        )
        best = f"the best preset or default rule, {row['rival']}"
        if row["rival"] == row["design"]:
            yield "It is itself a preset or default rule: the search found nothing better."
        elif _is_sure(lead, error):
            yield f"It beats {best}, by {self._money(lead, error)}."
        elif _is_sure(-lead, error):
            yield f"It does not beat {best}, which is {self._money(-lead, error)} ahead."
        else:
            yield f"It does not surely beat {best}: the margin is {self._money(lead, error)}."
        if row["search_lead"] > 1e-6:
            kept = f"{max(lead, 0) / row['search_lead']:.0%}"
            yield f"Its lead in the search was {self._money(row['search_lead'])}; {kept} survived."
        yield from self._about_price(choice.design.rebate_price)
        pool = self.searched.sample.plan.pool
        if choice.rule.needs_control_group and pool and not pool.is_outside_program:
            yield "It needs homes that are kept out of events; here other participants stood in."

    def _about_price(self, chosen: float) -> Iterator[str]:
        plan = self.searched.sample.plan
        given = plan.config.design_search.rebate_prices
        if len(given) > 1 and chosen in (min(given), max(given)):
            yield "Its price is at an end of design_search.rebate_prices: a better may lie beyond."
        if not plan.fleet_response:
            yield "No response to a price was measured, so its price rests on an assumed customer."
            return
        logged = plan.scope.log.prices or [plan.fleet_response.paid_price]
        paid = min(logged, key=lambda each: abs(each - chosen))
        if paid and chosen != paid:
            yield (
                f"Its price is {chosen / paid:.2g} times the nearest that was paid, "
                f"{price(paid, plan.config.currency)}. How homes would answer it is modelled."
            )

    def findings(self) -> Iterator[str]:
        """What the search found, in sentences."""
        row = self.summary
        is_one_home = self.searched.sample.homes == self.held_out.sample.homes
        others = (
            "the same home" if is_one_home else counted(row["held_out_households"], "other home")
        )
        yield (
            f"Modelled: {counted(row['designs_screened'], 'design')} considered and "
            f"{row['designs_played']} played with gaming, on "
            f"{counted(row['search_households'], 'home')} and "
            f"{counted(row['search_days'], 'event day')}; checked on {others} and "
            f"{counted(row['held_out_days'], 'other day')}."
        )
        if self.found.choice:
            yield from self._about_choice(self.found.choice)
        else:
            yield "No design that was played is within the limits."
        if self.change:
            changed, lever = self.change
            gain = row["change_gain"]
            error = row["change_gain_error"]
            doubt = "" if _is_sure(gain, error) else ", which is no sure gain"
            if reason := self.held_out[changed].reason:
                doubt += f", but there it {reason}"
            yield (
                f"The best single change to {row['current_design']} is in `{lever}`: "
                f"{changed.design.name}. Held out, that adds {self._money(gain, error)}{doubt}."
            )
        else:
            yield f"No single change to {row['current_design']} was found within the limits."

    def designs(self) -> pl.DataFrame:
        """The rows of `design_search`."""
        found = self.found
        days = self.searched.sample.plan.config.program.days
        roles = {
            "is_choice": [found.choice] if found.choice else [],
            "is_on_front": found.front,
            "is_rival": self.rivals,
            "is_current": [self.current],
            "is_single_change": [self.change[0]] if self.change else [],
        }
        best_at = {
            best.identity: SIMPLICITY[n] for n, best in reversed(found.by_simplicity.items())
        }
        rows = []
        for sample, trials in (("held_out", self.held_out), ("search", self.searched)):
            for identity, trial in trials.played.items():
                candidate = self.searched.played[identity].candidate
                row = {
                    "design": candidate.design.name,
                    "sample": sample,
                    "entry": candidate.entry,
                    "description": describe(candidate.rule, days),
                    "simplicity": SIMPLICITY[candidate.simplicity],
                    "rebate_price": candidate.design.rebate_price,
                    "best_at": best_at.get(identity),
                }
                row |= {
                    role: any(c.identity == identity for c in own) for role, own in roles.items()
                }
                rows.append(row | trial.figures)
        table = pl.DataFrame(rows, infer_schema_length=None)
        return table.sort("sample", "net_value", descending=[False, True], maintain_order=True)

    def tables(self) -> dict[str, pl.DataFrame]:
        summary = pl.DataFrame([self.summary | {"findings": "\n".join(self.findings())}])
        return {"design_search": self.designs(), "design_search_summary": summary}

    @cached_property
    def advice(self) -> tuple[Candidate | None, str]:
        """The design to adopt, if any, and words that say what it is."""
        if self.summary["verdict"] in ("none_eligible", "no_measured_cut"):
            return None, "No design is advised"
        if self.summary["verdict"] in STANDS:
            return self.found.choice, "The choice"
        failed = "The search's own choice failed on the held-out half"
        fallback = self.held_out.best([*self.rivals, self.current])
        if not fallback or self.held_out[fallback].net_value <= 0:
            return None, f"{failed}, and no usual design pays there. No design is advised"
        if fallback is self.current:
            return fallback, f"{failed}. Keep the design in use"
        return fallback, f"{failed}. Advised instead: the best preset or default rule"

    def entries(self) -> str:
        """`[[designs]]` entries for the advice and, if that is the choice, for simpler designs."""
        advised, title = self.advice
        if advised is None:
            return f"# {title}."
        entries = [f"# {title}\n{advised.entry}"]
        if self.summary["verdict"] in STANDS:
            levels = {best: n for n, best in reversed(self.found.by_simplicity.items())}
            simpler = list(levels.items())[1:]
            entries += [f"# The best {LEVELS[level]}\n{best.entry}" for best, level in simpler]
        return "\n".join(entries)
