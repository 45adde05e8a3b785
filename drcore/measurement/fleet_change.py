"""How far a whole fleet's use in a window has risen: each result is (%, low %, high %) at 95%."""

import numpy as np
from scipy.special import stdtrit

from drcore.arrays import Floats
from drcore.measurement.screening import PLACEBO_MARGIN

BESIDE_HOURS = 2


def _percent(log_ratio: float, margin: float) -> tuple[float, float, float]:
    middle, low, high = 100 * np.expm1([log_ratio, log_ratio - margin, log_ratio + margin])
    return middle, low, high


def against_placebo_windows(
    actual: Floats, expected: Floats, hours: int
) -> tuple[float, float, float]:
    """The rise in a window: its actual over expected use, against the same in the hours beside it.

    Weather and growth move both, and cancel. The same figure for windows that the program does not
    touch shows how far habits drift by themselves.

    Args:
        actual: (24,), the fleet's kWh in each hour, counted from the window's start.
        expected: (24,), what days before the program would lead one to expect.
        hours: The window's length.
    """
    inside = np.arange(hours)
    beside = np.r_[-BESIDE_HOURS:0, hours : hours + BESIDE_HOURS]

    def effect(shift: int) -> float:
        parts = [(part + shift) % 24 for part in (inside, beside)]
        ratios = [actual[part].sum() / expected[part].sum() for part in parts]
        return float(np.log(ratios[0] / ratios[1]))

    shifts = range(hours + BESIDE_HOURS, 25 - hours - BESIDE_HOURS)
    with np.errstate(divide="ignore", invalid="ignore"):
        placebos = np.array([effect(shift) for shift in shifts])
        drift = np.sqrt(np.sum(placebos**2) / placebos.size)
        # Windows that overlap are not independent.
        separate = max(placebos.size / (hours + 1), 2)
        return _percent(effect(0), PLACEBO_MARGIN * stdtrit(separate, 0.975) * drift)


def moments(kwh: float, against_kwh: float) -> Floats:
    """A home's count, use, comparison and their products: a term of a group's sums."""
    return np.array([1, kwh, against_kwh, kwh**2, kwh * against_kwh, against_kwh**2])


def between_groups(tested: Floats, compared: Floats) -> tuple[float, float, float]:
    """The rise of one group of homes over another, each given as the sum of its `moments`."""
    homes, x, y, xx, xy, yy = np.transpose([tested, compared])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = x / y
        variance = (xx - 2 * ratio * xy + ratio**2 * yy) / x**2 * homes / (homes - 1)
        margin = stdtrit(homes.min() - 1, 0.975) * np.sqrt(np.maximum(variance, 0).sum())
        return _percent(np.log(ratio[0] / ratio[1]), margin)
