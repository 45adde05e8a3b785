"""Event logs are read rightly, or say what they left out, converted or doubt."""

import io
from types import SimpleNamespace

import pytest

from pipelines.stages.ingest.summary import summary_lines
from warehouse.ingest import FileReport, ingest_events
from warehouse.options import SourceOptions
from warehouse.readers.events.log import read_events
from warehouse.readers.events.review import review
from warehouse.readers.file_names import Neighbours
from warehouse.readers.files.archives import Content
from warehouse.readers.files.formats import read_tables
from warehouse.readers.findings import CONVERTED, Findings
from warehouse.readers.refusal import Refusal

EVENING = (9, 17, 19)


def read(text, timezone="America/New_York", **settings):
    """Read a log of July 2024 whose lines are parted by |, and in which @ stands for 2024-07-."""
    text = text.replace("|", "\n").replace("@", "2024-07-")
    content = Content("log.csv", io.BytesIO(text.encode()), Neighbours())
    options, findings = SourceOptions(match="*", timezone=timezone, **settings), Findings()
    (rows,) = read_tables(content, options, findings, read_events, None)
    review(rows, findings)
    events = [row for row in rows if row.excluded_as is None]
    return SimpleNamespace(
        hours=[(e.event_date.day, *(m and m / 60 for m in e[1:3])) for e in events],
        prices=[event.rebate_price for event in events],
        check=findings.assumptions,
        converted=findings.understanding.get(CONVERTED, ""),
    )


def refusal(text, **settings):
    with pytest.raises(Refusal) as caught:
        read(text, **settings)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "date,start,end,Time Zone|@09,21:00,23:00,GMT",
        "date,start,end,tz|@09,14:00,16:00,America/Los_Angeles",
        "date,start,end,zone|@09,23:00,01:00,+02:00",
        "date,start,end,timezone|@09,16:00,18:00,Central",
        "date,start,end,timezone|@09,2 PM,4 PM,Pacific Daylight Time",
        "date,start,end,Time basis|@09,21:00,23:00,UTC",
        "date,Start (PT),End (PT)|@09,14:00,16:00",
        "date,Start (UTC+1),End (UTC+1)|@09,22:00,24:00",
        "date,Start (CDT),duration|@09,16:00,2 h",
        "Date (UTC),start,end|@09,21:00,23:00",
        "startUtc,endUtc,timezone|@09 21:00,@09 23:00,America/New_York",
        "All times are UTC||date,start,end|@09,21:00,23:00",
        "date,start,end|@09,21:00,23:00||Note: times in UTC",
        "date,start,end|@09,2:00,4:00 PM PDT",
        "date,window|@09,21:00-23:00 UTC",
        "date,Start (standard time),End (standard time)|@09,16:00,18:00",
    ],
)
def test_a_clock_is_followed_wherever_it_is_named_and_the_conversion_reported(text):
    log = read(text)
    assert log.hours == [EVENING] and log.converted.endswith("to America/New_York")


def test_each_row_has_its_own_zone_and_may_move_to_another_day():
    log = read("date,start,end,tz|@10,01:00,03:00,UTC|@11,17:00,19:00,ET|@12,17:00,19:00,")
    assert log.hours == [(9, 21, 23), (11, 17, 19), (12, 17, 19)]
    assert "nothing under 'tz'" in log.check


@pytest.mark.parametrize(
    "text", ["date,start,end,tz|@09,17:00,19:00,EST", "date,start,end|@09,5 PM EST,7 PM EST"]
)
def test_the_programs_own_abbreviation_is_its_clock_unless_a_setting_says_not(text):
    assert read(text).hours == [EVENING] and 'clock = "standard"' in read(text).check
    assert read(text, clock="standard").hours == [(9, 18, 20)]


@pytest.mark.parametrize(
    ("times", "hours"),
    [
        ("5:00,7:00 PM", (17, 19)),
        ("5,7pm", (17, 19)),
        ("5:00 p.m.,7:00", (17, 19)),
        ("11:00,2:00 PM", (11, 14)),
        ("11:00 AM,2:00", (11, 14)),
        ("12:00,2:00 PM", (12, 14)),
        ("10:00,1:00 AM", (22, 25)),
        ("9:00,midnight", (21, 24)),
        ("@09 5:00,@09 7:00 PM", (17, 19)),
        ("5 pm-7:00,", (17, 19)),
        ("5:00 AM,7:00 PM", (5, 19)),
    ],
)
def test_am_or_pm_may_be_written_once(times, hours):
    assert read(f"date,start,end|@09,{times}").hours == [(9, *hours)]


@pytest.mark.parametrize(
    "text",
    [
        "startsAt,endsAt|@09T17:00,@09T19:00",
        "start_timestamp_local,finish_timestamp_local|@09 17:00,@09 19:00",
        "session_from,session_until|@09 17:00,@09 19:00",
        "dateDebut;dateFin|@09 17:00;@09 19:00",
        "date,start,end,duration (h)|@09,17:00,,2",
        "Day,date,start,end,created|Tue,@09,17:00,19:00,@08 12:00",
    ],
)
def test_a_plain_log_under_other_headings_raises_no_doubt(text):
    log = read(text)
    assert (log.hours, log.check) == ([EVENING], "")


@pytest.mark.parametrize(
    ("text", "other"),
    [
        ("date,precool_start,start,end,recovery_end|@09,15:00,17:00,19:00,20:00", "precool_start"),
        ("start,end,shed_start,shed_end|@09 15:00,@09 20:00,@09 17:00,@09 19:00", "'start'"),
        ("date,Warm-up from,Warm-up to,From,To|@09,15:00,17:00,17:00,19:00", "Warm-up from"),
        ("pre_start,pre_duration,start,duration|@08 23:00,1 h,@09 17:00,2 h", "pre_duration"),
        ("phase,start,end|Pre-cooling,@09 15:00,@09 17:00|Event,@09 17:00,@09 19:00", "row 2"),
    ],
)
def test_the_phases_around_an_event_are_named_and_not_counted(text, other):
    log = read(text)
    assert log.hours == [EVENING] and other in log.check


@pytest.mark.parametrize(
    ("heading", "held", "cancelled"),
    [
        ("status", "Completed (on time)", "Canceled due to no need"),
        ("Event Status", "", "CANCELLED_BY_OPERATOR"),
        ("Current status", "Revised", "Cancelled/no need"),
        ("state", "Dispatched", "Not dispatched"),
        ("statut", "Terminé", "Annulé - météo"),
        ("cancelled", "no", "yes"),
        ("cancelled_at", "", "@10 09:00"),
        ("is_event", "1", "0"),
        ("notes", "Hot day", "Called off: mild"),
    ],
)
def test_a_cancelled_event_is_left_out_and_its_row_named(heading, held, cancelled):
    log = read(f"date,start,end,{heading}|@09,17:00,19:00,{held}|@11,TBD,,{cancelled}")
    assert log.hours == [EVENING] and "Left out as cancelled: row 3" in log.check


@pytest.mark.parametrize("status", ["Standby", "3", "Not cancelled", "Cancelled after 1 hour"])
def test_a_status_that_is_not_understood_is_asked_about(status):
    text = f"date,start,end,status|@09,17:00,19:00,Completed|@11,17:00,19:00,{status}"
    assert f"Row 3: {status!r} under 'status'" in refusal(text)
    assert read(text, cancelled_statuses=status.upper()).hours == [EVENING]
    assert len(read(text, held_statuses=status).hours) == 2
    assert len(read(text, status_column="").hours) == 2


@pytest.mark.parametrize(
    "text",
    [
        "id,version,start,end|a,1.10,@09 17:00,@09 19:00|a,1.9,@08 15:00,@08 19:00",
        "event,updated,start,end|E1,@07 09:00,@09 15:00,@09 19:00|E1,@08 09:00,@09 17:00,@09 19:00",
        "id,modification,modificationDateTime,dtstart,dtend|a,0,@08 10:00,@09 15:00,@09 19:00"
        "|a,1,@08 11:00,@09 17:00,@09 19:00",
        "rev,start,end|1,@09 15:00,@09 19:00|2,@09 17:00,@09 19:00",
        "id,rev,status,start,end|a,0,far,@09 17:00,@09 19:00|b,0,far,@11,|b,1,cancelled,@11,",
    ],
)
def test_only_the_last_revision_of_an_event_counts(text):
    log = read(text)
    assert log.hours == [EVENING] and "replaced by a later" in log.check


def test_a_revision_replaces_no_other_households_row_and_no_other_event_of_the_day():
    assert len(read("id,rev,meter,date|e,0,a,@09|e,1,b,@09").hours) == 2
    assert len(read("rev,start,end|0,@09 06:00,@09 09:00|1,@09 17:00,@09 19:00").hours) == 2


@pytest.mark.parametrize(
    ("cell", "heading", "price", "converted"),
    [
        ("0.51", "price (CA$/kWh)", 0.51, ""),
        ("C$0.51", "price", 0.51, ""),
        ("0.51", "Rate C (C $/kWh)", 0.51, ""),
        ("0.51 $ CA", "prix", 0.51, ""),
        ("51", "prix (c€/kWh)", 0.51, "cents"),
        ("51p", "rate", 0.51, "cents"),
        ("510", "Incentive (C$/MWh)", 0.51, "per MWh"),
        ("51,ct/kWh", "price,unit", 0.51, "cents"),
        ("510,GBP/MWh", "price,price_unit", 0.51, "per MWh"),
    ],
)
def test_prices_become_money_per_kwh(cell, heading, price, converted):
    log = read(f"date,{heading}|@09,{cell}")
    assert (log.prices, log.check) == ([pytest.approx(price)], "")
    assert converted in log.converted and bool(converted) == bool(log.converted)


@pytest.mark.parametrize("prices", ["1.250,5|@11;2.000", "1 250,5|@11;2 000", "1,250.5|@11;2,000"])
def test_a_price_like_2_000_is_read_as_the_others_are_written(prices):
    assert read(f"date;price (EUR/MWh)|@09;{prices}").prices == pytest.approx([1.2505, 2])


def test_a_column_that_is_blank_at_the_top_still_has_its_role():
    log = read("date,household_id,price|" + "@09,,|" * 40 + "@11,a,0.5")
    assert log.prices == [None, 0.5]


def test_a_spreadsheets_serial_start_may_be_midnight():
    assert read("start,duration (h)|45482,2|45484.75,1").hours == [(9, 0, 2), (11, 18, 19)]


@pytest.mark.parametrize(
    ("cell", "heading"),
    [
        ("8", "rewardPerKwhInOctoPoints"),
        ("8 pts", "rate"),
        ("8", "Reward (leaves per kWh)"),
        ("8", "gems/kWh"),
        ("8", "reward_coins_per_kwh"),
        ("8,tokens", "rate,rate_unit"),
        ("$8 per event", "price"),
        ("8,Points", "price,currency"),
    ],
)
def test_a_price_that_is_not_money_per_kwh_waits_for_its_worth(cell, heading):
    text = f"date,{heading}|@09,{cell}"
    assert read(text).prices == [None] and "price_multiplier" in read(text).check
    assert read(text, price_multiplier=0.125).prices == [1]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("date,start,end|@09,17:00,19:00|@11,05:00,19:00", "Over 12 hours long: @11 05:00-19:00"),
        ("start,duration (min)|@09 17:00,2", "Under 10 minutes long"),
        ("start,duration|@09 17:00,2", "'duration' has no unit"),
        ("date,notice|@09,30", "'notice' has no unit"),
        ("date,start,end|@09,17:00,19:00|@11,17:00,", "no end, and so in the usual window: @11"),
        ("date,start,end|@09,4:00,7:00", "In the small hours"),
        ("date,start,end|@09,4 PM,7 PM|@11,6:00,8:00", "'6:00 to 8:00' lack AM or PM"),
        ("date|@09|2042-07-11", "between @09 and 2042-07-11"),
        ("date,price|@09,1|@11,n/a", "With no price, unlike the rest"),
        ("date,price|@09,51", "Unusual prices"),
        ("date,price|@09,0.2|@10,0.2|@11,9", "Unusual prices: @11"),
        ("date,start,end,price|@09,17,19,1|@09,18,20,3", "at 1 a kWh, @09 18:00-20:00 at 3 a"),
        ("date,price|@09,1|@09,2", "differing terms"),
        ("date,start,end,duration|@09,17:00,19:00,3 h", "does not always agree"),
        ("date,status|@09,Scheduled|@09,Cancelled", "Rows 2 and 3 list one time as both"),
        ("rev,date|0,@09|1,@11", "With no column event_id"),
        ("id,date|7,@09|7,@11", "share one 'id'"),
        ("date,type|@09,Peak event|@11,Soak", "marked 'Soak' under 'type' were read as calls"),
        ("date,Start (IST),End (IST)|@09,17:00,19:00", "'IST' in 'Start (IST)' is no known clock"),
        ("date,zone|@09,West", "Not used: 'zone' ('West')"),
        ("date,region|" + "@09,|" * 40 + "@11,North", "Not used: 'region' ('North')"),
    ],
)
def test_what_is_implausible_or_unused_is_questioned(text, doubt):
    assert doubt.replace("@", "2024-07-") in read(text).check


@pytest.mark.parametrize(
    ("text", "cause", "fix"),
    [
        ("date,start,end,tz|@09,17:00,19:00,Mars", "not a time zone", {"clock": "local"}),
        (
            "planned_start,planned_end,actual_start,actual_end|@09 16:00,@09 20:00,@09 17:00,"
            "@09 19:00",
            "may be the event's start",
            {"time_column": "actual_start"},
        ),
        (
            "id,step,start,end|a,1,@09 15:00,@09 19:00|a,2,@09 17:00,@09 19:00",
            "Rows 2 and 3 disagree about the event 'a'",
            {"revision_column": "step"},
        ),
        ("start,end,tz|@09 17:00,@09 19:00,GMT Standard Time", "not a time", {"clock": "local"}),
        ("start,end,status|@09 17:00,@09 19:00,Declined", "declined", {"opt_in_column": ""}),
    ],
)
def test_a_refusal_names_the_cause_and_a_setting_that_works(text, cause, fix):
    assert cause in refusal(text) and all(option in refusal(text) for option in fix)
    assert read(text, **fix).hours == [EVENING]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("start,duration|@09 17:00,PT2H|@11 17:00,0:00", "Row 3: '0:00' under 'duration'"),
        ("date,price|@09,$1|@11,€1", "No setting converts currencies"),
    ],
)
def test_a_refusal_that_no_setting_mends(text, cause):
    assert cause in refusal(text) and "[[sources]]" not in refusal(text)


def test_a_turn_up_is_no_event_under_any_heading():
    log = read("flex,start,end|Use less,@09 17:00,@09 19:00|Demand turn-up,@11 12:00,@11 14:00")
    assert log.hours == [EVENING] and "'Demand turn-up' under 'flex'" in log.check


def test_an_end_that_is_only_a_date_is_the_last_day():
    assert [day for day, *_ in read("start,end|@09,@11").hours] == [9, 10, 11]


def test_local_times_are_preferred_to_the_same_in_utc_beside_a_local_date():
    assert read("date,From GMT,To GMT,From,To|@09,01:00,03:00,21:00,23:00").hours == [(9, 21, 23)]


def test_one_of_several_programs_can_be_picked():
    text = "Offer,start,end|Homes,@09 17:00,@09 19:00|Shops,@11 12:00,@11 16:00"
    assert "programs = ['Homes']" in read(text).check
    assert read(text, programs="homes").hours == [EVENING]
    assert "has 'Homes', 'Shops'" in refusal(text, programs="Farms")
    by_area = read(text.replace("Offer", "Area"), programs="Homes", program_column="Area")
    assert by_area.hours == [EVENING]


def test_every_ingest_shows_a_log_back_and_holds_back_none_of_its_notes(site):
    rows = "".join(f"2024-07-{day:02},21:00,23:00,UTC,50,x\n" for day in range(1, 15))
    path = site.write(f"date,start,end,tz,price (c/kWh),other\n{rows}")
    reports = site.ingest(path, using=ingest_events, timezone="America/New_York")
    meters = [FileReport(f"{n}.csv", "ingested", examples={"assumed": str(n)}) for n in range(9)]
    text = "\n".join(summary_lines([*meters, *reports], dry_run=False))
    assert "Mon 2024-07-01 17:00-19:00 at 0.5 a kWh" in text and "and 2 more: see --dry-run" in text
    assert "times from UTC to America/New_York" in text and "Not used: 'other'" in text
    assert "Sun 2024-07-14" in "\n".join(summary_lines(reports, dry_run=True))
