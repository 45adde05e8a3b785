"""The two-period closed forms, as the paper prints them.

They put in the mean shock, so they are the choices of an average day and not expectations.
`solver.solve` gives the true optimum.
"""

from dataclasses import dataclass

from drcore.customer.utility import QuadraticUtility


@dataclass(frozen=True)
class ClosedForm:
    """A theorem's kWh in the two periods, and whether its condition holds (`is_covered`)."""

    theorem: str
    is_covered: bool
    first_kwh: float
    second_kwh: float


def second_use(
    utility: QuadraticUtility, rebate_price: float, baseline: float, load: float, is_called: bool
) -> float:
    """Return the kWh used in the event period by Theorem 4.1, given `baseline` and `load` in kWh.

    The theorem's switching point is right only for a load above p2/γ. A smaller load cannot be
    cut by that much, and is best cut to zero exactly when p2 · baseline > γ load²/2.
    """
    cut = rebate_price / utility.curvature
    if not is_called or load > baseline + cut / 2:
        return load
    return max(load - cut, 0.0)


def two_periods(
    utility: QuadraticUtility,
    mean_kwh: float,
    spread_kwh: float,
    max_kwh: float,
    rebate_price: float,
) -> ClosedForm:
    """Return the use in both periods by Theorems 4.4 to 4.6 and Corollary 4.2.

    Args:
        utility: The consumer's utility, with the retail price.
        mean_kwh: The mean load.
        spread_kwh: The load is uniform within this of the mean.
        max_kwh: The most that can be used in a period.
        rebate_price: Money per kWh below the baseline.
    """
    cut = rebate_price / utility.curvature
    theorem = "4.6"
    if cut - mean_kwh < spread_kwh:
        theorem = "4.4" if cut - mean_kwh < -spread_kwh else "4.5"
    if rebate_price >= utility.retail_price:
        first = max_kwh
    elif cut < 2 * spread_kwh / 3:
        first = mean_kwh - cut / 2 + 2 * cut * spread_kwh / (2 * spread_kwh - cut)
    else:
        first = mean_kwh + cut
    satiation = utility.retail_price / utility.curvature
    is_covered = spread_kwh - cut / 2 < satiation <= max_kwh - mean_kwh
    second = second_use(utility, rebate_price, first, mean_kwh, is_called=True)
    return ClosedForm(theorem, is_covered, first, second)
