"""Sealed history, and what a revision leaves behind."""

import json
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pipelines.credits.revisions import as_before
from warehouse.store import Store

FIRST = datetime(2024, 1, 1)


def write_days(site, first_day, days, kwh=None, homes="ab"):
    """One file of these homes' hours. `kwh` maps a home's usual values to others."""
    hours = np.arange(24 * first_day, 24 * (first_day + days))
    usual = 0.5 + hours % 7 / 10
    frames = [
        pl.DataFrame(
            {
                "meter": home,
                "start_utc": [FIRST + timedelta(hours=hour) for hour in hours.tolist()],
                "kwh": kwh(usual) if kwh and home == "a" else usual,
            }
        ).filter(pl.col("kwh").is_not_nan())
        for home in homes
    ]
    number = len(list(site.folder.glob("in/*")))
    return site.write(pl.concat(frames).write_csv(), f"{number}.csv")


def sealed_file(site):
    return site.store.state.households["b"].sealed.part


def test_days_and_recent_corrections_leave_the_history_alone_until_it_is_sealed_again(site):
    site.ingest(write_days(site, 0, 100))
    history = sealed_file(site)
    site.ingest(write_days(site, 100, 1))
    site.ingest(write_days(site, 95, 32, lambda kwh: kwh + 1))
    assert sealed_file(site) == history
    recent = site.store.root / site.store.state.households["b"].part
    assert pl.read_parquet(recent).height == 2 * (24 * (14 + 27) + 1)
    site.ingest(write_days(site, 127, 2))
    assert sealed_file(site) != history and len(site.store.files()["readings"]) == 2
    assert site.readings().height == 2 * 24 * 129


ODDITIES = {
    "usual": None,
    "corrected": lambda kwh: kwh + 0.25,
    "dead from noon": lambda kwh: np.where(np.arange(kwh.size) >= 12, 0, kwh),
    "dead": lambda kwh: kwh * 0,
    "spike": lambda kwh: np.where(np.arange(kwh.size) == 5, 40, kwh),
    "heavy": lambda kwh: kwh * 30,
    "gaps": lambda kwh: np.where(np.arange(kwh.size) % 24 > 20, np.nan, kwh),
}


@settings(max_examples=5)
@example([(0, 40, "usual"), (40, 1, "spike"), (41, 9, "heavy")])
@example([(0, 40, "usual"), (40, 1, "heavy")])
@example([(0, 25, "usual"), (25, 15, "dead from noon"), (26, 14, "corrected")])
@example([(0, 40, "gaps"), (40, 1, "dead from noon"), (41, 1, "dead"), (30, 5, "usual")])
@given(
    st.lists(
        st.tuples(st.integers(20, 45), st.integers(1, 12), st.sampled_from(list(ODDITIES))),
        min_size=2,
        max_size=4,
    ).map(lambda files: [(0, 40, "usual"), *files])
)
def test_night_by_night_the_store_is_as_if_read_at_once(new_site, files):
    nightly, at_once = new_site(), new_site()
    paths = [write_days(nightly, first, days, ODDITIES[oddity]) for first, days, oddity in files]
    for path in paths:
        nightly.ingest(path)
    at_once.ingest(*paths)
    assert nightly.readings().equals(at_once.readings())
    assert nightly.store.version == at_once.store.version
    history = pl.col("code").is_in(["gap", "spike", "zero_run"])
    homes, issues = zip(
        *(
            (store.households(), store.table("ingest_issues").filter(history))
            for store in (nightly.store, at_once.store)
        ),
        strict=True,
    )
    assert issues[0].equals(issues[1])
    assert homes[0].drop("kwh").equals(homes[1].drop("kwh"))
    assert homes[0]["kwh"].to_list() == pytest.approx(homes[1]["kwh"].to_list())


def test_each_earlier_state_of_the_readings_can_be_had_back(site):
    long = {"header": "meter,time,kWh", "before": "m1,"}
    states = [site.read(site.table([4, 4, None, 4, 4], **long), "1.csv")]
    states.append(site.read(site.table([4, 5, 6], **long), "2.csv"))
    states.append(site.read(site.table([0.5] * 4, "2024-01-15 01:00", 15, **long), "3.csv"))
    site.read(site.table([1, 1], "2024-01-15 05:00", **long), "4.csv")
    rows = site.store.superseded(pl.lit(True))
    hour = pl.col("start_utc").dt.hour()
    first = rows.filter(revision=1).select(hour, "kwh", "source_id", "replaced_by")
    assert first.rows() == [(1, 4, 1, 2), (2, None, None, 2)]
    assert site.store.state.revision == 2 and len(site.store.state.superseded) == 1
    now = site.readings().filter(hour < 5)
    for revision, state in enumerate(states[:2], 1):
        back = as_before(now, rows.filter(pl.col("revision") >= revision))
        assert back.drop("source_id").equals(state.drop("source_id"))


def test_the_state_names_each_household_once_however_many_files_have_it(site):
    for day in range(3):
        site.ingest(write_days(site, day, 1, homes=["north", "south", "west"][day % 2 :]))
    state = json.loads((site.store.root / "state.json").read_text())
    assert "south" not in json.dumps([source["households"] for source in state["sources"]])
    sources = Store(site.store.root).state.sources
    assert [len(source.households) for source in sources.values()] == [3, 2, 3]
    assert sources == site.store.state.sources
