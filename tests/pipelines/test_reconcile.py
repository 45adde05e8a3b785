"""Bills that were made with one rule changed. Those from SQL share no code with the engine."""

import polars as pl
import pytest
from typer.testing import CliRunner

from pipelines import billing as reconcile
from pipelines.cli.app import app
from pipelines.cli.reconciling import settings_of_last_run
from pipelines.config.designs import Design
from tests.pipelines.conftest import Site
from tests.pipelines.test_tariffs import QUICK, designs
from warehouse.errors import InputError
from warehouse.workspace import Workspace

DATES = ("05-28", "05-29", "06-10", "06-24", "07-08", "07-09", "07-22")
OURS = 'baseline = "High4of5"\nrebate_price = 1\nadjustment = "ratio"\nadjustment_max_ratio = 1.2'
BILL = """
WITH hours AS (
    SELECT household_id, (start_utc - INTERVAL 4 HOUR)::DATE AS date,
        hour(start_utc - INTERVAL 4 HOUR) AS hour, kwh FROM readings
), days AS (
    SELECT household_id, date, sum(kwh) FILTER (hour IN (17, 18)) AS kwh,
        sum(kwh) FILTER (hour IN (15, 16)) AS before FROM hours GROUP BY ALL
), recent AS (
    SELECT event_date, days.* FROM (SELECT event_date FROM events)
    JOIN days ON date < event_date - {skipped}
    WHERE isodow(date) < 6 AND date NOT IN ({holidays})
        AND date NOT IN (SELECT event_date FROM events)
    QUALIFY row_number() OVER (PARTITION BY household_id, event_date ORDER BY date DESC) <= 5
), used AS (
    FROM recent QUALIFY rank() OVER (PARTITION BY household_id, event_date ORDER BY kwh DESC) <= 4
), by_hour AS (
    SELECT u.household_id, event_date,
        avg(b.kwh) * least(d.before / avg(u.before), {cap}) * {deadband} - a.kwh AS cut
    FROM used AS u JOIN hours AS b USING (household_id, date)
    JOIN hours AS a ON (a.household_id, a.date, a.hour) = (u.household_id, event_date, b.hour)
    JOIN days AS d ON (d.household_id, d.date) = (u.household_id, event_date)
    WHERE b.hour IN (17, 18) GROUP BY u.household_id, event_date, b.hour, a.kwh, d.before
)
SELECT household_id AS account, event_date, round({credit}, 3) AS credited_kwh,
    round(least({price} * {credit}, {most}), 2) AS amount
FROM by_hour GROUP BY household_id, event_date ORDER BY ALL
"""
USUAL = {
    "skipped": 0,
    "holidays": "'2025-05-26', '2025-07-04'",
    "cap": 1.2,
    "deadband": 1,
    "credit": "greatest(sum(cut), 0)",
    "price": 1,
    "most": 999,
}


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("reconcile")).add(*range(1, 7))
    log = "date\n" + "".join(f"2025-{day}\n" for day in DATES)
    site.configure(QUICK, designs=designs(ours=OURS, other='baseline = "High5of10"'))
    return site.run(events=site.events(log)).kept_open()


def reconciled(site, bill, *arguments):
    bill.write_csv(site.folder / "bill.csv")
    command = ["reconcile", str(site.folder / "bill.csv"), "-w", str(site.workspace), *arguments]
    return CliRunner().invoke(app, command, catch_exceptions=False).stdout


@pytest.mark.parametrize(
    ("change", "subject", "setting"),
    [
        ({"holidays": "'2000-01-01'"}, "the holidays", 'holidays = "none"'),
        ({"holidays": USUAL["holidays"] + ", '2025-07-21'"}, "the holidays", "[2025-07-21]"),
        ({"credit": "sum(greatest(cut, 0))"}, "the floor", 'floor = "interval"'),
        ({"credit": "sum(cut)"}, "the floor", 'floor = "none"'),
        ({"cap": 1.07}, "the adjustment's cap", "adjustment_max_ratio = 1.07"),
        ({"most": 0.35}, "the rebate cap", "rebate_cap = 0.35"),
        ({"skipped": 1}, "the skipped days before an event", "skip_days_before = 1"),
        ({"deadband": 0.93}, "the deadband", "deadband_pct = 7"),
        ({"price": 1.25}, "the price", "rebate_price = 1.25"),
        ({"credit": "if(sum(cut) < 0.5, 0, sum(cut))"}, "the minimum credit", "kwh = 0.5"),
    ],
)
def test_the_one_changed_rule_is_named(fleet, change, subject, setting):
    text = reconciled(fleet, fleet.sql(BILL.format(**USUAL | change)), "-d", "ours")
    (verdict,) = (line for line in text.splitlines() if line.startswith("One change"))
    assert f": {subject}." in verdict and setting in verdict and "would then differ" not in verdict


def test_a_large_fleet_finds_the_change_on_a_sample(fleet, monkeypatch):
    monkeypatch.setattr(reconcile, "TRIAL_HOMES", 2)
    bill = fleet.sql(BILL.format(**USUAL | {"skipped": 1})).drop("credited_kwh")
    assert "The bill fits skip_days_before = 1." in reconciled(fleet, bill, "-d", "ours")


def test_a_right_bill_agrees_also_by_interval_or_without_its_zeros(fleet):
    bill = fleet.sql(BILL.format(**USUAL))
    halves = [
        bill.with_columns(pl.col("credited_kwh", "amount") / 2, start=pl.lit(time))
        for time in ("17:00", "18:00")
    ]
    for each in (bill, bill.filter(pl.col("credited_kwh") > 0)):
        assert "The bill agrees" in reconciled(fleet, each, "-d", "ours")
    assert "The bill agrees" in reconciled(
        fleet, pl.concat(halves), "-d", "ours", "--tolerance", "0.006"
    )


def test_a_bill_may_round_its_kwh_before_it_prices_them(fleet):
    bill = fleet.sql(BILL.format(**USUAL)).with_columns(pl.col("credited_kwh").round(1))
    for extra, agrees in ((0, True), (0.03, False)):
        priced = bill.with_columns(amount=pl.col("credited_kwh") + extra).with_columns(
            # One amount in cents shows that the bill is not rounded to tenths.
            pl.when(pl.int_range(pl.len()) == pl.col("amount").arg_max())
            .then(pl.lit(bill["amount"].max()))
            .otherwise("amount")
            .alias("amount")
        )
        assert ("The bill agrees" in reconciled(fleet, priced, "-d", "ours")) == agrees


def test_credits_that_are_written_as_negative_are_pointed_out(fleet):
    bill = fleet.sql(BILL.format(**USUAL)).with_columns(-pl.col("amount"))
    assert "figures are all negative" in reconciled(fleet, bill, "-d", "ours")


def test_stray_faults_are_listed_with_the_ledgers_days_and_blamed_on_no_rule(fleet):
    bill = fleet.sql(BILL.format(**USUAL)).drop("amount").cast({"event_date": pl.String})
    is_wrong = (pl.col("account") == "home2") & (pl.col("event_date") == "2025-06-10")
    strays = pl.DataFrame(
        [("home1", "2025-06-11", 1.0), ("who", "2025-06-10", 2.0)], bill.schema, orient="row"
    )
    bill = pl.concat([bill.with_columns(pl.col("credited_kwh") + is_wrong * 0.5), strays])
    assert "single changes to the rule explains most" in reconciled(fleet, bill, "-d", "ours")
    rows = pl.read_csv(reconciled(fleet, bill, "-d", "ours", "--format", "csv").encode())
    assert rows["cause"].to_list() == ["no such event for this home", None, "no readings"]
    assert rows["difference_kwh"].to_list() == pytest.approx([1, 0.5, 2], abs=1e-3)
    assert rows["baseline_days"][1] == fleet.value(
        "SELECT string_agg(candidate_date, ' ' ORDER BY candidate_date DESC) FROM baseline_ledger "
        "WHERE is_used AND household_id = 'home2' AND event_date = '2025-06-10' AND design = 'ours'"
    )


@pytest.mark.parametrize(
    ("arguments", "problem"), [((), "Say which"), (("-d", "x"), "no design 'x'")]
)
def test_the_design_must_be_plain(fleet, arguments, problem):
    with pytest.raises(InputError, match=f"{problem}.*'ours', 'other'"):
        reconciled(fleet, pl.DataFrame({"id": ["a"]}), *arguments)


def test_a_workspace_that_was_run_with_an_ignored_key_still_serves(tmp_path, monkeypatch):
    ignored = 'baseline = "moving-average"\nweights_by = "load"\nrebate_price = 1'
    site = Site(tmp_path).add(1, 2).configure(QUICK, designs=designs(ours=ignored))
    with monkeypatch.context() as earlier:
        earlier.setattr("pipelines.config.designs.KIND_KEYS", set())
        site.run(events=site.events("date\n2025-06-10\n2025-07-08\n"))
    with pytest.raises(InputError, match=r"designs\[1\]: weights_by would be ignored"):
        site.run()
    bill = site.sql("SELECT household_id, event_date, 1.25 * rebate AS amount FROM settlements")
    assert "The bill fits rebate_price = 1.25" in reconciled(site, bill)
    (design,) = settings_of_last_run(Workspace(site.workspace), None, None).designs
    assert Design(**design.model_dump()).weights_by is None


@pytest.mark.parametrize("setting", ["program.design_in_use", "design_search.current"])
def test_with_no_design_given_the_bill_follows_the_one_named_as_in_use(fleet, setting, tmp_path):
    table, key = setting.split(".")
    text = fleet.config.read_text()
    text += "" if f"[{table}]" in text else f"\n[{table}]\n"
    (named := tmp_path / "named.toml").write_text(
        text.replace(f"[{table}]", f'[{table}]\n{key} = "other"')
    )
    bill = fleet.sql("""SELECT household_id, event_date, credited_kwh FROM settlements
        WHERE design = 'other'""")
    printed = reconciled(fleet, bill, "-c", str(named))
    assert (
        printed == reconciled(fleet, bill, "-d", "other") != reconciled(fleet, bill, "-d", "ours")
    )
