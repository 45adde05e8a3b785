"""What a new event would cut at some temperature, from the events that were measured.

The forecast is a straight line in temperature, bent at the balance point if there are both cold
and hot events. Its interval is for one new event, and adds up three doubts: how events scatter
about the line, how single seasons' lines differ, and the error that all measurements share.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from drcore.arrays import Floats, Ints
from drcore.measurement.reference import BALANCE_C

LEAST_EVENTS = 3
# A slope needs this many events over this many degrees. With fewer, the forecast is their mean.
LEAST_EVENTS_FOR_SLOPE = 5
LEAST_RANGE_C = 3
# Events count as cold or hot from this far off the balance point.
MILD_C = 5


class PastEvents(NamedTuple):
    """Measured events. Every field is (events,).

    Attributes:
        temperature_c: NaN throughout if there is no weather.
        cut_kw: The mean cut for each home.
        shared_error_kw: The standard error that the whole season's cuts have in common.
        season: A number that events of one season share.
    """

    temperature_c: Floats
    cut_kw: Floats
    shared_error_kw: Floats
    season: Ints

    def only(self, chosen: Ints) -> "PastEvents":
        return PastEvents._make(each[chosen] for each in self)


class Forecast(NamedTuple):
    """kW for each home in a new event, with a 95% interval."""

    cut_kw: Floats
    low_kw: Floats
    high_kw: Floats


def has_slope(seen_c: Floats) -> bool:
    """Whether events at these temperatures are enough to say how the cut changes with it."""
    return bool(seen_c.size >= LEAST_EVENTS_FOR_SLOPE and np.ptp(seen_c) >= LEAST_RANGE_C)


def _terms(seen_c: Floats, temperature_c: Floats) -> Floats:
    terms = [np.ones(temperature_c.size)]
    if has_slope(seen_c):
        terms.append(temperature_c)
        cold_events = (seen_c < BALANCE_C - MILD_C).sum()
        hot_events = (seen_c > BALANCE_C + MILD_C).sum()
        if min(cold_events, hot_events) >= LEAST_EVENTS:
            terms.append(np.maximum(temperature_c - BALANCE_C, 0))
    return np.column_stack(terms)


def _weights(seen_c: Floats, temperature_c: Floats) -> Floats:
    """(temperatures, events): each event's weight in the least-squares line."""
    return _terms(seen_c, temperature_c) @ np.linalg.pinv(_terms(seen_c, seen_c))


def forecast(events: PastEvents, temperature_c: Floats) -> Forecast:
    """The cut in a new event at each of these temperatures. It needs `LEAST_EVENTS` events.

    >>> events = PastEvents(np.arange(-9.0, -4), np.arange(5.0, 0, -1), *np.zeros((2, 5)))
    >>> forecast(events, np.array([-12.0])).cut_kw.round(2).tolist()
    [8.0]
    """
    seen_c = events.temperature_c
    weights = _weights(seen_c, temperature_c)
    residuals = events.cut_kw - _weights(seen_c, seen_c) @ events.cut_kw
    freedom = seen_c.size - _terms(seen_c, seen_c).shape[1]
    variance = residuals @ residuals / freedom * (1 + (weights**2).sum(axis=1))
    seasons = [events.season == each for each in np.unique(events.season)]
    lines = [
        _weights(seen_c[is_in], temperature_c) @ events.cut_kw[is_in]
        for is_in in seasons
        if has_slope(seen_c[is_in])
    ]
    if len(lines) > 1:
        variance += np.var(lines, axis=0)
    variance += (weights @ events.shared_error_kw) ** 2
    cut = weights @ events.cut_kw
    margin = stdtrit(freedom, 0.975) * np.sqrt(variance)
    return Forecast(cut, cut - margin, cut + margin)


def share_held(events: PastEvents) -> float:
    """The share of the events that lie in the interval of a forecast made without them."""
    everything = np.arange(events.cut_kw.size)
    if everything.size <= LEAST_EVENTS:
        return np.nan
    held = 0
    for left_out in everything:
        made = forecast(
            events.only(np.delete(everything, left_out)), events.temperature_c[[left_out]]
        )
        held += bool(made.low_kw[0] <= events.cut_kw[left_out] <= made.high_kw[0])
    return held / everything.size
