"""What a search found, as tables, as sentences and as `[[designs]]` entries."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from drcore.audit.resampling import ERRORS_TO_LEAD
from pipelines.search.search import Found
from pipelines.search.space import SIMPLICITY, Candidate
from pipelines.search.trials import Trials
from pipelines.stages.publish.designs import describe
from pipelines.text.wording import counted, money

LEVELS = ("plain X of Y", "that a customer can work out on paper")


def _toml(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _entry(candidate: Candidate) -> str:
    keys = {"name": candidate.design.name} | candidate.keys
    return "[[designs]]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in keys.items())


def _is_sure(lead: float, error: float) -> bool:
    return lead > ERRORS_TO_LEAD * error + 1e-6


@dataclass(frozen=True)
class Results:
    """`rivals` are the presets and default rules. `change` comes with the lever that it moves."""

    searched: Trials
    held_out: Trials
    found: Found
    rivals: list[Candidate]
    current: Candidate
    change: tuple[Candidate, str] | None
    screened: int

    def _strongest_rival(self, trials: Trials) -> Candidate:
        return trials.best(self.rivals) or max(self.rivals, key=lambda c: trials[c].net_value)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The row of `design_search_summary`, but for its findings."""
        searched, held_out, choice = self.searched, self.held_out, self.found.choice
        row: dict[str, Any] = {
            "designs_screened": self.screened,
            "designs_played": len(searched.played),
            "search_households": len(searched.sample.homes),
            "search_days": searched.sample.days.size,
            "held_out_households": len(held_out.sample.homes),
            "held_out_days": held_out.sample.days.size,
            "value_per_kwh": searched.worth.value_per_kwh,
            "current_design": self.current.design.name,
            "verdict": "none_eligible",
        }
        row |= dict.fromkeys(("design", "rival", "search_lead", "lead", "lead_error"))
        row |= dict.fromkeys(("changed_design", "changed_key", "change_gain", "change_gain_error"))
        if choice:
            own, rival = held_out[choice], self._strongest_rival(held_out)
            lead, error = own.lead_over(held_out[rival])
            outcomes = {
                "breaks_limits": own.reason,
                "does_not_pay": own.net_value <= 0,
                "loses": _is_sure(-lead, error),
                "may_not_pay": _is_sure(lead, error) and not _is_sure(*own.lead_over(None)),
                "leads": _is_sure(lead, error),
                "tie": True,
            }
            seen = searched[choice].net_value - searched[self._strongest_rival(searched)].net_value
            row |= {"design": choice.design.name, "rival": rival.design.name, "search_lead": seen}
            row |= {"lead": lead, "lead_error": error}
            row["verdict"] = next(name for name, holds in outcomes.items() if holds)
        if self.change:
            changed, lever = self.change
            gain, error = held_out[changed].lead_over(held_out[self.current])
            row |= {"changed_design": changed.design.name, "changed_key": lever}
            row |= {"change_gain": gain, "change_gain_error": error}
        return row

    def _money(self, amount: float, error: float | None = None) -> str:
        sign = self.searched.sample.plan.config.currency
        return money(amount, sign) + (f" ± {money(ERRORS_TO_LEAD * error, sign)}" if error else "")

    def _about_choice(self, choice: Candidate) -> Iterator[str]:
        row, own = self.summary, self.held_out[choice]
        lead, error = row["lead"], row["lead_error"]
        yield f"The search's choice: {choice.design.name}."
        if own.reason:
            yield f"It fails on the held-out half, where it {own.reason}."
        net, net_error = own.lead_over(None)
        pays = "pays" if _is_sure(net, net_error) else "may not pay" if net > 0 else "does not pay"
        needed = own.figures["break_even_value_per_kwh"]
        yield (
            f"Held out, it {pays} at {self._money(row['value_per_kwh'])} a real kWh: its net value "
            f"is {self._money(net, net_error)} a season"
            + (f", and it breaks even at {self._money(needed)}." if needed == needed else ".")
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
        prices = {each.candidate.design.rebate_price for each in self.searched.played.values()}
        if len(prices) > 1 and choice.design.rebate_price == min(prices):
            yield "No lower price was played: design_search.rebate_prices sets those to try."
        pool = self.searched.sample.plan.pool
        if choice.rule.needs_control_group and pool and not pool.is_outside_program:
            yield "It needs homes that are kept out of events; here other participants stood in."

    def findings(self) -> Iterator[str]:
        row = self.summary
        is_one_home = self.searched.sample.homes == self.held_out.sample.homes
        others = (
            "the same home" if is_one_home else counted(row["held_out_households"], "other home")
        )
        yield (
            f"Modelled: {counted(row['designs_screened'], 'design')} screened and "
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
            gain, error, (changed, lever) = (
                row["change_gain"],
                row["change_gain_error"],
                self.change,
            )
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
        found, days = self.found, self.searched.sample.plan.config.program.days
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
        rows = [
            {"design": each.design.name, "sample": sample, "entry": _entry(each)}
            | {"description": describe(each.rule, days), "simplicity": SIMPLICITY[each.simplicity]}
            | {"rebate_price": each.design.rebate_price, "best_at": best_at.get(identity)}
            | {role: any(c.identity == identity for c in own) for role, own in roles.items()}
            | trials.played[identity].figures
            for sample, trials in (("held_out", self.held_out), ("search", self.searched))
            for identity, trial in self.searched.played.items()
            if identity in trials.played and (each := trial.candidate)
        ]
        table = pl.DataFrame(rows, infer_schema_length=None)
        return table.sort("sample", "net_value", descending=[False, True], maintain_order=True)

    def tables(self) -> dict[str, pl.DataFrame]:
        summary = pl.DataFrame([self.summary | {"findings": "\n".join(self.findings())}])
        return {"design_search": self.designs(), "design_search_summary": summary}

    def entries(self) -> str:
        """The choice, and then the best design at each simpler level."""
        levels = {best: n for n, best in reversed(self.found.by_simplicity.items())}
        titles = ["The choice", *(f"The best {LEVELS[n]}" for n in list(levels.values())[1:])]
        return "\n".join(f"# {t}\n{_entry(best)}" for t, best in zip(titles, levels, strict=False))
