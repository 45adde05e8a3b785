"""The workbook's sheet for a regulator, cell by cell against the tables."""

import re
import zipfile
from datetime import date
from xml.etree import ElementTree

import pytest
from pytest import approx

from warehouse.export import export_tables
from warehouse.workspace import Workspace

LOADS = ["reference_kw", "actual_kw", "cut_kw", *(f"cut_p{n}_kw" for n in (10, 30, 50, 70, 90))]
HOURS = f"""SELECT "hour" + 1, CASE WHEN is_event_hour THEN 'Yes' END, temperature_c, households,
    {", ".join(LOADS)}, {", ".join(f"{name} / households" for name in LOADS)}"""


class Filing:
    """The second sheet of a workspace's workbook, read from its XML."""

    def __init__(self, site, folder):
        (path,) = export_tables(Workspace(site.workspace), folder, ["xlsx"])
        with zipfile.ZipFile(path) as book:
            self.names = re.findall(r'<sheet name="(.*?)"', book.read("xl/workbook.xml").decode())
            self.xml = ElementTree.fromstring(book.read("xl/worksheets/sheet2.xml"))
            styles = ElementTree.fromstring(book.read("xl/styles.xml")).find("{*}cellXfs")
        self.rows = {}
        self.shaded = set()
        for row in self.xml.iterfind(".//{*}row"):
            number = int(row.get("r"))
            self.rows[number] = list(map(self._value, row))
            if any(styles[int(cell.get("s", 0))].get("fillId") != "0" for cell in row):
                self.shaded.add(number)

    @staticmethod
    def _value(cell):
        text = "".join(cell.itertext())
        return text if cell.get("t") == "inlineStr" else float(text) if text else None

    def titles(self, start):
        return [n for n, row in self.rows.items() if row and str(row[0]).startswith(start)]

    def assert_block(self, title, table):
        """The table's rows follow the title, its note and two rows of headings."""
        assert table.height
        for number, expected in enumerate(table.rows(), title + 4):
            assert self.rows[number] == approx(list(expected))
            assert (number in self.shaded) == ("Yes" in expected)
        assert title + 4 + table.height not in self.rows


@pytest.fixture(scope="module")
def filing(demo, tmp_path_factory):
    return Filing(demo, tmp_path_factory.mktemp("filing"))


def test_every_cell_is_the_tables(demo, filing):
    seasons = """SELECT season_start - DATE '1899-12-30', season_end - DATE '1899-12-30', events,
        households, reference_kwh, actual_kwh, cut_kwh, cut_low_kwh, cut_high_kwh, cut_kw,
        cut_low_kw, cut_high_kw, -change_pct, -change_high_pct, -change_low_pct
        FROM season_impacts"""
    filing.assert_block(*filing.titles("Seasons"), demo.sql(seasons))
    average = demo.sql(f"{HOURS} FROM average_event_impacts ORDER BY 1")
    filing.assert_block(*filing.titles("Average event at 17:00-19:00"), average)
    days = demo.sql("SELECT event_date FROM event_impacts ORDER BY 1").to_series()
    hours = demo.sql(f"{HOURS} FROM hourly_impacts ORDER BY event_date, 1").iter_slices(24)
    for title, day, table in zip(filing.titles("Event on"), days, hours, strict=True):
        assert str(day) in filing.rows[title][0]
        filing.assert_block(title, table)
    forecast = """SELECT temperature_c, CASE WHEN is_extrapolated THEN 'Yes' END, cut_kw_per_home,
        cut_low_kw_per_home, cut_high_kw_per_home FROM impact_forecast ORDER BY 1"""
    filing.assert_block(*filing.titles("Forecast"), demo.sql(forecast))


def test_it_says_what_it_is_and_prints_a_block_on_each_page(filing):
    assert filing.names[:2] == ["contents", "filing"]
    for start in ("SYNTHETIC DATA", "In the style of", "Time zone: America/New_York"):
        assert filing.titles(start)
    setup = filing.xml.find("{*}pageSetup")
    assert (setup.get("orientation"), setup.get("fitToHeight")) == ("landscape", "0")
    breaks = [int(each.get("id")) + 1 for each in filing.xml.find("{*}rowBreaks")]
    assert breaks == filing.titles(("Average event", "Event on", "Forecast"))


def test_an_overnight_event_with_no_weather_and_a_run_with_no_events(site, tmp_path):
    assert "filing" not in Filing(site.add(1, 2).run(), tmp_path).names
    site.run(events=site.events(f"date,start,end\n{date(2025, 7, 8)},23:00,01:00\n"))
    filing = Filing(site, tmp_path)
    (first,) = filing.titles("Event on Tuesday 2025-07-08 at 23:00-01:00")
    (second,) = filing.titles("Wednesday 2025-07-09: the end of the event")
    assert {n for n in filing.shaded if n > first} == {first + 4 + 23, second + 4}
    assert filing.rows[second + 4][:4] == [1, "Yes", None, 2]
    assert not filing.titles("SYNTHETIC")
