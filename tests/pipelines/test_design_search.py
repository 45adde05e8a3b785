"""The search, held to the audit that it shares its scorer with."""

import tomllib
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from drcore.audit.totals import SeasonSums
from pipelines.cli.app import app
from pipelines.cli.designing import _settings
from pipelines.config.designs import Design
from pipelines.config.loading import load_config
from pipelines.search import sample, study
from pipelines.search.results import _verdict
from pipelines.search.search import Explorer
from pipelines.search.space import Candidate
from pipelines.search.trials import Trials
from warehouse.errors import InputError
from warehouse.workspace import Workspace

PROGRAM = """
[events]
count = {count}
dispatch_noise = 0
[customer]
elasticity = -0.1
[solver]
precision = "fast"
[recommendation]
value_per_kw_year = 60
less_flexible_factor = 1
min_paid_pct = 40
[reports]
max_pages = 0
[[devices]]
share = 0.1
up_kwh = 2
down_kwh = 2
"""
DESIGNS = """
[[designs]]
name = "plain"
baseline = "High4of5"
rebate_price = 1
[[designs]]
name = "adjusted"
baseline = "High5of5"
adjustment = "ratio"
deadband_pct = 5
rebate_cap = 2
rebate_price = 0.5
"""
LIMITS = """
[design_search]
baselines = ["High4of5", "High2of5", "High5of5"]
adjustments = ["none", "additive"]
adjustment_caps_pct = [20, 0]
floors = ["window"]
deadbands_pct = [0]
max_rrmses = [0]
rebate_caps = [0]
rebate_prices = [0.5, 1, 2]
survivors = 10
"""


@pytest.fixture(scope="module")
def audited(module_site):
    return module_site.add(1, 2, 3, 4).configure(PROGRAM.format(count=8), designs=DESIGNS).run()


def trials_on_everything(site, **settings):
    """On all homes, days and calendars."""
    store = Workspace(site.workspace).store()
    plan = study.plan_of(store, load_config(site.config).model_copy(update=settings))
    homes = sample.read_homes(plan, store, store.households()["household_id"].to_list())
    searched, held_out = sample.split(plan, homes, len(homes))
    assert not {h.household.id for h in searched.homes} & {h.household.id for h in held_out.homes}
    days = np.union1d(searched.days, held_out.days)
    assert (searched.days.size, held_out.days.size, days.size) == (4, 4, 8)
    return Trials(replace(searched, homes=homes, days=days, calendars=plan.events.count))


def assert_gives_the_runs_own_ranking(site):
    trials = trials_on_everything(site)
    candidates = [Candidate(design, design.rule()) for design in trials.sample.plan.config.designs]
    names = ["net_value", "net_value_error", "reason", "rebates", "real_kwh", "coverage"]
    names += ["break_even_value_per_kwh", "honest_paid_pct"]
    ranking = {row["design"]: row for row in site.sql("FROM rank_designs()").rows(named=True)}
    leader = next(each for each in candidates if ranking[each.design.name]["rank"] == 1)
    for candidate in candidates:
        row = ranking[candidate.design.name]
        assert [trials[candidate].figures[n] for n in names] == approx([row[n] for n in names])
        assert trials.lead(leader, candidate) == approx((row["behind"], row["behind_error"]))
    return trials, candidates, ranking


def test_on_all_homes_and_days_it_gives_the_runs_own_ranking(audited):
    trials, candidates, _ = assert_gives_the_runs_own_ranking(audited)
    honest = dict(audited.sql("SELECT design, net_value FROM rank_designs(gaming := 0)").rows())
    ceilings = trials.first_pass(candidates)["net_value"].to_list()
    assert ceilings == approx([honest[each.design.name] for each in candidates])


def test_it_scores_measured_homes_that_preheat_as_the_audit_does(site):
    dates = [date(2025, 6, day) for day in (10, 13, 18, 24)]
    dates += [date(2025, 7, day) for day in (8, 11, 17, 23)]
    hour = site.fleet.hour
    is_event = site.fleet.stamps.dt.date().is_in(dates).to_numpy()
    for number in (1, 2, 3, 4):
        kwh = site.fleet.kwh(number)
        kwh[is_event & (hour >= 17) & (hour < 19)] *= 0.5
        kwh[is_event & (hour >= 13) & (hour < 17)] *= 2
        site.add(number, kwh=kwh)
    settings = PROGRAM[PROGRAM.index("[solver]") :]
    designs = f'{DESIGNS}[[designs]]\nname = "pjm"\nbaseline = "pjm"\nrebate_price = 0.5'
    log = site.events("date\n" + "\n".join(map(str, dates)))
    site.configure(settings, designs=designs).run(events=log, weather=site.weather())
    trials, candidates, ranking = assert_gives_the_runs_own_ranking(site)
    assert trials.sample.plan.fleet_response.paid_price == 1
    assert ranking["pjm"]["mispayment"] > ranking["pjm"]["real_reduction_pay"]
    honest = site.value("SELECT net_value FROM rank_designs(gaming := 0) WHERE design = 'plain'")
    assert trials.first_pass(candidates)["net_value"][0] == approx(honest)


def test_the_two_halves_of_the_days_add_up_to_the_whole(audited):
    whole = trials_on_everything(audited).sample
    design = whole.plan.config.designs[0]
    halves = [replace(whole, days=days) for days in (whole.days[::2], whole.days[1::2])]
    first, second, both = (each.play(design)[0].totals[:, 0, -1] for each in (*halves, whole))
    first, second, both = (SeasonSums.along(each, axis=-2) for each in (first, second, both))
    assert both.wasted_kwh.min() > 0
    for name in ("real_kwh", "rebates", "wasted_kwh", "called_events"):
        assert getattr(first, name) + getattr(second, name) == approx(getattr(both, name))


def test_fewer_events_are_those_of_a_run_that_calls_fewer(audited, site):
    site.add(1, 2, 3, 4).configure(PROGRAM.format(count=4), designs=DESIGNS).run()
    honest = "SELECT net_value, real_kwh, rebates, value_per_kwh FROM rank_designs(gaming := 0{})"
    expected = site.sql(honest.format("")).to_numpy()
    assert audited.sql(honest.format(", events := 'fewer'")).to_numpy() == approx(expected)
    assert audited.value("SELECT count(DISTINCT events) FROM what_if_ranking") == 4


def test_a_run_counts_the_events_that_a_rule_misses(site):
    dates = "[events]\ndates = [2025-06-03, 2025-06-05, 2025-06-09, 2025-06-11, 2025-07-30]"
    late = '[[designs]]\nbaseline = "High10of10"\nlookback_days = 14\nrebate_price = 0.1'
    site.add(1).configure(f"{dates}\n[reports]\nmax_pages = 0", designs=late).run()
    row = site.sql("FROM rank_designs()").row(0, named=True)
    scored = site.value("SELECT events / called_events FROM design_audit")
    assert (
        scored < 0.5 and row["coverage"] == approx(scored, abs=0.15) and not row["is_recommended"]
    )


def test_a_few_survivors_hold_the_best_of_a_space_played_in_full(audited, tmp_path):
    (tmp_path / "limits.toml").write_text(LIMITS)
    limits = load_config(tmp_path / "limits.toml").design_search
    trials = trials_on_everything(audited, design_search=limits)
    current = trials.sample.plan.config.design_in_use
    grid = list(study.Space(limits, list(limits.baselines), current, 1, 1).grid())
    choice = Explorer(trials, grid).run(grid, lambda *_: None).choice
    assert (len(grid), len(trials.played)) == (27, 10)
    assert trials[choice].net_value == approx(trials[trials.best(grid)].net_value)


def test_the_command_prints_only_designs_and_keeps_to_the_budget(audited, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "RIVAL_RULES", ("High4of5", "pjm"))

    def design(more):
        (tmp_path / "limits.toml").write_text(LIMITS + more)
        words = ["design", "-w", str(audited.workspace), "-c", str(tmp_path / "limits.toml")]
        return CliRunner().invoke(app, words, catch_exceptions=False)

    budget = 0.6 * audited.value("SELECT rebates FROM rank_designs() WHERE design = 'plain'")
    printed = design(f"budget = {budget}").stdout
    rows = audited.sql("FROM design_search WHERE sample = 'search'")
    choice = rows.filter("is_choice").row(0, named=True)
    assert choice["rebates"] <= budget < rows["rebates"].max()
    summary = audited.sql("FROM design_search_summary").row(0, named=True)
    advised = Design(**tomllib.loads(printed)["designs"][0]).name
    # On these homes the choice fails when held out, so the best rival there is advised.
    assert summary["verdict"] in ("loses", "breaks_limits") and "The choice" not in printed
    assert advised == summary["rival"] != choice["design"]
    net = dict(
        audited.sql("SELECT design, net_value FROM design_search WHERE sample = 'held_out'").rows()
    )
    assert summary["lead"] == approx(net[choice["design"]] - net[summary["rival"]], abs=1e-9)
    page = (audited.workspace / "reports/index.html").read_text("utf-8")
    assert choice["design"] in page.partition('id="brief-change"')[2].partition("</article>")[0]
    assert f"{net[choice['design']]:.2f}".lstrip("-") in page.partition('id="search-table"')[2]
    with pytest.raises(InputError, match=r"no design 'old'\. Use one of 'plain'"):
        design('current = "old"')


@pytest.mark.parametrize(
    ("net", "rivals_net", "verdict"),
    [
        (50, 0, "leads"),
        (5, -50, "may_not_pay"),
        (-5, -50, "does_not_pay"),
        (50, 45, "tie"),
        (50, 100, "loses"),
    ],
)
def test_a_choice_leads_only_if_it_surely_beats_its_rival_and_no_program(net, rivals_net, verdict):
    choice = SimpleNamespace(
        net_value=net, reason=None, figures={"net_value_error": 10, "verdict": "leads"}
    )
    assert _verdict(choice, lead=net - rivals_net, error=10) == verdict


def test_a_file_of_limits_may_name_the_design_in_use(audited, tmp_path):
    (tmp_path / "limits.toml").write_text(f'[program]\ndesign_in_use = "adjusted"\n{LIMITS}')
    settings = _settings(Workspace(audited.workspace), tmp_path / "limits.toml")
    assert settings.design_in_use.name == "adjusted" and settings.customer.elasticity == -0.1
    assert settings.design_search.survivors == 10


def test_a_solver_that_cannot_plan_for_every_rule_gives_way(audited, monkeypatch):
    monkeypatch.setattr(study, "RIVAL_RULES", ("High4of5",))
    config = load_config(audited.config)
    only = {"baselines": ("Mid3of5",), "adjustments": ("none",), "survivors": 1, "homes": 2}
    changes = {
        "solver": config.solver.model_copy(update={"method": "planes"}),
        "design_search": config.design_search.model_copy(update=only),
    }
    found = study.search_designs(Workspace(audited.workspace), config.model_copy(update=changes))
    prices = {
        t.candidate.design.rebate_price
        for t in found.searched.played.values()
        if t.candidate.design.baseline == "Mid3of5"
    }
    assert len(prices) > 4, "the price is searched beyond the four that it starts from"
