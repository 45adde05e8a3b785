"""Plays one household under one design: every behaviour, on the same loads and calendars.

The audit and the design search both come through `assess`. A home whose events had different hours
is one case for each set of hours, and their results are added up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.audit.behaviours import GamePlans, play_behaviours
from drcore.audit.case import Case, Variant
from drcore.audit.floors import SeasonFloor, less_unpaid
from drcore.audit.planning.expectations import Expectations, expectations_of
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.tactics import Tactics, tactics_of
from drcore.audit.totals import (
    AS_FITTED,
    NO_DEVICE,
    Behaviour,
    Counting,
    Tally,
)
from drcore.customer.response import Terms
from drcore.customer.utility import Curve
from drcore.simulation import Outcome

# Part of the key of cached results: raise it with any change that alters them.
EXPOSURE_VERSION = 8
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
        totals: (kind, variant, behaviour, quantity, calendar), as `totals.py` sets out. A
            behaviour that was not played is zero.
        compared: (kind, variant, the `MIXED` behaviours, quantity): a mean season, counting only
            the events on which designs are compared.
        by_day: The same three axes, then (the fields of `DaySums`, day), for those events.
        tactics: (kind, the fields of `Tactics`).
        scored: The events that have a baseline, as flat indices into (calendar, day).
        errors: (2, those events): the honest customer's baseline error and its load, in kWh.
        trace: (`TRACE`, day): one typical calendar of the first case, with no device.
        solver: The methods that planned the look-back game, joined by "+".
        most_counted: The most kWh of baseline, over all events, that a kWh on one day can add.
    """

    totals: Floats
    compared: Floats
    by_day: Floats
    tactics: Floats
    scored: Ints
    errors: Floats
    trace: Floats
    solver: str
    most_counted: float


class Groundwork:
    """A case made ready to be played at any price. The case's own terms give only its floor.

    Attributes:
        own: Counts all of the case's scored events.
        compared: Counts those on which designs are compared, once `compare_on` has said which.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.seasons = SimulatedSeasons(case)
        self.own = self.compared = Counting.of(case)

    @cached_property
    def parts(self) -> list[Expectations]:
        return expectations_of(self.case)

    def compare_on(self, is_compared: Flags) -> None:
        """Compare designs only on these events, (calendars, days from the season's first)."""
        is_all = not (self.own.is_scored & ~is_compared).any()
        self.compared = self.own if is_all else Counting.of(self.case, is_compared)


def _trace(seasons: SimulatedSeasons, honest: Outcome, strategic: Outcome) -> Floats:
    typical = np.argsort(seasons.is_event.sum(axis=1), kind="stable")[len(seasons.is_event) // 2]
    series = [seasons.is_event, seasons.loads, honest.consumption, strategic.consumption]
    series += [honest.baseline, strategic.baseline, seasons.adjustment_loads]
    rows = [each[typical] for each in series]
    return np.stack([*rows, rows[-1] + strategic.adjustment_extra[typical]])


def _season_floor(cases: Sequence[Groundwork]) -> SeasonFloor | None:
    rule = cases[0].case.rule
    if rule.floor != "season":
        return None
    return SeasonFloor([each.own for each in cases], rule.min_credit_kwh)


def _play_honestly(
    cases: Sequence[Groundwork], seasons: Sequence[SimulatedSeasons], players: Sequence[Player]
) -> list[Outcome]:
    """Each case's outcome with no gaming, after any floor on the season."""
    pairs = list(zip(seasons, players, strict=True))
    outcomes = [own.play(player) for own, player in pairs]
    if not (floor := _season_floor(cases)):
        return outcomes
    if not players[0].answer:
        return floor.floored(outcomes)
    # One who calculates does not cut at all in a season that it cannot expect to end in credit.
    return floor.best_of(outcomes, floor.floored([own.play(p.passive) for own, p in pairs]))


def signed_pay(groundwork: Groundwork, terms: Terms) -> Floats:
    """What a home adds to its portfolio's rebates and credited kWh.

    The shape is (2, each honest variant and then the passive customer, calendars, days).
    """
    seasons = groundwork.seasons.priced(terms)
    case = groundwork.case
    players = [Player.of(case, terms, variant, None) for variant in case.variants]
    outcomes = [seasons.play(player) for player in (*players, players[0].passive)]
    return np.array([[each.rebate for each in outcomes], [each.credited for each in outcomes]])


def _in_portfolio(
    outcomes: dict[Behaviour, Outcome], is_paid: Flags, level: int
) -> dict[Behaviour, Outcome]:
    """The floor falls as it would if nobody gamed, and what gaming adds is paid in full."""
    honest = outcomes[Behaviour.HONEST]
    return {
        behaviour: less_unpaid(own, own, is_paid[-1])
        if behaviour == Behaviour.PASSIVE
        else less_unpaid(own, honest, is_paid[level])
        for behaviour, own in outcomes.items()
    }


class _Assessment:
    """One household's results under one design, summed over its cases."""

    def __init__(self, first: Case, terms: Terms, each_game: bool) -> None:
        self._terms = terms
        self._each_game = each_game
        customer = first.customer
        customers = (1 + len(first.devices), len(first.variants))
        self.own = Tally(customer, *customers, len(Behaviour))
        self.compared = Tally(customer, *customers, len(MIXED))
        self.tactics = np.zeros((customers[0], len(Tactics._fields)))
        self.errors = np.zeros((2, *customer.is_event.shape))
        self.has_baseline = np.zeros(customer.is_event.shape, np.bool_)
        self.traces: list[Floats] = []
        self.methods: set[str] = set()

    def play(self, cases: Sequence[Groundwork], portfolio_pays: Sequence[Flags]) -> None:
        first = cases[0].case
        seasons = [each.seasons.priced(self._terms) for each in cases]
        honest: dict[Variant, list[Outcome]] = {}
        for kind, device in enumerate((None, *first.devices)):
            # Variants that game with the same curve share their plans.
            plans: dict[tuple[int, Curve], GamePlans] = {}
            for level, variant in enumerate(first.variants):
                players = [Player.of(each.case, self._terms, variant, device) for each in cases]
                each_game = self._each_game and level == AS_FITTED
                # A device changes nothing that a measured home does honestly.
                if not (first.response and variant in honest):
                    honest[variant] = _play_honestly(cases, seasons, players)
                played = []
                for place, (own, player) in enumerate(zip(seasons, players, strict=True)):
                    if (key := (place, player.curve)) not in plans:
                        plans[key] = GamePlans(own, cases[place].parts, player)
                    outcome = honest[variant][place]
                    played.append(play_behaviours(own, plans[key], player, outcome, each_game))
                    if (kind, level) == (NO_DEVICE, AS_FITTED):
                        self.methods |= plans[key].methods
                by_behaviour = {each: [own[each] for own in played] for each in played[0]}
                if floor := _season_floor(cases):
                    for each in by_behaviour.keys() - {Behaviour.HONEST}:
                        by_behaviour[each] = floor.best_of(by_behaviour[each], honest[variant])
                if each_game and kind == NO_DEVICE:
                    passive = [player.passive for player in players]
                    by_behaviour[Behaviour.PASSIVE] = _play_honestly(cases, seasons, passive)
                for place, groundwork in enumerate(cases):
                    outcomes = {each: own[place] for each, own in by_behaviour.items()}
                    if portfolio_pays:
                        outcomes = _in_portfolio(outcomes, portfolio_pays[place], level)
                    if level == AS_FITTED:
                        self._describe(seasons[place], players[place], outcomes, kind)
                    self._add_up(groundwork, outcomes, kind, level)

    def _add_up(
        self, groundwork: Groundwork, outcomes: dict[Behaviour, Outcome], kind: int, level: int
    ) -> None:
        for behaviour, outcome in outcomes.items():
            self.own.add((kind, level, int(behaviour)), outcome, groundwork.own)
        for place, behaviour in enumerate(MIXED):
            self.compared.add((kind, level, place), outcomes[behaviour], groundwork.compared)

    def _describe(
        self,
        seasons: SimulatedSeasons,
        player: Player,
        outcomes: dict[Behaviour, Outcome],
        kind: int,
    ) -> None:
        """Keep what is told of the customer as fitted: its tactics, errors and typical season."""
        honest, gaming = (outcomes[behaviour] for behaviour in MIXED)
        self.tactics[kind] += tactics_of(gaming, seasons.is_event, player.most_kwh)
        if kind != NO_DEVICE:
            return
        has_baseline = np.isfinite(honest.baseline)
        self.has_baseline |= has_baseline
        self.errors += np.where(has_baseline, [honest.baseline - honest.loads, honest.loads], 0)
        if not self.traces:
            self.traces.append(_trace(seasons, honest, gaming))


def assess(
    cases: Sequence[Groundwork],
    terms: Terms,
    each_game: bool = True,
    portfolio_pays: Sequence[Flags] = (),
) -> Exposure:
    """Play a household as each kind of customer, in each variant, honestly and gaming.

    Args:
        cases: The household under one rule, in each of its windows.
        terms: What the design pays.
        each_game: Whether the customer as fitted is also played passively and in each game alone.
            The ranking needs neither.
        portfolio_pays: For each case, the events in which the home's portfolio is in credit, in
            the shape that `signed_pay` has. Without it, every event counts with its sign.
    """
    first = cases[0]
    played = _Assessment(first.case, terms, each_game)
    played.play(cases, portfolio_pays)
    totals, _ = played.own.mean_season(terms)
    totals[:, AS_FITTED, Behaviour.PASSIVE] = totals[NO_DEVICE, AS_FITTED, Behaviour.PASSIVE]
    compared, by_day = played.compared.mean_season(terms)
    most_counted = (known.most_counted for each in cases for known in each.parts)
    return Exposure(
        totals=totals,
        compared=compared.mean(axis=-1),
        by_day=by_day,
        tactics=played.tactics / first.case.customer.seasons,
        scored=np.flatnonzero(played.has_baseline),
        errors=played.errors[:, played.has_baseline],
        trace=played.traces[0],
        solver="+".join(sorted(played.methods)) or "none",
        most_counted=max(most_counted, default=0.0),
    )


def assess_case(case: Case) -> Exposure:
    """`assess` for a household with one window, on the case's own terms."""
    return assess([Groundwork(case)], case.terms)


def assess_honestly(
    cases: Sequence[Groundwork], terms: Terms, sets: int
) -> Iterator[tuple[Floats, Floats]]:
    """Play a household as each honest customer, on several sets of calendars at once.

    The cases' calendars are so many `sets` of equal size, one after another. For each, this yields
    what `Exposure.compared` and `Exposure.by_day` would hold of the honest behaviour alone.
    """
    first = cases[0].case
    devices = (None, *first.devices)
    # A device changes nothing that a measured home does honestly.
    played = devices[:1] if first.response else devices
    size = len(first.customer.is_event) // sets
    one_set = replace(first.customer, is_event=first.customer.is_event[:size])
    tally = Tally(one_set, sets, len(played), len(first.variants))
    seasons = [each.seasons.priced(terms) for each in cases]
    for kind, level in np.ndindex(len(played), len(first.variants)):
        players = [Player.of(c.case, terms, first.variants[level], played[kind]) for c in cases]
        for each, outcome in zip(cases, _play_honestly(cases, seasons, players), strict=True):
            for number in range(sets):
                tally.add((number, kind, level), outcome, each.compared, number * size)
    totals, by_day = tally.mean_season(terms)
    kinds = np.arange(len(devices)) % len(played)
    return zip(totals.mean(axis=-1)[:, kinds, :, None], by_day[:, kinds, :, None], strict=True)
