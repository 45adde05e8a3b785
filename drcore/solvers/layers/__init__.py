"""The layers solver, for High, Low and Mid rules of any length.

Cut consumption into thin horizontal layers. An X of Y baseline is a sum over layers of a
function of how many days lie above each, and the loss is a sum over the layers that a day adds.
So each layer is a small problem of its own, with 2^Y states and a yes-or-no choice. Solving them
all says what a kWh at each height earns, and the policy climbs as far as that pays.

Two things tie the layers together, and both are approximated. A day cannot skip a layer, which
the policy respects and the values do not. And a higher baseline pays only if the customer
curtails, the chance of which is fitted to seasons played with the last round's policy.

Skipping matters where use jumps to the limit. Each low layer hopes that a later day will fill it
for nothing, so together they put off a jump that would be cheapest today. The last layer mends
that. It has no thickness and lies at the limit, so its states are the days that jumped, and it
is charged a whole jump's cost. The policy jumps whenever that layer would.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.problem import Problem
from drcore.solvers.layers import kernels
from drcore.solvers.layers.outlook import fitted_outlook
from drcore.solvers.layers.patterns import Patterns, patterns_of
from drcore.solvers.sampled import SampledPolicy
from drcore.solvers.season import Season, draw
from drcore.solvers.simd import WIDTH, Singles, aligned_zeros

# The last layer is credited with this share of a jump's gain. It cannot see a high ordinary day
# that would have counted anyway, so a jump that barely pays is left to the other layers.
JUMP_CREDIT = 0.8
# Nearer to a gaming index of 1, a jump gains too little for its timing to matter.
LEAST_JUMP_INDEX = 1.15


class LayersSize(NamedTuple):
    """How much work the layers solver does.

    Attributes:
        layers: How many layers use is cut into, a multiple of 32.
        most_patterns: The most patterns that a layer tells apart. Longer windows are grouped.
        rounds: How often the outlook is fitted. A problem that is not convex gets one round more.
        paths: How many seasons each round plays.
        draft_patterns: A smaller `most_patterns` for the sweeps that only serve to fit the outlook.
    """

    layers: int
    most_patterns: int
    rounds: int
    paths: int
    draft_patterns: int | None = None


class LayersPolicy(SampledPolicy):
    """Raises each quiet day's use through the layers for as far as that pays."""

    method = "layers"

    def __init__(self, problem: Problem, season: Season, tables: kernels.Tables) -> None:
        super().__init__(problem, season)
        self._tables = tables

    def extra(self, loads: Floats, is_event: Flags) -> Floats:
        recent = self.season.start[None, :-1].repeat(len(loads), axis=0)
        extra = np.zeros(loads.shape)
        kernels.play(self.season, self._tables, loads, is_event, recent, extra)
        return extra


def _edges(season: Season, layers: int) -> Floats:
    """Place the layers' edges from 0 to 1, closest together where use is likely to lie."""
    likely = min(season.reach.max(), 3 * season.curve.shape + season.curve.up_kwh)
    uses = np.minimum(season.loads.ravel() + likely * np.arange(3)[:, None] / 2, 1).ravel()
    uses.sort()
    shares = np.arange(layers) / (layers - 1)
    quantiles = uses[(shares * (uses.size - 1)).astype(np.int64)]
    edges = 0.6 * quantiles + 0.4 * shares * uses[-1]
    # Strictly rising, even where every load is the same.
    edges = edges * (1 - 1e-6) + 1e-6 * shares
    return np.concatenate([[0], edges[1:-1], [kernels.LAST_EDGE, 1]])


def _is_capped(season: Season) -> bool:
    """Whether a baseline at the limit earns much less per kWh than some lower one does."""
    if season.slopes.min() >= 0:
        return False
    at_limit = np.sum(season.slopes * (season.thresholds < 1))
    return bool(at_limit < 0.75 * season.slopes.cumsum(axis=1).max(axis=1).sum())


def _first_outlook(season: Season, is_capped: bool) -> kernels.Outlook:
    """Expect a baseline so high that the customer always curtails: one who never does sees no
    reason to begin. Under a cap, expect the counted days to rise together instead.
    """
    ones = np.ones(season.x)
    zeros = np.zeros((len(season.loads), season.x))
    if is_capped:
        return kernels.Outlook(centre=zeros, slope=ones, width=ones / 10)
    return kernels.Outlook(centre=zeros + 2, slope=np.zeros(season.x), width=ones)


def solve_layers(
    problem: Problem, season: Season, size: LayersSize, rng: np.random.Generator
) -> LayersPolicy:
    """Find a policy under any X of Y rule, by solving the layers and refitting their outlook."""
    edges = _edges(season, size.layers)
    heights = ((edges[:-1] + edges[1:]) / 2).astype(np.float32)
    free, cost = aligned_zeros(2, *season.loads.shape, size.layers)
    kernels.price_layers(season, edges, free, cost)
    # Under a mean there is no choice of day to get wrong, and a cap is reached without jumps.
    is_capped = _is_capped(season)
    jumps = np.zeros(problem.days)
    if season.x < season.y and season.highest_index >= LEAST_JUMP_INDEX and not is_capped:
        jumps = JUMP_CREDIT * kernels.jump_payoffs(season)

    def best_for(outlook: kernels.Outlook, patterns: Patterns, worth: Singles) -> LayersPolicy:
        for layer in range(0, size.layers, WIDTH):
            work = tuple(aligned_zeros(4, max(patterns.above.size, season.y + 1), WIDTH))
            kernels.sweep(season, patterns, outlook, heights, free, cost, jumps, worth, work, layer)
        return LayersPolicy(problem, season, kernels.Tables(patterns.stride, edges, worth))

    def room_for(patterns: Patterns) -> Singles:
        return aligned_zeros(problem.days, patterns.above.size // 2, size.layers)

    final = patterns_of(season.y, size.most_patterns)
    draft = patterns_of(season.y, size.draft_patterns or size.most_patterns)
    worth = room_for(draft)
    loads, is_event = draw(season, size.paths, rng)
    outlook = _first_outlook(season, is_capped)
    for done in range(size.rounds if season.is_convex else size.rounds + 1):
        extra = best_for(outlook, draft, worth).extra(loads, is_event)
        latest = fitted_outlook(season, loads + extra, is_event)
        if is_capped:  # Undamped rounds would swing to and fro across the cap.
            kept = 1 - 1 / (done + 2)
            pairs = zip(outlook, latest, strict=True)
            latest = kernels.Outlook(*(kept * old + (1 - kept) * new for old, new in pairs))
        outlook = latest
    if final.above.size != draft.above.size:
        worth = room_for(final)
    return best_for(outlook, final, worth)
