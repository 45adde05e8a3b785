"""Events on a season's most extreme days, as a dispatcher with an imperfect forecast calls them."""

import numpy as np

from drcore.arrays import Flags, Floats


def top_days(scores: Floats, count: int) -> Flags:
    """Flag the `count` highest scores along the last axis. A score of NaN is never flagged."""
    order = np.argsort(-scores, axis=-1, kind="stable")
    is_top: Flags = (np.argsort(order, axis=-1) < count) & np.isfinite(scores)
    return is_top


def peak_calendars(scores: Floats, count: int, noise: Floats) -> Flags:
    """Call events on the days that score highest once noise is added: flags, (calendars, days).

    Args:
        scores: How extreme each day is, such as the fleet's load, (days,).
        count: The number of events in each calendar.
        noise: The forecast's errors in standard deviations of the scores, (calendars, days).
    """
    return top_days(scores + (np.nanstd(scores) or 1.0) * noise, count)


def is_load_higher_when_cold(temperature: Floats, load: Floats, count: int) -> bool:
    """Whether the `count` coldest days use more than the `count` hottest.

    `temperature` and `load` are (days,), with no NaN.
    """
    return bool(
        load[top_days(-temperature, count)].sum() > load[top_days(temperature, count)].sum()
    )


def other_calendars(is_event: Flags, usual: Floats, other: Floats) -> Flags:
    """Vary each calendar three ways: half the events, twice the events, and as many on other days.

    Args:
        is_event: The calendars, (calendars, days).
        usual: Scores of the same shape. The lowest events are dropped, and the highest days added.
        other: Scores of the same shape, to whose highest days the events are moved.

    Returns:
        Flags, (3, calendars, days).

    >>> days = np.array([[1.0, 2, 3, 4, 5]])
    >>> other_calendars(days > 3, days, -days)[:, 0].astype(int).tolist()
    [[0, 0, 0, 0, 1], [0, 1, 1, 1, 1], [1, 1, 0, 0, 0]]
    """
    count = is_event.sum(axis=-1, keepdims=True)
    place = np.argsort(np.lexsort((-usual, ~is_event)))
    moved = np.argsort(np.argsort(-other, kind="stable")) < count
    return np.stack([place < (count + 1) // 2, place < 2 * count, moved])
