"""What each real event achieved, each season, and the program as a whole."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from drcore.arrays import Flags, Floats, Ints
from drcore.measurement.impact import (
    ControlErrors,
    Errors,
    LoadSums,
    Uncertainty,
    change_pct,
    error_of_sums,
    error_with_controls,
)
from pipelines.days.calendar import Window
from pipelines.fleet.responses import periods_of
from pipelines.fleet.scope import Scope
from pipelines.fleet.seasons import seasons_of
from pipelines.stages.impact.periods import (
    Group,
    corrected,
    correction_of,
    errors_on,
    has_percentage,
)

# The columns' prefixes for the event's own hours, those before it, and those after.
PREFIXES = ("", "before_", "after_")
# From the weakest way of making the reference load to the strongest.
METHODS = pl.Enum(["like_days", "fleet_load", "weather"])
# Controls set the interval of a sum of events if they corrected this share of it.
LEAST_CORRECTED_SHARE = 0.95


def _percentages(prefix: str, summed: LoadSums, margin_kwh: Floats) -> dict[str, Floats]:
    reference = np.where(has_percentage(summed.reference, summed.size), summed.reference, np.nan)
    # If the true load could be nothing, the change has no bound.
    margin_kwh = np.where(margin_kwh < reference, margin_kwh, np.nan)
    ends = [change_pct(reference + sign * margin_kwh, summed.actual) for sign in (1, -1)]
    return {
        f"{prefix}reference_kwh": summed.reference,
        f"{prefix}actual_kwh": summed.actual,
        f"{prefix}change_pct": change_pct(reference, summed.actual),
        f"{prefix}change_low_pct": np.minimum(*ends),
        f"{prefix}change_high_pct": np.maximum(*ends),
    }


@dataclass(frozen=True, eq=False)
class MeasuredEvents:
    """The events for which some called home has readings and a reference load, window by window.

    `sums` is `FleetSums.around_events`.
    """

    scope: Scope
    sums: dict[Window, Floats]

    @cached_property
    def places(self) -> dict[Window, Ints]:
        """For each window, the places of its events among the days of the reference load."""
        is_measured = np.isin(self.scope.references.days, self.scope.measured_days)
        homes = {each: LoadSums(*own[0, Group.CALLED]).homes for each, own in self.sums.items()}
        found = {each: np.flatnonzero(is_measured & (homes[each] > 0)) for each in sorted(homes)}
        return {window: places for window, places in found.items() if places.size}

    @cached_property
    def days(self) -> Ints:
        """Each event's day in the calendar."""
        return self.scope.references.days.take(np.concatenate(list(self.places.values())))

    def loads(self, group: Group, period: int = 0) -> LoadSums:
        """A group's corrected sums in each event, in one of the `periods_of` its window."""
        parts = [corrected(self.sums[w][period], group).on(at) for w, at in self.places.items()]
        return LoadSums(*np.hstack(parts))

    def _errors(self, period: int) -> Errors:
        parts = [
            errors_on(self.scope, window, periods_of(window)[period], self.sums[window][period], at)
            for window, at in self.places.items()
        ]
        return Errors._make(map(np.concatenate, zip(*parts, strict=True)))

    def _descriptions(self) -> Iterator[pl.DataFrame]:
        for window, at in self.places.items():
            days = self.scope.references.days[at]
            sums = self.sums[window][0]
            correction = correction_of(sums)[at]
            methods = self.scope.references.methods(window)
            columns = {
                "event_date": self.scope.calendar.dates[days],
                "event_window": str(window),
                "start_minute": window.start,
                "end_minute": window.end,
                "hours": window.hours,
                "households": LoadSums(*sums[Group.CALLED]).homes[at],
                "temperature_c": self.scope.temperature(window)[days],
                "method": pl.Series([methods[day] for day in days], dtype=METHODS),
                "non_participants": LoadSums(*sums[Group.OUTSIDE]).homes[at] * (correction != 1),
                "correction": correction,
            }
            yield pl.DataFrame(columns)

    @cached_property
    def described(self) -> pl.DataFrame:
        """Each event's date, window, homes, temperature, method and `share`."""
        return pl.concat(self._descriptions()).with_columns(share=self._share_of_event())

    def _share_of_event(self) -> pl.Expr:
        """How much of an event a row is: less than one where homes were called in unlike hours."""
        log = self.scope.log
        most_events: Counter[date] = Counter()
        for name in (None, *log.named_households):
            windows = log.windows_of(name, self.scope.usual_window)
            most_events |= Counter({day: len(own) for day, own in windows.items()})
        events = pl.col("event_date").replace_strict(dict(most_events))
        part_of_day = pl.col("households") / pl.sum("households").over("event_date")
        return pl.when(pl.len().over("event_date") > events).then(events * part_of_day).otherwise(1)

    def _figures(self, is_in_sum: Flags, controls: ControlErrors | None) -> dict[str, Any]:
        """The measured columns, for each row of `is_in_sum`: the events, then sums of them."""
        figures: dict[str, Any] = {}
        for period, prefix in enumerate(PREFIXES):
            called = self.loads(Group.CALLED, period)
            errors = self._errors(period)
            summed = LoadSums(*(is_in_sum @ each for each in called))
            shares = is_in_sum * called.size / np.where(summed.size, summed.size, np.inf)[:, None]
            relative = error_of_sums(errors, shares)
            if period == 0 and controls:
                outside = self.loads(Group.OUTSIDE)
                clustered = error_with_controls(controls, called, outside, errors.mean, shares)
                is_corrected = self.described["non_participants"].to_numpy() > 0
                use_clustered = shares @ is_corrected >= LEAST_CORRECTED_SHARE
                relative = Uncertainty(*np.where(use_clustered, clustered, relative))
            margin_kwh = relative.quantile(0.975) * np.abs(summed.size)
            figures |= _percentages(prefix, summed, margin_kwh)
            if period == 0:
                cut = summed.reference - summed.actual
                own_hours, share = self.described.select("hours", "share").to_numpy().T
                hours = np.append(own_hours, is_in_sum[share.size :] @ (share * own_hours))
                for end, kwh in (
                    ("", cut),
                    ("_low", cut - margin_kwh),
                    ("_high", cut + margin_kwh),
                ):
                    figures |= {f"cut{end}_kwh": kwh, f"cut{end}_kw": kwh / hours}
                figures |= {"relative_error": relative.error, "freedom": relative.freedom}
                figures |= {"size_kwh": summed.size}
        return figures

    def tables(self, controls: ControlErrors | None) -> dict[str, pl.DataFrame]:
        """`event_impacts`, `season_impacts` and `program_impact`.

        Beyond their declared columns, they have each row's `size_kwh`, and the `relative_error` of
        its reference with that error's degrees of `freedom`.
        """
        events = self.days.size
        is_in_season = [np.isin(self.days, each) for each in seasons_of(np.unique(self.days))]
        is_in_sum = np.vstack(
            [np.eye(events, dtype=np.bool_), *is_in_season, np.ones(events, bool)]
        )
        figures = pl.DataFrame(self._figures(is_in_sum, controls))
        summaries = [
            self.described.filter(is_in).select(
                season_start=pl.min("event_date"),
                season_end=pl.max("event_date"),
                events=pl.sum("share").round(),
                households=(pl.col("households") / pl.col("share")).max().round(),
                method=pl.min("method"),
                non_participants=pl.max("non_participants"),
            )
            for is_in in is_in_sum[events:]
        ]
        sums = pl.concat(summaries).hstack(figures[events:])
        each_event = self.described.hstack(figures[:events]).sort("event_date", "event_window")
        return {
            "event_impacts": each_event,
            "season_impacts": sums[:-1],
            "program_impact": sums[-1],
        }
