"""Every setting but a design's, with its default and what it means."""

from collections import Counter
from datetime import date
from itertools import pairwise
from math import inf
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from drcore.audit.case import CALCULATING, FITTED, Variant
from drcore.baselines.rule import Rule
from drcore.customer.utility import UtilityForm
from drcore.solvers import Solver, check_solvable
from drcore.solvers.sizes import Method, Precision
from pipelines.config.credits import Credits
from pipelines.config.design_search import DesignSearch
from pipelines.config.designs import DEFAULT_DESIGNS, Design, DesignGrid
from pipelines.config.devices import DeviceSettings, check_devices
from pipelines.config.events import Events, Share
from pipelines.config.programs import REALISTIC, REALISTIC_DESIGNS, ProgramName, with_program
from pipelines.days.calendar import Window, holiday_dates
from warehouse.options import (
    LARGEST_COUNT,
    MOST_DAYS,
    IngestOptions,
    QualityOptions,
    Section,
    SourceOptions,
    known_zone,
)

# A household whose id starts so is made up, and labels the whole run.
SYNTHETIC_PREFIX = "synthetic-"
FLEET_PEAK, HOUSEHOLD_PEAK = "fleet-peak", "household-peak"


class Program(Section):
    """`[program]`: when events can happen, and to whom."""

    preset: ProgramName | None = Field(
        None, description="A whole program to start from. Every other setting overrides it."
    )
    design_in_use: str | None = Field(
        None, description="The name of the design that the program runs; by default the first."
    )
    window: str = Field(
        FLEET_PEAK,
        description='A clock range such as "17:00-20:00", the fleet\'s peak hours, or '
        '"household-peak" for each household\'s own. Unless it is set, an event log gives it.',
    )
    window_hours: int = Field(1, ge=1, le=12, description="How many peak hours in a row.")
    season: tuple[tuple[date, date], ...] = Field(
        (),
        description="`[first, last]`, or a list of such ranges. By default, those around the "
        "logged events, or else the `season_days` "
        "consecutive program days with the highest fleet load in the window.",
    )
    season_days: int = Field(
        93, ge=2, le=MOST_DAYS, description="The length of that default season."
    )
    days: Literal["weekdays", "weekends", "all"] = Field(
        "weekdays",
        description="Days that can have events. Holidays count as weekend days. Unless it is set, "
        "a logged event on a weekend makes it all.",
    )
    holidays: str = Field(
        "NERC",
        description='"NERC", "none", or a country or region such as "FR" or "GB-ENG". A '
        "country has only the holidays that all its regions share.",
    )
    extra_holidays: tuple[date, ...] = Field((), description="More dates that are holidays.")
    find_outages: bool = Field(
        True, description="Whether times at which nearly every meter reads zero count as outages."
    )
    retail_price: float = Field(0.12, gt=0, description="Money per kWh that customers pay.")
    paid_rebate_price: float | None = Field(
        None,
        gt=0,
        description="Money per kWh that the logged events really paid, if the log does not say. By "
        "default, the price of the design in use.",
    )
    notice_hours: float = Field(
        24,
        ge=0,
        description="How long before an event they are told; unless set, any log's median.",
    )
    enrolled_from: date | None = Field(
        None,
        description="The program's first day. Earlier days then serve the screen and the fit. "
        "Logged events before it are ordinary days.",
    )
    non_participants: tuple[str, ...] = Field(
        (),
        description="Ids of metered homes outside the program, for control groups and the screen.",
    )
    portfolio_by: str | None = Field(
        None,
        min_length=1,
        description="The column of the participants file whose values name the portfolios of "
        '`floor = "portfolio"`. By default the whole fleet is one.',
    )

    @field_validator("window")
    @classmethod
    def _clock_range(cls, text: str) -> str:
        keyword = text.lower().replace("_", "-").replace(" ", "-")
        return keyword if keyword in (FLEET_PEAK, HOUSEHOLD_PEAK) else str(Window.parse(text))

    @field_validator("season", mode="before")
    @classmethod
    def _one_range_or_many(cls, value: Any) -> Any:
        is_list = isinstance(value, list | tuple)
        ranges = (
            [value] if not is_list or (value and not isinstance(value[0], list | tuple)) else value
        )
        if not all(isinstance(each, list | tuple) and len(each) == 2 for each in ranges):
            raise ValueError("give a first and a last day, as in [2015-01-26, 2015-04-30]")
        return ranges

    @field_validator("season")
    @classmethod
    def _in_order(cls, ranges: tuple[tuple[date, date], ...]) -> tuple[tuple[date, date], ...]:
        for first, last in ranges:
            if last < first:
                raise ValueError(f"{last} comes before {first}: put the first day first")
        for (_, last), (first, _) in pairwise(sorted(ranges)):
            if first <= last:
                raise ValueError(f"two ranges both hold {first}: join them into one")
        return tuple(sorted(ranges))

    @field_validator("holidays")
    @classmethod
    def _known_region(cls, region: str) -> str:
        holiday_dates(region, range(0))
        return region

    @property
    def is_weekends_only(self) -> bool:
        return self.days == "weekends"


class CustomerSettings(Section):
    """`[customer]`: how a household is modelled."""

    utility: UtilityForm = Field("exponential", description="The form of the utility.")
    elasticity: float | Literal["fitted", "measured"] | None = Field(
        None,
        description="How customers answer a price. With an event log the default is measured: each "
        "home as it responded. Without one it is the program's figure, or else fitted to each "
        "home's highest use. A price elasticity, such as -0.2, is assumed for every home.",
    )
    forecast: Literal["daily", "average"] = Field(
        "daily",
        description="Whether the strategic customer knows each day's own odds of an event, or only "
        "the season's average, which gives the low end of exposure.",
    )
    true_loads: Literal["real", "noisy"] = Field(
        "real", description="The readings as they are, or with Wang and Tang's Gaussian noise."
    )
    noise_db: float = Field(
        3, ge=-300, le=300, description="That noise's signal-to-noise ratio in decibels."
    )
    max_kwh_multiple: float = Field(
        1, ge=1, description="The most that a household can use, over its highest clean window."
    )
    service_limit_kw: float | None = Field(
        None, gt=0, description="A limit in kW in place of that multiple."
    )
    min_days: int = Field(
        20,
        ge=2,
        le=MOST_DAYS,
        description="Usable days that a household needs; at most half of the season. Unless it is "
        "set, a measured home needs 5.",
    )

    @field_validator("elasticity", mode="before")
    @classmethod
    def _negative_or_named(cls, value: Any) -> Any:
        if value in (None, "fitted", "measured") or (
            type(value) in (int, float) and -inf < value < 0
        ):
            return value
        raise ValueError(
            f'it must be less than 0, as in -0.065, or "measured" or "fitted", not {value!r}'
        )

    @property
    def fixed_elasticity(self) -> float | None:
        return None if isinstance(self.elasticity, str) else self.elasticity

    @property
    def is_measured(self) -> bool:
        return self.elasticity == "measured"

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.service_limit_kw and self.max_kwh_multiple != 1:
            raise ValueError("set max_kwh_multiple or service_limit_kw, not both")
        return self

    def most_kwh(self, highest_kwh: float, hours: float) -> float:
        """The most kWh that a household can use in so many hours, given its highest reading."""
        if self.service_limit_kw:
            return self.service_limit_kw * hours
        return highest_kwh * self.max_kwh_multiple


class SolverSettings(Section):
    """`[solver]`: how the strategic customer's problem is solved."""

    method: Method = Field(
        "auto",
        description="auto prices a linear rule by its own weights, and takes layers for the rest, "
        "or planes where waste pays under a High rule of up to 7 days.",
    )
    precision: Precision = Field("standard", description="Trades time for accuracy.")
    levels: int = Field(10, ge=2, le=10_000, description="The exact solver's levels of use.")

    def solver(self) -> Solver:
        return Solver(self.method, self.precision, self.levels)


class Recommendation(Section):
    """`[recommendation]`: what the ranking of designs rests on."""

    value_per_kwh: float | None = Field(
        None, gt=0, description="The worth of a real kWh of reduction; by default 4 × retail price."
    )
    value_per_kw_year: float | None = Field(
        None,
        gt=0,
        description="In its place, a kW's worth for a year, spread over the event hours.",
    )
    waste_price: float | None = Field(
        None,
        ge=0,
        description="What a kWh wasted on gaming is charged; by default the retail price.",
    )
    program_cost: float = Field(
        0, ge=0, description="Money that running the program costs in a season, beside rebates."
    )
    cost_per_home: float = Field(
        0, ge=0, description="What each home that takes part adds to that, in a season."
    )
    strategic_share: Share = Field(0.1, description="The share of customers taken to game.")
    other_shares: tuple[Share, ...] = Field(
        (0.25,), description="More shares to try, beside 0 and 1."
    )
    less_flexible_factor: float = Field(
        0.25, gt=0, le=1, description="Scales elasticity for a second audit; 1 skips it."
    )
    min_reduction_pct: float = Field(
        1, ge=0, description="Real reduction, in % of event load, that a design must buy."
    )
    min_paid_pct: float = Field(
        75, ge=0, description="What it must pay honest customers, in % of their fair pay."
    )

    @model_validator(mode="after")
    def _one_value(self) -> Self:
        if self.value_per_kwh and self.value_per_kw_year:
            raise ValueError("set value_per_kwh or value_per_kw_year, not both")
        return self

    @property
    def shares(self) -> list[float]:
        """Every share of gaming customers that is tabulated, from 0 to 1."""
        return sorted({float(share) for share in (0, 1, self.strategic_share, *self.other_shares)})


class Screening(Section):
    """`[screening]`: the tests for raised baselines."""

    false_discovery_rate: float = Field(
        0.05, gt=0, lt=1, description="The expected share of listed homes that are there by chance."
    )


class Reports(Section):
    """`[reports]`: the HTML pages."""

    max_pages: int = Field(
        500,
        ge=0,
        le=LARGEST_COUNT,
        description="Pages are written for this many of the most exposed households.",
    )


class Config(Section):
    """The whole configuration: the settings at the top of the file, and each table."""

    timezone: str | None = Field(
        None, description="The program's clock, and that of stamps with no offset."
    )
    seed: int = Field(0, ge=0, le=2**63 - 1, description="The seed of every random draw.")
    currency: str = Field("$", max_length=8, description="The sign shown beside money.")
    is_synthetic: bool = Field(False, description="Labels every result as made-up data.")
    workers: int | None = Field(
        None,
        ge=1,
        le=4096,
        description="How many shards are worked on at once; by default one a core.",
    )
    keep_runs: int | None = Field(
        None, ge=1, le=LARGEST_COUNT, description="Prune to this many runs; default all."
    )
    large_fleet: int = Field(
        1000,
        ge=0,
        le=LARGEST_COUNT,
        description="A fleet of more households keeps simulated seasons day by day only for its "
        "most exposed, and saves its solved results by shard.",
    )
    program: Program = Program()
    customer: CustomerSettings = CustomerSettings()
    events: Events = Events()
    solver: SolverSettings = SolverSettings()
    designs: tuple[Design, ...] = ()
    search: DesignGrid | None = None
    devices: tuple[DeviceSettings, ...] = ()
    recommendation: Recommendation = Recommendation()
    design_search: DesignSearch = DesignSearch()
    screening: Screening = Screening()
    credits: Credits = Credits()
    reports: Reports = Reports()
    sources: tuple[SourceOptions, ...] = ()
    quality: QualityOptions = QualityOptions()

    _check_timezone = field_validator("timezone")(known_zone)

    @model_validator(mode="before")
    @classmethod
    def _start_from_program(cls, table: Any) -> Any:
        return with_program(table) if isinstance(table, dict) else table

    @field_validator("devices")
    @classmethod
    def _devices_fit(cls, devices: tuple[DeviceSettings, ...]) -> tuple[DeviceSettings, ...]:
        check_devices(devices)
        return devices

    @model_validator(mode="after")
    def _designs_can_be_audited(self) -> Self:
        designs = self.all_designs()
        for name, count in Counter(design.name for design in designs).items():
            if count > 1:
                raise ValueError(f"{count} designs are named {name!r}: give each its own name")
        for design in designs:
            if why := self.why_unsolvable(design.rule()):
                raise ValueError(f"design {design.name!r}: {why}")
        return self

    def why_unsolvable(self, rule: Rule) -> str | None:
        """Why the chosen solver cannot plan for this rule, or None if it can."""
        day_types = {"weekdays": [False], "weekends": [True], "all": [False, True]}
        for is_weekend in day_types[self.program.days]:
            if plain := rule.for_day(is_weekend).solved_as:
                try:
                    check_solvable(plain, self.solver.method, self.solver.levels)
                except ValueError as error:
                    return str(error)
        return None

    @model_validator(mode="after")
    def _design_in_use_is_listed(self) -> Self:
        name = self.program.design_in_use
        current = self.design_search.current
        if name is not None and current not in (None, name):
            raise ValueError(
                f"program.design_in_use is {name!r} and design_search.current is {current!r}, but "
                "they mean the same. Remove design_search.current"
            )
        if name is not None and self.design_in_use.name != name:
            raise ValueError(f"program.design_in_use: {self.unknown_design(name)}")
        return self

    def unknown_design(self, name: str) -> str:
        """Says that no design has this name, and which names there are."""
        choices = ", ".join(repr(design.name) for design in self.all_designs()[:20])
        return f"there is no design {name!r}. Use one of {choices}."

    @property
    def design_in_use(self) -> Design:
        """The design that the program runs: the one that is named, or else the first."""
        designs = self.all_designs()
        name = self.program.design_in_use or self.design_search.current
        return next((design for design in designs if design.name == name), designs[0])

    def all_designs(self) -> list[Design]:
        """The designs to audit: `[[designs]]`, then `[search]`'s; with neither, the program's."""
        searched = self.search.designs() if self.search else []
        extra = [design for design in dict.fromkeys(searched) if design not in self.designs]
        return [*self.designs, *extra] or (
            REALISTIC_DESIGNS if self.program.preset == REALISTIC else DEFAULT_DESIGNS
        )

    @property
    def first_window(self) -> int:
        """The most earlier days that any design's first baseline needs."""
        rules = (d.rule().for_day(self.program.is_weekends_only) for d in self.all_designs())
        return max(rule.nearest_plain.y if rule.nearest_plain else 0 for rule in rules)

    @property
    def waste_price(self) -> float:
        price = self.recommendation.waste_price
        return self.program.retail_price if price is None else price

    @property
    def has_forecast(self) -> bool:
        """Whether the odds of an event differ by day, and the strategic customer knows them."""
        return self.customer.forecast == "daily" and self.events.model != "markov"

    @property
    def variants(self) -> tuple[Variant, ...]:
        """The ways in which each household is played."""
        variants = [FITTED]
        if (factor := self.recommendation.less_flexible_factor) < 1:
            variants.append(Variant("less_flexible", factor))
        if self.customer.is_measured:
            variants.append(CALCULATING)
        return tuple(variants)

    @property
    def is_design_in_use_named(self) -> bool:
        """Whether the user said which design is in use. If not, the first stands for it."""
        return self.design_in_use.name == (self.program.design_in_use or self.design_search.current)

    def notice_hours(self, design: Design) -> float:
        return self.program.notice_hours if design.notice_hours is None else design.notice_hours

    def ingest_options(self) -> IngestOptions:
        return IngestOptions(timezone=self.timezone, sources=self.sources, quality=self.quality)
