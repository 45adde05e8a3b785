"""From readings to daily series: the calendar, the season, the event log and each household."""
