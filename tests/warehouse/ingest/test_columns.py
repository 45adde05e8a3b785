"""Each column that varies is used, known to be irrelevant, or named to the user."""

from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st


@pytest.fixture(scope="session")
def table(day_curves):
    """Rows from a template. `day` and `night` share the use; `total` and `sold` are registers."""
    curves = day_curves

    def write(header, row):
        lines = [header]
        for n, t in enumerate(curves.hours):
            use, is_day = curves.use[n], 7 <= t.hour < 23
            cells = {"t": t, "use": use, "other": curves.other[n], "sun": curves.sun[n]}
            cells |= {"day": use * is_day, "night": use * (not is_day), "half": n // 36}
            cells |= {"total": round(900 + sum(curves.use[:n]), 3), "n": n}
            lines.append(row.format(**cells))
        return "\n".join(lines) + "\n"

    return write


@pytest.fixture
def sums(day_curves):
    use, other, sun = (sum(each) for each in (day_curves.use, day_curves.other, day_curves.sun))
    return {"use": use, "net": use - sun, "other": other, "all": use + other - sun}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Zeit,Netzbezug,Netzeinspeisung", "{t},{use},{sun}", "net"),
        ("Data,Energia prelevata,Energia immessa", "{t},{use},{sun}", "net"),
        ("time,Received from utility,Delivered to utility", "{t},{use},{sun}", "net"),
        ("time,Delivered to customer,Received from customer", "{t},{use},{sun}", "net"),
        ("time,Delivered by grid,Received by grid", "{t},{use},{sun}", "net"),
        ("Tid,Köpt el,Såld el", "{t},{use},{sun}", "net"),
        ("time,General kWh,Controlled load tariff 31 kWh", "{t},{day},{night}", "use"),
        ("time,Energy In,Energy Out", "{t},{use},{sun}", "net"),
        ("time,1-1:1.29.0,1-1:2.29.0,1-1:3.29.0", "{t},{use},{sun},{other}", "net"),
        ("time,A+,A-,R+", "{t},{use},{sun},{other}", "net"),
        ("time,Code,Wert", "{t},1-1:1.29.0,{use}\n{t},1-1:2.29.0,{sun}", "net"),
        (
            "time,Levering normaal,Levering dal,Teruglevering normaal,Teruglevering dal",
            "{t},{day},{night},{sun},0",
            "net",
        ),
        (
            "time,Usage 1 (what we call the low tariff),Usage 2,Returned",
            "{t},{night},{day},{sun}",
            "net",
        ),
        ("time,Day rate kWh,Night rate kWh,Unit rate (p/kWh)", "{t},{day},{night},{other}", "use"),
        ("time,Peak,Off-peak,Total", "{t},{day},{night},{use}", "use"),
        ("time,Type,Value", "{t},Peak usage,{day}\n{t},Off-peak usage,{night}", "use"),
        ("time,Suffix,Value", "{t},E1,{day}\n{t},E2,{night}\n{t},E3,{other}\n{t},B1,{sun}", "all"),
        ("time,Összeg,Különbség", "{t},{total},{use}", "use"),
        ("Azonosító,Termék,time,Mennyiség", "64000000001,8716867000030,{t},{use}", "use"),
        ("time,Verbrauch/kWh,Demand kW,Cost", "{t},{use},{other},{n}", "use"),
    ],
)
def test_columns_of_one_home_are_understood(site, table, sums, header, row, expected):
    site.read(table(header, row), unit="kWh")
    assert site.totals() == pytest.approx({"home": sums[expected]})
    assert site.check == ""


@pytest.mark.parametrize(
    ("header", "row", "words", "advice", "expected"),
    [
        (
            "time,Fogyasztás,Visszatáplálás",
            "{t},{use},{sun}",
            "'Visszatáplálás': next to zero every night",
            {"export_column": "#3"},
            "net",
        ),
        (
            "time,Usage kWh,Feed-in tariff kWh",
            "{t},{use},{sun}",
            "'Feed-in tariff kWh': not understood",
            {"export_column": "#3"},
            "net",
        ),
        (
            "time,Usage,Garden",
            "{t},{use},{other}",
            "'Garden': not understood",
            {"ignore_columns": "Garden"},
            "use",
        ),
        (
            "time,Usage,Name",
            "{t},{use},x{half}",
            "'Name': not understood",
            {"ignore_columns": "Name"},
            "use",
        ),
        (
            "time,use,Den,Rest",
            "{t},0,{day},{night}",
            "'use' is zero, though 'Den', 'Rest'",
            {"value_columns": ["Den", "Rest"]},
            "use",
        ),
    ],
)
def test_what_is_not_understood_is_named(site, table, sums, header, row, words, advice, expected):
    site.read(table(header, row), unit="kWh")
    assert words in site.check
    site.read(table(header, row), unit="kWh", **advice)
    assert site.totals() == pytest.approx({"home": sums[expected]})
    assert site.check == ""


@pytest.mark.parametrize(
    ("header", "row", "words", "advice", "expected"),
    [
        (
            "time,Magas,Alacsony",
            "{t},{day},{night}",
            "take turns",
            {"value_columns": ["#2", "#3"]},
            "use",
        ),
        ("time,TOU1,TOU2", "{t},{day},{night}", "turns", {"value_columns": ["#2", "#3"]}, "use"),
        (
            "time,E1,E2,B1",
            "{t},{use},{other},{sun}",
            "'B1' is next to zero every night",
            {"value_columns": ["E1", "E2"], "export_column": "B1"},
            "all",
        ),
        (
            "time,Fajta,Mennyiség",
            "{t},3,{use}",
            "'Fajta' looks like a code",
            {"value_columns": "#3"},
            "use",
        ),
        (
            "time,Egy,Kettő,Három",
            "{t},{use},{other},{n}",
            "running totals",
            {"value_columns": "Egy"},
            "use",
        ),
        (
            "time,Usage,Usage",
            "{t},{other},{use}",
            "'Usage (#2)', 'Usage (#3)'",
            {"value_columns": "Usage (#3)"},
            "use",
        ),
        (
            "time,Usage,Export east,Export west",
            "{t},{use},0,{sun}",
            "export_column",
            {"export_column": ["#3", "#4"]},
            "net",
        ),
        ("Számla,time,Usage", "HU100{half},{t},{use}", 'id_column = ""', {"id_column": ""}, "use"),
    ],
)
def test_a_refusals_advice_works(site, table, sums, header, row, words, advice, expected):
    assert words in site.refusal(table(header, row), unit="kWh")
    site.read(table(header, row), unit="kWh", **advice)
    assert site.totals() == pytest.approx({"home": sums[expected]})


@pytest.mark.parametrize("row", ["HU100{half},{t},{use}", "A,{t},{use}\nB,{t},{other}"])
def test_an_unknown_id_column_never_merges_two_meters(site, table, row):
    text = table("Azonosító,time,kWh", row)
    assert 'id_column = "Azonosító"' in site.refusal(text)
    assert site.read(text, id_column="Azonosító")["household_id"].n_unique() == 2


@pytest.mark.parametrize(
    ("name", "cell"), [("Address", "{half} Elm St"), ("Supply No", "40{half}0")]
)
def test_an_address_or_a_bare_number_may_be_the_only_id(site, table, name, cell):
    text = table(f"{name},time,kWh", cell + ",{t},{use}")
    assert f'id_column = "{name}"' in site.refusal(text)
    assert site.read(text, id_column=name)["household_id"].n_unique() == 2


@pytest.mark.parametrize(("names", "is_doubted"), [("E1,E2", True), ("Meter 1,Meter 2", False)])
def test_a_few_counted_columns_may_be_channels(site, table, names, is_doubted):
    site.read(table(f"time,{names}", "{t},{use},{other}"), unit="kWh")
    assert ("was read as a household" in site.check) == is_doubted


def test_a_connections_rating_is_not_the_unit(site, table):
    assert "unit" in site.refusal(table("Anschluss;11 kW\nZeit;Wert", "{t};{use}"))


def test_half_hours_named_the_french_way(site):
    names = ",".join(f"{n // 2}h{n % 2 * 30:02}" for n in range(48))
    readings = site.read(f"date,{names}\n2024-07-15," + ",".join(["1"] * 48), unit="kWh")
    assert readings["interval_s"].to_list() == [1800] * 48


def test_a_metering_point_tells_homes_apart_within_and_across_files(site, table, sums):
    header = "Anlagennummer;Zaehlpunkt;Zeit;kWh"
    site.read(table(header, "1;AT001;{t};{use}"), "export_2024-07-15.csv")
    site.read(table(header, "1;AT002;{t};{other}"), "export_2024-07-16.csv")
    site.ingest(site.write(table(header, "1;AT001;{t};{use}"), "again.csv"))
    assert site.totals() == pytest.approx({"export": sums["use"], "export-AT002": sums["other"]})
    site.read(table(header, "1;AT10{half};{t};{use}"), "both.csv")
    assert {"AT100", "AT101"} < site.totals().keys()


def test_a_table_is_wide_on_evidence_and_odd_columns_are_named(site, table, sums):
    site.read(
        table("time,Flat 1,Flat 2,Flat 3,Attic", "{t},{use},{other},{use},{other}"), unit="kWh"
    )
    assert sorted(site.totals()) == ["Attic", "Flat 1", "Flat 2", "Flat 3"]
    assert site.check.startswith("'Attic': read as a household")
    site.read(table("time,Consumption kWh", "{t},{sun}"), "roof.csv")
    assert "read as use, though next to zero every night" in site.check


@pytest.mark.parametrize(("first", "form"), [(0, "{:.1f}"), (0.5, "{:g}"), (0, "h{:.2f}")])
def test_half_hours_named_in_decimal_hours(site, first, form):
    names = ",".join(form.format(first + n / 2) for n in range(48))
    readings = site.read(f"date,{names}\n2024-07-15," + ",".join(["1"] * 47 + ["2"]), unit="kWh")
    assert readings["kwh"].to_list() == [1] * 47 + [2]
    assert (readings["start_utc"][0].hour, set(readings["interval_s"])) == (0, {1800})


def test_sections_under_title_tables_wider_than_the_data(site, table, sums):
    def section(point, code, column):
        title = f"Zählpunkt;Kennzahl;Von;Bis\n{point};1-1:{code} P.01;15.07.2024;18.07.2024\n"
        return title + table("Zeit;kWh", f"{{t}};{{{column}}}")

    site.read(
        section("AT1", "1.9.0", "use")
        + section("AT2", "2.9.0", "sun")
        + section("AT3", "1.9.0", "other")
    )
    assert site.totals() == pytest.approx({"home": sums["net"], "home-AT3": sums["other"]})


@pytest.mark.parametrize("order", [1, -1])
def test_a_second_service_with_negative_values_is_export(site, table, sums, order):
    parts = [(2, "{use}"), (3, "-{sun}")][::order]
    site.read(
        "\n".join(
            f"Account,77\nService,Service {n}\n\n" + table("time,kWh", "{t}," + c) for n, c in parts
        )
    )
    assert site.totals() == pytest.approx({"home": sums["net"]})
    assert site.readings()["export_kwh"].sum() == pytest.approx(sums["use"] - sums["net"])


SHAPES = [
    ("time,kWh", "{t},{use}"),
    ("meter,time,Import kWh,Export kWh", "a,{t},{use},{sun}\nb,{t},{other},0"),
    ("time,Flat 1,Flat 2,Flat 3", "{t},{use},{other},{use}"),
    ("time,Verbrauch HT,Verbrauch NT", "{t},{day},{night}"),
    ("time,direction,value", "{t},import,{use}\n{t},export,{sun}"),
]
EXTRAS = ["{other}", "{sun}", "{total}", "{n}", "7", "8716867000030", "X100{half}", "w{n}", ""]


@pytest.fixture(scope="module")
def plain(new_site, table):
    """Each shape's readings with no other columns."""
    return {shape: new_site().read(table(*shape), unit="kWh").drop("source_id") for shape in SHAPES}


@given(
    st.sampled_from(SHAPES),
    st.lists(st.sampled_from(EXTRAS), min_size=1, max_size=3),
    st.integers(0, 99),
)
def test_unknown_columns_change_nothing_or_are_named(new_site, table, plain, shape, extras, seed):
    site, random, expected = new_site(), Random(seed), plain[shape]
    rows = [line.split(",") for line in "\n".join(shape).split("\n")]
    names = ["Quux", "Zorble", "Wibbet"][: len(extras)]
    for name, cell in zip(names, extras, strict=True):
        place = random.randint(0, len(rows[0]))
        for number, row in enumerate(rows):
            row.insert(place, cell if number else name)
    header, *lines = (",".join(row) for row in rows)
    (report,) = site.ingest(site.write(table(header, "\n".join(lines))), unit="kWh")
    said = report.message + report.examples.get("assumed", "")
    if report.status == "refused":
        assert any(name in said for name in names)
    else:
        found = site.readings().drop("source_id")
        added = set(found["household_id"]) - set(expected["household_id"])
        assert all(name in said for name in added)
        assert found.filter(~found["household_id"].is_in(added)).equals(expected)
        for name, cell in zip(names, extras, strict=True):
            assert name in said or cell not in ("X100{half}", "w{n}")
    site.ingest(site.folder / "in/home.csv", unit="kWh", ignore_columns=names)
    assert site.readings().drop("source_id").equals(expected)


def test_use_under_a_label_of_solar_is_read_as_advised(site, table, sums):
    text = table("time,kWh,Meter type", "{t},{use},Solar")
    assert 'direction_column = ""' in site.refusal(text)
    site.read(text, value_columns="kWh", direction_column="")
    assert site.totals() == pytest.approx({"home": sums["use"]})
