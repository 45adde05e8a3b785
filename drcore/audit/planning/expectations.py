"""What a strategic customer knows of one part of the season, whatever its utility.

It knows the odds of an event and the spread of its own loads, but no day's load before its morning.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.audit.case import Case, SeasonPart
from drcore.audit.planning.weights import Weights, weights_in_chain, weights_over_calendars
from drcore.baselines.engine import WEEKDAY, WEEKEND
from drcore.customer.loads import loads_alongside, planning_loads
from drcore.events.daily import DailyEvents, event_chances
from drcore.events.markov import MarkovEvents
from drcore.problem import gaming_index
from drcore.solvers.season import strata

# Calendars drawn from a season's average odds, to weigh days under a rule that is no plain mean.
DRAWN_CALENDARS = 128
TRIAL_PATHS = 32
# A rule passes over days of low use or with a gap, and then reaches this many further back.
SPARE_DAYS = 3


class Counted(NamedTuple):
    """The kWh that count in baselines if the customer moves nothing."""

    loads: Floats  # Each quiet day's equally likely loads, (days, values)
    baseline: Floats  # The baseline of an event on each day, (days,)


class TrialSeasons(NamedTuple):
    """Seasons that the customer imagines, to compare two plans on."""

    loads: Floats  # kWh in the window, (paths, days)
    is_event: Flags  # (paths, days)
    calendars: Flags  # The same events, (paths, days of the customer's whole history)


def _near_known_events(days: Ints, is_event: Flags, reach: int) -> Ints:
    """Of the `days`, the events and the `reach` quiet days before each."""
    quiet_so_far = np.cumsum(~is_event)
    next_event = np.flatnonzero(is_event)[np.cumsum(is_event) - is_event]
    near: Ints = days[quiet_so_far[next_event] - quiet_so_far < reach]
    return near


def _days_that_can_count(case: Case, part: SeasonPart) -> Ints:
    """The part's days, up to the last that has an event in any forecast.

    Where the dates are known, only the days near them can count. Under a rule that ranks days, the
    days that the rule will probably skip are left out too, as a solver would take them to count.
    """
    customer = case.customer
    rule = case.rule
    day_rule = rule.for_day(part.is_weekend)
    skipped = rule.skip_days_before
    if not customer.has_forecast:
        return part.days
    calendars = customer.is_event[:, part.days - customer.first_day]
    may_be_event = np.asarray(calendars.any(axis=0))
    days = part.days[: np.flatnonzero(may_be_event).max(initial=-1) + 1]
    if days.size and (calendars == may_be_event).all() and not day_rule.kind.reads_all_days:
        reach = day_rule.days.y + skipped + SPARE_DAYS
        days = _near_known_events(days, may_be_event[: days.size], reach)
    if not (skipped and day_rule.ranks_by_load):
        return days
    so_far = np.pad(customer.is_event, ((0, 0), (0, skipped))).cumsum(axis=1)
    is_skipped = (so_far[:, skipped:] > so_far[:, :-skipped]) & ~customer.is_event
    kept: Ints = days[is_skipped.mean(axis=0)[days - customer.first_day] <= 0.5]
    return kept if kept.size else days


def expectations_of(case: Case) -> list["Expectations"]:
    """Split the season into runs of like days, and give what the customer expects of each run.

    Days on which the customer's own use cannot move its baseline are left out.
    """
    customer, days = case.customer, case.days
    found = []
    is_saturday = days.is_saturday & (days.day_type == WEEKEND) & case.rule.saturdays_apart
    for part in customer.parts:
        if case.rule.for_day(part.is_weekend).kind.planned_by == "nobody":
            continue
        for saturdays in np.unique(is_saturday[part.days]):
            is_like = ((days.day_type != WEEKDAY) == part.is_weekend) & (is_saturday == saturdays)
            like = replace(part, days=part.days[is_like[part.days]])
            if 1 < like.days.size < part.days.size:
                calendars = customer.is_event[:, like.days - customer.first_day]
                like = replace(like, events=MarkovEvents.fit(calendars))
            if (planned := _days_that_can_count(case, like)).size:
                found.append(Expectations(case, replace(like, days=planned), is_like))
    return found


class Expectations:
    """What a strategic customer expects of one run of like days: its loads, and the events.

    Attributes:
        days: The days that it plans, as places in its history. Other arrays run over these days.
        is_event: The calendars that will be played, (calendars, days).
        odds: Each day's chance of an event after a quiet day, and after an event.
        loads: The equally likely kWh in the window, (days, values).
        event_loads: The same, given that the day has an event.
    """

    def __init__(self, case: Case, part: SeasonPart, is_like_day: Flags) -> None:
        customer = case.customer
        self.case = case
        self.is_weekend = part.is_weekend
        self.day_rule = case.rule.for_day(part.is_weekend)
        self.days = part.days
        self.is_event: Flags = customer.is_event[:, self.days - customer.first_day]
        self.events: MarkovEvents | DailyEvents = (
            DailyEvents.fit(self.is_event) if customer.has_forecast else part.events
        )
        self.odds = self.events.by_day(self.days.size)
        self._history = np.flatnonzero(is_like_day & np.isfinite(customer.use))
        self._positions = np.searchsorted(self._history, self.days)
        self._use: Floats = np.clip(customer.use[self._history], 0, customer.max_kwh)
        self.loads = planning_loads(self._use, self._positions)
        self.event_loads = self._on_event_days(self.loads, self._use)

    def _on_event_days(self, loads: Floats, readings: Floats) -> Floats:
        """Scale `loads` to the level of days with events, if the customer reads the forecast."""
        chances = event_chances(*self.odds)
        usual = chances @ loads.mean(axis=1)
        if not (self.case.customer.has_forecast and usual > 0):
            return loads
        lifted: Floats = loads * (chances @ readings[self._positions] / usual)
        return lifted

    def start(self, y: int) -> Floats:
        """The kWh of the `y` days before the first, newest first. A missing day gets the mean."""
        known = self._use[: self._positions[0]][::-1][:y]
        return np.append(known, np.full(y - known.size, self.loads[0].mean()))

    @cached_property
    def can_be_paid(self) -> Flags:
        """Days that may have an event, with enough days before them for a baseline."""
        least_days = self.day_rule.min_days or self.day_rule.days.y
        is_allowed = self.case.days.refusal[self.days] == 0
        has_days: Flags = is_allowed & (self._positions >= least_days)
        return has_days & (np.maximum(*self.odds) > 0)

    @cached_property
    def _adjustment_readings(self) -> Floats:
        readings = np.maximum(self.case.days.adjustment_kwh[self._history], 0)
        is_known = np.isfinite(readings)
        return np.where(is_known, readings, readings[is_known].mean() if is_known.any() else 0)

    @cached_property
    def _adjustment_loads(self) -> Floats:
        """kWh in the adjustment hours that go with each of `loads`."""
        return loads_alongside(self._use, self._adjustment_readings, self._positions)

    @cached_property
    def event_adjustment_loads(self) -> Floats:
        """kWh in the adjustment hours that go with each of `event_loads`, (days, values)."""
        return self._on_event_days(self._adjustment_loads, self._adjustment_readings)

    @property
    def has_plain_days(self) -> bool:
        """Whether the rule is an X of Y with equal weights that skips no days before events."""
        is_unweighted = self.day_rule.kind.is_x_of_y and not self.day_rule.weights
        return is_unweighted and not self.case.rule.skip_days_before

    @cached_property
    def weights(self) -> Weights:
        """The weight that each day can expect in each event's baseline."""
        customer = self.case.customer
        y = self.day_rule.days.y
        start = self._history[: self._positions[0]][-y:]
        if self.has_plain_days and start.size == y and not customer.has_forecast:
            return weights_in_chain(*self.odds, y, self.days, start, customer.use.size)
        return weights_over_calendars(self.case, self.is_weekend, self.days, self._calendars)

    @property
    def planned_weights(self) -> Floats:
        """Each planned day's weight in each event's baseline, (event days, days)."""
        return self.weights.of_days[:, self.days]

    @cached_property
    def _calendars(self) -> Flags:
        """The calendars of events that the customer believes in, (paths, days of its history)."""
        customer = self.case.customer
        if customer.has_forecast:
            return np.pad(customer.is_event, ((0, 0), (customer.first_day, 0)))
        draws = strata(DRAWN_CALENDARS, self.days.size, np.random.default_rng(customer.seed))
        calendars = np.zeros((DRAWN_CALENDARS, customer.use.size), np.bool_)
        calendars[:, self.days] = self.events.calendars(draws.T)
        return calendars

    @cached_property
    def trial_seasons(self) -> TrialSeasons:
        days, values = self.loads.shape
        draws = strata(TRIAL_PATHS, days, np.random.default_rng([self.case.customer.seed, 1])).T
        loads = self.loads[np.arange(days), np.minimum(draws * values, values - 1).astype(int)]
        calendars = self._calendars[np.arange(TRIAL_PATHS) % len(self._calendars)]
        return TrialSeasons(loads, calendars[:, self.days], calendars)

    @property
    def most_counted(self) -> float:
        """The most kWh of baseline, over all events, that one kWh on a quiet day can expect."""
        if plain := self.day_rule.solved_as:
            return gaming_index(plain, self.events, 1, 1)
        chance, quiet, _ = self.weights
        counted = chance @ self.planned_weights
        return float(np.max(counted[quiet > 0] / quiet[quiet > 0], initial=0))

    def _counted(self, readings: Floats, loads: Floats) -> Counted:
        """Scale `loads` so that, weighted as in baselines, they match the real `readings`."""
        chance, _, weights = self.weights
        carried = chance @ self.planned_weights
        kwh = np.zeros(self.case.customer.use.size)
        kwh[self._history] = readings
        real = carried @ kwh[self.days]
        usual = carried @ loads.mean(axis=1)
        scaled = loads * (np.clip(real / usual, 1 / 4, 4) if usual > 0 else 1)
        kwh[self.days] = scaled.mean(axis=1)
        return Counted(scaled, np.maximum(weights @ kwh, 0))

    @cached_property
    def counted_window(self) -> Counted:
        return self._counted(self._use, self.loads)

    @cached_property
    def counted_adjustment(self) -> Counted:
        return self._counted(self._adjustment_readings, self._adjustment_loads)
