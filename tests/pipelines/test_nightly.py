"""`--measured-only`, and a whole season of it."""

import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from pipelines.config.credits import Credits
from pipelines.config.job import Job
from pipelines.config.loading import load_config
from pipelines.credits.due import credits_due, issue
from pipelines.run import run
from warehouse.catalog import schema
from warehouse.ingest import ingest_meters
from warehouse.workspace import Workspace

DAY = pl.col("start").dt.date()
PROGRAM = 'timezone = "America/New_York"\n[program]\nwindow = "17:00-19:00"'
TARIFF = '[[designs]]\nname = "tariff"\nbaseline = "High4of5"\nrebate_price = 1.37\n'
QUICK = "[events]\ncalendars = 10\n[reports]\nmax_pages = 1"
FIRST_NIGHT = date(2025, 6, 1)
EVENTS = [date(2025, 6, 3) + timedelta(weeks=week) for week in range(8)]
KILLED_AT_A_SYNC = """
import os, sys
from pipelines.cli import main
syncs = iter(range(int(sys.argv.pop())))
os.fsync = lambda _: next(syncs, None) is None and os._exit(9)
main()
"""


def fleet_readings(site, homes):
    """Homes that halve their use on the evenings of events."""
    rows = pl.concat(map(site.fleet.readings, range(homes)))
    is_cut = DAY.is_in(EVENTS) & pl.col("start").dt.hour().is_between(17, 18)
    return rows.with_columns(kwh=pl.when(is_cut).then(pl.col("kwh") / 2).otherwise("kwh"))


def of_home(number):
    return pl.col("household_id").str.ends_with(str(number))


def log_of(site, days):
    return site.events("\n".join(["date", *map(str, days)]))


def test_a_night_keeps_the_model_with_its_date_and_tells_what_changed(site):
    site.configure(QUICK, PROGRAM, TARIFF, top="keep_runs = 1")
    readings = fleet_readings(site, 3)
    readings.filter(EVENTS[3] > DAY, ~of_home(2)).write_parquet(site.meters / "1.parquet")
    site.run(events=log_of(site, EVENTS[:3]))
    modelled = {name: site.sql(f"FROM {name}") for name in ("household_audit", "design_ranking")}
    finished = site.value("SELECT finished_utc FROM runs")

    new = readings.filter(
        EVENTS[3] + timedelta(2) >= DAY, ~of_home(1), (EVENTS[3] <= DAY) | of_home(2)
    )
    fixed = readings.filter(EVENTS[0] == DAY, of_home(0)).with_columns(pl.col("kwh") * 2)
    pl.concat([new, fixed]).write_parquet(site.meters / "2.parquet")
    job = Job(site.workspace, (str(site.meters),), (), log_of(site, EVENTS[:4]), site.config)
    text = run(replace(job, measured_only=True)).text()
    assert "1 day newly settled (2025-06-24)" in text and "Due under 'tariff'" in text
    assert "Revised readings: 24 of 1 household, on 2025-06-03, by 2.parquet" in text
    assert "silent for 2 days: 1 (synthetic-001)" in text and "net value" not in text
    assert f"full run of {finished:%Y-%m-%d %H:%M}" in text
    for name, rows in modelled.items():
        assert_frame_equal(site.sql(f"FROM {name}"), rows)
    record = "SELECT run_id, results_solved + results_reused, modelled_utc FROM runs"
    assert site.sql(record).rows() == [(2, 0, finished)]
    causes = site.sql("SELECT reason_code FROM households ORDER BY household_id")
    assert causes["reason_code"].to_list() == [None, None, "not_solved"]
    index = site.workspace / "reports" / "index.html"
    assert "those of the full run of" in index.read_text("utf-8")
    text = run(replace(job, measured_only=True)).text()
    assert "Events: none new" in text and "none; 1 still silent" in text

    assert "3 households audited" in run(job).text()
    assert "those of the full run of" not in index.read_text("utf-8")
    site.configure(QUICK, PROGRAM, TARIFF.replace("High4of5", "High3of5"))
    assert "have no modelled tables" in run(replace(job, measured_only=True)).text()
    assert site.sql("FROM household_audit").is_empty()


@pytest.mark.parametrize("has_weather", [True, False])
def test_a_reading_long_after_the_season_solves_nothing(site, has_weather):
    site.configure(QUICK, PROGRAM, f'{TARIFF}[[designs]]\nbaseline = "caiso-residential"')
    readings = fleet_readings(site, 2)
    readings.write_parquet(site.meters / "1.parquet")
    site.run(events=log_of(site, EVENTS), weather=site.weather() if has_weather else ())
    late = readings.head(24).with_columns(pl.col("start").dt.offset_by("9mo"))
    late.write_parquet(site.meters / "2.parquet")
    solved = site.run().sql("SELECT results_solved FROM runs ORDER BY run_id")
    assert solved.rows() == [(4,), (0,)]


def drop_the_nights_files(folder, readings, night):
    """Home 1 is sometimes four days late, and home 2 is sometimes misread until later."""

    def write(name, rows):
        rows.write_parquet(folder / f"{name}.parquet")

    def on(days_ago):
        return readings.filter(DAY.eq(FIRST_NIGHT + timedelta(night - days_ago)))

    today = on(0).filter(~of_home(1) | (night % 5 != 2) | (night > 55))
    is_misread = of_home(2) & (night % 3 == 2) & (night < 40)
    write(f"night-{night}", today.with_columns(pl.col("kwh") * (1 + is_misread * 0.5)))
    if night % 5 == 1 and night > 4:
        write(f"late-{night}", on(4).filter(of_home(1)))
    # The corrections come after 6 days, or after 21 and so into sealed history.
    for delay, remainder in ((6, 2), (21, 5)):
        if night >= delay and (night - delay) % 6 == remainder and night - delay < 40:
            write(f"correction-{night}-{delay}", on(delay).filter(of_home(2)))
    if night % 10 == 9:
        (folder / f"resent-{night}.parquet").write_bytes((folder / "night-2.parquet").read_bytes())


def ingest(site):
    workspace = Workspace(site.workspace)
    with workspace.writing():
        ingest_meters(workspace.store(), [site.meters], load_config(site.config).ingest_options())


def issue_what_is_due(folder):
    workspace = Workspace(folder)
    with workspace.writing():
        if (due := credits_due(workspace, Credits())).payments.height:
            issue(workspace, due)


def test_sixty_nights_pay_to_the_cent_what_a_fresh_run_settles(new_site):
    site, fresh = (
        new_site(name).configure(QUICK, PROGRAM, TARIFF, top="keep_runs = 2") for name in "ab"
    )
    readings = fleet_readings(site, 3)
    readings.filter(DAY < FIRST_NIGHT).write_parquet(site.meters / "history.parquet")
    run_command = ["run", *site.arguments, "--direct", "--measured-only"]
    issue_command = ["credits", "--issue", "-w", site.workspace]
    # By night: the command, and the syncs that it lives for. They end it while it ingests, before
    # it publishes, with a batch written and not recorded, and with one recorded and not printed.
    kills = {11: (run_command, 1), 23: (run_command, 20), 13: (issue_command, 1)}
    kills[27] = (issue_command, 4)

    def kill(night, command):
        if night in kills and kills[night][0] is command:
            arguments = [sys.executable, "-c", KILLED_AT_A_SYNC, *command, kills[night][1]]
            assert subprocess.run(list(map(str, arguments)), capture_output=True).returncode == 9

    for night in range(60):
        drop_the_nights_files(site.meters, readings, night)
        kill(night, run_command)
        today = FIRST_NIGHT + timedelta(night)
        this_week = [day for day in EVENTS if today - timedelta(9) < day <= today]
        # Every night's files are ingested. To keep the test short, only some nights are measured.
        ingest(site)
        is_issue = night % 7 == 6 or night == 59
        if is_issue or night in kills:
            site.run(events=log_of(site, this_week), add_events=True, measured_only=True)
        if is_issue:
            kill(night, issue_command)
            issue_what_is_due(site.workspace)

    readings.filter(DAY.le(today)).write_parquet(fresh.meters / "final.parquet")
    fresh.run(events=log_of(fresh, EVENTS))
    settled = fresh.sql("""SELECT household_id, event_date,
            round(rebate::DECIMAL(18, 9), 2) AS amount
        FROM settlements WHERE amount <> 0 ORDER BY ALL""")
    paid = site.sql("""SELECT household_id, event_date, sum(amount::DECIMAL(18, 2)) AS total
        FROM issued_credits GROUP BY ALL HAVING total <> 0 ORDER BY ALL""")
    assert paid.rows() == settled.rows() and paid.height > 15
    causes = site.sql("SELECT cause FROM issued_credits WHERE kind = 'true_up'")["cause"]
    assert causes.len() >= 3 and causes.str.contains(r"correction-|late-").all()
    nightly, at_once = Workspace(site.workspace), Workspace(fresh.workspace)
    for name, table in schema.tables().items():
        if table.basis == "measured":
            assert_frame_equal(nightly.table(name), at_once.table(name), check_exact=True)
