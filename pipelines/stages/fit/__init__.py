"""The fit stage: from a household's readings to its fitted customer, or a reason."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from drcore.arrays import Flags, Floats, Ints
from drcore.audit.case import Customer, SeasonPart
from drcore.customer.utility import fit_utility
from drcore.events.markov import MarkovEvents
from pipelines.days.calendar import Window
from pipelines.fleet.draws import seed_of
from pipelines.fleet.household import Household
from pipelines.fleet.plan import Plan
from pipelines.fleet.responses import HomeResponse
from pipelines.stages.fit.measured import MeasuredFit, MeasuredHome

# No rule looks further back, and a moving average has long forgotten older days.
HISTORY_DAYS = 366
LEAST_DAYS_IF_MEASURED = 5


@dataclass(frozen=True)
class Exclusion:
    """Why a household is left out of the audit: a code for queries, and a sentence."""

    code: str
    reason: str


@dataclass(frozen=True, eq=False)
class Fitted:
    """A household's modelled customer in one window. Days index the audit's calendar.

    Attributes:
        odds: Its average chances of an event.
        fit_days: The days that its utility was fitted on.
        history: The part of the calendar that the customer's arrays cover.
        replayed: The season's days on which it had a real event. Its true load there is the
            meter's plus its measured cut, or else is drawn around the reference load.
        like_days: (calendars, replayed): the quiet days whose residuals any such draws take.
        measured: None for a customer who is assumed.
        in_logged_hours: Where a log is replayed, a fit for each of the log's windows.
    """

    window: Window
    customer: Customer
    odds: MarkovEvents
    fit_days: Ints
    is_before_enrolment: bool
    history: slice
    replayed: Ints
    like_days: Ints
    measured: MeasuredFit | None
    in_logged_hours: tuple["Fitted", ...] = ()

    @property
    def played(self) -> tuple["Fitted", ...]:
        """The fits that are simulated: one for each window in which the household has events."""
        return self.in_logged_hours or (self,)


def _flags(days: Ints, size: int) -> Flags:
    flags = np.zeros(size, np.bool_)
    flags[days] = True
    return flags


class Fitter:
    """Decides which households can be modelled, and fits a customer to each.

    `responses` are those homes' own, by id, if customers are modelled as they were measured.
    """

    def __init__(self, plan: Plan, responses: Mapping[str, HomeResponse]) -> None:
        self._responses = responses
        self._plan = plan
        self._scope = plan.scope
        self._events = plan.events
        self._settings = plan.config.customer
        self._first_window = plan.config.first_window
        self._seed = plan.config.seed
        self._least_days = max(min(self._settings.min_days, plan.scope.season.size // 2), 1)
        if plan.events.is_as_metered:
            # Its events are read from the meter, so quiet days are needed only to plan its gaming.
            self._first_window = 0
            if "min_days" not in self._settings.model_fields_set:
                self._least_days = min(self._least_days, LEAST_DAYS_IF_MEASURED)

    def usable_days(self, household: Household, window: Window | None = None) -> Ints:
        """The season's days with complete, clean readings in the window and no real event."""
        season = self._scope.season
        return season[np.isfinite(household.quiet_load(window or household.window)[season])]

    def exclusion(self, household: Household) -> Exclusion | None:
        """Why this household cannot be modelled, or None if it can."""
        if household.id in self._scope.participants.outside:
            return Exclusion("non_participant", "Outside the program, and kept for comparison.")
        scope = self._scope
        days = self.usable_days(household)
        if not household.is_enrolled[scope.season].any():
            return Exclusion("not_enrolled", "Not enrolled on any day of the season.")
        use = household.quiet_load(household.window)
        earlier = (scope.is_program_day & np.isfinite(use))[: scope.season[0]][-HISTORY_DAYS:].sum()
        needed = self._least_days + max(self._first_window - earlier, 0)
        if days.size < needed:
            is_any_excluded = household.excluded.set_aside()[scope.season].any()
            unusual = "real event or excluded period" if is_any_excluded else "real event"
            return Exclusion(
                "too_few_days",
                f"Too few usable days: {days.size} of the season's {scope.season.size} have "
                f"complete, clean readings in the window and no {unusual}; {needed} are needed.",
            )
        exports = (scope.calendar.net_kwh(household.meter, household.window)[days] < 0).sum()
        if 2 * exports > days.size:
            reason = f"Mostly exports power in the window: on {exports} of {days.size} days."
            return Exclusion("mostly_exports", reason)
        if not use[days].any():
            return Exclusion("no_load", "Uses no power in the window on any day of the season.")
        return None

    def _days_before_enrolment(self, household_id: str, use: Floats) -> Ints | None:
        """Usable program days before the home enrolled, up to a season's; None if too few."""
        scope = self._scope
        enrolled = scope.participants.enrolled_from(household_id)
        if enrolled is None:
            return None
        days = np.flatnonzero(scope.is_program_day & np.isfinite(use))
        days = days[days < scope.calendar.index(enrolled)]
        in_season = np.intersect1d(days, scope.season)
        least = self._settings.min_days
        days = in_season if in_season.size >= least else days[-max(scope.season.size, least) :]
        return days if days.size >= least and use[days].any() else None

    def fit(self, household: Household) -> Fitted:
        """Fit the customer of a household that has no `exclusion`, in each of its windows."""
        home = None
        if fleet := self._plan.fleet_response:
            response = self._responses.get(household.id, fleet.mean_home)
            home = MeasuredHome(household, response, fleet, self._plan)
        fit_in = partial(self._fit, household, home)
        if not self._events.is_replay:
            return fit_in(household.window, np.flatnonzero(household.had_event))
        season = self._scope.season
        fits = {
            window: fit_in(window, days)
            for window, days in household.event_days_by_window.items()
            if np.isin(days, season).any() and (household.quiet_load(window)[season] > 0).any()
        }
        usual = fits.get(household.window) or fit_in(household.window, season[:0])
        return replace(usual, in_logged_hours=tuple(fits.values()))

    def _fit(
        self, household: Household, home: MeasuredHome | None, window: Window, event_days: Ints
    ) -> Fitted:
        scope = self._scope
        settings = self._settings
        use = household.quiet_load(window)
        usable = self.usable_days(household, window)
        before = self._days_before_enrolment(household.id, use)
        fit_days = usable if before is None else before
        # Days outside this span cannot change a result, and must not change its key.
        start = int(scope.season[0])
        origin = max(min(int(np.isfinite(use).argmax()), start), start - HISTORY_DAYS)
        history = slice(origin, int(scope.season[-1]) + 1)
        calendars = self._events.calendars(tuple(map(scope.calendar.day, event_days)), window)
        seed = seed_of(household.id, self._seed)
        peak_kwh = max(use[usable].max(), use[fit_days].max())
        fit = fit_utility(use[fit_days], settings.fixed_elasticity)
        is_replayed = _flags(event_days, use.size) & ~household.excluded.in_outage(window)
        replayed = scope.season[is_replayed[scope.season]]
        if replayed.size:
            use[replayed] = np.maximum(household.reference.corrected(window, [window])[replayed], 0)
        measured = home.fit(window, fit, use) if home else None
        if measured and self._events.is_as_metered:
            use[replayed] = (household.load(window) + measured.cut_kwh)[replayed]
        replayed = replayed[np.isfinite(use[replayed])]
        like_days = np.empty((self._events.count, 0), np.int64)
        if replayed.size and not self._events.is_as_metered:
            rng = np.random.default_rng([seed, 2, window.start])
            like_days = household.reference.draw_like_days(
                window, replayed, self._events.count, rng
            )
        is_simulated = _flags(np.append(usable, replayed), use.size) & household.is_enrolled
        parts = [
            SeasonPart(days - origin, kind, calendars.odds[kind])
            for span in scope.ranges
            for kind in (False, True)
            if (days := span[(scope.is_weekend[span] == kind) & is_simulated[span]]).size
        ]
        customer = Customer(
            fit=measured.own_fit if measured else fit,
            form=settings.utility,
            retail_price=scope.program.retail_price,
            max_kwh=settings.most_kwh(float(peak_kwh), window.hours),
            window_hours=window.hours,
            use=use[history],
            first_day=start - origin,
            parts=tuple(parts),
            is_event=calendars.is_event & household.is_enrolled[start : history.stop],
            noise_db=settings.noise_db if settings.true_loads == "noisy" else None,
            seed=seed,
            season_starts=tuple(day - start for day in scope.season_starts),
        )
        odds = calendars.odds[scope.program.is_weekends_only]
        is_before = before is not None
        return Fitted(
            window, customer, odds, fit_days, is_before, history, replayed, like_days, measured
        )
