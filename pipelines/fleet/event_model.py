"""The calendars on which designs are simulated.

Every household shares one set of random draws, so its calendars never depend on the fleet. A model
that is fitted to a log calls as many events as the log did.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.events.daily import DailyEvents
from drcore.events.markov import MarkovEvents
from drcore.events.peak import peak_calendars
from drcore.events.spread import spread_calendars
from drcore.events.temperature import LogisticEvents, ThresholdEvents
from pipelines.config.settings import Config
from pipelines.days.calendar import Window
from pipelines.fleet.scope import Scope
from pipelines.fleet.seasons import logged_ranges, seasons_of
from pipelines.text.wording import counted
from warehouse.errors import InputError

# Every household may have a log of its own.
MOST_KEPT = 256
PEAK_DAYS = {"cold": "coldest days", "hot": "hottest days", "load": "days of highest load"}

Dates = tuple[date, ...]


@dataclass(frozen=True, eq=False)
class Calendars:
    """The events that one household is simulated on.

    Attributes:
        is_event: (calendars, days from the season's first to its last).
        odds: The season's average chances, on weekdays and on weekend days.
    """

    is_event: Flags
    odds: tuple[MarkovEvents, MarkovEvents]


@dataclass(frozen=True, eq=False)
class _Evidence:
    """What a log shows of how events are called, for fitting a model to it.

    Attributes:
        is_event: (days of the calendar,).
        spells: The stretches of program days on which events could have been called.
        events: How many there were in a season.
        is_open: (the season's days,): those on which a fitted model may call an event.
        is_this_season: Whether the events lie in the audited season itself.
    """

    is_event: Flags
    spells: list[Ints]
    events: float
    is_open: Flags
    is_this_season: bool


class EventModel:
    """Makes each household's calendars of events, `count` of them, as `[events]` says."""

    def __init__(self, scope: Scope, config: Config) -> None:
        self._scope = scope
        self._settings = settings = config.events
        self.is_replay = settings.model == "log"
        is_fixed = settings.model == "dates" or (
            settings.model == "peak" and not settings.dispatch_noise
        )
        # A measured home's real events are replayed as its meter showed them, with nothing drawn.
        self.is_as_metered = self.is_replay and config.customer.is_measured
        is_noisy = config.customer.true_loads == "noisy"
        is_certain = self.is_as_metered or (is_fixed and not self._logged(scope.log.dates).any())
        self.count = 1 if is_certain and not is_noisy else settings.calendars
        shape = (self.count, scope.season.size)
        self._draws = np.random.default_rng([config.seed, 0]).random(shape)
        self._noise = np.random.default_rng([config.seed, 1]).standard_normal(shape)
        self._made: dict[tuple[Dates, Window], Calendars] = {}

    def _logged(self, dates: Dates | list[date]) -> Flags:
        return self._scope.calendar.flags(dates)[self._scope.season]

    def calendars(self, dates: Dates, window: Window) -> Calendars:
        """The calendars of a household whose real events in `window` fell on these `dates`."""
        key = dates if self._settings.model in ("log", "markov", "logistic") else (), window
        if (made := self._made.get(key)) is None:
            made = self._make_calendars(*key)
            if len(self._made) < MOST_KEPT:
                self._made[key] = made
        return made

    @property
    def event_hours(self) -> float:
        """A usual household's hours of events in a season."""
        log = self._scope.log
        window = self._scope.usual_window
        if not self.is_replay:
            events = self.calendars(log.usual_dates, window).is_event.sum() / self.count
            return float(events * window.hours) / self._scope.seasons
        days = log.windows_of(log.usual_household, window).items()
        hours = sum(w.hours for day, windows in days if self._logged([day]).any() for w in windows)
        return hours / self._scope.seasons

    @property
    def days(self) -> Ints:
        """The days that can have an event: those logged or set, or else every program day."""
        days = self._scope.season
        dates = self._scope.log.dates if self.is_replay else self._settings.dates
        return days[self._logged(dates)] if dates else days

    def describe(self) -> str:
        """How the events are chosen, in words."""
        settings = self._settings
        log = self._scope.log
        if settings.model == "log":
            days = counted(self._logged(log.dates).sum(), "day")
            return f"the event log's own {days}, each in its own hours"
        if settings.model == "peak":
            days = f"the season's {settings.count} {PEAK_DAYS[self._scope.peaks_by]}"
            if noise := settings.dispatch_noise:
                return f"{days}, give or take {noise:g} standard deviations of forecast error"
            return days
        if settings.model == "dates":
            return f"{len(set(settings.dates))} fixed dates"
        if settings.model == "threshold":
            side = "below" if settings.when == "cold" else "above"
            return (
                f"a {settings.probability:.0%} chance on days at or {side} "
                f"{self._threshold_c():.1f} °C"
            )
        if settings.model == "logistic":
            source = "as set" if settings.midpoint_c is not None else "fitted to the event log"
            return f"a chance that is logistic in temperature, {source}"
        chain = self._chain(evidence := self._evidence(()))
        text = f"a {chain.p0:.0%} chance after a quiet day and {chain.p1:.0%} after an event"
        if evidence is None or None not in (settings.p0, settings.p1):
            return text
        own = ", per household where it has its own" if log.named_households else ""
        return f"{text}, fitted to the event log{own}"

    def _evidence(self, dates: Dates) -> _Evidence | None:
        """The logged events to fit a model to, or None if the log has none on a program day.

        They are the audited season's since enrolment, or else the whole log's. A household with no
        `dates` is taken to be like the usual one.
        """
        scope = self._scope
        is_event = scope.calendar.flags(dates or scope.log.usual_dates) & scope.is_program_day
        start = scope.calendar.index(scope.participants.first_day or date.min)
        is_open = scope.season >= start
        if (events := is_event[scope.season[is_open]].sum()) and is_open.sum() > 1:
            return _Evidence(is_event, [d[d >= start] for d in scope.ranges], events, is_open, True)
        if spells := list(logged_ranges(np.flatnonzero(is_event), scope.is_program_day)):
            per_season = is_event.sum() / len(seasons_of(np.flatnonzero(is_event)))
            return _Evidence(is_event, spells, per_season, np.ones_like(is_open), False)
        return None

    def _chain(self, evidence: _Evidence | None) -> MarkovEvents:
        fitted = MarkovEvents()
        if evidence:
            fitted = MarkovEvents.fit(*(evidence.is_event[days] for days in evidence.spells))
            if not (evidence.is_this_season and fitted.p0 > 0 and fitted.p1 < 1):
                # Keep the length of the log's runs, and spread its events over this season.
                rate = min(evidence.events / evidence.is_open.sum(), 0.5)
                again = min(fitted.p1, 1 - 1 / max(evidence.events, 1))
                fitted = MarkovEvents(rate * (1 - again) / (1 - rate), again)
        return replace(fitted, **self._settings.model_dump(include={"p0", "p1"}, exclude_none=True))

    def _drawn(self, chain: MarkovEvents, draws: Floats, first: float | None = None) -> Flags:
        """Draw calendars from the chain. Day 0 is quiet, and `first` replaces day 1's chance."""
        p0, p1 = chain.by_day(draws.shape[1])
        if first is not None:
            p0[1] = first
        if self._settings.spread:
            return spread_calendars(p0, p1, draws[0].copy(), self.count)
        return DailyEvents(p0, p1).calendars(draws)

    def _by_chain(self, chain: MarkovEvents, evidence: _Evidence | None) -> Flags:
        ends = np.cumsum([days.size for days in self._scope.ranges])[:-1]
        if not evidence or self._settings.p0 is not None:
            return np.hstack([self._drawn(chain, part) for part in np.hsplit(self._draws, ends)])
        # A chain that always began on a quiet day would call fewer events than the log did.
        rate = chain.p0 / (1 - chain.p1 + chain.p0)
        is_event = np.zeros(self._draws.shape, np.bool_)
        for span in np.split(np.arange(evidence.is_open.size), ends):
            if (days := span[evidence.is_open[span]]).size:
                draws = self._draws[:, np.r_[days[0], days]]
                is_event[:, days] = self._drawn(chain, draws, rate)[:, 1:]
        return is_event

    def _threshold_c(self) -> float:
        fahrenheit = self._settings.threshold_f
        return (
            (self._settings.threshold_c or 0) if fahrenheit is None else (fahrenheit - 32) * 5 / 9
        )

    def _on_dates(self) -> Flags:
        calendar = self._scope.calendar
        season = self._scope.season
        if stray := [day for day in self._settings.dates if calendar.index(day) not in season]:
            raise InputError(
                f"events.dates: {stray[0]} is not a program day of the season, which runs from "
                f"{calendar.day(season[0])} to {calendar.day(season[-1])}. Remove it, or change "
                "program.season, program.days or program.holidays."
            )
        return np.tile(self._logged(self._settings.dates), (self.count, 1))

    def _on_peak_days(self) -> Flags:
        scores = self._scope.peak_scores[self._scope.season]
        count = self._settings.count
        starts = np.searchsorted(self._scope.season, self._scope.season_starts)
        seasons = np.split(np.arange(scores.size), starts)
        if count >= (days := min(np.isfinite(scores[each]).sum() for each in seasons)):
            raise InputError(
                f"events.count is {count}, but the season has only {counted(days, 'day')} to "
                "choose from. Call fewer events, or lengthen program.season."
            )
        noise = self._settings.dispatch_noise * self._noise
        return np.hstack([peak_calendars(scores[each], count, noise[:, each]) for each in seasons])

    def _fitted_logistic(self, dates: Dates, temperature: Floats, forecast: Floats) -> Flags:
        for evidence in filter(None, (self._evidence(dates), self._evidence(()))):
            days = np.concatenate(evidence.spells)
            days = days[np.isfinite(temperature[days])]
            if 0 < evidence.is_event[days].sum() < days.size and np.ptp(temperature[days]):
                model = LogisticEvents.fit(temperature[days], evidence.is_event[days])
                forecast = np.where(evidence.is_open, forecast, np.nan)
                return model.calendars_with(evidence.events, self._draws, forecast)
        raise InputError(
            'events.model = "logistic" is fitted to an event log with events, quiet days and '
            "their weather. Give --events, or set events.midpoint_c and events.slope_per_c."
        )

    def _by_temperature(self, dates: Dates, window: Window) -> Flags:
        settings = self._settings
        temperature = self._scope.temperature(window)
        in_season = temperature[self._scope.season]
        if (known := np.isfinite(in_season)).mean() < 0.5:
            raise InputError(
                f'events.model = "{settings.model}" needs the season\'s temperatures, and only '
                f"{known.sum()} of its {known.size} days have one. Give them with --weather."
            )
        forecast = in_season + settings.temperature_noise_c * self._noise
        if settings.model == "threshold":
            rule = ThresholdEvents(
                self._threshold_c(), settings.probability, settings.when == "cold"
            )
            is_event = rule.calendars(self._draws, forecast)
        elif settings.midpoint_c is not None and settings.slope_per_c is not None:
            curve = LogisticEvents(settings.midpoint_c, settings.slope_per_c)
            is_event = curve.calendars(self._draws, forecast)
        else:
            is_event = self._fitted_logistic(dates, temperature, forecast)
        if not is_event.any():
            raise InputError(
                f"[events] calls no event: in the season, {window} is between "
                f"{np.nanmin(in_season):.1f} and {np.nanmax(in_season):.1f} °C. Move the threshold."
            )
        return is_event

    def _make_calendars(self, dates: Dates, window: Window) -> Calendars:
        season = self._scope.season
        model = self._settings.model
        chain = None
        if model == "markov":
            chain = self._chain(evidence := self._evidence(dates))
            drawn = self._by_chain(chain, evidence)
        elif model == "log":
            drawn = np.tile(self._logged(dates), (self.count, 1))
        elif model == "peak":
            drawn = self._on_peak_days()
        else:
            drawn = self._on_dates() if model == "dates" else self._by_temperature(dates, window)
        is_event = np.zeros((self.count, season[-1] - season[0] + 1), np.bool_)
        is_event[:, season - season[0]] = drawn

        def odds(is_chosen: Flags) -> MarkovEvents:
            if is_chosen.all() or is_chosen.sum() < 2:
                return chain or MarkovEvents.fit(drawn)
            return MarkovEvents.fit(drawn[:, is_chosen])

        is_weekend = self._scope.is_weekend[season]
        return Calendars(is_event, (odds(~is_weekend), odds(is_weekend)))
