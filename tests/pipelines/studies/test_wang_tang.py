from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
import typer
from typer.testing import CliRunner

from drcore import simulate
from pipelines.cli.wang_tang import command
from pipelines.demo.synthetic import SyntheticFleet
from pipelines.studies.wang_tang import claims, experiments
from pipelines.studies.wang_tang.home import HomeOptions, load
from pipelines.studies.wang_tang.setting import CaseStudy
from warehouse.errors import InputError

SYNTHETIC = HomeOptions(None, None, None, (), "US", False, None, None)


@pytest.fixture(scope="module")
def two_homes(tmp_path_factory):
    path = tmp_path_factory.mktemp("meters") / "homes.csv"
    fleet = SyntheticFleet(date(2025, 1, 1), date(2025, 3, 31))
    flat = fleet.readings(2, np.ones(fleet.hour.size))
    pl.concat([fleet.readings(1), flat]).write_csv(path)
    return replace(SYNTHETIC, path=path, timezone="America/New_York")


def test_the_command_writes_every_figure_labelled_synthetic(tmp_path, monkeypatch):
    monkeypatch.setattr(experiments, "QUICK", experiments.StudySize(4, "fast", "fast", 2))
    app = typer.Typer()
    app.command()(command)
    result = CliRunner().invoke(
        app, ["--quick", "--out", str(tmp_path), "--dates", "2025-07-01:2025-08-08"]
    )
    assert result.exit_code == 0, result.output
    assert "synthetic data" in result.stdout
    for name in (*(f"figure_{number}" for number in range(1, 10)), "theorem_4"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert pl.read_csv(tmp_path / f"{name}.csv")["is_synthetic"].all()
    verdicts = pl.read_csv(tmp_path / "claims.csv")
    assert {f"Figure {number}" for number in range(1, 10)} < set(verdicts["source"])
    assert verdicts.filter(paper="Natural bias falls as X rises")["holds"].item()
    assert not verdicts.filter(pl.col("source").str.starts_with("Proposition"))["holds"].any()
    gamed = pl.read_csv(tmp_path / "figure_6.csv").filter(solver="planes")
    assert gamed.height == 21
    assert (gamed["manipulation_pct"] > 0).all()


def test_apartment_21_gives_the_known_fit_and_natural_bias(shared):
    request = replace(
        SYNTHETIC,
        path=shared / "data/umass/2015/Apt21_2015.csv.gz",
        window="09:00-10:00",
        dates=("2015-01-26:2015-04-13", "2015-11-05:2015-12-31"),
        keep_zeros=True,
    )
    setting = CaseStudy.of(load(request), None, 0)
    assert setting.loads.shape == (100, 93)
    assert (setting.fit.shape, setting.fit.ratio(0.12)) == pytest.approx((1.684, 1.164), abs=1e-3)
    seasons = setting.loads, setting.is_event
    biases = [simulate(setting.problem(x, 7), "honest", *seasons).bias_pct for x in (3, 5, 7)]
    assert biases == pytest.approx([46, 21, -2], abs=2)


def test_a_home_that_cools_gets_its_summer_and_events_in_the_heat():
    home = load(SYNTHETIC)
    assert len(home.dates) == 93
    assert {day.month for day in home.dates} <= {5, 6, 7, 8, 9, 10}
    assert date(2025, 7, 4) not in home.dates
    setting = CaseStudy.of(home, None, 0)
    assert setting.is_event.mean() == pytest.approx(0.3, abs=0.03)
    assert np.corrcoef(setting.is_event.mean(axis=0), home.temperature_c)[0, 1] > 0.8


def test_a_file_gives_its_readings_and_the_days_before_the_season(two_homes):
    asked = {"window": "18:00-19:00", "dates": ("2025-02-03:2025-03-07",)}
    home = load(replace(two_homes, household="synthetic-001", **asked))
    evenings = SyntheticFleet(date(2025, 1, 1), date(2025, 3, 31)).kwh(1)[18::24].round(3)
    assert home.kwh[:5] == pytest.approx(evenings[33:38])
    assert home.start[:5] == pytest.approx(evenings[30:25:-1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "2 households. Give --household one of: synthetic-001, synthetic-002"),
        ({"household": "Apt9"}, "no household 'Apt9'"),
        ({"household": "synthetic-002"}, "uses the same"),
        ({"household": "synthetic-001", "dates": ("2025-01-06:2025-01-10",)}, "has 5 weekdays"),
        ({"household": "synthetic-001", "holidays": "Narnia"}, "--holidays"),
        ({"dates": ("spring",)}, "not a range"),
        ({"dates": ("2025-03-01:2025-01-01",)}, "first day first"),
        ({"window": "9am"}, "--window"),
        ({"timezone": "Mars/Olympus"}, "--timezone: 'Mars/Olympus' is not a time zone"),
        ({"path": None}, "goes with a meter file"),
    ],
)
def test_bad_input_is_named(two_homes, changes, message):
    with pytest.raises(InputError, match=message):
        load(replace(two_homes, **changes))


def test_a_threshold_needs_temperatures_that_reach_it():
    home = load(SYNTHETIC)
    with pytest.raises(InputError, match="outside the season's temperatures"):
        CaseStudy.of(home, 80, 0)
    with pytest.raises(InputError, match="--weather"):
        CaseStudy.of(replace(home, temperature_c=None), 20, 0)


@pytest.mark.parametrize(
    ("manipulation", "holds"),
    [([60, 70, 45, 30, 22, 17, 14], True), ([60, 70, 45, 30, 40, 17, 14], False)],
)
def test_a_second_peak_overturns_the_claim(manipulation, holds):
    results = pl.DataFrame(
        {"solver": solver, "y": y, "rebate_price": price, "x": x + 1}
        | {"manipulation_pct": float(manipulation[x]), "natural_bias_pct": 6.0 - x}
        for solver in ("planes", "exact")
        for y in range(3, 8)
        for price in (0.06, 0.12, 0.18)
        for x in range(y)
    )
    verdicts = [each.holds for each in claims.about_manipulation(results) if "peak" in each.paper]
    assert verdicts == [holds] * 3
