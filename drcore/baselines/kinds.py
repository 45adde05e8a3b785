"""The kinds of baseline: what each one needs and allows, and how it weighs earlier days.

Nothing outside this file tests which kind a rule has. To add a kind, edit only this file:

1. Write a kernel that weighs the candidate days. It gets `count` days in `sheet.chosen`, newest
   first. It puts the days that it uses first in `sheet.chosen`, puts their weights in the same
   places of `sheet.weight`, and returns how many days it uses. The baseline is then
   Σ weight × kWh. A kernel may not allocate; to rank days, put a key for each in
   `sheet.weight` and return `keep_ranked(...)`, as `_weigh_by_weather` does. That keeps a fixed X;
   `sort_days` only sorts. Where `min_days` allows, `count` can be under Y.
2. Below the kernel, describe the kind with `NAME = Kind(...).register()`. See `Kind`'s fields.
3. Give the kernel a branch in `weigh_days`, at the end of this file.
4. Run `make clean`, since numba does not notice that the kernels' callers are out of date.
   Then run `make docs`, and add a row to the first table of docs/methods/rules.md.

A design can then name the kind, with hyphens for underscores: `baseline = "local-regression"`.
Settlement, the ledgers, the back-test, the simulation and the planner need no change. The tests in
tests/drcore/baselines and tests/pipelines/test_baseline_kinds.py pick the new kind up.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from drcore.arrays import Floats, kernel
from drcore.baselines.local_regression import weigh_nearby_days
from drcore.baselines.weights import highest_first, keep_ranked, newest_first
from drcore.baselines.worksheet import RANK_BY_DAY, Days, PackedRule, Worksheet
from drcore.baselines.x_of_y import XofY

# The most days in the plain mean that stands in for a kind that is no X of Y.
LONGEST_PLAN = 20
# Configuration keys that say which earlier days are candidates, and that weigh the days kept.
CANDIDATE_KEYS = (
    *("lookback_days", "skip_days_before", "skip_before_every_event", "skip_clock_changes"),
    *("saturdays_apart", "low_usage_share", "low_usage_test", "fill_with_event_days"),
)
WEIGHT_KEYS = ("weights", "weekend_weights", "weights_by")


@dataclass(frozen=True)
class DayRule:
    """The baseline for one type of day: weekdays, or weekends and holidays.

    Attributes:
        days: Y is the number of candidate days. X means what the kind's description says.
        method: The name of a `Kind`.
        weights: The weights of the X days kept; empty for equal weights.
        weights_by: Whether the first weight goes to the newest day, or the first in rank.
        smoothing: A moving average's weight on the latest day.
        min_days: The fewest candidates that give a baseline; None for Y.
    """

    days: XofY
    method: str = "x_of_y"
    weights: tuple[float, ...] = ()
    weights_by: Literal["recency", "load"] = "recency"
    smoothing: float = 0.1
    min_days: int | None = None

    def __post_init__(self) -> None:
        if self.method not in KINDS:
            raise ValueError(f"{self.method!r} is no kind of baseline: use {', '.join(KINDS)}")
        if self.weights and (len(self.weights) != self.days.x or min(self.weights) <= 0):
            raise ValueError(f"{self.days} needs {self.days.x} positive weights, or none")
        if self.weights and abs(sum(self.weights) - 1) > 1e-6:
            raise ValueError(f"weights must add up to 1, not {sum(self.weights):g}")
        if self.min_days is not None and not 1 <= self.min_days <= self.days.y:
            raise ValueError(f"min_days must be from 1 to {self.days.y}, not {self.min_days}")
        if not 0 < self.smoothing <= 1:
            raise ValueError(f"smoothing must be above 0 and at most 1, not {self.smoothing}")

    @property
    def kind(self) -> "Kind":
        return KINDS[self.method]

    @property
    def nearest_plain(self) -> XofY | None:
        """The X of Y that is most like this rule; None if a home's own use does not count."""
        return self.kind.nearest_plain(self)

    @property
    def solved_as(self) -> XofY | None:
        """The X of Y that a solver plans on; None for a kind that no solver plans."""
        return self.nearest_plain if self.kind.planned_by == "solver" else None

    @property
    def ranks_by_load(self) -> bool:
        """Whether the order of the days' use can change the baseline."""
        plain = self.solved_as
        is_weighted_by_rank = bool(self.weights) and self.weights_by == "load"
        return plain is not None and (plain.x < plain.y or is_weighted_by_rank)


class DefaultDays(NamedTuple):
    """A kind's `DayRule.days` (such as "High4of20") and `min_days`, unless a design sets them."""

    days: str
    min_days: int | None = None


@dataclass(frozen=True, kw_only=True)
class Kind:
    """All that the rest of the program knows about one kind of baseline.

    Attributes:
        name: Its `DayRule.method`.
        describe: Words a rule of this kind for the `designs` table, starting in lower case.
        weekday: Its default days. None where the baseline's name gives them, as in High4of5.
        weekend: Its default days on weekends and holidays, if they differ.
        keys: The configuration keys that it honours, of those that only some kinds do:
            `CANDIDATE_KEYS` (which the engine applies before the kernel), `WEIGHT_KEYS` (which
            `keep_ranked` applies), `smoothing`, and `rank_by` (for X of Y alone). A design that
            sets any other of these keys is refused.
        planned_by: How the strategic customer plans. "solver" is for a kind that ranks days by
            their use, and solves `nearest_plain`. "weights" is for a kind whose weights do not
            depend on use, and prices each day by its weight. "nobody" is for a kind that a
            customer's own use cannot move.
        nearest_plain: Gives the X of Y that is most like a rule of this kind. It also sets the
            gaming index, and how many days of history a first baseline needs.
        is_on_paper: Whether a customer can work the baseline out with pencil and paper.
        is_x_of_y: Whether it is X of Y itself, for which the planner has exact shortcuts.
        reads_all_days: Whether every earlier day is a candidate, and not only the last Y.
        needs_temperature: Whether a day needs `Days.temperature`.
        needs_lagged_temperature: Whether a day needs `Days.lagged_temperature` as well.
        needs_control_group: Whether the baseline is other homes' use today, with no kernel.
    """

    name: str
    describe: Callable[[DayRule], str]
    weekday: DefaultDays | None
    weekend: DefaultDays | None = None
    keys: tuple[str, ...]
    planned_by: Literal["solver", "weights", "nobody"]
    nearest_plain: Callable[[DayRule], XofY | None]
    is_on_paper: bool = False
    is_x_of_y: bool = False
    reads_all_days: bool = False
    needs_temperature: bool = False
    needs_lagged_temperature: bool = False
    needs_control_group: bool = False

    @property
    def code(self) -> int:
        """Its number in kernels. A place in a list could mislead a kernel compiled earlier."""
        return zlib.crc32(self.name.encode())

    @property
    def baseline_name(self) -> str:
        """What a design's `baseline` calls it."""
        return self.name.replace("_", "-")

    def register(self) -> int:
        """Add the kind to `KINDS`, and return its `code`."""
        KINDS[self.name] = self
        return self.code


KINDS: dict[str, Kind] = {}


def _mean_of_last(days: int) -> XofY:
    return XofY("High", min(days, LONGEST_PLAN), min(days, LONGEST_PLAN))


def _describe_weights(day: DayRule, first_in_rank: str) -> str:
    if not day.weights:
        return ""
    first = "newest" if day.weights_by == "recency" else first_in_rank
    return f", weighted {', '.join(f'{weight:g}' for weight in day.weights)} from the {first}"


def _describe_x_of_y(day: DayRule) -> str:
    rank = {"High": "highest", "Low": "lowest", "Mid": "middle"}[day.days.selection]
    chosen = f"the {day.days.x} {rank} of " if day.days.x < day.days.y else ""
    return f"the mean of {chosen}the last {day.days.y} days{_describe_weights(day, 'highest')}"


@kernel(_nrt=False, forceinline=True)
def _weigh_x_of_y(rule: PackedRule, days: Days, use: Floats, sheet: Worksheet, count: int) -> int:
    for index in range(count):
        day = sheet.chosen[index]
        if rule.rank_by == RANK_BY_DAY:
            sheet.weight[index] = highest_first(use[day] + days.rest_of_day_kwh[day])
        else:
            sheet.weight[index] = -use[day]
    return keep_ranked(rule, sheet, count)


X_OF_Y = Kind(
    name="x_of_y",
    describe=_describe_x_of_y,
    weekday=None,
    keys=(*CANDIDATE_KEYS, *WEIGHT_KEYS, "rank_by"),
    planned_by="solver",
    nearest_plain=lambda day: day.days,
    is_on_paper=True,
    is_x_of_y=True,
).register()


@kernel(_nrt=False, forceinline=True)
def _weigh_moving_average(rule: PackedRule, sheet: Worksheet, count: int) -> int:
    """The average starts from the mean of the Y oldest days."""
    newest_first(sheet.chosen, sheet.weight, count)
    starting_days = min(rule.y, count)
    weight_left = 1.0
    for index in range(count):
        if index < count - starting_days:
            sheet.weight[index] = weight_left * rule.smoothing
            weight_left *= 1 - rule.smoothing
        else:
            sheet.weight[index] = weight_left / starting_days
    return count


MOVING_AVERAGE = Kind(
    name="moving_average",
    describe=lambda day: f"a moving average that gives the latest day {day.smoothing:.0%}",
    weekday=DefaultDays("High5of5"),
    keys=(*CANDIDATE_KEYS, "smoothing"),
    planned_by="weights",
    nearest_plain=lambda day: _mean_of_last(round(1 / day.smoothing)),
    reads_all_days=True,
).register()


@kernel(_nrt=False, forceinline=True)
def _weigh_by_weather(
    rule: PackedRule, days: Days, today: int, sheet: Worksheet, count: int
) -> int:
    for index in range(count):
        sheet.weight[index] = abs(days.temperature[sheet.chosen[index]] - days.temperature[today])
    return keep_ranked(rule, sheet, count)


WEATHER_MATCHED = Kind(
    name="weather_matched",
    describe=lambda day: (
        f"the mean of the {day.days.x} days nearest in temperature among the last {day.days.y}"
        + _describe_weights(day, "nearest")
    ),
    weekday=DefaultDays("High4of20", min_days=10),
    keys=(*CANDIDATE_KEYS, *WEIGHT_KEYS),
    planned_by="weights",
    nearest_plain=lambda day: _mean_of_last(day.days.y),
    needs_temperature=True,
).register()


@kernel(_nrt=False, forceinline=True)
def _weigh_regression(temperature: Floats, today: int, sheet: Worksheet, count: int) -> int:
    """A least-squares line's prediction is a weighted sum of the loads that it was fitted to."""
    mean = spread = 0.0
    for index in range(count):
        mean += temperature[sheet.chosen[index]] / count
    for index in range(count):
        spread += (temperature[sheet.chosen[index]] - mean) ** 2
    leverage = (temperature[today] - mean) / spread if spread > 1e-9 else 0.0
    for index in range(count):
        sheet.weight[index] = 1 / count + leverage * (temperature[sheet.chosen[index]] - mean)
    return count


REGRESSION = Kind(
    name="regression",
    describe=lambda day: f"a straight line in temperature through the last {day.days.y} days",
    weekday=DefaultDays("High20of20", min_days=10),
    keys=CANDIDATE_KEYS,
    planned_by="weights",
    nearest_plain=lambda day: _mean_of_last(day.days.y),
    needs_temperature=True,
).register()

LOCAL_REGRESSION = Kind(
    name="local_regression",
    describe=lambda day: (
        f"a regression on heating and cooling degrees, over the last {day.days.y} days "
        "and weighted to the newest"
    ),
    # Either list spans eight weeks, by when a day's weight is under 2% of yesterday's.
    weekday=DefaultDays("High40of40", min_days=10),
    weekend=DefaultDays("High16of16", min_days=6),
    keys=CANDIDATE_KEYS,
    planned_by="weights",
    nearest_plain=lambda day: _mean_of_last(day.days.y),
    needs_temperature=True,
    needs_lagged_temperature=True,
).register()

# X homes, matched on Y days by `drcore.baselines.control_group`.
CONTROL_GROUP = Kind(
    name="control_group",
    describe=lambda day: f"the same day's use of {day.days.x} matched homes",
    weekday=DefaultDays("High10of20", min_days=10),
    keys=(),
    planned_by="nobody",
    nearest_plain=lambda _: None,
    needs_control_group=True,
).register()


@kernel(_nrt=False, forceinline=True)
def weigh_days(
    rule: PackedRule, days: Days, use: Floats, today: int, sheet: Worksheet, count: int
) -> int:
    """Weigh the worksheet's `count` candidate days with the kernel of the rule's kind.

    `use` is each calendar day's kWh in the window. Returns how many days are used.
    """
    if rule.kind == X_OF_Y:
        return _weigh_x_of_y(rule, days, use, sheet, count)
    if rule.kind == MOVING_AVERAGE:
        return _weigh_moving_average(rule, sheet, count)
    if rule.kind == WEATHER_MATCHED:
        return _weigh_by_weather(rule, days, today, sheet, count)
    if rule.kind == REGRESSION:
        return _weigh_regression(days.temperature, today, sheet, count)
    if rule.kind == LOCAL_REGRESSION:
        return weigh_nearby_days(days, today, sheet, count)
    raise NotImplementedError("Give this kind a branch in kinds.weigh_days, and run `make clean`")
