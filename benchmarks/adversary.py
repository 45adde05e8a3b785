"""The audit's strategic customer against simple tactics: `python -m benchmarks.adversary`.

The home is synthetic. Each calendar has its own loads, drawn like those of the history that the
customer plans with, so that luck in one run of loads cannot decide the comparison.
"""

import itertools
from dataclasses import replace

import numpy as np

from drcore import Device, MarkovEvents, XofY, fit_utility
from drcore.arrays import Floats
from drcore.audit.behaviours import GamePlans, play_behaviours
from drcore.audit.case import FITTED, AdjustmentHours, Case, Customer, EventLoads, SeasonPart
from drcore.audit.planning.expectations import expectations_of
from drcore.audit.player import Player
from drcore.audit.simulated_seasons import SimulatedSeasons
from drcore.audit.totals import Behaviour
from drcore.baselines.crediting import terms_of
from drcore.baselines.engine import WEEKDAY, WEEKEND, Days
from drcore.baselines.presets import FAMILIES, PRESETS
from drcore.baselines.rule import Rule
from drcore.customer.response import Terms
from drcore.simulation import play
from drcore.solvers.sizes import Solver

PAST, SEASON, CALENDARS = 63, 84, 60
PLAIN = ("High4of5", "High5of10", "High10of10", "Mid3of5", "Low4of5")
RULES = {name: Rule.plain(XofY.parse(name)) for name in PLAIN} | PRESETS | FAMILIES
BATTERY = Device(up_kwh=5, down_kwh=5, cost_per_kwh=0.02)
# Events, terms, elasticity, device, and the share of the adjustment hours after notice.
PROGRAMS = {
    "peak days": ("peak", Terms(1.0), -0.065, None, 1.0),
    "peak days, battery": ("peak", Terms(0.5), -0.065, BATTERY, 1.0),
    "peak days, late notice": ("peak", Terms(0.5), -0.3, None, 0.0),
    "known dates": ("dates", Terms(0.5), -0.2, None, 1.0),
    "known dates, cap": ("dates", Terms(1.0, 0.0, 3.0), -0.065, BATTERY, 0.5),
    "weekends": ("weekends", Terms(1.0), -0.2, BATTERY, 1.0),
    "random days": ("markov", Terms(0.12), None, None, 1.0),
    "random days, penalty": ("markov", Terms(0.3, 0.2), -0.2, None, 1.0),
}


def synthetic_case(rule: Rule, program: str, seed: int = 0) -> Case:
    """A heated home through cold spells."""
    model, terms, elasticity, device, notice_share = PROGRAMS[program]
    rng, days = np.random.default_rng(seed), np.arange(PAST + SEASON)
    cold = np.convolve(rng.standard_normal(days.size + 3), np.full(4, 0.5), "valid")
    window, around = (
        kwh * np.exp(0.12 * cold) * rng.gamma(12, 1 / 12, (1 + CALENDARS, days.size))
        for kwh in (3, 7)
    )
    is_weekend = model == "weekends"
    season = days[(days >= PAST) & ((days % 7 >= 5) == is_weekend)]
    if model == "markov":
        called = MarkovEvents().calendars(rng.random((CALENDARS, season.size)))
    else:
        scores = cold[season] + 0.3 * (model == "peak") * rng.normal(size=(CALENDARS, season.size))
        called = scores >= np.sort(scores)[:, [-season.size // 8]]
    is_event = np.zeros((CALENDARS, SEASON), np.bool_)
    is_event[:, season - PAST] = called
    part = SeasonPart(season, is_weekend, MarkovEvents.fit(called))
    fit, hours_fit = fit_utility(window[0], elasticity), fit_utility(around[0], elasticity)
    customer = Customer(
        fit, "exponential", 0.12, fit.peak_kwh, 1.0, window[0], PAST, (part,), is_event, None, seed
    )
    first_half = rng.uniform(0.35, 0.65, (days.size, 1))
    series = {
        "interval_kwh": window[0, :, None] * np.hstack([first_half, 1 - first_half]),
        "interval_hours": np.full((days.size, 2), 0.5),
        "adjustment_kwh": around[0],
        "temperature": 2 - 5 * cold,
        "lagged_temperature": 2 - 2.5 * (cold + np.roll(cold, 1)),
        "control_kwh": window[1:].mean(axis=0),
        "control_adjustment_kwh": around[1:].mean(axis=0),
        "rest_of_day_kwh": 3 * around[0],
        "is_saturday": days % 7 == 5,
        "peak_ratio": np.ones(days.size),
    }
    hours = AdjustmentHours(hours_fit, around[0].min(), around[0].max(), notice_share)
    return Case(
        replace(customer, has_forecast=model != "markov"),
        rule,
        terms_of(rule, *terms[:3]),
        Days.of(np.where(days % 7 < 5, WEEKDAY, WEEKEND), **series),
        hours if rule.adjustment else None,
        Solver(),
        event_loads=EventLoads(season, window[1:, season], around[1:, season]),
        devices=(device,) if device else (),
    )


def _before_likely_events(case: Case) -> Floats:
    """1 on each of the Y program days before an event that is more likely than not."""
    (part,) = case.customer.parts
    days, y = part.days - PAST, case.rule.for_day(part.is_weekend).days.y
    y *= 2 if part.is_weekend and case.rule.saturdays_apart else 1
    is_likely = case.customer.is_event[:, days].mean(axis=0) > 0.5
    chosen = np.zeros(SEASON)
    for event in np.flatnonzero(is_likely):
        chosen[days[:event][~is_likely[:event]][-y:]] = 1
    return chosen


def gains(case: Case) -> dict[str, float]:
    """The mean season's gain for the strategic customer, and for each simple tactic."""
    seasons, device = SimulatedSeasons(case), next(iter(case.devices), None)
    player, loads, is_event = (
        Player.of(case, case.terms, FITTED, device),
        seasons.loads,
        seasons.is_event,
    )
    around, hours = seasons.adjustment_loads, player.adjustment
    is_quiet = ~is_event * np.isin(np.arange(SEASON), case.customer.parts[0].days - PAST)
    before = is_quiet * _before_likely_events(case)
    to_limit = np.maximum(player.most_kwh - loads, 0)
    raises = {"honest": 0 * loads, "always at the limit": is_quiet * to_limit}
    raises["at the limit before events"] = before * to_limit
    if device:
        raises["device before events"] = before * np.minimum(to_limit, device.up_kwh)
    moves = {"": 0 * loads}
    if hours and hours.notice_share:
        loaded, emptied = (
            hours.limited(kwh + 0 * loads, around, hours.notice_share) for kwh in (1e9, -1e9)
        )
        moves |= {", loading": is_event * loaded, ", emptying": is_quiet * emptied}
        moves[", emptying before events and loading"] = before * emptied + is_event * loaded
    earned = {}
    for (name, raised), (also, moved) in itertools.product(raises.items(), moves.items()):
        outcome = play(
            seasons.program,
            player.curve,
            loads,
            is_event,
            loads + raised,
            player.curve,
            adjustment_use=around + moved,
        )
        loss = hours.curve.scaled(hours.notice_share).loss(moved).sum() if hours and also else 0.0
        earned[name + also] = outcome.mean_gain - loss / CALENDARS
    plans = GamePlans(seasons, expectations_of(case), player)
    outcomes = play_behaviours(seasons, plans, player, seasons.play(player), each_game=True)
    return earned | {
        "look-back game alone": outcomes[Behaviour.LOOK_BACK].mean_gain,
        "adjustment games alone": outcomes[Behaviour.SAME_DAY].mean_gain,
        "strategic": outcomes[Behaviour.ALL_GAMES].mean_gain,
    }


def main() -> None:
    """The strategic customer's gain in percent of the best simple tactic's."""
    print(f"| Rule | {' | '.join(PROGRAMS)} |\n|{'---|' * (1 + len(PROGRAMS))}")
    for name, rule in RULES.items():
        cells = []
        for program in PROGRAMS:
            earned = gains(synthetic_case(rule, program))
            best = max(
                gain
                for tactic, gain in earned.items()
                if "alone" not in tactic and tactic != "strategic"
            )
            cells.append(f"{100 * earned['strategic'] / best:.0f}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
