"""The whole fleet's findings, calibrated and flagged at one false discovery rate."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import brentq
from scipy.special import stdtrit

from drcore.arrays import Floats
from drcore.measurement.lifts import LIFTS, FleetLifts
from drcore.measurement.patterns import FREEDOM, Effect, p_value, p_value_of_best
from drcore.measurement.screening import discoveries
from pipelines.config.settings import Config
from pipelines.fleet.draws import draw_of
from pipelines.fleet.lifts import Lift
from pipelines.stages.screen.counted_days import LOWER_BY
from pipelines.stages.screen.homes import Finding, Screened

# Each test's name, the column of its flags, and its part of the false discovery rate.
TESTS = {
    "baseline_days": ("is_baseline_days_flagged", 6.0),
    "since_enrolment": ("is_flagged", 2.0),
    "loading": ("is_adjustment_flagged", 1.0),
    "emptying": ("is_emptying_flagged", 1.0),
}
# With no home flagged, the fleet as a whole shows lifts if their chance is this high.
SURE_CHANCE = 0.99
# A smaller lift is left in the reference load.
LEAST_LOG_LIFT = 0.002
POWER = 0.8
LEAST_P_VALUE = "No untouched score is as high, but in a fleet of this size that cannot flag it."


class _Calibrated:
    """One test's findings in every home, less what the fleet has in common. NaN where untested.

    `sign` is -1 where a gamer would use less.
    """

    def __init__(self, findings: Sequence[Finding], draws: Floats, sign: int = 1) -> None:
        self.notes = pl.Series(
            [f.effect if isinstance(f.effect, str) else None for f in findings], dtype=pl.String
        )
        self.days = np.array([each.days for each in findings])
        self._kwh = np.array([each.kwh for each in findings])
        self._sign = sign
        self.tested = np.array(
            [n for n in np.argsort(draws) if isinstance(findings[n].effect, Effect)], np.int64
        )
        estimates, errors = np.reshape([findings[n].effect for n in self.tested], (-1, 2)).T
        self.fleet = FleetLifts.fit(sign * estimates, errors)
        self.log_lift, self.error = np.full((2, len(findings)), np.nan)
        self.log_lift[self.tested], self.error[self.tested] = self.fleet.beyond_common()
        self.score = self.log_lift / self.error

    def with_interval(self) -> Floats:
        """(3, homes): the log of the factor on use, and the ends of its 95% interval."""
        margin = stdtrit(FREEDOM, 0.975) * self.error
        figures: Floats = self._sign * self.log_lift + np.array([[0], [-1], [1]]) * margin
        return figures

    def added_kwh(self) -> Floats:
        """The same as kWh a day."""
        added: Floats = -self._kwh * np.expm1(-self.with_interval())
        return added


def _with_ends(name: str, unit: str, figures: Floats) -> dict[str, Any]:
    """A column and those of its interval, such as lift_kwh, lift_low_kwh and lift_high_kwh."""
    names = (f"{name}{end}{unit}" for end in ("", "_low", "_high"))
    return dict(zip(names, figures, strict=True))


class Verdicts:
    """The fleet's rows of `screening` and `gaming_evidence`, and the lifts that they imply."""

    def __init__(self, found: Screened, config: Config) -> None:
        self._config = config
        self._homes = homes = found.homes
        draws = np.array([draw_of(home.household_id) for home in homes])
        self._days = _Calibrated([home.counted_days.finding for home in homes], draws)
        self._loading = _Calibrated([home.loading for home in homes], draws)
        self._emptying = _Calibrated([home.emptying for home in homes], draws, sign=-1)
        self._enrolment = found.since_enrolment.columns()
        likeness = np.array([home.counted_days.likeness for home in homes])
        self._p = np.array(
            [
                p_value_of_best(self._days.score, likeness),
                self._enrolment["p_value"],
                p_value(self._loading.score),
                p_value(self._emptying.score),
            ]
        )
        self._weights = np.array([weight for _, weight in TESTS.values()])
        rate = config.screening.false_discovery_rate
        self._flags, self._next_p = discoveries(self._p, self._weights, rate)
        self._has_lifts = self._flags[0].any() or self._days.fleet.chance_of_any > SURE_CHANCE
        tested = self._days.tested
        amounts = np.reshape([homes[n].counted_days.amounts for n in tested], (-1, 2, LIFTS.size))
        lifts = np.tile(LIFTS, (1, tested.size, 1))
        # The kWh added, the rebates gained and the log lift, each with its interval.
        self._expected = np.full((3, 3, len(homes)), np.nan)
        self._expected[..., tested], self._totals = self._days.fleet.expected(
            np.concatenate([amounts.swapaxes(0, 1), lifts])
        )
        if not self._has_lifts:  # What is expected is then only what was assumed before looking.
            self._expected[:2, :, tested] = self._totals[:2] = 0

    def lifts(self) -> dict[str, Lift]:
        """Each home's expected lift on the days that count; none unless the fleet shows some."""
        return {
            home.household_id: Lift(float(log_lift), home.counted_days.pattern)
            for home, log_lift in zip(self._homes, self._expected[0, 2], strict=True)
            if log_lift > LEAST_LOG_LIFT
        }

    def _rebates_from(self, baseline_kwh: Floats) -> Floats:
        """What each home gained by a baseline that was higher by so many kWh in each event."""
        return np.array(
            [
                np.interp(kwh / home.baseline_kwh, LOWER_BY, home.rebates_lost)
                if kwh > 0 and home.baseline_kwh > 0
                else 0.0
                for home, kwh in zip(self._homes, baseline_kwh, strict=True)
            ]
        )

    def _other_rebates(self) -> tuple[Floats, Floats]:
        """What flagged changes earned each home: in the adjustment hours, and since enrolment."""
        _, since, loading, emptying = self._flags
        moved_kwh = np.where(loading, self._loading.added_kwh()[0], 0)
        moved_kwh -= np.where(emptying, self._emptying.added_kwh()[0], 0)
        slopes = [home.kwh_per_adjustment_kwh for home in self._homes]
        lift_kwh = np.where(since, self._enrolment["lift_kwh"], 0)
        return self._rebates_from(moved_kwh * slopes), self._rebates_from(lift_kwh)

    def screening(self) -> pl.DataFrame:
        """A row for each participant."""
        names = np.array(list(TESTS))
        adjustment_rebates, enrolment_rebates = self._other_rebates()
        days_rebates = np.where(self._flags[0], self._expected[0, 1], 0)
        is_plan = pl.Series([home.counted_days.is_plan for home in self._homes])
        columns = {
            "household_id": [home.household_id for home in self._homes],
            **self._enrolment,
            **{
                column: flags
                for (column, _), flags in zip(TESTS.values(), self._flags, strict=True)
            },
            "is_listed": self._flags.any(axis=0),
            "tests": [", ".join(names[was_run]) for was_run in np.isfinite(self._p).T],
            # A lift since enrolment may be the same one as on the days that count.
            "rebates_at_stake": np.maximum(days_rebates, enrolment_rebates) + adjustment_rebates,
            "baseline_days": self._days.days,
            **_with_ends("baseline_days_lift", "_pct", 100 * np.expm1(self._days.with_interval())),
            "baseline_days_p_value": self._p[0],
            "baseline_days_pattern": is_plan.replace_strict({True: "plan", False: "contrast"}),
            "baseline_days_note": self._days.notes,
            **_with_ends("extra", "_kwh", self._expected[:, 0]),
            **_with_ends("extra_rebates", "", self._expected[:, 1]),
            "event_days": self._loading.days,
            **_with_ends("adjustment_lift", "_kwh", self._loading.added_kwh()),
            "adjustment_p_value": self._p[2],
            "adjustment_note": self._loading.notes,
            **_with_ends("emptying_lift", "_kwh", self._emptying.added_kwh()),
            "emptying_p_value": self._p[3],
            "emptying_note": self._emptying.notes,
            "adjustment_rebates": adjustment_rebates,
        }
        is_limited = pl.col("is_least_p_value") & ~pl.col("is_flagged")
        return pl.DataFrame(columns).with_columns(
            note=pl.when(is_limited).then(pl.lit(LEAST_P_VALUE)).otherwise("note"),
            baseline_days_pattern=pl.when(pl.col("baseline_days_note").is_null()).then(
                "baseline_days_pattern"
            ),
        )

    def _detectable_lift(self) -> float:
        """The log lift on the days that count that would put one more home on the list."""
        tested = self._days.tested
        shares = self._weights[0] / (self._weights @ np.isfinite(self._p[:, tested]))
        least_score = -stdtrit(FREEDOM, self._next_p * shares)
        errors = self._days.error[tested]

        def power(log_lift: float) -> float:
            return float(p_value(least_score - log_lift / errors).mean()) - POWER

        return float(brentq(power, 0, LIFTS[-1])) if power(0) < 0 < power(LIFTS[-1]) else np.nan

    def evidence(self) -> pl.DataFrame:
        """The fleet's one row."""
        tested = self._days.tested.size
        share = self._days.fleet.share()
        share[:2] *= self._has_lifts
        estimates = {
            **_with_ends("gaming_share", "", share),
            **_with_ends("extra", "_kwh", self._totals[:, 0]),
            **_with_ends("extra_rebates", "", self._totals[:, 1]),
            "detectable_lift_pct": 100 * np.expm1(self._detectable_lift()) if tested else np.nan,
        }
        row = {
            "design": self._config.design_in_use.name,
            "households": len(self._homes),
            "tested": tested,
            "listed": int(self._flags.any(axis=0).sum()),
            "flagged": int(self._flags[0].sum()),
            "has_lifts": bool(self._has_lifts),
            "assumed_share": self._config.recommendation.strategic_share,
            "adjustment_rebates": self._other_rebates()[0].sum(),
        }
        return pl.DataFrame([row | (estimates if tested else dict.fromkeys(estimates))])
