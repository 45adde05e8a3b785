"""Speed and accuracy of the three mechanisms: `python -m benchmarks.mechanisms`."""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from drcore.baselines.x_of_y import XofY
from drcore.mechanisms.auction.clearing import clear, largest_target
from drcore.mechanisms.auction.misreports import search_misreports
from drcore.mechanisms.auction.users import Users
from drcore.mechanisms.online_learning.regret import expected_regret, play, shuffled_loads
from drcore.mechanisms.online_learning.schemes import Foresight, LeastSquares
from drcore.mechanisms.peak_time_rebate.solver import solve
from pipelines.studies.auction.market import DEFAULT_POPULATION, PAPER_PENALTY, PAPER_SENSITIVITIES
from pipelines.studies.peak_time_rebate.paper import ConsumerSetting
from pipelines.studies.peak_time_rebate.problems import LOAD_VALUES, MOVES

Result = TypeVar("Result")
Rows = Iterator[tuple[str, str, float]]


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def peak_time_rebate() -> Rows:
    consumer = ConsumerSetting().consumer(25)
    solve(consumer, 0.1)  # Compiles the kernels.
    for rebate in (0, 0.15, 0.26, 0.45):
        best, seconds = timed(partial(solve, consumer, rebate))
        uses = f"{best.setting_kwh[0]:.3f} then {best.event_kwh:.3f} kWh"
        yield f"Table 1, rebate {rebate}", f"profit {best.profit:.3f}, {uses}", seconds
    consumer = ConsumerSetting().consumer(25, LOAD_VALUES)
    for name in ("High4of5", "High5of10", "Mid8of10"):
        for rebate in (0.15, 0.45):
            work = partial(solve, consumer, rebate, XofY.parse(name))
            best, seconds = timed(partial(work, max_moves=MOVES))
            error = best.gain / work(max_moves=20 * MOVES).gain - 1
            result = f"gain {best.gain:.4f}, {error:+.2%} from 20 times the moves"
            yield f"{name}, rebate {rebate}", result, seconds


def online_learning() -> Rows:
    for days, ahead in [*((10**power, 5) for power in range(2, 7)), (10**5, 50), (10**5, 500)]:
        scheme, foresight = LeastSquares.fading(0.3, days, 1), Foresight(ahead)
        expected, seconds = timed(partial(expected_regret, scheme, 0.2, foresight))
        loads = shuffled_loads(np.array([7.0, 8, 9]), days, np.random.default_rng(0))
        simulated = play(scheme, 0.2, foresight, loads, 8).regrets.mean(axis=0).sum()
        result = (
            f"regret / log² T = {expected.total / math.log(days) ** 2:.3f}; simulation within "
            f"{abs(simulated / expected.without_payment - 1):.0e} of Lemma 3"
        )
        yield f"Algorithm 1, T = {days:,}, m = {ahead}", result, seconds


def auction() -> Rows:
    rng = np.random.default_rng(0)
    for count in (500, 50_000):
        loads, sensitivity = (
            DEFAULT_POPULATION.draw(count, rng),
            rng.uniform(*PAPER_SENSITIVITIES, count),
        )
        users = Users(loads, sensitivity, loads.sample(10, rng).mean(axis=0), PAPER_PENALTY)
        bids, bidding = timed(users.bids)
        largest, seconds = timed(partial(largest_target, bids))
        yield f"Largest target, {count:,} users", f"{largest:,.1f} kWh", bidding + seconds
        for share in (0.2, 0.6, 1):
            rewards, seconds = timed(partial(clear, bids, share * largest))
            settled, is_chosen = users.settle(rewards), np.isfinite(rewards)
            bought = (settled.real_kwh + settled.virtual_kwh).sum() / (share * largest)
            result = (
                f"{is_chosen.sum():,} chosen, {bought:.2%} of the target, least expected gain "
                f"{settled.utility[is_chosen].min():.1e}"
            )
            yield f"Bid and clear {share:.0%} of it", result, bidding + seconds
            if count == 500:
                search = partial(search_misreports, users, share * largest, np.arange(count))
                best, seconds = timed(partial(search, 20, rng))
                yield f"{best.tried:,} misreports there", f"best gain {best.gain:g}", seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", help="Accepted like the other benchmarks; no data is read.")
    parser.parse_args()
    print("| Case | Result | CPU seconds |\n|---|---|---:|")
    for rows in (peak_time_rebate, online_learning, auction):
        for case, result, seconds in rows():
            print(f"| {case} | {result} | {seconds:.4f} |", flush=True)


if __name__ == "__main__":
    main()
