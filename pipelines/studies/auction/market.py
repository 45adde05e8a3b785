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
PAPER_USERS, PAPER_PENALTY, PAPER_SENSITIVITIES = 500, 5.0, (0.05, 0.06)
# The slides do not give their population. This is `Population.fit` on the 114 apartments of the
# UMass Smart* data set (Barker et al. 2012), weekdays 08:00-09:00, 2 January to 12 May 2015.
DEFAULT_POPULATION = Population(
    centre=np.array([0.773, -1.323, 0.126]),
    covariance=np.array(
        [[0.1052, -0.0359, 0.0003], [-0.0359, 0.0436, 0.0081], [0.0003, 0.0081, 0.0141]]
    ),
)
# A large market averages its own luck, and needs fewer events.
MOST_EVENTS, BIDS_WANTED = 50, 25_000
AMOUNTS = [field.name for field in fields(Settlement)]

Rule = Callable[[Bids, float], Floats]


@dataclass(frozen=True)
class AuctionEvent:
    users: Users
    bids: Bids


def _baselines(
    household: StudyHousehold, days: int, events: int, rng: np.random.Generator
) -> Floats:
    """Before each peak day in turn; or, where events fall on any day, from days at random."""
    if FEWEST_PEAK_DAYS <= household.is_peak.sum() < household.loads.size:
        return np.resize(household.baselines(days), events)
    means: Floats = rng.choice(household.loads, (events, days)).mean(axis=1)
    return means


@dataclass(frozen=True)
class Market:
    """`histories` are real loads on days like event days, from which `households` they come.

    Without them, baselines are drawn from `loads`.
    """

    names: list[str]
    loads: Lognormal
    sensitivity: Floats
    penalty_price: float
    histories: Sequence[Floats] = ()
    households: Sequence[StudyHousehold] = ()

    @classmethod
    def of(cls, households: Sequence[StudyHousehold], penalty_price: float) -> Self:
        """α is set so that a first small reward moves a household as it does in the audit."""
        histories = [each.event_loads for each in households]
        sensitivity = np.array(
            [-each.elasticity / each.utility.retail_price for each in households]
        )
        names = [each.id for each in households]
        return cls(
            names, Lognormal.fit(histories), sensitivity, penalty_price, histories, households
        )

    @classmethod
    def drawn(
        cls,
        population: Population,
        sensitivity: Floats,
        penalty_price: float,
        rng: np.random.Generator,
    ) -> Self:
        names = [f"synthetic-{number + 1}" for number in range(len(sensitivity))]
        return cls(names, population.draw(len(names), rng), sensitivity, penalty_price)

    def events(self, baseline_days: int, rng: np.random.Generator) -> list[AuctionEvent]:
        count = min(max(BIDS_WANTED // len(self.names), 1), MOST_EVENTS)
        if self.histories:
            drawn = [_baselines(each, baseline_days, count, rng) for each in self.households]
            baselines = np.array(drawn).T
        else:
            days = (self.loads.sample(baseline_days, rng) for _ in range(count))
            baselines = np.array([each.mean(axis=0) for each in days])
        users = (Users(self.loads, self.sensitivity, row, self.penalty_price) for row in baselines)
        return [AuctionEvent(each, each.bids()) for each in users]


def settle(events: Sequence[AuctionEvent], rule: Rule, target_kwh: float) -> pl.DataFrame:
    """A row for each user in each event that meets the target."""
    names, blocks = ["event", "user", "reward", *AMOUNTS], []
    for number, event in enumerate(events):
        with suppress(TargetTooLargeError):
            rewards = rule(event.bids, target_kwh)
            user, amounts = np.arange(len(rewards)), vars(event.users.settle(rewards)).values()
            blocks.append(np.column_stack([np.full_like(user, number), user, rewards, *amounts]))
    rows = np.concatenate([np.empty((0, len(names))), *blocks])
    return pl.DataFrame(rows, schema=names, orient="row").fill_nan(None)


def per_event(settled: pl.DataFrame, events: int) -> pl.DataFrame:
    """One row of means over the events that cleared, out of `events`."""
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
