"""Range checks on numbers and arrays of them. NaN and infinity never pass."""

import numpy as np
from numpy.typing import ArrayLike


def require_positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
            raise ValueError(f"{name} must be above zero, not {np.min(np.asarray(value))}")


def require_not_negative(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) >= 0)):
            raise ValueError(f"{name} must be zero or more, not {np.min(np.asarray(value))}")
