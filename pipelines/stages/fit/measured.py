"""A customer fitted to what one home did in its real events."""

from dataclasses import dataclass

import numpy as np

from drcore.arrays import Flags, Floats
from drcore.customer.measured import fit_to_cut
from drcore.customer.utility import UtilityFit
from pipelines.days.calendar import Window
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.fleet.responses import FleetResponse, HomeResponse
from pipelines.stages.settle.events import settle_household

# A home that came in under its baseline for less of its event load than this is not taken to have
# made its whole cut in so few events.
LEAST_CREDITED_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class MeasuredFit:
    """What a home's real events say of it in one window. Arrays run over the calendar's days.

    Attributes:
        response: Its mean measured event, or the fleet's if it had none.
        cut_kwh: Its cut in an event on each day, at the price that was paid.
        calculated_cut_kwh: The same, if it cut only in the real events that earned it something.
        own_fit: The utility under which it would choose to make such a cut.
        gaming_fit: That utility, or the fleet's mean one if that is more flexible.
    """

    response: HomeResponse
    cut_kwh: Floats
    calculated_cut_kwh: Floats
    own_fit: UtilityFit
    gaming_fit: UtilityFit


class MeasuredHome:
    """Shares out one home's measured cut among its events, in each of its windows."""

    def __init__(
        self, household: Household, response: HomeResponse, fleet: FleetResponse, plan: Plan
    ) -> None:
        self._household = household
        self._response = response
        self._fleet = fleet
        self._plan = plan
        # For each window, its cut in each real event that was measured, and otherwise NaN.
        self._cuts: dict[Window, Floats] = {}
        self._is_credited: dict[Window, Flags] = {}
        self._credited_share = 1.0
        if plan.events.is_as_metered and response.events:
            self._cuts = {each: self._cuts_in(each) for each in household.event_days_by_window}
            if response.cut_kwh > 0:
                self._find_credited_events()

    def _cuts_in(self, window: Window) -> Floats:
        household = self._household
        days = household.event_days_by_window[window]
        days = days[np.isfinite(household.net_kwh(window)[days])]
        reference_kwh = household.reference.corrected(window, [window])[days]
        cuts = np.full(household.had_event.size, np.nan)
        cuts[days] = self._response.cuts_in_measured_events(reference_kwh)
        return cuts

    def _find_credited_events(self) -> None:
        """A home that calculates cut only where that brought it under the baseline in use."""
        design = self._plan.config.design_in_use
        is_credited = {window: np.isfinite(cuts) for window, cuts in self._cuts.items()}
        for each in settle_household(
            self._household, design.rule(), design.terms(), self._plan.pool
        ):
            is_above = each.figures.actual_kwh >= each.figures.baseline_kwh
            is_credited[each.window][each.event_days[is_above]] = False
        credited_kwh = sum(self._cuts[window][days].sum() for window, days in is_credited.items())
        share = credited_kwh / (np.nansum(list(self._cuts.values())) or 1)
        if share >= LEAST_CREDITED_SHARE:
            self._is_credited = is_credited
            self._credited_share = float(share)

    def fit(self, window: Window, usual: UtilityFit, use: Floats) -> MeasuredFit:
        """The home's customer in one window.

        Args:
            usual: Gives its mean and highest use there.
            use: Each day's kWh there with no program.
        """
        share = self._response.cut_share
        measured_kwh = self._cuts.get(window, np.full(use.size, np.nan))
        is_measured = np.isfinite(measured_kwh)
        cut_kwh = np.where(is_measured, measured_kwh, share * np.nan_to_num(use))
        calculated_kwh = cut_kwh
        if window in self._is_credited:
            in_credit = self._is_credited[window] * cut_kwh / self._credited_share
            calculated_kwh = np.where(is_measured, in_credit, cut_kwh)
        mean_kwh = cut_kwh[is_measured].mean() if is_measured.any() else share * usual.mean_kwh
        own_kwh = mean_kwh / self._credited_share
        # A home that did not respond can still waste power.
        gaming_kwh = max(own_kwh, self._fleet.mean_home.cut_share * usual.mean_kwh)
        config = self._plan.config
        terms = self._fleet.paid_price, config.program.retail_price, config.customer.utility
        own_fit = fit_to_cut(usual, own_kwh, *terms)
        gaming_fit = fit_to_cut(usual, gaming_kwh, *terms)
        return MeasuredFit(self._response, cut_kwh, calculated_kwh, own_fit, gaming_fit)
