"""Markov calendars that are spread evenly, so that a few serve as well as many.

Each day, the calendars stand in order of their recent days, and events are dealt along that row at
even steps from a random start (systematic sampling). Any one calendar still follows the chain.
Together, they give each day its due share of events, and each recent history too.
"""

import numpy as np

from drcore.arrays import Flags, Floats, kernel


@kernel()
def spread_calendars(p0: Floats, p1: Floats, starts: Floats, count: int) -> Flags:
    """Draw calendars that share each day's events out evenly: flags, (count, days).

    Args:
        p0: The chance of an event after a quiet day, (days,).
        p1: The chance of an event after an event, (days,).
        starts: A uniform draw for each day, (days,).
        count: The number of calendars.

    >>> half = np.full(3, 0.5)
    >>> spread_calendars(half, half, half, 8).sum(axis=0).tolist()
    [4, 4, 4]
    """
    is_event = np.zeros((count, p0.size), np.bool_)
    row = np.arange(count)
    called = np.empty(count, np.int64)
    for day in range(p0.size):
        due = starts[day]
        quiet = events = 0
        for place in range(count):
            path = row[place]
            due += p1[day] if day and is_event[path, day - 1] else p0[day]
            if due >= 1:
                is_event[path, day] = True
                called[events] = path
                due -= 1
                events += 1
            else:
                row[quiet] = path
                quiet += 1
        for place in range(events):
            row[quiet + place] = called[place]
    return is_event
