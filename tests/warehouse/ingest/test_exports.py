"""Made-up readings in the shapes that utilities' systems export."""

import io
from datetime import date, datetime, time, timedelta

import polars as pl
import pytest
import xlsxwriter

HOURS = [datetime(2024, 1, 15) + timedelta(hours=n) for n in range(48)]
HOUR = timedelta(hours=1)
KWH = [round(0.25 + n * 7 % 13 / 10, 2) for n in range(48)]


def rows(line):
    return "".join(line(t, t + HOUR, k) + "\n" for t, k in zip(HOURS, KWH, strict=True))


def days(line, join=","):
    cells = [join.join(map(str, KWH[n : n + 24])) for n in (0, 24)]
    return line(HOURS[0], cells[0]) + "\n" + line(HOURS[24], cells[1]) + "\n"


def comma(number):
    return str(number).replace(".", ",")


def sections():
    text = "Energy Usage Information\nStart date: 2024-01-15 00:00:00  for 2 days\n"
    for day in (0, 24):
        for flow, more in (("Delivered", 0.5), ("Received", None)):
            text += f"\nData for period starting: {HOURS[day]}  for 24 hours\n"
            text += (
                f"Energy  {flow} time period,Usage {flow}(Real energy in kilowatt-hours),Quality\n"
            )
            for t, k in zip(HOURS[day : day + 24], KWH[day:], strict=False):
                text += f'"{t}\xa0to\xa0{t + HOUR}","{k + more if more else 0.5}",""\n'
    return text


SHAPES = {
    "unit in the title rows, and a net column": "Name,A B\nReading Start,1/15/2024 00:00\n"
    "Reading End,1/16/2024 23:00\nTotal Usage,41.5\nUOM,kWh\n"
    "Meter Number,Date,Start Time,Duration,Consumption,Generation,Net\n"
    + rows(lambda t, e, k: f'"05","{t:%m/%d/%Y}","{t:%I:%M %p}","60","{k + 1}","1","{k}"'),
    "sections of import and export": sections(),
    "delivered and received with no unit": "Energy Usage Information\n\nDetailed Usage\n"
    "Date,Energy Consumption time Period Start,Energy Consumption time Period End,Delivered,"
    "Received\n"
    + rows(
        lambda t, e, k: (
            f'"{t:%m/%d/%Y} ","{t:%m/%d/%Y %I:%M%p} ","{e:%m/%d/%Y %I:%M%p} ","{k + 1}","1"'
        )
    ),
    "a units column and short rows": "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES\n"
    + rows(lambda t, e, k: f"Electric usage,{t:%F},{t:%H:%M},{t:%H}:59,{k},kWh,$0.10"),
    "gas rows among the electric": "Type,Date,Start,Usage,Units\n"
    + rows(
        lambda t, e, k: f"Electric usage,{t:%F},{t:%R},{k},kWh\nGas usage,{t:%F},{t:%R},9,therms"
    ),
    "padded names and offsets": "Consumption (kWh), Estimated Cost Inc. Tax (p), Start, End\n"
    + rows(lambda t, e, k: f"{k}, 12.5, {t:%FT%T}+00:00, {e:%FT%T}+00:00"),
    "unit and direction in one label": "MPRN,Meter Serial Number,Read Value,Read Type,"
    "Read Date and End Time\n"
    + rows(
        lambda t, e, k: (
            f"100,3,{k + 2},Active Import Interval (kW),{e:%d-%m-%Y %R}\n"
            f"100,3,2,Active Export Interval (kW),{e:%d-%m-%Y %R}"
        )
    ),
    "Spanish, hours from 1": "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion\n"
    + rows(lambda t, e, k: f"ES01;{t:%d/%m/%Y};{t.hour + 1};{comma(k)};R"),
    "Dutch registers": "Van datum;Van tijdstip;Tot datum;Tot tijdstip;EAN;Meter;Register;"
    "Volume;Eenheid\n"
    + rows(
        lambda t, e, k: "\n".join(
            f'{t:%d-%m-%Y;%T};{e:%d-%m-%Y;%T};="54";1S;{flow} '
            f"{'Dag' if t.hour > 6 else 'Nacht'};{comma(v)};kWh"
            for flow, v in (("Afname", k + 1), ("Injectie", 1))
        )
    ),
    "German, a range of times": "Datum;Uhrzeit;Verbrauch [kWh]\n"
    + rows(lambda t, e, k: f"{t:%d.%m.%y};{t:%R} - {e:%R};{comma(k)}"),
    "thousands in watt-hours": "time;Wh\n"
    + rows(lambda t, e, k: f"{t};{k * 1000:,.0f}".replace(",", ".")),
    "a demand column beside energy": "Account Holder,Account Number,Interval Start Date/Time,"
    "Net Consumption (kWh),Demand (kW),Power Factor (%),Estimated Usage\n"
    + rows(lambda t, e, k: f"A B,'000012,{t:%F %R},{k},N/A,N/A,"),
    "energy beside power": "interval_start,interval_end,interval_kW,interval_kWh,fwd_kWh,"
    "rev_kWh,net_kWh\n" + rows(lambda t, e, k: f"{t},{e},{k},{k},{k},0,{k}"),
    "general and controlled load": "CUSTOMER_ID,READING_DATETIME,CALENDAR_KEY,EVENT_KEY,"
    "GENERAL_SUPPLY_KWH,"
    "CONTROLLED_LOAD_KWH,GROSS_GENERATION_KWH,NET_GENERATION_KWH,OTHER_KWH\n"
    + rows(lambda t, e, k: f"10006,{t},3,0,{k},0.5,0,0.5,0"),
    "a circuit monitor": "Date & Time,use [kW],gen [kW],Grid [kW],Den [kW],Fridge [kW],"
    "Office [kW]\n" + rows(lambda t, e, k: f"{t},{k},0.1,3,0.1,0.1,0.2"),
    "circuits and their total": "time,Fridge (kWh),Oven (kWh),Total (kWh)\n"
    + rows(lambda t, e, k: f"{t},0.1,0.1,{k}"),
    "hour ending": "Date,Hour Ending,kWh\n" + rows(lambda t, e, k: f"{t:%F},{t.hour + 1},{k}"),
    "hours from 0": "Date,Hour,kWh\n" + rows(lambda t, e, k: f"{t:%F},{t.hour},{k}"),
    "times as 100 to 2400": "DATE,TIME,KWH\n"
    + rows(lambda t, e, k: f"{t:%Y%m%d},{t.hour * 100 + 100},{k}"),
    "24:00 under a neutral name": "Date,Time,kWh\n"
    + rows(lambda t, e, k: f"{t:%F},{t.hour + 1:02}:00,{k}"),
    "24:00 in one column": "timestamp,kWh\n"
    + rows(lambda t, e, k: f"{t:%F} {t.hour + 1:02}:00:00,{k}"),
    "00:00 closing its own date": "Date,End Time,kWh\n"
    + rows(lambda t, e, k: f"{t:%F},{e:%R},{k}"),
    "ends that fall a second short": "timestamp,kWh\n"
    + rows(lambda t, e, k: f"{t:%F %H}:59:59,{k}"),
    "ends shown only by the first and last": "timestamp,kWh\n" + rows(lambda t, e, k: f"{e},{k}"),
    "year, month, day and hour": "Year,Month,Day,Hour,Load kW\n"
    + rows(lambda t, e, k: f"{t.year},{t.month},{t.day},{t.hour},{k}"),
    "an index and features": ",id,timestamp,hour,weekday,temperature,kwh\n"
    + rows(lambda t, e, k: f"{t:%d%H},{t:%d%H},{t},{t.hour},1,3.5,{k}"),
    "local and UTC stamps": "local_time,utc_time,kwh\n"
    + rows(lambda t, e, k: f"{t - 5 * HOUR},{t},{k}"),
    "a column of zones": "Date,Time,Time Zone,kWh\n"
    + rows(lambda t, e, k: f"{t - 5 * HOUR:%F,%R},EST,{k}"),
    "spreadsheet serials": "Timestamp,kWh\n"
    + rows(lambda t, e, k: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f},{k}"),
    "epoch milliseconds": "meter,ts,wh\n"
    + rows(
        lambda t, e, k: (
            f"1234567890,{(t - datetime(1970, 1, 1)).total_seconds() * 1000:.0f},{k * 1000:.0f}"
        )
    ),
    "long dates": "When,kWh\n" + rows(lambda t, e, k: f'"{t:%A, %B %d, %Y %I:%M %p}",{k}'),
    "SAS stamps": "READINGDATETIME|USAGEKWH\n" + rows(lambda t, e, k: f"{t:%d%b%Y:%T}|{k}".upper()),
    "a row of units and a total": "Time,Usage\n,kWh\n"
    + rows(lambda t, e, k: f"{t},{k}")
    + "Total,41\n",
    "a unit split into words": "Time,Usage (K Wh)\n" + rows(lambda t, e, k: f"{t},{k}"),
    "a range after the date": "Time,kWh\n" + rows(lambda t, e, k: f"{t:%F %R}-{e:%R},{k}"),
    "an offset after the time": "Date,Time,kWh\n"
    + rows(lambda t, e, k: f"{t - 5 * HOUR:%F,%R}-05:00,{k}"),
    "a column of AM and PM": "Date,Time,AM/PM,kWh\n" + rows(lambda t, e, k: f"{t:%F,%I:%M,%p},{k}"),
    "hours as 00-01": "Date,Hour,kWh\n" + rows(lambda t, e, k: f"{t:%F,%H}-{t.hour + 1:02},{k}"),
    "spaces between fields": "date time kWh\n" + rows(lambda t, e, k: f"{t}  {k}"),
    "a zone in its own column": "Time,Timezone,kWh\n"
    + rows(lambda t, e, k: f"{t - 8 * HOUR},US/Pacific,{k}"),
    "a day per column": "Hour (kWh),2024-01-15,2024-01-16\n"
    + "".join(f"{n}:00,{KWH[n]},{KWH[n + 24]}\n" for n in range(24)),
    "a long preamble": "Terms apply, see page 2\n" * 45
    + "Time;kWh\n"
    + rows(lambda t, e, k: f"{t};{comma(k)}"),
    "units in the cells": "Time,Usage\n" + rows(lambda t, e, k: f"{t},{k} kWh"),
    "a summary table above": "From,To,Total kWh\n2024-01-15,2024-01-16,41\n\nTime,kWh\n"
    + rows(lambda t, e, k: f"{t},{k}"),
    "a register": "Time,Meter reading (kWh)\n"
    + "".join(f"{HOURS[0] + n * HOUR},{5000 + sum(KWH[:n]):.2f}\n" for n in range(49)),
    "a day per row, in words": "Reading Date,"
    + ",".join(
        f"{(h - 1) % 12 + 1} {'pm' if 12 <= h < 24 else 'am'} KWH Usage" for h in range(1, 25)
    )
    + ",Total On-Peak KWH Usage\n"
    + days(lambda t, cells: f"{t:%F},{cells},9"),
    "a day per row, with a spare hour": "ZIP_CODE,ACCOUNT_IDENTIFIER,INTERVAL_READING_DATE,"
    "INTERVAL_LENGTH,"
    "TOTAL_REGISTERED_ENERGY,"
    + ",".join(f"INTERVAL_HR{h:02}00_ENERGY_QTY" for h in range(1, 26))
    + "\n"
    + days(lambda t, cells: f"60601,1000,{t:%m/%d/%Y},3600,20,{cells},0"),
    "a day per row, by category": "Half-hour data. Read the notes.\nCustomer,"
    "Generator Capacity,Postcode,"
    "Consumption Category,date,"
    + ",".join(f"{h % 24}:00" for h in range(1, 25))
    + ",Row Quality\n"
    + days(
        lambda t, cells: "\n".join(
            f"1,3.78,2076,{kind},{t:%d/%m/%Y},{values},"
            for kind, values in (
                ("GC", cells),
                ("CL", ",".join("2" * 24)),
                ("GG", ",".join("2" * 24)),
            )
        )
    ),
    "NEM12": "100,NEM12,202401170000,MDP,RETAIL\n200,NMI01,E1B1,1,E1,N1,M1,kWh,60,\n"
    + days(lambda t, cells: f"300,{t:%Y%m%d},{cells},A,,,20240117000000,")
    + "900\n",
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_readings(site, shape):
    readings = site.read(SHAPES[shape])
    shift = 10 * HOUR * (shape == "NEM12")  # The market's clock is UTC+10.
    assert readings["start_utc"].to_list() == [t - shift for t in HOURS]
    assert readings["kwh"].to_list() == pytest.approx(KWH)
    assert set(readings["interval_s"]) == {3600}
    assert set(readings["quality"]) == {"ok"}


PLAIN = rows(lambda t, e, k: f"{t},{k}")
UNKNOWABLE = {
    "zone": ("time,kWh\n" + PLAIN, "--timezone", {"timezone": "UTC"}),
    "unit": ("time,usage\n" + PLAIN, 'unit = "kWh"', {"unit": "kWh"}),
    "no header": (PLAIN, 'unit = "kWh"', {"unit": "kWh"}),
    "column": (
        "time,peak kWh,shoulder kWh\n" + rows(lambda t, e, k: f"{t},{k - 0.1},0.1"),
        "value_columns",
        {"value_columns": ["Peak kWh", "#3"]},
    ),
    "date": (
        "first,second,kWh\n" + rows(lambda t, e, k: f"{t + 99 * HOUR},{t},{k}"),
        "date_column",
        {"date_column": "second"},
    ),
    "direction": (
        "time,kind,kWh\n" + rows(lambda t, e, k: f"{t},x,{k + 2}\n{t},y,2"),
        "direction_column",
        {"direction_column": "kind", "export_labels": "Y"},
    ),
    "register": (
        "time,kWh\n" + "".join(f"{HOURS[0] + n * HOUR},{sum(KWH[:n]):.2f}\n" for n in range(49)),
        "cumulative = true",
        {"cumulative": True},
    ),
    "decimal": (
        "time,kW\n" + rows(lambda t, e, k: f'{t},"{k + 1:.3f}"'.replace(".", ",")),
        'decimal = ","',
        None,
    ),
}


@pytest.mark.parametrize("question", UNKNOWABLE)
def test_what_cannot_be_known_is_refused_with_the_option_that_settles_it(site, question):
    text, option, answer = UNKNOWABLE[question]
    assert option in site.refusal(text, timezone=None if question == "zone" else "UTC")
    if answer:
        readings = site.read(text, **answer)
        assert readings["start_utc"].to_list() == HOURS
        assert readings["kwh"].to_list() == pytest.approx(KWH)
        assert site.issues() == {}


@pytest.mark.parametrize(("order", "month"), [("day-first", 2), ("month-first", 1)])
def test_one_ambiguous_day_needs_its_order(site, order, month):
    text = "time,kWh\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n"
    assert f'date_order = "{order}"' in site.refusal(text)
    assert site.read(text, date_order=order)["start_utc"][0].month == month


def test_a_run_of_days_settles_the_order_and_says_so(site):
    text = "time,kWh\n" + "".join(f"0{d}/02/2024 {h}:00,1\n" for d in (1, 2, 3) for h in range(24))
    assert site.read(text)["start_utc"][-1] == datetime(2024, 2, 3, 23)
    assert "day-first" in site.report.examples["assumed"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("date,kWh\n2024-01-13,20\n2024-01-14,22\n2024-01-15,19\n", "daily, which is too coarse"),
        ("start,end,kWh\n2024-01-01,2024-01-31,600\n2024-02-01,2024-02-29,500\n", "too coarse"),
        ("month,kWh\n2024-01,600\n2024-02,500\n2024-03,550\n", "too coarse"),
        ("date,start,end,kWh\n2024-01-13,00:00,23:59,20\n", "too coarse"),
        ("time,kWh\n2024-01-15 00:00,0,5\n2024-01-15 01:00,0,7\n", "decimal commas"),
        ("time,kWh\n" + PLAIN * 2 + "2024-01-17 01:00:00,0,7\n", "Line 98 has 3 fields"),
        ('time,kWh\n2024-01-14 00:00:00,"1\n' + PLAIN, "quote"),
        ("time,kWh\n" + PLAIN + "time,kW\n2024-01-17 00:00:00,1\n", "Row 50 starts another table"),
        ("time,kWh\n" + PLAIN + "2024-01-17 00:00:00,oops\n" * 4, "'oops' in row 50"),
        ("time,kWh\n" + PLAIN + "2024-13-45 00:00:00,1\n" * 4, "'2024-13-45 00:00:00' in row 50"),
        ("time,Export (kWh)\n" + PLAIN, "exported"),
        ("time,Usage (therms)\n" + PLAIN, "not electric"),
        ("time,kWh\n", "No row"),
        ("", "empty"),
        ('{"readings": []}', "JSON"),
        (bytes(range(256)) * 9, "not text"),
    ],
    ids=lambda value: value[-24:] if isinstance(value, str) else "bytes",
)
def test_bad_files_are_told_why(site, text, words):
    assert words in site.refusal(text)


def test_a_wide_table_leaves_out_what_is_not_a_meter_and_keeps_late_starters(site):
    lines = [f"{HOURS[0] + n * HOUR},1,{2 if n > 199 else ''},9,3" for n in range(220)]
    site.read("\n".join(["Unit: kWh", "time,0042,1000000001,Temperature,Total", *lines]))
    assert site.store.households().select("household_id", "kwh").rows() == [
        ("0042", 220),
        ("1000000001", 40),
    ]


def test_a_workbook_with_typed_cells_and_a_sheet_per_month(site):
    with xlsxwriter.Workbook(content := io.BytesIO()) as book:
        day, clock = (book.add_format({"num_format": f}) for f in ("dd/mm/yyyy", "hh:mm"))
        book.add_worksheet("Notes").write(0, 0, "Exported for A. Person")
        for month in (1, 2):
            sheet = book.add_worksheet()
            sheet.write_row(2, 1, ["Meter", "Date", "Time", "kWh"])
            for hour in range(24):
                sheet.write_row(3 + hour, 1, [1008901023817, None, None, 0.123456])
                sheet.write_datetime(3 + hour, 2, date(2024, month, 3), day)
                sheet.write_datetime(3 + hour, 3, time(hour), clock)
    readings = site.read(content.getvalue(), "book.xlsx")
    expected = [datetime(2024, month, 3, hour) for month in (1, 2) for hour in range(24)]
    assert readings["start_utc"].to_list() == expected
    assert readings.select("household_id", "kwh").unique().rows() == [("1008901023817", 0.123456)]


def test_parquet_with_zoned_stamps_needs_no_zone(site):
    stamps = pl.Series(HOURS).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")
    frame = pl.DataFrame({"meter_id": 7, "ts": stamps, "kwh": pl.Series(KWH, dtype=pl.Float32)})
    frame.write_parquet(content := io.BytesIO())
    readings = site.read(content.getvalue(), "m.parquet", timezone=None)
    assert readings.select("start_utc", "kwh").rows() == list(zip(HOURS, KWH, strict=True))
    assert site.store.households().select("household_id", "timezone").row(0) == ("7", "Asia/Tokyo")


def test_ids_in_a_code_page_are_not_stored_garbled(site):
    content = site.table([1, 2], header="meter,time,kWh", before="Счётчик,").encode("cp1251")
    assert "encoding" in site.refusal(content)
    assert set(site.read(content, encoding="cp1251")["household_id"]) == {"Счётчик"}


def test_names_and_addresses_in_title_rows_are_not_stored(site):
    title = 'Name,Zelda Quux\nAddress,"9 Xylem Road\nTown"\nAccount Number,55512345\n\n'
    site.read(title + "time,kWh\n" + PLAIN, "usage_2024-01-15_to_2024-01-16.csv")
    tables = [pl.read_parquet(file).write_csv() for file in site.store.root.glob("*.parquet")]
    stored = "".join([*tables, (site.store.root / "state.json").read_text(), str(site.report)])
    assert "usage" in stored
    assert not any(word in stored for word in ("Zelda", "Xylem", "55512345"))
