from datetime import date

import numpy as np
import pytest
from pytest import approx

from pipelines.demo.synthetic import SyntheticFleet
from pipelines.fleet.seasons import seasons_of, years_of


def days(*months):
    """A week of events in the middle of each month, counted from one January."""
    return np.concatenate([round(30.44 * month) + 10 + np.arange(7) for month in months])


@pytest.mark.parametrize(
    ("events", "seasons", "years"),
    [
        (days(0, 1, 2), 1, 1),
        (days(0, 1, 11, 12, 13), 2, 2),
        (days(7, 18), 2, 2),  # An August, and the next July.
        (days(6, 7, 12, 13), 2, 1),  # A summer and the winter after it.
        (days(6, 12, 18, 24), 4, 2),
        (days(6, 30), 2, 2),  # A year with no events has no hours to share.
        (np.arange(369), 1, 1),
        (np.arange(3 * 365 + 4), 3, 3),
    ],
)
def test_seasons_are_runs_of_events_and_some_share_a_year(events, seasons, years):
    found = seasons_of(events)
    assert (len(found), years_of(events)) == (seasons, years)
    assert np.concatenate(found).tolist() == events.tolist()


def test_no_day_more_of_unbroken_events_moves_the_years_by_a_step():
    years = np.array([years_of(np.arange(days)) for days in range(2, 1200)])
    assert 0 <= np.diff(years).min() <= np.diff(years).max() < 0.006


@pytest.mark.parametrize("log", ["", "date\n2024-07-09\n2024-07-16\n2024-08-06\n"])
def test_three_more_days_of_season_leave_the_worth_of_a_kwh_alone(site, log):
    site.fleet = SyntheticFleet(date(2024, 4, 1), date(2025, 5, 10))
    inputs = {"events": site.events(log)} if log else {}
    events = "calendars = 2" if log else "calendars = 2\ncount = 3"
    settings = f"[events]\n{events}\n[recommendation]\nvalue_per_kw_year = 60\n"
    for last in ("2025-04-30", "2025-05-03"):
        program = (
            f'timezone = "UTC"\n[program]\nwindow = "17:00-19:00"\nseason = [2024-05-01, {last}]'
        )
        site.add(1).configure(settings, program=program).run(**inputs)
    assert site.sql("SELECT value_per_kwh FROM runs").to_series().to_list() == approx([10, 10])
