"""Whole programs as starting points: `--program NAME`, or `preset` under `[program]`."""

from typing import Any, Literal, get_args

from pipelines.config.designs import Design

ProgramName = Literal["peak-time-rebate", "wang-tang"]
PROGRAM_NAMES: tuple[str, ...] = get_args(ProgramName)
REALISTIC = "peak-time-rebate"
# That program's elasticity where no real event was measured: the Arcturus review's figure for
# pricing pilots without automation.
REALISTIC_ELASTICITY = -0.065

PROGRAMS: dict[str, dict[str, Any]] = {
    REALISTIC: {
        "program": {"window_hours": 3},
        "devices": [
            {"name": "battery", "share": 0.05, "up_kwh": 10, "down_kwh": 10, "cost_per_kwh": 0.02}
        ],
        "recommendation": {"value_per_kw_year": 100},
    },
    "wang-tang": {"events": {"model": "markov"}},
}
REALISTIC_DESIGNS = [
    Design(baseline=baseline, rebate_price=price)
    for baseline in (
        *("High4of5", "High5of10", "High10of10", "pjm", "caiso"),
        *("control-group", "local-regression"),
    )
    for price in (0.5, 1)
]


def with_program(table: dict[str, Any]) -> dict[str, Any]:
    """Fill in a parsed configuration file with the settings of the program that it names.

    Where both give a key, the file's value is kept.
    """
    program = table.get("program")
    name = program.get("preset") if isinstance(program, dict) else None
    merged = dict(table)
    for section, given in PROGRAMS.get(str(name), {}).items():
        own = table.get(section)
        if own is None:
            merged[section] = given
        elif isinstance(own, dict) and isinstance(given, dict):
            is_replaced = "value_per_kwh" in own or (section == "events" and implied_model(own))
            merged[section] = own if is_replaced else given | own
    return merged


def implied_model(events: dict[str, Any]) -> str | None:
    """The event model that the keys of an `[events]` table imply, or None if they imply none."""
    if events.get("dates"):
        return "dates"
    if events.keys() & {"count", "by", "dispatch_noise"}:
        return "peak"
    return "markov" if events.keys() & {"p0", "p1", "spread"} else None
