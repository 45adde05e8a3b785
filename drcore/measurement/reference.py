"""The reference load: what a home would have used in an interval of a day, but for an event.

It is a weighted least-squares fit to the same interval of other days, before and after. With x a
day's terms, k its weight and R a ridge on the slopes, the fit at a target day t is a weighted sum:

    reference_t = Σ_d w_td · kWh_d,    w_td = k_td · x_d' (Σ k x x' + R)⁻¹ x_t

The terms are a constant, a step for weekends, and degrees of heating and of cooling over the last 3
hours and the last 24. A day counts for less as it lies further from the target in time and in
temperature. The weights rest on the weather and on which days are known, never on the load, so
homes share them, and nothing that is used on the target day can move its reference.
"""

import numpy as np

from drcore.arrays import Flags, Floats, Ints

# Chosen on the UMass homes' winter, summer and autumn of 2015; see docs/impact.md.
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


class ReferenceModel:
    """One interval of the day, for the `targets` among consecutive days.

    `recent_c` and `daily_c` are each day's mean temperature over the 3 and the 24 hours that end
    with the interval, NaN where unknown. A target without weather takes a plain weighted mean.
    """

    def __init__(
        self,
        is_weekend: Flags,
        recent_c: Floats,
        daily_c: Floats,
        targets: Ints,
        decay_days: float = DECAY_DAYS,
    ) -> None:
        self.targets = targets
        apart = np.abs(targets[:, None] - np.arange(is_weekend.size))
        is_near = (apart > 0) & (apart <= REACH * decay_days)
        self._is_alike = is_near & (is_weekend[targets, None] == is_weekend)
        nearness = is_near * np.exp(-apart / decay_days)
        nearness *= np.where(self._is_alike, 1, OTHER_TYPE_WEIGHT)
        warmth = (recent_c + daily_c) / 2
        in_weather = np.nan_to_num(
            nearness * np.exp(-abs(warmth[targets, None] - warmth) / DECAY_C)
        )
        with_weather = (self._is_alike & np.isfinite(warmth)).sum(axis=1) >= LEAST_DAYS
        self.has_weather: Flags = with_weather & np.isfinite(warmth[targets])
        self._nearness = np.where(self.has_weather[:, None], in_weather, nearness)
        degrees = [np.fmax(s * (c - BALANCE_C), 0) for c in (recent_c, daily_c) for s in (-1, 1)]
        self._terms = np.stack([np.ones(is_weekend.size), is_weekend, *degrees], axis=1)
        self._products = (self._terms[:, :, None] * self._terms[:, None]).reshape(-1, 36)
        slopes = np.where(self.has_weather, RIDGE, 1e12)[:, None] * [0, 0, 1, 1, 1, 1]
        self._ridge = (slopes + np.array([1e-12, 1e-6, 0, 0, 0, 0]))[:, :, None] * np.eye(6)
        self._kept: dict[bytes, Floats] = {}

    def weights(self, is_known: Flags) -> Floats:
        """(targets, days). A row adds up to one, or is NaN if too few days are near."""
        if (weights := self._kept.get(key := is_known.tobytes())) is None:
            nearness = self._nearness * is_known
            normal = (nearness @ self._products).reshape(-1, 6, 6) + self._ridge
            levers = np.linalg.solve(normal, self._terms[self.targets, :, None])[..., 0]
            is_able = (self._is_alike & (nearness > 0)).sum(axis=1) >= LEAST_DAYS
            weights = np.where(is_able[:, None], nearness * (levers @ self._terms.T), np.nan)
            if len(self._kept) >= MOST_KEPT:
                self._kept.clear()
            self._kept[key] = weights
        return weights

    def predict(self, kwh: Floats) -> Floats:
        """The targets' reference from (..., days) of kWh, NaN on event days and in gaps.

        Homes that are given together must have the same days known.
        """
        is_known = np.asarray(np.isfinite(kwh).reshape(-1, kwh.shape[-1]).all(axis=0))
        reference: Floats = np.where(is_known, kwh, 0) @ self.weights(is_known).T
        return reference


def like_days(event: int, candidates: Ints, is_weekend: Flags, temperature: Floats) -> Ints:
    """Those most like the event's day in type, weather and date, the most alike first."""
    distance = (
        np.abs(candidates - event) / DECAY_DAYS
        + np.nan_to_num(np.abs(temperature[candidates] - temperature[event])) / (DECAY_C / 4)
        + (is_weekend[candidates] != is_weekend[event])
    )
    return candidates[np.argsort(distance, kind="stable")[:LIKE_DAYS]]


def true_loads(reference: Floats, residuals: Floats) -> Floats:
    """Each event's reference plus its (calendars, events) residuals: never negative, and the
    reference on average.
    """
    loads = np.maximum(reference + residuals - residuals.mean(axis=0), 0)
    mean = loads.mean(axis=0)
    scaled: Floats = loads * np.maximum(reference, 0) / np.where(mean > 0, mean, 1)
    return scaled
