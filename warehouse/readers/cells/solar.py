"""Whether a series has the daily shape of solar output."""

import numpy as np

from warehouse.readers.cells.dates import DAY
from warehouse.readers.cells.text import Floats, Ints

# An inverter's standby, or a meter's rounding, leaves up to this share of a good midday.
NIGHT_SHARE = 0.04


def has_solar_shape(local_time: Ints, energy: Floats) -> bool:
    """Whether energy is next to nothing at night, and positive on middays, fading by evening.

    Args:
        local_time: Each value's time in seconds, by the household's clock, (values,).
        energy: The size of each value, with no NaN, (values,).
    """
    hour = local_time % DAY // 3600
    night = energy[(hour >= 23) | (hour < 4)]
    midday = energy[(hour >= 11) & (hour < 15)]
    evening = energy[(hour >= 19) & (hour < 22)]
    if len(night) < 4 or len(midday) < 3 or evening.sum() / 3 > midday.sum() / 4 / 2:
        return False
    floor = NIGHT_SHARE * float(np.quantile(midday, 0.9))
    is_dark = (night <= floor).mean() >= 0.97 and night.mean() <= NIGHT_SHARE * midday.mean()
    return bool(is_dark and (midday > floor).mean() > 0.3)
