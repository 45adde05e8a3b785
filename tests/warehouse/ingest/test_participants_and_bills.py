from datetime import date

import polars as pl
import pytest

from warehouse.errors import InputError
from warehouse.ingest import ingest_participants
from warehouse.ingest.bills import load_bill
from warehouse.options import IngestOptions, SourceOptions
from warehouse.store import Store

JUNE = [date(2025, 6, day) for day in range(1, 31)]


def options(timezone=None, **overrides):
    return IngestOptions(timezone=timezone, sources=(SourceOptions(match="*", **overrides),))


@pytest.fixture
def enrol(tmp_path):
    def enrol(*texts, **overrides):
        paths = [tmp_path / f"list{place}.csv" for place in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="utf-8")
        return ingest_participants(enrol.store, paths, options(**overrides))[-1]

    enrol.store = Store(tmp_path / "store")
    return enrol


@pytest.mark.parametrize(
    "text",
    [
        "household_id,is_participant,enrolled_from,enrolled_until,feeder\n"
        "007,true,2025-06-02,2025-06-20,N\nb,false,,,S\nc,true,,,\n",
        "Program roster\n\nMeter No;Sign-up date;Leaving date;Control;feeder\n"
        "007;02.06.2025;20.06.2025;;N\nb;;31.12.9999;x;S\nc;;;;\n007;02.06.2025;20.06.2025;;N\n",
        "participant,joined,left,non_participant,feeder\n"
        "007,6/2/2025,6/20/2025,0,N\nb,,,1,S\nc,n/a,,0,\nTotal,,,1,\n",
    ],
)
def test_participants_as_people_write_them(enrol, text):
    assert enrol(text).status == "ingested"
    assert enrol.store.table("participants").drop("station").rows() == [
        ("007", True, JUNE[1], JUNE[19]),
        ("b", False, None, None),
        ("c", True, None, None),
    ]
    labels = enrol.store.table("participant_labels").rows()
    assert labels == [("007", "feeder", "N"), ("b", "feeder", "S")]


def test_a_column_of_groups_marks_the_controls_and_stays_a_label(enrol):
    enrol("id,group\na,treatment\nb,Control\nc,direct load control\n")
    assert enrol.store.table("participants")["is_participant"].to_list() == [True, False, True]
    assert enrol.store.table("participant_labels").height == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,enrolled_from\na,2025-06-02\nb,soon\n",
            "Row 3: 'soon' under 'enrolled_from' is not a",
        ),
        ("id,joined,left\na,2025-06-20,2025-06-02\n", "is before the enrolment on 2025-06-20"),
        ("id,feeder\na,N\na,S\n", "Row 3: 'a' under 'id' is listed twice"),
        ("id,participates\na,yes\nb,no\nc,\n", "Row 4: '' under 'participates' is not yes or no"),
        ("id,feeder\na,N\n,S\n", "Row 3: '' under 'id' is no household's id"),
        ("id,joined\na,01/02/2025\n", "date_order"),
        ("id,joined,start\na,2025-06-02,2025-06-03\n", "Set enrolled_from_column"),
        ("who,feeder\na,N\n", "set id_column"),
        ("id,joined\na,9999-12-31\nb,2025-06-02\n", "Row 2: '9999-12-31' under 'joined' is not a"),
    ],
)
def test_a_doubtful_list_is_refused_and_the_earlier_one_stays(enrol, text, message):
    enrol("id,feeder\nz,N\n")
    version, report = enrol.store.version, enrol("id\ny\n", text)
    assert report.status == "refused" and message in report.message
    assert enrol.store.table("participants")["household_id"].to_list() == ["z"]
    assert enrol.store.version == version


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("id,in_control_group\na,no\nb,yes\n", None),
        ("id,Program participant\na,yes\nb,no\n", None),
        ("id,opted_out\na,no\nb,yes\n", "opted_out"),
    ],
)
def test_a_yes_means_what_its_column_says(enrol, text, named):
    enrol(text, participant_column=named)
    assert enrol.store.table("participants")["is_participant"].to_list() == [True, False]


def test_a_named_column_whose_words_mark_nobody_is_refused(enrol):
    report = enrol("id,status\na,enrolled\nb,gone\n", participant_column="status")
    assert "Row 3: 'gone' under 'status' is not yes, no or control" in report.message


@pytest.mark.parametrize("day", ["20250602", "45810"])
def test_a_day_of_enrolment_may_be_a_number(enrol, day):
    enrol(f"id,enrolled\na,{day}\n")
    assert enrol.store.table("participants")["enrolled_from"].to_list() == [JUNE[1]]


@pytest.mark.parametrize(
    ("text", "is_doubted"),
    [
        ("id,status\na,enrolled\nb,Opted out\n", True),
        ("id,group\na,control\nb,Control 2\n", True),
        ("id,account status\na,Active\nb,Moved away\n", True),
        ("id,status\na,Active\nb,Enrolled\n", False),
        ("id,withdrawn\na,no\nb,yes\n", True),
        ("id,joined\na,Spring 2025\n", True),
        ("id,enrolment channel,group\na,web,control\nb,post,direct load control\n", False),
    ],
)
def test_a_label_that_seems_to_say_who_takes_part_is_pointed_out(enrol, text, is_doubted):
    assert ("only" in enrol(text).examples.get("assumed", "")) == is_doubted


def test_labels_that_differ_only_in_case_or_unicode_form_are_one(enrol):
    report = enrol("id,Area\na,Montréal\nb,Nord\n", "id,area\nc,MONTRE\u0301AL\nd,Montreal\n")
    labels = enrol.store.table("participant_labels")
    assert labels["value"].to_list() == ["Montréal", "Nord", "Montréal", "Montreal"]
    assert set(labels["label"]) == {"Area"} and "as 'Montréal'" in report.examples["assumed"]


def test_a_new_list_replaces_the_old_and_settings_name_its_columns(enrol):
    enrol("id,feeder\nz,N\n")
    version = enrol.store.version
    enrol(
        "who,wave\na,01/06/2025\n",
        id_column="who",
        enrolled_from_column="wave",
        date_order="day-first",
    )
    assert enrol.store.table("participants").rows() == [("a", True, JUNE[0], None, None)]
    assert enrol.store.table("participant_labels").is_empty() and enrol.store.version != version


@pytest.fixture
def bill(tmp_path):
    def bill(text, **overrides):
        (tmp_path / "bill.csv").write_text(text, encoding="utf-8")
        rows, bill.said = load_bill(str(tmp_path / "bill.csv"), options(**overrides))
        return rows

    return bill


@pytest.mark.parametrize(
    "text",
    [
        "household_id,event_date,event_window,baseline_kwh,credited_kwh,rebate,rebate_price\n"
        "a,2025-06-20,17:00-19:00,9,1.25,1250.5,1\nb,2025-06-20,17:00-19:00,9,,-2,1\n",
        "Account,Bill date,Event start,Usage (kWh),Savings (Wh),Credit ($)\n"
        'a,7/1/2025,6/20/2025 5:00 PM,9,1250,"$1,250.50"\n'
        "b,7/1/2025,6/20/2025 5:00 PM,9,,($2.00)\n",
        "Zählpunkt;Datum;Beginn;kWh;Payment\na;20.06.2025;17:00;1,25;1.250,50 €\n"
        "b;20.06.2025;17:00;;-2\n",
    ],
)
def test_bills_as_systems_write_them(bill, text):
    rows = bill(text).select(pl.exclude("^.*_step$")).rows()
    assert rows == [("a", JUNE[19], 1020, 1.25, 1250.5), ("b", JUNE[19], 1020, None, -2)]


@pytest.mark.parametrize(
    ("column", "stamp", "minute"),
    [
        ("event_start", "2025-06-21T01:00:00Z", 1260),
        ("event_start", "2025-06-21T00:00:00Z", 1200),
        ("event_start", "2025-06-20T17:00:00-04:00", 1020),
        ("event_date", "2025-06-20T00:00:00Z", None),
    ],
)
def test_a_bills_times_are_put_on_the_programs_clock(bill, column, stamp, minute):
    rows = bill(f"id,{column},kwh\na,{stamp},1\n", timezone="America/New_York")
    assert rows.select("event_date", "start_minute").row(0) == (JUNE[19], minute)


@pytest.mark.parametrize(
    "text",
    [
        "id,date,start,timezone,kwh\na,2025-06-21,01:00,UTC,1\n",
        "id,start_utc,kwh\na,2025-06-21 01:00,1\n",
        "Times are in Pacific Time\nid,date,start,kwh\na,2025-06-20,18:00,1\n",
    ],
)
def test_a_bill_that_names_its_clock_is_converted_and_says_so(bill, text):
    rows = bill(text, timezone="America/New_York")
    assert rows.select("event_date", "start_minute").row(0) == (JUNE[19], 1260)
    assert "Converted times from" in bill.said


@pytest.mark.parametrize(
    ("heading", "cell", "paid", "said"),
    [
        ("Credit (C$)", "C$1.50", 1.5, "money from 'Credit (C$)'"),
        ("Credit (cents)", "150", 1.5, "Converted cents"),
        ("Reward points", "150", None, "whatever these say: 'Reward points'"),
        ("Status", "Reversed", None, "whatever these say: 'Status'"),
    ],
)
def test_each_column_of_a_bill_is_accounted_for(bill, heading, cell, paid, said):
    rows = bill(f"id,date,credit_wh,{heading}\na,2025-06-20,500,{cell}\n")
    assert rows.select("billed_kwh", "billed_rebate").row(0) == (0.5, paid)
    assert said in bill.said and "Converted Wh to kWh" in bill.said


def test_neither_use_nor_the_meters_unit_is_taken_for_the_credits(bill):
    assert bill("id,date,consumption_kwh,rebate\na,2025-06-20,5,1\n")["billed_kwh"][0] is None
    assert bill("id,date,load reduction kWh\na,2025-06-20,5\n", unit="W")["billed_kwh"][0] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,start,kwh\na,2025-06-20T21:00Z,1\n", "Give --timezone"),
        (
            "id,date,kwh\na,2025-06-20,lots\n",
            r"bill.csv: Row 2: 'lots' under 'kwh' is not a number",
        ),
        ("id,date,kwh\na,2025-06-20,1\nb,,1\n", "Row 3: '' under 'date' is not a date"),
        ("id,date,baseline_kwh\na,2025-06-20,1\n", "credit_column"),
        ("id,date,design,kwh\na,2025-06-20,x,1\na,2025-06-20,y,1\n", "Keep the rows of one"),
        ("id,kwh\na,1\n", "date_column"),
    ],
)
def test_a_doubtful_bill_is_refused(bill, text, message):
    with pytest.raises(InputError, match=message):
        bill(text)
