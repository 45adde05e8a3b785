"""A search for a false report that pays: each is cleared afresh and valued at the true type."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from drcore.arrays import Ints
from drcore.mechanisms.auction.clearing import TargetTooLargeError, clear
from drcore.mechanisms.auction.lognormal import Lognormal
from drcore.mechanisms.auction.users import Bids, Users

# Lies run from a thousandth of a parameter to several times it, evenly in the logarithm.
SMALLEST_LIE, LARGEST_LIE = 1e-3, 1.5


@dataclass(frozen=True)
class BestMisreport:
    """The most gainful of `tried` false reports. A reward is NaN if the user is not chosen."""

    tried: int
    user: int
    gain: float
    true_threshold: float
    reported_threshold: float
    truthful_reward: float
    reward: float


def search_misreports(
    users: Users,
    target_kwh: float,
    liars: Ints,
    reports_each: int,
    rng: np.random.Generator,
    as_printed: bool = False,
) -> BestMisreport:
    """Try random false reports, one user at a time, and return the report that gains most.

    Args:
        users: The users' true types.
        target_kwh: The reduction that the auction buys.
        liars: The positions of the users who take turns to lie.
        reports_each: How many reports each tries. A report misstates the sensitivity and all
            three parameters of the load.
        rng: Draws the lies.
        as_printed: Clear the auction exactly as the slides do.
    """
    truth = users.bids()
    truthful_rewards = clear(truth, target_kwh, as_printed)
    liar_of = np.repeat(liars, reports_each)
    true_types = users.take(liar_of)
    lies = _distort(true_types, rng).bids()
    rewards = np.full(len(liar_of), np.nan)
    for report, liar in enumerate(liar_of):
        bids = Bids(*(column.copy() for column in truth))
        for column, lie in zip(bids, lies, strict=True):
            column[liar] = lie[report]
        # A report that stops the auction earns nothing.
        with suppress(TargetTooLargeError):
            rewards[report] = clear(bids, target_kwh, as_printed)[liar]
    truthful = true_types.settle(truthful_rewards[liar_of]).utility
    gains = true_types.settle(rewards).utility - truthful
    best = int(np.argmax(gains))
    return BestMisreport(
        tried=len(liar_of),
        user=int(liar_of[best]),
        gain=float(gains[best]),
        true_threshold=float(truth.threshold[liar_of[best]]),
        reported_threshold=float(lies.threshold[best]),
        truthful_reward=float(truthful_rewards[liar_of[best]]),
        reward=float(rewards[best]),
    )


def _distort(users: Users, rng: np.random.Generator) -> Users:
    count = len(users.sensitivity)
    loads = users.loads
    size = np.exp(rng.uniform(np.log(SMALLEST_LIE), np.log(LARGEST_LIE), count))
    shape, location, scale, sensitivity = size * rng.uniform(-1, 1, (4, count))
    reported = Lognormal(
        loads.shape * np.exp(shape),
        loads.location + loads.mean * location,
        loads.scale * np.exp(scale),
    )
    return Users(
        reported, users.sensitivity * np.exp(sensitivity), users.baseline_kwh, users.penalty_price
    )
