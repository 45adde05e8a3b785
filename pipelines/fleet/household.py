"""One household's readings as daily series, in any window and as any rule needs them."""

from collections import defaultdict
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.baselines.engine import Days, Failure
from drcore.baselines.rule import NOON_MINUTE, Rule
from drcore.measurement.metering import Meter
from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.fleet.controls import ControlPool, Controls
from pipelines.fleet.excluded_periods import days_touched
from pipelines.fleet.reference_load import ReferenceLoad
from pipelines.fleet.rule_inputs import RuleInputs
from pipelines.fleet.scope import Scope


class EventGroup(NamedTuple):
    """A household's real events that share their hours.

    Attributes:
        span: The hours from the first to the last event on each of these days.
        price: (days,), money per kWh as logged, or NaN.
        notice_hours: (days,), as logged, or NaN.
    """

    window: Window
    span: Window
    days: Ints
    price: Floats
    notice_hours: Floats


class Household:
    """One home's meter, read as daily series. Each series has a value for every calendar day."""

    def __init__(self, household_id: str, meter: Meter, scope: Scope) -> None:
        self.id = household_id
        self.meter = meter
        self.scope = scope
        self.had_event = scope.calendar.flags(scope.log.dates_of(household_id))
        self.excluded = scope.excluded.of(household_id)
        self.lift = scope.lifts.get(household_id)
        self.inputs = RuleInputs(household_id, meter, scope, self.had_event, self.excluded)
        self._quiet: dict[Window, Floats] = {}
        self._touched: dict[Window, Flags] = {}
        self._events: dict[bool, list[EventGroup]] = {}

    @cached_property
    def reference(self) -> ReferenceLoad:
        """What the home would have used on event days. Made late, since it keeps the home alive."""
        return ReferenceLoad(
            self.scope, self._reference_kwh, self.scope.weather.station_of(self.id)
        )

    @cached_property
    def hourly_kwh(self) -> Floats:
        """kWh in each hour of each day, (24, days), net of export; NaN in an outage."""
        in_outage = [self.excluded.in_outage(Window.hour(hour)) for hour in range(24)]
        return np.where(in_outage, np.nan, self.scope.calendar.hourly_kwh(self.meter))

    @cached_property
    def load_shape(self) -> Floats:
        """Mean net kW in each hour of the season's quiet days."""
        is_quiet = ~(self.had_event | self.excluded.set_aside(Window(0, DAY_MINUTES)))
        days = self.scope.season[is_quiet[self.scope.season]]
        kwh = self.hourly_kwh[:, days]
        counts = np.isfinite(kwh).sum(axis=1)
        shape: Floats = np.nansum(kwh, axis=1) / np.where(counts, counts, np.nan)
        return shape

    @cached_property
    def window(self) -> Window:
        """The program's window, or the household's own peak hours."""
        if self.scope.window:
            return self.scope.window
        kw = np.nan_to_num(self.load_shape)
        in_a_row = np.sum([np.roll(kw, -n) for n in range(self.scope.program.window_hours)], axis=0)
        return self.scope.possible_windows[int(in_a_row.argmax())]

    @cached_property
    def is_enrolled(self) -> Flags:
        """The days on which a simulated event would call the home."""
        scope = self.scope
        if not scope.honours_enrolment:
            return np.ones(scope.calendar.size, np.bool_)
        return scope.calendar.between(scope.participants.own_dates(self.id))

    @property
    def program_start(self) -> int:
        """The day on which the home's real events begin: its enrolment, or else its first."""
        enrolled = self.scope.participants.enrolled_from(self.id)
        return self.scope.calendar.index(enrolled) if enrolled else int(self.had_event.argmax())

    def window_cuts_readings(self, days: Ints) -> bool:
        """Whether, on these days, the window starts or ends in the middle of a reading."""
        instants = self.scope.calendar.instants
        edges = np.concatenate([instants(self.window.start)[days], instants(self.window.end)[days]])
        return self.meter.cuts_readings(edges)

    def load(self, *windows: Window) -> Floats:
        """Each day's kWh in these windows together, export as zero; NaN unless all is read."""
        return np.maximum(reduce(np.add, map(self.inputs.net_kwh, windows)), 0)

    def quiet_load(self, *windows: Window) -> Floats:
        """Each day's `load` in these windows, with NaN on the `unusual_days`."""
        return np.where(self.unusual_days(*windows), np.nan, self.load(*windows))

    def net_kwh(self, window: Window) -> Floats:
        """Each day's kWh in the window, net of export; NaN in a gap or an outage."""
        return self.inputs.net_kwh(window)

    def quiet_kwh(self, window: Window) -> Floats:
        """Each day's `net_kwh` in the window, with NaN on the `unusual_days`."""
        if window not in self._quiet:
            self._quiet[window] = np.where(self.unusual_days(window), np.nan, self.net_kwh(window))
        return self._quiet[window]

    def ordinary_kwh(self, window: Window) -> Floats:
        """The `quiet_kwh`, less anything that the screen found added to raise a baseline."""
        kwh = self.quiet_kwh(window)
        return self.lift.without(kwh, window) if self.lift else kwh

    def lifted_reference_kwh(self, window: Window) -> Floats:
        """How much higher the reference load in this window would be with the lift left in."""
        as_metered = ReferenceLoad(
            self.scope, self.quiet_kwh, self.scope.weather.station_of(self.id)
        )
        return as_metered.kwh(window, window) - self.reference.kwh(window, window)

    def _reference_kwh(self, window: Window) -> Floats:
        """The use that the reference is fitted on.

        A non-participant leaves out the participants' event days too, so that both err alike.
        """
        if self.id in self.scope.participants.outside:
            return np.where(self.scope.is_usual_event, np.nan, self.quiet_kwh(window))
        return self.ordinary_kwh(window)

    @cached_property
    def event_days_by_window(self) -> dict[Window, Ints]:
        """The days of the home's real events in each window, the most frequent window first."""
        days = defaultdict(list)
        for day, windows in self.scope.log.windows_of(self.id, self.window).items():
            for window in windows:
                days[window].append(self.scope.calendar.index(day))
        return {
            window: np.array(days[window]) for window in sorted(days, key=lambda w: -len(days[w]))
        }

    def is_in_event(self, window: Window) -> Flags:
        """The days on which this window overlaps an event of the home, even an overnight one."""
        if window not in self._touched:
            events = self.event_days_by_window
            self._touched[window] = days_touched(events, window, self.had_event.size)
        return self._touched[window]

    def event_days(self, *windows: Window) -> Flags:
        """The days that had an event, or on which one reached into any of these windows."""
        return reduce(np.logical_or, map(self.is_in_event, windows), self.had_event)

    def event_days_under(self, rule: Rule, window: Window, *others: Window) -> Flags:
        """The `event_days` that a rule keeps out of the baseline of an event in this window."""
        if not rule.half_days_apart:
            return self.event_days(window, *others)
        is_event = np.any([self.is_in_event(each) for each in (window, *others)], axis=0)
        for hours, days in self.event_days_by_window.items():
            if (hours.start < NOON_MINUTE) == (window.start < NOON_MINUTE):
                is_event[days] = True
        return np.asarray(is_event)

    def unusual_days(self, *windows: Window) -> Flags:
        """The `event_days`, and the days that an excluded period sets aside for these windows."""
        return self.event_days(*windows) | self.excluded.set_aside(*windows)

    def rule_inputs(
        self, rule: Rule, window: Window, span: Window, pool: ControlPool | None, program_start: int
    ) -> tuple[Days, Controls | None]:
        """The daily series that a rule reads for this home, and its control group if it has one.

        Args:
            rule: A home that fails its entry test is refused on every day.
            window: The events' hours.
            span: The hours around which the adjustment is read.
            pool: The homes that controls are drawn from.
            program_start: The day before which controls are matched.
        """
        days, controls = self.inputs.days(rule, window, span, pool, program_start)
        if rule.max_rrmse and not self.inputs.entry_rrmse(rule, self.window, pool) < rule.max_rrmse:
            refusal = np.where(days.refusal, days.refusal, Failure.NOT_ELIGIBLE.value)
            days = days._replace(refusal=refusal)
        return days, controls

    def events(self, afternoons_apart: bool) -> list[EventGroup]:
        """The home's real events, grouped as `EventLog.days_by_hours` groups them."""
        if afternoons_apart not in self._events:
            log = self.scope.log
            groups = []
            by_hours = log.days_by_hours(self.id, self.window, afternoons_apart)
            for (window, span), dates in by_hours.items():
                days = np.array([self.scope.calendar.index(day) for day in dates])
                terms = log.terms_of(self.id, self.window, window, dates)
                groups.append(EventGroup(window, span, days, *terms))
            self._events[afternoons_apart] = groups
        return self._events[afternoons_apart]
