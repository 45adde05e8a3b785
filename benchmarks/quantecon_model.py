"""A problem with one unchanging load as QuantEcon's `DiscreteDP`, in its sparse form.

State `2 · window + is_event` numbers the window by its levels, newest first. An event day has
one action, the threshold policy, which is found here from its own closed form.
"""

import math
import warnings
from typing import Any

import numpy as np

from drcore import Problem


def first_state(problem: Problem, levels: int) -> int:
    digits = np.rint(problem.start / problem.max_kwh * (levels - 1)).astype(int)
    return 2 * int(np.ravel_multi_index(tuple(digits), (levels,) * problem.baseline.y))


def quantecon_model(problem: Problem, levels: int) -> Any:
    from quantecon.markov import DiscreteDP
    from scipy.sparse import csr_matrix

    y, load, price = problem.baseline.y, problem.loads[0, 0], problem.rebate_price
    uses, windows = np.linspace(0, problem.max_kwh, levels), np.arange(levels**y)
    baselines = problem.baseline(uses[np.column_stack(np.unravel_index(windows, (levels,) * y))])
    curve = problem.utility.curve
    curtailed = max(load - curve.shape * math.log(1 + price / curve.retail_price), 0)

    # For each window: its quiet day's actions, then its event day's one.
    rewards = np.empty((windows.size, levels + 1))
    rewards[:, :-1] = -problem.utility.loss(uses - load)
    event_gains = price * (baselines - curtailed) - problem.utility.loss(curtailed - load)
    rewards[:, -1] = np.maximum(event_gains, 0)
    moved = windows[:, None] // levels + np.arange(levels) * levels ** (y - 1)
    successors = 2 * np.column_stack([moved, windows]).reshape(-1, 1) + [0, 1]
    chances = np.tile([problem.events.p0] * levels + [problem.events.p1], windows.size)
    entries = np.column_stack([1 - chances, chances]).ravel()
    transitions = csr_matrix((entries, successors.ravel(), np.arange(0, entries.size + 1, 2)))
    states = (2 * windows[:, None] + ([0] * levels + [1])).ravel()
    actions = np.tile([*range(levels), 0], windows.size)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "infinite horizon")
        return DiscreteDP(rewards.ravel(), transitions, 1.0, states, actions)
