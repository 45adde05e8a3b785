"""What each real event achieved, and the program as a whole."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Floats, Ints
from drcore.measurement.impact import Errors, Sums, change_pct, margin, reference_errors
from pipelines.days.calendar import Window
from pipelines.execution.summaries import Addable
from pipelines.fleet.household import Household
from pipelines.fleet.scope import Scope
from warehouse.results import TableRows

SIDE_HOURS = 2
# The event's own hours, those before it, and those after.
PREFIXES = ("", "before_", "after_")
CALLED, QUIET, OUTSIDE = range(3)
# With fewer, their own noise would be larger than the error that they correct.
LEAST_NON_PARTICIPANTS = 5


def _periods(window: Window) -> tuple[Window, ...]:
    return window, *window.relative([(-SIDE_HOURS, 0), (window.hours, window.hours + SIDE_HOURS)])


def _mostly_exports(quiet_kwh: Floats) -> bool:
    return bool(2 * (quiet_kwh < 0).sum() > np.isfinite(quiet_kwh).sum())


@dataclass
class EventSums(Addable):
    """For each logged window: (periods, groups, the fields of `Sums`, the reference days).

    `exporters` are left out of some period, where they would cancel the other homes' load and so
    inflate every percentage.
    """

    windows: dict[Window, Floats] = field(default_factory=dict)
    exporters: set[str] = field(default_factory=set)

    def _add(self, household: Household, window: Window, group: Ints) -> tuple[Floats, Floats]:
        """Returns the household's reference and actual use in the window itself."""
        scope, periods = household.scope, _periods(window)
        days = scope.reference_days
        sums = self.windows.setdefault(window, np.zeros((len(periods), 3, 4, days.size)))
        references = [household.reference.kwh(period)[days] for period in periods]
        for place, (period, reference) in enumerate(zip(periods, references, strict=True)):
            quiet, actual = household.quiet_kwh(period)[days], household.net_kwh(period)[days]
            if _mostly_exports(quiet):
                self.exporters.add(household.id)
                reference[:] = np.nan
                continue
            if place:  # The hours beside one event may lie in another.
                actual = np.where(household.is_in_event(period)[days], np.nan, actual)
            actual = np.where(group == CALLED, actual, quiet)
            errors = (quiet - reference)[np.isfinite(quiet - reference)]
            noise = errors @ errors / max(errors.size, 1)
            at = np.flatnonzero(np.isfinite(actual + reference))
            terms = reference[at], actual[at], np.full(at.size, noise), np.ones(at.size)
            sums[place, group[at], :, at] += np.transpose(terms)
        return references[0], household.net_kwh(window)[days]

    def add(self, household: Household, rows: TableRows) -> None:
        scope, days = household.scope, household.scope.reference_days
        if household.id in scope.participants.outside:
            for window in scope.logged_windows:
                self._add(household, window, np.full(days.size, OUTSIDE))
        for window, events in household.event_days_by_window.items():
            is_called = np.isin(days, events)
            reference, actual = self._add(household, window, np.where(is_called, CALLED, QUIET))
            at = is_called & np.isfinite(reference + actual)
            key = {"household_id": household.id, "event_window": str(window)}
            figures = {"fitted_kwh": reference[at], "actual_kwh": actual[at]}
            dates = {"event_date": scope.calendar.dates[days[at]]}
            rows.add("household_impacts", pl.DataFrame(key | dates | figures))


def _correction(outside: Sums) -> Floats:
    """Non-participants' actual load over their reference; 1 where there are too few to say."""
    is_known = (outside.homes >= LEAST_NON_PARTICIPANTS) & (outside.reference > 0)
    is_known &= outside.actual > 0
    return np.where(is_known, outside.actual / np.where(is_known, outside.reference, 1), 1.0)


def _corrected(sums: Floats, group: int) -> Sums:
    own = Sums(*sums[group])
    return own._replace(reference=own.reference * _correction(Sums(*sums[OUTSIDE])))


def _errors(scope: Scope, period: Window, sums: Floats, events: Ints) -> Errors:
    """`events` index the reference days."""
    days, called, placebo = scope.reference_days, _corrected(sums, CALLED), _corrected(sums, QUIET)
    is_known = ~scope.calendar.flags(scope.log.usual_dates) & scope.has_readings
    models = [scope.reference_model(hour) for hour in period.split(60)]
    contrast = np.mean([model.weights(is_known) for model in models], axis=0)
    contrast[np.arange(days.size), days] -= 1
    temperature = scope.temperature(period)[days]
    if models[0].has_weather[events].any():
        unlikeness = np.abs(temperature - np.nanmedian(temperature[events]))
        unlikeness += np.abs(days[:, None] - days[events]).min(axis=1) / 7
    else:  # Events were presumably called on days of high load.
        unlikeness = -placebo.actual / np.maximum(placebo.homes, 1)
    return reference_errors(contrast, placebo, unlikeness, events, called)


@dataclass(frozen=True, eq=False)
class Impacts:
    """The rows of `event_impacts` and `program_impact`, and each window's daily correction."""

    events: pl.DataFrame
    program: pl.DataFrame
    corrections: dict[Window, Floats]


def _figures(prefix: str, reference: Floats, actual: Floats, errors: Errors) -> Iterator[Any]:
    """Each column, for the events and then, last, for their sum."""
    shares = np.vstack([np.eye(reference.size), reference / (reference.sum() or np.nan)])
    reference, actual = (np.append(kwh, kwh.sum()) for kwh in (reference, actual))
    width = margin(errors, np.nan_to_num(shares))
    width[width >= 1] = np.nan  # The true load could be nothing, so the change has no bound.
    yield f"{prefix}reference_kwh", reference
    yield f"{prefix}actual_kwh", actual
    yield f"{prefix}change_pct", change_pct(reference, actual)
    width = np.where(actual < 0, -width, width)  # Export is a larger share of a smaller load.
    yield f"{prefix}change_low_pct", change_pct(reference, actual, width)
    yield f"{prefix}change_high_pct", change_pct(reference, actual, -width)


def impacts_of(scope: Scope, summed: EventSums) -> Impacts:
    days, rows, corrections = scope.reference_days, [], {}
    called: dict[Window, Ints] = {}
    for window, sums in sorted(summed.windows.items()):
        homes, outside = Sums(*sums[0, CALLED]).homes, Sums(*sums[0, OUTSIDE])
        corrections[window] = np.ones(scope.calendar.size)
        corrections[window][days] = correction = _correction(outside)
        if (at := np.flatnonzero(homes)).size:
            called[window] = at
            has_weather = scope.reference_model(window.split(60)[0]).has_weather[at]
            columns = {
                "event_date": scope.calendar.dates[days[at]],
                "event_window": str(window),
                "households": homes[at],
                "temperature_c": scope.temperature(window)[days[at]],
                "method": np.where(has_weather, "weather", "like_days"),
                "non_participants": outside.homes[at] * (correction[at] != 1),
                "correction": correction[at],
                "hours": window.hours,
            }
            rows.append(pl.DataFrame(columns))
    if not rows:
        return Impacts(pl.DataFrame(), pl.DataFrame(), corrections)
    figures: dict[str, Floats] = {}
    for place, prefix in enumerate(PREFIXES):
        parts = [(_periods(w)[place], summed.windows[w][place], at) for w, at in called.items()]
        errors = zip(*(_errors(scope, *part) for part in parts), strict=True)
        kwh = np.hstack([np.array(_corrected(sums, CALLED))[:2, at] for _, sums, at in parts])
        figures |= _figures(prefix, kwh[0], kwh[1], Errors._make(map(np.concatenate, errors)))
    events = pl.concat(rows).with_columns(**{name: each[:-1] for name, each in figures.items()})
    cut = pl.col("reference_kwh") - pl.col("actual_kwh")
    program = events.select(
        events=pl.len(),
        households=pl.max("households"),
        cut_kw=cut.sum() / pl.sum("hours"),
        method=pl.col("method").min(),
        non_participants=pl.max("non_participants"),
        **{name: pl.lit(each[-1]) for name, each in figures.items()},
    )
    events = events.with_columns(cut_kw=cut / pl.col("hours"))
    return Impacts(events.sort("event_date", "event_window"), program, corrections)
