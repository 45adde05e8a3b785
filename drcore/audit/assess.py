"""Plays one household under one design: every behaviour, on the same loads and calendars.

The audit and the design search both come through `assess`.
"""

from dataclasses import dataclass

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.audit.case import Case
from drcore.audit.planning import Planner
from drcore.audit.planning.expectations import Expectations, expectations_of
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.tactics import tactics_of
from drcore.audit.totals import (
    AS_FITTED,
    DAY_QUANTITIES,
    NO_DEVICE,
    QUANTITIES,
    Behaviour,
    season_totals,
)
from drcore.simulation import Outcome

# Part of the key of cached results: raise it with any change that alters them.
EXPOSURE_VERSION = 6
# A fleet is a mix of these two.
MIXED = [Behaviour.HONEST, Behaviour.ALL_GAMES]

TRACE = (
    "is_event",
    "load_kwh",
    "honest_kwh",
    "strategic_kwh",
    "honest_baseline_kwh",
    "strategic_baseline_kwh",
    "honest_adjustment_kwh",
    "strategic_adjustment_kwh",
)


@dataclass(frozen=True, eq=False)
class Exposure:
    """What one household does and is paid under one design, for each kind of modelled customer.

    Attributes:
        totals: (kind, flexibility, behaviour, quantity, calendar), as `totals.py` sets out. A
            behaviour that was not played is NaN.
        by_day: (kind, flexibility, the `MIXED` behaviours, the fields of `DaySums`, day).
        tactics: (kind, the fields of `Tactics`).
        scored: The events that have a baseline, as flat indices into (calendar, day).
        errors: (2, those events): the honest customer's baseline error and its load, in kWh.
        trace: (`TRACE`, day): one typical calendar, with no device.
        solver: The methods that planned the look-back game, joined by "+".
        most_counted: The most kWh of baseline, over all events, that a kWh on one day can add.
    """

    totals: Floats
    by_day: Floats
    tactics: Floats
    scored: Ints
    errors: Floats
    trace: Floats
    solver: str
    most_counted: float


def _solver_names(methods: set[str]) -> str:
    return "+".join(sorted(methods - {"none"})) or "none"


def in_both_windows(first: Exposure, second: Exposure) -> Exposure:
    """Join one household's results in two windows of the day. The trace is the first window's."""
    scored, place = np.unique(np.r_[first.scored, second.scored], return_inverse=True)
    errors = np.hstack([first.errors, second.errors])
    return Exposure(
        totals=first.totals + second.totals,
        by_day=first.by_day + second.by_day,
        tactics=first.tactics + second.tactics,
        scored=scored,
        errors=np.array([np.bincount(place, row) for row in errors], np.float64),
        trace=first.trace,
        solver=_solver_names({*first.solver.split("+"), *second.solver.split("+")}),
        most_counted=max(first.most_counted, second.most_counted),
    )


def play_behaviours(
    seasons: SimulatedSeasons, parts: list[Expectations], player: Player, each_game: bool = True
) -> tuple[dict[Behaviour, Outcome], set[str]]:
    """Plan and play the seasons as an honest customer, and as one who games.

    Args:
        seasons: The true loads and the calendars.
        parts: What the customer expects of each part of the season.
        player: Its utility and device.
        each_game: Whether to play each game alone too, beside all of them together.

    Returns:
        Each behaviour's outcome, and the names of the methods that planned the look-back game.
    """
    rules = seasons.program.rules
    terms = seasons.program.terms
    planners = [Planner(known, player, rules[known.is_weekend], terms) for known in parts]
    outcomes = {Behaviour.HONEST: seasons.play(player)}
    if each_game or not player.adjustment:
        windows = [planner.look_back() for planner in planners]
        outcomes[Behaviour.LOOK_BACK] = seasons.play(player, seasons.window_use(parts, windows))
    if not player.adjustment:
        outcomes[Behaviour.SAME_DAY] = outcomes[Behaviour.HONEST]
        outcomes[Behaviour.ALL_GAMES] = outcomes[Behaviour.LOOK_BACK]
        return outcomes, {plan.method for plan in windows}
    alone = [planner.adjustment_games() for planner in planners]
    if each_game:
        outcomes[Behaviour.SAME_DAY] = seasons.play(player, None, seasons.hours_moved(parts, alone))
    joint = [planner.together(plan) for planner, plan in zip(planners, alone, strict=True)]
    windows = [window for window, _ in joint]
    hours = seasons.hours_moved(parts, [adjustment for _, adjustment in joint])
    outcomes[Behaviour.ALL_GAMES] = seasons.play(player, seasons.window_use(parts, windows), hours)
    return outcomes, {plan.method for plan in windows}


def _trace(seasons: SimulatedSeasons, honest: Outcome, strategic: Outcome) -> Floats:
    typical = np.argsort(seasons.is_event.sum(axis=1), kind="stable")[len(seasons.is_event) // 2]
    series = [seasons.is_event, seasons.loads, honest.consumption, strategic.consumption]
    series += [honest.baseline, strategic.baseline, seasons.adjustment_loads]
    rows = [each[typical] for each in series]
    return np.stack([*rows, rows[-1] + strategic.adjustment_extra[typical]])


class Groundwork:
    """The seasons and the customer's expectations, which cases that differ only in price share."""

    def __init__(self, case: Case) -> None:
        self.seasons = SimulatedSeasons(case)
        self.parts = expectations_of(case)


def assess(case: Case, groundwork: Groundwork | None = None, each_game: bool = True) -> Exposure:
    """Play a case as each kind of customer, at each flexibility, honestly and gaming.

    Args:
        case: One household under one design.
        groundwork: That of a case with the same rule, to save making it again.
        each_game: Whether the customer as fitted is also played passively and in each game alone.
            The ranking needs neither.
    """
    groundwork = groundwork or Groundwork(case)
    seasons = groundwork.seasons.priced(case.terms)
    calendars, days = seasons.loads.shape
    devices = (None, *case.devices)
    customers = (len(devices), len(case.flexibilities))
    totals = np.full((*customers, len(Behaviour), QUANTITIES, calendars), np.nan)
    by_day = np.zeros((*customers, len(MIXED), DAY_QUANTITIES, days))
    tactics = []

    def add_up(outcome: Outcome) -> tuple[Floats, Floats]:
        return season_totals(outcome, seasons.is_event, case.terms.rebate_price, case.is_scored)

    for kind, level in np.ndindex(customers):
        player = Player.of(case, case.flexibilities[level], devices[kind])
        is_fitted = level == AS_FITTED
        outcomes, methods = play_behaviours(
            seasons, groundwork.parts, player, each_game and is_fitted
        )
        # Behaviours that a design does not tell apart share one outcome.
        sums = {outcome: add_up(outcome) for outcome in set(outcomes.values())}
        for behaviour, outcome in outcomes.items():
            totals[kind, level, behaviour] = sums[outcome][0]
        by_day[kind, level] = [sums[outcomes[behaviour]][1] for behaviour in MIXED]
        if is_fitted:
            gaming = outcomes[Behaviour.ALL_GAMES]
            tactics.append(tactics_of(gaming, seasons.is_event, player.most_kwh))
        if is_fitted and kind == NO_DEVICE:
            honest = outcomes[Behaviour.HONEST]
            trace = _trace(seasons, honest, gaming)
            solver = _solver_names(methods)
            if each_game:
                passive = seasons.play(player, curtails=False)
                totals[:, AS_FITTED, Behaviour.PASSIVE] = add_up(passive)[0]
    scored = np.flatnonzero(np.isfinite(honest.baseline))
    loads = seasons.loads.ravel()[scored]
    return Exposure(
        totals=totals,
        by_day=by_day,
        tactics=np.array(tactics),
        scored=scored,
        errors=np.stack([honest.baseline.ravel()[scored] - loads, loads]),
        trace=trace,
        solver=solver,
        most_counted=max((known.most_counted for known in groundwork.parts), default=0.0),
    )
