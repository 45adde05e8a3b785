"""The users of an auction, and events that differ in the luck of their baselines."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.mechanisms.auction.clearing import TargetTooLargeError
from drcore.mechanisms.auction.lognormal import Lognormal, Population
from drcore.mechanisms.auction.users import Bids, Settlement, Users
from pipelines.studies.fleet import FEWEST_PEAK_DAYS, StudyHousehold

# The slides' setting.
PAPER_USERS = 500
PAPER_PENALTY = 5.0
PAPER_SENSITIVITIES = (0.05, 0.06)
# The slides do not give their population. This is `Population.fit` on the 114 apartments of the
# UMass Smart* data set (Barker et al. 2012), weekdays 08:00-09:00, 2 January to 12 May 2015.
DEFAULT_POPULATION = Population(
    centre=np.array([0.773, -1.323, 0.126]),
    covariance=np.array(
        [[0.1052, -0.0359, 0.0003], [-0.0359, 0.0436, 0.0081], [0.0003, 0.0081, 0.0141]]
    ),
)
# A large market averages its own luck, and needs fewer events.
MOST_EVENTS = 50
BIDS_WANTED = 25_000
AMOUNTS = [field.name for field in fields(Settlement)]

Clearing = Callable[[Bids, float], Floats]


@dataclass(frozen=True)
class AuctionEvent:
    """One event: the users with that day's baselines, and their truthful bids."""

    users: Users
    bids: Bids


def _baselines(home: StudyHousehold, days: int, events: int, rng: np.random.Generator) -> Floats:
    """Return a baseline for each event: each peak day's in turn, or else means of random days."""
    if FEWEST_PEAK_DAYS <= home.is_peak.sum() < home.loads.size:
        return np.resize(home.baselines(days), events)
    means: Floats = rng.choice(home.loads, (events, days)).mean(axis=1)
    return means


@dataclass(frozen=True)
class Market:
    """The users who take part in the auctions.

    Attributes:
        names: Each user's `household_id`.
        loads: Each user's load on an event day.
        sensitivity: α, per unit of reward, (users,).
        penalty_price: Money per kWh above the baseline.
        households: The real households, whose readings make the baselines. If the users are
            synthetic there are none, and baselines are drawn from `loads`.
    """

    names: list[str]
    loads: Lognormal
    sensitivity: Floats
    penalty_price: float
    households: Sequence[StudyHousehold] = ()

    @classmethod
    def of(cls, households: Sequence[StudyHousehold], penalty_price: float) -> Self:
        """Make a market of real households, which a small reward moves as it does in the audit."""
        names = [home.id for home in households]
        loads = Lognormal.fit([home.event_loads for home in households])
        sensitivity = [-home.elasticity / home.utility.retail_price for home in households]
        return cls(names, loads, np.array(sensitivity), penalty_price, households)

    @classmethod
    def drawn(
        cls,
        population: Population,
        sensitivity: Floats,
        penalty_price: float,
        rng: np.random.Generator,
    ) -> Self:
        """Make a market of synthetic users from `population`, one for each `sensitivity`."""
        names = [f"synthetic-{number + 1}" for number in range(len(sensitivity))]
        return cls(names, population.draw(len(names), rng), sensitivity, penalty_price)

    def events(self, baseline_days: int, rng: np.random.Generator) -> list[AuctionEvent]:
        """Simulate events that differ only in their baselines, each a mean of `baseline_days`."""
        count = min(max(BIDS_WANTED // len(self.names), 1), MOST_EVENTS)
        if self.households:
            drawn = [_baselines(each, baseline_days, count, rng) for each in self.households]
            baselines = np.array(drawn).T
        else:
            days = (self.loads.sample(baseline_days, rng) for _ in range(count))
            baselines = np.array([each.mean(axis=0) for each in days])
        users = (Users(self.loads, self.sensitivity, row, self.penalty_price) for row in baselines)
        return [AuctionEvent(each, each.bids()) for each in users]


def settle(events: Sequence[AuctionEvent], rule: Clearing, target_kwh: float) -> pl.DataFrame:
    """Clear each event by `rule`: a row for each user in each event that meets the target."""
    names = ["event", "user", "reward", *AMOUNTS]
    blocks = []
    for number, event in enumerate(events):
        with suppress(TargetTooLargeError):
            rewards = rule(event.bids, target_kwh)
            user = np.arange(len(rewards))
            amounts = vars(event.users.settle(rewards)).values()
            blocks.append(np.column_stack([np.full_like(user, number), user, rewards, *amounts]))
    rows = np.concatenate([np.empty((0, len(names))), *blocks])
    return pl.DataFrame(rows, schema=names, orient="row").fill_nan(None)


def per_event(settled: pl.DataFrame, events: int) -> pl.DataFrame:
    """Sum `settle`'s rows up as one row for the mean event that cleared, out of `events` tried."""
    cleared = pl.col("event").n_unique()
    paid = (pl.col("rewards") - pl.col("penalties")).sum()
    return settled.select(
        (100 * cleared / events).alias("cleared_pct"),
        (pl.col("reward").count() / cleared).alias("users_chosen"),
        pl.col("reward").mean().alias("reward_price"),
        pl.col(AMOUNTS).sum() / cleared,
        (paid / cleared).alias("net_payments"),
        (paid / pl.col("real_kwh").sum()).alias("cost_per_real_kwh"),
    ).fill_nan(None)
