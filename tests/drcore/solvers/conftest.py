import json

import numpy as np
import pytest

from drcore import ExponentialUtility, MarkovEvents, Problem, XofY


@pytest.fixture(scope="session")
def make_problem():
    """A made-up home whose loads drift from day to day. Keywords replace the problem's fields."""

    def make(rule="High2of3", days=30, values=5, seed=0, **changes):
        rng, baseline = np.random.default_rng(seed), XofY.parse(rule)
        level = 2 + np.sin(np.arange(days) / 5)[:, None]
        fields = {
            "baseline": baseline,
            "utility": ExponentialUtility(1.5, 0.12),
            "events": MarkovEvents(0.2, 0.4),
            "rebate_price": 0.12,
            "max_kwh": 6.0,
            "loads": level * rng.uniform(0.2, 1.8, (days, values)),
            "start": rng.uniform(0.5, 4, baseline.y),
        }
        return Problem(**fields | changes)

    return make


@pytest.fixture(scope="session")
def reference(shared):
    """Each reference case's problem and expected figures, by a name such as "High4of5 at 0.12"."""
    cases = {}
    for case in json.loads((shared / "reference" / "solver_cases.json").read_text()):
        given = case["problem"]
        problem = Problem(
            XofY.parse(given["baseline"]),
            ExponentialUtility(given["shape"], given["retail_price"]),
            MarkovEvents(given["p0"], given["p1"]),
            *(given[name] for name in ("rebate_price", "max_kwh", "loads", "start")),
        )
        cases[case["name"].removeprefix("Apt21 ")] = problem, case["expected"]
    return cases
