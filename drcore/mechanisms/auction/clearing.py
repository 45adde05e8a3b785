"""Who is chosen to reduce, and at what reward.

Users are sorted by threshold. The chosen are the shortest run from the cheapest whose expected
reduction, at the last one's threshold, meets the target. Each is paid the threshold at which
that run would end without it. Its own report decides only whether it is chosen, so no
misreport pays.

Two details differ from the slides, which `as_printed` follows to the letter:

- There, the last chosen user can be paid its own threshold, and then gains by misreporting.
- A user whose threshold is above the penalty price expects to exceed its baseline at that
  threshold. The slides count its reduction at a reward that it may not get, and can miss the
  target. Here it counts at its own threshold, the least that it can be paid.
"""

from bisect import bisect_left

import numpy as np

from drcore.arrays import Floats
from drcore.checks import require_positive
from drcore.mechanisms.auction.users import Bids


class TargetTooLargeError(ValueError):
    """The users cannot supply the target. `largest_kwh` is the most that they can."""

    def __init__(self, target_kwh: float, largest_kwh: float) -> None:
        super().__init__(
            f"a target of {target_kwh:g} kWh cannot be met: the largest is {largest_kwh:g} kWh"
        )
        self.largest_kwh = largest_kwh


class _Queue:
    """The users who can gain, cheapest first; ties keep their order."""

    def __init__(self, bids: Bids, as_printed: bool = False) -> None:
        self.order = np.argsort(bids.threshold, kind="stable")[: np.isfinite(bids.threshold).sum()]
        self.bids = bids.take(self.order)
        self.at_threshold = self.bids.reduction(self.bids.threshold)
        # The first `reducers` users all expect to reduce, so up to there supply only rises.
        self.reducers = int(np.argmax(np.append(self.at_threshold, -1) < 0))
        self._responsive = len(self.order) if as_printed else self.reducers

    def counted(self, last: int) -> Floats:
        """The reduction counted for each user up to `last`, at that user's threshold."""
        responsive = min(last + 1, self._responsive)
        moving = self.bids.take(slice(responsive)).reduction(self.bids.threshold[last])
        return np.concatenate([moving, self.at_threshold[responsive : last + 1]])


def clear(bids: Bids, target_kwh: float, as_printed: bool = False) -> Floats:
    """Run the auction, and return each user's reward in money per kWh, or NaN if not chosen.

    Args:
        bids: What the users report.
        target_kwh: The expected reduction to buy.
        as_printed: Follow the slides to the letter, with the two faults that this module lists.

    Raises:
        TargetTooLargeError: If the target is above `largest_target`.
    """
    require_positive(target_kwh=target_kwh)
    queue = _Queue(bids, as_printed)
    start = bisect_left(range(queue.reducers), target_kwh, key=lambda k: queue.counted(k).sum())
    offers = np.full(len(queue.order), np.nan)
    chosen = 0
    for last in range(start, len(queue.order)):
        counted = queue.counted(last)
        supply = counted.sum()
        if not chosen and supply >= target_kwh:
            chosen = last + 1
        is_priced = np.isnan(offers[: last + 1]) & (supply - counted >= target_kwh)
        is_priced[last] &= as_printed
        offers[: last + 1][is_priced] = queue.bids.threshold[last]
        if chosen and not np.isnan(offers[:chosen]).any():
            rewards = np.full(len(bids.threshold), np.nan)
            rewards[queue.order[:chosen]] = offers[:chosen]
            return rewards
    raise TargetTooLargeError(target_kwh, largest_target(bids, as_printed))


def largest_target(bids: Bids, as_printed: bool = False) -> float:
    """Return the largest target in kWh that `clear` can meet.

    A user's reward is set by the auction without that user, so the target must still be met with
    any one user left out.
    """
    queue = _Queue(bids, as_printed)
    best = 0.0
    best_without = np.zeros(len(queue.order))
    for last in range(max(queue.reducers - 2, 0), len(queue.order)):
        counted = queue.counted(last)
        supply = counted.sum()
        np.maximum(best_without[:last], supply - counted[:last], out=best_without[:last])
        best_without[last] = max(best, supply - counted[last]) if as_printed else best
        best = max(best, supply)
    return float(best_without.min(initial=best))


def clear_omnisciently(bids: Bids, target_kwh: float) -> Floats:
    """Choose users as a provider would who knew their true thresholds, and paid each just that.

    Returns each user's reward in money per kWh, or NaN if not chosen.
    """
    require_positive(target_kwh=target_kwh)
    queue = _Queue(bids)
    supply = np.cumsum(queue.at_threshold[: queue.reducers])
    if target_kwh > supply.max(initial=0):
        raise TargetTooLargeError(target_kwh, supply.max(initial=0))
    chosen = queue.order[: np.searchsorted(supply, target_kwh) + 1]
    rewards = np.full(len(bids.threshold), np.nan)
    rewards[chosen] = bids.threshold[chosen]
    return rewards
