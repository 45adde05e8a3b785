"""The reference load: what a home would have used in an interval of a day, but for an event.

It is a weighted least-squares fit to the same interval of other days, before and after. With x a
day's terms, k its weight and R a ridge on the slopes, the fit at a target day t is a weighted sum:

    reference_t = Σ_d w_td · kWh_d,    w_td = k_td · x_d' (Σ k x x' + R)⁻¹ x_t

The terms are a constant, a step for weekends, and some *drivers* of load. With weather, those are
degrees of heating and of cooling. Without it, they are the fleet's own load in the hours that
lie well clear of the event. A day counts for less as it lies further from the target in time and in
temperature. The weights never rest on a home's own use in the interval, so homes share them.
"""

from typing import Self

import numpy as np

from drcore.arrays import Flags, Floats, Ints

# Chosen on the UMass homes' winter, summer and autumn of 2015; see docs/methods/impact.md.
BALANCE_C = 18.0
DECAY_DAYS = 14.0
DECAY_C = 10.0
OTHER_TYPE_WEIGHT = 0.5
RIDGE = 2.0
# Days beyond this many decay lengths are left out, and a target needs this many of its own type.
REACH = 4
LEAST_DAYS = 4
LIKE_DAYS = 20
MOST_KEPT = 8
# Without weather: the ridge on slopes in standard deviations, and the most that they are stretched.
LOAD_RIDGE = 0.02
MOST_STRETCH = 1.5


class ReferenceModel:
    """The reference load in one interval of the day, on the `targets` among consecutive days.

    Make one with `from_weather` or `from_fleet_load`. A target that lacks a driver does without
    it, and one that lacks all takes a weighted mean of like days.

    Attributes:
        span: The days that lie within reach of any target.
        has_drivers: (targets,), whether each is more than such a mean.
    """

    def __init__(
        self,
        is_weekend: Flags,
        drivers: Floats,
        targets: Ints,
        ridge: float,
        decay_days: float = DECAY_DAYS,
    ) -> None:
        reach = int(REACH * decay_days)
        self.targets = targets
        first = targets.min(initial=is_weekend.size)
        self.span = slice(max(first - reach, 0), targets.max(initial=0) + reach + 1)
        apart = np.abs(targets[:, None] - np.arange(is_weekend.size)[self.span])
        is_used = np.isfinite(drivers[targets])
        is_near = (apart > 0) & (apart <= reach)
        self._is_alike = is_near & (is_weekend[targets, None] == is_weekend[self.span])
        lacks_drivers = is_used @ np.isnan(drivers[self.span]).T
        is_used &= (self._is_alike & ~lacks_drivers).sum(axis=1, keepdims=True) >= LEAST_DAYS
        self.has_drivers: Flags = np.asarray(is_used.any(axis=1))
        is_near &= ~(lacks_drivers & self.has_drivers[:, None])
        type_weight = np.where(self._is_alike, 1, OTHER_TYPE_WEIGHT)
        self._nearness = is_near * np.exp(-apart / decay_days) * type_weight
        terms = np.column_stack([np.ones(is_weekend.size), is_weekend, np.nan_to_num(drivers)])
        self._terms = terms[self.span]
        self._target_terms = terms[targets]
        self._products = self._terms[:, :, None] * self._terms[:, None]
        # A huge ridge switches a slope off, and a tiny one keeps the equations solvable.
        ridges = np.hstack(
            [np.tile([1e-12, 1e-6], (targets.size, 1)), np.where(is_used, ridge, 1e12)]
        )
        self._ridge = ridges[:, :, None] * np.eye(terms.shape[1])
        self._kept: dict[bytes, Floats] = {}

    @classmethod
    def from_weather(
        cls,
        is_weekend: Flags,
        recent_c: Floats,
        daily_c: Floats,
        targets: Ints,
        decay_days: float = DECAY_DAYS,
    ) -> Self:
        """A model on degrees of heating and of cooling, which favours days of like temperature.

        Args:
            is_weekend: (days,), holidays included.
            recent_c: (days,), the mean over the 3 hours that end with the interval, or NaN.
            daily_c: The same over 24 hours.
            targets: The days whose reference is wanted.
            decay_days: How far off a day counts for 1/e as much.
        """
        warmth = (recent_c + daily_c) / 2
        degrees = [np.fmax(s * (c - BALANCE_C), 0) for c in (recent_c, daily_c) for s in (-1, 1)]
        drivers = np.where(np.isfinite(warmth), degrees, np.nan).T
        model = cls(is_weekend, drivers, targets, RIDGE, decay_days)
        degrees_apart = np.nan_to_num(np.abs(warmth[targets, None] - warmth[model.span]))
        model._nearness *= np.exp(-degrees_apart * model.has_drivers[:, None] / DECAY_C)
        return model

    @classmethod
    def from_fleet_load(
        cls, is_weekend: Flags, beside_kw: Floats, fleet_kw: Floats, targets: Ints
    ) -> Self:
        """A model for days without weather, on the fleet's load in other hours of the same day.

        That load is a noisy thermometer, so a plain regression falls short on the extreme days on
        which events are called. Its slopes are therefore divided by the fleet's correlation with
        the fit, as in a reduced major axis. In a large fleet that changes next to nothing.

        Args:
            is_weekend: (days,), holidays included.
            beside_kw: (days, stretches), the fleet's load in hours that the event did not touch.
            fleet_kw: (days,), its load in the interval itself; NaN but on ordinary days.
            targets: The days whose reference is wanted.
        """
        known = beside_kw[np.isfinite(beside_kw)]
        spread = max(known.std(), 0.01 * np.abs(known).mean()) if known.size else 0
        model = cls(is_weekend, beside_kw / (spread or 1), targets, LOAD_RIDGE)
        nearness = model._nearness * np.isfinite(fleet_kw[model.span])
        kw = np.nan_to_num(fleet_kw[model.span])
        fitted = model._solve(nearness, (nearness * kw) @ model._terms) @ model._terms.T
        shares = nearness / np.maximum(nearness.sum(axis=1, keepdims=True), 1e-12)
        variance = shares @ kw**2 - (shares @ kw) ** 2
        explained = 1 - (shares * (kw - fitted) ** 2).sum(axis=1) / np.maximum(variance, 1e-12)
        stretch = np.clip(explained, MOST_STRETCH**-2, 1)[:, None] ** -0.5
        usual = shares @ model._terms[:, 2:]
        model._target_terms[:, 2:] = usual + stretch * (model._target_terms[:, 2:] - usual)
        return model

    def _solve(self, nearness: Floats, right_sides: Floats) -> Floats:
        normal = np.tensordot(nearness, self._products, axes=1) + self._ridge
        return np.linalg.solve(normal, right_sides[..., None])[..., 0]

    def weights(self, is_known: Flags) -> Floats:
        """Each day's weight in each target's reference, (targets, the days of `span`).

        A row adds up to one, or is NaN if too few of the days that `is_known` marks are near.
        """
        key = is_known[self.span].tobytes()
        weights = self._kept.get(key)
        if weights is None:
            nearness = self._nearness * is_known[self.span]
            weights = nearness * (self._solve(nearness, self._target_terms) @ self._terms.T)
            weights[(self._is_alike & (nearness > 0)).sum(axis=1) < LEAST_DAYS] = np.nan
            if len(self._kept) >= MOST_KEPT:
                self._kept.clear()
            self._kept[key] = weights
        return weights

    def predict(self, kwh: Floats) -> Floats:
        """The targets' reference load from a home's (days,) kWh, NaN on event days and in gaps."""
        is_known = np.isfinite(kwh)
        return self.weights(is_known) @ np.where(is_known, kwh, 0)[self.span]


def like_days(event: int, candidates: Ints, is_weekend: Flags, temperature: Floats) -> Ints:
    """The `candidates` most like the event's day in type, weather and date, the nearest first."""
    distance = (
        np.abs(candidates - event) / DECAY_DAYS
        + np.nan_to_num(np.abs(temperature[candidates] - temperature[event])) / (DECAY_C / 4)
        + (is_weekend[candidates] != is_weekend[event])
    )
    return candidates[np.argsort(distance, kind="stable")[:LIKE_DAYS]]


def true_loads(reference: Floats, residuals: Floats) -> Floats:
    """Draw what a home might have used in events: never negative, and the reference on average.

    Args:
        reference: (events,), kWh.
        residuals: (calendars, events), the reference's errors on like days, in kWh.
    """
    loads = np.maximum(reference + residuals - residuals.mean(axis=0), 0)
    mean = loads.mean(axis=0)
    scaled: Floats = loads * np.maximum(reference, 0) / np.where(mean > 0, mean, 1)
    return scaled
