"""Designs played with honest and gaming customers on one sample, and how they compare there."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from drcore.arrays import Floats
from drcore.audit import worth as w
from drcore.audit.resampling import shifts_over, signs
from pipelines.config.settings import Config
from pipelines.search.sample import Sample
from pipelines.search.space import Candidate

REASONS = (
    "has no baseline for most events",
    "buys almost no reduction",
    "underpays honest customers",
    "is over the budget",
)


def broken_limits(honest: Floats, mixed: Floats, price: Floats | float, config: Config) -> Any:
    """(the `REASONS`, ...): whether each holds."""
    least, real = config.recommendation, mixed[..., w.REAL]
    unpaid = (1 - least.min_paid_pct / 100) * price * honest[..., w.REAL]
    return np.array(
        [
            honest[..., w.LOAD] < 0.5 * honest[..., w.CALLED_LOAD],
            (real <= 0) | (100 * real < least.min_reduction_pct * honest[..., w.LOAD]),
            honest[..., w.UNDERPAID] > unpaid + 1e-9,
            mixed[..., w.REBATES] > (config.design_search.budget or np.inf),
        ]
    )


@dataclass(frozen=True, eq=False)
class Trial:
    """`cells` are as `Sample.play` returns them."""

    candidate: Candidate
    cells: Floats
    worth: w.Worth
    config: Config

    @cached_property
    def totals(self) -> Floats:
        """(honest, gaming and their mix; amounts)"""
        honest, gaming = self.cells.sum(axis=(1, 2))
        return np.stack([honest, gaming, self.worth.mixed(honest, gaming)])

    @cached_property
    def net_by_cell(self) -> Floats:
        """(homes, days). Gaming never counts in a design's favour."""
        honest, gaming = self.worth.net(self.cells, self.candidate.design.rebate_price)
        return min(honest, self.worth.mixed(honest, gaming), key=lambda net: float(net.sum()))

    @property
    def net_value(self) -> float:
        return float(self.net_by_cell.sum())

    @property
    def gaming_loss(self) -> float:
        honest = self.worth.net(self.totals[0], self.candidate.design.rebate_price)
        return float(honest) - self.net_value

    @cached_property
    def reason(self) -> str | None:
        price = self.candidate.design.rebate_price
        broken = broken_limits(self.totals[0], self.totals[2], price, self.config)
        return REASONS[broken.argmax()] if broken.any() else None

    def lead_over(self, rival: "Trial | None") -> tuple[float, float]:
        """Over another design, or over running no program; and its standard error."""
        lead = self.net_by_cell - (rival.net_by_cell if rival else 0)
        load, seed = self.cells[0, ..., w.CALLED_LOAD], self.config.seed
        moved = sum(
            shifts_over(lead.sum(axis), load.sum(axis), signs(seed + axis, lead.shape[1 - axis]))
            for axis in (0, 1)
        )
        return float(lead.sum()), float(np.sqrt(np.mean(np.square(moved))))

    @cached_property
    def figures(self) -> dict[str, Any]:
        honest, gaming, mixed = self.totals
        price = self.candidate.design.rebate_price

        def ratio(top: Any, bottom: Any) -> float:
            return float(top / bottom) if bottom > 0 else np.nan

        break_even = [ratio(self.worth.cost(each, price), each[w.REAL]) for each in (honest, mixed)]
        return {
            "reason": self.reason,
            "net_value": self.net_value,
            "net_value_error": self.lead_over(None)[1],
            "break_even_value_per_kwh": float(np.max(break_even)),
            "rebates": mixed[w.REBATES],
            "real_kwh": mixed[w.REAL],
            "cost_per_real_kwh": ratio(mixed[w.REBATES], mixed[w.REAL]),
            "coverage": ratio(honest[w.LOAD], honest[w.CALLED_LOAD]),
            "honest_paid_pct": 100 - 100 * ratio(honest[w.UNDERPAID], price * honest[w.REAL]),
            "natural_bias_pct": 100 * ratio(honest[w.ERROR], honest[w.LOAD]),
            "total_manipulation_pct": 100
            * ratio(gaming[w.ERROR] - honest[w.ERROR], honest[w.LOAD]),
        }


class Trials:
    """Plays each design once."""

    def __init__(self, sample: Sample) -> None:
        self.sample, config = sample, sample.plan.config
        share = config.recommendation.strategic_share
        self.worth = w.Worth(sample.plan.value_per_kwh, config.waste_price, share)
        self.played: dict[Any, Trial] = {}

    def __getitem__(self, candidate: Candidate) -> Trial:
        if candidate.identity not in self.played:
            cells, config = self.sample.play(candidate), self.sample.plan.config
            self.played[candidate.identity] = Trial(candidate, cells, self.worth, config)
        return self.played[candidate.identity]

    def best(self, candidates: list[Candidate]) -> Candidate | None:
        """The one within the limits that is worth most; among equals, the simplest."""
        allowed = [each for each in candidates if not self[each].reason]
        return max(
            allowed,
            key=lambda c: (round(self[c].net_value, 6), -c.simplicity, -len(c.keys)),
            default=None,
        )
