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
READ += ("design_scenarios", "program_impact", "control_validation")
HONEST = {"called_load_kwh": 1000, "event_load_kwh": 1000, "real_kwh": 100, "credited_kwh": 120}
HONEST |= {"rebates": 120, "penalties": 0, "underpayment": 0, "extra_kwh": 0}


class Planted:
    """A rebate of 1, a kWh worth 2 over 30 hours, waste at 0.1, and a tenth who game."""

    def __init__(self):
        self.connection, definitions = duckdb.connect(), schema.definitions()
        for name in READ:
            self.connection.execute(schema.tables()[name].sql)
        for name in definitions:
            if name in schema.needed_by("rank_designs"):
                self.connection.execute(definitions[name])
        limits = {"strategic_share": 0.1, "min_reduction_pct": 1, "min_paid_pct": 75}
        self.add("runs", run_id=1, currency="$", value_per_kwh=2, retail_price=0.1, **limits)
        self.add("event_scenarios", events="as_set", event_hours=30, value_per_kwh=2)

    def add(self, table, **row):
        values = ", ".join(f"{value!r} AS {name}" for name, value in row.items())
        self.connection.execute(f"INSERT INTO {table} BY NAME SELECT {values}")

    def set(self, assignments):
        self.connection.execute(f"UPDATE runs SET {assignments}")
        return self

    def design(
        self, name, gaming=None, shifts=(0, 0), device="none", share=1, variant="fitted", **honest
    ):
        if (device, variant) == ("none", "fitted"):
            self.add("designs", design=name, rebate_price=1)
        for behaviour, changed in (("honest", {}), ("gaming", gaming or {})):
            key = {"design": name, "events": "as_set", "flexibility": variant}
            key |= {"device": device, "behaviour": behaviour}
            self.add("scenario_totals", **key, share=share, **HONEST | honest | changed)
            for number, cost in enumerate(shifts):
                shift = {"resample": number, "real_kwh_shift": 0, "cost_shift": cost}
                self.add("scenario_resamples", **key, **shift)
        return self

    def ranked(self, arguments=""):
        rows = records(self.connection, f"FROM rank_designs({arguments})")
        (self.run,) = records(self.connection, "FROM runs")
        self.verdict = word_verdict(rows, self.run)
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


def test_measured_homes_get_no_advice_without_a_sure_cut(planted):
    planted.design("a").add("program_impact", cut_kwh=100, cut_low_kwh=-1)
    assert planted.ranked()["a"]["verdict"] == "leads"  # The user assumed this customer.
    assert planted.set("paid_price = 1").ranked()["a"]["verdict"] == "no_measured_cut"
    assert not planted.recommended and "no sure cut" in planted.verdict.headline
    planted.connection.execute("UPDATE program_impact SET cut_low_kwh = 1")
    assert planted.ranked()["a"]["is_recommended"]


def test_a_tie_goes_to_the_design_in_use_and_else_to_the_highest_net_value(planted):
    planted.design("a", shifts=(3, -3)).design("b", shifts=(-3, 3), rebates=130)
    planted.design("far behind", rebates=160)
    for in_use, is_named, chosen, why in [
        ("b", True, "b", "it is in use"),
        ("b", False, "a", "highest net value"),
        ("far behind", True, "a", "highest net value"),
    ]:
        planted.set(f"design_in_use = '{in_use}', is_design_in_use_named = {is_named}").ranked()
        assert planted.recommended == [chosen] and why in planted.verdict.details[1]


@pytest.mark.parametrize(
    ("best_if_calculating", "verdict", "recommended"),
    [("a", "tie", ["a"]), ("b", "tie", ["b"]), ("c", "customers_disagree", [])],
)
def test_advice_must_suit_the_calculating_customer_too(
    planted, best_if_calculating, verdict, recommended
):
    planted.design("a", shifts=(3, -3)).design("b", shifts=(-3, 3), rebates=130)
    planted.design("c", rebates=160)
    for name in "abc":
        rebates = 110 if name == best_if_calculating else 150
        planted.design(name, variant="calculating", rebates=rebates)
    rows = planted.ranked()
    assert (planted.verdict.kind, planted.recommended) == (verdict, recommended)
    assert [name for name in rows if rows[name]["is_best_if_calculating"]] == [best_if_calculating]
    if not recommended:
        assert "choose a or b" in planted.verdict.details[0]
        assert planted.verdict.details[0].endswith("in reach, choose c.")


def test_running_costs_are_charged_for_the_events_that_are_compared(planted):
    row = planted.set("running_cost = 50").design("a", compared_load_kwh=800).ranked()["a"]
    assert (row["running_cost"], row["net_value"]) == approx((40, 200 - 120 - 40))
    assert (row["benefit_cost_ratio"], row["break_even_value_per_kwh"]) == approx((1.25, 1.6))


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
    assert planted.verdict.kind == verdict and planted.recommended == ["a"] * (
        verdict != "may_not_pay"
    )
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
    assert [answer["holds"] for answer in what_if_answers(verdict, planted.run)] == [holds]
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


def test_a_control_group_that_fails_validation_is_ruled_out():
    planted = Planted()
    for name, is_valid in (("follows", True), ("strays", False)):
        planted.design(name)
        planted.add("control_validation", design=name, is_valid=is_valid)
    reasons = planted.connection.sql("SELECT design, reason FROM rank_designs()").fetchall()
    assert dict(reasons) == {"follows": None, "strays": "has a control group that fails validation"}
