"""Which file revised which day, and the readings as they were before."""

from collections.abc import Collection
from pathlib import PurePath

import polars as pl

from warehouse.store import Store

MOST_DAYS_NAMED = 5


def of_households(households: Collection[str]) -> pl.Expr:
    """The condition that a row is of one of these households."""
    return pl.col("household_id").is_in(pl.Series(list(households), dtype=pl.String).implode())


def revised_days(store: Store, timezone: str, rows: pl.Expr) -> pl.DataFrame:
    """Each home's local days on which readings changed, among some `rows` of `superseded_readings`.

    The columns are `household_id`, `day`, `revision`, the name of the `file`, the number of
    `readings`, and `is_late` if they only filled gaps.
    """
    names = {i: PurePath(source.path).name for i, source in store.state.sources.items()}
    local = pl.col("start_utc").dt.replace_time_zone("UTC").dt.convert_time_zone(timezone)
    file = pl.col("replaced_by").replace_strict(
        names, default="a change of settings", return_dtype=pl.String
    )
    days = store.superseded(rows).group_by(
        "household_id", "revision", day=local.dt.date(), file=file
    )
    return days.agg(readings=pl.len(), is_late=pl.col("interval_s").is_null().all())


def revisions_behind(events: pl.DataFrame, store: Store, timezone: str) -> pl.DataFrame:
    """Say which files have revised the days behind some settlements.

    Args:
        events: Has `household_id`, `event_date`, the list of baseline `days`, and the revision
            `since` which readings count as revised.
        store: The workspace's readings.
        timezone: The program's clock.

    Returns:
        The `household_id` and `event_date` of each event that has such days, and `revised`, a text
        such as "fix.csv revised 2025-07-08".
    """
    key = ["household_id", "event_date"]
    own_day = events.select(*key, "since", day="event_date")
    behind = pl.concat([own_day, events.select(*key, "since", day="days").explode("day")])
    changed = revised_days(store, timezone, of_households(set(events["household_id"])))
    found = behind.join(changed, on=["household_id", "day"])
    found = found.filter(pl.col("revision") > pl.col("since")).sort("revision", "file")
    days = pl.col("day").unique().sort()
    unnamed = days.len().cast(pl.Int64) - MOST_DAYS_NAMED
    by_file = found.group_by(*key, "file", maintain_order=True).agg(
        verb=pl.when(pl.all("is_late")).then(pl.lit("filled in")).otherwise(pl.lit("revised")),
        named=days.tail(MOST_DAYS_NAMED).cast(pl.String).str.join(", "),
        more=pl.when(unnamed > 0).then(pl.format(" and {} more", unnamed)).otherwise(pl.lit("")),
    )
    words = pl.format("{} {} {}{}", "file", "verb", "named", "more")
    return by_file.group_by(key).agg(revised=words.str.join("; "))


def as_before(readings: pl.DataFrame, superseded: pl.DataFrame) -> pl.DataFrame:
    """Rows of `readings` as they were before these rows of `superseded_readings`, oldest first."""
    key = ["household_id", "start_utc"]
    earliest = superseded.unique(key, keep="first")
    restored = earliest.drop_nulls("interval_s").select(readings.columns)
    return pl.concat([readings.join(earliest, on=key, how="anti"), restored]).sort(key)
