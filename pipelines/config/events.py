"""The settings of the calendars on which designs are simulated."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pipelines.config.programs import implied_model
from warehouse.options import MOST_DAYS, Section

Share = Annotated[float, Field(ge=0, le=1)]
SPREAD_CALENDARS = 40
EVENT_KEYS: dict[str, set[str]] = {
    "markov": {"p0", "p1", "spread"},
    "peak": {"dispatch_noise"},
    "log": set(),
    "dates": {"dates"},
    "threshold": {"threshold_c", "threshold_f", "when", "probability", "temperature_noise_c"},
    "logistic": {"midpoint_c", "slope_per_c", "temperature_noise_c"},
}


class Events(Section):
    """`[events]`: the calendars on which designs are simulated."""

    model: Literal["markov", "peak", "log", "dates", "threshold", "logistic"] = Field(
        "markov",
        description="A Markov chain, peak days, a replay of the event log, fixed dates, or "
        "one of two rules of temperature. Unless it is set, an event log is replayed.",
    )
    calendars: int = Field(
        100,
        ge=1,
        le=10_000,
        description="How many seasons to simulate. Unless it or spread is set, a Markov chain "
        f"takes {SPREAD_CALENDARS} that are spread evenly.",
    )
    spread: bool = Field(
        False,
        description="Markov: deal each day's events evenly among the calendars, which then need "
        "to be far fewer.",
    )
    count: int = Field(
        10, ge=1, le=MOST_DAYS, description="Peak days in a season: events, and the back-test's."
    )
    by: Literal["auto", "cold", "hot", "load"] = Field(
        "auto",
        description="What makes a peak day. auto takes the side of temperature on which load is "
        "higher, and the fleet's load where there is no weather.",
    )
    dispatch_noise: float = Field(
        0.3, ge=0, description="Peak: the error in picking those days, in standard deviations."
    )
    p0: Share | None = Field(
        None, description="Markov: an event's chance after a quiet day; the log's, or 0.2."
    )
    p1: float | None = Field(
        None, ge=0, lt=1, description="Markov: its chance after an event; the log's, or 0.4."
    )
    dates: tuple[date, ...] = Field((), description="Dates: supposed events, on untouched days.")
    threshold_c: float | None = Field(None, description="Threshold: the window's temperature, °C.")
    threshold_f: float | None = Field(None, description="Threshold: the same in °F.")
    when: Literal["cold", "hot"] = Field("cold", description="Threshold: the side with events.")
    probability: Share = Field(0.5, description="Threshold: an event's chance on that side.")
    midpoint_c: float | None = Field(
        None, description="Logistic: where the chance is a half; by default fitted to the log."
    )
    slope_per_c: float | None = Field(
        None, description="Logistic: log-odds per °C, negative if cold brings events."
    )
    temperature_noise_c: float = Field(
        0, ge=0, description="Threshold and logistic: noise added to each calendar's temperatures."
    )

    @model_validator(mode="before")
    @classmethod
    def _keys_imply_model(cls, table: Any) -> Any:
        model = implied_model(table) if isinstance(table, dict) else None
        return {"model": model, **table} if model else table

    @model_validator(mode="after")
    def _keys_fit_model(self) -> Self:
        changed = self.model_dump(exclude_defaults=True).keys()
        for model, keys in EVENT_KEYS.items():
            if stray := sorted(changed & keys - EVENT_KEYS[self.model]):
                raise ValueError(f'{stray[0]} belongs to model = "{model}", not "{self.model}"')
        if self.model == "dates" and not self.dates:
            raise ValueError('model = "dates" needs a list such as dates = [2015-02-03]')
        if self.model == "threshold" and (self.threshold_c is None) == (self.threshold_f is None):
            raise ValueError('model = "threshold" needs one of threshold_c and threshold_f')
        if (self.midpoint_c is None) != (self.slope_per_c is None):
            raise ValueError("give both midpoint_c and slope_per_c, or neither to fit them")
        return self

    def settled(self, model: str) -> Self:
        """These settings with the `model` filled in, and any calendars that were left open."""
        decided: dict[str, Any] = {"model": model}
        may_spread = self.spread or "spread" not in self.model_fields_set
        if model == "markov" and may_spread and "calendars" not in self.model_fields_set:
            decided |= {"calendars": SPREAD_CALENDARS, "spread": True}
        return self.model_copy(update=decided)

    @property
    def follows_log(self) -> bool:
        """Whether an event log may set the window and season. Other models bring their own days."""
        return self.model in ("markov", "peak", "log") or (
            self.model == "logistic" and self.midpoint_c is None
        )
