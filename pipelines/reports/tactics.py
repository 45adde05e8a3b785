"""A sentence on the tactic that would pay in one household's place."""

from pipelines.config.devices import NO_DEVICE
from pipelines.reports.rows import Row
from pipelines.text.wording import counted, money, number

LEAST_GAIN = 0.005
MOVES = {
    "raised": "more in the event window on {days} without an event",
    "lowered": "less in the event window on {days} that count against the baseline",
    "emptied": "less in the hours that adjust the baseline on {days} before events",
    "loaded": "more in the hours that adjust the baseline on {days} with an event in view",
}


def _moves(row: Row) -> list[str]:
    moves = []
    for name, wording in MOVES.items():
        days = row[f"{name}_days"]
        if round(days):
            daily_kwh = row[f"{name}_kwh"] / days
            each = number(daily_kwh, 1 if daily_kwh >= 0.95 else 2, " kWh")
            moves.append(f"{each} {wording.format(days=counted(round(days), 'day'))}")
            if name == "raised" and 2 * row["days_at_limit"] > days:
                moves[-1] += " (mostly as much as it can)"
    return moves


def tactic_sentence(row: Row, currency: str) -> str:
    """Say how a strategic customer would game a design, from a row of `household_tactics`."""
    owner = "" if row["device"] == NO_DEVICE else f" with the device “{row['device']}”"
    setting = f"Under {row['design']}{owner}"
    gain = row["total_gaming_gain"]
    if gain <= -LEAST_GAIN:
        return (
            f"{setting}, no tactic pays: on this pattern of use, the one that looks best "
            f"beforehand would lose {money(-gain, currency)} a season."
        )
    if gain < LEAST_GAIN:
        return f"{setting}, no tactic pays."
    *first, last = _moves(row) or ["a little more before events"]
    listed = f"{', '.join(first)}, and {last}" if first else last
    return (
        f"{setting}, the tactic that would pay is to use {listed}; "
        f"a strategic customer would gain {money(gain, currency)} a season."
    )
