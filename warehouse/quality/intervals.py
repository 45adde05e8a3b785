"""How long each reading is, from stamps alone, with gaps left as gaps."""

import numpy as np
from numpy.typing import NDArray

from warehouse.quality.series import commonest, runs
from warehouse.readers.cells.text import Flags, Ints
from warehouse.readers.rows import LONGEST_S

STANDARD = np.array([60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600])
ISOLATED_S = 2 * 365 * 86_400
# So many equal, longer steps in a row are a new interval; fewer are gaps.
NEW_INTERVAL_RUN = 12


def usual_step(time: Ints) -> int:
    """The median step between stamps, in seconds, rounded to a standard interval if near one."""
    steps = np.abs(np.diff(time))
    steps = steps[steps > 0]
    if not len(steps):
        return 0
    step = int(np.median(steps[:: len(steps) // 500 + 1]))
    nearest = int(STANDARD[np.abs(STANDARD - step).argmin()])
    return nearest if abs(nearest - step) <= min(nearest // 6, 59) else step


def inclusive_end(time: Ints) -> int:
    """The seconds to add to stamps such as 00:14:59 or 00:59 to reach the interval's end; or 0."""
    sample = time[:: len(time) // 200 + 1]
    if (sample % 60 == 59).all():
        return 1
    is_short = (sample % 300 == 240).all() and usual_step(time) >= 300
    return 60 if is_short and len(time) > 1 else 0


def snap(time: Ints) -> tuple[Ints, Flags]:
    """Move stamps that are seconds off their grid onto it. Returns the stamps and which moved."""
    is_off = time // 60 * 60 != time  # numpy divides much faster than it takes remainders.
    if not is_off.any():
        return time, is_off
    ordered = np.sort(time)
    step = usual_step(ordered[np.diff(ordered, prepend=0) > 5]) if usual_step(time) >= 5 else 0
    if step not in STANDARD or usual_step(time) < 5:
        return time, np.zeros(len(time), bool)
    grid = next(grid for grid in (900, 300, 60) if step % grid == 0)
    nearest = (time + grid // 3) // grid * grid
    # Where the interval turns finer, only the nearest minute is sure.
    apart = np.abs(np.diff(time))
    is_crowded = (apart > 45) & (apart < grid / 2)
    is_crowded = np.append(is_crowded, False) | np.append(False, is_crowded)
    is_near = (np.abs(time - nearest) <= grid // 5) & ~is_crowded
    snapped = np.where(is_near, nearest, (time + 20) // 60 * 60)
    snapped = np.where(is_off, snapped, time)
    return snapped, snapped != time


def rounded_lengths(length: NDArray[np.int32]) -> NDArray[np.int32]:
    """Round stated lengths in seconds, so that 00:00 to 00:14 or to 00:14:59 is 15 minutes."""
    first, size = runs(length)
    stated = length[first]
    nearest = STANDARD[np.abs(STANDARD - stated[:, None]).argmin(axis=1)]
    slack = np.where(nearest >= 300, 60, 5)
    is_near = np.abs(nearest - stated) <= slack
    return np.repeat(np.where(is_near, nearest, stated), size).astype(np.int32)


def strays(time: Ints) -> Flags:
    """Which sorted stamps are strays: off the grid between two readings, or years from the rest."""
    is_stray = np.zeros(len(time), bool)
    if len(time) > 4:
        steps = np.diff(time)
        step = commonest(steps)
        is_stray[[0, -1]] = steps[[0, -1]] > ISOLATED_S
        if step in STANDARD:
            before = np.flatnonzero(steps[:-1] + steps[1:] == step)
            is_on_grid = time[before] % min(step, 900) == 0
            is_stray[before + 1] = is_on_grid & (steps[before] * 2 != step)
    return is_stray


def infer_lengths(time: Ints, fallback: int) -> Ints:
    """Each reading's length in seconds: the interval in force, cut short by an early next stamp.

    Args:
        time: The readings' starts in seconds, sorted and unique, (readings,).
        fallback: The interval of the file's other households, for too few stamps to tell; or 0.
    """
    if len(time) < 2:
        return np.full(len(time), fallback)
    steps = np.diff(time)
    first, size = runs(steps)
    values = steps[first]
    usual = commonest(steps)
    if usual < 60 and size[values == usual].sum() < 0.8 * len(steps):
        # A logger with no fixed rhythm: each value holds until the next, short of a gap.
        typical = int(np.median(steps))
        return np.append(np.where(steps <= 4 * typical, steps, typical), typical)
    is_standard = np.isin(values, STANDARD)
    finest = values[is_standard].min(initial=usual)
    if len(steps) < NEW_INTERVAL_RUN:
        is_irregular = size.max() < 3
        if usual % finest == 0 and is_irregular:
            usual = int(finest)
        if fallback and usual % fallback == 0 and (usual > LONGEST_S or is_irregular):
            usual = fallback
    is_in_force = (size >= NEW_INTERVAL_RUN) | ((values < usual) & (size >= 2) & is_standard)
    is_in_force |= (values == usual) & ((size >= 3) | ~is_in_force.any())
    edges = [0, -1]  # The file may have cut these runs short.
    is_in_force[edges] |= (size[edges] >= NEW_INTERVAL_RUN // 2) & is_standard[edges]
    if not is_in_force.any():
        return np.append(np.minimum(steps, usual), usual)
    latest = np.maximum.accumulate(np.where(is_in_force, np.arange(len(values)), -1))
    nominal = np.repeat(values[np.where(latest < 0, is_in_force.argmax(), latest)], size)
    return np.append(np.minimum(nominal, steps), nominal[-1])
