"""The limits of `draudit design`, and the values that it tries."""

from typing import Annotated, Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from drcore.baselines.rule import Floor
from pipelines.config.designs import Design
from warehouse.options import LARGEST_COUNT, Section

BASELINES = (
    *("High3of3", "High3of5", "High4of5", "High5of5", "High3of10", "High5of10", "High8of10"),
    *("High10of10", "Mid8of10", "moving-average", "weather-matched", "regression"),
    *("local-regression", "control-group"),
)


class DesignSearch(Section):
    """`[design_search]`: every combination of the lists is tried."""

    budget: PositiveFloat | None = Field(
        None, description="The most rebates in a season, for the audited fleet."
    )
    on_paper: bool = Field(False, description="Only rules that a customer can work out on paper.")
    current: str | None = Field(None, description="Another name for `program.design_in_use`.")
    baselines: tuple[str, ...] = Field(BASELINES, min_length=1, description="Rules and presets.")
    adjustments: tuple[Literal["none", "additive", "ratio"], ...] = Field(
        ("none", "additive", "ratio"),
        min_length=1,
        description="Same-day adjustments, on the two hours that end an hour before the event.",
    )
    adjustment_caps_pct: tuple[Annotated[float, Field(ge=0, le=100)], ...] = Field(
        (10, 30, 0), min_length=1, description="How far they may move a baseline; 0 for no cap."
    )
    floors: tuple[Floor, ...] = Field(
        ("window", "season"),
        min_length=1,
        description="Where credit is floored at zero. With `none`, a customer may be billed.",
    )
    deadbands_pct: tuple[Annotated[float, Field(ge=0, lt=100)], ...] = Field(
        (0,), min_length=1, description="Deadbands."
    )
    max_rrmses: tuple[Annotated[float, Field(ge=0, le=5)], ...] = Field(
        (0,), min_length=1, description="The RRMSE under which a home takes part; 0 for all."
    )
    rebate_caps: tuple[NonNegativeFloat, ...] = Field(
        (),
        description="Money per home and event; 0 for no cap. By default none, and the pay for 40% "
        "of the average home's use in an event.",
    )
    rebate_prices: tuple[PositiveFloat, ...] = Field(
        (),
        description="The only prices to try. By default the price is free: the search "
        "starts from the current one and from 8, 18 and 30% of a kWh's worth.",
    )
    survivors: int = Field(
        40,
        ge=1,
        le=LARGEST_COUNT,
        description="The most designs on which the gaming customer is played.",
    )
    homes: int = Field(
        120, ge=2, le=LARGEST_COUNT, description="The most homes used. Half of them are held out."
    )

    @field_validator("baselines", mode="before")
    @classmethod
    def _known(cls, names: Any) -> Any:
        is_text = isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)
        return [Design.known_baseline(name) for name in names] if is_text else names
