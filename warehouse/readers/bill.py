"""A billing system's export: what it credited or paid, by household and event.

A lost row would show as a difference that is not there, so any unreadable cell refuses the file.
"""

import re

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY, day_of, parse_clock
from warehouse.readers.cells.numbers import NumberReader, is_blank
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import plain
from warehouse.readers.event_terms import CENTS
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn, preferred
from warehouse.readers.layout.household_list import HouseholdList
from warehouse.readers.local_time import wall_time
from warehouse.readers.refusal import Refusal, listed, none_fits, setting, shown
from warehouse.readers.unreadable import check_ids

CREDIT = re.compile(r"(?i)credit|reduc|sav(ed|ing)|curtail|deliver|shed|turn.?down|billed")
PAYMENT = re.compile(r"(?i)rebate|paid|pay(ment|out)|incentive|reward|amount|credit|[$€£]")
NOT_THE_CREDIT = re.compile(
    r"(?i)baseline|cbl|actual|usage|metered|adjust|uncapped|price|rate|(/|per).?[km]wh|penalt|"
    r"%|percent|pct|date"
)
USE = re.compile(r"(?i)consum|load|demand|import|reference|(?<![a-z])used?(?![a-z])")
CURRENCY = r"(?i)[$€£¥]|usd|eur|gbp|cad|aud"


def _is_energy(column: FileColumn) -> bool:
    name = str(column)
    is_other = NOT_THE_CREDIT.search(name) or (USE.search(name) and not CREDIT.search(name))
    return column.name.unit in ("kWh", "Wh", "MWh") and not is_other


def _is_money(column: FileColumn) -> bool:
    text = column.name.text
    has_figures = any(re.search(r"\d", cell) for cell in column.cells)
    is_other = column.name.unit or NOT_THE_CREDIT.search(text) or column.kind == "dated"
    return bool(PAYMENT.search(text)) and has_figures and not is_other


def _is_event_date(column: FileColumn) -> bool:
    return column.kind == "dated" and not column.name.has(words.END, words.BOOKKEEPING, {"paid"})


def _numbers(
    table: HouseholdList, column: FileColumn, scale: float, options: SourceOptions
) -> tuple[pl.Series, float]:
    """The column's values, and the step to which they were rounded."""
    cells = pl.Series(column.sample).str.replace_all(CURRENCY, "").str.strip_chars()
    values, is_unreadable = NumberReader(options.decimal, table.table.delimiter).read(cells)
    if (is_bad := is_unreadable | np.isinf(values)).any():
        raise table.fault(int(is_bad.argmax()), column, "is not a number. Correct it.")
    known = values[~np.isnan(values)]
    places = next((n for n in range(6) if np.allclose(known.round(n), known, 0, 1e-9)), 6)
    # Figures that happen all to be round are no licence to overlook a difference.
    step = min(10.0**-places * scale, 0.1 if places == 1 else 0.01)
    return pl.Series(values * scale).fill_nan(None), step


def _local_seconds(
    table: HouseholdList, column: FileColumn, zone: str | None, findings: Findings
) -> list[int]:
    """Each row's date and time on the program's clock, in seconds since 1970."""
    stamps = table.stamps(column, table.date_order([column]))
    if not stamps.is_valid.all():
        row = int(stamps.is_valid.argmin())
        raise table.fault(row, column, "is not a date. Write it as 2024-07-31.")
    walls: list[int] = stamps.wall.tolist()
    if (stamps.offset == NONE).all():
        return walls
    # Databases write a plain date as midnight UTC.
    if not (stamps.wall % DAY).any() and not column.name.has(words.START, words.TIME):
        findings.assume(f"Every time in {shown(column)} is midnight, so only its dates count.")
        return walls
    if zone is None:
        raise Refusal(f"The times in {shown(column)} have an offset from UTC. Give --timezone.")

    pairs = zip(walls, stamps.offset.tolist(), strict=True)
    return [wall if offset == NONE else wall_time(wall - offset, zone) for wall, offset in pairs]


def _start_minutes(
    table: HouseholdList, column: FileColumn | None, stamps: list[int]
) -> list[int | None]:
    if column is None:
        is_timed = any(stamp % DAY for stamp in stamps)
        return [stamp % DAY // 60 if is_timed else None for stamp in stamps]
    clocks = {cell: parse_clock(plain(cell)) for cell in set(column.sample)}
    for row, cell in enumerate(column.sample):
        if clocks[cell] is None and not is_blank(cell):
            raise table.fault(row, column, "is not a time. Write it as 17:00.")
    return [clock.seconds // 60 if (clock := clocks[cell]) else None for cell in column.sample]


def read_bill(
    source: Table, options: SourceOptions, findings: Findings, zone: str | None
) -> pl.DataFrame:
    """Read a billing system's table, or raise Refusal. `zone` is the program's time zone.

    Returns:
        The columns `household_id`, `event_date`, `start_minute` (after local midnight),
            `billed_kwh` and `billed_rebate`; and `kwh_step` and `rebate_step`, the steps to which
            the file rounds. A figure that the file does not give is NULL, as is its step.
    """
    table = HouseholdList(source, options)
    dated = list(filter(_is_event_date, table.columns))
    dated = preferred(dated, lambda column: "event" in column.name.words)
    day = table.choose("date_column", "the event's date", lambda column: column in dated)
    if day is None:
        raise none_fits(table.columns, "the event's date", "date_column")
    energies = list(filter(_is_energy, table.columns))
    energies = preferred(energies, lambda column: CREDIT.search(str(column)))
    energy = table.choose("credit_column", "the kWh credited", lambda column: column in energies)
    money = table.choose(
        "paid_column", "the money paid", lambda c: c is not energy and _is_money(c)
    )
    if energy is None and money is None:
        raise Refusal(
            f"None of {listed(table.columns)} is plainly the kWh credited or the money paid. Name "
            f"one credited_kwh or rebate, or {setting('credit_column', 'paid_column').lower()}"
        )
    clock = table.choose(
        "time_column", "the event's start", lambda c: c.kind == "clock" and c.side != "end"
    )
    id_column, ids = table.ids([day, energy, money])
    check_ids(source, ids, findings)
    for column in table.columns:
        if column.name.text == "design" and len(column.cells) > 1:
            raise Refusal(f"It holds the designs {listed(column.cells)}. Keep the rows of one.")
    walls = _local_seconds(table, day, zone, findings)
    rows = pl.DataFrame(
        {
            "household_id": ids,
            "event_date": list(map(day_of, walls)),
            "start_minute": pl.Series(_start_minutes(table, clock, walls), dtype=pl.Int32),
        }
    )
    # A unit of power comes from an entry that is meant for the meters.
    unit = None if options.unit and words.is_power(options.unit) else options.unit
    kilo = words.KILO[unit or (energy and energy.name.unit) or "kWh"]
    cents = 0.01 if money and CENTS.search(str(money).lower().replace("_", " ")) else 1.0
    for name, figure, scale in (("kwh", energy, kilo), ("rebate", money, cents)):
        values, step = _numbers(table, figure, scale, options) if figure else (None, None)
        rows = rows.with_columns(
            pl.lit(values, pl.Float64).alias(f"billed_{name}"),
            pl.lit(step, pl.Float64).alias(f"{name}_step"),
        )
    roles = {"ids": id_column, "date": day, "start": clock, "kWh": energy, "money": money}
    findings.understanding |= {role: shown(column) for role, column in roles.items() if column}
    return rows
