"""What a user can say about their files: an override for every guess, and the quality checks."""

import difflib
import fnmatch
import re
import zoneinfo
from datetime import datetime
from functools import cache
from math import inf
from pathlib import PurePath
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from warehouse.addresses import without_query, without_secrets

Unit = Literal["kWh", "Wh", "MWh", "kW", "W", "MW"]
DateOrder = Literal["day-first", "month-first", "year-first"]
ARCHIVE_END = re.compile(r"\.(zip|tar|tgz|tbz2?|txz|gz|bz2|xz)(?=/)")
# Limits that no real program comes near: on a span of days, and on a count of homes, rows or runs.
MOST_DAYS = 100_000
LARGEST_COUNT = 1_000_000_000
# Numbers that enter no arithmetic: a name for random draws, and values that meters write.
ANY_SIZE = ("seed", "error_codes")


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in zoneinfo.available_timezones()}


def zone_named(name: str) -> str | None:
    """The proper spelling of a time zone's name, or None if there is no such zone."""
    return _zones().get(name.strip().lower())


def known_zone(name: str | None) -> str | None:
    """Validate a time zone setting: return its proper spelling, or raise ValueError.

    Letter case does not matter, and None stays None.
    """
    if name is None or name.lower() in _zones():
        return name and _zones()[name.lower()]
    close = difflib.get_close_matches(name.lower(), _zones(), n=1)
    example = _zones()[close[0]] if close else "America/New_York"
    raise ValueError(f'{name!r} is not a time zone. Use a name such as "{example}"')


def share_standard_time(zone: str, other: str) -> bool:
    """Whether two northern zones have the same standard time."""
    winter = datetime(2024, 1, 15)
    return zoneinfo.ZoneInfo(zone).utcoffset(winter) == zoneinfo.ZoneInfo(other).utcoffset(winter)


class Section(BaseModel):
    """The base class of every table of settings: frozen, and refusing unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _as_people_type_it(cls, value: Any, info: ValidationInfo) -> Any:
        """Trim text and correct the case of keywords. Refuse true and false for a number."""
        annotation = cls.model_fields[info.field_name or ""].annotation
        choices = (annotation, *get_args(annotation))
        if isinstance(value, bool) and bool not in choices:
            raise ValueError(f"{str(value).lower()} is not a value for this setting")
        keywords = [w for kind in choices if get_origin(kind) is Literal for w in get_args(kind)]
        if isinstance(value, str):
            value = value.strip() or value  # A tab or a space alone is a delimiter.
            return next((w for w in keywords if w.lower() == value.lower()), value)
        return value

    @field_validator("*")
    @classmethod
    def _of_ordinary_size(cls, value: Any, info: ValidationInfo) -> Any:
        """Keep products of settings finite. A field may have narrower limits of its own."""
        if info.field_name in ANY_SIZE:
            return value
        for number in value if isinstance(value, tuple) else [value]:
            if not isinstance(number, int | float) or number in (0, inf):
                continue
            if not 1e-12 <= abs(number) <= 1e12:
                raise ValueError(f"its size must be between 1e-12 and 1e12, not {number}")
        return value


def _override(description: str, **limits: Any) -> Any:
    """A setting that is guessed from the file unless it is given."""
    return Field(None, description=description, **limits)


def _column(description: str) -> Any:
    """A setting that names a column, or says with "" that the file has no such column."""
    return _override(f'{description}; "" for none.')


class SourceOptions(Section):
    """One `[[sources]]` entry: how to read the files that it matches. Later entries win."""

    match: str = Field(
        min_length=1, description='A file name or pattern, such as "*.csv" or "north/*".'
    )
    timezone: str | None = _override("The zone of these files' households.")
    clock: Literal["local", "standard", "utc"] | None = _override(
        "What stamps with no offset show: the zone's clock, its standard time all year, or UTC."
    )
    unit: Unit | None = _override("Energy per interval, or mean power over it.")
    multiplier: float | None = _override("Scales every value; -1 if use is written as negative.")
    cumulative: bool | None = _override("Whether values are a register's running total.")
    stamp: Literal["start", "end"] | None = _override("Which end of its interval a stamp marks.")
    interval_minutes: float | None = _override("The length of every interval.", ge=1 / 60, le=60)
    date_order: DateOrder | None = _override("How to read 01/02/03.")
    layout: Literal["long", "wide", "day-per-row"] | None = _override(
        "A row per reading, a column per meter, or a column per interval."
    )
    household_id: str | None = _override(
        "The id of a one-household file; {file} and {folder} stand for those names.", min_length=1
    )
    id_column: str | None = _column('The column of ids, by name or as "#1" for the first')
    date_column: str | None = _override("The column of dates, or of whole stamps.")
    time_column: str | None = _override("The column of clock times or periods.")
    end_column: str | None = _column("The column of end times")
    value_columns: tuple[str, ...] | None = _override(
        "The columns of use, which are added up; in a wide file, the meters; in a "
        "weather file, the temperature, or one for each station; in Green Button, the "
        "MeterReadings.",
        min_length=1,
    )
    export_column: str | tuple[str, ...] | None = _column(
        "The column of exported energy, or several to add up"
    )
    ignore_columns: tuple[str, ...] | None = _override(
        "Columns to pass over, with no `Check` line."
    )
    direction_column: str | None = _column("The column that tells import rows from export rows")
    export_labels: tuple[str, ...] | None = _override("That column's values on export rows.")
    quality_column: str | None = _column("The column that marks estimated readings")
    price_column: str | None = _column("In an event log, the column of each event's price")
    price_multiplier: float | None = _override(
        "In an event log, the money per kWh that a price of 1 stands for, as when it is in points.",
        gt=0,
    )
    notice_column: str | None = _column(
        "In an event log, the column of hours of notice, or of when it was given"
    )
    opt_in_column: str | None = _column("In an event log, the column that says who opted in")
    type_column: str | None = _column(
        "In an event log, the column that tells events from turn-ups, outages and the like"
    )
    excluded_types: tuple[str, ...] | None = _override(
        "That column's values on the rows that are no events, in place of the well-known ones."
    )
    status_column: str | None = _column(
        "In an event log, the column that says whether each event was held"
    )
    held_statuses: tuple[str, ...] | None = _override(
        "That column's values on events that count, beside the well-known ones."
    )
    cancelled_statuses: tuple[str, ...] | None = _override(
        "That column's values on rows to leave out, beside the well-known ones."
    )
    revision_column: str | None = _column(
        "In an event log, the column whose highest number or latest time marks an event's last "
        "version"
    )
    program_column: str | None = _column("In an event log, the column that tells programs apart")
    programs: tuple[str, ...] | None = _override(
        "That column's values on the rows to read. Other rows are left out.", min_length=1
    )
    participant_column: str | None = _column("In a participants file, the column of who takes part")
    enrolled_from_column: str | None = _column("In a participants file, the column of first days")
    enrolled_until_column: str | None = _column("In a participants file, the column of last days")
    credit_column: str | None = _column("In a bill, the column of credited energy")
    paid_column: str | None = _column("In a bill, the column of money paid")
    station_column: str | None = _column(
        "In a weather file or a participants file, the column of weather stations"
    )
    station: str | None = _override(
        "The name of a one-station weather file's station; {file} and {folder} stand for those "
        "names.",
        min_length=1,
    )
    temperature_unit: Literal["C", "F", "K"] | None = _override("The scale of a weather file.")
    header_row: int | None = _override(
        "The row of column names, counted from 1; 0 for none.", ge=0, le=LARGEST_COUNT
    )
    delimiter: str | None = _override("The character between fields.", min_length=1, max_length=1)
    decimal: Literal[".", ","] | None = _override("The decimal mark.")
    encoding: str | None = _override('The code page, such as "cp1251".')
    sheet: str | None = _override("The one sheet of a workbook to read.")

    _check_timezone = field_validator("timezone")(known_zone)

    @field_validator(
        *("value_columns", "export_labels", "ignore_columns", "excluded_types", "programs"),
        *("held_statuses", "cancelled_statuses"),
        mode="before",
    )
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @field_validator("multiplier")
    @classmethod
    def _not_zero(cls, value: float | None) -> float | None:
        if value == 0:
            raise ValueError("a multiplier of 0 would erase every reading")
        return value

    @field_validator("delimiter")
    @classmethod
    def _plain_character(cls, value: str | None) -> str | None:
        if value and (not value.isascii() or value.isalnum() or value in '"\r\n'):
            raise ValueError('use a punctuation mark such as ";", or "\\t" for a tab')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f'{name!r} is not an encoding. Try "utf-8" or "cp1252"') from None
        return name

    def matches(self, path: str) -> bool:
        """Whether `match` fits the end of this path, or one of its folders or archives."""
        pattern = without_secrets(self.match)
        if without_query(pattern) == pattern:
            path = without_query(path)
        path = PurePath(path).as_posix().lower()
        pattern = re.sub(r"[/\\]+", "/", pattern.lower())
        pattern = re.sub(r"^(\.\.?/)+|/$", "", pattern).lstrip("/")
        archives = [path[: end.end()] for end in ARCHIVE_END.finditer(path)]
        return f"/{pattern}/" in f"/{path}/" or any(
            fnmatch.fnmatchcase(f"/{place}", f"*/{form}")
            for place in (path, *archives)
            for form in (pattern.replace("**/", "*"), f"{pattern}.gz")
        )


class QualityOptions(Section):
    """`[quality]`: which readings are kept out of fits and baselines."""

    spike_kw: float = Field(20, gt=0, description="Power up to this is never a spike.")
    spike_ratio: float = Field(
        5, gt=1, description="A spike is also over this multiple of the home's 95th percentile."
    )
    zero_kw: float = Field(0.005, ge=0, description="Power up to this counts as zero.")
    zero_run_hours: float = Field(24, gt=0, description="Zeros for this long are a dead meter.")
    error_codes: tuple[float, ...] = Field(
        (), description="Values that mean a failed reading, beside the well-known ones."
    )
    use_estimated: bool = Field(True, description="Whether estimated readings are usable.")


class IngestOptions(Section):
    """Everything that decides how files are read."""

    timezone: str | None = Field(None, description="The zone of files that have none of their own.")
    sources: tuple[SourceOptions, ...] = Field((), description="Overrides, by file.")
    quality: QualityOptions = Field(QualityOptions(), description="The quality checks.")

    _check_timezone = field_validator("timezone")(known_zone)

    def entries_for(self, path: str) -> list[SourceOptions]:
        """The `[[sources]]` entries that match a file, in the order given."""
        return [entry for entry in self.sources if entry.matches(path)]

    def for_file(self, path: str) -> SourceOptions:
        """One file's settings: the general time zone, overridden by each matching entry."""
        settings: dict[str, Any] = {"timezone": self.timezone}
        for entry in self.entries_for(path):
            settings |= entry.model_dump(exclude_none=True)
        return SourceOptions(**{**settings, "match": "*"})
