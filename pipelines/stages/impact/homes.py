"""Each home's own response to its events, once the fleet's errors are known."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.measurement.impact import ControlErrors
from drcore.measurement.response import HomeSums, home_sums
from pipelines.days.calendar import Window
from pipelines.execution.shards import Shard
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope
from pipelines.stages.impact.events import MeasuredEvents
from pipelines.stages.impact.periods import Group, HomeLoads, corrected, correction_of, events_of


class WindowErrors(NamedTuple):
    """What the fleet's reference got wrong around one window's events.

    Attributes:
        correction: (periods, days), the non-participants' factor on the reference.
        common: (periods, days), the relative error that participants then shared on ordinary days.
        likeness: (days,), for how many of the window's events each day is a like day.
        event_numbers: (days,), each measured event's place among all events, and otherwise -1.
    """

    correction: Floats
    common: Floats
    likeness: Ints
    event_numbers: Ints


def window_errors(events: MeasuredEvents) -> dict[Window, WindowErrors]:
    """The fleet's errors in each window that has a measured event."""
    references = events.scope.references
    found = {}
    first = 0
    for window, places in events.places.items():
        sums = events.sums[window]
        # A home's own peak hours are no window of the log's, and take all of its like days.
        alike = references.like_days.get(
            window, np.concatenate(list(references.like_days.values()))
        )
        numbers = np.full(references.days.size, -1)
        numbers[places] = first + np.arange(places.size)
        first += places.size
        found[window] = WindowErrors(
            correction=np.array([correction_of(period) for period in sums]),
            common=np.nan_to_num(
                [corrected(period, Group.QUIET).relative_error for period in sums]
            ),
            likeness=np.bincount(alike, minlength=events.scope.calendar.size)[references.days],
            event_numbers=numbers,
        )
    return found


@dataclass
class HomeResults(Addable):
    """Some homes' own sums.

    Attributes:
        participants: Each one's `HomeSums`, by id, as an array of (fields, periods).
        controls: The non-participants' errors in the events, if there are any.
    """

    participants: dict[str, Floats] = field(default_factory=dict)
    controls: ControlErrors = field(default_factory=lambda: ControlErrors(np.zeros(1), 0.0, 0.0))


def _own_sums(household: Household, fleet: dict[Window, WindowErrors]) -> tuple[HomeSums, Floats]:
    """The home's sums over its events, and its kWh beyond the reference in each of the fleet's."""
    is_outside = household.id in household.scope.participants.outside
    beyond = np.zeros(1 + max(int(errors.event_numbers.max()) for errors in fleet.values()))
    in_events = [np.zeros((3, 3, 0))]
    days = [np.zeros(0, np.int64)]
    on_like_days = [np.zeros((2, 3, 0))]
    for window, is_called in events_of(household).items():
        if errors := fleet.get(window):
            loads = HomeLoads.around(household, window)
            reference = loads.reference * errors.correction
            size = loads.size + reference - loads.reference
            is_event = (is_called | is_outside) & (errors.event_numbers >= 0)
            in_events.append(np.array([reference, loads.actual, size])[..., is_event])
            days.append(household.scope.references.days[is_event])
            beyond[errors.event_numbers[is_event]] = np.nan_to_num(loads.actual - reference)[
                0, is_event
            ]
            missed = loads.quiet - reference - (0 if is_outside else errors.common * size)
            weight = np.broadcast_to(errors.likeness, size.shape)
            on_like_days.append(np.array([missed, weight])[..., errors.likeness > 0])
    like_days = np.concatenate(on_like_days, axis=-1)
    sums = home_sums(np.concatenate(in_events, axis=-1), np.concatenate(days), *like_days)
    return sums, beyond


def measure_homes(scope: Scope, fleet: dict[Window, WindowErrors], shard: Shard) -> HomeResults:
    """Each of the shard's homes against its own reference, in the events and on days like them."""
    results = HomeResults()
    for household_id, meter in shard.meters():
        sums, beyond = _own_sums(Household(household_id, meter, scope), fleet)
        if household_id in scope.participants.outside:
            variance = float(np.nan_to_num(sums.noise[0]) ** 2)
            own = ControlErrors(np.outer(beyond, beyond), variance, variance**2)
            results += HomeResults(controls=own)
        else:
            results.participants[household_id] = np.array(sums)
    return results
