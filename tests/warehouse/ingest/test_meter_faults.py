"""Registers, dates given once, meters that export, and refusals that name their true cause."""

from datetime import datetime, timedelta
from itertools import accumulate

import pytest

from pipelines.stages.ingest.summary import summary_lines
from warehouse.ingest import ingest_weather

HOUR = timedelta(hours=1)


def table(header, *columns):
    rows = (",".join(map(str, cells)) for cells in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def totals_of(use, first=900):
    return [round(total, 3) for total in accumulate(use, initial=first)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_register_beside_its_rises_shows_that_stamps_are_ends(site, day_curves, order):
    hours, use = day_curves.hours[5:60], day_curves.use[5:60]
    columns = (hours, totals_of(use)[1:], use)
    readings = site.read(table("time,Meter reading (kWh),kWh", *(c[::order] for c in columns)))
    assert readings["start_utc"][0] == hours[0] - HOUR and "as the ends" in site.check


def test_whole_days_beside_a_register_stay_starts_with_a_doubt(site, day_curves):
    hours, use = day_curves.hours, day_curves.use
    readings = site.read(table("time,Meter reading (kWh),kWh", hours, totals_of(use)[1:], use))
    assert readings["start_utc"][0] == hours[0] and "as the starts" in site.check


@pytest.mark.parametrize("restarts", [{30: 0}, {30: 700}, dict.fromkeys(range(12, 70, 12), 0)])
def test_a_register_that_restarts_is_not_use(site, day_curves, restarts):
    use = day_curves.use[:71]
    totals = [900]
    for row, kwh in enumerate(use, 1):
        totals.append(restarts.get(row, round(totals[-1] + kwh, 3)))
    text = table("time,kWh", day_curves.hours, totals)
    assert "cumulative = true" in site.refusal(text)
    site.read(text, cumulative=True)
    known = sum(kwh for row, kwh in enumerate(use, 1) if row not in restarts)
    assert site.totals() == {"home": pytest.approx(known)}


@pytest.mark.parametrize(
    ("header", "first", "later"),
    [
        ("Time;kWh", "{day}\n{time};{kwh}", "{time};{kwh}"),
        ("Time;kWh", "Date: {day};99\n{time};{kwh}", "{time};{kwh}"),
        ("Time;kWh", "{day} {time};{kwh}", "{time};{kwh}"),
        ("Date;Time;kWh", "{day};{time};{kwh}", ";{time};{kwh}"),
        ("Date;Time;kWh", "{day};;\n;{time};{kwh}", ";{time};{kwh}"),
        ("Usage", "\n{day}\nTime;kWh\n{time};{kwh}", "{time};{kwh}"),
    ],
)
def test_a_date_may_be_given_once_for_its_day(site, day_curves, header, first, later):
    rows = [
        (later if t.hour else first).format(day=f"{t:%d.%m.%Y}", time=f"{t:%H:%M}", kwh=kwh)
        for t, kwh in zip(day_curves.hours, day_curves.use, strict=True)
    ]
    readings = site.read("\n".join([header, *rows]))
    assert readings["start_utc"].to_list() == day_curves.hours
    assert readings["kwh"].to_list() == day_curves.use and "date above" in site.check


def test_a_midnight_that_closes_its_day_may_be_listed_twice(site):
    stamps = [f"2024-07-{day} {hour % 24:02}:00" for day in (15, 16) for hour in range(1, 25)]
    readings = site.read(table("time,kwh", sorted(stamps * 2, key=stamps.index), [1] * 96))
    assert (readings.height, readings["start_utc"][0]) == (48, datetime(2024, 7, 15))


@pytest.mark.parametrize(
    ("heading", "real", "estimate"),
    [("Stato", "R", "E"), ("REAL/ESTIMADO", "R", "E"), ("Nature", "Réelle", "Estimée")],
)
def test_estimates_are_found_by_their_heading_or_their_words(site, heading, real, estimate):
    text = site.table([f"1,{real}"] * 40 + [f"2,{estimate}"], header=f"time,kwh,{heading}")
    assert site.read(text)["quality"].to_list() == ["ok"] * 40 + ["estimated"]


@pytest.mark.parametrize(
    "header",
    [
        "AE_kWh,AS_KWh",
        "AI (kWh),AE (kWh)",
        "kWh imp,kWh exp",
        "Energy L1 (kWh),Returned energy L1 (kWh)",
        "Verbraucher (kWh),Einspeiser (kWh)",
    ],
)
def test_import_and_export_under_codes_or_a_shared_label(site, day_curves, header):
    use, export = day_curves.use, day_curves.other
    site.read(table(f"time,{header}", day_curves.hours, use, export))
    assert site.totals() == {"home": pytest.approx(sum(use) - sum(export))}


def test_phases_with_their_own_exports_are_not_homes(site, day_curves):
    uses, exports = (
        [f"{flow} energy kWh ({phase})" for phase in "AB"] for flow in ("Active", "Returned")
    )
    columns = (day_curves.use, day_curves.other, day_curves.sun, day_curves.sun)
    text = table(",".join(["time", *uses, *exports]), day_curves.hours, *columns)
    assert "export_column" in site.refusal(text)
    site.read(text, value_columns=uses, export_column=exports)
    net = sum(day_curves.use) + sum(day_curves.other) - 2 * sum(day_curves.sun)
    assert site.totals() == {"home": pytest.approx(net)}


@pytest.mark.parametrize(
    ("name", "title"),
    [("Volleinspeiser 7.csv", ""), ("a.csv", "Anlagentyp,Einspeiser\n"), ("a.csv", "Injection\n")],
)
def test_a_meter_that_is_called_an_exporter_is_no_household(site, day_curves, name, title):
    text = title + table("time,kWh", day_curves.hours, day_curves.other)
    message = site.refusal(text, name)
    assert "only exported energy" in message and 'export_column = ""' in message
    assert site.read(text, name, export_column="")["kwh"].to_list() == day_curves.other


@pytest.mark.parametrize("title", ["Einspeisung,nein", "Feed-in rate,5c", "Data export"])
def test_a_title_that_only_mentions_export_changes_nothing(site, title):
    assert site.read(f"{title}\n" + site.table([1, 2]))["kwh"].to_list() == [1, 2]


def test_an_exporters_section_is_taken_off_the_use_before_it(site, day_curves):
    sections = [
        f"Zählpunkt,AT00{number}\nTyp,{kind}\n" + table("time,kWh", day_curves.hours, values)
        for number, kind, values in (
            (1, "Verbraucher", day_curves.use),
            (2, "Einspeiser", day_curves.sun),
        )
    ]
    site.read("\n".join(sections), "Data export.csv")
    assert site.totals() == {
        "Data export": pytest.approx(sum(day_curves.use) - sum(day_curves.sun))
    }


def test_a_label_or_an_id_may_call_a_meter_an_exporter(site, day_curves):
    kinds, values = ["Verbraucher"] * 72 + ["Einspeiser"] * 72, day_curves.use + day_curves.other
    site.read(table("Anlagenart,time,kwh", kinds, day_curves.hours * 2, values))
    assert site.totals() == {"home": pytest.approx(sum(day_curves.use) - sum(day_curves.other))}
    site.read(
        table("meter,time,kwh", [f"{kind} 7" for kind in kinds], day_curves.hours * 2, values),
        "ids.csv",
    )
    assert "'Einspeiser 7': read as use, though named for export" in site.check


def test_a_short_register_from_nothing_is_not_use(site, day_curves):
    text = table("time,kWh", day_curves.hours[:25], totals_of(day_curves.use[:24], first=0))
    assert "cumulative = true" in site.refusal(text)


def test_dates_above_numbered_hours_are_named_as_the_cause(site):
    hours = "".join(f"{hour},1\n" for hour in range(1, 25))
    assert "on rows of their own" in site.refusal(
        f"hour,kWh\n2024-07-15\n{hours}2024-07-16\n{hours}"
    )


def test_solar_with_a_little_at_night_is_questioned_in_any_layout(site, day_curves):
    hours, use = day_curves.hours, day_curves.use
    sun = [kwh or 0.01 * (row % 3 == 0) for row, kwh in enumerate(day_curves.sun)]
    site.read(table("time,Main (kWh),Roof (kWh)", hours, use, sun))
    assert site.totals() == {"home": pytest.approx(sum(use))} and "'Roof (kWh)'" in site.check
    site.read(table("meter,time,kwh", ["a"] * 72 + ["b"] * 72, hours * 2, use + sun), "long.csv")
    assert site.check.startswith("'b': read as use")


@pytest.mark.parametrize(
    ("between", "cause"), [("time,kwh\n", "It has 2 sections"), ("", "No column tells")]
)
def test_repeated_times_that_no_setting_can_part_say_so(site, between, cause):
    message = site.refusal(site.table([1] * 9) + between + site.table([2] * 9, header=""))
    assert cause in message and "[[sources]]" not in message


@pytest.mark.parametrize("header", ["usage", "kWh A,kWh B,Stove kWh", "v1,v2,v3,v4,q1,q2,q3,q4"])
def test_daily_rows_are_too_coarse_before_anything_is_asked(site, header):
    cells = [
        ",".join(str(day * n % 7) for n in range(1, header.count(",") + 2)) for day in range(9)
    ]
    assert "are daily" in site.refusal(site.table(cells, minutes=1440, header=f"date,{header}"))


def test_each_conversion_of_meters_and_weather_is_reported(site):
    meters = [site.write(site.table([1, 2], header="time,kW"), f"{name}.csv") for name in "ab"]
    weather = site.write(site.table([50, 52], header="valid,tmpf"), "w.csv")
    options = {"timezone": "America/Chicago", "clock": "utc"}
    reports = site.ingest(*meters, **options) + site.ingest(
        weather, using=ingest_weather, **options
    )
    lines = [line for line in summary_lines(reports, False) if line.startswith("Converted")]
    assert [(line.partition(":")[0], line.partition(".csv")[2]) for line in lines] == [
        ("Converted kW to kWh", " and 1 more."),
        ("Converted stamps from UTC", " and 2 more."),
        ("Converted °F to °C", "."),
    ]


def epw(*days):
    rows = [f"{day},{hour},0,?9,{hour}.5,1,70" for day in days for hour in range(1, 25)]
    return "\n".join(["LOCATION,Town,,,AMY,0,28.6,77.2,5.5,216", "DESIGN CONDITIONS,0", *rows])


def test_epw_weather_is_in_standard_time_by_hour_ending(site):
    site.read(epw("2024,7,15"), "town.epw", using=ingest_weather)
    first = site.store.weather().select("time_utc", "temperature_c", "station").row(0)
    assert first == (datetime(2024, 7, 14, 19, 30), 1.5, "Town")
    assert "typical year" in site.refusal(epw("1999,1,31", "2004,2,1"), using=ingest_weather)
    assert "line 3" in site.refusal(epw("2024,2,30"), using=ingest_weather)


def test_asos_weather_that_was_downloaded_in_local_time_is_questioned(site, day_curves):
    warmth = [70 - abs(hour.hour - 15) for hour in day_curves.hours]
    text = table("station,valid,tmpf", ["DSM"] * 72, day_curves.hours, warmth)
    site.read(text, using=ingest_weather, timezone="America/Chicago")
    assert site.store.weather()["time_utc"][0] == day_curves.hours[0]
    assert 'clock = "local"' in site.check
