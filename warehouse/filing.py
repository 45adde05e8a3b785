"""The workbook's sheet for a regulator: the measured impacts, by season, by hour and forecast."""

import math
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

import duckdb
import xlsxwriter

from warehouse.catalog.query import records

Row = dict[str, Any]

SHEET = "filing"
LOADS = {"reference_kw": "Reference load", "actual_kw": "Observed load", "cut_kw": "Impact"}
PERCENTILES = {f"cut_p{n}_kw": f"{n}th" for n in (10, 30, 50, 70, 90)}
TEXT = "@"
DATE = "yyyy-mm-dd"
WHOLE = "#,##0"
TENTHS = "#,##0.0"
THOUSANDTHS = "#,##0.000"
SHADE = "#DDE7F0"
COLUMN_WIDTHS = {"A:B": 12, "C:D": 9, "E:I": 12, "J:N": 10, "O:T": 7.5}
# The rows of a table that fit on a page, under its headings.
PAGE_ROWS = 44
METHODS = {
    "weather": "a regression on temperature over each home's nearby days without an event",
    "fleet_load": (
        "where weather is lacking, a regression on the fleet's own load from 15 to 3 hours before "
        "and 3 to 6 hours after each event, which assumes no pre-heating or rebound then"
    ),
    "like_days": "where weather is lacking, a mean of like days alone, which is weak",
}


class _Column(NamedTuple):
    """A column of the sheet: the `key` of its value in a row, and the `group` above its heading."""

    key: str
    heading: str
    number_format: str
    group: str = ""


class _Block(NamedTuple):
    """A table with a title. Its rows are shaded where their value for `shaded_by` is true."""

    title: str
    note: str
    columns: Sequence[_Column]
    rows: Sequence[Row]
    shaded_by: str = ""


def _with_interval(key: str, heading: str, number_format: str, group: str) -> list[_Column]:
    """The columns of a figure and its interval. `key` has {} where "_low" or "_high" goes."""
    ends = {"": heading, "_low": "95% low", "_high": "95% high"}
    return [_Column(key.format(end), text, number_format, group) for end, text in ends.items()]


def _load_columns(suffix: str, number_format: str, basis: str) -> Iterator[_Column]:
    for key, heading in LOADS.items():
        yield _Column(key + suffix, heading, number_format, f"kW {basis}")
    for key, heading in PERCENTILES.items():
        yield _Column(key + suffix, heading, number_format, f"Percentiles of impact, kW {basis}")


SEASON_COLUMNS = (
    _Column("season_start", "First event", DATE),
    _Column("season_end", "Last event", DATE),
    _Column("events", "Events", WHOLE),
    _Column("households", "Homes", WHOLE),
    _Column("reference_kwh", "Reference load", TENTHS, "Energy in all events (kWh)"),
    _Column("actual_kwh", "Observed load", TENTHS, "Energy in all events (kWh)"),
    *_with_interval("cut{}_kwh", "Impact", TENTHS, "Energy in all events (kWh)"),
    *_with_interval("cut{}_kw", "Impact", TENTHS, "Mean power (kW)"),
    *_with_interval("cut{}_pct", "Impact", TENTHS, "Share of reference load (%)"),
)
HOUR_COLUMNS = (
    _Column("hour_ending", "Hour ending", WHOLE),
    _Column("is_event_hour", "Event hour", TEXT),
    _Column("temperature_c", "Temp. (°C)", TENTHS),
    _Column("households", "Homes", WHOLE),
    *_load_columns("", TENTHS, "in total"),
    *_load_columns("_per_home", THOUSANDTHS, "per home"),
)
FORECAST_COLUMNS = (
    _Column("temperature_c", "Temp. (°C)", WHOLE),
    _Column("is_extrapolated", "Extrapolated", TEXT),
    *_with_interval("cut{}_kw_per_home", "Impact", THOUSANDTHS, "Per home, in a new event (kW)"),
)
SEASONS = """
    SELECT *, -change_pct AS cut_pct, -change_high_pct AS cut_low_pct,
        -change_low_pct AS cut_high_pct
    FROM season_impacts ORDER BY season_start
"""


def _heading(run: Row, program: Row, seasons: Sequence[Row]) -> Iterator[str]:
    if run["is_synthetic"]:
        yield "SYNTHETIC DATA: these households are made up, and describe no real program."
    yield "In the style of California's load impact protocols. This is no claim of compliance."
    yield f"Span: events from {seasons[0]['season_start']} to {seasons[-1]['season_end']}."
    yield f"Events measured: {program['events']:,}. Homes: up to {program['households']:,} in one."
    yield f"Time zone: {run['timezone']}. Hour ending 18 is 17:00 to 18:00 on the local clock."
    yield f"Reference load: {METHODS[program['method']]}."
    if program["non_participants"]:
        yield f"It is corrected by up to {program['non_participants']:,} homes outside the program."
    yield "Impact is reference load less observed load, net of export: a cut is positive."
    yield "An empty cell is not known. No share is given of a net load near or below zero."
    yield f"Made by draudit {run['version']}. The run's fingerprint: {run['fingerprint']}."


def _hours_block(title: str, hours: Sequence[Row]) -> _Block:
    rows = []
    for hour in hours:
        known = [key for key in LOADS | PERCENTILES if hour[key] is not None and hour["households"]]
        per_home = {f"{key}_per_home": hour[key] / hour["households"] for key in known}
        rows.append(hour | per_home | {"hour_ending": hour["hour"] + 1})
    note = "Event hours are shaded. The true impact is below a percentile with that chance."
    return _Block(title, note, HOUR_COLUMNS, rows, "is_event_hour")


def _average_events(connection: duckdb.DuckDBPyConnection) -> Iterator[_Block]:
    query = 'FROM average_event_impacts ORDER BY season_start, events DESC, event_window, "hour"'
    key = itemgetter("season_start", "event_window", "events")
    for (start, window, days), hours in groupby(records(connection, query), key):
        title = f"Average event at {window}, season from {start} (days averaged: {days})"
        yield _hours_block(title, list(hours))


def _event_days(connection: duckdb.DuckDBPyConnection) -> Iterator[_Block]:
    query = """SELECT event_date, string_agg(event_window, ' and ' ORDER BY event_window)
        FROM event_impacts GROUP BY event_date"""
    windows = dict(connection.sql(query).fetchall())
    rows = records(connection, 'FROM hourly_impacts ORDER BY event_date, "hour"')
    for day, hours in groupby(rows, itemgetter("event_date")):
        if day in windows:
            title = f"Event on {day:%A} {day} at {windows[day]}"
        else:
            title = f"{day:%A} {day}: the end of the event of {day - timedelta(days=1)}"
        yield _hours_block(title, list(hours))


def _forecasts(connection: duckdb.DuckDBPyConnection) -> Iterator[_Block]:
    every_row = records(connection, "FROM impact_forecast ORDER BY event_window, temperature_c")
    for window, group in groupby(every_row, itemgetter("event_window")):
        rows = list(group)
        windows = "in this window" if rows[0]["basis"] == "own_events" else "in all windows"
        note = f"From {rows[0]['events']} events {windows}."
        if not rows[0]["follows_temperature"]:
            note += " They cannot show how it varies with temperature, so it is their mean."
        if any(row["is_extrapolated"] for row in rows):
            note += " Shaded rows are extrapolated: no measured event was that cold, or that hot."
        for first in range(0, len(rows), PAGE_ROWS):
            title = f"Forecast for an event at {window}{', continued' if first else ''}"
            page = rows[first : first + PAGE_ROWS]
            yield _Block(title, note, FORECAST_COLUMNS, page, "is_extrapolated")


class _Sheet:
    """The filing's sheet, which is written from the top down. Text stays text."""

    def __init__(self, book: xlsxwriter.Workbook, is_synthetic: bool) -> None:
        self._book = book
        self._formats: dict[str, Any] = {}
        self._row = 0
        self._breaks: list[int] = []
        self._sheet = book.add_worksheet(SHEET)
        for columns, width in COLUMN_WIDTHS.items():
            self._sheet.set_column(columns, width)
        self._sheet.set_default_row(18)
        self._sheet.hide_gridlines(2)
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_margins(left=0.4, right=0.4)
        self._sheet.set_header("&RSynthetic data" if is_synthetic else "")
        self._sheet.set_footer("&LLoad impacts&RPage &P of &N")

    def _format(self, **style: Any) -> Any:
        if repr(style) not in self._formats:
            self._formats[repr(style)] = self._book.add_format(style)
        return self._formats[repr(style)]

    def add_line(self, text: str, **style: Any) -> None:
        self._sheet.write_string(self._row, 0, text, self._format(**style))
        self._row += 1

    def start_page(self) -> None:
        self._breaks.append(self._row)
        self._sheet.set_h_pagebreaks(self._breaks)

    def _add_headings(self, columns: Sequence[_Column]) -> None:
        above = self._format(bold=True, align="center", left=1, right=1, top=1)
        for group, members in groupby(enumerate(columns), lambda each: each[1].group):
            places = [place for place, _ in members]
            if group:
                self._sheet.merge_range(self._row, places[0], self._row, places[-1], group, above)
        self._row += 1
        style = self._format(bold=True, align="right", text_wrap=True, top=1, bottom=1)
        self._sheet.set_row(self._row, 32)
        self._sheet.write_row(self._row, 0, [column.heading for column in columns], style)
        self._row += 1

    def _add_cell(self, place: int, value: Any, style: Any) -> None:
        if value is True:
            self._sheet.write_string(self._row, place, "Yes", style)
        elif isinstance(value, date):
            self._sheet.write_datetime(self._row, place, value, style)
        elif value is None or value is False or not math.isfinite(value):
            self._sheet.write_blank(self._row, place, None, style)
        else:
            self._sheet.write_number(self._row, place, value, style)

    def add_block(self, block: _Block) -> None:
        self.add_line(block.title, bold=True, font_size=13)
        self.add_line(block.note, italic=True)
        self._add_headings(block.columns)
        for row in block.rows:
            shade = {"bg_color": SHADE} if row.get(block.shaded_by) else {}
            for place, column in enumerate(block.columns):
                style = self._format(num_format=column.number_format, align="right", **shade)
                self._add_cell(place, row.get(column.key), style)
            self._row += 1
        self._row += 1


def add_filing(book: xlsxwriter.Workbook, connection: duckdb.DuckDBPyConnection) -> None:
    """Add the sheet to the workbook, if the catalog's run measured real events by season."""
    seasons = records(connection, SEASONS)
    if not seasons:
        return
    (run,) = records(connection, "FROM runs ORDER BY run_id DESC LIMIT 1")
    (program,) = records(connection, "FROM program_impact")
    sheet = _Sheet(book, run["is_synthetic"])
    sheet.add_line("Load impacts of the demand-response program", bold=True, font_size=14)
    for line in (*_heading(run, program, seasons), ""):
        sheet.add_line(line)
    note = "Totals over the hours of each season's measured events."
    sheet.add_block(_Block("Seasons", note, SEASON_COLUMNS, seasons))
    for block in (*_average_events(connection), *_event_days(connection), *_forecasts(connection)):
        sheet.start_page()
        sheet.add_block(block)
