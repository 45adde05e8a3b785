"""The schemes on a workspace's households, with use kept between zero and each one's limit."""

import numpy as np
import polars as pl

from drcore.arrays import Floats
from drcore.mechanisms.online_learning.regret import expected_regret, play, shuffled_loads
from drcore.mechanisms.online_learning.schemes import Foresight, Scheme
from pipelines.studies.comparison import Alternative, publish_comparison
from pipelines.studies.fleet import Fleet, StudyHousehold
from pipelines.studies.online_learning.program import AVERAGING, LearningProgram, regret_columns
from pipelines.studies.output import StudyOutput

MYOPIC = Foresight(0)
FARSIGHTED = Foresight(None)


def run(output: StudyOutput, fleet: Fleet, program: LearningProgram, days: int) -> None:
    """Simulate each scheme on every household for `days`, then write and publish the results."""
    schemes = program.schemes(days)
    rng = np.random.default_rng(program.seed)
    rows = []
    errors = {name: np.zeros((2, days)) for name in schemes}
    with output.progress("Simulating") as report:
        for done, household in enumerate(fleet.households, 1):
            loads = shuffled_loads(household.event_loads, days, rng)
            for name, scheme in schemes.items():
                columns, error = _play(scheme, program.foresight, household, loads)
                rows.append({"household_id": household.id, "scheme": name, "days": days} | columns)
                errors[name] += error
            report(done, len(fleet.households))
    households = pl.DataFrame(rows)
    totals = households.group_by("scheme", maintain_order=True).agg(
        pl.col("days").first(),
        pl.exclude("household_id", "scheme", "days", "^.*_pct$").sum(),
        pl.col("^.*_pct$").mean(),
    )
    output.table("households", households)
    output.table("fleet", totals)
    _chart(output, fleet, program, schemes, errors)
    regrets = "regret", "regret_without_payment", "simulated_regret_without_payment"
    output.show_frame(
        totals.select("scheme", *regrets, "gain"),
        f"{len(fleet.households):,} households over {days:,} days, looking {program.sight}",
        decimals=2,
    )
    first = totals.row(0, named=True)
    output.show(
        "Lemma 3 lets use go below zero or above a household's limit; the simulation does not. "
        f"Under {first['scheme']} a limit binds on {first['limited_pct']:.1f}% of days, and "
        f"households are charged on {first['negative_payments_pct']:.1f}%."
    )
    for total in totals.iter_rows(named=True):
        output.show(f"{total['scheme']}: {_if_farsighted(total)}")
    output.show("")
    alternatives = [
        _alternative(program, scheme, households.filter(scheme=name), has_payment)
        for name, scheme in schemes.items()
        for has_payment in ((False,) if name == AVERAGING else (True, False))
    ]
    tables = {"online_learning": households}
    publish_comparison(output, fleet, "online learning", alternatives, tables)


def _play(
    scheme: Scheme, foresight: Foresight, household: StudyHousehold, loads: Floats
) -> tuple[dict[str, float], Floats]:
    """Return a household's row of results, and its baseline's bias and RMS error, (2, days)."""
    curvature = household.utility.curvature
    mean = float(household.event_loads.mean())
    played, honest, farsighted = (
        play(scheme, curvature, sight, loads, mean, household.max_kwh)
        for sight in (foresight, MYOPIC, FARSIGHTED)
    )
    is_event = scheme.prices > 0
    cut = (loads - played.use).mean(axis=0)
    error = played.baselines - mean

    def underpayment(baselines: Floats) -> float:
        return float(scheme.prices @ np.maximum(loads - baselines, 0).mean(axis=0))

    row = regret_columns(scheme, expected_regret(scheme, curvature, foresight), played) | {
        "limited_pct": 100 * np.mean((played.use <= 0) | (played.use >= household.max_kwh)),
        "real_kwh": cut[is_event].sum(),
        "extra_kwh": -cut[~is_event].sum(),
        "payments": played.payments.mean(axis=0).sum(),
        "real_reduction_pay": scheme.prices @ cut,
        "honest_real_kwh": (loads - honest.use).mean(axis=0).sum(),
        "honest_payments": honest.payments.mean(axis=0).sum(),
        "underpayment": underpayment(played.baselines),
        "honest_underpayment": underpayment(honest.baselines),
        "farsighted_real_kwh": (loads - farsighted.use).mean(axis=0)[is_event].sum(),
        "farsighted_payments": farsighted.payments.mean(axis=0).sum(),
        "bias_kwh": error[:, -1].mean(),
    }
    return row, np.array([error.mean(axis=0), np.sqrt(np.mean(error**2, axis=0))])


def _if_farsighted(total: dict[str, float]) -> str:
    """Say what a real kWh would cost if customers planned the whole program, as the audit's do."""
    kwh = total["farsighted_real_kwh"]
    start = "If customers planned the whole program"
    if kwh <= 0:
        return f"{start}, there would be no real reduction."
    return f"{start}, a real kWh would cost {total['farsighted_payments'] / kwh:.3g} in daily pay."


def _alternative(
    program: LearningProgram, scheme: Scheme, rows: pl.DataFrame, has_payment: bool
) -> Alternative:
    name = rows["scheme"][0]
    days = len(scheme.prices)
    events = int(np.count_nonzero(scheme.prices))
    upfront = pl.col("upfront_payment") if has_payment else pl.lit(0.0)
    rows = rows.with_columns(upfront=upfront, fees=(-upfront).clip(0))
    total = rows.select(pl.col(pl.Float64).sum() / events).row(0, named=True)
    paid = total["payments"] + total["upfront"]
    gain = "gain" if has_payment else "gain_without_payment"
    if name == AVERAGING:
        how = (
            f"Of {days} days, {days - events} quiet ones set the baseline and the rest are events."
        )
    else:
        how = (
            f"All {days} days are events, the first two with the true mean as baseline. "
            "The up-front payment, set as if use had no limits and often a fee, is "
            f"{'counted' if has_payment else 'left out'}."
        )
    honest_kwh = total["honest_real_kwh"]
    return Alternative(
        design=name if has_payment or name == AVERAGING else f"{name}, no up-front payment",
        households=rows.height,
        reward_price=float(scheme.prices.sum() / events),
        real_kwh=total["real_kwh"],
        honest_real_kwh=honest_kwh,
        extra_kwh=total["extra_kwh"],
        net_payments=paid,
        overpayment=paid - total["real_reduction_pay"],
        underpayment=total["underpayment"] + total["fees"],
        honest_underpayment=total["honest_underpayment"],
        honest_cost_per_real_kwh=total["honest_payments"] / honest_kwh if honest_kwh else None,
        customer_gain=total[gain],
        households_losing=int((rows[gain] < 0).sum()),
        is_gaming_modelled=program.foresight.days != 0 and program.foresight.discount > 0,
        assumptions=(
            f"{how} Amounts are scaled to the audit's number of events. Every customer games, "
            f"looking {program.sight}. {_if_farsighted(total)} "
            "Use above the baseline is charged at the day's price. "
            "Utility is quadratic, and loads are the household's own days in random order (its "
            "peak days, unless the audit's events are random), so there is no seasonal drift."
        ),
    )


def _chart(
    output: StudyOutput,
    fleet: Fleet,
    program: LearningProgram,
    schemes: dict[str, Scheme],
    errors: dict[str, Floats],
) -> None:
    load = sum(household.event_loads.mean() for household in fleet.households)
    note = f"Modelled exposure, not evidence of conduct. Households look {program.sight}."
    with output.chart("households", "Learning the fleet's baselines", 1, 3, note) as panels:
        prices, bias, spread = panels
        for name, scheme in schemes.items():
            day = np.arange(1, len(scheme.prices) + 1)
            prices.plot(day, scheme.prices, linewidth=1.1, label=name)
            for panel, error in zip((bias, spread), errors[name], strict=True):
                panel.plot(day, np.where(scheme.prices > 0, 100 * error / load, np.nan))
        prices.set(title=f"Price ({fleet.currency} per kWh)", xlabel="Day")
        bias.set(title="Baseline bias (% of load)", xlabel="Day")
        spread.set(title="Household baseline error, RMS (% of load)", xlabel="Day")
        prices.legend()
