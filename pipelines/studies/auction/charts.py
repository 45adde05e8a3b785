"""The auction's two pictures."""

import numpy as np
import polars as pl

from pipelines.studies.auction.market import Market
from pipelines.studies.output import BLUE, ORANGE, StudyOutput

MOST_DOTS = 2_000


def outcomes(output: StudyOutput, sweeps: pl.DataFrame, target: float, baseline_days: int) -> None:
    """Chart the users chosen and their reward by target, and the kWh bought by baseline length."""
    note = (
        f"Left and middle: baselines of {baseline_days} days, at targets that every event meets. "
        f"Right: a target of {target:g} kWh, in the events that meet it."
    )
    with output.chart("auction", "What an auction buys, and at what price", 1, 3, note) as panels:
        chosen, price, split = panels
        for rows in sweeps.filter(sweep="target", cleared_pct=100).partition_by("provider"):
            label = rows["provider"][0].capitalize()
            chosen.plot(rows["target_kwh"], rows["users_chosen"], ".-", label=label)
            price.plot(rows["target_kwh"], rows["reward_price"], ".-")
        chosen.set(title="Users chosen", xlabel="Target (kWh)", ylim=(0, None))
        chosen.legend()
        price.set(title="Mean reward (money per kWh)", xlabel="Target (kWh)", ylim=(0, None))
        rows = sweeps.filter(sweep="baseline_days", provider="auction").drop_nulls("real_kwh")
        days = rows["baseline_days"].cast(pl.String).to_list()
        real = rows["real_kwh"].to_numpy()
        virtual = rows["virtual_kwh"].to_numpy()
        split.bar(days, real, color=BLUE, label="Real")
        bottom = np.where(virtual > 0, real, 0)
        split.bar(days, virtual, bottom=bottom, color=ORANGE, label="Virtual (baseline error)")
        split.set(title="Reduction bought (kWh)", xlabel="Days in the baseline")
        split.set_ylim(top=1.2 * np.max(real + np.maximum(virtual, 0)))
        split.legend(ncols=2, loc="upper center")


def loads(output: StudyOutput, market: Market) -> None:
    """Chart the spread and the shape of each user's load against its mean."""
    fit = market.loads.take(np.arange(min(len(market.names), MOST_DOTS)))
    note = "A dot is a user. The spread is half the mean difference between two days."
    with output.chart("loads", "The users' lognormal loads", columns=2, note=note) as panels:
        traits = {"Spread over mean": fit.spread / fit.mean, "Shape": fit.shape}
        for panel, (title, values) in zip(panels, traits.items(), strict=True):
            panel.scatter(fit.mean, values, s=10, alpha=0.7)
            panel.set(title=title, xlabel="Mean load (kWh)", xlim=(0, None), ylim=(0, None))
