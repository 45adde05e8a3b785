"""What the screen found, in sentences and a chart. None of it says why a home's use changed."""

from collections.abc import Iterator

import duckdb

from pipelines.reports.charts import days_axis
from pipelines.reports.plot import Axis, Plot, Point, Series, dots
from pipelines.reports.rows import Row
from pipelines.text.wording import counted, day, money, number, percent, share
from warehouse.catalog.query import records

# Each test's prefix in the columns of `screening`, and its name on a page.
SCREEN_TESTS = (
    ("baseline_days_", "On the days that set the baseline"),
    ("", "On all quiet days, since enrolment"),
    ("adjustment_", "In the adjustment hours of events"),
    ("emptying_", "In the adjustment hours of the days that set the baseline"),
)
EVIDENCE = """
    SELECT gaming_evidence.*, currency, change_pct, uncorrected_change_pct,
        (SELECT sum(rebates_at_stake - adjustment_rebates) FROM screening
            WHERE is_flagged AND NOT is_baseline_days_flagged) AS since_enrolment_rebates
    FROM gaming_evidence LEFT JOIN program_impact ON true,
        (SELECT currency FROM runs ORDER BY run_id DESC LIMIT 1)
"""


def _headline(found: Row) -> str:
    if found["listed"]:
        verb = "is" if found["listed"] == 1 else "are"
        return f"{found['listed']:,} of {counted(found['households'], 'home')} {verb} worth a look."
    if found["has_lifts"]:
        return "Some homes raise their baselines, though no single one stands out."
    return f"No sign of raised baselines in {counted(found['households'], 'home')}."


def _details(found: Row) -> Iterator[str]:
    sign = found["currency"]
    if found["has_lifts"]:
        low, high = (percent(found[f"gaming_share_{end}"]) for end in ("low", "high"))
        least, most = (money(found[f"extra_rebates_{end}"], sign) for end in ("low", "high"))
        yield (
            f"About {percent(found['gaming_share'])} of homes ({low} to {high}) used more on the "
            f"days that set their baselines, which cost {money(found['extra_rebates'], sign)} in "
            f"rebates ({least} to {most})."
        )
        if None not in (found["change_pct"], found["uncorrected_change_pct"]):
            yield (
                "That use is not counted as savings. With it, the events' change would read "
                f"{found['uncorrected_change_pct']:+z.1f}% and not {found['change_pct']:+z.1f}%."
            )
        yield f"The advice assumes that {share(found['assumed_share'])} game."
    elif not found["tested"]:
        yield "The days that set baselines could not be tested: the table screening says why."
    elif found["detectable_lift_pct"] is None:
        yield "With so few days, even a large lift on those that set baselines could be missed."
    else:
        yield (
            f"A lift of {found['detectable_lift_pct']:.0f}% on the days that set baselines would "
            "have been found four times in five."
        )
    if found["adjustment_rebates"]:
        cost = money(found["adjustment_rebates"], sign)
        yield f"Flagged changes in the adjustment hours cost {cost}. They may be pre-heating."
    if found["since_enrolment_rebates"]:
        cost = money(found["since_enrolment_rebates"], sign)
        yield f"Flagged rises since enrolment cost {cost}, and still count as savings above."
    if found["listed"]:
        yield "A flag is a reason to look, and no more: a new electric car can look the same."


def evidence_findings(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """A headline and the sentences behind it, or nothing if no home was screened."""
    rows = records(connection, EVIDENCE)
    return [_headline(rows[0]), *_details(rows[0])] if rows else []


def counted_days_plot(days: list[Row]) -> Plot:
    """Draw a home's rows of `screened_days`, in order of date, beside a rational gamer's plan."""

    def points(is_counted: bool) -> list[Point]:
        return [
            Point(place, row["kwh"], f"{day(row['date'])}: {number(row['kwh'], 2, ' kWh')}")
            for place, row in enumerate(days)
            if row["is_counted"] == is_counted
        ]

    counted_days, others = points(True), points(False)
    series = [*dots("Days that set its baseline", "c2", counted_days)]
    series += dots("Other days", "hollow", others)
    if counted_days and others:
        high, low = (sum(p.y for p in each) / len(each) for each in (counted_days, others))
        lift = max(high - low, 0.2 * low)
        plan = [Point(place, low + lift * row["planned_lift"]) for place, row in enumerate(days)]
        series.insert(0, Series("When a rational gamer would use more (not to scale)", "c1", plan))
    return Plot(
        "Use in the event's hours, on days with no event",
        days_axis("Working days of the season", days),
        Axis.from_zero("kWh", series),
        series,
    )
