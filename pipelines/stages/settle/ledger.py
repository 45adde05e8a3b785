"""Settled events as tables, from which each figure can be redone.

A shard's ledger runs to millions of rows, so its columns are gathered as arrays, and each text is
repeated only once the shard's frame is made.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Ints
from drcore.baselines.engine import Failure
from drcore.baselines.settlement import NOT_LOOKED_AT, payments
from drcore.baselines.worksheet import DayVerdict
from drcore.customer.response import Terms
from pipelines.days.calendar import Calendar
from pipelines.stages.settle.events import SettledEvents

Columns = dict[str, Any]
FIGURES = (
    *("baseline_kwh", "actual_kwh", "credited_kwh", "days_used", "unadjusted_kwh"),
    *("adjustment_baseline_kwh", "adjustment_actual_kwh", "uncapped_kwh"),
)
FAILURES = pl.Series([failure.name.lower() if failure else None for failure in Failure])
REASONS = pl.Series([*(verdict.name.lower() for verdict in DayVerdict), "control_household"])
CONTROL_HOUSEHOLD = len(DayVerdict)


def _is_used(verdicts: Ints) -> Any:
    return (verdicts == DayVerdict.USED) | (verdicts == DayVerdict.EVENT_DAY_USED_AS_FILL)


def _joined(parts: Sequence[Any], lengths: Sequence[int]) -> pl.Series:
    """Join the parts of one column. A part is an array, or (texts, each row's place in them)."""
    if not isinstance(parts[0], tuple):
        return pl.Series(np.concatenate(parts))
    texts = pl.Series([text for own, _ in parts for text in own], dtype=pl.String)
    starts = np.cumsum([0, *(len(own) for own, _ in parts)])
    places = [
        np.broadcast_to(p + s, n) for (_, p), s, n in zip(parts, starts, lengths, strict=False)
    ]
    return texts.gather(np.concatenate(places))


def _frame(
    settled: Sequence[SettledEvents],
    columns_of: Callable[[SettledEvents], Columns],
    calendar: Calendar,
) -> pl.DataFrame:
    """One table from each group's columns. A `*_date` column arrives as places in the calendar."""
    parts: list[Mapping[str, Any]] = [
        {"household_id": ([each.household_id], 0), "event_window": ([str(each.window)], 0)}
        | columns_of(each)
        for each in settled
    ]
    lengths = [len(part["event_date"]) for part in parts]
    frame = pl.DataFrame({name: _joined([p[name] for p in parts], lengths) for name in parts[0]})
    first = int(calendar.dates[0].astype(int))
    return frame.with_columns((pl.col("^.*_date$") + first).cast(pl.Int32).cast(pl.Date))


def settlements(settled: Sequence[SettledEvents], terms: Terms, calendar: Calendar) -> pl.DataFrame:
    """A row for each event: its baseline, use, credit and money, or the reason for having none."""

    def columns(each: SettledEvents) -> Columns:
        prices = np.where(np.isnan(each.logged_price), terms.rebate_price, each.logged_price)
        figures = each.figures
        rebate, penalty = payments(terms, figures.credited_kwh, figures.excess_kwh, prices)
        return {
            "event_date": each.event_days,
            **{name: getattr(figures, name) for name in FIGURES},
            "reason": figures.failure,
            "rebate": rebate,
            "penalty": penalty,
            "rebate_price": prices,
            "notice_hours": each.logged_notice_hours,
        }

    frame = _frame(settled, columns, calendar).fill_nan(None)
    return frame.with_columns(reason=FAILURES.gather(frame["reason"]))


def _by_interval(each: SettledEvents) -> Columns:
    figures = each.figures
    event, interval = np.nonzero(np.isfinite(figures.interval_unadjusted_kwh))
    return {
        "event_date": each.event_days[event],
        "interval_number": interval + 1,
        "interval_window": (list(map(str, each.intervals)), interval),
        "unadjusted_kwh": figures.interval_unadjusted_kwh[event, interval],
        "baseline_kwh": figures.interval_baseline_kwh[event, interval],
        "actual_kwh": each.days.interval_kwh[each.event_days[event], interval],
        "earned_kwh": figures.interval_earned_kwh[event, interval],
    }


def settlement_intervals(settled: Sequence[SettledEvents], calendar: Calendar) -> pl.DataFrame:
    """A row for each interval of each event that has a baseline."""
    return _frame(settled, _by_interval, calendar)


def _control_members(each: SettledEvents) -> tuple[Ints, Ints]:
    """Each pair of a control home and an event that it counts in, as (member, event's day)."""
    assert each.controls
    has_baseline = np.isfinite(each.figures.unadjusted_kwh)[:, None]
    event, member = np.nonzero((each.controls.weights[:, each.event_days].T > 0) & has_baseline)
    return member, each.event_days[event]


def _by_day(each: SettledEvents) -> Columns:
    if group := each.controls:
        member, day = _control_members(each)
        return {
            "event_date": day,
            "candidate_date": day,
            "reason": np.full(day.size, CONTROL_HOUSEHOLD),
            "is_used": np.ones(day.size, np.bool_),
            "kwh": group.kwh[member, day],
            "weight": group.weights[member, day],
            "adjustment_kwh": group.adjustment_kwh[member, day],
            "temperature_c": np.full(day.size, np.nan),
            "day_kwh": np.full(day.size, np.nan),
            "control_household_id": (group.ids, member),
        }
    event, back = np.nonzero(each.figures.verdicts[:, ::-1] != NOT_LOOKED_AT)
    day = each.use.size - 1 - back
    verdicts = each.figures.verdicts[event, day]
    return {
        "event_date": each.event_days[event],
        "candidate_date": day,
        "reason": verdicts,
        "is_used": _is_used(verdicts),
        "kwh": each.use[day],
        "weight": each.figures.weights[event, day],
        "adjustment_kwh": each.days.adjustment_kwh[day],
        "temperature_c": each.days.temperature[day],
        "day_kwh": each.use[day] + each.days.rest_of_day_kwh[day],
        "control_household_id": ([None], 0),
    }


def baseline_ledger(settled: Sequence[SettledEvents], calendar: Calendar) -> pl.DataFrame:
    """A row for each day that an event's baseline looked at, or each home of its control group."""
    frame = _frame(settled, _by_day, calendar)
    return frame.with_columns(reason=REASONS.gather(frame["reason"]))


def _by_day_and_interval(each: SettledEvents) -> Columns:
    count = len(each.intervals)
    controls: tuple[Sequence[str | None], Any] = ([None], 0)
    if group := each.controls:
        member, day = _control_members(each)
        event_day = day
        kwh = group.interval_kwh[member, day]
        weight = np.repeat(group.weights[member, day], count)
        controls = (group.ids, np.repeat(member, count))
    else:
        event, day = np.nonzero(_is_used(each.figures.verdicts))
        event_day = each.event_days[event]
        kwh = each.days.interval_kwh[day]
        if each.figures.interval_weights.size:
            weight = each.figures.interval_weights[event, day].ravel()
        else:
            weight = np.repeat(each.figures.weights[event, day], count)
    return {
        "event_date": np.repeat(event_day, count),
        "interval_number": np.tile(np.arange(1, count + 1), day.size),
        "candidate_date": np.repeat(day, count),
        "kwh": kwh.ravel(),
        "weight": weight,
        "control_household_id": controls,
    }


def interval_ledger(settled: Sequence[SettledEvents], calendar: Calendar) -> pl.DataFrame:
    """A row for each interval of each day, or control home, that counts in an event's baseline."""
    return _frame(settled, _by_day_and_interval, calendar)
