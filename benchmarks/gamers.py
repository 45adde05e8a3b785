"""What a gamer does to a trial's readings, and what innocent homes do that may look the same.

Each function changes the `kwh` of the chosen homes in place.
"""

import numpy as np

from benchmarks.planted import Trial
from drcore import DailyEvents, Problem, XofY, fit_utility, simulate, solve
from drcore.customer.loads import planning_loads
from pipelines.days.calendar import Window
from pipelines.fleet.weather import Weather

RETAIL_PRICE = 0.12
ELASTICITY = -0.065


def counted_days(trial: Trial) -> np.ndarray:
    """The days from which High4of5 makes the trial's baselines."""
    return np.unique([trial.candidates(event, 5) for event in trial.events])


def lifts(trial: Trial, homes, rng, by: float, share_wrong: float = 0.0) -> None:
    """Adds a share of its use on the days that count, but for those that it guesses wrong."""
    counted = counted_days(trial)
    others = np.setdiff1d(trial.season, [*counted, *trial.events])
    wrong = min(round(share_wrong * counted.size), others.size)
    for home in homes:
        days = [*rng.permutation(counted)[wrong:], *rng.permutation(others)[:wrong]]
        trial.kwh[home, trial.hours][:, days] += by * np.maximum(
            trial.kwh[home, trial.hours][:, days], 0
        )


def lifts_every_day(trial: Trial, homes, rng, by: float) -> None:
    for home in homes:
        trial.kwh[home, trial.hours][:, np.setdiff1d(trial.season, trial.events)] *= 1 + by


def follows_the_solver(trial: Trial, homes, rng, rebate: float) -> None:
    """Our own strategic customer, who knows the dates."""
    span = np.union1d(trial.candidates(trial.events[0], 10), trial.season)
    weekdays = np.union1d(trial.candidates(span[0], 15), span)
    for home, use in zip(homes, np.maximum(trial.load()[homes], 0), strict=True):
        days = weekdays[np.isfinite(use[weekdays])]
        played = np.arange(5, days.size)
        if played.size < 20 or not use[days[played]].any():
            continue
        is_event = np.isin(days[played], trial.events)
        fit = fit_utility(use[days[played]], elasticity=ELASTICITY)
        loads = planning_loads(use[days], played)
        problem = Problem(
            XofY("High", 4, 5),
            fit.utility(RETAIL_PRICE),
            DailyEvents(is_event, is_event),
            rebate,
            max(fit.peak_kwh, loads.max()),
            loads,
            use[days[:5]][::-1],
        )
        policy = solve(problem, precision="fast")
        season = simulate(problem, policy, [use[days[played]]], [is_event])
        added = (season.consumption[0] - use[days[played]]) * ~is_event
        trial.kwh[home, trial.hours][:, days[played]] += added / trial.window.hours


def buys_a_car(trial: Trial, homes, rng) -> None:
    """From some day of the season on, charges at 7 kW for two hours on three evenings in five."""
    for home in homes:
        days = np.arange(rng.choice(trial.season), trial.kwh.shape[2])
        days = days[rng.random(days.size) < 0.6]
        starts = rng.integers(17, 22) + rng.integers(-1, 2, days.size)
        for hour in range(2):
            trial.kwh[home, starts + hour, days] += 7


def goes_away(trial: Trial, homes, rng) -> None:
    """Uses a quarter as much for two weeks."""
    for home in homes:
        first = rng.choice(trial.season)
        trial.kwh[home, :, first : first + 14] *= 0.25


def feels_the_weather(trial: Trial, homes, rng) -> None:
    """Adds heating and cooling that, in the events' weather, come to twice its mean use."""
    weather = Weather(trial.fleet.weather, trial.fleet.calendar)
    hours = [Window(60 * hour, 60 * hour + 60) for hour in range(24)]
    celsius = np.array([weather.temperature(hour) for hour in hours])
    degrees = np.nan_to_num(np.maximum(np.abs(celsius - 18) - 3, 0))
    degrees /= degrees[trial.hours][:, trial.events].mean()
    for home in homes:
        trial.kwh[home] += 2 * np.nanmean(trial.untouched[home][:, trial.season]) * degrees


def preheats(trial: Trial, homes, rng) -> None:
    """Doubles its use in the three hours before each event."""
    for home in homes:
        trial.kwh[home, trial.hours.start - 3 : trial.hours.start][:, trial.events] *= 2


def has_a_weekly_habit(trial: Trial, homes, rng) -> None:
    """Doubles its use in the window on one working day of the week."""
    for home in homes:
        days = np.arange(rng.choice(trial.season) % 7, trial.kwh.shape[2], 7)
        trial.kwh[home, trial.hours][:, days] *= 2
