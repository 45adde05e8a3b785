import csv
import re
import shutil
import zipfile
from datetime import date, datetime
from html import unescape
from pathlib import Path

import duckdb
import fastexcel
import polars as pl
import pytest
from pytest import approx

import draudit
from pipelines.reports import rewrite_reports
from pipelines.reports.measured import measured_context
from pipelines.reports.pages import page_name
from pipelines.reports.plot import Axis
from warehouse.export import export_tables
from warehouse.workspace import Workspace

ODD_IDS = ["<script>alert(1)</script>", "../x", "=1+1", "O'Neil", "a", "A", "{{ 7 * 7 }}", "007"]


def index(site):
    return site.workspace / "reports/index.html"


def household_page(site, name):
    return site.workspace / "reports/households" / page_name(name)


def assert_table(path, table, expected):
    """Each number in the table is the catalog's, rounded as shown."""
    body = re.search(rf'<table id="{table}".*?<tbody>(.*?)</tbody>', path.read_text("utf-8"), re.S)[
        1
    ]
    rows = re.findall(r"</th>(.*?)</tr>", body, re.S)
    assert len(rows) == expected.height > 0
    for row, values in zip(rows, expected.rows(), strict=True):
        text = re.sub(r"<[^>]*>", " ", row.partition('<td class="text">')[0])
        shown = re.findall(r"-?\d+\.?\d*", re.sub(r"[$,]", "", unescape(text)))
        assert len(shown) == len(values)
        for digits, value in zip(shown, values, strict=True):
            assert float(digits) == round(value, len(digits.partition(".")[2]))


def test_the_fleet_pages_figures_are_the_catalogs(demo):
    parts = ("rebates", "real_reduction_pay", "natural_overpayment", "gaming_overpayment")
    split = ", ".join(f"s.{part}, s.{part}_low, s.{part}_high" for part in parts)
    costs = f"""SELECT {split}, s.real_kwh, s.cost_per_real_kwh
        FROM design_scenarios AS s JOIN design_ranking USING (design)
        WHERE flexibility = 'fitted' AND strategic_share = 0.1 ORDER BY rank"""
    assert_table(index(demo), "cost-table", demo.sql(costs))
    designs = """SELECT natural_bias_pct, natural_bias_low_pct, natural_bias_high_pct,
        a.total_manipulation_pct, total_manipulation_low_pct, total_manipulation_high_pct,
        same_day_manipulation_pct, 100 * a.rrmse, highest_gaming_index, lowest_break_even_rebate
        FROM design_audit AS a JOIN design_ranking USING (design) ORDER BY rank"""
    assert_table(index(demo), "design-table", demo.sql(designs))
    ranking = """SELECT value_per_kwh * real_kwh, real_reduction_pay, mispayment, waste_cost,
        running_cost + gaming_benefit, net_value, 2 * net_value_error, benefit_cost_ratio,
        break_even_value_per_kwh, break_even_value_per_kw_year, honest_paid_pct
        FROM rank_designs() ORDER BY rank"""
    assert_table(index(demo), "ranking-table", demo.sql(ranking))
    measured = """SELECT f.bias_pct, f.bias_low_pct, f.bias_high_pct, 100 * h.rrmse, 100 * f.rrmse,
        f.paid_pct, credited_over_cut, credited_over_cut_low, credited_over_cut_high
        FROM designs JOIN credit_against_impact USING (design)
        JOIN baseline_accuracy AS f USING (design)
        JOIN baseline_accuracy AS h USING (design, day_set)
        WHERE day_set = 'peak' AND f.is_fleet AND h.group_size = 1 AND rebate_price = 1
        ORDER BY position"""
    assert_table(index(demo), "measured-table", demo.sql(measured))


def test_each_figure_of_the_four_answers_is_its_tables(demo, page):
    page.goto(index(demo).as_uri())
    achieved, pay, gaming, change = page.locator(".brief h2").all_inner_texts()
    cut, kw = demo.sql("SELECT -change_pct, cut_kw FROM program_impact").row(0)
    assert achieved == f"Use fell by {cut:.0f}% in 10 real events, or {kw:.0f} kW."
    own = "WHERE design = 'High4of5 at 0.5'"
    paid = demo.value(f"SELECT sum(rebate) FROM settlements {own}")
    excess = "greatest(rebates - 0.5 * greatest(cut_kwh, 0), 0)"
    beyond = demo.value(f"SELECT sum({excess}) FROM household_response")
    assert pay == f"Of ${paid:.2f} paid, ${beyond:.2f} ({beyond / paid:.0%}) bought no reduction."
    found = demo.sql("FROM gaming_evidence").row(0, named=True)
    assert gaming == f"{found['listed']} of 30 homes are worth a look."
    assert f"cost ${found['extra_rebates']:.2f} in rebates" in page.inner_text("#brief-gaming")
    best = demo.sql("FROM design_ranking WHERE is_recommended").row(0, named=True)
    assert change == f"Recommended: {best['design']}."
    assert f"gains ${best['net_value']:,.0f}" in page.inner_text("#brief-change")
    assert len(page.inner_text(".brief").split()) < 400  # Two minutes of reading.
    terminal = str(draudit.open(demo.workspace))
    assert all(answer in terminal for answer in (achieved, pay, gaming, change))


def test_every_page_puts_the_measured_first_and_lists_the_assumptions(demo, page):
    for path, headings in (
        (index(demo), ("main > section > h2", "summary")),
        (household_page(demo, "synthetic-013"), ("h2", "h3")),
    ):
        page.goto(path.as_uri())
        for heading in headings:
            tags = page.locator(f"{heading} .tag").all_text_contents()
            assert tags == sorted(tags) and set(tags) == {"Measured", "Modelled"}
        rows = page.locator("#assumptions-table tbody tr").all_inner_texts()
        for assumed in ("$100 a kW-year", "battery, in 5% of homes", "$0.50, $1.00"):
            assert [row for row in rows if assumed in row and "Assumed" in row], assumed
        assert [row for row in rows if "as it responded to $0.50" in row and "Measured" in row]


def test_paper_has_the_appendix_and_names_no_household(demo, page):
    page.goto(index(demo).as_uri())
    assert not page.is_visible("#cost-table")
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.is_visible("#cost-table") and page.is_visible("#impacts-table")
    assert not re.search(r"synthetic-\d", page.inner_text("body"))


def drawn(site, find):
    """A chart's lines by name, each as the kW that it has from each hour."""
    workspace = Workspace(site.workspace)
    with workspace.connect() as connection:
        plot = measured_context(connection, workspace.run(), [])[find]
    return plot, {line.name: dict(p[:2] for p in line.points) for line in plot.series}


def test_an_event_is_drawn_from_the_readings_and_settlements(demo):
    plot, lines = drawn(demo, "day_plot")
    when = datetime.strptime(re.search(r": (.*),", plot.title)[1], "%d %b %Y").date()
    called = f"SEMI JOIN (FROM household_impacts WHERE event_date = '{when}') USING (household_id)"
    metered = f"SELECT avg(kwh) FROM readings {called} WHERE start_utc = '{when} 21:00'"
    assert lines["Metered use"][17] == approx(demo.value(metered))
    baseline = demo.value(f"""SELECT avg(baseline_kwh) FROM settlements {called}
        WHERE event_date = '{when}' AND design = 'pjm at 1'""")
    reference = f"SELECT reference_kwh / households FROM event_impacts WHERE event_date = '{when}'"
    pjm = lines[f"pjm {100 * (baseline / demo.value(reference) - 1):+.0f}%"]
    assert pjm[17] + pjm[18] == approx(baseline)
    _, errors = drawn(demo, "size_plot")
    by_size = """SELECT 100 * rrmse FROM baseline_accuracy
        WHERE design = 'pjm at 1' AND day_set = 'peak' ORDER BY group_size"""
    assert list(errors["pjm"].values()) == approx(demo.sql(by_size).to_series().to_list())


def test_with_no_log_a_peak_day_is_drawn_through_midnight(site):
    """Use doubles on one night, so the baseline lies at half of it."""
    fleet, night = site.fleet, (date(2025, 7, 16) - site.fleet.first).days
    kwh = 1.0 + fleet.hour / 100
    kwh[
        (fleet.day == night) & (fleet.hour >= 22) | (fleet.day == night + 1) & (fleet.hour < 2)
    ] *= 2
    program = 'timezone = "America/New_York"\n[program]\nwindow = "22:00-02:00"'
    more = "season = [2025-06-02, 2025-07-31]\n[events]\ncount = 1\ncalendars = 2"
    site.add(1, kwh=kwh).configure(more, program).run()
    plot, lines = drawn(site, "day_plot")
    assert plot.title == "A middling peak day: 16 Jul 2025"
    assert [lines["Metered use"][hour] for hour in (21, 23, 25)] == approx([1.21, 2.46, 2.02])
    assert [lines["plain -50%"][hour] for hour in (23, 25)] == approx([1.23, 1.01])
    text = index(site).read_text("utf-8")
    assert "the baseline was 50% too low" in text and "these 1 " not in text


def test_a_households_page_has_the_catalogs_figures_and_no_other_household(demo):
    path, own = household_page(demo, "synthetic-013"), "WHERE household_id = 'synthetic-013'"
    exposure = f"""SELECT natural_bias_pct, natural_bias_low_pct, natural_bias_high_pct,
        a.total_manipulation_pct, total_manipulation_low_pct, total_manipulation_high_pct,
        honest_rebates, total_overpayment, same_day_overpayment, total_gaming_gain,
        (SELECT count(*) FROM household_audit AS o WHERE o.design = a.design AND
            o.total_overpayment >= a.total_overpayment), 29
        FROM household_audit AS a JOIN design_ranking USING (design) {own} ORDER BY rank"""
    assert_table(path, "exposure-table", demo.sql(exposure))
    settled = f"SELECT baseline_kwh, actual_kwh, rebate FROM settlements {own} AND design "
    settled += "= 'High4of5 at 0.5'"
    assert_table(path, "settlements-1", demo.sql(f"{settled} ORDER BY event_date"))
    tested = f"""SELECT days, bias_pct, 100 * rrmse, windfall_pct FROM household_accuracy
        JOIN designs USING (design) {own} AND day_set = 'peak' AND rebate_price = 1
        ORDER BY position"""
    assert_table(path, "accuracy-table", demo.sql(tested))
    text = path.read_text("utf-8")
    assert set(re.findall(r"synthetic-\d+", text)) == {"synthetic-013"}
    assert "Synthetic data" in text and "worth a look" in text and len(text) < 300_000


def test_sorting_searching_and_links_work_offline(demo, page):
    page.goto(index(demo).as_uri())
    page.get_by_role("link", name="Households", exact=True).click()
    names = page.locator("#household-table tbody th")
    by_use = demo.sql("SELECT household_id FROM household_fits ORDER BY mean_kwh DESC").to_series()
    page.get_by_role("button", name="Mean use").click()
    assert names.all_inner_texts() == by_use.to_list()
    page.get_by_role("button", name="Mean use").click()
    assert names.all_inner_texts() == by_use.reverse().to_list()
    page.fill("#search", "013")
    assert names.all_inner_texts() == ["synthetic-013"]
    names.get_by_role("link").click()
    assert page.inner_text("h1") == "Household synthetic-013"
    page.go_back()
    assert names.all_inner_texts() == ["synthetic-013"]
    page.fill("#search", "")
    assert names.all_inner_texts() == by_use.reverse().to_list()
    page.fill("#search", "018")
    assert page.locator("#excluded-table tbody th:visible").all_inner_texts() == ["synthetic-018"]
    page.get_by_role("link", name="synthetic-018").click()
    page.get_by_role("link", name="The whole fleet").click()
    assert page.is_visible("#brief-pay")


def test_a_households_page_is_printed_whole(demo, page):
    page.goto(household_page(demo, "synthetic-013").as_uri())
    assert not page.is_visible("#settlements-2")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.is_visible("#settlements-2")


def test_nothing_is_wider_than_a_phone(demo, page):
    page.set_viewport_size({"width": 320, "height": 700})
    for path in (index(demo), household_page(demo, "synthetic-013")):
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        assert page.evaluate("document.documentElement.scrollWidth") == 320


@pytest.fixture
def odd_site(site):
    for number, name in enumerate(ODD_IDS):
        site.add(number, name=name)
    designs = '[[designs]]\nname = "<b>=x\'"\nbaseline = "High4of5"'
    return site.configure(designs=designs, top='currency = "</style>"').run()


def test_odd_ids_stay_text_in_pages_and_file_names(odd_site, page):
    files = list((odd_site.workspace / "reports/households").iterdir())
    assert len({file.name.lower() for file in files}) == len(ODD_IDS)
    for name in ODD_IDS:
        page.goto(index(odd_site).as_uri() + "#households")
        assert "<b>=x'" in page.inner_text("#what-if-table")
        page.get_by_role("link", name=name, exact=True).click()
        assert page.inner_text("h1") == f"Household {name}"
        assert page.inner_text(".answer h2") == "Under <b>=x'"


@pytest.mark.reads_catalog_file
def test_odd_ids_stay_text_in_exports(odd_site, tmp_path):
    folder = tmp_path / "it's"
    export_tables(Workspace(odd_site.workspace), folder, ("csv", "parquet", "xlsx"))
    sheet = fastexcel.read_excel(folder / "audit.xlsx").load_sheet("households").to_polars()
    assert set(sheet["household_id"]) == set(ODD_IDS)
    with zipfile.ZipFile(folder / "audit.xlsx") as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    assert pl.read_parquet(folder / "household_audit.parquet").equals(
        odd_site.sql("FROM household_audit")
    )
    with (folder / "households.csv").open() as file:
        ids = {row["household_id"] for row in csv.DictReader(file)}
    assert ids == {*ODD_IDS, "'=1+1"} - {"=1+1"}
    with duckdb.connect(odd_site.workspace / "audit.duckdb", read_only=True) as connection:
        assert connection.sql("FROM households WHERE household_id = 'O''Neil'").shape[0] == 1


def test_the_export_says_what_was_measured_and_puts_it_first(demo, tmp_path):
    export_tables(Workspace(demo.workspace), tmp_path, ["csv"])
    contents = pl.read_csv(tmp_path / "contents.csv")
    bases = dict(contents.select("table", "basis").rows())
    assert set(bases) == {file.stem for file in tmp_path.iterdir()} - {"contents"}
    assert contents["basis"].rle().struct["value"].to_list() == ["measured", "modelled", "input"]
    assert (bases["program_impact"], bases["design_ranking"]) == ("measured", "modelled")
    assert "customer.elasticity" in pl.read_csv(tmp_path / "assumptions.csv")["setting"]


def test_beyond_the_limit_pages_go_to_the_most_exposed_and_others_on_demand(site):
    site.add(1, 2, 3).configure("[reports]\nmax_pages = 1").run()
    order = "SELECT household_id FROM household_audit ORDER BY gaming_overpayment DESC"
    most, _, least = site.sql(order).to_series()
    assert list(household_page(site, most).parent.iterdir()) == [household_page(site, most)]
    assert page_name(least) not in index(site).read_text("utf-8")
    rewrite_reports(Workspace(site.workspace), [least], lambda done, total: None)
    assert household_page(site, least).exists() and page_name(least) in index(site).read_text(
        "utf-8"
    )
    site.configure("[reports]\nmax_pages = 1", top="seed = 1").run()
    assert not household_page(site, least).exists()


TARIFFS = {
    "High4of5 at 0.5": 'baseline = "High4of5"\nrebate_price = 0.5',
    "High4of5 at 1": 'baseline = "High4of5"\nrebate_price = 1\nrebate_cap = 0.5',
    "low": 'baseline = "Low2of3"\nrebate_price = 0.1',
    "low, dearer": 'baseline = "Low2of3"\nrebate_price = 0.2',
    "mid": 'baseline = "Mid3of5"\nrebate_price = 0.1',
    "tariff": 'baseline = "High2of4"\nrebate_price = 2',
}


@pytest.fixture(scope="module")
def both_orders(module_site):
    """The report and the summary of one program, with its designs listed forwards and backwards."""
    site, shown = module_site.add(1, 2, 3, 4), []
    more = 'design_in_use = "tariff"\n[reports]\nmax_pages = 2\n[events]\ncalendars = 10'
    events = site.events("date\n2025-06-24\n2025-07-09\n2025-07-22\n")
    for names in (TARIFFS, reversed(TARIFFS)):
        shutil.rmtree(site.workspace, ignore_errors=True)
        entries = "".join(f'[[designs]]\nname = "{name}"\n{TARIFFS[name]}\n' for name in names)
        site.configure(more, designs=entries).run(events=events)
        pages = {path.name: path.read_text("utf-8") for path in site.workspace.rglob("*.html")}
        shown.append(pages | {"summary": str(draudit.open(site.workspace))})
    return site, shown


def test_the_order_of_the_designs_changes_only_the_order_of_lines(both_orders):
    def lines(text):
        """Without the run's time, settings and fingerprint, and the settlement tables' numbers."""
        text = re.sub(r"<pre>.*</pre>|<footer>.*|at \d\d:\d\d UTC|settlements-\d", "", text)
        return sorted(text.splitlines())

    _, (forwards, backwards) = both_orders
    assert forwards.keys() == backwards.keys() and len(forwards) == 4
    for name in forwards:
        assert (forwards[name] == backwards[name]) == (name == "summary")
        assert lines(forwards[name]) == lines(backwards[name]), name


def test_the_pages_show_the_design_in_use_though_it_is_not_the_best(both_orders):
    site, (shown, _) = both_orders
    assert site.value("SELECT rank FROM design_ranking WHERE design = 'tariff'") > 1
    exposure = site.sql("""SELECT household_id, total_overpayment FROM household_audit
        WHERE design = 'tariff' ORDER BY total_overpayment DESC""")
    fleet = shown["index.html"]
    assert "The design in use, tariff, pays $2" in fleet and "only the first listed" not in fleet
    assert "Each under tariff, the design in use" in fleet
    for place, (name, overpayment) in enumerate(exposure.rows()[:2], 1):
        page = shown[page_name(name)]
        assert "<h2>Under tariff, the design in use</h2>" in page
        assert f"<b>${overpayment:.2f}</b>more could be overpaid" in page
        assert f"it is number {place} of 4" in page
        assert re.findall(r"<details open><summary>(.*?):", page) == ["tariff, in use"]
        assert re.search(r"Baseline, (.*?)<", page)[1] == "tariff"


@pytest.mark.parametrize(
    ("values", "is_whole", "ticks"),
    [
        ([0, 0.73], False, "0.0 0.2 0.4 0.6 0.8"),
        ([-120, None, 4100], False, "-1,000 0 1,000 2,000 3,000 4,000 5,000"),
        ([4, 5], True, "4 5"),
        ([0, 0], False, "0.0 0.2 0.4 0.6 0.8 1.0"),
        ([5, 5], False, "5 6 7 8 9 10"),
    ],
)
def test_an_axis_covers_its_values_in_round_steps(values, is_whole, ticks):
    axis = Axis.around("", values, is_whole)
    assert " ".join(text for _, text in axis.ticks) == ticks
    assert [axis.at(axis.ticks[end][0]) for end in (0, -1)] == [0, 100]


def test_no_design_is_recommended_for_underpaying_or_for_buying_nothing(site):
    designs = {
        "free": 'baseline = "High4of5"\nrebate_price = 0',
        "harsh": 'baseline = "High5of5"\npenalty_price = 0.12\ndeadband_pct = 25',
    }
    text = "".join(f'[[designs]]\nname = "{name}"\n{keys}\n' for name, keys in designs.items())
    site.add(1, 2).configure(designs=text).run()
    assert dict(site.sql("SELECT design, reason FROM design_ranking").rows()) == {
        "free": "buys almost no reduction",
        "harsh": "underpays honest customers",
    }
    assert "None of these designs" in index(site).read_text("utf-8")
    site.configure(designs=f'{text}[[designs]]\nname = "fair"\nbaseline = "High4of5"').run()
    assert site.value("SELECT design FROM design_ranking WHERE is_eligible") == "fair"


def test_the_ten_queries_of_the_docs(demo):
    text = (Path(__file__).parents[2] / "docs/reference/queries.md").read_text("utf-8")
    results = [demo.sql(query) for query in re.findall(r"```sql\n(.*?)```", text, re.S)]
    assert [rows.height for rows in results] == [12, 12, 12, 12, 4, 10, 10, 5, 1, 1]
    assert results[6]["redone_kwh"].to_list() == pytest.approx(results[6]["baseline_kwh"].to_list())


def test_a_run_that_audits_nobody_says_why(site, page):
    site.add(1, kwh=0 * site.fleet.kwh(1)).run()
    page.goto(index(site).as_uri())
    assert page.inner_text(".answer h2") == "No household could be audited"
    assert page.is_visible("#excluded-table")


def test_no_household_is_called_the_most_exposed_where_gaming_pays_none(site):
    def pages_in_first_place():
        pages = [
            page.read_text("utf-8") for page in (site.workspace / "reports/households").iterdir()
        ]
        return [sum(words in page for page in pages) for words in ("is number 1 of", ">1 of 4<")]

    site.add(*range(4)).configure().run()
    assert pages_in_first_place() == [1, 1]
    site.configure(designs='[[designs]]\nbaseline = "control-group"').run()
    assert site.value("SELECT count(*) FROM household_audit WHERE total_overpayment = 0") == 4
    assert pages_in_first_place() == [0, 0]
