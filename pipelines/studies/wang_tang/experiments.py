"""The numbers behind the figures, as tables."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from drcore import XofY, simulate, solve
from drcore.approximation import (
    approximated_baseline,
    error_pct,
    fitted_factor,
    linearised_baseline,
    truncated_normal_factor,
)
from drcore.arrays import Floats
from drcore.solvers.rollout import RolloutPolicy
from drcore.solvers.season import morning_windows
from pipelines.studies.wang_tang.home import LONGEST_WINDOW
from pipelines.studies.wang_tang.setting import (
    PAPER_Y,
    REBATE_PRICE,
    REBATE_PRICES,
    RETAIL_PRICE,
    CaseStudy,
)
from pipelines.text.messages import log
from warehouse.cores import core_count

EXAMPLE_WINDOWS = ((6, 7, 8, 9, 10), (6, 6, 8, 10, 10), (6, 8, 8, 8, 10))
UTILITY_FACTORS = (0.8, 1.0, 1.2)
SHORT_YS = range(3, PAPER_Y + 1)
# For Theorem 4, a change in use below this share of `max_kwh` is no change.
USE_TOLERANCE = 0.01
WORKERS = min(core_count(), 4)


@dataclass(frozen=True)
class StudySize:
    """How much work the study does.

    Attributes:
        levels: The exact solver's levels.
        planes: The precision of planes.
        rollout: The precision of the rollout.
        windows: How many windows test Theorem 4.
    """

    levels: int
    planes: str
    rollout: str
    windows: int


FULL = StudySize(levels=10, planes="high", rollout="standard", windows=24)
QUICK = StudySize(levels=7, planes="standard", rollout="fast", windows=8)


def linearisation_examples() -> pl.DataFrame:
    """Tabulate figure 1: the true and the linearised High X of 5, on three example windows."""
    rules = [XofY("High", x, 5) for x in range(1, 6)]
    return pl.DataFrame(
        {
            "window": " ".join(map(str, window)),
            "x": rule.x,
            "baseline_kwh": float(rule(window)),
            "linearised_kwh": float(linearised_baseline(rule, window)),
        }
        for window in EXAMPLE_WINDOWS
        for rule in rules
    )


def days(setting: CaseStudy) -> pl.DataFrame:
    """Tabulate figures 2 and 3: each day's reading, with the first path's load and events."""
    home = setting.home
    temperature = {} if home.temperature_c is None else {"temperature_c": home.temperature_c}
    return pl.DataFrame(
        {
            "day": range(1, len(home.dates) + 1),
            "date": home.dates,
            "kwh": home.kwh,
            "noisy_kwh": setting.loads[0],
            **temperature,
            "is_event": setting.is_event[0],
            "event_share_pct": 100 * setting.is_event.mean(axis=0),
        }
    )


def utilities(setting: CaseStudy) -> pl.DataFrame:
    """Tabulate figure 4: the fitted utility against kWh, at three scales and net of the bill."""
    fit = setting.fit
    kwh = np.linspace(0, setting.fit.peak_kwh, 101)
    utility = -fit.ratio(RETAIL_PRICE) * np.expm1(-kwh / fit.shape)
    scaled = {f"utility_z_{factor:g}": factor * utility for factor in UTILITY_FACTORS}
    return pl.DataFrame({"kwh": kwh, **scaled, "net_utility": utility - RETAIL_PRICE * kwh})


def _designs() -> Iterator[tuple[str, int, int, float]]:
    """The solver, X, Y and rebate of every point in figures 5, 6, 7 and 9."""
    short = [(y, REBATE_PRICE) for y in SHORT_YS[:-1]] + [(PAPER_Y, r) for r in REBATE_PRICES]
    long = [(LONGEST_WINDOW, REBATE_PRICE)]
    curves = {"planes": short + long, "exact": short, "rollout": [(PAPER_Y, REBATE_PRICE), *long]}
    for method, settings in curves.items():
        yield from ((method, x, y, price) for y, price in settings for x in range(1, y + 1))


def manipulation(setting: CaseStudy, study_size: StudySize, seed: int) -> pl.DataFrame:
    """Solve and play every design with each solver: a row each, with the bias that gaming adds."""

    def play(design: tuple[str, int, int, float]) -> dict[str, Any]:
        method, x, y, price = design
        if x == 1:
            log.info(f"Solving High X of {y} at a rebate of {price:g} with {method}")
        problem = setting.problem(x, y, price)
        precision = study_size.rollout if method == "rollout" else study_size.planes
        policy = solve(problem, method, levels=study_size.levels, precision=precision, seed=seed)
        honest = simulate(problem, "honest", setting.loads, setting.is_event)
        strategic = simulate(problem, policy, setting.loads, setting.is_event)
        return {
            "solver": method,
            "precision": f"{study_size.levels} levels" if method == "exact" else precision,
            "x": x,
            "y": y,
            "rebate_price": price,
            "natural_bias_pct": honest.bias_pct,
            "strategic_bias_pct": strategic.bias_pct,
            "manipulation_pct": strategic.bias_pct - honest.bias_pct,
            "honest_gain": honest.mean_gain,
            "strategic_gain": strategic.mean_gain,
            "theta": policy.heuristic.theta if isinstance(policy, RolloutPolicy) else None,
        }

    with ThreadPoolExecutor(WORKERS) as pool:
        return pl.DataFrame(list(pool.map(play, _designs())), infer_schema_length=None)


def _windows(setting: CaseStudy, use: Floats) -> Floats:
    """(days, paths, Y): the window as each day begins."""
    start = setting.home.start[:PAPER_Y]
    return morning_windows(start, use, setting.is_event).astype(np.float64)


def approximation_errors(
    setting: CaseStudy, study_size: StudySize, most_gamed: int, seed: int
) -> pl.DataFrame:
    """Tabulate figure 8: each approximation's errors over the windows of all events.

    The windows are those of honest use, and of use that games High `most_gamed` of 7.
    """
    policy = solve(setting.problem(most_gamed, PAPER_Y), precision=study_size.planes, seed=seed)
    uses = {"honest": setting.loads, "gamed": policy.quiet_day_use(setting.loads, setting.is_event)}
    rows = []
    for behaviour, use in uses.items():
        windows = _windows(setting, use)[setting.is_event.T]
        limits = (np.array([windows.min(), windows.max()]) - windows.mean()) / windows.std()
        factors = {
            "linearised": None,
            "truncated normal": truncated_normal_factor(PAPER_Y, *limits),
            "fitted": fitted_factor(windows),
        }
        for form, factor in factors.items():
            for rule in (XofY("High", x, PAPER_Y) for x in range(1, PAPER_Y + 1)):
                estimate = linearised_baseline(rule, windows)
                if factor is not None:
                    estimate = approximated_baseline(rule, windows, factor)
                errors = error_pct(rule, windows, estimate).round(9)
                rows.append(
                    {"use": behaviour, "approximation": form, "factor": factor, "x": rule.x}
                    | {"mean_absolute_pct": np.abs(errors).mean(), "mean_pct": errors.mean()}
                    | {f"p{rank}_pct": np.percentile(errors, rank) for rank in (5, 25, 50, 75, 95)}
                )
    return pl.DataFrame(rows)


def theorem_4(setting: CaseStudy, study_size: StudySize, seed: int) -> pl.DataFrame:
    """Test whether quiet-day use rises with X below the mean load, and falls with X above it.

    Each case is one morning's honest window and one load, met under High 1 to 7 of 7.
    """
    season_days = len(setting.home.dates)
    fit = setting.fit
    loads = np.linspace(0, fit.peak_kwh, 22)[1:-1]
    windows = _windows(setting, setting.loads)

    def uses(case: int) -> Floats:
        """(X, loads). The last weeks are left out, where gaming fades under every X."""
        day = case * (season_days - 2 * PAPER_Y) // study_size.windows
        true_loads = np.tile(loads[:, None], season_days - day)
        chosen = []
        for x in range(1, PAPER_Y + 1):
            whole = setting.problem(x, PAPER_Y)
            rest = replace(whole, loads=whole.loads[day:], start=windows[day, case])
            policy = solve(rest, precision=study_size.planes, seed=seed)
            chosen.append(policy.quiet_day_use(true_loads, np.zeros(true_loads.shape, bool))[:, 0])
        return np.array(chosen)

    with ThreadPoolExecutor(WORKERS) as pool:
        chosen = np.array(list(pool.map(uses, range(study_size.windows))))
    is_below_mean = loads < fit.mean_kwh
    rising = np.where(is_below_mean, chosen, -chosen)
    setbacks = np.maximum.accumulate(rising, axis=1) - rising
    holds = setbacks.max(axis=1) <= USE_TOLERANCE * fit.peak_kwh
    extra = {f"extra_kwh_x_{x + 1}": use - loads for x, use in enumerate(chosen.mean(axis=0))}
    columns = {"load_kwh": loads, "is_below_mean": is_below_mean}
    return pl.DataFrame(columns | {"holds_pct": 100 * holds.mean(axis=0)} | extra)


def curve(
    results: pl.DataFrame,
    solver: str = "planes",
    y: int = PAPER_Y,
    price: float = REBATE_PRICE,
    column: str = "manipulation_pct",
) -> Floats:
    """One column of the `manipulation` table, for X from 1 to Y."""
    return results.filter(solver=solver, y=y, rebate_price=price).sort("x")[column].to_numpy()
