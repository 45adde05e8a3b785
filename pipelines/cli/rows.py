"""A query's rows as a table, CSV or JSON."""

import csv
import io
import json
import math
import sys
from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from itertools import islice
from typing import Any

from pipelines.cli.console import say, show_table

MOST_TABLE_ROWS = 10_000


def _as_json(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_as_json(part) for part in value]
    if isinstance(value, dict):
        return {str(key): _as_json(part) for key, part in value.items()}
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, date | time):
        return value.isoformat()
    return value if isinstance(value, int | str | None) else str(value)


def _as_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def _as_cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.2e}" if 0 < abs(value) < 0.001 else f"{value:.3f}"
    return _as_text(value)


def print_rows(names: list[str], rows: Iterator[tuple[Any, ...]], output: str) -> None:
    """Print rows under their columns' `names`. `output` is "table", "csv" or "json"."""
    if output == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper):  # A code page lacks some of the ids' letters.
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(map(_as_text, row) for row in rows)
    elif output == "json":
        keys = [n if n not in names[:place] else f"{n}_{place}" for place, n in enumerate(names)]
        print("[", end="")
        for place, row in enumerate(rows):
            record = json.dumps(dict(zip(keys, _as_json(row), strict=True)))
            print(f",\n {record}" if place else record, end="")
        print("]")
    else:
        shown = list(islice(rows, MOST_TABLE_ROWS))
        is_number = [
            any(type(row[place]) in (int, float, Decimal) for row in shown)
            for place in range(len(names))
        ]
        show_table(names, [[_as_cell(value) for value in row] for row in shown], is_number)
        if next(rows, None):
            say(f"Only the first {MOST_TABLE_ROWS:,} rows are shown; --format csv gives them all.")
