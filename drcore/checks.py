"""Range checks on numbers and arrays of them. NaN and infinity never pass."""

import numpy as np
from numpy.typing import ArrayLike


def require_positive(**values: ArrayLike) -> None:
    """Raise ValueError, naming the keyword, unless every value is above zero."""
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) > 0)):
            raise ValueError(f"{name} must be above zero, not {np.min(np.asarray(value))}")


def require_not_negative(**values: ArrayLike) -> None:
    """Raise ValueError, naming the keyword, unless every value is zero or more."""
    for name, value in values.items():
        if not np.all(np.isfinite(value) & (np.asarray(value) >= 0)):
            raise ValueError(f"{name} must be zero or more, not {np.min(np.asarray(value))}")


def require_probability(**values: float) -> None:
    """Raise ValueError, naming the keyword, unless every value is from 0 to 1."""
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise ValueError(f"{name} is a probability: it must be from 0 to 1, not {value}")
