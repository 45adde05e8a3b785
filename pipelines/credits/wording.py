"""Payments and waiting accounts in a few sentences."""

from collections.abc import Iterator

import polars as pl

from pipelines.credits.due import Due
from pipelines.text.wording import counted, listed, money


def totals(payments: pl.DataFrame) -> str:
    """Rows of `issued_credits` in words, such as "3 credits ($4.20) and 1 true-up (-$0.10)"."""
    parts = []
    for kind, noun in (("credit", "credit"), ("true_up", "true-up")):
        own = payments.filter(kind=kind)
        if own.height:
            total = money(float(own["amount"].sum()), own["currency"][0], own["decimals"][0])
            parts.append(f"{counted(own.height, noun)} ({total})")
    return listed(parts) if parts else "nothing"


def waiting_lines(due: Due) -> Iterator[str]:
    """A sentence for each reason why something is not due yet."""
    by_reason = due.waiting.sort("reason", maintain_order=True).partition_by("reason")
    for own in by_reason:
        household, day, _, reason = own.row(0)
        count = counted(own.height, "household event")
        yield f"Waiting: {count}, such as {household!r} on {day}, because {reason}."
