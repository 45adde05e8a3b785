"""Tables to plan with: what a new event would cut, and how sure controls would make the figure."""

import math

import numpy as np
import polars as pl
from scipy.special import ndtri

from drcore.measurement.forecast import (
    LEAST_EVENTS,
    LEAST_EVENTS_FOR_SLOPE,
    PastEvents,
    forecast,
    has_slope,
    share_held,
)
from drcore.measurement.response import NOISE_VARIANCE

# A forecast reaches this far beyond the coldest and the hottest event.
BEYOND_C = 10
CONTROLS = (50, 150, 500)
# Their precision is foreseen only from a fleet that weighs as much as this many homes of one size.
LEAST_EQUAL_HOMES = 5


def _forecast_rows(own: pl.DataFrame, basis: str) -> pl.DataFrame:
    with_weather = own.drop_nulls("temperature_c")
    rows = (
        with_weather
        if with_weather.height >= LEAST_EVENTS
        else own.with_columns(temperature_c=np.nan)
    )
    events = PastEvents._make(rows[name].to_numpy() for name in PastEvents._fields)
    seen = events.temperature_c
    degrees = np.array([np.nan])
    if np.isfinite(seen).all():
        degrees = np.arange(
            math.floor(seen.min()) - BEYOND_C, math.ceil(seen.max()) + BEYOND_C + 1.0
        )
    made = forecast(events, degrees)
    columns = {
        "temperature_c": degrees,
        "cut_kw_per_home": made.cut_kw,
        "cut_low_kw_per_home": made.low_kw,
        "cut_high_kw_per_home": made.high_kw,
        "is_extrapolated": (degrees < seen.min() - 0.5) | (degrees > seen.max() + 0.5),
        "follows_temperature": has_slope(seen),
        "basis": basis,
        "events": rows.height,
        "left_out_held_pct": 100 * share_held(events),
    }
    return pl.DataFrame(columns)


def _basis_of(window: str, events: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """The events that a window's forecast rests on: the most alike that are enough for a slope."""
    enough = min(LEAST_EVENTS_FOR_SLOPE, events.height)
    if (own := events.filter(event_window=window)).height >= enough:
        return own, "own_events"
    overlapping = events.filter(
        pl.col("start_minute") < own["end_minute"][0], pl.col("end_minute") > own["start_minute"][0]
    )
    if overlapping.height >= enough:
        return overlapping, "overlapping_events"
    return events, "all_events"


def forecast_table(events: pl.DataFrame, seasons: pl.DataFrame) -> pl.DataFrame:
    """The rows of `impact_forecast`, from `event_impacts` and `season_impacts`."""
    if events.height < LEAST_EVENTS:
        return pl.DataFrame()
    season = (
        np.searchsorted(
            seasons["season_start"].to_numpy(), events["event_date"].to_numpy(), "right"
        )
        - 1
    )
    per_home = pl.col("hours") * pl.col("households")
    events = events.fill_nan(None).with_columns(
        season=season,
        cut_kw=pl.col("cut_kwh") / per_home,
        shared_error_kw=seasons["relative_error"].fill_nan(0).gather(season)
        * pl.col("size_kwh")
        / per_home,
    )
    tables = []
    for window in events["event_window"].unique().sort():
        own, basis = _basis_of(window, events)
        tables.append(_forecast_rows(own, basis).with_columns(event_window=pl.lit(window)))
    return pl.concat(tables)


def control_precision(responses: pl.DataFrame) -> pl.DataFrame:
    """The rows of `control_precision`, for controls as noisy as the homes in `responses`."""
    homes = responses.filter(pl.col("size_kwh") > 0, pl.col("noise_kwh").is_finite())
    noise_kwh = homes["noise_kwh"].to_numpy()
    size_kwh = homes["size_kwh"].to_numpy()
    # A home's noise is measured against the fleet, and the more it weighs, the less of it shows.
    equal_homes = size_kwh.sum() ** 2 / ((size_kwh**2).sum() or 1)
    if equal_homes < LEAST_EQUAL_HOMES:
        return pl.DataFrame()
    variance = NOISE_VARIANCE * np.mean(noise_kwh**2) * equal_homes / (equal_homes - 1)
    one_home = variance / np.mean(size_kwh) ** 2
    error_pct = 100 * np.sqrt(one_home * (1 / size_kwh.size + 1 / np.array(CONTROLS)))
    columns = {
        "controls": CONTROLS,
        "households": size_kwh.size,
        "margin_pct": ndtri(0.975) * error_pct,
        "detectable_cut_pct": (ndtri(0.975) + ndtri(0.8)) * error_pct,
    }
    return pl.DataFrame(columns)
