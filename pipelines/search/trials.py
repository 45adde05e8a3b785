"""Designs played on one sample, and scored by the audit's own scorer.

A sample's results are put in the tables that a run would publish, and `rank_designs()` is asked.
Designs go by their place in those tables, since two candidates may have the same name.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from drcore.audit.metrics import audit_figures
from drcore.audit.totals import AS_FITTED
from pipelines.config.designs import Design
from pipelines.search.sample import Sample
from pipelines.search.space import Candidate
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
# What is measured of real events, which the scorer holds each design's credit against.
IMPACT_TABLES = ("household_impacts", "event_impacts", "program_impact")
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
    """Plays and scores designs on a sample, each only once: `trials[candidate]` is its `Trial`.

    `impacts` holds the fleet's `IMPACT_TABLES`, which are empty without real events.
    """

    def __init__(self, sample: Sample, impacts: Tables) -> None:
        self.sample = sample
        self.played: dict[Any, Trial] = {}
        self._config = sample.plan.config
        self._fleet_impacts = impacts
        self._credits: dict[Design | None, pl.DataFrame] = {}

    @cached_property
    def _impacts(self) -> Tables:
        """The measured impact, cut down to the sample's homes and days."""
        scope = self.sample.plan.scope
        other_days = scope.calendar.dates[
            np.setdiff1d(scope.season, scope.season[0] + self.sample.days)
        ]
        own = self._fleet_impacts["household_impacts"].filter(
            pl.col("household_id").is_in([home.household.id for home in self.sample.homes]),
            ~pl.col("event_date").is_in(other_days.tolist()),
        )
        events = self._fleet_impacts["event_impacts"]
        joined = own.join(events, on=["event_date", "event_window"])
        reference_kwh = (joined["fitted_kwh"] * joined["correction"]).sum()
        share = reference_kwh / pl.col("reference_kwh")
        amounts = pl.col("reference_kwh", "actual_kwh", "cut_kwh", "cut_high_kwh")
        program = self._fleet_impacts["program_impact"].with_columns(amounts * share)
        return dict(zip(IMPACT_TABLES, (own, events, program), strict=True))

    def _credit(self, design: Design) -> pl.DataFrame:
        """The design's row of `credit_against_impact`; empty if it settles no measured event."""
        # With no real events, every design has the same empty answer.
        key = design if self._impacts["household_impacts"].height else None
        if key not in self._credits:
            tables = {
                "settlements": self.sample.settle(design) if key else pl.DataFrame(),
                "designs": pl.DataFrame({"design": design.name}),
            }
            view = "FROM credit_against_impact"
            self._credits[key] = query_frames(view, {**self._impacts, **tables})
        return self._credits[key]

    def _rank(
        self, candidates: Sequence[Candidate], scenarios: Tables, settled: Sequence[Design]
    ) -> pl.DataFrame:
        """`rank_designs()` on these `scenarios`, with a row for each candidate in turn.

        Each candidate takes the credit for real events of the design at its place in `settled`.
        The run's own designs join them, as the scorer rules out one that overpaid more than those.
        """
        plan = self.sample.plan
        places = defaultdict(list)
        for place, design in enumerate([*settled, *self._config.all_designs()]):
            places[design].append(str(place))
        credits = [
            self._credit(design).drop("design").join(pl.DataFrame({"design": names}), how="cross")
            for design, names in places.items()
        ]
        prices = [each.design.rebate_price for each in candidates]
        tables = {
            "runs": pl.DataFrame([{"run_id": 1, **plan.assumptions}]),
            "designs": pl.DataFrame({"design": _names(candidates), "rebate_price": prices}),
            "credit_against_impact": pl.concat(credits),
            "program_impact": self._impacts["program_impact"],
        }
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
        scenarios = scenario_tables(dict(zip(keys, played.values(), strict=True)), self._config)
        return self._rank(candidates, scenarios, [each.design for each in candidates])

    def first_pass(self, candidates: Sequence[Candidate]) -> pl.DataFrame:
        """Each candidate's row of `rank_designs()` if nobody games, from a quick estimate."""
        alike = defaultdict(list)
        for place, each in enumerate(candidates):
            alike[each.baseline_rule].append(place)
        keys = [(str(place), AS_SET) for places in alike.values() for place in places]
        groups = [[candidates[place] for place in places] for places in alike.values()]
        honest = np.concatenate([self.sample.first_pass(group) for group in groups])
        # One flexibility, and both behaviours alike.
        totals = honest[:, :, None, None].repeat(2, axis=3)
        scenarios = {"scenario_totals": totals_table(keys, totals, self._config)}
        settled = [candidates[alike[each.baseline_rule][0]].baseline_only for each in candidates]
        return self._rank(candidates, scenarios, settled)

    def __getitem__(self, candidate: Candidate) -> Trial:
        if candidate.identity not in self.played:
            sample = self.sample
            results = sample.play(candidate.design)
            sums = ScenarioSums.of(results, [home.fitted.customer.seed for home in sample.homes])
            parts = sums.parts(self._config.seed).scaled(sample.scale_to_fleet(sample.calendars))
            figures = self._rank_played({candidate: parts}).row(0, named=True)
            by_kind = np.sum([each.totals[:, AS_FITTED] for each in results], axis=0)
            totals = mix_of_kinds(by_kind, self._config, axis=0)
            audit = audit_figures(totals, candidate.design.rebate_price)
            figures |= {name: float(audit[name]) for name in BIASES}
            self.played[candidate.identity] = Trial(candidate, parts, figures)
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
