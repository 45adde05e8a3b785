"""The auction's tables of users and of their population, and its row in the comparison."""

import numpy as np
import polars as pl

from drcore.mechanisms.auction.lognormal import Population
from pipelines.studies.auction.market import AMOUNTS, AuctionEvent, Market
from pipelines.studies.comparison import Alternative

TRAITS = ["log_mean_kwh", "log_spread_over_mean", "shape"]


def per_user(market: Market, events: list[AuctionEvent], settled: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each user: the fitted load, and the mean outcome over `settled` events."""
    loads = market.loads
    distances = _fit_distances(market) if market.households else [None] * len(market.names)
    means = settled.group_by("user", maintain_order=True).agg(
        (100 * pl.col("reward").is_not_null().mean()).alias("chosen_pct"), pl.col(AMOUNTS).mean()
    )
    types = {
        "household_id": market.names,
        "shape": loads.shape,
        "location_kwh": loads.location,
        "scale_kwh": loads.scale,
        "mean_kwh": loads.mean,
        "fit_distance": pl.Series(distances, dtype=pl.Float64),
        "sensitivity": market.sensitivity,
        "threshold_reward": np.median([event.bids.threshold for event in events], axis=0),
    }
    gain = pl.col("rewards") - pl.col("penalties") - pl.col("discomfort")
    return pl.DataFrame(types).hstack(means.drop("user")).with_columns(gain=gain)


def _fit_distances(market: Market) -> list[float]:
    """Kolmogorov's distance, allowing for tied readings and for the fit's mass at zero."""
    distances = []
    for user, household in enumerate(market.households):
        values, counts = np.unique(household.event_loads, return_counts=True)
        fitted = market.loads.take(np.array([user])).cdf(values)
        seen = np.cumsum(counts) / counts.sum()
        just_below = np.where(values > 0, fitted, 0) - (seen - counts / counts.sum())
        distances.append(float(max(np.max(seen - fitted), np.max(just_below))))
    return distances


def population(market: Market) -> pl.DataFrame:
    """Return the mean and the covariances of the users' load traits, with a row for each trait."""
    fitted = Population.fit(market.loads)
    covariances = {
        f"covariance_{trait}": row for trait, row in zip(TRAITS, fitted.covariance, strict=True)
    }
    return pl.DataFrame({"trait": TRAITS, "centre": fitted.centre} | covariances)


def alternative(
    market: Market,
    settled: pl.DataFrame,
    users: pl.DataFrame,
    target: float,
    baseline_days: int,
    caveat: str,
) -> Alternative:
    total = users.select(pl.col(*AMOUNTS, "gain").sum()).row(0, named=True)
    paid = total["rewards"] - total["penalties"]
    fair_pay = (settled["reward"] * settled["real_kwh"]).to_numpy()
    fair_pay_per_event = float(np.nansum(fair_pay)) / settled["event"].n_unique()
    which_days = "taken at random, so there is no seasonal drift"
    if any(each.is_peak.any() for each in market.households):
        which_days = "just before a peak day, and events have the loads of peak days"
    return Alternative(
        design="Truthful auction",
        households=users.height,
        reward_price=fair_pay_per_event / total["real_kwh"],
        real_kwh=total["real_kwh"],
        honest_real_kwh=total["real_kwh"],
        extra_kwh=0.0,
        net_payments=paid,
        overpayment=paid - fair_pay_per_event,
        underpayment=total["underpayment"],
        honest_underpayment=total["underpayment"],
        honest_cost_per_real_kwh=paid / total["real_kwh"],
        customer_gain=total["gain"],
        households_losing=int((users["gain"] < 0).sum()),
        is_gaming_modelled=False,
        assumptions=(
            f"Each event buys {target:g} kWh, real and virtual, from the households that ask "
            "least; amounts are scaled to the audit's number of events. Nobody inflates a "
            "baseline, though the auction does not prevent it: compare with the honest cost of "
            f"the other rows. A baseline is the mean of {baseline_days} of the household's days "
            f"{which_days}. Use above it is charged "
            f"{market.penalty_price:g} a kWh. Loads are lognormal and fall exponentially with the "
            f"reward. Bids ignore discomfort; the gain here deducts it. {caveat}"
        ).strip(),
    )
