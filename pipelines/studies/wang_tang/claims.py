"""What the paper claims, beside what this household shows."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from drcore import XofY
from drcore.approximation import approximated_baseline
from drcore.arrays import Floats
from pipelines.studies.wang_tang.experiments import SHORT_YS, curve
from pipelines.studies.wang_tang.home import LONGEST_WINDOW
from pipelines.studies.wang_tang.setting import PAPER_Y, REBATE_PRICES, RETAIL_PRICE, CaseStudy

ABOUT = 3.0  # Points of bias that count as "about zero" or "almost the same".
NOISE = 1.0  # Points of bias that count as no change.


class Claim(NamedTuple):
    """What the paper says in its figure or theorem `source`, beside what is found `here`.

    `holds` is None where the paper only describes its own household.
    """

    source: str
    paper: str
    here: str
    holds: bool | None = None


def _listed(values: Iterable[float], decimals: int = 0) -> str:
    return ", ".join(f"{value:z.{decimals}f}" for value in values)


def _has_one_peak(values: Floats) -> bool:
    peak = int(values.argmax())
    sides = values[: peak + 1], values[peak:][::-1]
    return all((np.maximum.accumulate(side) - side).max() <= NOISE for side in sides)


def _peaks(source: str, paper: str, curves: list[Floats]) -> Claim:
    places = _listed(int(each.argmax()) + 1 for each in curves)
    return Claim(source, paper, f"Highest at X = {places}", all(map(_has_one_peak, curves)))


def about_the_setting(setting: CaseStudy, examples: pl.DataFrame) -> Iterator[Claim]:
    """Check figures 1 to 4: the linearisation, the loads, the events and the utility."""
    gaps = (examples["baseline_kwh"] - examples["linearised_kwh"]).abs().to_numpy().reshape(3, -1)
    yield Claim(
        "Figure 1",
        "Linearisation is exact for evenly spread days, and otherwise worst near X = Y/2",
        f"Largest errors of {_listed(gaps.max(axis=1), 1)} kWh, the last two at "
        f"X = {_listed(gaps[1:].argmax(axis=1) + 1)} of 5",
        bool(gaps[0].max() < 1e-9 and set(gaps[1:].argmax(axis=1) + 1) <= {2, 3}),
    )
    fit = setting.fit
    yield Claim(
        "Figure 2",
        "93 weekdays of the high season at 09:00, with noise at 3 dB",
        f"{len(setting.home.dates)} weekdays at {setting.home.window}: "
        f"mean {fit.mean_kwh:.2f} kWh, highest {fit.peak_kwh:.2f}",
    )
    cause = "A Markov chain"
    if setting.threshold:
        side = "below" if setting.threshold.when_cold else "above"
        cause = f"Half of the days {side} {setting.threshold.threshold:z.1f} °C"
    yield Claim(
        "Figure 3",
        "Half of the days below -3.4 °C: 30% events, p0 = 0.25, p1 = 0.38",
        f"{cause}: {setting.is_event.mean():.0%} events, "
        f"p0 = {setting.events.p0:.2f}, p1 = {setting.events.p1:.2f}",
    )
    yield Claim(
        "Figure 4", "ρ = 1.56, γ = 1.25", f"ρ = {fit.shape:.3f}, γ = {fit.ratio(RETAIL_PRICE):.3f}"
    )


def about_manipulation(results: pl.DataFrame) -> Iterator[Claim]:
    """Check figures 5 to 7: how bias and manipulation vary with X, the rebate and Y."""
    natural = curve(results, column="natural_bias_pct")
    gamed = curve(results)
    falls = bool((np.diff(natural) < 0).all())
    yield Claim("Figure 5", "Natural bias falls as X rises", f"{_listed(natural)}%", falls)
    is_unbiased = bool(abs(natural[-1]) <= ABOUT)
    yield Claim("Figure 5", "It is about zero at X = 7", f"{natural[-1]:z.1f}%", is_unbiased)
    yield Claim(
        "Figure 5",
        "Manipulation has one peak, at X = 2",
        f"{_listed(gamed)} points; exact: {_listed(curve(results, 'exact'))}",
        _has_one_peak(gamed) and int(gamed.argmax()) == 1,
    )
    by_price = [curve(results, price=price) for price in REBATE_PRICES]
    yield Claim(
        "Figure 6",
        "Manipulation rises with the rebate, from 0.06 to 0.12 to 0.18",
        "; ".join(map(_listed, by_price)),
        bool((np.diff(by_price, axis=0) >= -NOISE).all()),
    )
    yield _peaks("Figure 6", "It has one peak at each rebate", by_price)
    yield Claim(
        "Figure 6",
        "It is almost zero at X = 7 and a rebate of 0.06",
        f"{by_price[0][-1]:z.1f} points; exact: {curve(results, 'exact', price=0.06)[-1]:z.1f}",
        bool(abs(by_price[0][-1]) <= ABOUT),
    )
    by_y = [curve(results, y=y) for y in SHORT_YS]
    yield _peaks("Figure 7", "It has one peak for each Y from 3 to 7", by_y)
    means = [each[-1] for each in by_y]
    is_steady = bool(np.ptp(means) <= ABOUT)
    yield Claim("Figure 7", "It hardly depends on Y when X = Y", _listed(means, 1), is_steady)


def about_errors(errors: pl.DataFrame) -> Iterator[Claim]:
    """Check figure 8: the size of the linearisation's errors."""
    papers = {"honest": (0, 5, 5.9, 5.7, 4.4, 2.5, 0), "gamed": (0, 12.9, 15.7, 15.3, 12, 6.7, 0)}
    for use, paper in papers.items():
        ours = errors.filter(use=use, approximation="linearised")["mean_absolute_pct"].to_numpy()
        yield Claim(
            "Figure 8",
            f"Linearisation errs on {use} use by {_listed(paper, 1)}%",
            f"{_listed(ours, 1)}%",
            bool(np.abs(ours - paper).max() <= 0.25 * max(paper)),
        )


def about_rollout(results: pl.DataFrame) -> Iterator[Claim]:
    """Check figure 9: how the rollout compares with the exact solver."""
    curves = [curve(results, "rollout", y) for y in (PAPER_Y, LONGEST_WINDOW)]
    yield _peaks("Figure 9", "The rollout has one peak for Y = 7 and for Y = 10", curves)
    gaps = curves[0] - curve(results, "exact")
    yield Claim(
        "Figure 9",
        "It almost matches exact at X = 6 and 7",
        f"Rollout less exact: {_listed(gaps)} points",
        bool(np.abs(gaps[-2:]).max() <= ABOUT),
    )
    thetas = results["theta"].drop_nulls().to_numpy()
    yield Claim("Figure 9", "θ = 0.125 or 0.148", f"θ = {thetas.min():.3f} to {thetas.max():.3f}")


def about_theory(theorem_4: pl.DataFrame) -> Iterator[Claim]:
    """Check Propositions 4 and 5 on counterexamples, and Theorem 4 on the study's cases."""

    def estimates(*windows: list[int]) -> Floats:
        return approximated_baseline(XofY("High", 1, len(windows[0])), windows, 1.35)

    low, raised = estimates([0] + [5] * 6, [2] + [5] * 6)
    yield Claim(
        "Proposition 4",
        "The approximated baseline rises with the window",
        f"Raising the 0 of (0, 5, 5, 5, 5, 5, 5) to 2 takes it from {low:.2f} to {raised:.2f}",
        bool(raised >= low),
    )
    pair = estimates([2, 0, 1], [1, 1, 1]).sum()
    bounds = estimates([2, 1, 1], [1, 0, 1]).sum()
    yield Claim(
        "Proposition 5",
        "It is submodular",
        f"(2, 0, 1) and (1, 1, 1) sum to {pair:.2f}, their join and meet to {bounds:.2f}",
        bool(bounds <= pair),
    )
    for side, way in (("below", "rises"), ("above", "falls")):
        shares = theorem_4.filter(is_below_mean=side == "below")["holds_pct"].to_numpy()
        if shares.size:
            yield Claim(
                "Theorem 4",
                f"Quiet-day use {way} with X for a load {side} the mean",
                f"So in {shares.mean():.0f}% of cases",
                bool(shares.mean() >= 95),
            )
