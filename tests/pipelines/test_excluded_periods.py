"""Days that are neither events nor ordinary: what happens on them must move no figure."""

from datetime import date, datetime, timedelta

import numpy as np
from polars.testing import assert_frame_equal

from pipelines.demo.synthetic import SyntheticFleet

FLEET = SyntheticFleet(date(2025, 4, 1), date(2025, 8, 10))
QUICK = "[recommendation]\nless_flexible_factor = 1\n[reports]\nmax_pages = 0\n"
LOG = "date,start,end\n" + "".join(f"2025-07-{day},17:00,19:00\n" for day in (10, 17, 24))
DESIGNS = """
[[designs]]
name = "plain"
baseline = "High4of5"
[[designs]]
name = "matched"
baseline = "control-group"
[[designs]]
name = "filled"
baseline = "High4of5"
lookback_days = 7
fill_with_event_days = true
"""


def during(day, start, end):
    """The fleet's readings from one hour of a day until another, which may be over 24."""
    hour = 24 * (FLEET.day - (date.fromisoformat(day) - FLEET.first).days) + FLEET.hour
    return (hour >= start) & (hour < end)


def stamp(day, hour):
    return datetime.fromisoformat(day) + timedelta(hours=hour)


def add_homes(site, count, factor=1.0):
    for number in range(count):
        site.add(number, kwh=FLEET.readings(number)["kwh"].to_numpy() * factor)
    return site


def exclusions(site, text):
    (site.folder / "exclude.csv").write_text(text)
    return (str(site.folder / "exclude.csv"),)


def test_use_in_excluded_periods_moves_no_figure(new_site):
    """The periods come from a file in one run, and from the log in another where use triples."""
    periods = [("2025-05-20", 16, 20), ("2025-07-09", 16, 20), ("2025-07-15", 22, 42)]
    periods += [("2025-07-17", 3, 5), ("2025-07-22", 17, 18)]
    rows = [f"{day},{stamp(day, start)},{stamp(day, end)}" for day, start, end in periods]
    more = f'enrolled_from = 2025-06-02\nnon_participants = ["home2", "home3"]\n{QUICK}'
    calm = add_homes(new_site("calm"), 4).configure(more, designs=DESIGNS)
    listed = exclusions(calm, "\n".join(["date,start,end", *rows]))
    calm.run(events=calm.events(LOG), weather=calm.weather(), exclude=listed).kept_open()
    factor = 1 + 2 * np.any([during(*period) for period in periods if period[1] > 3], axis=0)
    raised = add_homes(new_site("raised"), 4, factor).configure(more, designs=DESIGNS)
    log = LOG.replace(":00\n", ":00,turn-down\n").replace("end\n", "end,type\n")
    log += "".join(f"{row},Low price\n" for row in rows)
    raised.run(events=raised.events(log), weather=raised.weather()).kept_open()

    tables = ("events", "settlements", "household_accuracy", "household_fits", "household_audit")
    for table in (*tables, "event_impacts", "backtest_days", "screening", "load_shapes"):
        query = f"FROM {table} ORDER BY ALL"
        assert calm.sql(query).height, table
        assert_frame_equal(calm.sql(query), raised.sql(query))
    for site, origin in ((calm, "exclude_file"), (raised, "event_log")):
        assert site.sql("FROM excluded_periods")["origin"].to_list() == [origin] * 5

    # The event on the 17th shares its day with a period, and is settled and measured all the same.
    settled = calm.sql("FROM settlements WHERE design != 'filled'")
    assert settled.height == 12 and settled["reason"].is_null().all()
    assert calm.value("SELECT count(*) FROM event_impacts") == 3
    ledger = calm.sql("FROM baseline_ledger WHERE household_id = 'home0' AND design = 'plain'")
    passed = ledger.filter(reason="excluded_period")["candidate_date"]
    assert {day.day for day in passed} == {9, 15, 16, 22}
    assert "incomplete_data" not in ledger["reason"]
    # The 10th fills in for a missing day, as event days may. The 17th does not.
    fill = "FROM baseline_ledger WHERE design = 'filled' AND reason = 'event_day_used_as_fill'"
    assert date(2025, 7, 17) not in calm.sql(fill)["candidate_date"]
    reasons = calm.sql("FROM settlements WHERE design = 'filled' AND day(event_date) = 24")
    assert set(reasons["reason"]) == {"too_few_days"}
