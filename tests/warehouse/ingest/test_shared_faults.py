"""The files that earlier releases misread or refused, against their right values."""

import json
import tomllib

import polars as pl
import pytest

from warehouse.ingest import ingest_events, ingest_meters, ingest_weather
from warehouse.options import IngestOptions

INGEST = {"meter": ingest_meters, "weather": ingest_weather, "events": ingest_events}
# For the files that cannot be settled by themselves: what their message advises.
ADVICE = {
    "end_stamps_midnight_lost": {"stamp": "end"},
    "minute_rows_stamped_in_seconds": {"interval_minutes": 1},
    "umass_home_use_all_zero": {"value_columns": ["FurnaceHRV [kW]", "FridgeRange [kW]"]},
    "nem_wrong_interval": {"interval_minutes": 5},
    "same_name_columns": {"value_columns": ["Usage (#6)"]},
    "one_reading_each": {"interval_minutes": 15},
    "event_mixed_programs": {"programs": "Winter credit"},
}
# For the files that no setting mends: the cause that their refusal names.
CAUSES = {
    "unlabelled_sections": "3 sections",
    "daily_registers_called_intervals": "daily",
    "event_zero_duration": "duration of zero",
}


def figures(site):
    usable, weather = site.readings().filter("is_usable"), site.store.weather()
    first = usable["start_utc"].min() or weather["time_utc"].min()
    events = site.store.events().select(
        "start_minute", "end_minute", date=pl.col("event_date").cast(str)
    )
    return {
        "households": len(site.totals()),
        "total_kwh": pytest.approx(usable["kwh"].sum(), abs=1e-3),
        "household_kwh": pytest.approx(sorted(site.totals().values())),
        "first_start_utc": first and f"{first:%FT%TZ}",
        "estimated": (usable["quality"] == "estimated").sum(),
        "mean_c": pytest.approx(weather["temperature_c"].mean(), abs=1e-3),
        "events": events.to_dicts(),
        "prices": site.store.events()["rebate_price"].to_list(),
    }


@pytest.mark.parametrize("name", ["faults", "more-faults"])
def test_every_case_is_right_at_once_or_when_its_advice_is_followed(shared, new_site, name):
    folder = shared / "data" / name
    for case in json.loads((folder / "cases.json").read_text("utf-8")):
        site, (_, zone, *config) = new_site(), case["options"]
        sources = tomllib.loads((folder / config[1]).read_text())["sources"] if config else []
        ingest, advice = INGEST[case["role"]], ADVICE.get(case["name"])
        for file in case["files"]:
            report, *_ = ingest(
                site.store, [folder / file], IngestOptions(timezone=zone, sources=sources)
            )
            if advice:
                said = report.message or report.examples["assumed"]
                assert case["also_fine"] and all(option in said for option in advice)
                site.ingest(folder / file, timezone=zone, using=ingest, **advice)
        if cause := CAUSES.get(case["name"]):
            assert case["also_fine"] and cause in report.message
            continue
        found = figures(site)
        assert {key: found[key] for key in case["expected"]} == case["expected"], case["name"]
