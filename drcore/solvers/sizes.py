"""Each solver's size at each precision. Never a time limit: results must repeat."""

from dataclasses import dataclass
from typing import Literal

from drcore.baselines.x_of_y import XofY
from drcore.solvers.layers import LayersSize
from drcore.solvers.planes import PlanesSize

Method = Literal["auto", "planes", "layers", "exact", "rollout"]
Precision = Literal["fast", "standard", "high"]
PAPER_LEVELS = 10


@dataclass(frozen=True)
class Solver:
    """Which solver to use: its `Method`, its `Precision`, and exact's number of levels of use."""

    method: str = "auto"
    precision: str = "standard"
    levels: int = PAPER_LEVELS


ROLLOUT_PATHS = {"fast": 100, "standard": 1000, "high": 4000}

# Up to this Y, auto takes planes for a High rule.
LONGEST_PLANES_WINDOW = 7
# On Low and Mid rules: exact's levels as layers' rival, by Y, and the paths that compare them.
RIVAL_LEVELS = {
    "fast": {2: 32, 3: 16, 4: 10},
    "standard": {2: 64, 3: 48, 4: 24, 5: 10},
    "high": {2: 96, 3: 96, 4: 48, 5: 24, 6: 12, 7: 10},
}
TRIAL_PATHS = {"fast": 64, "standard": 128, "high": 1024}

# The upper bound's levels, by Y.
BOUND_LEVELS = {1: 96, 2: 96, 3: 64, 4: 32, 5: 16}

LAYERS = {
    "fast": LayersSize(layers=32, most_patterns=512, rounds=1, paths=16),
    "standard": LayersSize(layers=32, most_patterns=2048, rounds=2, paths=24),
    "high": LayersSize(layers=64, most_patterns=4096, rounds=6, paths=512),
}

# A fleet's plans under High rules of up to this Y: where waste does not pay, and where it does.
LONGEST_FLEET_WINDOW = 10
FLEET_LAYERS = LayersSize(layers=32, most_patterns=512, rounds=1, paths=8, draft_patterns=36)
FLEET_LAYERS_WITH_WASTE = FLEET_LAYERS._replace(rounds=2, paths=16)

# Planes a day, for a mean and for High rules by the length of the window.
_PLANES = {
    "fast": {"mean": 32, "up to 5": 64, "up to 7": 192, "longer": 384},
    "standard": {"mean": 32, "up to 5": 128, "up to 7": 640, "longer": 1280},
    "high": {"mean": 512, "up to 5": 1024, "up to 7": 4096, "longer": 6144},
}


def planes_size(baseline: XofY, precision: str) -> PlanesSize:
    """Choose how many planes to keep each day, and the size of the run of layers that guides them.

    A mean has only one way to pick its days, so it needs few planes and a coarse guide.
    """
    if baseline.x == baseline.y:
        return PlanesSize(_PLANES[precision]["mean"], LayersSize(32, 16, rounds=1, paths=16))
    length = "up to 5" if baseline.y <= 5 else "up to 7" if baseline.y <= 7 else "longer"
    guide = LayersSize(32, 512, rounds=1, paths=32)
    if precision == "high":
        guide = LayersSize(32, 2048, rounds=3, paths=64)
    return PlanesSize(_PLANES[precision][length], guide)
