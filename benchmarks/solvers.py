"""Speed, memory and accuracy of the solvers: `python -m benchmarks.solvers`.

Times are warm, the least of a few runs, and of one core's CPU unless a row says otherwise.
"""

import argparse
import itertools
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from benchmarks.quantecon_model import first_state, quantecon_model
from benchmarks.solver_cases import (
    Cases,
    home_problem,
    morning_kwh,
    peak_events,
    reference_cases,
    with_device,
)
from drcore import DailyEvents, Device, MarkovEvents, Policy, Problem, XofY, simulate, solve
from drcore.arrays import Floats
from drcore.solvers import PRECISIONS, upper_bound

Result = TypeVar("Result")
Rows = Iterator[tuple[str, ...]]

APARTMENTS = (7, 34, 58, 90)
REBATES, ELASTICITIES = (0.06, 0.12, 0.18), (None, -0.2)
REAL_REBATES, REAL_RULES = (
    (0.5, 1.0, 2.0),
    ("High4of5", "High10of10", "High5of10", "Mid3of5", "Mid8of10"),
)
DEVICES = {"none": None, "battery": Device(10, 10, 0.02), "car": Device(3, 0, 0.005)}


def timed(
    work: Callable[[], Result], runs: int = 3, clock: Callable[[], float] = time.process_time
) -> tuple[Result, float]:
    seconds = []
    for _ in range(runs):
        start, result = clock(), work()
        seconds.append(clock() - start)
    return result, min(seconds)


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"


def score(problem: Problem, policy: Policy, paths: int = 4000) -> tuple[float, float]:
    """Mean gain and manipulation. On 4,000 paths, they are those of the reference figures."""
    seasons = problem.sample(paths, np.random.default_rng(1))
    strategic, honest = (simulate(problem, each, *seasons) for each in (policy, "honest"))
    return strategic.mean_gain, strategic.bias_pct - honest.bias_pct


def _with_peak_memory(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    result, peak = work(*arguments), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def alone(work: Callable[..., Result], *arguments: Any) -> tuple[Result, float]:
    """Run in a new process, and also return that whole process's peak memory in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, work, *arguments).result()


def _by_quantecon(problems: list[Problem]) -> tuple[list[float], float]:
    from quantecon.markov import backward_induction

    backward_induction(quantecon_model(problems[0], 2), 2)
    model = quantecon_model(problems[0], 10)
    (values, _), seconds = timed(partial(backward_induction, model, problems[0].days), runs=1)
    return [values[0, first_state(problem, 10)] for problem in problems], seconds


def _by_exact(problems: list[Problem]) -> tuple[list[float], float]:
    values = [solve(problem, "exact").expected_gain for problem in problems]
    return values, timed(partial(solve, problems[0], "exact"))[1]


def _solve_and_simulate(problem: Problem) -> tuple[float, float]:
    score(problem, solve(problem, "exact", levels=2), 1)
    policy, seconds = timed(partial(solve, problem, "exact"), runs=2)
    return seconds, timed(partial(score, problem, policy), runs=1)[1]


def exact(cases: Cases) -> Rows:
    large = cases["High4of7 at 0.12"][0]
    starts = np.random.default_rng(0).choice(np.linspace(0, large.max_kwh, 10), (10, 6))
    steady = {"baseline": XofY("High", 4, 6), "loads": np.full((93, 1), large.loads.mean())}
    problems = [replace(large, start=start, **steady) for start in starts]
    alone(_by_exact, problems[:1])  # Compiles, which would count as memory.
    (theirs, their_time), their_memory = alone(_by_quantecon, problems)
    (ours, our_time), our_memory = alone(_by_exact, problems)
    gap = np.abs(np.divide(ours, theirs) - 1).max()
    yield "10 levels, 93 days", "Time", "Peak memory", "Note"
    yield "High4of6, one load: QuantEcon", duration(their_time), f"{their_memory:,.0f} MB", ""
    note = f"{their_time / our_time:.0f} times faster in 1/{their_memory / our_memory:.0f} of the "
    note += f"memory; values differ by {gap:.0e}"
    yield "High4of6, one load: exact", duration(our_time), f"{our_memory:,.0f} MB", note
    (solving, playing), memory = alone(_solve_and_simulate, large)
    note = f"Memory includes simulating 4,000 paths, which takes {duration(playing)}"
    yield "High4of7, 7 loads: exact", duration(solving), f"{memory:,.0f} MB", note


def threads(cases: Cases) -> Rows:
    yield "Wall time", "1 thread", "2 threads"
    large, long = cases["High4of7 at 0.12"][0], cases["High5of10 at 0.12"][0]
    for name, work in {
        "High4of7, exact": partial(solve, large, "exact"),
        "High4of7, upper bound": partial(upper_bound, large),
        "High5of10, planes at high precision": partial(solve, long, "planes", precision="high"),
    }.items():
        times = (timed(partial(work, threads=count), 2, time.perf_counter)[1] for count in (1, 2))
        yield name, *map(duration, times)


def high_rules(cases: Cases) -> Rows:
    solvers = [*(("planes", precision) for precision in PRECISIONS), ("layers", "standard")]
    yield "Gain and manipulation in % of the best known; time", *map(", ".join, solvers)
    for name, (problem, expected) in cases.items():
        if "best_known_gain" not in expected:
            continue
        best, cells = (expected["best_known_gain"], expected["best_known_manipulation_pct"]), []
        for method, precision in solvers:
            policy, seconds = timed(partial(solve, problem, method, precision=precision))
            gain, manipulation = 100 * np.divide(score(problem, policy), best)
            cells.append(f"{gain:.2f}; {manipulation:.0f}; {duration(seconds)}")
        yield name, *cells


def low_and_mid_rules(cases: Cases) -> Rows:
    yield "auto", "Time", "Gain", "Exact on 10 levels", "Honest"
    long = [
        (f"{rule} at 0.12", replace(cases[high][0], baseline=XofY.parse(rule)))
        for rule, high in (("Mid8of10", "High5of10 at 0.12"), ("Low10of20", "High15of20 at 0.12"))
    ]
    short = [
        (name, problem) for name, (problem, _) in cases.items() if not problem.baseline.is_convex
    ]
    for name, problem in short + long:
        policy, seconds = timed(partial(solve, problem))
        seasons = problem.sample(4000, np.random.default_rng(1))
        gain, honest = (simulate(problem, each, *seasons).mean_gain for each in (policy, "honest"))
        on_grid = f"{cases[name][1]['grid_gain']['10']:.3f}" if name in cases else "too large"
        yield name, duration(seconds), f"{gain:.3f}", on_grid, f"{honest:.3f}"


def rollout(cases: Cases) -> Rows:
    yield "Rollout: gain in % of auto's; time to play 100 seasons", "heuristic", *PRECISIONS
    for name in ("High4of5 at 0.12", "High4of5 at 0.5", "High5of10 at 0.12"):
        problem = cases[name][0]
        best = score(problem, solve(problem), 100)[0]
        policies: list[Any] = [solve(problem, "rollout", precision=each) for each in PRECISIONS]
        played = [
            timed(partial(score, problem, each, 100), 1)
            for each in (policies[1].heuristic, *policies)
        ]
        yield name, *(f"{100 * gain / best:.1f}; {duration(s)}" for (gain, _), s in played)


def other_homes(shared: Path) -> Rows:
    """Each solver against whichever of them earns most on the same problem and paths."""
    homes = [morning_kwh(shared, apartment) for apartment in APARTMENTS]
    yield "Rule", "Solver", "Gain lost, mean (worst) %", "Manipulation off, mean (worst) %"
    for rule in ("High4of5", "High10of10", "High5of10", "Mid8of10"):
        methods = ("planes", "layers") if XofY.parse(rule).is_convex else ("layers",)
        solvers, errors = list(itertools.product(methods, PRECISIONS)), []
        for kwh, rebate, elasticity in itertools.product(homes, REBATES, ELASTICITIES):
            problem = home_problem(kwh, rule, rebate, elasticity)
            scores = [score(problem, solve(problem, m, precision=p), 512) for m, p in solvers]
            errors.append(100 * np.abs(np.divide(scores, max(scores)) - 1))
        for solver, mean, worst in zip(solvers, np.mean(errors, 0), np.max(errors, 0), strict=True):
            cells = f"{mean[0]:.2f} ({worst[0]:.2f})", f"{mean[1]:.1f} ({worst[1]:.1f})"
            yield rule, ", ".join(solver), *cells


def adversary_cases(shared: Path) -> Rows:
    yield "Case", "auto", "Its gain in % of the grid's", "Layers", "Exact is off by"
    for name, (problem, expected) in reference_cases(shared, "adversary_cases.json").items():
        best, policy = expected["grid_gain"], solve(problem)
        gains = (score(problem, each, 20_000)[0] for each in (policy, solve(problem, "layers")))
        on_grid = solve(problem, "exact", levels=expected["levels"]).expected_gain
        shares = (f"{100 * gain / best:.2f}" for gain in gains)
        yield name, policy.method, *shares, f"{abs(on_grid / best - 1):.0e}"


def _winter_homes(shared: Path) -> list[Floats]:
    return [morning_kwh(shared, apartment, "2015-01-01:2015-07-31") for apartment in APARTMENTS]


def _yardsticks(problem: Problem) -> list[Policy]:
    policies = [solve(problem, "layers", precision="high")]
    if problem.baseline.is_convex:
        return [*policies, solve(problem, "planes", precision="high")]
    return [*policies, solve(problem, "exact", levels=24)] if problem.baseline.y <= 5 else policies


def real_programs(shared: Path) -> Rows:
    """auto on peak events, against whichever solver earns most on the same paths."""
    homes = _winter_homes(shared)
    events = peak_events(homes)
    lost = (f"Gain lost at {rebate:g}" for rebate in REAL_REBATES)
    yield "Rule", "Device", *lost, "Manipulation off", "Below the upper bound"
    for rule, (name, device) in itertools.product(REAL_RULES, DEVICES.items()):
        errors, gaps = [], []
        for rebate, kwh in itertools.product(REAL_REBATES, homes):
            problem = replace(home_problem(kwh, rule, rebate, -0.065), events=events)
            problem = with_device(problem, device)
            policy = solve(problem)
            scores = [score(problem, each, 512) for each in (policy, *_yardsticks(problem))]
            errors.append(100 * np.abs(np.divide(scores[0], max(scores)) - 1))
            if rule == "High4of5":
                gaps.append(100 * (1 - policy.expected_gain / upper_bound(problem, levels=20)))
        gain, manipulation = np.transpose(errors)
        cells = [f"{each.mean():.2f} ({each.max():.2f})" for each in np.split(gain, 3)]
        cells.append(f"{manipulation.mean():.1f} ({manipulation.max():.1f})")
        yield rule, name, *cells, f"{np.mean(gaps):.2f} ({max(gaps):.2f})" if gaps else ""


def layers_against_planes(shared: Path) -> Rows:
    """Where waste pays and auto takes planes: layers' gain, in % more than that of planes."""
    homes = _winter_homes(shared)
    odds = (MarkovEvents(), peak_events(homes))
    solvers = [("planes", "standard"), ("layers", "standard"), ("layers", "high")]
    yield "Rule", "Device", *map(", ".join, solvers)
    for rule, name in itertools.product(
        ("High4of5", "High2of7", "High10of10"), ("none", "battery")
    ):
        gains, seconds = np.zeros((2, 16, len(solvers)))
        for case, (kwh, rebate, events) in enumerate(itertools.product(homes, (0.5, 1.0), odds)):
            problem = replace(home_problem(kwh, rule, rebate, -0.065), events=events)
            problem = with_device(problem, DEVICES[name])
            for column, (method, precision) in enumerate(solvers):
                work = partial(solve, problem, method, precision=precision)
                policy, seconds[case, column] = timed(work, runs=2)
                gains[case, column] = policy.expected_gain
        planes_time, *times = map(duration, seconds.mean(axis=0))
        more = 100 * (gains[:, 1:] / gains[:, :1] - 1).T
        cells = (f"{m.mean():z.2f} ({m.min():z.2f}); {t}" for m, t in zip(more, times, strict=True))
        yield rule, name, planes_time, *cells


def cost_of_realism(shared: Path) -> Rows:
    """Time to solve and play 100 seasons of four homes, and that over the first column's."""
    homes, waves = _winter_homes(shared), 0.2 + 0.15 * np.sin(np.arange(93) / 3)
    variants = {
        "Constant odds": (MarkovEvents(), None),
        "Daily odds, none zero": (DailyEvents(waves, 2 * waves), None),
        "Peak events": (peak_events(homes), None),
        "Constant odds, battery": (MarkovEvents(), DEVICES["battery"]),
    }
    yield "Solver, rule and rebate", *variants
    solvers = [("auto", rule) for rule in ("High4of5", "High10of10", "High5of10", "Mid8of10")]
    solvers += [("exact", "High4of5"), ("rollout", "High4of5")]
    for (method, rule), rebate in itertools.product(solvers, (0.12, 1.0)):

        def play(problem: Problem, method: str = method) -> None:
            is_rollout = method == "rollout"
            policy = solve(problem, method, precision="fast" if is_rollout else "standard")
            simulate(
                problem, policy, *problem.sample(8 if is_rollout else 100, np.random.default_rng(1))
            )

        seconds = np.zeros((7, len(homes), len(variants)))
        for run, home, variant in np.ndindex(seconds.shape):
            events, device = list(variants.values())[variant]
            problem = replace(home_problem(homes[home], rule, rebate, -0.065), events=events)
            seconds[run, home, variant] = timed(partial(play, with_device(problem, device)), 1)[1]
        first, *others = seconds.min(axis=0).mean(axis=0)
        yield (
            f"{method}, {rule} at {rebate:g}",
            duration(first),
            *(f"{s / first:.2f}" for s in others),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path(__file__).parents[2] / "shared")
    of_cases = {f.__name__: f for f in (exact, threads, high_rules, low_and_mid_rules, rollout)}
    tables = (other_homes, adversary_cases, real_programs, layers_against_planes, cost_of_realism)
    of_folder = {f.__name__: f for f in tables}
    names = [*of_cases, *of_folder]
    parser.add_argument("--only", nargs="+", choices=names, default=names, help="Tables to print.")
    arguments = parser.parse_args()
    shared = arguments.shared
    if not (shared / "reference" / "solver_cases.json").is_file():
        parser.error(f"{shared} has no reference/solver_cases.json. Give --shared the data folder.")
    cases = reference_cases(shared)
    for name in arguments.only:
        rows = of_cases[name](cases) if name in of_cases else of_folder[name](shared)
        heading = next(rows)
        for row in itertools.chain([heading, ["---"] * len(heading)], rows):
            print(f"| {' | '.join(row)} |", flush=True)
        print()


if __name__ == "__main__":
    main()
