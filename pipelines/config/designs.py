"""A design's settings, and the rule and terms that they make."""

import difflib
import re
from dataclasses import fields, replace
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    ValidationInfo,
    field_validator,
    model_validator,
)

from drcore.baselines.crediting import terms_of
from drcore.baselines.kinds import KINDS, DayRule
from drcore.baselines.presets import CAPACITY_PRICES, FAMILIES, PRESETS
from drcore.baselines.rule import Adjustment, Floor, RankBy, Rule
from drcore.baselines.x_of_y import Selection, XofY
from drcore.customer.response import Terms
from pipelines.text.wording import listed
from warehouse.options import MOST_DAYS, Section

NAMED_RULES = PRESETS | FAMILIES
# Keys that replace the rule's field of the same name.
RULE_KEYS = {field.name for field in fields(Rule)} - {"weekday", "weekend", "adjustment"}
# Those of them that 0 switches off.
LIMIT_KEYS = ("lookback_days", "interval_minutes", "max_rrmse")
# Keys that only some kinds of baseline honour, and the values of those keys that ask for nothing.
KIND_KEYS = {key for kind in KINDS.values() for key in kind.keys}
IDLE_VALUES = (None, 0, (), "recency", "window", "mean")
# The validation context for an earlier run's settings. Keys that their baseline ignores were once
# accepted, so there they are dropped rather than refused.
EARLIER_RUN = "earlier run"
# The most days that a rule may choose from or skip. The solvers' memory grows with both.
MOST_RULE_DAYS = 1000
DayCount = Annotated[int, Field(ge=1, le=MOST_RULE_DAYS)]


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _x_of_y(text: str) -> str:
    """The usual spelling of a rule such as High4of5. Raises ValueError if it is none."""
    days = XofY.parse(text)
    if days.y > MOST_RULE_DAYS:
        raise ValueError(
            f"{days} chooses from {days.y:,} days: Y must be at most {MOST_RULE_DAYS:,}"
        )
    return str(days)


def _why_ignored(key: str, baseline: str) -> str:
    others = [
        "an X of Y such as High4of5" if kind.is_x_of_y else kind.baseline_name
        for kind in KINDS.values()
        if key in kind.keys
    ]
    return (
        f'{key} would be ignored under baseline = "{baseline}". Leave out {key}, or choose a '
        f"baseline that honours it: {listed(others, 'or')}"
    )


class Design(Section):
    """One `[[designs]]` entry. Every key after the prices overrides the baseline's own value."""

    name: str = Field("", description="Its name in tables and reports; by default, rule and price.")
    baseline: str = Field(
        description="High4of5, Low4of5, Mid8of10 and the like; a preset; or "
        f"{listed(list(FAMILIES), 'or')}."
    )
    rebate_price: float = Field(0.12, ge=0, description="Money per kWh below the baseline.")
    capacity_price: float | None = Field(
        None,
        gt=0,
        description="Money for each kW of a season's mean credit. It replaces `rebate_price` and "
        "the log's prices: a kWh earns this over the hours of the home's events in that season.",
    )
    rebate_cap: float | None = Field(None, gt=0, description="Most money per household and event.")
    penalty_price: float = Field(0, ge=0, description="Money per kWh above the baseline.")
    notice_hours: float | None = Field(None, ge=0, description="Replaces the program's notice.")
    weekday: str | None = Field(None, description="The weekday rule's X of Y.")
    weekend: str | None = Field(None, description="The X of Y for weekends and holidays.")
    weights: tuple[float, ...] | None = Field(
        None, description="Weights of the X weekdays, adding up to 1; `[]` for equal ones."
    )
    weekend_weights: tuple[float, ...] | None = Field(None, description="The same for weekends.")
    weights_by: Literal["recency", "load"] | None = Field(
        None, description="Whether the first weight goes to the newest day or the highest."
    )
    smoothing: float | None = Field(
        None, gt=0, le=1, description="A moving average's weight on the latest day."
    )
    min_days: DayCount | None = Field(
        None, description="The fewest weekdays that give a baseline; by default Y."
    )
    weekend_min_days: DayCount | None = Field(None, description="The same for weekends.")
    lookback_days: int | None = Field(
        None, ge=0, le=MOST_DAYS, description="Calendar days to look back; 0 for no limit."
    )
    skip_days_before: int | None = Field(
        None,
        ge=0,
        le=MOST_RULE_DAYS,
        description="Calendar days just before an event that never count.",
    )
    skip_before_every_event: bool | None = Field(
        None, description="Skip those days before each earlier event too."
    )
    skip_clock_changes: bool | None = Field(
        None, description="Leave out the days on which the clocks change."
    )
    saturdays_apart: bool | None = Field(
        None, description="Match Saturdays with Saturdays, and Sundays with Sundays and holidays."
    )
    half_days_apart: bool | None = Field(
        None, description="An event before noon takes only that morning out of later baselines."
    )
    low_usage_share: float | None = Field(
        None, ge=0, lt=1, description="A day under this share of the candidates' mean is replaced."
    )
    low_usage_test: Literal["mean", "running"] | None = Field(
        None,
        description="`running` tests each day against the mean of those accepted so far, starting "
        "from the highest event hour of 30 days.",
    )
    fill_with_event_days: bool | None = Field(
        None, description="Make up a shortfall of days with the highest earlier event days."
    )
    adjustment: Literal["none", "additive", "ratio"] | None = Field(
        None, description="The same-day adjustment."
    )
    adjustment_hours: float | None = Field(
        None, ge=0, le=12, description="Hours that it reads before the event."
    )
    adjustment_afternoon_hours: float | None = Field(
        None, ge=0, le=12, description="The same for an event from noon on; 0 for no difference."
    )
    adjustment_gap_hours: float | None = Field(
        None, ge=0, le=12, description="Hours between those and the event's start."
    )
    adjustment_hours_after: float | None = Field(
        None, ge=0, le=12, description="Hours that it reads after the event."
    )
    adjustment_gap_hours_after: float | None = Field(
        None, ge=0, le=12, description="Hours between the event's end and those."
    )
    adjustment_min_ratio: float | None = Field(
        None, ge=0, le=1, description="Lowest adjusted over unadjusted baseline; 1 only raises it."
    )
    adjustment_max_ratio: float | None = Field(
        None, ge=1, allow_inf_nan=True, description="Highest such ratio; `inf` for no cap."
    )
    floor: Floor | None = Field(
        None, description="Where credit is floored at zero; by default on each home's window."
    )
    interval_minutes: int | None = Field(
        None,
        description="Settle by 15, 30 or 60 minutes, which the meters must resolve. It is 60 where "
        "`floor` or `rank_by` needs intervals, and otherwise 0: the whole window.",
    )
    rank_by: RankBy | None = Field(
        None, description="Rank days on their use in the window, the whole day or each interval."
    )
    min_credit_kwh: float | None = Field(None, ge=0, description="A smaller credit is not paid.")
    deadband_pct: float | None = Field(
        None, ge=0, lt=100, description="Only use more than this percent below the baseline earns."
    )
    counts_export: bool | None = Field(
        None, description="Net export is negative use, in the event and the baseline, and not zero."
    )
    max_rrmse: float | None = Field(
        None,
        ge=0,
        le=5,
        description="Only homes whose RRMSE before the season is under this ratio, such as 0.2, "
        "take part; 0 for all homes.",
    )

    @field_validator("interval_minutes")
    @classmethod
    def _known_interval(cls, minutes: int | None) -> int | None:
        if minutes not in (None, 0, 15, 30, 60):
            raise ValueError(
                f"{minutes} is no settlement interval. Use 15, 30 or 60, or 0 for none"
            )
        return minutes

    @field_validator("baseline")
    @classmethod
    def known_baseline(cls, text: str) -> str:
        """The usual spelling of a baseline's name. Raises ValueError for an unknown name."""
        name = re.sub(r"[\s_]+", "-", text.lower())
        if name in NAMED_RULES:
            return name
        if re.search(r"\d.*of.*\d", name):
            return _x_of_y(text)
        close = difflib.get_close_matches(name, NAMED_RULES, n=1)
        guess = f'Did you mean "{close[0]}"? ' if close else ""
        raise ValueError(
            f"{text!r} is not a baseline. {guess}"
            f"Use an X of Y rule such as High4of5, or one of {', '.join(NAMED_RULES)}"
        )

    @field_validator("weekday", "weekend")
    @classmethod
    def _known_days(cls, text: str | None) -> str | None:
        return text and _x_of_y(text)

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        kind = self._base_rule().weekday.kind
        for key in sorted(KIND_KEYS):
            if key not in kind.keys and getattr(self, key) not in IDLE_VALUES:
                if info.context != EARLIER_RUN:
                    raise ValueError(_why_ignored(key, self.baseline))
                object.__setattr__(self, key, None)
        self.rule()
        if not self.model_fields_set & {"rebate_price", "capacity_price"}:
            object.__setattr__(self, "capacity_price", CAPACITY_PRICES.get(self.baseline))
        if not self.name:
            price = (
                f"{self.capacity_price:g} a kW" if self.capacity_price else f"{self.rebate_price:g}"
            )
            object.__setattr__(self, "name", f"{self.baseline} at {price}")
        return self

    def _base_rule(self) -> Rule:
        return NAMED_RULES.get(self.baseline) or Rule.plain(XofY.parse(self.baseline))

    def terms(self) -> Terms:
        """What the design pays and charges one household in an event."""
        return terms_of(self.rule(), self.rebate_price, self.penalty_price, self.rebate_cap)

    def rule(self) -> Rule:
        """The rule that `baseline` names, with the design's other keys applied."""
        base = self._base_rule()
        changes = _given(**{key: getattr(self, key) for key in RULE_KEYS})
        changes |= {key: None for key in LIMIT_KEYS if changes.get(key) == 0}
        return replace(
            base,
            weekday=self._day_rule(base.weekday, self.weekday, self.weights, self.min_days),
            weekend=self._day_rule(
                base.weekend, self.weekend, self.weekend_weights, self.weekend_min_days
            ),
            adjustment=self._adjustment(base.adjustment),
            **changes,
        )

    def _day_rule(
        self, base: DayRule, days: str | None, weights: tuple[float, ...] | None, least: int | None
    ) -> DayRule:
        if days:
            chosen = XofY.parse(days)
            if not base.kind.is_x_of_y:  # Only X and Y are read: Low must not pick the worst match.
                chosen = replace(chosen, selection=base.days.selection)
            base = replace(
                base,
                days=chosen,
                weights=base.weights if chosen.x == base.days.x else (),
                min_days=base.min_days and min(base.min_days, chosen.y),
            )
        return replace(
            base,
            **_given(
                weights=weights,
                weights_by=self.weights_by,
                smoothing=self.smoothing,
                min_days=least,
            ),
        )

    def _adjustment(self, base: Adjustment | None) -> Adjustment | None:
        prefix = "adjustment_"
        keys = (key for key in self.model_fields_set if key.startswith(prefix))
        changes = _given(**{key.removeprefix(prefix): getattr(self, key) for key in sorted(keys)})
        kind = self.adjustment or (base.kind if base else "none")
        if kind != "none":
            return replace(base or Adjustment(kind), kind=kind, **changes)
        if changes:
            raise ValueError(
                f'{prefix}{next(iter(changes))} needs adjustment = "additive" or "ratio"'
            )
        return None


class DesignGrid(Section):
    """`[search]`: a grid of plain X of Y designs to audit."""

    selection: Selection = Field("High", description="Which days count.")
    x: tuple[DayCount, ...] = Field((), description="Values of X; by default all from 1 to Y.")
    y: tuple[DayCount, ...] = Field(min_length=1, description="Values of Y.")
    rebate_price: tuple[NonNegativeFloat, ...] = Field(
        (0.12,), min_length=1, description="Rebate prices."
    )

    @field_validator("x", "y", "rebate_price", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not self.designs():
            raise ValueError("no X fits a Y: X must be at most Y, and for Mid, Y - X even")
        return self

    def designs(self) -> list[Design]:
        """A design for each Y, each X that fits it, and each price."""
        return [
            Design(baseline=f"{self.selection}{x}of{y}", rebate_price=price)
            for y in self.y
            for x, price in product(self.x or range(1, y + 1), self.rebate_price)
            if x <= y and not (self.selection == "Mid" and (y - x) % 2)
        ]


DEFAULT_DESIGNS = [
    Design(baseline=baseline, rebate_price=price)
    for baseline, price in product(("High4of5", "High5of10", "High10of10"), (0.06, 0.12, 0.18))
]
