"""The `designs` table: each rule in words."""

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from drcore.baselines.kinds import DayRule
from drcore.baselines.presets import EVIDENCE, REVISIONS
from drcore.baselines.rule import Adjustment, Rule
from pipelines.config.designs import Design
from pipelines.config.settings import Config
from pipelines.text.wording import counted, listed

FLOORS = {
    "interval": "is floored at zero in each interval",
    "season": "is netted over each season's events, and floored at zero on their sum",
    "portfolio": "is floored at zero on the portfolio's sum",
    "none": "may be negative",
}
PAYMENT_KEYS = ("floor", "rank_by", "min_credit_kwh", "deadband_pct", "counts_export", "max_rrmse")


def _describe_days(day: DayRule) -> str:
    at_least = f" (at least {day.min_days} days)" if day.min_days else ""
    return day.kind.describe(day) + at_least


def _exclusions(rule: Rule) -> Iterator[str]:
    if rule.lookback_days:
        yield f"looks back at most {rule.lookback_days} days"
    if rule.skip_days_before:
        event = "every event" if rule.skip_before_every_event else "the event"
        yield f"skips {counted(rule.skip_days_before, 'day')} before {event}"
    if rule.skip_clock_changes:
        yield "skips clock changes"
    if rule.saturdays_apart:
        yield "keeps Saturdays apart from Sundays and holidays"
    if rule.half_days_apart:
        yield "leaves out only the half of a day that had an event"
    if rule.low_usage_share:
        mean = "a running mean" if rule.low_usage_test == "running" else "the mean"
        yield f"replaces days under {rule.low_usage_share:.0%} of {mean}"
    if rule.fill_with_event_days:
        yield "makes up a shortfall with event days"
    if rule.rank_by != "window" and (rule.weekday.ranks_by_load or rule.weekend.ranks_by_load):
        yield f"ranks days {'on the whole day' if rule.rank_by == 'day' else 'in each interval'}"


def _credit_terms(rule: Rule) -> Iterator[str]:
    if rule.settled_minutes:
        yield f"is worked out by {rule.settled_minutes} minutes"
    if rule.floor != "window":
        yield FLOORS[rule.floor]
    if rule.counts_export:
        yield "counts export"
    if rule.deadband_pct:
        yield f"starts {rule.deadband_pct:g}% below the baseline"
    if rule.min_credit_kwh:
        yield f"is not paid under {rule.min_credit_kwh:g} kWh"
    if rule.max_rrmse:
        yield f"is only for homes with an RRMSE under {100 * rule.max_rrmse:g}%"


def _adjustment_hours(adjustment: Adjustment) -> Iterator[str]:
    if adjustment.hours:
        gap = adjustment.gap_hours
        when = f"{gap:g} h before the event" if gap else "as the event starts"
        yield f"the {adjustment.hours:g} h ending {when}"
    if adjustment.hours_after:
        gap = adjustment.gap_hours_after
        when = f"{gap:g} h after the event" if gap else "as the event ends"
        yield f"the {adjustment.hours_after:g} h starting {when}"


def _describe_adjustment(adjustment: Adjustment) -> str:
    if adjustment.max_ratio < math.inf:
        cap = f"by {adjustment.min_ratio:g} to {adjustment.max_ratio:g} times"
    elif adjustment.min_ratio:
        cap = f"to no less than {adjustment.min_ratio:g} times"
    else:
        cap = "with no cap"
    verb = "scaled" if adjustment.kind == "ratio" else "shifted"
    hours = " and ".join(_adjustment_hours(adjustment))
    if adjustment.afternoon_hours:
        hours += f", or {adjustment.afternoon_hours:g} h for an event from noon on"
    return f"is {verb}, {cap}, to match use in {hours}"


def describe(rule: Rule, days: str) -> str:
    """The whole rule in sentences, for a program whose `days` are weekdays, weekends or all."""
    main = rule.for_day(days == "weekends")
    text = _describe_days(main)
    if days == "all" and rule.weekend != main:
        text += f"; on weekends and holidays, {_describe_days(rule.weekend)}"
    sentences = [text[0].upper() + text[1:]]
    if exclusions := list(_exclusions(rule)):
        sentences.append(f"It {listed(exclusions)}")
    if rule.adjustment:
        sentences.append(f"On the day it {_describe_adjustment(rule.adjustment)}")
    if payment := list(_credit_terms(rule)):
        sentences.append(f"Credit {listed(payment)}")
    return ". ".join(sentences) + "."


def _row(position: int, design: Design, config: Config) -> dict[str, Any]:
    rule = design.rule()
    main = rule.for_day(config.program.is_weekends_only)
    terms = design.terms()
    evidence = EVIDENCE.get(design.baseline)
    is_plain = rule == Rule.plain(main.days) and not (design.rebate_cap or terms.penalty_price)
    return {
        "design": design.name,
        "position": position,
        "baseline": design.baseline,
        "description": describe(rule, config.program.days),
        **{key: getattr(main.days, key) if is_plain else None for key in ("selection", "x", "y")},
        **{key: getattr(terms, key) for key in ("rebate_price", "penalty_price", "rebate_cap")},
        **{key: getattr(rule, key) for key in PAYMENT_KEYS},
        "capacity_price": design.capacity_price,
        "interval_minutes": rule.settled_minutes,
        "adjustment": rule.adjustment.kind if rule.adjustment else "none",
        "notice_hours": float(config.notice_hours(design)),
        "unconfirmed": evidence.unconfirmed if evidence else None,
        "preset_revision": REVISIONS.get(design.baseline),
    }


def design_table(config: Config) -> pl.DataFrame:
    """The rows of the `designs` table, one for each design that the run audits."""
    rows = [_row(place, design, config) for place, design in enumerate(config.all_designs(), 1)]
    return pl.DataFrame(rows, infer_schema_length=None)
