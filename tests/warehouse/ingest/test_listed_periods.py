"""Periods to exclude, from their own files and from the rows of an event log."""

from datetime import date

import pytest

from warehouse.ingest import ingest_events, ingest_exclusions

LOG = "date,start,end,{}\n2024-07-15,17:00,19:00,{}\n2024-07-16,11:00,13:00,{}\n"


def periods(site):
    rows = site.store.table("listed_periods")
    return [(day.day, *rest) for day, *rest in rows.drop("household_id").rows()]


@pytest.mark.parametrize(
    ("column", "event", "other", "is_outage"),
    [
        ("eventType", "TURN_DOWN", "TURN_UP", False),
        ("Direction", "Down", "Up", False),
        ("type", "Generator outage", "Power outage", True),
        ("Tariff", "High", "Low", False),
        ("Status", "Completed", "Excluded", False),
        ("kind", "", "low-price period", False),
    ],
)
def test_a_logs_type_column_tells_periods_from_events(site, column, event, other, is_outage):
    (report,) = site.ingest(site.write(LOG.format(column, event, other)), using=ingest_events)
    assert site.store.events()["event_date"].to_list() == [date(2024, 7, 15)]
    assert periods(site) == [(16, 660, 780, other, is_outage, "event_log")]
    assert (report.records, report.issues["not_an_event"]) == (1, 1)
    assert repr(other) in report.examples["assumed"]


@pytest.mark.parametrize(
    ("column", "other", "options", "events"),
    [
        ("reason", "outage", {}, 2),
        ("category", "Low", {}, 2),
        ("type", "turn-up", {"type_column": ""}, 2),
        ("type", "turn-up", {"excluded_types": "Test"}, 2),
        ("Art", "TEST", {"type_column": "Art", "excluded_types": "Test"}, 1),
    ],
)
def test_which_rows_stay_events(site, column, other, options, events):
    site.read(LOG.format(column, "peak", other), using=ingest_events, **options)
    assert (site.store.events().height, len(periods(site))) == (events, 2 - events)


def test_a_periods_price_need_not_be_a_rebate(site):
    site.read(LOG.format("type,price", "peak,1", "turn-up,-0.05"), using=ingest_events)
    assert site.store.events()["rebate_price"].to_list() == [1]


def test_each_origin_replaces_only_its_own_periods(site):
    site.read(LOG.format("type", "peak", "turn-up"), using=ingest_events)
    logged = (16, 660, 780, "turn-up", False, "event_log")
    site.read("date,reason\n2024-07-01,Festival\n", using=ingest_exclusions)
    site.read("date,reason\n2024-07-02,Power cut\n", using=ingest_exclusions)
    listed = (2, None, None, "Power cut", True, "exclude_file")
    assert periods(site) == [listed, logged]
    assert "not a date" in site.refusal("date\n2024-07-03\nsoon\n", using=ingest_exclusions)
    assert periods(site) == [listed, logged]
    site.read("date\n2024-07-15\n", using=ingest_events)
    assert periods(site) == [listed]
    version = site.store.version
    site.read("date,reason\n", using=ingest_exclusions)
    assert periods(site) == [] and site.store.version != version


def test_only_a_cancelled_period_is_left_out_for_its_status(site):
    text = "date,type,status\n2024-07-01,outage,Restored\n2024-07-02,outage,Cancelled\n"
    site.read(text, using=ingest_exclusions)
    assert [day for day, *_ in periods(site)] == [1]


def test_an_export_of_the_periods_reads_back(site):
    text = "start,end,type\n2024-07-15 22:00,2024-07-16 02:00,Outage\n2024-07-20,2024-07-20,\n"
    site.read(text, using=ingest_exclusions)
    rows = site.store.table("listed_periods")
    site.read(rows.write_csv(), using=ingest_exclusions)
    assert rows.height == 2 and site.store.table("listed_periods").equals(rows)
