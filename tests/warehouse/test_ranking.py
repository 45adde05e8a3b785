"""The ranking's SQL on planted totals, against arithmetic on paper."""

from dataclasses import replace

import duckdb
import numpy as np
import pytest
from pytest import approx

from pipelines.reports.verdict import _robustness, word_verdict
from pipelines.reports.what_if import what_if_answers
from warehouse.catalog import schema
from warehouse.catalog.query import records

READ = ("runs", "designs", "scenario_totals", "scenario_resamples", "event_scenarios")
READ += ("design_scenarios", "program_impact")
HONEST = {"called_load_kwh": 1000, "event_load_kwh": 1000, "real_kwh": 100, "credited_kwh": 120}
HONEST |= {"rebates": 120, "penalties": 0, "underpayment": 0, "extra_kwh": 0}
CREDIT = """CREATE TABLE credit_against_impact (design VARCHAR, coverage DOUBLE,
    credited_kwh DOUBLE, credited_over_cut DOUBLE, credited_over_cut_low DOUBLE)"""


class Planted:
    """A rebate of 1, a kWh worth 2 over 30 hours, waste at 0.1, and a tenth who game."""

    def __init__(self):
        self.connection, definitions = duckdb.connect(), schema.definitions()
        for sql in (*(schema.tables()[name].sql for name in READ), CREDIT):
            self.connection.execute(sql)
        needed = schema.needed_by("rank_designs", given={"credit_against_impact"})
        for name in definitions:
            if name in needed - {"credit_against_impact"}:
                self.connection.execute(definitions[name])
        limits = {"strategic_share": 0.1, "min_reduction_pct": 1, "min_paid_pct": 75}
        self.add("runs", run_id=1, value_per_kwh=2, retail_price=0.1, **limits)
        self.add("event_scenarios", events="as_set", event_hours=30, value_per_kwh=2)

    def add(self, table, **row):
        values = ", ".join(f"{value!r} AS {name}" for name, value in row.items())
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT {values}")

    def design(self, name, gaming=None, shifts=(0, 0), device="none", share=1, **honest):
        if device == "none":
            self.add("designs", design=name, rebate_price=1)
        for behaviour, changed in (("honest", {}), ("gaming", gaming or {})):
            key = {"design": name, "events": "as_set", "flexibility": "fitted"}
            key |= {"device": device, "behaviour": behaviour}
            self.add("scenario_totals", **key, share=share, **HONEST | honest | changed)
            for number, cost in enumerate(shifts):
                shift = {"resample": number, "real_kwh_shift": 0, "cost_shift": cost}
                self.add("scenario_resamples", **key, **shift)
        return self

    def ranked(self, arguments=""):
        rows = records(self.connection, f"FROM rank_designs({arguments})")
        self.verdict = word_verdict(rows, rows[0]["value_per_kwh"], "$")
        self.recommended = [row["design"] for row in rows if row["is_recommended"]]
        return {row["design"]: row for row in rows}


@pytest.fixture
def planted():
    return Planted()


def test_no_design_is_recommended_when_all_lose_money(planted):
    planted.design("a", rebates=250).design("b", real_kwh=10, rebates=40)
    rows = planted.ranked()
    assert [rows[name]["net_value"] for name in "ab"] == approx([-50, -20])
    assert not planted.recommended
    assert "pays below a value of $2.50 a kWh ($75 a kW-year)" in planted.verdict.headline
    assert planted.ranked("worth := 2.51")["a"]["net_value"] == approx(1)
    assert planted.recommended == ["a"]


def test_waste_is_charged_and_gaming_is_never_a_gain(planted):
    planted.design("wasteful", {"extra_kwh": 1000}, rebates=115).design("sound")
    planted.design("flattered", {"real_kwh": 400, "rebates": 430}, rebates=125)
    net = {name: row["net_value"] for name, row in planted.ranked().items()}
    assert net == approx({"sound": 80, "wasteful": 75, "flattered": 75})
    assert planted.recommended == ["sound"]
    assert planted.ranked("gaming := 1")["flattered"]["break_even_value_per_kwh"] == approx(1.25)


def test_coverage_is_of_the_events_called_and_nothing_is_scaled_up(planted):
    planted.design("patchy", event_load_kwh=200, real_kwh=20, rebates=20)
    row = planted.ranked()["patchy"]
    assert (row["coverage"], row["net_value"]) == approx((0.2, 20))
    assert row["reason"] == "has no baseline for most events" and not planted.recommended


def test_real_events_overrule_a_model_that_flatters_a_rule(planted):
    planted.design("adjusted", rebates=100, credited_kwh=100).design("plain")
    planted.ranked()
    assert planted.recommended == ["adjusted"]
    # Of 1,000 kWh, 100 were cut. The adjusted rule credited 130, and the plain one 105.
    planted.add("program_impact", reference_kwh=1000)
    for name, ratio in (("adjusted", 1.3), ("plain", 1.05)):
        ratios = {"credited_over_cut": ratio, "credited_over_cut_low": ratio / 1.15}
        planted.add(
            "credit_against_impact", design=name, coverage=1, credited_kwh=100 * ratio, **ratios
        )
    rows = planted.ranked()
    assert [rows[name]["measured_overpayment"] for name in ("adjusted", "plain")] == approx([15, 0])
    assert rows["adjusted"]["net_value"] == approx(85) and planted.recommended == ["plain"]


@pytest.mark.parametrize(
    ("first", "second", "verdict", "tied"),
    [
        ((30, -30), (28, -28), "leads", []),  # Noise that both share decides nothing.
        ((3, -3), (-3, 3), "tie", ["a", "b"]),
        ((45, -45), (45, -45), "may_not_pay", ["a"]),
    ],
)
def test_a_lead_must_be_more_than_resampling_explains(planted, first, second, verdict, tied):
    rows = planted.design("a", shifts=first).design("b", shifts=second, rebates=130).ranked()
    assert planted.verdict.kind == verdict and planted.recommended == ["a"] * (verdict == "leads")
    assert [name for name, row in rows.items() if row["is_tied"]] == tied


def test_any_mix_of_devices_and_gaming_is_a_weighted_sum(planted):
    planted.design("a", {"rebates": 300}, share=0.95)
    planted.design("a", {"rebates": 2000}, device="battery", share=0.05, real_kwh=500, rebates=510)
    for gaming, owning in np.random.default_rng(0).random((2, 2)).round(3):
        rebates = [1 - owning, owning] @ np.array([[120, 300], [510, 2000]]) @ [1 - gaming, gaming]
        row = planted.ranked(f"worth := 3, gaming := {gaming}, devices := {owning}")["a"]
        assert row["net_value"] == approx(3 * (100 + 400 * owning) - rebates)


@pytest.mark.parametrize(("worth", "holds"), [(3, True), (1.3, False)])
def test_a_recommendation_holds_only_where_it_surely_pays(planted, worth, holds):
    planted.design("a", shifts=(10, -10))
    rows = [planted.ranked(f"worth := {worth}")["a"] | {"change": "another worth"}]
    assert rows[0]["net_value"] > 0
    planted.ranked()
    verdict = replace(planted.verdict, what_ifs=rows)
    assert [answer["holds"] for answer in what_if_answers(verdict, "$")] == [holds]
    assert f"in {holds:d} of 1 what-if" in next(_robustness(verdict, rows))


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("gaming := 10", "gaming is a share from 0 to 1"),
        ("gaming := -0.1", "gaming is a share from 0 to 1"),
        ("devices := 5", "devices is a share from 0 to 1"),
        ("worth := -1", "worth is money per kWh, from 0 up"),
        ("worth := 'nan'", "worth is money per kWh, from 0 up"),
        ("flexibility := 'less'", r"flexibility must be one of \[fitted\], not less"),
        ("events := 'many'", r"events must be one of \[as_set\], not many"),
    ],
)
def test_an_assumption_that_cannot_be_ranked_is_refused(planted, argument, message):
    with pytest.raises(duckdb.InvalidInputException, match=message):
        planted.design("a").ranked(argument)


def test_a_run_that_played_no_design_has_an_empty_ranking(planted):
    assert records(planted.connection, "FROM rank_designs()") == []
