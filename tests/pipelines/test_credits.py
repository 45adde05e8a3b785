"""Homes that use 1 kWh every hour, so that each credit can be worked out on paper.

An event lasts two hours and pays 0.5 a kWh, and its baseline is the mean of the last two weekdays.
"""

import csv
import io
import json
import shutil
from dataclasses import replace
from datetime import date, datetime

import duckdb
import polars as pl
import pytest
from typer.testing import CliRunner

from pipelines.cli.app import app
from pipelines.config.credits import Credits
from pipelines.credits.falling_due import due_dates
from pipelines.credits.settled import PaidDesign, millionths
from pipelines.reports.night import night_summary
from tests.test_docs import blocks
from warehouse.catalog import schema
from warehouse.errors import InputError
from warehouse.workspace import Workspace

SETTINGS = """timezone = "UTC"
{top}
[program]
window = "17:00-19:00"
season = [2025-06-02, 2025-06-30]
[[designs]]
name = "tariff"
baseline = "High2of2"
rebate_price = 0.5
{design}
[credits]
{credits}
"""
# The kWh in the first hour of each event, by home and day of June. None is a missing reading.
EVENT_USE = {("a", 10): 0.2, ("a", 17): 0.75, ("=b", 10): 0.99, ("=b", 17): None}


class Program:
    def __init__(self, folder):
        self.folder, self.workspace = folder, folder / "workspace"

    def configure(self, top="", design="", credits=""):
        text = SETTINGS.format(top=top, design=design, credits=credits)
        (self.workspace / "draudit.toml").write_text(text)

    def readings(self, name, use):
        """A file with these kWh at 17:00, by home and day, and 1 kWh in the next two hours."""
        rows = [
            (home, datetime(2025, 6, day, hour), kwh if hour == 17 else 1.0)
            for (home, day), kwh in use.items()
            for hour in (17, 18, 19)
        ]
        pl.DataFrame(rows, ["meter", "start_utc", "kwh"], orient="row").write_csv(
            self.folder / name
        )
        return self.folder / name

    def log(self, *rows, name="events.csv"):
        (self.folder / name).write_text("\n".join(["date,start,end", *rows]))
        return ["--events", self.folder / name]

    def __call__(self, *arguments):
        command = [*map(str, arguments), "-w", str(self.workspace)]
        self.result = CliRunner().invoke(app, command, catch_exceptions=False)
        return self.result.stdout

    def run(self, *arguments):
        return self("run", "--direct", "--measured-only", *arguments)

    def due(self, *options):
        """Each payment as its home, day of June, kind, amount and cause."""
        rows = json.loads(self("credits", "--format", "json", *options))
        names = ("kind", "amount", "cause")
        return [(r["household_id"], int(r["event_date"][8:]), *map(r.get, names)) for r in rows]


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    program = Program(tmp_path_factory.mktemp("credits"))
    program.workspace.mkdir()
    program.configure()
    hours = pl.datetime_range(datetime(2025, 6, 1), datetime(2025, 6, 20, 23), "1h", eager=True)
    rows = [
        (home, start, EVENT_USE.get((home, start.day), 1.0) if start.hour == 17 else 1.0)
        for home in ("a", "=b")
        for start in hours
    ]
    meters = pl.DataFrame(rows, ["meter", "start_utc", "kwh"], orient="row").drop_nulls()
    meters.write_csv(program.folder / "june.csv")
    days = ("2025-06-10", "2025-06-17", "2025-06-24")
    program.run(program.folder / "june.csv", *program.log(*(f"{d},17:00,19:00" for d in days)))
    return program


@pytest.fixture(scope="module")
def first_batch(settled, tmp_path_factory):
    program = copy_of(settled, tmp_path_factory.mktemp("issued"))
    program.printed = program("credits", "--issue", "--format", "csv")
    return program


def copy_of(program, folder):
    shutil.copytree(program.workspace, folder / "workspace", symlinks=True)
    return Program(folder)


@pytest.fixture
def paid(first_batch, tmp_path):
    return copy_of(first_batch, tmp_path)


def test_listing_rounds_halves_up_says_what_waits_and_records_nothing(settled):
    assert settled.due() == [
        ("=b", 10, "credit", 0.01, None),
        ("a", 10, "credit", 0.4, None),
        ("a", 17, "credit", 0.13, None),
    ]
    text = settled("credits")
    assert "3 credits ($0.54)" in text
    assert "'=b' on 2025-06-17, because readings are missing in the event's hours" in text
    assert "2 household events, such as '=b' on 2025-06-24, because the readings end" in text
    assert [row[1] for row in settled.due("--through", "2025-06-16")] == [10, 10]
    assert [row[:2] for row in settled.due("--waiting")] == [("=b", 17), ("=b", 24), ("a", 24)]
    assert Workspace(settled.workspace).issued_credits().is_empty()


@pytest.mark.reads_catalog_file
def test_a_batch_is_paid_once_prints_again_and_outlives_its_run(first_batch, paid):
    rows = list(csv.reader(io.StringIO(first_batch.printed)))
    assert rows[1] == ["1", "'=b", "2025-06-10", "credit", "0.01", "$", ""]
    assert rows[2][4] == "0.40"
    assert paid.due("--issue") == []
    paid.run(paid.readings("late.csv", {("=b", 17): 0.5}))
    paid("prune", "--keep", 1)
    assert paid("credits", "--batch", 1, "--format", "csv") == first_batch.printed
    assert paid.due("--issue") == [("=b", 17, "credit", 0.25, None)]
    with duckdb.connect(paid.workspace / "audit.duckdb", read_only=True) as catalog:
        batches = catalog.sql("SELECT batch, count(*) FROM issued_credits GROUP BY 1 ORDER BY 1")
        assert batches.fetchall() == [(1, 3), (2, 1)]
    with pytest.raises(InputError, match=r"no batch 3\. The last is 2"):
        paid("credits", "--batch", 3)


def test_a_revision_is_due_as_a_true_up_that_names_its_file_and_day(paid):
    # Half of a baseline day's 0.4 kWh counts. The 5th is behind no baseline.
    paid("ingest", paid.readings("up.csv", {("a", 9): 1.4, ("a", 5): 3.0}))
    assert paid.due() == [] and "Run again" in paid.result.stderr
    paid.run(paid.readings("down.csv", {("a", 17): 0.85}))
    up = ("a", 10, "true_up", 0.1, "revised readings: up.csv revised 2025-06-09")
    down = ("a", 17, "true_up", -0.05, "revised readings: down.csv revised 2025-06-17")
    assert paid.due() == [up, down]
    for setting in ("negative_true_ups = false", "least_true_up = 0.1"):
        paid.configure(credits=setting)
        assert paid.due() == [up] and setting.split()[0] in paid.result.stderr
    paid.configure(credits="first_event = 2025-06-11")
    assert paid.due("--issue") == [down]
    behind = """SELECT batch, kwh FROM issued_credits JOIN superseded_readings USING (household_id)
        WHERE revision > readings_revision AND start_utc::DATE = event_date"""
    assert paid("sql", behind, "--format", "csv") == "batch,kwh\n1,0.75\n"

    guide = blocks("docs/guides/nightly.md", "sql")[0]
    assert "1,a,2025-06-10,2025-06-09 17:00:00,1.0," in paid("sql", guide, "--format", "csv")

    bill = paid.folder / "bill.csv"
    bill.write_text("meter,date,amount\na,2025-06-10,0.40\na,2025-06-17,0.13\n=b,2025-06-10,0.33\n")
    text = paid("reconcile", bill)
    assert up[-1] in text and down[-1] in text
    assert "Revised readings explain 2 of the 3 differences" in text


def test_corrected_hours_and_new_rules_pay_only_the_difference(paid):
    paid.configure(design="rebate_cap = 0.3")
    paid.run(*paid.log("2025-06-10,17:00,19:00", "2025-06-17,16:00,18:00"))
    assert paid.due() == [("a", 10, "true_up", -0.1, "the design's rule or terms changed")]


def test_a_log_that_drops_issued_events_is_refused_unless_told_and_then_trued_up(paid, caplog):
    this_week = paid.log("2025-06-17,17:00,19:00", name="week.csv")
    with pytest.raises(InputError, match=r"1 day \(2025-06-10\) for which \$0.41 .* --add-events"):
        paid("ingest", *this_week)
    paid("ingest", *this_week, "--add-events")
    assert Workspace(paid.workspace).store().events().height == 3
    paid.run(*this_week, "--drop-issued")
    assert "(2025-06-10 and 2025-06-24), which settled for $0.41 under 'tariff'" in caplog.text
    due = paid.due()
    assert [row[:4] for row in due] == [("=b", 10, "true_up", -0.01), ("a", 10, "true_up", -0.4)]
    assert "no longer has this event" in due[0][4]


def test_a_netted_season_waits_for_its_end_and_its_true_ups_are_judged_together(paid):
    paid.configure(design='floor = "season"', credits="negative_true_ups = false")
    paid.run(paid.readings("fix.csv", {("a", 10): 0.0, ("a", 17): 0.85, ("=b", 10): 1.0}))
    assert paid.due() == [] and "when its season ends, on 2025-06-30" in paid.result.stderr
    due = [row[:4] for row in paid.due("--through", "2025-06-30")]
    assert due == [("a", 10, "true_up", 0.1), ("a", 17, "true_up", -0.05)]


def test_the_nights_summary_names_a_home_only_when_it_is_newly_flagged(paid):
    before, now = Workspace(paid.workspace), Workspace(paid.workspace)
    empty = pl.DataFrame(schema=schema.tables()["screening"].polars_schema)
    flags = pl.DataFrame({"household_id": ["a", "=b"], "is_baseline_days_flagged": [True, False]})
    with now.writing():
        now.publish_study({"screening": pl.concat([empty, flags], how="diagonal")})
    assert "New flags: 1 household (a)." in night_summary(before, now, Credits(), {}).text()
    assert "New flags: none." in night_summary(now, now, Credits(), {}).text()


def test_a_lost_batch_stops_an_issue_that_would_pay_it_again(paid):
    next(paid.workspace.glob("credits/*")).unlink()
    with pytest.raises(InputError, match="missing or damaged"):
        paid("credits", "--issue")


@pytest.mark.parametrize(
    ("decimals", "cents"), [(2, [101, -101, 268, 50]), (0, [100, -100, 300, 100])]
)
def test_halves_are_rounded_away_from_zero(decimals, cents):
    money = pl.lit(pl.Series([1.005, -1.005, 2.675, 0.5]))
    assert (pl.select(millionths(money, decimals)).to_series() // 10_000).to_list() == cents


def test_a_season_falls_due_at_its_configured_end_or_after_a_long_lull():
    days = [date(2024, 7, 1), date(2024, 8, 1), date(2025, 7, 1)]
    design = PaidDesign("d", "", False, False, [(date(2025, 6, 1), date(2025, 9, 30))])
    assert list(due_dates(design, days).values()) == days
    ends = due_dates(replace(design, is_seasonal=True), days)
    assert list(ends.values()) == [date(2024, 10, 30), date(2024, 10, 30), date(2025, 9, 30)]
