import re
from html import unescape

import numpy as np
import pytest
from pytest import approx

from pipelines.reports import write_statements
from warehouse.errors import InputError
from warehouse.workspace import Workspace

LOG = "date\n2025-04-02\n2025-06-24\n2025-07-09\n"


def statement(site, design):
    """The text of each event's section, for a home that cuts in the second and not in the third."""
    day, in_window = site.fleet.day, np.isin(site.fleet.hour, (17, 18))
    factor = np.select([in_window & (day == 84), in_window & (day == 99)], [0.2, 3], 1)
    site.add(1, kwh=site.fleet.kwh(1) * factor).add(2)
    others = '[[designs]]\nname = "rival"\nbaseline = "High2of3"'
    site.configure(designs=f"[[designs]]\nrebate_price = 1\n{design}\n{others}")
    site.run(events=site.events(LOG), weather=site.weather(), measured_only=True)
    return read(site)


def read(site):
    (path,) = write_statements(Workspace(site.workspace), ["home1"], lambda *_: None)
    html = path.read_text("utf-8")
    assert not re.search(r"gam(e|ing)|flag|exposure|strateg|rival|home2", html, re.I)
    return [unescape(re.sub(r"<[^>]*>", " ", part)) for part in html.split("<section>")]


def test_a_credit_under_pjm_can_be_redone_from_the_days_shown(site, draudit):
    _, early, cut, above = statement(site, 'baseline = "pjm"')
    days = np.array(re.findall(r"2025 +([\d.]+) +([\d.]+) +Used", cut), float)
    today = float(re.search(r"\(13:00-16:00\) you used ([\d.]+)", cut)[1])
    used = float(re.search(r"and you used +([\d.]+)", cut)[1])
    credit = days[:, 0].mean() + (today - days[:, 1].mean()) / 3 * 2 - used
    assert len(days) == 4
    assert float(re.search(r"comes to +\$(\d+\.\d+)", cut)[1]) == approx(credit, abs=0.007)
    assert "Too few earlier days" in early and "did not use less than your baseline" in above
    draudit("credits", "--issue", "-w", site.workspace)
    draudit("report", "--statement", "-w", site.workspace)
    assert len(list(site.workspace.glob("reports/statements/*.html"))) == 2
    assert re.search(rf"24 Jun 2025 .* in batch 1 +\${credit:.2f}", read(site)[0])


def test_a_regression_is_told_by_its_temperature_and_a_cap_is_named(site):
    _, _, cut, _ = statement(site, 'baseline = "local-regression"\nrebate_cap = 0.25')
    days = np.array(re.findall(r"2025 +([\d.]+) +\S+ +(\S+) +Used", cut), float)
    told = float(re.search(r"about [\d.]+ °C, they point to ([\d.]+)", cut)[1])
    assert days.prod(axis=1).sum() == approx(told, abs=0.01)
    assert re.search(r"capped at +\$0.25", cut)


def test_without_events_there_is_no_statement(site):
    with pytest.raises(InputError, match="needs real events"):
        read(site.add(1).run(measured_only=True))
