"""Settings that are valid, but seldom what was meant: the run goes on, and says so."""

from datetime import date

import numpy as np
import pytest

from pipelines.days.calendar import regional_holidays

LOG = "date,start,end\n" + "".join(f"2025-07-{day},17:00,19:00\n" for day in (10, 17, 24))


def notes(site, **inputs):
    scope, _ = site.survey(**inputs)
    return "\n".join(scope.notes)


@pytest.mark.parametrize(("window", "is_noted"), [("19:00-17:00", True), ("22:00-02:00", False)])
def test_a_window_written_backwards(site, window, is_noted):
    site.add(0).configure(program=f'timezone = "UTC"\n[program]\nwindow = "{window}"')
    assert (
        '22 hours. If you meant the hours between, set program.window = "17:00-19:00"'
        in notes(site)
    ) == is_noted
    assert ("through midnight" in notes(site)) == is_noted


def test_a_service_limit_below_real_use(site):
    """The home draws 1 kW, and 3 kW in June: 21 of the season's 43 working days."""
    june = (site.fleet.day >= 61) & (site.fleet.day < 91)
    site.add(0, kwh=np.where(june, 3.0, 1.0))
    site.configure("[customer]\nservice_limit_kw = 2")
    assert "on 21 of their 43 days" in notes(site)
    site.configure("[customer]\nservice_limit_kw = 3.5")
    assert "service_limit_kw" not in notes(site)


def test_no_event_counts_before_enrolment(site):
    site.add(0).configure("enrolled_from = 2025-07-17")
    scope, _ = site.survey(events=site.events(LOG))
    assert [event.date.day for event in scope.log.of("home0")] == [17, 24]
    assert "1 day before program.enrolled_from, 2025-07-17: 2025-07-10" in "".join(scope.notes)
    assert "mistyped" not in "".join(scope.notes)
    site.configure("enrolled_from = 2052-07-17")
    assert "Is the year mistyped?" in notes(site)


def test_a_homes_own_first_day_replaces_the_programs(site):
    site.add(0, 1).configure("enrolled_from = 2025-07-17")
    file = site.folder / "participants.csv"
    file.write_text("household_id,enrolled_from\nhome0,2025-07-01\nhome1,\n")
    scope, _ = site.survey(events=site.events(LOG), participants=(str(file),))
    assert scope.log.of("home0")[0].date == date(2025, 7, 10)
    assert scope.log.of("home1")[0].date == date(2025, 7, 17)


def test_a_country_whose_regions_have_their_own_holidays(site):
    site.add(0).configure('holidays = "GB"')
    assert "Easter Monday" in notes(site)
    assert "GB-ENG" in notes(site)
    assert "CA-ON" in regional_holidays("ca", range(2025, 2026))[1]
    assert "Victoria Day" in regional_holidays("ca", range(2025, 2026))[0]


@pytest.mark.parametrize("region", ["NERC", "none", "US", "GB-ENG", "FR", "NL"])
def test_holidays_that_need_no_region(region):
    assert regional_holidays(region, range(2025, 2026))[0] == []
