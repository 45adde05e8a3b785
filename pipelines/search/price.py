"""The best price for one design, as a continuous choice."""

import math

from scipy.optimize import minimize_scalar

from pipelines.search.space import Candidate, rounded
from pipelines.search.trials import Trials

# The prices that are searched, as shares of a real kWh's worth.
LOWEST_SHARE, HIGHEST_SHARE = 0.02, 1.0
# Net value is flat near its top, so a few prices are enough.
PRICES_TRIED = 6


def at_best_price(trials: Trials, candidate: Candidate) -> Candidate:
    """The design at the price that is worth most within the limits, to two digits."""
    plan = trials.sample.plan
    worth = plan.value_per_kwh
    if plan.config.design_search.rebate_prices or not candidate.design.rebate_price:
        return candidate
    budget = plan.config.design_search.budget or math.inf
    tried = [candidate]

    def loss(log_price: float) -> float:
        tried.append(candidate.at_price(rounded(math.exp(log_price))))
        trial = trials[tried[-1]]
        # A steep charge turns the search back towards the budget.
        return 100 * max(float(trial.figures["rebates"]) - budget, 0) - trial.net_value

    bounds = math.log(LOWEST_SHARE * worth), math.log(HIGHEST_SHARE * worth)
    minimize_scalar(loss, bounds=bounds, method="bounded", options={"maxiter": PRICES_TRIED})
    return trials.best(tried) or candidate
