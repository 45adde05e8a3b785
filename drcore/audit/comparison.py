"""The events on which a household's designs are compared: those that all of them can settle.

A rule that needs ten earlier days misses more of a short record's first events than one that needs
five. That says nothing of which is better in a season to come, so neither is given those events.
"""

from collections.abc import Iterable

import numpy as np

from drcore.arrays import Flags

# A rule that settles less of a home's events, or does not admit the home, would leave too few to
# compare the others on. So it takes none away from them, and pays nothing for those that it misses.
LEAST_SETTLED_SHARE = 0.5


def common_events(is_called: Flags, has_baseline: Iterable[Flags]) -> Flags:
    """The events that every rule can settle. All the arrays have one shape.

    Args:
        is_called: The home's events.
        has_baseline: For each rule, those of them that it can settle.

    >>> called = np.ones(4, bool)
    >>> common_events(called, np.array([[0, 1, 1, 1], [1, 1, 1, 0], [0, 0, 0, 1]], bool)).tolist()
    [False, True, True, False]
    """
    is_common = is_called.copy()
    for is_settled in has_baseline:
        if np.count_nonzero(is_settled) >= LEAST_SETTLED_SHARE * np.count_nonzero(is_called):
            is_common &= is_settled
    return is_common
