"""The page's what-if panel, in a browser, against the SQL that ranks."""

import re

import pytest
from pytest import approx

from pipelines.reports.verdict import word_verdict
from warehouse.catalog.query import records
from warehouse.workspace import Workspace

ROWS = """[...document.querySelectorAll('#what-if-table tbody tr')].map((row) => ({
    name: row.cells[0].firstChild.textContent,
    status: row.cells[0].querySelector('small')?.textContent,
    split: row.querySelector('.bar')?.ariaLabel,
    figures: [...row.cells].slice(2).map((cell) => cell.textContent).join(' '),
}))"""
FIGURES = ("rebates", "real_kwh", "cost_per_real_kwh", "break_even_value_per_kwh", "net_value")


def assert_rounds_to(text, values):
    shown = re.findall(r"-?\d+\.?\d*|n/a", re.sub(r"[$,]", "", text))
    assert len(shown) == len(values), text
    for digits, value in zip(shown, values, strict=True):
        half = 0.501 * 10 ** -len(digits.partition(".")[2])
        assert digits == "n/a" if value is None else float(digits) == approx(value, abs=half), text


def assert_equals_sql(page, connection, **settings):
    """Returns the kind of verdict."""

    def ranked(**given):
        arguments = ", ".join(f"{name} := {value!r}" for name, value in given.items())
        return records(connection, f"FROM rank_designs({arguments})")

    rows, shown = ranked(**settings), page.evaluate(ROWS)
    honest = {row["design"]: row for row in ranked(**settings | {"gaming": 0})}
    paying = sum(row["is_eligible"] and row["net_value"] > 0 for row in rows)
    assert shown.pop(paying)["name"] == "Run no program"
    for line, row in zip(shown, rows, strict=True):
        status = "Recommended" if row["is_recommended"] else "Tied" * row["is_tied"]
        status = f"Ruled out: {row['reason']}" if row["reason"] else status
        assert (line["name"], line["status"]) == (row["design"], status)
        error = [2 * row["net_value_error"]] if row["net_value_error"] else []
        assert_rounds_to(line["figures"], [*(row[name] for name in FIGURES), *error])
        fair, fleet = row["real_reduction_pay"], honest[row["design"]]
        natural = fleet["rebates"] - fleet["real_reduction_pay"]
        assert_rounds_to(line["split"], [fair, natural, row["rebates"] - fair - natural])
    verdict = word_verdict(rows, records(connection, "FROM runs")[-1])
    assert page.inner_text("#what-if-verdict") == verdict.headline
    assert float(page.input_value("#worth")) == approx(rows[0]["value_per_kwh"], abs=0.005)
    return verdict.kind


@pytest.fixture
def connection(demo, page):
    page.goto((demo.workspace / "reports/index.html").as_uri())
    with Workspace(demo.workspace).connect() as connection:
        yield connection


def test_each_control_redraws_the_ranking_as_sql_does(page, connection):
    assert_equals_sql(page, connection)
    assert not page.is_visible("#what-if-changed")
    others = records(connection, "SELECT events FROM event_scenarios WHERE events <> 'as_set'")
    assert others
    moves = [
        *(("select#events", row["events"], {"events": row["events"]}) for row in others),
        ("[type=range][name=gaming]", "60", {"gaming": 0.6}),
        ("[type=range][name=devices]", "40", {"devices": 0.4}),
        ("input#worth", "12.5", {"worth": 12.5}),
        ("select#flexibility", "calculating", {"flexibility": "calculating"}),
        ("select#flexibility", "less_flexible", {"flexibility": "less_flexible"}),
        ("input#devices", "100", {"devices": 1}),
        ("input#gaming", "0", {"gaming": 0}),
        ("[type=range][name=worth]", "0", {"worth": 0}),
    ]
    settings = {}
    for control, value, change in moves:
        before = page.evaluate(ROWS)
        (page.select_option if control.startswith("select") else page.fill)(control, value)
        settings |= change
        assert_equals_sql(page, connection, **settings)
        assert page.evaluate(ROWS) != before and page.is_visible("#what-if-changed")
    page.click("#what-if-reset")
    assert_equals_sql(page, connection)
    assert not page.is_visible("#what-if-changed")


def test_the_verdict_turns_at_the_break_even_value(page, connection):
    lowest = "SELECT min(break_even_value_per_kwh) FROM rank_designs() WHERE is_eligible"
    break_even, kinds = connection.sql(lowest).pl().item(), []
    for worth in (round(break_even + step, 2) for step in (-0.02, 0.02, 50)):
        page.fill("input#worth", str(worth))
        kinds.append(assert_equals_sql(page, connection, worth=worth))
    assert kinds[:2] == ["none_pays", "may_not_pay"] and kinds[2] in (
        "leads",
        "tie",
        "customers_disagree",
    )


def test_a_kw_is_worth_its_hours_and_a_mistyped_number_is_refused(page, connection):
    hours = connection.sql("SELECT event_hours FROM event_scenarios WHERE position = 1").pl().item()
    page.fill("input#kw", "60")
    for box, text in (("input#gaming", "150"), ("input#worth", "2,5")):
        page.locator(box).clear()
        page.locator(box).press_sequentially(text)
        assert f'"{text}" was not used' in page.inner_text("#what-if-error")
        page.press(box, "Tab")
        assert_equals_sql(page, connection, worth=60 / hours)


def test_a_share_out_of_range_is_not_ranked(page, connection):
    for text in ("250", "-1", ""):
        page.fill("input#gaming", text)
        page.press("input#gaming", "Tab")
        assert page.input_value("input#gaming") == "10"
    assert_equals_sql(page, connection)
