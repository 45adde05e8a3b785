"""The auction at one target, then as the target and the baseline's days vary."""

from dataclasses import astuple, dataclass, fields
from decimal import ROUND_FLOOR, Context

import numpy as np
import polars as pl

from drcore.mechanisms.auction.clearing import clear, clear_omnisciently, largest_target
from drcore.mechanisms.auction.lognormal import MIN_READINGS, Population
from drcore.mechanisms.auction.misreports import BestMisreport, search_misreports
from pipelines.studies.auction import charts, results
from pipelines.studies.auction.market import (
    DEFAULT_POPULATION,
    PAPER_PENALTY,
    PAPER_SENSITIVITIES,
    PAPER_USERS,
    AuctionEvent,
    Clearing,
    Market,
    per_event,
    settle,
)
from pipelines.studies.comparison import publish_comparison
from pipelines.studies.fleet import Fleet
from pipelines.studies.output import StudyOutput
from pipelines.text.messages import log
from warehouse.errors import InputError

PROVIDERS: dict[str, Clearing] = {"auction": clear, "omniscient": clear_omnisciently}
BASELINE_DAYS = (1, 2, 3, 5, 10, 20, 40, 80)
TARGET_SHARES = (0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
DEFAULT_LOAD_SHARE = 0.1
# Each false report is a whole auction, so the search keeps to this many users.
SEARCHED_USERS = 500
REPORTS = 6


@dataclass(frozen=True)
class AuctionOptions:
    """The options of `draudit study auction`. None asks for the default."""

    target_kwh: float | None
    penalty_price: float | None
    baseline_days: int
    users: int | None
    seed: int


def run(output: StudyOutput, fleet: Fleet | None, options: AuctionOptions) -> None:
    """Run the auction on the fleet's households, or on synthetic users, and write the results.

    A run on real households is also published to their workspace.
    """
    rng = np.random.default_rng(options.seed)
    days = options.baseline_days
    market = _market(fleet, options, rng)
    is_drawn = not market.households
    output.is_synthetic |= is_drawn
    log.info("Clearing the auction...")
    simulated = market.events(days, rng)
    limits = [largest_target(event.bids) for event in simulated]
    events = [event for event, limit in zip(simulated, limits, strict=True) if limit > 0]
    largest = _rounded_down(min((limit for limit in limits if limit > 0), default=0))
    target = _target(output, options, market, None if is_drawn else fleet, largest)
    caveat = ""
    failed = len(simulated) - len(events)
    if failed:
        caveat = f"In {failed} of {len(simulated)} events no target can be met; they are left out."
        output.show(caveat)
    outcomes = [_outcomes("headline", events, days, target)]
    outcomes += [_outcomes("target", events, days, share * largest) for share in TARGET_SHARES]
    for other in sorted({*BASELINE_DAYS, days}):
        varied = events if other == days else market.events(other, rng)
        outcomes.append(_outcomes("baseline_days", varied, other, target))
    sweeps = pl.concat(outcomes)
    log.info("Searching for a misreport that pays...")
    misreports = _misreports(market, events[0], target, rng)
    settled = settle(events, clear, target)
    users = results.per_user(market, events, settled)
    output.table("users", users)
    output.table("outcomes", sweeps)
    output.table("misreports", misreports)
    output.table("population", results.population(market))
    charts.outcomes(output, sweeps, target, days)
    charts.loads(output, market)

    who = "synthetic users" if output.is_synthetic else "households"
    shown = "cleared_pct", "users_chosen", "reward_price", "real_kwh", "virtual_kwh", "net_payments"
    output.show_frame(
        sweeps.filter(sweep="headline").select("provider", *shown),
        f"{len(market.names):,} {who}, a target of {target:g} kWh and a penalty of "
        f"{market.penalty_price:g}: the mean event",
    )
    output.show(f"The largest target that every simulated event can meet is {largest:g} kWh.")
    least = settled.drop_nulls("reward").select((pl.col("rewards") - pl.col("penalties")).min())
    output.show(
        f"The least that a chosen user expects to gain, before discomfort, is {least.item():.2g}.\n"
    )
    output.show_frame(
        misreports.select("rule", "target_kwh", "tried", "gain"),
        "The best misreport found",
        decimals=6,
    )
    if fleet and not is_drawn:
        alternative = results.alternative(market, settled, users, target, days, caveat)
        tables = {"auction_households": users, "auction_outcomes": sweeps}
        publish_comparison(output, fleet, "auction", [alternative], tables)


def _market(fleet: Fleet | None, options: AuctionOptions, rng: np.random.Generator) -> Market:
    if fleet is None:
        sensitivity = rng.uniform(*PAPER_SENSITIVITIES, options.users or PAPER_USERS)
        penalty = options.penalty_price or PAPER_PENALTY
        return Market.drawn(DEFAULT_POPULATION, sensitivity, penalty, rng)
    households = [each for each in fleet.households if len(each.loads) >= MIN_READINGS]
    if not households:
        raise InputError(f"No household has {MIN_READINGS} season days. Audit a longer season.")
    left_out = len(fleet.households) - len(households)
    if left_out:
        log.info(f"Left out {left_out} households with fewer than {MIN_READINGS} season days.")
    market = Market.of(households, options.penalty_price or fleet.middle_rebate)
    if options.users is None:
        return market
    sensitivity = rng.choice(market.sensitivity, options.users)
    return Market.drawn(Population.fit(market.loads), sensitivity, market.penalty_price, rng)


def _rounded_down(kwh: float) -> float:
    """Round down to five figures, so that a printed limit can be typed back in."""
    return float(Context(prec=5, rounding=ROUND_FLOOR).create_decimal(kwh))


def _target(
    output: StudyOutput,
    options: AuctionOptions,
    market: Market,
    fleet: Fleet | None,
    largest: float,
) -> float:
    users = len(market.names)
    if largest <= 0:
        raise InputError(
            f"No target can be met in a market of {users:,}: the largest is 0 kWh. "
            "Each chosen user's reward is set by others who could replace it, so more are needed. "
            "--users 500 draws that many like them."
        )
    if options.target_kwh is not None:
        if options.target_kwh > largest:
            raise InputError(
                f"A target of {options.target_kwh:,g} kWh cannot be met by these {users:,} users. "
                f"The largest that every simulated event can meet is {largest:g} kWh: "
                f"try --target {largest:g}."
            )
        return options.target_kwh
    wanted = DEFAULT_LOAD_SHARE * float(market.loads.mean.sum())
    if fleet is not None:
        alike = fleet.designs.filter(pl.col("events") > 0, rebate_price=fleet.middle_rebate)
        bought = alike.select((pl.col("honest_real_kwh") / pl.col("events")).median()).item()
        wanted = bought or wanted
    if wanted > largest:
        output.show(
            f"The default target, {wanted:,.1f} kWh, cannot be met. Using the largest that can.\n"
        )
    return min(_rounded_down(wanted), largest)


def _outcomes(
    sweep: str, events: list[AuctionEvent], baseline_days: int, target: float
) -> pl.DataFrame:
    return pl.concat(
        per_event(settle(events, rule, target), len(events)).select(
            pl.lit(sweep).alias("sweep"),
            pl.lit(provider).alias("provider"),
            pl.lit(baseline_days).alias("baseline_days"),
            pl.lit(target).alias("target_kwh"),
            pl.all(),
        )
        for provider, rule in PROVIDERS.items()
    )


def _misreports(
    market: Market, event: AuctionEvent, target_kwh: float, rng: np.random.Generator
) -> pl.DataFrame:
    """Search for a false report that pays, under our rule and under the rule as printed.

    There are two targets: one like the study's, and one just low enough that the middle user's
    price meets it without that user's own reduction.
    """
    liars = np.arange(min(len(market.names), SEARCHED_USERS))
    users = event.users.take(liars)
    bids = users.bids()
    largest = largest_target(bids)
    order = np.argsort(bids.threshold)
    middle = len(liars) // 2
    tipped = bids.take(order[:middle]).reduction(bids.threshold[order[middle]]).sum() * (1 - 1e-9)
    alike = min(target_kwh * len(liars) / len(market.names), largest)
    targets = [kwh for kwh in (alike, float(tipped)) if 0 < kwh <= largest]
    return pl.DataFrame(
        [
            (rule, target, *astuple(search_misreports(users, target, liars, REPORTS, rng, printed)))
            for rule, printed in (("draudit", False), ("as printed", True))
            for target in targets
        ],
        schema=["rule", "target_kwh", *(field.name for field in fields(BestMisreport))],
        orient="row",
    ).drop("user")
