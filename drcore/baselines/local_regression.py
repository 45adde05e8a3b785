"""Load as a function of temperature, fitted to nearby days by weighted least squares.

With x a day's terms (a constant, then `degree_terms`), k = exp(-|days apart| / DECAY_DAYS) its
weight and R a ridge on the four slopes, the prediction for today is a weighted sum of days:

    Σ w_d · kWh_d,    w_d = k_d · x_d' (Σ k x x' + R)⁻¹ x_today

The weights add up to one, and depend on the weather alone, not on the load.
"""

import math

from drcore.arrays import kernel
from drcore.baselines.worksheet import Days, Worksheet

DECAY_DAYS = 14.0
RIDGE = 1.0
# Balance points in °C, for the window's own temperature and for the last 24 hours' mean.
HEATING_BELOW_C, COOLING_ABOVE_C = 16.0, 20.0
LAGGED_HEATING_BELOW_C, LAGGED_COOLING_ABOVE_C = 16.0, 18.0

_DAILY_DECAY = math.exp(-1 / DECAY_DAYS)


@kernel(_nrt=False)
def degree_terms(temperature: float, lagged: float) -> tuple[float, float, float, float]:
    """Degrees of heating and of cooling: in the window, then over the last 24 hours.

    >>> degree_terms(10.0, 19.0)
    (6.0, 0.0, 0.0, 1.0)
    """
    return (
        max(HEATING_BELOW_C - temperature, 0.0),
        max(temperature - COOLING_ABOVE_C, 0.0),
        max(LAGGED_HEATING_BELOW_C - lagged, 0.0),
        max(lagged - LAGGED_COOLING_ABOVE_C, 0.0),
    )


@kernel(_nrt=False)
def weigh_nearby_days(days: Days, today: int, sheet: Worksheet, count: int) -> int:
    """Weigh the worksheet's `count` candidate days so that they predict today's load.

    This runs for every simulated event, so it solves its 4 × 4 system in scalars and allocates
    nothing. One day's four `degree_terms` are p, q, r and s. Their weighted means are a, b, c and
    d, and a name such as `ab` is a weighted sum of products. Returns `count`: every day is used.
    """
    temperature, lagged = days.temperature, days.lagged_temperature
    chosen, weight = sheet.chosen, sheet.weight
    total = a = b = c = d = aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = 0.0
    nearness, apart = 1.0, 0
    for index in range(count):
        day = chosen[index]
        # Repeated multiplication is faster than an exponential for each day.
        if abs(today - day) < apart:
            nearness, apart = 1.0, 0
        while apart < abs(today - day):
            nearness, apart = nearness * _DAILY_DECAY, apart + 1
        p, q, r, s = degree_terms(temperature[day], lagged[day])
        kp, kq, kr, ks = nearness * p, nearness * q, nearness * r, nearness * s
        weight[index] = nearness
        total, a, b, c, d = total + nearness, a + kp, b + kq, c + kr, d + ks
        aa, ab, ac, ad, bb = aa + kp * p, ab + kp * q, ac + kp * r, ad + kp * s, bb + kq * q
        bc, bd, cc, cd, dd = bc + kq * r, bd + kq * s, cc + kr * r, cd + kr * s, dd + ks * s

    # Centre the terms on their means, and add the ridge.
    a, b, c, d = a / total, b / total, c / total, d / total
    aa, ab = aa - total * a * a + RIDGE, ab - total * a * b
    ac, ad = ac - total * a * c, ad - total * a * d
    bb, bc, bd = bb - total * b * b + RIDGE, bc - total * b * c, bd - total * b * d
    cc, cd, dd = cc - total * c * c + RIDGE, cd - total * c * d, dd - total * d * d + RIDGE

    # Solve for today's centred terms by Gaussian elimination.
    p, q, r, s = degree_terms(temperature[today], lagged[today])
    p, q, r, s = p - a, q - b, r - c, s - d
    bb, bc, bd, q = bb - ab * ab / aa, bc - ab * ac / aa, bd - ab * ad / aa, q - ab * p / aa
    cc, cd, r = cc - ac * ac / aa, cd - ac * ad / aa, r - ac * p / aa
    dd, s = dd - ad * ad / aa, s - ad * p / aa
    cc, cd, r = cc - bc * bc / bb, cd - bc * bd / bb, r - bc * q / bb
    dd, s = dd - bd * bd / bb, s - bd * q / bb
    lever_d = (s - cd * r / cc) / (dd - cd * cd / cc)
    lever_c = (r - cd * lever_d) / cc
    lever_b = (q - bc * lever_c - bd * lever_d) / bb
    lever_a = (p - ab * lever_b - ac * lever_c - ad * lever_d) / aa

    level = 1 / total - (lever_a * a + lever_b * b + lever_c * c + lever_d * d)
    for index in range(count):
        p, q, r, s = degree_terms(temperature[chosen[index]], lagged[chosen[index]])
        weight[index] *= level + lever_a * p + lever_b * q + lever_c * r + lever_d * s
    return count
