from datetime import date, timedelta

import numpy as np
import polars as pl
from pytest import approx

from pipelines.config.job import Job
from pipelines.demo import program as planted
from pipelines.reports.pages import page_name
from pipelines.run import run
from pipelines.stages.screen import enrolment

QUICK = "[recommendation]\nless_flexible_factor = 1\n[reports]\nmax_pages = 0"


def test_the_demo_flags_the_planted_homes_and_no_other(demo):
    def flagged(column):
        rows = demo.sql(f"SELECT right(household_id, 3)::INT FROM screening WHERE {column}")
        return tuple(rows.to_series())

    assert flagged("is_flagged") == planted.RAISES_BASELINE
    assert flagged("is_adjustment_flagged") == planted.RAISES_ADJUSTMENT
    assert flagged("is_baseline_days_flagged") == planted.RAISES_COUNTED_DAYS


def test_a_flagged_homes_page_opens_with_its_evidence(demo):
    pages = demo.workspace / "reports/households"
    flagged, other = ((pages / page_name(f"synthetic-00{n}")).read_text("utf-8") for n in (7, 8))
    assert flagged.index("Its use is worth a look") < flagged.index("For a rational customer")
    assert other.index("For a rational customer") < other.index("No sign of a raised baseline")


EVENTS = [date(2025, 6, 10), date(2025, 6, 26), date(2025, 7, 15), date(2025, 7, 31)]


def measure(site, lift):
    """Twelve homes cut a fifth, and three of them multiply the days that count by `lift`."""
    fleet = site.fleet
    in_window = np.isin(fleet.hour, (17, 18))
    week_before = [event - timedelta(days) for event in EVENTS for days in range(1, 8)]
    is_event, is_counted = (
        fleet.stamps.dt.date().is_in(d).to_numpy() for d in (EVENTS, week_before)
    )
    is_lifted = in_window & is_counted & (fleet.is_weekend == 0)
    site.added_kwh = 0
    for number in range(12):
        kwh = fleet.kwh(number) * np.where(in_window & is_event, 0.8, 1)
        added = kwh * is_lifted * (lift - 1) * (number < 3)
        site.add(number, kwh=kwh + added)
        site.added_kwh += added.sum()
    events = site.events("date\n" + "\n".join(map(str, EVENTS)))
    job = Job(
        site.workspace, (str(site.meters),), site.weather(), events, site.config, measured_only=True
    )
    run(job)
    return site.kept_open()


def test_lifts_are_found_priced_and_kept_out_of_the_impact(new_site):
    honest, gamed = measure(new_site("honest"), 1), measure(new_site("gamed"), 1.8)
    nothing = honest.sql("SELECT listed, extra_rebates, has_lifts FROM gaming_evidence").row(0)
    assert nothing == (0, 0, False)
    assert 10 < honest.value("SELECT detectable_lift_pct FROM gaming_evidence") < 60
    listed = gamed.sql("FROM screening").filter(pl.col("is_listed"))["household_id"]
    assert sorted(listed) == ["home0", "home1", "home2"]
    paid = "SELECT sum(rebate) FROM settlements"
    found = gamed.sql("FROM gaming_evidence").row(0, named=True)
    assert found["extra_rebates"] == approx(gamed.value(paid) - honest.value(paid), rel=0.2)
    assert found["extra_low_kwh"] < gamed.added_kwh < found["extra_high_kwh"]
    impact = "SELECT change_pct, uncorrected_change_pct FROM program_impact"
    (truth, same), (corrected, uncorrected) = honest.sql(impact).row(0), gamed.sql(impact).row(0)
    assert same == approx(truth) and corrected == approx(truth, abs=1) and uncorrected < truth - 3


def test_a_planted_lift_is_measured_against_non_participants(site):
    outsiders = range(1, enrolment.LEAST_NON_PARTICIPANTS + 1)
    is_since = site.fleet.day >= (date(2025, 6, 2) - site.fleet.first).days
    site.add(0, kwh=site.fleet.kwh(0) + 1.5 * is_since * np.isin(site.fleet.hour, (17, 18)))
    names = ", ".join(f'"home{number}"' for number in outsiders)
    site.add(*outsiders).configure(
        f"enrolled_from = 2025-06-02\nnon_participants = [{names}]\n{QUICK}"
    )
    (row,) = site.run().sql("FROM screening").rows(named=True)
    assert (row["calibration"], row["is_flagged"]) == ("non_participants", True)
    assert row["lift_low_kwh"] < 3 < row["lift_high_kwh"] and row["lift_kwh"] == approx(3, rel=0.15)


def test_it_says_when_the_fleet_or_the_history_is_too_small(site):
    verdict = "SELECT p_value, is_flagged, note FROM screening"
    p, is_flagged, note = (
        site.add(1).configure("enrolled_from = 2025-06-02").run().sql(verdict).row(0)
    )
    assert (p, is_flagged) == (None, False) and "fleet is too small" in note
    p, is_flagged, note = site.configure("enrolled_from = 2025-04-08").run().sql(verdict).row(0)
    assert (p, is_flagged) == (None, False) and "5 usable quiet days before" in note
