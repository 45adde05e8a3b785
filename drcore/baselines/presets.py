"""Rules modelled on real markets, and the other families of baseline with their defaults.

No tariff's own clause was seen. `EVIDENCE` says how well each parameter is known.
"""

from dataclasses import replace
from typing import NamedTuple

from drcore.baselines.kinds import KINDS, DayRule, DefaultDays, Kind
from drcore.baselines.rule import Adjustment, Rule
from drcore.baselines.x_of_y import XofY


def _high(x: int, y: int) -> XofY:
    return XofY("High", x, y)


def _every_day(day: DayRule, adjustment: Adjustment | None = None) -> Rule:
    return Rule(day, day, adjustment=adjustment)


_GB_DFS = Rule(
    DayRule(_high(10, 10), min_days=5),
    DayRule(XofY("Mid", 2, 4)),
    lookback_days=60,
    skip_clock_changes=True,
    rank_by="day",
    interval_minutes=30,
    floor="interval",
    counts_export=True,
)

PRESETS = {
    "pjm": Rule(
        DayRule(_high(4, 5), min_days=4),
        DayRule(_high(2, 3), min_days=2),
        lookback_days=45,
        low_usage_share=0.25,
        fill_with_event_days=True,
        adjustment=Adjustment("additive", hours=3, gap_hours=1),
        saturdays_apart=True,
        skip_clock_changes=True,
        interval_minutes=60,
    ),
    "nyiso": Rule(
        DayRule(_high(5, 10), min_days=5),
        DayRule(_high(2, 3)),
        lookback_days=30,
        skip_days_before=1,
        low_usage_share=0.25,
        adjustment=Adjustment("ratio", hours=2, gap_hours=2, min_ratio=0.8, max_ratio=1.2),
        saturdays_apart=True,
        skip_before_every_event=True,
        low_usage_test="running",
    ),
    "caiso": Rule(
        DayRule(_high(10, 10), min_days=5),
        DayRule(_high(4, 4)),
        lookback_days=45,
        fill_with_event_days=True,
        adjustment=Adjustment("ratio", hours=3, gap_hours=1, min_ratio=0.8, max_ratio=1.2),
    ),
    "caiso-residential": Rule(
        DayRule(_high(5, 10)),
        DayRule(_high(3, 5), weights=(0.5, 0.3, 0.2)),
        lookback_days=45,
        adjustment=Adjustment(
            "ratio", 2, gap_hours=2, hours_after=2, gap_hours_after=2, min_ratio=0.71, max_ratio=1.4
        ),
    ),
    "ercot": replace(
        _every_day(DayRule(XofY("Mid", 8, 10)), Adjustment("ratio", hours=2, gap_hours=1)),
        rank_by="day",
    ),
    "iso-ne-legacy": _every_day(
        DayRule(_high(5, 5), "moving_average", smoothing=0.1), Adjustment("additive", hours=2)
    ),
    "iso-ne": Rule(
        DayRule(_high(10, 10)),
        DayRule(_high(5, 5)),
        lookback_days=42,  # 30 weekdays
        adjustment=Adjustment("additive", hours=2),
        saturdays_apart=True,
        interval_minutes=60,
    ),
    "gb-dfs": _GB_DFS,
    "gb-dfs-2022": replace(_GB_DFS, adjustment=Adjustment("additive", hours=3, gap_hours=1)),
    "hydro-quebec": replace(
        _every_day(
            DayRule(_high(5, 5)), Adjustment("additive", hours=3, gap_hours=2, afternoon_hours=2)
        ),
        min_credit_kwh=1.0,
        half_days_apart=True,
    ),
    "aemo": replace(
        _every_day(
            DayRule(_high(10, 10)),
            Adjustment("ratio", hours=3, gap_hours=1, min_ratio=0.8, max_ratio=1.2),
        ),
        max_rrmse=0.2,
    ),
    "connected-solutions": Rule(
        DayRule(_high(10, 10), min_days=5),
        DayRule(_high(5, 5)),
        floor="season",
        counts_export=True,
    ),
}
# What a preset pays for each kW of a season's mean credit, unless the design gives a price.
CAPACITY_PRICES = {"connected-solutions": 400.0}

# Raise a preset's revision with any correction, so that a run can say which settlements it moved.
REVISIONS = dict.fromkeys(PRESETS, 1) | dict.fromkeys(
    ("pjm", "nyiso", "caiso", "ercot", "gb-dfs", "gb-dfs-2022", "hydro-quebec"), 2
)


class Evidence(NamedTuple):
    """A preset's parameters in words, sorted by how well each is known.

    `primary` is the operator's or utility's own pages, and `secondary` papers or code that cite
    the tariff. The rest are `assumed`.
    """

    primary: str
    secondary: str
    assumed: str

    @property
    def unconfirmed(self) -> str:
        """The parameters that are not from the operator's own pages, in words."""
        known = f"; and, known only at second hand, {self.secondary}" if self.secondary else ""
        return self.assumed + known


_GB_DAYS = (
    "10 working days within 60 and at least 5, the middle 2 of 4 other days ranked on the whole "
    "day, the days left out, the floor on each home and half-hour, net flow"
)
EVIDENCE = {
    "pjm": Evidence(
        "",
        "4 of 5 and 2 of 3, hourly baselines, that 4 days suffice, filling with event days",
        "the look-back limit, the low-usage test, Saturdays apart, clock-change days, that 2 "
        "weekend days suffice, the floor and the whole adjustment",
    ),
    "nyiso": Evidence(
        "",
        "5 of 10 and 2 of 3, the day before every event, the running 25% test, that 5 days suffice",
        "the look-back limit, Saturdays apart, the exclusions on weekends, the floor and the whole "
        "adjustment, which the market makes optional",
    ),
    "caiso": Evidence(
        "",
        "10 of 10 and 4 of 4, the cap of 0.8 to 1.2, filling with event days below 5",
        "the look-back limit, the floor, and the adjustment's form and hours",
    ),
    "caiso-residential": Evidence(
        "5 of 10, a weighted 3 of 5, hours both before and after the event, payment by home",
        "",
        "the look-back limit, the weights and their order, and the adjustment's form, cap, length "
        "and buffers",
    ),
    "ercot": Evidence(
        "a ratio adjustment, for each meter (as here) or in aggregate",
        "the middle 8 of 10",
        "ranking on the whole day, the weekend rule, the floor and the adjustment's hours",
    ),
    "iso-ne-legacy": Evidence(
        "",
        "the weights 0.9 and 0.1",
        "the five starting days, the weekend average, the floor and the whole adjustment",
    ),
    "iso-ne": Evidence(
        "",
        "the last 10 of 30 weekdays, baselines by interval, an additive adjustment",
        "the hour as the interval, the weekend rule, the floor and the adjustment's hours",
    ),
    "gb-dfs": Evidence("", f"{_GB_DAYS}, no adjustment", "that other days need all 4"),
    "gb-dfs-2022": Evidence(
        "", f"{_GB_DAYS}, the adjustment and its hours", "that other days need all 4"
    ),
    "hydro-quebec": Evidence(
        "",
        "5 like days, the adjustment and its hours for events at 06:00 and 16:00, the minimum of "
        "1 kWh, the floor on the window, half-days apart",
        "what makes days alike, no look-back limit, and the adjustment's hours for other events",
    ),
    "aemo": Evidence(
        "10 of 10",
        "the RRMSE of 20% to take part",
        "the days on which that is tested, the weekend rule, the floor and the whole adjustment",
    ),
    "connected-solutions": Evidence(
        "",
        "400 for each kW of a summer's mean performance, in its 2019 terms for batteries",
        "the whole baseline, since the program reads a battery's own meter, and the floor",
    ),
}


def _default_rule(kind: Kind, weekday: DefaultDays) -> Rule:
    def day_rule(default: DefaultDays) -> DayRule:
        return DayRule(XofY.parse(default.days), kind.name, min_days=default.min_days)

    return Rule(day_rule(weekday), day_rule(kind.weekend or weekday))


# Each kind of baseline that has default days, under the name that a design gives it.
FAMILIES = {
    kind.baseline_name: _default_rule(kind, kind.weekday) for kind in KINDS.values() if kind.weekday
}
