import re
import shutil
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from pipelines.cli.app import app
from pipelines.studies.fleet import StudyHousehold
from warehouse.workspace import Workspace

FORMULA, CONSTANT = "=2+$x$", "constant"
NAMES = [FORMULA, CONSTANT, *(f"home{number}" for number in range(14))]
CONFIG = """
timezone = "UTC"
is_synthetic = true
[program]
window = "18:00-19:00"
season = [2021-02-01, 2021-03-26]
[events]
calendars = 10
[solver]
precision = "fast"
[recommendation]
less_flexible_factor = 1
[[designs]]
name = "current"
baseline = "High2of3"
rebate_price = 0.06
"""


def draudit(*words):
    result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def query(folder, sql):
    with Workspace(folder).connect() as catalog:
        return catalog.sql(sql).pl()


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    root, rng = tmp_path_factory.mktemp("studies"), np.random.default_rng(0)
    hours = pl.datetime_range(datetime(2021, 1, 1), datetime(2021, 3, 31), "1h", eager=True)
    readings = [
        pl.DataFrame({"household_id": name, "timestamp": hours}).with_columns(
            kwh=np.where(
                (hours.dt.hour() == 18) & (name == CONSTANT), 2, rng.lognormal(0.5, 0.3, len(hours))
            )
        )
        for name in NAMES
    ]
    pl.concat(readings).write_csv(root / "meters.csv", float_precision=3)
    (root / "audit.toml").write_text(CONFIG)
    draudit("run", root / "meters.csv", "-w", root / "w", "-c", root / "audit.toml", "--direct")
    return root / "w"


@pytest.fixture
def folder(audited, tmp_path):
    return shutil.copytree(audited, tmp_path / "w", symlinks=True)


def test_each_household_gets_a_verdict_on_each_rebate(folder):
    draudit("study", "peak-time-rebate", "-w", folder, "--rebate", 0.03, "--rebate", 0.2)
    rows = query(folder, "FROM peak_time_rebate JOIN household_fits USING (household_id)")
    assert rows.height == 2 * len(NAMES)
    varying = rows.filter(pl.col("household_id") != CONSTANT)
    assert set(varying.filter(rebate_price=0.03)["verdict"]) == {"shifts"}
    dear = rows.filter(rebate_price=0.2)
    assert dear["setting_kwh"].to_list() == pytest.approx(dear["max_kwh"].to_list())
    # With no room to inflate, a constant load is cut by the rebate over the curvature.
    constant = rows.filter(household_id=CONSTANT, rebate_price=0.03).row(0, named=True)
    assert constant["real_kwh"] == pytest.approx(constant["shape"] * 0.03 / 0.12)
    assert constant["verdict"] == "reduces"
    written = pl.read_csv(folder / "studies" / "peak-time-rebate" / "households.csv")
    assert f"'{FORMULA}" in written["household_id"] and written["is_synthetic"].all()


def test_the_comparison_gathers_each_mechanism_once(folder):
    assert query(folder, "FROM mechanism_comparison")["design"].to_list() == ["current"]
    draudit("study", "online-learning", "-w", folder, "--lookahead", 3)
    draudit("study", "auction", "-w", folder)
    draudit("study", "online-learning", "-w", folder, "--lookahead", 0)
    rows = query(folder, "FROM mechanism_comparison")
    assert rows["mechanism"].to_list() == ["baseline", *["online learning"] * 5, "auction"]
    assert set(rows["households"]) == {len(NAMES)} and rows["events"].n_unique() == 1
    assert rows.drop("gaming_net_value").null_count().sum_horizontal().item() == 0

    design, audit = rows.row(0, named=True), Workspace(folder).table("design_audit")
    assert design["cost_per_real_kwh"] == pytest.approx(audit["cost_per_real_kwh"].item())
    overpaid = audit["natural_overpayment"] + audit["gaming_overpayment"]
    assert design["overpayment"] == pytest.approx(overpaid.item())

    # Customers who do not look ahead get a true baseline, and cut 0.06 / curvature each event.
    averaging = rows.filter(design="Averaging").row(0, named=True)
    cut = Workspace(folder).table("household_fits")["shape"].sum() * 0.06 / 0.12
    assert averaging["real_kwh"] == pytest.approx(cut * averaging["events"], rel=1e-3)
    assert averaging["cost_per_real_kwh"] == pytest.approx(0.06)
    assert averaging["overpayment"] == pytest.approx(0, abs=1e-9)
    assert averaging["customer_gain"] == pytest.approx(averaging["net_payments"] / 2, rel=1e-3)

    # Each payment misses by the distance of that day's load from the mean of the quiet days'.
    quiet_days, missed_kwh = int(re.search(r"(\d+) quiet", averaging["assumptions"])[1]), 0
    for home in query(folder, "FROM household_days").partition_by("household_id"):
        drawn = np.random.default_rng(0).choice(home["kwh"].to_numpy(), (1 + quiet_days, 20_000))
        missed_kwh += averaging["events"] * np.abs(drawn[0] - drawn[1:].mean(axis=0)).mean()
    mispayment = averaging["real_kwh"] * 0.42 - averaging["honest_net_value"]
    assert mispayment == pytest.approx(0.06 * missed_kwh, rel=0.05)
    ranked = [query(folder, f"FROM rank_designs(gaming := {share})") for share in (0, 1)]
    assert [design["honest_net_value"], design["gaming_net_value"]] == pytest.approx(
        [each["net_value"].item() for each in ranked]
    )

    auction = rows.row(-1, named=True)
    mean = query(folder, "FROM auction_outcomes WHERE sweep = 'headline' AND provider = 'auction'")
    assert auction["cost_per_real_kwh"] == pytest.approx(mean["cost_per_real_kwh"].item())
    assert auction["real_kwh"] == pytest.approx(mean["real_kwh"].item() * auction["events"])
    assert "Truthful auction" in (folder / "reports" / "index.html").read_text("utf-8")


def test_on_peak_events_a_baseline_comes_from_the_days_before():
    loads = np.array([1.0, 9, 2, 3, 8, 4, 7])
    home = StudyHousehold("home", None, -0.1, loads, 9, loads > 5)
    assert home.event_loads.tolist() == [9, 8, 7]
    assert home.baselines(2).tolist() == [1.5, 2.5, 3.5]


def test_users_drawn_like_the_households_are_not_published(folder, tmp_path):
    draudit("study", "auction", "-w", folder, "--users", 40, "--out", tmp_path / "drawn")
    assert pl.read_csv(tmp_path / "drawn" / "users.csv").height == 40
    assert Workspace(folder).table("auction_households").is_empty()
