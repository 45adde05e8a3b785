"""The designs that the search considers: the grid, the rivals, and single changes to one in use."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

from drcore.baselines.crediting import terms_of
from drcore.baselines.presets import PRESETS
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms
from pipelines.config.design_search import DesignSearch
from pipelines.config.designs import DEFAULT_DESIGNS, Design
from pipelines.config.programs import REALISTIC_DESIGNS

Keys = dict[str, Any]
SIMPLICITY = ("plain", "on_paper", "any")
PLAIN, ON_PAPER, ANY = range(3)
RIVAL_RULES = (*PRESETS, *dict.fromkeys(d.baseline for d in REALISTIC_DESIGNS + DEFAULT_DESIGNS))
# The prices that are tried by default, and the cap.
SHARES_OF_WORTH = (0.08, 0.18, 0.3)
CAPPED_SHARE_OF_USE = 0.4
NO_TERMS: Keys = {"floor": "window", "deadband_pct": 0, "min_credit_kwh": 0}
# What a change of baseline leaves as it is.
PAYMENT_KEYS = {"rebate_price", "rebate_cap", "penalty_price", "notice_hours", "floor"}
PAYMENT_KEYS |= {"deadband_pct", "min_credit_kwh", "max_rrmse", "counts_export"}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that the search may try, with its rule."""

    design: Design
    rule: Rule

    @classmethod
    def of(cls, keys: Keys) -> "Candidate":
        """The design with these keys of `[[designs]]`, named after them."""
        design = Design(**{"name": _name(keys)} | keys)
        return cls(design, design.rule())

    @cached_property
    def keys(self) -> Keys:
        """The keys of its `[[designs]]` entry, without the name."""
        given = self.design.model_dump(exclude={"name", "capacity_price"}, exclude_defaults=True)
        return given | {"rebate_price": self.design.rebate_price}

    @property
    def entry(self) -> str:
        """Its `[[designs]]` entry, as TOML."""
        keys = {"name": self.design.name} | self.keys
        return "[[designs]]\n" + "".join(f"{key} = {_toml(each)}\n" for key, each in keys.items())

    def at_price(self, price: float) -> "Candidate":
        """The same design at another price, with any cap in proportion."""
        keys = self.keys | {"rebate_price": price}
        if cap := self.design.rebate_cap:
            keys["rebate_cap"] = rounded(cap * price / self.design.rebate_price)
        return Candidate.of(keys)

    @property
    def terms(self) -> Terms:
        """The design's terms, without making its rule again."""
        design = self.design
        return terms_of(self.rule, design.rebate_price, design.penalty_price, design.rebate_cap)

    @cached_property
    def baseline_rule(self) -> Rule:
        """The rule without its floor, deadband, minimum and entry test, which move no baseline."""
        return replace(self.rule, max_rrmse=None, **NO_TERMS)

    @cached_property
    def baseline_only(self) -> Design:
        """The design with that rule."""
        return self.design.model_copy(update=NO_TERMS | {"max_rrmse": 0})

    @cached_property
    def identity(self) -> tuple[Any, ...]:
        """Equal for candidates that differ only in name, or in how their keys are written."""
        design = self.design
        prices = design.rebate_price, design.rebate_cap, design.penalty_price
        return self.rule, *prices, design.notice_hours

    @cached_property
    def simplicity(self) -> int:
        """A customer can work out a mean of its own days, and adjust it, but not a regression."""
        rule = self.rule
        if not rule.weekday.kind.is_on_paper or rule.max_rrmse or rule.floor == "portfolio":
            return ANY
        is_plain = rule == Rule.plain(rule.weekday.days) and not self.design.penalty_price
        return PLAIN if is_plain else ON_PAPER


def _toml(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _name(keys: Keys) -> str:
    words = {
        "adjustment": "{} adjustment",
        "adjustment_max_ratio": "up to x{:g}",
        "floor": "floor {}",
        "deadband_pct": "deadband {:g}%",
        "max_rrmse": "RRMSE under {:g}",
        "rebate_cap": "cap {:g}",
    }
    shown = [
        text.format(keys[key])
        for key, text in words.items()
        if keys.get(key) not in (None, 0, float("inf"), "window")
    ]
    shown = [words.replace("none adjustment", "no adjustment") for words in shown]
    return ", ".join([f"{keys['baseline']} at {keys['rebate_price']:g}", *shown])


def rounded(amount: float) -> float:
    return float(f"{amount:.2g}")


class Space:
    """The designs that can be tried.

    Args:
        limits: The values to try for each lever.
        baselines: Those of its baselines that the data allows.
        current: The design in use.
        worth: Money per real kWh, from which the default prices follow.
        mean_kwh: The average home's use in an event, from which the default cap follows.
    """

    def __init__(
        self,
        limits: DesignSearch,
        baselines: list[str],
        current: Design,
        worth: float,
        mean_kwh: float,
    ) -> None:
        self._limits = limits
        self._baselines = baselines
        self._mean_kwh = mean_kwh
        self.current = Candidate(current, current.rule())
        usual = {rounded(share * worth) for share in SHARES_OF_WORTH} | {current.rebate_price}
        self.prices = sorted(set(limits.rebate_prices) or usual - {0})

    def _adjustments(self) -> Iterator[Keys]:
        for kind in dict.fromkeys(self._limits.adjustments):
            if kind == "none":
                yield {}
                continue
            for cap in self._limits.adjustment_caps_pct:
                keys: Keys = {"adjustment": kind, "adjustment_hours": 2, "adjustment_gap_hours": 1}
                if cap:
                    keys["adjustment_min_ratio"] = (100 - cap) / 100
                    keys["adjustment_max_ratio"] = (100 + cap) / 100
                yield keys

    def _caps(self, price: float) -> Iterable[float]:
        usual_cap = rounded(price * CAPPED_SHARE_OF_USE * self._mean_kwh)
        return self._limits.rebate_caps or (0, usual_cap)

    def grid(self) -> Iterator[Candidate]:
        """Every combination of the levers' values."""
        limits = self._limits
        terms = [
            {"rebate_price": price, "rebate_cap": cap, "deadband_pct": band, "max_rrmse": entry}
            | ({} if floor == "window" else {"floor": floor})
            for price in self.prices
            for cap, floor, band, entry in product(
                self._caps(price), limits.floors, limits.deadbands_pct, limits.max_rrmses
            )
        ]
        terms = [{key: value for key, value in each.items() if value} for each in terms]
        for baseline, adjustment, keys in product(self._baselines, self._adjustments(), terms):
            yield Candidate.of({"baseline": baseline} | adjustment | keys)

    def rivals(self, baselines: Iterable[str]) -> list[list[Candidate]]:
        """For each of these presets or rules, unchanged, a candidate at every price."""
        return [
            [Candidate.of({"baseline": name, "rebate_price": price}) for price in self.prices]
            for name in baselines
        ]

    def single_changes(self) -> dict[str, list[Candidate]]:
        """The current design with one lever moved, by lever."""
        limits = self._limits
        own = self.current.keys
        payment = {key: value for key, value in own.items() if key in PAYMENT_KEYS}
        unadjusted = {key: value for key, value in own.items() if not key.startswith("adjustment")}
        uncapped = {"adjustment_min_ratio": 0, "adjustment_max_ratio": float("inf")}
        changed: dict[str, list[Keys]] = {
            "baseline": [payment | {"baseline": name} for name in self._baselines],
            "adjustment": [
                unadjusted | (uncapped | keys if keys else {"adjustment": "none"})
                for keys in self._adjustments()
            ],
        }
        values: dict[str, Iterable[Any]] = {
            "floor": limits.floors,
            "deadband_pct": limits.deadbands_pct,
            "max_rrmse": limits.max_rrmses,
            "rebate_cap": [cap or None for cap in self._caps(own["rebate_price"])],
            "rebate_price": self.prices,
        }
        changed |= {key: [own | {key: value} for value in tried] for key, tried in values.items()}
        return {
            lever: [c for c in map(Candidate.of, tried) if c.identity != self.current.identity]
            for lever, tried in changed.items()
        }
