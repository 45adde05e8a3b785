"""Values that meters and their systems write when they have no reading."""

from collections.abc import Sequence

import numpy as np

from warehouse.readers.cells.text import Flags, Floats

# A register full of ones, in any decimal scale.
FULL_REGISTERS = np.array(
    [2.0**bits - less for bits in (15, 16, 23, 24, 31, 32) for less in (1, 2)]
)
PLAUSIBLE_KILO = 30
ABSURD_KILO = 1e9


def is_error_code(raw: Floats, kilo: Floats | float, extra: Sequence[float]) -> Flags:
    """Which values are codes for a failed reading, such as 9999 or 65535.

    A value that a home could really use is never taken for one of the well-known codes.

    Args:
        raw: The values as the file has them.
        kilo: The factor that turns `raw` into kWh or kW; it must broadcast to `raw`.
        extra: The user's own codes.
    """
    size = np.abs(raw)
    is_code: Flags = np.isin(raw, extra) if extra else np.zeros(raw.shape, bool)
    is_suspect = (size * kilo > PLAUSIBLE_KILO) | (raw <= -99)
    if is_suspect.any():
        suspects = size[is_suspect]
        is_negative = raw[is_suspect] < 0
        found = (size * kilo)[is_suspect] > ABSURD_KILO
        suspects = np.minimum(suspects, 1e15)
        for digits in range(4):
            shifted = suspects * 10**digits
            whole = np.rint(shifted)
            is_nines = (np.log10(whole + 1) % 1 == 0) & ((suspects >= 999) | is_negative)
            is_full = np.isin(whole, FULL_REGISTERS) | np.isin(whole - is_negative, FULL_REGISTERS)
            found |= (np.abs(shifted - whole) < 1e-3) & (is_nines | is_full)
        is_code[is_suspect] |= found
    return is_code
