"""A bill beside our settlements, event by event."""

from itertools import product

import polars as pl

from pipelines.days.calendar import DAY_MINUTES, Window

DAY = ["household_id", "event_date"]
KEY = [*DAY, "event_window"]
SUMMED = ("baseline_kwh", "unadjusted_kwh", "actual_kwh", "credited_kwh", "rebate", "penalty")
# What two correct calculations in floating point may differ by.
SLACK = 2e-6


def _total(column: str) -> pl.Expr:
    return pl.when(pl.col(column).count() > 0).then(pl.col(column).sum()).alias(column)


class Bill:
    """A billing system's credits by household and event, ready to be compared with ours.

    Rows of one event are added up, so a bill may go by interval, or hold corrections.
    A bill that gives no start times is compared by day. Only its own span of dates is compared,
    and within that a missing row is a credit of nothing.

    Args:
        rows: The bill, from `warehouse.ingest.bills.load_bill`.
        ours: Rows of `settlements`, which give the events' windows.
        tolerance: kWh or money to overlook, if that is more than the bill's own rounding.
    """

    def __init__(self, rows: pl.DataFrame, ours: pl.DataFrame, tolerance: float) -> None:
        self.is_timed = not rows["start_minute"].has_nulls()
        self.has_kwh = not rows["kwh_step"].has_nulls()
        self.has_money = not rows["rebate_step"].has_nulls()
        self.first, self.last = rows.select(pl.min("event_date"), last=pl.max("event_date")).row(0)
        self.households = set(rows["household_id"])
        self._key = KEY if self.is_timed else DAY
        placed = _in_our_windows(rows, ours) if self.is_timed else rows
        self._rows = placed.group_by(self._key).agg(
            *map(_total, ("billed_kwh", "billed_rebate")),
            kwh_tolerance=(pl.sum("kwh_step") / 2).clip(tolerance) + SLACK,
            rebate_tolerance=(pl.sum("rebate_step") / 2).clip(tolerance) + SLACK,
            bill_rows=pl.len(),
        )
        self.added_rows = rows.height - self._rows.height

    def _by_event(self, ours: pl.DataFrame) -> pl.DataFrame:
        extra = [] if self.is_timed else [pl.col("event_window").sort().str.join(" ")]
        if "days" in ours.columns:
            extra.append(pl.col("days").explode().drop_nulls().unique().sort(descending=True))
        covered = ours.filter(pl.col("event_date").is_between(self.first, self.last))
        return covered.group_by(self._key).agg(
            *map(_total, SUMMED), pl.col("reason", "rebate_price").drop_nulls().first(), *extra
        )

    def beside(self, ours: pl.DataFrame, households: set[str]) -> pl.DataFrame:
        """Join the bill to `ours` (rows of `settlements`), and mark events as `is_different`.

        The result has each event of these households that either side knows.
        """

        def is_apart(billed: str, own: pl.Expr, tolerance: str) -> pl.Expr:
            gap = (pl.col(billed).fill_null(0) - own.fill_null(0)).abs()
            return gap > pl.col(tolerance).fill_null(pl.col(tolerance).min()).fill_null(SLACK)

        both = self._by_event(ours).join(self._rows, on=self._key, how="full", coalesce=True)
        paid = pl.col("rebate")
        net = paid - pl.col("penalty")
        kwh = is_apart("billed_kwh", pl.col("credited_kwh"), "kwh_tolerance")
        # A billing system may give the rebate alone or less any penalty, and may round the kWh
        # before it prices them.
        rounding = (pl.col("billed_kwh") - pl.col("credited_kwh")) * pl.col("rebate_price")
        money = pl.all_horizontal(
            is_apart("billed_rebate", own + extra, "rebate_tolerance")
            for own, extra in product((paid, net), (pl.lit(0), rounding.fill_null(0)))
        )
        both = both.with_columns(is_different=(kwh & self.has_kwh) | (money & self.has_money))
        return both.filter(pl.col("household_id").is_in(list(households))).sort(KEY)


def _in_our_windows(rows: pl.DataFrame, ours: pl.DataFrame) -> pl.DataFrame:
    """Give each row the window of the event that it starts in, or else only its own start."""
    windows = {text: Window.parse(text) for text in ours["event_window"].unique()}
    starts = {text: window.start for text, window in windows.items()}
    ends = {text: window.end for text, window in windows.items()}
    events = ours.select(
        *KEY,
        start=pl.col("event_window").replace_strict(starts, return_dtype=pl.Int32),
        end=pl.col("event_window").replace_strict(ends, return_dtype=pl.Int32),
    )
    # The small hours of an overnight event may be billed under the next day's date.
    overnight = events.filter(pl.col("end") > DAY_MINUTES).with_columns(
        pl.col("start", "end") - DAY_MINUTES, billed_on=pl.col("event_date") + pl.duration(days=1)
    )
    events = pl.concat([events.with_columns(billed_on=pl.col("event_date")), overnight])
    rows = rows.rename({"event_date": "billed_on"}).with_row_index()
    minute = pl.col("start_minute")
    found = rows.join(events, on=["household_id", "billed_on"])
    found = found.filter(minute >= pl.col("start"), minute < pl.col("end")).unique("index")
    clock = pl.time(minute // 60 % 24, minute % 60).dt.strftime("%H:%M")
    return rows.join(found.select("index", *KEY[1:]), on="index", how="left").with_columns(
        pl.col("event_date").fill_null(pl.col("billed_on")), pl.col("event_window").fill_null(clock)
    )
