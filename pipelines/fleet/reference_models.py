"""The models behind every home's reference load, which the whole fleet shares."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.reference import DECAY_DAYS, ReferenceModel, like_days
from pipelines.days.calendar import DAY_MINUTES, Window
from pipelines.fleet.weather import Weather

# Without weather, the fleet's load is read in these hours from an event's start and from its end.
HOURS_BEFORE = ((-15, -5), (-5, -3))
HOURS_AFTER = (3, 6)
# One model's targets span at most this many days, so that cost grows in step with the calendar.
BLOCK_DAYS = 183


def weather_model(
    weather: Weather,
    is_weekend: Flags,
    hour: Window,
    days: Ints,
    station: str | None = None,
    decay_days: float = DECAY_DAYS,
) -> ReferenceModel:
    """A model of this `hour` on these `days`, from a station's temperatures or the fleet's."""
    recent_c = weather.temperature(Window(hour.end - 180, hour.end), station)
    daily_c = weather.temperature(hour.last_24_hours, station)
    return ReferenceModel.from_weather(is_weekend, recent_c, daily_c, days, decay_days)


def _blocks(days: Ints) -> list[Ints]:
    blocks = days // BLOCK_DAYS
    return [days[blocks == block] for block in np.unique(blocks)]


class ReferenceModels:
    """Makes and keeps a model for each hour: from weather, or else from the fleet's own load.

    Args:
        weather: The fleet's temperatures, and each station's.
        is_weekend: (days,), holidays included.
        is_ordinary: (days,), the days with readings that had no event and are not set aside.
        events: The days of the real events in each window.
        usual_window: The window whose temperature says which days are alike.
        fleet_kw: `Scope.fleet_kw`, in any unit; needed where weather is lacking.
    """

    def __init__(
        self,
        weather: Weather,
        is_weekend: Flags,
        is_ordinary: Flags,
        events: Mapping[Window, Ints],
        usual_window: Window,
        fleet_kw: Floats | None,
    ) -> None:
        self._weather = weather
        self._is_weekend = is_weekend
        self.is_ordinary = is_ordinary
        self.events = events
        self._usual_window = usual_window
        self._fleet_kw = np.full((is_ordinary.size, 24), np.nan) if fleet_kw is None else fleet_kw
        self._by_weather: dict[tuple[Window, str | None], list[ReferenceModel]] = {}
        self._by_load: dict[tuple[Window, Window], list[ReferenceModel]] = {}
        self._lacking: dict[Window, Ints] = {}

    @cached_property
    def like_days(self) -> dict[Window, Ints]:
        """For each window, the ordinary days most like each of its events, with repeats."""
        ordinary = np.flatnonzero(self.is_ordinary)
        temperature = self._weather.temperature(self._usual_window)
        return {
            window: np.concatenate(
                [like_days(day, ordinary, self._is_weekend, temperature) for day in days]
            )
            for window, days in self.events.items()
        }

    def _days_of(self, event: Window) -> Ints:
        """The window's event days, any days that those events run into, and their like days."""
        days = self.events[event]
        last_days = np.minimum(days + (event.end - 1) // DAY_MINUTES, self.is_ordinary.size - 1)
        return np.unique(np.concatenate([days, last_days, self.like_days[event]]))

    @cached_property
    def days(self) -> Ints:
        """Every day that has a reference load: those of events, and those that test it."""
        return np.unique(np.concatenate([np.zeros(0, np.int64), *map(self._days_of, self.events)]))

    @cached_property
    def window_of_each_day(self) -> dict[Window, Flags]:
        """Which of `days` take each window's models, when the whole day's reference is wanted.

        A day takes those of its first event. An ordinary day takes the most frequent window that
        it is like.
        """
        windows = list(self.events)
        chosen = np.zeros(self.is_ordinary.size, np.int64)
        for window in sorted(windows, key=lambda each: self.events[each].size):
            chosen[self._days_of(window)] = windows.index(window)
        for window in sorted(windows, reverse=True):
            chosen[self.events[window]] = windows.index(window)
        return {window: chosen[self.days] == place for place, window in enumerate(windows)}

    def days_without_weather(self, hour: Window) -> Ints:
        """Those of `days` that lack a temperature in the 24 hours that end with this one."""
        if hour not in self._lacking:
            is_lacking = np.isnan(self._weather.temperature(hour.last_24_hours)[self.days])
            self._lacking[hour] = self.days[is_lacking]
        return self._lacking[hour]

    def of_hour(self, hour: Window, event: Window, station: str | None) -> list[ReferenceModel]:
        """The models of this `hour` for the days of events in the window `event`, one to a day."""
        lacking = self.days_without_weather(hour)
        if (hour, station) not in self._by_weather:
            self._by_weather[hour, station] = [
                weather_model(self._weather, self._is_weekend, hour, block, station)
                for block in _blocks(np.setdiff1d(self.days, lacking))
            ]
        if (hour, event) not in self._by_load:
            days = (
                np.intersect1d(lacking, self._days_of(event)) if event in self.events else lacking
            )
            self._by_load[hour, event] = [self._load_model(hour, event, b) for b in _blocks(days)]
        return self._by_weather[hour, station] + self._by_load[hour, event]

    def _mean_kw(self, clock_hours: Ints) -> Floats:
        hours = 24 * np.arange(self.is_ordinary.size)[:, None] + clock_hours
        kw = self._fleet_kw.take(hours, mode="clip")
        mean: Floats = np.where((hours >= 0) & (hours < 24 * len(hours)), kw, np.nan).mean(axis=1)
        return mean

    def _load_model(self, hour: Window, event: Window, days: Ints) -> ReferenceModel:
        first, last = event.clock_hours[[0, -1]]
        stretches = [first + np.arange(*hours) for hours in HOURS_BEFORE]
        stretches.append(last + 1 + np.arange(*HOURS_AFTER))
        beside_kw = np.column_stack([self._mean_kw(hours) for hours in stretches])
        # Placebo days must do without what most events lack, or the interval is too narrow.
        event_days = self.events.get(event, np.concatenate(list(self.events.values())))
        beside_kw[:, np.isnan(beside_kw[event_days]).mean(axis=0) >= 0.5] = np.nan
        fleet_kw = np.where(self.is_ordinary, self._mean_kw(hour.clock_hours), np.nan)
        return ReferenceModel.from_fleet_load(self._is_weekend, beside_kw, fleet_kw, days)

    def contrast(self, period: Window, event: Window | None, days: Ints) -> Floats:
        """Each day's weight in the fleet's reference on these `days`, less one for the day itself.

        The result is (these days, the calendar's). With no `event`, each day takes its own window.
        """
        hours = period.split(60)
        contrast = np.zeros((days.size, self.is_ordinary.size))
        own_days = {each: self.days[is_own] for each, is_own in self.window_of_each_day.items()}
        for window, own in ({event: days} if event else own_days).items():
            wanted = np.where(np.isin(days, own), days, -1)
            for model in (each for hour in hours for each in self.of_hour(hour, window, None)):
                _, rows, targets = np.intersect1d(wanted, model.targets, return_indices=True)
                contrast[rows, model.span] += model.weights(self.is_ordinary)[targets] / len(hours)
        contrast[np.arange(days.size), days] -= 1
        return contrast

    def methods(self, event: Window) -> dict[int, str]:
        """How each day's reference is made for this window: weather, fleet_load or like_days."""
        hour = event.split(60)[0]
        methods: dict[int, str] = {}
        for model in self.of_hour(hour, event, None):
            drivers = "fleet_load" if model in self._by_load[hour, event] else "weather"
            named = np.where(model.has_drivers, drivers, "like_days")
            methods |= dict(zip(model.targets.tolist(), named.tolist(), strict=True))
        return methods
