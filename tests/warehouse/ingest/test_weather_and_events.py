from datetime import date, datetime

import pytest

from warehouse.ingest import ingest_events, ingest_weather

JULY_15, JULY_16 = date(2024, 7, 15), date(2024, 7, 16)


@pytest.mark.parametrize(
    "text",
    [
        "time,temperature_c\n2024-01-15 00:00,-5\n2024-01-15 01:00,10\n",
        "Date;Time;Temp (°C);Dew Point Temp (°C)\n15.01.2024;01:00;10,0;1\n15.01.2024;00:00;"
        "−5,0;1\n",
        "station,valid,tmpf,dwpf\nA,2024-01-15 05:00,23,1\nA,2024-01-15 05:30,M,1\nA,"
        "2024-01-15 06:00,50,1\n",
        "dt,temp,feels_like,temp_min\n1705294800,268.15,1,1\n1705298400,283.15,1,1\n",
        "time,TempF,TempC\n2024-01-15T05:00Z,23,-5\n2024-01-15T06:00Z,50,10\n"
        "2024-01-15T07:00Z,-9999,\n",
        "time,temperature\n,°F\n1/15/2024 12:00 AM,23\n1/15/2024 1:00 AM,50\n",
        "time,temperature\n2024-01-15 00:00,23 °F\n2024-01-15 01:00,50 °F\n",
        "latitude,longitude\n42.4,-72.5\n\ntime,temperature_2m (°C)\n2024-01-15T00:00,-5\n"
        "2024-01-15T01:00,10\n",
    ],
)
def test_weather_in_any_form(site, text):
    site.read(text, using=ingest_weather, timezone="America/New_York")
    weather = site.store.weather()
    assert weather["time_utc"].to_list() == [datetime(2024, 1, 15, 5), datetime(2024, 1, 15, 6)]
    assert weather["temperature_c"].to_list() == pytest.approx([-5, 10])


def test_a_scale_that_could_be_either_is_asked_for_and_later_files_win(site):
    text = site.table([14, 32], header="time,temperature")
    assert 'temperature_unit = "C"' in site.refusal(text, using=ingest_weather)
    site.read(text, using=ingest_weather, temperature_unit="f")
    site.read(
        site.table([3, 4], "2024-01-15 01:00", header="time,°C"), "b.csv", using=ingest_weather
    )
    assert site.store.weather()["temperature_c"].to_list() == [-10, 3, 4]


def test_daily_weather_is_too_coarse(site):
    text = site.table([1, 2, 3], minutes=1440, header="date,temp_c")
    assert "too coarse" in site.refusal(text, using=ingest_weather)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "date\n2024-07-16\n2024-07-15\n2024-07-15\n",
            [(JULY_15, None, None, None), (JULY_16, None, None, None)],
        ),
        ("2024-07-15\n", [(JULY_15, None, None, None)]),
        (
            "Events 2024\n\nEvent Date;Start Time;End Time\n15.07.2024;17:00;20:00\n",
            [(JULY_15, 1020, 1200, None)],
        ),
        (
            "date,start,end,household_id\n7/15/24,5 PM,24:00,007\n7/16/24,,,\n",
            [(JULY_15, 1020, 1440, "007"), (JULY_16, None, None, None)],
        ),
        (
            "event_id,notified,start,end\n1,2024-07-14 09:00,2024-07-15T21:00Z,2024-07-16T00:00Z\n",
            [(JULY_15, 1020, 1200, None)],
        ),
        ("date,window\nJuly 15 2024,2-6 pm\n", [(JULY_15, 840, 1080, None)]),
        ("date,start,end\n2024-07-15,17,20\n", [(JULY_15, 1020, 1200, None)]),
        ("date,start_hour,duration (h)\n2024-07-15,17,1.5\n", [(JULY_15, 1020, 1110, None)]),
        ("date,start,end\n2024-07-15,22:00,02:00\n", [(JULY_15, 1320, 1560, None)]),
        (
            "start,end\n2024-07-15 06:00,2024-07-16 20:00\n",
            [(JULY_15, 360, 1440, None), (JULY_16, 0, 1200, None)],
        ),
        ("date,start,end\n2024-07-15,17:00,19:59\n", [(JULY_15, 1020, 1200, None)]),
        (
            "date,status\n2024-07-15,Completed\n2024-07-16,Cancelled\n",
            [(JULY_15, None, None, None)],
        ),
        ("date,Start HE,End HE\n2024-07-15,17,20\n", [(JULY_15, 960, 1200, None)]),
        (
            "date,First Hour Ending,Last Hour Ending\n2024-07-15,17,17\n",
            [(JULY_15, 960, 1020, None)],
        ),
        ("date,start,end\n2024-07-15,HE17,HE 24\n", [(JULY_15, 960, 1440, None)]),
        ("date,Hours (HE)\n2024-07-15,17-20\n", [(JULY_15, 960, 1200, None)]),
        ("date,Start HE,Duration\n2024-07-15,17,2\n", [(JULY_15, 960, 1080, None)]),
        ("date,Start HB,End HB\n2024-07-15,16,19\n", [(JULY_15, 960, 1200, None)]),
        (
            "date,Hour Ending\n2024-07-15,8\n2024-07-15,18\n2024-07-15,17\n",
            [(JULY_15, 420, 480, None), (JULY_15, 960, 1080, None)],
        ),
        ("dtstart,duration\n2024-07-15T21:00:00Z,PT1H30M\n", [(JULY_15, 1020, 1110, None)]),
        ("start,duration (s)\n2024-07-15 17:00,5400\n", [(JULY_15, 1020, 1110, None)]),
        ("start,duration\n2024-07-15 17:00,1 h 30 min\n", [(JULY_15, 1020, 1110, None)]),
        ("date,start,end\n2024-07-15,17:00,20:00\nTotal,,\n", [(JULY_15, 1020, 1200, None)]),
    ],
)
def test_event_logs_in_any_form(site, text, expected):
    site.read(text, using=ingest_events, timezone="America/New_York")
    assert [row[:4] for row in site.store.events().rows()] == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date\n2024-07-15\n2024-02-30\n", "Row 3: '2024-02-30'"),
        ("date\n2024-07-15\nTBD\n", "Row 3: 'TBD'"),
        ("date\n2024-02-30\n2024-07-15\n", "Row 2: '2024-02-30'"),
        ("2024-02-30\n2024-07-15\n", "Row 1: '2024-02-30'"),
        ("date,household_id\n2024-07-15,a\n,b\n", "Row 3"),
        ("date,price\n2024-07-15,1\n2024-07-16,high\n", "Row 3: 'high' under 'price'"),
        ("date,price\n2024-07-15,1\n2024-07-16,#DIV/0!\n", "is not a price"),
        ("date,price,rate\n2024-07-15,1,2\n", "price_column"),
        ("date,notice\n2024-07-15,2\n2024-07-16,some\n", "Row 3: 'some' under 'notice'"),
        ("date,opted_in\n2024-07-15,no\n", "no household is named"),
        ("date,start\n2024-07-15,soon\n", "'soon'"),
        ("date,start,end\n2024-07-15,17:00,16:00\n", "does not end after"),
        ("date\n07/08/2024\n07/09/2024\n07/10/2024\n", "date_order"),
    ],
)
def test_one_bad_row_refuses_a_log(site, text, words):
    assert words in site.refusal(text, using=ingest_events)


def test_logs_replace_earlier_ones_unless_one_is_refused(site):
    first, second = (site.write(f"date\n{day}\n", f"{day}.csv") for day in (JULY_15, JULY_16))
    site.ingest(first, using=ingest_events)
    site.ingest(second, using=ingest_events)
    assert site.store.events()["event_date"].to_list() == [JULY_16]
    assert site.store.table("sources")["path"].to_list() == [str(second)]
    assert site.ingest(second, using=ingest_events)[0].status == "unchanged"
    site.ingest(first, site.write("date\nsoon\n"), using=ingest_events)
    assert site.store.events()["event_date"].to_list() == [JULY_15, JULY_16]


@pytest.mark.parametrize(
    ("names", "cells", "terms"),
    [
        ("rebate_price,notice_hours,is_opted_in", "1.25,24,false", (1.25, 24, False)),
        ("Price (c/kWh),Notice (min),Opted out", "125,30,no", (1.25, 0.5, True)),
        (
            "Incentive ($/MWh),notified_at,optType",
            '"$1,250",2024-11-02 17:00,optOut',
            (1.25, 25, False),
        ),
        (
            "Rate,Notification date,Notification time,Status",
            '"1,25",2024-11-03,15:00,Declined',
            (1.25, 2, False),
        ),
        ("Price ($/kW),Notified,Total credit", "9,2024-11-03T21:00Z,4", (None, 1, None)),
        ("price,notified_at,opt_in", "1.25E+00,45599.625,1", (1.25, 2, True)),
        ("price,notice,opt_in", ",,", (None, None, None)),
    ],
)
def test_an_events_price_notice_and_opt_in(site, names, cells, terms):
    """The clocks go back on that day, so notice given a day before is 25 hours."""
    text = f"date,start,end,household_id,{names}\n2024-11-03,17:00,20:00,007,{cells}\n"
    site.read(text, using=ingest_events, timezone="America/New_York")
    assert site.store.events().rows() == [(date(2024, 11, 3), 1020, 1200, "007", *terms)]
