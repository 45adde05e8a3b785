"""A billing system's export: what it credited or paid, by household and event.

A lost row would show as a difference that is not there, so any unreadable cell refuses the file.
"""

import re
from datetime import date

import numpy as np
import polars as pl

from warehouse.options import SourceOptions
from warehouse.readers.cells import words
from warehouse.readers.cells.dates import DAY, day_of, parse_clock
from warehouse.readers.cells.money import CURRENCY, POINTS, is_in_cents
from warehouse.readers.cells.numbers import NumberReader, is_blank
from warehouse.readers.cells.stamps import NONE
from warehouse.readers.cells.text import plain
from warehouse.readers.files.table import Table
from warehouse.readers.findings import Findings
from warehouse.readers.layout.grid import FileColumn, preferred
from warehouse.readers.layout.household_list import HouseholdList, described_roles
from warehouse.readers.program_clock import ProgramClock, WrittenTime, find_zone_column
from warehouse.readers.refusal import Refusal, listed, none_fits, setting, shown
from warehouse.readers.unreadable import check_ids

CREDIT = re.compile(r"(?i)credit|reduc|sav(ed|ing)|curtail|deliver|shed|turn.?down|billed")
PAYMENT = re.compile(r"(?i)rebate|paid|pay(ment|out)|incentive|reward|amount|credit|[$€£]")
NOT_THE_CREDIT = re.compile(
    r"(?i)baseline|cbl|actual|usage|metered|adjust|uncapped|price|rate|(/|per).?[km]wh|penalt|"
    r"%|percent|pct|date"
)
USE = re.compile(r"(?i)consum|load|demand|import|reference|(?<![a-z])used?(?![a-z])")


def _is_energy(column: FileColumn) -> bool:
    name = str(column)
    is_other = NOT_THE_CREDIT.search(name) or (USE.search(name) and not CREDIT.search(name))
    return column.name.unit in ("kWh", "Wh", "MWh") and not is_other


def _is_money(column: FileColumn) -> bool:
    text = column.name.text
    has_figures = any(re.search(r"\d", cell) for cell in column.cells)
    is_other = column.name.unit or NOT_THE_CREDIT.search(text) or column.kind == "dated"
    return bool(PAYMENT.search(text)) and has_figures and not (is_other or POINTS.search(text))


def _is_event_date(column: FileColumn) -> bool:
    return column.kind == "dated" and not column.name.has(words.END, words.BOOKKEEPING, {"paid"})


def _numbers(
    table: HouseholdList, column: FileColumn, scale: float, options: SourceOptions
) -> tuple[pl.Series, float]:
    """The column's values, and the step to which they were rounded."""
    cells = pl.Series([CURRENCY.sub("", cell).strip() for cell in column.sample])
    values, is_unreadable = NumberReader(options.decimal, table.table.delimiter).read(cells)
    if (is_bad := is_unreadable | np.isinf(values)).any():
        raise table.fault(int(is_bad.argmax()), column, "is not a number. Correct it.")
    known = values[~np.isnan(values)]
    places = next((n for n in range(6) if np.allclose(known.round(n), known, 0, 1e-9)), 6)
    # Figures that happen all to be round are no licence to overlook a difference.
    step = min(10.0**-places * scale, 0.1 if places == 1 else 0.01)
    return pl.Series(values * scale).fill_nan(None), step


def _written_times(
    table: HouseholdList, day: FileColumn, start: FileColumn | None, findings: Findings
) -> list[WrittenTime | int]:
    """Each row's start as it is written; or its midnight in seconds, if it gives only a date."""
    stamps = table.stamps(day, table.date_order([day]))
    if not stamps.is_valid.all():
        raise table.fault(
            int(stamps.is_valid.argmin()), day, "is not a date. Write it as 2024-07-31."
        )
    has_offsets = (stamps.offset != NONE).any()
    is_named_start = has_offsets and day.name.has(words.START, words.TIME)
    is_timed = (stamps.wall % DAY).any() or is_named_start
    if has_offsets and not is_timed:  # Databases write a plain date as midnight UTC.
        findings.assume(f"Every time in {shown(day)} is midnight, so only its dates count.")
    times: list[WrittenTime | int] = []
    for row, (wall, offset) in enumerate(np.column_stack(stamps[:2]).tolist()):
        midnight = wall // DAY * DAY
        if start and not is_blank(cell := plain(start.sample[row])):
            if (clock := parse_clock(cell)) is None:
                raise table.fault(row, start, "is not a time. Write it as 17:00.")
            times.append(WrittenTime(midnight + clock.seconds, clock.offset, cell, start))
        elif is_timed:
            times.append(
                WrittenTime(wall, None if offset == NONE else offset, day.sample[row], day)
            )
        else:
            times.append(midnight)
    return times


def _dates_and_starts(
    table: HouseholdList, times: list[WrittenTime | int], clock: ProgramClock
) -> pl.DataFrame:
    """Each row's `event_date` and `start_minute`, on the program's clock."""
    rows: list[tuple[date, int | None]] = []
    for time, (number, cells) in zip(times, table.rows, strict=True):
        if isinstance(time, int):
            rows.append((day_of(time), None))
            continue
        try:
            wall = clock.local(time, cells)
        except ValueError as error:
            raise Refusal(f"Row {number:,}: {error}") from None
        rows.append((day_of(wall), wall % DAY // 60))
    return pl.DataFrame(rows, {"event_date": pl.Date, "start_minute": pl.Int32}, orient="row")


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
            f"one credited_kwh or rebate. {setting('credit_column', 'paid_column')}"
        )
    start = table.choose(
        "time_column", "the event's start", lambda c: c.kind == "clock" and c.side != "end"
    )
    id_column, ids = table.ids([day, energy, money])
    check_ids(source, ids, findings)
    for column in table.columns:
        if column.name.text == "design" and len(column.cells) > 1:
            raise Refusal(f"It holds the designs {listed(column.cells)}. Keep the rows of one.")
    zones = find_zone_column(table.columns)
    clock = ProgramClock(zone, day, zones, table.title_rows, options, findings)
    rows = _dates_and_starts(table, _written_times(table, day, start, findings), clock)
    rows.insert_column(0, pl.Series("household_id", ids))
    # A unit of power comes from an entry that is meant for the meters.
    unit = None if options.unit and words.is_power(options.unit) else options.unit
    unit = unit or (energy and energy.name.unit) or "kWh"
    kilo = words.KILO[unit]
    cents = 0.01 if money and is_in_cents(str(money).replace("_", " ")) else 1.0
    findings.convert_to_kwh(unit if energy else None)
    if cents != 1:
        findings.convert("cents to whole money")
    for name, figure, scale in (("kwh", energy, kilo), ("rebate", money, cents)):
        values, step = _numbers(table, figure, scale, options) if figure else (None, None)
        rows = rows.with_columns(
            pl.lit(values, pl.Float64).alias(f"billed_{name}"),
            pl.lit(step, pl.Float64).alias(f"{name}_step"),
        )
    roles = {"ids": id_column, "date": day, "start": start, "zone": zones}
    roles |= {"kWh": energy, "money": money}
    findings.understanding["columns"] = described_roles(roles)
    if unused := [c for c in table.columns if c.cells and c not in roles.values()]:
        findings.assume(
            f"Not used, so every row counts whatever these say: {listed(unused, len(unused))}. See "
            "credit_column, paid_column, time_column or ignore_columns."
        )
    return rows
