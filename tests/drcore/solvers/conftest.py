import numpy as np
import pytest

from benchmarks.solver_cases import reference_cases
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
    return reference_cases(shared)
