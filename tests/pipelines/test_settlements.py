import numpy as np
from pytest import approx

LOG = "date,start,end\n2025-04-03,,\n2025-06-10,17:00,19:00\n2025-06-11,14:00,18:00\n2025-07-05,,\n"
RULES = (
    *("High4of5", "pjm", "nyiso", "caiso", "caiso-residential", "iso-ne-legacy"),
    *("moving-average", "weather-matched", "regression", "control-group"),
)
REDONE = """
    SELECT s.unadjusted_kwh, greatest(sum(weight * kwh), 0),
        coalesce(s.adjustment_baseline_kwh, 0),
        if(s.adjustment_baseline_kwh IS NULL, 0, sum(weight * adjustment_kwh)),
        s.rebate, 0.12 * greatest(s.baseline_kwh - s.actual_kwh, 0)
    FROM settlements AS s JOIN baseline_ledger USING (household_id, design, event_date)
    WHERE is_used GROUP BY s.household_id, s.design, s.event_date, s.unadjusted_kwh,
        s.adjustment_baseline_kwh, s.rebate, s.baseline_kwh, s.actual_kwh
"""


def test_a_settlement_by_hand(site):
    hours = site.fleet.kwh(1).round(3).reshape(-1, 24)
    site.add(1).run(events=site.events(LOG))
    # 11 June is day 71; the day before it was an event, and days 67 and 68 a weekend.
    days = sorted(hours[[69, 66, 65, 64, 63], 14:18].sum(axis=1))
    baseline, actual = np.mean(days[1:]), hours[71, 14:18].sum()
    row = site.sql("SELECT baseline_kwh, actual_kwh, rebate FROM settlements ORDER BY event_date")
    assert row.row(2) == approx((baseline, actual, 0.12 * max(baseline - actual, 0)))
    ledger = site.sql("SELECT reason FROM baseline_ledger WHERE event_date = '2025-06-11'")[
        "reason"
    ]
    assert ledger[:4].to_list()[::2] == ["event_day", "other_day_type"]
    assert (ledger == "used").sum() == 4 and (ledger == "not_selected").sum() == 1
    too_early = (
        "SELECT baseline_kwh, rebate, reason FROM settlements WHERE event_date < '2025-05-01'"
    )
    assert site.sql(too_early).rows() == [(None, None, "too_few_days")]


def test_every_rules_settlements_can_be_redone_from_the_ledger(site):
    designs = "".join(f'[[designs]]\nbaseline = "{name}"\n' for name in RULES)
    outside = 'enrolled_from = 2025-06-02\nnon_participants = ["home2", "home3", "home4"]'
    site.add(1, 2, 3, 4).configure(f'{outside}\n[solver]\nprecision = "fast"', designs=designs)
    rows = site.run(weather=site.weather(), events=site.events(LOG)).sql(REDONE).to_numpy()
    assert len(rows) == 3 * len(RULES) and rows[:, ::2] == approx(rows[:, 1::2])
    assert site.sql("SELECT DISTINCT household_id FROM settlements").rows() == [("home1",)]
    same_day = dict(
        site.sql(
            "SELECT baseline, same_day_gain > 0 FROM design_audit JOIN designs USING (design)"
        ).rows()
    )
    assert [name for name in RULES if same_day[name]] == list(RULES[1:6])
    page = next((site.workspace / "reports/households").glob("home1-*")).read_text("utf-8")
    assert "3 matched homes" in page and "home2" not in page


def test_participants_are_no_control_group_for_a_real_event(site):
    site.add(1, 2).configure(designs='[[designs]]\nbaseline = "control-group"')
    site.run(events=site.events(LOG))
    assert site.sql("SELECT DISTINCT reason FROM settlements").rows() == [("no_control_group",)]
    assert site.sql("SELECT households, events FROM design_audit").row(0) == (2, 0)
    site.configure(
        '[events]\nmodel = "markov"\np0 = 0.2', designs='[[designs]]\nbaseline = "control-group"'
    )
    assert site.run().sql("SELECT households, manipulation_pct FROM design_audit").row(0) == (2, 0)


def test_overlapping_repeated_and_overnight_events_are_each_paid_once(site):
    hour, day, kwh = site.fleet.hour, site.fleet.day, np.full(site.fleet.hour.size, 2.0)
    kwh[(day == 70) & (hour >= 17) & (hour < 20)] = 0.5
    kwh[(day == 72) & np.isin(hour, (13, 14, 17, 18))] = 0.5
    kwh[((day == 77) & (hour >= 22)) | ((day == 78) & (hour < 2))] = 0.5
    rows = ["06-10,17:00,20:00", "06-10,17:00,19:00", "06-12,13:00,15:00", "06-12,17:00,19:00"]
    log = "date,start,end\n" + "".join(f"2025-{row}\n" for row in [*rows, "06-17,22:00,02:00"])
    site.add(1, kwh=kwh).configure(designs='[[designs]]\nbaseline = "pjm"').run(
        events=site.events(log)
    )
    settled = site.sql("SELECT event_window, credited_kwh FROM settlements ORDER BY event_date, 1")
    assert settled.rows() == [
        ("17:00-20:00", 4.5),
        ("13:00-15:00", 3),
        ("17:00-19:00", 3),
        ("22:00-02:00", 6),
    ]
