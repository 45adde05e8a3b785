"""The paper's case study (section VI.A and B), set up for one household."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from drcore import MarkovEvents, Problem, XofY, fit_utility
from drcore.arrays import Flags, Floats
from drcore.customer.loads import noise_deviation, noisy_loads
from drcore.customer.utility import UtilityFit
from drcore.events.temperature import ThresholdEvents
from pipelines.studies.wang_tang.home import StudiedHome
from warehouse.errors import InputError

RETAIL_PRICE = 0.12
REBATE_PRICE = 0.12
REBATE_PRICES = (0.06, REBATE_PRICE, 0.18)
PAPER_Y = 7
PATHS = 100
PLANNING_VALUES = 7
# With events on half of the days beyond the threshold, this makes the paper's 30%.
SHARE_BEYOND_THRESHOLD = 0.6


def _threshold_events(kwh: Floats, celsius: Floats, threshold: float | None) -> ThresholdEvents:
    """Events come with the cold if this household's use does, and otherwise with the heat."""
    when_cold = bool(np.cov(kwh, celsius)[0, 1] <= 0)
    share = SHARE_BEYOND_THRESHOLD if when_cold else 1 - SHARE_BEYOND_THRESHOLD
    chosen = float(np.quantile(celsius, share)) if threshold is None else threshold
    if not celsius.min() <= chosen <= celsius.max():
        raise InputError(
            f"--threshold {chosen:g} is outside the season's temperatures. Give one from "
            f"{math.ceil(celsius.min())} to {math.floor(celsius.max())} °C."
        )
    return ThresholdEvents(chosen, 0.5, when_cold)


@dataclass(frozen=True)
class CaseStudy:
    """The paper's case study, set up for one household.

    Attributes:
        home: The household.
        fit: Its fitted utility.
        threshold: How the temperature calls events, or None if a Markov chain does.
        events: The chain that the customer plans with, whatever really calls events.
        loads: The noisy kWh that every design is played on, (paths, days).
        is_event: The calendars that go with them, (paths, days).
    """

    home: StudiedHome
    fit: UtilityFit
    threshold: ThresholdEvents | None
    events: MarkovEvents
    loads: Floats
    is_event: Flags

    @classmethod
    def of(cls, home: StudiedHome, threshold_c: float | None, seed: int) -> Self:
        """Fit the household's utility, and draw its noisy loads and calendars.

        If the household has temperatures, events come beyond `threshold_c`, which by default
        gives the paper's 30% of days.
        """
        rng = np.random.default_rng(seed)
        celsius = home.temperature_c
        loads = noisy_loads(home.kwh, PATHS, rng)
        draws = rng.random(loads.shape)
        threshold = None
        events = MarkovEvents()
        if celsius is not None:
            threshold = _threshold_events(home.kwh, celsius, threshold_c)
            noisy = celsius + rng.normal(0, noise_deviation(celsius), loads.shape)
            is_event = threshold.calendars(draws, noisy)
            is_event[:, 0] = False
            events = MarkovEvents.fit(is_event)
        elif threshold_c is None:
            is_event = events.calendars(draws)
        else:
            raise InputError("--threshold needs temperatures. Give --weather too, or leave it out.")
        return cls(home, fit_utility(home.kwh), threshold, events, loads, is_event)

    def problem(self, x: int, y: int, rebate_price: float = REBATE_PRICE) -> Problem:
        """Pose the household's problem under High `x` of `y`.

        The customer knows each day's reading and the size of the noise, but not its draws.
        """
        shares = (np.arange(PLANNING_VALUES) + 0.5) / PLANNING_VALUES
        noise = NormalDist(0, noise_deviation(self.home.kwh))
        loads = self.home.kwh[:, None] + [noise.inv_cdf(share) for share in shares]
        return Problem(
            XofY("High", x, y),
            self.fit.utility(RETAIL_PRICE),
            self.events,
            rebate_price,
            self.fit.peak_kwh,
            np.clip(loads, 0, self.fit.peak_kwh),
            self.home.start[:y],
        )
