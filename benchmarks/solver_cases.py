"""Problems to measure the solvers on: the reference cases, and UMass homes."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from drcore import DailyEvents, Device, ExponentialUtility, MarkovEvents, Problem, XofY, fit_utility
from drcore.arrays import Floats
from drcore.customer.loads import planning_loads

Cases = dict[str, tuple[Problem, dict]]


def reference_cases(shared: Path, file: str = "solver_cases.json") -> Cases:
    """Each case's problem and expected figures, by a name such as "High4of5 at 0.12"."""
    cases = {}
    for case in json.loads((shared / "reference" / file).read_text()):
        given = case["problem"]
        events = DailyEvents if isinstance(given["p0"], list) else MarkovEvents
        problem = Problem(
            XofY.parse(given["baseline"]),
            ExponentialUtility(given["shape"], given["retail_price"]),
            events(given["p0"], given["p1"]),
            *(given[name] for name in ("rebate_price", "max_kwh", "loads", "start")),
            device=Device(**given["device"]) if given.get("device") else None,
        )
        cases[case["name"].removeprefix("Apt21 ")] = problem, case["expected"]
    return cases


def morning_kwh(shared: Path, apartment: int, dates: str = "2015-02-01:2015-07-31") -> Floats:
    """An apartment's use from 08:00 to 09:00 on weekdays."""
    from pipelines.studies.wang_tang.home import HomeOptions, load

    path = shared / "data" / "umass" / "2015" / f"Apt{apartment}_2015.csv.gz"
    return load(HomeOptions(path, None, "08:00-09:00", (dates,), "NERC", True, None, None)).kwh


def home_problem(kwh: Floats, rule: str, rebate_price: float, elasticity: float | None) -> Problem:
    """93 days as an audit would plan them, after 20 that fill the first window."""
    baseline, utility = XofY.parse(rule), fit_utility(kwh, elasticity).utility(0.12)
    loads, start = planning_loads(kwh, np.arange(20, 113)), kwh[20 - baseline.y : 20][::-1]
    return Problem(baseline, utility, MarkovEvents(), rebate_price, kwh.max(), loads, start)


def peak_events(homes: list[Floats]) -> DailyEvents:
    """The odds of being among the 10 days of highest load, as a dispatcher misjudges them."""
    load = np.mean(homes, axis=0)[20:113]
    noise = 0.3 * np.random.default_rng(0).standard_normal((100, load.size))
    scores = (load - load.mean()) / load.std() + noise
    return DailyEvents.fit(scores >= np.sort(scores)[:, [-10]])


def with_device(problem: Problem, device: Device | None) -> Problem:
    return replace(
        problem, device=device, max_kwh=problem.max_kwh + (device.up_kwh if device else 0)
    )
