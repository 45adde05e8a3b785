"""Reads the homes from which control groups are drawn."""

from functools import partial
from itertools import product

import numpy as np

from drcore.arrays import Floats
from drcore.baselines.engine import WEEKDAY
from drcore.baselines.rule import Rule
from pipelines.days.calendar import Window
from pipelines.execution.executors import Executor
from pipelines.execution.shards import Shard
from pipelines.fleet.controls import ControlPool
from pipelines.fleet.draws import draw_of
from pipelines.fleet.scope import Scope

# Matching takes time in proportion to the pool, and gains little beyond this.
LARGEST_POOL = 500


def _windows(scope: Scope, rules: list[Rule], are_events_settled: bool) -> list[Window]:
    """Every window, interval and stretch of adjustment hours that these rules may ask about."""
    usual = scope.possible_windows
    names = (None, *scope.log.named_households) if are_events_settled else ()
    windows: set[Window] = set()
    for rule in rules:
        hours = {(window, window) for window in (*usual, *scope.logged_windows)}
        for name, window in product(names, usual):
            hours.update(scope.log.days_by_hours(name, window, rule.adjusts_afternoons_apart))
        for window, span in hours:
            windows.update(
                (window, *window.split(rule.shown_minutes), *span.adjustment_hours(rule))
            )
    return sorted(windows)


def _read(scope: Scope, members: set[str], windows: list[Window], shard: Shard) -> list[Floats]:
    """The net kWh of each member in the shard, (windows, days).

    It is NaN on the member's event days, and on those of periods that name it. The fleet's periods
    stay: no home is matched on their days, but an event on one still needs its control group.
    """
    calendar = scope.calendar
    homes = []
    for name, meter in shard.meters():
        if name not in members:
            continue
        kwh = np.array([calendar.net_kwh(meter, window) for window in windows])
        kwh[:, calendar.flags(scope.log.dates_of(name))] = np.nan
        if name in scope.excluded.named_households:
            own = scope.excluded.naming(name)
            kwh[np.array([own.set_aside(window) for window in windows])] = np.nan
        homes.append(kwh)
    return homes


def gather_pool(
    scope: Scope, rules: list[Rule], shards: list[Shard], executor: Executor
) -> ControlPool:
    """Draw the homes that may serve as controls, and read their use in the hours of `rules`."""
    everyone = [name for shard in shards for name in shard.ids]
    outside = set(everyone).intersection(scope.participants.outside)
    shuffled = sorted(outside or everyone, key=draw_of)
    members = set(shuffled[:LARGEST_POOL])
    windows = _windows(scope, rules, are_events_settled=bool(outside))
    holding = [shard for shard in shards if not members.isdisjoint(shard.ids)]
    found = executor.map("controls", partial(_read, scope, members, windows), holding)
    kwh = np.stack([home for homes in found for home in homes], axis=1)
    is_weekend = scope.calendar.day_type != WEEKDAY
    return ControlPool(
        sorted(members), bool(outside), is_weekend, dict(zip(windows, kwh, strict=True))
    )
