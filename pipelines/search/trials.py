"""Designs played on one sample, and scored by the audit's own scorer.

A sample's results are put in the tables that a run would publish, and `rank_designs()` is asked.
Designs go by their place in those tables, since two candidates may have the same name.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from drcore.audit.case import FITTED
from drcore.audit.metrics import audit_figures
from drcore.audit.totals import AS_FITTED
from pipelines.search.sample import Sample
from pipelines.search.space import Candidate
from pipelines.stages.backtest.validation import validation_table
from pipelines.stages.solve.design_totals import mix_of_kinds
from pipelines.stages.solve.scenarios import (
    AS_SET,
    Parts,
    ScenarioSums,
    scenario_tables,
    totals_table,
)
from warehouse.catalog.scratch import query_frames

Tables = Mapping[str, pl.DataFrame]
BIASES = ("natural_bias_pct", "total_manipulation_pct")


@dataclass(frozen=True, eq=False)
class Trial:
    """A design played with honest and gaming customers.

    `figures` is its row of `rank_designs()`, with its bias and manipulation.
    """

    candidate: Candidate
    parts: Parts
    figures: dict[str, Any]

    @property
    def net_value(self) -> float:
        return float(self.figures["net_value"])

    @property
    def reason(self) -> str | None:
        """Why it is ruled out, if it is."""
        reason: str | None = self.figures["reason"]
        return reason


class Trials:
    """Plays and scores designs on a sample, each only once: `trials[candidate]` is its `Trial`."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.played: dict[Any, Trial] = {}
        self._config = sample.plan.config

    def _rank(self, candidates: Sequence[Candidate], scenarios: Tables) -> pl.DataFrame:
        """`rank_designs()` on these `scenarios`, with a row for each candidate in turn."""
        plan = self.sample.plan
        prices = [each.design.rebate_price for each in candidates]
        tables = {
            "runs": pl.DataFrame([{"run_id": 1, **plan.assumptions(self.sample.fleet_size)}]),
            "designs": pl.DataFrame({"design": _names(candidates), "rebate_price": prices}),
        }
        if plan.pool:
            totals = {
                name: self.sample.on_quiet_days(each.baseline_rule)
                for name, each in zip(_names(candidates), candidates, strict=True)
                if each.rule.needs_control_group
            }
            tables |= {"control_validation": validation_table(totals, plan.pool)} if totals else {}
        if plan.impact:
            tables["program_impact"] = pl.DataFrame([plan.impact])
        ranking = query_frames(
            "FROM rank_designs() ORDER BY design::INTEGER", {**tables, **scenarios}
        )
        is_over = pl.col("rebates") > (self._config.design_search.budget or np.inf)
        return ranking.drop("design").with_columns(
            reason=pl.coalesce("reason", pl.when(is_over).then(pl.lit("is over the budget")))
        )

    def _rank_played(self, played: Mapping[Candidate, Parts]) -> pl.DataFrame:
        candidates = list(played)
        keys = [(name, AS_SET) for name in _names(candidates)]
        parts = dict(zip(keys, played.values(), strict=True))
        return self._rank(candidates, scenario_tables(parts, self._config, self.sample.variants))

    def first_pass(self, candidates: Sequence[Candidate]) -> pl.DataFrame:
        """Each candidate's row of `rank_designs()` if nobody games, from a quick estimate."""
        alike = defaultdict(list)
        for place, each in enumerate(candidates):
            alike[each.baseline_rule].append(place)
        keys = [(str(place), AS_SET) for places in alike.values() for place in places]
        groups = [[candidates[place] for place in places] for places in alike.values()]
        honest = np.concatenate([self.sample.first_pass(group) for group in groups])
        # One variant, and both behaviours alike.
        totals = honest[:, :, None, None].repeat(2, axis=3)
        scenarios = {"scenario_totals": totals_table(keys, totals, self._config, [FITTED])}
        return self._rank(candidates, scenarios)

    def _play(self, candidate: Candidate) -> tuple[Parts, dict[str, float]]:
        """The design's parts, and its `BIASES`."""
        sample = self.sample
        results = sample.play(candidate.design)
        sums = ScenarioSums.of(results, [home.fitted.customer.seed for home in sample.homes])
        seed = self._config.seed
        parts = sums.parts(seed).scaled(sample.scale_to_fleet(sample.calendars))
        price = candidate.design.rebate_price
        parts = parts.with_measuring_error(sample.plan.fleet_response, price, seed)
        by_kind = np.sum([each.totals[:, AS_FITTED] for each in results], axis=0)
        audit = audit_figures(mix_of_kinds(by_kind, self._config, axis=0), price)
        return parts, {name: float(audit[name]) for name in BIASES}

    def play_all(self, candidates: Iterable[Candidate]) -> None:
        """Play those that are new, and score them in one query, which costs as much as a play."""
        new: dict[Any, Candidate] = {}
        for each in candidates:
            if each.identity not in self.played:
                new.setdefault(each.identity, each)
        if not new:
            return
        played = {each: self._play(each) for each in new.values()}
        ranking = self._rank_played({each: parts for each, (parts, _) in played.items()})
        for (each, (parts, biases)), row in zip(played.items(), ranking.to_dicts(), strict=True):
            self.played[each.identity] = Trial(each, parts, row | biases)

    def __getitem__(self, candidate: Candidate) -> Trial:
        self.play_all([candidate])
        return self.played[candidate.identity]

    def lead(self, candidate: Candidate, rival: Candidate) -> tuple[float, float]:
        """How much more the candidate is worth than its rival, and the standard error of that."""
        ranking = self._rank_played({each: self[each].parts for each in (candidate, rival)})
        error = ranking.select(pl.max("behind_error")).item()
        return self[candidate].net_value - self[rival].net_value, error

    def best(self, candidates: list[Candidate]) -> Candidate | None:
        """The candidate within the limits that is worth most; among equals, the simplest."""
        allowed = [each for each in candidates if not self[each].reason]
        return max(
            allowed,
            key=lambda c: (round(self[c].net_value, 6), -c.simplicity, -len(c.keys)),
            default=None,
        )


def _names(candidates: Sequence[Candidate]) -> list[str]:
    return [str(place) for place in range(len(candidates))]
