"""Solves one consumer's problem for the study, and gives the answer as a row of a table."""

from drcore.baselines.x_of_y import XofY
from drcore.mechanisms.peak_time_rebate.consumer import Consumer
from drcore.mechanisms.peak_time_rebate.solver import solve
from pipelines.studies.output import blaming_option

# With one setting period, the moves are the levels; these are exact to about 1e-5 kWh.
TWO_PERIOD_MOVES = 401
MOVES = 300_000
# Beyond one setting period, time is proportional to the number of load values.
LOAD_VALUES = 40


def parse_rules(names: list[str]) -> list[XofY]:
    """Parse the names given to --baseline, such as High4of5, leaving out repeats."""
    with blaming_option("--baseline"):
        return list(dict.fromkeys(XofY.parse(name) for name in names))


def solved(
    consumer: Consumer, rebate_price: float, rule: XofY, call_probability: float
) -> dict[str, float | str]:
    """Solve the consumer's problem under one rule and rebate, and return the optimum as a row."""
    moves = TWO_PERIOD_MOVES if rule.y == 1 else MOVES
    with blaming_option("--baseline"):
        best = solve(consumer, rebate_price, rule, call_probability, max_moves=moves)
    return {
        "baseline": str(rule),
        "rebate_price": rebate_price,
        "call_probability": call_probability,
        "verdict": best.verdict,
        "mean_kwh": best.mean_kwh,
        "setting_kwh": float(best.setting_kwh.mean()),
        "baseline_kwh": best.baseline_kwh,
        "event_kwh": best.event_kwh,
        "extra_kwh": best.extra_kwh,
        "real_kwh": best.real_kwh,
        "net_kwh": best.net_kwh,
        "wasted_kwh": best.wasted_kwh,
        "rebate": best.rebate,
        "gain": best.gain,
        "profit": best.profit,
        "step_kwh": best.step_kwh,
    }
