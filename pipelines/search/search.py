"""From thousands of screened designs to a few, on the search's half of the sample alone.

Gaming never adds to a design's net value, so the screen's honest figure is a ceiling. What gaming
takes off is guessed from the most similar design played so far, and the guess shrinks with the
distance, so that unexplored kinds of design get their turn. The most promising is played next.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any

import numpy as np

from drcore.audit import worth as w
from pipelines.search.space import ANY, ON_PAPER, PLAIN, Candidate
from pipelines.search.trials import Trial, Trials, broken_limits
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
class Found:
    """`by_simplicity` holds the best design that is at least so simple, where there is one."""

    by_simplicity: dict[int, Candidate]
    front: list[Candidate]

    @property
    def choice(self) -> Candidate | None:
        return self.by_simplicity[max(self.by_simplicity)] if self.by_simplicity else None


class Search:
    def __init__(self, trials: Trials, candidates: Sequence[Candidate]) -> None:
        self.trials, self._config = trials, trials.sample.plan.config
        self._candidates = list({each.identity: each for each in candidates[::-1]}.values())[::-1]
        self._place = {each.identity: row for row, each in enumerate(self._candidates)}
        honest = trials.sample.screen(self._candidates)
        self._prices = np.array([each.design.rebate_price for each in self._candidates])
        self._ceiling = trials.worth.net(honest, self._prices)
        self._rebates = honest[:, w.REBATES]
        self._passes = ~broken_limits(honest, honest, self._prices, self._config).any(axis=0)
        codes: dict[Any, int] = {}
        self._traits = np.array(
            [[codes.setdefault(t, len(codes)) for t in _traits(c)] for c in self._candidates]
        )
        self._likeness, self._loss, self._added_rebates = np.zeros((3, len(self._candidates)))
        self._is_played = np.zeros(len(self._candidates), np.bool_)

    @property
    def screened(self) -> int:
        return len(self._candidates)

    def _rows(self, candidates: Sequence[Candidate]) -> Any:
        return np.array([self._place[each.identity] for each in candidates], np.int64)

    def _play(self, row: int) -> Trial:
        trial, self._is_played[row] = self.trials[self._candidates[row]], True
        likeness = np.where(self._traits == self._traits[row], 1, list(TRAITS.values())).prod(
            axis=1
        )
        nearer, scale = (
            likeness >= self._likeness,
            likeness * self._prices / (self._prices[row] or 1),
        )
        added = trial.totals[2, w.REBATES] - trial.totals[0, w.REBATES]
        self._loss[nearer] = trial.gaming_loss * scale[nearer]
        self._added_rebates[nearer] = added * scale[nearer]
        self._likeness[nearer] = likeness[nearer]
        return trial

    def _most_promising(self, rows: Any) -> int:
        """Those that look to be within the limits come first."""
        budget = self._config.design_search.budget or np.inf
        fits = self._passes & (self._rebates + self._added_rebates <= budget)
        return int(rows[np.lexsort((self._loss[rows] - self._ceiling[rows], ~fits[rows]))[0]])

    def play_most_promising(self, candidates: Sequence[Candidate]) -> Candidate:
        return self._play(self._most_promising(self._rows(candidates))).candidate

    def run(self, allowed: Sequence[Candidate], advance: Advance) -> Found:
        """Play survivors from among the `allowed`, most of them for the overall best."""
        limits, rows = self._config.design_search, np.unique(self._rows(allowed))
        simplicity = np.array([self._candidates[row].simplicity for row in rows])
        top = ON_PAPER if limits.on_paper else ANY
        turns = islice(cycle((top, ON_PAPER, top, PLAIN, top)), limits.survivors)
        for done, level in enumerate(turns, 1):
            is_open = ~self._is_played[rows] & (simplicity <= top)
            is_wanted = is_open & self._passes[rows] & (simplicity <= level)
            if is_open.any():
                self._play(self._most_promising(rows[is_wanted if is_wanted.any() else is_open]))
            advance(done, limits.survivors)
        played = [
            self._candidates[row] for row in rows[self._is_played[rows] & (simplicity <= top)]
        ]
        levels = {
            level: best
            for level in range(top + 1)
            if (best := self.trials.best([each for each in played if each.simplicity <= level]))
        }
        return Found(levels, self._front(played))

    def _front(self, played: list[Candidate]) -> list[Candidate]:
        """Those that no other beats in cost, real reduction and exposure at once; best first."""
        allowed = [trial for each in played if not (trial := self.trials[each]).reason]
        names = "rebates", "real_kwh", "total_manipulation_pct"
        points = np.array([[t.figures[n] for n in names] for t in allowed]).reshape(-1, 3) * [
            1,
            -1,
            1,
        ]
        front = [
            trial
            for trial, own in zip(allowed, points, strict=True)
            if not ((points <= own).all(axis=1) & (points < own).any(axis=1)).any()
        ]
        return [trial.candidate for trial in sorted(front, key=lambda trial: -trial.net_value)]
