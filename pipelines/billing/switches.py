"""The single changes to a design that might explain a bill.

Some are the values that tariffs commonly use. Amounts such as a cap are read off the bill itself.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib.resources import files
from typing import Any

import polars as pl
from pydantic import ValidationError

from drcore.baselines.rule import Rule
from pipelines.config.designs import Design
from pipelines.config.settings import Program
from pipelines.days.calendar import holiday_dates

Changes = dict[str, Any]
COMMON: dict[str, dict[str, tuple[Any, ...]]] = {
    "the floor": {"floor": ("window", "none", "season", "portfolio")},
    "the skipped days before an event": {
        "skip_days_before": (0, 1, 2),
        "skip_before_every_event": (False, True),
    },
    "the days that count": {
        "saturdays_apart": (False, True),
        "skip_clock_changes": (False, True),
        "half_days_apart": (False, True),
        "fill_with_event_days": (False, True),
        "lookback_days": (0, 14, 30, 45, 60),
        "min_days": (1,),
    },
    "the test of low usage": {"low_usage_share": (0, 0.25), "low_usage_test": ("mean", "running")},
    "the ranking of days": {"rank_by": ("window", "day", "interval")},
    "the weights": {"weights": ((),), "weekend_weights": ((),), "weights_by": ("recency", "load")},
    "the adjustment": {"adjustment": ("none", "additive", "ratio")},
    "the adjustment's hours": {"adjustment_hours": (1, 2, 3, 4), "adjustment_gap_hours": (0, 1, 2)},
    "export": {"counts_export": (False, True)},
    "who may take part": {"max_rrmse": (0, 0.2)},
    "the minimum credit": {"min_credit_kwh": (0,)},
    "the deadband": {"deadband_pct": (0,)},
    "the rebate cap": {"rebate_cap": (None,)},
}
COMMON_CAPS = ((0, math.inf), (0.8, 1.2), (0.6, 1.4), (0.71, 1.4), (1, math.inf))
COMMON_DAYS = ("High3of10", "High4of5", "High5of5", "High5of10", "High10of10", "Mid8of10")
MOST_SUSPECT_DAYS = 3


@dataclass(frozen=True, eq=False)
class Switch:
    """One change to a design or to its program, which might explain a bill."""

    subject: str  # What is changed, such as "the floor"
    settings: str  # The change as a configuration would have it
    design: Design  # The design, with the change made unless it is the program's
    program: Changes = field(default_factory=dict)  # Changed keys of `[program]`


def _as_toml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(str, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def _worded(changes: Changes) -> str:
    said = (f"no {k}" if v is None else f"{k} = {_as_toml(v)}" for k, v in changes.items())
    return ", ".join(said)


def _commonest(values: pl.Series, decimals: int) -> float | None:
    found = values.drop_nulls().drop_nans().round(decimals).mode().sort()
    return float(found[0]) if len(found) else None


def _roundest(above: float, up_to: float) -> float:
    """The number with the fewest decimals that is over `above` and at most `up_to`."""
    steps = (step * 10.0**-power for power in range(7) for step in (1, 0.5))
    tried = (round((math.floor(above / step) + 1) * step, 7) for step in steps)
    return next((value for value in tried if value <= up_to + 1e-9), up_to)


def _caps(rule: Rule, ratios: pl.Series) -> Iterator[Changes]:
    """Caps on the adjustment to try. `ratios` are the bill's implied baselines over unadjusted."""
    if not rule.adjustment:
        return
    own = rule.adjustment.min_ratio, rule.adjustment.max_ratio
    low = _commonest(ratios.filter(ratios <= 1.001), decimals=2)
    high = _commonest(ratios.filter(ratios >= 0.999), decimals=2)
    lows = [rule.adjustment.min_ratio, low, high and round(2 - high, 2), 0]
    highs = [rule.adjustment.max_ratio, high, math.inf]
    read = ((a, b) for a in lows for b in highs if a is not None and b is not None)
    for pair in (*COMMON_CAPS, *read):
        names = ("adjustment_min_ratio", "adjustment_max_ratio")
        yield {name: new for name, new, old in zip(names, pair, own, strict=True) if new != old}


def _read_off_the_bill(rule: Rule, compared: pl.DataFrame) -> Iterator[tuple[str, Changes]]:
    """Changes whose amounts, such as a cap or a price, can be read off the bill."""
    ours = pl.col("credited_kwh")
    theirs = pl.coalesce("billed_kwh", pl.col("billed_rebate") / pl.col("rebate_price"), 0)
    rows = compared.filter(ours.is_not_null()).with_columns(theirs=theirs)
    paid = rows.filter("is_different", pl.col("theirs") > 0).with_columns(
        ratio=(pl.col("theirs") + pl.col("actual_kwh")) / pl.col("unadjusted_kwh"),
        deadband=rule.deadband_pct + 100 * (ours - pl.col("theirs")) / pl.col("baseline_kwh"),
        price=pl.col("billed_rebate") / ours,
    )
    yield from (("the adjustment's cap", caps) for caps in _caps(rule, paid["ratio"]))
    highest, least_paid, most_unpaid, price, deadband = rows.select(
        pl.max("billed_rebate"),
        pl.col("theirs").filter(pl.col("theirs") > 0).min(),
        ours.filter(pl.col("theirs") == 0).max(),
        paid["price"].implode().list.median(),
        paid["deadband"].implode().list.median(),
    ).row(0)
    if highest:
        yield "the rebate cap", {"rebate_cap": round(highest, 6)}
    if least_paid and (most_unpaid or 0) < least_paid:
        yield "the minimum credit", {"min_credit_kwh": _roundest(most_unpaid or 0, least_paid)}
    for digits in (2, 3, 4) if price else ():
        yield "the price", {"rebate_price": float(f"{price:.{digits}g}")}
    for decimals in (0, 1) if deadband else ():
        yield "the deadband", {"deadband_pct": round(deadband, decimals)}


def _design_changes(rule: Rule, compared: pl.DataFrame) -> Iterator[tuple[str, Changes]]:
    for subject, keys in COMMON.items():
        yield from ((subject, {key: each}) for key, values in keys.items() for each in values)
    yield "the floor", {"floor": "interval"}
    for minutes in (60, 30, 15):
        yield "the interval", {"interval_minutes": minutes}
        yield "the floor", {"floor": "interval", "interval_minutes": minutes}
    for key, day in (("weekday", rule.weekday), ("weekend", rule.weekend)):
        if not day.kind.is_x_of_y:
            continue
        x, y = day.days.x, day.days.y
        neighbours = (x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)
        near = (f"{day.days.selection}{kept}of{last}" for kept, last in neighbours)
        for name in (*near, f"High{y}of{y}", *COMMON_DAYS):
            yield "the number of days", {key: name}
    yield from _read_off_the_bill(rule, compared)


def _country(timezone: str) -> str:
    rows = (
        line.split("\t")
        for line in (files("tzdata") / "zoneinfo/zone.tab").read_text("utf-8").splitlines()
    )
    country = next((row[0] for row in rows if row[2:3] == [timezone]), "US")
    return "GB-ENG" if country == "GB" else country


def _holiday_changes(program: Program, timezone: str, compared: pl.DataFrame) -> Iterator[Changes]:
    for region in dict.fromkeys(("none", "NERC", _country(timezone), "US")):
        try:
            holiday_dates(region, range(0))
        except ValueError:
            continue
        if region.lower() != program.holidays.lower():
            yield {"holidays": region}
    if program.extra_holidays:
        yield {"extra_holidays": ()}
    # A day that the bill leaves out is behind the events that differ, and not those that agree.
    vote = pl.when("is_different").then(1).when(pl.col("credited_kwh") > 0).then(-1).otherwise(0)
    days = compared.select("days", vote=vote).explode("days").drop_nulls().group_by("days").sum()
    suspects = days.filter(pl.col("vote") > 0).sort("vote", "days", descending=True)
    for day in suspects["days"][:MOST_SUSPECT_DAYS]:
        yield {"extra_holidays": (*program.extra_holidays, day)}


def _effect(design: Design) -> object:
    rule = design.rule()
    return (
        replace(rule, interval_minutes=rule.settled_minutes),
        design.terms(),
        design.capacity_price,
    )


def switches(
    design: Design, program: Program, timezone: str, compared: pl.DataFrame
) -> list[Switch]:
    """List the single changes to try against a bill, the plainest first.

    A change is left out if it has no effect, repeats another, or makes a design that is refused.

    Args:
        design: The design that the bill should follow.
        program: The program's settings, whose holidays may be changed.
        timezone: Suggests a country whose holidays to try.
        compared: The bill's events beside ours, from `Bill.beside`.
    """
    found = [
        Switch("the holidays", f"{_worded(changes)} under [program]", design, changes)
        for changes in _holiday_changes(program, timezone, compared)
    ]
    seen = {_effect(design)}
    settings = design.model_dump(exclude_none=True)
    for subject, changes in _design_changes(design.rule(), compared):
        is_dropped = changes.get("adjustment") == "none"
        kept = {k: v for k, v in settings.items() if not (is_dropped and "adjustment_" in k)}
        try:
            changed = Design.model_validate(kept | changes)
        except ValidationError:
            continue
        if (key := _effect(changed)) not in seen:
            seen.add(key)
            found.append(Switch(subject, _worded(changes), changed))
    return found
