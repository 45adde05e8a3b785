"""From thousands of designs to a few, on the search's half of the sample alone.

Gaming never adds to a design's net value, so a first pass with honest customers gives a ceiling.
What gaming takes off is guessed from the most similar design played so far, and the guess shrinks
with the distance, so that unexplored kinds of design get their turn. The most promising is played
next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from drcore.arrays import Ints
from pipelines.search.price import at_best_price
from pipelines.search.space import ANY, ON_PAPER, PLAIN, Candidate
from pipelines.search.trials import Trials
from pipelines.text.messages import Advance

# How much of a played design's loss to gaming is expected of one that differs in each trait.
TRAITS = {"method": 0.2, "days": 0.85, "adjustment": 0.6, "is_capped": 0.5}
TRAITS |= {"floor": 0.9, "deadband": 0.95, "entry": 0.7, "price": 0.9}


def _traits(candidate: Candidate) -> tuple[Any, ...]:
    rule, design = candidate.rule, candidate.design
    baseline = rule.needs_control_group, (rule.weekday.kind, rule.weekday.days), rule.adjustment
    terms = rule.floor, rule.deadband_pct, rule.max_rrmse, design.rebate_price
    return *baseline, bool(design.rebate_cap), *terms


@dataclass(frozen=True)
class Finalists:
    """What the search picked, before any check on the held-out half.

    Attributes:
        by_simplicity: For each level of simplicity, the best design that is at least that simple.
        front: The designs that no other beats in rebates, real reduction and exposure at once.
    """

    by_simplicity: dict[int, Candidate]
    front: list[Candidate]

    @property
    def choice(self) -> Candidate | None:
        return self.by_simplicity[max(self.by_simplicity)] if self.by_simplicity else None


class Explorer:
    """Decides which of the `candidates` to play next, learning from each that it plays."""

    def __init__(self, trials: Trials, candidates: Sequence[Candidate]) -> None:
        self._trials = trials
        self._limits = trials.sample.plan.config.design_search
        distinct: dict[Any, Candidate] = {}
        for each in candidates:
            distinct.setdefault(each.identity, each)
        self.candidates = list(distinct.values())
        self._row_of = {identity: row for row, identity in enumerate(distinct)}
        honest = trials.first_pass(self.candidates)
        self._ceiling = honest["net_value"].to_numpy()
        self._rebates = honest["rebates"].to_numpy()
        self._passes = honest["reason"].is_null().to_numpy()
        self._prices = np.array([each.design.rebate_price for each in self.candidates])
        codes: dict[Any, int] = {}
        self._traits = np.array(
            [[codes.setdefault(t, len(codes)) for t in _traits(c)] for c in self.candidates]
        )
        # The guesses of what gaming does, and how like each design their source was.
        self._loss, self._added_rebates, self._likeness = np.zeros((3, len(self.candidates)))
        self._is_played = np.zeros(len(self.candidates), np.bool_)

    def _rows(self, candidates: Sequence[Candidate]) -> Ints:
        return np.array([self._row_of[each.identity] for each in candidates], np.int64)

    def _play_most_promising(self, rows: Ints) -> Candidate:
        budget = self._limits.budget or np.inf
        looks_allowed = self._passes & (self._rebates + self._added_rebates <= budget)
        promise = self._ceiling - self._loss
        row = rows[np.lexsort((-promise[rows], ~looks_allowed[rows]))[0]]
        trial = self._trials[self.candidates[row]]
        self._is_played[row] = True
        is_same = self._traits == self._traits[row]
        likeness = np.where(is_same, 1, list(TRAITS.values())).prod(axis=1)
        is_nearer = likeness >= self._likeness
        scale = (likeness * self._prices / (self._prices[row] or 1))[is_nearer]
        self._loss[is_nearer] = scale * max(self._ceiling[row] - trial.net_value, 0)
        self._added_rebates[is_nearer] = scale * (trial.figures["rebates"] - self._rebates[row])
        self._likeness[is_nearer] = likeness[is_nearer]
        return trial.candidate

    def play_most_promising(self, candidates: Sequence[Candidate]) -> Candidate:
        """Play and return the candidate that looks best, of those that look within the limits."""
        return self._play_most_promising(self._rows(candidates))

    def run(self, allowed: Sequence[Candidate], advance: Advance) -> Finalists:
        """Play the most promising of the `allowed` designs, and pick the best of those played.

        Most turns go to the best design of any kind, and some to the best simple ones.
        """
        top = ON_PAPER if self._limits.on_paper else ANY
        rows = np.unique(self._rows([each for each in allowed if each.simplicity <= top]))
        simplicity = np.array([self.candidates[row].simplicity for row in rows])
        turns = islice(cycle((top, ON_PAPER, top, PLAIN, top)), self._limits.survivors)
        for done, level in enumerate(turns, 1):
            is_open = ~self._is_played[rows]
            is_wanted = is_open & self._passes[rows] & (simplicity <= level)
            if is_open.any():
                self._play_most_promising(rows[is_wanted if is_wanted.any() else is_open])
            advance(done, self._limits.survivors)
        played = [self.candidates[row] for row in rows[self._is_played[rows]]]
        if leader := self._trials.best(played):
            played = list(
                {c.identity: c for c in (at_best_price(self._trials, leader), *played)}.values()
            )
        by_simplicity = {}
        for level in range(top + 1):
            if best := self._trials.best([each for each in played if each.simplicity <= level]):
                by_simplicity[level] = best
        return Finalists(by_simplicity, self._front(played))

    def _front(self, played: list[Candidate]) -> list[Candidate]:
        trials = [self._trials[each] for each in played if not self._trials[each].reason]
        figures = [trial.figures for trial in trials]
        # Less is better in each.
        points = np.array(
            [[f["rebates"], -f["real_kwh"], f["total_manipulation_pct"]] for f in figures]
        )
        front = [
            trial
            for trial, own in zip(trials, points, strict=True)
            if not ((points <= own).all(axis=1) & (points < own).any(axis=1)).any()
        ]
        return [trial.candidate for trial in sorted(front, key=lambda trial: -trial.net_value)]
