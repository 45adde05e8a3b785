"""One customer, over programs of growing length. The paper has no numbers; these are ours."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtri

from drcore.mechanisms.online_learning.regret import expected_regret, play, shuffled_loads
from pipelines.studies.online_learning.program import (
    ALGORITHM_1,
    AVERAGING,
    LearningProgram,
    regret_columns,
)
from pipelines.studies.output import COLOURS, StudyOutput

LONGEST_DAYS = 100_000
LOAD_VALUES = 30


@dataclass(frozen=True)
class PaperCustomer:
    """A synthetic customer whose load is normal, with a standard deviation of `noise_kwh`."""

    curvature: float = 0.2
    mean_kwh: float = 8.0
    noise_kwh: float = 1.0


def run(output: StudyOutput, program: LearningProgram, customer: PaperCustomer, days: int) -> None:
    """Write each scheme's regret for one customer, in programs of growing length up to `days`."""
    steps = {step * 10**power for step in (1, 2, 5) for power in range(1, 6)}
    horizons = [*sorted(step for step in steps if step < days), days]
    regrets = pl.DataFrame([row for each in horizons for row in _rows(program, customer, each)])
    regrets = pl.concat(regrets.partition_by("scheme"))
    output.table("regret", regrets)
    _chart(output, program, regrets)
    shown = regrets.filter(pl.col("days").is_in([100, 1_000, 10_000, days]))
    terms = "inflation_cost", "exploration_cost", "baseline_cost", "upfront_payment"
    output.show_frame(
        shown.select("scheme", "days", *terms, "regret", "regret_without_payment"),
        f"Regret by Lemma 3, for a synthetic customer who looks {program.sight}",
        decimals=2,
    )
    last_day = "bias_kwh", "noise_kwh"
    output.show_frame(
        shown.select("scheme", "days", "regret_over_log2", *last_day, "gain", "is_worth_joining"),
        "The last day's baseline, and the customer's gain with the up-front payment",
    )
    longest = regrets.filter(scheme=ALGORITHM_1).row(-1, named=True)
    output.show(
        f"Under {ALGORITHM_1}, over {days:,} days, the customer is charged on "
        f"{longest['negative_payments_pct']:.1f}% of days: payments are not floored at zero."
    )
    if longest["upfront_payment"] < 0:
        output.show(f"Its up-front payment is a fee of {-longest['upfront_payment']:,.2f}.")
    if regrets["negative_use_pct"].sum() > 0:
        output.show(
            "These results rely on negative use, which the model allows: see negative_use_pct."
        )


def _rows(program: LearningProgram, customer: PaperCustomer, days: int) -> list[dict[str, object]]:
    normal = ndtri((np.arange(LOAD_VALUES) + 0.5) / LOAD_VALUES)
    values = customer.mean_kwh + customer.noise_kwh * normal / normal.std()
    loads = shuffled_loads(values, days, np.random.default_rng(program.seed))
    rows: list[dict[str, object]] = []
    for name, scheme in program.schemes(days).items():
        expected = expected_regret(scheme, customer.curvature, program.foresight)
        played = play(scheme, customer.curvature, program.foresight, loads, customer.mean_kwh)
        columns = regret_columns(scheme, expected, played)
        rows.append(
            {
                "scheme": name,
                "days": days,
                **columns,
                "is_worth_joining": columns["gain"] >= 0,
                "regret_over_log2": expected.total / math.log(days) ** 2,
                "bias_kwh": float(expected.bias_kwh[-1]),
                "noise_kwh": customer.noise_kwh * math.sqrt(scheme.noise_gain()[-1]),
                "negative_use_pct": float(100 * np.mean(played.use < 0)),
            }
        )
    return rows


def _chart(output: StudyOutput, program: LearningProgram, regrets: pl.DataFrame) -> None:
    note = f"One customer who looks {program.sight}. Averaging has no up-front payment."
    title = "What learning a baseline costs, and whether it is learned"
    with output.chart("regret", title, columns=3, note=note) as panels:
        total, level, error = panels
        for rows, colour in zip(regrets.partition_by("scheme"), COLOURS, strict=False):
            name = rows["scheme"][0]
            days = rows["days"]
            total.plot(days, rows["regret"], ".-", color=colour, label=name)
            if name != AVERAGING:
                label = f"{name}, no up-front payment"
                total.plot(days, rows["regret_without_payment"], "--", color=colour, label=label)
            level.plot(days, rows["regret_over_log2"], ".-", color=colour)
            error.plot(days, rows["bias_kwh"], ".-", color=colour)
            error.plot(days, rows["noise_kwh"], ":", color=colour)
        is_positive = (regrets["regret"] > 0).all()
        total.set(title="Regret (money)", yscale="log" if is_positive else "symlog")
        total.legend()
        level.set_title("Regret over log² T")
        error.set_title("Last baseline: bias, and noise dotted (kWh)")
        for panel in panels:
            panel.set(xscale="log", xlabel="Length of the program, T (days)")
